"""Stamps beside intervals: whether they time the beats or their arrival at a phone or a watch.

An arrival's lag is its time less the sum of the intervals so far. Delivery makes the lag jitter,
and it always comes back down. Lost beats raise it for good, and that is where the gaps are.
"""

import re
from dataclasses import replace

import numpy as np
import scipy  # loads scipy.ndimage on first use

from seatbeat.data.beats import Beats, FloatArray, Source
from seatbeat.data.waveform import first_true
from seatbeat.files import heuristics
from seatbeat.files.assemble import Flags, beats_at_times
from seatbeat.files.table import Table
from seatbeat.files.times import GUESSED_UNITS, MIN_PACKETS, stamped_rows

# Rounded stamps stay within this of their intervals; a beat that was left out takes longer.
STAMP_TOLERANCE_S = 0.15
_ROUNDING_S = 0.001
# A phone stamps a strap's intervals up to this late, and the two clocks differ by this share.
_LATEST_ARRIVAL_S = 3.0
_CLOCK_ERROR = 0.01
# A logger's timer jitters far less than a heart varies; fewer steps cannot show that.
_JITTER_SHARE = 0.25
_MIN_STEPS = 20
# True times of beats step by their intervals, as a rule to within this.
_USUAL_MISFIT_S = 0.01
_MISTAKEN_SHARE = 0.05  # a few early rows among those are mistakes
_SUCCESSIVE_SHARE = 0.1  # of rows, however sparse a list is

# A strap notifies once a second, and the phone adds its own delay.
STRAP_JITTER_S = 1.5
# Packets on each side of a smaller rise that show the range in which the lag jitters.
_BAND_PACKETS = 21
_SAME_PACKET_S = 0.1
_BAND_SHARE = 0.9  # the other packets were held up
_DRIFT_PACKETS = 60
# Some programs take a strap's 1/1024 s for a ms, which makes every interval 2.4 % long.
_MAX_DRIFT = 0.03
TICKS_A_MS = 1.024
_TICK_ROWS, _TICK_SHARE = 300, 0.7  # stretches of so many rows average the jitter away
_LONG_TICK_SHARE = 0.2
# No delivery is this far out of order: the clock was set back, or summer time ended.
_CLOCK_STEP_S = 10.0


def successive_unit(stamps: FloatArray, interval_ms: FloatArray) -> str | None:
    """The unit of time in which some rows start exactly where the last one ended."""
    steps = np.diff(stamps)
    for unit, per_second in GUESSED_UNITS.items():
        exact = np.abs(steps / per_second - interval_ms[1:] / 1000) < 2 * _ROUNDING_S
        if exact.sum() > _SUCCESSIVE_SHARE * steps.size:
            return unit
    return None


def with_packet_stamps(stamp_s: FloatArray) -> FloatArray:
    """Some loggers stamp only the first row of each packet, or the last."""
    stamped = np.flatnonzero(np.isfinite(stamp_s))
    if not MIN_PACKETS <= stamped.size < (1 - _MISTAKEN_SHARE) * stamp_s.size:
        return stamp_s
    return np.take(stamp_s, stamped_rows(stamped, np.arange(stamp_s.size)))


def has_empty_packets(stamp_s: FloatArray, interval_ms: FloatArray) -> bool:
    """Whether the rows with no interval are seconds with no beat: the others fill the time."""
    empty_s = np.isnan(interval_ms).sum() * heuristics.median(interval_ms) / 1000
    spare_s = np.diff(stamp_s).clip(max=_LATEST_ARRIVAL_S).sum() - np.nansum(interval_ms[1:]) / 1000
    return bool(empty_s > _LATEST_ARRIVAL_S and abs(spare_s) < empty_s / 2)


