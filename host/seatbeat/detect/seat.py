"""A seat recording to beats, by one of the node's own detectors.

The acceleration, in any unit and at any rate, first becomes what a node would have collected:
blocks of 20-bit counts at 2 kHz. They are made a piece at a time, to bound the memory.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from seatbeat.data import spool
from seatbeat.data.beats import SEAT, Beats, FloatArray, Origin
from seatbeat.data.options import Method, require_choice
from seatbeat.data.waveform import SeatWaveform, Signal, span_ranges
from seatbeat.detect.resample import resampled_pieces
from seatbeat.detect.runner import RUNTIME_NAMES, Pushes, refuse, run_seat_detector, to_beats
from seatbeat.detect.runtime import Runtime, on_runtime
from seatbeat.detect.stretches import renamed
from seatbeat.detect.vibration import cancel_vibration, isolated
from seatbeat_core import replay
from seatbeat_core.beat import MOTION, NO_CONTACT, POOR_SIGNAL
from seatbeat_core.live.track import MAX_REPORT_DELAY_S
from seatbeat_core.seat.blocks import BLOCK_FRAMES, LARGEST_COUNT, RATE_HZ

_BLOCKS_A_SECOND = RATE_HZ // BLOCK_FRAMES
_FLUSH_BLOCKS = (MAX_REPORT_DELAY_S + 1) * _BLOCKS_A_SECOND
# The rest of a longer hole is skipped: by then the detector has lost the rhythm.
_MAX_HOLE_BLOCKS = 120 * _BLOCKS_A_SECOND

# A sensor's median swing in counts: the target, and the minimum at which a heart that is a tenth of
# the vibration still has tens of counts.
_TARGET_SWING = 8192
_MIN_SWING = 512
_SPAN_S = 2.0  # holds a whole beat at 30 bpm
_SPIKE_FILTER_SPANS = 5

_METHOD_NAMES = {"template": "template", "vvrrm": "VVRRM"}


def detect_seat(waveform: SeatWaveform, method: Method, runtime: Runtime | None) -> Beats:
    require_choice("method", method, get_args(Method))
    return on_runtime(runtime, lambda chosen: _detect(waveform, method, chosen))


def _detect(waveform: SeatWaveform, method: Method, runtime: Runtime) -> Beats:
    note = f"The node's {_METHOD_NAMES[method]} detector ran on {RUNTIME_NAMES[runtime]}."
    given, cancelled = waveform, None
    if waveform.reference_axes > 1 and method == "template":
        cancelled = cancel_vibration(waveform)
        given = cancelled.waveform
        note += " Before it, the host cancelled vibration from the noise sensor's axes."
    elif waveform.reference_axes > 1:  # VVRRM stays as published, with one axis
        kept = [*range(len(waveform.sensor_numbers)), -1]
        values = spool.mapped(lambda rows: rows[:, kept], waveform.grid.values)
        given = replace(waveform, grid=replace(waveform.grid, values=values))
    stream = BlockStream(given)
    events = run_seat_detector(
        stream, method, len(given.sensor_numbers), given.has_reference, runtime
    )
    pushes = Pushes(stream.block_time_s(), RATE_HZ, BLOCK_FRAMES, MAX_REPORT_DELAY_S)
    beats = to_beats(events, pushes, waveform.grid, waveform.source, note)
    if cancelled:
        valid = np.isfinite(beats.interval_ms)
        refuse(events, isolated(beats.time_s, valid), POOR_SIGNAL)
        refuse(events, cancelled.follows_vehicle(beats.time_s, valid), MOTION)
        beats = to_beats(events, pushes, waveform.grid, waveform.source, note)
        return from_seat(beats, cancelled.sensor_at(beats.time_s))
    places = events[events[:, 0] == replay.SENSOR, 2]
    return from_seat(beats, np.array([0, *waveform.sensor_numbers])[places])


def from_seat(beats: Beats, sensor: NDArray[np.int64]) -> Beats:
    """The same beats, marked as a seat's and with its words for what was rejected."""
    return replace(
        beats,
        rejected=renamed(beats.rejected, NO_CONTACT, "empty_seat"),
        origin=Origin(np.full(len(sensor), SEAT), sensor),
    )


