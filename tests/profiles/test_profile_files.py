"""Profiles and links as users write them, right and wrong."""

import re
from pathlib import Path

import pytest
import yaml

from support.linked import site_of
from wattward.errors import InputError
from wattward.links.profiles import require_profiles
from wattward.links.profiles.binding import SHIPPED, shipped_names
from wattward.links.profiles.model import Profile
from wattward.site.document import read_document
from wattward.site.load import load_site

PAGE = (Path(__file__).parents[2] / "docs" / "devices.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)
DEVICES = {
    "pv": [{"id": "roof", "peak_kw": 5}],
    "batteries": [{"id": "battery", "capacity_kwh": 9, "max_charge_kw": 3, "max_discharge_kw": 3}],
    "chargers": [{"id": "bay", "max_current_a": 16}],
    "thermal_loads": [
        {"id": "tank", "power_kw": 2, "capacity_kwh_per_c": 1, "loss_kw_per_c": 1}
        | {"min_c": 45, "max_c": 60}
    ],
}
GO_E = {"device": "bay", "profile": "go-e", "with": {"serial": 1}}
POWER = "    read: {power_kw: {topic: a}}\n"


def problem(folder, *links, **sections):
    with pytest.raises(InputError) as raised:
        require_profiles(site_of(*links, **DEVICES | sections), folder)
    return str(raised.value)


@pytest.mark.parametrize("name", shipped_names())
def test_each_shipped_profile_is_valid_and_in_the_manual(name):
    assert read_document(SHIPPED / f"{name}.yaml", Profile).roles
    assert f"profile: {name}" in PAGE


def test_every_example_in_the_manual_works(tmp_path):
    (tmp_path / "wallbox.yaml").write_text(next(b for b in BLOCKS if b.startswith("format:")))
    links = [link for b in BLOCKS if b.startswith("links:") for link in yaml.safe_load(b)["links"]]
    assert len(links) > len(shipped_names())
    for link in links:
        assert require_profiles(site_of(link, **DEVICES), tmp_path)


@pytest.mark.parametrize(
    ("role", "message"),
    [
        ("    read: {power_kw: {topik: a}}", ":4: roles.charger.read.power_kw.topik: unknown key"),
        ("    read: {power: {topic: a}}", ":4: roles.charger.read.power: a charger has no such"),
        ("    read: {power_kw: {topic: a/#}}", "power_kw.topic: write one whole topic"),
        ("    read: {power_kw: {topic: a, path: 'a..b'}}", "path: 'a..b' is not JMESPath"),
        ("    read: {power_kw: {topic: a, unit: Wh}}", "Wh is no unit of power_kw"),
        ("    read: {power_kw: {topic: <id>}}", ":4: roles.charger.read.power_kw.topic: <id> is"),
        ("    read: {power_kw: {unit: W}}", "give exactly one of topic, sum"),
        (POWER + "    write: {run: {topic: b}}", ":5: roles.charger.write.run[0]: give send"),
        (POWER + "    write: {run: {topic: b, payload: go}}", "could never stop the device"),
        (POWER + "    write: {run: {topic: b, send: grid_kw}}", "add others_kw"),
    ],
)
def test_a_mistake_in_a_profile_is_named_by_file_line_and_key(tmp_path, role, message):
    (tmp_path / "mine.yaml").write_text(f"format: 1\nroles:\n  charger:\n{role}\n")
    found = problem(tmp_path, {"device": "bay", "profile": "mine.yaml"})
    assert str(tmp_path / "mine.yaml") in found
    assert message in found


def test_text_that_looks_like_code_stays_text(tmp_path):
    payload = "{0.__class__} {{ 7*7 }} ${HOME} %s"
    command = f"topic: b, send: power_kw, payload: !!python/name:os.getcwd '{payload}'"
    write = f"    write: {{run: {{{command}}}}}"
    (tmp_path / "mine.yaml").write_text(f"format: 1\nroles:\n  charger:\n{POWER}{write}\n")
    site = site_of({"device": "bay", "profile": "mine.yaml"}, **DEVICES)
    assert require_profiles(site, tmp_path)[0].write.run[0].payload == payload


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ([GO_E | {"profile": "goe"}], "Did you mean 'go-e'?"),
        ([GO_E | {"with": {}}], "links[0] (bay): with: go-e needs serial"),
        ([GO_E | {"with": {"serail": 1}}], "Did you mean 'serial'?"),
        ([GO_E | {"device": "roof"}], "'roof' is a pv, but go-e serves: charger"),
        ([GO_E | {"mqtt": {"broker": "http://127.0.0.1"}}], "address is not valid"),
        ([GO_E, GO_E], "two links command bay"),
        ([GO_E, GO_E | {"read_only": True}], "two links give the power of bay"),
    ],
)
def test_a_link_that_cannot_work_is_refused(tmp_path, links, message):
    assert message in problem(tmp_path, *links)


def test_an_ability_that_the_profile_lacks_is_refused(tmp_path):
    link = {"device": "bay", "profile": "openevse", "with": {"id": "7f3c"}}
    switching = [{"id": "bay", "max_current_a": 16, "switches_phases": True}]
    assert "cannot switch phases" in problem(tmp_path, link, chargers=switching)
    link = {"device": "roof", "profile": "victron", "with": {"portal": "c06"}}
    curtailable = [{"id": "roof", "peak_kw": 5, "curtailable": True}]
    assert "cannot curtail" in problem(tmp_path, link, pv=curtailable)


def test_a_charger_is_commanded_by_a_link_or_by_ocpp_but_not_both(tmp_path):
    station = {"id": "CP", "chargers": ["bay"], "password_env": "X"}
    ocpp = {"listen": "127.0.0.1:9000", "stations": [station]}
    assert "OCPP" in problem(tmp_path, GO_E, ocpp=ocpp)


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ("{device: gird, profile: x}", ":4: links[0].device: the site has no 'gird'. Did you"),
        ("{device: grid, profile: x, wiht: {}}", "Did you mean 'with'?"),
        ("{device: grid, profile: x, with: {id: a/#}}", ":4: links[0].with.id: use up to"),
        ("{device: grid, profile: x, scale: {power_kw: 0}}", "must not be 0"),
        ("{device: grid, profile: x, mqtt: {broker: 'a:secret@b'}}", "leave the login out"),
    ],
)
def test_a_mistake_in_the_site_file_is_named(tmp_path, link, message):
    (tmp_path / "site.yaml").write_text(f"name: a\ngrid: {{max_import_kw: 9}}\nlinks:\n  - {link}")
    with pytest.raises(InputError, match=re.escape(message)) as raised:
        load_site(tmp_path)
    assert "secret" not in str(raised.value)
