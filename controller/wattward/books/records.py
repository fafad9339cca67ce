"""What the books hold. Give every new field a default, so that earlier books still open."""

from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from zoneinfo import ZoneInfo

from wattward.series.clock import local_text, month_end_s


@dataclass(slots=True)
class Quarter:
    """A quarter hour, for as much of it as the grid meter was read."""

    start_s: float
    seconds: float = 0.0  # above 900 if the clock was set back, and passed through it again
    import_kwh: float = 0.0
    export_kwh: float = 0.0
    load_kwh: float = 0.0  # all but cars and batteries
    pv_kwh: float = 0.0
    wind_kwh: float = 0.0
    curtailed_kwh: float = 0.0
    generators_kwh: float = 0.0
    batteries_in_kwh: float = 0.0
    batteries_out_kwh: float = 0.0
    cars_in_kwh: float = 0.0
    cars_out_kwh: float = 0.0
    buy: float | None = None
    sell: float | None = None
    soc_pct: float | None = None  # of all batteries together, at its end

    def plus(self, later: "Quarter") -> "Quarter":
        sums = {name: getattr(self, name) + getattr(later, name) for name in SUMMED}
        latest = {name: x for name in LATEST if (x := getattr(later, name)) is not None}
        return replace(self, **sums, **latest)


LATEST = ("buy", "sell", "soc_pct")
SUMMED = tuple(f.name for f in fields(Quarter) if f.name not in ("start_s", *LATEST))


@dataclass(slots=True)
class Line:
    """The part of a stay that lies in one month. Energies are measured at the charger."""

    month: str
    charger: str
    arrival_s: float
    driver: str | None = None
    departure_s: float | None = None  # if it left in this month
    charged_kwh: float = 0.0
    discharged_kwh: float = 0.0
    cost: float = 0.0  # of what was charged
    credit: float = 0.0  # for what was discharged
    shiftable_kwh: float = 0.0  # its gain while the grid meter was read, which the baseline moves
    most_kw: float = 0.0  # how fast it could charge


@dataclass(slots=True)
class OpenStay:
    line: Line
    charged_kwh: float = 0.0  # how far the controller's count for the whole stay is booked
    discharged_kwh: float = 0.0
    highest_kw: float = 0.0
    price: float | None = None  # per kWh when power last flowed, as a counter may follow late
    earlier_cost: float = 0.0  # in earlier months, less credit


@dataclass(slots=True)
class Running:
    """What the books need to go on after a restart."""

    seen_s: float | None = None
    import_kwh: float = 0.0
    export_kwh: float = 0.0
    drawn_kwh: dict[str, float] = field(default_factory=dict)
    supplied_kwh: dict[str, float] = field(default_factory=dict)
    stored_price: dict[str, float] = field(default_factory=dict)  # per kWh that a battery holds
    stays: dict[str, OpenStay] = field(default_factory=dict)  # by charger


@dataclass(slots=True)
class Batch:
    """What has not been written yet. Its quarters add to those in the file."""

    quarters: dict[float, Quarter] = field(default_factory=dict)
    lines: list[Line] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Month:
    name: str  # 2027-01
    start_s: float
    end_s: float

    @staticmethod
    def named(name: str, zone: ZoneInfo) -> "Month":
        """Raises `ValueError`."""
        start_s = datetime.strptime(name, "%Y-%m").replace(tzinfo=zone).timestamp()
        return Month(local_text(start_s, zone, "%Y-%m"), start_s, month_end_s(start_s, zone))

    @staticmethod
    def at(time_s: float, zone: ZoneInfo) -> "Month":
        return Month.named(local_text(time_s, zone, "%Y-%m"), zone)
