"""Follows each appliance's job. Its progress is state, so it outlasts plans and restarts."""

from dataclasses import replace

from wattward.control.events import ApplianceReading, JobRequest
from wattward.control.state import NEVER, State, Telemetry
from wattward.series.case import Job
from wattward.series.timetable import timetabled_jobs
from wattward.site.loads import Appliance
from wattward.site.model import Site

_RUNNING_SHARE = 0.05  # of its rating; below this it is on standby
_DONE_SECONDS = 0.5


def is_open(job: Job | None) -> bool:
    return job is not None and job.left_seconds > _DONE_SECONDS


def take_request(site: Site, state: State, request: JobRequest, now_s: float) -> None:
    """A job under way keeps its progress, unless the request gives a new length."""
    job, minutes = state.jobs.get(request.device), request.run_minutes
    if job and is_open(job) and minutes is None:
        job = replace(job, due_s=request.finish_by_s)
    else:
        minutes = site.appliance[request.device].run_minutes if minutes is None else minutes
        job = Job(request.device, now_s, request.finish_by_s, 60 * minutes)
    state.jobs[request.device] = job
    state.request_plan("request")


def follow(
    site: Site, state: State, reading: ApplianceReading, before: Telemetry, now_s: float
) -> None:
    """Take in an appliance's reading. `before` holds its values up to now."""
    appliance, earlier = site.appliance[reading.device], state.jobs.get(reading.device)
    job = _progressed(site, appliance, earlier, before, now_s) if earlier else None
    for run in timetabled_jobs(appliance, site.zone, now_s, now_s + 1e-3):
        if job is None or (run.release_s > job.release_s and not (is_open(job) and job.has_begun)):
            job = run
    if job is None:
        return
    if reading.remaining_minutes is not None:
        job = replace(job, left_seconds=60 * reading.remaining_minutes)
    if is_open(job) != is_open(earlier):
        state.request_plan("job ready" if is_open(job) else "job done")
    state.jobs[appliance.id] = job if is_open(job) else replace(job, has_begun=False)


def _progressed(site: Site, appliance: Appliance, job: Job, before: Telemetry, now_s: float) -> Job:
    if not is_open(job) or before.power_s == NEVER:
        return job
    seconds = max(0.0, now_s - max(before.power_s, job.release_s))
    # One that cannot pause runs on through its quiet phases, and while nobody is listening.
    if appliance.interruptible or not job.has_begun:
        if not seconds or (before.power_kw or 0.0) < _RUNNING_SHARE * appliance.power_kw:
            return job
        seconds = min(seconds, site.control.stale_after_seconds)
    return replace(job, left_seconds=max(0.0, job.left_seconds - seconds), has_begun=True)
