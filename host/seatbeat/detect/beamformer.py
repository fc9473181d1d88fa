"""Combines a seat's sensors so that the heart adds up and the vibration they share cancels.

It is a minimum-variance beamformer in each bin. Its steering vector is the spectrum of the mean
beat on every sensor, found by turns of matched filtering, Viterbi tracking and averaging. Until a
beat is found, it steers at whatever the sensors share. It only sets a smooth filter for the samples
to come, so it cannot put a rhythm into them: the detector alone says whether there is a heart.
"""

from itertools import cycle, pairwise, product
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from seatbeat.data.beats import FloatArray

Spectra = NDArray[np.complex128]  # a row a bin
Indices = NDArray[np.int64]

RATE_HZ = 100
FRAME = 128  # longer than a seat rings
BIN_HZ = np.fft.rfftfreq(FRAME, 1 / RATE_HZ)
TINY = 1e-30  # keeps a dead channel's power from being 0

_HISTORY = 40 * RATE_HZ  # a beat too faint for the detector's own window shows in this
_MIN_HISTORY = 6 * RATE_HZ
_UPDATE_EVERY = 3 * RATE_HZ
_LOADING = 0.03  # of the covariance's diagonal, so that an error in steering cancels no heart
_COVARIANCE_BINS, _STEERING_BINS, _SNR_BINS = 9, 11, 9  # over which each is smoothed

