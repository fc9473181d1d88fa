"""Levels, and the policy of the models that score each window by itself."""

import math
from typing import Literal, get_args

from seatbeat_core.state.policy import Policy

Level = Literal["no_signal", "calibrating", "alert", "caution", "warning"]
LEVELS: tuple[Level, ...] = get_args(Level)

# Drowsiness builds up, but waking is sudden.
FALL_SPEED = 3.0
# A startle does not cure drowsiness: caution follows a warning for this many memories.
CAUTION_MEMORIES = 2.0


class Evidence:
    """A leaky sum of scores. It levels off, so it cannot grow with time alone as a CUSUM can."""

    def __init__(self, memory_s: float, step_s: float) -> None:
        self._kept = math.exp(-step_s / memory_s) if memory_s else 0.0
        self.value = 0.0  # the baseline's score

    def add(self, score: float) -> float:
        kept = self._kept if score > self.value else self._kept**FALL_SPEED
        self.value = score + kept * (self.value - score)
        return self.value


def policy_for(caution: float, warning: float, memory_s: float, step_s: float) -> Policy:
    return Policy(caution, warning, CAUTION_MEMORIES * memory_s, step_s)
