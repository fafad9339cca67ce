"""DC buses in the fast loop. The guard keeps converters' ratings; this saves what they strand."""

from wattward.control.cars import CarClaim
from wattward.control.dispatch import BatteryClaim
from wattward.control.guard import Claim
from wattward.control.view import View

_CURTAILED_KW = 0.01


def store_stranded_power(
    view: View, sources: list[Claim], cars: list[CarClaim], batteries: list[BatteryClaim]
) -> None:
    """Batteries take what their converter cannot carry, unless the plan lets it go."""
    curtailed_kw = view.plan.curtailed_kw if view.plan else {}
    for converter in view.site.converters:
        bus = view.site.bus[converter.id]
        if sum(curtailed_kw[n][view.step] for n in bus if n in curtailed_kw) > _CURTAILED_KW:
            continue
        drawn_kw = sum(claim.power_kw for claim in (*sources, *batteries) if claim.device in bus)
        drawn_kw += sum(car.expected_kw for car in cars if car.device in bus)
        stranded_kw = -drawn_kw - converter.out_of_bus_kw
        for claim in batteries:
            if claim.device in bus and not claim.fixed and stranded_kw > 0:
                more_kw = min(stranded_kw, claim.most_in_kw - claim.power_kw)
                claim.power_kw += more_kw
                claim.reason = f"taking what {converter.id} cannot carry"
                stranded_kw -= more_kw
