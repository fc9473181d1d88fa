"""Follows an acquired beat on all sensors at once, and keeps their templates up to date."""

from seatbeat_core.buffers import fill
from seatbeat_core.compat import TYPE_CHECKING, const
from seatbeat_core.intmath import clamp, isqrt, zeros
from seatbeat_core.median import clear, median_with, new_memory
from seatbeat_core.seat import ring, viterbi
from seatbeat_core.seat.kernels import UNROLL, energy
from seatbeat_core.seat.matcher import MAX_LENGTH
from seatbeat_core.viper import micropython, ptr32

if TYPE_CHECKING:
    from seatbeat_core.seat.acquisition import Acquisition
    from seatbeat_core.seat.matcher import Matcher
    from seatbeat_core.seat.sensor import Sensor

TICKS = const(16)  # of the path's time in one ring sample

# Lengths in ring samples, at 200 Hz.
_SWEEP_LAGS = const(240)  # over twice what arrives in a round, to catch up after an acquisition
_BACKLOG = const(1100)  # where new templates start: older beats would be too late to report
_KEPT = const(1400)  # 3 s of context either side of the beat being validated, and a round

_TRACKED_PEAKS = const(144)  # noise gives about 15 a second
_TEMPLATE_BEATS = const(20)
_CORRELATION_BEATS = const(8)
_TRIAL_BEATS = const(4)  # kept out of a new template at first, to rate its sensor
_MIN_TYPICAL_SNR = const(300)  # or noise would pass for beats once the heart is lost
_MIN_PEAK_PERCENT = const(33)  # of a typical beat's: enough to carry the rhythm
_SHORTEST_PERCENT = const(50)  # of the typical interval: a systole at rest is about 43
_SHORTEST_IN_NOISE_PERCENT = const(62)
_CLEAN_SNR = const(380)
_FULL_STIFFNESS_SNR = const(350)  # the evidence of a peak grows with its square
_NOISY_UNEXPLAINED = const(770)  # in 1/1024, as at a correlation of a half
_MIN_STIFFNESS_PERCENT = const(13)  # reached in a quiet seat
_MIN_VARIABILITY_PERMILLE = const(20)
_MAX_VARIABILITY_PERMILLE = const(80)
_HALF = const(1 << 29)
_MASK = const(0x3FFFFFFF)


