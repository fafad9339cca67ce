"""What a recording holds: each call on the controller, in order, as one line of JSON.

A line is `[kind, time_s, ...]`. Fields are written from their types, so a new kind of event or a
new field of the state needs no edit here.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, get_args

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json

from wattward.control.decision import Setpoint
from wattward.control.events import Event
from wattward.control.state import State
from wattward.links.topics import Message
from wattward.planning.plan import Plan
from wattward.site.model import Site
from wattward.site.settings import ControlSettings

FORMAT = 1
# These sections decide no setpoint, and may hold secrets.
NOT_RECORDED = {"mqtt", "http", "state_dir", "shadow", "recording"}
NOT_RECORDED |= {"links", "ocpp", "feeds", "home_assistant", "web"}

Cause = Literal["start", "reload", "interval"]


@dataclass(frozen=True, slots=True)
class Simulated:
    """What a simulation ran with, in place of the site's own settings."""

    control: ControlSettings
    step_s: float


@dataclass(frozen=True, slots=True)
class Header:
    """Opens each segment."""

    time_s: float
    format: int
    cause: Cause
    site: dict[str, Any]
    has_cycles: bool = True  # if not, nothing was controlled and only messages follow
    simulated: Simulated | None = None


@dataclass(frozen=True, slots=True)
class Checkpoint:
    time_s: float
    state: State


@dataclass(slots=True)
class Received:
    time_s: float
    message: Message


@dataclass(frozen=True, slots=True)
class Happened:
    """An event that came in no message, such as a start or a jump of the clock."""

    time_s: float
    event: Event


@dataclass(frozen=True, slots=True)
class Cycle:
    time_s: float
    extra: bool = False
    due: tuple[Setpoint, ...] = ()


@dataclass(frozen=True, slots=True)
class PlanAsked:
    time_s: float


@dataclass(frozen=True, slots=True)
class PlanAdopted:
    time_s: float
    plan: Plan


@dataclass(frozen=True, slots=True)
class PlanFailed:
    time_s: float
    cause: str


@dataclass(frozen=True, slots=True)
class Stopped:
    time_s: float


Entry = (
    Header
    | Checkpoint
    | Received
    | Happened
    | Cycle
    | PlanAsked
    | PlanAdopted
    | PlanFailed
    | Stopped
)

_ENTRIES = {kind.__name__: kind for kind in get_args(Entry)}
_EVENTS = {kind.__name__: kind for kind in get_args(Event)}
_ONE_TO_ONE = "latin-1"  # gives back any bytes, also those that are no text


class NewerFormat(Exception):
    """Holds the format's number."""


def recordable(site: Site) -> dict[str, Any]:
    return site.model_dump(mode="json", exclude=NOT_RECORDED, exclude_defaults=True)


def fields_of(record: object) -> dict[str, Any]:
    """As plain data. An entry's time is left out."""
    kind: type = type(record)
    left_out = {"time_s"} if isinstance(record, Entry) else None
    fields: dict[str, Any] = _adapter(kind).dump_python(record, exclude=left_out)
    return fields


def encode(entry: Entry) -> bytes:
    rest: tuple[object, ...]
    match entry:
        case Received(message=message):
            rest = (message.topic, message.payload.decode(_ONE_TO_ONE), int(message.retained))
        case Happened(event=event):
            rest = (type(event).__name__, fields_of(event))
        case _:
            rest = (fields_of(entry),)
    return to_json((type(entry).__name__, entry.time_s, *rest), inf_nan_mode="constants") + b"\n"


def decode(line: bytes) -> Entry:
    """Raises `ValueError` for a damaged line, and `NewerFormat`."""
    try:
        kind, time_s, *rest = from_json(line)
        if kind == "Received":
            topic, payload, retained = rest
            return Received(time_s + 0.0, Message(topic, payload.encode(_ONE_TO_ONE), retained > 0))
        if kind == "Happened":
            return Happened(time_s + 0.0, _adapter(_EVENTS[rest[0]]).validate_python(rest[1]))
        if kind == "Header" and rest[0]["format"] > FORMAT:
            raise NewerFormat(rest[0]["format"])
        entry: Entry = _adapter(_ENTRIES[kind]).validate_python({"time_s": time_s, **rest[0]})
    except (TypeError, LookupError, AttributeError) as cause:
        raise ValueError(cause) from None
    return entry


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
