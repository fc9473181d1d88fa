import numpy as np
import pytest
from scipy import signal

import seatbeat
from seatbeat.data.waveform import SeatWaveform, Signal
from seatbeat.detect.contact import Contact
from seatbeat.detect.vibration import cancel_vibration, isolated
from tests.host.detect.seats import BEAT_S, interval_errors_ms, write_seat

RATE_HZ = 100


def clock(duration_s):
    return np.arange(duration_s * RATE_HZ) / RATE_HZ


def heart(time_s):
    """With an RMS of 1."""
    since_s = time_s[:, None] - BEAT_S[time_s[-1] + 1 > BEAT_S] - 0.1
    beats = np.sum(np.exp(-0.5 * (since_s / 0.04) ** 2) * np.sin(2 * np.pi * 10 * since_s), axis=1)
    return beats / beats.std()


def seat(duration_s, gains=(0.3, 1.0), road=5.0, trace=0.1):
    """Sensors, each with its own echoes of three axes of road, and then those axes."""
    rng = np.random.default_rng(0)
    time_s = clock(duration_s)
    floor = rng.normal(0, road, (3, len(time_s)))
    shakes = [sum(signal.lfilter(rng.normal(0, 0.5, 3), 1, axis) for axis in floor) for _ in gains]
    values = np.column_stack([*shakes, *floor]) + np.outer(heart(time_s), [*gains, *[trace] * 3])
    return values + rng.normal(1000, 0.05, values.shape)


def cancelled(values, rate_hz=RATE_HZ):
    grid = Signal(np.arange(len(values)) / rate_hz, values, rate_hz)
    numbers = tuple(range(1, values.shape[1] - 2))
    return cancel_vibration(SeatWaveform(grid, numbers, True, None))


def heart_share(values, last_s=8):
    """Of the power at the end, what repeats with the beats. Noise alone gives about 1/8."""
    starts = np.rint(BEAT_S * RATE_HZ).astype(int)
    starts = starts[(starts > len(values) - last_s * RATE_HZ) & (starts < len(values) - 150)]
    beats = values[starts[:, None] + np.arange(-10, 60)]
    beats = beats - beats.mean()
    return np.mean(beats.mean(axis=0) ** 2) / np.mean(beats**2)


def beam(values):
    return cancelled(values).waveform.grid.values[:-1, 0]


def detect(values, **options):
    return seatbeat.detect_seat_beats(values[:, :-3], RATE_HZ, values[:, -3:], **options)


def test_three_axes_of_road_are_cancelled():
    values = seat(24)
    assert heart_share(values[:, 1]) < 0.25
    assert heart_share(beam(values)) > 0.6


@pytest.mark.parametrize("trace", [0.1, 0.2])
def test_the_hearts_trace_in_the_noise_sensor_does_not_cancel_it(trace):
    result = cancelled(seat(14, road=0, trace=trace))
    traceless = beam(seat(14, road=0, trace=0))
    assert np.corrcoef(result.waveform.grid.values[:-1, 0], traceless)[0, 1] > 0.98
    assert not result.follows_vehicle(BEAT_S[2:15], np.arange(13) > 0).any()


def test_vibration_that_only_the_sensors_share_cancels_between_them():
    values = seat(24, gains=(0.2, 1.0, 0.2), road=0)
    values[:, :3] += np.random.default_rng(1).normal(0, 4, (len(values), 1))
    assert heart_share(values[:, 1]) < 0.25
    assert heart_share(beam(values)) > 0.6


def test_an_engine_order_is_followed_through_the_hearts_band():
    values, time_s = seat(24, gains=(1.0,), road=0), clock(24)
    order = 30 * signal.chirp(time_s, 30, 24, 8)
    values[:, 0] += 1.5 * np.roll(order, 1)
    values[:, 1] += order
    assert heart_share(values[:, 0]) < 0.25
    assert heart_share(beam(values)) > 0.4


FAST_HZ = 200


def idling(duration_s, fluctuation, stray=0.0):
    """One sensor and three axes, in a strong engine order and broadband shaking."""
    rng = np.random.default_rng(0)
    time_s = np.arange(duration_s * FAST_HZ) / FAST_HZ
    floor = rng.normal(0, 20, (3, len(time_s))) + 100 * np.sin(2 * np.pi * 27 * time_s)
    gain = signal.sosfilt(
        signal.butter(8, 7, fs=FAST_HZ, output="sos"), rng.normal(size=floor[0].shape)
    )
    felt = (1 + fluctuation * gain / gain.std()) * floor.sum(axis=0) / 2
    return np.column_stack([felt + heart(time_s) + rng.normal(0, stray, len(time_s)), *floor])


def fast_beam(values):
    return cancelled(values, FAST_HZ).waveform.grid.values[:-1, 0]


