"""Personal HRV outliers (Liu et al. 2021): beyond one standard deviation of the driver's own.

The paper takes each driver's mean and deviation from two weeks of driving, later drives included.
Here they come from the past alone: the baseline, and every valid window since.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Side = Literal["low", "high"]
Hint = Literal["strain", "fatigue"]

NAMES = {"rmssd_ms": "RMSSD", "lf_hf": "LF/HF", "pnn50": "pNN50"}
# The side that the paper's sources tie to fatigue. The other side goes with stress or mental load.
_FATIGUE_SIDE: dict[str, Side] = {"rmssd_ms": "high", "lf_hf": "low", "pnn50": "high"}
LIMIT_DEVIATIONS = 1.0
MIN_WINDOWS = 10
# Overlapping windows make the first minutes look steadier than anyone is, so a deviation is never
# taken to be under a tenth of the mean. pNN50 is often 0, where a point is only a few beats.
_MIN_RELATIVE_SD = 0.1
_MIN_SD = {"rmssd_ms": 1.0, "lf_hf": 0.05, "pnn50": 1.0}


@dataclass(frozen=True)
class Outlier:
    feature: str
    side: Side
    deviations: float  # from the driver's mean, with its sign
    hint: Hint

    @property
    def words(self) -> str:
        return f"{NAMES[self.feature]} {self.side} ({self.hint})"


@dataclass
class _Moments:
    """Welford's running mean and sum of squares."""

    count: float = 0.0
    mean: float = 0.0
    squares: float = 0.0

    def add(self, value: float) -> None:
        self.count += 1
        change = value - self.mean
        self.mean += change / self.count
        self.squares += change * (value - self.mean)


class PersonalOutliers:
    """Takes one window at a time, in constant memory."""

    def __init__(self) -> None:
        self._past = {key: _Moments() for key in NAMES}

    def learn(self, features: Mapping[str, float]) -> None:
        for key, past in self._past.items():
            if math.isfinite(features[key]):
                past.add(features[key])

    def step(self, features: Mapping[str, float]) -> tuple[Outlier, ...]:
        """Compare a window with the earlier ones, and then add it to them."""
        outliers = tuple(filter(None, [self._outlier(key, features[key]) for key in NAMES]))
        self.learn(features)
        return outliers

    def _outlier(self, key: str, value: float) -> Outlier | None:
        past = self._past[key]
        if past.count < MIN_WINDOWS or not math.isfinite(value):
            return None
        min_sd = max(_MIN_RELATIVE_SD * past.mean, _MIN_SD[key])
        deviations = (value - past.mean) / max(math.sqrt(past.squares / (past.count - 1)), min_sd)
        if abs(deviations) <= LIMIT_DEVIATIONS:
            return None
        side: Side = "high" if deviations > 0 else "low"
        return Outlier(key, side, deviations, "fatigue" if side == _FATIGUE_SIDE[key] else "strain")
