"""Appliances' jobs. There is one entry per job and step in which it may run.

A job that cannot pause is one of its possible runs, each with a binary. That has a much tighter
relaxation than binaries for being on, with constraints that hold them together.
"""

import cvxpy as cp
import numpy as np

from wattward.planning.model import TOLERANCE, Findings, Flow, Model, OffOrAtLeast, Values, matrix
from wattward.planning.plan import Shortfall
from wattward.series.clock import HOUR_S
from wattward.series.slots import Bools, Floats, overlaps

_DELAY_PER_HOUR = 5e-4  # of the typical price: of equal prices, take the earlier
_BEGUN = 5.0  # how much worse it is to drop a job that has begun


class Appliances:
    def __init__(self, model: Model) -> None:
        self._model, self._problem = model, model.problem
        problem = self._problem
        ids = [job.appliance for job in problem.jobs]
        self._appliances = [problem.site.appliance[name] for name in ids]
        self._rating_kw = np.array([appliance.power_kw for appliance in self._appliances])
        self._may_pause = np.array([appliance.interruptible for appliance in self._appliances])
        self._need_kwh = self._rating_kw * self._each("left_seconds") / HOUR_S
        job, step, hours = overlaps(self._each("release_s"), self._each("due_s"), problem.edges_s)
        self._job, self._step, self._hours = job, step, hours

        self._power_kw = model.variable("appliance_kw", len(job), high=self._rating_kw[job])
        model.flows.append(Flow(self._power_kw, ids, job, step, hours / problem.hours[step]))
        on_or_off = self._may_pause[job] & ((step == 0) | problem.exact)
        least_kw = self._rating_kw[job] * on_or_off
        model.rules.append(OffOrAtLeast(self._power_kw, least_kw, self._finishes))
        missed_kwh = model.variable("job_missed_kwh", len(ids))
        sums = matrix(job, np.arange(len(job)), hours, (len(ids), len(job)))
        model.require("jobs", sums @ self._power_kw + missed_kwh == self._need_kwh)
        worth = problem.promise_price * (1 + _BEGUN * self._each("has_begun"))
        model.prefer_less("unfinished jobs", missed_kwh, worth)
        if not self._may_pause.all():
            self._add_unbroken_runs()
        if problem.rolling:
            delay = _DELAY_PER_HOUR * problem.typical_price * problem.hours_ahead[step]
            model.prefer_less("waiting", self._power_kw, delay * hours)

    def _each(self, key: str) -> Floats:
        return np.array([getattr(job, key) for job in self._problem.jobs], dtype=float)

    def _add_unbroken_runs(self) -> None:
        """A run starts with a step, or as early or as late as its job allows."""
        model, problem, edges_s = self._model, self._problem, self._problem.edges_s
        length_s, release_s = self._each("left_seconds"), self._each("release_s")
        latest_s = np.where(self._each("has_begun"), release_s, self._each("due_s") - length_s)
        entry = np.flatnonzero(~self._may_pause[self._job])
        owner = self._job[entry]
        starts_s = edges_s[self._step[entry]].clip(release_s[owner], latest_s[owner])
        is_new = (np.diff(owner, prepend=-1) > 0) | (np.diff(starts_s, prepend=0) > 0)
        owner, starts_s = owner[is_new], starts_s[is_new]

        chosen = model.variable("run_chosen", len(owner), high=1.0)
        is_firm = (starts_s < edges_s[1]) | problem.exact
        model.rules.append(OffOrAtLeast(chosen, is_firm.astype(float)))
        run, step, hours = overlaps(starts_s, starts_s + length_s[owner], edges_s)
        cells = self._job * problem.steps + self._step
        row = cells.searchsorted(owner[run] * problem.steps + step)
        energy = matrix(row, run, hours * self._rating_kw[owner[run]], (len(cells), len(owner)))
        counted_h = self._hours * ~self._may_pause[self._job]
        model.require("unbroken runs", cp.multiply(counted_h, self._power_kw) == energy @ chosen)

    def _finishes(self, values: Values) -> Bools:
        """The step in which a job ends may average less than the rating."""
        running = np.flatnonzero(values(self._power_kw) > TOLERANCE)
        is_last = np.zeros(len(self._job), dtype=bool)
        is_last[running] = np.diff(self._job[running], append=len(self._need_kwh)) > 0
        return np.asarray(is_last & (self._short_kwh(values) <= TOLERANCE)[self._job])

    def _short_kwh(self, values: Values) -> Floats:
        energy_kwh = values(self._power_kw) * self._hours
        return np.asarray(self._need_kwh - np.bincount(self._job, energy_kwh, len(self._need_kwh)))

    def review(self, values: Values, findings: Findings) -> None:
        power_kw, short_kwh = values(self._power_kw), self._short_kwh(values)
        findings.require_within("appliance power", power_kw, 0, self._rating_kw[self._job])
        findings.require_within("appliance energy", short_kwh, 0, self._need_kwh)
        for job, kwh in zip(self._problem.jobs, short_kwh.tolist(), strict=True):
            if kwh > 10 * TOLERANCE:
                shortfall = Shortfall(job.appliance, kwh, "kWh", job.due_s, "unfinished")
                findings.shortfalls.append(shortfall)
