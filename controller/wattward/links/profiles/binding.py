"""Finds each link's profile, fills in its parameters, and checks that it suits the device."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo

from pydantic import ValidationError

from wattward.errors import InputError, did_you_mean
from wattward.links.endpoint import Endpoint
from wattward.links.profiles.model import CURRENTS, FROM_SITE, Profile, Role, Write
from wattward.links.profiles.placeholders import filled
from wattward.site.base import WiredDevice
from wattward.site.devices import Battery, Charger, Generator, Pv
from wattward.site.document import read_document
from wattward.site.grid import Grid
from wattward.site.link import Link, LinkBroker
from wattward.site.loads import SwitchedLoad, ThermalLoad
from wattward.site.model import Site
from wattward.site.wiring import GRID

SHIPPED = Path(__file__).with_name("shipped")


@dataclass(frozen=True)
class Binding:
    """One device of a link, with all that it needs of the site. If equal, a reload leaves it be."""

    name: str
    kind: str
    link: Link
    profile: Profile  # filled in, and with this device's role only
    rated_kw: float
    grid: Grid
    zone: ZoneInfo
    stale_after_s: float

    @property
    def role(self) -> Role:
        return self.profile.roles[self.kind]

    @property
    def write(self) -> Write | None:
        return None if self.link.read_only else self.role.write

    @property
    def command_topics(self) -> set[tuple[LinkBroker | None, str]]:
        commands = self.write.commands if self.write else ()
        return {(self.link.mqtt, command.topic) for command in commands}

    @property
    def topics(self) -> set[str]:
        values = (*self.role.values(), *self.profile.available)
        beats = filter(None, [self.profile.heartbeat])
        return {*beats, *(topic for value in values for topic in value.topics())}


def shipped_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.yaml"))


def require_profiles(site: Site, folder: Path) -> list[Binding]:
    """Load and check every link's profile. `folder` is the site file's. Raises `InputError`."""
    bindings, problems = usable_bindings(site, folder)
    if problems := problems or list(_clashes(site, bindings)):
        raise InputError("\n".join(problems))
    return bindings


def usable_bindings(site: Site, folder: Path) -> tuple[list[Binding], list[str]]:
    """Those of the links that are sound, and what is wrong with the others."""
    bindings: list[Binding] = []
    problems: list[str] = []
    read = cache(lambda path: read_document(path, Profile))
    for index, link in enumerate(site.links):
        try:
            profile = read(_profile_file(link.profile, folder))
            bindings += [_bind(site, link, profile, name) for name in link.device]
            if link.mqtt:
                Endpoint.from_url(link.mqtt.broker)
        except InputError as error:
            problems.append(f"links[{index}] ({', '.join(link.device)}): {error}")
    return bindings, problems


def _profile_file(name: str, folder: Path) -> Path:
    if name.lower().endswith((".yaml", ".yml")):
        return folder / name
    if name not in (names := shipped_names()):
        fix = f"{did_you_mean(name, names)} A file of your own must end in .yaml."
        raise InputError(f"profile: none is called '{name}'. {fix}")
    return SHIPPED / f"{name}.yaml"


def _bind(site: Site, link: Link, profile: Profile, name: str) -> Binding:
    device = site.device.get(name)
    kind = device.kind if device else "meter" if name in (GRID, *site.circuit) else "load"
    if kind not in profile.roles:
        serves = ", ".join(profile.roles)
        raise InputError(f"device: '{name}' is a {kind}, but {link.profile} serves: {serves}.")
    parameters = _from_site(device) | profile.defaults | _parameters(link, profile)
    data = profile.model_dump(exclude={"needs", "defaults"}, exclude_defaults=True)
    try:
        own = Profile.model_validate(
            filled(data | {"roles": {kind: data["roles"][kind]}}, parameters)
        )
    except ValidationError as failure:
        problem = failure.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"with: a value does not fit {link.profile}: {problem}.") from None
    stale_after_s = site.control.stale_after_seconds
    return Binding(
        name, kind, link, own, _rated_kw(site, device), site.grid, site.zone, stale_after_s
    )


def _parameters(link: Link, profile: Profile) -> dict[str, str]:
    known = [*profile.needs, *profile.defaults]
    known += [key for kind in profile.roles for key in FROM_SITE.get(kind, ())]
    for key in link.parameters:
        if key not in known:
            raise InputError(f"with: {link.profile} takes no '{key}'. {did_you_mean(key, known)}")
    for key, meaning in profile.needs.items():
        if not link.parameters.get(key):
            raise InputError(f"with: {link.profile} needs {key}, {meaning}. Add it.")
    return link.parameters


def _from_site(device: WiredDevice | None) -> dict[str, str]:
    numbers = {"rated_kw": device.power_kw} if isinstance(device, SwitchedLoad) else {}
    if isinstance(device, ThermalLoad):
        off_c, on_c = sorted((device.min_c, device.max_c), reverse=device.mode == "cooling")
        numbers |= {"on_c": on_c, "off_c": off_c, "usual_c": round(on_c + off_c) / 2}
    return {key: f"{number:g}" for key, number in numbers.items()}


def _rated_kw(site: Site, device: WiredDevice | None) -> float:
    match device:
        case Charger():
            return site.rating(device).max_kw
        case Battery():
            return max(device.max_charge_kw, device.max_discharge_kw)
        case Pv():
            return device.peak_kw
        case Generator():
            return device.max_kw
        case SwitchedLoad():
            return device.power_kw
    return 0.0


def _clashes(site: Site, bindings: list[Binding]) -> Iterator[str]:
    by_device: dict[str, list[Binding]] = {}
    for binding in bindings:
        by_device.setdefault(binding.name, []).append(binding)
    stations = site.ocpp.stations if site.ocpp else ()
    on_ocpp = {name for station in stations for name in station.chargers}
    for name, own in by_device.items():
        writes = [binding.write for binding in own if binding.write]
        if writes and name in on_ocpp:
            yield f"links: {name} is commanded over OCPP already. Remove the link or the station."
        elif len(writes) > 1:
            yield f"links: two links command {name}. Remove one."
        elif sum(not {"power_kw", *CURRENTS}.isdisjoint(b.role.read) for b in own) > 1:
            yield f"links: two links give the power of {name}. Remove one."
        elif problem := _promised_in_vain(site.device.get(name), own, writes):
            yield f"links: the profile of {name} cannot {problem}."


def _promised_in_vain(
    device: WiredDevice | None, bindings: list[Binding], writes: list[Write]
) -> str | None:
    """The controller would count on an ability that no command reaches."""
    if isinstance(device, Pv) and device.curtailable and not writes:
        is_meant = all(binding.link.read_only for binding in bindings)
        return None if is_meant else "curtail. Remove curtailable, or give the link read_only: true"
    if isinstance(device, Charger) and writes:
        if device.switches_phases and all(command.send != "phases" for command in writes[0].run):
            return "switch phases. Remove switches_phases"
        if device.max_discharge_kw and not writes[0].discharge:
            return "discharge a car. Remove max_discharge_kw"
    return None
