"""Labelled time in a recording: the driver's state from words, KSS or eye closure; and stages."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from seatbeat.data.beats import Beats, FloatArray
from seatbeat.data.display import printable
from seatbeat.data.errors import InputError
from seatbeat.data.options import LabelRules
from seatbeat.data.waveform import first_true
from seatbeat.files.cells import parse_cell
from seatbeat.files.recording import is_recording, read_marks
from seatbeat.files.side_tables import Scale, TimedColumns, find_timed_columns, read_times
from seatbeat.files.table import Table, open_table
from seatbeat.hrv.series import IndexArray, ratio

States = NDArray[np.str_]
ALERT, DROWSY, ASLEEP = STATES = ("alert", "drowsy", "asleep")
UNLABELLED = ""

_WORDS = {
    ALERT: r"alert|awake|wake|rested|(sleep )?(stage )?w",
    DROWSY: r"drowsy|sleepy|tired|fatigued?|[ns]1|(sleep )?stage n?1",
    ASLEEP: r"asleep|sleep(ing)?|microsleep|rem|[ns][234]|(sleep )?stage (n?[234]|r)|r",
}
_SHOWN_WORDS = 5
# The Karolinska scale has nine steps; a later version adds a tenth.
_KSS_RANGE = (1, 10)

# Li and Chung 2013, section 3.1: the scale asks about the last 10 min; PERCLOS is per minute.
KSS_REACH_S = 600.0
PERCLOS_S = 60.0
_CLOSED = 0.8  # PERCLOS is the share of time with the lid at least this far over the pupil
_MIN_SEEN = 0.5  # of a minute; with less, the camera had lost the eyes
_MAX_CAMERA_STEP_S = 0.5  # a slower series cannot follow the lid, so it is already PERCLOS

_LABEL_FORMS = "start_s,end_s,label or time_s,kss or time_s,perclos"
_STAGE_FORMS = "start_s,end_s,stage or time_s,stage"
_STAGE_TITLES = r"stage|activity|task|phase|condition|label"
_MAX_STAGES = 200
_USUAL_RULES = LabelRules()
# Spans whose ends were rounded, or written as inclusive, may overlap by this much.
_SLACK_S = 1.0
_CORRECTION_S = 10.0  # a rating this soon after another corrects a slip of the finger


@dataclass(frozen=True, eq=False)
class Values:
    """A column's content, and the state that each row gives a span."""

    scale: Scale
    states: States
    numbers: FloatArray  # ratings, or eye closure from 0 to 1
    span_words: str = "spans with labels"
    notes: tuple[str, ...] = ()


def read_values(table: Table, column: int, scale: Scale, rules: LabelRules) -> Values:
    cells = table.texts(column)
    parsed = [parse_cell(cell.rstrip("% \u00a0")) for cell in cells]
    numbers = np.array([np.nan if value is None else value for value in parsed])
    is_text = [value is None for value in parsed]
    if scale in ("label", "unnamed") and sum(is_text) > np.isfinite(numbers).sum():
        return _from_words(table, [c if parsed[i] is None else "" for i, c in enumerate(cells)])
    if any(is_text):
        raise table.error(is_text.index(True), column, "is not a number")
    known = numbers[np.isfinite(numbers)]
    if not known.size:
        raise InputError(f"{table.name}: there are no labels in column {table.label(column)}")
    if scale == "label":
        if (row := first_true(np.isfinite(numbers) & ~np.isin(numbers, (-1, 0, 1)))) is not None:
            cause = (
                "is not a label. Write alert, drowsy or asleep, or name the column kss or perclos"
            )
            raise table.error(row, column, cause)
        states = np.select([numbers == 1, numbers < 1], [DROWSY, ALERT], UNLABELLED)
        note = "Label 1 was read as drowsy, 0 or -1 as alert."
        return Values("label", states, numbers, notes=(note,))

    in_percent = bool(re.search(r"%|percent|pct", " ".join((table.names[column], *cells)).lower()))
    if scale == "unnamed":
        is_rating = np.isin(known, range(_KSS_RANGE[0], _KSS_RANGE[1] + 1)).all()
        scale = "kss" if is_rating and not in_percent else "unnamed"
    low, high = _KSS_RANGE if scale == "kss" else (0, 100)
    if (row := first_true((numbers < low) | (numbers > high))) is not None:
        wanted = "a KSS rating from 1 to 9" if scale == "kss" else "eye closure from 0 to 100 %"
        raise table.error(row, column, f"is not {wanted}")
    if scale == "kss":
        return Values(scale, kss_states(numbers, rules), numbers, f"spans of {rules.kss_words}")
    shares, note = numbers, "Eye closure was read as a share from 0 to 1."
    if in_percent or known.max() > 1:
        shares, note = numbers / 100, "Eye closure was read in percent."
    shares = 1 - shares if scale == "openness" else shares
    words = f"spans of {rules.perclos_words}"
    return Values(scale, perclos_states(shares, rules), shares, words, (note,))


