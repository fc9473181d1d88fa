"""A seat's and a pulse sensor's beats as one `Beats`, with the reason for every gap in it."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seatbeat.data.beats import SEAT, WHEEL, Beats, Origin, Source, Stretch
from seatbeat.data.errors import InputError
from seatbeat.data.waveform import runs_of
from seatbeat.detect.stretches import uncovered_spans
from seatbeat_core.live.selection import CheckedTrack, TrackSelector, check_tracks

# Two recordings of one drive never start and end at quite the same moment.
_MIN_UNRECORDED_S = 2.0


class CheckedSource(NamedTuple):
    beats: Beats
    track: CheckedTrack


def tracks_of(sources: Sequence[Beats]) -> list[CheckedSource]:
    """Each source, checked against all the others."""
    tracks = [CheckedTrack(beats.time_s.tolist(), beats.interval_ms.tolist()) for beats in sources]
    check_tracks(tracks)
    return list(map(CheckedSource, sources, tracks))


def combine_recordings(first: Beats, second: Beats) -> Beats:
    names = f"{first.source.name} and {second.source.name}"
    second = _later_by(second, second.source.zero_s - first.source.zero_s)
    seat, pulse = (first, second) if _is_seat(first) else (second, first)
    if not (_is_seat(seat) and _is_pulse(pulse)):
        raise InputError(
            f"{names}: to be combined, one must be a seat recording and the other a pulse "
            f"waveform, or the beats that Seatbeat found in them. They read as "
            f"{first.source.format}; and {second.source.format}"
        )
    if max(first.start_s, second.start_s) >= min(first.end_s, second.end_s):
        raise InputError(
            f"{names}: they share no time. The first runs from {first.start_s:.1f} to "
            f"{first.end_s:.1f} s, and the second from {second.start_s:.1f} to "
            f"{second.end_s:.1f} s; both must be stamped by one clock"
        )
    merged = merge(seat, pulse, _joint_source(names, first.source, second.source))
    return replace(merged, strips=seat.strips + pulse.strips)


def _is_seat(beats: Beats) -> bool:
    origin = beats.origin
    return origin is not None and not origin.rejected and bool(np.all(origin.source == SEAT))


def _is_pulse(beats: Beats) -> bool:
    detected = beats.source.kind == "ppg" or bool(np.isfinite(beats.quality).any())
    return detected and beats.origin is None and beats.source.kind != "ecg"


def _later_by(beats: Beats, shift_s: float) -> Beats:
    return replace(
        beats,
        time_s=beats.time_s + shift_s,
        start_s=beats.start_s + shift_s,
        end_s=beats.end_s + shift_s,
        rejected=tuple(
            replace(stretch, start_s=stretch.start_s + shift_s, end_s=stretch.end_s + shift_s)
            for stretch in beats.rejected
        ),
        strips=tuple(replace(strip, start_s=strip.start_s + shift_s) for strip in beats.strips),
    )


def _joint_source(names: str, first: Source, second: Source) -> Source:
    """The kind, count and mean stay the first's."""
    return replace(
        first,
        name=names,
        format=f"{first.format}; with {second.format}",
        simulated=first.simulated or second.simulated,
        notes=tuple(f"{part.name}: {note}" for part in (first, second) for note in part.notes),
    )


def merge(seat: Beats, pulse: Beats, source: Source, pulse_name: str = WHEEL) -> Beats:
    """Both are on one time axis. Only beats that start or end a chosen interval are kept."""
    tracks = tracks_of([seat, pulse])
    picks = TrackSelector().choose({number: part.track for number, part in enumerate(tracks)})
    return assemble(tracks, [SEAT, pulse_name], _beats_of(picks), source)


