"""Records a backtest as the daemon would record a site."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from wattward.errors import InputError
from wattward.series.clock import DAY_S
from wattward.service.recorded import RecordedCore
from wattward.store.directory import locked
from wattward.store.entries import Simulated
from wattward.store.recorder import Recorder
from wattward.store.segments import FOLDER, SegmentWriter, segment_files
from wattward_sim.backtest import Backtest


@contextmanager
def recording(backtest: Backtest, directory: Path) -> Iterator[None]:
    """Run the backtest inside. Nothing is pruned. Raises `InputError`."""
    building, controller = backtest.building, backtest.controller
    simulated = Simulated(controller.site.control, float(np.diff(building.window.edges_s).max()))
    with locked(directory):
        if segment_files(directory / FOLDER):
            raise InputError(f"{directory}: already holds a recording. Name a new folder.")
        writer = SegmentWriter(directory / FOLDER)
        recorder = Recorder(writer, building.site, simulated, segment_s=DAY_S)
        backtest.controller = RecordedCore(controller.site, controller.state, recorder)
        try:
            yield
        finally:
            recorder.close(building.now_s)
    if writer.lost_segment:
        raise InputError(f"{directory}: could not take the whole recording. Check the disk.")
