"""What is wrong in a survey, in sentences."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from wattward.links.profiles.binding import Binding
from wattward.links.profiles.model import CURRENTS
from wattward.service.balance import CORRECTIONS, Balance
from wattward.service.survey import Reporter, Survey, reporters

_CLEAR_KVA = 1.0
_SLOW_KEYS = ("soc_pct", "temperature_c", "plugged")  # these outlast a power reading


def missing(survey: Survey, bindings: Sequence[Binding]) -> Iterator[str]:
    limit = f"{survey.site.control.stale_after_seconds:g} s"
    for reporter in reporters(survey.site):
        stem, heard = reporter.stem, survey.signals.get(reporter.stem, {})
        absent = defaultdict(list)
        for key in reporter.needs:
            if key not in heard:
                absent[_place(survey, bindings, reporter, key)].append(key)
        for place, keys in absent.items():
            yield f"{stem}: no {' or '.join(keys)}; expected {place}"
        for key in [key for key in reporter.needs if key in heard and key not in _SLOW_KEYS][:1]:
            if survey.current(stem, key) is not None:
                continue
            if "online" in heard and not heard["online"].value:
                yield f"{stem}: it says that it is offline"
            elif heard[key].measured_s is None:
                yield f"{stem}: {key} is only a retained value of unknown age, which is not used"
            else:
                yield f"{stem}: {key} is stale; it must come, or a heartbeat, every {limit}"


def rejected(survey: Survey) -> Iterator[str]:
    for (source, cause), count in survey.rejections.items():
        yield f"{source}: {survey.problems[source, cause]} ({cause}, {count}×)"


def suspicions(survey: Survey, balance: Balance | None) -> Iterator[str]:
    for name in balance.in_watts if balance else ():
        yield f"{name} is beyond its rating. Likely cause: {name} is in W, 1,000 times too large"
    if balance and balance.problem:
        causes = [f"{name} {CORRECTIONS[factor]}" for name, factor in balance.suspects]
        if causes:
            yield f"{balance.problem}. Likely cause: {', or '.join(causes[:5])}"
        else:
            advice = "check each sign and unit, and that the site file lists every source"
            yield f"{balance.problem}. No single sign or unit explains it; {advice}"
    for stem in survey.signals:
        yield from _against_currents(survey, stem)


def _place(survey: Survey, bindings: Sequence[Binding], reporter: Reporter, key: str) -> str:
    """Where a signal should have come from."""
    for binding in (binding for binding in bindings if binding.name == reporter.name):
        names, read = CURRENTS if key == "current_a" else (key,), binding.role.read
        if topics := sorted({topic for n in names if n in read for topic in read[n].topics()}):
            broker = f" at {binding.link.mqtt.broker}" if binding.link.mqtt else ""
            return f"on {', '.join(topics)}{broker} ({binding.link.profile})"
    if ocpp := survey.site.ocpp:
        for station in (s for s in ocpp.stations if reporter.name in s.chargers):
            connector = station.chargers.index(reporter.name) + 1
            return f"from connector {connector} of the OCPP station {station.id}, on {ocpp.listen}"
    return f"on {survey.codec.prefix}{reporter.stem}/state"


def _against_currents(survey: Survey, stem: str) -> Iterator[str]:
    """Only one-way devices, since the phases of a meter can cancel each other."""
    power_kw, currents_a = (survey.current(stem, key) for key in ("power_kw", "current_a"))
    if not (stem.startswith("charger/") and isinstance(power_kw, float) and power_kw):
        return
    if isinstance(currents_a, tuple):
        kva = sum(map(abs, currents_a)) * survey.site.grid.voltage_v / 1000
        if kva > _CLEAR_KVA and abs(power_kw) < kva / 100:
            yield f"{stem}: its currents mean {kva:.1f} kW, so power_kw {CORRECTIONS[1000]}"
