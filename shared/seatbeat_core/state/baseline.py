"""A driver's alert rhythm: learning it, and noticing when it may be another driver's."""

import math

from seatbeat_core.state.window import NAN, RATE, Window

MIN_BASELINE_S = 300.0  # the shortest recording that the 1996 Task Force accepts for HRV
MIN_WINDOWS = 3

# Sizes are compared by their logarithms, after adding this. 10 ms is about the timing noise of a
# pulse sensor, under which a change of SDNN or RMSSD means nothing. None: compared as it is.
LOG_OFFSETS = {
    RATE: 0.0,
    "recent_nn_ms": 0.0,
    "nn_p90_ms": 0.0,
    "sdnn_1min_ms": 10.0,
    "rmssd_1min_ms": 10.0,
    "nn_skewness": None,
    "nn_kurtosis": 0.0,
    "change_skewness": None,
    "breathing_peak": 0.001,
    "breathing_steadiness": None,
}
_DECIMALS = 5  # as in the file, so that a stored baseline gives the levels that a fresh one does

MIN_SWAP_S = 60.0  # without beats, in which two people can change seats
# These three are differences of log intervals. Sleep onset slows a heart by a tenth or two, and a
# driver who dozed off during a break must not be calibrated afresh, so slower needs more.
MAX_RATE_CHANGE = 0.15
MAX_SLOWING = 0.25
MAX_CHANGE_BETWEEN_DRIVES = 0.2  # coffee, meals and the hour add their own
# Of signal. A step across a break shows at once; a drive's first minute is unsettled.
AFTER_BREAK_S = 60.0
AFTER_START_S = 180.0

MAYBE_ANOTHER = "The heart was much slower after a break: that is drowsiness or another driver."


def transformed(features: dict[str, float], key: str) -> float:
    value, offset = features.get(key, NAN), LOG_OFFSETS[key]
    return value if offset is None or math.isnan(value) else math.log(value + offset)


class RhythmBaseline:
    """The alert mean of each transformed feature that is known."""

    def __init__(self, means: dict[str, float]) -> None:
        self.means = means

    @property
    def usual_ms(self) -> float:
        return math.exp(self.means[RATE])


class Calibration:
    """Gathers windows that have a signal until they make a baseline."""

    def __init__(self, window_s: float, step_s: float, mixed_s: float = 0.0) -> None:
        """For the first `mixed_s`, whole windows may still hold another driver's beats."""
        self._window_s, self._step_s, self._mixed_s = window_s, step_s, mixed_s
        self._steps = self._filled = 0
        self._sums = {key: [0.0, 0] for key in LOG_OFFSETS}

    @property
    def signal_s(self) -> float:
        return self._steps * self._step_s

    def is_whole(self, window: Window) -> bool:
        return self.signal_s >= self._mixed_s and window.checked.is_filled(self._window_s)

    def add(self, window: Window) -> None:
        self._steps += 1
        self._filled += self.is_whole(window)
        features = window.checked.features
        for key, tally in self._sums.items():
            value = transformed(features, key)
            if not math.isnan(value):
                tally[0] += value
                tally[1] += 1

    def holds(self, signal_s: float) -> bool:
        return self.signal_s >= signal_s and self._filled >= MIN_WINDOWS

    def rhythm(self) -> RhythmBaseline:
        return RhythmBaseline(
            {
                key: round(total / count, _DECIMALS)
                for key, (total, count) in self._sums.items()
                if count >= MIN_WINDOWS
            }
        )


class DriverChangeDetector:
    """Compares the first minutes after the start, and after each break, with what came before.

    Intervals cannot identify a person. Two drivers with similar rates pass for one.
    """

    def __init__(self, step_s: float) -> None:
        self._step_s = step_s
        self._silent_s = 0.0
        self._last: float | None = None  # the log interval
        self._before: float | None = None  # and what it was before the break
        self._since: list[float] | None = []  # None when there is nothing to compare
        self.doubt = ""  # why the baseline may be another person's

    def is_new_driver(self, window: Window, usual_ms: float | None) -> bool:
        """Take every window. True once, when the heart after a break is unlike the one before."""
        if not window.signal_now:
            self._silent_s += self._step_s
            return False
        if self._silent_s >= MIN_SWAP_S and self._last is not None:
            self._before, self._since = self._last, []
        self._silent_s = 0.0
        if math.isnan(window.features[RATE]):
            return False
        self._last = math.log(window.features[RATE])
        if self.doubt and usual_ms and fits(window, usual_ms):
            self.doubt = ""
        if self._since is None:
            return False
        self._since.append(self._last)
        if len(self._since) * self._step_s < (AFTER_BREAK_S if self._before else AFTER_START_S):
            return False
        now, self._since = sum(self._since) / len(self._since), None
        if self._before is None:
            self.doubt = misfit(60_000 / math.exp(now), 60_000 / usual_ms) if usual_ms else ""
            return False
        usual = math.log(usual_ms) if usual_ms else self._before
        slower, faster = now - max(self._before, usual), min(self._before, usual) - now
        if faster > MAX_RATE_CHANGE or slower > MAX_SLOWING:
            self.doubt = ""
            return True
        if slower > MAX_RATE_CHANGE and usual_ms:
            self.doubt = MAYBE_ANOTHER
        return False


def fits(window: Window, usual_ms: float) -> bool:
    """Whether the heart is clearly back at a baseline that was in doubt."""
    return abs(math.log(window.features["mean_nn_ms"] / usual_ms)) < MAX_RATE_CHANGE / 2


def misfit(heart_rate_bpm: float, usual_bpm: float) -> str:
    if abs(math.log(heart_rate_bpm / usual_bpm)) <= MAX_CHANGE_BETWEEN_DRIVES:
        return ""
    return (
        f"The baseline may be another person's: it has {usual_bpm:.0f} bpm "
        f"and this drive began at {heart_rate_bpm:.0f} bpm."
    )
