"""HRV in sliding windows. A row depends only on beats up to its own time, correction included."""

from dataclasses import dataclass

import numpy as np

from seatbeat.data.beats import FloatArray
from seatbeat.hrv.series import NnSeries, range_sums, ratio
from seatbeat.hrv.spectrum import window_powers
from seatbeat.hrv.time_domain import time_domain
from seatbeat_core.state.window import MIN_SIGNAL_S


@dataclass(frozen=True, eq=False)
class Windows:
    time_s: FloatArray  # each window's end
    features: dict[str, FloatArray]  # NaN where unsupported
    signal_s: FloatArray  # the summed intervals behind the features
    corrected_share: FloatArray


def window_ends(start_s: float, end_s: float, step_s: float) -> FloatArray:
    # The microsecond keeps the last row when summed intervals fall a rounding error short of it.
    return start_s + step_s * np.arange(1.0, (end_s - start_s + 1e-6) // step_s + 1)


def sliding_hrv(series: NnSeries, start_s: float, end_s: FloatArray, window_s: float) -> Windows:
    """The features of the windows `(end_s - window_s, end_s]` of a series observed from start_s."""
    first = np.searchsorted(series.time_s, end_s - window_s, side="right")
    stop = np.searchsorted(series.final_s, end_s, side="right")
    features = time_domain(series.nn_ms, first, stop)
    features |= window_powers(series, start_s, end_s, stop, window_s)
    signal_s = range_sums(series.nn_ms, first, stop) / 1000
    for column in features.values():
        column[signal_s < MIN_SIGNAL_S] = np.nan
    count = range_sums(np.isfinite(series.nn_ms), first, stop)
    return Windows(
        end_s, features, signal_s, ratio(range_sums(series.corrected, first, stop), count)
    )


def coverage(series: NnSeries, start_s: float, end_s: FloatArray, span_s: float) -> FloatArray:
    """The share of the last `span_s` before each end (less, at the start) that intervals cover."""
    first, stop = np.searchsorted(series.time_s, (end_s - span_s, end_s), side="right")
    covered_s = range_sums(series.nn_ms, first, stop) / 1000
    return np.minimum(covered_s / np.minimum(end_s - start_s, span_s), 1)
