"""Apps that stamp data as it reaches the phone: Polar Sensor Logger and HRV Logger."""

from dataclasses import replace

import numpy as np

from seatbeat.data.beats import Beats
from seatbeat.data.document import Document
from seatbeat.data.errors import InputError
from seatbeat.data.options import ReadOptions
from seatbeat.data.waveform import AnyWaveform, Waveform
from seatbeat.files import heuristics
from seatbeat.files.arrival import STRAP_JITTER_S, beats_on_arrival, in_true_unit
from seatbeat.files.assemble import Flags, describe
from seatbeat.files.columns import Columns, find_column, named_by_user
from seatbeat.files.exports import POLAR_PHONE_TIME
from seatbeat.files.exports.common import source_for, with_heart_rate
from seatbeat.files.find import polar_acceleration_name
from seatbeat.files.heart_rate import read_heart_rate
from seatbeat.files.intervals import read_interval_column
from seatbeat.files.ppg import read_ecg, read_ppg, with_motion
from seatbeat.files.table import Table, table_of
from seatbeat.files.times import read_stamps

_POLAR = "Polar Sensor Logger"
# Polar's SDK says that a larger error estimate may mean movement or a loose sensor.
_MAX_ERROR_MS = 30
# Optical intervals come in batches, about 5 s apart.
_BATCH_JITTER_S = 5.0

_LATEST_UNIX_S = 1e10  # in the year 2286, so a larger stamp is in ms


def read_polar_logger(
    document: Document, table: Table, options: ReadOptions
) -> Beats | AnyWaveform:
    interval, rate = find_column(table, "interval"), find_column(table, "heart_rate")
    channels = _columns(table, "channel") + _columns(table, "ppg")
    if channels and (clock := _columns(table, "sensor timestamp")):
        channel = named_by_user(table, options.column) if options.column else channels[0]
        return _read_pulse(document, table, Columns(channel, clock[0]), options)
    if (leads := _columns(table, "ecg")) and (clock := _columns(table, "sensor timestamp")):
        ecg = read_ecg(table, Columns(leads[0], clock[0]), options)
        return replace(ecg, source=replace(ecg.source, format=f"{_POLAR} {ecg.source.format}"))
    table.limit_rows()
    if rate is not None and (interval is None or options.format == "heart-rate"):
        beats = read_heart_rate(table, Columns(rate, _phone_time(table)), options)
        return replace(beats, source=replace(beats.source, format=f"{_POLAR} heart rate in bpm"))
    if interval is None:
        raise InputError(
            f"{table.name}: this has no intervals, pulse, ECG or heart rate. Of {_POLAR}'s files, "
            f"RR, PPI, PPG, ECG and HR are read, and ACC beside PPG"
        )
    return _read_intervals(table, interval, rate, options)


def _read_intervals(table: Table, column: int, rate: int | None, options: ReadOptions) -> Beats:
    interval_ms, unit = read_interval_column(table, column, options, zero_is_gap=True)
    stamps = read_stamps(table, _phone_time(table), options.time_unit)
    stamp_s = stamps.seconds(stamps.unit or "ms")
    is_optical = table.names[column].lower().startswith("pp")
    refused, notes = _flagged(table, len(interval_ms))
    words = f"{_POLAR} {'PPI' if is_optical else 'RR'} intervals in {unit}"
    source = describe(table, "intervals", words, interval_ms, *stamps.notes, *notes)
    interval_ms, source = in_true_unit(stamp_s, interval_ms, source)
    beats = beats_on_arrival(
        stamp_s,
        interval_ms,
        replace(source, zero_s=stamps.origin_s),
        jitter_s=_BATCH_JITTER_S if is_optical else STRAP_JITTER_S,
        refused=refused,
    )
    return beats if rate is None else with_heart_rate(beats, stamp_s, table.column(rate))


def _flagged(table: Table, rows: int) -> tuple[Flags, list[str]]:
    causes = {}
    for column in _columns(table, "blocker")[:1]:
        causes["marked invalid"] = _is_set(table, column)
    for column in _columns(table, "error estimate")[:1]:
        causes[f"with an error over {_MAX_ERROR_MS} ms"] = table.column(column) > _MAX_ERROR_MS
    # Two columns are named contact: whether it can be sensed, and whether there is any.
    contacts = [_is_set(table, column) for column in _columns(table, "contact")[:2]]
    if len(contacts) == 2:
        causes["without skin contact"] = contacts[0] != contacts[1]
    refused = np.zeros(rows, dtype=bool)
    for flags in causes.values():
        refused |= flags
    counts = ", ".join(f"{flags.sum()} {cause}" for cause, flags in causes.items() if flags.any())
    note = f"Left out {refused.sum()} interval(s) that the sensor doubts: {counts}."
    return refused, [note] if counts else []


def _is_set(table: Table, column: int) -> Flags:
    if column in table.numeric:
        return table.column(column) > 0
    return np.array([cell.lower() in ("1", "true") for cell in table.texts(column)], dtype=bool)


def _read_pulse(
    document: Document, table: Table, columns: Columns, options: ReadOptions
) -> Waveform:
    """The sensor's own clock is even, and the acceleration is stamped by it too."""
    waveform = read_ppg(table, columns, replace(options, imu=False))
    words = f"{_POLAR} {waveform.source.format}, column {table.label(columns.value)}"
    waveform = replace(waveform, source=replace(waveform.source, format=words))
    name = polar_acceleration_name(document.path)
    if options.imu and name and (motion := document.beside(name)):
        return with_motion(waveform, lambda: table_of(motion), options, "sensor timestamp")
    return waveform


def _phone_time(table: Table) -> int:
    return next(iter(_columns(table, POLAR_PHONE_TIME)), 0)


def _columns(table: Table, start: str | tuple[str, ...]) -> list[int]:
    return [i for i, name in enumerate(table.names) if name.lower().startswith(start)]


def read_hrv_logger(document: Document, table: Table, options: ReadOptions) -> Beats:
    time, interval = find_column(table, "time") or 0, find_column(table, "interval")
    interval = 1 if interval is None else interval
    if time == interval or len(table.names) < 2:
        raise InputError(f"{table.name}: expected HRV Logger's rows of timestamp, rr, since_start")
    table.limit_rows()
    interval_ms, unit = read_interval_column(table, interval, options, zero_is_gap=True)
    stamps = read_stamps(table, time, options.time_unit)
    in_ms = heuristics.median(stamps.values) > _LATEST_UNIX_S
    stamp_s = stamps.seconds(stamps.unit or ("ms" if in_ms else "s"))
    first_s = float(next(iter(heuristics.present(stamp_s)), 0.0))
    words, zero_s = f"HRV Logger intervals in {unit}", stamps.origin_s + first_s
    source = source_for(document, "intervals", words, interval_ms, zero_s, *table.notes)
    return beats_on_arrival(stamp_s - first_s, *in_true_unit(stamp_s, interval_ms, source))
