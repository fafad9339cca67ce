"""How the site appears in Home Assistant."""

import re
from typing import Annotated

from pydantic import AfterValidator

from wattward.site.base import Section


def _plain_topic(text: str) -> str:
    if len(text) > 64 or not re.fullmatch(r"[\w-]+(/[\w-]+)*", text):
        raise ValueError("use up to 64 letters, digits, _ or -, with / between levels")
    return text


class HomeAssistantSettings(Section):
    discovery: bool = False
    prefix: Annotated[str, AfterValidator(_plain_topic)] = "homeassistant"
