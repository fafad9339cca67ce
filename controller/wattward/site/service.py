"""How the daemon reaches the outside."""

import os
import re
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from wattward.site.base import Conflict, Positive, Section


def within(folder: Path, path: Path) -> Path:
    """A path from the site file in `folder`. Unlike pathlib, os.path lets an unknown ~user pass."""
    return folder / os.path.expanduser(path)  # noqa: PTH111


def http_address(text: str) -> str:
    if text.lower() in ("off", "false", "no"):
        return "off"
    match = re.fullmatch(r"(?:[\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})", text)
    if not match or int(match[1]) > 65535:
        raise ValueError("write HOST:PORT, such as 127.0.0.1:8080, or off")
    return text


HttpAddress = Annotated[str, AfterValidator(http_address)]


class MqttSettings(Section):
    broker: str | None = None
    username: str | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None

    @model_validator(mode="after")
    def _key_has_its_certificate(self) -> Self:
        if self.key_file and not self.cert_file:
            raise Conflict("needs cert_file as well", "key_file")
        return self


class RecordingSettings(Section):
    enabled: bool = True
    keep_days: Positive = 30
    max_mb: Annotated[float, Field(ge=1, le=1e7)] = 1000
