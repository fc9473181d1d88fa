"""Heart rate in bpm: counted, averaged and kept with its times, and never turned into beats."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from seatbeat.data.beats import Beats, FloatArray, HeartRate, Motion, Source
from seatbeat.data.errors import InputError
from seatbeat.data.options import ReadOptions
from seatbeat.data.spool import count_and_mean
from seatbeat.data.waveform import Signal, Waveform
from seatbeat.files import heuristics
from seatbeat.files.assemble import assemble_beats, describe
from seatbeat.files.columns import Columns, counts_rows, find_column
from seatbeat.files.find import find_imu
from seatbeat.files.ppg import acceleration_unit, with_motion
from seatbeat.files.table import Table, open_table
from seatbeat.files.times import GUESSED_UNITS, mean_step, read_stamps, unix_unit

# In the unit that makes the usual step at least this long. Watches read every 1 s to 10 min.
_MIN_STEP_S = 0.75
_SAME_HEART = 0.05  # between the usual interval and that of the usual rate
_OTHER_UNIT = re.compile(r"[(\[](?!(m?s|m?secs?|(milli)?seconds?)[)\]])", re.IGNORECASE)
_RATE_ONLY = "The intervals are only 60000 / bpm of a whole heart rate, so they hold no HRV."


def read_heart_rate(table: Table, columns: Columns, options: ReadOptions) -> Beats:
    rate_bpm = table.column(columns.value)
    if heuristics.present(rate_bpm).any() and not heuristics.looks_like_heart_rate(rate_bpm):
        cause = "and the values after it are not heart rate in bpm; choose another --format"
        raise table.error(0, columns.value, cause)
    time_error = None
    try:
        time_s, zero_s, notes = _times(table, columns.time, len(rate_bpm), options)
    except InputError as error:  # the mean needs no times
        time_s, zero_s, time_error = np.full(len(rate_bpm), np.nan), 0.0, str(error)
        notes = (f"The readings have no times: {error}.",)
    notes += _unused_intervals(table, columns, rate_bpm) if options.format is None else ()
    source = describe(table, "heart_rate", "heart rate in bpm", rate_bpm, *notes, zero_s=zero_s)
    found = replace(readings(time_s, rate_bpm, _reliable(table)), time_error=time_error)
    beats = heart_rate_only(source, found)
    return replace(beats, motion=_motion(table, time_s))


def readings(
    time_s: FloatArray, bpm: FloatArray, confidence: FloatArray | None = None
) -> HeartRate:
    """In time order. A rate of 0 is how devices say that they have no contact."""
    order = np.argsort(time_s, kind="stable")
    confidence = None if confidence is None else confidence[order]
    return HeartRate(time_s[order], np.where(bpm > 0, bpm, np.nan)[order], confidence)


def heart_rate_only(source: Source, heart_rate: HeartRate) -> Beats:
    if zeros := source.count - int(np.isfinite(heart_rate.bpm).sum()):
        note = f"{zeros} reading(s) of 0 mean no contact; they are in the count and mean as stored."
        source = source.noted(note)
    return replace(assemble_beats(np.empty(0), np.empty(0), source), heart_rate=heart_rate)


def rate_behind(time_s: FloatArray, interval_ms: FloatArray, source: Source) -> Beats:
    """The readings of which a device made its intervals."""
    known = np.isfinite(interval_ms)
    bpm = (60_000 / interval_ms[known]).round()
    count, mean = count_and_mean(bpm)
    words, notes = f"heart rate, stored as {source.format}", (*source.notes, _RATE_ONLY)
    source = replace(source, kind="heart_rate", format=words, count=count, mean=mean, notes=notes)
    return heart_rate_only(source, readings(time_s[known], bpm))


def _times(
    table: Table, column: int | None, rows: int, options: ReadOptions
) -> tuple[FloatArray, float, tuple[str, ...]]:
    if column is None or counts_rows(table, column):
        return np.arange(rows) / (options.rate_hz or np.nan), 0.0, ()
    stamps = read_stamps(table, column, options.time_unit)
    if stamps.unit:
        return stamps.seconds(stamps.unit), stamps.origin_s, stamps.notes
    step, middle = mean_step(stamps.values), heuristics.median(stamps.values)
    slow = (unit for unit, scale in GUESSED_UNITS.items() if step / scale >= _MIN_STEP_S)
    unit = unix_unit(middle) or ["s", *slow][-1]
    return stamps.seconds(unit), 0.0, (f"Times were read in {unit}; --time-unit states another.",)


def _unused_intervals(table: Table, columns: Columns, rate_bpm: FloatArray) -> tuple[str, ...]:
    """A column with an unknown name may hold the intervals behind the rate."""
    usual_s = 60 / heuristics.median(rate_bpm[rate_bpm > 0])
    for column in sorted(set(table.numeric) - {columns.time, columns.value}):
        try:
            typical = heuristics.median(table.opening().column(column))
        except InputError:  # it is not used, so its faults are none
            continue
        if ":" in table.cell(0, column)[1] or _OTHER_UNIT.search(table.names[column]):
            continue  # a pace of 06:10, or an altitude
        ratios = (typical / scale / usual_s for scale in heuristics.INTERVAL_UNITS.values())
        if any(abs(ratio - 1) < _SAME_HEART for ratio in ratios):
            return (
                f"Column {table.label(column)} has the size of intervals. If it holds one for "
                f"each beat, --column {column + 1} reads it and gives HRV.",
            )
    return ()


def _reliable(table: Table) -> FloatArray | None:
    """The column `reliable` of a file that `seatbeat watch` wrote."""
    named = [column for column in table.numeric if table.names[column].lower() == "reliable"]
    return table.column(named[0]).clip(0, 1) if named else None


def _motion(table: Table, time_s: FloatArray) -> Motion | None:
    found = (find_column(table, "x"), find_column(table, "y"), find_column(table, "z"))
    axes = [column for column in found if column is not None and column in table.numeric]
    if len(axes) < len(found):
        return None
    try:
        values = table.numbers(*axes)
        _, scale = acceleration_unit(table.name, Signal(time_s, values, np.nan))
    except InputError:  # x, y and z may as well be a position
        return None
    order = np.argsort(time_s, kind="stable")
    return Motion(time_s[order], values[order] * scale)


def with_span_and_motion(beats: Beats, path: Path, options: ReadOptions) -> Beats:
    """The span of the readings, and the accelerometer file beside them."""
    readings = beats.heart_rate
    if readings is None:
        return beats
    placed = np.isfinite(readings.time_s)
    time_s = readings.time_s[placed]
    if len(time_s) and beats.end_s == beats.start_s:
        beats = replace(beats, start_s=float(time_s[0]), end_s=float(time_s[-1]))
    if not options.imu:
        return replace(beats, motion=None)
    imu_path = find_imu(path)
    if beats.motion or imu_path is None or beats.end_s == beats.start_s or not len(time_s):
        return beats
    rates = Waveform(Signal(time_s, readings.bpm[placed], np.nan), None, beats.source)
    rates = with_motion(rates, lambda: open_table(imu_path), options)
    assert rates.motion is not None
    motion = Motion(rates.motion.time_s, rates.motion.values)
    return replace(beats, source=rates.source, motion=motion)
