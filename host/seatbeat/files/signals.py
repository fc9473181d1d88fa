"""Sampled columns of a table, from a stated rate or a logger's stamps to an even clock."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import scipy  # loads its slow subpackages on first use

from seatbeat.data import spool
from seatbeat.data.beats import FloatArray
from seatbeat.data.errors import InputError
from seatbeat.data.options import ReadOptions
from seatbeat.data.waveform import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, LOWEST_SEAT_RATE_HZ, Signal
from seatbeat.files import heuristics
from seatbeat.files.headers import role_of
from seatbeat.files.table import Table
from seatbeat.files.times import (
    GUESSED_UNITS,
    MIN_PACKETS,
    PER_SECOND,
    Stamps,
    check_order,
    mean_step,
    read_stamps,
    sample_unit,
    stamped_rows,
    usual_steps,
    wrap_of,
)

# A stated rate may differ from the stamps' by as much as a cheap clock does.
_RATE_TOLERANCE = 0.05

# Long enough to average jitter away, short enough to follow a clock that wanders.
_SMOOTHING_S = 10.0
# Rows on each side of a long step that tell a late stamp from lost samples.
_NEIGHBOUR_ROWS = 16
# Stamps this close to an even clock are one.
_EXACT_S = 1e-6
# No logger stamps a sample this late. Beyond it, the stamps have stalled or the rate has changed.
_MAX_JITTER_S = 0.5
_BURST_ROWS = 100
_FAR_STEPS = 20  # more than rows are out of order by
_RESTART_STEPS = 200  # a gap that no interval is measured across
# A cubic spline has forgotten its edge by then, to 12 digits.
_SPLINE_MARGIN_ROWS = 32


def signal_at_rate(name: str, values: FloatArray, rate_hz: float) -> Signal:
    """Rows of samples from 0 s."""
    check_rate(name, rate_hz)
    rows = spool.pieces(len(values))
    (time_s,) = spool.gather((np.arange(piece.start, piece.stop) / rate_hz,) for piece in rows)
    return Signal(time_s, values, rate_hz)


def table_signal(
    table: Table,
    time: int | None,
    first_column: int,
    values: FloatArray,
    options: ReadOptions,
    filled_s: float = 0.0,
) -> tuple[Signal, Stamps]:
    """Rows of samples, timed by the column `time`, or else by the stated rate."""
    if time is not None:
        stamps = read_stamps(table, time, options.time_unit)
        try:
            return stamped_signal(table, time, stamps, values, options, filled_s), stamps
        except NoClockError:
            if not options.rate_hz or _contradicts(table.names[time], stamps, options.rate_hz):
                raise
        table.notes += (
            f"Column {table.label(time)} is no even clock, and was ignored: lost rows are unseen.",
        )
    if not options.rate_hz:
        cause = "starts a waveform with no time column; give its sample rate with --rate HZ"
        raise table.error(0, first_column, cause)
    signal = signal_at_rate(table.name, values, options.rate_hz)
    return signal, Stamps(signal.time_s, "s")


def _contradicts(name: str, stamps: Stamps, rate_hz: float) -> bool:
    """Whether a column that is named as the time spans more or less than the rows would."""
    opening = heuristics.present(stamps.values[: spool.PIECE_ROWS])
    if role_of(name) != "time" or not (opening.size and np.ptp(opening)):
        return False
    units = [PER_SECOND[stamps.unit]] if stamps.unit else GUESSED_UNITS.values()
    span = (opening[-1] - opening[0]) * rate_hz / min(len(stamps.values), spool.PIECE_ROWS)
    return all(abs(span / per_second - 1) > _RATE_TOLERANCE for per_second in units)


class NoClockError(InputError):
    """Stamps stall or are out of order."""


def stamped_signal(
    table: Table,
    column: int,
    stamps: Stamps,
    values: FloatArray,
    options: ReadOptions,
    filled_s: float = 0.0,
) -> Signal:
    """Rows of samples, with their stamps from `column`. A row with no stamp is lost."""
    running = _restarted(table, column, _unwrapped(_without_garbled(stamps.values)))
    stamps = replace(stamps, values=_on_every_row(_by_burst(running), values))
    step = mean_step(stamps.values)
    if np.isnan(step):
        cause = "is followed by no later time, so there is no sample rate. Add --rate HZ"
        raise NoClockError(table.error(0, column, cause))
    time_s = _to_seconds(table, column, stamps, step, options)
    period_s = mean_step(time_s)
    check_rate(table.name, 1 / period_s, " Check --time-unit.")
    # Jitter can put a stamp just before the last one; swapped rows step back a whole period.
    early_s = _packet_jitter(usual_steps(time_s))
    try:
        check_order(table, column, time_s, -0.9 * period_s - early_s)
    except InputError as error:
        raise NoClockError(error) from error
    if early_s:
        table.notes += (
            f"Packets' stamps jitter by {1000 * early_s:.0f} ms, which can hide a loss as short.",
        )
    present_s = time_s
    if any(spool.runs_where(np.isnan, time_s)):
        parts = ((time_s[piece], values[piece]) for piece in spool.pieces(len(time_s)))
        present_s, values = spool.gather((t[~np.isnan(t)], v[~np.isnan(t)]) for t, v in parts)
    try:
        signal = even_signal(present_s, values, filled_s)
    except UnevenStampsError as error:
        cause = "does not fit the sample rate of the other rows; split the file there"
        row = error.row
        for first, end in spool.runs_where(np.isnan, time_s):
            row += (end - first) * (first <= row)
        raise NoClockError(table.error(row, column, cause)) from error
    if options.rate_hz and abs(signal.rate_hz / options.rate_hz - 1) > _RATE_TOLERANCE:
        raise InputError(
            f"{table.name}: column {table.label(column)} gives {signal.rate_hz:.4g} Hz, not "
            f"{options.rate_hz:g} Hz. Leave out --rate, which is for files with no time column"
        )
    return signal


def check_rate(name: str, rate_hz: float, advice: str = "") -> None:
    if not LOWEST_RATE_HZ <= round(rate_hz, 2) <= HIGHEST_RATE_HZ:
        raise InputError(
            f"{name}: a waveform needs {LOWEST_RATE_HZ:g} to {HIGHEST_RATE_HZ:g} samples a second "
            f"(a seat's at least {LOWEST_SEAT_RATE_HZ}), and this has {rate_hz:.4g}.{advice} "
            f"Heart rate in bpm is not a waveform"
        )


def _unwrapped(stamps: FloatArray) -> FloatArray:
    """A counter that runs on shows lost samples, as a clock does."""
    wrap = max(map(wrap_of, spool.stretches(stamps)))
    return stamps + wrap * np.cumsum(np.diff(stamps, prepend=0) < -wrap / 4) if wrap else stamps


def _without_garbled(stamps: FloatArray) -> FloatArray:
    """A serial line loses or gains a digit. The stamps on both sides of such a one still agree."""
    step = mean_step(stamps)

    def is_garbled(part: FloatArray) -> spool.Array:
        before, after = np.r_[np.nan, part[:-1]], np.r_[part[1:], np.nan]
        is_far = (np.abs(part - before) > _FAR_STEPS * step) & ~(np.abs(part / before - 1) < 0.5)
        return np.asarray(is_far & (np.abs(after - before - 2 * step) < 2.5 * step))

    with np.errstate(all="ignore"):
        if len(stamps) < _BURST_ROWS or not any(spool.runs_where(is_garbled, stamps)):
            return stamps
        return spool.mapped(lambda part: np.where(is_garbled(part), np.nan, part), stamps, margin=1)


def _restarted(table: Table, column: int, stamps: FloatArray) -> FloatArray:
    """A board that restarts counts from the beginning again. How long it was away is unknown."""
    step = mean_step(stamps)
    rows: list[tuple[int, float]] = []
    for near, inner in spool.padded(len(stamps), _NEIGHBOUR_ROWS):
        part, at = stamps[near], np.flatnonzero(np.isfinite(stamps[near]))
        last, after = part[at[:-1]], part[at[1:]]
        falls = (last - after > _FAR_STEPS * step) & (after < last / 2)
        # Before 1.020 that is meant as 1020, stamps step by far more than after it.
        falls &= np.abs(np.diff(last, prepend=last[:1])) < _RESTART_STEPS * step
        falls &= (at[1:] >= inner.start) & (at[1:] < inner.stop)
        rows += zip(near.start + at[1:][falls], (last - after)[falls], strict=True)
    if not 0 < len(rows) * _BURST_ROWS <= len(stamps):
        return stamps
    firsts, lost = np.transpose(rows)
    shifts = np.r_[0, np.cumsum(lost + _RESTART_STEPS * step)]
    table.notes += (
        f"Column {table.label(column)} starts again {len(rows)} time(s), first on line "
        f"{table.cell(int(firsts[0]), column)[0]}. Each is a gap, of an unknown length.",
    )
    return spool.gather(
        (stamps[p] + shifts[np.searchsorted(firsts, np.arange(p.start, p.stop), "right")],)
        for p in spool.pieces(len(stamps))
    )[0]


def _by_burst(stamps: FloatArray) -> FloatArray:
    """A logger that empties a buffer stamps its rows microseconds apart. They get one stamp."""
    steps = usual_steps(stamps)
    brief = steps.clip(0, np.quantile(steps, 0.98)).mean() / 4 if steps.size > _BURST_ROWS else 0
    if not brief > 0 or np.mean((steps > 0) & (steps < brief)) < 0.3:
        return stamps

    def firsts(part: FloatArray) -> FloatArray:
        follows = np.abs(np.diff(part, prepend=-np.inf)) < brief
        return part[np.maximum.accumulate(np.where(follows, 0, np.arange(len(part))))]

    return spool.mapped(firsts, stamps, margin=_BURST_ROWS)


def _on_every_row(stamps: FloatArray, values: FloatArray) -> FloatArray:
    """Where only one row of each packet has a stamp, the others lie at the usual step from it."""
    opening = slice(spool.PIECE_ROWS)
    if not np.isfinite(stamps[opening]).sum() < 0.6 * np.isfinite(values[opening, 0]).sum():
        return stamps
    (rows,) = spool.gather(
        (p.start + np.flatnonzero(np.isfinite(stamps[p])),) for p in spool.pieces(len(stamps))
    )
    if len(rows) < MIN_PACKETS:
        return stamps
    steps = np.diff(stamps[rows]) / np.diff(rows)
    usual = np.quantile(steps, 0.5, method="higher")
    step = steps[np.abs(steps - usual) <= 0.6 * abs(usual)].mean()

    def filled(piece: slice) -> tuple[FloatArray]:
        own = np.arange(piece.start, piece.stop)
        stamped = stamped_rows(rows, own)
        return (stamps[stamped] + (own - stamped) * step,)

    return spool.gather(map(filled, spool.pieces(len(stamps))))[0]


def _packet_jitter(steps_s: FloatArray) -> float:
    """How early a packet's stamps may come; 0 unless they step evenly on both sides of that."""
    usual_s = heuristics.median(steps_s[steps_s > 0])
    is_even = np.abs(steps_s - usual_s) < usual_s / 2
    early = np.flatnonzero(((steps_s < usual_s / 2) & (steps_s != 0))[1:-1]) + 1
    alone = early[is_even[early - 1] & is_even[early + 1] & (steps_s[early] > -_MAX_JITTER_S)]
    if alone.size < max(MIN_PACKETS, 0.8 * early.size):
        return 0.0
    return float(usual_s - steps_s[alone].min())


