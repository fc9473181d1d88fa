"""A filter that flattens one sensor's spectrum, so that engine tones and resonances count least.

It is the error of a linear predictor at 100 Hz, refitted as the noise changes.
"""

from seatbeat_core.buffers import fill
from seatbeat_core.compat import const
from seatbeat_core.intmath import isqrt, zeros
from seatbeat_core.seat.kernels import blend, correlate, rescale
from seatbeat_core.viper import micropython, ptr32

TAPS = const(24)  # 0.24 s resolves engine orders 4 Hz apart
HISTORY = const(TAPS - 1)
FIT_SAMPLES = const(128)

_MEMORY_FITS = const(5)  # seconds: steady enough, and follows a change of gear
_OUTPUT_RMS = const(10)
_ONE = const(1 << 13)
_FLOOR_DIVISOR = const(20)  # nothing 13 dB below the whole is lifted: it holds little heart
_HALF = const(1 << 29)
_MASK = const(0x3FFFFFFF)


class Whitening:
    def __init__(self) -> None:
        self.taps_q13 = zeros(TAPS)  # oldest sample first
        self.taps_q13[HISTORY] = _ONE
        self.divisor = 2 * _ONE  # brings the output to an RMS of _OUTPUT_RMS
        self._autocorrelation = zeros(TAPS)
        self._fits = 0

    def fit(self, samples: "ptr32", scratch: "ptr32") -> None:
        """Learns from FIT_SAMPLES more samples, and overwrites both arrays."""
        # Padding with zeros keeps the estimate positive definite, and so the filter stable.
        fill(samples, FIT_SAMPLES, FIT_SAMPLES + TAPS, 1, 0)
        correlate(samples, samples, FIT_SAMPLES, 0, scratch, TAPS)
        if not scratch[0]:
            return
        if self._fits < _MEMORY_FITS:
            self._fits += 1
        blend(self._autocorrelation, scratch, 0, TAPS, 64, self._fits)
        self._solve(scratch)

    def _solve(self, scratch: "ptr32") -> None:
        power = self._autocorrelation[0]
        rescale(self._autocorrelation, TAPS, (power >> 12) + 1, 4096, scratch, 0)
        scratch[0] += scratch[0] // _FLOOR_DIVISOR + 1
        # It was of 64 times 128 samples, and the share that is left is in 1/65536.
        power = (power >> 13) * (_levinson(scratch, self.taps_q13) >> 4)
        self.divisor = (isqrt(power) + 32 << 7) // _OUTPUT_RMS


@micropython.viper
def _levinson(lags_q12: ptr32, taps: ptr32) -> int:
    """Returns the power of the prediction's error."""
    for at in range(HISTORY):
        taps[at] = 0
    error_q16 = lags_q12[0] << 4
    for order in range(1, TAPS):
        total = 0
        for lag in range(order):
            total += taps[HISTORY - lag] * lags_q12[order - lag]
        total = ((total + _HALF) & _MASK) - _HALF
        size = total if total > 0 else 0 - total
        if size >> 9 >= error_q16 or error_q16 < 256:
            break  # rounding has used up the precision; the lower order stands
        reflection = (0 - total << 4) // error_q16
        for lag in range(order // 2 + 1):
            near = ((taps[HISTORY - lag] + _HALF) & _MASK) - _HALF
            far = ((taps[HISTORY - order + lag] + _HALF) & _MASK) - _HALF
            taps[HISTORY - lag] = near + ((reflection * far + 4096) >> 13)
            taps[HISTORY - order + lag] = far + ((reflection * near + 4096) >> 13)
        error_q16 -= (error_q16 * (reflection * reflection >> 13)) >> 13
    return error_q16
