"""The seat's ADXL355s on one SPI bus, as one sensor that gives frames.

One pulse train from the board makes every chip sample at the same instants. One chip, the leader,
sets the number of frames; a chip that slips against it drops or repeats its oldest samples.
"""

from seatbeat_core.buffers import fill
from seatbeat_core.compat import TYPE_CHECKING, const
from seatbeat_core.protocol.messages import NO_FAULT, STALLED
from seatbeat_core.seat.blocks import RATE_HZ, frame_width
from seatbeat_core.viper import micropython
from seatbeat_node.drivers.adxl355_fifo import (
    ENTRY_BYTES,
    SAMPLE_BYTES,
    SAMPLES,
    Burst,
    unpack,
    unpack_xyz,
)
from seatbeat_node.drivers.adxl355_ring import GridRing
from seatbeat_node.drivers.adxl355_step import GridChip, realign
from seatbeat_node.drivers.adxl355_sweep import PENDING, UNUSUAL, Sweep
from seatbeat_node.drivers.adxl355_vehicle import VehicleSensor
from seatbeat_node.drivers.device import SILENCE_US
from seatbeat_node.outbox import count_up
from seatbeat_node.uptime import ticks_between
from seatbeat_node.xyz import AXES, Xyz

if TYPE_CHECKING:
    from array import array
    from collections.abc import Sequence

    from seatbeat_node.board import Clock
    from seatbeat_node.drivers.ports import BackgroundSpi, OutputPin, Pwm, Spi, Timer

_HALF_DUTY = const(32768)
_NONE = const(-1)


