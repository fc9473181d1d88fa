"""Two links as one: each gets the whole stream, and either may send commands.

Bytes stay in the loop's queue until both links have them, so there is no second buffer. A link that
takes nothing for a second is left behind: its host drops the torn frame, and counts the lost ones
from their sequence numbers. If both are blocked, the queue fills and counts its own losses.
"""

from seatbeat_core.compat import TYPE_CHECKING, const
from seatbeat_core.viper import micropython
from seatbeat_node.uptime import TICKS_MASK

if TYPE_CHECKING:
    from seatbeat_node.board import Clock, Link

_PATIENCE_US = const(1_000_000)  # many BLE connection intervals, and under half the loop's queue
_BETWEEN_FRAMES = (0x7D, 0x20)  # after "}", or the space by which a central renews its window


class _Lane:
    def __init__(self, link: "Link") -> None:
        self.link = link
        self.taken = 0  # of the bytes still in the queue
        self.left_behind = False
        self._refusing_since_us = -1

    @micropython.native
    def offer(self, buffer: bytearray, start: int, length: int, now_us: int) -> None:
        if self.taken >= length:
            return
        try:
            sent = self.link.write(buffer, start + self.taken, length - self.taken)
        except OSError:
            sent = 0
        if sent:
            self.taken += sent
            self.left_behind = False
            self._refusing_since_us = -1
        elif self._refusing_since_us < 0:
            self._refusing_since_us = now_us
        elif (now_us - self._refusing_since_us) & TICKS_MASK >= _PATIENCE_US:
            self.left_behind = True


class SharedLink:
    def __init__(self, clock: "Clock", first: "Link", second: "Link") -> None:
        self._clock = clock
        self._lanes = (_Lane(first), _Lane(second))
        self._speaker = 0
        self._heard_us = -1  # when the speaker stopped in the middle of a frame

    @micropython.native
    def write(self, buffer: bytearray, start: int, length: int) -> int:
        now_us = self._clock.ticks_us() & TICKS_MASK
        done = -1
        for lane in self._lanes:
            lane.offer(buffer, start, length, now_us)
            if not lane.left_behind and (done < 0 or lane.taken < done):
                done = lane.taken
        if done <= 0:
            return 0
        for lane in self._lanes:
            lane.taken = max(lane.taken - done, 0)
        return done

    def read(self, buffer: bytearray) -> int:
        """The links take turns, but one that has begun a frame may finish it."""
        length = self._listen(buffer)
        return length if length or self._heard_us >= 0 else self._listen(buffer)

    @micropython.native
    def _listen(self, buffer: bytearray) -> int:
        try:
            length = self._lanes[self._speaker].link.read(buffer)
        except OSError:
            length = 0
        if length or self._heard_us >= 0:
            now_us = self._clock.ticks_us() & TICKS_MASK
            if length:
                self._heard_us = -1 if buffer[length - 1] in _BETWEEN_FRAMES else now_us
            elif (now_us - self._heard_us) & TICKS_MASK >= _PATIENCE_US:
                self._heard_us = -1
        if self._heard_us < 0:
            self._speaker ^= 1
        return length
