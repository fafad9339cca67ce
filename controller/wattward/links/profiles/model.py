"""A profile: what one kind of box publishes, and how it is commanded."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wattward.control import events as e
from wattward.errors import did_you_mean
from wattward.links import payloads
from wattward.links.profiles.placeholders import placeholders
from wattward.links.profiles.values import UNITS, Text, Topic, Unit, Value
from wattward.site.base import Conflict, NonNegative, Positive, Section
from wattward.site.link import Factor, OneOrMore, Parameter

FORMAT = 1
CURRENTS = ("l1_a", "l2_a", "l3_a")
READINGS: dict[str, type[e.Event]] = {
    "meter": e.MeterReading,
    "load": e.LoadReading,
    "pv": e.PvReading,
    "wind": e.PvReading,
    "generator": e.GeneratorReading,
    "battery": e.BatteryReading,
    "charger": e.ChargerReading,
    "thermal": e.ThermalReading,
    "appliance": e.ApplianceReading,
}
NEED_POWER = ("load", "pv", "wind", "generator", "appliance")
# Parameters that come from the device's entry in the site file.
FROM_SITE = {"thermal": ("rated_kw", "on_c", "off_c", "usual_c"), "appliance": ("rated_kw",)}
_CAN_BE_RELEASED = ("battery", "generator", "thermal", "appliance")


class Command(Section):
    """One message to a device. `<value>` stands for the quantity in `send`."""

    topic: Topic
    payload: Text = "<value>"
    send: Literal["power_kw", "power_pct", "grid_kw", "current_a", "phases"] | None = None
    unit: Unit | None = None
    factor: Factor = 1
    step: Annotated[float, Field(ge=1e-6, le=1e6)] = 1  # it is rounded towards 0
    map: dict[Text, Text] = Field(default_factory=dict)
    confirm: Value | None = None  # where the device shows that it has taken this
    expect: Text | None = None  # what it shows then, if not the value or the payload
    tolerance: NonNegative = 0

    @model_validator(mode="after")
    def _has_something_to_send(self) -> Self:
        if self.send is None and "<value>" in self.payload + (self.expect or ""):
            raise Conflict("give send, or a payload without <value>")
        if self.unit and not (self.send or "").endswith(UNITS[self.unit][0]):
            raise Conflict(f"{self.unit} is no unit of {self.send or 'a fixed payload'}", "unit")
        if self.expect is not None and self.confirm is None:
            raise Conflict("needs confirm as well", "expect")
        return self


Commands = Annotated[tuple[Command, ...], OneOrMore, Field(max_length=20)]


class Write(Section):
    run: Annotated[Commands, Field(min_length=1)]
    stop: Commands = ()  # for a setpoint of 0; otherwise `run` is used
    discharge: Commands = ()  # for one below 0; otherwise a battery runs and a charger stops
    release: Commands = ()  # back to the device's own control
    others_kw: Value | None = None  # what the device's grid meter shows without the device
    only_while: Value | None = None  # while this is false, the device can take no command
    least_interval_seconds: NonNegative = 0
    repeat_seconds: Positive | None = None
    confirm_seconds: Positive = 30

    @model_validator(mode="after")
    def _can_work_out_what_it_sends(self) -> Self:
        if any(command.send == "grid_kw" for command in self.commands) and not self.others_kw:
            raise Conflict("grid_kw is the setpoint plus others_kw; add others_kw")
        if any(command.send == "grid_kw" for command in self.release):
            raise Conflict("must work without readings, so it cannot send grid_kw", "release")
        return self

    @property
    def commands(self) -> tuple[Command, ...]:
        return (*self.run, *self.stop, *self.discharge, *self.release)


class Fault(Section):
    when: Value
    message: Annotated[str, Field(max_length=200)]


class Role(Section):
    """The box as one kind of device."""

    read: Annotated[dict[str, Value], Field(min_length=1)]
    write: Write | None = None
    faults: tuple[Fault, ...] = ()

    def values(self) -> Iterator[Value]:
        yield from self.read.values()
        yield from (fault.when for fault in self.faults)
        if self.write:
            confirms = (command.confirm for command in self.write.commands)
            yield from filter(None, (self.write.others_kw, self.write.only_while, *confirms))


class KeepAlive(Section):
    """Asks for readings and commands nothing, so it is sent in shadow mode too."""

    topic: Topic
    payload: Text = ""
    first_payload: Text | None = None  # on connecting, and for as long as readings are missing
    every_seconds: Annotated[float, Field(ge=1, le=86400)]


class Profile(Section):
    format: int
    needs: dict[str, Text] = Field(default_factory=dict)  # parameters, and where to find each
    defaults: dict[str, Parameter] = Field(default_factory=dict)
    available: Annotated[tuple[Value, ...], OneOrMore] = ()  # offline while any is false
    heartbeat: Topic | None = None  # a message here vouches for every value heard before
    holds_seconds: Positive | None = None  # for a box that reports less often than readings last
    keepalive: Annotated[tuple[KeepAlive, ...], OneOrMore, Field(max_length=20)] = ()
    roles: Annotated[dict[str, Role], Field(min_length=1)]

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        if self.format != FORMAT:
            raise Conflict(f"this version of Wattward reads format {FORMAT}", "format")
        for kind, role in self.roles.items():
            if kind not in READINGS:
                raise Conflict(f"unknown role. {did_you_mean(kind, READINGS)}", "roles", kind)
            _require_readable(kind, role)
            if role.write:
                _require_writable(kind, role.write)
        self._require_declared_parameters()
        return self

    def _require_declared_parameters(self) -> None:
        data = self.model_dump(exclude={"needs"}, exclude_defaults=True)
        for name, path in placeholders(data):
            known = [*self.needs, *self.defaults]
            known += FROM_SITE.get(str(path[1]), ()) if path[0] == "roles" else ()
            known += ["value"] if "write" in path and path[-1] in ("payload", "expect") else []
            if name not in known:
                message = f"<{name}> is not under needs or defaults. {did_you_mean(name, known)}"
                raise Conflict(message, *path)


def _require_readable(kind: str, role: Role) -> None:
    known = [key for key in payloads.keys_of(READINGS[kind]) if key != "current_a"]
    known += CURRENTS if kind in ("meter", "charger") else ()
    for key, value in role.read.items():
        where = ("roles", kind, "read", key)
        if key not in known:
            raise Conflict(f"a {kind} has no such reading. {did_you_mean(key, known)}", *where)
        for unit in value.units():
            if not key.endswith(UNITS[unit][0]):
                raise Conflict(f"{unit} is no unit of {key}", *where, "unit")
    if kind in NEED_POWER and "power_kw" not in role.read:
        raise Conflict("needs power_kw", "roles", kind, "read")


def _require_writable(kind: str, write: Write) -> None:
    where = ("roles", kind, "write")
    if kind in ("meter", "load"):
        raise Conflict(f"a {kind} takes no commands; remove this", *where)
    if kind in _CAN_BE_RELEASED and not write.release:
        raise Conflict("needs release, which is its safe state", *where)
    if not write.stop and not any(command.send not in (None, "phases") for command in write.run):
        raise Conflict("could never stop the device; add stop", *where)
    for sent in {command.send for command in write.commands}:
        if sent in ("current_a", "phases") and kind != "charger":
            raise Conflict(f"only a charger's setpoint has {sent}; send power_kw", *where)
        if sent == "grid_kw" and kind != "battery":
            raise Conflict("only a battery can follow grid_kw; send power_kw", *where)
