import json

import numpy as np
import pytest

import seatbeat
from tests.host.detect.seats import BEAT_S, interval_errors_ms, seat_g, write_seat

TIME_S = np.arange(30 * 500) / 500
SAMPLES_G = seat_g(TIME_S, gains=(0.0, 1.0))


@pytest.fixture(scope="module")
def beats():
    return seatbeat.detect_seat_beats(SAMPLES_G, 500)


def test_intervals_are_right_up_to_the_end_and_name_their_sensor(beats):
    errors_ms = interval_errors_ms(beats)
    assert len(errors_ms) > 18
    assert errors_ms.max() < 4
    assert beats.time_s[-1] > 27.5
    assert set(beats.origin.source) == {"seat"}
    assert set(beats.origin.sensor[5:]) == {2}
    assert (beats.source.kind, beats.rejected[0].reason) == ("seat", "settling")


@pytest.mark.slow
@pytest.mark.usefixtures("micropython")
@pytest.mark.parametrize("method", ["template", "vvrrm"])
def test_both_runtimes_give_identical_beats(method):
    samples = SAMPLES_G[:, 1].copy()
    samples[9000:9100] = np.nan
    found = [
        seatbeat.detect_seat_beats(samples, 500, SAMPLES_G[:, 0], method=method, runtime=runtime)
        for runtime in ("cpython", "micropython")
    ]
    assert np.isfinite(found[0].interval_ms).sum() > 10
    assert seatbeat.to_beats_csv(found[0]) == seatbeat.to_beats_csv(found[1])
    assert found[0].rejected == found[1].rejected
    assert f"{method} detector ran on micropython" in found[1].source.notes[-1].lower()


@pytest.mark.slow
def test_a_file_in_another_unit_and_on_another_time_axis_gives_the_same(beats, tmp_path):
    path = write_seat(tmp_path / "a.seat.csv.gz", TIME_S + 1000, SAMPLES_G * 9.81, "s1,s4")
    found = seatbeat.read(path)
    assert found.time_s == pytest.approx(beats.time_s + 1000, abs=0.001)
    assert found.interval_ms == pytest.approx(beats.interval_ms, abs=1, nan_ok=True)
    assert set(found.origin.sensor[5:]) == {4}


def test_no_interval_crosses_a_hole_and_later_beats_keep_their_time(tmp_path):
    time_s = np.arange(50 * 250) / 250
    kept = (time_s < 25) | (time_s > 28.01)
    path = write_seat(tmp_path / "a.seat.csv", time_s[kept], seat_g(time_s)[kept])
    found = seatbeat.read(path)
    end_s = found.time_s[np.isfinite(found.interval_ms)]
    assert not np.any((end_s > 25.2) & (end_s < 28.5))
    assert [s.reason for s in found.rejected if s.start_s < 26.5 < s.end_s] == ["gap"]
    delay_s = end_s - BEAT_S[np.abs(BEAT_S[:, None] + 0.1 - end_s).argmin(axis=0)]
    assert end_s[-1] > 45
    assert np.ptp(delay_s) < 0.02


def test_written_beats_read_back_with_their_sensors(beats, tmp_path):
    text = seatbeat.to_beats_csv(beats)
    assert text.startswith("time_s,interval_ms,quality,sensor\n")
    (tmp_path / "a.csv").write_text(text)
    again = seatbeat.read(tmp_path / "a.csv")
    assert seatbeat.to_beats_csv(again) == text
    assert seatbeat.analyze(again).hrv == seatbeat.analyze(beats).hrv


@pytest.mark.slow
@pytest.mark.parametrize("shaking", [0.0, 1.0])
def test_an_empty_seat_gives_no_rate_and_no_level(shaking):
    time_s = np.arange(45 * 250) / 250
    rng = np.random.default_rng(3)
    engine = sum(np.sin(2 * np.pi * order * 13.1 * time_s) / order for order in (1, 2, 3))
    road = np.convolve(rng.normal(size=len(time_s)), np.hanning(9), "same")
    analysis = seatbeat.analyze(seatbeat.detect_seat_beats(1 + shaking * (engine + road) / 50, 250))
    result = json.loads(seatbeat.to_json(analysis))
    assert set(result["hrv"].values()) == {None}
    assert result["driver_state"]["drowsiness"] is None
    assert set(analysis.state.level) == {"no_signal"}
    assert max(analysis.rejected, key=lambda s: s.end_s - s.start_s).reason == "empty_seat"
    assert "No steady heart beat" in result["notes"]["mean_hr_bpm"]
    assert "empty seat" in seatbeat.to_html(analysis)


@pytest.mark.parametrize("rows", [2, 30, 600])
def test_a_recording_too_short_for_a_beat_has_none(rows):
    assert seatbeat.detect_seat_beats(SAMPLES_G[:rows], 500).time_s.size == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"samples": SAMPLES_G.T}, r"shape is \(2, 15000\)"),
        ({"samples": np.zeros((9, 2, 2))}, "shape"),
        ({"samples": []}, "fewer than two"),
        ({"samples": np.tile(SAMPLES_G, 3)}, "6 seat sensors"),
        ({"reference": [1, 2, 3]}, "reference: 3 samples, and the seat has 15000"),
        ({"rate_hz": 40}, "50 samples a second"),
        ({"method": "fft"}, "method must be one of"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(seatbeat.InputError, match=message):
        seatbeat.detect_seat_beats(**{"samples": SAMPLES_G, "rate_hz": 500} | arguments)