class Adxl355Grid:
    """`selects` are the chip-select pins, the noise sensor's last. `sync` drives every DRDY pin.

    `axis` is 0, 1 or 2 for x, y or z. `fault` is that of the first chip in `failed`. A read needs
    room for 32 frames. The chips do not count what they lose, so `lost` stays 0.
    """

    counts_per_g = 256_000  # at 2 g

    def __init__(
        self,
        spi: "Spi",
        selects: "Sequence[OutputPin]",
        clock: "Clock",
        sync: "Pwm | None" = None,
        has_reference: bool = False,
        axis: int = 2,
    ) -> None:
        self.spi = spi
        self.sensors = len(selects) - has_reference
        self.has_reference = has_reference
        self._width = frame_width(self.sensors, has_reference)
        if sync is None and self._width > 1:
            raise ValueError("several ADXL355s need a sync signal")
        if axis not in (0, 1, 2):
            raise ValueError("the axis is 0, 1 or 2")
        self.lost = self.failed = self.overruns = 0
        self.fault = NO_FAULT
        self.vehicle = VehicleSensor() if has_reference else None
        self._xyz = Xyz()
        self._burst = Burst()
        self.chips = tuple(
            GridChip(spi, select, clock, self._burst, sync is not None) for select in selects
        )
        self._leader = self.chips[0]
        self._clock = clock
        self._idle_sync = sync
        self._axis_bytes = axis * ENTRY_BYTES
        self._sweep = Sweep(spi, selects, self._burst, self._axis_bytes)
        self._running = 0  # a bit for each chip
        self._heard_us = 0
        self._frames = 0  # of the sweep under way
        self._troubled = True  # some chip is out, or has only just come back

    def in_ring(self, timer: "Timer", background: "BackgroundSpi | None" = None) -> GridRing:
        """This grid, to be read by the timer. Read only the ring from then on."""
        return GridRing(self, timer, self._clock, background)

    def set_xyz(self, values: "array[int] | None") -> None:
        self._xyz.values = values

    def read_in_background(self, background: "BackgroundSpi | None") -> None:
        """`read` may then return PENDING: call `resume` as each of the bus's reads ends.

        None ends that, and gives up a read that is under way.
        """
        earlier, self._sweep.background = self._sweep.background, background
        if earlier is not None:
            self._sweep.release()
            earlier.close()
            self._drain()

    @micropython.native
    def read(self, values: "array[int]") -> int:
        try:
            frames = self._frames = self._sweep.survey(self._running)
            if frames > 0 and not self._troubled:
                done = self._sweep.fetch(frames, values)
                if done == PENDING:
                    return PENDING
                frames = self._after_sweep(values, done)
            else:
                frames = self._read_with_care(frames, values)
        except OSError:  # what the chips have given so far is unknown
            self._sweep.release()
            self._drain()
            frames = 0
        return self._end_read(frames)

    @micropython.native
    def resume(self, values: "array[int]") -> int:
        """As `read`, with the same array."""
        done = self._sweep.resume(values)
        return PENDING if done == PENDING else self._end_read(self._after_sweep(values, done))

    def _after_sweep(self, values: "array[int]", done: int) -> int:
        if done < self._width:
            return self._collect(self._frames, values, done)
        if self.vehicle is not None:
            self._burst.start = 1
            self.vehicle.gather(self._burst, self._frames)
            self._unpack_xyz(self._frames, self._frames)
        return self._frames

    def _end_read(self, frames: int) -> int:
        if frames:
            self._heard_us = self._clock.ticks_us()
        if self._troubled:
            self._tend()
        return frames

    def _read_with_care(self, frames: int, values: "array[int]") -> int:
        if frames <= UNUSUAL and self._sweep.overran():
            self.chips[UNUSUAL - frames].overran = True
        if frames <= UNUSUAL or not self._leader.running:
            self._leader = realign(self.chips, self._leader)
            if not self._leader.running:  # found out just now, and the others cannot wait a tick
                self._leader = realign(self.chips, self._leader)
            frames = self._leader.due
        if self._leader.overran and self._leader.running:
            self.overruns = count_up(self.overruns)
            self._drain()
        elif frames:
            return self._collect(frames, values, _NONE)
        else:
            self._note_silence()
        return 0

    @micropython.native
    def _collect(self, frames: int, values: "array[int]", in_burst: int) -> int:
        """From the column that a sweep left in the burst, if any. A failed chip holds still."""
        width, held = self._width, self._sweep.held
        delivered = in_burst > 0
        for column in range(in_burst if delivered else 0, width):
            chip = self.chips[column]
            samples = self._repair(chip, frames) if chip.surplus else frames
            if samples and chip.running and chip.fetch(samples, column == in_burst):
                self._unpack(column, samples, frames, values)
                held[column] = values[(frames - 1) * width + column]
                chip.joining = False
                chip.starved = 0
                delivered = True
            else:
                fill(values, column, frames * width, width, held[column])
                if column == self.sensors:
                    self._xyz.complete(frames, frames)
                self._troubled = True
        return frames if delivered else 0

    def _repair(self, chip: GridChip, frames: int) -> int:
        """How many samples bring the chip back in step."""
        samples = min(max(frames + chip.surplus, 0), chip.level)
        chip.surplus = 0
        if chip.running and not samples:
            chip.starved += frames
            if chip.starved > SAMPLES:
                chip.fail(STALLED)
        elif chip.running and not chip.joining:
            chip.slips = count_up(chip.slips)
        return samples

    @micropython.native
    def _unpack(self, column: int, samples: int, frames: int, values: "array[int]") -> None:
        burst, width = self._burst, self._width
        at, first = burst.start + self._axis_bytes, column
        if samples > frames:
            at += (samples - frames) * SAMPLE_BYTES
        else:
            first += (frames - samples) * width
        unpack(burst.raw, at, values, first, frames * width, width)
        if samples < frames:
            fill(values, column, first, width, values[first])
        if column == self.sensors and self.vehicle is not None:
            self.vehicle.gather(burst, samples)
            self._unpack_xyz(samples, frames)

    @micropython.native
    def _unpack_xyz(self, samples: int, frames: int) -> None:
        """From the burst, which holds the noise sensor's samples. The newest ends the frames."""
        values = self._xyz.values
        if values is None:
            return
        first = frames - samples if samples < frames else 0
        at = self._burst.start + (first + samples - frames) * SAMPLE_BYTES
        unpack_xyz(self._burst.raw, at, values, first * AXES, frames * AXES)
        self._xyz.complete(first, frames)

    def _drain(self) -> None:
        """Full FIFOs move on while they are read, so nothing in them can be lined up."""
        self._heard_us = self._clock.ticks_us()
        for chip in self.chips:
            chip.surplus = 0
            chip.joining = True
            if chip.running and chip is not self._leader:
                chip.drain()
        if self._leader.running:
            self._leader.drain()  # last, so that no other chip is short
        self._troubled = True

    def _note_silence(self) -> None:
        self._troubled = True
        silent = ticks_between(self._heard_us, self._clock.ticks_us()) > SILENCE_US
        for chip in self.chips:
            chip.surplus = 0
            if silent and chip.running:
                chip.fail(STALLED)

    def _tend(self) -> None:
        """Bring up the chips that are out, and report them."""
        if self._idle_sync is not None:
            self._idle_sync.freq(RATE_HZ)
            self._idle_sync.duty_u16(_HALF_DUTY)
            self._idle_sync = None
        self._troubled = False
        self._running, self.failed, self.fault = 0, 0, NO_FAULT
        for column in range(self._width):
            chip = self.chips[column]
            if not chip.running:
                chip.joining = True
                chip.starved = 0
                chip.bring_up()
                if chip.running:
                    self._heard_us = self._clock.ticks_us()
            self._running |= chip.running << column
            if chip.joining or chip.fault:
                self._troubled = True
            if chip.fault:
                self.failed |= 1 << column
                self.fault = self.fault or chip.fault
        if self.vehicle is not None:
            self.vehicle.fault = self.chips[-1].fault
