"""What a board gives the loop. The interfaces exist for type checkers only."""

from seatbeat_core.compat import TYPE_CHECKING
from seatbeat_core.protocol.messages import SEAT, WHEEL

if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable
    from typing import Protocol

    class Clock(Protocol):
        """MicroPython's `time` module is one."""

        def ticks_us(self) -> int:
            """Microseconds from any start; only the low 30 bits are used."""

        def sleep_us(self, __duration_us: int) -> None: ...

    class Sensor(Protocol):
        """A source of samples with a clock of its own.

        It may also have `sampled_us`: the clock's reading when the newest
        sample of the last read was taken. It is then polled less often, since lateness no longer
        blurs its timing; so it must outlast a stall of 100 ms.
        """

        lost: int  # samples lost just before those of the last read; may be too low
        fault: int  # a fault code of `messages`

        def read(self, values: "array[int]") -> int:
            """Move waiting samples into `values`, oldest first, and return how many.

            Never waits. May raise OSError. An IMU's sample is three values: x, y, z in milli-g.
            """

    class PulseSensor(Sensor, Protocol):
        def set_power(self, on: bool) -> None:
            """Off means that the LED is dark and reads give nothing. May raise OSError."""

    class SeatGrid(Sensor, Protocol):
        """Accelerometers on one clock. A sample is a frame: each sensor, then the noise sensor.

        It may also have `counts_per_g`, which gives its captures their scale.

        It may have `set_xyz(values)`. Until that is given None, each read then also puts the noise
        sensor's x, y and z there, frame by frame. Frames from before the call may be MISSING_VALUE.
        """

        sensors: int
        has_reference: bool
        failed: int  # a bit for each chip that is out; its column holds still meanwhile

        @property
        def vehicle(self) -> "Sensor | None":
            """The noise sensor as an IMU, fed by this grid's reads."""

    class Link(Protocol):
        """A byte stream to the host. Neither call waits; either may raise OSError."""

        def read(self, buffer: bytearray) -> int:
            """Move received bytes into `buffer`, and return how many."""

        def write(self, buffer: bytearray, start: int, length: int) -> int:
            """Send as many of these bytes as fit now, and return how many."""


class Board:
    """One node's parts: a pulse sensor, a seat, or both. `channel` is the pulse sensor's place.

    `pulse` delivers about 40 samples a second, `imu` about 50, and `seat` about 2,000.
    `on_beat` is given each beat's channel, its interval in µs or 0, and its reason code.
    `interrupt_us` gives a count, which wraps as ticks do, of the time spent in interrupts.
    `has_slow_link` is for a UART, which carries only a reduced capture of a seat.
    """

    def __init__(
        self,
        *,
        name: str,
        boot_id: int,
        clock: "Clock",
        link: "Link",
        channel: int = WHEEL,
        pulse: "PulseSensor | None" = None,
        imu: "Sensor | None" = None,
        seat: "SeatGrid | None" = None,
        simulated: bool = False,
        power_saving: bool = False,
        feed_watchdog: "Callable[[], None] | None" = None,
        free_bytes: "Callable[[], int] | None" = None,
        on_beat: "Callable[[int, int, int], None] | None" = None,
        interrupt_us: "Callable[[], int] | None" = None,
        has_slow_link: bool = False,
    ) -> None:
        if pulse is None and seat is None:
            raise ValueError("a board needs a pulse sensor or a seat")
        if pulse is not None and channel == SEAT:
            raise ValueError("the seat's channel cannot be a pulse sensor's")
        self.name = name
        self.channel = channel
        self.boot_id = boot_id  # random on real boards, so that the host notices every restart
        self.clock = clock
        self.link = link
        self.pulse = pulse
        self.imu = imu
        self.seat = seat
        self.simulated = simulated
        self.power_saving = power_saving and imu is not None  # only an IMU shows stillness
        self.feed_watchdog = feed_watchdog
        self.free_bytes = free_bytes
        self.on_beat = on_beat
        self.interrupt_us = interrupt_us
        self.has_slow_link = has_slow_link
