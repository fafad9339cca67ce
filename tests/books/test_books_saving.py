"""The live estimate of the saving, against the simulators' own baseline."""

import numpy as np
import pytest

from books.bookkeeping import SLOW, car, kept, overview
from rig import HOUR, START, Rig, battery, charger, make_site, roof, slots
from support import studies
from wattward.books.accountant import Accountant
from wattward.books.month import MonthBook
from wattward.books.records import Month, Running
from wattward.books.saving import saving
from wattward.series.case import Stay
from wattward.tariff.prices import Published
from wattward_sim.immediate import charge_immediately
from wattward_sim.window import Window


def book_of(overviews):
    accountant = Accountant(Running())
    for seen in overviews:
        accountant.take(seen)
    lines = [*accountant.batch.lines, *(stay.line for stay in accountant.running.stays.values())]
    quarters = list(accountant.batch.quarters.values())
    return MonthBook(seen.site, Month.at(seen.now_s, seen.site.zone), quarters, lines)


def office(seed, days=4):
    random, hour = np.random.default_rng(seed), np.arange(96 * days) / 4 % 24
    buy = 0.25 + 0.1 * np.cos((hour - 8) * np.pi / 6) + 0.01 * random.normal(size=len(hour))
    sun = (25 * np.cos((hour - 12.5) * np.pi / 10)).clip(min=0) * (abs(hour - 12.5) < 5)
    columns = {
        "load_kw": 4 + 8 * (abs(hour - 13) < 5) + random.uniform(0, 2, len(hour)),
        "pv_kw": sun * np.repeat(random.uniform(0.3, 1, days), 96),
        "sell_price": 0.07,
    }
    stays = [
        Stay(f"bay{bay}", arrival_s, arrival_s + 8 * HOUR, random.uniform(8, 25))
        for day in range(days)
        for bay in range(4)
        for arrival_s in [studies.START + HOUR * (24 * day + 7) + 900 * int(random.integers(8))]
    ]
    return studies.case_of(
        buy,
        columns,
        stays,
        step_s=900,
        import_kw=35,
        tariff={"peak_price_per_kw": 2},
        control=SLOW,
        pv=[roof(peak_kw=25)],
        batteries=[battery(capacity_kwh=20, charge_efficiency=0.95, discharge_efficiency=0.95)],
        chargers=[charger(f"bay{bay}") for bay in range(4)],
    )


def replayed(case, outcome):
    """What the daemon would have observed of a schedule."""
    site, trace, edges_s = case.site, outcome.trace, case.edges_s
    prices = Published(case.series("buy_price"), case.series("sell_price"))
    drawn_kwh = trace.of("battery") / 4
    gained_kwh = np.where(drawn_kwh > 0, drawn_kwh * 0.95, drawn_kwh / 0.95)
    soc_pct = 50 + np.append(0, gained_kwh.cumsum()) * 100 / 20
    for k, now_s in enumerate(edges_s.tolist()):
        step = min(k, len(edges_s) - 2)
        cars = {
            stay.charger: car(stay.arrival_s, float(trace.of(stay.charger)[first:k].sum()) / 4)
            for stay in case.stays
            if stay.arrival_s <= now_s <= stay.departure_s
            for first in [edges_s.searchsorted(stay.arrival_s)]
        }
        power_kw = {name: float(trace.of(name)[step]) for name in site.device}
        known = {"cars": cars, "prices": prices, "soc_pct": {"battery": float(soc_pct[k])}}
        yield overview(site, now_s, float(trace.window.load_kw[step]), power_kw, **known)


@pytest.mark.parametrize("seed", range(3))
def test_the_estimate_is_close_to_the_simulated_baseline(seed):
    case = office(seed)
    smart, immediate = studies.planned(case), charge_immediately(case, Window.of(case))
    book = book_of(replayed(case, smart))
    assert book.bill.total == pytest.approx(smart.bill.total)
    true_saving = immediate.bill.total - smart.bill.total
    true_saving += (smart.stored_kwh - immediate.stored_kwh) * case.columns["buy_price"].mean()
    print(f"estimated {saving(book):.2f}, simulated {true_saving:.2f}")
    assert true_saving > 20
    assert saving(book) == pytest.approx(true_saving, rel=0.03)
    assert saving(book_of(replayed(case, immediate))) == pytest.approx(0, abs=0.01 * true_saving)


def hour_of(buy, load_kw, power_kw, soc_pct=50.0):
    """The saving after each quarter hour, with the same powers throughout."""
    site = make_site(
        control=SLOW, pv=[roof()], batteries=[battery()], chargers=[charger(max_discharge_kw=10)]
    )
    prices = Published(slots(START, [buy] * 4, 900), slots(START, [0.08] * 4, 900))
    car_kw, battery_kw = power_kw.get("car", 0), power_kw.get("battery", 0)
    overviews = [
        overview(
            site,
            START + 900 * k,
            load_kw,
            power_kw,
            prices=prices,
            soc_pct={"battery": soc_pct + 2.5 * battery_kw * k},
            cars={"car": car(START, max(0, car_kw) * k / 4, max(0, -car_kw) * k / 4)},
        )
        for k in range(5)
    ]
    return [saving(book_of(overviews[:count])) for count in range(2, 6)]


@pytest.mark.parametrize(
    ("load_kw", "power_kw", "soc_pct"),
    [
        pytest.param(0, {}, 0, id="a car waits"),
        pytest.param(2, {"car": 3}, 0, id="a car is slow"),
        pytest.param(5, {"car": -4}, 0, id="a car has lent energy"),
        pytest.param(0, {"battery": 4}, 50, id="a battery has bought ahead"),
        pytest.param(3, {}, 50, id="a battery holds back"),
        pytest.param(0, {"roof": 4}, 50, id="a battery lets the sun pass"),
        pytest.param(0, {"battery": -4}, 50, id="a battery has sold ahead"),
    ],
)
def test_being_ahead_or_behind_is_no_saving(load_kw, power_kw, soc_pct):
    assert hour_of(0.3, load_kw, power_kw, soc_pct) == pytest.approx([0] * 4, abs=1e-9)


def test_the_real_controller_is_seen_to_save_by_waiting(tmp_path):
    rig = Rig(make_site(chargers=[charger()]), tick_s=300)
    rig.prices([0.4, 0.4, 0.1, 0.4])
    rig.plug(kwh=11, hours=4, max_energy_kwh=11)
    books = kept(tmp_path, rig.run(4 * HOUR, rig.controller.overview))
    assert books.totals().drawn_kwh["car"] == pytest.approx(rig.cars["car"].charged_kwh)
    # Readings trail setpoints by a cycle, which here is a twelfth of the cheap hour.
    assert books.totals().saving == pytest.approx(11 * 0.3, rel=0.1)
