"""The tariff as written in site.yaml."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from wattward.site.base import Conflict, MinuteOfDay, NonNegative, Percent, Price, Section

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")

Weekday = Annotated[
    Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"],
    BeforeValidator(lambda day: day.lower()[:3] if isinstance(day, str) else day),
]


class Window(Section):
    """Local hours that repeat. One that ends before it starts runs over midnight."""

    start: MinuteOfDay = 0
    end: MinuteOfDay = 1440
    days: tuple[Weekday, ...] | None = None
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] | None = None

    @property
    def minutes(self) -> int:
        return (self.end - self.start) % 1440 or 1440

    def starts_in_week(self) -> list[int]:
        """In minutes since Monday began."""
        return [1440 * WEEKDAYS.index(day) + self.start for day in self.days or WEEKDAYS]


def require_apart(windows: Sequence[Window], key: str) -> None:
    """Raises `Conflict` if one window begins before another is over."""
    for index, window in enumerate(windows):
        for other in (*windows[:index], *windows[index + 1 :]):
            if window.months and other.months and set(window.months).isdisjoint(other.months):
                continue
            starts, other_starts = window.starts_in_week(), other.starts_in_week()
            if any((a - b) % (7 * 1440) <= other.minutes for a in starts for b in other_starts):
                message = "it begins before another is over; leave a gap, or join the two"
                raise Conflict(message, key, index)


class Period(Window):
    buy_price: Price | None = None
    sell_price: Price | None = None
    surcharge_per_kwh: Price | None = None


class Spot(Section):
    """How a wholesale price becomes the prices on the bill."""

    surcharge_per_kwh: Price = 0
    vat_pct: Percent = 0
    sell_fee_per_kwh: Price = 0


class Tariff(Section):
    buy_price: Price | None = None
    sell_price: Price | None = None
    sell_share_pct: Percent | None = None
    periods: tuple[Period, ...] = ()
    spot: Spot | None = None
    peak_price_per_kw: NonNegative = 0
    contracted_kw: NonNegative | None = None
    fine_per_kw: NonNegative = 0
    published_at: MinuteOfDay | None = None

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        if self.sell_share_pct is not None and self.sell_price is not None:
            raise Conflict("give either sell_price or sell_share_pct", "sell_share_pct")
        if (self.contracted_kw is None) != (not self.fine_per_kw):
            raise Conflict("give both contracted_kw and fine_per_kw, or neither")
        return self
