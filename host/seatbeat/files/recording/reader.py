"""A recording as the `Beats` that the monitor analysed, read without changing the file."""

import math
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

import numpy as np

from seatbeat.data.beats import Beats, HeartRate, Source, Stretch
from seatbeat.data.display import printable
from seatbeat.data.document import SQLITE_SIGNATURE, Document, document_at
from seatbeat.data.errors import InputError, cause_of
from seatbeat.data.modality import modality_of
from seatbeat.data.options import ReadOptions
from seatbeat.detect.channel import ChannelLog, CheckedBeat
from seatbeat.detect.merge import assemble, distinct_names, tracks_of
from seatbeat.files.exports import is_app_drive
from seatbeat.files.recording import rows
from seatbeat.files.recording.app_drive import AppDrive
from seatbeat.files.recording.rows import APPLICATION_ID, FORMAT_VERSION, TABLES, Mark, Row
from seatbeat.hrv.windows import window_ends
from seatbeat_core.beat import RATE_ONLY
from seatbeat_core.live.selection import StepMerger
from seatbeat_core.live.track import PLACES, SILENCE_S, known_reason
from seatbeat_core.state.context import CONTEXT

_CHANNELS = {place: channel for channel, place in PLACES.items()}
_NO_DRIVE = rows.Drive(1, 0.0, 0.0, 0.0, 30.0, "intervals", False, True, "No node was heard.")
_MAX_STEPS = 1_000_000  # a year
_MAX_FALSE_BEATS = 300  # before a strap is found to give only its rate; more were a heart's

_HEADER_BYTES = 100
_VERSION_AT, _APPLICATION_AT = 60, 68  # user_version and application_id in SQLite's header
_LOCK_WAIT_S = 10.0
_MAY_BE_NULL = {"interval_ms", "quality", "value", "drowsiness"}

AnyRow = TypeVar("AnyRow", bound=Row)


def read_recording(path: Path) -> Beats:
    if _is_from_app(path):
        return _app_beats(document_at(path))
    with opened(path) as database:
        return _Recording(printable(path), partial(read_rows, database)).series()


def _app_beats(document: Document) -> Beats:
    drive = AppDrive(document)
    return drive.described(beats_from_rows(drive.name, drive.all_rows()))


def _is_from_app(path: Path) -> bool:
    try:
        return path.is_file() and is_app_drive(document_at(path))
    except (InputError, OSError):
        return False


@contextmanager
def _rows_in(path: Path) -> Iterator[Callable[[Any], list[Any]]]:
    """A function that gives the rows of one kind."""
    if _is_from_app(path):
        yield partial(_of_kind, AppDrive(document_at(path)).all_rows())
    else:
        with opened(path) as database:
            yield partial(read_rows, database)


def _of_kind(held: list[Row], kind: type) -> list[Any]:
    return [row for row in held if type(row) is kind]


def beats_from_rows(name: str, found: Iterable[rows.Row]) -> Beats:
    """As `read_recording`, from rows in memory: one `Drive`, and one `Link` for each link."""
    return _Recording(name, partial(_of_kind, list(found))).series()


def read_document(document: Document, options: ReadOptions) -> Beats:
    if is_app_drive(document):
        return _app_beats(document)
    if not document.is_plain_file:
        raise InputError(
            f"{document.name}: a recording is read in place; unpack it to a file first"
        )
    return read_recording(document.path)


def read_tracks(path: Path) -> dict[str, Beats]:
    """Each source by itself, under its place: "wheel", "seat", "wrist" or "strap"."""
    with _rows_in(path) as rows_of:
        recording = _Recording(printable(path), rows_of)
        names = distinct_names([track.place for track in recording.tracks])
        return dict(zip(names, map(recording.track_beats, recording.tracks), strict=True))


