"""A drive with a label for each window, and the events in it that a driver would count."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise

import numpy as np

from seatbeat.data.beats import FloatArray
from seatbeat.hrv.series import BoolArray
from seatbeat.state.baseline import Baseline
from seatbeat.state.window import Window
from seatbeat_core.state.policy import FORGET_AFTER_S
from seatbeat_core.state.score import INPUTS, Trends
from seatbeat_core.state.window import STEP_S

ONSET_RUN_S = 300.0  # alert for this long, and then drowsy or asleep for as long
# A warning that begins this near an onset belongs to it. Staging sets the moment only roughly.
BEFORE_ONSET_S, AFTER_ONSET_S = 300.0, 180.0


@dataclass(frozen=True, eq=False)
class LabelledDrive:
    person: str
    baseline: Baseline
    windows: Sequence[Window]  # all of them, in order
    labels: Sequence[str | None]  # "alert", "drowsy" or "asleep"; any other is not used
    # `replace` hands it on, so that folds which differ only in their labels share the work.
    _measured: list[FloatArray] = field(default_factory=list, repr=False)

    @property
    def step_s(self) -> float:
        return self.windows[1].time_s - self.windows[0].time_s if len(self.windows) > 1 else STEP_S

    def can_score(self, window: Window) -> bool:
        return not window.checked.fault and window.checked.is_filled(self.baseline.window_s)

    @property
    def inputs(self) -> FloatArray:
        """The default model's, a row for each window. NaN where it cannot be scored."""
        if not self._measured:
            rows, scored_s = np.full((len(self.windows), len(INPUTS)), np.nan), -np.inf
            for row, window in zip(rows, self.windows, strict=True):
                if self.can_score(window):
                    if window.time_s - scored_s > FORGET_AFTER_S:
                        trends = Trends(self.baseline.rhythm, self.step_s)
                    row[:], scored_s = trends.add(window.checked.features), window.time_s
            self._measured.append(rows)
        return self._measured[0]


def since_onsets_s(
    labels: Sequence[str | None], step_s: float, run_s: float = ONSET_RUN_S
) -> list[FloatArray]:
    """For each sleep onset, the time from it to the end of every window."""
    kinds = {"alert": "alert", "drowsy": "sleepy", "asleep": "sleepy"}
    runs, start_s = [], 0.0
    for kind, run in groupby(labels, lambda label: kinds.get(label or "")):
        length_s = step_s * len(list(run))
        if kind:  # ratings often pass through an unlabelled middle
            runs.append((kind, start_s, length_s))
        start_s += length_s
    end_s = step_s * np.arange(1.0, len(labels) + 1)
    return [
        end_s - onset_s
        for (before, _, alert_s), (after, onset_s, sleepy_s) in pairwise(runs)
        if (before, after) == ("alert", "sleepy") and min(alert_s, sleepy_s) >= run_s
    ]


def is_near(since_onset_s: FloatArray) -> BoolArray:
    return (since_onset_s > -BEFORE_ONSET_S) & (since_onset_s <= AFTER_ONSET_S)


def is_calm(labels: Sequence[str | None], onsets: Sequence[FloatArray]) -> BoolArray:
    """Alert and not about to fall asleep, so that a warning which begins there is false."""
    calm = np.array([label == "alert" for label in labels], dtype=bool)
    for since_s in onsets:
        calm &= ~is_near(since_s)
    return calm


def warned(evidence: FloatArray, limit: float, release: FloatArray | float) -> BoolArray:
    """Where `Policy` would warn, for many limits in little time. `evidence` has no NaN."""
    is_decided = (evidence >= limit) | (evidence < release)
    decided = np.maximum.accumulate(np.where(is_decided, np.arange(len(evidence)), 0))
    return np.asarray(evidence[decided] >= limit)


def begun(warning: BoolArray) -> BoolArray:
    return np.diff(warning.astype(int), prepend=0) > 0
