"""Running a detector in this process or in a real MicroPython, and its events to `Beats`."""

import subprocess
import tempfile
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from seatbeat.data import spool
from seatbeat.data.beats import INTERVAL_DECIMALS, TIME_DECIMALS, Beats, FloatArray, Source
from seatbeat.data.options import Method
from seatbeat.data.waveform import Signal
from seatbeat.detect.runtime import MicroPythonError, Runtime, micropython_command
from seatbeat.detect.stretches import rejected_stretches, renamed
from seatbeat_core import replay
from seatbeat_core.beat import MISSING_SAMPLES, SUBSAMPLES
from seatbeat_core.replay import EVENT_WORDS, MISSING, SAMPLE, PpgReplay
from seatbeat_core.seat_replay import SeatReplay

Events = NDArray[np.int64]

RUNTIME_NAMES = {"cpython": "CPython", "micropython": "MicroPython"}
# Bounds the memory that records take as Python integers.
_BLOCK_RECORDS = 2**14
_INTERVAL_WORD, _REASON_WORD = 3, 5  # of a beat's event


def run_detector(records: NDArray[np.int32], polarity: int, runtime: Runtime) -> Events:
    """Rows of records in, rows of events out; `seatbeat_core.replay` defines both."""
    if runtime == "micropython":
        parts = (records[piece].astype("<i4").tobytes() for piece in spool.pieces(len(records)))
        return _on_micropython("seatbeat_node.replay", parts, polarity)
    replay = PpgReplay(polarity)
    events = []
    for first in range(0, len(records), _BLOCK_RECORDS):
        events += replay.feed(records[first : first + _BLOCK_RECORDS].ravel().tolist())
        spool.release()
    return _as_rows(events)


def run_seat_detector(
    blocks: Iterable[NDArray[np.int32] | None],
    method: Method,
    sensors: int,
    has_reference: bool,
    runtime: Runtime,
) -> Events:
    """Blocks of frames in, with None for a lost one; rows of events out."""
    if runtime == "micropython":
        records = (
            bytes([MISSING]) if block is None else bytes([SAMPLE]) + block.astype("<i4").tobytes()
            for block in blocks
        )
        arguments = method, sensors, int(has_reference)
        return _on_micropython("seatbeat_node.seat_replay", records, *arguments)
    replay = SeatReplay(method, sensors, has_reference)
    events = []
    for block in blocks:
        events += replay.feed(None if block is None else array("i", block.tobytes()))
    return _as_rows(events)


def _on_micropython(module: str, records: Iterable[bytes], *arguments: object) -> Events:
    script = ("-m", module, "records", *map(str, arguments))
    with micropython_command(*script) as (argv, env), tempfile.TemporaryDirectory() as folder:
        with Path(folder, "records").open("wb") as file:
            file.writelines(records)
        done = subprocess.run(argv, env=env, cwd=folder, capture_output=True, check=False)
    words = done.stdout.split()
    if done.returncode or not all(word.lstrip(b"-").isdigit() for word in words):
        last_line = (done.stdout + done.stderr).decode(errors="replace").strip().rpartition("\n")[2]
        raise MicroPythonError(f"{argv[0]} failed with status {done.returncode}: {last_line}")
    return _as_rows(list(map(int, words)))


def _as_rows(events: list[int] | list[tuple[int, ...]]) -> Events:
    return np.array(events, dtype=np.int64).reshape(-1, EVENT_WORDS)


def refuse(events: Events, beats: NDArray[np.bool_], reason: int) -> None:
    """Takes the intervals from the marked `beats`, in place, and gives them that reason."""
    rows = np.flatnonzero(events[:, 0] == replay.BEAT)[beats]
    events[rows, _INTERVAL_WORD], events[rows, _REASON_WORD] = 0, reason


@dataclass(frozen=True, eq=False)
class Pushes:
    """What a detector was given, one push after another. Part of a long hole may be left out."""

    time_s: FloatArray  # of each push's last sample
    rate_hz: int
    samples_each: int = 1
    state_lag_s: float = 0.0  # how late the detector's state can follow its cause

    def time_at(self, positions: FloatArray) -> FloatArray:
        whole = np.floor(positions).astype(np.intp).clip(min=0)
        time_s: FloatArray = (
            self.time_s[whole] + (positions - whole) * self.samples_each / self.rate_hz
        )
        return time_s


def to_beats(events: Events, pushes: Pushes, signal: Signal, source: Source, note: str) -> Beats:
    _, index, age_q8, interval_q8, quality, reasons = events[events[:, 0] == replay.BEAT].T
    # Rounded as they are written, so that analysing the written beats gives the same numbers.
    time_s = pushes.time_at(index - age_q8 / SUBSAMPLES / pushes.samples_each).round(TIME_DECIMALS)
    interval_ms = (interval_q8 * (1000 / pushes.rate_hz / SUBSAMPLES)).round(INTERVAL_DECIMALS)
    interval_ms[interval_q8 == 0] = np.nan

    start_s, end_s = signal.time_s[[0, -1]].round(TIME_DECIMALS).tolist()
    states = events[events[:, 0] == replay.STATE]
    changes = [(float(pushes.time_s[at]), int(state)) for at, state in states[:, 1:3]]
    rejected = rejected_stretches(
        time_s, interval_ms, reasons, changes, start_s, end_s, pushes.state_lag_s
    )
    source = replace(source, notes=(*source.notes, note))
    rejected = renamed(rejected, MISSING_SAMPLES, "gap")
    return Beats(time_s, interval_ms, quality / 100, start_s, end_s, source, rejected)
