"""Tells a heart from joints in a road, wipers, an engine or aliased hum, which repeat as well.

A machine keeps time like a clock, or starts each beat with a knock, or shakes the noise sensor.
Each sign raises the variation that the rhythm must show. Limits come from real hearts' least.
"""

from seatbeat_core.compat import TYPE_CHECKING, const
from seatbeat_core.intmath import isqrt, scaled_ratio
from seatbeat_core.seat.kernels import energy
from seatbeat_core.seat.matcher import bandwidth
from seatbeat_core.seat.viterbi import SECOND
from seatbeat_core.seat.whitening import HISTORY
from seatbeat_core.viper import micropython, ptr32

if TYPE_CHECKING:
    from seatbeat_core.seat.matcher import Matcher
    from seatbeat_core.seat.sensor import Sensor
    from seatbeat_core.seat.tracker import Tracker

# Variation is in thousandths, as in `Path.variation_permille`.
_MIN_VARIATION = const(6)  # real hearts seldom have less, and mostly after exercise
_MIN_WEAK_VARIATION = const(10)  # noise alone moves weak beats
_MIN_TONAL_VARIATION = const(13)
_MIN_SUSPECT_VARIATION = const(27)  # slabs of a road differ by about 1 %
_MIN_KNOCK_VARIATION = const(46)  # for a plain knock, which then passes only if 3 % uneven
_MAX_VARIATION = const(54)  # more is a slip, as often as not
_RELEASE_EIGHTHS = const(11)  # of what is needed, once a knock has been refused
_WEAK_SNR = const(330)
_WEAK_CORRELATION = const(520)
_TONAL_SNR = const(270)  # an engine correlates well, but at many lags
_FAST_INTERVAL = SECOND * 6 // 10  # weak, steady and faster than this, it is seldom a seated heart
_TICKS_A_VARIATION = const(16)  # so 120 bpm needs 30

# The mean beat's size in the noise sensor, against the best sensor's after cancelling.
_SUSPECT_REFERENCE_PERCENT = const(45)
_MAX_REPEATING_REFERENCE_PERCENT = const(80)  # a heart reaches it too, behind a short person
_MAX_REFERENCE_PERCENT = const(170)  # a rough road leaves less by chance
# Its ratio of beat to noise there, likewise. A seat can amplify a thump, but not make it clearer.
_SUSPECT_CLARITY_PERCENT = const(50)

_HOLD_BEATS = const(7)  # the signs come and go in noise
_KNOCK_HOLD_BEATS = const(30)  # noise in a template hides a knock for as long as it remembers
_LEAD_SAMPLES = const(14)  # half a period at 3.5 Hz
_MIN_LEAD_PERCENT = const(16)  # few chests or beds have less
_KNOCK_LEAD_PERCENT = const(10)  # and none for four beats together
_MIN_BANDWIDTH = const(24)  # in tenths of a hertz; the slowest bed has 35
_HALF = const(1 << 29)
_MASK = const(0x3FFFFFFF)