class Tracker:
    """A sweep is `begin_sweep`, `correlate` for the best sensors, and `end_sweep`."""

    def __init__(
        self, sensors: "list[Sensor]", noise_sensor: "Sensor | None", matcher: "Matcher"
    ) -> None:
        self._sensors = sensors
        self.noise_sensor = noise_sensor
        self._matcher = matcher
        self._white = zeros(_SWEEP_LAGS // 2 + MAX_LENGTH + UNROLL + 4)
        self._combined = zeros(_SWEEP_LAGS + 4)
        self._intervals = new_memory()
        self._lags = 0
        self._total_weight = 0
        self._template_beats = 0
        self.path = viterbi.Path(_TRACKED_PEAKS)
        self.best = sensors[0]
        self.length = 0  # of the templates, at 100 Hz; 0 until there are any
        self.origin = 0  # the ring position of the path's time 0
        self.swept = 0  # ring samples from there on that are in the path
        self.typical_interval = 0
        self.typical_change = 0
        self.typical_height = 0
        self.noise = 1  # the RMS of the combined correlation over all lags
        self.acquired_until = 0  # earlier beats were in the acquisition's window
        self.done_until = 0  # the last beat taken from the path, in its time

    def adopt(self, found: "Acquisition", now: int) -> None:
        """After `adopt_sensor` for each."""
        self.typical_height = found.correlation
        self.noise = 100 * found.correlation // found.snr + 1
        self._template_beats = min(found.path.length, _TEMPLATE_BEATS)
        clear(self._intervals)
        for _ in range(3):
            self.typical_interval = median_with(self._intervals, found.interval)
        self.typical_change = found.path.mean_change(0, found.path.length)
        self.origin = (now - _BACKLOG) % ring.LENGTH
        self.swept = self.done_until = 0
        self.acquired_until = max(0, _BACKLOG - found.last_beat_age(now) + 2 * self.length) * TICKS
        self.path.clear()

    @micropython.native
    def adopt_sensor(self, found: "Acquisition", sensor: "Sensor") -> None:
        """The acquired beats, as this sensor felt them, become its template."""
        self.length = found.length
        beats = found.path.length
        trials = min(_TRIAL_BEATS, beats // 2)
        total = 0
        for beat in range(beats):
            if beat == beats - trials:
                sensor.update_filter(self.length)
            if beat >= beats - trials:
                total += self._correlation_at(sensor, found.position_of(beat))
            sensor.update_template(found.position_of(beat), self.length, beat + 1)
        sensor.update_filter(self.length)
        sensor.correlation = total // trials
        if sensor is not self.noise_sensor and not self.rank(sensor):
            self.best = sensor

    def begin_sweep(self, now: int) -> bool:
        """True if another will be needed to catch up."""
        waiting = (now - self.origin - self.swept) % ring.LENGTH - 2 * self.length - 4
        self._lags = clamp(waiting, 0, _SWEEP_LAGS) & ~1
        self._total_weight = 0
        fill(self._combined, 0, self._lags + 4, 1, 0)
        return waiting > _SWEEP_LAGS

    def rank(self, sensor: "Sensor") -> int:
        """How many sensors are better."""
        better = 0
        for other in self._sensors:
            if other.correlation + (other.number < sensor.number) > sensor.correlation:
                better += 1
        return better

    def correlate(self, sensor: "Sensor") -> None:
        self._total_weight += sensor.weight()
        # The even and the odd samples are each the whole signal, 5 ms apart.
        for phase in range(2):
            self._correlate(sensor, self.origin + self.swept + phase, self._lags // 2 + 2)
            self._add_phase(phase, sensor.weight())

    def end_sweep(self, has_gap: bool) -> None:
        lags = self._lags
        if not lags:
            return
        _smooth(self._combined, lags + 2, self._total_weight)
        if not has_gap:
            noise = isqrt(energy(self._combined, 0, lags) // lags) + 1
            self.noise += (noise - self.noise) * lags + 512 >> 10
        self._drop_old_peaks()
        self._add_peaks(self._update_model() * _MIN_PEAK_PERCENT // 100)
        while not self.path.link():
            pass
        self.swept += lags
        self.path.trace()

    def position_of(self, time: int) -> int:
        return (self.origin + (time + TICKS // 2) // TICKS) % ring.LENGTH

    def note_beat(self, time: int, height: int) -> None:
        self.done_until = time
        # When the noise drops, the second heart sound would soon pass for a typical beat.
        beats = 2 if 2 * height > 3 * self.typical_height else _CORRELATION_BEATS
        self.typical_height += (height - self.typical_height) // beats

    def note_interval(self, interval: int, change: int) -> None:
        self.typical_interval = median_with(self._intervals, interval)
        self.typical_change += change - self.typical_change + 2 >> 2

    def learn_beat(self, position: int) -> None:
        if self._template_beats < _TEMPLATE_BEATS:
            self._template_beats += 1
        for sensor in self._sensors:
            self._learn(sensor, position)
            # Clearly better, so that equals do not alternate.
            if 8 * sensor.correlation > 9 * self.best.correlation:
                self.best = sensor
        if self.noise_sensor:
            self._learn(self.noise_sensor, position)

    def _learn(self, sensor: "Sensor", position: int) -> None:
        change = self._correlation_at(sensor, position) - sensor.correlation
        sensor.correlation += change // _CORRELATION_BEATS
        sensor.update_template(position, self.length, self._template_beats)

    def _correlation_at(self, sensor: "Sensor", position: int) -> int:
        self._correlate(sensor, position, 1)
        return self._matcher.out[0]

    def _correlate(self, sensor: "Sensor", position: int, count: int) -> None:
        self._matcher.whiten(sensor, position, count + self.length - 1, self._white, 0)
        self._matcher.correlate(sensor.taps, self.length, self._white, 0, count)

    def _add_phase(self, phase: int, weight: int) -> None:
        _add_phase(self._combined, phase, self._matcher.out, self._lags // 2 + 2, weight)

    def _add_peaks(self, floor: int) -> None:
        self.path.add(self._combined, self._lags + 2, (self.swept + 1) * TICKS, TICKS, floor)

    def _drop_old_peaks(self) -> None:
        excess = self.swept - _KEPT
        if excess > 0:
            self.path.drop_before(excess * TICKS)
            self.origin = (self.origin + excess) % ring.LENGTH
            self.swept = _KEPT
            self.acquired_until = max(0, self.acquired_until - excess * TICKS)
            self.done_until = max(-viterbi.MAX_INTERVAL, self.done_until - excess * TICKS)

    def _update_model(self) -> int:
        """Returns a typical beat's correlation."""
        model = self.path.model
        interval = self.typical_interval
        # A longer interval has lost a beat, and taking it would let the path halve the rate.
        model[viterbi.LONGEST] = min(viterbi.MAX_INTERVAL, 8 * interval // 5)
        model[viterbi.VARIABILITY_PERMILLE] = clamp(
            1000 * self.typical_change // interval,
            _MIN_VARIABILITY_PERMILLE,
            _MAX_VARIABILITY_PERMILLE,
        )
        typical = max(self.typical_height, _MIN_TYPICAL_SNR * self.noise // 100)
        model[viterbi.TYPICAL] = typical
        snr = 100 * typical // self.noise
        model[viterbi.STIFFNESS_PERCENT] = _stiffness_percent(typical, snr)
        # A shorter one ends on the second heart sound, or in noise lets the path double the rate.
        shortest = _SHORTEST_PERCENT if snr > _CLEAN_SNR else _SHORTEST_IN_NOISE_PERCENT
        model[viterbi.SHORTEST] = max(viterbi.MIN_INTERVAL, shortest * interval // 100)
        return typical


def _stiffness_percent(correlation: int, snr: int) -> int:
    """The further the beats stand out, and the less they leave unexplained, the less say the
    rhythm needs. A clean beat's own side lobes keep its SNR low."""
    percent = 100 * _FULL_STIFFNESS_SNR * _FULL_STIFFNESS_SNR // snr // snr
    unexplained = 1024 - (correlation * correlation >> 10)
    percent = percent * unexplained // _NOISY_UNEXPLAINED * unexplained // _NOISY_UNEXPLAINED
    return clamp(percent, _MIN_STIFFNESS_PERCENT, 100)


@micropython.viper
def _add_phase(combined: ptr32, phase: int, correlations: ptr32, count: int, weight: int) -> object:
    while count:
        count -= 1
        combined[2 * count + phase] += weight * correlations[count]


@micropython.viper
def _smooth(values: ptr32, count: int, weight: int) -> object:
    """The phases round differently, which would split a slow peak. This advances by a sample."""
    for at in range(count):
        total = values[at] + 2 * values[at + 1] + values[at + 2]
        values[at] = (((total + _HALF) & _MASK) - _HALF) // (4 * weight)
