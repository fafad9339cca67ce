"""How the site appears in Home Assistant."""

from wattward.site.base import Section


class HomeAssistantSettings(Section):
    discovery: bool = False