def _to_seconds(
    table: Table, column: int, stamps: Stamps, step: float, options: ReadOptions
) -> FloatArray:
    if stamps.unit:
        return stamps.seconds(stamps.unit)
    if options.rate_hz and heuristics.median(usual_steps(stamps.values)) == 1:  # a count of samples
        return spool.mapped(lambda counts: counts / options.rate_hz, stamps.values)
    if unit := sample_unit(stamps.values):
        if unit not in ("s", "ms"):
            table.notes += (f"Times were read in {unit}; --time-unit states another.",)
        return stamps.seconds(unit)
    raise table.error(
        next(spool.runs_where(np.isfinite, stamps.values))[0],
        column,
        f"starts times that step by {step:g} in no stated unit. Add --time-unit UNIT, or "
        f"--rate HZ if they count samples",
    )


class UnevenStampsError(ValueError):
    def __init__(self, row: int) -> None:
        self.row = row


def even_signal(time_s: FloatArray, values: FloatArray, filled_s: float = 0.0) -> Signal:
    """`time_s` is finite and has at least one step forward; `values` has a row for each.

    A hole gets one empty row; if it lasts no more than `filled_s`, one for each lost sample.
    A long recording is large, so `values` is not copied unless it has to change.
    """
    period_s, tick_s = _period_and_tick(usual_steps(time_s))
    _check_period(period_s)
    holes = _rows_after_holes(time_s, period_s, tick_s)
    rate_hz = _rate_hz(time_s, holes, period_s)
    runs = (
        _even_run(time_s[first:end], values[first:end], first, rate_hz, tick_s)
        for first, end in pairwise([0, *holes.tolist(), len(time_s)])
    )
    even_s, values = spool.gather(_joined(runs, rate_hz, filled_s)) if holes.size else next(runs)
    return Signal(even_s, values, rate_hz)


