"""The noise sensor's x, y and z, which a grid gives beside its frames only for a capture."""

from array import array

from seatbeat_core.buffers import copy_words, fill
from seatbeat_core.compat import const
from seatbeat_core.protocol.messages import MISSING_VALUE
from seatbeat_core.viper import micropython

AXES = const(3)


def missing_xyz(frames: int) -> "array[int]":
    """Room for this many frames, each of which is MISSING_VALUE until it is written."""
    values = array("i", range(frames * AXES))
    fill(values, 0, frames * AXES, 1, MISSING_VALUE)
    return values


class Xyz:
    """Where a driver's reads put the axes: in `values`, or nowhere while that is None."""

    def __init__(self) -> None:
        self.values: array[int] | None = None
        self._held = array("i", (0, 0, 0))

    @micropython.native
    def complete(self, first: int, frames: int) -> None:
        """Ends a read that wrote the frames from `first` on, which may be none.

        As in a grid's own columns, those before repeat the first, or else the last read's last.
        """
        values, held = self.values, self._held
        if values is None:
            return
        if first:
            for axis in range(AXES):
                value = values[first * AXES + axis] if first < frames else held[axis]
                fill(values, axis, first * AXES, AXES, value)
        copy_words(values, (frames - 1) * AXES, held, 0, AXES)
