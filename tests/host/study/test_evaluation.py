from dataclasses import replace

import numpy as np
import pytest

from seatbeat.state.analysis import analyze_beats
from seatbeat.state.model import default_model
from seatbeat.study.cohort import make_cohort
from seatbeat.study.evaluation import cross_validate, evaluate, make_folds, shuffled_states
from seatbeat.study.methods import Method, method_named
from seatbeat.study.rules import SvmRules
from tests.host.study.drives import cohort_of, recording

DEFAULT = method_named("default", SvmRules())
WAVELET = method_named("wavelet-svm", SvmRules())
LINEAR = method_named("wavelet-svm", SvmRules(kernel="linear"))
ONE_CHANGE = [(0, 1200, "alert"), (1200, 1800, "drowsy")]


@pytest.fixture(scope="module")
def linked():
    return cohort_of(4)


def auc(result):
    return result.over_people("auc").mean


def scores_of(cohort, method, split, states=None):
    drives = cohort.drives
    measured = [drive.labelled(drive.windows(method.start), drive.states) for drive in drives]
    states = states or [drive.states for drive in drives]
    return cross_validate(measured, states, list(make_folds(drives, split)), method)[0]


@pytest.mark.slow
def test_a_planted_link_is_found_and_neither_control_finds_it(linked):
    evaluation = evaluate(linked, [DEFAULT], "person", shuffles=12)
    (result,) = evaluation.methods
    assert auc(result) > 0.95
    assert result.over_people("balanced_accuracy").mean > 0.8
    assert auc(result.shuffled) == pytest.approx(0.5, abs=0.1)
    assert auc(evaluation.elapsed_time) == pytest.approx(0.5, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("split", ["person", "blocks"])
def test_the_wavelet_method_finds_a_planted_link(linked, split):
    assert auc(evaluate(linked, [LINEAR], split, shuffles=0).methods[0]) > 0.9


@pytest.mark.slow
def test_without_a_link_every_method_is_at_chance():
    for result in evaluate(cohort_of(12, slowing=0), [DEFAULT, LINEAR], "person", 0).methods:
        assert auc(result) == pytest.approx(0.5, abs=0.1)


@pytest.mark.slow
def test_leaving_one_window_out_is_fooled_by_a_drift_and_leaving_a_person_out_is_not():
    drifts = enumerate((0.3, -0.3))
    hearts = [recording(f"p{i}", i, spans=ONE_CHANGE, slowing=0, drift=d) for i, d in drifts]
    cohort = make_cohort(hearts, 600, "by name")
    assert auc(evaluate(cohort, [LINEAR], "window", 0).methods[0]) > 0.95
    assert auc(evaluate(cohort, [LINEAR], "person", 0).methods[0]) < 0.55


def test_a_drift_that_follows_the_labels_shows_in_the_clock():
    cohort = cohort_of(2, spans=ONE_CHANGE)
    assert auc(evaluate(cohort, [], "person", 0).elapsed_time) == 1


@pytest.mark.slow
@pytest.mark.parametrize("method", [DEFAULT, WAVELET], ids=lambda method: method.name)
def test_a_persons_own_labels_have_no_effect_on_their_scores(linked, method):
    states = [drive.states for drive in linked.drives]
    flipped = np.select([states[0] == "alert", states[0] == "drowsy"], ["drowsy", "alert"], "")
    honest = scores_of(linked, method, "person")
    lied_to = scores_of(linked, method, "person", [flipped, *states[1:]])
    np.testing.assert_array_equal(honest[0], lied_to[0])
    assert not np.allclose(honest[1][0], lied_to[1][0], equal_nan=True)


def test_recordings_of_one_person_share_a_fold_and_a_baseline():
    people = ["anna", "anna", "ben"]
    cohort = make_cohort([recording(f"r{i}", i, p) for i, p in enumerate(people)], 600, "")
    folds = [(set(f.train), set(f.test)) for f in make_folds(cohort.drives, "person")]
    assert folds == [({2}, {0, 1}), ({0, 1}, {2})]
    first, second, _ = cohort.drives
    assert second.baseline is first.baseline
    assert first.time_s[first.states != ""][0] == 630
    assert second.time_s[second.states != ""][0] == 30


@pytest.mark.parametrize(("split", "gap_s"), [("blocks", 330), ("window", 30)])
def test_each_window_is_tested_once_and_blocks_keep_their_distance(linked, split, gap_s):
    drive = linked.drives[0]
    folds = list(make_folds([drive], split))
    np.testing.assert_array_equal(sum(fold.test[0] for fold in folds), drive.states != "")
    for fold in folds:
        apart_s = drive.time_s[fold.train[0], None] - drive.time_s[fold.test[0]]
        assert np.abs(apart_s).min() == gap_s


def test_shuffling_keeps_each_persons_counts_and_runs(linked):
    truth = linked.drives[0].states
    rounds = [states[0] for states in shuffled_states(linked.drives, 8)]
    for states in rounds:
        assert sorted(states) == sorted(truth)
        assert np.sum(states[1:] != states[:-1]) <= 4
    drowsy_share = np.mean([states[truth != ""] == "drowsy" for states in rounds], axis=0)
    assert drowsy_share == pytest.approx(0.5, abs=0.13)


def test_evaluation_gives_the_scores_and_warnings_of_analyze(linked):
    drive, model = linked.drives[0], replace(default_model(), caution=0.1, warning=0.2)
    score, warning, *_ = scores_of(linked, Method("fixed", None, lambda _: model), "person")[0]
    state = analyze_beats(drive.recording.beats, baseline=drive.baseline, model=model).state
    scored = drive.states != ""
    np.testing.assert_array_equal(score[scored], state.drowsiness[scored])
    np.testing.assert_array_equal(warning[scored], np.array(state.level)[scored] == "warning")
    assert 0 < warning[scored].mean() < 1
