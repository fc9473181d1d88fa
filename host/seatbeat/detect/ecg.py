"""An ECG of any length to beats, some minutes at a time, and the test of whether a signal is one.

No node records an ECG, so this detector is the host's own: in floating point, and looking ahead.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy.signal import butter, correlate, sosfiltfilt

from seatbeat.data import spool
from seatbeat.data.beats import INTERVAL_DECIMALS, TIME_DECIMALS, Beats, FloatArray
from seatbeat.data.waveform import ECG_BRIDGED_S, EcgWaveform, Signal, runs_of
from seatbeat.detect.qrs import MIN_DURATION_S, Flags, find_complexes, windows_at
from seatbeat.detect.stretches import rejected_stretches, renamed
from seatbeat_core.beat import MISSING_SAMPLES, NO_CONTACT, OK, POOR_SIGNAL

Shape = Literal["ecg", "pulse"]
_Span = tuple[float, float]
# Beat times, the reason code of the interval that ends at each, and qualities.
_Found = tuple[FloatArray, spool.Array, FloatArray]

_MIN_WORKING_HZ = 240  # faster samples are averaged in whole groups, to no less than this
_PIECE_S = 300.0
_MARGIN_S = 20.0  # the beats that the quality gate looks back and ahead to
_SEAM_S = 0.002  # two pieces agree on a beat's time within this, or no interval joins them

_DEAD_S = 2.0  # flat for longer than a slow heart rests
_HELD_S = 0.25  # flat for long enough to hide a beat
_SATURATED_S = 0.06  # at a rail for longer than the tip of a clipped R wave
_RAIL_SHARE = 0.1  # of the range, between a rail and the baseline

_SHAPE_WINDOWS = 8
_SHAPE_WINDOW_S = 20.0
_SHAPE_BAND_HZ = 0.7, 40.0
_MIN_SHAPE_COVERAGE = 0.4
_BEAT_HALF_S = 0.4
# The share of a beat's power above 8 Hz is under 0.015 in pulses, and 0.03 in the widest complexes.
_SHARP_HZ = 8.0
_MIN_SHARP_SHARE = 0.02
# A seat rings: within this time of its peak it swings by this share of it, three times or more.
_RINGING_S = 0.14
_RINGING_SHARE = 0.25
_RINGING_LOBES = 3
_PULSE_PERIOD_S = 0.3, 2.0
_MIN_PERIODICITY = 0.5


def detect_ecg(waveform: EcgWaveform) -> Beats:
    lead = waveform.lead
    start_s, end_s = lead.time_s[[0, -1]].round(TIME_DECIMALS).tolist()
    parts: list[_Found] = [(np.empty(0), np.empty(0, np.int64), np.empty(0))]
    states = [(start_s, MISSING_SAMPLES)]
    for first, end in _runs(lead):
        states.append((float(lead.time_s[first]), OK))
        for found, flat in _pieces(lead, first, end):
            parts.append(found)
            for first_s, last_s in flat:
                states += [(first_s, NO_CONTACT), (last_s, OK)]
        states.append((float(lead.time_s[end - 1]), MISSING_SAMPLES))
    time_s, reasons, quality = (np.concatenate(column) for column in zip(*parts, strict=True))
    # Rounded as they are written, so that analysing the written beats gives the same numbers.
    time_s = time_s.round(TIME_DECIMALS)
    interval_ms = (1000 * np.diff(time_s, prepend=np.nan)).round(INTERVAL_DECIMALS)
    interval_ms[reasons != OK] = np.nan
    rejected = rejected_stretches(time_s, interval_ms, reasons, states, start_s, end_s)
    note = "The host's QRS detector found the beats; ectopic ones are among them."
    if OK not in reasons:
        note = "No ECG was found in it: it is flat or noisy, or another kind of signal."
    source = replace(waveform.source, notes=(*waveform.source.notes, note))
    rejected = renamed(rejected, MISSING_SAMPLES, "gap")
    return Beats(time_s, interval_ms, quality.round(2), start_s, end_s, source, rejected)


def _runs(lead: Signal) -> Iterator[tuple[int, int]]:
    """The rows between holes, where there are enough. Brief holes stay inside a run."""
    runs: list[list[int]] = []
    for first, end in spool.runs_where(np.isfinite, lead.values[:, 0]):
        lost = first - runs[-1][1] if runs else 0
        step_s = lead.time_s[first] - lead.time_s[first - lost - 1]
        if 0 < lost <= ECG_BRIDGED_S * lead.rate_hz and round(step_s * lead.rate_hz) == lost + 1:
            runs[-1][1] = end
        else:
            runs.append([first, end])
    return ((first, end) for first, end in runs if end - first > MIN_DURATION_S * lead.rate_hz + 1)


def _pieces(lead: Signal, first: int, end: int) -> Iterator[tuple[_Found, list[_Span]]]:
    """The beats between two holes, and where the lead is flat."""
    count = max(round((end - first) / lead.rate_hz / _PIECE_S), 1)
    edges = np.linspace(first, end, count + 1).astype(int).tolist()
    margin, last_s = round(_MARGIN_S * lead.rate_hz), -np.inf
    for start, stop in pairwise(edges):
        near = slice(max(start - margin, first), min(stop + margin, end))
        clock_s, samples = lead.time_s[near], _bridged(lead.values[near, 0])
        averaged, group = _averaged(samples, lead.rate_hz)
        found = find_complexes(averaged, lead.rate_hz / group)
        rows = (found.position * group + (group - 1) / 2).clip(0, len(samples) - 2)
        whole = rows.astype(np.intp)
        time_s = clock_s[whole] + (rows - whole) / lead.rate_hz
        flat = _flat_runs(samples, lead.rate_hz, rows)
        reasons = np.where(found.is_valid, OK, POOR_SIGNAL)
        reasons[_touched(rows, flat)] = NO_CONTACT
        if start == first > 0:
            reasons[:1] = MISSING_SAMPLES

        from_s, to_s = lead.time_s[[start, stop - 1]]
        # Half a refractory time each way, since two pieces may time one beat a little apart.
        own = np.flatnonzero((time_s > max(last_s + 0.1, from_s - 0.1)) & (time_s <= to_s))
        if own.size:
            if reasons[own[0]] == OK and abs(time_s[own[0] - 1] - last_s) > _SEAM_S:
                reasons[own[0]] = POOR_SIGNAL
            last_s = time_s[own[-1]]
        flat_s = clock_s[flat].clip(from_s, to_s).tolist()
        spans = [(first_s, last_s) for first_s, last_s in flat_s if last_s > first_s]
        yield (time_s[own], reasons[own], found.quality[own]), spans
        spool.release()


def _bridged(samples: FloatArray) -> FloatArray:
    lost = np.isnan(samples)
    if not lost.any():
        return samples
    rows = np.arange(len(samples))
    return np.asarray(np.interp(rows, rows[~lost], samples[~lost]))


def _averaged(samples: FloatArray, rate_hz: float) -> tuple[FloatArray, int]:
    group = max(int(rate_hz / _MIN_WORKING_HZ), 1)
    if group > 1:
        samples = samples[: len(samples) // group * group].reshape(-1, group).mean(axis=1)
    return samples, group


def _flat_runs(samples: FloatArray, rate_hz: float, beat_rows: FloatArray) -> spool.Array:
    """The first and last row of each run in which the lead is dead, held or saturated."""
    edges = np.flatnonzero(np.diff(samples[1:] == samples[:-1], prepend=False, append=False))
    runs = edges.reshape(-1, 2)
    runs = runs[runs[:, 1] - runs[:, 0] >= _SATURATED_S * rate_hz]
    if not runs.size:
        return runs
    length_s, level = (runs[:, 1] - runs[:, 0]) / rate_hz, samples[runs[:, 0]]
    low, high = samples.min(), samples.max()
    off_baseline = np.abs(level - np.median(samples)) > _RAIL_SHARE * (high - low)
    is_saturated = ((level == low) | (level == high)) & off_baseline
    is_held = length_s >= _HELD_S
    if is_held.sum() > len(beat_rows) / 4:  # a signal without noise rests so after its beats
        is_held = length_s >= _DEAD_S
    return np.asarray(runs[is_saturated | is_held])


def _touched(beat_rows: FloatArray, runs: spool.Array) -> Flags:
    """Whether the interval that ends at each beat overlaps a run."""
    begun = np.searchsorted(runs[:, 0], beat_rows)
    ended = np.searchsorted(runs[:, 1], np.r_[0, beat_rows][:-1])
    return np.asarray(begun > ended)


def shape_of(signal: Signal, is_electric: bool = False) -> Shape | None:
    """What most of some windows spread over the signal look like; None if like neither.

    A beat that rings is a vibration, unless it came from electrodes, whose filters ring too.
    """
    size = round(_SHAPE_WINDOW_S * signal.rate_hz)
    count = min(-(-len(signal.values) // size), _SHAPE_WINDOWS)
    votes: Counter[Shape | None] = Counter()
    for first in np.linspace(0, max(len(signal.values) - size, 0), count).astype(int):
        samples = signal.values[first : first + size, 0]
        start, end = max(runs_of(np.isfinite(samples)), key=np.ptp, default=(0, 0))
        if end - start > 2 * MIN_DURATION_S * signal.rate_hz:
            averaged, group = _averaged(samples[start:end], signal.rate_hz)
            votes.update(_votes(averaged, signal.rate_hz / group, is_electric))
    spool.release()
    return votes.most_common(1)[0][0] if votes else None


def _votes(samples: FloatArray, rate_hz: float, is_electric: bool) -> list[Shape | None]:
    """No vote for noise, and None for a heart that is seen in another way."""
    band = butter(2, _SHAPE_BAND_HZ, "bandpass", fs=rate_hz, output="sos")
    filtered = sosfiltfilt(band, samples - samples[0])
    found = find_complexes(samples, rate_hz)
    covered = np.diff(found.position, prepend=0)[found.is_valid].sum()
    if covered > _MIN_SHAPE_COVERAGE * len(samples):
        rows = found.position[found.is_valid].round().astype(np.intp)
        beat = np.median(windows_at(filtered, rows, round(_BEAT_HALF_S * rate_hz)), axis=0)
        beat -= np.median(beat)
        if _sharp_share(beat, rate_hz) > _MIN_SHARP_SHARE:
            return [None if not is_electric and _rings(beat, rate_hz) else "ecg"]
    if _sharp_share(filtered, rate_hz) < _MIN_SHARP_SHARE:
        repeats = correlate(filtered, filtered)[len(filtered) - 1 :]
        lags = slice(*(round(period_s * rate_hz) for period_s in _PULSE_PERIOD_S))
        if repeats[lags].max() > _MIN_PERIODICITY * repeats[0]:
            return ["pulse"]
    return []


def _sharp_share(values: FloatArray, rate_hz: float) -> float:
    size = max(len(values), round(4 * rate_hz))
    power, hz = np.abs(np.fft.rfft(values, size)) ** 2, np.fft.rfftfreq(size, 1 / rate_hz)
    return float(power[hz > _SHARP_HZ].sum() / (power[hz > _SHAPE_BAND_HZ[0]].sum() or 1.0))


def _rings(beat: FloatArray, rate_hz: float) -> bool:
    near = windows_at(beat, np.array([len(beat) // 2]), round(_RINGING_S * rate_hz))[0]
    signs = np.sign(near[np.abs(near) > _RINGING_SHARE * np.abs(near).max()])
    return bool(np.count_nonzero(np.diff(signs)) + 1 >= _RINGING_LOBES)
