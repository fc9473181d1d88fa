"""Drives told as intervals, and the levels that a driver would see."""

from itertools import groupby

import numpy as np
import pytest

import seatbeat
from seatbeat.data.reasons import Reason
from seatbeat_core.state.baseline import MAYBE_ANOTHER
from tests.host.hrv.synthetic import beats_of, drive, heart, with_holes


def told(duration_s, times_s, means_ms, swings=None, holes=(), **settings):
    interval_ms = heart(
        duration_s,
        mean_ms=lambda time_s: np.interp(time_s, times_s, means_ms),
        swing=lambda time_s: np.interp(time_s, times_s, swings or [1] * len(times_s)),
    )
    return seatbeat.analyze(with_holes(beats_of(interval_ms), holes), **settings).state


def story(state):
    return [level for level, _ in groupby(state.level)]


def at(state, time_s):
    return next(one for one in state.verdicts if one.time_s == time_s)


def with_ectopic_beats(interval_ms, every, after=0):
    interval_ms = interval_ms.copy()
    early = np.arange(after + every, len(interval_ms) - 1, every)
    interval_ms[early] -= 250
    interval_ms[early + 1] += 250
    return beats_of(interval_ms)


def test_a_slide_over_an_hour_is_not_absorbed_and_does_not_flicker():
    state = told(4800, (900, 4500), (800, 950), (1, 1.8))
    assert story(state) == ["calibrating", "alert", "caution", "warning"]
    assert "16 % slower and varies more" in state.reason[-1]


def test_sudden_sleep_is_warned_of_within_three_minutes():
    assert at(told(1200, (900, 910), (800, 950), (1, 2)), 1080).level == "warning"


@pytest.mark.slow
def test_hours_of_a_slightly_slower_heart_never_add_up_to_a_warning():
    state = told(4 * 3600, (600, 700), (800, 840))
    assert story(state) == ["calibrating", "alert"]
    assert state.drowsiness[-100:].mean() == pytest.approx(
        state.drowsiness[40:140].mean(), abs=0.05
    )


@pytest.mark.parametrize("start_s", [900, 910, 920])
def test_a_startle_in_an_alert_driver_raises_nothing(start_s):
    state = told(1300, (start_s, start_s + 3, start_s + 25), (800, 580, 800))
    assert story(state) == ["calibrating", "alert"]


def test_a_startle_takes_a_drowsy_driver_down_to_caution_and_the_warning_returns():
    times_s, means_ms = (600, 700, 1200, 1203, 1260, 1280), (800, 950, 950, 650, 750, 950)
    state = told(1700, times_s, means_ms, (1, 2, 2, 1, 1, 2))
    assert story(state)[-3:] == ["warning", "caution", "warning"]
    assert "a warning was given moments ago" in at(state, 1290).reason


def test_a_driver_who_wakes_for_good_is_alert_again_after_some_minutes_of_caution():
    state = told(1700, (600, 700, 1200, 1203), (800, 950, 950, 790), (1, 2, 2, 1))
    assert story(state)[-3:] == ["warning", "caution", "alert"]
    assert [at(state, time_s).level for time_s in (1380, 1530)] == ["caution", "alert"]


def test_a_hand_lifted_during_a_warning_is_no_signal_and_the_warning_resumes():
    state = told(1400, (600, 700), (800, 950), (1, 2), holes=[(1200, 1270)])
    assert story(state)[-3:] == ["warning", "no_signal", "warning"]
    assert at(state, 1230).code is Reason.NO_BEATS


def test_a_warning_is_forgotten_after_a_long_rest():
    times_s, means_ms = (600, 700, 1200, 1300), (800, 950, 950, 800)
    state = told(2400, times_s, means_ms, (1, 2, 2, 1), holes=[(1200, 2000)])
    assert story(state)[-3:] == ["warning", "no_signal", "alert"]


@pytest.mark.parametrize("break_s", [80, 600])
@pytest.mark.parametrize("other_ms", [640, 1100])
def test_a_new_driver_is_calibrated_afresh_and_never_warned(other_ms, break_s):
    state = told(2700, (900, 910), (800, other_ms), holes=[(900, 900 + break_s)])
    assert story(state)[-2:] == ["calibrating", "alert"]
    assert "warning" not in state.level
    assert Reason.NEW_DRIVER in state.code
    assert len(state.driver_changes_s) == 1
    assert state.baseline.heart_rate_bpm == pytest.approx(60_000 / other_ms, rel=0.01)
    assert not state.changed[-10:].any()


def test_a_driver_who_dozed_off_during_a_gap_is_warned_and_not_calibrated_afresh():
    state = told(2200, (900, 1400), (800, 960), (1, 1.8), holes=[(900, 1500)])
    assert state.level[-1] == "warning"
    assert state.reason[-1].endswith(MAYBE_ANOTHER)
    assert state.driver_changes_s == ()


def test_a_driver_back_from_a_walk_gets_their_own_baseline_back():
    state = told(2400, (900, 1400, 1600, 1750), (800, 620, 620, 800), holes=[(900, 1500)])
    assert Reason.NEW_DRIVER in state.code
    assert state.driver_changes_s == ()
    assert state.baseline.heart_rate_bpm == pytest.approx(75, rel=0.01)
    assert at(state, 2040).level == "alert"


@pytest.mark.parametrize(("own_ms", "doubted"), [(600, True), (760, False), (1050, True)])
def test_a_stored_baseline_of_a_different_heart_is_doubted(own_ms, doubted):
    driver = seatbeat.calibrate(heart(620))
    analysis = seatbeat.analyze(heart(500, mean_ms=lambda _: own_ms), driver=driver)
    assert ("another person's" in analysis.notes.get("baseline", "")) == doubted
    assert ("another person's" in analysis.state.reason[-1]) == doubted


def test_an_ectopic_beat_in_twenty_is_not_taken_for_drowsiness_and_does_not_hide_it():
    steady = seatbeat.analyze(with_ectopic_beats(heart(1800), every=20, after=900)).state
    assert story(steady) == ["calibrating", "alert"]
    assert seatbeat.analyze(with_ectopic_beats(drive(), every=20)).state.level[-1] == "warning"


@pytest.mark.parametrize("every", [3, 4, 5, 6, 7, 8, 10, 12])
def test_frequent_ectopic_beats_never_give_a_warning(every):
    state = seatbeat.analyze(with_ectopic_beats(heart(1500), every, after=900)).state
    assert not {"caution", "warning"} & set(state.level)
    if every <= 8:
        assert (state.level[-1], state.code[-1]) == ("no_signal", Reason.IRREGULAR)


def test_an_irregular_rhythm_makes_no_baseline():
    state = seatbeat.analyze(np.append(np.tile([550, 1050], 400), heart(1000))).state
    assert state.baseline_end_s > 1200


def test_a_baseline_that_was_drowsy_is_pointed_out_once_the_driver_wakes():
    interval_ms = np.append(heart(700, mean_ms=lambda _: 950, swing=lambda _: 2), heart(900))
    assert "the baseline was drowsy" in seatbeat.analyze(interval_ms).notes["baseline"]


def test_one_slow_minute_is_no_warning_even_as_a_drive_with_a_stored_baseline_begins():
    driver = seatbeat.calibrate(heart(620))
    state = told(600, (60, 63), (950, 800), (1.9, 1), driver=driver)
    assert "warning" not in state.level
