"""Lets a viper function run unchanged on CPython. Import its names wherever one is defined.

Viper integers are machine words that wrap, and a `ptr32` load is sign-extended only where the
word has 32 bits. Sums and products are right in their low 32 bits everywhere, so storing one is
safe. Before a loaded value, or anything computed from one, is compared, shifted right, divided
or returned, it needs `((value + HALF) & MASK) - HALF` with HALF = 1 << 29 and MASK = 0x3FFFFFFF,
unless it cannot be negative. That is exact for 30-bit values on all three runtimes.

Viper does not accept `-> None`, so a function with no result is annotated `-> object`.
Write `0 - x`: the unix port's `-x` negates `x` itself when it is in a register.
"""

from seatbeat_core.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable
    from typing import TypeAlias, TypeVar

    _Function = TypeVar("_Function", bound=Callable[..., object])
    ptr8: TypeAlias = bytearray
    ptr32: TypeAlias = array[int]
else:
    ptr8 = ptr32 = object


class micropython:  # noqa: N801 - the compiler recognises `@micropython.viper` by its spelling
    @staticmethod
    def viper(function: "_Function") -> "_Function":
        return function

    # For a hot function with many locals. As bytecode, it would search the heap for its frame at
    # every call, which in a fragmented heap costs more than its work.
    native = viper