class BlockStream:
    """Iterate once. A block that lacks any of its frames is None."""

    def __init__(self, waveform: SeatWaveform) -> None:
        self._waveform = waveform
        self._given = 0
        self._skips = [(0, 0)]  # from which block given, how many had been left out

    def __iter__(self) -> Iterator[NDArray[np.int32] | None]:
        following = 0
        for number, block in self._whole_blocks():
            yield from self._hole(min(number - following, _MAX_HOLE_BLOCKS))
            if number != self._given + self._skips[-1][1]:
                self._skips.append((self._given, number - self._given))
            self._given += 1
            yield block
            following = number + 1
        yield from self._hole(_FLUSH_BLOCKS)

    def block_time_s(self) -> FloatArray:
        """The time of the last frame of each block given, lost or not."""
        return spool.gather((self._times_s(piece),) for piece in spool.pieces(self._given))[0]

    def _times_s(self, blocks: slice) -> FloatArray:
        firsts, skipped = np.transpose(self._skips)
        given = np.arange(blocks.start, blocks.stop)
        numbers = given + skipped[np.searchsorted(firsts, given, side="right") - 1]
        last_frames = (numbers + 1) * BLOCK_FRAMES - 1
        time_s: FloatArray = self._waveform.grid.time_s[0] + last_frames / RATE_HZ
        return time_s

    def _hole(self, count: int) -> list[None]:
        self._given += count
        return [None] * count

    def _whole_blocks(self) -> Iterator[tuple[int, NDArray[np.int32]]]:
        grid = self._waveform.grid
        scale = choose_scale(grid, len(self._waveform.sensor_numbers))
        for ticks, values in resampled_pieces(grid, RATE_HZ):
            counts = scale.to_counts(ticks / RATE_HZ, values)
            first = -int(ticks[0]) % BLOCK_FRAMES
            for at in range(first, len(ticks) - BLOCK_FRAMES + 1, BLOCK_FRAMES):
                yield int(ticks[at]) // BLOCK_FRAMES, counts[at : at + BLOCK_FRAMES]


@dataclass(frozen=True, eq=False)
class CountScale:
    """One gain for all channels, because the detectors compare them with each other and with the
    noise sensor; a level for each, because gravity falls differently on each.
    """

    gain: float
    elapsed_s: FloatArray
    levels: FloatArray  # a row for each of `elapsed_s`, a column a channel

    def to_counts(self, elapsed_s: FloatArray, values: FloatArray) -> NDArray[np.int32]:
        levels = [np.interp(elapsed_s, self.elapsed_s, level) for level in self.levels.T]
        counts: FloatArray = ((values - np.column_stack(levels)) * self.gain).round()
        return counts.clip(-LARGEST_COUNT - 1, LARGEST_COUNT).astype(np.int32, order="C")


def choose_scale(grid: Signal, sensors: int) -> CountScale:
    """Whole numbers of 20 bits at 2 kHz are a node's counts already, and pass untouched."""
    span_rows = round(_SPAN_S * grid.rate_hz)
    lows, highs = span_ranges(grid.values, span_rows)
    filled = np.isfinite(lows).all(axis=1)
    lows, highs = lows[filled], highs[filled]
    if not lows.size or _are_counts(grid, lows, highs):
        return CountScale(1.0, np.zeros(1), np.zeros((1, grid.values.shape[1])))

    swing = _median_swing((highs - lows)[:, :sensors])
    lows, highs = (
        median_filter(edge, (_SPIKE_FILTER_SPANS, 1), mode="mirror") for edge in (lows, highs)
    )
    low, high = lows.min(axis=0), highs.max(axis=0)
    # Half the scale, which keeps the signal clear of the rails.
    gain = min(_TARGET_SWING / swing, LARGEST_COUNT / max((high - low).max(), swing))
    if gain * swing >= _MIN_SWING:
        return CountScale(gain, np.zeros(1), (low + high)[None] / 2)
    # The level moves too far for 20 bits to hold the heart as well, so the level has to go.
    pieces = spool.pieces(len(grid.time_s), span_rows)
    (start_s,) = spool.gather((grid.time_s[piece][::span_rows],) for piece in pieces)
    middle_s = start_s[filled] - grid.time_s[0] + _SPAN_S / 2
    return CountScale(_MIN_SWING / swing, middle_s, (lows + highs) / 2)


def _are_counts(grid: Signal, lows: FloatArray, highs: FloatArray) -> bool:
    fit = lows.min() >= -LARGEST_COUNT - 1 and highs.max() <= LARGEST_COUNT
    whole = (not np.any(grid.values[piece] % 1 > 0) for piece in spool.pieces(len(grid.values)))
    return bool(grid.rate_hz == RATE_HZ and fit and all(whole))


def _median_swing(swings: FloatArray) -> float:
    """The median range within a beat or two, wherever a sensor is not flat."""
    moving = swings[swings > 0]
    return float(np.median(moving)) if moving.size else 1.0
