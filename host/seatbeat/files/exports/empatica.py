"""Empatica E4. IBI.csv has times and intervals; the others a start, a rate and then samples."""

from dataclasses import replace

import numpy as np

from seatbeat.data import spool
from seatbeat.data.beats import Beats, FloatArray, HeartRate, Motion
from seatbeat.data.document import Document
from seatbeat.data.errors import InputError
from seatbeat.data.options import ReadOptions
from seatbeat.data.waveform import STANDARD_GRAVITY_MS2, Signal, Waveform, first_true
from seatbeat.files import heuristics
from seatbeat.files.assemble import beats_at_times
from seatbeat.files.cells import parse_cell
from seatbeat.files.exports.common import rate_beats, source_for
from seatbeat.files.find import e4_name
from seatbeat.files.heart_rate import readings
from seatbeat.files.intervals import read_interval_column
from seatbeat.files.signals import signal_at_rate
from seatbeat.files.table import Table, table_of
from seatbeat.files.times import check_order

_DEVICE = "Empatica E4"
_UNIX_TIME_S = (1e9, 1e10)
_HR_HZ, _SKIN_HZ, _ACC_HZ, _BVP_HZ = _RATES_HZ = (1, 4, 32, 64)
_COUNTS_PER_G = 64
# Beats fall on the pulse's 64 Hz samples, so successive rows agree far better than this.
_TOLERANCE_S = 0.05


def recognises(table: Table) -> bool:
    has_start = _ibi_start_s(table) is not None or _start_and_rate(table) is not None
    return has_start or _is_empty_ibi(table)


def read(document: Document, table: Table, options: ReadOptions) -> Beats | Waveform:
    if (zero_s := _ibi_start_s(table)) is not None:
        beats = _read_intervals(document, table, zero_s, options)
        return _with_companions(beats, document, options)
    if _is_empty_ibi(table):
        raise InputError(f"{table.name}: the E4 kept no beats. Name the folder or BVP.csv instead")
    if (found := _start_and_rate(table)) is None:
        raise InputError(f"{table.name}: an E4 file opens with its start time, and this does not")
    zero_s, rate_hz = found
    if rate_hz == _BVP_HZ and len(table.names) == 1:
        return _read_pulse(document, table, zero_s, options)
    if rate_hz == _HR_HZ:
        time_s, bpm = _rates(table, zero_s)
        beats = rate_beats(document, _DEVICE, time_s, bpm, zero_s, *table.notes)
        return _with_companions(beats, document, options)
    holds = "acceleration" if rate_hz == _ACC_HZ else "skin conductance or temperature"
    raise InputError(
        f"{table.name}: this is an {_DEVICE}'s {holds}, with no pulse. Name the folder, IBI.csv, "
        f"HR.csv or BVP.csv instead; ACC.csv is read when it lies beside them"
    )


def _ibi_start_s(table: Table) -> float | None:
    if len(table.names) < 2 or table.names[1].upper() != "IBI":
        return None
    start_s = parse_cell(table.names[0]) or 0
    return start_s if _UNIX_TIME_S[0] < start_s < _UNIX_TIME_S[1] else None


def _is_empty_ibi(table: Table) -> bool:
    """With no row below it, the header passes for a row."""
    return [row[1:] for row in table.first_rows(2)] == [["IBI"]]


def _start_and_rate(table: Table) -> tuple[float, float] | None:
    rows = [{parse_cell(cell) for cell in row if cell} for row in table.first_rows(2)]
    if [len(row) for row in rows] != [1, 1]:
        return None
    start_s, rate_hz = (row.pop() or 0 for row in rows)
    fits = _UNIX_TIME_S[0] < start_s < _UNIX_TIME_S[1] and rate_hz in _RATES_HZ
    return (start_s, rate_hz) if fits else None


