"""The starter site, the schema for editors, and what `check` says of the outside connections."""

import json
import re
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator
from typer.testing import CliRunner

from wattward.cli.main import app
from wattward.errors import InputError
from wattward.site.load import load_site

ROOT = Path(__file__).parents[2]
SITES = [*ROOT.glob("config/**/*.yaml"), *ROOT.glob("simulators/**/site.yaml")]
CONNECTED = """
name: 7
grid: {max_current_a: 35}
tariff:
  spot: {vat_pct: 19}
  published_at: "13:00"
  periods: [{start: 22:00, end: "06:00:00", days: [Monday, tue], surcharge_per_kwh: 0.1}]
pv: [{id: roof, peak_kw: 10}]
chargers: [{id: 1, max_current_a: 16, phases: [l1]}, {id: bay, max_current_a: 16}]
links: [{device: 1, profile: go-e, with: {serial: 123456}}]
ocpp:
  listen: 127.0.0.1:9000
  stations: [{id: CP1, chargers: [bay], password_file: absent}]
feeds:
  - {source: entsoe, zone: NL, token_file: absent}
  - source: forecast-solar
    latitude: 52
    longitude: 5
    arrays: [{peak_kw: 10, tilt_deg: 30, azimuth_deg: -90}]
"""


def wattward(*arguments):
    return CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False).stdout


@pytest.fixture(scope="module")
def editor():
    Draft7Validator.check_schema(schema := json.loads(wattward("schema")))
    return Draft7Validator(schema)


def complaints(editor, text):
    return [error.message for error in editor.iter_errors(yaml.safe_load(text))]


def test_the_published_schema_is_current():
    published = (ROOT / "config/site.schema.json").read_text()
    is_current = published == wattward("schema")
    assert is_current, "run: .venv/bin/wattward schema > config/site.schema.json"


def test_an_editor_accepts_every_example_site(editor):
    texts = {path: path.read_text() for path in SITES} | {"connected": CONNECTED}
    sites = {name: text for name, text in texts.items() if "\ngrid:" in text}
    assert len(sites) > 8
    assert {name: c for name, text in sites.items() if (c := complaints(editor, text))} == {}


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ('"13:00"', '"25:00"'),
        ("max_current_a: 35", "max_curent_a: 35"),
        ("peak_kw: 10}", "peak_kw: -10}"),
        ("[l1]", "[L4]"),
        ("entsoe", "entso"),
    ],
)
def test_an_editor_marks_mistakes(editor, right, wrong):
    assert complaints(editor, CONNECTED.replace(right, wrong))


def test_the_starter_is_valid_as_written_and_with_every_example_switched_on(tmp_path, editor):
    wattward("init", site := tmp_path / "new folder" / "site.yaml")
    assert "is valid" in wattward("check", site)
    header, _, body = site.read_text().partition("\n\n")
    schema_file = re.match(r"# yaml-language-server: \$schema=(.+)", header)[1]
    assert json.loads((site.parent / schema_file).read_text()) == editor.schema
    site.write_text(re.sub(r"(?m)^( *)# ", r"\1", body))
    assert "is valid" in wattward("check", site)
    assert load_site(site).feeds
    assert complaints(editor, site.read_text()) == []


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "site.schema.json").write_text("mine")
    wattward("init", tmp_path)
    (tmp_path / "site.yaml").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        wattward("init", tmp_path)
    with pytest.raises(InputError, match="cannot be written"):
        wattward("init", tmp_path / "site.yaml" / "site.yaml")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine", "mine"]


def test_check_describes_links_stations_and_feeds_without_their_secrets(tmp_path):
    (tmp_path / "site.yaml").write_text(CONNECTED)
    said = wattward("check", tmp_path)
    assert "1: go-e, serial 123456" in said
    assert "CP1: connector 1 is bay" in said
    assert "entsoe: wholesale prices of NL" in said
    assert "10 kW of PV facing east" in said


def test_check_refuses_a_link_that_its_profile_cannot_serve(tmp_path):
    (tmp_path / "site.yaml").write_text(CONNECTED.replace("go-e", "goe"))
    with pytest.raises(InputError, match="Did you mean 'go-e'"):
        wattward("check", tmp_path)