def without_contact(monkeypatch):
    monkeypatch.setattr(Contact, "predict", lambda self, vibration, *_: 0 * vibration)


@pytest.mark.slow
def test_a_fluctuating_contact_is_followed_by_the_engines_sidebands(monkeypatch):
    values = idling(24, fluctuation=0.2)
    followed = heart_share(fast_beam(values))
    without_contact(monkeypatch)
    assert followed > 1.4 * heart_share(fast_beam(values))


@pytest.mark.slow
def test_noise_that_is_no_fluctuating_gain_is_not_made_worse(monkeypatch):
    values = idling(24, fluctuation=0, stray=2)
    followed = heart_share(fast_beam(values))
    without_contact(monkeypatch)
    assert followed == pytest.approx(heart_share(fast_beam(values)), abs=0.02)


@pytest.mark.parametrize("first", range(398, 402))
def test_holes_between_the_beams_samples_leave_its_times_in_order(first):
    values = np.random.default_rng(0).normal(size=(800, 4))
    values[[first, first + 3, first + 9]] = np.nan
    grid = cancelled(values, 400).waveform.grid
    assert np.diff(grid.time_s).min() > 0.0099
    assert np.isnan(grid.values[98:104, 0]).any()


def test_joints_are_refused_though_new_templates_shift_their_beats():
    values = seat(14, gains=(0,), road=0.2, trace=0)
    values[:, :2] += 20 * heart(clock(14))[:, None]
    beat_s = BEAT_S[2:14] + np.repeat([0, 0.05, 0.025, 0.075], 3)
    assert cancelled(values).follows_vehicle(beat_s, np.arange(12) % 3 > 0).all()


def test_a_few_intervals_with_no_others_near_are_chance():
    beat_s = np.arange(60.0)
    valid = np.isin(beat_s, [1, 2, 3, 9, 40, 41])
    assert beat_s[isolated(beat_s, valid)].tolist() == [40, 41]


def test_a_result_depends_on_no_sample_over_a_frame_later():
    values = seat(14)
    assert np.array_equal(beam(values)[: 1200 - 128], beam(values[:1200])[:-128])


def test_the_unit_does_not_matter():
    values = seat(10)
    assert beam(values * 1e-6) == pytest.approx(beam(values), abs=1e-3)


@pytest.mark.parametrize("rows", [2, 40, 700])
def test_a_short_or_flat_recording_gives_no_beat(rows):
    values = seat(7)[:rows]
    values[:, :2] = 1
    assert detect(values).time_s.size == 0


@pytest.mark.slow
def test_a_file_with_three_axes_gives_beats_that_one_axis_cannot(tmp_path):
    values = seat(45)
    values[3000:3050] = np.nan
    path = write_seat(tmp_path / "a.seat.csv", clock(45), values, "s2,s4,ref_x,ref_y,ref_z")
    beats = seatbeat.read(path)
    errors_ms = interval_errors_ms(beats)
    assert len(errors_ms) > 20
    assert errors_ms.max() < 15
    assert set(beats.origin.sensor[-10:]) == {4}
    assert any(gap.start_s < 30 and gap.end_s > 30.5 for gap in beats.rejected)
    assert "cancelled vibration" in beats.source.notes[-1]
    assert not any("Not used" in note for note in beats.source.notes)
    alone = seatbeat.detect_seat_beats(values[:, :2], RATE_HZ, values[:, -1])
    assert np.isfinite(alone.interval_ms).sum() < 5


@pytest.mark.slow
def test_an_empty_seat_has_no_heart():
    assert not np.isfinite(detect(seat(60, gains=(0, 0), trace=0)).interval_ms).any()


@pytest.mark.slow
@pytest.mark.parametrize("felt", [0.5, 1.5])
def test_joints_in_the_road_are_not_a_heart_even_if_they_keep_a_hearts_time(felt):
    values = seat(25, gains=(0,), road=0.2, trace=0)
    joints = 20 * heart(clock(25))
    values[:, 0] += joints.clip(min=-10)  # a seat that bottoms out: no linear filter cancels that
    values[:, 1] += felt * joints
    beats = detect(values)
    assert len(beats.time_s) > 5
    assert not np.isfinite(beats.interval_ms).any()


@pytest.mark.slow
def test_vvrrm_takes_the_last_axis_alone():
    values = seat(12, road=0.1)
    alone = seatbeat.detect_seat_beats(values[:, :2], RATE_HZ, values[:, -1], method="vvrrm")
    assert alone.time_s.size
    assert np.array_equal(detect(values, method="vvrrm").time_s, alone.time_s)


def test_a_reference_has_one_axis_or_three():
    with pytest.raises(seatbeat.InputError, match=r"must be \(n,\) or \(n, 3\)"):
        seatbeat.detect_seat_beats(np.zeros(500), RATE_HZ, np.zeros((500, 2)))
