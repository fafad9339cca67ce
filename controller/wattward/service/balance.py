"""Finds a wrong sign or unit from the power balance.

What the grid and the sources supply, less what the devices draw, is the building's own load. That
cannot be negative, equals the load meter if there is one, and does not move in step with a device.
Where the readings break one of these, each single correction is tried to see whether it mends them.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wattward.series.slots import Floats
from wattward.site.link import LOAD
from wattward.site.model import Site
from wattward.site.wiring import GRID

CORRECTIONS = {-1.0: "has the wrong sign", 1000.0: "is 1,000 times too small"}
_SLACK_KW, _SLACK_SHARE = 0.3, 0.05  # for meters' errors and converters' losses
_RATING_MARGIN = 1.5
_CLEAR_STEP_KW = 1.0

Powers = dict[str, Floats]


@dataclass(frozen=True, slots=True)
class Balance:
    load_kw: float  # the median that the readings leave for the building
    problem: str | None = None
    suspects: tuple[tuple[str, float], ...] = ()  # each with the factor that would mend it
    in_watts: tuple[str, ...] = ()  # these were divided by 1,000 before all else


def needed(site: Site) -> set[str]:
    """Any other device that is silent merely counts as part of the building's load."""
    givers = (charger.id for charger in site.chargers if charger.max_discharge_kw)
    return {GRID, *site.sources, *site.battery, *givers}


def judge(site: Site, samples: Sequence[Mapping[str, float]]) -> Balance | None:
    """Each sample has the powers that were current at one time. None if they are too few."""
    if not samples or not needed(site) <= (names := set(samples[-1])):
        return None
    if not names >= site.device.keys():
        names.discard(LOAD)
    whole = [sample for sample in samples if names <= sample.keys()]
    powers = {name: np.array([sample[name] for sample in whole]) for name in sorted(names)}
    in_watts = tuple(name for name in powers if _is_in_watts(site, name, powers[name]))
    powers |= {name: powers[name] / 1000 for name in in_watts}
    return replace(_weighed(site, powers), in_watts=in_watts)


def _weighed(site: Site, powers: Powers) -> Balance:
    load_kw = float(np.median(_load_kw(site, powers)))
    mended = {suspect: trial for suspect, trial in _trials(site, powers) if not _flaw(site, trial)}
    if problem := _flaw(site, powers):
        return Balance(load_kw, problem, tuple(mended))
    swing_kw = _swing_kw(site, powers)
    steadier = [suspect for suspect, t in mended.items() if _swing_kw(site, t) < swing_kw / 4]
    if swing_kw > _CLEAR_STEP_KW and (flips := [s for s in steadier if s[1] < 0]):
        return Balance(load_kw, "the grid meter and a device move against each other", (*flips,))
    return Balance(load_kw)


def _trials(site: Site, powers: Powers) -> Iterator[tuple[tuple[str, float], Powers]]:
    for name, power_kw in powers.items():
        for factor in CORRECTIONS if power_kw.any() else ():
            if _is_in_range(site, name, factor * power_kw):
                yield (name, factor), powers | {name: factor * power_kw}


def _flaw(site: Site, powers: Powers) -> str | None:
    """Medians, since the meters do not report at the same instant."""
    for name, power_kw in powers.items():
        if not _is_in_range(site, name, power_kw):
            return f"{name} cannot be at {power_kw[np.abs(power_kw).argmax()]:,.4g} kW"
    load_kw = _load_kw(site, powers)
    slack_kw = _SLACK_KW + _SLACK_SHARE * np.abs(list(powers.values())).max(axis=0)
    if LOAD in powers and np.median(np.abs(load_kw - powers[LOAD]) - slack_kw) > 0:
        measured = f"{np.median(powers[LOAD]):.2f} kW"
        return f"the meters leave {np.median(load_kw):.2f} kW for a load that reads {measured}"
    if np.median(load_kw + slack_kw) < 0:
        return f"{-np.median(load_kw):.2f} kW more is used or exported than is supplied"
    return None


def _load_kw(site: Site, powers: Powers) -> Floats:
    signs = [1 if name == GRID or name in site.sources else -(name != LOAD) for name in powers]
    return np.asarray(np.array(signs) @ np.array(list(powers.values())))


def _swing_kw(site: Site, powers: Powers) -> float:
    low_kw, high_kw = np.percentile(_load_kw(site, powers), [20, 80])
    return float(high_kw - low_kw)


def _is_in_watts(site: Site, name: str, power: Floats) -> bool:
    fits = [_is_in_range(site, name, factor * power) for factor in (1, -1, 0.001, -0.001)]
    return not any(fits[:2]) and any(fits[2:])


def _is_in_range(site: Site, name: str, power_kw: Floats) -> bool:
    low_kw, high_kw = (_RATING_MARGIN * limit for limit in _range_kw(site, name))
    return bool(low_kw - _SLACK_KW <= power_kw.min() and power_kw.max() <= high_kw + _SLACK_KW)


def _range_kw(site: Site, name: str) -> tuple[float, float]:
    grid_kw = 2 * max(site.grid.import_limit_kw, site.grid.export_limit_kw, 5)
    if battery := site.battery.get(name):
        most_kw = max(battery.max_charge_kw, battery.max_discharge_kw)
        return -most_kw, most_kw
    if charger := site.charger.get(name):
        return -charger.max_discharge_kw, site.rating(charger).max_kw
    if source := site.renewable.get(name):
        return -0.02 * source.peak_kw, source.peak_kw
    if generator := site.generator.get(name):
        return 0.0, generator.max_kw
    return -grid_kw if name == GRID else 0.0, grid_kw
