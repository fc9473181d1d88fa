"""The one analysis that files, replay and live links all go through. It reads and draws nothing."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from seatbeat.data.beats import Beats, FloatArray, Stretch
from seatbeat.data.errors import InputError
from seatbeat.data.modality import Modality
from seatbeat.data.reasons import Reason
from seatbeat.detect.watch.tuning import DEFAULT_ESTIMATION, Estimation
from seatbeat.hrv.correction import Corrections, correct
from seatbeat.hrv.series import NnSeries
from seatbeat.hrv.settings import DEFAULT_SETTINGS, HrvSettings
from seatbeat.hrv.spectrum import Spectrum
from seatbeat.hrv.whole import WholeHrv, whole_hrv
from seatbeat.hrv.windows import Windows, coverage, window_ends
from seatbeat.state.baseline import OLD_BASELINE, Baseline
from seatbeat.state.calibration import baseline_from
from seatbeat.state.context import shown_states
from seatbeat.state.measure import Measurer, measurer_for
from seatbeat.state.model import RHYTHM, Model
from seatbeat.state.tracker import DriverState, StateTracker, track
from seatbeat.state.window import WindowTable
from seatbeat_core.state.context import NOT_VALIDATED, ShownState
from seatbeat_core.state.rhythm import COLUMNS
from seatbeat_core.state.window import BASELINE_S, LAST_MINUTE_S, STEP_S, WINDOW_S

MAX_SPAN_DAYS = 31  # rows and memory grow with the span, however few beats it holds

# After this long far below it, the baseline was probably not this driver's most alert.
AROUSED_S = 600.0
_AROUSED_SHARE = 0.35  # of the default's warning limit: a heart about an eighth faster


@dataclass(frozen=True, eq=False)
class Analysis:
    """Everything known about one input."""

    beats: Beats
    hrv: dict[str, float | None]  # for the whole input
    notes: dict[str, str]  # why a measure is None, under its key, and any other caveat
    series: NnSeries  # the intervals behind `hrv`
    spectrum: Spectrum
    whole: WholeHrv  # the settings and the curves behind `hrv`
    corrections: Corrections | None  # None when switched off
    coverage: float  # the share of the observed time that intervals cover
    rejected: tuple[Stretch, ...]
    windows: Windows
    window_coverage: FloatArray
    state: DriverState  # the heart's own
    window_s: float
    step_s: float
    baseline_s: float
    given_baseline: Baseline | None = None
    state_features: dict[str, FloatArray] = field(default_factory=dict)  # beyond the windows' HRV

    @cached_property
    def shown(self) -> tuple[ShownState, ...]:
        """Each window's level for the driver: the heart's, raised by the context if it applies."""
        return shown_states(self.beats.marks, self.state.verdicts)

    @property
    def has_context(self) -> bool:
        return bool(self.beats.marks and self.shown) and self.shown[-1].is_on

    @property
    def duration_s(self) -> float:
        return self.beats.end_s - self.beats.start_s

    @property
    def modality(self) -> Modality:
        return self.beats.source.modality

    @property
    def state_modality(self) -> Modality:
        """The state is an estimate too where only its baseline is."""
        given = self.given_baseline
        return self.modality.combined(given.modality) if given else self.modality

    @property
    def is_estimate(self) -> bool:
        """Whether everything here comes from heart-rate readings, and not from beats."""
        return self.modality.is_estimate

    @property
    def is_state_estimate(self) -> bool:
        return self.state_modality.is_estimate

    @property
    def interval_count(self) -> int:
        return int(np.isfinite(self.series.nn_ms).sum())

    @property
    def corrected_share(self) -> float:
        return self.corrections.total / max(self.interval_count, 1) if self.corrections else 0.0


def analyze_beats(
    beats: Beats,
    *,
    correction: bool = True,
    settings: HrvSettings = DEFAULT_SETTINGS,
    window_s: float = WINDOW_S,
    step_s: float = STEP_S,
    baseline_s: float = BASELINE_S,
    baseline: Baseline | None = None,
    model: Model | None = None,
    estimation: Estimation = DEFAULT_ESTIMATION,
) -> Analysis:
    """HRV for the whole input and in sliding windows, and the driver's state in each window."""
    check_settings(beats, window_s, step_s, baseline_s)
    if baseline is None and beats.calibration:
        baseline = baseline_from(beats.calibration, correction=correction, window_s=window_s)
    measurer = measurer_for(beats, correction, estimation)
    beats, correction, model = measurer.beats, measurer.correction, measurer.model(model)
    interval_ms = beats.interval_ms
    delivered = NnSeries.uncorrected(beats.time_s, interval_ms).without_impossible()
    series, corrections = correct(beats.time_s, interval_ms) if correction else (delivered, None)

    time_s = window_ends(beats.start_s, beats.end_s, step_s)
    measured = measurer.windows(time_s, window_s, model)
    tracker = StateTracker(baseline, model, window_s=window_s, step_s=step_s, baseline_s=baseline_s)
    signal_s = float(np.nansum(delivered.nn_ms)) / 1000
    rejected = measurer.rejected(series)
    refusal = measurer.why_no_hrv(signal_s)
    if refusal:
        series = replace(series, nn_ms=np.full(len(series.nn_ms), np.nan))
    whole = whole_hrv(series, settings)
    hrv, notes = measurer.results(whole, refusal)
    advice = {"baseline_version": OLD_BASELINE} if tracker.has_old_baseline else {}
    state = track(measured, tracker)

    analysis = Analysis(
        beats=beats,
        hrv=hrv,
        notes=notes,
        series=series,
        spectrum=whole.spectrum,
        whole=whole,
        corrections=corrections,
        coverage=min(signal_s / (beats.end_s - beats.start_s or math.inf), 1.0),
        rejected=rejected,
        windows=measured.hrv,
        window_coverage=coverage(measurer.lagged(delivered), beats.start_s, time_s, window_s),
        state=state,
        window_s=window_s,
        step_s=step_s,
        baseline_s=baseline_s,
        given_baseline=baseline,
        state_features=measured.extra | _rhythm_columns(measured, state),
    )
    notes.update(measurer.doubts(analysis) | _state_notes(analysis, measurer) | advice)
    if analysis.has_context:
        notes["context"] = NOT_VALIDATED
    return analysis


