"""Cancels the vibration that a seat sensor's fluctuating contact hides from a fixed filter.

As the body rocks, the share of the vibration that reaches a sensor changes several times a second.
That gain puts sidebands around every engine order. They lie above the heart's band, so the gain can
be fitted there, frame by frame, and then predicts what the same fluctuation added under the heart.
"""

import numpy as np

from seatbeat.data.beats import FloatArray
from seatbeat.detect.beamformer import BIN_HZ, FRAME, RATE_HZ, TINY, Spectra, adjoint

_HEART_HZ = 2.0, 15.0
_TOP_SHARE = 0.375  # of the rate: above it the resampler's filter bends the sidebands
_FASTEST_HZ = 10.0  # a seated body's resonances lie below this
_GAIN_SD = 0.25  # the prior, which holds the gain still where no vibration shows it
_MEMORY_FRAMES = 100  # half a minute


class Contact:
    """For frames of `samples`, which last as long as the beamformer's."""

    def __init__(self, sensors: int, samples: int) -> None:
        bin_hz = np.arange(samples // 2 + 1) * BIN_HZ[1]
        self._heart = slice(*np.searchsorted(bin_hz, _HEART_HZ))
        self._above = slice(self._heart.stop, round(_TOP_SHARE * samples))
        half_cycles = np.arange(round(2 * _FASTEST_HZ * FRAME / RATE_HZ))
        self._cosines = np.cos(np.pi * np.outer(half_cycles, np.arange(samples) + 0.5) / samples)
        self._ridge = np.eye(len(half_cycles)) * len(half_cycles) / (2 * _GAIN_SD) ** 2
        self._cross, self._power = np.zeros(sensors), np.zeros(sensors)

    def predict(self, vibration: Spectra, residual: Spectra, usual_power: FloatArray) -> Spectra:
        """The part of the residual that is a gain times the vibration. Each has a column a sensor.

        It counts only as far as it has lately matched the heart's band, which the fit never sees.
        So a residual of any other kind is left as it is.
        """
        sidebands = np.fft.rfft(np.fft.irfft(vibration.T)[:, None, :] * self._cosines)
        scale = usual_power.T[:, None, self._above] ** -0.5
        terms = sidebands[:, :, self._above] * scale
        target = residual.T[:, None, self._above] * scale
        normal = (terms @ adjoint(terms)).real + self._ridge
        gains = np.linalg.solve(normal, (terms @ adjoint(target)).real)
        # With no vehicle, the "vibration" is the heart's own trace in the noise sensor.
        shaken = _energy(vibration[self._above]) > _energy(residual[self._above])
        predicted = np.sum(gains * sidebands, axis=1).T * shaken
        return np.asarray(predicted * self._match(predicted[self._heart], residual[self._heart]))

    def _match(self, predicted: Spectra, residual: Spectra) -> FloatArray:
        """The running regression of one on the other. A loud frame weighs as much as any."""
        size = _energy(predicted) + _energy(residual) + TINY
        cross = np.sum(predicted.conj() * residual, axis=0).real / size
        self._cross += (cross - self._cross) / _MEMORY_FRAMES
        self._power += (_energy(predicted) / size - self._power) / _MEMORY_FRAMES
        return np.asarray((self._cross / (self._power + TINY)).clip(0, 1))


def _energy(spectra: Spectra) -> FloatArray:
    return np.asarray(np.sum(np.abs(spectra) ** 2, axis=0))
