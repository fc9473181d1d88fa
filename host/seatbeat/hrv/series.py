"""The interval series that every measure is computed from, and its runs between gaps."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from seatbeat.data.beats import FloatArray
from seatbeat_core.state import window

BoolArray = NDArray[np.bool_]
IndexArray = NDArray[np.intp]

MIN_INTERVAL_MS, MAX_INTERVAL_MS = window.MIN_INTERVAL_MS, window.MAX_INTERVAL_MS


@dataclass(frozen=True, eq=False)
class NnSeries:
    """Intervals at the time of the beat that ends them. NaN is a gap, as in `Beats`."""

    time_s: FloatArray
    nn_ms: FloatArray
    corrected: BoolArray
    final_s: FloatArray  # from this time on, no later beat can change the value; never decreases

    @classmethod
    def uncorrected(cls, time_s: FloatArray, interval_ms: FloatArray) -> "NnSeries":
        return cls(time_s, interval_ms, np.zeros(len(time_s), dtype=bool), time_s)

    def without_impossible(self) -> "NnSeries":
        """Turn intervals that no heart produces into gaps."""
        return replace(self, nn_ms=np.where(is_impossible(self.nn_ms), np.nan, self.nn_ms))


def is_impossible(interval_ms: FloatArray) -> BoolArray:
    return (interval_ms < MIN_INTERVAL_MS) | (interval_ms > MAX_INTERVAL_MS)


def shifted(values: FloatArray, by: int) -> FloatArray:
    """`values[i + by]` at each `i`, and NaN beyond the ends."""
    padded = np.pad(values, abs(by), constant_values=np.nan)
    return padded[abs(by) + by :][: len(values)]


def range_sums(values: FloatArray | BoolArray, first: IndexArray, stop: IndexArray) -> FloatArray:
    """The sum of `values[first:stop]` for each range, with NaN as zero."""
    running = np.zeros(len(values) + 1)
    np.cumsum(np.where(np.isnan(values), 0.0, values), out=running[1:])
    return running[stop] - running[np.minimum(first, stop)]


def ratio(numerator: FloatArray, denominator: FloatArray) -> FloatArray:
    """The quotient, and NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def find_runs(nn_ms: FloatArray) -> tuple[IndexArray, IndexArray]:
    """The first index and the length of each run."""
    edges = np.flatnonzero(np.diff(np.isfinite(nn_ms), prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]


def tile_runs(first: IndexArray, length: IndexArray, size: int) -> IndexArray:
    """The first index of each box of `size` intervals, laid end to end from each run's start."""
    boxes = length // size
    before = np.cumsum(boxes) - boxes
    starts: IndexArray = np.repeat(first - size * before, boxes) + size * np.arange(boxes.sum())
    return starts
