"""Feeds that cannot work are refused with their line and the fix."""

import pytest

from wattward.errors import InputError
from wattward.site.load import load_site

HEAD = "name: home\ngrid: {max_import_kw: 20}\npv: [{id: roof, peak_kw: 10}]\n"
CHARTS = "{source: energy-charts, zone: DE-LU}"
AGILE = "{source: octopus, product: AGILE-24-10-01, region: C}"
SUN = (
    "{source: %s, latitude: 0, longitude: 0, arrays: [{peak_kw: %d, tilt_deg: 9, azimuth_deg: 0}]}"
)


def load(folder, feeds, rest=""):
    (folder / "site.yaml").write_text(f"{HEAD}feeds: [{feeds}]\n{rest}")
    return load_site(folder)


@pytest.mark.parametrize(
    ("feeds", "rest", "fix"),
    [
        ("{source: energy-charts}", "", "zone: is missing"),
        ("{source: energy-charts, zone: DE}", "", "Did you mean 'DE-LU'?"),
        ("{source: energy-charts, zone: AT, region: C}", "", "region: means nothing"),
        ("{source: entsoe, zone: AT}", "", "add token_file or token_env"),
        ("{source: entsoe, zone: AT, token_env: 0f-secret}", "", "name, not its value"),
        ("{source: energy-charts, zone: AT, url: 'http://a:secret@b'}", "", "without a password"),
        (CHARTS, "currency: SEK", "add exchange_rate, in SEK per euro"),
        (CHARTS, "tariff: {buy_price: 0.3}", "add tariff.spot"),
        (AGILE, "", "currency: GBP"),
        (AGILE, "currency: GBP\ntariff: {spot: {vat_pct: 5}}", "remove tariff.spot"),
        (CHARTS + ", {source: entsoe, zone: AT, token_env: T}", "", "would contradict"),
        (SUN % ("open-meteo", 4), "", "add up to 4 kW, but pv has 10 kW"),
        (SUN % ("open-meteo", 9) + "," + SUN % ("forecast-solar", 9), "", "forecasts PV already"),
        ("{source: open-meteo, latitude: 1, longitude: 1}", "", "nothing would use it"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, feeds, rest, fix):
    with pytest.raises(InputError, match=r"site.yaml:4: feeds\[\d\]") as refusal:
        load(tmp_path, feeds, rest)
    assert fix in str(refusal.value)
    assert "secret" not in str(refusal.value)


def test_a_site_with_a_second_source_loads_without_its_token(tmp_path):
    site = load(tmp_path, CHARTS + ", {source: entsoe, zone: de-lu, token_file: absent}")
    assert [feed.zone for feed in site.feeds] == ["DE-LU", "DE-LU"]
