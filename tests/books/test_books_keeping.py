"""The books through their edge and a real file. Steps are quarter hours unless said otherwise."""

import csv
import io
import resource
import shutil
import sqlite3
from contextlib import closing

import pytest
import typer
from typer.testing import CliRunner

from books.bookkeeping import CALM, SLOW, Port, car, kept, overview
from rig import HOUR, START, at, battery, charger, make_site, roof
from support.processes import eventually
from wattward.books import file
from wattward.books.keeper import Books
from wattward.cli.billing import billing
from wattward.cli.learn import forget
from wattward.errors import InputError
from wattward.forecast.history import PastStay
from wattward.store.keeper import open_keeper

TARIFF = {"buy_price": 0.30, "sell_price": 0.10}


def site_with(**sections):
    given = {"tariff": TARIFF, "chargers": [charger(), charger("other")], "control": SLOW}
    return make_site(**given | sections)


SITE = site_with()


def charging(steps, start_s=START, site=SITE, driver=None, load_kw=0.0, since_s=None):
    """A car that takes 8 kW, which is 2 kWh a step."""
    arrival_s = start_s if since_s is None else since_s
    return [
        overview(site, start_s + 900 * k, load_kw, {"car": 8}, cars={"car": visit})
        for k in steps
        for visit in [car(arrival_s, 2.0 * k, driver=driver)]
    ]


def rows(books, month="2027-01", by="stay"):
    return list(csv.DictReader(io.StringIO(books.billing_csv(month, by))))


def cells(books, column, **keys):
    return [row[column] for row in rows(books, **keys)]


def test_counters_quarters_and_bill_follow_the_meter(tmp_path):
    tariff = TARIFF | {"peak_price_per_kw": 10}
    site = site_with(tariff=tariff, pv=[roof()], batteries=[battery()])
    steps = [(0, 8, 0, 0), (450, 0, 6, 2), (900, 3, 0, -1), (1800, 0, 0, 0)]
    books = kept(
        tmp_path,
        [
            overview(site, START + s, load, {"roof": sun, "battery": kw}, soc_pct={"battery": 40})
            for s, load, sun, kw in steps
        ],
    )
    totals, (first, second) = books.totals(), books.recent()
    assert (first.import_kwh, first.export_kwh, first.pv_kwh) == pytest.approx((1, 0.5, 0.75))
    assert (second.load_kwh, second.buy, second.soc_pct) == pytest.approx((0.75, 0.3, 40))
    assert (totals.import_kwh, totals.export_kwh) == pytest.approx((1.5, 0.5))
    assert totals.supplied_kwh == pytest.approx({"roof": 0.75, "battery": 0.25})
    assert totals.drawn_kwh["battery"] == pytest.approx(0.25)
    assert totals.bill.total == pytest.approx(1.5 * 0.3 - 0.5 * 0.1 + 4 * 10)


def test_a_car_pays_for_the_mix_and_is_credited_for_what_it_gives(tmp_path):
    site = site_with(pv=[roof()], batteries=[battery(wear_cost_per_kwh=0.05)])
    steps = [  # load, powers, charged and discharged so far
        (0, {"roof": 4, "battery": 4}, 0, 0),  # the battery fills at the sell price
        (0, {"roof": 4, "car": 8}, 0, 0),  # half sun and half grid: 2 kWh at 0.20
        (0, {"battery": -4, "car": 4}, 2, 0),  # 1 kWh at 0.10 and wear
        (6, {"car": -4}, 3, 0),  # 1 kWh that spares the grid
        (0, {}, 3, 1),
    ]
    books = kept(
        tmp_path,
        [
            overview(site, START + 900 * k, load, kw, cars={"car": car(START, *kwh)})
            for k, (load, kw, *kwh) in enumerate(steps)
        ],
    )
    (row,) = rows(books)
    assert (row["energy_cost"], row["credit"], row["total"]) == ("0.55", "0.30", "0.25")
    assert (books.stay_cost("car"), books.stay_cost("other")) == (pytest.approx(0.25), None)


def test_cars_bear_their_share_of_the_peak(tmp_path):
    site = site_with(tariff=TARIFF | {"peak_price_per_kw": 5})
    books = kept(tmp_path, charging(range(3), site=site, load_kw=2))
    assert cells(books, "peak_cost") == ["40.00"]
    assert books.stay_cost("car") == pytest.approx(40 + 4 * 0.3)


def test_a_stay_is_split_at_local_midnight_and_ends_with_its_last_reading(tmp_path):
    site, start_s = site_with(timezone="Europe/Berlin"), at("2027-01-31T23:30+01:00")
    past = PastStay("car", start_s, start_s + 4000, energy_kwh=8.25)
    gone = overview(site, start_s + 4500, past_stays=(past,))
    books = kept(tmp_path, [*charging(range(5), start_s, site), gone])
    (january,), (february,) = rows(books), rows(books, "2027-02")
    assert (january["charged_kwh"], january["departure"]) == ("4.000", "")
    assert (february["charged_kwh"], february["arrival"]) == ("4.250", "2027-01-31T23:30:00+01:00")
    assert books.totals().drawn_kwh["car"] == pytest.approx(8.25)
    assert books.months() == ["2027-01", "2027-02"]