def in_true_unit(
    stamp_s: FloatArray, interval_ms: FloatArray, source: Source
) -> tuple[FloatArray, Source]:
    """Whole numbers that outrun their stamps by 2.4 % are a strap's ticks of 1/1024 s."""
    steps_s, interval_s = np.diff(stamp_s), interval_ms[1:] / 1000
    kept = np.abs(steps_s - interval_s) < _CLOCK_STEP_S  # no hole, and no missing value
    reach = min(int(kept.sum()) // 2, _TICK_ROWS)
    if reach < _MIN_STEPS // 2 or np.any(heuristics.present(interval_ms) % 1):
        return interval_ms, source
    clock_s, total_s = np.cumsum(steps_s[kept]), np.cumsum(interval_s[kept])
    shares = (clock_s[reach:] - clock_s[:-reach]) / (total_s[reach:] - total_s[:-reach])
    # Lost packets only raise the share, so in a long list a few stretches without any suffice.
    misfit = shares * TICKS_A_MS - 1
    least = _TICK_SHARE if reach < _TICK_ROWS else _LONG_TICK_SHARE
    if np.mean(np.abs(misfit) < _CLOCK_ERROR) < max(least, 2 * np.mean(misfit < -_CLOCK_ERROR)):
        return interval_ms, source
    note = "The values add up to 2.4 % more than the stamps, so they were read in 1/1024 s."
    words, mean = re.sub(r"in m?s\b", "in 1/1024 s", source.format), (source.mean or 0) / TICKS_A_MS
    return interval_ms / TICKS_A_MS, replace(source, format=words, mean=mean).noted(note)


def are_arrivals(end_s: FloatArray, stamp_s: FloatArray, interval_ms: FloatArray) -> bool:
    """Whether stamps are too coarse or too late for beats, but leave room for all the intervals.

    `end_s` is the stamps, moved to the ends of the intervals if they seem to mark the starts.
    """
    steps_s, interval_s = np.diff(stamp_s), interval_ms[1:] / 1000
    if not steps_s.size or not np.all(steps_s > -STRAP_JITTER_S) or np.isnan(interval_s).all():
        return False
    if heuristics.is_evenly_spaced(stamp_s) or _only_jitters(
        steps_s[steps_s < _LATEST_ARRIVAL_S], interval_s
    ):
        return False
    excess_s = np.diff(end_s) - interval_s
    early = excess_s < -STAMP_TOLERANCE_S
    is_coarse = steps_s.size >= _MIN_STEPS and np.all(steps_s % 1 == 0)
    if not (is_coarse or early.any()):
        return False
    if heuristics.median(np.abs(excess_s)) <= _USUAL_MISFIT_S and early.mean() < _MISTAKEN_SHARE:
        return False
    # A hole would make room for repeated rows, so long steps count as the latest arrival.
    latest_s = max(_LATEST_ARRIVAL_S, _beats_in_packet(stamp_s) * heuristics.median(interval_s))
    room_s = np.minimum(steps_s, 2 * latest_s).sum()
    fits = np.nansum(interval_s) <= latest_s + (1 + _CLOCK_ERROR) * room_s
    return bool(fits and room_s > 0)


def check_times_fit(table: Table, column: int, time_s: FloatArray, interval_ms: FloatArray) -> None:
    """Arrival times and resampled series say nothing about which intervals are successive."""
    if (row := first_true(np.isnan(time_s))) is not None:
        raise table.error(row, column, "is not a time. Fill it in, or delete the row")
    steps_s, interval_s = np.diff(time_s), interval_ms[1:] / 1000
    excess_s = steps_s - interval_s
    timed = heuristics.is_evenly_spaced(time_s) or _only_jitters(steps_s, interval_s)
    misfits = np.abs(excess_s) > _ROUNDING_S if timed else excess_s < -STAMP_TOLERANCE_S
    if (step := first_true(misfits)) is not None:
        cause = (
            f"is {steps_s[step]:.3f} s after the row before, but its interval is "
            f"{interval_ms[step + 1]:g} ms, so these are not the times of beats. "
            f"{_likely_cause(steps_s, interval_s, timed)}"
        )
        raise table.error(step + 1, column, cause)


def _only_jitters(steps_s: FloatArray, interval_s: FloatArray) -> bool:
    if steps_s.size < _MIN_STEPS:
        return False
    typical_s = heuristics.median(interval_s)
    variation = heuristics.median(np.abs(interval_s - typical_s)) / typical_s
    return bool(steps_s.std() < _JITTER_SHARE * variation * steps_s.mean())


def _likely_cause(steps_s: FloatArray, interval_s: FloatArray, timed: bool) -> str:
    """Ignoring the times is advised only where the intervals add up to the time that passed."""
    span_s = steps_s.sum()
    if heuristics.median(steps_s) < 0:
        return "The rows run backwards; sort them by time"
    if timed and span_s > 0:
        return (
            f"The rows come evenly, so this is probably a tachogram resampled at "
            f"{1 / steps_s.mean():.3g} Hz, which gives no true HRV. Export the original intervals, "
            f"one row a beat"
        )
    total_s = np.where(np.isnan(interval_s), heuristics.median(interval_s), interval_s).sum()
    if abs(total_s - span_s) <= _LATEST_ARRIVAL_S + _CLOCK_ERROR * span_s:
        return "To ignore the times and take the intervals as successive, add --format intervals"
    sums = f"The intervals add up to {total_s:.0f} s, and the times span {span_s:.0f} s"
    if total_s > span_s:
        return (
            f"{sums}: rows are repeated or resampled, which gives no true HRV, or the times are in "
            f"another unit, which --time-unit settles"
        )
    return (
        f"{sums}, so beats are missing. Split the file at its holes; each part can then be read "
        f"without its times"
    )


def beats_on_arrival(
    stamp_s: FloatArray,
    interval_ms: FloatArray,
    source: Source,
    *,
    jitter_s: float = STRAP_JITTER_S,
    breaks: Flags | None = None,
    refused: Flags | None = None,
) -> Beats:
    """A stamp may be NaN. `breaks` marks intervals that are known not to follow the last."""
    typical_s = heuristics.median(interval_ms) / 1000
    if np.isnan(typical_s):
        return beats_at_times(np.empty(0), np.empty(0), np.empty(0, dtype=bool), source)
    length_s = np.where(np.isnan(interval_ms), typical_s, interval_ms / 1000)
    elapsed_s = np.cumsum(length_s)
    lag_s, set_back = _lags(stamp_s, elapsed_s, length_s)
    packet_beats = _beats_in_packet(stamp_s)
    drift_s = _drift(lag_s, elapsed_s, _DRIFT_PACKETS * packet_beats)
    floor_s = np.minimum.accumulate((lag_s - drift_s)[::-1])[::-1]

    rise_s = np.diff(floor_s, prepend=floor_s[0])
    half = _BAND_PACKETS // 2 * packet_beats
    small = _leaves_band(lag_s - drift_s, floor_s, typical_s, jitter_s, half)
    small &= rise_s > typical_s / 2
    gaps = (rise_s > jitter_s) | small | set_back | (False if breaks is None else breaks)
    gaps[0] = False
    # Each run starts at its own floor, so the beats keep to the clock however much was lost.
    first_s, lost_s = floor_s[0] + drift_s[0], np.zeros(len(lag_s))
    lost_s[gaps] = np.diff((floor_s + drift_s)[gaps], prepend=first_s).clip(min=typical_s / 2)
    start_s = max(first_s, lag_s[0] - _CLOCK_STEP_S if np.ptp(floor_s) else lag_s[0] - jitter_s)

    note = "The stamps are times of arrival, and show no lost beats."
    if gaps.any():
        note = (
            f"The stamps are times of arrival, and show {gaps.sum()} gap(s) of "
            f"{lost_s.sum():.0f} s in all."
        )
    end_s = (start_s + elapsed_s + np.cumsum(lost_s)).round(6)
    return beats_at_times(
        end_s, interval_ms, ~gaps, source.noted(note), refused, "flagged_by_device"
    )


def _lags(
    stamp_s: FloatArray, elapsed_s: FloatArray, length_s: FloatArray
) -> tuple[FloatArray, Flags]:
    set_back = np.zeros(len(stamp_s), dtype=bool)
    rows = np.flatnonzero(np.isfinite(stamp_s))
    if not rows.size:
        return np.zeros(len(stamp_s)), set_back
    steps_s = np.diff(stamp_s[rows], prepend=stamp_s[rows[0]])
    set_back[rows] = steps_s < -_CLOCK_STEP_S
    unwrapped_s = stamp_s[rows] + np.cumsum(np.where(set_back[rows], length_s[rows] - steps_s, 0))
    last = (np.searchsorted(rows, np.arange(len(stamp_s)), side="right") - 1).clip(min=0)
    return (unwrapped_s - elapsed_s[rows])[last], set_back


def _drift(lag_s: FloatArray, elapsed_s: FloatArray, beats: int) -> FloatArray:
    """A lag that keeps falling would hide its rises."""
    later, earlier = slice(beats, None), slice(None, -beats)
    share = heuristics.median(
        (lag_s[later] - lag_s[earlier]) / (elapsed_s[later] - elapsed_s[earlier])
    )
    return elapsed_s * (share if -_MAX_DRIFT < share < 0 else 0.0)


def _beats_in_packet(stamp_s: FloatArray) -> int:
    starts = np.flatnonzero(np.diff(stamp_s) > _SAME_PACKET_S)
    return int(np.median(np.diff(starts))) if starts.size > 1 else 1


def _leaves_band(
    lag_s: FloatArray, floor_s: FloatArray, typical_s: float, jitter_s: float, half: int
) -> Flags:
    """Whether the lag from each row on climbs higher than jitter took it before."""
    rows = np.arange(half + 1, len(lag_s) - half)
    ceiling_s = scipy.ndimage.maximum_filter1d(lag_s, 2 * half + 1)
    band_s = min(float(np.quantile(lag_s - floor_s, _BAND_SHARE)), jitter_s)
    usual_s = np.maximum(ceiling_s[rows - half - 1], floor_s[rows - 1] + band_s)
    leaves = np.zeros(len(lag_s), dtype=bool)
    leaves[rows] = ceiling_s[rows + half] - usual_s > typical_s / 2
    return leaves
