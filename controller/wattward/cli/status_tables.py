"""`wattward status` for people."""

from typing import Any
from zoneinfo import ZoneInfo

from rich import box
from rich.table import Table

from wattward.cli import common
from wattward.series.clock import local_text, parse_time

_LIMITS = 5
_KINDS = {"pv": "PV"}


def print_status(url: str, status: dict[str, Any], cars: dict[str, Any]) -> None:
    zone, health = ZoneInfo(status["timezone"]), status["health"]
    shadow = ", in shadow mode" if status["shadow"] else ""
    common.out.print(f"{status['site']} is {health['state']}{shadow}: {url}", soft_wrap=True)
    for reason in health["reasons"]:
        common.out.print(f"  - {reason}", soft_wrap=True)
    facts = Table.grid(padding=(0, 2))
    for row in _facts(status, zone):
        facts.add_row(*row)
    common.out.print("", facts, sep="\n")
    if rows := [row for row in cars["chargers"] if row["state"] != "empty"]:
        table = Table("Charger", "State", "kW", "kWh", "Ready", "Why", box=box.SIMPLE_HEAD)
        for row in rows:
            table.add_row(*_car(row, zone))
        common.out.print(table)


def _facts(status: dict[str, Any], zone: ZoneInfo) -> list[tuple[str, str]]:
    flows, month, plan, money = status["flows"], status["month"], status["plan"], status["currency"]
    powers = (f"{_KINDS.get(kind, kind)} {_number(kw)}" for kind, kw in flows["power_kw"].items())
    limits = (
        f"{limit['name']}: {', '.join(_number(load['used']) for load in limit['loads'])} "
        f"of {limit['capacity']:g} {limit['unit']}"
        for limit in status["limits"][:_LIMITS]
    )
    made = f"made {_when(plan['made'], zone)}, shortfalls: {plan['shortfalls']}" if plan else "none"
    facts = [
        ("Time", _when(status["time"], zone)),
        ("Power (kW)", ", ".join(powers)),
        ("Battery", "" if flows["soc_pct"] is None else f"{flows['soc_pct']:.0f}%"),
        ("Limits", "\n".join(limits)),
        ("Chargers", ", ".join(f"{n} {state}" for state, n in status["chargers"].items() if n)),
        ("Plan", made),
        (
            "This month",
            f"peak {_number(month['peak_kw'])} kW, bill {_number(month['bill'], 2)} {money}, "
            f"saved {_number(month['saving'], 2)} {money}",
        ),
        ("Rejected", ", ".join(f"{n} {cause}" for cause, n in status["rejected"].items())),
    ]
    return [(label, text) for label, text in facts if text]


def _car(row: dict[str, Any], zone: ZoneInfo) -> list[str]:
    energy = ready = ""
    if car := row["car"]:
        energy = f"{_number(car['energy_kwh'])}/{_number(car['target_kwh'])}"
        ready = f"{car['short_kwh']:.1f} kWh short" if car["short_kwh"] else ""
        ready = ready or (_when(car["finish"], zone) if car["finish"] else "")
    return [row["id"], row["state"], _number(row["power_kw"]), energy, ready, row["reason"]]


def _number(value: float | None, digits: int = 1) -> str:
    return "?" if value is None else f"{value:z.{digits}f}"


def _when(text: str, zone: ZoneInfo) -> str:
    return local_text(parse_time(text, zone), zone, "%a %H:%M")
