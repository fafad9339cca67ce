"""The tariff as written in site.yaml."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from wattward.site.base import MinuteOfDay, NonNegative, Percent, Price, Section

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
    periods: tuple[Period, ...] = ()
    spot: Spot | None = None
    peak_price_per_kw: NonNegative = 0
    published_at: MinuteOfDay | None = None
