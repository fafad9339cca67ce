"""The entities of each kind of device. An entity's field is its key in the device's state."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_args

from wattward.control.events import Mode
from wattward.site.base import WiredDevice

_CHARGER_STATES = ["unplugged", "waiting", "charging", "discharging", "done"]


@dataclass(frozen=True, slots=True)
class Entity:
    field: str
    name: str
    options: Mapping[str, Any] | None = None
    platform: str = "sensor"
    part: str = "state"  # the topic that holds its field
    attributes: str | None = None  # the topic that holds its attributes

    @property
    def is_control(self) -> bool:
        return self.platform != "sensor"


def _measure(device_class: str, unit: str, state_class: str, digits: int) -> dict[str, Any]:
    return {
        "device_class": device_class,
        "unit_of_measurement": unit,
        "state_class": state_class,
        "suggested_display_precision": digits,
    }


def _number(unit: str, most: float, step: float) -> dict[str, Any]:
    return {"unit_of_measurement": unit, "min": 0, "max": most, "step": step, "mode": "box"}


_POWER = _measure("power", "kW", "measurement", 2)
_COUNTER = _measure("energy", "kWh", "total_increasing", 1)
_LEVEL = _measure("battery", "%", "measurement", 0)

_SOURCE = (Entity("power_kw", "Power", _POWER), Entity("supplied_kwh", "Energy", _COUNTER))
_STORE = (
    Entity("power_kw", "Power", _POWER),
    Entity("drawn_kwh", "Energy charged", _COUNTER),
    Entity("supplied_kwh", "Energy discharged", _COUNTER),
    Entity("soc_pct", "Level", _LEVEL),
    Entity("setpoint_kw", "Setpoint", _POWER),
    Entity("planned_kw", "Plan", _POWER, attributes="plan"),
    Entity("reason", "Reason"),
)
CHARGER = (
    *_STORE,
    Entity("status", "Status", {"device_class": "enum", "options": _CHARGER_STATES}),
    Entity(
        "stay_kwh", "Energy this stay", {"device_class": "energy", "unit_of_measurement": "kWh"}
    ),
    Entity("mode", "Mode", {"options": get_args(Mode)}, "select"),
    Entity("energy_kwh", "Target energy", _number("kWh", 2000, 0.1), "number"),
    Entity("target_soc_pct", "Target level", _number("%", 100, 1), "number"),
    Entity("departure_time", "Departure time", {"pattern": r"^(\d{1,2}:\d\d)?$"}, "text"),
    Entity("departure", "Departure", platform="datetime"),
)
_BY_KIND = dict.fromkeys(("pv", "wind", "generator"), _SOURCE)


def of_device(device: WiredDevice) -> tuple[Entity, ...]:
    """Empty for a device that is not shown."""
    return {"battery": _STORE, "charger": CHARGER, **_BY_KIND}.get(device.kind, ())


def of_site(currency: str) -> tuple[Entity, ...]:
    price = {"unit_of_measurement": f"{currency}/kWh", "state_class": "measurement"}
    # Money can only be a `total`, which needs to be told when it starts again.
    money = _measure("monetary", currency, "total", 2)
    money["last_reset_value_template"] = "{{ value_json.month_start }}"
    status = {"device_class": "enum", "options": ["online", "degraded"]}
    return (
        Entity("grid_kw", "Grid power", _POWER),
        Entity("load_kw", "Load", _POWER),
        Entity("planned_kw", "Plan", _POWER, attributes="plan"),
        Entity("buy", "Buy price", price),
        Entity("sell", "Sell price", price),
        Entity("status", "Status", status, attributes="health"),
        Entity("alert", "Last alert", attributes="alerts"),
        Entity("import_kwh", "Energy imported", _COUNTER, part="books"),
        Entity("export_kwh", "Energy exported", _COUNTER, part="books"),
        Entity("peak_kw", "Peak this month", _POWER, part="books"),
        Entity("bill", "Bill this month", money, part="books"),
        Entity("saving", "Saving this month", money, part="books"),
    )
