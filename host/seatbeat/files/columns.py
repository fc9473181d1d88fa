"""Choosing a table's columns of times and values, and recognising what they hold."""

import re
from dataclasses import dataclass, replace

import numpy as np

from seatbeat.data import spool
from seatbeat.data.beats import FloatArray
from seatbeat.data.display import shown
from seatbeat.data.errors import InputError
from seatbeat.data.options import Format, ReadOptions
from seatbeat.data.waveform import LOWEST_RATE_HZ, LOWEST_SEAT_RATE_HZ, STANDARD_GRAVITY_MS2
from seatbeat.files import heuristics
from seatbeat.files.arrival import STAMP_TOLERANCE_S, successive_unit
from seatbeat.files.ecg import best_lead
from seatbeat.files.find import is_named_ecg
from seatbeat.files.headers import Role, is_generic, place_named, role_of, time_unit_of, unit_of
from seatbeat.files.stated import SAMPLE_INDEX
from seatbeat.files.table import Table
from seatbeat.files.times import PER_SECOND, mean_step, read_stamps, sample_unit, unix_unit, wrap_of

# Intervals say most about the beats, then the pulse. An ECG beside others needs --format ecg.
_VALUE_ROLES: tuple[Role, ...] = ("interval", "ppg", "heart_rate", "ecg")
_ROLE_OF_FORMAT: dict[Format, Role] = {
    "intervals": "interval",
    "timed-intervals": "interval",
    "beat-times": "time",
    "ppg": "ppg",
    "ecg": "ecg",
    "heart-rate": "heart_rate",
}
_LISTED_COLUMNS = 8
_PROSE_WORDS = 4  # cells to a number; a sentence with a 2 in it is no interval of 2 s
# Between gaps, times of beats step by their intervals, to within the rounding of either.
_STEP_MISFIT = 0.02
_FITTING_SHARE = 0.1

_MIN_SAMPLES = 100  # a shorter waveform gives no interval anyway
_MANY_ROWS = 400
_HELD_SHARE = 0.2  # of rows that bring a new value
_MIN_LEVELS = 16  # a switch, a trigger or a dead channel has fewer
_SAME_WAVE = 0.7  # the correlation of two colours' slopes
# Least wanted first. A filter of unknown kind may shift a pulse, and red light gives the weakest.
_DRAWBACKS = (r"filt|[lhb]pf", r"(?<!infra)red(?<!filtered)", r"green")
# The axes as phyphox and Physics Toolbox name them. Sensor Logger's x is any sensor's.
_PHONE_AXIS = re.compile(r"(Linear )?Acceleration x \(m/s\^2\)|gFx|accelerometerAccelerationX.*")
_CARRIED_G = 0.03  # a phone that swings more may be carried, and steps would pass for beats
_HANDLED_SHARE = 0.1  # of the time, to put it down and to pick it up
_SPAN_ROWS = 250  # a step or more, at a phone's 50 to 500 Hz
_OTHER_SENSOR = re.compile(r"gyr|magn|orient|gravity|compass|imu", re.IGNORECASE)


class UndecidedError(InputError):
    """Several columns could hold the values."""


@dataclass(frozen=True)
class Columns:
    """Positions in a table. In a list of beat times, `value` is the times and `time` is None."""

    value: int
    time: int | None
    notes: tuple[str, ...] = ()


def choose_columns(table: Table, options: ReadOptions) -> Columns:
    value = named_by_user(table, options.column) if options.column else _value(table, options)
    columns = Columns(value, _time(table, value, options))
    rivals = [i for i in table.numeric if i != columns.time and role_of(table.names[i]) != "time"]
    role = role_of(table.names[value])
    if options.column or len(rivals) < 2 or role not in ("ppg", None):
        return columns
    if role and len(find_columns(table, role)) < 2:
        return columns
    return replace(columns, notes=(f"Read column {table.label(value)}; --column chooses another.",))


def _time(table: Table, value: int, options: ReadOptions) -> int | None:
    time = find_column(table, "time")
    if time is None and role_of(table.names[value]) == "interval":
        time = next((other for other in table.numeric if _times_beats(table, other, value)), None)
    if time is None:
        first = next((column for column in table.numeric if column != value), value)
        if first < value and _is_clock(table, first):
            time = None if _is_counter(table, first) and not options.rate_hz else first
    return None if time == value else time


