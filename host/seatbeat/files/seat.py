"""A seat recording: its sensors' columns, and notes on dead, silent and missing channels."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seatbeat.data import spool
from seatbeat.data.beats import FloatArray, Source
from seatbeat.data.display import printable
from seatbeat.data.errors import InputError
from seatbeat.data.options import ReadOptions
from seatbeat.data.waveform import LOWEST_SEAT_RATE_HZ, SeatWaveform, Signal, span_ranges
from seatbeat.files.columns import (
    axis_columns,
    counts_rows,
    find_column,
    find_columns,
    named_by_user,
)
from seatbeat.files.headers import role_of, words_of
from seatbeat.files.heuristics import mostly_rises
from seatbeat.files.signals import rows_in, table_signal
from seatbeat.files.table import Table
from seatbeat_core.seat.blocks import MAX_SENSORS

_LISTED = 8
_MG_PER_UNIT = {"mg": 1.0, "g": 1000.0}

# A heart beat's vibration reaches 40 Hz, which needs some room below half the rate.
_FULL_RATE_HZ = 100
_SLOW_CLOCK = 0.97  # a phone's nominal 100 Hz may be 99.4
# A tenth of a heart sound: a line across such a hole cannot make a beat or hide one.
BRIDGED_S = 0.010
# A channel that is silent for this long has dropped out, and the others go on without it.
_DROPOUT_S = 1.0
# A live sensor's own noise changes its reading many times in this long.
_STUCK_S = 2.0


def read_seat(table: Table, options: ReadOptions) -> SeatWaveform:
    time, references = _time_column(table), find_columns(table, "reference")
    reference = next((column for column in references if column in table.numeric), None)
    reference = find_column(table, "reference") if reference is None else reference
    axes = find_columns(table, "reference_axis")
    clocks = [time, *find_columns(table, "time")]
    chosen = _sensor_columns(table, options, besides=(*clocks, *references, *axes))
    if time is None or counts_rows(table.opening(), time):
        options = replace(options, rate_hz=options.rate_hz or table.stated_rate_hz)
    by_number = dict(sorted(zip(_sensor_numbers(table, chosen), chosen, strict=True)))
    sensors = list(by_number.values())
    columns = [*sensors, *axes] if reference is None else [*sensors, *axes, reference]
    values = table.numbers(*columns) if time is None else table.numbers_beside(time, *columns)
    count, mean = count_and_mean(table.name, values[:, : len(sensors)])
    grid, stamps = table_signal(table, time, columns[0], values, options, BRIDGED_S)
    unused = [table.label(column) for column in table.numeric if column not in clocks + columns]
    notes = table.notes + stamps.notes
    if chosen == axis_columns(table):
        notes += (
            "The axes were read as a seat's sensors. If it was carried, steps pass for beats.",
        )
    elif unused and not options.column:
        notes += (
            f"Not used: column {', '.join(unused[:_LISTED])}{', ...' * (len(unused) > _LISTED)}. "
            f"A sensor is named s1, s2 and so on, and the one noise sensor ref, or "
            f"ref_x, ref_y and ref_z.",
        )
    name = printable(table.path.name)
    source = Source(name, "seat", "", count, mean, notes=notes, zero_s=stamps.origin_s)
    labels = [printable(table.names[column][:40]) or f"column {column + 1}" for column in columns]
    waveform = seat_waveform(table.name, grid, list(by_number), source, labels)
    return replace(waveform, mg_per_unit=_stated_scale([table.names[c] for c in columns]))


def _stated_scale(names: Sequence[str]) -> float | None:
    """From names such as s1_mg, if all of them have the same unit."""
    units = {re.sub(r".*\d", "", ["", *words_of(name)][-1]) for name in names}
    return _MG_PER_UNIT.get(units.pop()) if len(units) == 1 else None


def count_and_mean(name: str, sensor_values: FloatArray) -> tuple[int, float]:
    present = (np.isfinite(sensor_values[piece]) for piece in spool.pieces(len(sensor_values)))
    count, mean = spool.count_and_mean(sensor_values)
    if mean is None or np.sum([flags.sum(axis=0) for flags in present], axis=0).max() < 2:
        raise InputError(f"{name}: fewer than two seat samples")
    return count, mean


def seat_waveform(
    name: str, grid: Signal, numbers: Sequence[int], source: Source, labels: Sequence[str] = ()
) -> SeatWaveform:
    """`grid` has a column for each of the sensors' `numbers`, then any of the noise sensor's."""
    if grid.rate_hz < _SLOW_CLOCK * LOWEST_SEAT_RATE_HZ:
        raise InputError(
            f"{name}: a seat recording needs {LOWEST_SEAT_RATE_HZ} samples a second or more, and "
            f"this has {grid.rate_hz:.4g}. The heart shakes a seat at up to 40 Hz"
        )
    axes = grid.values.shape[1] - len(numbers)
    noise_labels = ["ref"] if axes == 1 else [f"ref_{axis}" for axis in "xyz"[:axes]]
    labels = labels or [*(f"s{number}" for number in numbers), *noise_labels]
    kept, notes = live_channels(grid.values, len(numbers), labels)
    live_numbers = tuple(numbers[channel] for channel in kept if channel < len(numbers))
    if len(live_numbers) > MAX_SENSORS:
        raise InputError(
            f"{name}: {len(live_numbers)} seat sensors, and the node takes {MAX_SENSORS} at most. "
            f"Choose among a file's with --column s1,s2,s3"
        )
    if len(kept) < len(labels):
        grid = replace(grid, values=spool.mapped(lambda rows: rows[:, kept], grid.values))
    notes += repair(grid, [labels[channel] for channel in kept])
    if grid.rate_hz < _SLOW_CLOCK * _FULL_RATE_HZ:
        notes.append(
            f"Under {_FULL_RATE_HZ} Hz, part of the heart's vibration is lost: expect fewer "
            f"intervals, with up to twice the error. Record faster if you can."
        )
    has_reference = len(kept) > len(live_numbers)
    words = (
        f"seat recording at {grid.rate_hz:.5g} Hz: {len(live_numbers)} "
        f"sensor{'s' * (len(live_numbers) > 1)}{' and a noise sensor' * has_reference}"
    )
    source = replace(source, format=words).noted(*notes)
    return SeatWaveform(grid, live_numbers, has_reference, source)


def _time_column(table: Table) -> int | None:
    named = find_column(table, "time")
    if named is not None or len(table.numeric) < 2:
        return named
    first = table.numeric[0]
    could_be = role_of(table.names[first]) is None and mostly_rises(table.opening().column(first))
    return first if could_be else None


def _sensor_columns(table: Table, options: ReadOptions, besides: Sequence[int | None]) -> list[int]:
    if options.column:
        chosen = sorted({named_by_user(table, name) for name in options.column.split(",")})
    else:
        chosen = find_columns(table, "seat") or axis_columns(table) or list(table.numeric)
    sensors = [column for column in chosen if column not in besides]
    if not sensors:
        raise InputError(f"{table.name}: no column of seat samples; expected time_s,s1,s2,...")
    return sensors


def _sensor_numbers(table: Table, columns: Sequence[int]) -> list[int]:
    """The number in each name, so that results speak of the file's own s1, s2; else the place."""
    names = [table.names[column] for column in columns]
    if any(role_of(name) != "seat" for name in names):
        return list(range(1, len(names) + 1))
    numbers = [int(re.findall(r"\d+", name)[0]) for name in names]
    if 0 in numbers or len(set(numbers)) < len(numbers):
        raise InputError(
            f"{table.name}: the sensors are named {', '.join(map(table.label, columns))}; "
            f"give each its own number, from s1"
        )
    return numbers


