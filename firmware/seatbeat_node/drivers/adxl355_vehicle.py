"""The seat's noise sensor as the vehicle's IMU: means of 40 samples, in milli-g at 50 Hz."""

from seatbeat_core.buffers import copy_words
from seatbeat_core.compat import TYPE_CHECKING, const
from seatbeat_core.intmath import smaller, zeros
from seatbeat_core.protocol.messages import NO_FAULT
from seatbeat_core.protocol.wire import COUNTER_MASK
from seatbeat_core.viper import micropython
from seatbeat_node.drivers.adxl355_fifo import SAMPLE_BYTES, Burst, add_up
from seatbeat_node.outbox import count_up

if TYPE_CHECKING:
    from array import array

_SAMPLES_PER_READING = const(40)
_SUM_PER_MG = const(640)  # 256 counts a milli-g, less four bits, times 40 samples
_OFFSET_MG = const(2048)
_AXES = const(3)
_RING_READINGS = const(16)  # 320 ms, longer than the grid's own ring; a power of two


class VehicleSensor:
    """It has no bus of its own: the grid's reads feed it, perhaps from an interrupt.

    `gather` writes only `_made` and `read` only `_taken`, so they need no lock.
    """

    def __init__(self) -> None:
        self.lost = 0
        self.fault = NO_FAULT
        self._sums = zeros(_AXES)
        self._summed = 0
        self._ring = zeros(_RING_READINGS * _AXES)
        self._made = self._taken = 0

    @micropython.native
    def gather(self, burst: Burst, samples: int) -> None:
        at = burst.start
        while samples:
            taken = _SAMPLES_PER_READING - self._summed
            if taken > samples:
                taken = samples
            add_up(burst.raw, at, taken, self._sums)
            at += taken * SAMPLE_BYTES
            samples -= taken
            self._summed += taken
            if self._summed == _SAMPLES_PER_READING:
                self._finish_reading()

    @micropython.native
    def read(self, values: "array[int]") -> int:
        waiting = (self._made - self._taken) & COUNTER_MASK
        # The ring's oldest place is the next to be written, so it is left alone.
        count = smaller(smaller(waiting, _RING_READINGS - 1), len(values) // _AXES)
        self.lost = waiting - count
        self._taken = count_up(self._taken, self.lost)
        for index in range(count):
            start = self._taken % _RING_READINGS * _AXES
            copy_words(self._ring, start, values, index * _AXES, _AXES)
            self._taken = count_up(self._taken)
        return count

    @micropython.native
    def _finish_reading(self) -> None:
        start = self._made % _RING_READINGS * _AXES
        for axis in range(_AXES):
            rounded = (self._sums[axis] + _SUM_PER_MG // 2) // _SUM_PER_MG
            self._ring[start + axis] = rounded - _OFFSET_MG
            self._sums[axis] = 0
        self._made = count_up(self._made)
        self._summed = 0