def _check_period(period_s: float) -> None:
    """The usual step can be sound while those between the holes are absurd."""
    if period_s < 0.5 / HIGHEST_RATE_HZ:
        raise UnevenStampsError(1)


def _even_run(
    time_s: FloatArray, values: FloatArray, first_row: int, rate_hz: float, tick_s: float
) -> tuple[FloatArray, FloatArray]:
    even_s = _even_times(time_s, rate_hz)
    largest_s, worst_row, rises = 0.0, 0, True
    for near, _ in spool.padded(len(time_s), 1):
        jitter_s = np.abs(even_s[near] - time_s[near])
        rises = rises and bool(np.all(np.diff(even_s[near]) > 0))
        if jitter_s.max() > largest_s:
            largest_s, worst_row = jitter_s.max(), near.start + int(jitter_s.argmax())
    if largest_s > _MAX_JITTER_S + tick_s or not rises:
        raise UnevenStampsError(first_row + worst_row)
    if largest_s > _EXACT_S and _stamps_are_true(time_s, even_s, values):
        margin = _SPLINE_MARGIN_ROWS + round(largest_s * rate_hz)
        values = spool.mapped(_at_even_times, time_s, values, even_s, margin=margin)
    return even_s, values


def _at_even_times(time_s: FloatArray, values: FloatArray, even_s: FloatArray) -> FloatArray:
    return scipy.interpolate.CubicSpline(time_s, values)(even_s)