def test_a_thousand_rows_add_up_to_the_metered_energy(tmp_path):
    site = site_with(chargers=[charger(f"bay{k}") for k in range(1000)], import_kw=5000)
    overviews = [
        overview(
            site,
            START + 900 * step,
            power_kw=dict.fromkeys(site.charger, 4 / 3),
            cars={
                name: car(START, step / 3, driver=f"tag{k % 7}" if k > 1 else None)
                for k, name in enumerate(site.charger)
            },
        )
        for step in range(2)
    ]
    books = kept(tmp_path, overviews)
    for by, count in (("stay", 1000), ("driver", 7 + 2)):
        assert len(rows(books, by=by)) == count
        assert sum(map(float, cells(books, "charged_kwh", by=by))) == pytest.approx(333.333)
        assert sum(map(float, cells(books, "total", by=by))) == pytest.approx(
            books.totals().bill.total
        )


def test_a_crash_and_a_gap_neither_lose_nor_double_a_cars_energy(tmp_path):
    (live := tmp_path / "live").mkdir()
    books = Books(SITE, Port(live))
    books.start()
    for seen in charging(range(3)):
        books.observe(seen, CALM)
    eventually(lambda: books.totals() and books.totals().import_kwh == 4)
    shutil.copy(live / "books.db", tmp_path)  # as kill -9 would leave it
    books.close()

    behind = overview(SITE, START + HOUR, cars={"car": car(START, 3.8)})
    after = kept(tmp_path, [behind, *charging([20, 21])])
    assert cells(after, "charged_kwh") == ["42.000"]
    assert (after.totals().import_kwh, after.totals().bill.peak_kw) == pytest.approx((6, 8))


@pytest.mark.parametrize("jump_s", [-HOUR / 2, 5 * HOUR])
def test_a_clock_jump_makes_no_peak_and_no_second_stay(tmp_path, jump_s):
    books = kept(tmp_path, [*charging(range(3)), *charging(range(2, 5), START + jump_s)])
    bill = books.totals().bill
    assert (bill.import_kwh, bill.energy_cost, bill.peak_kw) == pytest.approx((8, 2.4, 8))
    assert cells(books, "charged_kwh") == ["8.000"]


def test_a_car_that_is_swapped_unseen_gets_a_stay_of_its_own(tmp_path):
    books = kept(tmp_path, [*charging(range(4)), *charging(range(2), START + HOUR)])
    assert cells(books, "charged_kwh") == ["6.000", "2.000"]


def test_energy_with_no_price_is_said_to_be_missing_from_the_bill(tmp_path):
    totals = kept(tmp_path, charging(range(2), site=site_with(tariff={}))).totals()
    assert (totals.unpriced_kwh, totals.bill.total) == (2, 0)


def test_a_corrupt_file_is_set_aside_and_a_newer_one_left_alone(tmp_path):
    path, port = tmp_path / "books.db", Port(tmp_path)
    path.write_bytes(b"ruined" * 1000)
    assert cells(kept(tmp_path, charging(range(2)), port), "charged_kwh") == ["2.000"]
    assert "corrupt" in port.faults[0]
    assert [aside.read_bytes()[:6] for aside in tmp_path.glob("*.corrupt-*")] == [b"ruined"]

    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 99")
    before = path.read_bytes()
    assert kept(tmp_path, charging(range(2)), port).totals() is None
    assert "Upgrade Wattward" in port.faults[-1]
    assert path.read_bytes() == before


def test_a_full_disk_is_a_fault_that_clears_with_nothing_lost(tmp_path):
    books = Books(SITE, port := Port(tmp_path))
    first, second, third = charging(range(3))
    books.start()
    books.observe(first, CALM)
    eventually(books.totals)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        books.observe(second, CALM)
        eventually(lambda: port.faults)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    books.observe(third, CALM)
    books.close()
    assert ("cannot be kept" in port.faults[0], port.faults[1:]) == (True, [None])
    assert books.totals().bill.import_kwh == 4


def test_the_oldest_months_go_once_the_books_are_full(tmp_path, monkeypatch):
    monkeypatch.setattr(file, "KEPT_QUARTERS", 3)
    for month in ("01", "02", "03"):
        start_s = at(f"2027-{month}-10T00:00")
        gone = overview(SITE, start_s + 1000)
        books = kept(tmp_path, [*charging(range(2), start_s), gone])
    books = kept(tmp_path, [gone])
    assert books.months() == ["2027-03"]
    assert books.totals().drawn_kwh["car"] == 6


def test_the_command_prints_names_as_text_until_they_are_forgotten(tmp_path):
    name = '=HYPERLINK("x"),y'
    kept(
        tmp_path, [*charging(range(3), driver=name), *charging(range(2), START + HOUR, driver=name)]
    )
    with open_keeper(tmp_path) as keeper:
        keeper.save(keeper.stored.state, START, 0.0, everything=True)
    app = typer.Typer()
    app.command()(billing)

    def printed(*flags, folder=tmp_path):
        result = CliRunner().invoke(app, [str(folder), *flags], catch_exceptions=False)
        return list(csv.reader(io.StringIO(result.stdout)))[1:]

    by_driver = "--month", "2027-01", "--by", "driver"
    assert [row[1:5] for row in printed(*by_driver)] == [[f"'{name}", "", "2", "6.000"]]
    assert len(printed()) == 2
    with pytest.raises(InputError, match="from 2027-01 to 2027-01"):
        printed("--month", "January")
    with pytest.raises(InputError, match="holds no books"):
        printed(folder=tmp_path / "elsewhere")

    forget(name, tmp_path)
    assert [row[1:5] for row in printed(*by_driver)] == [["", "car", "2", "6.000"]]
    assert b"HYPERLINK" not in (tmp_path / "books.db").read_bytes()
