import shutil
import sys
from pathlib import Path

import pytest

from support.processes import run

UNITS = Path(__file__).parents[2] / "systemd"


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
@pytest.mark.parametrize("name", ["wattward.service", "wattward@.service"])
def test_the_unit_passes_verification(name, tmp_path):
    # Verification wants the program to exist.
    text = (UNITS / name).read_text().replace("/opt/wattward/bin/wattward", sys.executable)
    (tmp_path / name).write_text(text)
    result = run(["systemd-analyze", "verify", str(tmp_path / name)])
    assert result.returncode == 0, result.stderr
    assert "wattward" not in result.stderr  # an unknown key is only a warning


def test_the_template_differs_only_in_naming_its_instance():
    template = (UNITS / "wattward@.service").read_text()
    for instance, single in ((" for %i", ""), ("-%i", ""), ("%i", "site")):
        template = template.replace(instance, single)
    assert template == (UNITS / "wattward.service").read_text()
