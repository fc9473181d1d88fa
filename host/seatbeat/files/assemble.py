"""The last step that every reader shares: describing the source, and building `Beats`."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from seatbeat.data.beats import Beats, FloatArray, InputKind, Source, Stretch
from seatbeat.data.display import printable
from seatbeat.data.errors import InputError
from seatbeat.data.spool import count_and_mean
from seatbeat.data.waveform import AnyWaveform, first_true
from seatbeat.detect.stretches import uncovered_spans
from seatbeat.files import heuristics
from seatbeat.files.table import Table
from seatbeat.files.times import LONGEST_SPAN_S

_MAX_SETTLING_S = 60.0

Flags = NDArray[np.bool_]
Read = TypeVar("Read", bound=Beats | AnyWaveform)


def describe(
    table: Table, kind: InputKind, words: str, values: FloatArray, *notes: str, zero_s: float = 0.0
) -> Source:
    source = source_of(printable(table.path.name), kind, words, values, *table.notes, *notes)
    return replace(source, zero_s=zero_s)


def source_of(name: str, kind: InputKind, words: str, values: FloatArray, *notes: str) -> Source:
    return Source(name, kind, words, *count_and_mean(values), notes=notes)


def with_notes(content: Read, *notes: str) -> Read:
    return replace(content, source=content.source.noted(*notes))


def assemble_beats(
    time_s: FloatArray, interval_ms: FloatArray, source: Source, quality: FloatArray | None = None
) -> Beats:
    """Beats observed from the first to the last, with a gap wherever an interval is missing."""
    start_s, end_s = (float(time_s[0]), float(time_s[-1])) if time_s.size else (0.0, 0.0)
    if quality is not None and np.isfinite(quality).any() and 0 < start_s < _MAX_SETTLING_S:
        start_s = 0.0  # a detector's beats get the same windows as the waveform they came from
    spans = uncovered_spans(time_s, interval_ms, start_s, end_s)
    gaps = tuple(Stretch(first_s, last_s, "gap") for first_s, last_s in spans)
    quality = np.full(time_s.size, np.nan) if quality is None else quality
    return Beats(time_s, interval_ms, quality, start_s, end_s, source, gaps)


def check_stored_intervals(name: str, interval_ms: FloatArray) -> None:
    """For a format that states its unit. Single odd values are the analysis's to reject."""
    typical_ms = heuristics.median(interval_ms)
    if np.isfinite(typical_ms) and heuristics.interval_unit(typical_ms, {"ms": 1e3}) is None:
        raise InputError(f"{name}: its usual interval is {typical_ms:g} ms, which is no heart's")
    if (
        index := first_true((interval_ms <= 0) | (interval_ms > 1000 * LONGEST_SPAN_S))
    ) is not None:
        raise InputError(f"{name}, interval {index + 1}: {interval_ms[index]:g} ms is impossible")


def beats_at_times(
    end_s: FloatArray,
    interval_ms: FloatArray,
    follows: Flags,
    source: Source,
    refused: Flags | None = None,
    reason: str = "gap",
) -> Beats:
    """Intervals with the times of their ends. One `follows` if it starts where the last ended.

    A `refused` interval keeps its beats, and its stretch is rejected for `reason`.
    """
    if end_s.size and not end_s[-1] - end_s[0] <= LONGEST_SPAN_S:
        raise InputError(f"{source.name}: its beats span more than 31 days; split the file")
    if (index := first_true(np.diff(end_s) <= 0)) is not None:
        raise InputError(f"{source.name}, interval {index + 2}: it ends before the one before it")
    start_s = end_s - interval_ms / 1000
    opens = ~follows
    opens[:1] = True
    has_room = start_s > np.r_[-np.inf, end_s[:-1]]
    refused = np.zeros(len(end_s), dtype=bool) if refused is None else refused
    valid_ms = np.where(refused | (opens & ~has_room), np.nan, interval_ms)
    places = np.flatnonzero(opens & has_room)
    beats = assemble_beats(
        np.insert(end_s, places, start_s[places]), np.insert(valid_ms, places, np.nan), source
    )
    edges_s = [(stretch.start_s, stretch.end_s) for stretch in beats.rejected]
    counts = np.diff(np.searchsorted(end_s[refused], np.reshape(edges_s, (-1, 2)), side="right"))
    rejected = tuple(
        replace(stretch, reason=reason) if count else stretch
        for stretch, count in zip(beats.rejected, counts[:, 0], strict=True)
    )
    return replace(beats, rejected=rejected)
