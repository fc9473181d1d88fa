"""Whether the upstrokes keep time with the IMU, as those of steps, road joints and wipers do.

Two tests, since neither sees every case:

- Coherence. The IMU's signal is averaged around the upstrokes. What is locked to them survives
  the average, even if it comes at uneven times or lies in noise.
- Slip. The IMU's period is found from its difference function, as a pitch is. Upstrokes at a
  harmonic of it come again one period later, even if the IMU holds nothing at that harmonic.
  A heart's come early or late.
"""

from seatbeat_core.beat import SUBSAMPLES
from seatbeat_core.compat import const
from seatbeat_core.intmath import clamp, larger, smaller, zeros
from seatbeat_core.ppg.filters import DELAY as FILTER_DELAY
from seatbeat_core.ppg.trace import DELAY as TRACE_DELAY
from seatbeat_core.viper import micropython, ptr8, ptr32

# The history holds the four outputs of `motion` as bytes, each scaled to its own recent level.
_CHANNELS = const(4)
_HISTORY_MASK = const(128 * _CHANNELS - 1)
_ZERO = const(128)
_UNIT = const(32)  # the mean size after scaling
_MIN_LEVEL_Q7 = const(6 << 7)  # 12 mg is not scaled up: the heart itself shakes a wrist by less

_MIN_LAG = const(9)  # samples: 270 a minute
_MAX_LAG = const(104)  # 2.6 s: a slow stride, or a sweep of the wipers
_LAG_UPDATE_SAMPLES = const(5)
# The difference at a lag, in percent of its mean at shorter lags.
_APERIODIC_PERCENT = const(45)
_BETTER_PERCENT = const(8)  # by this much a multiple of the period must beat it
_SEARCHING_UPDATES = const(32)  # 4 s, by when the longest period has shown
_LEARNING_UPDATES = const(44)  # 5.5 s, by when the upstrokes have been compared over it
_MIN_DIFFERENCE = const(11 * _UNIT * _UNIT)  # that mean for a wave of 8 mg RMS

_MAX_STEP_Q8 = const(38 * 256)  # a shorter period may be a step, half of the stride
_MAX_SLIP_PERMILLE = const(20)  # twice what jitter of the upstrokes and a drifting cadence give
_SLIP_LIMIT_PERMILLE = const(70)  # so that one missed upstroke does not pass for slip
_MAX_SCATTER_Q8 = const(3 * 256)  # an irregular heart's slip is large, but averages to nothing
_EXACT_Q8 = const(160)  # 16 ms
_UPSTROKES = const(16)  # fill the longest lag at any rate