def kss_states(ratings: FloatArray, rules: LabelRules) -> States:
    sides = [ratings <= rules.kss_alert, ratings >= rules.kss_drowsy]
    return np.select(sides, [ALERT, DROWSY], UNLABELLED)


def perclos_states(shares: FloatArray, rules: LabelRules) -> States:
    percent = (100 * shares).round(6)
    sides = [percent < rules.perclos_percent, percent >= rules.perclos_percent]
    return np.select(sides, [ALERT, DROWSY], UNLABELLED)


def _from_words(table: Table, cells: list[str]) -> Values:
    meaning = {cell: _state_of(cell) for cell in set(cells)}
    unknown = Counter(cell for cell in cells if cell and not meaning[cell])
    listed = ", ".join(f"{word[:30]!r} ({n})" for word, n in unknown.most_common(_SHOWN_WORDS))
    if not any(meaning.values()):
        raise InputError(f"{table.name}: no label is alert, drowsy or asleep. It has {listed}")
    notes = (f"Rows left unlabelled, as not alert, drowsy or asleep: {listed}.",) if unknown else ()
    states = np.array([meaning[cell] for cell in cells])
    return Values("label", states, np.full(len(cells), np.nan), notes=notes)


def _state_of(cell: str) -> str:
    word = " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", cell).casefold()))
    return next((state for state, known in _WORDS.items() if re.fullmatch(known, word)), UNLABELLED)


@dataclass(frozen=True, eq=False)
class Spans:
    """In order of their starts."""

    start_s: FloatArray
    end_s: FloatArray
    state: States
    words: str


def from_changes(time_s: FloatArray, states: States, end_s: float) -> Spans:
    """Each label holds until the next. The last of evenly spaced ones is one more epoch."""
    steps_s = np.diff(time_s)
    is_epochs = len(steps_s) > 2 and np.allclose(steps_s, steps_s[0], rtol=0.05)
    last_s = time_s[-1] + steps_s[0] if is_epochs else end_s
    return Spans(time_s, np.append(time_s[1:], last_s), states, "labels that hold until the next")


def from_ratings(time_s: FloatArray, ratings: FloatArray, rules: LabelRules) -> Spans:
    start_s = np.maximum(time_s - KSS_REACH_S, np.append(-np.inf, time_s[:-1]))
    words = f"{rules.kss_words}, each for up to {KSS_REACH_S / 60:g} min before it"
    return Spans(start_s, time_s, kss_states(ratings, rules), words)


def from_eyes(time_s: FloatArray, shares: FloatArray, scale: Scale, rules: LabelRules) -> Spans:
    steps_s = np.diff(time_s)
    step_s = float(np.median(steps_s[steps_s > 0]))
    words = rules.perclos_words
    if scale != "perclos" and step_s <= _MAX_CAMERA_STEP_S:
        shares = (shares.round(6) >= _CLOSED).astype(float)
        words = f"eye closure at {1 / step_s:.3g} Hz, as {words}"
    if step_s > _MIN_SEEN * PERCLOS_S:
        # A value sums up the time before it, but a series that starts at 0 stamps the starts.
        start_s, side = (time_s, "after") if time_s[0] == 0 else (time_s - step_s, "before")
        words += f", each for the {step_s:g} s {side} it"
        return Spans(start_s, start_s + step_s, perclos_states(shares, rules), words)
    minute = ((time_s - time_s[0]) / PERCLOS_S + 1e-9).astype(int)
    count = np.bincount(minute).astype(float)
    count[count * step_s < _MIN_SEEN * PERCLOS_S] = 0
    states = perclos_states(ratio(np.bincount(minute, shares).astype(float), count), rules)
    start_s = time_s[0] + PERCLOS_S * np.arange(len(count), dtype=float)
    return Spans(start_s, start_s + PERCLOS_S, states, f"{words}, minute by minute")


