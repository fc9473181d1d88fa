"""A table's pulse waveform or ECG, and the acceleration recorded beside a pulse."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from seatbeat.data import spool
from seatbeat.data.display import printable
from seatbeat.data.errors import InputError
from seatbeat.data.options import ReadOptions
from seatbeat.data.waveform import (
    ECG_BRIDGED_S,
    LOWEST_ECG_RATE_HZ,
    LOWEST_RATE_HZ,
    STANDARD_GRAVITY_MS2,
    EcgWaveform,
    Signal,
    Waveform,
)
from seatbeat.files import heuristics
from seatbeat.files.assemble import describe
from seatbeat.files.columns import Columns, find_column
from seatbeat.files.ecg import PULSE_WORDS, as_ecg
from seatbeat.files.find import find_imu
from seatbeat.files.headers import role_of
from seatbeat.files.repeats import own_rows, rows_a_sample, without_stairs
from seatbeat.files.signals import stamped_signal, table_signal
from seatbeat.files.table import Table, open_table
from seatbeat.files.times import read_stamps

_SLOWEST_SHARE = 0.9  # of the lowest rate, as that of held samples is known only roughly
# The median size of acceleration with gravity, from lying still to running.
_USUAL_ACCELERATION_G = (0.5, 2.5)
_ACCELERATION_UNITS = {"m/s²": 1.0, "g": STANDARD_GRAVITY_MS2, "mg": STANDARD_GRAVITY_MS2 / 1000}


def read_ecg(table: Table, columns: Columns, options: ReadOptions) -> EcgWaveform:
    notes = [f"Read column {table.label(columns.value)}."] * (len(table.numeric) > 2)
    return as_ecg(_read_samples(table, columns, options, "ECG", ECG_BRIDGED_S), *notes)


def read_ppg(table: Table, columns: Columns, options: ReadOptions) -> Waveform:
    waveform = _read_samples(table, columns, options, "pulse")
    if options.imu and (imu_path := find_imu(table.path)):
        return with_motion(waveform, lambda: open_table(imu_path), options)
    return waveform


def _read_samples(
    table: Table, columns: Columns, options: ReadOptions, what: str, filled_s: float = 0.0
) -> Waveform:
    if role_of(table.names[columns.value]) == "time":
        raise InputError(f"{table.name}: there are times, but no column of {what} samples")
    if columns.time is None:
        samples = table.numbers(columns.value)
    else:
        samples = table.numbers_beside(columns.time, columns.value)
    if spool.count_and_mean(samples)[0] < 2:
        raise InputError(f"{table.name}: fewer than two {what} samples")
    notes: tuple[str, ...] = ()
    if role_of(table.names[columns.value]) == "heart_rate":
        notes = (f"Column {table.label(columns.value)} was read as a waveform, not as bpm.",)

    # A rate in the file, or beside a clock, may be the rows' or this sensor's.
    is_timed = columns.time is not None
    is_clear = not options.rate_hz if is_timed else options.rate_hz != table.stated_rate_hz
    is_shared = is_clear and len(table.numeric) > 1
    values, spacing = own_rows(samples, is_timed) if is_shared else (samples, 1.0)
    if len(values) < len(samples):
        notes += (f"Most rows have no {what} sample, so --rate was taken as that of the samples.",)
    rows = rows_a_sample(values)
    values, rows = without_stairs(values, rows) if rows > 1 else values, rows * spacing
    pulse, stamps = table_signal(table, columns.time, columns.value, values, options, filled_s)
    if rows > 1:
        new_hz = pulse.rate_hz / rows
        held = f"gives a new value only {new_hz:.0f} times a second"
        if new_hz < _SLOWEST_SHARE * (LOWEST_ECG_RATE_HZ if what == "ECG" else LOWEST_RATE_HZ):
            raise InputError(
                f"{table.name}: the sensor {held}, too few to time beats. Raise its rate"
            )
        notes += (f"The sensor {held}, which limits HRV; the rows between were interpolated.",)
    words = f"{PULSE_WORDS} at {pulse.rate_hz:.4g} Hz"
    source = describe(table, "ppg", words, samples, *notes, *stamps.notes, zero_s=stamps.origin_s)
    return Waveform(pulse, None, source)


def with_motion(
    waveform: Waveform, open_imu: Callable[[], Table], options: ReadOptions, clock: str = ""
) -> Waveform:
    """`clock` starts the name of the time column to use, where there are several."""
    zero_s = waveform.source.zero_s
    try:
        motion, note = _read_imu(open_imu(), waveform.pulse, zero_s, options, clock)
    except InputError as error:
        raise InputError(f"{error}. To go on without this file, add --no-imu") from error
    return replace(waveform, motion=motion, source=waveform.source.noted(note))


def acceleration_unit(name: str, motion: Signal) -> tuple[str, float]:
    """The unit in which gravity has its known size, and the m/s² in one of it."""
    sizes = [np.linalg.norm(rows, axis=1) for rows in spool.stretches(motion.values)]
    size = heuristics.median(np.concatenate(sizes))
    if np.isnan(size):
        raise InputError(f"{name}: no row has a value for all of x, y and z")
    for unit, scale in _ACCELERATION_UNITS.items():
        size_g = size * scale / STANDARD_GRAVITY_MS2
        if _USUAL_ACCELERATION_G[0] <= size_g <= _USUAL_ACCELERATION_G[1]:
            return unit, scale
    raise InputError(
        f"{name}: the acceleration's usual size is {size:.3g}, but with gravity it is about "
        f"9.8 m/s², 1 g or 1000 mg"
    )


def _read_imu(
    table: Table, pulse: Signal, origin_s: float, options: ReadOptions, clock: str
) -> tuple[Signal, str]:
    found = [find_column(table, role) for role in ("time", "x", "y", "z")]
    columns = [column for column in found if column is not None] or list(table.numeric)
    if len(columns) != len(found) or not table.numeric:
        raise InputError(f"{table.name}: expected rows of time_s,ax,ay,az")
    time, *axes = columns
    time = next((i for i, name in enumerate(table.names) if clock and name.startswith(clock)), time)
    values = table.numbers_beside(time, *axes)
    stamps = read_stamps(table, time, options.time_unit)
    motion = stamped_signal(table, time, stamps, values, ReadOptions())
    unit, scale = acceleration_unit(table.name, motion)
    time_s = spool.mapped(lambda own_s: own_s + (stamps.origin_s - origin_s), motion.time_s)

    first_s, last_s = max(time_s[0], pulse.time_s[0]), min(time_s[-1], pulse.time_s[-1])
    if last_s <= first_s:
        raise InputError(
            f"{table.name}: its times, {time_s[0]:.1f} to {time_s[-1]:.1f} s, lie outside the "
            f"pulse's, {pulse.time_s[0]:.1f} to {pulse.time_s[-1]:.1f} s"
        )
    share = (last_s - first_s) / (pulse.time_s[-1] - pulse.time_s[0])
    note = (
        f"Motion from {printable(table.path.name)}, in {unit}, spans {share:.0%} of the recording."
    )
    return Signal(
        time_s, spool.mapped(lambda rows: rows * scale, motion.values), motion.rate_hz
    ), note
