"""Javor, Krstić and Raičević: five fleets on three-state chargers, with PV or with wind."""

from datetime import datetime

import numpy as np

from study.common import bump, edited, planned, print_table, study_case, sun, variant, write_series
from wattward_sim.immediate import charge_immediately
from wattward_sim.window import Window

FLEETS = (
    ("5 × 30 kWh", [30] * 5, 3.3),
    ("3 × 50 kWh", [50] * 3, 3.3),
    ("30 + 2 × 60 kWh", [30, 60, 60], 3.3),
    ("5 × 30 kWh", [30] * 5, 9.9),
    ("30 + 2 × 60 kWh", [30, 60, 60], 9.9),
)


def generate():
    random, hour = np.random.default_rng(5), np.arange(24) + 0.5
    start_s = datetime.fromisoformat("2020-07-06T00:00+02:00").timestamp()
    price = 0.028 + 0.018 * bump(hour, 10, 3) + 0.028 * bump(hour, 20, 2)
    columns = {
        "load_kw": (35 + 45 * bump(hour, 12, 4)) * random.normal(1, 0.03, 24),
        "pv_kw": 33 * 0.55 * sun(hour),
        "wind_kw": 33 * random.normal(0.28, 0.04, 24),
        "buy_price": price * random.normal(1, 0.04, 24),
    }
    write_series("fleet", start_s + 3600 * np.arange(24), columns)


def with_fleet(case, capacities_kwh, power_kw):
    charger = case.site.chargers[0]
    ratings = dict.fromkeys(("min_kw", "max_kw", "max_discharge_kw"), power_kw)

    def car(number, kwh):
        trip = edited(charger.vehicle.trips[0], energy_kwh=0.33 * kwh)
        vehicle = edited(charger.vehicle, capacity_kwh=kwh, trips=[trip])
        return edited(charger, id=f"car-{number}", vehicle=vehicle, **ratings)

    return variant(case, chargers=[car(n, kwh) for n, kwh in enumerate(capacities_kwh, 1)])


def row(case, label, capacities_kwh, power_kw):
    fleet = with_fleet(case, capacities_kwh, power_kw)
    sunny, windy = variant(fleet, wind=[]), variant(fleet, pv=[])
    at_once = charge_immediately(sunny, Window.of(sunny)).bill.total
    pv, wind = (planned(each, exact=True, gap=1e-4) for each in (sunny, windy))
    bills = pv.outcome.bill.total, wind.outcome.bill.total
    saved = f"{1 - bills[1] / bills[0]:.1%}"
    return label, f"{power_kw} kW", at_once, *bills, saved, max(pv.seconds, wind.seconds)


def run():
    case = study_case("fleet")
    headings = ("Fleet", "Chargers", "Immediate, PV", "PV", "Wind", "Wind saves", "Seconds")
    print_table("Fleet: the day's bill", headings, (row(case, *fleet) for fleet in FLEETS))
