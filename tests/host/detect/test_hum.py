import numpy as np
import pytest

import seatbeat
from seatbeat.data.waveform import Signal
from seatbeat.detect.hum import in_hum


def wave(rate_hz, duration_s=40, second=0.19, breathing=0.0, breath_hz=0.25):
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    angle = 2 * np.pi * 1.4 * time_s + 0.3 * np.sin(time_s / 4)
    size = 1 + breathing * np.sin(2 * np.pi * breath_hz * time_s)
    noise = np.random.default_rng(0).normal(0, 0.1, len(time_s))
    return time_s, size * (np.sin(angle) + second * np.sin(2 * angle + 1)) + noise


def hum_share(time_s, values, rate_hz=20):
    return in_hum(Signal(time_s, values[:, None], rate_hz), time_s[::rate_hz]).mean()


@pytest.mark.parametrize("rate_hz", [12.2, 16.2, 24.3])
def test_noisy_hum_in_a_slow_file_is_no_contact(rate_hz):
    beats = seatbeat.detect_beats(wave(rate_hz)[1], rate_hz)
    assert not np.isfinite(beats.interval_ms).any()
    assert "no_contact" in {stretch.reason for stretch in beats.rejected}


@pytest.mark.parametrize(
    "sign", [{"second": 0.35}, {"breathing": 0.15}, {"breathing": 0.2, "breath_hz": 0.6}]
)
def test_a_strong_second_harmonic_or_breathing_is_no_hum(sign):
    assert hum_share(*wave(20)) == 1
    assert hum_share(*wave(20, **sign)) == 0


def test_a_spike_that_buries_the_sidebands_does_not_make_hum_of_a_pulse():
    time_s, values = wave(20, breathing=0.15)
    values[400] += 15
    assert hum_share(time_s, values) == 0


def test_only_the_hum_in_a_file_is_refused():
    time_s, hum = wave(20, 120)
    values = np.where(time_s < 60, wave(20, 120, breathing=0.2)[1], hum)
    found = in_hum(Signal(time_s, values[:, None], 20), np.array([5.0, 50, 80, 115]))
    assert found.tolist() == [False, False, True, True]


@pytest.mark.parametrize("value", [np.nan, 3.0])
def test_a_lost_or_flat_stretch_is_no_hum(value):
    time_s, _ = wave(20)
    assert hum_share(time_s, np.full(len(time_s), value)) == 0
