"""From a file to rows of text: compression, workbooks, encoding and separator."""

import codecs
import csv
import gzip
import io
import re
import unicodedata
import zipfile
import zlib
from dataclasses import dataclass
from typing import IO

from wattward.series.files.source import Source, listed
from wattward.series.files.stamps import is_stamp

MAX_BYTES = 100_000_000  # also after unpacking
MAX_ROWS = 2_000_000
MAX_CELLS = 15_000_000

_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_SPLIT = "Export a shorter period or fewer columns."


@dataclass(frozen=True)
class Rows:
    """The rows that hold anything, and the line on which each begins."""

    cells: list[list[str]]
    lines: list[int]
    separator: str = ""


def read_rows(source: Source) -> Rows:
    try:
        with source.path.open("rb") as file:
            raw = _limited(source, file)
        if raw.startswith(b"\x1f\x8b"):
            raw = _limited(source, gzip.GzipFile(fileobj=io.BytesIO(raw)))
        if raw.startswith(b"PK\x03\x04"):
            raw = _unzipped(source, raw)
    except (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise source.error("the archive is damaged or encrypted. Download it again.") from None
    except OSError as cause:
        raise source.error(f"cannot be read: {cause.strerror}. Check the path.") from None
    if raw.startswith((b"PK\x03\x04", _OLD_EXCEL)):
        from wattward.series.files.workbook import read_sheet

        sheet = read_sheet(source, raw, MAX_CELLS)
        lines = [line for line, row in enumerate(sheet, 1) if any(row)]
        return Rows([sheet[line - 1] for line in lines], lines)
    return _split(source, _decoded(source, raw))


def _limited(source: Source, file: IO[bytes] | gzip.GzipFile) -> bytes:
    raw = file.read(MAX_BYTES + 1)
    _require_size(source, len(raw))
    return raw


def _require_size(source: Source, size: int) -> None:
    if size > MAX_BYTES:
        raise source.error(f"holds more than the limit of {MAX_BYTES:,} bytes. {_SPLIT}")


def _unzipped(source: Source, raw: bytes) -> bytes:
    """The one file in an archive. A workbook, which is an archive too, stays as it is."""
    archive = zipfile.ZipFile(io.BytesIO(raw))
    _require_size(source, sum(member.file_size for member in archive.infolist()))
    names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX", name)]
    if {"[Content_Types].xml", "mimetype"} & set(names):
        return raw
    if len(names) != 1:
        raise source.error(f"holds {len(names)} files ({listed(names)}). Unpack it and name one.")
    return _limited(source, archive.open(names[0]))


def _decoded(source: Source, raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and raw[:2].count(0) == 1:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as cause:
        code_page = _code_page(raw) if encoding == "utf-8-sig" else None
        if code_page is None:
            line = raw.count(b"\n", 0, cause.start) + 1
            raise source.error("not readable as text. Save it as CSV in UTF-8.", line) from None
        source.note(f"not UTF-8; read as {code_page}. If names look wrong, save it as UTF-8.")
        text = raw.decode(code_page, errors="replace")
    # Files that were joined end to end keep their byte-order marks.
    return unicodedata.normalize("NFC", text.replace("\0", "").replace("\ufeff", ""))


def _code_page(raw: bytes) -> str | None:
    """The legacy encoding of `raw`, or None if it is binary or damaged UTF-8."""
    sample = raw[:1_000_000]
    as_utf8 = sample.decode(errors="replace")
    if b"\0" in sample or len(re.findall("[^\0-\x7f\ufffd]", as_utf8)) > as_utf8.count("\ufffd"):
        return None
    # A few accents among ASCII are too little for statistics, and nearly always Western.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = re.findall(rb"[^,;\t\n]*[\x80-\xff][^,;\t\n]*", sample[:20_000])
    match = from_bytes(b" ".join(words) or sample).best()
    return match.encoding if match else None


def _split(source: Source, text: str) -> Rows:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_ROWS:
        raise source.error(f"has more than the limit of {MAX_ROWS:,} rows. {_SPLIT}")
    separator = _separator(text)
    if text.count(separator) > MAX_CELLS:
        raise source.error(f"has more than the limit of {MAX_CELLS:,} cells. {_SPLIT}")
    if separator != ",":
        source.note(f"cells are separated by {_SEPARATORS[separator]}.")
    rows = Rows([], [], separator)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and _has_swallowed_rows(row, rows):
                raise csv.Error
            if "".join(row).strip():
                rows.cells.append(row)
                rows.lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        message = "a cell does not end. Close its quote, or check that this is a CSV file."
        raise source.error(message, line) from None
    return rows


def _has_swallowed_rows(row: list[str], above: Rows) -> bool:
    """Tells a stray quote from a line break that belongs in a cell."""
    width = len(above.cells[-1]) if above.cells else 2
    return any("\n" in cell and cell.count(above.separator) >= max(1, width - 1) for cell in row)


def _separator(text: str) -> str:
    """The one that leaves whole times in cells; counting alone is misled by decimal commas."""
    lines = [line[:4000] for line in text[:200_000].split("\n")[:100]]

    def merit(separator: str) -> tuple[int, int]:
        rows = [line.split(separator) for line in lines if separator in line]
        return sum(any(is_stamp(cell.strip(' "')) for cell in row) for row in rows), len(rows)

    return max([s for s in _SEPARATORS if any(s in line for line in lines)] or [","], key=merit)
