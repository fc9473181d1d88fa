"""Classify artefacts as Lipponen and Tarvainen (2019) do, and correct them, never across a gap.

J Med Eng Technol 43(3):173-181, doi:10.1080/03091902.2019.1640306. docs/hrv.md lists the changes.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import binary_dilation, rank_filter

from seatbeat.data.beats import FloatArray
from seatbeat.hrv.series import MAX_INTERVAL_MS, BoolArray, NnSeries, find_runs, shifted

# The paper's parameters.
THRESHOLD_QUARTILE_DEVIATIONS = 5.2
THRESHOLD_BEATS = 91
MEDIAN_BEATS = 11
ECTOPIC_SLOPE = 0.13
ECTOPIC_OFFSET = 0.17
FAR_FROM_MEDIAN = 3.0

# A steady or coarsely timed series has no spread, and every tick would be an artefact.
MIN_THRESHOLD_MS = 20.0
# Quartiles of fewer differences than this say nothing about the person.
MIN_DIFFERENCES = 10
# Causal thresholds have no past at the start, so this many first values stand in for it.
WARM_UP_DIFFERENCES = 30
# With causal thresholds, no class depends on an interval further ahead than this.
_CLASS_LOOKAHEAD_BEATS = MEDIAN_BEATS // 2 + 1
# In a run this short, two wrong intervals move the median.
MAX_ISOLATED_INTERVALS = 4
# Wider than sinus arrhythmia, narrower than a missed or an extra beat.
ISOLATED_TOLERANCE = 0.25
# At a run's end the median is one-sided, so a trend alone moves an interval some way from it.
END_TOLERANCE = 0.15
# So many of so many successive intervals, this far from the usual one, overwhelm the local median.
# Bigeminy and trigeminy, which are rhythms and no dropouts, have fewer, or go each way in turn.
BURST_INTERVALS, BURST_SPAN, BURST_RATIO = 6, 7, 1.5
MEDIANS_AT_ONCE = 4096  # stays in the processor's cache

# Further from a normal interval than this, the local median is the better guess.
INTERPOLATION_REACH_BEATS = 3
LOOKAHEAD_BEATS = _CLASS_LOOKAHEAD_BEATS + INTERPOLATION_REACH_BEATS


@dataclass(frozen=True, eq=False)
class Artefacts:
    """One flag per interval; at most one class each."""

    ectopic: BoolArray  # the second of the two intervals around the displaced beat
    missed: BoolArray
    extra: BoolArray  # the first of the two intervals around the false beat
    long_short: BoolArray
    median_ms: FloatArray


def find_artefacts(interval_ms: FloatArray, *, causal: bool) -> Artefacts:
    """Classify every interval. Causal thresholds look back 91 beats, not 45 each way."""
    difference_ms = interval_ms - shifted(interval_ms, -1)
    if np.isfinite(difference_ms).sum() < MIN_DIFFERENCES:
        none = np.zeros(len(interval_ms), dtype=bool)
        return Artefacts(none, none, none, none, interval_ms)

    median_ms = _median_within_runs(interval_ms)
    off_ms = interval_ms - median_ms
    deviation_ms = np.where(off_ms < 0, 2 * off_ms, off_ms)
    tolerance_ms = _threshold_ms(deviation_ms, causal)
    step = difference_ms / _threshold_ms(difference_ms, causal)
    suspect = _steps_out_and_back(step) | (np.abs(deviation_ms) > FAR_FROM_MEDIAN * tolerance_ms)
    is_out = np.abs(off_ms) > np.maximum(tolerance_ms, END_TOLERANCE * median_ms)
    suspect |= _at_ends(interval_ms, is_out, suspect)

    # Splitting or joining must land near the median, and nearer than the interval already is.
    near_ms = np.minimum(tolerance_ms, np.abs(off_ms))
    joined_ms = interval_ms + shifted(interval_ms, 1)
    extra = _every_other(suspect & (np.abs(joined_ms - median_ms) < near_ms))
    taken = extra | following(extra)
    missed = suspect & ~taken & (np.abs(interval_ms / 2 - median_ms) < near_ms)
    taken |= missed
    ectopic = _every_other(_is_ectopic(step) & ~taken & ~following(taken))
    taken |= ectopic | preceding(ectopic)
    return Artefacts(ectopic, missed, extra, suspect & ~taken, median_ms)


def find_isolated_outliers(interval_ms: FloatArray) -> BoolArray:
    """Intervals in very short runs that are unlike the 11 intervals before them."""
    is_gap = np.isnan(interval_ms)
    run = np.cumsum(is_gap)[~is_gap]
    known_ms = interval_ms[~is_gap]
    isolated = np.flatnonzero(np.bincount(run)[run] <= MAX_ISOLATED_INTERVALS)
    isolated = isolated[isolated >= MEDIAN_BEATS]
    usual_ms = np.median(known_ms[isolated[:, None] + np.arange(-MEDIAN_BEATS, 0)], axis=1)
    unlike = np.abs(known_ms[isolated] - usual_ms) > ISOLATED_TOLERANCE * usual_ms
    outliers = np.zeros_like(is_gap)
    outliers[np.flatnonzero(~is_gap)[isolated[unlike]]] = True
    return outliers


def find_bursts(interval_ms: FloatArray) -> BoolArray:
    """Dropout values: after a jump, several intervals far from the median of the 91 before."""
    known = np.flatnonzero(np.isfinite(interval_ms))
    bursts = np.zeros(len(interval_ms), dtype=bool)
    if len(known) <= MIN_DIFFERENCES:
        return bursts
    known_ms = interval_ms[known]
    usual_ms = _ranked_ms(known_ms, THRESHOLD_BEATS // 2, causal=True)
    is_far = _is_far(known_ms, usual_ms)
    span = np.ones(BURST_SPAN)
    sides = np.convolve(is_far * np.sign(known_ms - usual_ms), span)[: len(known)]
    ends_burst = (np.convolve(is_far, span)[: len(known)] >= BURST_INTERVALS) & (np.abs(sides) > 2)
    rows = np.flatnonzero(is_far & (np.convolve(ends_burst, span)[BURST_SPAN - 1 :] > 0))
    # A heart gets that far too, but by degrees, or unseen during a gap.
    opens = np.diff(rows, prepend=-BURST_SPAN) >= BURST_SPAN
    first = known[rows[opens]]
    jumps = _is_far(interval_ms[first], shifted(interval_ms, -1)[first]) | (first == known[0])
    bursts[known[rows]] = jumps[np.cumsum(opens) - 1]
    return bursts


def _is_far(interval_ms: FloatArray, usual_ms: FloatArray) -> BoolArray:
    return (interval_ms > BURST_RATIO * usual_ms) | (BURST_RATIO * interval_ms < usual_ms)


def following(flags: BoolArray) -> BoolArray:
    return np.append(False, flags)[:-1]


def preceding(flags: BoolArray) -> BoolArray:
    return np.append(flags, False)[1:]


def _is_ectopic(step: FloatArray) -> BoolArray:
    """Down-up-down or up-down-up: the paper's subspace S1."""
    against = -np.sign(step)
    rebound = np.minimum(against * shifted(step, -1), against * shifted(step, 1))
    size: FloatArray = np.abs(step)
    return (size > 1) & (rebound > ECTOPIC_SLOPE * size + ECTOPIC_OFFSET)


