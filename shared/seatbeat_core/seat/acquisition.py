"""Finds a person's beat in the last 8 to 13 s of one sensor, with nothing known beforehand.

Each of a few bursts of energy is a template candidate: correlate it everywhere, take the best path,
average the path's beats, and do that again. Each part of the window is correlated with the mean of
the beats outside it, so no beat matches its own noise. Lengths are in samples at 100 Hz.
"""

from seatbeat_core.buffers import copy_words, fill
from seatbeat_core.compat import TYPE_CHECKING, const
from seatbeat_core.intmath import clamp, isqrt, zeros
from seatbeat_core.seat import ring, viterbi
from seatbeat_core.seat.kernels import UNROLL, energy, magnitude, rescale
from seatbeat_core.seat.matcher import CLEAN_CORRELATION, MAX_LAGS, MAX_LENGTH, bandwidth
from seatbeat_core.viper import micropython, ptr32

if TYPE_CHECKING:
    from collections.abc import Iterator

    from seatbeat_core.seat.matcher import Matcher
    from seatbeat_core.seat.sensor import Sensor

MIN_WINDOW = const(768)  # four beats at 35 bpm
_MAX_WINDOW = const(1280)
_MAX_PEAKS = const(200)
_ADOPTION_SAMPLES = const(100)  # in the ring; the sensors take their templates within this
_SEEDS = const(6)  # most bursts in noise are not beats
_SEEDS_IN_A_GRID = const(4)  # which has less time for each sensor
_CONVINCING_SNR = const(420)  # no further seed is tried
_PASSES = const(2)
_SEED_LENGTH = const(56)
_SEED_LEAD = const(16)
_BURST = const(12)  # a heart sound
_MIN_LENGTH = const(24)  # 220 bpm
_SHORT_LENGTH = const(48)  # both heart sounds
_SHORT_ENERGY_PERCENT = const(95)
_LEAD = const(8)  # quiet before the beat, so that whitening does not cut into it
_SURVEY_BEFORE = const(45)  # far enough to reach the first heart sound from the second
_SURVEY_STARTS = const(61)
_SURVEY = _SURVEY_STARTS + MAX_LENGTH
_TICKS = const(32)  # of the path's time in one sample
_MAX_FAILURES = const(8)  # then every sensor gets a fresh chance
_MIN_BEATS = const(4)
_PEAK_FLOOR = const(140)  # about the RMS of noise's correlation
_MIN_TYPICAL = const(200)
_SEARCH_VARIABILITY_PERMILLE = const(40)

_MAX_SILENCE = const(400)  # at the window's end; more, and the templates in use knew this beat
_MAX_HALF_INTERVAL = viterbi.SECOND * 55 // 100
_PROMISING_SNR = const(380)  # beyond noise
_MAX_COMPETITOR_PERCENT = const(78)  # an engine repeats itself between the path's beats too
_MAX_LONE_SNR = const(220)  # more in mid-interval is a weak beat: this is half the rate
_MIN_COVERED_PERCENT = const(40)
_HALF = const(1 << 29)
_MASK = const(0x3FFFFFFF)


