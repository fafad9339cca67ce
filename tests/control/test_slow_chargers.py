"""Chargers that report less often than the meter."""

from rig import HOUR, START, charger, make_site
from wattward.control.controller import Controller
from wattward.control.events import ChargerReading, MeterReading, Request
from wattward.control.outlook import plan_from


def test_a_load_step_is_cut_once_and_by_no_more_than_it_needs():
    offers_kw = {f"c{n}": 0.0 for n in range(10)}
    controller = Controller(make_site(50, chargers=[charger(c, min_kw=1.4) for c in offers_kw]))
    for name in offers_kw:
        controller.handle(Request(name, START + 4 * HOUR, 40), START)
    grid_kw = []
    for tenth in range(900):
        now_s, load_kw = START + tenth / 10, 25 * (300 <= tenth < 600)
        if tenth % 5 == 1:
            name = f"c{tenth // 5 % 10}"
            controller.handle(ChargerReading(name, True, offers_kw[name]), now_s)
        if is_urgent := tenth % 10 == 3:
            meter = MeterReading("grid", load_kw + sum(offers_kw.values()))
            controller.handle(meter, now_s)
            is_urgent = controller.is_urgent(meter, now_s)
        if tenth == 100:
            controller.adopt(plan_from(controller.snapshot(now_s)))
        if is_urgent or tenth % 10 == 0:
            offers_kw |= {s.device: s.power_kw for s in controller.tick(now_s, is_urgent).due}
        grid_kw.append(round(load_kw + sum(offers_kw.values()), 2))
    assert set(grid_kw[303:600]) == {50}
    assert max(grid_kw[600:]) == grid_kw[-1] == 50
