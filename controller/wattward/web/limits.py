"""How much of each limit is in use, with a fuse's phases side by side."""

from collections.abc import Iterator

from wattward.control.overview import Overview
from wattward.site.base import PHASES
from wattward.site.wiring import Limit as WiredLimit
from wattward.web.shapes import Number, Shown


class Load(Shown):
    phase: str | None
    used: Number | None


class Limit(Shown):
    """A fuse's load is that of its busier direction."""

    name: str
    unit: str
    capacity: Number
    loads: list[Load]

    @property
    def share(self) -> float:
        """A load that is unknown could be anything."""
        used = (self.capacity if load.used is None else load.used for load in self.loads)
        return max(used) / self.capacity if self.capacity else 0.0


def limits(seen: Overview) -> list[Limit]:
    """The fullest first."""
    uses: dict[tuple[str, str, float], dict[str | None, float | None]] = {}
    for limit, used in (*seen.loads, *_of_the_operator(seen)):
        name = limit.name.rpartition(" (")[0] if limit.unit == "A" else limit.name
        by_phase, phase = uses.setdefault((name, limit.unit, limit.capacity), {}), _phase(limit)
        by_phase[phase] = None if used is None else max(used, by_phase.get(phase) or 0.0)
    found = [
        Limit(
            name=name,
            unit=unit,
            capacity=capacity,
            loads=[Load(phase=phase, used=used) for phase, used in by_phase.items()],
        )
        for (name, unit, capacity), by_phase in uses.items()
    ]
    return sorted(found, key=lambda limit: -limit.share)


def _phase(limit: WiredLimit) -> str | None:
    loaded = [phase for phase, weight in zip(PHASES, limit.weights[1:], strict=True) if weight]
    return loaded[0] if len(loaded) == 1 else None


def _of_the_operator(seen: Overview) -> Iterator[tuple[WiredLimit, float | None]]:
    operator, grid_kw = seen.operator, seen.grid_kw
    for way, sign, most_kw in (
        ("import", 1, operator.max_import_kw),
        ("export", -1, operator.max_export_kw),
    ):
        if most_kw is not None:
            limit = WiredLimit(f"the operator's {way} limit", "grid", (sign, 0, 0, 0), most_kw)
            yield limit, None if grid_kw is None else sign * grid_kw
