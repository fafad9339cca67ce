"""Building blocks of the site models."""

import re
from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


class Section(BaseModel):
    """A part of site.yaml. Unknown keys are errors, since a typo could hide a limit."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Conflict(ValueError):
    """Values that are wrong only together. `path` leads from the section to the key to change."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


def _topic_level(text: str) -> str:
    if not re.fullmatch(r"[^/+#\x00-\x1f\x7f]{1,64}", text):
        raise ValueError("use 1 to 64 characters without / + or #, as it is part of MQTT topics")
    return text


def _minute_of_day(value: object) -> object:
    if not isinstance(value, str):
        return value
    match = re.fullmatch(r"(\d{1,2}):([0-5]\d)(:00)?", value.strip())
    if not match or (minute := int(match[1]) * 60 + int(match[2])) > 1440:
        raise ValueError(f"'{value}' is not a time of day; write it as 13:00")
    return minute


def _upper(value: object) -> object:
    return value.upper() if isinstance(value, str) else value


Name = Annotated[str, AfterValidator(_topic_level)]
Positive = Annotated[float, Field(gt=0, le=1e7)]
NonNegative = Annotated[float, Field(ge=0, le=1e7)]
Price = Annotated[float, Field(ge=-1e6, le=1e6)]
Percent = Annotated[float, Field(ge=0, le=100)]
Efficiency = Annotated[float, Field(ge=0.1, le=1)]
MinuteOfDay = Annotated[int, BeforeValidator(_minute_of_day)]
Phase = Annotated[Literal["L1", "L2", "L3"], BeforeValidator(_upper)]
Kind = Literal["charger", "battery", "pv", "wind", "generator", "thermal", "appliance"]

PHASES: tuple[Phase, ...] = ("L1", "L2", "L3")


class Device(Section):
    id: Name


class WiredDevice(Device):
    """A device whose place in the switchboard matters to per-phase limits."""

    kind: ClassVar[Kind]
    circuit: Name | None = None
    converter: Name | None = None  # it is on the DC bus behind this one
    phases: Annotated[tuple[Phase, ...], Field(min_length=1, max_length=3)] | None = None
