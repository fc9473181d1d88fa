"""The bounded queue of frames between the loop and the link.

When it is full, the newest frame is dropped whole. That frame keeps its sequence number, so the
host sees the loss. The link may take any number of bytes at a time, such as 20 at MTU 23.
"""

from seatbeat_core.buffers import copy_bytes
from seatbeat_core.compat import TYPE_CHECKING, const
from seatbeat_core.protocol import Encoder
from seatbeat_core.protocol.messages import Message
from seatbeat_core.protocol.wire import COUNTER_MASK
from seatbeat_core.viper import micropython

if TYPE_CHECKING:
    from seatbeat_node.board import Link

# About 15 s of beats and status at 70 bpm.
CAPACITY_BYTES = const(2048)
STEP_BYTES = const(256)  # keeps a step short, and holds a second's status of two channels
CAPTURE_STEP_BYTES = const(448)  # a seat's samples are up to 220 a step, and a backlog must drain
THREE_AXES_STEP_BYTES = const(640)  # these are up to 306, and twice that after a stall


def count_up(counter: int, amount: int = 1) -> int:
    """Add to a counter that goes over the wire, wrapping without leaving 31 bits."""
    return (counter - COUNTER_MASK - 1 + amount) & COUNTER_MASK


class Outbox:
    def __init__(self, link: "Link", boot_id: int) -> None:
        self.dropped_frames = 0
        self.waiting_bytes = 0
        self.step_bytes = STEP_BYTES
        self._link = link
        self._encoder = Encoder(boot_id)
        self._ring = bytearray(CAPACITY_BYTES)
        self._start = 0

    def is_crowded(self) -> bool:
        """Whether the link is far enough behind that optional frames should stay out."""
        return self.waiting_bytes > CAPACITY_BYTES // 2

    @micropython.native
    def send(self, message: Message) -> None:
        length = self._encoder.fill(message)
        if self.waiting_bytes + length > CAPACITY_BYTES:
            self.dropped_frames = count_up(self.dropped_frames)
            return
        end = (self._start + self.waiting_bytes) % CAPACITY_BYTES
        before_wrap = length if end + length <= CAPACITY_BYTES else CAPACITY_BYTES - end
        copy_bytes(self._encoder.frame, 0, self._ring, end, before_wrap)
        copy_bytes(self._encoder.frame, before_wrap, self._ring, 0, length - before_wrap)
        self.waiting_bytes += length

    @micropython.native
    def flush(self, max_bytes: int = STEP_BYTES) -> None:
        """Give the link what it takes now, up to `max_bytes`."""
        while self.waiting_bytes and max_bytes:
            length = min(self.waiting_bytes, CAPACITY_BYTES - self._start, max_bytes)
            try:
                sent = self._link.write(self._ring, self._start, length)
            except OSError:
                return  # a broken link is a blocked one: sampling goes on
            if not sent:
                return
            self._start = (self._start + sent) % CAPACITY_BYTES
            self.waiting_bytes -= sent
            max_bytes -= sent