class Acquisition:
    """`step` does one short piece of work. When it returns True, the public fields are a beat's."""

    def __init__(self, sensors: "list[Sensor]", matcher: "Matcher") -> None:
        self._sensors = sensors
        self._matcher = matcher
        self._white = zeros(_MAX_WINDOW + UNROLL + 2)
        self._beat = zeros(_SURVEY + UNROLL)
        self._taps = zeros(MAX_LENGTH)
        self._best_times = zeros(viterbi.MAX_BEATS)
        self._best_count = self._best_interval = self._best_log_odds = self._best_correlation = 0
        self._best_alternates = False
        self._seeds = _SEEDS if len(sensors) <= 2 else _SEEDS_IN_A_GRID
        self._window = 0
        self._attempts = 0
        self._power = 0  # the sum of the correlation's squares
        self._work = self._search()
        self.path = viterbi.Path(_MAX_PEAKS)
        model = self.path.model
        model[viterbi.LONGEST] = viterbi.MAX_INTERVAL
        model[viterbi.STIFFNESS_PERCENT] = 100
        model[viterbi.VARIABILITY_PERMILLE] = _SEARCH_VARIABILITY_PERMILLE
        self.busy = False
        self.sensor = sensors[0]
        self.start = 0  # the ring position of the path's time 0
        self.length = 0  # of the beat
        self.correlation = 0  # the mean of the path's
        self.snr = 0
        self.log_odds = 0
        self.interval = 0

    def begin(self, end: int, available: int) -> None:
        """A short window finds a new person sooner, and a long one finds a fainter heart."""
        self._window = min(available // 2, _MAX_WINDOW if self._attempts % 4 else MIN_WINDOW)
        self._attempts = (self._attempts + 1) % 4
        end -= 2 * self._window
        self._shift_path(ring.LENGTH // 2 - (end - self.start + ring.LENGTH // 2) % ring.LENGTH)
        self.start = end
        self.busy = True

    def position_of(self, beat: int) -> int:
        """Where in the ring the path's beat starts."""
        return self.start + (4 * self.path.times[beat] + _TICKS) // (2 * _TICKS)

    def last_beat_age(self, now: int) -> int:
        return (now - self.position_of(self.path.length - 1)) % ring.LENGTH

    def step(self, now: int) -> bool:
        """A beat is of no use once the ring has begun to overwrite its window."""
        age = (now - self.start - 2 * self._window) % ring.LENGTH + 2 * self._window
        return next(self._work) and age < ring.LENGTH - _ADOPTION_SAMPLES

    def _search(self) -> "Iterator[bool]":
        """One generator for the detector's whole life, because making one allocates."""
        path = self.path
        while True:
            most_promise = 0
            for sensor in self._sensors if len(self._sensors) > 1 else ():
                promise = self._promise(sensor)
                if promise > most_promise:
                    self.sensor, most_promise = sensor, promise
                yield False
            for part in range((self._window - 1) // MAX_LAGS + 1):
                first = part * MAX_LAGS
                count = min(MAX_LAGS, self._window - first)
                self._matcher.whiten(self.sensor, self.start + 2 * first, count, self._white, first)
                if part & 1:
                    yield False

            self._best_count = 0
            path.model[viterbi.SHORTEST] = viterbi.MIN_INTERVAL
            seed = 0
            while seed <= self._seeds:
                if seed == self._seeds:
                    if not self._best_count:
                        break
                    self._centre(self._best_interval)
                elif seed or path.length < _MIN_BEATS:  # or go on from the last attempt's path
                    self._load_seed(seed)
                for repeat in range(_PASSES):
                    if repeat and path.length < _MIN_BEATS:
                        break
                    if repeat and seed == self._seeds:
                        self.length = min(self.length, _length_for(path.median_interval()))
                    lags = self._window - self.length
                    parts = lags // (MAX_LAGS - 2) + 1
                    beats = path.length
                    path.clear()
                    self._power = 0
                    for part in range(parts):
                        yield False
                        first, stop = lags * part // parts, lags * (part + 1) // parts
                        if beats:
                            self._load_mean(beats, first, stop)
                        self._correlate(first, min(stop + 2, lags) - first)
                    path.model[viterbi.TYPICAL] = max(path.typical_height(), _MIN_TYPICAL)
                    yield False
                    while not path.link():
                        yield False
                    path.trace()
                self._score()
                if self.snr >= _CONVINCING_SNR or seed == self._seeds:
                    yield False  # before `_is_a_heart`
                if seed < self._seeds and self.snr:
                    self._keep_if_best()
                    clean = self.snr >= _CONVINCING_SNR and self.correlation >= CLEAN_CORRELATION
                    if seed and clean and self._is_a_heart():
                        seed = self._seeds - 1
                seed += 1
                if seed == self._seeds:
                    yield False

            # A template that reaches into the next beat finds beats where there are none.
            found = self._best_count > 0 and self.length * _TICKS <= self.interval
            found = found and not self._alternates() and self._is_a_heart()
            self._note_outcome(found)
            self.busy = False
            yield found

    def _keep_if_best(self) -> None:
        """A path through each sound of a slow heart has more beats, but they are less alike."""
        if not self._best_count or _is_cleaner(self.correlation, self._best_correlation):
            better = True
        else:
            better = self.log_odds > self._best_log_odds
            better = better and not _is_cleaner(self._best_correlation, self.correlation)
        if better:
            self._best_log_odds, self._best_interval = self.log_odds, self.interval
            self._best_correlation = self.correlation
            self._best_count = self.path.length
            self._best_alternates = self._alternates()
            copy_words(self.path.times, 0, self._best_times, 0, self._best_count)

    def _alternates(self) -> bool:
        """Short intervals that are unequal lie between first and second heart sounds."""
        change = self.path.mean_change(0, self.path.length)
        return self.interval < _MAX_HALF_INTERVAL and 10 * change > self.interval

    def _shift_path(self, ring_samples: int) -> None:
        for beat in range(self.path.length):
            self.path.times[beat] += ring_samples * _TICKS // 2

    def _note_outcome(self, found: bool) -> None:
        """Failures pass the turn to other sensors, unless there was a heart in part of the span."""
        if not found and self.snr < _PROMISING_SNR:
            self.sensor.failed_acquisitions += 1
        if found or self.sensor.failed_acquisitions > _MAX_FAILURES:
            for sensor in self._sensors:
                sensor.failed_acquisitions = 0

    def _promise(self, sensor: "Sensor") -> int:
        """Heart beats are bursts: their power is large for their mean size. Noise has 157 %."""
        self._whiten_end(sensor, 0)
        self._whiten_end(sensor, MAX_LAGS)
        size = magnitude(self._white, 2 * MAX_LAGS)
        size = 100 * energy(self._white, 0, 2 * MAX_LAGS) // ((size * size >> 9) + 1)
        return 100 * clamp(size - 145, 1, 100) // (1 + sensor.failed_acquisitions)

    def _whiten_end(self, sensor: "Sensor", first: int) -> None:
        position = self.start + 2 * (self._window - 2 * MAX_LAGS + first)
        self._matcher.whiten(sensor, position, MAX_LAGS, self._white, first)

    def _load_seed(self, seed: int) -> None:
        part = (self._window - _SEED_LENGTH) // self._seeds
        burst = _loudest(self._white, _SEED_LEAD + seed * part, part)
        self.length = _SEED_LENGTH
        self.path.clear()
        fill(self._beat, 0, _SEED_LENGTH, 1, 0)
        _accumulate(self._beat, self._white, burst - _SEED_LEAD, _SEED_LENGTH)
        self._matcher.make_filter(self._beat, _SEED_LENGTH, self._taps)

    @micropython.native
    def _centre(self, interval: int) -> None:
        """A seed can be any part of the beat, so look around it for the beat's start and length."""
        path = self.path
        step = 1
        if self._best_alternates:  # every other one is a beat
            step = 2
            interval *= 2
        if self._best_alternates or self._best_correlation >= CLEAN_CORRELATION:
            path.model[viterbi.SHORTEST] = max(viterbi.MIN_INTERVAL, 3 * interval // 5)
        path.length = self._best_count // step
        for beat in range(path.length):
            path.times[beat] = self._best_times[step * beat] - _SURVEY_BEFORE * _TICKS
        self._average(path.length, _SURVEY, 0, -_SURVEY)
        self._matcher.weight_band(self._beat, _SURVEY)
        survey = self._matcher.out
        length = _length_for(interval)
        start = _strongest_window(survey, length)
        if length > _SHORT_LENGTH:
            short_start = _strongest_window(survey, _SHORT_LENGTH)
            short = energy(survey, short_start, _SHORT_LENGTH)
            if short > energy(survey, start, length) // 100 * _SHORT_ENERGY_PERCENT:
                start, length = short_start, _SHORT_LENGTH
        self.length = length
        self._shift_path(2 * start)

    def _load_mean(self, beats: int, first: int, stop: int) -> None:
        self._average(beats, self.length, first - _BURST, stop + _BURST)
        self._matcher.make_filter(self._beat, self.length, self._taps)

    @micropython.native
    def _average(self, beats: int, length: int, skip_from: int, skip_to: int) -> None:
        fill(self._beat, 0, length, 1, 0)
        taken = 1
        for beat in range(beats):
            first = (self.path.times[beat] + _TICKS // 2) // _TICKS
            if 0 <= first <= self._window - length and not skip_from <= first < skip_to:
                taken += 1
                _accumulate(self._beat, self._white, first, length)
        rescale(self._beat, length, taken, 1023, self._beat, 0)

    def _correlate(self, first: int, count: int) -> None:
        self._matcher.correlate(self._taps, self.length, self._white, first, count)
        self._power += energy(self._matcher.out, 0, count) >> 2
        self.path.add(self._matcher.out, count, first * _TICKS, _TICKS, _PEAK_FLOOR)

    def _score(self) -> None:
        path = self.path
        self.snr = 0
        if path.length >= _MIN_BEATS:
            self.correlation = path.mean_height(0, path.length)
            noise = isqrt(self._power // (self._window - self.length) << 2) + 1
            self.snr = 100 * self.correlation // noise
            self.interval = path.median_interval()
            self.log_odds = path.length * self._beat_log_odds(path.mean_change(0, path.length))

    def _beat_log_odds(self, change: int) -> int:
        return viterbi.log_odds(self.snr, self.interval, change, bandwidth(self._taps, self.length))

    @micropython.native
    def _is_a_heart(self) -> bool:
        path = self.path
        covered = heights = competitors = lone = 0
        for beat in range(path.length):
            if path.intervals[beat]:
                covered += path.intervals[beat]
                heights += path.heights[beat]
                competitors += path.competitor(beat, viterbi.SIDE_LOBES)
                lone += path.lone_competitor(beat)
        return (
            self.snr > 0
            and self.log_odds >= 0
            and path.times[path.length - 1] > (self._window - _MAX_SILENCE) * _TICKS
            and lone * self.snr <= _MAX_LONE_SNR * heights
            and 100 * competitors <= _MAX_COMPETITOR_PERCENT * heights
            and 100 * covered >= _MIN_COVERED_PERCENT * MIN_WINDOW * _TICKS
        )


def _is_cleaner(correlation: int, other: int) -> bool:
    return correlation >= CLEAN_CORRELATION and 3 * correlation > 4 * other


def _length_for(interval: int) -> int:
    """A template stops short of the next beat."""
    return clamp(9 * interval // (10 * _TICKS), _MIN_LENGTH, MAX_LENGTH)


@micropython.viper
def _accumulate(total_q4: ptr32, signal: ptr32, first: int, count: int) -> object:
    for at in range(count):
        total_q4[at] += signal[first + at] << 4


@micropython.viper
def _loudest(signal: ptr32, first: int, count: int) -> int:
    """The middle of the most energetic burst among `count` places from `first` on."""
    best = total = 0
    best_at = first
    for at in range(first - _BURST // 2, first + count + _BURST // 2):
        total += signal[at] * signal[at]
        if at >= first + _BURST // 2:
            total -= signal[at - _BURST] * signal[at - _BURST]
            if total & _MASK > best:
                best = total & _MASK
                best_at = at - _BURST // 2
    return best_at


@micropython.viper
def _strongest_window(beat: ptr32, length: int) -> int:
    """Where a window holds the most energy, soon after its lead."""
    best = 0
    best_at = 0
    for first in range(0, _SURVEY_STARTS, 2):
        total = 0
        for at in range(length):
            weight = 4 * at + 4 if at < _LEAD else 42 - 26 * at // length
            total += weight * ((beat[first + at] * beat[first + at] & _MASK) >> 2)
        if total > best:
            best = total
            best_at = first
    return best_at
