"""A pulse waveform to beats, by the node's own detector.

The waveform, in any unit and at any rate, first becomes what a node would have seen: 18-bit counts
at 40 Hz, with its losses and motion readings in between.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from seatbeat.data import spool
from seatbeat.data.beats import Beats, FloatArray, Motion
from seatbeat.data.options import Polarity, require_choice
from seatbeat.data.waveform import STANDARD_GRAVITY_MS2, Signal, Waveform, span_ranges
from seatbeat.detect.hum import in_hum
from seatbeat.detect.resample import Resampled, resample
from seatbeat.detect.runner import RUNTIME_NAMES, Events, Pushes, refuse, run_detector, to_beats
from seatbeat.detect.runtime import Runtime, on_runtime
from seatbeat_core import replay
from seatbeat_core.beat import NO_CONTACT
from seatbeat_core.ppg import AUTO, FALLING, RATE_HZ, RISING

_POLARITIES = {"auto": AUTO, "rising": RISING, "falling": FALLING}

_MOTION_RATE_HZ = 50
_MAX_MOTION_MG = 16_000  # the widest range of a wearable's accelerometer
# The detector reports a beat up to 2 s late.
_FLUSH_SAMPLES = 2 * RATE_HZ
# The rest of a longer hole is skipped: by then the detector has nothing left to forget.
_MAX_HOLE_SAMPLES = 30 * RATE_HZ

_FULL_SCALE = 2**18 - 1
# The pulse's median swing in counts: the target, and the minimum at which rounding costs no timing.
_TARGET_SWING = 4096
_MIN_SWING = 256
_SWING_SAMPLES = 2 * RATE_HZ  # holds a whole beat at 30 bpm
_BASELINE_SAMPLES = 10 * RATE_HZ + 1
_SPIKE_FILTER_SAMPLES = 5


def detect_ppg(waveform: Waveform, polarity: Polarity, runtime: Runtime | None) -> Beats:
    require_choice("polarity", polarity, get_args(Polarity))
    return on_runtime(runtime, lambda chosen: _detect(waveform, polarity, chosen))


def _detect(waveform: Waveform, polarity: Polarity, runtime: Runtime) -> Beats:
    stream = to_stream(waveform)
    events = run_detector(stream.records, _POLARITIES[polarity], runtime)
    note = (
        f"The node's detector ran on {RUNTIME_NAMES[runtime]}, with {_polarity_in_words(events)}."
    )
    pushes = Pushes(stream.sample_time_s, RATE_HZ)
    beats = to_beats(events, pushes, waveform.pulse, waveform.source, note)
    if (hum := in_hum(waveform.pulse, beats.time_s)).any():
        refuse(events, hum, NO_CONTACT)
        beats = to_beats(events, pushes, waveform.pulse, waveform.source, note)
    motion = Motion(waveform.motion.time_s, waveform.motion.values) if waveform.motion else None
    return replace(beats, heart_rate=waveform.heart_rate, motion=motion)


def _polarity_in_words(events: Events) -> str:
    known = events[(events[:, 0] == replay.POLARITY) & (events[:, 2] != AUTO), 2]
    if not known.size:
        return "no polarity found"
    return "rising polarity" if known[-1] == RISING else "falling polarity"


@dataclass(frozen=True, eq=False)
class RecordStream:
    records: NDArray[np.int32]
    sample_time_s: FloatArray  # of each sample, missing or not, on the input's time axis


def to_stream(waveform: Waveform) -> RecordStream:
    return RecordStream(*spool.gather(_pieces(waveform)))


def _pieces(waveform: Waveform) -> Iterator[tuple[NDArray[np.int32], FloatArray]]:
    counts = to_counts(waveform.pulse)
    motion = _readings(waveform.motion, counts.origin_s) if waveform.motion else None
    last = -1
    for piece in spool.pieces(len(counts.ticks)):
        present = counts.ticks[piece]
        flush = _FLUSH_SAMPLES if piece.stop == len(counts.ticks) else 0
        ticks, places = _ticks_with_holes(last, present, flush)
        records = np.zeros((len(ticks), replay.RECORD_WORDS), dtype=np.int32)
        records[:, 0] = replay.MISSING
        records[places, 0] = replay.SAMPLE
        records[places, 1] = counts.values[piece, 0]
        if motion:
            records = _interleave(records, ticks, *motion)
        yield records, counts.origin_s + ticks / RATE_HZ
        last = ticks[-1]


def _ticks_with_holes(
    last: int, present: NDArray[np.int64], flush: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The tick of everything pushed after `last`, and where among those the `present` ticks are."""
    starts = np.r_[last, present]
    lengths = np.r_[np.diff(starts).clip(max=_MAX_HOLE_SAMPLES), 1 + flush]
    places = np.cumsum(lengths) - lengths
    ticks = np.repeat(starts - places, lengths) + np.arange(lengths.sum())
    return ticks[1:], places[1:] - 1


