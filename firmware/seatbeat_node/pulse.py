"""One pulse sensor, with its IMU, through the detector to beat and status frames."""

from array import array

from seatbeat_core.beat import MISSING_SAMPLES, POWER_SAVING
from seatbeat_core.compat import TYPE_CHECKING, const
from seatbeat_core.ppg import AUTO, FALLING, RATE_HZ, RISING, PpgDetector
from seatbeat_core.protocol import messages
from seatbeat_core.protocol.messages import MISSING_VALUE, Health, Status
from seatbeat_core.viper import micropython
from seatbeat_node.board import Board
from seatbeat_node.capture import Capture
from seatbeat_node.channel import Channel
from seatbeat_node.outbox import Outbox, count_up
from seatbeat_node.power import PowerSwitch
from seatbeat_node.raw import RawStream
from seatbeat_node.sample_clock import SampleClock
from seatbeat_node.uptime import Uptime

if TYPE_CHECKING:
    from seatbeat_node.board import PulseSensor, Sensor

# A read must empty the sensor, or its last sample would not be the newest. A MAX30102 holds 32.
_READ_SAMPLES = const(64)
_AXES = const(3)
_IMU_RATE_HZ = const(50)
_IMU_PERIOD_US = const(1_000_000 // _IMU_RATE_HZ)
_IMU_BLOCK_SAMPLES = const(26)  # half a second, since a frame costs much the same at any length
_PULSE_PERIOD_US = 1_000_000 // RATE_HZ


class PulseChannel(Channel):
    def __init__(self, pulse: "PulseSensor", board: Board, outbox: Outbox, uptime: Uptime) -> None:
        super().__init__(board.channel, pulse, SampleClock(RATE_HZ), outbox, uptime)
        self.raw = RawStream(board.channel, outbox, uptime)
        self.switch = PowerSwitch(pulse) if board.power_saving else None
        self._pulse = pulse
        self._imu = board.imu
        self._imu_clock = SampleClock(_IMU_RATE_HZ)
        self._imu_capture: Capture | None = None
        self._lost_readings = 0
        self._saved_power = False  # the detector's latest hole is the switch's doing
        self._polarity_override = AUTO
        self._detector = PpgDetector()
        self._samples = array("i", [0] * _READ_SAMPLES)
        self._motion = array("i", [0] * (_READ_SAMPLES * _AXES))
        self._status.state = self._detector.state

    def obey(self, command: "messages.SetRaw | messages.SetPolarity") -> int:
        """Returns the result for the command's Ack."""
        if isinstance(command, messages.SetRaw):
            if command.enabled not in (0, 1):
                return messages.BAD_ARGUMENT
            self.raw.enabled = command.enabled == 1
        elif command.polarity in (AUTO, RISING, FALLING):
            self.set_polarity(command.polarity)
        else:
            return messages.BAD_ARGUMENT
        return messages.DONE

    @micropython.native
    def set_capture(self, mode: int) -> int:
        if self._imu is None:
            return messages.BAD_ARGUMENT
        if not mode:
            self._imu_capture = None
        elif self._imu_capture is None:
            block = messages.PackedSamples(
                channel=self.number, flags=messages.FROM_IMU, counts_per_g=1000, width=_AXES
            )
            self._imu_capture = Capture(
                block, _IMU_BLOCK_SAMPLES, 1, self._imu_clock, self._outbox, self._uptime
            )
        return messages.DONE

    def set_polarity(self, polarity: int) -> None:
        """A change starts the detector afresh, since it learnt the pulse the other way up."""
        if polarity != self._polarity_override:
            self._polarity_override = polarity
            self._detector = PpgDetector(polarity=polarity)

    @micropython.native
    def poll(self, elapsed_us: int) -> None:
        pulse, imu = self._pulse, self._imu
        count = self._read(pulse, self._samples)
        readings = 0 if imu is None else self._read_motion(imu, elapsed_us)
        switch = self.switch
        if switch is not None and switch.unsettled_samples:
            self._saved_power = not pulse.fault
            lost = self._observe(elapsed_us, count, False)  # not taken, so not lost
        else:
            lost = self._observe(elapsed_us, count)
        for _ in range(lost):
            self._after_sample(MISSING_VALUE, self._detector.push_missing())
        # Both batches end now, so counting back from their ends keeps time order.
        pushed = 0
        for index in range(-lost if lost < 0 else 0, count):
            age_us = self._lag_us + (count - 1 - index) * _PULSE_PERIOD_US
            newer = (age_us + _IMU_PERIOD_US // 2) // _IMU_PERIOD_US
            due = readings - newer if newer > 0 else readings
            if due > pushed:
                self._push_motion(pushed, due)
                pushed = due
            self._push(self._samples[index])
        if pushed < readings:
            self._push_motion(pushed, readings)
        if switch is not None:
            try:
                switch.follow(self._motion, readings, elapsed_us)
            except OSError:
                self._count_fault()

    def add_health(self, health: Health) -> None:
        health.pulse_fault = self._pulse.fault
        health.imu_fault = messages.NO_FAULT if self._imu is None else self._imu.fault
        health.imu_period_ns = self._imu_clock.period_ns()
        health.lost_imu_samples = self._lost_readings
        switch = self.switch
        health.pulse_powered = int(switch is None or switch.powered)
        if switch is not None:
            by_vehicle = switch.sspa.reference_left
            health.power_saving = (
                messages.SAVING_BY_VEHICLE if by_vehicle else messages.SAVING_BY_GRAVITY
            )

    @micropython.native
    def _read_motion(self, imu: "Sensor", elapsed_us: int) -> int:
        readings = self._read(imu, self._motion)
        # A pause since the step began brings extra readings, which the next read must not miss.
        lag_us = self._lag_us_of(imu)
        clock, capture = self._imu_clock, self._imu_capture
        started = clock.started
        lost = clock.observe(elapsed_us, readings, imu.lost, lag_us)
        if lost > 0:
            for _ in range(lost):
                clock.advance(1)
            if started:
                self._lost_readings = count_up(self._lost_readings, lost)
            if capture is not None:
                capture.skip(lost, 0)
        first = -lost if lost < 0 else 0
        clock.advance(readings - first)
        if capture is not None:
            capture.add(self._motion, first, readings, 0)
        return readings

    def _push(self, sample: int) -> None:
        switch = self.switch
        if switch is None or not switch.unsettled_samples:
            self._after_sample(sample, self._detector.push(sample))
            return
        if switch.powered:
            switch.unsettled_samples -= 1
        self._after_sample(MISSING_VALUE, self._detector.push_missing())

    def _state(self) -> int:
        state, switch = self._detector.state, self.switch
        if switch is None or not self._saved_power:
            return state
        if switch.unsettled_samples or state == MISSING_SAMPLES:
            return POWER_SAVING
        self._saved_power = False
        return state

    def _describe(self, status: Status) -> None:
        status.state = self._state()
        status.polarity = self._detector.polarity
        status.skipped_blocks = self.raw.skipped_blocks
        if self._imu_capture is not None:
            status.skipped_blocks = count_up(
                status.skipped_blocks, self._imu_capture.skipped_blocks
            )

    @micropython.native
    def _push_motion(self, first: int, end: int) -> None:
        motion = self._motion
        for start in range(first * _AXES, end * _AXES, 3):
            self._detector.push_motion(motion[start], motion[start + 1], motion[start + 2])

    def _after_sample(self, value: int, found_beat: bool) -> None:
        self._clock.advance(1)
        self.raw.add(value, self._clock.age_us)
        if found_beat:
            beat = self._detector.beat
            if self._saved_power and beat.reason == MISSING_SAMPLES:
                beat.reason = POWER_SAVING
            self._send_beat(beat)
        if self._state() != self._status.state:
            self.send_status(max(self._clock.age_us, 0))
