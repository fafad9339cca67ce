"""Plotly figures as plain data. A trace's `meta` names its colour in page.css."""

import html
import math
from collections import defaultdict
from typing import Any

import numpy as np

from wattward.series.clock import wall_s
from wattward.series.slots import Floats
from wattward.site.model import Site
from wattward_sim.flows import Flows
from wattward_sim.report.peaks import Quarters
from wattward_sim.report.sheets import HINDSIGHT, IMMEDIATE, Outcomes, subject_of, users_of
from wattward_sim.trace import Trace

Figure = dict[str, Any]

_GROUP_NAMES = {"pv": "PV", "thermal_loads": "Thermal loads"}


def label(text: str) -> str:
    """Plotly reads tags in labels, and shows entities as text."""
    return html.escape(text, quote=False)


def axis(title: str, **more: Any) -> Figure:
    return {"title": {"text": label(title)}, **more}


def months_chart(outcomes: Outcomes) -> Figure:
    data = [
        {
            "type": "bar",
            "x": [month.month for month in outcome.bill.months],
            "y": [round(month.total, 2) for month in outcome.bill.months],
            **_strategy(outcomes, name),
        }
        for name, outcome in outcomes.items()
    ]
    money = subject_of(outcomes).trace.site.currency
    xaxis = {"type": "category", "tickangle": "auto"}
    return {"data": data, "layout": {"xaxis": xaxis, "yaxis": axis(money)}}


def peaks_chart(outcomes: Outcomes) -> Figure:
    data = []
    for name, outcome in outcomes.items():
        days_s, peaks_kw = Quarters.of(outcome.trace).daily_peaks()
        points = {"x": _milliseconds(days_s), "y": _rounded(peaks_kw), "mode": "lines"}
        data.append(points | _strategy(outcomes, name))
    xaxis = {"type": "date", "hoverformat": "%a %Y-%m-%d"}
    return {"data": data, "layout": {"xaxis": xaxis, "yaxis": axis("kW", rangemode="tozero")}}


def flows_chart(flows: Flows) -> Figure:
    """A bar for each user, made of its sources."""
    users = users_of(flows)
    data = [
        {
            "type": "bar",
            "orientation": "h",
            "name": f"from {_group_name(source)}",
            "meta": source,
            "x": [round(row.get(user, 0.0), 1) for user in users],
            "y": [f"to {_group_name(user)} " for user in users],
        }
        for source, row in flows.items()
    ]
    axes = {"xaxis": axis("kWh"), "yaxis": {"autorange": "reversed"}}
    return {"data": data, "layout": {"barmode": "stack", "hovermode": "y unified", **axes}}


def timeline(outcomes: Outcomes) -> Figure:
    """Figures with a value for each step. The page draws only the days that are asked for."""
    trace = subject_of(outcomes).trace
    site, window = trace.site, trace.window
    grid = [
        {"y": _rounded(_grid_kw(outcome.trace, window.edges_s)), **_strategy(outcomes, name)}
        for name, outcome in outcomes.items()
    ]
    devices = [
        {"y": _rounded(power_kw), "name": _group_name(group), "meta": group}
        for group, power_kw in _groups_kw(trace).items()
    ]
    prices = [
        {"y": _rounded(window.buy, 4), "name": "Buy", "meta": "grid"},
        {"y": _rounded(window.sell, 4), "name": "Sell", "meta": "pv"},
    ]
    quarters, kw_axis = Quarters.of(trace), axis("kW", rangemode="tozero")
    edges_ms = np.array(_milliseconds(wall_s(window.edges_s, site.zone)))
    return {
        "edge_gaps_ms": np.diff(edges_ms, prepend=0).tolist(),
        "peak_ms": 1000 * quarters.wall_s[quarters.import_kw.argmax()],
        "figures": {
            "grid": {"data": grid, "layout": {"yaxis": kw_axis, "shapes": _limits(site)}},
            "devices": {"data": devices, "layout": {"yaxis": kw_axis}},
            "prices": {"data": prices, "layout": {"yaxis": axis(f"{site.currency}/kWh")}},
        },
    }


def _strategy(outcomes: Outcomes, name: str) -> Figure:
    """The subject is drawn boldest and on top."""
    if name == next(iter(outcomes)):
        return {"name": name, "meta": "subject", "zorder": 1, "line": {"width": 2}}
    colour = name.lower() if name in (IMMEDIATE, HINDSIGHT) else "other"
    return {"name": name, "meta": colour}


def _grid_kw(trace: Trace, edges_s: Floats) -> Floats:
    """On the subject's steps: a recording's and those of its case can differ at the ends."""
    steps = trace.window.edges_s.searchsorted((edges_s[:-1] + edges_s[1:]) / 2) - 1
    return trace.grid_kw.take(steps, mode="clip")


def _groups_kw(trace: Trace) -> dict[str, Floats]:
    members = defaultdict(list)
    for key, _, device in trace.site.listed_devices():
        members["cars" if key == "chargers" else key].append(device.id)
    groups_kw = {group: trace.total_kw(names) for group, names in members.items()}
    return {"building": trace.window.load_kw} | groups_kw


def _limits(site: Site) -> list[Figure]:
    limits_kw = {
        "Import limit": site.grid.import_limit_kw,
        "Contracted": site.tariff.contracted_kw,
        "Export limit": -site.grid.export_limit_kw,
    }
    across = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "showlegend": True}
    return [
        across | {"y0": kw, "y1": kw, "name": name, "line": {"dash": dash}}
        for (name, kw), dash in zip(limits_kw.items(), ("dash", "dot", "dashdot"), strict=True)
        if kw and math.isfinite(kw)
    ]


def _group_name(group: str) -> str:
    return _GROUP_NAMES.get(group, group.capitalize())


def _milliseconds(times_s: Floats) -> list[int]:
    return [round(1000 * time_s) for time_s in times_s.tolist()]


def _rounded(values: Floats, digits: int = 2) -> list[float]:
    rounded: list[float] = (np.nan_to_num(values).round(digits) + 0.0).tolist()
    return rounded
