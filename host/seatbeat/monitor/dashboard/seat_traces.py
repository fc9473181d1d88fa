"""A seat's newest samples as the bench view draws them, and their average on its valid beats."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seatbeat.data.beats import FloatArray
from seatbeat.monitor.snapshot import Snapshot, TrackStatus

_SHOWN_S = 10.0
_REDRAW_S = 0.2
_DRAWN_HZ = 125
# Less its mean over this long, a trace has no gravity or breathing, and keeps a heart from 2 Hz up.
_LEVEL_S = 0.4
_AVERAGE_S = np.arange(-300, 601, 8) / 1000  # around a beat
_MIN_BEATS = 5
_DECIMALS = 2


class SeatTraces:
    """A section that is worked out afresh only a few times a second."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[float, object]] = {}

    def __call__(self, now: Snapshot) -> object:
        for track in now.tracks:
            until_s, _ = self._known.get(track.id, (-math.inf, None))
            if track.seat_blocks and track.seat_blocks[-1].time_s[-1] - until_s >= _REDRAW_S:
                self._known[track.id] = track.seat_blocks[-1].time_s[-1], _traces(track)
        return {track_id: traces for track_id, (_, traces) in self._known.items()}


def _traces(track: TrackStatus) -> object:
    form = track.seat_blocks[-1].format
    time_s = np.concatenate([block.time_s for block in track.seat_blocks])
    values = np.vstack([block.values for block in track.seat_blocks])
    if not form.is_reduced:  # in pairs, since a plot has no more pixels than that
        time_s, values = (_running_mean(rows, 2)[::2] for rows in (time_s, values))
    half = round(_LEVEL_S / 2 * _DRAWN_HZ)
    if len(time_s) <= 2 * half + 1:
        return None
    time_s, values = time_s[half:-half], values[half:-half] - _running_mean(values, 2 * half + 1)
    beat_s = np.array([beat.time_s for beat in track.beats if beat.interval_ms > 0])
    shown = time_s > time_s[-1] - _SHOWN_S
    return {
        "unit": "mg" if form.has_scale else "counts",
        "time_s": _listed(time_s[shown], 3),
        "average_s": _listed(_AVERAGE_S, 3),
        "sensors": [
            {"name": name, "value": _listed(column[shown]), **_average(time_s, column, beat_s)}
            for name, column in zip(form.seat_names("noise"), values.T, strict=True)
        ],
    }


def _running_mean(rows: FloatArray, count: int) -> FloatArray:
    """NaN wherever it would span a lost sample."""
    if len(rows) < count:
        return rows[:0]
    means: FloatArray = sliding_window_view(rows, count, axis=0).mean(axis=-1)
    return means


def _average(time_s: FloatArray, values: FloatArray, beat_s: FloatArray) -> dict[str, object]:
    around = np.interp(beat_s[:, None] + _AVERAGE_S, time_s, values, math.nan, math.nan)
    whole = around[np.isfinite(around).all(axis=1)]
    average = _listed(whole.mean(axis=0)) if len(whole) >= _MIN_BEATS else None
    return {"average": average, "averaged_beats": len(whole)}


def _listed(values: FloatArray, decimals: int = _DECIMALS) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.round(decimals).tolist()]
