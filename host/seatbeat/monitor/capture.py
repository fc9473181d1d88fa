"""The files that a monitor writes: the recording, and captures of raw samples."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from seatbeat.data import gzip_stream
from seatbeat.data.display import printable
from seatbeat.data.errors import InputError, cause_of
from seatbeat.files.beats_csv import SIMULATED_COMMENT
from seatbeat.files.find import find_imu, imu_beside, named_format, recording_name
from seatbeat.files.recording import rows
from seatbeat.files.recording.writer import Recorder, already_exists, create_private
from seatbeat.link.samples import SampleBlock, SampleFormat, Sensor

_WRITE_EVERY_S = 0.5  # what a kill can cost. Shorter gzip members would pack badly
_PATIENCE_S = 10.0  # of a drive without the samples that a capture is for
# A time's and a value's decimals, which are finer than any sensor's own steps.
_DECIMALS: dict[Sensor, tuple[int, int]] = {"pulse": (4, 0), "imu": (4, 4), "seat": (5, 3)}
_NO_SAMPLES = {
    "pulse": "no pulse sensor has sent samples. For a seat's, name the file REC.seat.csv.gz",
    "seat": "no seat has sent samples. For a pulse sensor's, name the file REC.ppg.csv",
}


class OutputFiles:
    """Creates all the files, or none. `report` may be called on another thread."""

    def __init__(
        self, record: Path | None, raw: Sequence[Path], report: Callable[[str], None]
    ) -> None:
        self._captures: list[RawCapture] = []
        with ExitStack() as undo:
            for path in raw:
                self._captures.append(RawCapture(path, report))
                undo.callback(path.unlink)
            self._recorder = Recorder(record, report) if record else None
            undo.pop_all()
        self.sensors = {sensor for capture in self._captures for sensor in capture.sensors}

    @property
    def paths(self) -> list[Path]:
        recording = [self._recorder.path] if self._recorder else []
        return recording + [path for capture in self._captures for path in capture.paths]

    @property
    def problem(self) -> str | None:
        return self._recorder.problem if self._recorder else None

    def add_samples(self, track: rows.Track, block: SampleBlock, simulated: bool = False) -> None:
        for capture in self._captures:
            if block.format.sensor in capture.sensors:
                capture.add(track, block, simulated)

    def write(self, new_rows: list[rows.Row]) -> None:
        if self._recorder:
            self._recorder.add(new_rows)
        drives = [row for row in new_rows if isinstance(row, rows.Drive)]
        for capture in self._captures:
            capture.flush_if_due()
            if drives and drives[-1].end_s - drives[-1].start_s > _PATIENCE_S:
                capture.report_if_empty()

    def close(self) -> None:
        for capture in self._captures:
            capture.close()
        if self._recorder:
            self._recorder.close()


class RawCapture:
    """A seat's samples if `path` is named so, and else a pulse sensor's with its IMU's beside it.

    The first source goes to `path`, and each later one to a file named after its place. So does a
    seat that comes back with other columns or at another rate.
    """

    def __init__(self, path: Path, report: Callable[[str], None]) -> None:
        is_seat = named_format(path) == "seat"
        self.sensors: tuple[Sensor, ...] = ("seat",) if is_seat else ("pulse", "imu")
        # Also under its other names, since a reader would take it for this capture's.
        if not is_seat and (imu := find_imu(path)):
            raise already_exists(imu)
        self._first = _SampleFile(path, report)
        self._first.create(None)  # its header is not known yet
        self._report = report
        self._sources: dict[tuple[int, SampleFormat | None], _SampleFile] = {}
        self._imus: dict[int, _SampleFile] = {}
        self._flushed_s = time.monotonic()
        self._has_reported_empty = False

    @property
    def paths(self) -> list[Path]:
        return [file.path for file in self._files() if file.exists]

    def add(self, track: rows.Track, block: SampleBlock, simulated: bool) -> None:
        key = track.id, block.format if block.format.sensor == "seat" else None
        if key not in self._sources:
            self._sources[key] = self._further_file(track) if self._sources else self._first
        file = self._sources[key]
        if block.format.sensor == "imu":
            if track.id not in self._imus:
                self._imus[track.id] = _SampleFile(imu_beside(file.path), self._report)
            file = self._imus[track.id]
        file.simulated |= simulated
        file.waiting.append(block)

    def flush_if_due(self) -> None:
        if time.monotonic() - self._flushed_s >= _WRITE_EVERY_S:
            self._flushed_s = time.monotonic()
            for file in self._files():
                file.flush()

    def report_if_empty(self) -> None:
        if not self._sources and not self._has_reported_empty:
            self._has_reported_empty = True
            self._report(f"{printable(self._first.path)}: {_NO_SAMPLES[self.sensors[0]]}")

    def close(self) -> None:
        for file in self._files():
            file.flush()
        self.report_if_empty()
        self._first.remove_if_blank()

    def _files(self) -> list["_SampleFile"]:
        return list(dict.fromkeys([self._first, *self._sources.values(), *self._imus.values()]))

    def _further_file(self, track: rows.Track) -> "_SampleFile":
        first = self._first.path
        ending = ".seat.csv" if self.sensors[0] == "seat" else ".ppg.csv"
        name = f"{recording_name(first)}-{track.place}{len(self._sources) + 1}{ending}"
        file = _SampleFile(first.with_name(name + ".gz" * self._first.is_gzip), self._report)
        self._report(f"{printable(file.path)}: further samples, from the {track.place}, go here")
        return file


class _SampleFile:
    """It grows by whole rows. Unless `create` is called, it appears with its first samples."""

    def __init__(self, path: Path, report: Callable[[str], None]) -> None:
        self.path = path
        self.is_gzip = path.suffix.lower() == ".gz"
        self.exists = self.simulated = False
        self.waiting: list[SampleBlock] = []
        self._report = report
        self._has_header = self._has_failed = False

    def create(self, form: SampleFormat | None, lines: bytes = b"") -> None:
        create_private(self.path, self._packed(self._header(form) + lines) if form else b"")
        self.exists, self._has_header = True, form is not None

    def flush(self) -> None:
        blocks, self.waiting = self.waiting, []
        if not blocks or self._has_failed:
            return
        try:
            self._write(blocks[0].format, _csv_rows(blocks))
        except (InputError, OSError) as error:
            self._has_failed = True
            cause = f"{printable(self.path)}: cannot be written: {cause_of(error)}"
            self._report(
                f"{error if isinstance(error, InputError) else cause}. This capture has stopped, "
                "and monitoring goes on"
            )

    def remove_if_blank(self) -> None:
        with suppress(OSError):
            if not self._has_header and not self.path.stat().st_size:
                self.path.unlink()
                self.exists = False

    def _write(self, form: SampleFormat, lines: bytes) -> None:
        if not self.exists:
            self.create(form, lines)
            return
        header = b"" if self._has_header else self._header(form)
        _append(self.path, self._packed(header + lines))
        self._has_header = True

    def _header(self, form: SampleFormat) -> bytes:
        return SIMULATED_COMMENT.encode() * self.simulated + _column_names(form)

    def _packed(self, lines: bytes) -> bytes:
        return gzip_stream.member(lines) if self.is_gzip else lines


def _column_names(form: SampleFormat) -> bytes:
    names = {"pulse": ["ppg"], "imu": ["ax", "ay", "az"]}.get(form.sensor)
    if names is None:
        names = [name + "_mg" * form.has_scale for name in form.seat_names("ref")]
    return ",".join(["time_s", *names]).encode() + b"\n"


def _csv_rows(blocks: Sequence[SampleBlock]) -> bytes:
    form = blocks[0].format
    time_decimals, decimals = _DECIMALS[form.sensor]
    row = f"%.{time_decimals}f" + f",%.{decimals * form.has_scale}f" * form.width + "\n"
    time_s = np.concatenate([block.time_s for block in blocks]).round(time_decimals) + 0.0  # no -0
    table = np.column_stack([time_s, np.vstack([block.values for block in blocks])])
    return (row * len(table) % tuple(table.ravel().tolist())).replace("nan", "").encode()


def _append(path: Path, data: bytes) -> None:
    """All of it or none: half a number would be read as another number."""
    with path.open("r+b", buffering=0) as file:
        size = file.seek(0, 2)
        try:
            while data:
                data = data[file.write(data) :]
        except OSError:
            file.truncate(size)
            raise
