"""LSM6DSOXs as a seat: 417 Hz and 2 g, interpolated to frames at 2 kHz.

These chips cannot be synchronised, and a noise sensor cancels only if it is in step to a fraction
of a sample. So an alpha-beta filter follows each chip's sample count against the board's clock, and
every chip is interpolated at the same instants of that clock. Positions are in 1/2**20 sample.
"""

from seatbeat_core.buffers import fill
from seatbeat_core.compat import TYPE_CHECKING, const
from seatbeat_core.intmath import clamp, smaller, zeros
from seatbeat_core.protocol.messages import NO_FAULT, STALLED
from seatbeat_core.seat.blocks import frame_width
from seatbeat_core.viper import micropython, ptr8, ptr32
from seatbeat_node.drivers.lsm6dsox import READ_WORDS, WORD_BYTES, Lsm6dsox
from seatbeat_node.uptime import ticks_after, ticks_between
from seatbeat_node.xyz import AXES, Xyz

if TYPE_CHECKING:
    from array import array
    from collections.abc import Sequence

    from seatbeat_node.board import Clock
    from seatbeat_node.drivers.ports import I2c

_RATE_417_HZ = const(6)
_RANGE_2_G = const(0)
_FRAME_US = const(500)
_SAMPLE = const(1 << 20)
_NOMINAL_STEP = const(218_453)  # a frame at 6,667 / 16 Hz
_STEP_TOLERANCE = const(22_000)  # 10 %
_HISTORY_MASK = const(255)
_LONGEST_BACKLOG_US = const(500_000)  # what the history holds of a chip that is 10 % fast

# The gains are those of a least-squares line through the reads of this long a span, at which the
# position is good to about 0.1 ms.
_LONGEST_SPAN_US = const(8_000_000)
_MAX_ERROR = const(4 << 20)  # a count further off than this is a chip that has stopped


@micropython.viper
def _store(raw: ptr8, at: int, words: int, history: ptr32, newest: int) -> object:
    """The axis whose first value is at `at`, offset to be positive."""
    while words:
        newest = (newest + 1) & _HISTORY_MASK
        history[newest] = (raw[at + 1] ^ 0x80) << 8 | raw[at]
        at += int(WORD_BYTES)
        words -= 1
    return None


@micropython.viper
def _interpolate(
    history: ptr32, position: int, step: int, values: ptr32, at: int, end: int, width: int
) -> object:
    """Into one column of frames, times 16: a count is then 3.8 µg, as an ADXL355's nearly is."""
    while at < end:
        before = history[position >> 20 & _HISTORY_MASK]
        rise = history[(position >> 20) + 1 & _HISTORY_MASK] - before
        values[at] = (before << 4) + (rise * (position >> 8 & 0xFFF) >> 8) - 0x80000
        position += step
        at += width
    return None


