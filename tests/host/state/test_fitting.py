import numpy as np
import pytest

import seatbeat
from seatbeat.hrv.windows import window_ends
from seatbeat.state.fitting import SLEEPY_BUDGETS, fit_model
from seatbeat.state.labelled import LabelledDrive, warned
from seatbeat.state.measure import measure_windows
from seatbeat.state.rate_fitting import CAUTION_SHARE, WARNING_SHARE, fit_rate_model
from seatbeat.state.tracker import StateTracker, track
from seatbeat_core.state.policy import Policy
from tests.host.hrv.synthetic import beats_of, heart


def person(seed, sleepy="drowsy"):
    """An hour in which the rate wanders, and the last 20 minutes slower."""
    wander_ms = np.random.default_rng(seed).normal(700 + 50 * seed, 20, 31)

    def mean_ms(time_s):
        return np.interp(time_s, np.arange(31) * 120, wander_ms) * (1.15 if time_s > 2400 else 1)

    beats = beats_of(heart(3600, seed, mean_ms))
    end_s = window_ends(0, 3600, 30)
    labels = [None if time_s <= 600 else "alert" if time_s <= 2400 else sleepy for time_s in end_s]
    return LabelledDrive(
        str(seed), seatbeat.calibrate(beats), measure_windows(beats, end_s), labels
    )


def share(model, drives, label, levels):
    shares = []
    for drive in drives:
        level = np.array(track(drive.windows, StateTracker(drive.baseline, model)).level)
        shares.append(np.isin(level[np.array(drive.labels) == label], levels).mean())
    return np.mean(shares)


@pytest.mark.slow
def test_the_fit_finds_what_changed_and_keeps_to_its_share_of_false_warnings():
    drives = [person(0), person(1), person(2, "asleep")]
    model = fit_rate_model(drives)
    assert max(model.scorer.weights, key=model.scorer.weights.get) == "mean_nn_1min_ms"
    assert WARNING_SHARE / 2 < share(model, drives, "alert", ["warning"]) <= WARNING_SHARE
    assert share(model, drives, "alert", ["caution", "warning"]) >= CAUTION_SHARE - 0.01
    assert share(model, [person(3)], "drowsy", ["warning"]) > 0.9


@pytest.mark.parametrize("fit", [fit_model, fit_rate_model])
def test_one_class_is_refused(fit):
    with pytest.raises(seatbeat.InputError, match="both alert and drowsy"):
        fit([person(0, "alert")])


@pytest.mark.slow
def test_the_default_warns_a_new_person_and_keeps_to_its_budget():
    drives = [person(0), person(1), person(2, "asleep")]
    model = fit_model(drives)
    weights = model.scorer.drowsiness
    assert weights["recent_nn_ms"] > 0
    assert all(weight > 0 or "kurtosis" in key for key, weight in weights.items())
    assert share(model, drives, "alert", ["warning"]) <= sum(most for _, most in SLEEPY_BUDGETS)
    assert share(model, [person(3)], "drowsy", ["warning"]) > 0.8


def test_the_quick_count_of_warnings_is_the_policys():
    evidence = np.cumsum(np.random.default_rng(0).normal(0, 0.4, 2000)) % 3
    policy = Policy(1, 2, 180, 30, release=1.2)
    levels = [policy.classify(value) == "warning" for value in evidence]
    assert warned(evidence, 2, 1.2).tolist() == levels
