"""Foroozandeh et al. 2022: 15 flats and their cars for a year, with V2G and with a battery."""

from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from study.common import bump, edited, planned, print_table, study_case, sun, variant, write_series

START_S = datetime(2019, 1, 1, tzinfo=UTC).timestamp()
MONTHS = [str(month) + "-01" for month in np.arange("2019-01", "2020-02", dtype="datetime64[M]")]
KEPT = slice(96 * 154, 96 * 161)  # the week of June that the case folder holds


def year():
    random, hour = np.random.default_rng(1), (np.arange(365 * 96) + 0.5) / 4
    summer = -np.cos(2 * np.pi * (hour / 24 + 10) / 365)
    load_kw = (4 + 3 * bump(hour, 8, 1.5) + 9 * bump(hour, 20, 2)) * (1 - 0.15 * summer)
    clearness = np.repeat(random.beta(4, 1.5, 365), 96)
    columns = {
        "load_kw": load_kw * random.lognormal(0, 0.12, len(hour)),
        "pv_kw": 30 * (0.7 + 0.2 * summer) * clearness * sun(hour, 12 + 3 * summer),
    }
    return START_S + 900 * np.arange(len(hour) + 1), columns


def generate():
    edges_s, columns = year()
    write_series("building", edges_s[KEPT], {name: kw[KEPT] for name, kw in columns.items()})


def scenarios(case):
    one_way = [edited(charger, max_discharge_kw=0) for charger in case.site.chargers]
    return {
        "Scheduled charging": variant(case, chargers=one_way, batteries=[]),
        "With V2G": variant(case, batteries=[]),
        "With V2G and the battery": case,
    }


def with_battery(case, capacity_kwh, hours):
    power_kw = capacity_kwh / hours
    size = {"max_charge_kw": power_kw, "max_discharge_kw": 0.9 * power_kw}
    battery = edited(case.site.batteries[0], capacity_kwh=capacity_kwh, **size)
    return variant(case, batteries=[battery])


def run():
    week = study_case("building")
    edges_s, columns = year()
    cases = scenarios(replace(week, edges_s=edges_s, columns=columns))
    results = [[planned(case, *month) for month in pairwise(MONTHS)] for case in cases.values()]
    bills = np.array([[month.outcome.bill.total for month in months] for months in results])
    rows = [[start[:7], *month] for start, month in zip(MONTHS, bills.T.tolist(), strict=False)]
    totals = bills.sum(axis=1)
    rows += [["Year", *totals.tolist()], ["Saved", *(f"{1 - t / totals[0]:.1%}" for t in totals)]]
    rows.append(["Seconds", *(sum(month.seconds for month in months) for months in results)])
    print_table("Building: the bill by month", ["Month", *cases], rows)

    hours = (1, 3, 6, 8)
    rows = (
        [f"{kwh} kWh", *(planned(with_battery(week, kwh, h)).outcome.bill.total for h in hours)]
        for kwh in (10, 25, 40, 55, 70, 100)
    )
    print_table("Building: a June week's bill", ["Battery", *(f"{h} h" for h in hours)], rows)
