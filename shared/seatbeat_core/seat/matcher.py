"""The matched filter: normalised cross-correlation of a beat with a whitened signal, at 100 Hz.

A correlation is a coefficient in 1/1024. All users share this scratch memory.
"""

from seatbeat_core.buffers import fill
from seatbeat_core.compat import TYPE_CHECKING, const
from seatbeat_core.intmath import isqrt, zeros
from seatbeat_core.seat import whitening
from seatbeat_core.seat.kernels import UNROLL, correlate, energy, rescale
from seatbeat_core.viper import micropython, ptr32

if TYPE_CHECKING:
    from seatbeat_core.seat.sensor import Sensor

MAX_LENGTH = const(72)  # a beat rings this long in furniture
MAX_LAGS = const(256)  # in one call
CLEAN_CORRELATION = const(640)  # vibration seldom matches a template this well

# Two lags share a word, and so a multiplication. With these a sum fits its 16 bits.
_WHITE_LIMIT = const(63)
_NORM = const(58)

_BAND_LAGS = const(12)  # of a beat's autocorrelation, which resolve its spectrum to about 8 Hz
_RAMP = const(8)  # samples, at each end of a template and of the window under it
_HALF = const(1 << 29)
_MASK = const(0x3FFFFFFF)


class Matcher:
    def __init__(self) -> None:
        self.scratch = zeros(MAX_LAGS + whitening.TAPS + 2)
        self.out = zeros(MAX_LAGS + 4)
        self._band = zeros(2 * _BAND_LAGS)

    @micropython.native
    def whiten(self, sensor: "Sensor", position: int, count: int, out: ptr32, first: int) -> None:
        """Puts `count` whitened samples, from the ring's `position` on, at `out[first:]`."""
        even = count + (count & 1)
        sensor.ring.read(position - 2 * whitening.HISTORY, even + whitening.HISTORY, self.scratch)
        correlate(self.scratch, sensor.whitening.taps_q13, whitening.TAPS, 0, self.out, even)
        rescale(self.out, count, sensor.whitening.divisor, _WHITE_LIMIT, out, first)

    def whiten_template(self, template_q4: ptr32, taps_q13: ptr32, length: int) -> None:
        """Leaves it in `out`, in 1/8 of the ring's unit."""
        length += length & 1
        rescale(template_q4, length + whitening.HISTORY, 4, 508, self.scratch, 0)
        correlate(self.scratch, taps_q13, whitening.TAPS, 0, self.out, length)
        rescale(self.out, length, 4096, 1023, self.out, 0)

    @micropython.native
    def weight_band(self, beat: ptr32, length: int) -> None:
        """Filters a mean beat by its own power spectrum, into `out`. Both are within 1023.

        Whitening lifts bands that hold no heart, where a mean of few beats is only noise. This
        takes them out again: to 2-9 Hz in furniture, and to the heart sounds on a chest.
        """
        padded = self.scratch
        fill(padded, 0, length + UNROLL + 2 * _BAND_LAGS, 1, 0)
        rescale(beat, length, 1, 1023, padded, _BAND_LAGS - 1)
        fill(beat, length, -(-length // UNROLL) * UNROLL, 1, 0)
        correlate(padded, beat, length, _BAND_LAGS - 1, self.out, _BAND_LAGS)
        _mirror_lags(self.out, self._band)
        correlate(padded, self._band, 2 * _BAND_LAGS, 0, self.out, length)
        rescale(self.out, length, 1024, 1023, self.out, 0)

    def make_filter(self, beat: ptr32, length: int, taps: ptr32) -> None:
        """From a whitened mean beat within 1023, the taps for `correlate`."""
        _taper(beat, length)
        self.weight_band(beat, length)
        norm = isqrt(energy(self.out, 0, length)) + 1
        _scale(self.out, length, norm, taps)

    @micropython.native
    def correlate(self, taps: ptr32, length: int, white: ptr32, first: int, count: int) -> None:
        """Leaves in `out` the correlations at `count` lags from `white[first]` on."""
        half = count + 1 >> 1
        _pack(white, first, half, length, self.scratch)
        correlate(self.scratch, taps, length, 0, self.out, half)
        _normalise(white, first, length, self.out, count)


def bandwidth(wave: ptr32, length: int) -> int:
    """The RMS frequency of samples within 2047, in tenths of a hertz."""
    return 159 * isqrt(_roughness(wave, length)) // (isqrt(energy(wave, 0, length)) + 1)


@micropython.viper
def _roughness(wave: ptr32, length: int) -> int:
    total = 0
    for at in range(1, length):
        change = ((wave[at] - wave[at - 1] + _HALF) & _MASK) - _HALF
        total += change * change >> 1
    return 2 * total if total < _HALF else _MASK


@micropython.viper
def _mirror_lags(lags: ptr32, taps: ptr32) -> object:
    """Bartlett's window keeps the spectrum positive."""
    unit = (lags[0] >> 5) + 1
    for lag in range(_BAND_LAGS):
        tap = (((lags[lag] + _HALF) & _MASK) - _HALF) * (_BAND_LAGS - lag) // unit
        taps[_BAND_LAGS - 1 - lag] = tap
        taps[_BAND_LAGS - 1 + lag] = tap


@micropython.viper
def _taper(beat: ptr32, length: int) -> object:
    for at in range(length):
        edge = at + 1 if 2 * at < length else length - at
        if edge < _RAMP:
            beat[at] = (((beat[at] + _HALF) & _MASK) - _HALF) * edge // _RAMP


@micropython.viper
def _scale(beat: ptr32, length: int, norm: int, taps: ptr32) -> object:
    for at in range(MAX_LENGTH):
        value = _NORM * beat[at] if at < length else 0
        taps[at] = ((value + (norm >> 1) + _HALF & _MASK) - _HALF) // norm


@micropython.viper
def _pack(white: ptr32, first: int, half: int, length: int, out: ptr32) -> object:
    for at in range(half + length + int(UNROLL)):
        out[at] = white[first + at] + (white[first + half + at] << 16)


@micropython.viper
def _normalise(white: ptr32, first: int, length: int, sums: ptr32, count: int) -> object:
    """Divides by the norm under a trapezoid: a sharp edge would put ripples on a slow wave."""
    half = count + 1 >> 1
    power = _RAMP * length  # a floor, so that silence matches nothing
    slope = 0
    for at in range(length):
        square = white[first + at] * white[first + at]
        weight = at + 1 if at < _RAMP else _RAMP
        if at < _RAMP:
            slope -= square
        elif at + _RAMP >= length:
            slope += square
            weight = length - at
        power += weight * square
    root = 1024
    for lag in range(count):
        total = sums[lag]
        if lag < half:
            sums[lag + half] = total + 0x8000 >> 16
        power &= _MASK
        # Newton's method from the root before, which is nearly always right after one step.
        while True:
            better = (root + power * (256 // _RAMP) // root + 1) >> 1
            if 16 * (better - root) <= root + 16 and 16 * (root - better) <= root + 16:
                break
            root = better
        root = better
        total = ((total + 0x8000 & 0xFFFF) - 0x8000) * (16384 // _NORM) // root
        sums[lag] = 1024 if total > 1024 else -1024 if total < -1024 else total
        at = first + lag
        value = white[at + length]
        other = white[at + length - _RAMP]
        slope += value * value - other * other
        power += slope
        value = white[at]
        other = white[at + _RAMP]
        slope += value * value - other * other


@micropython.viper
def onset(taps: ptr32, length: int) -> int:
    """Where the first large wave is. An acquisition may have cut the template well before it."""
    largest = 0
    for at in range(length):
        if taps[at] * taps[at] & _MASK > largest:
            largest = taps[at] * taps[at] & _MASK
    at = 0
    while taps[at] * taps[at] & _MASK < largest >> 1:
        at += 1
    return at
