"""Sampled signals on their way to a detector."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seatbeat.data import spool
from seatbeat.data.beats import FloatArray, HeartRate, Source

# Below this a pulse at 220 bpm has under three samples a beat.
LOWEST_RATE_HZ = 10.0
# Enough of a heart beat's vibration lies under 25 Hz to find it.
LOWEST_SEAT_RATE_HZ = 50
# Below this a QRS complex has too few samples to be timed.
LOWEST_ECG_RATE_HZ = 50
# A line across a hole this short cannot make a complex or hide one.
ECG_BRIDGED_S = 0.012
# Far above any pulse or seat sensor; a higher figure is a mistaken unit.
HIGHEST_RATE_HZ = 50_000.0
# No sensor or clock counts this far, and the squares of smaller values stay finite.
LARGEST_VALUE = 1e30
STANDARD_GRAVITY_MS2 = 9.80665


@dataclass(frozen=True, eq=False)
class Signal:
    """Rows of samples, one column a channel, evenly spaced except at holes.

    A row with a NaN is missing, and every hole holds at least one such row.
    """

    time_s: FloatArray
    values: FloatArray
    rate_hz: float


@dataclass(frozen=True, eq=False)
class Waveform:
    """A pulse recording, and the acceleration (x, y, z in m/s², with gravity) that goes with it."""

    pulse: Signal
    motion: Signal | None
    source: Source
    heart_rate: HeartRate | None = None


@dataclass(frozen=True, eq=False)
class SeatWaveform:
    """A seat recording in any unit: a channel for each sensor, then the noise sensor's axes.

    The last of those is the one that a node uses.
    """

    grid: Signal
    sensor_numbers: tuple[int, ...]
    has_reference: bool
    source: Source
    mg_per_unit: float | None = None  # of the grid's values, where that is known

    @property
    def reference_axes(self) -> int:
        return len(self.grid.values.T) - len(self.sensor_numbers)


@dataclass(frozen=True, eq=False)
class EcgWaveform:
    """One lead of an ECG, in any unit and either polarity."""

    lead: Signal
    source: Source


AnyWaveform = Waveform | SeatWaveform | EcgWaveform


def span_ranges(values: FloatArray, span_rows: int) -> list[FloatArray]:
    """The lowest and the highest value of each channel in each span; NaN if it has none."""
    parts = (values[piece] for piece in spool.pieces(len(values), span_rows))
    spans = ((part, np.arange(0, len(part), span_rows)) for part in parts)
    return spool.gather((np.fmin.reduceat(*span), np.fmax.reduceat(*span)) for span in spans)


def first_true(flags: NDArray[np.bool_]) -> int | None:
    return int(flags.argmax()) if flags.any() else None


def runs_of(flags: NDArray[np.bool_]) -> list[list[int]]:
    """The first row of each run of true flags, and the row after its last."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    runs: list[list[int]] = edges.reshape(-1, 2).tolist()
    return runs
