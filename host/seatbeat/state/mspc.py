"""G-MSPC: multivariate statistical process control of HRV (the S-HRVM paper, section 4.3).

The paper gives no limits. Overlapping windows make a short baseline look far steadier than the
driver is, so every direction gets one prior SD on top of what the baseline showed, and
the limits come from that distribution, not from the baseline's own percentiles.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from seatbeat.data.beats import FloatArray
from seatbeat.state.window import MSPC_FEATURES

NEW_VALUE_WEIGHT = 0.9  # the paper's alpha and beta
EXPLAINED_VARIANCE = 0.9
MAX_COMPONENTS = 3  # a few minutes cannot establish more, and Q needs a remainder
FALSE_ALARM_RATE = 0.01  # of each statistic, if the assumed distribution held
MIN_SHARE = 0.15  # of an excursion, for a feature to be named; an equal share is 0.11


@dataclass(frozen=True, eq=False)
class Mspc:
    components: FloatArray  # one column each
    variances: FloatArray
    t2_limit: float
    q_limit: float

    @classmethod
    def fit(cls, baseline: FloatArray, independent_windows: float) -> "Mspc":
        """Fit to centred rows, in units of the prior SD."""
        observed, vectors = np.linalg.eigh(baseline.T @ baseline / (len(baseline) - 1))
        observed, vectors = np.maximum(observed[::-1], 0), vectors[:, ::-1]
        needed = np.searchsorted(np.cumsum(observed), EXPLAINED_VARIANCE * observed.sum()) + 1
        kept = min(int(needed), MAX_COMPONENTS)
        # A new window also differs from the baseline's mean by the error of that mean.
        variances = (observed + 1) * (1 + 1 / independent_windows)
        # Box's approximation: Q is a scaled chi-squared with the same mean and variance.
        rest = variances[kept:]
        scale = np.sum(rest**2) / rest.sum()
        q_limit = scale * chdtri(rest.sum() / scale, FALSE_ALARM_RATE)
        t2_limit = chdtri(kept, FALSE_ALARM_RATE)
        return cls(vectors[:, :kept], variances[:kept], float(t2_limit), float(q_limit))

    def parts(self, row: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each feature's part of T² and of Q. None is negative, and they sum to the statistic."""
        scores = row @ self.components
        whitened = self.components @ (scores / np.sqrt(self.variances))
        return whitened**2, (row - self.components @ scores) ** 2

    def statistics(self, rows: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Smoothed T² and Q of consecutive rows. A NaN row gives NaN and restarts the smoothing."""
        chart = Chart(self)
        points = [chart.add(row) for row in rows]
        return np.array([point.t2 for point in points]), np.array([point.q for point in points])


@dataclass(frozen=True)
class Contribution:
    feature: str
    share: float  # of the statistics that are over their limits
    higher: bool  # than in the baseline

    @property
    def words(self) -> str:
        return f"{MSPC_FEATURES[self.feature].label} {'up' if self.higher else 'down'}"


@dataclass(frozen=True)
class Point:
    t2: float = math.nan
    q: float = math.nan
    excess: float = math.nan  # the larger of the two, in units of its limit
    contributions: tuple[Contribution, ...] = ()  # over the limit only; the largest first


class Chart:
    """The smoothed statistics, one window at a time."""

    def __init__(self, model: Mspc) -> None:
        self._model = model
        self._last = Point()

    def restart(self) -> None:
        self._last = Point()

    def add(self, row: FloatArray) -> Point:
        model = self._model
        t2_parts, q_parts = model.parts(row)
        t2 = _smoothed(float(t2_parts.sum()), self._last.t2)
        q = _smoothed(float(q_parts.sum()), self._last.q)
        excess = max(t2 / model.t2_limit, q / model.q_limit)
        contributions: tuple[Contribution, ...] = ()
        if excess > 1:
            parts = (t2 > model.t2_limit) * t2_parts / model.t2_limit
            contributions = _largest(parts + (q > model.q_limit) * q_parts / model.q_limit, row)
        self._last = Point(t2, q, excess, contributions)
        return self._last


def _smoothed(value: float, last: float) -> float:
    return value if math.isnan(last) else NEW_VALUE_WEIGHT * value + (1 - NEW_VALUE_WEIGHT) * last


def _largest(parts: FloatArray, row: FloatArray) -> tuple[Contribution, ...]:
    shares, keys = (parts / (parts.sum() or 1)).tolist(), list(MSPC_FEATURES)
    first, *others = sorted(range(len(keys)), key=shares.__getitem__, reverse=True)
    named = (first, *(other for other in others if shares[other] >= MIN_SHARE))
    return tuple(Contribution(keys[i], shares[i], bool(row[i] > 0)) for i in named)
