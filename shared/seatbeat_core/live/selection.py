"""Which of several sources of one heart gives each interval.

A choice is never taken back, so a live drive and a file get the same.
"""

import math

from seatbeat_core.state.ordered import count_until

# Each source sees a heart beat after a delay of its own: a seat within about 0.1 s, a finger
# after 0.2 to 0.4 s. Two reports that are this close may be of one beat.
SAME_BEAT_S = 0.5
# The delays vary by tens of ms. Beyond this, one source has missed, added or misplaced a beat.
_DISAGREEMENT_MS = 100.0
_MAX_INTERVAL_S = 2.0  # 30 bpm, the slowest that a detector reports
RECENT_S = 30.0
_MIN_DIFFERENCES = 15
# A larger step is a premature beat, and no reason to prefer a source that happened to reject it.
_ECTOPIC_SHARE = 0.2

# A source has stalled after this many intervals with none: one rejected interval is no stall.
_STALL_INTERVALS = 2.5
# A change costs an interval, so a source that still delivers is left only for a clear gain:
# this much more of the recent past covered,
_MORE_COVERAGE = 0.15
# or as much, give or take an interval or two, with less timing noise. Both watch one heart, and
# noise can only add to its RMSSD.
_SAME_COVERAGE = 0.07
_NOISIER_RATIO = 1.25
_NOISIER_MS = 10.0

# The choice looks at the recent past, whose first beats need neighbours of their own.
_KEPT_S = RECENT_S + 10.0


class CheckedTrack:
    """One source's intervals, checked against the others' and scored by their recent past."""

    def __init__(self, time_s: list[float], interval_ms: list[float]) -> None:
        self.time_s = time_s
        self.interval_ms = interval_ms
        # Valid, but another source has a valid interval of another length.
        self.disputed = [False] * len(time_s)
        self.valid_ms = interval_ms[:]  # with NaN also where they are disputed
        self._sums: list[tuple[float, float, int]] = []

    def check_against(self, other: "CheckedTrack") -> None:
        """It disputes an interval if its own that end nearby are all valid, and none agrees."""
        others_s, others_ms = other.time_s, other.interval_ms
        first, count, is_disputed = 0, len(others_s), False
        for index, time_s in enumerate(self.time_s):
            while first < count and others_s[first] < time_s - SAME_BEAT_S:
                first += 1
            own_ms, near = self.interval_ms[index], first
            if not math.isfinite(own_ms):
                is_disputed = False
            elif near < count and others_s[near] < time_s + SAME_BEAT_S:
                is_disputed = True
                while is_disputed and near < count and others_s[near] < time_s + SAME_BEAT_S:
                    is_disputed = abs(others_ms[near] - own_ms) > _DISAGREEMENT_MS  # NaN is not
                    near += 1
            # A source at half the rate has no beat here, and is still in the same dispute.
            elif not (first and time_s - others_s[first - 1] < _MAX_INTERVAL_S):
                is_disputed = False
            if is_disputed:
                self.disputed[index], self.valid_ms[index] = True, math.nan

    def recent(self, time_s: float) -> tuple[float, float]:
        """The share of the recent past that valid intervals cover, and its RMSSD or NaN."""
        sums = self._sums = self._sums or self._running_sums()
        before = sums[count_until(self.time_s, time_s - RECENT_S)]
        after = sums[count_until(self.time_s, time_s)]
        count, squares = after[2] - before[2], max(after[1] - before[1], 0.0)
        rmssd_ms = math.sqrt(squares / count) if count >= _MIN_DIFFERENCES else math.nan
        return (after[0] - before[0]) / 1000 / RECENT_S, rmssd_ms

    def _running_sums(self) -> list[tuple[float, float, int]]:
        """Before each beat: of the valid intervals, their squared differences, and those' count."""
        total_ms, squares, count, before_ms = 0.0, 0.0, 0, math.nan
        sums = [(total_ms, squares, count)]
        for interval_ms in self.valid_ms:
            if math.isfinite(interval_ms):
                total_ms += interval_ms
                step_ms = abs(interval_ms - before_ms)
                if step_ms <= _ECTOPIC_SHARE * interval_ms:
                    squares += step_ms * step_ms
                    count += 1
            before_ms = interval_ms
            sums.append((total_ms, squares, count))
        return sums


def check_tracks(tracks: list[CheckedTrack]) -> None:
    """Each against all the others."""
    for track in tracks:
        for other in tracks:
            if other is not track:
                track.check_against(other)


class TrackSelector:
    """Remembers which track is in use, so that the choice can be made a span at a time."""

    def __init__(self) -> None:
        self._in_use = self._last_picked = -1
        self._changed_s = self._picked_s = -math.inf

    def choose(
        self, tracks: dict[int, CheckedTrack], after_s: float = -math.inf, until_s: float = math.inf
    ) -> list[tuple[int, int]]:
        """The intervals that end in the span, in time order: each as its track and its last beat.

        Two picks from different tracks are apart by more than one beat's reports.
        """
        offers = sorted(
            (time_s, number, beat)
            for number, track in tracks.items()
            for beat, time_s in enumerate(track.time_s)
            if after_s < time_s <= until_s and beat and math.isfinite(track.valid_ms[beat])
        )
        picks = []
        for time_s, number, beat in offers:
            track = tracks[number]
            first = beat
            if number != self._in_use:
                silence_s = time_s - max(self._picked_s, self._changed_s)
                stalled = silence_s > _STALL_INTERVALS * track.valid_ms[beat] / 1000
                may_change = self._in_use in tracks and time_s - self._changed_s > RECENT_S
                if not (
                    stalled or (may_change and _is_better(track, tracks[self._in_use], time_s))
                ):
                    continue
                self._in_use, self._changed_s = number, time_s
                # What came during the stall is used too.
                while first > 1 and track.time_s[first - 2] >= self._picked_s:
                    first -= 1
            for end in range(first, beat + 1):
                is_clear = track.time_s[end - 1] > self._picked_s + SAME_BEAT_S
                goes_on = number == self._last_picked
                if math.isfinite(track.valid_ms[end]) and (goes_on or is_clear):
                    picks.append((number, end))
                    self._last_picked, self._picked_s = number, track.time_s[end]
        return picks