def _steps_out_and_back(step: FloatArray) -> BoolArray:
    """A step that one of the next two undoes: the paper's subspace S2."""
    against = -np.sign(step)
    first, second = against * shifted(step, 1), against * shifted(step, 2)
    steps_out = np.abs(step) > 1
    stays_out = steps_out & (second > 1) & (np.abs(first) < second)  # for two intervals
    flags: BoolArray = (steps_out & (first > 1)) | stays_out | following(stays_out)
    return flags


def _at_ends(interval_ms: FloatArray, is_out: BoolArray, suspect: BoolArray) -> BoolArray:
    """At a run's end, one of the steps out and back is not seen. Gaps are many, so beside one
    only the other half of an artefact is sought."""
    first, length = find_runs(interval_ms)
    last, is_long = first + length - 1, length > MAX_ISOLATED_INTERVALS
    flags = np.zeros_like(is_out)
    for edges, inward, very_end in ((first, 1, first[0]), (last, -1, last[-1])):
        edge = edges[is_long]
        flags[edge] = is_out[edge] & (suspect[edge + inward] | (edge == very_end))
        flags[edge + inward] = flags[edge] & is_out[edge + inward]
    return flags


def _every_other(flags: BoolArray) -> BoolArray:
    """Thin each run of flags, so that no interval belongs to two pairs."""
    index = np.arange(len(flags))
    last_clear = np.maximum.accumulate(np.where(flags, -1, index))
    is_odd: BoolArray = (index - last_clear) % 2 == 1
    return flags & is_odd


