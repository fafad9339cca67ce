"""How the daemon reaches the outside."""

from pathlib import Path

from wattward.site.base import Section


class MqttSettings(Section):
    broker: str | None = None
    username: str | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
