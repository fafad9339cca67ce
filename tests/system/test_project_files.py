"""The example sites, the pins, and the rule that nothing skips in CI."""

import re
import shutil
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from typer.testing import CliRunner

from support.processes import run
from wattward.cli.main import app

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("site", sorted(ROOT.glob("config/*.yaml")), ids=lambda path: path.name)
def test_each_example_site_passes_check(site):
    result = CliRunner().invoke(app, ["check", str(site)])
    assert result.exit_code == 0, result.exception
    assert "is valid" in result.output


def test_every_dependency_has_a_pin_inside_its_range():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pairs = (line.split("==") for line in lines if not line.startswith("#"))
    pins = {canonicalize_name(name): version for name, version in pairs}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for text in (*project["dependencies"], *project["optional-dependencies"]["dev"]):
        needed = Requirement(text)
        name = canonicalize_name(needed.name)
        assert name in pins, f"{name} has no pin; run make pins"
        assert pins[name] in needed.specifier


@pytest.mark.parametrize(("ci", "summary"), [("true", "1 failed"), ("", "1 skipped")])
def test_a_skip_fails_in_ci_only(ci, summary, tmp_path):
    shutil.copy(ROOT / "tests" / "conftest.py", tmp_path)
    (tmp_path / "test_it.py").write_text("import pytest\ndef test_it(): pytest.skip('no tool')")
    assert summary in run([sys.executable, "-m", "pytest", "-q", tmp_path], CI=ci).stdout


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_every_link_in_the_manual_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
