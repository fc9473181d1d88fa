"""The phone app's export, as the rows of a recording. `seatbeat_core.app.records` has its form."""

import json
import math
import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from seatbeat.data.beats import Beats, Source
from seatbeat.data.display import printable
from seatbeat.data.document import Document, whole_text
from seatbeat.data.errors import InputError
from seatbeat.files.recording import rows
from seatbeat_core.app import records
from seatbeat_core.beat import SETTLING
from seatbeat_core.live.track import spans

_FORMAT = "drive from the Seatbeat app"
_MAX_DRIVE_S = 31 * 86_400  # which is all that can be analysed
_HEADER = re.compile(rb'\s*\{[^\n]*"seatbeat-drive"')
_OF_A_TRACK: dict[str, Any] = {"beat": rows.Beat, "state": rows.State, "rate": rows.Rate}


class AppDrive:
    """A damaged line is left out, and so is any interval that it may have interrupted."""

    def __init__(self, document: Document) -> None:
        self.name = document.name
        self._rows: list[rows.Row] = []
        self._waiting: list[rows.Beat | rows.State | rows.Rate] = []  # for the time that follows
        self._links: dict[int, rows.Link] = {}
        self._tracks: dict[int, rows.Track] = {}
        self._heard_s: defaultdict[int, float] = defaultdict(float)  # by link
        self._last_beat_s: defaultdict[int, float] = defaultdict(lambda: -math.inf)  # by track
        self._baseline: list[Any] = []
        self._end_s = self._unwatched_s = 0.0
        self._simulated = self._finished = False
        self._damaged = 0
        header, *lines = [line for line in whole_text(document).split(b"\n") if line.strip()] or [
            b""
        ]
        self._zero_s, self._step_s = self._read_header(header)
        for line in lines:
            self._read_line(line)
        if self._damaged > max(len(lines) / 2, 1):
            raise InputError(
                f"{self.name}: this drive is damaged: {self._damaged} of its {len(lines)} lines "
                "make no sense. Export it from the app again"
            )

    def all_rows(self) -> list[rows.Row]:
        facts = self._zero_s, self._step_s, "intervals", self._simulated, self._finished
        links = [link._replace(heard_s=self._heard_s[link.id]) for link in self._links.values()]
        return [rows.Drive(1, 0.0, self._end_s, *facts, self._notes()), *links, *self._rows]

    def described(self, beats: Beats) -> Beats:
        """Beats that were made of the rows, with the baseline that the drive began with."""
        beats = replace(beats, source=replace(beats.source, format=_FORMAT))
        if not self._baseline or beats.source.modality.is_estimate:
            return beats
        start_s, pairs = self._baseline
        end_s = pairs[-1][0]
        time_s, interval_ms = np.array(pairs, dtype=np.float64).reshape(-1, 2).T
        source = Source(f"the baseline in {self.name}", "intervals", _FORMAT, len(pairs), None)
        quality = np.full(len(pairs), np.nan)
        return replace(
            beats, calibration=Beats(time_s, interval_ms, quality, start_s, end_s, source)
        )

    def _read_header(self, line: bytes) -> tuple[float, float]:
        try:
            return records.read_header(line.decode())
        except records.NewerVersionError as error:
            raise InputError(f"{self.name}: {error}. Upgrade Seatbeat") from error
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{self.name}: the first line of this drive is damaged ({printable(error)[:80]}). "
                "Export it from the app again, and leave the file as it is"
            ) from error

    def _read_line(self, line: bytes) -> None:
        if _HEADER.match(line):
            raise InputError(
                f"{self.name}: it holds more than one drive; keep each in its own file"
            )
        try:
            kind, *fields = records.checked(json.loads(line.decode()))
            self._add(kind, fields)
        except (ValueError, KeyError, RecursionError):
            self._damaged += 1

    def _add(self, kind: str, fields: list[Any]) -> None:
        if kind in _OF_A_TRACK:
            self._waiting.append(_OF_A_TRACK[kind](self._tracks[fields[0]].id, *fields[1:]))
        elif kind == "time":
            self._reach(fields[0])
        elif kind == "link":
            self._links[fields[0]] = rows.Link._make([*fields[:5], 0.0, *fields[5:]])
        elif kind == "track" and fields[0] not in self._tracks:
            self._tracks[fields[0]] = rows.Track(*fields[:4])
            self._rows.append(self._tracks[fields[0]])
        elif kind == "gap":
            self._rows.append(rows.Gap(*fields))
        elif kind == "mark":
            self._rows.append(mark := rows.Mark(*fields))
            if mark.kind == records.UNWATCHED and mark.value > 0:
                self._unwatched_s += mark.value
        elif kind == "baseline":
            if not (fields[1] and 0 <= fields[1][-1][0] - fields[0] <= _MAX_DRIVE_S):
                raise ValueError("the baseline's times are impossible")
            self._baseline = fields
        self._simulated |= kind == "simulated"
        self._finished |= kind == "end"

    def _reach(self, time_s: float) -> None:
        """What was written before it cannot be later, which shows most damage to a time."""
        if not 0 <= time_s <= _MAX_DRIVE_S:
            raise ValueError("the time is impossible")
        self._end_s = time_s
        for row in self._waiting:
            is_beat = isinstance(row, rows.Beat)
            if row.time_s > time_s or (is_beat and row.time_s <= self._last_beat_s[row.track]):
                self._damaged += 1
                continue
            link = self._tracks[row.track].link
            self._heard_s[link] = max(self._heard_s[link], row.time_s)
            self._rows.append(self._checked(row) if isinstance(row, rows.Beat) else row)
        self._waiting.clear()

    def _checked(self, beat: rows.Beat) -> rows.Beat:
        previous_s, self._last_beat_s[beat.track] = self._last_beat_s[beat.track], beat.time_s
        is_valid = beat.interval_ms > 0 and spans(beat.interval_ms, previous_s, beat.time_s)
        if is_valid or math.isnan(beat.interval_ms):
            return beat
        self._damaged += not beat.late
        return beat._replace(interval_ms=math.nan, reason=SETTLING)

    def _notes(self) -> str:
        notes = []
        if self._baseline:
            notes.append("The drive began with the baseline that the app had kept.")
        if self._unwatched_s:
            notes.append(f"The app was frozen or closed for {self._unwatched_s:.0f} s in all.")
        if self._damaged:
            notes.append(
                f"Lines that are damaged or follow missing ones: {self._damaged}. They are left "
                "out, so the levels may differ from those that the app showed."
            )
        return "\n".join(notes)