def live_channels(
    values: FloatArray, sensors: int, labels: Sequence[str]
) -> tuple[list[int], list[str]]:
    """If no sensor ever changes, one stays, and the detector says that it finds no heart."""
    lows, highs = span_ranges(values, spool.PIECE_ROWS)
    spread = np.fmax.reduce(highs) - np.fmin.reduce(lows)
    live: list[int] = np.flatnonzero(spread > 0).tolist()
    if not live or live[0] >= sensors:
        live.insert(0, int(np.isfinite(spread).argmax()))
    notes = [
        f"{label} never changes: the sensor is dead or not connected."
        if channel in live
        else f"Left out {label}, which is empty or never changes."
        for channel, label in enumerate(labels)
        if not spread[channel] > 0
    ]
    return live, notes


def repair(grid: Signal, labels: Sequence[str]) -> list[str]:
    """In place, bridge the briefest holes and hold a silent channel flat. Other holes stay."""
    notes = _stuck(grid, labels)
    if not any(spool.runs_where(lambda rows: np.isnan(rows).any(axis=1), grid.values)):
        return notes
    bridged = [_bridge(grid, channel) for channel in grid.values.T]
    gaps: dict[int, list[str]] = {}
    for label, channel in zip(labels, grid.values.T, strict=True):
        held_rows, holes = _hold_dropouts(grid, channel)
        if held_rows:
            held_s = held_rows / grid.rate_hz
            notes.append(f"{label} is empty for {held_s:.0f} s, and was flat there.")
        gaps.setdefault(holes, []).append(label)
    limit = f"{1000 * BRIDGED_S:g} ms"
    for holes in sorted(set(bridged) - {0}):
        alike = [label for label, count in zip(labels, bridged, strict=True) if count == holes]
        notes.append(f"Bridged {holes} hole(s) of up to {limit} in {', '.join(alike)}.")
    for holes in sorted(set(gaps) - {0}):
        notes.append(f"Left {holes} hole(s) in {', '.join(gaps[holes])} as gaps.")
    return notes