def _read_intervals(document: Document, table: Table, zero_s: float, options: ReadOptions) -> Beats:
    """The E4 leaves out the beats that it doubts, so neighbouring rows are often not successive."""
    table.limit_rows()
    interval_ms, unit = read_interval_column(table, 1, options)
    end_s = table.column(0)
    if (row := first_true(np.isnan(end_s))) is not None:
        raise table.error(row, 0, "is not a time. Fill it in, or delete the row")
    check_order(table, 0, end_s, 0.0)
    follows = np.abs(np.diff(end_s, prepend=np.nan) - interval_ms / 1000) < _TOLERANCE_S
    words = f"{_DEVICE} intervals in {unit}"
    source = source_for(document, "intervals", words, interval_ms, zero_s, *table.notes)
    return beats_at_times(end_s, interval_ms, follows, source)


def _read_pulse(document: Document, table: Table, zero_s: float, options: ReadOptions) -> Waveform:
    samples = table.numbers(0)[2:]
    if len(samples) < 2:
        raise InputError(f"{table.name}: fewer than two pulse samples")
    pulse = signal_at_rate(table.name, samples, _BVP_HZ)
    try:
        motion = _motion(document, zero_s) if options.imu else None
        if motion and not (motion.time_s[0] < pulse.time_s[-1] and motion.time_s[-1] > 0):
            raise InputError(f"{table.name}: the ACC file beside it is from another time")
    except InputError as error:
        raise InputError(f"{error}. To go on without it, add --no-imu") from error
    heart_rate, notes = _heart_rate(document, zero_s)
    notes += ("Motion from the ACC file beside it.",) * bool(motion)
    words = f"pulse waveform at {_BVP_HZ} Hz from an {_DEVICE}"
    source = source_for(document, "ppg", words, samples, zero_s, *table.notes, *notes)
    return Waveform(pulse, motion, source, heart_rate)


def _with_companions(beats: Beats, document: Document, options: ReadOptions) -> Beats:
    """HRV needs neither the heart rate nor the acceleration, so a bad one costs only a note."""
    zero_s = beats.source.zero_s
    heart_rate, notes = (
        (beats.heart_rate, ()) if beats.heart_rate else _heart_rate(document, zero_s)
    )
    try:
        signal = _motion(document, zero_s) if options.imu else None
    except InputError as error:
        signal, notes = None, (*notes, f"Left out {error}.")
    motion = Motion(signal.time_s, signal.values) if signal else None
    return replace(beats, source=beats.source.noted(*notes), heart_rate=heart_rate, motion=motion)


def _heart_rate(document: Document, zero_s: float) -> tuple[HeartRate | None, tuple[str, ...]]:
    try:
        table = _companion(document, "HR")
        return (readings(*_rates(table, zero_s)) if table else None), ()
    except InputError as error:
        return None, (f"Left out {error}.",)


def _rates(table: Table, zero_s: float) -> tuple[FloatArray, FloatArray]:
    table.limit_rows()
    found, values = _start_and_rate(table), table.column(0)[2:]
    are_rates = not values.any() or heuristics.looks_like_heart_rate(values)
    if not found or found[1] != _HR_HZ or not are_rates:
        raise InputError(f"{table.name}: not an {_DEVICE}'s heart rate at {_HR_HZ} Hz")
    return found[0] - zero_s + np.arange(len(values), dtype=np.float64), values


def _motion(document: Document, zero_s: float) -> Signal | None:
    if (table := _companion(document, "ACC")) is None:
        return None
    found = _start_and_rate(table)
    has_axes = table.numeric == (0, 1, 2) and len(table.first_rows(4)) == 4
    if not found or found[1] != _ACC_HZ or not has_axes:
        raise InputError(f"{table.name}: not an {_DEVICE}'s x, y and z at {_ACC_HZ} Hz")
    stored = signal_at_rate(table.name, table.numbers(0, 1, 2)[2:], _ACC_HZ)
    return Signal(
        spool.mapped(lambda own_s: own_s + (found[0] - zero_s), stored.time_s),
        spool.mapped(lambda rows: rows * (STANDARD_GRAVITY_MS2 / _COUNTS_PER_G), stored.values),
        _ACC_HZ,
    )


def _companion(document: Document, part: str) -> Table | None:
    name = e4_name(document.path, part)
    found = document.beside(name) if name else None
    return table_of(found) if found and found.size_bytes else None