def _joined(
    runs: Iterator[tuple[FloatArray, FloatArray]], rate_hz: float, filled_s: float
) -> Iterator[tuple[FloatArray, FloatArray]]:
    last_s = None
    for even_s, values in runs:
        if last_s is not None:
            lost = round((even_s[0] - last_s) * rate_hz) - 1
            empty_s = np.array([last_s + 1 / rate_hz])
            if 1 < lost <= rows_in(filled_s, rate_hz):
                empty_s = np.linspace(last_s, even_s[0], lost + 2)[1:-1]
            yield empty_s, np.full((len(empty_s), values.shape[1]), np.nan)
        yield from ((even_s[piece], values[piece]) for piece in spool.pieces(len(even_s)))
        last_s = even_s[-1]


def rows_in(duration_s: float, rate_hz: float) -> int:
    """Whole samples, allowing for a measured rate that is a little under the true one."""
    return int(duration_s * rate_hz * 1.01)


def _period_and_tick(steps_s: FloatArray) -> tuple[float, float]:
    """The sample period, and the tick of the stamps' clock if that is too coarse for it, else 0."""
    usual_s = float(np.quantile(steps_s[steps_s > 0], 0.5, method="lower"))
    if np.mean(steps_s <= 0) > 0.05 or _long_steps_are_rounding(steps_s, usual_s):
        return float(steps_s[steps_s < 3.5 * usual_s].clip(0).mean()), usual_s
    period_s = float(steps_s[np.abs(steps_s - usual_s) < 0.51 * usual_s].mean())
    return period_s, 1.5 * _packet_jitter(steps_s)


def _long_steps_are_rounding(steps_s: FloatArray, usual_s: float) -> bool:
    """80 Hz with two decimals steps by 10, 10, 10, 20 ms. Lost rows are never so regular."""
    decimals = np.log10(usual_s)
    spacings = np.diff(np.flatnonzero(np.rint(steps_s / usual_s) == 2))
    if abs(decimals - round(decimals)) > 0.01 or spacings.size < 10:
        return False
    return bool(np.mean(np.abs(spacings - np.median(spacings)) <= 1) > 0.9)


