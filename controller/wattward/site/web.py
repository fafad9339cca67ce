"""Who may reach the daemon's pages and API."""

from wattward.site.base import Section


class WebSettings(Section):
    pass
