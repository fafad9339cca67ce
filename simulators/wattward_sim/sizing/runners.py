"""Where trials run: on this machine's cores, or on a Dask cluster.

Both runners yield trials as they finish. Close the generator to abandon the rest.
"""

import contextlib
import multiprocessing
import os
import pickle
import signal
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from importlib import metadata
from typing import Any

from wattward.errors import InputError
from wattward.links.lifeline import die_with_parent
from wattward_sim.sizing.sweep import Size
from wattward_sim.sizing.trial import Study, Trial, run_trial

Trials = Generator[Trial, None, None]

_CONNECT_S = 10
_FIRST_WORKER_S = 120


class WorkerLost(Exception):
    """What ran the trials is gone: a worker, most often for lack of memory, or the cluster."""


def on_cores(study: Study, sizes: Sequence[Size], workers: int | None = None) -> Trials:
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(
        max_workers=min(workers or _usable_cores(), len(sizes)),
        mp_context=multiprocessing.get_context("spawn"),
        initializer=die_with_parent,
        initargs=(os.getpid(),),
    ) as pool:
        try:
            with _interrupts_held():
                futures = [pool.submit(run_trial, study, size) for size in sizes]
            for future in as_completed(futures):
                yield future.result()
        except BrokenProcessPool:
            raise WorkerLost("a worker died. If memory ran out, use fewer --workers") from None
        except BaseException:
            # The pool itself would wait for every trial, and one can take minutes.
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            raise


def on_cluster(study: Study, sizes: Sequence[Size], address: str) -> Trials:
    try:
        import distributed
    except ImportError:
        fix = "Install Wattward with its extra: pip install '.[dask]' in the source folder."
        raise InputError(f"--scheduler needs Dask. {fix}") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as cause:
        fix = "Give the address that `dask scheduler` prints, as tcp://HOST:PORT."
        raise InputError(f"--scheduler: cannot use '{address}': {cause}. {fix}") from None
    with client:
        _require_ready(client)
        # As a task it is sent once and, unlike scattered data, survives the loss of a worker.
        shared = client.submit(pickle.loads, pickle.dumps(study), pure=False)
        futures = [client.submit(run_trial, shared, size, pure=False) for size in sizes]
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except distributed.KilledWorker:
            raise WorkerLost("workers keep dying. If memory ran out, give them more") from None
        except CancelledError:
            raise WorkerLost("the scheduler went away or cancelled it") from None


def _require_ready(client: Any) -> None:
    """The scheduler unpickles tasks too, so it needs Wattward as much as the workers do."""
    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
        versions = set(client.run(metadata.version, "wattward").values())
        versions.add(client.run_on_scheduler(metadata.version, "wattward"))
    except TimeoutError:
        raise InputError("--scheduler: no worker joined. Start one with `dask worker`.") from None
    except metadata.PackageNotFoundError:
        versions = set()
    if versions != {ours := metadata.version("wattward")}:
        raise InputError(f"--scheduler: install Wattward {ours} on the scheduler and every worker.")


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started inside inherit the mask, so Ctrl-C reaches only their parent."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
