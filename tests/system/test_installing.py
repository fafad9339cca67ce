"""Installs the work tree as a user would, into a venv that borrows this one's libraries."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from support.processes import clean_environment

ROOT = Path(__file__).parents[2]
OFFLINE = ("--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-compile")


def call(*command, cwd):
    environment = clean_environment()
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """A copy, since building leaves files behind."""
    copy = tmp_path / "source"
    for name in ("controller", "simulators"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for file in (ROOT / "pyproject.toml", ROOT / "README.md", *ROOT.glob("LICENSE*")):
        shutil.copy(file, copy)
    return copy


def install(requirement, folder):
    """Returns the `wattward` command."""
    venv.create(home := folder / "venv", symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(home)}))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = home / "bin" / "python"
    call(python, "-m", "pip", "install", *OFFLINE, "--ignore-installed", requirement, cwd=folder)
    where = "import wattward, wattward_sim; print(wattward.__file__, wattward_sim.__file__)"
    assert call(python, "-c", where, cwd=folder).count(str(packages)) == 2
    return home / "bin" / "wattward"


def test_the_demo_runs_from_a_wheel_in_any_directory(source, tmp_path):
    call(sys.executable, "-m", "pip", "wheel", *OFFLINE[:-1], source, cwd=tmp_path)
    shutil.rmtree(source)
    wattward = install(next(tmp_path.glob("wattward-*.whl")), tmp_path)
    assert "Immediate charging" in call(wattward, "demo", "--hours", "0.25", cwd=tmp_path)


def test_it_installs_from_a_git_url(source, tmp_path):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    author = ("-c", "user.name=Test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=0")
    for arguments in (["init"], ["add", "."], [*author, "commit", "-m", "Copy"]):
        call("git", *arguments, cwd=source)
    wattward = install(f"git+{source.as_uri()}", tmp_path)
    assert "is valid" in call(wattward, "check", ROOT / "config" / "home.yaml", cwd=tmp_path)
