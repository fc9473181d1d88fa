"""Whether a device's intervals are only 60000 / bpm, which holds no beat-to-beat variation.

Such intervals all equal 60000 over a whole number, rounded in one way. A heart's do so only by
chance, or where a coarse clock happens to tick in step with those values: at 250 Hz, every
interval from 472 to 508 ms is one. So a run counts only if no usual clock explains it.
"""

from seatbeat_core.state.window import MAX_INTERVAL_MS, MIN_INTERVAL_MS

_MIN_RUN = 30
# Against a run's values all fitting by chance: three of them at 70 bpm, and five at 120 bpm.
_MIN_ODDS = 1000
_BREAKS_TO_CLEAR = 5  # one odd value does not make the others measured
_CLOCKS_HZ = (40, 50, 60, 64, 100, 125, 128, 130, 200, 250, 256, 300, 360, 500, 512)
_PRINTED_MS = 0.06  # the error of one decimal
_MAX_ROUNDING_MS = 3.0  # of three truncations


class RateOnlyTest:
    """Give it each interval in turn. It allocates, so it is not for a node's loop."""

    def __init__(self) -> None:
        self.is_rate_only = False
        self._breaks = 0
        self._start_run()

    @property
    def is_in_doubt(self) -> bool:
        """All intervals so far fit, but a steady rate has given too few values to be sure."""
        return not self._breaks and self._length >= _MIN_RUN and len(self._seen) > 1

    def _start_run(self) -> None:
        self._roundings = self._clocks = -1  # a bit for each that fits the whole run
        self._length, self._odds = 0, 1.0
        self._seen: set[float] = set()

    def add(self, interval_ms: float) -> bool:
        """Returns `is_rate_only`. What no heart gives, such as 0 or NaN, is ignored."""
        if not MIN_INTERVAL_MS <= interval_ms <= MAX_INTERVAL_MS:
            return self.is_rate_only
        if interval_ms not in self._seen:
            self._roundings &= _fitting_roundings(interval_ms)
            if not self._roundings:
                self._breaks += 1
                self.is_rate_only = self.is_rate_only and self._breaks < _BREAKS_TO_CLEAR
                self._start_run()
                return self.is_rate_only
            self._clocks &= _fitting_clocks(interval_ms)
            self._seen.add(interval_ms)
            if self._odds < _MIN_ODDS:
                self._odds *= max(interval_ms**2 / 60_000, 1)  # the ms from one bpm to the next
        self._length += 1
        if self._length >= _MIN_RUN and self._odds >= _MIN_ODDS and not self._clocks:
            self.is_rate_only, self._breaks = True, 0
        return self.is_rate_only


def _fitting_roundings(interval_ms: float) -> int:
    nearest_bpm, fits = round(60_000 / interval_ms), 0
    for bpm in (nearest_bpm - 1, nearest_bpm, nearest_bpm + 1):
        if abs(60_000 / bpm - interval_ms) < _MAX_ROUNDING_MS:
            for bit, rounded_ms in enumerate(_roundings_ms(bpm)):
                fits |= (abs(rounded_ms - interval_ms) < _PRINTED_MS) << bit
    return fits


def _roundings_ms(bpm: int) -> "list[float]":
    """A device may round or truncate to ms, then to Bluetooth's 1/1024 s, and an app to ms."""
    found: list[float] = []
    for ms, divisor in ((60_000, bpm), (60_000 // bpm, 1), (_rounded(60_000, bpm), 1)):
        found.append(ms / divisor)
        for ticks in (ms * 128 // (125 * divisor), _rounded(ms * 128, 125 * divisor)):
            found.extend((ticks * 125 / 128, ticks * 125 // 128, _rounded(ticks * 125, 128)))
    return found


def _rounded(numerator: int, denominator: int) -> int:
    return (2 * numerator + denominator) // (2 * denominator)


def _fitting_clocks(interval_ms: float) -> int:
    """Two bits a clock: its ticks may be rounded to ms, or truncated."""
    fits = 0
    for hz in _CLOCKS_HZ:
        lost_ms = round(interval_ms * hz / 1000) * 1000 / hz - interval_ms
        fits = fits << 2 | (abs(lost_ms) < 0.5 + _PRINTED_MS) << 1 | (-_PRINTED_MS < lost_ms < 1)
    return fits
