"""The warning policy: from evidence of drowsiness to a level.

    alert    -> caution, warning   the evidence reaches that level's limit
    warning  -> caution            it falls a margin below the warning limit
    caution  -> alert              it falls a margin below the caution limit, and the last
                                   warning is long enough ago
    any      -> no_signal          the window cannot be scored; the level and the evidence are
                                   kept for when the signal returns, unless that takes too long

`calibrating` comes before all of these. A model whose two limits are equal and which has no
memory, as the published ones, is simply over its limit or not.
"""

import math

MARGIN = 0.2  # of the distance between the limits
CAUTION_AFTER_WARNING_S = 180.0  # a startle does not cure drowsiness
FORGET_AFTER_S = 300.0


class Policy:
    def __init__(
        self,
        caution: float,
        warning: float,
        hold_s: float,
        step_s: float,
        release: float = math.inf,
    ) -> None:
        """A warning ends under `release`, if that is lower than the margin would have it."""
        self._caution, self._warning = caution, warning
        self._margin = MARGIN * (warning - caution)
        self.release = min(release, warning - self._margin)
        self._hold_s, self._step_s = hold_s, step_s
        self._level = "alert"
        self._since_warning_s = math.inf

    @property
    def is_holding(self) -> bool:
        """Whether a recent warning keeps the level at caution."""
        return 0 < self._since_warning_s <= self._hold_s

    def classify(self, evidence: float) -> str:
        self._since_warning_s += self._step_s
        if evidence >= (self.release if self._level == "warning" else self._warning):
            self._level, self._since_warning_s = "warning", 0.0
        elif self.is_holding or evidence >= self._caution - self._margin * (self._level != "alert"):
            self._level = "caution"
        else:
            self._level = "alert"
        return self._level
