"""Rhythms that are no heart's give nothing, and a heart beside them is kept."""

import numpy as np
import pytest
from scipy import signal

from seatbeat_core.beat import MOTION, NO_CONTACT
from tests.core.ppg.signals import (
    IMU_RATE_HZ,
    assert_follows,
    between,
    counts,
    detect,
    seconds,
    sinus_beats,
    waveform,
)
from tools.ppg_scenes import SCENES

GRAVITY_MG = np.array([300, -400, 860])
TIME_S = seconds(40)
IMU_TIME_S = seconds(40, IMU_RATE_HZ)
BEATS_S = sinus_beats(72, 40)
PULSE = waveform(BEATS_S, 40)


def sway(rate_hz, size_mg, axis=0):
    wave = size_mg * np.sin(2 * np.pi * rate_hz * IMU_TIME_S)
    return GRAVITY_MG + np.outer(wave, np.eye(3)[axis])


def knocks(at_s, size_mg, ring_hz):
    age_s = np.clip(IMU_TIME_S[:, None] - at_s, 0, None)
    wave = size_mg * (np.exp(-age_s / 0.1) * np.sin(2 * np.pi * ring_hz * age_s)).sum(axis=1)
    return GRAVITY_MG + np.outer(wave, [0, 0.6, 0.8])


def thuds(rate_hz, lag_s=0.0):
    """An artefact with the very shape of a pulse."""
    return waveform(np.arange(lag_s, 41, 1 / rate_hz), 40)


@pytest.mark.slow
@pytest.mark.parametrize("kind", SCENES)
def test_a_family_of_false_rhythms(kind):
    valid_s = []
    for seed in range(100, 110):
        optical, imu_mg = SCENES[kind](seed, 40)
        run = detect(50_000 + 1000 * optical, None if kind == "hum" else GRAVITY_MG + imu_mg)
        valid_s.append(np.nansum(run.interval_ms) / 1000)
    assert np.mean(valid_s) <= 0.01 * 40


@pytest.mark.parametrize("seed", [2012, 3008, 3069])
def test_wipers_give_nothing_before_their_period_is_known(seed):
    optical, imu_mg = SCENES["wipers"](seed, 8)
    assert not detect(50_000 + 1000 * optical, GRAVITY_MG + imu_mg).valid.any()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2037, 3033, 3063])
def test_wipers_stay_refused_through_a_stray_upstroke_or_a_bent_period(seed):
    optical, imu_mg = SCENES["wipers"](seed, 90)
    assert not detect(50_000 + 4000 * optical, GRAVITY_MG + imu_mg).valid.any()


@pytest.mark.parametrize(
    ("per_stride", "size_mg", "axis", "lag_s"),
    [(0.5, 60, 0, 0.1), (1, 30, 1, 0.5), (2, 100, 2, 0), (3, 60, 0, 0.3), (4, 120, 1, 0.2)],
)
def test_nothing_keeps_time_with_a_harmonic_of_the_imu(per_stride, size_mg, axis, lag_s):
    samples = counts(thuds(1.2 if per_stride < 1 else 0.7 * per_stride, lag_s))
    run = detect(samples, sway(2.4 if per_stride < 1 else 0.7, size_mg, axis))
    assert len(run.time_s) == 0
    assert run.states_within(15, 40) == {MOTION}
    assert detect(samples).valid.sum() > 15


def test_three_to_a_stride_when_the_imu_shows_only_the_steps():
    assert not detect(counts(thuds(2.4)), sway(1.6, 100)).valid.any()


@pytest.mark.parametrize("ring_hz", [3, 13])
def test_road_joints_at_uneven_times(ring_hz):
    at_s = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.1, 50))
    samples = counts(waveform(at_s + 0.1, 40))
    assert not detect(samples, knocks(at_s, 200, ring_hz)).valid.any()
    assert detect(samples).valid.sum() > 30


def test_steps_that_take_over_from_a_pulse_and_give_it_back():
    samples = counts(np.where(between(TIME_S, 12, 26), thuds(1.7), PULSE))
    walking = between(IMU_TIME_S, 12, 26)[:, None]
    run = detect(samples, np.where(walking, sway(0.85, 120), GRAVITY_MG))
    assert run.valid_within(12.5, 26) == 0
    assert run.coverage(BEATS_S, start_s=34) == 1


@pytest.mark.parametrize("rate_hz", [0.7, 1.05, 1.8])
def test_a_pulse_at_another_rate_than_the_imus_is_kept(rate_hz):
    assert_follows(detect(counts(PULSE), sway(rate_hz, 100)), BEATS_S, coverage=0.95)


@pytest.mark.parametrize("ring_hz", [4, 9])
def test_a_heart_that_the_imu_faintly_feels_is_kept(ring_hz):
    assert_follows(detect(counts(PULSE), knocks(BEATS_S - 0.15, 20, ring_hz)), BEATS_S)


@pytest.mark.parametrize(("rate_hz", "size", "noise"), [(1, 40, 1), (1.2, 5, 0), (2.6, 4, 0.3)])
@pytest.mark.parametrize("shape", ["sine", "clipped", "flicker"])
def test_hum_is_no_contact(rate_hz, size, noise, shape):
    sine = np.sin(2 * np.pi * rate_hz * TIME_S)
    flicker = 2 * np.abs(np.sin(np.pi * rate_hz * TIME_S))
    wave = {"sine": sine, "clipped": sine.clip(-0.7, 0.7), "flicker": flicker}[shape]
    run = detect(counts(wave, size, 512, noise / size))
    assert not run.valid.any()
    assert run.states_within(15, 40) == {NO_CONTACT}


@pytest.mark.parametrize("phase", [2.6, 3.1, 3.6])
def test_hum_whose_third_harmonic_splits_its_upstroke(phase):
    angle = 2 * np.pi * 1.2 * TIME_S
    wave = np.sin(angle) + 0.1 * np.sin(2 * angle + 1) + 0.15 * np.sin(3 * angle + phase)
    assert not detect(counts(wave, 15, 512, noise=0.04)).valid.any()


def test_hum_in_a_lifted_fingers_place_is_refused_within_three_seconds():
    hum = 0.5 * np.sin(2 * np.pi * 1.2 * TIME_S) - 3
    run = detect(counts(np.where(TIME_S < 15, PULSE, hum)))
    assert run.valid_within(18, 40) == 0
    assert run.states_within(22, 40) == {NO_CONTACT}


@pytest.mark.parametrize(("bpm", "corner_hz"), [(50, 3), (60, 5), (75, 4), (100, 5)])
def test_a_paced_smooth_pulse_is_kept(bpm, corner_hz):
    beats_s = sinus_beats(bpm, 40, variation=0)
    sizes = 1 + 0.04 * np.sin(2 * np.pi * 0.25 * beats_s)
    pulse = waveform(beats_s, 40, sizes, dicrotic=0, stretch=1.2)
    monitor = signal.butter(2, [0.4, corner_hz], "band", fs=40)
    assert_follows(detect(counts(signal.lfilter(*monitor, pulse), noise=0.002)), beats_s, 0.95)
