"""Cancels the vehicle's vibration in a seat recording, from several axes of the noise sensor.

It works on short spectra. In each bin a Wiener filter predicts every sensor from all the axes, and
the prediction is subtracted, with what a fluctuating contact adds to it. What is left is weighted
down wherever the vehicle is strong just now, which follows engine orders and bumps, and a
beamformer makes one channel of it. A sample's result waits for at most one frame.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
import scipy
from numpy.typing import NDArray

from seatbeat.data import spool
from seatbeat.data.beats import FloatArray
from seatbeat.data.waveform import SeatWaveform, Signal
from seatbeat.detect.beamformer import (
    BIN_HZ,
    FRAME,
    RATE_HZ,
    TINY,
    Beamformer,
    Spectra,
    adjoint,
    smoothed,
)
from seatbeat.detect.contact import Contact
from seatbeat.detect.resample import resample

_HOP = FRAME // 4
_OVERLAP = FRAME - _HOP
_MAX_OVERSAMPLING = 4  # of the beam's rate: the higher engine orders show the contact best
_DRIFT_HZ = 1.0  # gravity, braking and breathing
_LOWEST_HZ = 1.5
_PASS_BAND = (BIN_HZ > _LOWEST_HZ) & (BIN_HZ < 40)

_MEMORY_FRAMES = 190  # a minute: the paths change only with the posture
_LEVEL_FRAMES = 8
_OUTLIER_POWER = 2.0  # a frame louder than this, against the usual, counts as only this loud
_PATH_BINS, _RESIDUAL_BINS, _LEVEL_BINS = 5, 7, 15  # over which each is smoothed
# What no path explains grows with the vibration, once that is this many times the mean residual.
_STEADY_RESIDUALS = 2.0
# The noise sensor feels a trace of the heart, from which a free filter would cancel all of it.
# So a direction is not used where it has under this share of the residual's power,
_MIN_RESIDUAL_SHARE = 0.3
# nor a band where all axes together have under this share of a sensor's. A vehicle gives about 1,
# and a simulated heart 0.04, or 0.13 if the person is 1.3 m tall.
_MIN_SENSOR_SHARE, _BAND_BINS = 0.2, 25

# Joints in a road keep time as well as a heart, and a seat that bottoms out leaves a trace of each.
_SYNCHRONY_BEATS = 12
_SYNCHRONY_SPAN = np.arange(-30, 40)  # in samples around a beat's time
_MAX_SYNCHRONY = 0.3  # mean correlation between the vibration at two beats; by chance 0 ± 0.05
_MIN_COMPANY, _COMPANY_S = 4, 15.0  # valid intervals, within this time either side


@dataclass(frozen=True, eq=False)
class Cancelled:
    """`waveform` has the beam as its one sensor. The others have an item for each of its rows.

    Its noise sensor is silent, because the detector's own canceller could only add noise now.
    `follows_vehicle` stands in for the detector's check against that sensor.
    """

    waveform: SeatWaveform
    sensor_numbers: NDArray[np.int64]  # of the sensor that felt the heart best
    uncancelled: FloatArray  # that sensor and then the axes, with only the weighting

    def sensor_at(self, time_s: FloatArray) -> NDArray[np.int64]:
        return self.sensor_numbers[self._rows_at(time_s)]

    def follows_vehicle(self, beat_s: FloatArray, valid: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """For each beat, whether the axes repeat with it more strongly than a heart makes them.

        Beats are compared only within a run of `valid` intervals: a new template shifts them.
        """
        in_runs = np.flatnonzero(valid | np.append(valid[1:], False))
        rows, runs = self._rows_at(beat_s[in_runs]), np.cumsum(~valid, dtype=np.int64)[in_runs]
        before = np.zeros(len(rows), bool)
        for beat in range(1, len(rows)):
            recent = slice(max(beat + 1 - _SYNCHRONY_BEATS, 0), beat + 1)
            before[beat] = self._repeats(rows[recent], runs[recent])
        after = before[np.minimum(np.arange(len(rows)) + _SYNCHRONY_BEATS - 1, len(rows) - 1)]
        follows = np.zeros(len(beat_s), bool)
        follows[in_runs] = before | after
        return follows

    def _repeats(self, rows: NDArray[np.int64], runs: NDArray[np.int64]) -> bool:
        spans = rows[:, None] + _SYNCHRONY_SPAN
        beats = np.nan_to_num(self.uncancelled.take(spans, axis=0, mode="clip"))
        pairs = (runs[:, None] == runs) & ~np.eye(len(runs), dtype=bool)
        repeating = np.einsum("ab,atc,btc->c", pairs, beats, beats)
        energy = pairs.sum(axis=1) @ np.sum(beats**2, axis=1)
        limit = max(_MAX_SYNCHRONY * energy[1:].sum(), _MIN_SENSOR_SHARE * repeating[0])
        return bool(repeating[1:].sum() > limit)

    def _rows_at(self, time_s: FloatArray) -> NDArray[np.int64]:
        return np.searchsorted(self.waveform.grid.time_s[1:], time_s)


def isolated(beat_s: FloatArray, valid: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The valid intervals with few others near. Noise in a beam passes in ones and twos."""
    first, end = np.searchsorted(beat_s[valid], [beat_s - _COMPANY_S, beat_s + _COMPANY_S])
    return np.asarray(valid & (end - first < _MIN_COMPANY))