class MachineScreen:
    def __init__(self, tracker: "Tracker", matcher: "Matcher") -> None:
        self._tracker = tracker
        self._matcher = matcher
        self._variation_q3 = 0  # 0 until there are enough intervals
        self._knocking = False  # the last beat started like a knock, and was too steady
        self._lead_q2 = -1  # a running mean, from the first beat on
        self._vehicle_beats = self._suspect_beats = 0

    def restart(self, variation: int) -> None:
        """A knock's template is replaced again and again, until one seems to vary by chance."""
        variation_q3 = 8 * min(variation, _MAX_VARIATION)
        if not self._knocking or 0 < variation_q3 < self._variation_q3:
            self._variation_q3 = variation_q3

    def is_a_machine(self, snr: int) -> bool:
        """Once for each beat, with the SNR around it."""
        tracker = self._tracker
        self._note_variation(min(tracker.path.variation_permille(), _MAX_VARIATION))
        self._vehicle_beats = max(0, self._vehicle_beats - 1)
        self._suspect_beats = max(0, self._suspect_beats - 1)
        length = tracker.length + HISTORY
        if tracker.noise_sensor:
            self._check_reference(tracker.noise_sensor, tracker.best)
        else:
            self._check_onset(_lead_percent(tracker.best.template_q4, length))
        eighths = _RELEASE_EIGHTHS if self._knocking else 8
        too_steady = 0 < self._variation_q3 < eighths * self._needed_variation(snr)
        self._knocking = too_steady and self._suspect_beats > 0 and not tracker.noise_sensor
        return (
            self._vehicle_beats > 0
            or too_steady
            or bandwidth(tracker.best.template_q4, length) < _MIN_BANDWIDTH  # a bare oscillation
        )

    def _note_variation(self, variation: int) -> None:
        if not self._variation_q3:
            self.restart(variation)
        elif variation:
            self._variation_q3 += variation - (self._variation_q3 >> 3)

    def _needed_variation(self, snr: int) -> int:
        """A noise sensor lets a clear, paced heart through."""
        tracker = self._tracker
        needed = 0 if tracker.noise_sensor else _MIN_VARIATION
        if snr < _WEAK_SNR and tracker.typical_height < _WEAK_CORRELATION:
            faster = max(0, _FAST_INTERVAL - tracker.typical_interval)
            needed = _MIN_WEAK_VARIATION + faster // _TICKS_A_VARIATION
        elif snr < _TONAL_SNR:
            needed = _MIN_TONAL_VARIATION
        if 0 <= self._lead_q2 < 4 * _KNOCK_LEAD_PERCENT:
            return _MIN_KNOCK_VARIATION
        return max(needed, _MIN_SUSPECT_VARIATION) if self._suspect_beats else needed

    def _check_onset(self, lead_percent: int) -> None:
        if lead_percent < _MIN_LEAD_PERCENT:
            self._suspect_beats = _KNOCK_HOLD_BEATS
        if self._lead_q2 < 0:
            self._lead_q2 = 4 * lead_percent
        self._lead_q2 += lead_percent - (self._lead_q2 + 2 >> 2)

    def _check_reference(self, noise_sensor: "Sensor", best: "Sensor") -> None:
        percent = self._reference_percent(noise_sensor, best)
        repeats = 4 * noise_sensor.correlation > 3 * best.correlation
        as_clear = 100 * noise_sensor.weight() > _SUSPECT_CLARITY_PERCENT * best.weight()
        if percent > (_MAX_REPEATING_REFERENCE_PERCENT if repeats else _MAX_REFERENCE_PERCENT):
            self._vehicle_beats = _HOLD_BEATS
        elif repeats and (percent > _SUSPECT_REFERENCE_PERCENT or as_clear):
            self._suspect_beats = _HOLD_BEATS

    def _reference_percent(self, noise_sensor: "Sensor", best: "Sensor") -> int:
        """Both through the noise sensor's whitening, which removes the engine."""
        size = self._size(best, noise_sensor) + 1
        size = min(scaled_ratio(self._size(noise_sensor, noise_sensor), size, 100), 10_000)
        return size * scaled_ratio(noise_sensor.mean_level, best.mean_level + 1, 100) // 100

    def _size(self, sensor: "Sensor", noise_sensor: "Sensor") -> int:
        length = self._tracker.length
        self._matcher.whiten_template(sensor.template_q4, noise_sensor.whitening.taps_q13, length)
        return isqrt(energy(self._matcher.out, 0, length))


@micropython.viper
def _lead_percent(template: ptr32, length: int) -> int:
    """The opposite swing just before the first large wave, as a share of the largest.

    A knock rings from full strength down, where a heart builds up.
    """
    largest = 1
    for at in range(_LEAD_SAMPLES, length):
        value = ((template[at] + _HALF) & _MASK) - _HALF
        size = value if value > 0 else 0 - value
        if size > largest:
            largest = size
    onset = _LEAD_SAMPLES
    value = 0
    while onset < length and 2 * value * value < largest * largest:
        value = ((template[onset] + _HALF) & _MASK) - _HALF
        onset += 1
    lead = 0
    for at in range(onset - _LEAD_SAMPLES, onset):
        size = (((template[at] + _HALF) & _MASK) - _HALF) * (-1 if value > 0 else 1)
        if size > lead:
            lead = size
    return 100 * lead // largest
