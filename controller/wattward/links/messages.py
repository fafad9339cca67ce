"""A site's MQTT messages, in both directions: the daemon's side and the devices'. No I/O."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

import numpy as np

from wattward.control import events as e
from wattward.control.decision import Alert, Quote, Setpoint
from wattward.control.plausible import Rejected
from wattward.links import payloads, topics
from wattward.links.payloads import Body
from wattward.links.topics import Message, Route
from wattward.planning.plan import Plan
from wattward.series.clock import iso
from wattward.series.slots import Floats
from wattward.site.base import Kind
from wattward.site.model import Site
from wattward.tariff.prices import Published

MAX_REASONS = 20
_PRICE_KEYS = ("buy", "sell", "spot")
_BARE_AVAILABILITY = (b"online", b"offline")


class Codec:
    """Decoding raises `Rejected`. Everything encoded is strict JSON."""

    def __init__(self, site: Site) -> None:
        self._zone, self.prefix = site.zone, topics.prefix(site)
        self._routes = {
            self.prefix + route.pattern.replace("+", name): (route, name)
            for route in topics.ROUTES
            for name in route.names(site)
        }
        self._topics = {(route.event, name): topic for topic, (route, name) in self._routes.items()}

    @property
    def subscriptions(self) -> dict[str, int]:
        """The daemon's topic filters, with their QoS."""
        return {self.prefix + route.pattern: route.qos for route in topics.ROUTES}

    @property
    def max_bytes(self) -> dict[str, int]:
        """Every inbound topic of this site, with the largest payload it takes."""
        return {topic: route.max_bytes for topic, (route, _) in self._routes.items()}

    def decode_event(self, message: Message) -> e.Event:
        if message.topic not in self._routes:
            raise Rejected("unknown", "the site file has no such device; check the topic's id")
        route, name = self._routes[message.topic]
        if len(message.payload) > route.max_bytes:
            raise Rejected("oversize", f"larger than {route.max_bytes:,} bytes; send less")
        if route.event is e.Heartbeat and message.payload.lower() in _BARE_AVAILABILITY:
            body: Body = {"online": message.payload.decode()}
        else:
            body = payloads.parse(message.payload)
        values = self._series(route, name, body) if route.is_series else self._fields(route, body)
        if route.key:
            values[route.key] = name
        if issubclass(route.event, e.Reading):
            values["retained"] = message.retained
        return route.event(**values)

    def encode_event(self, event: e.Event) -> Message:
        """What a device, a driver or a feed would publish to say this."""
        key = next(route.key for route in topics.ROUTES if route.event is type(event))
        topic = self._topics[type(event), getattr(event, key) if key else ""]
        match event:
            case e.Prices():
                body = payloads.write_slots({k: getattr(event.published, k) for k in _PRICE_KEYS})
            case e.Forecast():
                body = payloads.write_slots({e.forecast_key(event.kind): event.values})
            case _:
                body = payloads.write_fields(event)
        retained = isinstance(event, e.Reading) and event.retained
        return Message(topic, payloads.dump(body), retained, self._routes[topic][0].qos)

    def setpoint_topic(self, kind: str, device: str) -> str:
        return f"{self.prefix}{kind}/{device}/set"

    def encode_setpoint(self, setpoint: Setpoint) -> Message:
        """Unretained and at QoS 0, so that no queue can deliver it late."""
        topic = self.setpoint_topic(setpoint.kind, setpoint.device)
        return Message(topic, payloads.dump(payloads.write_fields(setpoint)))

    def decode_setpoint(self, message: Message) -> Setpoint:
        match message.topic.removeprefix(self.prefix).split("/"):
            case [kind, device, "set"]:
                values = payloads.read_fields(Setpoint, payloads.parse(message.payload), self._zone)
                return Setpoint(cast(Kind, kind), device, **values)
        raise Rejected("unknown", "not a setpoint's topic")

    def quote_topic(self, queue: str) -> str:
        return f"{self.prefix}queue/{queue}/offer"

    def encode_quote(self, quote: Quote) -> Message:
        body = payloads.dump(payloads.write_fields(quote))
        return Message(self.quote_topic(quote.device), body, qos=1)

    def decode_quote(self, message: Message) -> Quote:
        values = payloads.read_fields(Quote, payloads.parse(message.payload), self._zone)
        return Quote(message.topic.split("/")[-2], **values)

    def encode_shadow(self, setpoints: Iterable[Setpoint]) -> Message:
        """What would have been commanded, on a topic that no device follows."""
        body = {"setpoints": {s.device: payloads.write_fields(s) for s in setpoints}}
        return Message(self.prefix + topics.SHADOW, payloads.dump(body))

    def encode_plan(self, plan: Plan) -> Message:
        return Message(self.prefix + topics.PLAN, payloads.dump(_plan_body(plan)), retained=True)

    def encode_status(
        self, reasons: Sequence[str], rejected: Mapping[str, int], shadow: bool = False
    ) -> Message:
        shown = list(reasons[:MAX_REASONS])
        if len(reasons) > MAX_REASONS:
            shown.append(f"and {len(reasons) - MAX_REASONS} more")
        details = {"reasons": shown, "rejected": dict(rejected), "shadow": shadow}
        given = {key: value for key, value in details.items() if value}
        return self._status({"state": "degraded" if reasons else "online"} | given)

    def encode_offline(self) -> Message:
        return self._status({"state": "offline"})

    def encode_alert(self, alert: Alert, now_s: float) -> Message:
        body = {"key": alert.key, "message": alert.message, "time": iso(now_s)}
        return Message(self.prefix + topics.ALERTS, payloads.dump(body), qos=1)

    def _status(self, body: Body) -> Message:
        return Message(self.prefix + topics.STATUS, payloads.dump(body), retained=True)

    def _series(self, route: Route, name: str, body: Body) -> dict[str, Any]:
        if route.event is e.Prices:
            return {"published": Published(**payloads.read_slots(body, _PRICE_KEYS, self._zone))}
        key = e.forecast_key(name)
        return {"values": payloads.read_slots(body, [key], self._zone)[key]}

    def _fields(self, route: Route, body: Body) -> dict[str, Any]:
        keys = payloads.keys_of(route.event)
        if route.is_command:
            payloads.refuse_misspelt(body, keys)
        values = payloads.read_fields(route.event, body, self._zone)
        if route.event in (e.OperatorLimit, e.Heartbeat):  # for these, `{}` has a meaning
            says_nothing = bool(body.keys() - {"time"}) and body.keys().isdisjoint(keys)
        else:
            says_nothing = all(values[name] is None for name in values.keys() - {"time_s"})
        if says_nothing:
            wanted = ", ".join(key for key in keys if key != "time")
            raise Rejected("malformed", f"it gives no value; give any of {wanted}")
        return values


