"""From what a control publishes to a driver's request."""

import re
from zoneinfo import ZoneInfo

from wattward.control.events import Request
from wattward.control.plausible import Rejected
from wattward.links import payloads
from wattward.links.home_assistant import entities
from wattward.links.home_assistant.names import Names, key_of
from wattward.links.topics import Message
from wattward.series.clock import local_day_time
from wattward.site.model import Site


class Controls:
    def __init__(self, site: Site, names: Names) -> None:
        self._zone = site.zone
        fields = [entity.field for entity in entities.CHARGER if entity.is_control]
        self.topics = {
            names.command(key_of("charger", name), field): (name, field)
            for name in site.charger
            for field in fields
        }

    def request(self, message: Message, now_s: float) -> Request:
        """Raises `Rejected`."""
        if message.topic not in self.topics:
            raise Rejected("unknown", "the site file has no such charger, or it no such control")
        if message.retained:
            raise Rejected("retained", "a retained command is not run; publish it unretained")
        charger, field = self.topics[message.topic]
        text = message.payload.decode(errors="replace").strip()
        if field == "departure_time":
            return Request(charger, departure_s=_next_time_s(text, now_s, self._zone))
        return Request(charger, **payloads.read_fields(Request, {field: text}, self._zone))


def _next_time_s(text: str, now_s: float, zone: ZoneInfo) -> float:
    if not (match := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", text)):
        raise Rejected("malformed", f"{text!r:.40} is not a time of day; write it as 07:30")
    minute = 60 * int(match[1]) + int(match[2])
    today_s = local_day_time(now_s, zone, minute)
    return today_s if today_s > now_s else local_day_time(now_s, zone, minute, days_later=1)
