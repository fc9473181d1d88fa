"""A node's raw samples: asking for them, and turning its frames into timed arrays. No I/O."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from seatbeat.data.beats import FloatArray
from seatbeat.data.waveform import STANDARD_GRAVITY_MS2
from seatbeat_core.protocol import messages
from seatbeat_core.protocol.wire import COUNTER_MASK

Sensor = Literal["pulse", "imu", "seat"]

_ASK_EVERY_S = 2.0  # a command can be lost, and none outlasts a restart
_OBEYED_S = 1.0  # after this, a node sends what it was asked for, or the most that it can
# A longer hole is one empty row and a step in time, so that a night's outage takes no room.
_MAX_FILLED_S = 10.0
_MAX_FILLED_ROWS = 2500  # as many of a seat's, whatever period a node states
_PERIOD_TOLERANCE = 0.25  # beyond any sensor's clock, and the jitter of a block's stamp
_MIN_RESTART_GAP_S = 0.05  # readers bridge only much shorter holes


@dataclass(frozen=True)
class SampleFormat:
    """What stays the same throughout one file or waveform."""

    sensor: Sensor
    width: int = 1
    reference_axes: int = 0  # the last columns are a seat's noise sensor: 0, 1 or 3
    has_scale: bool = False
    is_reduced: bool = False  # a seat's, at half the rate for a slow link

    @property
    def seat_sensors(self) -> int:
        return self.width - self.reference_axes

    def seat_names(self, reference: str) -> list[str]:
        """Of the columns, if the noise sensor is called `reference`."""
        axes = ("_x", "_y", "_z") if self.reference_axes > 1 else ("",) * self.reference_axes
        sensors = [f"s{index + 1}" for index in range(self.seat_sensors)]
        return sensors + [reference + axis for axis in axes]


@dataclass(frozen=True, eq=False)
class SampleBlock:
    """A row for each time, with NaN where a sample was lost.

    A seat's values are in mg and an IMU's in m/s². Without a scale they are the sensor's counts.
    """

    format: SampleFormat
    time_s: FloatArray
    values: FloatArray


class Subscription:
    """The samples of one sensor of one node, through its outages and restarts.

    With `three_axes`, a seat is asked for all of its noise sensor's, until it refuses them.
    """

    def __init__(
        self, sensor: Sensor, channel: int, is_slow_link: bool, three_axes: bool = False
    ) -> None:
        self.sensor = sensor
        self.is_refused = False
        self._channel = channel
        self._wants_reduced = is_slow_link and sensor == "seat"
        self._wants_axes = self._asks_axes = three_axes and sensor == "seat"
        self._heard_s = self._asked_s = self._last_s = -math.inf
        self._discarded_s = -math.inf  # when a block came that was not used
        self._next_index = 0
        self._has_restarted = False

    @property
    def has_asked(self) -> bool:
        return math.isfinite(self._asked_s)

    @property
    def awaits_axes(self) -> bool:
        """Three axes have been asked for, and none have come since."""
        return self._asks_axes and self._asked_s > self._heard_s

    def settle_for_one_axis(self) -> None:
        self._asks_axes, self._asked_s = False, -math.inf

    def restart(self) -> None:
        self._asks_axes = self._wants_axes  # it may have been flashed
        self._has_restarted, self.is_refused = True, False
        self._heard_s = self._asked_s = -math.inf

    def command(self, wanted: bool, time_s: float) -> messages.Message | None:
        """What would start or stop the samples, if that is needed and due."""
        heard_s = self._heard_s if wanted else max(self._heard_s, self._discarded_s)
        is_sending = time_s - heard_s <= _ASK_EVERY_S
        if self.is_refused or wanted == is_sending or time_s - self._asked_s <= _ASK_EVERY_S:
            return None
        self._asked_s = time_s
        return self.switch(wanted)

    def switch(self, wanted: bool) -> messages.Message:
        if self.sensor == "pulse":
            return messages.SetRaw(channel=self._channel, enabled=int(wanted))
        mode = messages.CAPTURE_REDUCED if self._wants_reduced else messages.CAPTURE_FULL
        mode |= messages.THREE_AXES * self._asks_axes
        return messages.SetCapture(channel=self._channel, mode=mode * wanted)

    def add_pulse(self, message: messages.Samples, time_s: float, period_s: float) -> SampleBlock:
        counts = np.array(message.values[:: max(message.width, 1)], float)[:, None]
        counts[counts == messages.MISSING_VALUE] = math.nan
        timed = self._timed(counts, message.first_index, time_s, period_s)
        return SampleBlock(SampleFormat("pulse"), *timed)

    def add_packed(self, message: messages.PackedSamples, time_s: float) -> SampleBlock | None:
        """None for a block that makes no sense, or that is in the mode an earlier host chose."""
        values = unpack(message)
        has_axes = bool(message.flags & messages.THREE_AXES)
        axes = 3 if has_axes else int(bool(message.flags & messages.HAS_REFERENCE))
        fits = message.width == 3 if self.sensor == "imu" else message.width > axes
        if values is None or not fits or not message.period_us:
            return None
        is_reduced = message.value_bytes == 1
        has_obeyed = self.has_asked and time_s - self._asked_s > _OBEYED_S
        if has_axes != self._asks_axes or (is_reduced != self._wants_reduced and not has_obeyed):
            self._discarded_s = time_s
            return None
        if message.counts_per_g:
            one_g = STANDARD_GRAVITY_MS2 if self.sensor == "imu" else 1000
            values *= one_g / message.counts_per_g
        has_scale = bool(message.counts_per_g)
        return SampleBlock(
            SampleFormat(self.sensor, message.width, axes, has_scale, is_reduced),
            *self._timed(values, message.first_index, time_s, message.period_us / 1e6),
        )

    def _timed(
        self, values: FloatArray, first_index: int, end_s: float, period_s: float
    ) -> tuple[FloatArray, FloatArray]:
        """Times for the rows, the last being at `end_s`, after empty rows for those lost."""
        count, last_s, has_restarted = len(values), self._last_s, self._has_restarted
        lost = (first_index - self._next_index) & COUNTER_MASK
        is_counted = not has_restarted and lost <= min(_MAX_FILLED_S / period_s, _MAX_FILLED_ROWS)
        self._heard_s, self._next_index = end_s, first_index + count
        time_s = end_s - period_s * np.arange(count - 1, -1, -1.0)
        lost_s = np.empty(0)
        if count and math.isfinite(last_s):
            stretch = (end_s - last_s) / ((count + lost) * period_s)
            clocks_agree = is_counted and abs(stretch - 1) < _PERIOD_TOLERANCE
            if clocks_agree and not lost:  # evenly, so that a stamp's jitter makes no step
                time_s = np.linspace(last_s, end_s, count + 1)[1:]
            elif clocks_agree and time_s[0] - last_s > period_s:
                lost_s = np.linspace(last_s, time_s[0], lost + 2)[1:-1]
            elif has_restarted or (is_counted and lost) or time_s[0] - last_s > 2 * period_s:
                lost_s = np.array([last_s + period_s])
        gap_s = _MIN_RESTART_GAP_S * has_restarted
        is_new = time_s > (lost_s[-1] + gap_s if lost_s.size else last_s)
        if not is_new.any():
            return time_s[:0], values[:0]
        self._last_s, self._has_restarted = end_s, False
        empty = np.full((lost_s.size, values.shape[1]), math.nan)
        return np.r_[lost_s, time_s[is_new]], np.vstack([empty, values[is_new]])


def unpack(message: messages.PackedSamples) -> FloatArray | None:
    """Counts, a row a sample. None if the bytes do not fit the message's own description."""
    size, head = message.value_bytes, messages.COLUMN_HEAD_BYTES
    column_bytes, rest = divmod(len(message.packed), max(message.width, 1))
    if size not in (1, 2) or not message.width or rest or column_bytes <= head:
        return None
    if (column_bytes - head) % size:
        return None
    columns = np.frombuffer(message.packed, np.uint8).reshape(message.width, column_bytes)
    lowest = columns[:, :head].copy().view("<i4") << 8 >> 8
    shifts = columns[:, head - 1 : head]
    steps = np.where(shifts == messages.LOST_COLUMN, math.nan, 2.0 ** shifts.astype(int))
    above = columns[:, head:].copy().view(f"<u{size}")
    counts: FloatArray = (lowest + above * steps + (steps - 1) / 2).T  # the middle of each step
    return counts
