"""The seat's grid of accelerometers, through the detector to beat and status frames."""

from array import array

from seatbeat_core.buffers import copy_words
from seatbeat_core.compat import TYPE_CHECKING, const
from seatbeat_core.protocol.messages import CAPTURE_FULL, DONE, SEAT, Health, SeatQuality, Status
from seatbeat_core.seat.blocks import BLOCK_FRAMES, RATE_HZ, frame_width
from seatbeat_core.seat.detector import SeatDetector
from seatbeat_core.viper import micropython
from seatbeat_node.channel import Channel
from seatbeat_node.outbox import CAPTURE_STEP_BYTES, STEP_BYTES, Outbox
from seatbeat_node.sample_clock import SampleClock
from seatbeat_node.seat_capture import SeatCapture
from seatbeat_node.uptime import Uptime
from seatbeat_node.vehicle import VehicleStream

if TYPE_CHECKING:
    from seatbeat_node.board import SeatGrid

# The most that one step takes on: 80 ms, so that it gains on a backlog.
_READ_FRAMES = const(160)
# The clock is read before the FIFO, and an interrupt can fall between: under 2 ms is no loss.
_SHORTFALL_FRAMES = const(4)


class SeatChannel(Channel):
    """A lost frame keeps its place, so time never shifts; the block that it falls in is missing."""

    def __init__(self, grid: "SeatGrid", outbox: Outbox, uptime: Uptime) -> None:
        super().__init__(SEAT, grid, SampleClock(RATE_HZ, _SHORTFALL_FRAMES), outbox, uptime)
        self._grid = grid
        vehicle = grid.vehicle
        self._vehicle = None if vehicle is None else VehicleStream(vehicle, outbox, uptime)
        self._width = frame_width(grid.sensors, grid.has_reference)
        self._detector = SeatDetector(grid.sensors, grid.has_reference)
        self._qualities = [0] * grid.sensors
        self._quality = SeatQuality(qualities=self._qualities)
        self._frames = array("i", [0] * (_READ_FRAMES * self._width))
        self._block = array("i", [0] * (BLOCK_FRAMES * self._width))
        self._filled = 0
        self._whole = True
        self._capture: SeatCapture | None = None

    def set_capture(self, mode: int) -> int:
        is_full = mode == CAPTURE_FULL
        if not mode:
            self._capture = None
        elif self._capture is None or self._capture.is_full != is_full:
            self._capture = self._new_capture(is_full)
        self._outbox.step_bytes = CAPTURE_STEP_BYTES if is_full else STEP_BYTES
        return DONE

    def _new_capture(self, is_full: bool) -> SeatCapture:
        return SeatCapture(self._grid, is_full, self._clock, self._outbox, self._uptime)

    @micropython.native
    def poll(self, elapsed_us: int) -> None:
        count = self._read(self._grid, self._frames)
        lost = self._observe(elapsed_us, count)
        first = -lost if lost < 0 else 0
        while lost > 0:
            self._whole = False
            taken = min(lost, BLOCK_FRAMES - self._filled)
            self._step(taken)
            lost -= taken
        width = self._width
        while first < count:
            taken = min(count - first, BLOCK_FRAMES - self._filled)
            copy_words(
                self._frames, first * width, self._block, self._filled * width, taken * width
            )
            self._step(taken)
            first += taken
        if self._vehicle is not None:
            self._vehicle.poll()

    def add_health(self, health: Health) -> None:
        health.seat_fault = self._grid.fault
        health.failed_seat_sensors = self._grid.failed

    def _send_qualities(self) -> None:
        if self._outbox.is_crowded():  # the room is the beats'
            return
        for index in range(len(self._qualities)):
            self._qualities[index] = self._detector.quality_of(index)
        self._uptime.stamp(self._quality)
        self._outbox.send(self._quality)

    def _describe(self, status: Status) -> None:
        status.state = self._detector.state
        if self._capture is not None:
            status.skipped_blocks = self._capture.skipped_blocks

    def _step(self, frames: int) -> None:
        self._clock.advance(frames)
        self._filled += frames
        if self._filled < BLOCK_FRAMES:
            return
        if self._capture is not None:
            self._capture.push(self._block, self._whole)
        detector = self._detector
        if detector.push(self._block) if self._whole else detector.push_missing():
            self._send_beat(detector.beat)
            self._send_qualities()
        self._filled = 0
        self._whole = True
        if detector.state != self._status.state:
            self.send_status(max(self._clock.age_us, 0))
