"""Finds where a pulse file holds a bare oscillation in noise, such as aliased mains.

The node judges four cycles at a time, against the noise at 9 to 14 Hz. A slow or filtered file has
none there, so noise passes for a heart's variation. Over half a minute that variation shows as
sidebands of the fundamental, and hum has none above the noise floor.
"""

import numpy as np
from numpy.typing import NDArray

from seatbeat.data.beats import FloatArray
from seatbeat.data.waveform import Signal

_WINDOW_S, _HOP_S = 32.0, 8.0
_MIN_WINDOW_S = 12.0  # in a shorter one the fundamental's own lobe covers its sidebands
_FUNDAMENTAL_HZ = 0.6, 3.8
_LOBE_HZ, _LOBE_BINS = 0.1, 2.5  # the mains wanders, and Hann's window spreads a line
_SIDEBAND_HZ = 0.45, 0.7  # up to an adult's breathing, and a small child's
_FLOOR_HZ = 3.5  # the noise is measured up to this far above the fundamental
_MAX_OTHER_LINE = 0.1  # of the fundamental's power, or that may be a pulse's harmonic
_MAX_KURTOSIS = 9  # ectopic beats and spikes raise the floor; steady noise has 5.8 in a window
_MAX_SIDEBANDS = 2.5  # times the floor; noise alone seldom gives more
_MAX_SECOND_HARMONIC = 0.27  # of the first; more is a pulse, however steady


def in_hum(pulse: Signal, beat_s: FloatArray) -> NDArray[np.bool_]:
    """For each beat, whether the waveform around it is hum."""
    start_s, end_s = pulse.time_s[[0, -1]]
    window_s = min(_WINDOW_S, end_s - start_s)
    if window_s < _MIN_WINDOW_S:
        return np.zeros(len(beat_s), bool)
    firsts_s = ((beat_s - window_s / 2) / _HOP_S).round() * _HOP_S
    firsts_s, window = np.unique(firsts_s.clip(start_s, end_s - window_s), return_inverse=True)
    return np.array([_is_hum(pulse, first_s, window_s) for first_s in firsts_s], bool)[window]


def _is_hum(pulse: Signal, first_s: float, window_s: float) -> bool:
    rows = slice(*np.searchsorted(pulse.time_s, [first_s, first_s + window_s]))
    known = np.isfinite(pulse.values[rows, 0])
    if known.sum() < _MIN_WINDOW_S * pulse.rate_hz:
        return False
    even_s = pulse.time_s[rows.start] + np.arange(round(window_s * pulse.rate_hz)) / pulse.rate_hz
    values = np.interp(even_s, pulse.time_s[rows][known], pulse.values[rows, 0][known])
    values = (values - values.mean()) / (np.ptp(values) or 1)
    spectrum = np.fft.rfft(values * np.hanning(len(values)))
    power = np.abs(spectrum) ** 2
    hz = np.fft.rfftfreq(len(values), 1 / pulse.rate_hz)

    lines = power * (hz >= _FUNDAMENTAL_HZ[0]) * (hz <= _FUNDAMENTAL_HZ[1])
    first_hz = hz[lines.argmax()]
    lobe_hz, above_hz = max(_LOBE_HZ, _LOBE_BINS / window_s), hz - first_hz
    first = np.abs(above_hz) <= lobe_hz
    second = np.abs(above_hz - first_hz) <= 2 * lobe_hz
    beside = ~first & ~second & (hz > first_hz / 2)
    sidebands = [beside & (np.abs(above_hz) <= reach_hz) for reach_hz in _SIDEBAND_HZ]
    floor = beside & ~sidebands[-1] & (above_hz > 0) & (above_hz < _FLOOR_HZ)
    if not floor.any():
        return False
    noise = np.median(power[floor]) / np.log(2)  # the mean, if no harmonic lay there
    hiss = np.fft.irfft(spectrum * floor)
    return bool(
        lines[~first].max() < _MAX_OTHER_LINE * lines.max()
        and np.mean(hiss**4) < _MAX_KURTOSIS * np.mean(hiss**2) ** 2
        and max(power[each].mean() for each in sidebands) < _MAX_SIDEBANDS * noise
        and np.sum(power[second] - noise) < _MAX_SECOND_HARMONIC**2 * power[first].sum()
    )