def assemble(
    tracks: Sequence[CheckedSource],
    places: Sequence[str],
    chosen: NDArray[np.int64],
    source: Source,
) -> Beats:
    """`chosen` has rows of a track, a beat in it, and whether that beat's interval is used."""
    number, beat, is_end = chosen.T
    parts = [track.beats for track in tracks]
    rows = beat + np.cumsum([0, *(len(part.time_s) for part in parts)])[number]
    time_s = np.concatenate([part.time_s for part in parts])[rows]
    interval_ms = np.concatenate([part.interval_ms for part in parts])[rows]
    interval_ms[is_end == 0] = np.nan
    quality = np.concatenate([part.quality for part in parts])[rows]
    sensor = np.zeros(len(rows), dtype=np.int64)
    for index, part in enumerate(parts):
        if part.origin is not None:
            sensor[number == index] = part.origin.sensor[beat[number == index]]

    start_s, end_s = min(part.start_s for part in parts), max(part.end_s for part in parts)
    rejections = [_rejections(track, start_s, end_s) for track in tracks]
    rejected = []
    for first_s, last_s in uncovered_spans(time_s, interval_ms, start_s, end_s):
        around = number[slice(*np.searchsorted(time_s, [first_s, np.nextafter(last_s, np.inf)]))]
        rejected.append(_explained(first_s, last_s, around.tolist(), rejections))
    by_source = dict(zip(distinct_names(places), rejections, strict=True))
    origin = Origin(np.array(places)[number], sensor, by_source)
    return Beats(time_s, interval_ms, quality, start_s, end_s, source, tuple(rejected), origin)


def distinct_names(places: Sequence[str]) -> list[str]:
    """A second wrist is "wrist 2"."""
    counts = [places[: index + 1].count(place) for index, place in enumerate(places)]
    return [p if count == 1 else f"{p} {count}" for p, count in zip(places, counts, strict=True)]


def _beats_of(picks: list[tuple[int, int]]) -> NDArray[np.int64]:
    """Rows of a track, a beat, and whether it ends an interval: the first of a run does not."""
    rows = []
    for index, (number, beat) in enumerate(picks):
        if not index or picks[index - 1] != (number, beat - 1):
            rows.append((number, beat - 1, False))
        rows.append((number, beat, True))
    return np.array(rows, dtype=np.int64).reshape(-1, 3)


def _rejections(part: CheckedSource, start_s: float, end_s: float) -> tuple[Stretch, ...]:
    """All the time in which a source gave no valid interval, in order."""
    beats = part.beats
    disputes = (
        Stretch(float(beats.time_s[first - 1]), float(beats.time_s[end - 1]), "sources_disagree")
        for first, end in runs_of(np.array(part.track.disputed, dtype=bool))
    )
    outside = (
        Stretch(first_s, last_s, "not_recorded")
        for first_s, last_s in ((start_s, beats.start_s), (beats.end_s, end_s))
        if last_s - first_s > _MIN_UNRECORDED_S
    )
    return tuple(sorted((*beats.rejected, *disputes, *outside), key=lambda span: span.start_s))


def _explained(
    first_s: float, last_s: float, around: list[int], rejections: list[tuple[Stretch, ...]]
) -> Stretch:
    """Named by the source that was in use; `around` has the tracks of the beats at its ends."""
    if len(set(around)) > 1 and not _seconds_by_reason(rejections[around[-1]], first_s, last_s):
        return Stretch(first_s, last_s, "change_of_source")  # the new one delivered all along
    for number in (*around, *range(len(rejections))):
        seconds = _seconds_by_reason(rejections[number], first_s, last_s)
        if seconds:
            return Stretch(first_s, last_s, max(seconds, key=seconds.__getitem__))
    return Stretch(first_s, last_s, "gap")


def _seconds_by_reason(
    stretches: tuple[Stretch, ...], first_s: float, last_s: float
) -> dict[str, float]:
    seconds: defaultdict[str, float] = defaultdict(float)
    for index in range(bisect(stretches, first_s, key=lambda span: span.end_s), len(stretches)):
        stretch = stretches[index]
        if stretch.start_s >= last_s:
            break
        seconds[stretch.reason] += min(stretch.end_s, last_s) - max(stretch.start_s, first_s)
    return seconds
