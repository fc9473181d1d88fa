import pickle
from dataclasses import replace

import numpy as np
import pytest

import seatbeat
from seatbeat.hrv.windows import window_ends
from seatbeat.state.measure import measure_windows
from seatbeat.state.policy import Evidence
from seatbeat.state.tracker import StateTracker
from seatbeat_core.state.policy import Policy
from tests.host.hrv.synthetic import beats_of, drive, heart, random_holes, until, with_holes


def windows_of(beats):
    return measure_windows(beats, window_ends(0, beats.end_s, 30))


def test_a_window_at_a_time_from_the_beats_so_far_gives_the_offline_states():
    beats = with_holes(beats_of(drive()), [*random_holes(2100, 1, every_s=200), (1000, 1050)])
    offline, tracker = seatbeat.analyze(beats).state, StateTracker()
    live = [
        tracker.update(*measure_windows(until(beats, state.time_s), np.array([state.time_s])))
        for state in offline.verdicts
    ]
    assert {"no_signal", "warning"} <= set(offline.level)
    assert [(one.level, one.reason) for one in live] == list(
        zip(offline.level, offline.reason, strict=True)
    )
    np.testing.assert_allclose([one.drowsiness for one in live], offline.drowsiness, atol=1e-6)


def test_the_time_of_a_window_is_no_input():
    windows = windows_of(beats_of(drive()))
    first, second = StateTracker(), StateTracker()
    scores = [first.update(window).drowsiness for window in windows]
    shifted = [second.update(replace(window, time_s=7.0)).drowsiness for window in windows]
    np.testing.assert_array_equal(scores, shifted)


def test_the_tracker_does_not_grow():
    windows, tracker = windows_of(beats_of(drive())), StateTracker()
    sizes = []
    for _ in range(20):
        for window in windows:
            tracker.update(window)
        sizes.append(len(pickle.dumps(tracker)))
    assert sizes[-1] < sizes[0] + 100


def test_calibration_progress_waits_while_there_is_no_signal():
    tracker = StateTracker()
    windows = windows_of(with_holes(beats_of(heart(900)), [(301, 420)]))
    progress = {window.time_s: tracker.update(window).calibration for window in windows}
    assert [progress[time_s] for time_s in (300, 420, 570, 720, 750)] == [0.5, 0.5, 0.75, 1, 1]


def test_a_stored_baseline_gives_a_level_after_a_minute():
    state = seatbeat.analyze(heart(200, seed=1), driver=seatbeat.calibrate(heart(620))).state
    assert state.level == ("calibrating",) + ("alert",) * 5
    assert np.isnan(state.t2[:4]).all()  # G-MSPC waits for half of its window
    assert np.isfinite(state.t2[-1])


def test_a_level_ends_a_margin_below_where_it_begins():
    policy = Policy(caution=1, warning=2, hold_s=0, step_s=30)
    evidence = [0.9, 1, 0.85, 1.9, 2, 1.85, 1.75, 1.9, 0.75, 0.9]
    assert "".join(policy.classify(value)[0] for value in evidence) == "acccwwccaa"


def test_evidence_levels_off_and_falls_faster_than_it_rises():
    evidence = Evidence(memory_s=90, step_s=30)
    rising = [evidence.add(1) for _ in range(100)]
    assert (rising[2], rising[-1]) == pytest.approx((1 - 1 / np.e, 1))
    assert evidence.add(0) == pytest.approx(1 / np.e)


def test_g_mspc_by_name_warns_of_any_change_and_names_the_feature():
    state = seatbeat.analyze(drive(end_ms=600, end_swing=1), model="g-mspc").state
    assert [level == "warning" for level in state.level] == state.changed.tolist()
    assert state.reason[-1] == "HRV has left the baseline's range: meanNN down."
    (excursion,) = state.excursions
    (contribution,) = excursion.contributions
    assert (contribution.feature, contribution.higher) == ("mean_nn_ms", False)
    assert contribution.share > 0.8
    assert 900 < excursion.first_s < excursion.peak_s <= excursion.last_s
