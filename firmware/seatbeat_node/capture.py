"""A seat's or an IMU's samples for the host, packed in blocks. They give way to all else."""

from seatbeat_core.buffers import copy_words
from seatbeat_core.compat import TYPE_CHECKING, const
from seatbeat_core.intmath import zeros
from seatbeat_core.protocol.messages import COLUMN_HEAD_BYTES, LOST_COLUMN, PackedSamples
from seatbeat_core.viper import micropython, ptr8, ptr32
from seatbeat_node.outbox import Outbox, count_up
from seatbeat_node.sample_clock import SampleClock
from seatbeat_node.uptime import Uptime

if TYPE_CHECKING:
    from seatbeat_core.intmath import IntArray

# A block is withheld while more than this waits. So no beat waits long behind samples, and on a
# fast link they alone never fill the half of the queue at which health frames are withheld.
_MAX_BACKLOG_BYTES = const(700)
_MAX_SLOW_BACKLOG_BYTES = const(320)


@micropython.viper
def _pack(values: ptr32, count: int, width: int, size: int, failed: int, packed: ptr8) -> object:
    """Each column as its lowest value, a shift, and what each value has above the lowest."""
    end = count * width
    to = 0
    for column in range(width):
        low = 0xFFFFFF
        high = 0
        at = column
        while at < end:
            value = (values[at] + 0x800000) & 0xFFFFFF
            values[at] = value
            if value < low:
                low = value
            if value > high:
                high = value
            at += width
        shift = 0
        while (high - low) >> shift >> 8 * size:
            shift += 1
        packed[to] = low & 0xFF
        packed[to + 1] = low >> 8 & 0xFF
        packed[to + 2] = low >> 16 ^ 0x80
        packed[to + 3] = int(LOST_COLUMN) if failed >> column & 1 else shift
        to += int(COLUMN_HEAD_BYTES)
        at = column
        while at < end:
            value = (values[at] - low) >> shift
            packed[to] = value & 0xFF
            if size > 1:
                packed[to + 1] = value >> 8
            to += size
            at += width
    return None


class Capture:
    """Made by a command, so it costs nothing until then. `block` has its fixed fields filled in.

    A sample here is `stride` of the `clock`'s. Each `behind_q8` says how far the last sample of
    the call lies before the one that the clock has advanced to, in 1/256 of the clock's samples.
    """

    def __init__(
        self,
        block: PackedSamples,
        block_samples: int,
        stride: int,
        clock: SampleClock,
        outbox: Outbox,
        uptime: Uptime,
    ) -> None:
        self.failed = 0  # a bit for each column that has failed during this block
        self.skipped_blocks = 0
        self._block = block
        self._block_samples = block_samples
        self._stride_q8 = stride << 8
        self._clock = clock
        self._outbox = outbox
        self._uptime = uptime
        self._max_backlog = _MAX_BACKLOG_BYTES if block.value_bytes > 1 else _MAX_SLOW_BACKLOG_BYTES
        self._values = zeros(block_samples * block.width)
        self._filled = 0
        lengths = [
            block.width * (COLUMN_HEAD_BYTES + count * block.value_bytes)
            for count in range(block_samples + 1)
        ]
        self._packed = bytearray(lengths[-1])
        # One for each count, because slicing allocates.
        self._views = [memoryview(self._packed)[:length] for length in lengths]

    @micropython.native
    def add(self, values: "IntArray", first: int, end: int, behind_q8: int) -> None:
        width = self._block.width
        while first < end:
            filled = self._filled
            taken = self._block_samples - filled
            if taken > end - first:
                taken = end - first
            copy_words(values, first * width, self._values, filled * width, taken * width)
            first += taken
            self._filled = filled + taken
            if self._filled == self._block_samples:
                self._send(behind_q8 + (end - first) * self._stride_q8)

    def skip(self, count: int, behind_q8: int) -> None:
        """In place of lost samples. Those before them go out as a short block."""
        if self._filled:
            self._send(behind_q8 + count * self._stride_q8)
        self._block.first_index = count_up(self._block.first_index, count)

    @micropython.native
    def _send(self, behind_q8: int) -> None:
        block, clock, count = self._block, self._clock, self._filled
        if self._outbox.waiting_bytes > self._max_backlog:
            # No sequence number is used, so that the host keeps trusting the beats.
            self.skipped_blocks = count_up(self.skipped_blocks)
        else:
            _pack(self._values, count, block.width, block.value_bytes, self.failed, self._packed)
            block.packed = self._views[count]
            block.period_us = clock.duration_us(self._stride_q8)
            self._uptime.stamp(block, clock.age_us + clock.duration_us(behind_q8))
            self._outbox.send(block)
        block.first_index = count_up(block.first_index, count)
        self._filled = self.failed = 0
