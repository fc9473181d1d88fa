"""Lists of intervals, with or without a time for each, and lists of beat times."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import get_args

import numpy as np

from seatbeat.data.beats import Beats, FloatArray, Origin, Source
from seatbeat.data.display import shown
from seatbeat.data.errors import InputError
from seatbeat.data.options import IntervalUnit, ReadOptions
from seatbeat.data.waveform import first_true
from seatbeat.files import heuristics
from seatbeat.files.arrival import (
    STAMP_TOLERANCE_S,
    TICKS_A_MS,
    are_arrivals,
    beats_on_arrival,
    check_times_fit,
    has_empty_packets,
    in_true_unit,
    successive_unit,
    with_packet_stamps,
)
from seatbeat.files.assemble import assemble_beats, describe
from seatbeat.files.beats_csv import read_origin
from seatbeat.files.columns import Columns, find_column
from seatbeat.files.headers import role_of, time_unit_of, words_of
from seatbeat.files.repeats import held_beats, is_held
from seatbeat.files.table import Table
from seatbeat.files.times import (
    GUESSED_UNITS,
    LONGEST_SPAN_S,
    PER_SECOND,
    TOO_LONG,
    Stamps,
    check_order,
    mean_step,
    read_stamps,
)

# Makes the error for the value at a position, from its cause.
ErrorAt = Callable[[int, str], InputError]

# A dropout lasts some tens of beats; a value this far from the rest is in another unit.
_OTHER_UNIT_RATIO = 300.0
_GROUPED = re.compile(r"\d[.,]\d{3}")
_GROUPED_BELOW = 10
_MIN_INTERVAL_MS = 100
_TOO_FAST_MS = (60, 250)  # a mouse's or a rat's
# Loggers write 0 for a beat that they missed. With more zeros, the rows are not one to a beat.
_FILLER_SHARE = 0.1
_SAMPLES_SHARE = 0.75  # with more still, they are samples, and an interval marks a beat's
_DATE = re.compile(r"(\d{4}|\d\d?)[-./ ]+(\d\d?|[A-Za-z]{3,9})[-./ ]+\d{1,4}|20\d\d[01]\d[0-3]\d")
_SUMMARY_STEP_S = 20.0  # rows that are always further apart sum up some time
_SUMMARY_ROWS = (3, 50)  # the fewest that show it, and how many are looked at
_SUMMARIES = "so each row sums up many beats, and gives no HRV. Export one row a beat"
_UNITS_OF_FLAG = {unit: PER_SECOND[unit] for unit in get_args(IntervalUnit)}

# Under 20 bpm. A list of times has no other way to show that beats were left out.
_MAX_INTERVAL_MS = 3000.0
_EVEN_STEPS_NOTE = (
    "Every step is the same, as no heart's is: this may be a clock, with its values missing."
)
# Noisy samples of the size of intervals cannot always be told from a heart's.
_UNNAMED_NOTE = "Nothing names these as intervals. If they are a waveform's samples, add --rate HZ."


def read_intervals(table: Table, columns: Columns, options: ReadOptions) -> Beats:
    interval_ms, unit = read_interval_column(table, columns.value, options)
    source = describe(table, "intervals", f"interval list in {unit}", interval_ms)
    if beats := _read_held(table, columns.value, None, interval_ms, source):
        return beats
    if options.format is None:
        _check_not_daily(table)
        names = (table.names[columns.value], *words_of(table.path.name))
        if len(interval_ms) >= heuristics.MIN_VALUES and "interval" not in map(role_of, names):
            source = source.noted(_UNNAMED_NOTE)
    if options.format is None and columns.time is not None:  # a row index: its holes are gaps
        dropped = np.diff(table.column(columns.time)).astype(np.intp) - 1
        places = np.repeat(np.arange(1, len(interval_ms)), dropped)
        interval_ms = np.insert(interval_ms, places, np.nan)
    return beats_from_intervals(interval_ms, source)


def _read_held(
    table: Table, column: int, clock: FloatArray | None, interval_ms: FloatArray, source: Source
) -> Beats | None:
    """None where the values are better read row by row."""
    if not is_held(interval_ms):
        return None
    beats = held_beats(clock, interval_ms, source)
    repeated = np.flatnonzero(np.diff(interval_ms) == 0)
    if beats or 3 * repeated.size < interval_ms.size or heuristics.is_rate_only(interval_ms):
        return beats
    cause = (
        "repeats the row before, as nearly every value is repeated, and the rows do not show the "
        "beats. Log one row a beat"
    )
    raise table.error(repeated[0] + 1, column, cause)


def _check_not_daily(table: Table) -> None:
    rows = table.first_rows(_SUMMARY_ROWS[1])
    for column, cells in enumerate(zip(*rows, strict=True)):
        days = set(cells) if all(map(_DATE.fullmatch, cells)) else ()
        if len(days) >= max(_SUMMARY_ROWS[0], len(rows) / 2) and (
            column not in table.numeric or "da" in table.names[column].lower()
        ):
            raise table.error(0, column, f"starts a row a day, {_SUMMARIES}")


def beats_from_intervals(interval_ms: FloatArray, source: Source) -> Beats:
    """Successive intervals, from a first beat at 0 s. A missing one lasts as long as the median."""
    missing = np.isnan(interval_ms)
    if missing.all():
        return assemble_beats(np.empty(0), np.empty(0), source)
    if missing.any():
        note = f"{missing.sum()} missing interval(s) count as gaps of one median interval."
        source = source.noted(note)
    elapsed_ms = np.cumsum(np.where(missing, heuristics.median(interval_ms), interval_ms))
    return assemble_beats(np.r_[0.0, elapsed_ms / 1000], np.r_[np.nan, interval_ms], source)


def check_intervals(interval_ms: FloatArray, error_at: ErrorAt, advice: str) -> None:
    """Refuse what cannot be intervals between heart beats, in ms."""
    typical_ms = heuristics.median(interval_ms)
    if np.isnan(typical_ms):
        return
    if heuristics.interval_unit(typical_ms, {"ms": 1e3}) is None:
        cause = "and the values after it are not heart beat intervals"
        raise error_at(int(np.isfinite(interval_ms).argmax()), f"{cause}{advice}")
    if (row := first_true(interval_ms <= 0)) is not None:
        raise error_at(row, "is not an interval: it must be above zero")
    if np.nansum(interval_ms) > LONGEST_SPAN_S * 1000:
        raise error_at(int(np.nanargmax(interval_ms)), TOO_LONG)
    with np.errstate(over="ignore"):
        ratios = {"smaller": typical_ms / interval_ms, "larger": interval_ms / typical_ms}
    for word, ratio in ratios.items():
        if (row := first_true(ratio > _OTHER_UNIT_RATIO)) is not None:
            cause = f"is hundreds of times {word} than the other intervals"
            raise error_at(row, f"{cause}; use one unit throughout, and no thousands separator")


def read_timed_intervals(table: Table, columns: Columns, options: ReadOptions) -> Beats:
    """Rows of a time and an interval. Where the time moves on further than that, there is a gap."""
    if columns.time is None:
        raise InputError(f"{table.name}: no time column beside the intervals; leave out --format")
    interval_ms, unit = read_interval_column(table, columns.value, options)
    stamps = read_stamps(table, columns.time, options.time_unit)
    stamps = replace(stamps, values=with_packet_stamps(stamps.values))
    step = heuristics.median(np.diff(stamps.values)) or mean_step(stamps.values)
    fallback = "s" if abs(step) < 1 else unit  # no list of intervals has 1000 rows a second
    time_unit = stamps.unit or successive_unit(stamps.values, interval_ms)
    time_unit = time_unit or heuristics.interval_unit(step, GUESSED_UNITS) or fallback
    time_s = stamps.seconds(time_unit)
    words = f"times with intervals in {unit}"
    source = describe(table, "intervals", words, interval_ms, *stamps.notes, zero_s=stamps.origin_s)
    clock = time_s if stamps.unit else stamps.values
    if held := _read_held(table, columns.value, clock, interval_ms, source):
        return held
    is_far = (np.diff(time_s) > _SUMMARY_STEP_S) & np.isfinite(interval_ms[1:])
    if options.format is None and len(time_s) >= _SUMMARY_ROWS[0] and is_far.all():
        cause = f"is {time_s[1] - time_s[0]:.0f} s after the row before, and none is near another,"
        raise table.error(1, columns.time, f"{cause} {_SUMMARIES}")
    if heuristics.is_rate_only(interval_ms):  # its rows need not be beats
        from seatbeat.files.heart_rate import rate_behind

        check_order(table, columns.time, time_s, -np.inf)
        return rate_behind(time_s, interval_ms, source)
    if options.unit is None:
        interval_ms, source = in_true_unit(time_s, interval_ms, source)
    has_empty = has_empty_packets(time_s, interval_ms)
    if has_empty or are_arrivals(_times_of_ends(time_s, interval_ms), time_s, interval_ms):
        check_order(table, columns.time, time_s, -np.inf)
        kept = np.isfinite(interval_ms) | (not has_empty)
        return beats_on_arrival(time_s[kept], interval_ms[kept], source)
    time_s = _times_of_ends(time_s, interval_ms)
    check_times_fit(table, columns.time, time_s, interval_ms)
    check_order(table, columns.time, time_s, 0.0)

    quality = _read_quality(table, len(time_s))
    # An interval that does not start at the row before needs the beat that it does start at.
    start_s = time_s - interval_ms / 1000
    loose = np.flatnonzero(start_s - np.r_[-np.inf, time_s[:-1]] > STAMP_TOLERANCE_S)
    beats = assemble_beats(
        np.insert(time_s, loose, start_s[loose]),
        np.insert(interval_ms, loose, np.nan),
        source,
        np.insert(quality, loose, np.nan),
    )
    if (origin := read_origin(table)) is None:
        return beats
    rows = np.insert(np.arange(len(time_s)), loose, loose)
    return replace(beats, origin=Origin(origin.source[rows], origin.sensor[rows]))


def read_interval_column(
    table: Table, column: int, options: ReadOptions, zero_is_gap: bool = False
) -> tuple[FloatArray, str]:
    """The intervals in ms, and the unit that they were in."""
    values = table.column(column)
    zeros = int(np.sum(values == 0))
    if zeros and (zero_is_gap or not _FILLER_SHARE < zeros / values.size < _SAMPLES_SHARE):
        values = np.where(values == 0, np.nan, values)
        if not zero_is_gap:
            table.notes += (f"{zeros} value(s) of 0 mark no beat, and are not counted.",)
    values = _with_thousands(table, column, values)
    name, typical = table.names[column], heuristics.median(values)
    apparent_unit = heuristics.interval_unit(typical, heuristics.INTERVAL_UNITS)
    unit = options.unit or time_unit_of(name) or apparent_unit or "ms"
    if "1024" in name and options.unit is None:
        values, unit = values / TICKS_A_MS, "ms"
        table.notes += (f"Column {table.label(column)} was converted from 1/1024 s.",)
    if fitting := heuristics.interval_unit(typical, _UNITS_OF_FLAG):
        advice = f" in {unit}. If they are intervals in {fitting}, add --unit {fitting}"
    elif role_of(name) == "interval" and _TOO_FAST_MS[0] < typical < _TOO_FAST_MS[1]:
        advice = f" of a person: {60_000 / typical:.0f} bpm is too fast"
    elif heuristics.looks_like_heart_rate(values):
        advice = ". If they are heart rate in bpm, which gives no HRV, add --format heart-rate"
    elif role_of(name) == "interval":
        advice = f" in {unit}. If another column holds the values, name it with --column"
    else:
        advice = " in s or ms. If they are a pulse waveform, add --rate HZ"
    # Rounding makes 0.812 s the very number that 812 ms is.
    interval_ms = (values * (1000 / PER_SECOND[unit])).round(6)
    check_intervals(interval_ms, lambda row, cause: table.error(row, column, cause), advice)
    return interval_ms, unit


def _with_thousands(table: Table, column: int, values: FloatArray) -> FloatArray:
    """Among 812 and 790, `1,012` is 1012 ms, whether its mark parts thousands or seconds."""
    present = heuristics.present(values)
    small = present < _GROUPED_BELOW
    fits = np.where(small, present >= 1, (present >= _MIN_INTERVAL_MS) & (present < 1000))
    if not (fits.all() and small.any() and not small.all()):
        return values
    rows = np.flatnonzero(values < _GROUPED_BELOW)
    cells = table.texts(column)
    if not all(_GROUPED.fullmatch(cells[row]) for row in rows):
        return values
    table.notes += (f"{shown(cells[rows[0]])} and its like were read as thousands of ms.",)
    return np.where(values < _GROUPED_BELOW, (values * 1000).round(), values)


def _times_of_ends(time_s: FloatArray, interval_ms: FloatArray) -> FloatArray:
    """Some programs stamp an interval with the beat that starts it."""
    steps_ms = np.diff(time_s) * 1000
    as_ends = heuristics.median(np.abs(steps_ms - interval_ms[1:]))
    as_starts = heuristics.median(np.abs(steps_ms - interval_ms[:-1]))
    if as_starts < as_ends / 2 - 0.5 and np.isfinite(interval_ms).all():  # 0.5 ms of rounding
        return time_s + interval_ms / 1000
    return time_s


def _read_quality(table: Table, rows: int) -> FloatArray:
    """Seatbeat's own quality column. Other programs' scales and words mean something else."""
    column = find_column(table, "quality")
    if column is not None and column in table.numeric:
        quality = table.column(column)
        if not np.any((quality < 0) | (quality > 1)):
            return quality
    return np.full(rows, np.nan)


def read_beat_times(table: Table, columns: Columns, options: ReadOptions) -> Beats:
    column = columns.value
    stamps = read_stamps(table, column, options.time_unit or options.unit)
    time_s, words = _to_seconds(table, column, stamps, options)
    check_order(table, column, time_s, 0.0)
    # A missing time makes the steps to it and from it NaN, which marks the gap.
    present = np.isfinite(time_s)
    interval_ms = (np.diff(time_s, prepend=np.nan) * 1000).round(3)[present]

    typical_ms = heuristics.median(interval_ms)
    if typical_ms > 0 and heuristics.interval_unit(typical_ms, {"ms": 1e3}) is None:
        advice = "Check --time-unit" + ("" if stamps.unit else ", or --rate for sample indices")
        cause = (
            f"and the values after it are not heart beats: as {words} they are "
            f"{typical_ms / 1000:g} s apart. {advice}"
        )
        raise table.error(present.argmax(), column, cause)
    notes = stamps.notes + (_EVEN_STEPS_NOTE,) * heuristics.is_evenly_spaced(time_s)
    source = describe(table, "intervals", words, interval_ms, *notes)
    interval_ms[interval_ms > _MAX_INTERVAL_MS] = np.nan
    return assemble_beats(time_s[present], interval_ms, source)


def _to_seconds(
    table: Table, column: int, stamps: Stamps, options: ReadOptions
) -> tuple[FloatArray, str]:
    if options.rate_hz and not stamps.unit:
        return stamps.values / options.rate_hz, f"sample indices at {options.rate_hz:g} Hz"
    values = heuristics.present(stamps.values)
    if not stamps.unit and values.size > 1 and np.all(values == values.round()):
        raise table.error(
            np.isfinite(stamps.values).argmax(),
            column,
            "starts a rising series of whole numbers: sample indices or beat times, not "
            "intervals. Add --rate HZ for sample indices, or --time-unit ms for times",
        )
    unit = (
        stamps.unit
        or heuristics.interval_unit(heuristics.median(np.diff(values)), GUESSED_UNITS)
        or "s"
    )
    return stamps.seconds(unit), f"beat times in {unit}"