def _rows_after_holes(time_s: FloatArray, period_s: float, tick_s: float) -> spool.Array:
    """After lost samples every stamp stays late; after jitter they catch up."""
    reach = max(_NEIGHBOUR_ROWS, round(4 * tick_s / period_s))
    holes = []
    for near, inner in spool.padded(len(time_s), reach):
        near_s = time_s[near]
        rows = np.flatnonzero(np.diff(near_s) > 1.5 * period_s + tick_s) + 1
        rows = rows[(rows >= inner.start) & (rows < inner.stop)]
        lateness_s = near_s - near_s[0] - np.arange(len(near_s)) * period_s
        total_s = np.r_[0.0, np.cumsum(lateness_s)]
        before, after = np.maximum(rows - reach, 0), np.minimum(rows + reach, len(near_s))
        late_after_s = (total_s[after] - total_s[rows]) / (after - rows)
        late_before_s = (total_s[rows] - total_s[before]) / (rows - before)
        holes.append(near.start + rows[late_after_s - late_before_s > period_s / 2 + tick_s])
    return np.concatenate(holes)


def _rate_hz(time_s: FloatArray, holes: spool.Array, rough_period_s: float) -> float:
    """From the first change of stamp to the last: a coarse stamp says only when it changes."""
    total_s, steps, first, last = 0.0, 0, None, 0
    for piece in spool.pieces(len(time_s) - 1):
        inside = holes[slice(*np.searchsorted(holes, [piece.start + 1, piece.stop + 1]))]
        steps_s = np.delete(np.diff(time_s[piece.start : piece.stop + 1]), inside - 1 - piece.start)
        if (changes := np.flatnonzero(steps_s)).size:
            if first is None:
                first, steps_s[changes[0]] = steps + changes[0], 0
            last = steps + changes[-1]
        total_s, steps = total_s + steps_s.sum(), steps + len(steps_s)
    period_s = total_s / (last - (first or 0)) if total_s > 0 else rough_period_s
    _check_period(period_s)
    return float(f"{1 / period_s:.6g}")


def _even_times(time_s: FloatArray, rate_hz: float) -> FloatArray:
    size = min(round(_SMOOTHING_S * rate_hz), len(time_s)) | 1
    start_s = _without_stale(time_s[: 2 * size], rate_hz)[0]

    def against_clock(clock_hz: float) -> Iterator[tuple[FloatArray, FloatArray]]:
        for near, inner in spool.padded(len(time_s), size):
            clock_s = start_s + np.arange(near.start, near.stop) / clock_hz
            offset_s = scipy.ndimage.uniform_filter1d(
                _without_stale(time_s[near], rate_hz) - clock_s, size
            )
            yield clock_s[inner], offset_s[inner]

    # Most sensors run at a whole number of Hz. Taking that leaves 40 Hz samples untouched.
    whole_hz = max(round(rate_hz), 1)
    lows, highs, totals = np.transpose(
        [
            (offset_s.min(), offset_s.max(), offset_s.sum())
            for _, offset_s in against_clock(whole_hz)
        ]
    )
    if highs.max() - lows.min() >= 0.25 / rate_hz:
        return spool.gather((clock_s + offset_s,) for clock_s, offset_s in against_clock(rate_hz))[
            0
        ]
    shift_s = round(float(totals.sum()) / len(time_s), 4)
    rows = (np.arange(piece.start, piece.stop) for piece in spool.pieces(len(time_s)))
    return spool.gather((start_s + row / whole_hz + shift_s,) for row in rows)[0]


def _without_stale(time_s: FloatArray, rate_hz: float) -> FloatArray:
    """A repeated stamp is stale."""
    changes = time_s[1:] != time_s[:-1]
    if changes.all() or not changes.any():
        return time_s
    rows, fresh = np.arange(len(time_s)), np.flatnonzero(changes) + 1
    return rows / rate_hz + np.interp(rows, fresh, time_s[fresh] - fresh / rate_hz)


def _stamps_are_true(time_s: FloatArray, even_s: FloatArray, values: FloatArray) -> bool:
    """A camera really samples unevenly, a logger only stamps so. The true times fit smoother."""
    if len(time_s) < _NEIGHBOUR_ROWS:
        return False
    as_stamped = as_even = 0.0
    for near, _ in spool.padded(len(time_s), 1):
        if np.any(np.diff(time_s[near]) <= 0) or np.isnan(values[near]).any():
            return False
        as_stamped += _roughness(time_s[near], values[near, 0])
        as_even += _roughness(even_s[near], values[near, 0])
    return as_stamped < 0.9 * as_even


def _roughness(time_s: FloatArray, values: FloatArray) -> float:
    """How far each sample lies from the line through its two neighbours, in total."""
    share = (time_s[1:-1] - time_s[:-2]) / (time_s[2:] - time_s[:-2])
    return float(np.abs(values[:-2] + share * (values[2:] - values[:-2]) - values[1:-1]).sum())