_LAG_S = (np.arange(FRAME) - FRAME // 2) / RATE_HZ
_HANN = np.cos(np.pi * _LAG_S * RATE_HZ / FRAME) ** 2
_BEAT_TAPER = np.sin(np.pi / 2 * np.interp(np.abs(_LAG_S), (0.12, 0.3), (1, 0))) ** 2
# Hearts have most of their power below 17 Hz, and engines above it.
_SEARCH_BAND = (BIN_HZ > 2) / (1 + (BIN_HZ / 17) ** 8)
_SEED_HZ = (5.5, 11.0)  # the main wave through furniture, and on a chest
_SEEDS_AN_UPDATE, _SEED_PASSES, _FOLDS = 2, 3, 3
_MIN_LOG_ODDS = 20.0  # vibration alone stays below this

_PERIODS = np.arange(45, 150)  # in samples: 133 to 40 bpm. A faster heart gives every other beat
_INTERVAL_SD = 0.07  # as a share of the period
_PEAK_SD = 1.2  # of a peak's place, in samples
_ASSUMED_SNR, _MAX_SNR = 2.5, 4.0  # in standard deviations of the matched filter's output
_CLEAR_SNR, _NOISE_SNR, _RECENT_BEATS = 3.0, 2.2, 5  # a path through noise has about 1.7


class _Beat(NamedTuple):
    log_odds: float  # against noise
    spectra: Spectra
    has_faded: bool  # it was clear, and the last few do not match


class Beamformer:
    """`best` is the sensor that feels the heart best, whose phase the beam keeps."""

    def __init__(self, sensors: int) -> None:
        self.sensors = sensors
        self.best = 0
        self._weights = np.outer(_SEARCH_BAND, np.ones(sensors, complex) / sensors)
        self._history = np.empty((0, sensors))
        self._due = _MIN_HISTORY
        self._beat: _Beat | None = None
        self._seeds = cycle(product(range(sensors), _SEED_HZ))

    def beam(self, spectra: Spectra) -> Spectra:
        return np.asarray(np.sum(self._weights.conj() * spectra, axis=1))

    def learn(self, samples: FloatArray) -> None:
        self._history = np.vstack([self._history, samples])[-_HISTORY:]
        self._due -= len(samples)
        if self._due <= 0 and self._history.any():
            self._due = _UPDATE_EVERY
            self._update()

    def _update(self) -> None:
        search = _Search(self._history)
        beats = [search.refine(self._beat.spectra, 1)] if self._beat else []
        if any(beat.has_faded for beat in beats):  # a new posture or person
            self._history = self._history[-_MIN_HISTORY:]
            search, beats = _Search(self._history), []
        shared = search.shared_component()
        found = any(beat.log_odds >= _MIN_LOG_ODDS for beat in beats)
        for _ in range(1 if found else _SEEDS_AN_UPDATE):
            beats.append(search.refine(_seed(shared, *next(self._seeds)), _SEED_PASSES))
        self._beat = max(beats, key=lambda beat: beat.log_odds)
        heart = self._beat.spectra if self._beat.log_odds >= _MIN_LOG_ODDS else shared
        self._steer(
            smoothed(heart[:, :, None] * heart[:, None, :].conj(), _STEERING_BINS), search.precision
        )

    def _steer(self, heart_covariance: Spectra, precision: Spectra) -> None:
        power = np.einsum("fss->s", heart_covariance).real
        if power.max() > 2 * power[self.best]:
            self.best = int(power.argmax())
        strengths, directions = np.linalg.eigh(heart_covariance)
        steering = _in_phase_with(directions[:, :, -1], self.best)
        weights = np.einsum("fst,ft->fs", precision, steering)
        response = np.sum(steering.conj() * weights, axis=1).real
        snr = strengths[:, -1].clip(min=0) * response
        band = snr / (snr + snr.max() + TINY)  # bins without the heart would only add noise
        self._weights = weights * np.sqrt(band / response)[:, None]


class _Search:
    """For the beat that repeats in a stretch of samples. Beats are indices of their frames."""

    def __init__(self, samples: FloatArray) -> None:
        # A movement is brought down to the usual level, or it would outweigh all the beats.
        power = scipy.ndimage.uniform_filter1d(np.sum(samples**2, axis=1), FRAME).clip(min=TINY)
        self._samples = samples.T * np.sqrt(np.minimum(1, 2 * np.median(power) / power))
        self._frames = sliding_window_view(self._samples, FRAME, axis=1)
        spectra = np.fft.rfft(self._frames[:, :: 3 * FRAME // 8] * _HANN).transpose(2, 0, 1)
        covariance = smoothed(spectra @ adjoint(spectra), _COVARIANCE_BINS)
        covariance /= spectra.shape[2] * np.sum(_HANN**2)
        level = np.einsum("fss->f", covariance).real / len(self._samples)
        loading = _LOADING * (level + _LOADING * level.mean()) + TINY
        self._covariance = covariance + loading[:, None, None] * np.eye(len(self._samples))
        self.precision: Spectra = np.linalg.inv(self._covariance)

    def shared_component(self) -> Spectra:
        """The first principal component, with each sensor scaled by the noise that is its own."""
        scale = np.sqrt(np.einsum("fss->fs", self.precision).real)
        powers, directions = np.linalg.eigh(
            self._covariance * scale[:, :, None] * scale[:, None, :]
        )
        others = powers[:, :-1].sum(axis=1) / max(len(self._samples) - 1, 1)
        height = np.sqrt(_SEARCH_BAND) * (1 - others / powers[:, -1])
        return np.asarray(directions[:, :, -1] / scale * height[:, None])

    def refine(self, template: Spectra, passes: int) -> _Beat:
        """Each fold is matched with the mean beat of the others, so noise cannot confirm itself."""
        count = self._frames.shape[1]
        snr = self._match(template, 0, count)
        log_odds, beats = _viterbi(snr)
        for _ in range(passes):
            for first, end in pairwise(np.linspace(0, count, _FOLDS + 1, dtype=int)):
                others = beats[(beats < first) | (beats >= end)]
                snr[first:end] = self._match(self._mean_beat(others), first, end)
            log_odds, beats = _viterbi(snr)
        energy = np.sum(np.fft.irfft(self._mean_beat(beats), axis=0) ** 2, axis=1) + TINY
        off_centre = round(RATE_HZ * np.average(_LAG_S, weights=energy))
        earlier, recent = np.split(snr[beats], [max(len(beats) - _RECENT_BEATS, 1)])
        has_faded = (
            log_odds >= _MIN_LOG_ODDS and earlier.mean() > _CLEAR_SNR and recent.mean() < _NOISE_SNR
        )
        return _Beat(log_odds, self._mean_beat((beats + off_centre).clip(0, count - 1)), has_faded)

    def _match(self, template: Spectra, first: int, end: int) -> FloatArray:
        taps = np.fft.irfft(np.einsum("fst,ft,f->sf", self.precision, template, _SEARCH_BAND))
        output = np.sum(
            [*map(np.correlate, self._samples[:, first : end + FRAME - 1], taps)], axis=0
        )
        return np.asarray(output / (output.std() + TINY))

    def _mean_beat(self, beats: Indices) -> Spectra:
        """Shrunk in the bins where it is little more than the mean of so much noise."""
        spectra = np.fft.rfft(self._frames[:, beats].mean(axis=1) * _BEAT_TAPER).T
        power = np.einsum("fs,fst,ft->f", spectra.conj(), self.precision, spectra).real
        noise = len(self._samples) * np.sum(_BEAT_TAPER**2) / len(beats)
        kept = np.maximum(1 - noise / (smoothed(power, _SNR_BINS) + TINY), 0.1)
        return np.asarray(spectra * kept[:, None])


def smoothed(values: NDArray[Any], bins: int) -> NDArray[Any]:
    """Along the first axis, by a Hann window."""
    window = np.hanning(bins + 2)[1:-1]
    return np.asarray(scipy.ndimage.convolve1d(values, window / window.sum(), 0, mode="nearest"))


def adjoint(matrices: Spectra) -> Spectra:
    return matrices.conj().swapaxes(-1, -2)


def _in_phase_with(spectra: Spectra, sensor: int) -> Spectra:
    return np.asarray(spectra * np.exp(-1j * np.angle(spectra[:, [sensor]])))


def _seed(shared: Spectra, sensor: int, frequency_hz: float) -> Spectra:
    """A short tone burst, strongest on one sensor."""
    cycles = frequency_hz * _LAG_S
    burst = np.fft.rfft(np.exp(-2 * cycles**2) * np.cos(2 * np.pi * cycles))
    pattern = _in_phase_with(shared, sensor)
    pattern[:, sensor] *= 3
    return burst[:, None] * pattern


def _viterbi(snr: FloatArray) -> tuple[float, Indices]:
    """The log odds and the beats of the best path that keeps near one period."""
    snr = np.minimum(snr, _MAX_SNR)
    peaks = snr.clip(min=0) ** 2
    spectrum = np.fft.rfft(peaks - peaks.mean(), 2 * len(peaks))
    repeats = smoothed(np.fft.irfft(np.abs(spectrum) ** 2), round(2 * _INTERVAL_SD * RATE_HZ) + 1)
    period = _PERIODS[np.argmax(repeats[_PERIODS] + repeats[2 * _PERIODS] / 2)]
    shortest, longest = int(0.75 * period), int(1.3 * period)
    intervals = np.arange(longest, shortest - 1, -1)
    costs = 0.5 * (np.log(intervals / period) / _INTERVAL_SD) ** 2

    scores = np.concatenate([np.zeros(longest), _ASSUMED_SNR * snr])
    earlier = sliding_window_view(scores, len(intervals))
    choices = np.zeros(len(snr), np.int64)
    for first in range(0, len(snr), shortest):  # no beat in a block can follow another in it
        block = slice(first, min(first + shortest, len(snr)))
        options = earlier[block] - costs
        choices[block] = options.argmax(axis=1)
        scores[longest:][block] += options.max(axis=1)
    path = [len(snr) - period + scores[-period:].argmax()]
    while (previous := path[-1] - intervals[choices[path[-1]]]) >= 0:
        path.append(previous)
    beats = np.array(path[::-1])
    gain = snr[beats].mean() ** 2 / 2 - np.log(_INTERVAL_SD * period / _PEAK_SD)
    return float(len(beats) * gain - costs[choices[beats[1:]]].sum()), beats
