"""Generators follow the plan, start to spare the grid connection, and take up what is left."""

from wattward.control.guard import Claim
from wattward.control.view import View
from wattward.site.devices import Generator
from wattward.site.wiring import IMPORT

_ZERO_KW = 0.01


def generator_claims(view: View, other_supply_kw: float) -> list[Claim]:
    """The cheapest first. `other_supply_kw` is the most that PV, wind and batteries can give."""
    generators = sorted(view.site.generators, key=lambda generator: generator.fuel_cost_per_kwh)
    claims = [_claim(view, each) for each in generators if each.id in view.drawn_kw]
    lacking_kw = -view.room[IMPORT] - other_supply_kw + sum(claim.power_kw for claim in claims)
    for claim in claims:
        if lacking_kw > _ZERO_KW and not claim.fixed:
            lacking_kw -= _move(view, claim, lacking_kw, f"relieving {view.names[IMPORT]}")
    return claims


def follow_demand(view: View, claims: list[Claim], demand_kw: float) -> None:
    """Running generators neither sell nor leave to buy what the plan did not mean to."""
    planned_kw = (
        float(view.plan.grid_kw[view.step]) if view.plan else view.site.grid.import_limit_kw
    )
    grid_kw = demand_kw + sum(claim.power_kw for claim in claims)
    if planned_kw < -_ZERO_KW:
        return
    error_kw = grid_kw if planned_kw <= _ZERO_KW else min(0.0, grid_kw)
    for claim in claims if error_kw > 0 else reversed(claims):
        if abs(error_kw) > _ZERO_KW and claim.power_kw and not claim.fixed:
            error_kw -= _move(view, claim, error_kw, "following the demand")


def _claim(view: View, generator: Generator) -> Claim:
    offer, control = view.state.offer(generator.id), view.site.control
    output_kw, reason = view.planned_kw(generator.id) or 0.0, "as planned"
    is_on = offer.power_kw < 0
    hold_s = control.min_on_seconds if is_on else control.min_off_seconds
    if is_on != (output_kw > _ZERO_KW) and 0 < view.now_s - offer.switched_s < hold_s:
        output_kw, reason = -offer.power_kw, "keeping its minimum time"
    fixed = offer.ignored_since_s is not None
    wish_kw = -max(output_kw, generator.min_kw) if output_kw > _ZERO_KW else 0.0
    return Claim(
        device=generator.id,
        loading=view.loading(generator.id),
        power_kw=view.drawn_kw[generator.id] if fixed else wish_kw,
        reason=reason if view.plan else "no plan: only to spare the grid connection",
        measured_kw=view.drawn_kw[generator.id],
        offered_kw=offer.power_kw,
        least_kw=generator.min_kw,
        fixed=fixed,
    )


def _move(view: View, claim: Claim, by_kw: float, reason: str) -> float:
    """Change the output within the running range. Returns by how much it rose."""
    most_kw, before_kw = view.site.generator[claim.device].max_kw, -claim.power_kw
    claim.power_kw, claim.reason = -min(most_kw, max(claim.least_kw, before_kw + by_kw)), reason
    return -claim.power_kw - before_kw
