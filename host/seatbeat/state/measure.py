"""How an input is measured. `measurer_for` chooses once between beats and heart rate alone."""

import math
from dataclasses import replace
from typing import Protocol

import numpy as np

from seatbeat.data.beats import Beats, FloatArray, Stretch
from seatbeat.data.modality import BEATS, HEART_RATE
from seatbeat.detect.watch.tuning import DEFAULT_ESTIMATION, DELAY_S, Estimation
from seatbeat.hrv.correction import MIN_DIFFERENCES, Corrections, find_isolated_outliers
from seatbeat.hrv.series import MAX_INTERVAL_MS, MIN_INTERVAL_MS, NnSeries, is_impossible
from seatbeat.hrv.spectrum import LENGTH_SLACK
from seatbeat.hrv.whole import WholeHrv
from seatbeat.state.model import Model, default_model, model_for
from seatbeat.state.window import Window, WindowTable, measure_beats, measure_rhythm
from seatbeat_core.state.rhythm import RhythmMeter
from seatbeat_core.state.window import IRREGULAR_RHYTHM, MIN_COVERAGE, WINDOW_S

Measures = dict[str, float | None]
Notes = dict[str, str]

DOUBTFUL_CORRECTED_SHARE = 0.05
BRIEF_S = 60.0
# A detector can report a few valid intervals in noise. A pulse is accepted from this share of the
# recording, but never from less than the lower bound, and always from the upper.
PULSE_SHARE = 0.05
PULSE_BOUNDS_S = (10.0, 60.0)

# Within 10 % of a chest strap's on every device in `make bench`. No measure of variation is.
RATE_MEASURES = ("mean_hr_bpm", "mean_nn_ms", "mean_nn_1min_ms")
_LAG_S = DELAY_S + 1e-6  # a reading is classified only once its delay has passed
# What is left when nearly all readings fail the screen is more likely missed faults than truth.
_MIN_RELIABLE_SHARE = 0.1
_WITHHELD = (
    "This is heart rate only. Readings are averages: they do not hold beat-to-beat variation."
)
_ESTIMATE = "An estimate from heart-rate readings, not from beats."
_SYNTHETIC = (
    "An estimate that does not agree with a chest strap: it describes SP-HR's fill and the "
    "device's smoothing more than the heart."
)


class MeasuredInput(Protocol):
    """What the notes on a whole input need of its `Analysis`."""

    @property
    def hrv(self) -> Measures: ...
    @property
    def series(self) -> NnSeries: ...
    @property
    def corrections(self) -> Corrections | None: ...
    @property
    def corrected_share(self) -> float: ...
    @property
    def interval_count(self) -> int: ...
    @property
    def coverage(self) -> float: ...
    @property
    def rejected(self) -> tuple[Stretch, ...]: ...


