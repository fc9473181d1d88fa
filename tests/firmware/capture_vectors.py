"""For both runtimes: a seat that swings from rail to rail, as the frames of its capture."""

from array import array

from seatbeat_node.outbox import Outbox
from seatbeat_node.sample_clock import SampleClock
from seatbeat_node.seat_capture import SeatCapture
from seatbeat_node.uptime import Uptime
from seatbeat_node.xyz import missing_xyz

WIDTH = 6


class Parts:
    """The widest grid, and a link."""

    sensors, has_reference, failed = WIDTH - 1, True, 0
    sent = b""

    def write(self, buffer, start, length):
        self.sent += bytes(buffer[start : start + length])
        return length


def count(frame, column):
    """Column 0 stays at the lower rail and column 1 at the upper. The others are square waves."""
    is_high = column if column < 2 else frame >> (column + 1) & 1
    return (1 << 19) - 1 if is_high else -(1 << 19)


def transcript():
    parts = Parts()
    outbox = Outbox(parts, 1)
    axes = missing_xyz(40)
    for is_full, xyz in ((True, None), (False, None), (True, axes), (False, axes)):
        capture = SeatCapture(parts, is_full, SampleClock(2000), outbox, Uptime(0), xyz)
        for block in range(24):
            frames = range(40 * block, 40 * block + 40)
            counts = [count(frame, column) for frame in frames for column in range(WIDTH)]
            axes[:] = array("i", [count(frame, axis) for frame in frames for axis in range(3)])
            capture.take_xyz(0, 0, 40)
            capture.push(array("i", counts), block != 12)
            outbox.flush()
    outbox.flush()
    return parts.sent


if __name__ == "__main__":
    print(transcript().decode())
