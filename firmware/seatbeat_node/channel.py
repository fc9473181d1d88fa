"""What every channel does alike: reading a sensor, and sending timed beats and status."""

from seatbeat_core.beat import OK, SETTLING, Beat
from seatbeat_core.compat import TYPE_CHECKING
from seatbeat_core.protocol.messages import Health, Heartbeat, Status
from seatbeat_core.viper import micropython
from seatbeat_node.outbox import Outbox, count_up
from seatbeat_node.sample_clock import SampleClock
from seatbeat_node.uptime import Uptime

if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    from seatbeat_node.board import Sensor


class Channel:
    """One source of beats. A subclass gives the methods that raise here."""

    def __init__(
        self, number: int, sensor: "Sensor", clock: SampleClock, outbox: Outbox, uptime: Uptime
    ) -> None:
        self.number = number
        self.is_timed = hasattr(sensor, "sampled_us")
        self._sensor = sensor
        self._lag_us = 0  # of the last read
        self.on_beat: Callable[[int, int, int], None] | None = None
        self._clock = clock
        self._outbox = outbox
        self._uptime = uptime
        self._beat = Heartbeat(channel=number)
        self._status = Status(channel=number, state=SETTLING)

    def poll(self, elapsed_us: int) -> None:
        """Pass on everything that the sensors have gathered."""
        raise NotImplementedError

    def add_health(self, health: Health) -> None:
        """Fill in the fields about this channel's sensors."""
        raise NotImplementedError

    def set_capture(self, mode: int) -> int:
        """Obey a `SetCapture`, and return the result for its Ack."""
        raise NotImplementedError

    def send_status(self, age_us: int = 0) -> None:
        status = self._status
        self._describe(status)
        self._uptime.stamp(status, age_us)
        status.sample_period_ns = self._clock.period_ns()
        status.dropped_frames = self._outbox.dropped_frames
        self._outbox.send(status)

    def _describe(self, status: Status) -> None:
        """Fill in the detector's state, and whatever else only this kind of channel knows."""
        raise NotImplementedError

    @micropython.native
    def _read(self, sensor: "Sensor", values: "array[int]") -> int:
        try:
            return sensor.read(values)
        except OSError:
            self._count_fault()
            return 0

    def _count_fault(self) -> None:
        self._status.sensor_faults = count_up(self._status.sensor_faults)

    @micropython.native
    def _observe(self, elapsed_us: int, count: int, is_loss: bool = True) -> int:
        """As `SampleClock.observe`. What is missing is counted, if it `is_loss`."""
        sensor, clock = self._sensor, self._clock
        is_loss = is_loss and clock.started  # a chip's start-up is no loss
        self._lag_us = self._lag_us_of(sensor)
        lost = clock.observe(elapsed_us, count, sensor.lost, self._lag_us)
        if lost > 0 and is_loss:
            self._status.lost_samples = count_up(self._status.lost_samples, lost)
        return lost

    def _lag_us_of(self, sensor: "Sensor") -> int:
        """From its newest sample to this step; 0 if it does not time its samples."""
        sampled_us = getattr(sensor, "sampled_us", None)
        return 0 if sampled_us is None else self._uptime.age_us(sampled_us)

    def _send_beat(self, found: Beat) -> None:
        beat, clock = self._beat, self._clock
        self._uptime.stamp(beat, clock.age_us + clock.duration_us(found.age_q8))
        beat.quality = found.quality
        beat.detail = found.sensor
        # At the nominal rate, an interval could be wrong by as much as the sensor's clock.
        beat.reason = SETTLING if found.reason == OK and not clock.measured else found.reason
        beat.interval_us = clock.duration_us(found.interval_q8) if beat.reason == OK else 0
        self._outbox.send(beat)
        if self.on_beat is not None:
            self.on_beat(beat.channel, beat.interval_us, beat.reason)