def _is_clock(table: Table, column: int) -> bool:
    return heuristics.mostly_rises(table.column(column)) or _is_counter(table, column)


def _is_counter(table: Table, column: int) -> bool:
    """A count of samples that starts again, such as 0 to 15, is no time without a rate."""
    values = table.column(column)
    return heuristics.median(np.diff(values)) == 1 and wrap_of(values) > 0


def takes_stated_rate(table: Table, columns: Columns, options: ReadOptions) -> bool:
    """Above intervals, or the times of beats, a rate is that of the signal they came from."""
    if not table.stated_rate_hz or (
        columns.time is not None and not counts_rows(table, columns.time)
    ):
        return False
    name, values = table.names[columns.value], table.column(columns.value)
    if options.format in ("ppg", "ecg") or name == SAMPLE_INDEX:
        return True
    if (
        options.format
        or role_of(name) in ("time", "interval")
        or heuristics.looks_cumulative(values)
    ):
        return False
    if role_of(name):
        return role_of(name) in ("ppg", "ecg") or heuristics.looks_like_waveform(values)
    unit = heuristics.interval_unit(heuristics.median(values), heuristics.INTERVAL_UNITS)
    return not unit or bool(heuristics.why_samples(values, False))


def _rate_hz(table: Table, time: int | None, options: ReadOptions) -> float | None:
    """Roughly, if the rows are samples."""
    if time is None or counts_rows(table, time) or _is_counter(table, time):
        return options.rate_hz or table.stated_rate_hz
    stamps = read_stamps(table, time, options.time_unit)
    unit = stamps.unit or sample_unit(stamps.values)
    return PER_SECOND[unit] / mean_step(stamps.values) if unit else None


def further_flags(table: Table, columns: Columns, options: ReadOptions) -> str:
    """What samples would need besides, so that one refusal can name it all."""
    if len(table.column(columns.value)) < _MANY_ROWS or _rate_hz(table, columns.time, options):
        return ""
    is_untimed = columns.time is None or mean_step(table.column(columns.time)) == 1
    return " --rate HZ" if is_untimed else " --time-unit UNIT"


def axis_columns(table: Table) -> list[int]:
    axes = [find_column(table, axis) for axis in ("x", "y", "z")]
    return [] if None in axes else sorted(axis for axis in axes if axis is not None)


def find_column(table: Table, role: Role) -> int | None:
    return next(iter(find_columns(table, role)), None)


def find_columns(table: Table, role: Role) -> list[int]:
    return [i for i, name in enumerate(table.names) if role_of(name) == role]


def counts_rows(table: Table, column: int) -> bool:
    """Whether a column is a row index, perhaps with some rows dropped, and not a time."""
    name = table.names[column]
    if role_of(name) == "time" or time_unit_of(name):
        return False
    steps = np.diff(table.column(column))
    rises = np.all((steps >= 1) & (steps == steps.round()))
    return bool(rises and steps.sum() <= 2 * steps.size)


def check_one_person(table: Table) -> None:
    """A study's long table would pass for one recording, with its people's spread as HRV."""
    for column in find_columns(table, "person"):
        cells = table.texts(column)
        first = next(filter(None, cells), "")
        for row in (row for row, cell in enumerate(cells) if cell not in ("", first)):
            cause = (
                f"is another person than {shown(first)}. Give each their own file, and use "
                f"seatbeat batch"
            )
            raise table.error(row, column, cause)


def named_by_user(table: Table, wanted: str) -> int:
    if (place := place_named(wanted, table.names)) is not None:
        return place
    raise InputError(f"{table.name}: no column {wanted!r}; the columns are {_listed(table)}")


def _times_beats(table: Table, column: int, intervals: int) -> bool:
    """Whether a column is a clock, or steps by the intervals, whatever its name and place."""
    if (
        column == intervals
        or not heuristics.mostly_rises(table.column(column))
        or counts_rows(table, column)
    ):
        return False
    if ":" in table.cell(0, column)[1]:
        return True
    steps, values = np.diff(table.column(column)), table.column(intervals)
    return any(
        np.sum(np.abs(steps * scale - own) < _STEP_MISFIT * own) > _FITTING_SHARE * steps.size
        for scale in (1e-3, 1, 1e3)
        for own in (values[1:], values[:-1])
    )


