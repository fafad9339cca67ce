"""Containers, encodings, headers, numbers and the choice of column."""

import gzip
import io
import zipfile

import numpy as np
import pytest

from wattward.errors import InputError
from wattward.series.clock import iso
from wattward.series.files import rows

RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
PLAIN = "time,Zähler (kW)\n2024-03-14 10:00,1.5\n2024-03-14 11:00,2.25\n"


def zipped(files):
    raw = io.BytesIO()
    with zipfile.ZipFile(raw, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return raw.getvalue()


def workbook(**sheets):
    """The least that makes an xlsx file. Each sheet maps a cell's address to its text."""
    files = {"[Content_Types].xml": "<Types/>"}
    entries = links = ""
    for number, (name, cells) in enumerate(sheets.items(), 1):
        entries += f'<sheet name="{name}" sheetId="{number}" r:id="r{number}"/>'
        links += f'<Relationship Id="r{number}" Target="worksheets/{number}.xml" '
        links += f'Type="{RELATION}/worksheet"/>'
        body = "".join(
            f'<c r="{address}" t="inlineStr"><is><t>{text}</t></is></c>'
            for address, text in cells.items()
        )
        files[f"xl/worksheets/{number}.xml"] = (
            f"<worksheet><sheetData><row>{body}</row></sheetData></worksheet>"
        )
    files["xl/workbook.xml"] = f"<workbook><sheets>{entries}</sheets></workbook>"
    files["xl/_rels/workbook.xml.rels"] = f"<Relationships>{links}</Relationships>"
    files["_rels/.rels"] = (
        '<Relationships><Relationship Id="r" Target="xl/workbook.xml" '
        f'Type="{RELATION}/officeDocument"/></Relationships>'
    )
    return zipped(files)


SHEET = {"A2": "time", "B2": "kW", "A3": "2024-03-14 10:00", "B3": "1.5"}
SHEET |= {"A4": "2024-03-14 11:00", "B4": "2.25"}
SAME = {
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 without mark": PLAIN.encode("utf-16-be"),
    "code page": PLAIN.encode("cp1252"),
    "cyrillic code page": PLAIN.replace("Zähler", "Потребление энергии").encode("cp1251"),
    "gzip": gzip.compress(PLAIN.encode()),
    "zip": zipped({"data.csv": PLAIN}),
    "workbook with a cover": workbook(cover={"A1": "Report"}, data=SHEET),
    "old mac line ends": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "decimal comma": PLAIN.replace(",", ";").replace(".", ","),
    "title and total": f"My meter\nExported,2024-04-01\n\n{PLAIN},\nTotal,3.75\n",
    "period above": f"From,2024-03-14\nTo,2024-03-15\n{PLAIN}",
    "row of units": "time,meter\n,[W]\n2024-03-14 10:00,1500\n2024-03-14 11:00,2250\n",
    "unit above": "Meter;Unit\n123456;W\nTime;Value\n14.03.2024 10:00;1500\n14.03.2024 11:00;2250",
    "unit per cell": "time,x\n2024-03-14 10:00,1500 W\n2024-03-14 11:00,2.25 kW\n",
    "unit per row": "time,x,unit\n2024-03-14 10:00,1500,Wh\n2024-03-14 11:00,2.25,kWh\n",
    "unit in a type": "at,id,x,is\n2024-03-14 10:00,7,1.5,In kW\n2024-03-14 11:00,7,2.25,In kW",
    "date and time apart": "Date,Start,End,kWh\n3/14/24,10:00,10:59,1.5\n3/14/24,11:00,11:59,2.25",
    "range of hours": ",Hours,kW\n14-03-2024,10 - 11,1.5\n14-03-2024,11 - 12,2.25\n",
    "numbered hours": "Fecha;Hora;kWh\n14/03/2024;11;1,5\n14/03/2024;12;2,25\n",
    "newest first": "time,kW\n2024-03-14 11:00,2.25\n2024-03-14 10:00,1.5\n",
    "joined files": PLAIN + PLAIN,
    "only an end": "Interval end,kW\n2024-03-14 11:00,1.5\n2024-03-14 12:00,2.25\n",
    "cost beside use": (
        "Consumption (kWh), Cost (p), Start, End\n"
        "1.5, 40, 2024-03-14T10:00:00+00:00, 2024-03-14T11:00:00+00:00\n"
        "2.25, 60, 2024-03-14T11:00:00+00:00, 2024-03-14T12:00:00+00:00\n"
    ),
    "local and utc": (
        "HourLocal,HourUTC,kW\n"
        "2024-03-14 11:00,2024-03-14 10:00,1.5\n2024-03-14 12:00,2024-03-14 11:00,2.25\n"
    ),
    "annotated tables": (
        "#datatype,long,time,double\n,table,_time,kW\n,0,2024-03-14T10:00:00Z,1.5\n\n"
        "#datatype,long,time,double\n,table,_time,kW\n,1,2024-03-14T11:00:00Z,2.25\n"
    ),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_every_layout_gives_the_same_series(read, content):
    series, _ = read(content)
    assert iso(series.edges_s[0]) == "2024-03-14T10:00:00Z"
    assert series.values.tolist() == [1.5, 2.25]


def test_a_file_without_a_header_keeps_its_first_row(read):
    assert read(PLAIN.partition("\n")[2], unit="kW")[0].values.tolist() == [1.5, 2.25]


def test_a_row_per_day_is_unfolded(read):
    clocks = ",".join(f"{hour % 24}:00" for hour in range(1, 25))
    days = [f"5,2024-03-{day}," + ",".join(["2", "1"] * 12) for day in (14, 15)]
    series, _ = read("\n".join([f"meter,date,{clocks}", *days]), unit="kWh")
    assert iso(series.edges_s[0]) == "2024-03-14T00:00:00Z"
    assert series.values.tolist() == [2, 1] * 24


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("1.234,5", "1.234", [1234.5, 1234]),
        ("1,234.5", "1,234", [1234.5, 1234]),
        ("1 234,5", "2\u202f210", [1234.5, 2210]),
        ("1'234.5", "\u22122", [1234.5, -2]),
        ("1,234", "2,500", [1.234, 2.5]),
        ("1.234", "2.500", [1.234, 2.5]),
        ("1,5E+01", "n/a", [15, np.nan]),
        ("(1,5)", "2,25-", [-1.5, -2.25]),
        ("1_0", "2", [np.nan, 2]),
    ],
)
def test_numbers(read, first, second, expected):
    series, _ = read(f"time;kW\n2024-03-14 10:00;{first}\n2024-03-14 11:00;{second}\n")
    np.testing.assert_array_equal(series.values, expected)


