"""A driver who states nothing, and has so far always stayed the night."""

import pytest

from rig import HOUR, START, Rig, charger, make_site
from wattward.forecast.history import PastStay


@pytest.mark.parametrize(("later_price", "starts_now"), [(0.198, True), (0.1, False)])
def test_a_car_waits_for_a_cheaper_hour_but_not_for_a_trifle(later_price, starts_now):
    rig = Rig(make_site(chargers=[charger()]))
    arrivals_s = [START - 24 * HOUR * days for days in range(400, 0, -1)]
    stays = [PastStay("car", s, s + 14 * HOUR, 10) for s in arrivals_s]
    rig.state.history = rig.state.history.with_stays(stays)
    rig.prices([0.2] * 10 + [later_price, 0.2])
    rig.plug()
    assert (rig.replan().power_kw["car"][0] > 0) == starts_now
