"""Copying and filling. A slice would allocate, and a bytecode loop costs twenty times as much."""

from seatbeat_core.viper import micropython, ptr8, ptr32


@micropython.viper
def copy_bytes(source: ptr8, start: int, target: ptr8, at: int, length: int) -> object:
    end = start + length
    while start < end:
        target[at] = source[start]
        at += 1
        start += 1
    return None


@micropython.viper
def copy_words(source: ptr32, start: int, target: ptr32, at: int, words: int) -> object:
    end = start + words
    while start < end:
        target[at] = source[start]
        at += 1
        start += 1
    return None


@micropython.viper
def fill(values: ptr32, first: int, end: int, width: int, value: int) -> object:
    """Every `width`th word from `first`: a column of frames, or with 1 a plain run."""
    while first < end:
        values[first] = value
        first += width
    return None