def _stuck(grid: Signal, labels: Sequence[str]) -> list[str]:
    lows, highs = span_ranges(grid.values, round(_STUCK_S * grid.rate_hz))
    flat = (lows == highs)[:-1]  # the last span may be a single row
    changes = np.fmax.reduce(highs) > np.fmin.reduce(lows)
    return [
        f"{label} does not change for {spans * _STUCK_S:.0f} s: the sensor was dead there."
        for label, spans in zip(labels, flat.sum(axis=0) * changes, strict=True)
        if spans
    ]


def _bridge(grid: Signal, channel: FloatArray) -> int:
    """Draw a line across each brief hole that has a sample on both sides, and count them."""
    max_rows, holes = rows_in(BRIDGED_S, grid.rate_hz), 0
    for near, _ in spool.padded(len(channel), max_rows + 1):
        time_s, values = grid.time_s[near], channel[near]
        present, empty = np.flatnonzero(~np.isnan(values)), np.flatnonzero(np.isnan(values))
        following = np.searchsorted(present, empty)
        inside = (following > 0) & (following < len(present))
        empty, following = empty[inside], following[inside]
        before, after = present[following - 1], present[following]
        brief = np.rint((time_s[after] - time_s[before]) * grid.rate_hz) - 1 <= max_rows
        empty, before, after = empty[brief], before[brief], after[brief]
        line = values[before] + (values[after] - values[before]) * (empty - before) / (
            after - before
        )
        are_counts = (values[before] % 1 == 0) & (values[after] % 1 == 0)
        values[empty] = np.where(are_counts, line.round(), line)
        holes += len(np.unique(before))
    return holes


def _hold_dropouts(grid: Signal, channel: FloatArray) -> tuple[int, int]:
    """An empty cell would cost its whole row. Returns the rows held, and the holes that stay."""
    held_rows = holes = 0
    for first, end in spool.runs_where(np.isnan, channel):
        rows, hole = grid.values[first:end], channel[first:end]
        delivering = sum(_delivers(rows[piece]).sum() for piece in spool.pieces(len(rows)))
        if delivering >= _DROPOUT_S * grid.rate_hz:
            for piece in spool.pieces(len(rows)):
                hole[piece][_delivers(rows[piece])] = channel[first - 1 if first else end]
            held_rows += int(delivering)
        holes += delivering < max(len(rows), _DROPOUT_S * grid.rate_hz)
    return held_rows, int(holes)


def _delivers(rows: FloatArray) -> spool.Array:
    return np.asarray(np.isfinite(rows).any(axis=1))
