"""What a schedule did: its trace, its bill and the cars it served."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from wattward.links.payloads import write_fields
from wattward.planning.plan import Turn
from wattward.series.case import Stay
from wattward.series.clock import HOUR_S, iso, local_text
from wattward.tariff.bill import Bill, compute_bill
from wattward_sim.flows import flows_kwh, self_consumption_pct
from wattward_sim.trace import Trace

MISSED_PRICE = (
    0.50  # per kWh that a driver must buy elsewhere, so that under-delivery saves nothing
)
NOISE = 0.02  # kW or kWh


@dataclass(frozen=True, slots=True)
class Served:
    stay: Stay
    missed_kwh: float


@dataclass(frozen=True, slots=True)
class Comfort:
    """What thermal loads and appliances failed to do, by device."""

    bands_c_h: dict[str, float] = field(default_factory=dict)
    late_jobs: dict[str, int] = field(default_factory=dict)

    @property
    def outside_band_c_h(self) -> float:
        return sum(self.bands_c_h.values(), 0.0)

    @property
    def jobs_unfinished(self) -> int:
        return sum(self.late_jobs.values())


@dataclass(frozen=True, slots=True, order=True)
class Trip:
    time_s: float
    breaker: str


@dataclass(frozen=True, slots=True)
class Stress:
    """What the wiring went through, which mean powers do not show."""

    trips: list[Trip]
    overload_seconds: dict[str, float]  # by breaker
    switches_under_load: int  # between one phase and three

    def describe(self, zone: ZoneInfo) -> str:
        trips = [f"{trip.breaker} at {local_text(trip.time_s, zone)}" for trip in self.trips]
        more = f" and {len(trips) - 5} more" if len(trips) > 5 else ""
        overloads = [f"{name} {s:,.0f} s" for name, s in self.overload_seconds.items() if s]
        return (
            f"Breaker trips: {', '.join(trips[:5]) or 'none'}{more}. "
            f"Time above a breaker's rating: {', '.join(overloads) or 'none'}."
        )

    def summary(self) -> dict[str, Any]:
        return {
            "breaker_trips": len(self.trips),
            "trips": [{"time": iso(trip.time_s), "breaker": trip.breaker} for trip in self.trips],
            "overload_seconds": sum(self.overload_seconds.values()),
            "overload_seconds_by_breaker": self.overload_seconds,
            "phase_switches_under_load": self.switches_under_load,
        }


@dataclass(frozen=True, eq=False)
class Outcome:
    trace: Trace
    served: list[Served]
    bill: Bill
    comfort: Comfort
    turns: Sequence[Turn] = ()  # in queues
    stress: Stress | None = None  # only where phases were simulated

    @staticmethod
    def of(
        trace: Trace,
        served: list[Served],
        comfort: Comfort | None = None,
        turns: Sequence[Turn] = (),
    ) -> "Outcome":
        window = trace.window
        bill = compute_bill(trace.site, window.edges_s, trace.grid_kw, window.buy, window.sell)
        served = [car for car in served if not car.stay.is_cut_short]
        turns = sorted(turns, key=lambda turn: turn.start_s)
        return Outcome(trace, served, bill, comfort or Comfort(), turns)

    @property
    def fuel(self) -> float:
        """With the cost of starts."""
        total = 0.0
        for generator in self.trace.site.generators:
            output_kw = self.trace.of(generator.id)
            starts = (np.diff((output_kw > NOISE).astype(int), prepend=0) > 0).sum()
            total += generator.fuel_cost_per_kwh * float(output_kw @ self.trace.hours)
            total += generator.start_cost * starts
        return float(total)

    @property
    def income(self) -> float:
        return sum(turn.price_per_kwh * turn.energy_kwh for turn in self.turns)

    @property
    def lateness(self) -> float:
        """What it costs that turns end after they were due."""
        ends_s = {turn.driver: turn.end_s for turn in self.turns}
        return sum(
            request.lateness_rate(self.trace.site) * late_s / HOUR_S
            for request in self.trace.window.requests
            if (late_s := ends_s.get(str(request.driver), 0.0) - request.departure_s) > 0
        )

    @property
    def wear(self) -> float:
        trace, site = self.trace, self.trace.site
        rates = {device.id: device.wear_cost_per_kwh for device in site.batteries}
        rates |= {device.id: device.wear_cost_per_kwh for device in site.chargers}
        given_kwh = {
            name: -trace.of(name).clip(max=0) @ trace.hours for name in rates if rates[name]
        }
        return float(sum(rates[name] * kwh for name, kwh in given_kwh.items()))

    @property
    def stored_kwh(self) -> float:
        """What the batteries hold at the end."""
        trace, total_kwh = self.trace, 0.0
        for battery in trace.site.batteries:
            energy_kwh = trace.of(battery.id) * trace.hours
            total_kwh += battery.kwh(battery.initial_soc_pct)
            total_kwh += energy_kwh.clip(min=0).sum() * battery.charge_efficiency
            total_kwh += energy_kwh.clip(max=0).sum() / battery.discharge_efficiency
        return float(total_kwh)

    @property
    def missed_kwh(self) -> float:
        return sum(car.missed_kwh for car in self.served)

    @property
    def cars_served(self) -> int:
        return sum(car.missed_kwh <= NOISE for car in self.served)

    @property
    def cost(self) -> float:
        """The figure by which strategies are compared."""
        running = self.wear + self.fuel + self.lateness - self.income
        return self.bill.total + running + MISSED_PRICE * self.missed_kwh

    @property
    def overloaded_steps(self) -> int:
        grid, grid_kw = self.trace.site.grid, self.trace.grid_kw
        over = (grid_kw > grid.import_limit_kw + NOISE) | (-grid_kw > grid.export_limit_kw + NOISE)
        for converter in self.trace.site.converters:
            over |= abs(self.trace.converted_kw(converter.id)) > converter.max_kw + NOISE
        return int(over.sum())

    @property
    def peak_to_average(self) -> float | None:
        """Of the import."""
        trace = self.trace
        mean_kw = float(trace.grid_kw.clip(min=0) @ trace.hours / trace.hours.sum())
        return self.bill.peak_kw / mean_kw if mean_kw > 1e-6 else None

    def summary(self) -> dict[str, Any]:
        window, flows = self.trace.window, flows_kwh(self.trace)
        return {
            "start": iso(window.start_s),
            "end": iso(window.end_s),
            "currency": self.trace.site.currency,
            "bill": self.bill.total,
            "wear": self.wear,
            "cost": self.cost,
            "peak_kw": self.bill.peak_kw,
            "peak_to_average": self.peak_to_average,
            "self_consumption_pct": self_consumption_pct(flows),
            "flows_kwh": flows,
            "stored_kwh": self.stored_kwh,
            "wanted_kwh": sum(car.stay.energy_kwh for car in self.served),
            "missed_kwh": self.missed_kwh,
            "cars": len(self.served),
            "cars_served": self.cars_served,
            "jobs": len(window.jobs),
            "outside_band_c_h": self.comfort.outside_band_c_h,
            "jobs_unfinished": self.comfort.jobs_unfinished,
            "overloaded_steps": self.overloaded_steps,
            "months": [asdict(month) | {"bill": month.total} for month in self.bill.months],
            **({"fuel": self.fuel} if self.trace.site.generators else {}),
            **(self._queue_summary() if self.trace.site.queues else {}),
            **(self.stress.summary() if self.stress else {}),
        }

    def _queue_summary(self) -> dict[str, Any]:
        return {
            "income": self.income,
            "lateness": self.lateness,
            "refused": len(self.trace.window.requests) - len(self.turns),
            "turns": [write_fields(turn) for turn in self.turns],
        }
