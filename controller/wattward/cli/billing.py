"""`wattward billing`: a month's charging as CSV."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from wattward.cli import common


class Rows(StrEnum):
    STAY = "stay"
    DRIVER = "driver"


def billing(
    state_dir: Annotated[Path, Argument(help="The daemon's state directory.")],
    month: Annotated[
        str | None, Option(help="A local month, such as 2027-01. Default: the latest.")
    ] = None,
    by: Annotated[Rows, Option(help="What each row stands for.")] = Rows.STAY,
) -> None:
    """Print a month's energy and cost per stay or driver as CSV. The daemon may keep running."""
    from wattward.books.billing import billing_csv
    from wattward.books.reading import month_book

    book = month_book(state_dir, month)
    print(billing_csv(book, "stay" if by is Rows.STAY else "driver"), end="")
    if unpriced_kwh := book.unpriced_kwh:
        note = f"{unpriced_kwh:,.1f} kWh were imported while no price was known, and cost nothing."
        common.err.print(note, soft_wrap=True)