_POINTS = const(24)  # every other sample, from 0.85 s before an upstroke to 0.3 s after
_NEWEST_POINT_AGE = FILTER_DELAY + TRACE_DELAY - 12
_MIN_ENERGY = const(3 * _POINTS * _UNIT * _UNIT // 2)  # so that under 6 mg RMS is never coherent
# Two running means, and the share of the energy that each must keep. A road's seldom does.
_FAST_UPSTROKES = const(4)
_FAST_COHERENT_PERCENT = const(40)
_SLOW_UPSTROKES = const(16)
_SLOW_COHERENT_PERCENT = const(15)
_EARLY_COHERENT_PERCENT = const(23)  # until the slow one is full, chance moves it more
_AVERAGE_WORDS = const(_CHANNELS * (_POINTS + 1))  # for each channel the points, then the energy

# Each test that an upstroke meets adds 2 to the score, and one that meets neither takes 1 off.
_MAX_SCORE = const(14)  # outlasts the seconds in which noise bends the period
_MAX_SCORE_APERIODIC = const(7)
_MAX_SCORE_UNLOCKED = const(2)  # the first few upstrokes of any run are coherent by chance
_MIN_SCORE = const(-16)  # an unbroken pulse may cross the cadence for four to eight beats
_DOUBTFUL_SCORE = const(-5)  # above this, even one upstroke exactly in time is refused

# The state: each channel's level, then these.
_CLOCK = const(_CHANNELS)  # in samples
_MOVED = const(_CHANNELS + 1)  # updates since the IMU began to move, up to _LEARNING_UPDATES
_UNTIL_UPDATE = const(_CHANNELS + 2)
_DIFFERENCES = const(_UNTIL_UPDATE + 1 - _MIN_LAG)  # add the lag
_CLOCK_MASK = const(0xFFFFF)
_TIME_MASK = const(0xFFFFFFF)  # the same span in 1/256 sample

_HALF = const(1 << 29)
_MASK = const(0x3FFFFFFF)


class Cadence:
    """Call `observe` for every sample, and `add_upstroke` for every upstroke."""

    def __init__(self) -> None:
        self.state = zeros(_DIFFERENCES + _MAX_LAG + 1)
        self.history = bytearray(bytes([_ZERO]) * (_HISTORY_MASK + 1))
        self._fast = zeros(_AVERAGE_WORDS)
        self._slow = zeros(_AVERAGE_WORDS)
        self._times_q8 = zeros(_UPSTROKES)
        self._next = self._count = 0
        self._slip_permille = self._scatter_q8 = self._miss_q8 = 0
        self._score = 0
        self.synchronous = False

    @micropython.native
    def add_upstroke(self, offset_q8: int, locked: bool, continues: bool) -> None:
        """`continues`: the last interval was valid, so the evidence for that pulse stands."""
        time_q8 = self.state[_CLOCK] * SUBSAMPLES + offset_q8
        period_q8 = _period_q8(self.state)
        votes = 2 * self._is_coherent() + 2 * self._repeats_with(period_q8, time_q8)
        self._times_q8[self._next] = time_q8
        self._next = (self._next + 1) % _UPSTROKES
        score = self._score if continues or self._score > 0 else 0
        limit = smaller(self._count, _MAX_SCORE if locked else _MAX_SCORE_UNLOCKED)
        if not period_q8:
            score = smaller(score, _MAX_SCORE_APERIODIC)
        # A stray upstroke restarts the run, but what was known of the rhythm stands.
        self._score = clamp(score + (votes or -1), _MIN_SCORE, larger(score, limit))
        self.synchronous = self._score > (_DOUBTFUL_SCORE if self._miss_q8 < _EXACT_Q8 else 0)
        limit = _LEARNING_UPDATES if period_q8 else _SEARCHING_UPDATES
        if not continues and 0 < self.state[_MOVED] < limit:
            self.synchronous = True  # too early to tell, so no new pulse is believed

    def restart(self) -> None:
        """The averages start again, so that they describe the run of upstrokes that begins now."""
        self._count = 0

    @micropython.native
    def _is_coherent(self) -> bool:
        self._count = smaller(self._count + 1, _SLOW_UPSTROKES)
        newest = self.state[_CLOCK] - _NEWEST_POINT_AGE
        fast = _coherence_percent(
            self._fast, self.history, newest, smaller(self._count, _FAST_UPSTROKES)
        )
        slow = _coherence_percent(self._slow, self.history, newest, self._count)
        limit = _EARLY_COHERENT_PERCENT if self._count < _SLOW_UPSTROKES else _SLOW_COHERENT_PERCENT
        return fast >= _FAST_COHERENT_PERCENT or slow >= limit

    def _repeats_with(self, period_q8: int, time_q8: int) -> bool:
        self._miss_q8 = _EXACT_Q8
        if not period_q8:
            self._slip_permille = self._scatter_q8 = 0
            return False
        if period_q8 < _MAX_STEP_Q8:
            period_q8 *= 2
        miss_q8 = _nearest_q8(self._times_q8, time_q8 - period_q8)
        self._miss_q8 = abs(miss_q8)
        slip = clamp(1000 * miss_q8 // period_q8, -_SLIP_LIMIT_PERMILLE, _SLIP_LIMIT_PERMILLE)
        self._slip_permille += (slip - self._slip_permille + 2) >> 2
        self._scatter_q8 += (smaller(abs(miss_q8), 2 * _MAX_SCATTER_Q8) - self._scatter_q8) >> 2
        return abs(self._slip_permille) < _MAX_SLIP_PERMILLE and self._scatter_q8 < _MAX_SCATTER_Q8


@micropython.viper
def observe(state: ptr32, history: ptr8, motion: ptr32) -> object:
    clock = state[_CLOCK] = (state[_CLOCK] + 1) & _CLOCK_MASK
    newest = (clock * _CHANNELS) & _HISTORY_MASK
    largest_q7 = 0
    for channel in range(_CHANNELS):
        if state[channel] > largest_q7:
            largest_q7 = state[channel]
    # A channel far weaker than the others holds mostly noise, which is not scaled up in full.
    min_level_q7 = largest_q7 >> 1 if largest_q7 > 2 * _MIN_LEVEL_Q7 else _MIN_LEVEL_Q7
    for channel in range(_CHANNELS):
        value = ((motion[channel] + _HALF) & _MASK) - _HALF
        size = value if value > 0 else 0 - value
        level_q7 = state[channel] = state[channel] + size - ((state[channel] + 127) >> 7)
        size = size * (_UNIT << 7) // (level_q7 if level_q7 > min_level_q7 else min_level_q7)
        size = size if size < _ZERO else _ZERO - 1
        history[newest + channel] = _ZERO + size if value > 0 else _ZERO - size
    state[_UNTIL_UPDATE] = (state[_UNTIL_UPDATE] + 1) % _LAG_UPDATE_SAMPLES
    if not state[_UNTIL_UPDATE]:
        _update_differences(state, history, newest)
        if largest_q7 < (_MIN_LEVEL_Q7 >> 2 if state[_MOVED] else _MIN_LEVEL_Q7 >> 1):
            state[_MOVED] = 0
        elif state[_MOVED] < _LEARNING_UPDATES:
            state[_MOVED] += 1


@micropython.viper
def _update_differences(state: ptr32, history: ptr8, newest: int) -> object:
    """For each lag, the squared difference from that long ago, summed over the last 1.3 s or so."""
    x = history[newest]
    y = history[newest + 1]
    z = history[newest + 2]
    roughness = history[newest + 3]
    for at in range(_DIFFERENCES + _MIN_LAG, _DIFFERENCES + _MAX_LAG + 1):
        then = (newest - _CHANNELS * (at - _DIFFERENCES)) & _HISTORY_MASK
        dx = history[then] - x
        dy = history[then + 1] - y
        dz = history[then + 2] - z
        dr = history[then + 3] - roughness
        state[at] += dx * dx + dy * dy + dz * dz + dr * dr - (state[at] * 3 >> 5)


@micropython.viper
def _period_q8(state: ptr32) -> int:
    """The shortest lag at which the IMU repeats nearly as well as at any; 0 if it does not."""
    best = 0
    best_percent = _APERIODIC_PERCENT + _BETTER_PERCENT
    total = state[_DIFFERENCES + _MIN_LAG]
    for lag in range(_MIN_LAG + 1, _MAX_LAG):
        at = _DIFFERENCES + lag
        total += state[at]
        if state[at - 1] > state[at] <= state[at + 1]:
            mean = total // (lag - _MIN_LAG + 1)
            if mean > _MIN_DIFFERENCE:
                percent = 100 * state[at] // mean
                same_dip = 4 * lag < 5 * best
                if percent < (best_percent if same_dip else best_percent - _BETTER_PERCENT):
                    best = lag
                    best_percent = percent
    if not best:
        return 0
    # A long period's dip is broad and rippled by noise, so the parabola's points lie wider apart.
    reach = 1 + (best >> 4)
    reach = reach if best + reach <= _MAX_LAG else _MAX_LAG - best
    at = _DIFFERENCES + best
    fall = state[at - reach] - state[at]
    rise = state[at + reach] - state[at]
    if fall <= 0 or rise < 0:
        return best << 8
    return (best << 8) + reach * (64 * (fall - rise) // (fall + rise) << 1)


@micropython.viper
def _nearest_q8(times_q8: ptr32, time_q8: int) -> int:
    """How much later than that time the nearest upstroke was, up to a second either way."""
    nearest = size = 40 << 8
    for i in range(_UPSTROKES):
        miss = ((times_q8[i] - time_q8 + (1 << 27)) & _TIME_MASK) - (1 << 27)
        if 0 - size < miss < size:
            nearest = miss
            size = miss if miss > 0 else 0 - miss
    return nearest


@micropython.viper
def _coherence_percent(average: ptr32, history: ptr8, newest: int, count: int) -> int:
    """Adds an upstroke. Returns the largest share of a channel's energy that the average keeps."""
    weight_q8 = 256 // count
    largest = 0
    for channel in range(_CHANNELS):
        first = channel * (_POINTS + 1)
        energy = kept = 0
        for i in range(_POINTS):
            value = history[((newest - 2 * i) * _CHANNELS + channel) & _HISTORY_MASK] - _ZERO
            mean_q4 = ((average[first + i] + _HALF) & _MASK) - _HALF
            mean_q4 += (((value << 4) - mean_q4) * weight_q8 + 128) >> 8
            average[first + i] = mean_q4
            energy += value * value
            kept += mean_q4 * mean_q4
        energy = average[first + _POINTS] + ((energy - average[first + _POINTS]) * weight_q8 >> 8)
        average[first + _POINTS] = energy
        kept >>= 8
        if count > 1:
            kept -= (energy - kept) // (count - 1)  # what a mean of so few keeps by chance
        percent = 100 * kept // (energy if energy > _MIN_ENERGY else _MIN_ENERGY)
        if percent > largest:
            largest = percent
    return largest
