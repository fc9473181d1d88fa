"""What a series of numbers looks like, when no name says what it is."""

import numpy as np

from seatbeat.data.beats import FloatArray
from seatbeat_core.state.rate_only import RateOnlyTest

# The median interval of any recording: 240 down to 24 bpm, a margin around the detector's range.
USUAL_INTERVAL_S = (0.25, 2.5)
USUAL_HEART_RATE_BPM = (24.0, 240.0)
INTERVAL_UNITS = {"s": 1.0, "ms": 1e3}  # each per second

# Averaging over blocks uncovers a wave that was sampled fast enough for noise to rule its steps.
_BLOCK_SIZES = (1, 4, 16)
MIN_VALUES, _LONG = 100, 1400
# The limits fall with the length, as deep breaths and apnoeas fill only short series. Successive
# steps correlate by 0.8 to 0.9 in finger pulses at 40 Hz, and a pulse's cycles by 0.6 to 1.
_LENGTHS = (MIN_VALUES, 300, 1000, _LONG, 6000)
_SMOOTH_CORRELATION = (0.9, 0.72, 0.62, 0.6, 0.52)
_CYCLE_CORRELATION = (0.95, 0.88, 0.8, 0.62, 0.55)
_CYCLE_SIZES = (32, 128, 512)  # each suits periods from a quarter of it to twice it
_SWING_STEPS, _SWING_CORRELATION = 32, -0.1
_SYMMETRIC_SKEW = 0.4
# A short pulse at 25 Hz repeats less well, but rises much faster than it falls.
_LOPSIDED_VALUES, _LOPSIDED_CORRELATION = 400, 0.6
_STEADY_KURTOSIS = 2.75  # one sine has 1.5 and three have 2.5; noise has 3, and bursts have more
_SINE_BINS, _SINE_SHARE, _SINE_RANGE = 12, 0.65, 1.9  # most of the power, and a heart's range
_EXACT_SHARE, _MANY_CROSSINGS = 0.9, 80  # hardly a pulse stays so pure for 40 beats
# The middle of a converter's range, 512, 2048 or 1.65 V, is no resting heart's interval.
_RESTING_INTERVAL_S = (0.58, 1.6)
# Above 100 bpm a heart varies by little, unless it is irregular, and then its steps alternate.
# A quarter of an hour of it has the trend of exercise. Both are shares of the interval.
_FAST_SPREAD, _MIN_TREND = 0.035, 0.1
_FOLLOWING_CORRELATION = 0.25
_TREND_VALUES, _LEVEL_VALUES = 200, 1800
_MIN_STEP_SHARE = 0.0015  # a resting heart's mean step is larger
_RATE_PART, _RATE_PARTS = 300, 5  # enough to tell, however long the series
# An ECG's complexes fill under a fifth of its time. At 100 Hz its steps correlate by 0.2 or more.
_ECG_PART, _MIN_ECG_PARTS = 300, 4
_SPIKY_SHARE = 0.9
_NAMED_SPIKY_SHARE = 0.75  # of a noisy ECG; normally distributed steps have 0.65
_COMPLEX_CORRELATION = 0.15


def present(values: FloatArray) -> FloatArray:
    return values[np.isfinite(values)]


def median(values: FloatArray) -> float:
    """The median of the values that are present; NaN if none is."""
    values = present(values)
    return float(np.median(values)) if values.size else np.nan


def interval_unit(typical: float, units: dict[str, float]) -> str | None:
    """The unit in which `typical` is the length of a heart beat; `units` holds each per second."""
    shortest_s, longest_s = USUAL_INTERVAL_S
    fitting = (unit for unit, scale in units.items() if shortest_s <= typical / scale <= longest_s)
    return next(fitting, None)


def is_evenly_spaced(times: FloatArray) -> bool:
    """Whether every step is the same, as a clock's are and a heart's never are."""
    steps = np.diff(present(times))
    return bool(steps.size > 2 and np.ptp(steps) <= 1e-6 * abs(steps[0]))


def looks_like_heart_rate(values: FloatArray) -> bool:
    return USUAL_HEART_RATE_BPM[0] <= median(values[values != 0]) <= USUAL_HEART_RATE_BPM[1]


