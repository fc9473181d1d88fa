"""Beats in, and every step a level out: calibration, changes of driver, lost signal and score."""

from seatbeat_core.compat import TYPE_CHECKING
from seatbeat_core.state import reasons
from seatbeat_core.state.baseline import (
    MIN_BASELINE_S,
    Calibration,
    DriverChangeDetector,
    RhythmBaseline,
    fits,
)
from seatbeat_core.state.policy import FORGET_AFTER_S
from seatbeat_core.state.rhythm import RhythmMeter
from seatbeat_core.state.score import Classifier, Score
from seatbeat_core.state.window import BASELINE_S, LAST_MINUTE_S, NAN, STEP_S, WINDOW_S, Window

if TYPE_CHECKING:
    from typing import Any

EDGE_S = 3.0  # a span of beats loses up to one at each end, and should keep its last step


class State:
    """`drowsiness` and `evidence` are NaN unless the level is alert, caution or warning."""

    def __init__(self, window: Window, level: str, code: str, calibration: float = 1.0) -> None:
        self.time_s, self.level, self.code = window.time_s, level, code
        self.reason = reasons.SENTENCES.get(code, "")
        self.calibration = calibration  # 0 to 1
        self.rmssd_ms = NAN if level == "no_signal" else window.features["rmssd_1min_ms"]
        self.drowsiness = self.evidence = NAN


class LevelTracker:
    """Give `update` a window every `step_s`, with or without beats in it.

    With no `baseline`, the first `baseline_s` that have a signal are taken as alert. The host
    overrides the last four methods, for its richer baseline and its other models.
    """

    def __init__(
        self,
        model: "Any",
        baseline: "Any" = None,
        window_s: float = WINDOW_S,
        step_s: float = STEP_S,
        baseline_s: float = BASELINE_S,
    ) -> None:
        self.model = model
        self.driver_changes = 0
        self._window_s, self._step_s, self._baseline_s = window_s, step_s, baseline_s
        self._observed_s = self._unscored_s = 0.0
        self._changes = DriverChangeDetector(step_s)
        self._calibration = self._new_calibration(0.0)
        self.baseline: Any = None
        self._set_aside: Any = None
        self._classifier: Any = None
        self._adopt(baseline, False)

    @property
    def doubt(self) -> str:
        """Why the baseline may not be this driver's; else empty."""
        return self._changes.doubt

    def update(self, window: Window) -> State:
        checked = window.checked
        self._observed_s += self._step_s
        usual_ms = self._usual_ms(self.baseline) if self.baseline else None
        if self._changes.is_new_driver(checked, usual_ms) and checked.is_shared:
            self._start_again()
        fault = checked.fault
        if not self.baseline:
            if fault:
                return State(checked, "no_signal", fault, self._progress())
            return self._calibrate(window)
        if not fault and self._observed_s < LAST_MINUTE_S:
            return State(checked, "calibrating", reasons.STARTING)
        if not fault and not checked.is_filled(min(self._observed_s, self._window_s)):
            fault = reasons.REFILLING
        score = fault or self._classifier.classify(window)
        if isinstance(score, Score):
            return self._scored(checked, score)
        self._unscored_s += self._step_s
        if self._unscored_s >= FORGET_AFTER_S:
            self._classifier = self._new_classifier(False)
        if not fault and self._observed_s < self._window_s:
            return State(checked, "calibrating", reasons.STARTING)
        return State(checked, "no_signal", score)

    def _scored(self, window: Window, score: Score) -> State:
        self._unscored_s = 0.0
        state = State(window, score.level, reasons.SCORED)
        state.reason = score.reason + " " + self.doubt if self.doubt else score.reason
        state.drowsiness, state.evidence = score.drowsiness, score.evidence
        return state

    def _start_again(self) -> None:
        self.driver_changes += bool(self.baseline) or not self.driver_changes
        self._set_aside = self.baseline or self._set_aside
        self._calibration = self._new_calibration(self._window_s)
        self._adopt(None, False)

    def _calibrate(self, window: Window) -> State:
        code = reasons.NEW_DRIVER if self.driver_changes else reasons.LEARNING
        calibration, earlier = self._calibration, self._set_aside
        calibration.add(window)
        if (
            earlier
            and calibration.is_whole(window)
            and fits(window.checked, self._usual_ms(earlier))
        ):
            self._adopt(earlier, False)
            self.driver_changes -= 1  # the same driver after all, back from a walk
        elif calibration.holds(self._baseline_s):
            self._adopt(self._learnt(), True)
        return State(window.checked, "calibrating", code, self._progress())

    def _adopt(self, baseline: "Any", is_fresh: bool) -> None:
        self.baseline, self._unscored_s = baseline, 0.0
        self._classifier = self._new_classifier(is_fresh) if baseline else None

    def _progress(self) -> float:
        return 1.0 if self.baseline else min(self._calibration.signal_s / self._baseline_s, 0.99)

    def _new_calibration(self, mixed_s: float) -> "Any":
        return Calibration(self._window_s, self._step_s, mixed_s)

    def _learnt(self) -> "Any":
        return self._calibration.rhythm()

    def _usual_ms(self, baseline: "Any") -> float:
        return float(baseline.usual_ms)

    def _new_classifier(self, is_fresh: bool) -> "Any":
        return Classifier(self.model, self.baseline, self._step_s, is_fresh)


class DriverTracker(LevelTracker):
    """The default model from beats. `model` is the content of its file."""

    def __init__(
        self, model: "dict[str, Any]", baseline: RhythmBaseline | None = None, start_s: float = 0.0
    ) -> None:
        super().__init__(model, baseline)
        self._meter = RhythmMeter(start_s)

    def add_beat(self, time_s: float, interval_ms: float | None) -> None:
        self._meter.add(time_s, interval_ms)

    def step(self, end_s: float) -> State:
        """Every STEP_S from the start. It uses no beat after `end_s`."""
        return self.update(self._meter.measure(end_s))


def learn_baseline(
    beats: "list[tuple[float, float | None]]", start_s: float
) -> RhythmBaseline | None:
    """As `seatbeat calibrate` does, from times and intervals. None if they are too few or poor."""
    meter, calibration = RhythmMeter(start_s), Calibration(WINDOW_S, STEP_S)
    for time_s, interval_ms in beats:
        meter.add(time_s, interval_ms)
    steps = int((beats[-1][0] + EDGE_S - start_s) // STEP_S) if beats else 0
    for step in range(1, steps + 1):
        window = meter.measure(start_s + STEP_S * step)
        if not window.fault and not calibration.holds(BASELINE_S):
            calibration.add(window)
    return calibration.rhythm() if calibration.holds(MIN_BASELINE_S) else None
