"""A month's charging as CSV, per stay or per driver."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Literal

import numpy as np

from wattward.books.month import MonthBook
from wattward.books.records import Line
from wattward.series.files.writing import csv_text, escaped
from wattward.series.slots import Floats

By = Literal["stay", "driver"]
Column = tuple[str, Sequence[str]]


def billing_csv(book: MonthBook, by: By) -> str:
    """Amounts are rounded per stay, so both kinds of table have the same sums."""
    lines = sorted(book.lines, key=lambda line: (line.arrival_s, line.charger))
    amounts = _amounts(book, lines)
    if by == "stay":
        columns = _stay_columns(book, lines)
    else:
        columns, groups = _driver_columns(lines)
        amounts = {
            name: np.array([x[rows].sum() for rows in groups]) for name, x in amounts.items()
        }
    for name, values in amounts.items():
        digits = 3 if name.endswith("_kwh") else 2
        columns.append((name, [f"{x + 0.0:.{digits}f}" for x in values.round(digits).tolist()]))
    count = len(columns[0][1])
    currency = ("currency", [escaped(book.site.currency)] * count)
    return csv_text([("month", [book.month.name] * count), *columns, currency])


def _amounts(book: MonthBook, lines: Sequence[Line]) -> dict[str, Floats]:
    rows = [(line.charged_kwh, line.discharged_kwh, line.cost, line.credit) for line in lines]
    charged_kwh, discharged_kwh, cost, credit = np.array(rows).reshape(-1, 4).T
    cost, credit = _rounded(cost, 2), _rounded(credit, 2)
    peak_cost = _rounded(charged_kwh * book.peak_cost_per_kwh, 2)
    return {
        "charged_kwh": _rounded(charged_kwh, 3),
        "discharged_kwh": _rounded(discharged_kwh, 3),
        "energy_cost": cost,
        "peak_cost": peak_cost,
        "credit": credit,
        "total": cost + peak_cost - credit,
    }


def _rounded(values: Floats, digits: int) -> Floats:
    """Each up or down, so that they add up to their rounded sum."""
    units = values * 10**digits
    whole = np.floor(units)
    whole[np.argsort(whole - units, kind="stable")[: round(float((units - whole).sum()))]] += 1
    return np.asarray(whole / 10**digits)


def _stay_columns(book: MonthBook, lines: Sequence[Line]) -> list[Column]:
    def local(time_s: float | None) -> str:
        if time_s is None:
            return ""
        return datetime.fromtimestamp(time_s, book.site.zone).isoformat(timespec="seconds")

    return [
        ("driver", [escaped(line.driver or "") for line in lines]),
        ("charger", [escaped(line.charger) for line in lines]),
        ("arrival", [local(line.arrival_s) for line in lines]),
        ("departure", [local(line.departure_s) for line in lines]),
    ]


def _driver_columns(lines: Sequence[Line]) -> tuple[list[Column], list[list[int]]]:
    """Stays with no known driver are grouped by charger. Also returns each group's rows."""
    rows: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
    for row, line in enumerate(lines):
        rows[(line.driver, "") if line.driver else ("", line.charger)].append(row)
    payers = sorted(rows)
    columns: list[Column] = [
        ("driver", [escaped(driver) for driver, _ in payers]),
        ("charger", [escaped(charger) for _, charger in payers]),
        ("stays", [str(len(rows[payer])) for payer in payers]),
    ]
    return columns, [rows[payer] for payer in payers]
