"""Making a driver's baseline, for every model."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from seatbeat.data.beats import Beats
from seatbeat.data.display import printable
from seatbeat.data.errors import InputError
from seatbeat.data.reasons import Reason
from seatbeat.hrv.windows import window_ends
from seatbeat.state.baseline import Baseline, BaselineDrive
from seatbeat.state.measure import measurer_for
from seatbeat.state.window import FEATURES, MINUTE_FEATURES, Window
from seatbeat_core.state import baseline as core
from seatbeat_core.state.baseline import MIN_BASELINE_S, MIN_WINDOWS
from seatbeat_core.state.driver import EDGE_S
from seatbeat_core.state.window import BASELINE_S, MIN_COVERAGE, STEP_S, WINDOW_S

Span = tuple[float, float]


class Calibration(core.Calibration):
    """Also keeps each window's HRV, for G-MSPC and the other models."""

    def __init__(self, window_s: float, step_s: float, mixed_s: float = 0.0) -> None:
        super().__init__(window_s, step_s, mixed_s)
        self._rows: list[list[float]] = []
        self._kind = ""
        self._has_rhythm = False

    def add(self, window: Window) -> None:  # type: ignore[override]
        super().add(window)
        self._kind, self._has_rhythm = window.modality.implied_kind, bool(window.rhythm)
        if not window.has_minute:
            return
        known = FEATURES if self.is_whole(window) else MINUTE_FEATURES
        self._rows.append([window.features[key] if key in known else math.nan for key in FEATURES])
        if self._filled < MIN_WINDOWS and len(self._rows) * self._step_s > 86_400:
            del self._rows[0]  # a signal that stays patchy must not fill the memory

    def rhythm_means(self) -> dict[str, float] | None:
        return self.rhythm().means if self._has_rhythm else None

    def drive(self) -> BaselineDrive:
        drive = BaselineDrive.of(self._rows, self.signal_s)
        return replace(drive, kind=self._kind, rhythm=self.rhythm_means())

    def baseline(self) -> Baseline:
        return Baseline((self.drive(),), self._window_s)


def baseline_from(
    beats: Beats,
    spans: Sequence[Span] | None = None,
    *,
    baseline_s: float = BASELINE_S,
    correction: bool = True,
    window_s: float = WINDOW_S,
    step_s: float = STEP_S,
) -> Baseline:
    """From the beats inside `spans`, else from the first `baseline_s` that have a signal."""
    source = beats.source
    name = printable(source.name)
    measurer = measurer_for(beats, correction)
    if spans is not None:
        measurer, baseline_s = measurer_for(_spliced(measurer.beats, spans), correction), math.inf
    beats, lag_s = measurer.beats, measurer.lag_s
    end_s = window_ends(beats.start_s + lag_s, beats.end_s + lag_s + EDGE_S, step_s)
    windows = list(measurer.windows(end_s, window_s, None))
    wanted_s = max(baseline_s, MIN_BASELINE_S)
    # The default model checks a window in its own way, so it may learn from a few others.
    rhythm, _ = _calibrated(windows, Calibration(window_s, step_s), wanted_s)
    plain = map(Window.without_rhythm, windows)
    calibration, faults = _calibrated(plain, Calibration(window_s, step_s), wanted_s)
    if rhythm.holds(MIN_BASELINE_S) and not calibration.holds(MIN_BASELINE_S):
        calibration, faults = rhythm, Counter()  # so that any baseline of the phone app's opens
    irregular_s, unvarying_s = step_s * faults[Reason.IRREGULAR], step_s * faults[Reason.UNVARYING]

    where = "the recording has" if spans is None else "the alert spans have"
    if unvarying_s > calibration.signal_s:
        raise InputError(
            f"{name}: too poor for a baseline: successive intervals differ by under "
            f"{source.modality.min_rmssd_ms:g} ms, as from a pacemaker or a test signal"
        )
    if irregular_s > calibration.signal_s:
        raise InputError(
            f"{name}: too poor for a baseline: {where} {irregular_s / 60:g} min of artefacts or "
            f"an irregular rhythm, and {calibration.signal_s / 60:g} min without"
        )
    if calibration.signal_s < MIN_BASELINE_S:
        raise InputError(
            f"{name}: too little for a baseline: {where} {calibration.signal_s / 60:g} min of "
            f"good signal, and {MIN_BASELINE_S / 60:g} min are needed. Calibrate on a longer "
            "alert stretch of this driver; it may be from another recording"
        )
    if not calibration.holds(MIN_BASELINE_S):
        raise InputError(
            f"{name}: too poor for a baseline: intervals hardly ever cover "
            f"{100 * MIN_COVERAGE:.0f} % of {window_s / 60:g} min on end"
        )
    drive = replace(
        calibration.drive(),
        name=name,
        kind=source.kind,
        simulated=source.simulated,
        rhythm=rhythm.rhythm_means() if rhythm.holds(MIN_BASELINE_S) else None,
    )
    return Baseline((drive,), window_s)


def _calibrated(
    windows: Iterable[Window], calibration: Calibration, signal_s: float
) -> tuple[Calibration, Counter[str | None]]:
    """`calibration` with windows added until it holds `signal_s`, and the faults of the others."""
    faults: Counter[str | None] = Counter()
    for window in windows:
        fault = window.checked.fault
        faults[fault] += 1
        if fault is None:
            calibration.add(window)
        if calibration.holds(signal_s):
            break
    return calibration, faults


def first_seconds(spans: Iterable[Span], seconds: float = BASELINE_S) -> list[Span]:
    """The earliest parts of the spans that together last `seconds`."""
    kept = []
    for start_s, end_s in _merged(spans):
        if seconds > 0:
            kept.append((start_s, min(end_s, start_s + seconds)))
        seconds -= end_s - start_s
    return kept


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start_s, end_s in sorted(span for span in spans if span[1] > span[0]):
        if merged and start_s <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], end_s))
        else:
            merged.append((start_s, end_s))
    return merged


def _spliced(beats: Beats, spans: Iterable[Span]) -> Beats:
    """The spans end to end, so that no window holds a beat from outside. Each joint is a gap."""
    times_s, intervals_ms, length_s = [np.empty(0)], [np.empty(0)], 0.0
    clipped = ((max(start_s, beats.start_s), min(end_s, beats.end_s)) for start_s, end_s in spans)
    for start_s, end_s in _merged(clipped):
        inside = slice(*np.searchsorted(beats.time_s, (start_s, end_s)))
        times_s.append(beats.time_s[inside] - start_s + length_s)
        intervals_ms.append(beats.interval_ms[inside].copy())
        intervals_ms[-1][:1] = np.nan
        length_s += end_s - start_s
    time_s = np.concatenate(times_s)
    return replace(
        beats,
        time_s=time_s,
        interval_ms=np.concatenate(intervals_ms),
        quality=np.full(len(time_s), np.nan),
        start_s=0.0,
        end_s=length_s,
        rejected=(),
        origin=None,
    )
