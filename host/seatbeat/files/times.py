"""A column of time stamps, in seconds."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seatbeat.data import spool
from seatbeat.data.beats import FloatArray
from seatbeat.data.waveform import LOWEST_RATE_HZ, first_true
from seatbeat.files.headers import time_unit_of
from seatbeat.files.table import Table

# Minutes and hours are never guessed: beats in minutes step like pulse samples in seconds.
GUESSED_UNITS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
PER_SECOND = {**GUESSED_UNITS, "min": 1 / 60, "h": 1 / 3600}
_DAY_S = 86_400.0
# Analysis makes a window every 30 s, beats or none, so one absurd stamp must not set the span.
LONGEST_SPAN_S = 31 * _DAY_S
_CLOCK_S = 1000 * 3600  # a stamp below this has no date
_LATEST_S = 1e11  # Unix time in the year 5000; a float still resolves 0.1 ms there
MIN_PACKETS = 3  # fewer show no pattern
TOO_LONG = "makes the recording longer than 31 days; correct it, or split the file"


@dataclass(frozen=True, eq=False)
class Stamps:
    """Time stamps as stored. Clock times and dates count in seconds from `origin_s`, the first."""

    values: FloatArray
    unit: str | None  # None when neither the user nor the file says
    origin_s: float = 0.0
    notes: tuple[str, ...] = ()

    def seconds(self, unit: str) -> FloatArray:
        if unit == "s":
            return self.values
        return spool.mapped(lambda values: values / PER_SECOND[unit], self.values)


def read_stamps(table: Table, column: int, stated_unit: str | None) -> Stamps:
    values = table.column(column)
    row = next((first for first, _ in spool.runs_where(np.isfinite, values)), None)
    first = "" if row is None else table.cell(row, column)[1]
    if row is None or ":" not in first:
        return Stamps(values, stated_unit or time_unit_of(table.names[column]))
    origin_s = float(values[row])
    (elapsed_s,) = spool.gather(_elapsed(values, origin_s, is_clock=origin_s < _CLOCK_S))
    return Stamps(elapsed_s, "s", origin_s, (f"Times are in seconds from {first}.",))


def unix_unit(stamp: float) -> str | None:
    """The unit in which a stamp lies in the years 2001 to 2286."""
    return next(
        (unit for unit, scale in GUESSED_UNITS.items() if 1 <= stamp / scale / 1e9 < 10), None
    )


def sample_unit(stamps: FloatArray) -> str | None:
    """The unit of a waveform's stamps, where only one gives a usual rate.

    Steps of 0.1 to 1 may be ms, a count of samples or a slow series' seconds; and so on upwards.
    """
    step = round(mean_step(stamps), 4)
    fitting = (unit for unit, scale in GUESSED_UNITS.items() if step / scale <= 1 / LOWEST_RATE_HZ)
    unit = next(fitting, None)
    is_clear = unit == "s" or (unit and step / GUESSED_UNITS[unit] > 1e-3)
    # A board's micros() reaches the size of Unix seconds, and steps by thousands.
    dated = unix_unit(next(iter(stamps[:1000][np.isfinite(stamps[:1000])]), 0.0))
    is_dated = dated and step != 1 and (dated != "s" or step <= 1000)
    return dated if is_dated else unit if is_clear else None


def wrap_of(values: FloatArray) -> float:
    """The value at which a counter or a board's clock starts again; 0 if it never does."""
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    back = steps[steps < 0]
    if not back.size or not np.any(steps > 0) or values.min() < 0:
        return 0.0
    usual = np.median(steps[steps > 0])
    wraps = [2.0 ** np.ceil(np.log2(values.max() + 1))] + [np.ptp(values) + 1] * int(
        usual == 1 < back.size
    )
    fits = (
        w for w in wraps if np.mean(np.abs(back + w - usual) <= usual / 2) > 0.8 and w > 3 * usual
    )
    return float(next(fits, 0.0))


def stamped_rows(stamped: spool.Array, rows: spool.Array) -> spool.Array:
    """For each of `rows`, the one among `stamped` that has its packet's stamp.

    That is the packet's first row if the table's first row has a stamp, else its last.
    """
    at = np.searchsorted(stamped, rows) if stamped[0] else np.searchsorted(stamped, rows + 1) - 1
    return np.take(stamped, at, mode="clip")


def usual_steps(values: FloatArray) -> FloatArray:
    """The steps between values that are present; of a long column, enough of them for a median."""
    return np.concatenate([np.diff(part[np.isfinite(part)]) for part in spool.stretches(values)])


def mean_step(values: FloatArray) -> float:
    """The usual step from row to row, through holes and repeated stamps; NaN if there is none."""
    steps = usual_steps(values)
    forward = steps[steps > 0]
    return float(np.median(forward) * np.mean(steps != 0)) if forward.size else np.nan


def check_order(table: Table, column: int, time_s: FloatArray, min_step_s: float) -> None:
    """Refuse a step that is not above `min_step_s`, and a span that no recording has."""
    rows = np.empty(0, np.intp)
    first_row, span_s, longest = None, 0.0, (0.0, 0)
    for piece in spool.pieces(len(time_s)):
        rows = np.r_[rows[-1:], piece.start + np.flatnonzero(np.isfinite(time_s[piece]))]
        steps_s = np.diff(time_s[rows])
        if (step := first_true(steps_s <= min_step_s)) is not None:
            line, earlier = table.cell(int(rows[step]), column)
            cause = f"is not later than {earlier!r} on line {line}; rows must be in time order"
            raise table.error(rows[step + 1], column, cause)
        if steps_s.size:
            first_row = rows[0] if first_row is None else first_row
            step = int(steps_s.argmax())
            at_fault = first_row if rows[step] == first_row else rows[step + 1]
            span_s, longest = span_s + steps_s.sum(), max(longest, (steps_s[step], at_fault))
    if span_s > LONGEST_SPAN_S:
        raise table.error(longest[1], column, TOO_LONG)
    if (too_large := rows[np.abs(time_s[rows]) > _LATEST_S]).size:
        raise table.error(too_large[0], column, "is too large to be a time; check --time-unit")


def _elapsed(stamps_s: FloatArray, origin_s: float, is_clock: bool) -> Iterator[tuple[FloatArray]]:
    """A clock without a date starts again at midnight."""
    last_s, days = 0.0, 0
    for piece in spool.pieces(len(stamps_s)):
        elapsed_s = stamps_s[piece] - origin_s
        present = np.flatnonzero(np.isfinite(elapsed_s))
        if is_clock and present.size:
            midnights = days + np.cumsum(np.diff(elapsed_s[present], prepend=last_s) < -_DAY_S / 2)
            last_s, days = elapsed_s[present[-1]], midnights[-1]
            elapsed_s[present] += _DAY_S * midnights
        yield (elapsed_s.round(6),)