def _rhythm_columns(measured: WindowTable, state: DriverState) -> dict[str, FloatArray]:
    """What the default model saw, in place of the last minute as the other models measure it."""
    if not (measured.rhythms and state.detector.reads_rhythm):
        return {}
    columns = {key: np.array([one.features[key] for one in measured.rhythms]) for key in COLUMNS}
    return columns | {"evidence": state.evidence}


def check_settings(beats: Beats, window_s: float, step_s: float, baseline_s: float) -> None:
    for name, value, low, high in (
        ("window", window_s, 30, 3600),
        ("step", step_s, 1, window_s),
        ("baseline", baseline_s, 60, 86_400),
    ):
        if not low <= value <= high:
            raise InputError(f"The {name} must be {low:g} to {high:g} s, not {value:g} s.")
    span_days = (beats.end_s - beats.start_s) / 86_400
    if not 0 <= span_days <= MAX_SPAN_DAYS:
        raise InputError(
            f"{beats.source.name}: its times span {span_days:.4g} days, and the limit is "
            f"{MAX_SPAN_DAYS}. Check their unit, or split the recording."
        )


def _state_notes(analysis: Analysis, measurer: Measurer) -> dict[str, str]:
    state, given = analysis.state, analysis.given_baseline
    if np.isfinite(state.drowsiness).any():
        notes = _mismatches(given, analysis.beats, analysis.window_s) if given else {}
        return notes | _caveats(state, analysis.step_s)
    reason = measurer.why_no_state(analysis)
    return {
        "driver_state": reason
        or _why_no_state(state, analysis.baseline_s, analysis.step_s, bool(given))
    }


def _why_no_state(state: DriverState, baseline_s: float, step_s: float, given: bool) -> str:
    calibrating_s = state.level.count("calibrating") * step_s
    if Reason.UNSCORED in state.code:
        return (
            f"No driver state: {state.detector.scorer.method} needs longer stretches without gaps."
        )
    if given and len(state.level) * step_s < LAST_MINUTE_S + step_s:
        return f"Too little signal for a driver state: the first level takes {LAST_MINUTE_S:g} s."
    if state.code.count(Reason.UNVARYING) * step_s > calibrating_s:
        return f"No driver state. {Reason.UNVARYING.sentence()}"
    is_short = (
        calibrating_s < baseline_s and state.code.count(Reason.IRREGULAR) * step_s <= calibrating_s
    )
    if not given and (is_short or state.baseline_end_s == state.verdicts[-1].time_s):
        return (
            f"Too little signal for a driver state: the baseline takes {baseline_s / 60:g} min "
            f"of it, and the first level comes {step_s:g} s later."
        )
    stage = "" if given else " after the baseline" if state.baseline else " for a baseline"
    return f"No driver state: the signal is too broken or the rhythm too irregular{stage}."


def _caveats(state: DriverState, step_s: float) -> dict[str, str]:
    notes = {}
    if irregular := state.code.count(Reason.IRREGULAR):
        notes["irregular_windows"] = (
            f"Windows shown as no signal for artefacts or an irregular rhythm: {irregular}."
        )
    if state.driver_changes_s:
        notes["driver_change"] = (
            f"Breaks after which the heart was so different that a new driver was assumed and "
            f"calibrated: {len(state.driver_changes_s)}."
        )
    limit = state.detector.warning * (_AROUSED_SHARE if state.detector.reads_rhythm else 1)
    aroused_s = step_s * np.sum(state.drowsiness < -limit)
    if state.doubt:
        notes["baseline"] = state.doubt
    elif state.detector.scorer.method in (RHYTHM, "logistic") and aroused_s >= AROUSED_S:
        notes["baseline"] = (
            f"For {aroused_s / 60:.0f} min the heart was much faster or steadier than in the "
            "baseline. That is strain, or the baseline was drowsy and warnings will come late."
        )
    return notes


def _mismatches(baseline: Baseline, beats: Beats, window_s: float) -> dict[str, str]:
    """Ways in which a stored baseline was not measured as this recording is."""
    notes = {}
    if baseline.window_s != window_s:
        notes["baseline_window"] = (
            f"The baseline has windows of {baseline.window_s:g} s, not {window_s:g} s, "
            "so T² and Q are doubtful."
        )
    kinds = {drive.kind for drive in baseline.drives} - {""}
    if baseline.modality != beats.source.modality:
        notes["baseline_source"] = (
            "One of the baseline and this recording is heart rate only, so the level is an "
            "estimate from the rate alone."
        )
    elif kinds and beats.source.kind not in kinds:
        notes["baseline_source"] = (
            "The baseline comes from another kind of input. Sensors differ in timing noise, "
            "which shifts RMSSD and with it the score."
        )
    if any(drive.simulated for drive in baseline.drives) and not beats.source.simulated:
        notes["baseline_simulated"] = "The baseline comes from a simulated driver."
    return notes
