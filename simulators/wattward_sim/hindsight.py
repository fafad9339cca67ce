"""One optimisation over a window, with everything known."""

from collections import Counter

from wattward.planning.known import billed_months, known_car, stay_of, with_fine
from wattward.planning.plan import Plan
from wattward.planning.problem import Problem
from wattward.site.model import Site
from wattward_sim.outcome import Comfort, Outcome, Served
from wattward_sim.trace import Trace
from wattward_sim.window import Window

# Minimum powers in every step cost more than the relaxation shows, so less can be proven.
_GAP = {False: 0.0008, True: 0.0035}  # by `exact`


def hindsight_problem(site: Site, window: Window, exact: bool = False) -> Problem:
    months = billed_months(site, window.start_s, window.end_s)
    return Problem(
        site=site,
        edges_s=window.edges_s,
        load_kw=window.load_kw,
        buy=window.buy,
        sell=window.sell,
        available_kw={name: kw.at(window.edges_s[:-1]) for name, kw in window.available_kw.items()},
        stored_kwh={battery.id: battery.kwh(battery.initial_soc_pct) for battery in site.batteries},
        cars=tuple(known_car(site, stay) for stay in window.stays),
        requests=tuple(window.requests),
        running=dict.fromkeys(site.generator, False),
        temperatures_c={load.id: load.start_c for load in site.thermal_loads},
        outdoor_c=window.outdoor_c.at(window.edges_s[:-1]),
        jobs=tuple(window.jobs),
        peaks=tuple(with_fine(month, site.tariff) for month in months),
        rolling=False,
        exact=exact,
        gap=_GAP[exact],
    )


def outcome_of(site: Site, window: Window, plan: Plan) -> Outcome:
    missed_kwh = {(short.subject, short.time_s): short.amount for short in plan.shortfalls}
    requests = {request.driver: request for request in window.requests}
    stays = window.stays + [stay_of(turn, requests[turn.driver]) for turn in plan.turns]
    served = [Served(s, missed_kwh.get((s.charger, s.departure_s), 0.0)) for s in stays]
    comfort = Comfort(
        bands_c_h={s.subject: s.amount for s in plan.shortfalls if s.subject in site.thermal_load},
        late_jobs=Counter(s.subject for s in plan.shortfalls if s.subject in site.appliance),
    )
    return Outcome.of(Trace(site, window, plan.power_kw), served, comfort, plan.turns)
