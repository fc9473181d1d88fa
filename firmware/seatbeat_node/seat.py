"""The seat's grid of accelerometers, through the detector to beat and status frames."""

from array import array

from seatbeat_core.buffers import copy_words
from seatbeat_core.compat import TYPE_CHECKING, const
from seatbeat_core.protocol import messages
from seatbeat_core.protocol.messages import SEAT, Health, SeatQuality, Status
from seatbeat_core.seat.blocks import BLOCK_FRAMES, RATE_HZ, frame_width
from seatbeat_core.seat.detector import SeatDetector
from seatbeat_core.viper import micropython
from seatbeat_node.channel import Channel
from seatbeat_node.outbox import CAPTURE_STEP_BYTES, STEP_BYTES, THREE_AXES_STEP_BYTES, Outbox
from seatbeat_node.sample_clock import SampleClock
from seatbeat_node.seat_capture import SeatCapture
from seatbeat_node.uptime import Uptime
from seatbeat_node.vehicle import VehicleStream
from seatbeat_node.xyz import missing_xyz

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
        self._capture_mode = messages.CAPTURE_OFF
        self._set_xyz = getattr(grid, "set_xyz", None) if grid.has_reference else None

    def set_capture(self, mode: int) -> int:
        if mode & messages.THREE_AXES and self._set_xyz is None:
            return messages.NO_THREE_AXES
        if mode != self._capture_mode:
            self._change_capture(mode)
        return messages.DONE

    @micropython.native
    def _change_capture(self, mode: int) -> None:
        self._capture_mode, self._capture = mode, None
        is_full = bool(mode & messages.CAPTURE_FULL)
        xyz = missing_xyz(_READ_FRAMES) if mode & messages.THREE_AXES else None
        if self._set_xyz is not None:
            self._set_xyz(xyz)
        if mode:
            self._capture = SeatCapture(
                self._grid, is_full, self._clock, self._outbox, self._uptime, xyz
            )
        full_bytes = CAPTURE_STEP_BYTES if xyz is None else THREE_AXES_STEP_BYTES
        self._outbox.step_bytes = full_bytes if is_full else STEP_BYTES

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
            if self._capture is not None:
                self._capture.take_xyz(first, self._filled, taken)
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
