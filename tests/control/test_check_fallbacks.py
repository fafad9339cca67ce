"""`wattward check` verifies that all chargers at their fallback power fit every limit."""

import subprocess
import sys

import pytest
import yaml

from rig import make_site, wallbox
from wattward.site.fallback import fallback_advice, overbooked_by_fallbacks


def row(count, phases="123", **keys):
    return [wallbox(f"c{index}", phases, **keys) for index in range(count)]


@pytest.mark.parametrize(("count", "fits"), [(3, True), (4, False)])
def test_fallbacks_must_fit_beside_the_declared_load(count, fits):
    grid = {"max_current_a": 25, "fallback_load_kw": 7 * 0.69}
    site = make_site(grid=grid, chargers=row(count, fallback_kw=4.14))
    assert (overbooked_by_fallbacks(site) == []) == fits


def test_fallbacks_must_fit_each_phase_of_each_circuit_above():
    circuits = [
        {"id": "cellar", "max_current_a": 16, "other_load_a": 2},
        {"id": "row", "max_current_a": 32, "parent": "cellar", "other_load_a": 3},
    ]
    site = make_site(circuits=circuits, chargers=row(2, "2", circuit="row", fallback_kw=1.38))
    [problem] = overbooked_by_fallbacks(site)
    assert "12.0 A on the cellar fuse (L2), which leaves them 11.0" in problem


def test_fallbacks_must_fit_the_imbalance_limit_if_every_car_has_one_phase():
    grid = {"max_current_a": 63, "max_imbalance_a": 20}
    problems = overbooked_by_fallbacks(make_site(grid=grid, chargers=row(4, fallback_kw=4.14)))
    assert any("24.0 A on the imbalance limit (L1 over L2)" in problem for problem in problems)


def test_the_advice_leaves_half_the_connection_to_an_undeclared_load():
    [advice] = fallback_advice(make_site(grid={"max_current_a": 40}, chargers=row(5)))
    assert "(4.14) for 3 chargers (c0, c1, c2) and 0 for the rest" in advice


@pytest.mark.parametrize(("count", "status"), [(2, 0), (3, 2)])
def test_the_command_refuses_a_site_whose_fallbacks_do_not_fit(tmp_path, count, status):
    site = {"name": "x", "grid": {"max_current_a": 16}, "chargers": row(count, fallback_kw=4.14)}
    (path := tmp_path / "site.yaml").write_text(yaml.safe_dump(site))
    command = [sys.executable, "-m", "wattward", "check", path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == status
    assert ("main fuse" in done.stderr) == bool(status)
