"""Thermal loads and appliances, for the planner."""

from dataclasses import replace

import numpy as np

from wattward.control.jobs import is_open
from wattward.control.snapshot import Snapshot
from wattward.forecast.outdoor import forecast_outdoor
from wattward.planning.problem import Problem
from wattward.series.case import Job
from wattward.series.slots import Slots
from wattward.series.timetable import timetabled_jobs
from wattward.site.loads import Appliance


def with_loads(problem: Problem, snapshot: Snapshot) -> Problem:
    site, end_s = snapshot.site, float(problem.edges_s[-1])
    if jobs := [job for appliance in site.appliances for job in _jobs(snapshot, appliance, end_s)]:
        problem = replace(problem, jobs=tuple(jobs))
    if not snapshot.temperatures_c:
        return problem
    published_c = snapshot.forecasts.get("outdoor", Slots()).mean_over(problem.edges_s)
    own_c = forecast_outdoor(snapshot.outdoor_c, problem.edges_s)
    outdoor_c = np.where(np.isnan(published_c), own_c, published_c)
    temperatures_c = {
        name: temperature_c
        for name, temperature_c in snapshot.temperatures_c.items()
        if site.thermal_load[name].ambient_c is not None or not np.isnan(outdoor_c).all()
    }
    if temperatures_c and (known := ~np.isnan(outdoor_c)).any():
        outdoor_c = np.interp(problem.hours_ahead, problem.hours_ahead[known], outdoor_c[known])
    return replace(problem, temperatures_c=temperatures_c, outdoor_c=outdoor_c)


def _jobs(snapshot: Snapshot, appliance: Appliance, end_s: float) -> list[Job]:
    """The open job, then the timetable's. One that is due beyond the horizon can wait."""
    now_s, job, jobs = snapshot.now_s, snapshot.jobs.get(appliance.id), []
    free_s = now_s
    if job and is_open(job):
        left_seconds = min(job.left_seconds, end_s - now_s)
        is_fixed = job.has_begun and not appliance.interruptible
        free_s = max(now_s + left_seconds, now_s if is_fixed else job.due_s)
        jobs.append(Job(job.appliance, now_s, free_s, left_seconds, job.has_begun))
    coming = timetabled_jobs(appliance, snapshot.site.zone, now_s, end_s)
    jobs += (job for job in coming if job.release_s > now_s and job.release_s >= free_s)
    return [job for job in jobs if job.due_s <= end_s]
