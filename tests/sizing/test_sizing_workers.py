"""Real worker processes, and a Dask cluster on loopback."""

import signal

import psutil
import pytest
from distributed import LocalCluster

from support.processes import Process, eventually, is_gone, wattward


def test_a_cluster_gives_the_same_result_as_local_workers(day, size):
    case, flags = day(stay=(18, 22, 10)), "--capacity 4,8 --battery-price 300 --json"
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        remote = size(case, f"{flags} --scheduler {cluster.scheduler_address}")
    assert remote == size(case, f"{flags} --workers 2")
    assert remote["recommended"]["saving"] == pytest.approx(8 * 0.2, abs=1e-4)


@pytest.fixture
def long_sweep(day, tmp_path):
    """The command once its first size is done, its worker, and all the processes it started."""
    command = wattward("size", day(), "--capacity", "1:2000:1", "--workers", 1)
    with Process(command, tmp_path / "log") as sweep:
        eventually(lambda: "1/4001" in sweep.output)
        children = psutil.Process(sweep.pid).children()
        (worker,) = (child for child in children if "spawn_main" in " ".join(child.cmdline()))
        yield sweep, worker, children


def test_ctrl_c_leaves_no_worker_behind(long_sweep):
    sweep, worker, children = long_sweep
    worker.send_signal(signal.SIGINT)  # a terminal signals the whole group
    assert sweep.stop(signal.SIGINT) == 130
    eventually(lambda: all(is_gone(child.pid) for child in children))
    assert "Traceback" not in sweep.output
    assert "4001/4001" not in sweep.output


def test_a_dead_worker_ends_the_sweep_with_a_message(long_sweep):
    sweep, worker, _ = long_sweep
    worker.kill()
    eventually(lambda: not sweep.is_running)
    assert sweep.popen.returncode == 1
    assert "use fewer --workers" in sweep.output
    assert "Traceback" not in sweep.output
