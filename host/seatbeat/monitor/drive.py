"""One drive as it happens: its log, with windows, levels and snapshots. No I/O, no clock."""

import json
import math
from collections import Counter, deque
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, cast

from seatbeat.files.recording import rows
from seatbeat.link.drive_log import DriveLog, LiveTrack
from seatbeat.link.node import LinkStatus
from seatbeat.monitor.snapshot import Snapshot, Totals, TrackStatus, WindowRow
from seatbeat.monitor.windows import LiveWindows
from seatbeat.state.policy import LEVELS, Level
from seatbeat_core.beat import REASON_NAMES
from seatbeat_core.live.track import Track, why_no_beats, window_wait_s
from seatbeat_core.state.context import CONTEXT, DriveContext
from seatbeat_core.state.window import STEP_S

if TYPE_CHECKING:
    from seatbeat_core.live.track import BeatFields

_KEPT_WINDOWS = 240  # 2 h
_KEPT_MARKS = 100
_HELLO_WAIT_S = 5.0  # by then, a node has said whether it is simulated
_ROUNDING_S = 1e-6  # as in `window_ends`


class LiveDrive(DriveLog):
    def __init__(self, analysis: LiveWindows, duration_s: float = math.inf) -> None:
        super().__init__()
        self.analysis = analysis
        self.duration_s = duration_s
        self.on_window: Callable[[], None] = lambda: None
        # Gives the marks that switch the context on. It is called once, early in the drive.
        self.opening_marks: Callable[[], list[rows.Mark]] | None = None
        self._context = DriveContext()
        self._level_counts: Counter[str] = Counter()
        self._first_warning_s = math.nan
        self._windows: deque[WindowRow] = deque(maxlen=_KEPT_WINDOWS)
        self._marks: deque[rows.Mark] = deque(maxlen=_KEPT_MARKS)
        self._late_beats = 0

    @property
    def is_replay(self) -> bool:
        return any(track.row.place == rows.REPLAY for track in self.tracks)

    @property
    def is_over(self) -> bool:
        return self.now_s >= self.analysis.start_s + self.duration_s

    def advance(self, time_s: float) -> None:
        """Time has come this far. A window is closed once every beat in it is due."""
        analysis = self.analysis
        if not self.started:
            self.start_s = self.now_s = analysis.start_s = time_s
        time_s = min(time_s, analysis.start_s + self.duration_s)
        if self.simulated or time_s - self.start_s >= _HELLO_WAIT_S:
            self._open_context()
        wait_s = window_wait_s(self.tracks)
        while analysis.next_end_s + wait_s < time_s:
            self.now_s = max(self.now_s, analysis.next_end_s + wait_s)
            self._close_window()
        self.now_s = max(self.now_s, time_s)

    def finish(self) -> None:
        if self.started:
            self._open_context()
        while self.analysis.next_end_s <= self.now_s + _ROUNDING_S:
            self._close_window()
        self.analysis.take_until(math.inf)
        super().finish()

    def add_track(self, link: int, link_name: str, place: str, delay_s: float) -> LiveTrack:
        track = super().add_track(link, link_name, place, delay_s)
        row = track.row
        self.analysis.merger.add_track(row.id, row.since_s, is_reference=place == rows.STRAP)
        return track

    def is_late(self, track: Track, time_s: float) -> bool:
        return time_s < track.since_s or self.analysis.merger.is_late(time_s)

    def add_beat(self, track: Track, beat: "BeatFields", late: bool = False) -> None:
        super().add_beat(track, beat, late)
        self._late_beats += late
        if not late:
            self.analysis.merger.add_beat(track.number, *beat[:2])

    def add_rate(
        self, track: Track, time_s: float, bpm: float, motion_ms2: float = math.nan
    ) -> None:
        super().add_rate(track, time_s, bpm)
        if not self.is_late(track, time_s):
            self.analysis.add_rate(track.number, time_s, bpm, motion_ms2)

    def add_mark(self, mark: rows.Mark) -> None:
        self._open_context()
        if mark.kind != CONTEXT:
            self._marks.append(mark)
        self._context.add_mark(*mark)
        self.record(mark)

    def snapshot(
        self, links: tuple[LinkStatus, ...] = (), recording_problem: str | None = None
    ) -> Snapshot:
        analysis, now_s = self.analysis, self.now_s
        candidates = analysis.merger.candidates()
        tracks = tuple(_status(t, now_s, t.row.id not in candidates) for t in self.tracks)
        shown = max(
            (track for track in tracks if not track.is_reference and track.rate_bpm > 0),
            key=lambda track: track.id == analysis.track_in_use,
            default=None,
        )
        if analysis.estimate and analysis.estimate.is_doubtful:
            shown = None
        heart = self._level([self.tracks[number] for number in candidates])
        state = self._context.now(now_s, *heart)
        state.is_on |= self.opening_marks is not None
        return Snapshot(
            start_s=analysis.start_s,
            time_s=now_s,
            level=cast(Level, state.level),
            reason=state.reason,
            shown=state,
            rate_bpm=shown.rate_bpm if shown else math.nan,
            quality=shown.quality if shown else math.nan,
            simulated=self.simulated,
            estimated=analysis.estimate is not None,
            finished=self.finished,
            recording_problem=recording_problem,
            tracks=tracks,
            links=links,
            windows=tuple(self._windows),
            marks=tuple(self._marks),
            notices=tuple(self.notices),
            notice_count=self.notice_count,
            totals=Totals(
                analysis.intervals,
                analysis.signal_s,
                self._late_beats,
                _seconds_by_level(self._level_counts),
                self._first_warning_s,
                _seconds_by_level(analysis.level_counts),
                analysis.first_warning_s,
            ),
        )

    def _open_context(self) -> None:
        opening_marks, self.opening_marks = self.opening_marks, None
        for mark in opening_marks() if opening_marks else ():
            self.add_mark(mark)

    def _track_start_s(self, delay_s: float) -> float:
        return max(super()._track_start_s(delay_s), self.analysis.merger.open_s)

    def _level(self, tracks: list[LiveTrack]) -> tuple[Level, str]:
        # A watch's readings stay valid for a while, but not once its link is down.
        if (estimate := self.analysis.estimate) and any(track.connected for track in tracks):
            if trouble := estimate.trouble(self.now_s):
                return "no_signal", trouble
        elif self.modality.is_estimate:
            return "no_signal", "These are heart rates, and HRV needs intervals."
        elif trouble := why_no_beats(tracks, self.now_s):
            return "no_signal", trouble
        if not self._windows:
            return "calibrating", f"The first window ends after {STEP_S:g} s."
        state = self._windows[-1].verdict
        return state.level, state.reason

    def _close_window(self) -> None:
        row = self.analysis.close_next()
        heart = row.verdict
        shown = self._context.step(row.time_s, heart.level, heart.reason, heart.code)
        self._windows.append(row._replace(with_context=shown))
        self._level_counts[shown.level] += 1
        if shown.level == "warning" and math.isnan(self._first_warning_s):
            self._first_warning_s = row.time_s
        known = {key: value for key, value in row.features.items() if math.isfinite(value)}
        features = json.dumps(known, separators=(",", ":"))
        self.record(rows.Shown(row.time_s, shown.level, heart.drowsiness, shown.reason, features))
        self.on_window()


def _seconds_by_level(counts: Counter[str] | Counter[Level]) -> Mapping[Level, float]:
    return MappingProxyType({level: counts[level] * STEP_S for level in LEVELS})


def _status(track: LiveTrack, now_s: float, is_reference: bool) -> TrackStatus:
    rate_bpm, quality = track.pulse(now_s)
    return TrackStatus(
        id=track.row.id,
        link=track.link_name,
        place=track.row.place,
        state=REASON_NAMES[track.state] if track.connected else "link_lost",
        rate_bpm=rate_bpm,
        quality=quality,
        is_reference=is_reference,
        beats=tuple(track.beats),
        samples=tuple(track.samples),
        states=tuple(track.states),
        seat_blocks=tuple(track.seat_blocks),
    )
