"""Recordings on disk: cuts, damage, retention and a disk that fails."""

import gzip
import os
import threading

import numpy as np
import pytest

from wattward.control import events as e
from wattward.control.state import State
from wattward.errors import InputError
from wattward.links.topics import Message
from wattward.planning.plan import Plan
from wattward.series.slots import Slots
from wattward.site.model import Site
from wattward.store import entries, segments
from wattward.store.entries import Checkpoint, Happened, PlanAdopted, Received
from wattward.store.recorder import RETRY_S, Recorder
from wattward.store.recording import Recording
from wattward.store.segments import BackgroundWriter, SegmentWriter, segment_files

SITE = Site(name="s", grid={"max_import_kw": 20})


def record(recorder, times_s, payload=lambda: b"{}"):
    for time_s in times_s:
        recorder.checkpoint_if_due(time_s, State())
        recorder.add(Received(time_s, Message("t", payload())))
        recorder.flush_if_due(time_s)


def read(folder, kind=Received, start_s=-np.inf):
    return [entry.time_s for entry in Recording(folder).entries(start_s) if type(entry) is kind]


def again(entry):
    return entries.decode(entries.encode(entry))


def test_any_bytes_and_any_number_come_back_as_they_were():
    received = Received(0.1 + 0.2, Message("a/ü", bytes(range(256)), retained=True))
    assert again(received) == received
    reading = Happened(1.0, e.MeterReading("grid", 1 / 3, (1.0, 2.0, 3.0), time_s=0.5))
    assert again(reading) == reading
    forecast = again(Happened(1.0, e.Forecast("pv", Slots.of([(0, 1, 5), (2, 3, 6)])))).event
    assert forecast.values.rows() == [(0, 1, 5), (2, 3, 6)]
    one = np.ones(1)
    plan = Plan(np.arange(2.0), one, one, one, one, {}, gap=np.inf)
    assert again(PlanAdopted(1.0, plan)).plan.gap == np.inf


def test_it_can_be_read_while_written_and_from_any_checkpoint(tmp_path):
    recorder = Recorder(SegmentWriter(tmp_path), SITE, segment_s=10)
    record(recorder, range(25))
    assert read(tmp_path) == list(range(25))
    assert read(tmp_path, Checkpoint) == [0]  # the later ones follow on
    assert read(tmp_path, start_s=15) == list(range(10, 25))
    assert read(tmp_path, Checkpoint, start_s=15) == [10]
    recorder.close(25)


def test_a_cut_at_any_byte_keeps_what_lies_before_and_resumes_after(tmp_path):
    recorder = Recorder(SegmentWriter(tmp_path), SITE, segment_s=10)
    record(recorder, range(20))
    recorder.close(20)
    first = segment_files(tmp_path)[1]
    whole, kept = first.read_bytes(), []
    for size in range(0, len(whole), 3):
        first.write_bytes(whole[:size])
        times_s = read(tmp_path)
        kept.append(len(times_s) - 10)
        assert times_s == [*range(kept[-1]), *range(10, 20)]
        assert read(tmp_path, Checkpoint)[-1] == 10
    assert kept == sorted(kept)
    assert set(kept) == set(range(11))


def test_damage_is_reported(tmp_path):
    recorder = Recorder(SegmentWriter(tmp_path), SITE)
    record(recorder, range(5))
    recorder.close(5)
    file = segment_files(tmp_path)[1]
    lines = gzip.decompress(file.read_bytes()).splitlines(keepends=True)
    file.write_bytes(gzip.compress(b"".join([*lines[:4], b"\0\0\0\n", *lines[4:]])))
    recording = Recording(tmp_path)
    assert len(list(recording.entries())) == 4
    assert "damaged after 4 lines" in recording.notes[0]


def test_a_newer_format_and_an_empty_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="holds no recording"):
        Recording(tmp_path)
    (tmp_path / "00000001.jsonl.gz").write_bytes(gzip.compress(b'["Header",0,{"format":99}]\n'))
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        Recording(tmp_path)


def test_the_oldest_segments_go_first_by_size_and_by_age(tmp_path):
    site = SITE.changed(recording={"max_mb": 1, "keep_days": 2})
    recorder = Recorder(SegmentWriter(tmp_path, site.recording), site)
    record(recorder, range(300), lambda: os.urandom(8000))
    files = list(segment_files(tmp_path).values())
    assert 0.8e6 < sum(file.stat().st_size for file in files) < 1.2e6
    times_s = read(tmp_path)
    assert times_s == list(range(300 - len(times_s), 300))

    for file in files[:-2]:
        os.utime(file, (0, file.stat().st_mtime - 3 * 86400))
    record(recorder, [5000])
    assert list(segment_files(tmp_path).values())[:-1] == files[-2:]
    recorder.close(5000)


def test_a_full_disk_pauses_the_recording_and_a_checkpoint_resumes_it(tmp_path, monkeypatch):
    recorder = Recorder(SegmentWriter(tmp_path), SITE)
    record(recorder, range(5))
    with monkeypatch.context() as patch:
        patch.setattr(segments, "RESERVE_BYTES", np.inf)
        record(recorder, range(5, 30))
        assert "nearly full" in recorder.fault
    record(recorder, range(30, 60))
    assert recorder.fault is None
    _, resumed_s = read(tmp_path, Checkpoint)
    assert 30 <= resumed_s <= 31 + RETRY_S
    assert read(tmp_path) == [*range(5), *range(int(resumed_s), 60)]
    recorder.close(60)


@pytest.fixture
def hanging_disk(monkeypatch):
    """Two events: that a write has begun, and that it may end."""
    begun, released, write = threading.Event(), threading.Event(), SegmentWriter.write

    def hang(*given):
        begun.set()
        released.wait(60)
        write(*given)

    monkeypatch.setattr(SegmentWriter, "write", hang)
    return begun, released


def test_a_disk_that_stalls_for_many_small_batches_loses_nothing(tmp_path, hanging_disk):
    _, released = hanging_disk
    recorder = Recorder(BackgroundWriter(tmp_path, SITE.recording), SITE)
    record(recorder, range(500))
    released.set()
    recorder.close(500)
    assert recorder.fault is None
    assert read(tmp_path) == list(range(500))


@pytest.mark.parametrize(("limit", "value"), [("MAX_WAITING_BYTES", 20_000), ("MAX_WRITE_S", 0)])
def test_a_disk_that_hangs_is_reported_and_does_not_hold_up_the_caller(
    tmp_path, monkeypatch, hanging_disk, limit, value
):
    begun, released = hanging_disk
    recorder = Recorder(BackgroundWriter(tmp_path, SITE.recording), SITE)
    monkeypatch.setattr(segments, limit, value)
    record(recorder, [0])
    assert begun.wait(60)
    record(recorder, range(1, 2000))
    assert "too slow" in recorder.fault
    released.set()
    recorder.close(2000)
    times_s = read(tmp_path)
    assert read(tmp_path, Checkpoint)[0] == 0
    assert len(times_s) < 1000
    assert times_s == list(range(len(times_s)))


def test_the_brokers_address_and_login_are_not_recorded(tmp_path):
    site = SITE.changed(mqtt={"broker": "mqtt://ann:sesame@127.0.0.1", "username": "ann"})
    recorder = Recorder(SegmentWriter(tmp_path), site)
    record(recorder, [0])
    recorder.close(0)
    assert b"sesame" not in gzip.decompress(segment_files(tmp_path)[1].read_bytes())
    assert Recording(tmp_path).sites == [SITE]