class Measurer:
    """For an input that holds beats."""

    lag_s = 0.0  # from a beat until windows may use it

    def __init__(self, beats: Beats, correction: bool, estimation: Estimation) -> None:
        self.beats, self.correction = beats, correction

    def model(self, chosen: Model | None) -> Model:
        return chosen or default_model()

    def windows(
        self,
        end_s: FloatArray,
        window_s: float,
        model: Model | None,
        meter: RhythmMeter | None = None,
    ) -> WindowTable:
        scorer = model.scorer if model else None
        table = measure_beats(self.beats, end_s, window_s, self.correction, scorer)
        if model and not model.reads_rhythm:
            return table
        meter = meter or RhythmMeter(self.beats.start_s, window_s)
        return replace(table, rhythms=measure_rhythm(self.beats, end_s, meter))

    def lagged(self, series: NnSeries) -> NnSeries:
        """The series, delayed by `lag_s`."""
        return series

    def rejected(self, series: NnSeries) -> tuple[Stretch, ...]:
        """The source's rejected stretches, and the intervals that became gaps in `series`."""
        beats = self.beats
        is_gap = np.isin(beats.time_s, series.time_s[np.isnan(series.nn_ms)])
        dropped = is_gap & np.isfinite(beats.interval_ms)
        possible_ms = np.where(beats.interval_ms > MAX_INTERVAL_MS, np.nan, beats.interval_ms)
        is_isolated = find_isolated_outliers(possible_ms)
        end_s, interval_ms = beats.time_s[dropped], beats.interval_ms[dropped]
        reasons = np.where(is_isolated[dropped], "isolated_outlier", "dropout")
        reasons = np.where(is_impossible(interval_ms), "impossible_interval", reasons)
        start_s = end_s - interval_ms / 1000
        found = map(Stretch, start_s.tolist(), end_s.tolist(), reasons.tolist())
        return tuple(sorted((*beats.rejected, *found), key=lambda stretch: stretch.start_s))

    def why_no_hrv(self, signal_s: float) -> str | None:
        beats = self.beats
        needed_s = np.clip(PULSE_SHARE * (beats.end_s - beats.start_s), *PULSE_BOUNDS_S)
        # A file of beats with qualities came from a detector too.
        detected = beats.source.kind != "intervals" or np.isfinite(beats.quality).any()
        if detected and signal_s < needed_s:
            sought = (
                "pulse" if beats.origin is None and beats.source.kind != "ecg" else "heart beat"
            )
            return (
                f"No steady {sought} was found: {math.floor(signal_s)} s of valid intervals, "
                f"and {math.ceil(needed_s)} s are needed."
            )
        return None

    def results(self, whole: WholeHrv, refusal: str | None) -> tuple[Measures, Notes]:
        """The measures as they may be shown, and the notes on them."""
        notes = dict.fromkeys(whole.reasons, refusal) if refusal else whole.reasons | whole.caveats
        return whole.measures, notes

    def doubts(self, measured: MeasuredInput) -> Notes:
        """Caveats on the measures that could be computed."""
        doubts = {}
        impossible = sum(stretch.reason == "impossible_interval" for stretch in measured.rejected)
        if impossible:
            doubts["impossible_intervals"] = (
                f"Intervals outside {MIN_INTERVAL_MS:.0f} to {MAX_INTERVAL_MS:.0f} ms, "
                f"treated as gaps: {impossible}."
            )
        mean_ms, rmssd_ms = measured.hrv["mean_nn_ms"], measured.hrv["rmssd_ms"]
        if mean_ms is None:
            return doubts
        if measured.corrected_share > DOUBTFUL_CORRECTED_SHARE:
            doubts["correction"] = (
                f"HRV is doubtful: {100 * measured.corrected_share:.1f} % of the beats needed "
                f"correction, more than {100 * DOUBTFUL_CORRECTED_SHARE:.0f} %."
            )
        elif (
            measured.corrections
            and np.isfinite(np.diff(measured.series.nn_ms)).sum() < MIN_DIFFERENCES
        ):
            doubts["correction"] = "There are too few successive intervals to look for artefacts."
        if rmssd_ms is not None and rmssd_ms > IRREGULAR_RHYTHM * mean_ms:
            doubts["rhythm"] = (
                f"HRV is doubtful: successive intervals differ by {100 * rmssd_ms / mean_ms:.0f} % "
                "of their length. That suggests artefacts or an irregular rhythm."
            )
        if measured.coverage < MIN_COVERAGE:
            doubts["coverage"] = (
                f"The measures describe only the {100 * measured.coverage:.0f} % of the time that "
                "had a usable signal."
            )
        if mean_ms * measured.interval_count / 1000 < LENGTH_SLACK * BRIEF_S:
            doubts["length"] = f"Measures from less than {BRIEF_S:.0f} s of intervals are rough."
        return doubts

    def why_no_state(self, measured: MeasuredInput) -> str | None:
        """Where the input itself is the cause."""
        if measured.interval_count == 0:
            return "There is no driver state without beat-to-beat intervals."
        return None


