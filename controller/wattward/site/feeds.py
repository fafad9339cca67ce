"""Where prices and forecasts are fetched from."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from wattward.errors import did_you_mean
from wattward.site.base import Conflict, Positive, Section
from wattward.site.bidding_zones import EIC_CODES

if TYPE_CHECKING:
    from wattward.site.model import Site

Source = Literal["energy-charts", "entsoe", "octopus", "nordpool", "open-meteo", "forecast-solar"]

WHOLESALE = ("energy-charts", "entsoe")
PRICE_SOURCES = (*WHOLESALE, "octopus", "nordpool")
_TOKEN = ("token_file", "token_env")
_KEYS: dict[Source, tuple[tuple[str, ...], tuple[str, ...]]] = {  # required, then optional
    "energy-charts": (("zone",), ("exchange_rate", "hourly", "url")),
    "entsoe": (("zone",), ("exchange_rate", "hourly", *_TOKEN, "url")),
    "octopus": (("product", "region"), ("export_product", "url")),
    "nordpool": (("topic",), ("hourly",)),
    "open-meteo": (("latitude", "longitude"), ("arrays", *_TOKEN, "url")),
    "forecast-solar": (("latitude", "longitude", "arrays"), (*_TOKEN, "url")),
}
_SYMBOLS = {"€": "EUR", "£": "GBP"}


def currency_code(text: str) -> str:
    return _SYMBOLS.get(text, text.upper())


def _like(pattern: str, advice: str) -> AfterValidator:
    """The message leaves the value out, since a secret may have been pasted in."""

    def check(text: str) -> str:
        if not re.fullmatch(pattern, text, re.ASCII):
            raise ValueError(advice)
        return text

    return AfterValidator(check)


def _zone(text: str) -> str:
    if name := next((name for name in EIC_CODES if name.lower() == text.lower()), None):
        return name
    if not re.fullmatch(r"\d\d[A-Z][A-Z\d-]{13}", text):
        hint = did_you_mean("DE-LU" if text.upper() in ("DE", "LU") else text, EIC_CODES)
        raise ValueError(f"'{text[:40]}' is not a bidding zone. {hint}")
    return text


_Product = Annotated[str, _like(r"[A-Z\d-]{1,64}", "write a product code such as AGILE-24-10-01")]
_Region = Annotated[str, _like("[A-HJ-NP]", "write the tariff code's last letter, A to P")]
_Topic = Annotated[str, _like(r"[^+#\x00-\x1f]{1,200}", "write one topic, without + or #")]
_Variable = Annotated[str, _like(r"[A-Za-z_]\w*", "write the variable's name, not its value")]
_Url = Annotated[
    str,
    _like(
        r"https?://([\w.-]+|\[[\da-fA-F:]+\])(:\d{1,5})?(/[\w./~-]*)?",
        "write https://HOST[:PORT][/PATH], without a password or a query",
    ),
]


class Array(Section):
    """Panels that face one way."""

    peak_kw: Positive
    tilt_deg: Annotated[float, Field(ge=0, le=90)]
    azimuth_deg: Annotated[float, Field(ge=-180, le=180)]  # 0 is south, -90 east


class Feed(Section):
    source: Source
    zone: Annotated[str, AfterValidator(_zone)] | None = None
    exchange_rate: Positive | None = None  # the site's currency for one euro
    hourly: bool = False
    product: _Product | None = None
    export_product: _Product | None = None
    region: _Region | None = None
    topic: _Topic | None = None
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    arrays: Annotated[tuple[Array, ...], Field(max_length=8)] = ()
    token_file: Path | None = None
    token_env: _Variable | None = None
    url: _Url | None = None

    @model_validator(mode="after")
    def _suits_its_source(self) -> Self:
        required, optional = _KEYS[self.source]
        given = [key for key, field in Feed.model_fields.items() if self._has(key, field.default)]
        for key in given:
            if key not in ("source", *required, *optional):
                keys = ", ".join((*required, *optional))
                raise Conflict(f"means nothing to {self.source}, which takes {keys}", key)
        for key in required:
            if key not in given:
                raise Conflict(f"is missing; {self.source} needs it", key)
        if self.token_file and self.token_env:
            raise Conflict("give either token_file or token_env", "token_env")
        if self.source == "entsoe" and not (self.token_file or self.token_env):
            raise Conflict("entsoe needs a token; add token_file or token_env")
        if self.source == "energy-charts" and self.zone not in EIC_CODES:
            raise Conflict("energy-charts takes a zone's name, such as DE-LU", "zone")
        return self

    def _has(self, key: str, default: object) -> bool:
        return bool(getattr(self, key) != default)


def require_consistent(site: "Site") -> None:
    """Raises `Conflict`."""
    for index, feed in enumerate(site.feeds):
        try:
            for earlier in site.feeds[:index]:
                _require_compatible(feed, earlier)
            _require_currency(site, feed)
            _require_tariff(site, feed)
            _require_use(site, feed)
        except Conflict as conflict:
            raise Conflict(str(conflict), "feeds", index, *conflict.path) from None


def _require_compatible(feed: Feed, earlier: Feed) -> None:
    if feed.source == earlier.source:
        raise Conflict(f"{feed.source} is listed twice; keep one", "source")
    if feed.arrays and earlier.arrays:
        raise Conflict(f"{earlier.source} forecasts PV already; list all arrays in one", "arrays")
    if feed.source in PRICE_SOURCES and earlier.source in PRICE_SOURCES:
        terms = {(f.zone, f.exchange_rate, f.hourly) for f in (feed, earlier)}
        if not feed.zone or len(terms) > 1:
            fix = "keep one, or give energy-charts and entsoe the same zone, rate and hourly"
            raise Conflict(f"its prices would contradict those of {earlier.source}; {fix}")


def _require_currency(site: "Site", feed: Feed) -> None:
    currency = currency_code(site.currency)
    if feed.source == "octopus" and currency != "GBP":
        raise Conflict("octopus gives pounds; set 'currency: GBP' for the site", "source")
    if feed.source in WHOLESALE and currency != "EUR" and not feed.exchange_rate:
        raise Conflict(f"{feed.source} gives euros; add exchange_rate, in {site.currency} per euro")
    if feed.exchange_rate and currency == "EUR":
        raise Conflict("the site's currency is the euro already; leave it out", "exchange_rate")


def _require_tariff(site: "Site", feed: Feed) -> None:
    tariff = site.tariff
    if feed.source == "octopus" and tariff.spot:
        raise Conflict("octopus gives final prices with VAT; remove tariff.spot", "source")
    has_own = tariff.buy_price is not None or any(p.buy_price is not None for p in tariff.periods)
    if feed.source in WHOLESALE and has_own and not tariff.spot:
        fix = "add tariff.spot with your surcharge and VAT, or remove the feed"
        raise Conflict(f"bare wholesale prices would replace buy_price; {fix}", "source")


def _require_use(site: "Site", feed: Feed) -> None:
    if feed.source == "open-meteo" and not (feed.arrays or site.thermal_loads):
        raise Conflict("nothing would use it; add arrays for PV, or a thermal load")
    if feed.arrays and not site.pv:
        raise Conflict("the site has no PV; add it under pv", "arrays")
    total_kw = sum(array.peak_kw for array in feed.arrays)
    # Panels may well exceed their inverters, but a forecast for a part would stand for the whole.
    if feed.arrays and not 0.75 <= total_kw / site.pv_peak_kw <= 2:
        sizes = f"they add up to {total_kw:g} kW, but pv has {site.pv_peak_kw:g} kW"
        raise Conflict(f"{sizes}; list every array, in kW", "arrays")