class _Recording:
    def __init__(self, name: str, rows_of: Callable[[Any], list[Any]]) -> None:
        self.tracks: list[rows.Track] = rows_of(rows.Track)
        drive: rows.Drive = next(iter(rows_of(rows.Drive)), _NO_DRIVE)
        self._drive = drive
        self._links = rows_of(rows.Link)
        self._beats = rows_of(rows.Beat)
        self._states = rows_of(rows.State)
        self._rates = rows_of(rows.Rate)
        self._gaps = rows_of(rows.Gap)
        self._rejections = rows_of(rows.Rejection)
        self._marks = tuple(sorted(rows_of(Mark), key=lambda mark: mark.time_s))
        if not (drive.step_s > 0 and 0 <= drive.end_s - drive.start_s < _MAX_STEPS * drive.step_s):
            raise ValueError("the drive's times are impossible")
        self._source = Source(
            name=name,
            kind=modality_of(drive.kind).kind,
            format="Seatbeat recording",
            count=0,
            mean=None,
            simulated=drive.simulated,
            notes=self._notes(),
            zero_s=drive.zero_s,
        )

    def series(self) -> Beats:
        return replace(self._merged(), marks=self._marks)

    def _merged(self) -> Beats:
        drive, merger = self._drive, StepMerger()
        if len(self.tracks) < 2:
            return self.track_beats(self.tracks[0] if self.tracks else rows.Track(0, 0, "", 0.0))
        parts = [self.track_beats(track) for track in self.tracks]
        for number, (track, part) in enumerate(zip(self.tracks, parts, strict=True)):
            merger.add_track(number, track.since_s, track.place == rows.STRAP)
            if not part.source.modality.is_estimate:
                for beat in zip(part.time_s.tolist(), part.interval_ms.tolist(), strict=True):
                    merger.add_beat(number, *beat)
        ends_s = [*window_ends(drive.start_s, drive.end_s, drive.step_s).tolist(), math.inf]
        chosen = [beat for end_s in ends_s for beat in merger.close(end_s)]
        nodes = merger.candidates()
        used = sorted({*nodes, *(beat.track for beat in chosen)})
        if len(used) == 1:
            return parts[used[0]]
        checked = dict(zip(nodes, tracks_of([parts[number] for number in nodes]), strict=True))
        tracks = [checked.get(number) or tracks_of([parts[number]])[0] for number in used]
        table = [(used.index(b.track), b.beat, math.isfinite(b.interval_ms)) for b in chosen]
        places = [printable(self.tracks[number].place) for number in used]
        picked = np.array(table, dtype=np.int64).reshape(-1, 3)
        return _counted(assemble(tracks, places, picked, self._source))

    def track_beats(self, track: rows.Track) -> Beats:
        drive = self._drive
        own = [beat for beat in self._beats if beat.track == track.id]
        if self._gave_only_its_rate(track, own):
            own = []
        kept = [beat for beat in own if not beat.late]
        if any(after.time_s < before.time_s for before, after in pairwise(kept)):
            raise ValueError("its beats are out of order")
        log = ChannelLog(_CHANNELS.get(track.place, 0))
        for beat in kept:
            reason = known_reason(max(beat.reason, 0))
            log.add_checked(
                CheckedBeat(beat.time_s, beat.interval_ms, beat.quality, reason, beat.sensor)
            )
        for state in self._states:
            if state.track == track.id:
                log.add_state(max(state.reason, 0), state.time_s)
        gaps_s = [*self._gaps_s(track), *((beat.time_s, beat.time_s) for beat in own if beat.late)]
        beats = log.beats(drive.start_s, drive.end_s, self._source, gaps_s)
        if track.place == rows.REPLAY:
            stretches = (Stretch(a, min(b, drive.end_s), why) for a, b, why in self._rejections)
            beats = replace(beats, rejected=tuple(stretches))
        rates = [rate[1:] for rate in self._rates if rate.track == track.id]
        if not own and any(rate_bpm > 0 for _, rate_bpm in rates):
            time_s, bpm = np.array(sorted(rates, key=lambda rate: rate[0])).T
            readings = HeartRate(time_s, np.where(bpm > 0, bpm, np.nan))
            source = replace(beats.source, kind="heart_rate")
            beats = replace(beats, source=source, heart_rate=readings)
        return _counted(beats)

    def _gave_only_its_rate(self, track: rows.Track, beats: list[rows.Beat]) -> bool:
        states = (state.reason for state in self._states if state.track == track.id)
        return len(beats) <= _MAX_FALSE_BEATS and RATE_ONLY in states

    def _gaps_s(self, track: rows.Track) -> list[tuple[float, float]]:
        drive = self._drive
        gaps_s = [(gap.start_s, gap.end_s) for gap in self._gaps if gap.link == track.link]
        heard_s = next((link.heard_s for link in self._links if link.id == track.link), drive.end_s)
        silences_s = [(drive.start_s, track.since_s), (heard_s, drive.end_s)]
        return gaps_s + [span for span in silences_s if span[1] - span[0] > SILENCE_S]

    def _notes(self) -> tuple[str, ...]:
        notes = self._drive.notes.splitlines()
        straps = {track.link for track in self.tracks if track.place == rows.STRAP}
        for link in self._links:
            if link.id in straps:  # it has no firmware or counts of its own to report
                continue
            ran = f"Firmware {link.firmware} ran on {link.runtime}, board '{link.board}'. "
            notes.append(
                f"{link.name}: {ran if link.board else ''}Frames lost on the link: "
                f"{link.lost_frames}. Samples lost on the node: {link.lost_samples}. "
                f"Node restarts: {link.restarts}."
            )
        if late := sum(beat.late for beat in self._beats):
            notes.append(f"Beats that came too late for their window, and are not used: {late}.")
        places = {track.place for track in self.tracks}
        if rows.STRAP in places and len(places) > 1:
            notes.append("The strap is a reference: once a node was heard, it is not analysed.")
        if any(state.reason == RATE_ONLY for state in self._states):
            notes.append("The strap's intervals were only 60000 / its rate, and hold no HRV.")
        if not self._drive.finished:
            notes.append("The recording was not closed: it was cut off, or is still being written.")
        return tuple(map(printable, notes))


def _counted(beats: Beats) -> Beats:
    values = beats.interval_ms[beats.interval_ms > 0]
    if beats.heart_rate:
        values = beats.heart_rate.bpm[beats.heart_rate.bpm > 0]
    elif beats.source.modality.is_estimate:
        values = 60_000 / values
    mean = float(values.mean()) if len(values) else None
    return replace(beats, source=replace(beats.source, count=len(values), mean=mean))