class _Chip(Lsm6dsox):
    """`read` moves samples into `history`, which has the frames' axis, and its other histories.

    One that `keeps_xyz` always stores all three, so that a capture can start at any frame.
    """

    rate_code = _RATE_417_HZ
    range_code = _RANGE_2_G

    def __init__(
        self, i2c: "I2c", clock: "Clock", address: int, axis: int, keeps_xyz: bool
    ) -> None:
        super().__init__(i2c, clock, address)
        axes = range(AXES) if keeps_xyz else (axis,)
        # With where in a word each axis starts.
        self._histories = tuple((1 + 2 * each, zeros(_HISTORY_MASK + 1)) for each in axes)
        self.history = self._histories[axis if keeps_xyz else 0][1]
        self.held = 0  # the latest frame's value
        self._newest = 0
        self._step = _NOMINAL_STEP
        self._position = 0  # of `_seen_us`, from the newest sample in the history
        self._seen_us = 0
        self._span_us = 0  # of the tracking; 0 until the history is filled

    def is_tracked(self) -> bool:
        return self.running and self._span_us > 0

    def frames_from(self, frame_us: int) -> int:
        """How many frames the history holds, from this one on."""
        return (self._step - 1 - self._position_at(frame_us)) // self._step

    @micropython.native
    def give(self, frame_us: int, values: "array[int]", column: int, end: int, width: int) -> None:
        position = self._place_in_history(frame_us)
        _interpolate(self.history, position, self._step, values, column, end, width)
        self.held = values[end - width + column]

    @micropython.native
    def give_xyz(self, frame_us: int, values: "array[int]", frames: int) -> None:
        position, end = self._place_in_history(frame_us), frames * AXES
        for axis in range(AXES):
            _interpolate(self._histories[axis][1], position, self._step, values, axis, end, AXES)

    def _place_in_history(self, frame_us: int) -> int:
        return self._position_at(frame_us) + (self._newest + _HISTORY_MASK + 1) * _SAMPLE

    def _position_at(self, ticks_us: int) -> int:
        return self._position - self._samples_in(ticks_between(ticks_us, self._seen_us))

    def _samples_in(self, duration_us: int) -> int:
        step = self._step
        return duration_us // _FRAME_US * step + duration_us % _FRAME_US * step // _FRAME_US

    def _run(self) -> None:
        super()._run()
        self._span_us = 0
        self._seen_us = self._clock.ticks_us()

    @micropython.native
    def _collect(self, values: "array[int]") -> int:
        waiting = self._waiting()
        if not self.running or not (waiting or self._span_us):
            return 0
        elapsed_us = ticks_between(self._seen_us, self.sampled_us)
        self._seen_us = self.sampled_us
        if elapsed_us > _LONGEST_BACKLOG_US or waiting > _HISTORY_MASK - READ_WORDS:
            self._overrun()
            self._span_us = 0
            return 0
        is_first = not self._span_us
        if not self._track(waiting, elapsed_us):
            self.fail(STALLED)
            return 0
        words = smaller(waiting, READ_WORDS)
        if not self._fetch(words):
            return 0
        for at, history in self._histories:
            if is_first:  # frames from before these samples hold still
                _store(self._raw, at, 1, history, _HISTORY_MASK)
                fill(history, 1, _HISTORY_MASK + 1, 1, history[0])
            _store(self._raw, at, words, history, self._newest)
        self._newest = (self._newest + words) & _HISTORY_MASK
        self._position -= words * _SAMPLE
        return words

    @micropython.native
    def _track(self, waiting: int, elapsed_us: int) -> bool:
        measured = waiting * _SAMPLE + _SAMPLE // 2  # the next sample is half made, on average
        if not self._span_us:
            self._position, self._span_us = measured, 1
            return True
        self._position += self._samples_in(elapsed_us)
        self._span_us = smaller(self._span_us + elapsed_us, _LONGEST_SPAN_US)
        frames = elapsed_us // _FRAME_US
        if not frames:
            return True
        reads = self._span_us // elapsed_us + 1
        error = measured - self._position
        if abs(error) > _MAX_ERROR + self._samples_in(elapsed_us) // (4 * reads):
            return False
        share = error // reads
        self._position += share * (4 * reads - 2) // (reads + 1)
        step = self._step + (12 * share // (frames * (reads + 1)) + 1 >> 1)
        self._step = clamp(step, _NOMINAL_STEP - _STEP_TOLERANCE, _NOMINAL_STEP + _STEP_TOLERANCE)
        return True


class Lsm6dsoxGrid:
    """`addresses` are the chips' on the bus, the noise sensor's last. `axis` is 0, 1 or 2.

    A chip that is out holds its column still, and is retried while the others go on.
    """

    lost = 0  # the frames' times show a loss
    vehicle = None
    counts_per_g = 262_295  # the chip's are 0.061 mg at 2 g, and a frame has 16 for each

    def __init__(
        self,
        i2c: "I2c",
        addresses: "Sequence[int]",
        clock: "Clock",
        has_reference: bool = False,
        axis: int = 2,
    ) -> None:
        self.sensors = len(addresses) - has_reference
        self.has_reference = has_reference
        self._width = frame_width(self.sensors, has_reference)
        if axis not in (0, 1, 2):
            raise ValueError("the axis is 0, 1 or 2")
        self.failed, self.fault = 0, NO_FAULT
        self.chips = tuple(
            _Chip(i2c, clock, address, axis, column == self.sensors)
            for column, address in enumerate(addresses)
        )
        self.sampled_us = clock.ticks_us()
        self._clock = clock
        self._xyz = Xyz()

    def set_xyz(self, values: "array[int] | None") -> None:
        self._xyz.values = values

    @micropython.native
    def read(self, values: "array[int]") -> int:
        width, now_us = self._width, self._clock.ticks_us()
        if not self._read_chips() or ticks_between(self.sampled_us, now_us) > _LONGEST_BACKLOG_US:
            self.sampled_us = now_us
            return 0
        first_us = ticks_after(self.sampled_us, _FRAME_US)
        frames = smaller(len(values) // width, ticks_between(self.sampled_us, now_us) // _FRAME_US)
        for chip in self.chips:
            if chip.is_tracked():
                frames = smaller(frames, chip.frames_from(first_us))
        if frames <= 0:
            return 0
        for column in range(width):
            chip = self.chips[column]
            if chip.is_tracked():
                chip.give(first_us, values, column, frames * width, width)
            else:
                fill(values, column, frames * width, width, chip.held)
        if self._xyz.values is not None:
            chip = self.chips[-1]
            if chip.is_tracked():
                chip.give_xyz(first_us, self._xyz.values, frames)
            self._xyz.complete(0 if chip.is_tracked() else frames, frames)
        self.sampled_us = ticks_after(self.sampled_us, frames * _FRAME_US)
        return frames

    @micropython.native
    def _read_chips(self) -> bool:
        """Returns whether any has samples to give."""
        any_tracked, self.failed, self.fault = False, 0, NO_FAULT
        for column in range(self._width):
            chip = self.chips[column]
            try:
                chip.read(chip.history)
            except OSError:
                pass  # the chip has noted its fault
            any_tracked = any_tracked or chip.is_tracked()
            if chip.fault:
                self.failed |= 1 << column
                self.fault = self.fault or chip.fault
        return any_tracked
