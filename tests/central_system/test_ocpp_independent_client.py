"""Against npm's ocpp-rpc in strict mode, which shares neither code nor language with us."""

import contextlib
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from support.processes import TIMEOUT_S, Process, eventually

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def modules(tmp_path_factory):
    """Those that .ci/run installs, or else a copy of this worker's own."""
    if not shutil.which("node"):
        pytest.skip("node is not installed")
    if (HERE / "node_modules" / "ocpp-rpc").is_dir():
        return HERE / "node_modules"
    folder = tmp_path_factory.mktemp("npm")
    shutil.copy(HERE / "package.json", folder)
    install = "npm install --ignore-scripts --no-audit --no-fund --fetch-retries=0"
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        subprocess.run(install.split(), cwd=folder, timeout=TIMEOUT_S, check=True)
        return folder / "node_modules"
    pytest.skip("npm could not install ocpp-rpc")


def test_a_strict_client_finds_no_fault_in_a_whole_stay(bench, version, modules):
    bench.start(tags={"TAG1": "van-3"})
    bench.offer(6.1)
    endpoint = bench.url().removesuffix("/CP1")
    command = ["node", HERE / "strict_station.js", endpoint, version, bench.password]
    with Process(command, bench.folder / "node.log", NODE_PATH=str(modules)) as station:
        eventually(lambda: bench.reading(power_kw=7, session_kwh=1.5, driver="van-3"))
        eventually(lambda: '"limit":6.1,"numberPhases":3},{"startPeriod":120,' in station.output)
        setting = "ChangeConfiguration" if version == "1.6" else "SetVariables"
        eventually(lambda: len(station.logged(setting)) == 2)
        bench.time_s += 15
        eventually(lambda: '"requestedMessage":"MeterValues"' in station.output)
        assert station.stop(signal.SIGUSR2) == 0
        assert station.logged("invalid") == []
        assert '"TxProfile"' in station.output
        assert len(station.logged("ClearChargingProfile")) == 2
    assert bench.reading(session_kwh=3, power_kw=0)
    assert bench.reading().plugged is False
    assert not bench.faults
    assert not bench.drops