@dataclass(frozen=True, eq=False)
class Labels:
    """Spans in time order, inside the recording and on its time axis. None overlaps another."""

    name: str
    format: str  # what was recognised, in words
    start_s: FloatArray
    end_s: FloatArray
    state: States
    notes: tuple[str, ...] = ()

    def at(self, time_s: FloatArray) -> States:
        """The state at each time; an empty string where there is none."""
        span = np.searchsorted(self.start_s, time_s, side="right") - 1
        inside = time_s < np.append(self.end_s, -np.inf)[span]
        return np.where(inside, np.append(self.state, UNLABELLED)[span], UNLABELLED)

    def spans_of(self, state: str) -> list[tuple[float, float]]:
        chosen = self.state == state
        return list(zip(self.start_s[chosen].tolist(), self.end_s[chosen].tolist(), strict=True))


def read_labels(path: Path, beats: Beats, rules: LabelRules = _USUAL_RULES) -> Labels:
    """The labels in a table, recognised from its content, or the ratings in a recording."""
    if is_recording(path):
        return _from_marks(path, beats, rules)
    table = open_table(path, "columns")
    columns = find_timed_columns(table, _LABEL_FORMS)
    values = read_values(table, columns.value, columns.scale, rules)
    has_value = np.isfinite(values.numbers) | (values.states != UNLABELLED)
    if not columns.are_spans and values.scale == "label":  # a row without one ends the last state
        has_value |= np.isfinite(table.column(columns.time))
    rows = np.flatnonzero(has_value)
    reach_s = KSS_REACH_S if values.scale == "kss" and not columns.are_spans else 0.0
    time_s, notes = read_times(table, columns, rows, beats, reach_s)
    if columns.are_spans:
        spans = _given_spans(table, columns.time, values, rows, time_s)
    else:
        spans = _moments(table, columns, values, rows, time_s[:, 0], beats, rules)
    return _inside(table.name, spans, beats, (*table.notes, *values.notes, *notes))


def holds_ratings(path: Path) -> bool:
    """Whether this is a recording in which the driver gave KSS ratings."""
    return is_recording(path) and any(mark.kind == "kss" for mark in read_marks(path))


def _from_marks(path: Path, beats: Beats, rules: LabelRules) -> Labels:
    given = [(mark.time_s, mark.value) for mark in read_marks(path) if mark.kind == "kss"]
    if not given:
        raise InputError(f"{printable(path)}: no KSS rating was given during this recording")
    time_s, ratings = np.array(given, dtype=float).T
    for slip in np.flatnonzero(np.diff(time_s) < _CORRECTION_S)[::-1]:
        ratings[slip] = ratings[slip + 1]
    return _inside(printable(path), from_ratings(time_s, ratings, rules), beats, ())


def _given_spans(
    table: Table, column: int, values: Values, rows: IndexArray, time_s: FloatArray
) -> Spans:
    (start_s, end_s), states = time_s.T, values.states[rows]
    order = [i for i in np.argsort(start_s, kind="stable") if states[i] and end_s[i] > start_s[i]]
    latest = order[0] if order else 0
    for i in order:
        if start_s[i] < end_s[latest] - _SLACK_S and states[i] != states[latest]:
            line, _ = table.cell(int(rows[latest]), column)
            cause = f"starts a span of {states[i]} inside the {states[latest]} one on line {line}"
            raise table.error(rows[i], column, cause)
        if end_s[i] > end_s[latest]:
            latest = i
    return Spans(start_s[order], end_s[order], states[order], values.span_words)