def is_recording(path: Path) -> bool:
    """Whether it is an SQLite file or the app's export; reading it says whether it is ours."""
    try:
        return path.is_file() and (_header(path).startswith(SQLITE_SIGNATURE) or _is_from_app(path))
    except OSError:
        return False


def is_own_recording(path: Path) -> bool:
    """Whether its header is that of a Seatbeat recording, of any version."""
    header = _header(path)
    return header.startswith(SQLITE_SIGNATURE) and _field(header, _APPLICATION_AT) == APPLICATION_ID


def read_marks(path: Path) -> list[Mark]:
    """The drive's events. The mark that switches the context on is a setting, and is left out."""
    with _rows_in(path) as rows_of:
        events = [mark for mark in rows_of(Mark) if mark.kind != CONTEXT]
    return sorted(events, key=lambda mark: mark.time_s)


@contextmanager
def opened(path: Path) -> Iterator[sqlite3.Connection]:
    """A checked copy in memory, so that a monitor that is writing waits only for the copying.

    A ValueError in the block means that the rows make no sense, and is reported as damage.
    """
    name = printable(path)
    try:
        _check_header(name, _header(path))
        with closing(sqlite3.connect(":memory:")) as database:
            _copy_recovered(path, database)
            (integrity,) = database.execute("PRAGMA quick_check(1)").fetchone()
            if integrity != "ok":
                raise ValueError("its pages do not fit together")
            yield database
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {cause_of(error)}") from error
    except (sqlite3.Error, ValueError) as error:
        if getattr(error, "sqlite_errorname", "") == "SQLITE_BUSY":
            raise InputError(f"{name}: cannot be read: another program has locked it") from error
        raise InputError(
            f"{name}: this recording is damaged or cut short ({printable(error)}). If it is a "
            "copy, copy it again, with any file beside it whose name ends in -journal"
        ) from error


def read_rows(database: sqlite3.Connection, kind: type[AnyRow]) -> list[AnyRow]:
    table, types = TABLES[kind], get_type_hints(kind)
    found = database.execute("SELECT type FROM sqlite_master WHERE name = ?", (table,)).fetchone()
    if found != ("table",):
        raise ValueError(f"it has no table of {table}")
    stored = database.execute(f"SELECT {', '.join(types)} FROM {table} ORDER BY rowid").fetchall()
    columns = [
        [_checked(row[index], value_type, table, column) for row in stored]
        for index, (column, value_type) in enumerate(types.items())
    ]
    make: Any = kind
    return list(map(make, *columns))


def _checked(value: object, value_type: type, table: str, column: str) -> object:
    if value is None and (column in _MAY_BE_NULL or (table, column) == ("notices", "time_s")):
        return math.nan
    is_infinite = isinstance(value, float) and math.isinf(value)
    if is_infinite or not isinstance(value, int if value_type is bool else value_type):
        raise ValueError(f"{table}.{column} holds {value!r:.30}")
    return bool(value) if value_type is bool else value


def _header(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEADER_BYTES)


def _field(header: bytes, offset: int) -> int:
    return int.from_bytes(header[offset : offset + 4], "big")


def _check_header(name: str, header: bytes) -> None:
    if not header.startswith(SQLITE_SIGNATURE):
        raise InputError(f"{name}: this is not a Seatbeat recording")
    if len(header) < _HEADER_BYTES:
        raise ValueError("it ends inside its header")
    version, application = _field(header, _VERSION_AT), _field(header, _APPLICATION_AT)
    if application != APPLICATION_ID:
        raise InputError(
            f"{name}: this is an SQLite database of another program, and not a Seatbeat "
            "recording. Export its intervals as CSV"
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name}: this recording has format version {version}, and this Seatbeat reads up to "
            f"version {FORMAT_VERSION}. Upgrade Seatbeat"
        )


def _copy_recovered(path: Path, target: sqlite3.Connection) -> None:
    try:
        _copy(path, "ro", target)
    except sqlite3.OperationalError as error:
        journal = Path(f"{os.path.realpath(path)}-journal")
        if error.sqlite_errorname == "SQLITE_BUSY" or not journal.exists():
            raise
        # The writer died inside a commit. Undoing that is a write, so it is done on a copy.
        with tempfile.TemporaryDirectory(prefix="seatbeat-") as folder:
            shutil.copyfile(path, Path(folder, "copy"))
            shutil.copyfile(journal, Path(folder, "copy-journal"))
            _copy(Path(folder, "copy"), "rw", target)


def _copy(path: Path, mode: str, target: sqlite3.Connection) -> None:
    address = f"{path.absolute().as_uri()}?mode={mode}"
    with closing(sqlite3.connect(address, _LOCK_WAIT_S, uri=True)) as source:
        # Takes the read lock here: `backup` would wait for it without end.
        source.execute("BEGIN")
        source.execute("SELECT count(*) FROM sqlite_master").fetchone()
        source.backup(target)