def _value(table: Table, options: ReadOptions) -> int:
    roles = (_ROLE_OF_FORMAT[options.format],) if options.format else _VALUE_ROLES
    for role in roles:
        matches = find_columns(table, role)
        found = [i for i in matches if i in table.numeric]
        if found and role == "ecg":
            return found[best_lead([table.names[i] for i in found])]
        if found and role == "ppg" and _is_beside_readings(table, found[0], options):
            continue
        if found and (pulses := found if role == "ppg" else _wave_beside(table, found[0], options)):
            return _best_pulse(table, pulses)
        if len(found) > 1:
            raise _undecided(table, "more than one column could hold the values")
        if matches:
            return (found or matches)[0]
    _refuse_other_sensors(table, options)
    if not any(table.names) and len(table.names) > _PROSE_WORDS * len(table.numeric) > 0:
        raise _undecided(table, "this is more words than numbers, and has no header")

    time = find_column(table, "time")
    others = [column for column in table.numeric if role_of(table.names[column]) != "time"]
    if time is None and len(others) > 1 and _is_clock(table, others[0]):
        time = others.pop(0)
    if len(others) < 2:
        return others[0] if others else time or 0
    if waves := _unnamed_waves(table, others):
        return waves[0]
    more = further_flags(table, Columns(others[-1], _time(table, others[-1], options)), options)
    cause = "no column is named as intervals, a pulse waveform or heart rate"
    raise _undecided(table, cause, more and f", and for samples add{more}")


def _is_live(values: FloatArray) -> bool:
    return len(np.unique(values)) >= _MIN_LEVELS and not heuristics.mostly_rises(values)


def _best_pulse(table: Table, columns: list[int]) -> int:
    def drawbacks(column: int) -> list[bool]:
        named = (bool(re.search(word, table.names[column].lower())) for word in _DRAWBACKS)
        return [not _is_live(table.column(column)), *named]

    return min(columns, key=drawbacks) if len(columns) > 1 else columns[0]


def _unnamed_waves(table: Table, columns: list[int]) -> list[int]:
    """Among columns whose names say nothing, those that show one wave; the largest first."""
    unnamed = (i for i in columns if not table.names[i] or is_generic(table.names[i]))
    live = (i for i in unnamed if _is_live(table.column(i)) and not _is_held(table.column(i)))
    waves = [i for i in live if heuristics.looks_like_waveform(table.column(i))]
    if len(waves) < 2:
        return waves
    slopes = np.nan_to_num([table.column(i)[4:] - table.column(i)[:-4] for i in waves])
    with np.errstate(all="ignore"):
        is_one = np.abs(np.corrcoef(np.sign(slopes))).min() > _SAME_WAVE
    return [waves[i] for i in np.argsort(-np.abs(slopes).mean(axis=1))] if is_one else []


def _is_held(values: FloatArray) -> bool:
    changes = np.count_nonzero(np.diff(heuristics.present(values)))
    return len(values) >= _MIN_SAMPLES and bool(changes < _HELD_SHARE * len(values))


def _is_beside_readings(table: Table, column: int, options: ReadOptions) -> bool:
    """Whether the light is logged only with each reading of the rate, too seldom for a pulse."""
    if options.format or options.rate_hz or find_column(table, "heart_rate") is None:
        return False
    time = _time(table, column, options)
    rate_hz = _rate_hz(table, time, options) or 0
    is_fast = rate_hz >= LOWEST_RATE_HZ and (time is None or mean_step(table.column(time)) < 1000)
    return not is_fast and not heuristics.looks_like_waveform(table.column(column))


def _wave_beside(table: Table, column: int, options: ReadOptions) -> list[int]:
    """A sketch repeats its last rate and interval beside each sample, and the samples say more."""
    if len(table.numeric) < 2 or options.format or not _is_held(table.column(column)):
        return []
    is_whole = (
        role_of(table.names[column]) == "interval" and not np.isnan(table.column(column)).any()
    )
    if is_whole and not _rate_hz(table, _time(table, column, options), options):
        return []
    pulses = [i for i in find_columns(table, "ppg") if i in table.numeric]
    return pulses or _unnamed_waves(table, [i for i in table.numeric if i != column])[:1]


def _refuse_other_sensors(table: Table, options: ReadOptions) -> None:
    if find_column(table, "seat") is not None:
        raise InputError(f"{table.name}: this is a seat recording; add --format seat")
    if axes := axis_columns(table):
        more = further_flags(table, Columns(axes[0], _time(table, axes[0], options)), options)
        raise InputError(
            f"{table.name}: this is acceleration, with no pulse. Name REC.ppg.csv instead: "
            f"REC.imu.csv is read when it lies beside it. If the sensor lay still on a seat or a "
            f"chest, name it REC.seat.csv, or add --format seat{more}"
        )