def _median_within_runs(interval_ms: FloatArray) -> FloatArray:
    half = MEDIAN_BEATS // 2
    padded_ms = np.pad(interval_ms, half, constant_values=np.nan)
    run = sliding_window_view(np.cumsum(np.isnan(padded_ms)), MEDIAN_BEATS)
    windows_ms = sliding_window_view(padded_ms, MEDIAN_BEATS)
    median_ms = np.empty(len(interval_ms))
    for begin in range(0, len(interval_ms), MEDIANS_AT_ONCE):
        rows = slice(begin, begin + MEDIANS_AT_ONCE)
        around_ms = np.where(run[rows] == run[rows, [half]], windows_ms[rows], np.nan)
        around_ms.sort(axis=1)  # NaN sorts last
        count = np.isfinite(around_ms).sum(axis=1)
        row = np.arange(len(count))
        median_ms[rows] = (around_ms[row, (count - 1) // 2] + around_ms[row, count // 2]) / 2
    return median_ms


def _threshold_ms(values_ms: FloatArray, causal: bool) -> FloatArray:
    known = np.isfinite(values_ms)
    quartile_rank = THRESHOLD_BEATS // 4
    lower_ms, upper_ms = (
        _ranked_ms(values_ms[known], rank, causal)
        for rank in (quartile_rank, THRESHOLD_BEATS - 1 - quartile_rank)
    )
    threshold_ms: FloatArray = np.full(len(values_ms), np.nan)
    threshold_ms[known] = THRESHOLD_QUARTILE_DEVIATIONS * (upper_ms - lower_ms) / 2
    return np.maximum(threshold_ms, MIN_THRESHOLD_MS)


def _ranked_ms(known_ms: FloatArray, rank: int, causal: bool) -> FloatArray:
    """The value of that rank among the 91 around each, or up to each."""
    half = THRESHOLD_BEATS // 2
    if causal:
        padded_ms = np.append(np.resize(known_ms[:WARM_UP_DIFFERENCES], 2 * half), known_ms)
    else:
        padded_ms = np.pad(known_ms, half, mode="symmetric")
    ranked_ms: FloatArray = rank_filter(padded_ms, rank, size=THRESHOLD_BEATS)[half:-half]
    return ranked_ms


@dataclass(frozen=True)
class Corrections:
    """How many beats of each class were corrected."""

    ectopic: int
    missed: int
    extra: int
    long_short: int

    @property
    def total(self) -> int:
        return self.ectopic + self.missed + self.extra + self.long_short


def correct(
    time_s: FloatArray, interval_ms: FloatArray, *, causal: bool = False
) -> tuple[NnSeries, Corrections]:
    """Correct a series. With `causal`, each value is final a few beats later, not at the end."""
    bursts = find_bursts(interval_ms)
    # Too long is a gap at once. Too short may be half of an extra beat, so it is tested afterwards.
    interval_ms = np.where(interval_ms > MAX_INTERVAL_MS, np.nan, interval_ms)
    interval_ms[find_isolated_outliers(interval_ms)] = np.nan
    found = find_artefacts(interval_ms, causal=causal)
    joined = following(found.extra)
    misplaced = found.ectopic | preceding(found.ectopic) | found.long_short
    corrected = misplaced | found.missed | found.extra | joined

    nn_ms = np.where(
        misplaced, _interpolated_ms(interval_ms, corrected | bursts, found), interval_ms
    )
    nn_ms[joined] += interval_ms[found.extra]
    nn_ms[found.missed] /= 2
    # Bursts become gaps only now, or the classes before them would wait for more beats. What was
    # corrected beside one goes too, since its median may be a dropout value.
    gaps = bursts | (corrected & binary_dilation(bursts, iterations=INTERPOLATION_REACH_BEATS))
    nn_ms[gaps], corrected[gaps] = np.nan, False
    classes = (found.ectopic, found.missed, found.extra, found.long_short)
    ectopic, missed, extra, long_short = (flags & ~gaps for flags in classes)

    copies = 1 + missed.astype(int) - extra
    source = np.repeat(np.arange(len(time_s)), copies)
    new_time_s = time_s[source]
    inserted = preceding(np.diff(source, prepend=-1) == 0)
    new_time_s[inserted] = ((time_s + shifted(time_s, -1)) / 2)[missed]
    final_s = _final_s(time_s, interval_ms) if causal else np.full(len(time_s), np.inf)

    series = NnSeries(new_time_s, nn_ms[source], corrected[source], final_s[source])
    counts = (int(flags.sum()) for flags in (ectopic, missed, extra, long_short))
    return series.without_impossible(), Corrections(*counts)


def _interpolated_ms(
    interval_ms: FloatArray, is_artefact: BoolArray, found: Artefacts
) -> FloatArray:
    """A line between the nearest normal intervals of the same run, else the local median."""
    values_ms = found.median_ms.copy()
    anchors_ms = np.pad(interval_ms, 1, constant_values=np.nan)  # a gap is a NaN anchor
    anchors = np.flatnonzero(~np.pad(is_artefact, 1))
    targets = np.flatnonzero(is_artefact) + 1
    place = np.searchsorted(anchors, targets)
    before, after = anchors[place - 1], anchors[place]
    slope_ms = (anchors_ms[after] - anchors_ms[before]) / (after - before)
    line_ms = anchors_ms[before] + slope_ms * (targets - before)
    in_reach = np.maximum(after - targets, targets - before) <= INTERPOLATION_REACH_BEATS
    usable = in_reach & np.isfinite(line_ms)
    values_ms[targets[usable] - 1] = line_ms[usable]
    return values_ms


def _final_s(time_s: FloatArray, interval_ms: FloatArray) -> FloatArray:
    has_difference = np.isfinite(interval_ms - shifted(interval_ms, -1))
    warm = np.searchsorted(np.cumsum(has_difference), WARM_UP_DIFFERENCES)
    last_needed = np.maximum(np.arange(len(time_s)), warm) + LOOKAHEAD_BEATS
    final_s: FloatArray = np.append(time_s, np.inf)[np.minimum(last_needed, len(time_s))]
    return final_s
