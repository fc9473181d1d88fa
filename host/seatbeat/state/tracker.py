"""One window in, its state out, in bounded memory. Live and offline both run `StateTracker`."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import cast

import numpy as np

from seatbeat.data.beats import FloatArray
from seatbeat.data.modality import BEATS
from seatbeat.data.reasons import Reason
from seatbeat.hrv.series import BoolArray
from seatbeat.state.baseline import Baseline, mspc_row
from seatbeat.state.calibration import Calibration
from seatbeat.state.model import G_MSPC, Model, Scorer, model_for, needs_variation
from seatbeat.state.mspc import Chart, Contribution, Mspc, Point
from seatbeat.state.outliers import Outlier, PersonalOutliers
from seatbeat.state.policy import Evidence, Level, policy_for
from seatbeat.state.window import MSPC_FEATURES, Window
from seatbeat_core.state import reasons
from seatbeat_core.state.driver import LevelTracker
from seatbeat_core.state.score import Classifier, Score
from seatbeat_core.state.window import BASELINE_S, RATE, STEP_S, WINDOW_S


@dataclass(frozen=True)
class WindowState:
    """The numbers are NaN unless the level is alert, caution or warning."""

    time_s: float
    level: Level
    reason: str  # for people; programs branch on `code`
    calibration: float  # 0 to 1
    drowsiness: float = math.nan
    t2: float = math.nan
    q: float = math.nan
    contributions: tuple[Contribution, ...] = ()  # to T² or Q, where either is over its limit
    outliers: tuple[Outlier, ...] = ()
    code: Reason = Reason.SCORED
    evidence: float = math.nan  # what the model's limits apply to

    @property
    def changed(self) -> bool:
        return bool(self.contributions)

    @property
    def contributors(self) -> tuple[str, ...]:
        return tuple(contribution.feature for contribution in self.contributions)


Verdict = WindowState  # the released name


class StateTracker:
    """Give `update` a window every `step_s`, with or without beats in it.

    With no `baseline`, the first `baseline_s` that have a signal are taken as alert.
    """

    def __init__(
        self,
        baseline: Baseline | None = None,
        model: Model | None = None,
        *,
        window_s: float = WINDOW_S,
        step_s: float = STEP_S,
        baseline_s: float = BASELINE_S,
    ) -> None:
        modality = baseline.modality if baseline else BEATS
        self.model = model_for(modality, model, "a baseline made from beats")
        self._levels = _Levels(self.model, baseline, window_s, step_s, baseline_s)

    @property
    def baseline(self) -> Baseline | None:
        return cast("Baseline | None", self._levels.baseline)

    @property
    def driver_changes(self) -> int:
        return self._levels.driver_changes

    @property
    def doubt(self) -> str:
        """Why the baseline may not be this driver's; else empty."""
        return self._levels.doubt

    @property
    def has_old_baseline(self) -> bool:
        """Whether the model compares more than the baseline holds."""
        return bool(self.model.reads_rhythm and self.baseline and not self.baseline.has_rhythm)

    def update(self, window: Window) -> WindowState:
        state = self._levels.update(window if self.model.reads_rhythm else window.without_rhythm())
        modality = window.modality.combined(self.baseline.modality if self.baseline else BEATS)
        reason = " ".join((*modality.caveats, state.reason))
        point, outliers = self._levels.changes_seen(state.code == reasons.SCORED)
        return WindowState(
            window.time_s,
            cast(Level, state.level),
            reason,
            state.calibration,
            state.drowsiness,
            point.t2,
            point.q,
            point.contributions,
            outliers,
            Reason(state.code),
            state.evidence,
        )


