"""Who may feed whom: the devices' switches, and the operator's limit on controllable devices."""

from dataclasses import replace

import numpy as np

from wattward.planning.assets.batteries import Batteries
from wattward.planning.assets.cars import Cars
from wattward.planning.assets.grid import Grid
from wattward.planning.assets.load import UNUSUAL
from wattward.planning.model import Expression, Flow, Model, NotBoth
from wattward.series.slots import Floats


def add_routing(model: Model, grid: Grid, batteries: Batteries | None, cars: Cars | None) -> None:
    problem = model.problem
    surplus_kw = sum(problem.available_kw.values()) - problem.load_kw
    if batteries:
        _add_switches(model, grid, batteries, cars, surplus_kw)
    if cars and (flow := cars.discharging):
        barred = np.array([not problem.site.charger[name].export_to_grid for name in flow.ids])
        if barred.any():
            own_use = replace(flow, factor=-flow.factor * barred[flow.device])
            _forbid_export(model, grid, own_use, (-surplus_kw).clip(min=0))
    controllable = [f for f in model.flows if f.ids[0] not in {*problem.site.sources, UNUSUAL}]
    if problem.max_controllable_kw is not None and controllable:
        # Only what they take from the grid counts: a surplus comes on top.
        allowed_kw = np.minimum(problem.max_controllable_kw + surplus_kw.clip(min=0), 1e7)
        over_kw = model.variable("controllable_over_kw", problem.steps)
        model.require("controllable devices", model.total_kw(controllable) - over_kw <= allowed_kw)
        model.prefer_less("overload", over_kw, problem.hours * problem.overload_price)


def _add_switches(
    model: Model, grid: Grid, batteries: Batteries, cars: Cars | None, surplus_kw: Floats
) -> None:
    """Each rule is exact; the constraint beside it keeps the relaxation close to it."""
    step, deficit_kw = batteries.charging.step, (-surplus_kw).clip(min=0)

    def without(switch: str, flow: Flow) -> Flow | None:
        off = batteries.each(switch) == 0
        return replace(flow, factor=off.astype(float)) if off.any() else None

    if flow := without("charge_from_grid", batteries.charging):
        entry = np.flatnonzero(flow.factor)
        model.require("charge from surplus", model.total_kw([flow]) <= surplus_kw.clip(min=0))
        model.rules.append(NotBoth(flow.variable, grid.import_kw, entry, step[entry]))
    if flow := without("export_to_grid", batteries.discharging):
        _forbid_export(model, grid, flow, deficit_kw)
    if (flow := without("feed_cars", batteries.discharging)) and (cars or model.problem.arrivals):
        model.require("not into cars", model.total_kw([flow]) <= deficit_kw + grid.export_kw)


def _forbid_export(model: Model, grid: Grid, flow: Flow, deficit_kw: Floats) -> None:
    """`flow` counts what the barred devices give as positive."""
    entry = np.flatnonzero(flow.factor)
    model.require("discharge for own use", model.total_kw([flow]) <= deficit_kw + _use(model))
    model.rules.append(NotBoth(flow.variable, grid.export_kw, entry, flow.step[entry]))


def _use(model: Model) -> Expression:
    """What all devices draw, before any supply."""
    devices = (flow for flow in model.flows if flow.ids[0] != UNUSUAL)
    return model.total_kw([flow for flow in devices if flow.factor.max(initial=0) > 0])
