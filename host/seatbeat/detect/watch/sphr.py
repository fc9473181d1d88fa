"""SP-HR (the S-HRVM paper, section 4.2): heart-rate readings to synthetic intervals.

Each reading h gives one interval of 60/h s. A heart beats more often than a watch reads, and the
paper fills the rest with the mean of the last 300 intervals, or at random between their minimum
and maximum. It does not say where these go: here, wherever a beat is due and no new reading has
come. Its 300 readings are taken as 300 s. Its table of corrections by age and sex is unpublished.
The fill "hold" is not the paper's: it repeats the last reading, and so follows a change at once.
"""

import math
from collections import deque
from dataclasses import dataclass
from random import Random
from statistics import fmean

import numpy as np

from seatbeat.data.beats import Beats
from seatbeat.detect.watch.screen import Screened, has_times, screen_recording
from seatbeat.detect.watch.tuning import DEFAULT_ESTIMATION, Estimation, Fill

Beat = tuple[float, float]  # its time in s, and the interval that it ends in ms, or NaN

_WINDOW_S = 300.0
_WINDOW_READINGS = 300
# A reading is held until the next, but only for this many of the device's steps.
_HOLD_STEPS = 3.2
_HOLD_S = (3.0, 20.0)


class SpHr:
    """Give every reading in time order. No interval is made for the time of an unreliable one."""

    def __init__(self, fill: Fill = "hold", seed: int = 0) -> None:
        self._fill, self._random = fill, Random(seed)
        self._recent: deque[Beat] = deque(maxlen=_WINDOW_READINGS)
        self._is_used = False  # whether the newest reading has given its own interval
        self._last_s = self._held_until_s = -math.inf
        self._next: Beat | None = None

    def add(self, time_s: float, bpm: float, is_reliable: bool) -> list[Beat]:
        beats = self.advance(time_s)
        step_s, self._last_s = time_s - self._last_s, time_s
        if not is_reliable or time_s > self._held_until_s:
            self._next = None
        if not is_reliable:
            return beats
        min_s, max_s = _HOLD_S
        self._held_until_s = time_s + min(max(_HOLD_STEPS * step_s, min_s), max_s)
        self._recent.append((time_s, 60_000 / bpm))
        while self._recent[0][0] <= time_s - _WINDOW_S:
            self._recent.popleft()
        self._is_used = False
        if self._next is None:
            beats.append((time_s, math.nan))
            self._next = self._after(time_s)
        return beats

    def advance(self, time_s: float) -> list[Beat]:
        """The beats before this time. No reading before it is still to come."""
        beats = []
        while self._next and self._next[0] < min(time_s, self._held_until_s):
            beats.append(self._next)
            self._next = self._after(self._next[0])
        return beats

    def _after(self, beat_s: float) -> Beat:
        interval_ms = self._recent[-1][1]
        if self._is_used and self._fill != "hold":
            known_ms = [known for _, known in self._recent]
            if self._fill == "mean":
                interval_ms = fmean(known_ms)
            else:
                interval_ms = self._random.uniform(min(known_ms), max(known_ms))
        self._is_used = True
        return beat_s + interval_ms / 1000, interval_ms


@dataclass(frozen=True, eq=False, kw_only=True)
class EstimatedBeats(Beats):
    """Synthetic beats, by SP-HR from the reliable readings. Their source stays the readings."""

    screened: Screened
    estimation: Estimation


def estimate(beats: Beats, estimation: Estimation = DEFAULT_ESTIMATION) -> EstimatedBeats:
    if isinstance(beats, EstimatedBeats):
        return beats
    screened = screen_recording(beats, estimation.tuning)
    synthetic: list[Beat] = []
    is_timed = beats.heart_rate is not None and has_times(beats.heart_rate)
    if is_timed:
        sphr, placed = SpHr(estimation.fill, estimation.seed), np.isfinite(screened.time_s)
        columns = (screened.time_s, screened.bpm, screened.reliable)
        for reading in zip(*(column[placed].tolist() for column in columns), strict=True):
            synthetic += sphr.add(*reading)
        synthetic += sphr.advance(beats.end_s)
    time_s, interval_ms = np.reshape(synthetic, (-1, 2)).T
    return EstimatedBeats(
        time_s,
        interval_ms,
        np.full(len(synthetic), np.nan),
        beats.start_s,
        beats.end_s,
        beats.source,
        screened.stretches() if is_timed else (),
        heart_rate=beats.heart_rate,
        marks=beats.marks,
        screened=screened,
        estimation=estimation,
    )
