"""Integer helpers that neither allocate nor leave a 32-bit board's small-integer range.

Even `smaller` and `larger` cost a third of `min` and `max`.
"""

from array import array

from seatbeat_core.compat import TYPE_CHECKING
from seatbeat_core.viper import micropython

if TYPE_CHECKING:
    IntArray = array[int]


def zeros(length: int) -> "IntArray":
    """Made in place: a temporary `bytes` of the same size would fragment a small heap."""
    values = array("i", range(length))
    for i in range(length):
        values[i] = 0
    return values


def clamp(value: int, low: int, high: int) -> int:
    return low if value < low else high if value > high else value


@micropython.viper
def smaller(first: int, second: int) -> int:
    return first if first < second else second


@micropython.viper
def larger(first: int, second: int) -> int:
    return first if first > second else second


@micropython.viper
def scaled_ratio(numerator: int, denominator: int, scale: int) -> int:
    """`scale * numerator / denominator`, at most 1000 times `scale`, without overflow."""
    while numerator >= 1 << 19 or numerator <= -(1 << 19):
        numerator >>= 1
        denominator >>= 1
    if (numerator if numerator > 0 else 0 - numerator) // 1000 >= denominator:
        return 1000 * scale if numerator > 0 else -1000 * scale if numerator else 0
    return numerator * scale // denominator


@micropython.viper
def isqrt(value: int) -> int:
    """The square root rounded down, digit by digit; MicroPython's math has only floats."""
    root = 0
    bit = 1 << 28
    while bit:
        if value >= root + bit:
            value -= root + bit
            root = (root >> 1) + bit
        else:
            root >>= 1
        bit >>= 2
    return root


@micropython.viper
def log_percent(value: int) -> int:
    """100 times the natural logarithm of a positive value, to within 2."""
    octaves = 0
    while value >> octaves > 1:
        octaves += 1
    fraction = (value << 8 >> octaves if octaves < 8 else value >> octaves - 8) - 256
    return (
        (octaves << 8) + fraction + (fraction * (256 - fraction) * 89 >> 16)
    ) * 1109 + 2048 >> 12
