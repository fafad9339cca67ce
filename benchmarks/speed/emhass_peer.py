"""Solves the case on standard input with EMHASS, where a car is a deferrable load."""

import json
import logging
import resource
import sys
import time
from importlib.resources import files
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from emhass.optimization import Optimization

W = 1000


def configuration(case):
    config = json.loads((files("emhass") / "data" / "config_defaults.json").read_text())
    cars, battery = case["cars"], case["battery"]
    per_load = config["nominal_power_of_deferrable_loads"]
    for key, default in config.items():
        is_per_load = "deferrable" in key or key.startswith("def_") or key == "is_electric_load"
        if is_per_load and isinstance(default, list) and len(default) == len(per_load):
            config[key] = [default[0]] * len(cars)
    return config | {
        "optimization_time_step": pd.Timedelta(hours=case["step_h"]),
        "delta_forecast_daily": pd.Timedelta(days=1),
        "time_zone": ZoneInfo("UTC"),
        "num_threads": 1,
        "number_of_deferrable_loads": len(cars),
        "nominal_power_of_deferrable_loads": [W * car["max_kw"] for car in cars],
        "minimum_power_of_deferrable_loads": [W * car["min_kw"] for car in cars],
        "operating_hours_of_each_deferrable_load": [c["need_kwh"] / c["max_kw"] for c in cars],
        "start_timesteps_of_each_deferrable_load": [car["first"] for car in cars],
        "end_timesteps_of_each_deferrable_load": [car["stop"] for car in cars],
        "treat_deferrable_load_as_semi_cont": [False] * len(cars),
        "set_nodischarge_to_grid": False,
        "compute_curtailment": True,
        "set_use_pv": True,
        "set_use_battery": True,
        "maximum_power_from_grid": W * case["import_kw"],
        "maximum_power_to_grid": W * case["export_kw"],
        "battery_nominal_energy_capacity": W * battery["capacity_kwh"],
        "battery_charge_power_max": W * battery["max_charge_kw"],
        # EMHASS limits discharge before losses, and Wattward after them.
        "battery_discharge_power_max": W
        * battery["max_discharge_kw"]
        / battery["discharge_efficiency"],
        "battery_charge_efficiency": battery["charge_efficiency"],
        "battery_discharge_efficiency": battery["discharge_efficiency"],
        "battery_minimum_state_of_charge": battery["min_soc_pct"] / 100,
        "battery_maximum_state_of_charge": battery["max_soc_pct"] / 100,
        "weight_battery_discharge": battery["wear_cost_per_kwh"],
    }


def solve(optimizer, case, load_factor):
    load_kw, pv_kw, buy, sell = (np.array(case[k]) for k in ("load_kw", "pv_kw", "buy", "sell"))
    step = pd.Timedelta(hours=case["step_h"])
    times = pd.date_range("2024-01-01", periods=len(buy), freq=step, tz="UTC")
    prices = pd.DataFrame({"unit_load_cost": buy, "unit_prod_price": sell}, index=times)
    soc = case["battery"]["initial_soc_pct"] / 100
    result = optimizer.perform_optimization(
        prices, W * pv_kw, W * load_factor * load_kw, buy, sell, soc_init=soc, soc_final=soc
    )
    if "P_grid" not in result or "Relaxed" in result["optim_status"].iloc[0]:
        return None  # its fallback drops the minimum power, which is another problem
    grid_kw, given_kw = result["P_grid"].to_numpy() / W, result["P_batt"].clip(lower=0).sum() / W
    energy = grid_kw.clip(min=0) @ buy + grid_kw.clip(max=0) @ sell
    return case["step_h"] * (energy + given_kw * case["battery"]["wear_cost_per_kwh"])


def main(runs):
    case, first_s, again_s = json.load(sys.stdin), [], []
    log = logging.getLogger("emhass")
    log.setLevel(logging.ERROR)
    while len(first_s) < runs and sum(first_s) < 20:
        config = configuration(case)
        began_s = time.perf_counter()
        optimizer = Optimization(
            *(config, config, config, "unit_load_cost", "unit_prod_price", "profit", {}, log),
            num_timesteps=len(case["buy"]),
        )
        cost = solve(optimizer, case, 1.0)
        first_s.append(time.perf_counter() - began_s)
        began_s = time.perf_counter()
        solve(optimizer, case, 1.02)
        again_s.append(time.perf_counter() - began_s)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps({"cost": cost, "first_s": first_s, "again_s": again_s, "peak_mb": peak_mb}))


if __name__ == "__main__":
    main(int(sys.argv[1]))
