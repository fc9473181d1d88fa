"""One drive in the app: its beats to windows, levels and the alarm, in bounded memory.

Every change is a record that is first made and then applied. So the stored records, applied again,
give the same drive, and `seatbeat analyze` is given exactly the beats that the app analysed.
"""

import math

from seatbeat_core.app import records
from seatbeat_core.compat import TYPE_CHECKING
from seatbeat_core.live.alarm import Alarm
from seatbeat_core.live.selection import StepMerger
from seatbeat_core.live.track import PLACES, Track, known_reason, why_no_beats, window_wait_s
from seatbeat_core.protocol.messages import STRAP
from seatbeat_core.state.context import DISMISSED, KSS, DriveContext, ShownState
from seatbeat_core.state.driver import DriverTracker, learn_baseline
from seatbeat_core.state.window import STEP_S

if TYPE_CHECKING:
    from typing import Any

    from seatbeat_core.app.records import Record
    from seatbeat_core.live.track import BeatFields

# A calibration that has not ended in this time keeps only its newest beats.
_MAX_CALIBRATION_S = 3600.0


class Output:
    """What the page has not been given yet."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.windows: list[tuple[float, str]] = []
        self.notices: list[str] = []
        self.baseline = ""


class Drive:
    """It is the log of its links' sessions. Its time line starts at 0."""

    def __init__(self, model: "dict[str, Any]", zero_s: float) -> None:
        self.zero_s = zero_s
        self.now_s = 0.0
        self.unix_s = zero_s  # by the phone's clock, at the last record of the time
        self.simulated = self.is_over = False
        self.links: list[Record] = []  # the newest record of each
        self.tracks: list[Track] = []
        self.track_in_use: int | None = None
        self.shown = ShownState("no_signal", why_no_beats([], 0.0))
        self.alarm = Alarm()
        self.calibration = 0.0
        self.rmssd_ms = self.rating = self.rated_s = math.nan
        self.output = Output()
        self._model = model
        self._track_ids: dict[tuple[int, str], int] = {}  # by link and place
        self._merger = StepMerger()
        self._tracker = DriverTracker(model)
        self._context = DriveContext()
        self._heart = ("calibrating", f"The first window ends after {STEP_S:g} s.")
        self._next_end_s = STEP_S
        self._calibration_beats: list[tuple[float, float | None]] | None = []

    def record(self, *fields: object) -> None:
        record = records.checked(list(fields))
        self.apply(record)
        self.output.lines.append(records.to_line(record))

    def apply(self, record: "Record") -> None:
        """One that does not fit the drive so far raises ValueError or IndexError."""
        kind = record[0]
        if kind == "beat":
            self._apply_beat(self.tracks[record[1]], tuple(record[2:7]), record[7])
        elif kind == "rate":
            self.tracks[record[1]].note_rate(record[2], record[3])
        elif kind == "time":
            self.now_s, self.unix_s = max(self.now_s, record[1]), record[2]
            self._show()
        elif kind == "state":
            self.tracks[record[1]].state = known_reason(record[3])
        elif kind == "window":
            while self._next_end_s <= record[1]:
                self._close_window()
        elif kind == "mark":
            self._apply_mark(*record[1:])
        elif kind == "link":
            self.links[record[1] : record[1] + 1] = [record]
        elif kind == "track":
            self._apply_track(*record[1:])
        elif kind == "baseline":
            self._apply_baseline(record[1], record[2])
        elif kind == "simulated":
            self.simulated = True
        elif kind == "end":
            self.is_over = True

    def candidates(self) -> list[Track]:
        """The tracks that the levels come from: a strap only while there is no node."""
        return [self.tracks[number] for number in self._merger.candidates()]

    def advance(self, time_s: float) -> None:
        """Time has come this far. A window is closed once every beat in it is due."""
        if time_s > self._next_end_s:
            self._close_windows(time_s - window_wait_s(self.tracks))
        self.now_s = max(self.now_s, time_s)

    def finish(self) -> None:
        self.record("time", self.now_s, self.unix_s)
        self._close_windows(records.number(self.now_s))
        self.record("end")

    def notify(self, text: str) -> None:
        self.record("notice", self.now_s, text)
        self.output.notices.append(text)

    def mark_simulated(self) -> None:
        if not self.simulated:
            self.record("simulated")

    def add_track(self, link: int, link_name: str, place: str, delay_s: float) -> Track:
        """After a reload, a link's channel goes on with the track that it had."""
        if (link, place) not in self._track_ids:
            since_s = max(self.now_s - delay_s, 0.0, self._merger.open_s)
            self.record("track", len(self.tracks), link, place, since_s, delay_s)
        track = self.tracks[self._track_ids[link, place]]
        track.connected = True
        return track

    def is_late(self, track: Track, time_s: float) -> bool:
        time_s = records.number(time_s)
        return time_s < track.since_s or self._merger.is_late(time_s)

    def add_beat(self, track: Track, beat: "BeatFields", late: bool) -> None:
        if beat[0] >= 0:  # a node's queue may hold beats from before the drive
            self.record(*(("beat", track.number) + beat + (int(late),)))

    def add_rate(self, track: Track, time_s: float, bpm: float) -> None:
        if not self.is_late(track, time_s):
            self.record("rate", track.number, time_s, bpm)

    def add_state(self, track: Track, time_s: float, state: int) -> None:
        self.record("state", track.number, time_s, state)

    def add_gap(self, link: int, start_s: float, end_s: float, lost_frames: int) -> None:
        self.record("gap", link, start_s, end_s, lost_frames)

    def _apply_track(
        self, number: int, link: int, place: str, since_s: float, delay_s: float
    ) -> None:
        if number != len(self.tracks):
            raise ValueError("a track is out of order")
        self.tracks.append(Track(number, place, self.links[link][2], since_s, delay_s))
        self._track_ids[link, place] = number
        self._merger.add_track(number, since_s, is_reference=place == PLACES[STRAP])

    def _apply_beat(self, track: Track, beat: "BeatFields", late: int) -> None:
        track.last_beat_s = max(track.last_beat_s, beat[0])
        if not late:
            track.note_beat(beat, max(self.now_s, beat[0]))
            self._merger.add_beat(track.number, beat[0], beat[1])

    def _apply_mark(self, time_s: float, kind: str, value: float, text: str) -> None:
        self._context.add_mark(time_s, kind, value, text)
        if kind == KSS:
            self.rating, self.rated_s = value, time_s
        elif kind == DISMISSED:
            self.alarm.dismiss(self.alarm.id, time_s)

    def _apply_baseline(self, start_s: float, beats: "list[Any]") -> None:
        baseline = learn_baseline(beats, start_s)
        if baseline is None:
            raise ValueError("its beats are too few or too poor")
        self._tracker = DriverTracker(self._model, baseline)
        self._calibration_beats = None

    def _show(self) -> None:
        trouble = why_no_beats(self.candidates(), self.now_s)
        level, reason = ("no_signal", trouble) if trouble else self._heart
        self.shown = self._context.now(self.now_s, level, reason)
        self.alarm.follow(self.shown.level, self.now_s, level)

    def _close_windows(self, until_s: float) -> None:
        while self._next_end_s <= until_s:
            record = records.checked(self._close_window())
            self.output.lines.append(records.to_line(record))
            self.output.windows.append((record[1], record[2]))

    def _close_window(self) -> "Record":
        end_s = self._next_end_s
        self._next_end_s += STEP_S
        beats = []
        for beat in self._merger.close(end_s):
            interval_ms = beat.interval_ms if beat.interval_ms > 0 else None
            self._tracker.add_beat(beat.time_s, interval_ms)
            beats.append((beat.time_s, interval_ms))
            self.track_in_use = beat.track
        state = self._tracker.step(end_s)
        self._heart = (state.level, state.reason)
        self.calibration, self.rmssd_ms = state.calibration, state.rmssd_ms
        self._keep_calibration(beats, end_s)
        shown = self._context.step(end_s, state.level, state.reason, state.code)
        return ["window", end_s, shown.level, state.level, state.drowsiness]

    def _keep_calibration(self, beats: list[tuple[float, float | None]], end_s: float) -> None:
        if self._calibration_beats is None:
            return
        start_s = max(end_s - _MAX_CALIBRATION_S, 0.0)
        kept = [beat for beat in self._calibration_beats if beat[0] >= start_s] + beats
        self._calibration_beats = None if self._tracker.baseline else kept
        if self._tracker.baseline and not self.simulated:
            self.output.baseline = records.baseline_text(start_s, kept)