def is_rate_only(interval_ms: FloatArray) -> bool:
    """Whether intervals are only 60000 / bpm, in most of some parts spread over them."""
    values = present(interval_ms)
    parts = np.array_split(values, values.size // _RATE_PART or 1)
    parts = parts[:: -(-len(parts) // _RATE_PARTS)]
    return 2 * sum(any(map(RateOnlyTest().add, part.tolist())) for part in parts) > len(parts)


def looks_cumulative(values: FloatArray) -> bool:
    """Times and indices keep rising; intervals that only rise stay within a heart's range."""
    values = present(values)
    if values.size < 2 or not mostly_rises(values):
        return False
    if values.size == 2:
        return bool(values[0] <= 0)
    could_be_intervals = interval_unit(median(values), INTERVAL_UNITS) is not None
    return bool(values[-1] > 2.5 * values[0] or not could_be_intervals)


def why_samples(values: FloatArray, is_named_ecg: bool) -> str | None:
    """What speaks for a waveform, in a column that nothing names as intervals."""
    if looks_like_waveform(values) or looks_like_ecg(values, is_named_ecg):
        return "looks like a waveform"
    values, typical, typical_s = present(values), median(values), _typical_s(values)
    if values.size < MIN_VALUES or np.isnan(typical_s):
        return None
    steps, is_long = np.abs(np.diff(values)) / typical, values.size >= _LONG
    if typical_s > _RESTING_INTERVAL_S[1]:
        is_odd = True
    elif typical_s >= _RESTING_INTERVAL_S[0]:
        is_odd = is_long and 0 < steps.mean() < _MIN_STEP_SHARE
    elif is_long:
        parts = _blocks(values / typical, _TREND_VALUES)
        trend = np.median(parts, axis=1, keepdims=True)
        is_level = values.size >= _LEVEL_VALUES and np.ptp(trend) < _MIN_TREND
        is_odd = bool(is_level) or median(np.abs(parts - trend)) > _FAST_SPREAD
    else:
        follows = _step_correlations(values)[1] > _FOLLOWING_CORRELATION
        is_odd = bool(follows) and median(steps) > _FAST_SPREAD
    if is_odd and is_long and _tone_share(values) > _EXACT_SHARE:
        is_odd = not _is_test_series(values, 1)
    return f"is unlike a heart at {60 / typical_s:.0f} bpm" if is_odd else None


def looks_like_waveform(values: FloatArray) -> bool:
    """Whether values swing too smoothly, or repeat too well, for a real heart's intervals."""
    values = present(values)
    for size in _BLOCK_SIZES:
        means = _blocks(values, size).mean(axis=1)
        if means.size < MIN_VALUES:
            break
        found = _step_correlations(means)
        limit = np.interp(values.size, _LENGTHS, _SMOOTH_CORRELATION)
        # The steps of an exercise test follow each other too, but do not swing back.
        if found[1] > limit and found.min() < _SWING_CORRELATION:
            return not _is_test_series(values, size)
    limit = np.interp(values.size, _LENGTHS, _CYCLE_CORRELATION)
    if _LOPSIDED_VALUES <= values.size < _LONG and _skew(np.diff(values)) > _SYMMETRIC_SKEW:
        limit = np.minimum(limit, _LOPSIDED_CORRELATION)
    for size in _CYCLE_SIZES:
        if values.size >= 4 * size and _cycles(values, size) > limit:
            return not _is_test_series(values, size // 16)
    return False


def _step_correlations(values: FloatArray) -> FloatArray:
    found: FloatArray = _autocorrelation(_standardised(np.diff(values))[None], _SWING_STEPS)[0]
    return found


def _cycles(values: FloatArray, size: int) -> float:
    """How well a wave repeats, in most parts. Breathing takes too few beats to count as one."""
    wave = _detrended(values, size)
    parts = _blocks(wave, min(8 * size, wave.size))
    found = _autocorrelation(parts, min(2 * size, parts.shape[1] // 3))
    has_swung = np.cumsum(found < 0, axis=1) > 0
    return float(np.median((found * (has_swung & ~has_swung[:, [3]])).max(axis=1)))


def _is_test_series(values: FloatArray, block: int) -> bool:
    """People test HRV software with sines, noise and trends. A pulse is lopsided, and wanders.

    Vibration is symmetric too, so at other sizes than a resting heart's only a few tones pass.
    """
    low, high = np.quantile(values, [0.05, 0.95])
    values = values[(values >= 2 * low - high) & (values <= 2 * high - low)]
    if not high < _SINE_RANGE * low:
        return False
    means = _blocks(values, block).mean(axis=1)
    wave = _detrended(values, 2 * min(block * _TREND_VALUES // 4, values.size // 8))
    step_skew = _skew(np.diff(means))
    is_symmetric = max(step_skew, _skew(wave)) < _SYMMETRIC_SKEW
    if _RESTING_INTERVAL_S[0] <= _typical_s(values) <= _RESTING_INTERVAL_S[1]:
        # A step in the trend skews the wave, and so do sines at 0.1 and 0.2 Hz.
        crossings = np.diff(wave[np.abs(wave) > wave.std() / 2] > 0).sum()
        is_exact = crossings > _MANY_CROSSINGS and _tone_share(wave) > _EXACT_SHARE
        kurtosis = np.median([np.mean(_standardised(one) ** 4) for one in np.array_split(wave, 3)])
        is_even = is_symmetric or step_skew < _SYMMETRIC_SKEW / 4
        return bool((is_even and kurtosis < _STEADY_KURTOSIS) or is_exact)
    return bool(is_symmetric and _tone_share(values) > _SINE_SHARE)


def _skew(values: FloatArray) -> float:
    return float(abs(np.mean(_standardised(values) ** 3)))


def _tone_share(values: FloatArray) -> float:
    """How much of the power lies in a few tones."""
    power = np.sort(np.abs(np.fft.rfft((values - values.mean()) * np.hanning(values.size))) ** 2)
    return float(power[-_SINE_BINS:].sum() / (power.sum() or 1.0))


def _typical_s(values: FloatArray) -> float:
    """NaN unless the values have the size of intervals."""
    unit = interval_unit(typical := median(values), INTERVAL_UNITS)
    return typical / INTERVAL_UNITS[unit] if unit else np.nan


def _detrended(values: FloatArray, size: int) -> FloatArray:
    values = values - values[0]
    totals = np.cumsum(values)
    return np.asarray(values[size // 2 : -size // 2] - (totals[size:] - totals[:-size]) / size)


def _blocks(values: FloatArray, size: int) -> FloatArray:
    return values[: values.size // size * size].reshape(-1, size)


def _autocorrelation(rows: FloatArray, lags: int) -> FloatArray:
    size = rows.shape[1]
    spectrum = np.fft.rfft(rows - rows.mean(axis=1, keepdims=True), 1 << (size + lags).bit_length())
    sums = np.fft.irfft(np.abs(spectrum) ** 2)[:, :lags] / (size - np.arange(lags))
    scaled: FloatArray = sums / np.maximum(sums[:, :1], np.finfo(float).tiny)
    return scaled


def looks_like_ecg(values: FloatArray, is_named_so: bool) -> bool:
    """Whether, part after part, a few steps hold nearly all the movement and follow through.

    Intervals jump too, at an ectopic or a missed beat, but jump back at once.
    """
    steps = np.diff(present(values))
    size = max(min(_ECG_PART, steps.size // _MIN_ECG_PARTS), MIN_VALUES)
    parts = _blocks(steps, size)
    power = np.sort(parts**2)
    total = power.sum(axis=1)
    is_spiky = (
        power[:, -size // 5 :].sum(axis=1)
        > (_NAMED_SPIKY_SHARE if is_named_so else _SPIKY_SHARE) * total
    )
    follows = (parts[:, 1:] * parts[:, :-1]).sum(axis=1) > _COMPLEX_CORRELATION * total
    return len(parts) >= _MIN_ECG_PARTS and bool(np.mean(is_spiky & follows) > 0.7)


def _standardised(values: FloatArray) -> FloatArray:
    values = np.clip(values, *np.quantile(values, [0.01, 0.99]))  # or one spike would rule
    scores: FloatArray = (values - values.mean()) / (values.std() or 1.0)
    return scores


def mostly_rises(values: FloatArray) -> bool:
    """True of times and counters, also with a few rows out of order; not of measurements."""
    steps = np.diff(values[np.isfinite(values)])
    return bool(np.sum(steps < 0) <= 0.1 * np.sum(steps > 0) and (steps.any() or not steps.size))
