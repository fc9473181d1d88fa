"""A heart-rate-only device as it reads: the same windows and levels as `analyze` gives later."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from seatbeat.data.beats import Beats, Source
from seatbeat.data.modality import HEART_RATE
from seatbeat.detect.watch.screen import (
    RateReading,
    Screen,
    has_no_confidence,
    has_times,
    motion_before,
    screen_recording,
)
from seatbeat.detect.watch.sphr import Beat, SpHr
from seatbeat.detect.watch.tuning import DELAY_S
from seatbeat.state.measure import measure_synthetic
from seatbeat.state.model import model_for, needs_variation
from seatbeat.state.tracker import StateTracker, WindowState
from seatbeat.state.window import Window
from seatbeat_core.state.window import STEP_S, WINDOW_S

_SILENCE_S = 20.0  # some devices read only every 15 s
_SOURCE = Source("monitor", HEART_RATE.kind, "", 0, None)


class LiveEstimate:
    """Follows the first track that states a rate. `like` gives the baseline and the model."""

    def __init__(self, like: StateTracker) -> None:
        self.track: int | None = None
        self._tracker = StateTracker(like.baseline, model_for(HEART_RATE, like.model, None))
        self._screen, self._sphr = Screen(), SpHr()
        self._beats: deque[Beat] = deque()
        self._heard_s = -math.inf

    @property
    def is_doubtful(self) -> bool:
        return self._screen.is_doubtful

    def trouble(self, now_s: float) -> str:
        """Why the last window's level cannot stand; else empty."""
        if needs_variation(self._tracker.model):
            return "The device gives a heart rate only. This model needs beat-to-beat intervals."
        return "No heart-rate reading is coming." if now_s - self._heard_s > _SILENCE_S else ""

    def add(self, track: int, time_s: float, bpm: float, motion_ms2: float = math.nan) -> None:
        if self.track in (None, track):
            self.track = track
            self._heard_s = time_s if bpm > 0 else self._heard_s
            self._take(self._screen.add(time_s, bpm, motion_ms2))

    def close(self, start_s: float, end_s: float) -> tuple[Window, WindowState]:
        """Once a step, when no reading up to `end_s` is still to come."""
        self._take(self._screen.advance(end_s))
        self._beats += self._sphr.advance(end_s - DELAY_S)
        while self._beats and self._beats[0][0] < end_s - DELAY_S - WINDOW_S - STEP_S:
            self._beats.popleft()
        time_s, interval_ms = np.reshape(self._beats, (-1, 2)).T
        start_s = max(start_s, end_s - WINDOW_S - STEP_S)
        beats = Beats(time_s, interval_ms, np.full(len(time_s), np.nan), start_s, end_s, _SOURCE)
        (window,) = measure_synthetic(beats, np.array([end_s]), WINDOW_S, None, show_all=False)
        return window, self._tracker.update(window)

    def _take(self, screened: list[RateReading]) -> None:
        for reading in screened:
            self._beats += self._sphr.add(reading.time_s, reading.bpm, not reading.fault)


def replay_of(beats: Beats) -> tuple[Beats, deque[tuple[float, float, float]]]:
    """A file of readings as a device would send it: time, bpm or 0, and motion.

    The beats come back with the screen's stretches, so that a recording keeps those of motion.
    """
    readings = beats.heart_rate
    if not beats.source.modality.is_estimate or readings is None or not has_times(readings):
        return beats, deque()
    screened = screen_recording(beats)
    bpm = np.where(has_no_confidence(readings), 0.0, np.nan_to_num(readings.bpm))
    rows = np.column_stack([readings.time_s, bpm, motion_before(readings.time_s, beats.motion)])
    sent = deque(map(tuple, rows[np.isfinite(readings.time_s)].tolist()))
    return replace(beats, rejected=screened.stretches()), sent
