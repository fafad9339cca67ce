"""`wattward import`: a user's export as clean CSV, or merged into a case."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from wattward.series.files.source import DateOrder, DecimalMark, Hints, Label, Source


class Kind(StrEnum):
    LOAD = "load_kw"
    PV = "pv_kw"
    WIND = "wind_kw"
    BUY = "buy_price"
    SELL = "sell_price"
    SPOT = "spot_price"
    SESSIONS = "sessions"


def import_(
    file: Annotated[Path, Argument(help="CSV or a workbook, plain, gzipped or zipped.")],
    kind: Annotated[Kind, Option("--as", help="What the file holds.")],
    into: Annotated[Path | None, Option(metavar="CASE", help="Merge into this case.")] = None,
    column: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="The column or series to read. For sessions: ROLE=NAME."),
    ] = None,
    unit: Annotated[
        str | None,
        Option(help="W, kW, MW; Wh, kWh, MWh per interval; per-kWh, per-MWh, cents-per-kWh."),
    ] = None,
    counter: Annotated[bool | None, Option(help="The values are a running total.")] = None,
    timezone: Annotated[str | None, Option(help="Zone of times that have no offset.")] = None,
    label: Annotated[Label | None, Option(help="Which end of its interval a time marks.")] = None,
    date_order: Annotated[DateOrder | None, Option(help="Day first or month first.")] = None,
    decimal: Annotated[DecimalMark | None, Option(help="The decimal mark.")] = None,
    sheet: Annotated[str | None, Option(help="The sheet of a workbook.")] = None,
) -> None:
    """Read an export of a meter, a price list or a charger. Flags settle what it does not say."""
    from wattward.series.files import export, merge, stay_export, writing, zones
    from wattward.site.load import load_site

    site = load_site(into) if into and (into / "site.yaml").exists() else None
    hints = Hints(
        columns=tuple(column or ()),
        unit=unit,
        counter=counter,
        zone=zones.zone_named(timezone) if timezone else None,
        site_zone=site.zone if site else None,
        label=label,
        date_order=date_order,
        decimal=decimal,
        sheet=sheet,
    )
    source = Source(file, hints)
    if kind is Kind.SESSIONS:
        stays = stay_export.read_stays(source, site)
        if into:
            source.notes.extend(merge.merge_stays(into, site, stays))
        else:
            sys.stdout.buffer.write(writing.stays_csv(stays).encode())
    else:
        series = export.read_series(source, kind.value)
        if into:
            source.notes.extend(merge.merge_series(into, site, kind.value, series))
        else:
            sys.stdout.buffer.write(writing.series_csv(kind.value, series).encode())
    print(*source.notes, sep="\n", file=sys.stderr)
