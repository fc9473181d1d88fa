"""Logs that are written faster than their values change, so that a row is no beat or new sample."""

from dataclasses import replace

import numpy as np
import scipy  # loads its slow subpackages on first use

from seatbeat.data import spool
from seatbeat.data.beats import Beats, FloatArray, Source
from seatbeat.files.assemble import beats_at_times, source_of
from seatbeat.files.heuristics import MIN_VALUES
from seatbeat.files.times import GUESSED_UNITS

_MIN_RUNS = 6
_LONE_SHARE = 0.1  # however coarse its clock, more of a heart's intervals differ from both sides
_MIN_ROWS_A_BEAT = 4
_RUN_MISFIT = 0.15  # of a beat, besides one row
_FITTING_SHARE = 0.7
_MAX_EQUAL_BEATS = 3  # a value that stays for longer has lost the pulse
# A wave does not stop dead after its steepest steps, if they span several counts.
_STEEP_QUANTILE, _MIN_STEEP_COUNTS, _MIN_STEEP_STEPS = 0.8, 4, 10
_MIN_ROWS_A_SAMPLE = 1.15
_UNEVEN_RATIO = 3  # two sensors' lines interleave unevenly; a longer run of empty cells is a hole
_CLOCK_SAMPLES = 25  # over which the sensor's own clock is averaged


def is_held(interval_ms: FloatArray) -> bool:
    """Whether hardly an interval is followed at once by another, as beats' rows would be."""
    starts = _starts(interval_ms)
    return starts.size > _MIN_RUNS and bool(np.mean(np.diff(starts) == 1) < _LONE_SHARE)


def held_beats(clock: FloatArray | None, interval_ms: FloatArray, source: Source) -> Beats | None:
    """Beats from the rows where the interval changes, if those come as far apart as it says."""
    starts = _starts(interval_ms)
    later_ms = interval_ms[starts[1:]]
    if starts[0] == 0 and not later_ms.min() <= interval_ms[0] <= later_ms.max():
        starts = starts[1:]  # a sketch's starting value
    values_ms, rows = interval_ms[starts], np.diff(starts)
    at = starts if clock is None else clock[starts]
    per_ms = float(np.median(np.diff(at) / values_ms[1:]))
    if not per_ms > 0 or np.median(rows) < _MIN_ROWS_A_BEAT:
        return None
    if clock is not None:
        per_ms = (
            min(GUESSED_UNITS.values(), key=lambda unit: abs(np.log(unit / 1e3 / per_ms))) / 1e3
        )
    # What a run lasts beyond the next interval is beats of equal length, or else a gap.
    spare = (np.diff(at) / per_ms - values_ms[1:]) / values_ms[:-1]
    is_repeated = np.isfinite(interval_ms[starts[1:] - 1])
    equal = spare.round().clip(0, (_MAX_EQUAL_BEATS - 1) * is_repeated)
    fits = np.abs(spare - equal) < _RUN_MISFIT + 1 / np.median(rows)
    if starts[0] == 0:  # that run began before the log
        equal[0], fits[0] = 0, spare[0] < _RUN_MISFIT
    if np.mean(fits & (equal == 0)) < _FITTING_SHARE:
        return None
    counts = np.r_[1 + equal * fits, 1].astype(int)
    beat_ms = np.repeat(values_ms, counts)
    lost_ms = np.zeros(beat_ms.size)
    lost_ms[counts.cumsum()[:-1]] = np.where(fits, 0, np.abs(spare) * values_ms[:-1])
    elapsed_ms = np.cumsum(beat_ms + lost_ms)
    end_s = (at[1] / per_ms + elapsed_ms - elapsed_ms[counts[0]]) / 1000
    note = f"There are about {np.median(rows):.0f} rows to a beat; each beat was counted once."
    found = source_of(source.name, source.kind, source.format, beat_ms, *source.notes, note)
    return beats_at_times(end_s, beat_ms, lost_ms == 0, replace(found, zero_s=source.zero_s))


def rows_a_sample(samples: FloatArray) -> float:
    """On how many rows a sensor's every new value stands: 1, unless it was read too fast."""
    values = next(spool.stretches(samples))[:, 0]
    starts = _starts(values)
    steps, rows = np.abs(np.diff(values[starts]))[:-1], np.diff(starts)[1:]
    if not (steps > 0).any():
        return 1.0
    count = steps[steps > 0].min()
    least = max(np.quantile(steps, _STEEP_QUANTILE), _MIN_STEEP_COUNTS * count)
    reached = values[starts[1:-1]]
    is_clipped = (reached == reached.min()) | (reached == reached.max())
    rows = rows[(steps >= least) & ~is_clipped & (values[starts[2:] - 1] == reached)]
    if rows.size < _MIN_STEEP_STEPS:
        return 1.0
    usual = float(rows[rows <= 2 * np.median(rows)].mean())
    return usual if usual >= _MIN_ROWS_A_SAMPLE + count / least else 1.0  # some repeat by chance


def own_rows(samples: FloatArray, is_timed: bool) -> tuple[FloatArray, float]:
    """A log of two sensors leaves the slower one's cell empty on most rows.

    Timed rows are filled in, and others go. Also returns the rows that are left to a sample.
    """
    steps = np.diff(np.flatnonzero(np.isfinite(next(spool.stretches(samples))[:, 0])))
    if steps.size < MIN_VALUES or np.median(steps) < 2:
        return samples, 1.0
    longest = _UNEVEN_RATIO * np.median(steps)
    usual, rows = steps[steps <= longest].mean(), np.flatnonzero(np.isfinite(samples[:, 0]))
    filled = np.interp(np.arange(len(samples)), rows, samples[rows, 0], np.nan, np.nan)[:, None]
    kept = [rows]
    for hole in np.flatnonzero(np.diff(rows) > longest):
        filled[rows[hole] + 1 : rows[hole + 1]] = np.nan
        kept.append(np.arange(rows[hole] + usual, rows[hole + 1] - usual / 2, usual).astype(int))
    return (filled, usual) if is_timed else (filled[np.sort(np.concatenate(kept))], 1.0)


def without_stairs(samples: FloatArray, rows: float) -> FloatArray:
    """A spline through the new values at the sensor's own pace. Stairs would time the beats."""

    def smoothed(piece: FloatArray) -> FloatArray:
        starts = _starts(piece[:, 0])
        if starts.size < 2:
            return piece
        lengths = np.diff(starts, append=len(piece))
        counts = np.where(lengths > np.ceil(rows), (lengths / rows).round(), 1).astype(int)
        sample = np.arange(counts.sum())
        late = (
            np.interp(sample, np.r_[0, counts.cumsum()], np.r_[starts, len(piece)]) - sample * rows
        )
        at = sample * rows + scipy.ndimage.uniform_filter1d(late, _CLOCK_SAMPLES) + (rows - 1) / 2
        spline = scipy.interpolate.CubicSpline(at, np.repeat(piece[starts], counts, axis=0))
        return np.where(np.isnan(piece), np.nan, spline(np.arange(len(piece)).clip(at[0], at[-1])))

    return spool.mapped(smoothed, samples, margin=round(2 * _CLOCK_SAMPLES * rows))


def _starts(values: FloatArray) -> spool.Array:
    """The rows that bring a new value."""
    return np.flatnonzero(np.isfinite(values) & (values != np.r_[np.nan, values[:-1]]))