class _Levels(LevelTracker):
    """The phone app's tracker, with the host's baseline, G-MSPC and any model."""

    def changes_seen(self, is_scored: bool) -> tuple[Point, tuple[Outlier, ...]]:
        """G-MSPC and the hints, of the window that `update` has just taken."""
        if is_scored:
            return self._watch.point, self._watch.outliers
        if self.baseline:
            self._watch.chart.restart()
        return Point(), ()

    def _adopt(self, baseline: Baseline | None, is_fresh: bool) -> None:
        if baseline:
            self._watch = _ChangeWatch(baseline, self._window_s)
        super()._adopt(baseline, is_fresh)

    def _new_calibration(self, mixed_s: float) -> Calibration:
        return Calibration(self._window_s, self._step_s, mixed_s)

    def _learnt(self) -> Baseline:
        return cast(Calibration, self._calibration).baseline()

    def _usual_ms(self, baseline: Baseline) -> float:
        return baseline.rhythm.usual_ms if self.model.reads_rhythm else baseline.typical(RATE)

    def _new_classifier(self, is_fresh: bool) -> "_RhythmClassifier | _WindowClassifier":
        if self.model.reads_rhythm:
            return _RhythmClassifier(self.model, self._watch, self._step_s, is_fresh)
        return _WindowClassifier(self.model, self._watch, self._step_s)


class _ChangeWatch:
    """G-MSPC and the hints, which run beside every model."""

    def __init__(self, baseline: Baseline, window_s: float) -> None:
        self.baseline, self._window_s = baseline, window_s
        self.chart, self.point = Chart(baseline.mspc), Point()
        self.outliers: tuple[Outlier, ...] = ()
        self._is_whole = False
        self._personal = PersonalOutliers()
        for features in baseline.windows():
            self._personal.learn(features)

    def has_variation(self, window: Window) -> bool:
        known_ms = window.features["rmssd_1min_ms"] + self.baseline.typical("rmssd_1min_ms")
        return not math.isnan(known_ms)

    def measure(self, window: Window) -> None:
        self.point, self.outliers = Point(), ()
        self._is_whole = window.is_filled(self._window_s) and self.has_variation(window)
        if self._is_whole:
            self.point = self.chart.add(
                mspc_row(self.baseline.z_scores(window.features, MSPC_FEATURES))
            )

    def accept(self, window: Window) -> None:
        """Once the window has a score."""
        if self._is_whole:
            self.outliers = self._personal.step(window.features)


class _RhythmClassifier(Classifier):
    def __init__(self, model: Model, watch: _ChangeWatch, step_s: float, is_fresh: bool) -> None:
        super().__init__(model.content(), watch.baseline.rhythm, step_s, is_fresh)
        self._watch = watch

    def classify(self, window: Window) -> Score | str:  # type: ignore[override]
        score = super().classify(window)
        if isinstance(score, Score):
            self._watch.measure(window)
            self._watch.accept(window)
        return score


class _WindowClassifier:
    """For the models that score each window by itself."""

    def __init__(self, model: Model, watch: _ChangeWatch, step_s: float) -> None:
        self._model, self._watch = model, watch
        self._evidence = Evidence(model.memory_s, step_s)
        self._policy = policy_for(model.caution, model.warning, model.memory_s, step_s)

    def classify(self, window: Window) -> Score | str:
        watch, scorer = self._watch, cast(Scorer, self._model.scorer)
        if needs_variation(self._model) and not watch.has_variation(window):
            return reasons.NEEDS_BEATS
        watch.measure(window)
        is_mspc = scorer.method == G_MSPC
        score = watch.point.excess if is_mspc else scorer.score(window.features, watch.baseline)
        if not math.isfinite(score):
            return reasons.UNSCORED
        watch.accept(window)
        evidence = self._evidence.add(score)
        level = self._policy.classify(evidence)
        return Score(level, self._reason(level, window, watch.point), evidence, evidence)

    def _reason(self, level: str, window: Window, point: Point) -> str:
        method = self._model.scorer.method
        if method == G_MSPC and point.contributions:
            changes = " and ".join(contribution.words for contribution in point.contributions)
            return f"HRV has left the baseline's range: {changes}."
        if method != "logistic":
            return f"The {method} score is {'under' if level == 'alert' else 'over'} its limit."
        if level == "alert":
            return reasons.NO_SIGN
        if self._policy.is_holding:
            return reasons.EASED
        features, typical = window.features, self._watch.baseline.typical
        slower = round(100 * (1 - typical(RATE) / features[RATE]))
        if slower < 1:
            return "The last minutes showed signs of drowsiness but the heart is not slower now."
        keys = window.modality.variability
        varies = bool(keys) and all(features[key] > typical(key) for key in keys)
        return reasons.signs_of_drowsiness(level, reasons.slower_heart(slower, varies))


