"""Reads one sheet of a workbook as rows of text."""

import io
import re
import zipfile
import zlib
from datetime import datetime, timedelta

from python_calamine import CalamineError, CalamineWorkbook

from wattward.errors import did_you_mean
from wattward.series.files.source import Source, listed, quoted


def read_sheet(source: Source, raw: bytes, max_cells: int) -> list[list[str]]:
    try:
        if raw.startswith(b"PK") and _extent(raw) > max_cells:
            message = f"spans more than the limit of {max_cells:,} cells. Delete outlying ones."
            raise source.error(message)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheet = book.get_sheet_by_name(_sheet_name(source, book))
        return [[_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as cause:
        raise source.error(f"not a readable workbook ({cause}). Save it as CSV.") from None


def _extent(raw: bytes) -> int:
    """Cells up to the farthest one. A sheet is held whole, so one stray cell can fill memory."""
    archive = zipfile.ZipFile(io.BytesIO(raw))
    extent = 0
    for name in archive.namelist():
        if "worksheets/" in name:
            xml = archive.read(name)
            letters = set(re.findall(rb' r="([A-Z]{1,3})\d', xml))
            height = max(map(int, re.findall(rb' r="[A-Z]*(\d{1,9})"', xml)), default=0)
            extent = max(extent, height * max(map(_column_number, letters), default=0))
    return extent


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * int(26**place) for place, letter in enumerate(reversed(letters)))


def _sheet_name(source: Source, book: CalamineWorkbook) -> str:
    names, wanted = book.sheet_names, source.hints.sheet
    if wanted is not None:
        if wanted not in names:
            raise source.error(f"has no sheet {quoted(wanted)}. {did_you_mean(wanted, names)}")
        return wanted
    heights = {name: book.get_sheet_by_name(name).height for name in names}
    # A cover sheet is much shorter than the data.
    long = [name for name in names if 2 * heights[name] >= max(heights.values())]
    if len(long) != 1:
        raise source.error(f"has several sheets: {listed(long, 20)}. Choose one with --sheet.")
    if len(names) > 1:
        source.note(f"read the longest sheet, {quoted(long[0])}; --sheet chooses another.")
    return long[0]


def _text(cell: object) -> str:
    if isinstance(cell, datetime):
        # Workbooks count in fractions of a day, which leaves 00:15 as 00:14:59.999.
        return (cell + timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if isinstance(cell, timedelta):
        minutes = round(cell.total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02}"
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
