"""PV's claims, and the cap that curtailable PV is sent."""

import math

from wattward.control.guard import Claim
from wattward.control.view import View

_PROBE_SHARE = 0.1  # of its peak: PV at its cap is assumed to have this much more


def pv_claims(view: View) -> list[Claim]:
    claims = []
    for pv in view.site.renewable.values():
        if pv.id not in view.drawn_kw:
            continue
        measured_kw, offer = view.drawn_kw[pv.id], view.state.offer(pv.id)
        available_kw = view.available_kw(pv.id)
        if available_kw is None:
            available_kw = min(pv.peak_kw, _PROBE_SHARE * pv.peak_kw - measured_kw)
        fixed = not pv.curtailable or offer.ignored_since_s is not None
        power_kw = measured_kw if fixed else -available_kw
        offered_kw = max(power_kw, offer.power_kw)
        loading = view.loading(pv.id)
        claims.append(Claim(pv.id, loading, power_kw, "free", measured_kw, offered_kw, fixed=fixed))
    return claims


def paying_output_kw(view: View, use_kw: float) -> float:
    """How much PV pays, given the site's own use. At negative prices that is less than all."""
    plan, step = view.plan, view.step
    if plan is None or plan.sell[step] >= 0:
        return math.inf
    bought_kw = max(0.0, float(plan.grid_kw[step])) if plan.buy[step] < 0 else 0.0
    return max(0.0, use_kw - bought_kw)


def curtail(claims: list[Claim], paying_kw: float) -> None:
    paying_kw += sum(claim.power_kw for claim in claims if claim.fixed)
    for claim in claims:
        if not claim.fixed:
            if -claim.power_kw > paying_kw:
                claim.power_kw, claim.reason = -max(0.0, paying_kw), "curtailed: negative price"
            paying_kw += claim.power_kw


def lift_caps(
    view: View, claims: list[Claim], others: list[Claim], left: list[float], paying_kw: float
) -> None:
    """PV that is not held gets the room that is left, so that it can rise with the sun.

    Discharging devices do not count against that room: they yield in the next cycle.
    """
    if not claims:
        return
    left = list(left)
    for other in others:
        for row, share in other.loading:
            if other.power_kw < 0 and share < 0 and not other.fixed:
                left[row] += share * other.power_kw
    spare_kw = paying_kw + sum(claim.power_kw for claim in claims)
    for claim in claims:
        pv = view.site.renewable[claim.device]
        if claim.fixed and pv.curtailable:
            claim.power_kw = claim.offered_kw = view.state.offer(pv.id).power_kw
        if claim.fixed or claim.reason != "free":
            continue
        rooms_kw = [left[row] / -share for row, share in claim.loading if share < 0]
        more_kw = max(0.0, min(pv.peak_kw + claim.power_kw, spare_kw, *rooms_kw))
        claim.power_kw = -min(pv.peak_kw, more_kw - claim.power_kw)
        spare_kw -= more_kw
        for row, share in claim.loading:
            left[row] += min(0.0, share) * more_kw
