"""Trials set against what the equipment costs: savings, payback and the best size."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from wattward.series.clock import iso
from wattward_sim.sizing.sweep import Size, figure
from wattward_sim.sizing.trial import YEAR_DAYS, Study, Trial

_TIE = 0.005  # money: costs this close are equal, and the smaller size wins


@dataclass(frozen=True, slots=True)
class Prices:
    battery_per_kwh: float
    battery_per_kw: float
    lifetime_years: float
    grid_per_kw_year: float

    def investment(self, size: Size) -> float:
        return self.battery_per_kwh * size.capacity_kwh + self.battery_per_kw * size.power_kw

    def per_year(self, size: Size) -> float:
        """The battery written off evenly over its life, and the connection's fee."""
        fee = self.grid_per_kw_year * size.grid_limit_kw
        return self.investment(size) / self.lifetime_years + fee


class Appraisal:
    """A battery's saving is measured against no battery under the same grid limit."""

    def __init__(self, study: Study, trials: Iterable[Trial], prices: Prices | None) -> None:
        self.study, self.prices = study, prices
        self.trials = {trial.size: trial for trial in sorted(trials, key=lambda t: t.size)}

    @property
    def measure(self) -> str:
        """What `score` is."""
        name = "Yearly cost with equipment" if self.prices else "Cost over the window"
        return f"{name} ({self.study.case.site.currency})"

    def score(self, trial: Trial) -> float:
        """The cost by which sizes are ranked."""
        return trial.cost_per_year + self.prices.per_year(trial.size) if self.prices else trial.cost

    def saving(self, trial: Trial) -> float:
        return self._without_battery(trial).cost - trial.cost

    def saving_per_year(self, trial: Trial) -> float:
        return self._without_battery(trial).cost_per_year - trial.cost_per_year

    def payback_years(self, trial: Trial) -> float | None:
        """None without prices, or if nothing is saved."""
        saving = self.saving_per_year(trial)
        return (
            self.prices.investment(trial.size) / saving if self.prices and saving > _TIE else None
        )

    @cached_property
    def best(self) -> Trial | None:
        """The smallest of the cheapest sizes that have no flaw."""
        sound = [trial for trial in self.trials.values() if not trial.flaws]
        least = min(map(self.score, sound), default=0.0)
        return next((trial for trial in sound if self.score(trial) <= least + _TIE), None)

    def verdict(self) -> str:
        if self.best is None:
            return (
                "No size is recommended: each has a flaw. Try a larger --capacity, --power or "
                "--grid-limit, or let cars miss a little with --max-missed-pct."
            )
        if self.prices is None:
            return f"Cheapest to run: {self.best.size}. Give --battery-price for a recommendation."
        return f"Recommended: {self.best.size}. {self._reason(self.best, self.prices)}".strip()

    def caveats(self) -> list[str]:
        study, largest_kwh = self.study, max(size.capacity_kwh for size in self.trials)
        applies = {
            f"Yearly figures are scaled up from {figure(study.days)} of {YEAR_DAYS} days. Sun, "
            "load, prices and peaks change with the season: run a whole year before you buy.": (
                self.prices and study.days < YEAR_DAYS - 1
            ),
            "Perfect foresight saves more than a live controller; --closed-loop shows how much.": (
                not study.closed_loop
            ),
            "The best capacity is the largest tried, so a larger one may be better still.": (
                self.best and self.best.size.capacity_kwh == largest_kwh > 0
            ),
            "A higher grid limit is taken to be free; --grid-price gives it a yearly fee.": (
                len({size.grid_limit_kw for size in self.trials}) > 1
                and not (self.prices and self.prices.grid_per_kw_year)
            ),
        }
        notes = [note for note, is_true in applies.items() if is_true]
        if self.best and (missed_kwh := round(self.best.missed_kwh, 1)):
            cause = "beyond what their chargers can deliver, or within --max-missed-pct"
            notes.append(f"Cars still miss {missed_kwh:,} kWh: {cause}.")
        return notes

    def summary(self) -> dict[str, Any]:
        """The bill, peak and missed energy at the top are the best size's, else the first's."""
        study, subject = self.study, self.best or next(iter(self.trials.values()))
        return {
            "start": iso(study.window.start_s),
            "end": iso(study.window.end_s),
            "currency": study.case.site.currency,
            "battery": study.battery.id,
            "closed_loop": study.closed_loop,
            "bill": subject.bill,
            "peak_kw": subject.peak_kw,
            "missed_kwh": subject.missed_kwh,
            "prices": asdict(self.prices) if self.prices else None,
            "sizes": [self._row(trial) for trial in self.trials.values()],
            "recommended": self._row(self.best) if self.best and self.prices else None,
            "verdict": self.verdict(),
            "caveats": self.caveats(),
        }

    def _without_battery(self, trial: Trial) -> Trial:
        return self.trials[Size(trial.size.grid_limit_kw)]

    def _reason(self, best: Trial, prices: Prices) -> str:
        if not best.size.capacity_kwh:
            return "No battery that was tried does better once it is paid for."
        years, life = self.payback_years(best), f"{prices.lifetime_years:g}-year life"
        if years is not None and years <= prices.lifetime_years:
            return f"It pays back in {years:.1f} years of its {life}."
        flaws = ", ".join(self._without_battery(best).flaws)
        return f"It does not pay back in its {life}, but without it: {flaws}."

    def _row(self, trial: Trial) -> dict[str, Any]:
        row = asdict(trial.size) | asdict(trial)
        del row["size"]
        row |= {"saving": self.saving(trial), "saving_per_year": self.saving_per_year(trial)}
        if self.prices:
            row["investment"] = self.prices.investment(trial.size)
            row["total_per_year"] = self.score(trial)
            row["payback_years"] = self.payback_years(trial)
        return row
