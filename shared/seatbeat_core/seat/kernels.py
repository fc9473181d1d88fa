"""The viper loops over signed arrays that the detector's stages share."""

from seatbeat_core.compat import const
from seatbeat_core.viper import micropython, ptr32

UNROLL = const(8)  # `correlate` reads whole groups of taps: pad them with zeros

_HALF = const(1 << 29)
_MASK = const(0x3FFFFFFF)


@micropython.viper
def correlate(
    signal: ptr32, taps: ptr32, length: int, first: int, out: ptr32, count: int
) -> object:
    """out[i] = the sum of signal[first + i + k] * taps[k], for k below `length`.

    An odd `count` is rounded up. Operands wait in locals: a load costs as much as a product.
    """
    for lag in range(count + (count & 1)):
        out[lag] = 0
    for k in range(0, length, UNROLL):
        t0 = taps[k]
        t1 = taps[k + 1]
        t2 = taps[k + 2]
        t3 = taps[k + 3]
        t4 = taps[k + 4]
        t5 = taps[k + 5]
        t6 = taps[k + 6]
        t7 = taps[k + 7]
        at = first + k
        x0 = signal[at]
        x1 = signal[at + 1]
        x2 = signal[at + 2]
        x3 = signal[at + 3]
        x4 = signal[at + 4]
        x5 = signal[at + 5]
        x6 = signal[at + 6]
        at += 7
        lag = 0
        while lag < count:
            x7 = signal[at + lag]
            out[lag] += (
                x0 * t0 + x1 * t1 + x2 * t2 + x3 * t3 + x4 * t4 + x5 * t5 + x6 * t6 + x7 * t7
            )
            lag += 1
            x8 = signal[at + lag]
            out[lag] += (
                x1 * t0 + x2 * t1 + x3 * t2 + x4 * t3 + x5 * t4 + x6 * t5 + x7 * t6 + x8 * t7
            )
            lag += 1
            x0 = x2
            x1 = x3
            x2 = x4
            x3 = x5
            x4 = x6
            x5 = x7
            x6 = x8


@micropython.viper
def rescale(source: ptr32, count: int, divisor: int, limit: int, out: ptr32, first: int) -> object:
    """out[first + i] = source[i] / divisor, rounded, and clipped to `limit` either way."""
    while count:
        count -= 1
        value = (((source[count] + _HALF) & _MASK) - _HALF + (divisor >> 1)) // divisor
        if value > limit:
            value = limit
        elif value + limit < 0:
            value = 0 - limit
        out[first + count] = value


@micropython.viper
def energy(signal: ptr32, first: int, count: int) -> int:
    total = 0
    while count:
        count -= 1
        value = ((signal[first + count] + _HALF) & _MASK) - _HALF
        total += value * value
    return total


@micropython.viper
def magnitude(signal: ptr32, count: int) -> int:
    total = 0
    while count:
        count -= 1
        value = ((signal[count] + _HALF) & _MASK) - _HALF
        total += value if value > 0 else 0 - value
    return total


@micropython.viper
def blend(mean: ptr32, source: ptr32, first: int, count: int, gain: int, share: int) -> object:
    """Moves `mean` towards `gain * source[first:]` by 1 / `share` of the way."""
    while count:
        count -= 1
        change = ((gain * source[first + count] - mean[count] + _HALF) & _MASK) - _HALF
        mean[count] += (change + (share >> 1)) // share