def _is_better(track: CheckedTrack, other: CheckedTrack, time_s: float) -> bool:
    coverage, own_ms = track.recent(time_s)
    other_coverage, other_ms = other.recent(time_s)
    gain = coverage - other_coverage
    is_steadier = other_ms > _NOISIER_RATIO * own_ms and other_ms > own_ms + _NOISIER_MS
    return gain > _MORE_COVERAGE or (is_steadier and gain > -_SAME_COVERAGE)


class Chosen:
    def __init__(self, track: int, beat: int, time_s: float, interval_ms: float) -> None:
        self.track = track
        self.beat = beat  # counts the track's beats from 0
        self.time_s = time_s
        self.interval_ms = interval_ms  # NaN where the series has a gap


class _RecentBeats:
    def __init__(self, since_s: float, is_reference: bool) -> None:
        self.since_s = since_s
        self.is_reference = is_reference
        self.time_s: list[float] = []
        self.interval_ms: list[float] = []
        self.forgotten = 0  # of the track's beats
        self._first = 0  # in the lists, of those that are not

    def until(self, end_s: float) -> CheckedTrack:
        first, stop = self._first, count_until(self.time_s, end_s)
        return CheckedTrack(self.time_s[first:stop], self.interval_ms[first:stop])

    def forget_before(self, time_s: float) -> None:
        while self._first < len(self.time_s) and self.time_s[self._first] < time_s:
            self._first += 1
            self.forgotten += 1
        # A recording's beats are all here from the start, and must not be moved at every step.
        if 4 * self._first > len(self.time_s):
            del self.time_s[: self._first], self.interval_ms[: self._first]
            self._first = 0


class StepMerger:
    """The merge of a live drive, closed one step at a time in bounded memory.

    A window that was shown must never change, so nothing is added to a step once it is closed. A
    recording is read back through the same steps, and therefore to the same series.
    """

    def __init__(self) -> None:
        self.closed_s = -math.inf
        self._recent: dict[int, _RecentBeats] = {}
        self._selector = TrackSelector()
        self._last: Chosen | None = None

    @property
    def open_s(self) -> float:
        """The earliest that a new track can start."""
        return self.closed_s + 0.001

    def add_track(self, track: int, since_s: float, is_reference: bool) -> None:
        """`since_s` is after `closed_s`. A reference is used only until there is another track."""
        self._recent[track] = _RecentBeats(since_s, is_reference)

    def is_late(self, time_s: float) -> bool:
        """Whether a beat at this time could have changed a step that is closed."""
        return time_s <= self.closed_s + SAME_BEAT_S

    def add_beat(self, track: int, time_s: float, interval_ms: float) -> None:
        """In time order within each track, and not late."""
        kept = self._recent[track]
        kept.time_s.append(time_s)
        kept.interval_ms.append(interval_ms)

    def candidates(self, time_s: float = math.inf) -> list[int]:
        """The tracks that the series may draw on at this time."""
        present = sorted(track for track, kept in self._recent.items() if kept.since_s <= time_s)
        return [track for track in present if not self._recent[track].is_reference] or present

    def close(self, end_s: float) -> list[Chosen]:
        """The series' beats since the last call, up to `end_s`."""
        tracks = {}
        for number in self.candidates(end_s):
            track = self._recent[number].until(end_s + SAME_BEAT_S)
            if track.time_s:
                tracks[number] = track
        check_tracks(list(tracks.values()))
        picks = self._selector.choose(tracks, self.closed_s, end_s)
        offered = []
        if len(tracks) == 1:  # a lone source keeps every beat, as it does in a file
            for number, track in tracks.items():
                offered = [(number, beat, True) for beat in range(len(track.time_s))]
        else:
            for number, end in picks:
                offered += [(number, end - 1, False), (number, end, True)]
        chosen = []
        for number, beat, ends_interval in offered:
            time_s = tracks[number].time_s[beat]
            if self.closed_s < time_s <= end_s:
                interval_ms = tracks[number].interval_ms[beat] if ends_interval else math.nan
                taken = Chosen(number, self._recent[number].forgotten + beat, time_s, interval_ms)
                if self._continue_with(taken):
                    chosen.append(taken)
        self.closed_s = end_s
        for kept in self._recent.values():
            kept.forget_before(end_s - _KEPT_S)
        return chosen

    def _continue_with(self, beat: Chosen) -> bool:
        """No beat is taken twice, and an interval only if the beat that starts it was taken."""
        last = self._last or Chosen(beat.track, -1, -math.inf, math.nan)
        same = beat.track == last.track
        if not (beat.beat > last.beat if same else beat.time_s > last.time_s + SAME_BEAT_S):
            return False
        if not (same and beat.beat == last.beat + 1):
            beat.interval_ms = math.nan
        self._last = beat
        return True