def _readings(motion: Signal, origin_s: float) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """For each reading, the first tick of the pulse that is not earlier, and its record."""
    scale, limits = 1000 / STANDARD_GRAVITY_MS2, (-_MAX_MOTION_MG, _MAX_MOTION_MG)
    milli_g = spool.mapped(lambda rows: (rows * scale).clip(*limits), motion.values)
    resampled = resample(replace(motion, values=milli_g), _MOTION_RATE_HZ)

    def due(ticks: NDArray[np.int64]) -> spool.Array:
        elapsed_s = resampled.origin_s - origin_s + ticks / _MOTION_RATE_HZ
        # Rounded, so that ties do not fall by chance.
        return np.ceil((elapsed_s * RATE_HZ).round(3)).astype(np.int64)

    def record(rows: FloatArray) -> spool.Array:
        return np.insert(rows.round().clip(*limits), 0, replay.MOTION, axis=1).astype(np.int32)

    return spool.mapped(due, resampled.ticks), spool.mapped(record, resampled.values)


def _interleave(
    records: NDArray[np.int32],
    ticks: NDArray[np.int64],
    due: NDArray[np.int64],
    readings: NDArray[np.int32],
) -> NDArray[np.int32]:
    """Each reading goes before the sample that it is due at, if that sample is pushed."""
    firsts = np.searchsorted(due, ticks)
    counts = np.searchsorted(due, ticks, side="right") - firsts
    rows = np.repeat(firsts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
    return np.insert(records, np.repeat(np.arange(len(ticks)), counts), readings[rows], axis=0)


def to_counts(pulse: Signal) -> Resampled:
    """Whole numbers that fit are counts: they keep their scale, and at 40 Hz their value."""
    parts = (pulse.values[piece] for piece in spool.pieces(len(pulse.values)))
    (stored,) = spool.gather((part[np.isfinite(part)],) for part in parts)
    are_counts = all(_fit(stored[piece]) for piece in spool.pieces(len(stored)))
    if stored.size and not (are_counts and pulse.rate_hz == RATE_HZ):
        # The filter would ring for seconds after a spike that is far beyond the signal.
        low, high = _range_without_spikes(stored)
        clipped = spool.mapped(lambda rows: rows.clip(2 * low - high, 2 * high - low), pulse.values)
        pulse = replace(pulse, values=clipped)
    resampled = resample(pulse, RATE_HZ)
    values = resampled.values[:, 0]
    if values.size and not are_counts:
        values = _scaled(values)
    counts = spool.mapped(lambda part: part.round().clip(0, _FULL_SCALE), values)
    return replace(resampled, values=counts[:, None])


def _fit(values: FloatArray) -> bool:
    return bool(np.all((values == values.round()) & (values >= 0) & (values <= _FULL_SCALE)))


def _scaled(values: FloatArray) -> FloatArray:
    swing = _median_swing(values)
    if swing == 0:
        return spool.mapped(lambda part: np.full_like(part, _FULL_SCALE / 2), values)
    low, high = _range_without_spikes(values)
    # Half the scale, which keeps the signal clear of the rails.
    gain = min(_TARGET_SWING / swing, _FULL_SCALE / 2 / max(high - low, swing))
    if gain * swing >= _MIN_SWING:
        return spool.mapped(lambda part: (part - (low + high) / 2) * gain + _FULL_SCALE / 2, values)

    def without_level(part: FloatArray) -> FloatArray:
        level: FloatArray = median_filter(part, _BASELINE_SAMPLES, mode="nearest")
        return (part - level) * (_TARGET_SWING / swing) + _FULL_SCALE / 2

    # The level moves too far for 18 bits to hold the pulse as well, so the level has to go.
    return spool.mapped(without_level, values, margin=_BASELINE_SAMPLES)


def _range_without_spikes(values: FloatArray) -> tuple[float, float]:
    low, high = np.inf, -np.inf
    for near, inner in spool.padded(len(values), _SPIKE_FILTER_SAMPLES):
        smooth = median_filter(values[near], _SPIKE_FILTER_SAMPLES, mode="mirror")[inner]
        low, high = min(low, float(smooth.min())), max(high, float(smooth.max()))
    return low, high


def _median_swing(values: FloatArray) -> float:
    """The median range within a beat or two, wherever the signal is not flat."""
    lows, highs = span_ranges(values, _SWING_SAMPLES)
    swings = highs - lows
    moving = swings[swings > 1e-12 * np.abs(lows)]  # beyond the filter's rounding
    return float(np.median(moving)) if moving.size else 0.0
