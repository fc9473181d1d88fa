"""Windows and levels as the beats come, equal to those of `analyze`, at a constant cost a step."""

import math
from collections import Counter
from types import MappingProxyType

import numpy as np

from seatbeat.data.beats import Beats, FloatArray, Source
from seatbeat.data.modality import BEATS
from seatbeat.hrv.correction import MEDIAN_BEATS, THRESHOLD_BEATS
from seatbeat.hrv.series import MAX_INTERVAL_MS, BoolArray
from seatbeat.monitor.snapshot import WindowRow
from seatbeat.state.measure import measure_windows
from seatbeat.state.policy import Level
from seatbeat.state.tracker import StateTracker
from seatbeat.state.watch_live import LiveEstimate
from seatbeat_core.live.selection import StepMerger
from seatbeat_core.state.rhythm import RhythmMeter
from seatbeat_core.state.window import STEP_S, WINDOW_S

# The correction's thresholds look back by beats, however long ago those were. Three times their
# reach leaves room for the intervals that it drops first.
_PAST_INTERVALS = 3 * THRESHOLD_BEATS
_KEPT_S = WINDOW_S + 2 * STEP_S


class LiveWindows:
    """Give beats to `merger`, and call `close_next` once none can come before `next_end_s`."""

    def __init__(self, tracker: StateTracker, correction: bool = True) -> None:
        self.merger = StepMerger()
        self.start_s = math.nan
        self.modality = BEATS  # of what `merger` is given
        self.track_in_use: int | None = None
        self.intervals = 0
        self.signal_s = 0.0
        self.level_counts: Counter[Level] = Counter()
        self.first_warning_s = math.nan
        self._tracker = tracker
        self._estimate = LiveEstimate(tracker)
        self._correction = correction
        self._steps = 0
        self._meter: RhythmMeter | None = None  # once the start is known
        self._past = np.empty((0, 2))  # rows of time and interval

    @property
    def next_end_s(self) -> float:
        return self.start_s + STEP_S * (self._steps + 1)

    @property
    def estimate(self) -> LiveEstimate | None:
        """What the windows come from while the only source states a rate and gives no beats."""
        is_alone = self.track_in_use is None and self.merger.candidates() == [self._estimate.track]
        return self._estimate if is_alone else None

    def add_rate(self, track: int, time_s: float, bpm: float, motion_ms2: float) -> None:
        if self.track_in_use is None:
            self._estimate.add(track, time_s, bpm, motion_ms2)

    def close_next(self) -> WindowRow:
        end_s = self.next_end_s
        self._steps += 1
        self.take_until(end_s)
        time_s, interval_ms = self._past.T.copy()
        # Whole steps from the start keep the spectrum's grid where it is for the whole drive.
        start_s = self.start_s + STEP_S * max(self._steps - math.ceil(_KEPT_S / STEP_S), 0)
        source = Source("monitor", self.modality.kind, "", 0, None)
        beats = Beats(time_s, interval_ms, np.full(len(time_s), np.nan), start_s, end_s, source)
        self._meter = self._meter or RhythmMeter(self.start_s)
        (window,) = measure_windows(
            beats,
            np.array([end_s]),
            correction=self._correction,
            model=self._tracker.model,
            meter=self._meter,
        )
        state = self._tracker.update(window)
        if self.track_in_use is None:
            estimated = self._estimate.close(self.start_s, end_s)
            window, state = estimated if self.estimate else (window, state)
        self._past = _still_needed(self._past, end_s - _KEPT_S)
        self.level_counts[state.level] += 1
        if state.level == "warning" and math.isnan(self.first_warning_s):
            self.first_warning_s = end_s
        baseline = self._tracker.baseline
        limits = (
            (baseline.mspc.t2_limit, baseline.mspc.q_limit)
            if baseline and not self.estimate
            else ()
        )
        return WindowRow(end_s, MappingProxyType(dict(window.features)), state, *limits)

    def take_until(self, end_s: float) -> None:
        chosen = self.merger.close(end_s)
        rows = np.array([(beat.time_s, beat.interval_ms) for beat in chosen]).reshape(-1, 2)
        self._past = np.concatenate([self._past, rows])
        if chosen:
            self.track_in_use = chosen[-1].track
        if not self.modality.is_estimate:
            self.intervals += int(np.isfinite(rows[:, 1]).sum())
            self.signal_s += float(np.nansum(rows[:, 1])) / 1000


def _still_needed(past: FloatArray, recent_s: float) -> FloatArray:
    """The recent rows, and the older ones that their correction depends on. Gaps stay gaps."""
    is_old = past[:, 0] < recent_s
    known = past[:, 1] <= MAX_INTERVAL_MS
    paired = known & np.append(False, known[:-1])
    needed = ~is_old | _last(known & is_old) | _last(paired & is_old)
    # The correction classifies an interval by those before it, and by the length of its run.
    kernel = np.ones(2 * MEDIAN_BEATS + 1)
    if known.any():
        around = np.convolve(needed[known], kernel)[MEDIAN_BEATS:-MEDIAN_BEATS]
        needed[known] = around > 0
    after_needed = np.append(False, (needed & known)[:-1])
    kept = past.copy()
    kept[after_needed & ~needed, 1] = np.nan
    return np.compress(needed | after_needed, kept, axis=0)


def _last(flags: BoolArray) -> BoolArray:
    is_among_last: BoolArray = np.cumsum(flags[::-1])[::-1] <= _PAST_INTERVALS
    return flags & is_among_last
