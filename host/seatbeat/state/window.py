"""A window: its features, measured from earlier beats only, and whether it can be scored."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from seatbeat.data.beats import Beats, FloatArray
from seatbeat.data.modality import BEATS, Modality
from seatbeat.hrv.correction import correct
from seatbeat.hrv.series import BoolArray, NnSeries, range_sums, ratio, shifted
from seatbeat.hrv.time_domain import time_domain
from seatbeat.hrv.windows import Windows, coverage, sliding_hrv
from seatbeat_core.state import window as core
from seatbeat_core.state.rhythm import RhythmMeter
from seatbeat_core.state.window import (
    LARGE_VARIATION,
    LAST_MINUTE_S,
    MAX_SILENCE_S,
    MIN_COVERAGE,
    MIN_SIGNAL_S,
    PAUSE_RATIO,
    RATE,
    RECENT_S,
    is_white_noise,
)

LAST_MINUTE = {RATE: "mean_nn_ms", "sdnn_1min_ms": "sdnn_ms", "rmssd_1min_ms": "rmssd_ms"}


@dataclass(frozen=True)
class Feature:
    label: str
    # Logarithms of sizes and roots of counts, whose spread does not grow with their level.
    transform: Callable[[float], float]
    # Of the transformed value in one wakeful person. These are round values: a baseline of two
    # independent windows cannot estimate its own SD.
    prior_sd: float

    def scaled(self, value: float) -> float:
        # A band's power can be estimated just below zero where the signal has gaps.
        return self.transform(max(value, 0.0)) / self.prior_sd


def _log_ratio(value: float) -> float:
    return math.log(value + 0.01)  # the offset keeps a ratio of zero finite


# The S-HRVM paper's nine. A power is a squared amplitude, so it gets twice SDNN's SD.
MSPC_FEATURES = {
    "mean_nn_ms": Feature("meanNN", math.log1p, 0.04),
    "sdnn_ms": Feature("SDNN", math.log1p, 0.25),
    "rmssd_ms": Feature("RMSSD", math.log1p, 0.25),
    "nn50_per_min": Feature("NN50", math.sqrt, 1.0),
    "pnn50": Feature("pNN50", math.sqrt, 1.2),
    "total_power_ms2": Feature("total power", math.log1p, 0.5),
    "lf_ms2": Feature("LF", math.log1p, 0.5),
    "hf_ms2": Feature("HF", math.log1p, 0.5),
    "lf_hf": Feature("LF/HF", _log_ratio, 0.5),
}
MINUTE_FEATURES = {
    RATE: MSPC_FEATURES["mean_nn_ms"],
    "sdnn_1min_ms": MSPC_FEATURES["sdnn_ms"],
    "rmssd_1min_ms": MSPC_FEATURES["rmssd_ms"],
}
FEATURES = MINUTE_FEATURES | MSPC_FEATURES

Features = Mapping[str, float]


@dataclass(frozen=True)
class Window(core.Window):
    time_s: float  # its end
    features: dict[str, float]  # NaN where unknown
    signal_now: bool
    signal_s: float  # the summed intervals behind the features
    corrected_share: float
    erratic: bool = False  # the last minute varies much, and at random
    modality: Modality = BEATS
    rhythm: core.Window | None = None  # as the default model measures it

    @property
    def checked(self) -> core.Window:
        return self.rhythm or self

    @property
    def is_shared(self) -> bool:
        return self.modality.is_shared

    @property
    def fault(self) -> str | None:
        return self._fault(self.modality.no_signal, self.modality.min_rmssd_ms)

    def without_rhythm(self) -> "Window":
        """For any model but the default, which must be checked as it was when it was made."""
        return replace(self, rhythm=None) if self.rhythm else self

    @property
    def is_estimate(self) -> bool:
        """Whether it comes from heart-rate readings, and not from beats."""
        return self.modality.is_estimate

    @property
    def has_minute(self) -> bool:
        """Whether the last minute has all that its source can give."""
        return all(math.isfinite(self.features[key]) for key in (RATE, *self.modality.variability))


@dataclass(frozen=True, eq=False)
class WindowTable:
    """Many windows, as columns."""

    hrv: Windows
    extra: dict[str, FloatArray]  # the last minute's features, and the model's own
    signal_now: BoolArray
    erratic: BoolArray
    modality: Modality = BEATS
    rhythms: Sequence[core.Window] = ()  # none for heart-rate readings

    def __iter__(self) -> Iterator[Window]:
        hrv = self.hrv
        columns = hrv.features | self.extra
        table = np.column_stack([hrv.time_s, hrv.signal_s, hrv.corrected_share, *columns.values()])
        rhythms: Sequence[core.Window | None] = self.rhythms or [None] * len(table)
        rest = zip(self.signal_now.tolist(), self.erratic.tolist(), rhythms, strict=True)
        for row, (signal_now, erratic, rhythm) in zip(table, rest, strict=True):
            time_s, signal_s, corrected_share, *values = row.tolist()
            features = dict(zip(columns, values, strict=True))
            checks = (signal_now, signal_s, corrected_share, erratic)
            yield Window(time_s, features, *checks, self.modality, rhythm)


class FeatureSource(Protocol):
    def measure(self, series: NnSeries, start_s: float, end_s: FloatArray) -> dict[str, FloatArray]:
        """Any features of its own, for the windows that end at `end_s`, from the past only."""


def measure_beats(
    beats: Beats, end_s: FloatArray, window_s: float, correction: bool, scorer: FeatureSource | None
) -> WindowTable:
    """The windows that end at `end_s`, with whatever else `scorer` needs."""
    interval_ms = beats.interval_ms
    delivered = NnSeries.uncorrected(beats.time_s, interval_ms).without_impossible()
    series = correct(beats.time_s, interval_ms, causal=True)[0] if correction else delivered
    hrv = sliding_hrv(series, beats.start_s, end_s, window_s)
    extra, erratic = _last_minute(series, delivered, end_s)
    # Per minute of signal, or every gap would look like a fall in NN50.
    extra["nn50_per_min"] = ratio(hrv.features["nn50"], hrv.signal_s / 60)
    if scorer is not None:
        extra |= scorer.measure(series, beats.start_s, end_s)
    return WindowTable(hrv, extra, _has_signal_now(delivered, beats.start_s, end_s), erratic)


def measure_rhythm(beats: Beats, end_s: FloatArray, meter: RhythmMeter) -> list[core.Window]:
    """The same windows for the default model. `meter` goes on from the last that it measured."""
    rhythms, first = [], np.searchsorted(beats.time_s, meter.measured_s, side="right")
    stops = np.searchsorted(beats.time_s, end_s, side="right").tolist()
    for time_s, stop in zip(end_s.tolist(), stops, strict=True):
        meter.extend(beats.time_s[first:stop].tolist(), beats.interval_ms[first:stop].tolist())
        rhythms.append(meter.measure(time_s))
        first = stop
    return rhythms


def _has_signal_now(delivered: NnSeries, start_s: float, time_s: FloatArray) -> BoolArray:
    beat_s = np.append(-np.inf, delivered.time_s[np.isfinite(delivered.nn_ms)])
    silence_s: FloatArray = time_s - beat_s[np.searchsorted(beat_s, time_s, side="right") - 1]
    recent = coverage(delivered, start_s, time_s, RECENT_S)
    return (silence_s <= MAX_SILENCE_S) & (recent >= MIN_COVERAGE)


def _last_minute(
    series: NnSeries, delivered: NnSeries, end_s: FloatArray
) -> tuple[dict[str, FloatArray], BoolArray]:
    """Without early beats and their pauses: one that is left in can double a minute's RMSSD.

    Correction's thresholds follow the recent spread, so frequent ectopic beats go undetected.
    """
    is_pause = delivered.nn_ms > PAUSE_RATIO * shifted(delivered.nn_ms, -1)
    left_out = np.isin(series.time_s, delivered.time_s[is_pause | np.roll(is_pause, -1)])
    nn_ms = np.where(left_out, np.nan, series.nn_ms)
    first = np.searchsorted(series.time_s, end_s - LAST_MINUTE_S, side="right")
    # The newest interval waits for the next one, which may show it to be early.
    stop = np.maximum(np.searchsorted(series.final_s, end_s, side="right") - 1, 0)
    measures = time_domain(nn_ms, first, stop)
    columns = {key: measures[name] for key, name in LAST_MINUTE.items()}
    edited = range_sums(series.corrected | left_out, first, stop)
    count = range_sums(np.isfinite(series.nn_ms), first, stop)
    columns["corrected_share_1min"] = ratio(edited, count)
    enough = range_sums(series.nn_ms, first, stop) / 1000 >= MIN_SIGNAL_S
    columns = {key: np.where(enough, column, np.nan) for key, column in columns.items()}
    erratic = columns["rmssd_1min_ms"] / columns[RATE] > LARGE_VARIATION
    for row in np.flatnonzero(erratic):
        erratic[row] = is_white_noise(nn_ms[first[row] : stop[row]].tolist())
    return columns, erratic
