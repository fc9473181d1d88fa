"""The default model: two weighted sums of how the rhythm differs from the driver's baseline.

`drowsiness` tells drowsy from alert. `onset` tells the first minutes of sleep from alert ones: the
heart goes quiet, which the first sum hardly sees. The evidence for a warning is the strongest of

    drowsiness, averaged over the model's memory
    onset, averaged alike, while that average of drowsiness is well above the baseline's
    a heart that is much slower and also varies much more, whatever the weights

No input is a clock: each is a difference from the baseline, or a running mean of one.
"""

import math

from seatbeat_core.compat import TYPE_CHECKING
from seatbeat_core.state import reasons
from seatbeat_core.state.baseline import LOG_OFFSETS, RhythmBaseline, transformed
from seatbeat_core.state.policy import CAUTION_AFTER_WARNING_S, Policy
from seatbeat_core.state.rhythm import dot
from seatbeat_core.state.window import BASELINE_S, NAN, RATE, Window

if TYPE_CHECKING:
    from typing import Any

_SHORT_S, _LONG_S = 120.0, 600.0
FEATURES = tuple(sorted(key for key in LOG_OFFSETS if key != RATE))
SLOWING = "slowing"  # `recent_nn_ms` against its own last ten minutes
INPUTS = (
    FEATURES
    + tuple(key + ":2min" for key in FEATURES)
    + tuple(key + ":10min" for key in FEATURES)
    + (SLOWING,)
)
_SLOWING_SCALE = 0.05  # of the log interval. A larger step is a change of posture more often
_NN = FEATURES.index("recent_nn_ms")

# Log ratios that must all be reached: 12 % slower, and over half as variable again. The weights
# are learnt in bed, where variability falls at sleep onset; in drowsy drivers it tends to rise.
PLAIN_SIGNS = tuple(
    (INPUTS.index(key + ":2min"), limit)
    for key, limit in (("recent_nn_ms", 0.13), ("sdnn_1min_ms", 0.38), ("rmssd_1min_ms", 0.38))
)
# Shares of the warning limit.
RELEASE = 0.6  # so that one doze is one warning
ONSET_GATE = 0.2  # concentration quietens a heart too, but does not slow it


class Trends:
    """Turns each scored window into the values of INPUTS."""

    def __init__(self, baseline: RhythmBaseline, step_s: float, is_fresh: bool = False) -> None:
        """`is_fresh` if the last minutes made the baseline. Else the long means have no past."""
        self._means = dict(baseline.means)
        # What a version 1 baseline lacks is learnt from the first minutes. This counts its values.
        self._learnt = {key: 0 for key in FEATURES if key not in baseline.means}
        self._step_s = step_s
        self._gains = [1 - math.exp(-step_s / span_s) for span_s in (_SHORT_S, _LONG_S)]
        self._windows = BASELINE_S / step_s if is_fresh else 0.0
        self._short = self._long = [0.0] * len(FEATURES)

    def add(self, features: dict[str, float]) -> list[float]:
        self._learn(features)
        now = [transformed(features, key) - self._means.get(key, NAN) for key in FEATURES]
        now = [0.0 if math.isnan(change) else change for change in now]
        self._windows += 1
        short, long = self._gains[0], max(self._gains[1], 1 / self._windows)
        self._short = [mean + short * (new - mean) for mean, new in zip(self._short, now)]
        self._long = [mean + long * (new - mean) for mean, new in zip(self._long, now)]
        slowing = math.tanh((now[_NN] - self._long[_NN]) / _SLOWING_SCALE)
        return now + self._short + self._long + [slowing]

    def _learn(self, features: dict[str, float]) -> None:
        for key, count in self._learnt.items():
            value = transformed(features, key)
            if count * self._step_s < BASELINE_S and not math.isnan(value):
                mean = self._means.get(key, 0.0)
                self._means[key], self._learnt[key] = mean + (value - mean) / (count + 1), count + 1


def plain_signs(inputs: list[float]) -> float:
    """1 where the heart is just slow and variable enough for a warning."""
    return min([inputs[index] / limit for index, limit in PLAIN_SIGNS])


class Score:
    """What a model makes of one window."""

    def __init__(self, level: str, reason: str, drowsiness: float, evidence: float) -> None:
        self.level, self.reason = level, reason
        self.drowsiness, self.evidence = drowsiness, evidence


class Classifier:
    """Scores the windows of one calibrated driver. `model` is a model file's content."""

    def __init__(
        self, model: "dict[str, Any]", baseline: RhythmBaseline, step_s: float, is_fresh: bool
    ) -> None:
        self._trends = Trends(baseline, step_s, is_fresh)
        self._weights = [
            [weights.get(key, 0.0) for key in INPUTS]
            for weights in (model["parameters"]["drowsiness"], model["parameters"]["onset"])
        ]
        self._warning = warning = model["warning"]
        self._kept = math.exp(-step_s / model["memory_s"]) if model["memory_s"] else 0.0
        self._drowsiness = self._onset = 0.0
        hold_s = CAUTION_AFTER_WARNING_S
        self._policy = Policy(model["caution"], warning, hold_s, step_s, RELEASE * warning)

    def classify(self, window: Window) -> Score | str:
        """Or, as one of `reasons`, why it cannot."""
        features = window.checked.features
        if "recent_nn_ms" not in features:
            return reasons.NEEDS_BEATS
        inputs = self._trends.add(features)
        drowsiness, onset = [dot(inputs, weights) for weights in self._weights]
        self._drowsiness = drowsiness + self._kept * (self._drowsiness - drowsiness)
        self._onset = onset + self._kept * (self._onset - onset)
        plain = self._warning * plain_signs(inputs)
        evidence = max(self._drowsiness, plain)
        is_onset = self._drowsiness > ONSET_GATE * self._warning and self._onset > evidence
        if is_onset:
            evidence = self._onset
        level = self._policy.classify(evidence)
        if level == "alert":
            reason = reasons.NO_SIGN
        elif self._policy.is_holding:
            reason = reasons.EASED
        else:
            reason = reasons.signs_of_drowsiness(level, _signs(inputs, is_onset))
        return Score(level, reason, drowsiness, evidence)


def _signs(inputs: list[float], is_onset: bool) -> str:
    if is_onset:
        return "the heart's rhythm is changing as it does when people fall asleep"
    nn, sdnn, rmssd = [inputs[index] for index, _ in PLAIN_SIGNS]
    slower = round(100 * (1 - math.exp(-nn)))
    if slower < 1:
        return "the heart's rhythm is more like that of sleep than in the baseline"
    return reasons.slower_heart(slower, min(sdnn, rmssd) > 0)
