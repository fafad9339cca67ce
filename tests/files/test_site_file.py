"""site.yaml as people type and save it."""

import unicodedata

import pytest

from wattward.errors import InputError
from wattward.site import document
from wattward.site.load import load_site

SITE = """\
name: Café
grid:
  max_import_kw: 20
tariff:
  published_at: 13:00
chargers:
  - id: no
    max_kw: 11
  - id: 01
    max_kw: 7.4
"""


@pytest.fixture
def load(tmp_path):
    def run(content):
        path = tmp_path / "site.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_site(path)

    return run


SAME = {
    "plain": SITE,
    "bom": SITE.encode("utf-8-sig"),
    "utf-16": SITE.encode("utf-16"),
    "utf-16 without mark": SITE.encode("utf-16-le"),
    "crlf": SITE.replace("\n", "\r\n"),
    "no-break spaces": SITE.replace(" ", "\xa0"),
    "split accents": unicodedata.normalize("NFD", SITE),
    "code fence": f"```yaml\n{SITE}```\n",
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_values_mean_what_was_typed(load, content):
    site = load(content)
    assert (site.name, site.tariff.published_at) == ("Café", 13 * 60)
    assert list(site.charger) == ["no", "01"]


def test_a_code_page_matters_only_outside_comments(load):
    assert load((SITE.replace("é", "e") + "# für später\n").encode("cp1252")).name == "Cafe"
    with pytest.raises(InputError, match=r":1: .*Save the file as UTF-8"):
        load(SITE.encode("cp1252"))


def test_anchors_share_settings(load):
    text = SITE.replace("- id: no", "- &box\n    id: no").replace("max_kw: 7.4", "<<: *box")
    assert load(text).charger["01"].max_kw == 11


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_import_kw", "max_imprt_kw", ":3: .*Did you mean 'max_import_kw'"),
        ("7.4", "7,4", r":10: chargers\[1\].max_kw: .*write 7.4"),
        ("7.4", "7.4 kW", ":10: .*write the number alone"),
        ("7.4", "-1", ":10: .*greater than 0"),
        ("13:00", "25:00", ":5: .*write it as 13:00"),
        ("id: 01", "id: no", ":9: .*'no' is taken"),
        ("name: Café", "name: a\nname: b", ":2: 'name' is given twice"),
        ("name: Café", "timezone: UTC", ":1: name: is missing"),
        ("Café", "a\ntimezone: Europe/Pari", ":2: .*Did you mean 'Europe/Paris'"),
        ("  max_import_kw", "\tmax_import_kw", ":3: .*not tabs"),
        ("Café", "[" * 50 + "]" * 50, ":1: nested deeper"),
        (SITE, "", ":1: expected lines"),
    ],
)
def test_errors_name_the_line_and_the_fix(load, old, new, message):
    with pytest.raises(InputError, match=f"site.yaml{message}"):
        load(SITE.replace(old, new))


@pytest.mark.parametrize(("limit", "message"), [("MAX_BYTES", "larger"), ("MAX_VALUES", "expand")])
def test_limits(load, monkeypatch, limit, message):
    monkeypatch.setattr(document, limit, 10)
    with pytest.raises(InputError, match=message):
        load(SITE)