@dataclass(frozen=True)
class Excursion:
    """Consecutive windows with T² or Q over its limit."""

    first_s: float
    last_s: float
    peak_s: float
    peak: float  # in units of the limit
    contributions: tuple[Contribution, ...]  # at the peak


@dataclass(frozen=True, eq=False)
class DriverState:
    """One value per window. The numbers are NaN unless the level is alert, caution or warning."""

    verdicts: tuple[WindowState, ...]  # each window's state, under its released name
    detector: Model
    baseline: Baseline | None  # the last one in use; None until one is complete
    baseline_end_s: float | None  # of the first one learnt; None where one was given
    t2_limit: FloatArray  # these change with the driver
    q_limit: FloatArray
    driver_changes_s: tuple[float, ...]
    doubt: str  # why the baseline may be another person's

    @cached_property
    def level(self) -> tuple[Level, ...]:
        return tuple(one.level for one in self.verdicts)

    @cached_property
    def reason(self) -> tuple[str, ...]:
        return tuple(one.reason for one in self.verdicts)

    @cached_property
    def code(self) -> tuple[Reason, ...]:
        return tuple(one.code for one in self.verdicts)

    @cached_property
    def drowsiness(self) -> FloatArray:
        return np.array([one.drowsiness for one in self.verdicts])

    @cached_property
    def evidence(self) -> FloatArray:
        return np.array([one.evidence for one in self.verdicts])

    @cached_property
    def t2(self) -> FloatArray:
        return np.array([one.t2 for one in self.verdicts])

    @cached_property
    def q(self) -> FloatArray:
        return np.array([one.q for one in self.verdicts])

    @cached_property
    def changed(self) -> BoolArray:
        """T² or Q is over its limit."""
        return np.array([one.changed for one in self.verdicts], dtype=bool)

    @property
    def contributors(self) -> tuple[tuple[str, ...], ...]:
        return tuple(one.contributors for one in self.verdicts)

    @property
    def model(self) -> Mspc | None:
        return self.baseline.mspc if self.baseline else None

    @cached_property
    def excursions(self) -> tuple[Excursion, ...]:
        excess = np.maximum(self.t2 / self.t2_limit, self.q / self.q_limit).tolist()
        found = []
        for changed, group in groupby(range(len(excess)), self.changed.__getitem__):
            if changed:
                rows = list(group)
                top = max(rows, key=excess.__getitem__)
                times_s = (self.verdicts[row].time_s for row in (rows[0], rows[-1], top))
                first_s, last_s, peak_s = times_s
                contributions = self.verdicts[top].contributions
                found.append(Excursion(first_s, last_s, peak_s, excess[top], contributions))
        return tuple(found)


def track(windows: Iterable[Window], tracker: StateTracker) -> DriverState:
    """The driver's state through a whole recording."""
    states: list[WindowState] = []
    limits: list[tuple[float, float]] = []
    changes_s: list[float] = []
    baseline, baseline_end_s, doubt = tracker.baseline, None, ""
    for window in windows:
        states.append(tracker.update(window))
        if baseline is None and tracker.baseline:
            baseline_end_s = window.time_s
        baseline, doubt = tracker.baseline or baseline, tracker.doubt or doubt
        # A change that the tracker takes back is dropped again.
        changes_s = [*changes_s, window.time_s][: tracker.driver_changes]
        mspc = tracker.baseline.mspc if tracker.baseline else None
        limits.append((mspc.t2_limit, mspc.q_limit) if mspc else (np.nan, np.nan))
    t2_limit, q_limit = np.reshape(limits, (-1, 2)).T
    return DriverState(
        tuple(states),
        tracker.model,
        baseline,
        baseline_end_s,
        t2_limit,
        q_limit,
        tuple(changes_s),
        doubt,
    )
