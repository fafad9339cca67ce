"""The price of each month's highest 15-minute mean import."""

import numpy as np

from wattward.planning.assets.grid import Grid
from wattward.planning.model import Findings, Model, Values, matrix
from wattward.series.clock import QUARTER_S
from wattward.series.slots import overlaps


class Peak:
    def __init__(self, model: Model, grid: Grid) -> None:
        self._problem = problem = model.problem
        edges_s, months = problem.edges_s, problem.peaks
        # Inside a long step all quarters are alike, so those at its start stand for the rest.
        quarters = edges_s[:-1] / QUARTER_S
        starts_s = np.union1d(np.floor(quarters), np.ceil(quarters)) * QUARTER_S
        starts_s = starts_s[starts_s < edges_s[-1]]
        quarter, step, hours = overlaps(starts_s, starts_s + QUARTER_S, edges_s)
        quarter_hours, earlier_kwh = np.bincount(quarter, hours), np.zeros(len(starts_s))
        if problem.quarter_import_kwh is not None:
            quarter_hours[0] += (edges_s[0] - starts_s[0]) / 3600
            earlier_kwh[0] = problem.quarter_import_kwh
        mean = matrix(quarter, step, hours / quarter_hours[quarter], (len(starts_s), problem.steps))

        width_kw, price = np.array([tier for month in months for tier in month.tiers]).T
        self._tier_month = np.repeat(np.arange(len(months)), [len(m.tiers) for m in months])
        self._rise_kw = model.variable("peak_rise_kw", len(price), high=width_kw)
        month = np.searchsorted([m.end_s for m in months], starts_s, side="right")
        row, tier = np.nonzero(month[:, None] == self._tier_month)
        rise = matrix(row, tier, -1.0, (len(starts_s), len(price)))
        free_kw = np.array([m.reached_kw for m in months])[month] - earlier_kwh / quarter_hours
        bought_kw = mean @ grid.import_kw + mean @ grid.excess_in_kw
        model.require("under the month's peak", bought_kw + rise @ self._rise_kw <= free_kw)
        model.pay("new peak", self._rise_kw, price)

    def review(self, values: Values, findings: Findings) -> None:
        rise_kw = float(values(self._rise_kw)[self._tier_month == 0].sum())
        findings.peak_budget_kw = self._problem.peaks[0].reached_kw + rise_kw
