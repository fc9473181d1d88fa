import math

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

from seatbeat.study.metrics import auc, estimate, person_metrics


def test_roc_area_agrees_with_scikit_learn_with_ties():
    random = np.random.default_rng(0)
    alert, sleepy = random.integers(0, 6, 40), random.integers(2, 8, 25)
    expected = roc_auc_score([0] * 40 + [1] * 25, [*alert, *sleepy])
    assert auc(alert, sleepy) == pytest.approx(expected)


def test_a_worked_example():
    states = np.array(["", *["alert"] * 6, "drowsy", "drowsy", "asleep", "drowsy"])
    score = np.array([9, 0, 5, 5, 0, 5, 0, 4, 6, 7, np.nan])
    assert person_metrics(states, score, score >= 5, false_per_hour=2) == pytest.approx(
        {
            "auc": 9 / 12,
            "auc_with_asleep": 15 / 18,
            "balanced_accuracy": (2 / 3 + 1 / 2) / 2,
            "sensitivity": 2 / 3,
            "specificity": 1 / 2,
            "precision": 2 / 5,
            "false_warnings_per_hour": 2,
            "judged": 9 / 10,
        }
    )


def test_what_cannot_be_measured_is_unknown():
    metrics = person_metrics(np.array(["alert"] * 3), np.zeros(3), np.zeros(3, dtype=bool), 0)
    known = {key for key, value in metrics.items() if math.isfinite(value)}
    assert known == {"specificity", "false_warnings_per_hour", "judged"}


def test_the_interval_is_students_over_the_people_who_have_a_value():
    values = [0.6, 0.7, 0.65, 0.8]
    found = estimate("auc", [*values, math.nan])
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert (found.low, found.high, found.people) == pytest.approx((*expected, 4))
    assert estimate("auc", [0.5, 1.0]).high == 1
    assert math.isnan(estimate("auc", [0.7]).low)
