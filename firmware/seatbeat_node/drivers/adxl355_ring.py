"""A grid of ADXL355s, emptied by a timer into a ring in RAM, so that the loop may be late.

Each tick reads the grid into one slot, with its time. The tick writes only `_head` and `read` only
`_tail`, so they need no lock. With the ring full, ticks go on emptying the chips, which keeps them
in step, and count what they throw away.

With a bus that reads in the background, a tick only begins the read, and the bus's interrupts
finish it. The two must not interrupt each other. If a read is still unfinished at the next tick,
that bus is given up, and reads wait for the plain one from then on.
"""

from seatbeat_core.buffers import copy_words
from seatbeat_core.compat import TYPE_CHECKING, const
from seatbeat_core.intmath import zeros
from seatbeat_core.protocol.messages import STALLED
from seatbeat_core.seat.blocks import frame_width
from seatbeat_core.viper import micropython
from seatbeat_node.drivers.adxl355_sweep import PENDING
from seatbeat_node.drivers.device import SILENCE_US
from seatbeat_node.drivers.timer import Periodic
from seatbeat_node.outbox import count_up
from seatbeat_node.uptime import TICKS_MASK, ticks_between
from seatbeat_node.xyz import AXES, missing_xyz

if TYPE_CHECKING:
    from array import array

    from seatbeat_node.board import Clock
    from seatbeat_node.drivers.adxl355_grid import Adxl355Grid
    from seatbeat_node.drivers.ports import BackgroundSpi, Timer

# An ADXL355's FIFO holds 16 ms, and the last of five is read 2 ms into a tick. It must not be a
# whole number of samples, or one could fall at the same point of every survey and hide a slip.
_TICK_US = const(9_700)
_SLOT_FRAMES = const(32)  # a whole FIFO
_SLOT_MASK = const(31)  # 300 ms: a step, a stall of 100 ms, a garbage collection and to spare


@micropython.viper
def _add_lap(total_us: int, started_us: int, ended_us: int) -> int:
    return (total_us + ended_us - started_us) & int(TICKS_MASK)


class GridRing:
    """A `SeatGrid` that times its own samples. A read needs room for 32 frames.

    The timer starts with the first read. Nothing else may use the grid's bus until `stop`.
    """

    def __init__(
        self,
        grid: "Adxl355Grid",
        timer: "Timer",
        clock: "Clock",
        background: "BackgroundSpi | None" = None,
    ) -> None:
        self.sensors = grid.sensors
        self.has_reference = grid.has_reference
        self.counts_per_g = grid.counts_per_g
        self.vehicle = grid.vehicle
        self.lost = self.failed = self.fault = 0
        self.sampled_us = clock.ticks_us()
        self._timer = Periodic(timer, _TICK_US, self._tick)
        self._grid = grid
        # Bound once: an interrupt would otherwise look each up 500 times a second.
        self._now_us, self._resume = clock.ticks_us, grid.resume
        self._width = frame_width(grid.sensors, grid.has_reference)
        self._slots = [zeros(_SLOT_FRAMES * self._width) for _ in range(_SLOT_MASK + 1)]
        self._xyz: array[int] | None = None
        self._xyz_slots: list[array[int]] = []
        self._counts = zeros(_SLOT_MASK + 1)
        self._lost_before = zeros(_SLOT_MASK + 1)
        self._ticks_us = zeros(_SLOT_MASK + 1)
        self._head = self._tail = 0
        self._thrown_away = 0
        self._busy_us = 0
        self._started = False
        self._error: BaseException | None = None
        self._is_pending = False
        self._background = background
        if background is not None:
            background.listen(self._transferred)

    def busy_us(self) -> int:
        """The time spent in interrupts so far. It wraps as the clock does."""
        return self._busy_us

    def set_xyz(self, values: "array[int] | None") -> None:
        """Their slots take 12 KB, so they exist only meanwhile."""
        self._xyz = values
        self._xyz_slots = []  # first, so that no tick can undo the next line
        self._grid.set_xyz(None)
        if values is not None:
            self._xyz_slots = [missing_xyz(_SLOT_FRAMES) for _ in self._slots]

    def stop(self) -> None:
        self._timer.stop()
        if self._background is not None:
            self._background.close()  # first, so that its interrupt cannot come in between
            self._grid.read_in_background(None)

    @micropython.native
    def read(self, values: "array[int]") -> int:
        """The oldest slots, as many as fit and have no gap between them."""
        if self._error is not None:
            error, self._error = self._error, None
            raise error
        self.lost = 0
        self.failed, self.fault = self._grid.failed, self._grid.fault
        tail, width = self._tail, self._width
        if tail == self._head:
            self._check_timer()
            return 0
        self.lost = self._lost_before[tail]
        frames = 0
        while True:
            count = self._counts[tail]
            copy_words(self._slots[tail], 0, values, frames * width, count * width)
            if self._xyz is not None:
                copy_words(self._xyz_slots[tail], 0, self._xyz, frames * AXES, count * AXES)
            frames += count
            self.sampled_us = self._ticks_us[tail]
            tail = (tail + 1) & _SLOT_MASK
            if tail == self._head or self._lost_before[tail]:
                break
            # A tick that found nothing may stand for an overflow, whose loss only its time shows.
            following = self._counts[tail]
            if bool(following) != bool(frames) or (frames + following) * width > len(values):
                break
        self._tail = tail
        return frames

    def _check_timer(self) -> None:
        now_us = self._now_us()
        if self._started:
            if ticks_between(self.sampled_us, now_us) <= SILENCE_US:
                return
            self.fault = STALLED
        self.sampled_us = now_us
        self._timer.start()
        # A soft timer's tick could be interrupted by the bus before it has noted its read.
        if not self._started and self._timer.is_hard:
            self._grid.read_in_background(self._background)
        self._started = True

    @micropython.native
    def _tick(self, _timer: object) -> None:
        started_us = self._now_us() & TICKS_MASK
        self._ticks_us[self._head] = started_us
        try:
            if self._is_pending:
                self._grid.read_in_background(None)
                self._keep(0)
            else:
                if self._xyz_slots:
                    self._grid.set_xyz(self._xyz_slots[self._head])
                self._keep(self._grid.read(self._slots[self._head]))
        except BaseException as error:  # noqa: BLE001 - Ctrl-C too, which would end here unheard
            self._error = error
        self._busy_us = _add_lap(self._busy_us, started_us, self._now_us() & TICKS_MASK)

    @micropython.native
    def _transferred(self, _channel: object) -> None:
        started_us = self._now_us() & TICKS_MASK
        try:
            count = self._resume(self._slots[self._head]) if self._is_pending else PENDING
            if count != PENDING:
                self._keep(count)
        except BaseException as error:  # noqa: BLE001
            self._error = error
        self._busy_us = _add_lap(self._busy_us, started_us, self._now_us() & TICKS_MASK)

    def _keep(self, count: int) -> None:
        self._is_pending = count == PENDING
        if self._is_pending:
            return
        following = (self._head + 1) & _SLOT_MASK
        if following == self._tail:
            self._thrown_away = count_up(self._thrown_away, count)
        else:
            self._counts[self._head] = count
            self._lost_before[self._head] = self._thrown_away
            self._thrown_away = 0
            self._head = following