def _plan_body(plan: Plan) -> Body:
    """Columns, not rows: with 1,000 cars the ids would otherwise be most of the payload."""
    return {
        "times": [iso(edge_s) for edge_s in plan.edges_s.tolist()],
        "grid_kw": _rounded(plan.grid_kw),
        "load_kw": _rounded(plan.load_kw),
        "buy": _rounded(plan.buy, 5),
        "sell": _rounded(plan.sell, 5),
        "power_kw": {name: _rounded(values) for name, values in plan.power_kw.items()},
        "levels": {name: _rounded(values) for name, values in plan.levels.items()},
        "curtailed_kw": {name: _rounded(values) for name, values in plan.curtailed_kw.items()},
        "shortfalls": [payloads.write_fields(shortfall) for shortfall in plan.shortfalls],
        "peak_budget_kw": _rounded(plan.peak_budget_kw),
        "estimated_from": None if plan.estimated_from_s is None else iso(plan.estimated_from_s),
        "cost": _rounded(plan.cost, 4),
        "gap": _rounded(plan.gap, 6),
    }


def _rounded(values: Floats | float | None, digits: int = 3) -> Any:
    """As JSON can hold them: null in place of what is not finite."""
    rounded = np.round(np.asarray(values, dtype=float), digits) + 0.0
    return np.where(np.isfinite(rounded), rounded, np.array(None)).tolist()