def cancel_vibration(waveform: SeatWaveform) -> Cancelled:
    oversampling = int(np.clip(waveform.grid.rate_hz / RATE_HZ + 0.05, 1, _MAX_OVERSAMPLING))
    slow = resample(waveform.grid, oversampling * RATE_HZ)
    numbers = np.array(waveform.sensor_numbers)
    canceller = _Canceller(len(numbers), waveform.reference_axes, oversampling)
    beamformer = Beamformer(len(numbers))

    def part(first_tick: int, rows: FloatArray) -> tuple[spool.Array, ...]:
        time_s = slow.origin_s + (first_tick + np.arange(len(rows))) / RATE_HZ
        return (
            time_s,
            rows[:, :1] * [1, 0],
            np.full(len(rows), numbers[beamformer.best]),
            rows[:, 1:],
        )

    def parts() -> Iterator[tuple[spool.Array, ...]]:
        hole = np.full((1, 2 + waveform.reference_axes), np.nan)
        tick = 0
        for first, end in _unbroken_runs(slow.ticks):
            # A run starts on one of the beam's ticks, and after the last run's hole.
            start = max(tick, -(-int(slow.ticks[first]) // oversampling))
            values = slow.values[first + start * oversampling - slow.ticks[first] : end]
            if len(values):
                tick = start
                for rows in chain(_cancel_run(values, canceller, beamformer), [hole]):
                    yield part(tick, rows)
                    tick += len(rows)
        if not tick:
            yield part(0, hole)

    time_s, beam, *others = spool.gather(parts())
    return Cancelled(
        SeatWaveform(Signal(time_s, beam, RATE_HZ), (1,), True, waveform.source), *others
    )


class _Canceller:
    """A multi-reference Wiener filter in each bin, from a covariance that forgets slowly."""

    def __init__(self, sensors: int, axes: int, oversampling: int) -> None:
        bins = oversampling * FRAME // 2 + 1
        self.oversampling = oversampling
        self._contact = Contact(sensors, oversampling * FRAME)
        self._sensors = sensors
        self._frames = 0
        self._paths = np.zeros((bins, sensors, axes), complex)
        self._covariance = np.zeros((bins, sensors + axes, sensors + axes), complex)
        self._log_level = np.zeros(bins)
        self._mean_residual = np.ones((bins, sensors))

    def cancel(self, spectra: Spectra) -> tuple[Spectra, FloatArray]:
        """The sensors' residual, and the gain that makes it white just now, in the beam's bins."""
        predicted = np.einsum("fsa,fa->fs", self._paths, spectra[:, self._sensors :])
        residual = spectra[:, : self._sensors] - predicted
        fluctuation = self._contact.predict(predicted, residual, self._mean_residual)
        residual -= fluctuation
        self._accumulate(spectra - np.pad(fluctuation, ((0, 0), (0, self._paths.shape[2]))))
        own, cross, auto = self._blocks()
        mean_vibration = np.einsum("fsa,fsa->fs", self._paths @ auto, self._paths.conj()).real
        explained = np.einsum("fsa,fsa->fs", cross, self._paths.conj()).real
        # The second term is for the first frames, which a filter fits by chance.
        mean_residual = (own - 2 * explained + mean_vibration).clip(min=0) + own / self._frames
        mean_residual = smoothed(mean_residual, _RESIDUAL_BINS) + TINY
        self._mean_residual = mean_residual

        # Tikhonov's inverse leaves out the directions that are weaker than its floor.
        floor = _MIN_RESIDUAL_SHARE * mean_residual.max(axis=1, keepdims=True)
        power, directions = np.linalg.eigh(auto)
        inverse = power / (power**2 + floor**2) * _vehicle_bands(own, auto)[:, None]
        self._paths = cross @ (directions * inverse[:, None, :]) @ adjoint(directions)

        levels = (
            np.stack([np.abs(predicted) ** 2, mean_vibration]) + _STEADY_RESIDUALS * mean_residual
        )
        now, usual = smoothed(levels.sum(axis=2).T, _LEVEL_BINS).T
        expected = (mean_residual.mean(axis=1) * now / usual)[: len(BIN_HZ)]
        return residual[: len(BIN_HZ)], (_PASS_BAND * np.sqrt(FRAME / 2 / expected))[:, None]

    def _accumulate(self, spectra: Spectra) -> None:
        """A loud frame weighs less, so that a bump or a cough does not rule for a minute."""
        self._frames += 1
        log_power = np.log(smoothed(np.sum(np.abs(spectra) ** 2, axis=1), _LEVEL_BINS) + TINY)
        self._log_level += (log_power - self._log_level) / min(self._frames, _LEVEL_FRAMES)
        weight = np.minimum(1, _OUTLIER_POWER * np.exp(self._log_level - log_power))
        products = np.einsum("f,fc,fd->fcd", weight, spectra, spectra.conj())
        self._covariance += (products - self._covariance) / min(self._frames, _MEMORY_FRAMES)

    def _blocks(self) -> tuple[FloatArray, Spectra, Spectra]:
        """The sensors' powers, their covariance with the axes, and the axes' own."""
        covariance = smoothed(self._covariance, _PATH_BINS)
        cross, auto = np.split(covariance[:, :, self._sensors :], [self._sensors], axis=1)
        return np.einsum("fcc->fc", covariance).real[:, : self._sensors], cross, auto


def _vehicle_bands(sensor_power: FloatArray, axes_covariance: Spectra) -> FloatArray:
    """1 where the noise sensor shakes as a vehicle would shake it, and 0 where it does not."""
    power = np.column_stack([np.einsum("faa->f", axes_covariance).real, sensor_power])
    power[: np.searchsorted(BIN_HZ, _LOWEST_HZ)] = 0
    power = smoothed(power, _BAND_BINS)
    share = power[:, 0] / (power[:, 1:].max(axis=1) + TINY)
    return np.asarray(np.interp(share / _MIN_SENSOR_SHARE, (0.8, 1.2), (0, 1)))


def _unbroken_runs(ticks: NDArray[np.int64]) -> Iterator[tuple[int, int]]:
    first = 0
    for piece in spool.pieces(len(ticks)):
        steps = np.diff(ticks[piece.start : piece.stop + 1])
        for end in (piece.start + 1 + np.flatnonzero(steps > 1)).tolist():
            yield first, end
            first = end
    if len(ticks):
        yield first, len(ticks)


def _cancel_run(
    values: FloatArray, canceller: _Canceller, beamformer: Beamformer
) -> Iterator[FloatArray]:
    """Successive rows of the beam, the best sensor and the axes, by overlap and add."""
    sensors, oversampling = beamformer.sensors, canceller.oversampling
    rows, step = -(-len(values) // oversampling), oversampling * _HOP
    frame = np.zeros((oversampling * FRAME, values.shape[1]))
    analysis, synthesis = _window(len(frame)), _window(FRAME) / 2
    summed = np.zeros((FRAME, 2 + values.shape[1]))
    flush = [np.zeros_like(frame[:step])] * (_OVERLAP // _HOP)
    hops = chain(_high_passed_hops(values, oversampling), flush)
    for first, hop in zip(range(-_OVERLAP, rows, _HOP), hops, strict=True):
        frame = np.vstack([frame[step:], hop])
        spectra = np.fft.rfft(analysis * frame, axis=0)
        residual, gain = canceller.cancel(spectra)
        uncancelled = spectra[: len(gain), beamformer.best], spectra[: len(gain), sensors:]
        outputs = gain * np.column_stack([residual, beamformer.beam(residual), *uncancelled])
        summed = np.vstack([summed[_HOP:], np.zeros_like(summed[:_HOP])])
        summed += synthesis * np.fft.irfft(outputs, axis=0)
        if first >= 0:
            done = summed[: min(_HOP, rows - first)]
            yield done[:, sensors:]
            beamformer.learn(done[:, :sensors])


def _window(samples: int) -> FloatArray:
    """Its squares, a quarter of it apart, sum to 2."""
    return np.sin(np.pi * np.arange(samples) / samples)[:, None]


def _high_passed_hops(values: FloatArray, oversampling: int) -> Iterator[FloatArray]:
    """The last is padded with zeros."""
    step = oversampling * _HOP
    drift = scipy.signal.butter(2, _DRIFT_HZ, "highpass", fs=oversampling * RATE_HZ, output="sos")
    state = np.zeros((1, 2, values.shape[1]))
    for piece in spool.pieces(len(values), step):
        passed, state = scipy.signal.sosfilt(drift, values[piece] - values[0], axis=0, zi=state)
        yield from np.pad(passed, ((0, -len(passed) % step), (0, 0))).reshape(
            -1, step, passed.shape[1]
        )
