"""The bytes of an ADXL355's FIFO. A sample is three entries, x, y and z, of three bytes each.

An entry is 20 signed bits, two zeros, a flag for an empty FIFO, and a marker for x.
"""

from seatbeat_core.compat import const
from seatbeat_core.viper import micropython, ptr8, ptr32

SAMPLES = const(32)
SAMPLE_BYTES = const(9)
ENTRY_BYTES = const(3)
FLAGS = const(0x03)
X_MARKER = const(0x01)


class Burst:
    """Room for one read of a FIFO, which the chips use in turn. Byte 0 answers the command."""

    def __init__(self) -> None:
        self.raw = bytearray(1 + (SAMPLES + 1) * SAMPLE_BYTES)
        whole = memoryview(self.raw)
        # Slicing allocates, so there is a view for every length of read.
        self.views = [whole[: 1 + count * SAMPLE_BYTES] for count in range(SAMPLES + 1)]
        self.entry = bytearray(1 + ENTRY_BYTES)
        self.settings = whole[:8]
        self.start = 1  # of the first whole sample


@micropython.viper
def in_order(raw: ptr8, at: int, samples: int) -> bool:
    """Every sample starts with x, and the FIFO did not run dry."""
    end = at + samples * SAMPLE_BYTES
    while at < end:
        if (raw[at + 2] & FLAGS) != X_MARKER or (raw[at + 5] | raw[at + 8]) & FLAGS:
            return False
        at += SAMPLE_BYTES
    return True


@micropython.viper
def unpack(raw: ptr8, at: int, values: ptr32, first: int, end: int, width: int) -> object:
    """The axis whose first entry is at `at`, into one column of frames."""
    while first < end:
        values[first] = ((raw[at] ^ 0x80) << 12 | raw[at + 1] << 4 | raw[at + 2] >> 4) - 0x80000
        at += SAMPLE_BYTES
        first += width
    return None


@micropython.viper
def unpack_xyz(raw: ptr8, at: int, values: ptr32, first: int, end: int) -> object:
    """Every entry from `at` on, in order."""
    while first < end:
        values[first] = ((raw[at] ^ 0x80) << 12 | raw[at + 1] << 4 | raw[at + 2] >> 4) - 0x80000
        at += ENTRY_BYTES
        first += 1
    return None


@micropython.viper
def add_up(raw: ptr8, at: int, samples: int, sums: ptr32) -> object:
    """Add the top 16 bits of each axis, offset to be positive, to its sum."""
    end = at + samples * SAMPLE_BYTES
    while at < end:
        sums[0] += (raw[at] ^ 0x80) << 8 | raw[at + 1]
        sums[1] += (raw[at + 3] ^ 0x80) << 8 | raw[at + 4]
        sums[2] += (raw[at + 6] ^ 0x80) << 8 | raw[at + 7]
        at += SAMPLE_BYTES
    return None
