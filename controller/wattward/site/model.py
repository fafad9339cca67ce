"""The whole site."""

import statistics
import zoneinfo
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator, Field, model_validator

from wattward.errors import did_you_mean
from wattward.site.base import Name, Section, WiredDevice
from wattward.site.consistency import require_consistent
from wattward.site.devices import Battery, Charger, Generator, Pv, Wind
from wattward.site.feeds import Feed
from wattward.site.grid import Circuit, Converter, Grid
from wattward.site.home_assistant import HomeAssistantSettings
from wattward.site.link import Link
from wattward.site.loads import Appliance, ThermalLoad
from wattward.site.ocpp import Ocpp
from wattward.site.queue import Queue
from wattward.site.service import HttpAddress, MqttSettings, RecordingSettings
from wattward.site.settings import ControlSettings, Objective, PlannerSettings
from wattward.site.tariff import Tariff
from wattward.site.web import WebSettings

MAX_CHARGERS = 10_000
_DEVICE_LISTS = ("pv", "wind", "generators", "batteries", "chargers", "thermal_loads", "appliances")


def _known_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = did_you_mean(name, sorted(zoneinfo.available_timezones()))
        raise ValueError(f"'{name}' is not a time zone. {hint}") from None
    return name


class Rating(NamedTuple):
    """A charger is off, or between these."""

    min_kw: float
    max_kw: float


class Site(Section):
    name: Name
    timezone: Annotated[str, AfterValidator(_known_zone)] = "UTC"
    currency: Annotated[str, Field(max_length=8)] = "EUR"
    grid: Grid
    circuits: tuple[Circuit, ...] = ()
    converters: tuple[Converter, ...] = ()
    tariff: Tariff = Tariff()
    pv: tuple[Pv, ...] = ()
    wind: tuple[Wind, ...] = ()
    generators: tuple[Generator, ...] = ()
    batteries: tuple[Battery, ...] = ()
    chargers: Annotated[tuple[Charger, ...], Field(max_length=MAX_CHARGERS)] = ()
    queues: tuple[Queue, ...] = ()
    thermal_loads: tuple[ThermalLoad, ...] = ()
    appliances: tuple[Appliance, ...] = ()
    objective: Objective = Objective()
    planner: PlannerSettings = PlannerSettings()
    control: ControlSettings = ControlSettings()
    mqtt: MqttSettings = MqttSettings()
    links: tuple[Link, ...] = ()
    ocpp: Ocpp | None = None
    feeds: tuple[Feed, ...] = ()
    home_assistant: HomeAssistantSettings = HomeAssistantSettings()
    recording: RecordingSettings = RecordingSettings()
    state_dir: Path | None = None
    http: HttpAddress | None = None
    web: WebSettings = WebSettings()
    shadow: bool = False

    @cached_property
    def zone(self) -> zoneinfo.ZoneInfo:
        return zoneinfo.ZoneInfo(self.timezone)

    @cached_property
    def charger(self) -> dict[str, Charger]:
        return {charger.id: charger for charger in self.chargers}

    @cached_property
    def battery(self) -> dict[str, Battery]:
        return {battery.id: battery for battery in self.batteries}

    @cached_property
    def generator(self) -> dict[str, Generator]:
        return {generator.id: generator for generator in self.generators}

    @cached_property
    def queue(self) -> dict[str, Queue]:
        return {queue.id: queue for queue in self.queues}

    @cached_property
    def shared_chargers(self) -> frozenset[str]:
        return frozenset(name for queue in self.queues for name in queue.chargers)

    @cached_property
    def thermal_load(self) -> dict[str, ThermalLoad]:
        return {load.id: load for load in self.thermal_loads}

    @cached_property
    def appliance(self) -> dict[str, Appliance]:
        return {appliance.id: appliance for appliance in self.appliances}

    @cached_property
    def renewable(self) -> dict[str, Pv]:
        return {source.id: source for source in (*self.pv, *self.wind)}

    @cached_property
    def circuit(self) -> dict[str, Circuit]:
        return {circuit.id: circuit for circuit in self.circuits}

    @cached_property
    def bus(self) -> dict[str, list[str]]:
        """The devices behind each converter."""
        devices = self.device.values()
        return {c.id: [d.id for d in devices if d.converter == c.id] for c in self.converters}

    @cached_property
    def switch_limits(self) -> dict[str, int]:
        stores = (*self.batteries, *self.chargers)
        return {s.id: s.max_switches_per_day for s in stores if s.max_switches_per_day is not None}

    @cached_property
    def ramps_kw(self) -> dict[str, float]:
        return {s.id: s.max_ramp_kw for s in (*self.batteries, *self.chargers) if s.max_ramp_kw}

    @cached_property
    def device(self) -> dict[str, WiredDevice]:
        return {device.id: device for _, _, device in self.listed_devices()}

    @cached_property
    def sources(self) -> frozenset[str]:
        """The devices whose power is positive when they supply."""
        return frozenset((*self.renewable, *self.generator))

    @cached_property
    def usual_charger_kw(self) -> float:
        return statistics.median([self.rating(charger).max_kw for charger in self.chargers] or [0])

    @cached_property
    def pv_peak_kw(self) -> float:
        return sum(pv.peak_kw for pv in self.pv)

    @property
    def has_phase_limits(self) -> bool:
        return bool(self.circuits or self.grid.max_current_a or self.grid.max_imbalance_a)

    def changed(self, **sections: Any) -> "Site":
        """A validated copy. `model_copy` would keep the cached look-ups of the original."""
        return Site.model_validate(
            {key: getattr(self, key) for key in Site.model_fields} | sections
        )

    def phase_count(self, device: WiredDevice) -> int:
        """How many phases a device is wired to."""
        if device.phases:
            return len(device.phases)
        if isinstance(device, Charger) and device.max_kw is not None:
            # 7.4 kW is 32 A on one phase, and 4.1 kW the least that three phases can carry.
            three_phase = device.max_kw > 7.5 or (device.min_kw or 0) >= 4.1
            return self.grid.phase_count if three_phase else 1
        return self.grid.phase_count

    def rating(self, charger: Charger, phase_count: int | None = None) -> Rating:
        """A charger's range, for a car that uses `phase_count` of its phases (default: all)."""
        if charger.max_current_a is None:
            share = phase_count / self.phase_count(charger) if phase_count else 1.0
            return Rating((charger.min_kw or 0.0) * share, (charger.max_kw or 0.0) * share)
        kw_per_a = (phase_count or self.phase_count(charger)) * self.grid.voltage_v / 1000
        return Rating(charger.min_current_a * kw_per_a, charger.max_current_a * kw_per_a)

    def discharge_kw(self, charger: Charger, phase_count: int | None = None) -> float:
        """The most that a charger gives back. A range in amperes holds in both directions."""
        if charger.max_current_a is None:
            return charger.max_discharge_kw
        return min(charger.max_discharge_kw, self.rating(charger, phase_count).max_kw)

    def circuits_above(self, circuit_id: str | None) -> list[Circuit]:
        """A circuit and those that feed it, nearest first."""
        chain: list[Circuit] = []
        while circuit_id is not None and len(chain) <= len(self.circuits):
            chain.append(self.circuit[circuit_id])
            circuit_id = chain[-1].parent
        return chain

    def listed_devices(self) -> Iterator[tuple[str, int, WiredDevice]]:
        """Each device, after the key and the index at which the file lists it."""
        for key in _DEVICE_LISTS:
            for index, device in enumerate(getattr(self, key)):
                yield key, index, device

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_consistent(self)
        return self