def _moments(
    table: Table,
    columns: TimedColumns,
    values: Values,
    rows: IndexArray,
    time_s: FloatArray,
    beats: Beats,
    rules: LabelRules,
) -> Spans:
    if np.all(np.diff(time_s) < 0):  # the newest first
        rows, time_s = rows[::-1], time_s[::-1]
    if (step := first_true(np.diff(time_s) < 0)) is not None:
        cause = "is earlier than the row before; rows must be in time order, with no thousands mark"
        raise table.error(rows[step + 1], columns.time, cause)
    if values.scale == "label":
        return from_changes(time_s, values.states[rows], beats.end_s)
    if values.scale == "kss":
        return from_ratings(time_s, values.numbers[rows], rules)
    if time_s[0] == time_s[-1]:
        raise table.error(rows[0], columns.time, "is the only time; eye closure needs a series")
    return from_eyes(time_s, values.numbers[rows], values.scale, rules)


def _inside(name: str, spans: Spans, beats: Beats, notes: tuple[str, ...]) -> Labels:
    """Clip to the recording, and join neighbours in the same state."""
    joined: list[tuple[float, float, str]] = []
    outside_s = 0.0
    for start_s, end_s, state in zip(spans.start_s, spans.end_s, spans.state, strict=True):
        if not state:
            continue
        outside_s += max(end_s - max(start_s, beats.end_s), 0)
        start_s = max(start_s, joined[-1][1] if joined else beats.start_s)
        end_s = min(end_s, beats.end_s)
        if end_s <= start_s:
            continue
        if joined and joined[-1][2] == state and start_s - joined[-1][1] <= _SLACK_S:
            start_s = joined.pop()[0]
        joined.append((start_s, end_s, state))
    if not joined:
        raise InputError(
            f"{name}: read as {spans.words}, it labels no part of {beats.source.name} as alert, "
            f"drowsy or asleep"
        )
    if outside_s >= 60:
        notes += (f"{outside_s / 60:.0f} min of labels lie after the end of the recording.",)
    starts, ends, states = map(np.array, zip(*joined, strict=True))
    return Labels(name, spans.words, starts, ends, states, notes)


def read_stages(path: Path, beats: Beats) -> tuple[list[tuple[float, float, str]], tuple[str, ...]]:
    """Spans with any names, on the time axis of `beats`, and notes on how the file was read."""
    table = open_table(path, "columns")
    columns = find_timed_columns(table, _STAGE_FORMS)
    column, chosen = _stage_column(table, columns)
    names = [" ".join(text.split()) for text in table.texts(column)]
    if not 0 < len(set(names) - {""}) <= _MAX_STAGES:
        raise InputError(
            f"{table.name}: expected 1 to {_MAX_STAGES} stage names, as {_STAGE_FORMS}"
        )
    is_row = np.array([bool(name) for name in names])
    if not columns.are_spans:  # a row without a name still ends the last stage
        is_row |= np.isfinite(table.column(columns.time))
    rows = np.flatnonzero(is_row)
    time_s, notes = read_times(table, columns, rows, beats)
    if columns.are_spans:
        starts_s, ends_s = time_s.T
    else:
        order = np.argsort(time_s[:, 0], kind="stable")
        rows, starts_s = rows[order], time_s[order, 0]
        ends_s = np.append(starts_s[1:], max(beats.end_s, starts_s[-1]) + 1)
    spans = zip(starts_s.tolist(), ends_s.tolist(), (names[row] for row in rows), strict=True)
    return [span for span in spans if span[2]], (*table.notes, *chosen, *notes)


def _stage_column(table: Table, columns: TimedColumns) -> tuple[int, tuple[str, ...]]:
    """By its header, or else the first text: remarks usually follow the names."""
    times = (columns.time, columns.end, columns.duration)
    free = [c for c in range(len(table.names)) if c not in times and any(table.texts(c))]
    named = [c for c in free if re.search(_STAGE_TITLES, table.names[c], re.IGNORECASE)]
    texts = [c for c in free if c not in table.numeric]
    column = (named or texts or [columns.value])[0]
    is_plain = len(named or texts) < 2
    return column, () if is_plain else (f"Names were read from column {table.label(column)}.",)