def live_columns(table: Table) -> list[int]:
    """Those that could be a signal, and no counter or switch."""
    return [i for i in table.numeric if _is_live(table.column(i)) and not _is_counter(table, i)]


def _undecided(table: Table, cause: str, more: str = "") -> UndecidedError:
    advice = f"Choose one with --column NAME{more}"
    if not any(table.names):
        advice = (
            f"If they are separate series, choose one with --column N{more}. If they are one list "
            "wrapped over lines, put one value on each line, or add --comma list where commas part "
            "them"
        )
    return UndecidedError(f"{table.name}: {cause}; the columns are {_listed(table)}. {advice}")


def _listed(table: Table) -> str:
    labels = [table.label(column) for column in range(min(len(table.names), _LISTED_COLUMNS))]
    return ", ".join(labels) + (", ..." if len(table.names) > _LISTED_COLUMNS else "")


def recognise(table: Table, columns: Columns, options: ReadOptions) -> Format | None:
    """None for a fast signal of an unknown name, which only its shape can tell."""
    name = table.names[columns.value]
    role = role_of(name)
    if role == "time":
        return "beat-times"
    if role == "ppg":
        return "ppg"
    values = table.column(columns.value)
    if role == "heart_rate":
        return "ppg" if _is_misnamed_waveform(table, columns, options) else "heart-rate"
    if role != "interval" and options.rate_hz and not heuristics.looks_cumulative(values):
        return "ecg" if _is_named_ecg(table, columns) else "ppg"
    if columns.time is not None and not counts_rows(table, columns.time):
        return "timed-intervals" if role == "interval" else _beside_times(table, columns, options)
    if heuristics.looks_cumulative(values):
        return "beat-times"
    if options.rate_hz and values.size:
        cause = (
            "is named as an interval, and intervals have no sample rate. Leave out --rate if each "
            "is one beat's, in s or ms; a tachogram resampled at a fixed rate gives no true HRV"
        )
        raise table.error(0, columns.value, cause)
    if role != "interval" and (
        why := heuristics.why_samples(values, _is_named_ecg(table, columns))
    ):
        raise table.error(
            0,
            columns.value,
            f"starts what {why}, with no time column. Give a waveform's sample rate with "
            "--rate HZ. Add --format intervals only if each value is one beat's interval: a "
            "tachogram resampled at a fixed rate looks like this too, and gives no true HRV",
        )
    return "intervals"


def _is_named_ecg(table: Table, columns: Columns) -> bool:
    return role_of(table.names[columns.value]) == "ecg" or is_named_ecg(table.path)


def _beside_times(table: Table, columns: Columns, options: ReadOptions) -> Format | None:
    slow = columns.time is not None and _is_slow(table, columns.time, options)
    typical = heuristics.median(table.column(columns.value))
    unit = heuristics.interval_unit(typical, heuristics.INTERVAL_UNITS)
    slow = slow and not _are_microseconds(table, columns, options)
    if unit and (slow or _are_sparse_intervals(table, columns, PER_SECOND[unit])):
        return "timed-intervals"
    if _is_named_ecg(table, columns) and (not slow or np.isnan(typical)):
        return "ecg"
    if not slow:
        name = table.names[columns.value]
        is_wave = is_generic(name) and heuristics.looks_like_waveform(table.column(columns.value))
        return "ppg" if options.column or not name or is_wave else None
    advice = "If it is heart rate in bpm, add --format heart-rate"
    if columns.time is not None and not heuristics.is_evenly_spaced(table.column(columns.time)):
        advice += "; if each row is one beat, --format beat-times reads only the times"
    if more := further_flags(table, columns, options):
        advice += f"; if these are samples of a pulse, add --format ppg{more}"
    raise unknown_column(table, columns, advice)


def _are_microseconds(table: Table, columns: Columns, options: ReadOptions) -> bool:
    """Steps of 2000 could be the ms between slow beats, but not beside a long waveform."""
    values = table.column(columns.value)
    if len(values) < _MANY_ROWS or (_rate_hz(table, columns.time, options) or 0) < LOWEST_RATE_HZ:
        return False
    return not heuristics.looks_like_heart_rate(values) and heuristics.looks_like_waveform(values)


