"""faults.yaml: the ways in which a case's building misbehaves."""

import math
import random
import re
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, model_validator

from wattward.errors import did_you_mean
from wattward.series.case import Case, Stay
from wattward.series.clock import DAY_S, local_day_time, parse_time
from wattward.site.base import PHASES, Conflict, Name, NonNegative, Phase, Positive, Section
from wattward.site.document import read_document
from wattward.site.model import Site

MAIN = "grid"  # names the grid connection, its meter and its breaker
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?")


def _moment(text: str) -> str:
    try:
        if not _TIME_OF_DAY.fullmatch(text):
            parse_time(text, ZoneInfo("UTC"))
    except ValueError:
        fix = "write 18:30 for every day, or 2025-06-01T18:30 for once"
        raise ValueError(f"'{text}' is not a time; {fix}") from None
    return text


class Quirks(Section):
    """How a car differs from an ideal one."""

    phases: Annotated[int, Field(ge=1, le=3)] = 3
    max_current_a: Positive = math.inf
    draws_less_a: Annotated[float, Field(ge=0, le=5)] = 0
    taper_kwh: NonNegative = 0
    starts_after_seconds: NonNegative = 0
    reacts_after_seconds: NonNegative = 0
    wakes_after_pauses: Annotated[int, Field(ge=0)] = 0


class CarFault(Quirks):
    """Quirks, and the stays that have them."""

    chargers: tuple[Name, ...] | None = None
    share: Annotated[float, Field(ge=0, le=1)] = 1


class MeterFault(Section):
    point: Name = MAIN
    lag_seconds: Annotated[float, Field(ge=0, le=3600)] = 0
    noise_kw: NonNegative = 0


class Episode(Section):
    """Something that begins at a site-local time and lasts for a while."""

    at: Annotated[str, AfterValidator(_moment)]
    seconds: Positive

    def starts_s(self, zone: ZoneInfo, since_s: float, until_s: float) -> list[float]:
        if not (daily := _TIME_OF_DAY.fullmatch(self.at)):
            return [parse_time(self.at, zone)]
        minute = 60 * int(daily[1]) + int(daily[2]) + int(daily[3] or 0) / 60
        days = range(-1, math.ceil((until_s - since_s) / DAY_S) + 1)
        return [local_day_time(since_s, zone, minute, day) for day in days]


class Dropout(Episode):
    source: Name = MAIN  # a meter or a device


class IgnoredCommands(Episode):
    device: Name


class LoadStep(Episode):
    power_kw: Positive
    phase: Phase | None = None
    circuit: Name | None = None


class Outage(Episode):
    pass


class TripCurve(Section):
    """Near the cautious edge of what IEC 60898 allows a household breaker."""

    holds_multiple: Annotated[float, Field(ge=1, le=3)] = 1.13
    instant_multiple: Annotated[float, Field(ge=3, le=50)] = 5
    time_constant_seconds: Annotated[float, Field(ge=1, le=1e5)] = 120
    open_seconds: Annotated[float, Field(ge=1, le=1e7)] = 300


class Faults(Section):
    seed: int = 0
    cars: tuple[CarFault, ...] = ()
    meters: tuple[MeterFault, ...] = ()
    dropouts: tuple[Dropout, ...] = ()
    ignored_commands: tuple[IgnoredCommands, ...] = ()
    load_steps: tuple[LoadStep, ...] = ()
    outages: tuple[Outage, ...] = ()
    breakers: TripCurve = TripCurve()

    def quirks_of(self, stay: Stay) -> Quirks:
        """Later entries override earlier ones. A stay's luck does not depend on other stays."""
        given: dict[str, Any] = {}
        for index, fault in enumerate(self.cars):
            luck = random.Random(f"{self.seed}/{index}/{stay.charger}/{stay.arrival_s}").random()
            if luck < fault.share and stay.charger in (fault.chargers or [stay.charger]):
                given |= fault.model_dump(exclude_unset=True, exclude={"chargers", "share"})
        return Quirks(**given)


def load_faults(case: Case) -> Faults | None:
    """The case's faults.yaml, if it has one. Raises `InputError`."""
    if case.folder is None or not (path := case.folder / "faults.yaml").exists():
        return None

    class FaultsOfThisSite(Faults):
        @model_validator(mode="after")
        def _names_exist(self) -> Self:
            for name, known, key, index, field in _references(self, case.site):
                if name is not None and name not in known:
                    hint = did_you_mean(name, known)
                    raise Conflict(f"'{name}' is not one of this site's. {hint}", key, index, field)
            return self

    return read_document(path, FaultsOfThisSite)


def _references(
    faults: Faults, site: Site
) -> Iterator[tuple[str | None, Sequence[str], str, int, str]]:
    """Every name in the file, what it may be, and where it stands."""
    meters = [MAIN, *(circuit.id for circuit in site.circuits if circuit.metered)]
    for index, car in enumerate(faults.cars):
        for name in car.chargers or ():
            yield name, [*site.charger], "cars", index, "chargers"
    for index, meter in enumerate(faults.meters):
        yield meter.point, meters, "meters", index, "point"
    for index, dropout in enumerate(faults.dropouts):
        yield dropout.source, [*meters, *site.device], "dropouts", index, "source"
    for index, ignored in enumerate(faults.ignored_commands):
        yield ignored.device, [*site.device], "ignored_commands", index, "device"
    for index, step in enumerate(faults.load_steps):
        yield step.circuit, [*site.circuit], "load_steps", index, "circuit"
        yield step.phase, PHASES[: site.grid.phase_count], "load_steps", index, "phase"