@pytest.mark.parametrize(
    ("heading", "expected"),
    [("Price [EUR/MWh]", 0.04), ("Preis (ct/kWh)", 0.4), ("price_eur_kwh", 40), ("buy_price", 40)],
)
def test_prices_are_per_kwh(read, heading, expected):
    text = f"time,{heading}\n2024-03-14 10:00,40\n2024-03-14 11:00,40\n"
    assert read(text, "buy_price")[0].values.tolist() == [expected] * 2


REGISTERS = """\
time;register;kWh;status
2024-03-14 10:00;Import day;1,5;ok
2024-03-14 10:00;Export day;0,5;ok
2024-03-14 11:00;Import night;;No consumption
2024-03-14 11:00;Export night;;
"""


def test_registers_that_take_turns_are_one_series(read):
    assert read(REGISTERS)[0].values.tolist() == [1.5, 0]
    np.testing.assert_array_equal(read(REGISTERS, columns=("export",))[0].values, [0.5, np.nan])


TWO = "time,a (kW),b (kW)\n2024-03-14 10:00,1,3\n2024-03-14 11:00,2,4\n"
SENSORS = "entity_id,kW,time\n" + "".join(
    f"{name},{kw},2024-03-14 {hour}\n"
    for name, kw, hour in [
        ("a", 1, "10:07"),
        ("a", 2, "11:07"),
        ("b", 3, "10:00"),
        ("b", 4, "11:00"),
    ]
)


def test_series_that_are_asked_for_together_are_added(read):
    text = SENSORS.replace(":07", ":00")
    assert read(text, columns=("a", "b"))[0].values.tolist() == [4, 6]


@pytest.mark.parametrize(
    ("content", "flag", "hints", "expected"),
    [
        (TWO, "--column", {"columns": ("b",)}, [3, 4]),
        (TWO.replace("b (", "a ("), "#2", {"columns": ("a (kW) #2",)}, [3, 4]),
        (SENSORS, "--column", {"columns": ("b",)}, [3, 4]),
        (PLAIN.replace(" (kW)", ""), "--unit", {"unit": "W"}, [0.0015, 0.00225]),
        (workbook(one=SHEET, two=SHEET), "--sheet", {"sheet": "two"}, [1.5, 2.25]),
        (
            "time;W\n2024-03-14 10:00;900\n2024-03-14 11:00;1.250\n",
            "--decimal",
            {"decimal": "comma"},
            [0.9, 1.25],
        ),
    ],
    ids=["wide", "namesakes", "long", "unit", "sheet", "decimal"],
)
def test_an_ambiguity_names_the_flag_that_settles_it(read, content, flag, hints, expected):
    with pytest.raises(InputError, match=flag):
        read(content)
    assert read(content, **hints)[0].values.tolist() == expected


REFUSED = {
    "is empty": "",
    "no rows with a date": "time,kW\n",
    "only one time": "time,kW\n2024-03-14 10:00,1\n",
    "not readable as text": bytes(range(256)),
    "damaged": gzip.compress(PLAIN.encode())[:-12],
    "holds 2 files": zipped({"a.csv": PLAIN, "b.csv": PLAIN}),
    "not a readable workbook": zipped({"[Content_Types].xml": ""}),
    "Delete outlying": workbook(data=SHEET | {"XFD1048576": "x"}),
    ":4: has more cells": PLAIN + "2024-03-14 12:00,1,5\n",
    ":2: a cell does not end": PLAIN.replace("1.5", '"1.5'),
    ":4: '2024-02-30 12:00' is not a time": PLAIN + "2024-02-30 12:00,1\n",
    ":4: .* also on line 3": PLAIN + "2024-03-14 11:00,9\n",
    "mistyped date": PLAIN + "2024-03-14 11:01,1\n2024-03-14 11:02,1\n2124-03-14 12:00,1\n",
    "load_kw cannot be": PLAIN.replace("kW", "EUR/MWh"),
}


@pytest.mark.parametrize(("message", "content"), REFUSED.items(), ids=list(REFUSED))
def test_bad_files_are_refused_with_the_cause(read, message, content):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS", "MAX_CELLS"])
@pytest.mark.parametrize("pack", [gzip.compress, lambda raw: zipped({"a.csv": raw})])
def test_limits_apply_after_unpacking(read, monkeypatch, limit, pack):
    monkeypatch.setattr(rows, limit, 2000)
    with pytest.raises(InputError, match="limit of 2,000"):
        read(pack(PLAIN.encode() * 1000))
