"""The default model's features, measured as the beats come. It keeps a minute of them.

Artefacts are left out, never interpolated, and nothing is differenced across a gap.
"""

import cmath
import math

from seatbeat_core.state.ordered import count_until
from seatbeat_core.state.window import (
    LARGE_VARIATION,
    LAST_MINUTE_S,
    MAX_INTERVAL_MS,
    MAX_SILENCE_S,
    MIN_COVERAGE,
    MIN_INTERVAL_MS,
    MIN_SIGNAL_S,
    NAN,
    PAUSE_RATIO,
    RATE,
    RECENT_S,
    WINDOW_S,
    Window,
    is_white_noise,
)

try:  # on CPython, `map` over these takes half the time of a comprehension
    from operator import mul, sub  # type: ignore[import-not-found, unused-ignore]
except ImportError:
    mul, sub = (lambda a, b: a * b), (lambda a, b: a - b)

# The columns of `analyze --windows`.
COLUMNS = (
    RATE,
    "sdnn_1min_ms",
    "rmssd_1min_ms",
    "corrected_share_1min",
    "recent_nn_ms",
    "nn_p90_ms",
    "nn_skewness",
    "nn_kurtosis",
    "change_skewness",
    "breathing_peak",
    "breathing_steadiness",
)

_MEDIAN_BEATS = 11  # as in Lipponen and Tarvainen 2019
_OUTLIER_RATIO = 1.35  # to the median: wider than sinus arrhythmia, narrower than a missed beat
_RECENT_NN_S = 12.0  # a time constant of some three breaths, which follows an arousal
_MAX_SKEWNESS = 2.0  # more is one artefact that was left in
_MIN_VALUES = 5

# 30 s resolve about 0.03 Hz. The spectrum starts at the baroreflex's 0.1 Hz, which competes with
# breathing while a person is awake, and ends at 0.4 Hz. Breathing is from 0.18 Hz.
_BIN_HZ, _FIRST_BIN, _BINS = 0.02, 5, 16
_FIRST_BREATHING_BIN = 4  # of those
_BREATHING_MEMORY = math.exp(-RECENT_S / 180)  # the usual breathing is that of about 3 min
_MIN_SPECTRA = 3
_SLACK_S = 1e-3  # window ends are sums of floats


