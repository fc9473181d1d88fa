import math

import numpy as np
import pytest

import seatbeat
from seatbeat.study.cohort import make_cohort
from seatbeat.study.evaluation import evaluate, make_folds
from seatbeat.study.methods import method_named, stored_method
from seatbeat.study.rules import SvmRules
from seatbeat.study.summary import evaluation_summary
from seatbeat.study.warnings import Events, Scored, curve, pooled
from tests.host.study.drives import cohort_of, recording

STATES = {"a": "alert", "d": "drowsy", "s": "asleep", " ": ""}


def events(labels, levels, calibrated=0):
    """A letter a window. In `levels`: w is a warning, - has no score, and digits are evidence."""
    states = np.array([STATES[letter] for letter in labels])
    evidence = np.array([{"w": 9, ".": 0, "-": math.nan}.get(x, x) for x in levels], dtype=float)
    scored = Scored(evidence, evidence == 9, evidence - 9, np.zeros(len(levels)))
    return Events(states, calibrated, scored)


def test_a_warning_that_began_in_sleep_is_not_false_when_the_sleeper_wakes():
    counts = events("ssssaassaassaaaa", ".wwwwwwwwwwwww..").count()
    assert (counts.begun, counts.false, counts.calm_warned) == (1, 0, 6 / 8)


def test_a_warning_that_resumes_after_lost_signal_is_the_same_one():
    counts = events("a" * 14, "..ww--ww..ww..").count()
    assert (counts.false, counts.false_per_hour) == (2, 20)


@pytest.mark.parametrize(
    ("begins", "leads_s", "false"),
    [(9, (), 1), (10, (270,), 0), (19, (0,), 0), (25, (-180,), 0), (26, (), 0)],
)
def test_an_onset_is_caught_from_5_min_before_to_3_min_after(begins, leads_s, false):
    counts = events("a" * 20 + "d" * 4 + "s" * 6, ("." * begins).ljust(30, "w")).count()
    assert (counts.onsets, counts.leads_s, counts.false) == (1, leads_s, false)


@pytest.mark.parametrize(
    ("labels", "calibrated", "onsets"),
    [
        ("a" * 9 + "d" * 10, 0, 0),
        ("a" * 10 + "d" * 9, 0, 0),
        ("a" * 10 + " " + "d" * 10, 0, 1),
        (" " * 20 + "a" + "d" * 10, 20, 0),
        (" " * 20 + "aa" + "d" * 10, 20, 1),
    ],
)
def test_an_onset_needs_5_min_on_either_side_and_time_to_be_warned_of(labels, calibrated, onsets):
    assert events(labels, "." * len(labels), calibrated).count().onsets == onsets


def test_chance_is_what_random_warnings_at_that_rate_would_catch():
    counts = pooled([events("a" * 60, "w." + "." * 58), events("a" * 70 + "d" * 10, "." * 80)])
    assert counts.false_per_hour == 1
    assert counts.caught_by_chance == pytest.approx(1 - math.exp(-8 / 60))


def test_a_lower_limit_catches_more_and_warns_falsely_more():
    points = curve([events("a" * 30 + "d" * 10, "..7....4" + "." * 20 + "555" + "." * 9)])
    seen = [(one.false, one.caught) for one in points.values()]
    assert list(dict.fromkeys(seen))[:4] == [(0, 0), (1, 0), (1, 1), (2, 1)]


def test_a_finished_model_is_tested_on_alert_drivers_alone_but_none_is_trained_on_them():
    cohort = cohort_of(2, spans=[(0, 1200, "alert")])
    summary = evaluation_summary(evaluate(cohort, [stored_method("default")], "person", 0))
    counts = summary["methods"]["model default"]["warnings"]
    assert (counts["false"], counts["onsets"], counts["caught"]) == (0, 0, None)
    assert not summary["cross_validated"]
    assert counts["calm_h"] == pytest.approx(2 * 600 / 3600, abs=0.01)
    with pytest.raises(seatbeat.InputError, match=r"only one class.*--model default"):
        evaluate(cohort, [method_named("default", SvmRules())], "person", 0)


def test_folds_of_several_people_keep_each_person_whole():
    spans = [(0, 700, "alert")]
    people = ["anna", "ben", "anna", "cy"]
    recordings = [recording(f"r{i}", i, person, spans) for i, person in enumerate(people)]
    folds = make_folds(make_cohort(recordings, 600, "").drives, "person", 2)
    assert [(set(f.train), set(f.test)) for f in folds] == [({2}, {0, 1, 3}), ({0, 1, 3}, {2})]
