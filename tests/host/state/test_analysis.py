from dataclasses import replace

import numpy as np
import pytest

import seatbeat
from seatbeat.data.beats import Stretch
from seatbeat.data.errors import InputError
from seatbeat.state.analysis import analyze_beats
from tests.host.hrv.synthetic import beats_of, heart, with_holes

MEANS = {"mean_hr_bpm", "mean_nn_ms", "min_hr_bpm", "max_hr_bpm"}
TIME_DOMAIN = MEANS | {"sdnn_ms", "rmssd_ms", "nn50", "pnn50"}
TIME_DOMAIN |= {"sdsd_ms", "sd1_ms", "sd2_ms", "sd2_sd1"}


def known(analysis):
    return {key for key, value in analysis.hrv.items() if value is not None}


@pytest.mark.parametrize("correction", [False, True])
@pytest.mark.parametrize(
    ("count", "expected"), [(0, set()), (1, MEANS), (2, MEANS), (11, TIME_DOMAIN)]
)
def test_too_few_intervals_name_each_missing_measure(count, expected, correction):
    analysis = analyze_beats(beats_of(heart(20)[:count]), correction=correction)
    assert known(analysis) == expected
    assert analysis.hrv.keys() & analysis.notes.keys() == analysis.hrv.keys() - expected


def test_no_beats_at_all_give_rows_without_signal():
    analysis = analyze_beats(with_holes(beats_of([1000] * 90, "ppg"), [(-1, 91)], "no_contact"))
    assert known(analysis) == set()
    assert analysis.state.level == ("no_signal",) * 3
    assert analysis.coverage == 0


def test_a_few_stray_intervals_in_noise_give_no_rate():
    analysis = analyze_beats(with_holes(beats_of(heart(600), "ppg"), [(-1, 300), (306, 601)]))
    assert known(analysis) == set()
    assert "No steady pulse" in analysis.notes["mean_hr_bpm"]
    assert set(analysis.state.level) == {"no_signal"}
    assert np.isnan(analysis.windows.features["mean_hr_bpm"]).all()


def test_30_seconds_give_the_time_domain_and_the_length_lf_needs():
    analysis = analyze_beats(beats_of(heart(30)))
    assert known(analysis) == TIME_DOMAIN
    assert "120 s" in analysis.notes["lf_ms2"]
    assert "rough" in analysis.notes["length"]


def test_heart_rate_readings_give_a_rate_and_no_hrv():
    beats = beats_of(heart(700), "heart_rate")
    analysis = analyze_beats(replace(beats, source=replace(beats.source, mean=75.0)))
    assert {key: analysis.hrv[key] for key in known(analysis)} == {"mean_hr_bpm": 75}
    assert "averages" in analysis.notes["rmssd_ms"]
    assert np.isnan(analysis.state.drowsiness).all()


def test_a_constant_series_has_no_variability_and_no_ratio():
    analysis = analyze_beats(beats_of([812.3] * 1000))
    zeros = known(analysis) - MEANS - {"triangular_index"}
    assert {analysis.hrv[key] for key in zeros} == {0}
    assert analysis.notes["lf_hf"] == "HF power is zero, so the ratio is undefined."
    assert "stuck sensor or a pacemaker" in analysis.notes["driver_state"]


@pytest.mark.parametrize("correction", [False, True])
def test_a_12_second_interval_is_a_gap(correction):
    analysis = analyze_beats(beats_of([800] * 50 + [12_000] + [1000] * 50), correction=correction)
    assert (analysis.hrv["mean_nn_ms"], analysis.hrv["rmssd_ms"]) == (900, 0)
    assert analysis.rejected == (Stretch(40, 52, "impossible_interval"),)
    assert analysis.coverage == pytest.approx(90 / 102)
    assert "treated as gaps: 1" in analysis.notes["impossible_intervals"]


@pytest.mark.parametrize(("correction", "rejected"), [(False, 1), (True, 0)])
def test_an_impossibly_short_interval_is_a_gap_unless_correction_explains_it(correction, rejected):
    analysis = analyze_beats(beats_of([800] * 50 + [100, 700] + [800] * 50), correction=correction)
    assert len(analysis.rejected) == rejected
    assert np.nanmin(analysis.series.nn_ms) == (800 if correction else 700)


def test_an_outlier_with_no_neighbours_to_correct_it_from_is_dropped():
    beats = beats_of([800] * 50 + [780, 490] + [800] * 50)
    beats.interval_ms[[50, 53]] = np.nan
    analysis = analyze_beats(beats)
    assert np.nanmin(analysis.series.nn_ms) == 780
    assert [stretch.reason for stretch in analysis.rejected] == ["isolated_outlier"]
    assert analyze_beats(beats, correction=False).rejected == ()


def test_correction_can_be_switched_off():
    beats = beats_of([800] * 50 + [1600] + [800] * 50)
    on, off = analyze_beats(beats), analyze_beats(beats, correction=False)
    assert (on.corrections.missed, on.hrv["rmssd_ms"]) == (1, 0)
    assert off.corrections is None
    assert off.hrv["rmssd_ms"] == pytest.approx(800 * (2 / 100) ** 0.5)


def test_heavy_correction_is_called_doubtful():
    interval_ms = heart(600)
    interval_ms[10::14] *= 2
    assert "doubtful" in analyze_beats(beats_of(interval_ms)).notes["correction"]


def test_a_good_recording_needs_no_note():
    assert analyze_beats(beats_of(heart(700))).notes == {}


@pytest.mark.parametrize(
    "setting", [{"window_s": 0}, {"step_s": -1}, {"step_s": 301}, {"baseline_s": float("nan")}]
)
def test_a_senseless_setting_is_refused_by_name(setting):
    with pytest.raises(InputError, match=next(iter(setting)).removesuffix("_s")):
        analyze_beats(beats_of([800]), **setting)


def test_a_span_of_years_is_refused_before_it_fills_the_memory():
    with pytest.raises(InputError, match=r"test\.txt.*days"):
        analyze_beats(beats_of([800, 1e12, 800]))


def test_nearly_enough_signal_is_not_rounded_up_to_enough():
    beats = with_holes(beats_of([980] * 100, "ppg"), [(10, 200)])
    note = analyze_beats(beats).notes["mean_hr_bpm"]
    assert "9 s of valid intervals, and 10 s are needed" in note


def test_a_rating_needs_no_time_of_day():
    shown = seatbeat.analyze(heart(200), ratings=[(100, 8)]).shown[-1]
    assert (shown.level, shown.heart_level, shown.code) == ("warning", "calibrating", "rating")
