"""A seat's frames, from 2 kHz down to a rate that a link can carry.

The filter is a third-order CIC (Hogenauer 1981), which takes three additions a frame, and three
taps that undo its droop. At 250 Hz it is flat within 1.1 % to 50 Hz, and what would fold onto that
band is at least 36 dB down. At 125 Hz the same holds to 25 Hz.
"""

from seatbeat_core.buffers import copy_words
from seatbeat_core.compat import TYPE_CHECKING, const
from seatbeat_core.intmath import smaller, zeros
from seatbeat_core.protocol.messages import (
    COLUMN_HEAD_BYTES,
    HAS_REFERENCE,
    MAX_PACKED_BYTES,
    MISSING_VALUE,
    SEAT,
    THREE_AXES,
    PackedSamples,
)
from seatbeat_core.seat.blocks import BLOCK_FRAMES, frame_width
from seatbeat_core.viper import micropython, ptr32
from seatbeat_node.capture import Capture
from seatbeat_node.outbox import Outbox
from seatbeat_node.sample_clock import SampleClock
from seatbeat_node.uptime import Uptime
from seatbeat_node.xyz import AXES, missing_xyz

if TYPE_CHECKING:
    from seatbeat_core.intmath import IntArray
    from seatbeat_node.board import SeatGrid

# Frames a sample, samples a block and bytes a value. Over six full columns need shorter blocks.
_FULL = (8, 15, 2)
_REDUCED = (16, 20, 1)
_SETTLING_SAMPLES = const(5)  # the filter's length, rounded up
# A grid says at once that a chip is back, while its held values are still in a ring or the filter.
_RETURNING_BLOCKS = const(16)

_MASK = const(0x1FFFFFFF)  # the sums wrap, and 20 bits times the gain of 8**3 just fit
# A column's state: three sums, the three values last taken from them, and the last two outputs.
_STATE_WORDS = const(8)


@micropython.viper
def _decimate(
    block: ptr32,
    width: int,
    factor: int,
    due: int,
    state: ptr32,
    out: ptr32,
    out_width: int,
    start: int,
    stop: int,
) -> object:
    """The block's first columns, into those of `out` from `start` to `stop`.

    The first output is `due` frames into the block.
    """
    dropped_bits = 3 if factor > 8 else 0  # twice the factor has eight times the gain
    end = int(BLOCK_FRAMES) * width
    for column in range(start, stop):
        own = column * _STATE_WORDS
        first = state[own]
        second = state[own + 1]
        third = state[own + 2]
        at = column - start
        to = column
        left = due
        while at < end:
            first = (first + (((block[at] + 0x80000) & 0xFFFFF) >> dropped_bits)) & _MASK
            second = (second + first) & _MASK
            third = (third + second) & _MASK
            at += width
            left -= 1
            if left:
                continue
            left = factor
            value = third
            for comb in range(own + 3, own + 6):
                before = state[comb]
                state[comb] = value
                value = (value - before) & _MASK
            value >>= 5
            middle = state[own + 6]
            out[to] = ((42 * middle - 5 * (value + state[own + 7]) + 256) >> 9) - 0x80000
            state[own + 7] = middle
            state[own + 6] = value
            to += out_width
        state[own] = first
        state[own + 1] = second
        state[own + 2] = third
    return None


class SeatCapture(Capture):
    """`xyz` is what the grid's reads fill, if the noise sensor is to have three columns."""

    def __init__(
        self,
        grid: "SeatGrid",
        is_full: bool,
        clock: SampleClock,
        outbox: Outbox,
        uptime: Uptime,
        xyz: "IntArray | None" = None,
    ) -> None:
        factor, block_samples, value_bytes = _FULL if is_full else _REDUCED
        width = self._frame_width = frame_width(grid.sensors, grid.has_reference)
        flags = HAS_REFERENCE if grid.has_reference else 0
        if xyz is not None:
            width, flags = grid.sensors + AXES, flags | THREE_AXES
        fitting = (MAX_PACKED_BYTES // width - COLUMN_HEAD_BYTES) // value_bytes
        block = PackedSamples(
            channel=SEAT,
            flags=flags,
            counts_per_g=getattr(grid, "counts_per_g", 0),
            width=width,
            value_bytes=value_bytes,
        )
        super().__init__(block, smaller(block_samples, fitting), factor, clock, outbox, uptime)
        self._xyz = xyz
        self._xyz_block = missing_xyz(0 if xyz is None else BLOCK_FRAMES)
        self._grid = grid
        self._factor = self._due = factor
        self._delay_q8 = 3 * 128 * (factor - 1) + 256 * factor  # the CIC's, and the taps'
        self._unsettled = _SETTLING_SAMPLES
        self._was_out = self._returning = 0  # a bit for each chip
        self._returning_blocks = 0
        self._state = zeros(_STATE_WORDS * width)
        self._samples = zeros((BLOCK_FRAMES // factor + 1) * width)

    @micropython.native
    def take_xyz(self, first: int, at: int, frames: int) -> None:
        """Of the read's frames from `first`, which have gone into the coming block at `at`."""
        if self._xyz is not None:
            copy_words(self._xyz, first * AXES, self._xyz_block, at * AXES, frames * AXES)

    @micropython.native
    def push(self, frames: "IntArray", is_whole: bool) -> None:
        """Take the block that ends where the clock stands. No sample draws on a broken one."""
        factor, due = self._factor, self._due
        count = (BLOCK_FRAMES - due) // factor + 1
        self._due = due + count * factor - BLOCK_FRAMES
        behind_q8 = self._delay_q8 + (factor - self._due << 8)
        xyz = self._xyz_block
        # Only frames from before the command lack their axes, so the block's first one tells.
        if not is_whole or (xyz and xyz[0] == MISSING_VALUE):
            self._unsettled = _SETTLING_SAMPLES
            self.skip(count, behind_q8)
            return
        state, out, width = self._state, self._samples, self._block.width
        plain = width - AXES if xyz else width  # the columns that come from the frames
        _decimate(frames, self._frame_width, factor, due, state, out, width, 0, plain)
        failed = self._chips_out()
        if xyz:
            _decimate(xyz, AXES, factor, due, state, out, width, plain, width)
            if failed >> plain:
                failed |= (1 << width) - (1 << plain)
        lost = self._unsettled if self._unsettled < count else count
        if lost:
            self._unsettled -= lost
            self.skip(lost, behind_q8)
        self.failed |= failed
        self.add(out, lost, count, behind_q8)

    def _chips_out(self) -> int:
        """Called once a block. It includes those that have only just come back."""
        failed = self._grid.failed
        if self._was_out & ~failed:
            self._returning |= self._was_out & ~failed
            self._returning_blocks = _RETURNING_BLOCKS
        elif self._returning_blocks:
            self._returning_blocks -= 1
        else:
            self._returning = 0
        self._was_out = failed
        return failed | self._returning