class HeartRateMeasurer(Measurer):
    """Screens the readings, and measures the synthetic intervals that SP-HR makes of them."""

    lag_s = DELAY_S

    def __init__(self, beats: Beats, correction: bool, estimation: Estimation) -> None:
        from seatbeat.detect.watch.screen import has_times  # an input of beats loads neither
        from seatbeat.detect.watch.sphr import estimate

        self._estimate = estimate(beats, estimation)
        self._estimation = self._estimate.estimation
        self._is_untimed = beats.heart_rate is not None and not has_times(beats.heart_rate)
        # Synthetic intervals have no artefacts to correct.
        super().__init__(self._estimate, False, estimation)

    def model(self, chosen: Model | None) -> Model:
        remedy = "add --all-estimates to run it on synthetic intervals"
        return model_for(HEART_RATE, chosen, None if self._estimation.show_all else remedy)

    def windows(
        self,
        end_s: FloatArray,
        window_s: float,
        model: Model | None,
        meter: RhythmMeter | None = None,
    ) -> WindowTable:
        return measure_synthetic(self.beats, end_s, window_s, model, self._estimation.show_all)

    def lagged(self, series: NnSeries) -> NnSeries:
        return replace(series, time_s=series.time_s + _LAG_S)

    def rejected(self, series: NnSeries) -> tuple[Stretch, ...]:
        return self.beats.rejected

    def why_no_hrv(self, signal_s: float) -> str | None:
        return None if self._estimation.show_all else _WITHHELD

    def results(self, whole: WholeHrv, refusal: str | None) -> tuple[Measures, Notes]:
        beats, screened, reasons = self.beats, self._estimate.screened, whole.reasons
        shown = whole.measures.keys() if self._estimation.show_all else RATE_MEASURES
        hrv = {key: value if key in shown else None for key, value in whole.measures.items()}
        count, with_value = int(screened.reliable.sum()), int((screened.bpm > 0).sum())
        if 0 < count < _MIN_RELIABLE_SHARE * with_value:
            hrv = dict.fromkeys(hrv)
            reasons = dict.fromkeys(hrv, f"Too few readings stand for the whole: {screened.tally}.")
        elif count:  # the means need no times, and so no intervals
            hrv["mean_hr_bpm"] = mean_bpm = float(screened.bpm[screened.reliable].mean())
            known_ms = beats.interval_ms[beats.interval_ms > 0]
            hrv["mean_nn_ms"] = float(known_ms.mean()) if len(known_ms) else 60_000 / mean_bpm
        elif beats.heart_rate is None:
            hrv["mean_hr_bpm"] = beats.source.mean
        elif len(beats.heart_rate.bpm):
            reasons = dict.fromkeys(reasons, f"No reading is reliable: {screened.tally}.")

        notes = {}
        for key, value in hrv.items():
            if value is not None:
                notes[key] = _ESTIMATE if key in RATE_MEASURES else _SYNTHETIC
            else:
                notes[key] = reasons[key] if key in shown else _WITHHELD
        notes["estimate"] = self._method()
        if hrv["mean_hr_bpm"] and 0 < count < MIN_COVERAGE * len(screened.fault):
            notes["coverage"] = (
                f"The estimates describe only the {count} of {len(screened.fault)} readings that "
                "are reliable."
            )
        return hrv, notes

    def doubts(self, measured: MeasuredInput) -> Notes:
        return {}  # they are all about intervals

    def why_no_state(self, measured: MeasuredInput) -> str | None:
        if measured.coverage >= MIN_COVERAGE:
            return None
        if self._is_untimed:
            return "There is no driver state without the readings' times; --rate 1 is one a second."
        return "There is no driver state: too few readings are reliable and a few seconds apart."

    def _method(self) -> str:
        text = (
            f"ESTIMATES: every figure and level here comes from heart rate alone, by SP-HR with "
            f"the {self._estimation.fill} fill. Windows lag by {DELAY_S:g} s."
        )
        if self._estimation.show_all:
            text += (
                " Only the heart rate and meanNN agree with a chest strap; do not use the others."
            )
        return text


_MEASURERS = {BEATS: Measurer, HEART_RATE: HeartRateMeasurer}


def measurer_for(
    beats: Beats, correction: bool = True, estimation: Estimation = DEFAULT_ESTIMATION
) -> Measurer:
    return _MEASURERS[beats.source.modality](beats, correction, estimation)


def measure_windows(
    beats: Beats,
    end_s: FloatArray,
    *,
    window_s: float = WINDOW_S,
    correction: bool = True,
    model: Model | None = None,
    meter: RhythmMeter | None = None,
) -> list[Window]:
    """The windows that end at `end_s`, with whatever else `model` needs.

    To measure a drive a piece at a time, give the same `meter` with each piece.
    """
    return list(measurer_for(beats, correction).windows(end_s, window_s, model, meter))


def measure_synthetic(
    beats: Beats, end_s: FloatArray, window_s: float, model: Model | None, show_all: bool
) -> WindowTable:
    """A window holds only what was screened by its end, so it lags by the screen's delay.

    That keeps a row free of anything later than itself, and equal to the one shown live.
    """
    delayed = replace(beats, time_s=beats.time_s + _LAG_S)
    table = measure_beats(delayed, end_s, window_s, False, model.scorer if model else None)
    if not show_all:
        for columns in (table.hrv.features, table.extra):
            for key in columns.keys() - RATE_MEASURES:
                columns[key] = np.full(len(end_s), np.nan)
    table.extra["estimated"] = np.ones(len(end_s))
    return replace(table, modality=HEART_RATE)
