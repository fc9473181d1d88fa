"""`count_until(times_s, until_s)`: how many of some ordered times are not after one."""


def _count_until(times_s: list[float], until_s: float) -> int:
    low, high = 0, len(times_s)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if times_s[middle] <= until_s else (low, middle)
    return low


count_until = _count_until
try:
    from bisect import bisect_right  # type: ignore[import-not-found, unused-ignore]

    count_until = bisect_right  # type: ignore[assignment, unused-ignore]
except ImportError:  # MicroPython
    pass