class RhythmMeter:
    """Give `add` the beats in order, and call `measure` at each window's end."""

    def __init__(self, start_s: float, window_s: float = WINDOW_S) -> None:
        self.measured_s = -math.inf  # the last window's end
        self._start_s, self._window_s = start_s, window_s
        self._time_s: list[float] = []
        self._interval_ms: list[float] = []  # as given; 0 for none
        self._nn_ms: list[float] = []  # NaN for none, and for an artefact
        self._last_ms: list[float] = []  # for the median
        self._tallied = 0  # of the beats kept
        self._tallies: list[tuple[float, ...]] = []  # one a step, for the whole window
        self._breathing = _Breathing()

    def add(self, time_s: float, interval_ms: float | None) -> None:
        nn_ms = NAN
        if interval_ms is None or not MIN_INTERVAL_MS <= interval_ms <= MAX_INTERVAL_MS:
            interval_ms = 0.0
        else:
            last_ms = self._last_ms
            last_ms.append(interval_ms)
            del last_ms[:-_MEDIAN_BEATS]
            ratio = interval_ms / sorted(last_ms)[len(last_ms) // 2]
            if self._time_s and 0 < PAUSE_RATIO * self._interval_ms[-1] < interval_ms:
                self._nn_ms[-1] = NAN  # an early beat and its pause
            elif 1 / _OUTLIER_RATIO <= ratio <= _OUTLIER_RATIO:
                nn_ms = interval_ms
        self._time_s.append(time_s)
        self._interval_ms.append(interval_ms)
        self._nn_ms.append(nn_ms)

    def extend(self, time_s: list[float], interval_ms: list[float]) -> None:
        """As `add` for each, with NaN for no interval. Quick where none can be an artefact."""
        nearby_ms = self._last_ms + interval_ms
        if sum(interval_ms) > 0 and (
            min(nearby_ms) >= MIN_INTERVAL_MS
            and max(nearby_ms) <= min(PAUSE_RATIO * min(nearby_ms), MAX_INTERVAL_MS)
        ):
            self._last_ms = nearby_ms[-_MEDIAN_BEATS:]
            self._time_s += time_s
            self._interval_ms += interval_ms
            self._nn_ms += interval_ms
        else:
            for beat in zip(time_s, interval_ms):
                self.add(*beat)

    def measure(self, end_s: float) -> Window:
        """The usual breathing is learnt every RECENT_S, however seldom a window is asked for."""
        skipped_s = end_s - max(self.measured_s, self._start_s) - _SLACK_S
        for steps in range(int(skipped_s // RECENT_S), 0, -1):
            self._measure(end_s - RECENT_S * steps)
        return self._measure(end_s)

    def _measure(self, end_s: float) -> Window:
        self.measured_s = end_s
        arrived = count_until(self._time_s, end_s)
        # The newest interval waits for the next one, which may show it to be early.
        stop = max(arrived - 1, 0)
        first = min(count_until(self._time_s, end_s - LAST_MINUTE_S), stop)
        recent = count_until(self._time_s, end_s - RECENT_S)

        window = Window()
        window.time_s = end_s
        window.features = features = dict.fromkeys(COLUMNS, NAN)
        window.signal_now = self._has_signal(end_s, recent, arrived)
        window.erratic = False
        self._measure_whole(window, stop)
        given_ms, nn_ms = self._interval_ms[first:stop], self._nn_ms[first:stop]
        if sum(given_ms) >= 1000 * MIN_SIGNAL_S:
            given = len(given_ms) - given_ms.count(0.0)
            kept = _measure_minute(features, self._time_s[first:stop], nn_ms)
            features["corrected_share_1min"] = 1 - kept / given
            if features["rmssd_1min_ms"] > LARGE_VARIATION * features[RATE]:
                window.erratic = is_white_noise(nn_ms)
            self._measure_recent(features, end_s, recent, stop)

        spent = max(first - 1, 0)  # the next tally starts with a difference from the one before
        for column in (self._time_s, self._interval_ms, self._nn_ms):
            del column[:spent]
        self._tallied -= spent
        return window

    def _has_signal(self, end_s: float, recent: int, arrived: int) -> bool:
        needed_ms = 1000 * MIN_COVERAGE * min(end_s - self._start_s, RECENT_S)
        latest_ms = self._interval_ms[count_until(self._time_s, end_s - MAX_SILENCE_S) : arrived]
        return any(latest_ms) and sum(self._interval_ms[recent:arrived]) >= needed_ms

    def _measure_whole(self, window: Window, stop: int) -> None:
        new = self._tallied
        given_ms, kept_ms = self._interval_ms[new:stop], _known(self._nn_ms[new:stop])
        given = len(given_ms) - given_ms.count(0.0)
        changes_ms = _changes(self._nn_ms[max(new - 1, 0) : stop], 1)
        squares = dot(changes_ms, changes_ms)
        sums = (given, sum(given_ms), len(kept_ms), sum(kept_ms), len(changes_ms), squares)
        oldest_s = window.time_s - self._window_s + _SLACK_S
        self._tallies = [tally for tally in self._tallies if tally[0] > oldest_s]
        self._tallies.append((window.time_s,) + sums)
        self._tallied = stop

        _, intervals, signal_ms, kept, total_ms, changes, squares = map(sum, zip(*self._tallies))
        window.signal_s = signal_ms / 1000
        window.corrected_share = 1 - kept / intervals if intervals else NAN
        is_enough = window.signal_s >= MIN_SIGNAL_S and changes > 0 and kept > 0
        window.features["mean_nn_ms"] = total_ms / kept if is_enough else NAN
        window.features["rmssd_ms"] = math.sqrt(squares / changes) if is_enough else NAN

    def _measure_recent(
        self, features: dict[str, float], end_s: float, recent: int, stop: int
    ) -> None:
        nn_ms = self._nn_ms[recent:stop]
        ranked_ms = sorted(_known(nn_ms))
        if len(ranked_ms) >= _MIN_VALUES:
            features["nn_p90_ms"] = ranked_ms[(9 * (len(ranked_ms) - 1) + 5) // 10]
        pairs = zip(self._time_s[recent + 1 : stop], nn_ms, nn_ms[1:])
        ago_s = [end_s - time_s for time_s, before, after in pairs if before + after > 0]
        if len(ago_s) >= _MIN_VALUES:
            self._breathing.measure(features, end_s, _periodogram(ago_s, _changes(nn_ms, 1)))


def _measure_minute(features: dict[str, float], time_s: list[float], nn_ms: list[float]) -> int:
    """Returns the count of intervals that are not artefacts."""
    kept_ms = _known(nn_ms)
    changes_ms, count = _changes(nn_ms, 1), len(kept_ms)
    if len(changes_ms) < _MIN_VALUES:
        return count
    features[RATE] = mean_ms = sum(kept_ms) / count
    features["rmssd_1min_ms"] = math.sqrt(dot(changes_ms, changes_ms) / len(changes_ms))
    centred_ms = [value - mean_ms for value in kept_ms]
    squares = list(map(mul, centred_ms, centred_ms))
    power = sum(squares)
    features["sdnn_1min_ms"] = math.sqrt(power / (count - 1))
    if power:
        features["nn_kurtosis"] = count * dot(squares, squares) / power**2
    features["nn_skewness"] = _skewness(centred_ms, squares)
    # Over two beats: timing noise hides the shape of a change over one.
    changes_ms = _changes(nn_ms, 2)
    features["change_skewness"] = _skewness(changes_ms, list(map(mul, changes_ms, changes_ms)))
    end_s = time_s[-1]
    weights = [math.exp((t - end_s) / _RECENT_NN_S) for t, x in zip(time_s, nn_ms) if x > 0]
    features["recent_nn_ms"] = dot(weights, kept_ms) / sum(weights)
    return count


def _changes(nn_ms: list[float], lag: int) -> list[float]:
    return _known(list(map(sub, nn_ms[lag:], nn_ms)))


def _known(values: list[float]) -> list[float]:
    """Most stretches have no NaN, and a sum shows that quickly."""
    return [x for x in values if not math.isnan(x)] if math.isnan(sum(values)) else values


def dot(first: list[float], second: list[float]) -> float:
    return float(sum(map(mul, first, second)))


def _skewness(values: list[float], squares: list[float]) -> float:
    """About zero, not about their mean."""
    power = sum(squares)
    if not power:
        return NAN
    skewness = dot(squares, values) * math.sqrt(len(values) / power) / power
    return max(-_MAX_SKEWNESS, min(skewness, _MAX_SKEWNESS))


class _Breathing:
    """Towards sleep, breathing becomes regular, and so does its mark on the intervals."""

    def __init__(self) -> None:
        self._usual = [0.0] * (_BINS - _FIRST_BREATHING_BIN)
        self._spectra = 0
        # A spectrum joins the usual one only when no later window shares its beats.
        self._waiting: list[float] = []
        self._waiting_s = -math.inf

    def measure(self, features: dict[str, float], end_s: float, powers: list[float]) -> None:
        size = math.sqrt(dot(powers, powers))
        if not size:
            return
        features["breathing_peak"] = max(powers[_FIRST_BREATHING_BIN:]) / sum(powers)
        spectrum = [power / size for power in powers[_FIRST_BREATHING_BIN:]]
        if end_s - self._waiting_s >= RECENT_S - _SLACK_S:
            if self._waiting:
                pairs = zip(self._usual, self._waiting)
                self._usual = [_BREATHING_MEMORY * old + new for old, new in pairs]
                self._spectra += 1
            self._waiting, self._waiting_s = spectrum, end_s
        usual_size = math.sqrt(dot(self._usual, self._usual))
        if self._spectra >= _MIN_SPECTRA and usual_size:
            features["breathing_steadiness"] = dot(spectrum, self._usual) / usual_size


def _periodogram(time_s: list[float], values: list[float]) -> list[float]:
    """Of values at uneven times, so a gap needs no filling."""
    rate = 2j * math.pi * _BIN_HZ
    turns = [cmath.exp(rate * one_s) for one_s in time_s]
    terms = [value * turn**_FIRST_BIN for value, turn in zip(values, turns)]
    powers = [abs(sum(terms)) ** 2]
    for _ in range(_BINS - 1):
        terms = list(map(mul, terms, turns))
        powers.append(abs(sum(terms)) ** 2)
    return powers