def unknown_column(table: Table, columns: Columns, advice: str) -> InputError:
    return InputError(
        f"{table.name}: cannot tell what column {table.label(columns.value)} holds. {advice}"
    )


def _are_sparse_intervals(table: Table, columns: Columns, per_second: float) -> bool:
    """Intervals with long gaps step like samples in ms, but unevenly, and never by less."""
    if columns.time is None:
        return False
    stamps, interval_s = table.column(columns.time), table.column(columns.value) / per_second
    unit = successive_unit(stamps, 1000 * interval_s)
    excess_s = heuristics.present(np.diff(stamps) / PER_SECOND[unit or "s"] - interval_s[1:])
    if not excess_s.size or excess_s.min() < -STAMP_TOLERANCE_S:
        return False
    is_even = heuristics.is_evenly_spaced(stamps)
    return not is_even and (unit is not None or excess_s.size < _MIN_SAMPLES)


def _is_misnamed_waveform(table: Table, columns: Columns, options: ReadOptions) -> bool:
    """Pulse sensors are sold as heart rate sensors, and their column is often named so."""
    values = table.column(columns.value)
    if unit_of(table.names[columns.value]) == "bpm" or not heuristics.present(values).any():
        return False
    if not heuristics.looks_like_heart_rate(values):
        return True
    fast = False
    if columns.time is not None:
        stamps = read_stamps(table, columns.time, options.time_unit)
        fast = mean_step(stamps.seconds(stamps.unit or "s")) < 1 / LOWEST_RATE_HZ
    return (fast or options.rate_hz is not None) and heuristics.looks_like_waveform(values)


def _is_slow(table: Table, column: int, options: ReadOptions) -> bool:
    """Whether rows could come once a beat, rather than many times a beat."""
    unit = read_stamps(table, column, options.time_unit).unit
    units = {unit: PER_SECOND[unit]} if unit else heuristics.INTERVAL_UNITS
    step = mean_step(table.column(column))
    if (stamped := np.isfinite(table.column(column)).mean() if step > 0 else 1) < _HELD_SHARE:
        step *= stamped  # a packet of samples has one stamp
    return bool(np.isnan(step)) or heuristics.interval_unit(step, units) is not None


def holds_seat(table: Table, options: ReadOptions) -> bool:
    """Whether the columns' names, and the user's choice among them, make this a seat's."""
    if options.column:
        names = options.column.split(",")
        return all(role_of(name) == "seat" for name in names)
    roles = set(map(role_of, table.names))
    if roles & {"interval", "ppg"}:
        return False
    if (
        any(re.fullmatch(r"[bs]cg", name.lower()) for name in table.names)
        and len(roles - {"time"}) == 1
    ):
        return True
    return "seat" in roles or (not roles & {"heart_rate", "ecg"} and _is_from_phone(table, options))


def _is_from_phone(table: Table, options: ReadOptions) -> bool:
    time = find_column(table, "time")
    if time is None or not axis_columns(table) or _OTHER_SENSOR.search(table.path.name):
        return False
    opening = table.opening()
    size = np.linalg.norm([heuristics.median(opening.column(axis)) for axis in axis_columns(table)])
    gravity = 1 if abs(size - 1) < 0.1 else STANDARD_GRAVITY_MS2
    is_named = "seconds_elapsed" in table.names or any(map(_PHONE_AXIS.fullmatch, table.names))
    if not is_named and unix_unit(heuristics.median(opening.column(time))) != "ns":
        # Gravity shows that the axes are acceleration. Beside other columns they are an extra.
        is_bare = set(table.numeric) <= {time, *axis_columns(table)}
        fits = is_bare and abs(size / gravity - 1) < 0.1 and len(opening.column(time)) >= _MANY_ROWS
        if not fits or (_rate_hz(opening, time, options) or 0) < LOWEST_SEAT_RATE_HZ:
            return False
    axes = np.concatenate([*spool.stretches(table.numbers(*axis_columns(table)))])
    spans = np.array_split(axes, len(axes) // _SPAN_ROWS or 1)
    swings = [max(heuristics.median(abs(a - heuristics.median(a))) for a in one.T) for one in spans]
    return bool(np.mean(np.greater(swings, _CARRIED_G * gravity)) < _HANDLED_SHARE)
