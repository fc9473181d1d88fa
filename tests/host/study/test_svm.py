import json

import numpy as np
import pytest
from sklearn.svm import SVC

from seatbeat.data.errors import InputError
from seatbeat.state.labelled import LabelledDrive
from seatbeat.state.wavelet import FEATURES, load_scorer
from seatbeat.state.window import Window
from seatbeat.study.methods import fit_svm
from seatbeat.study.rules import SvmRules

SLEEPY = np.arange(60) >= 30
PLANTED = FEATURES.index("d4_kurtosis")


def noise():
    return np.random.default_rng(0).normal(size=(len(SLEEPY), len(FEATURES)))


def fit(rows, **rules):
    windows = [Window(0, dict(zip(FEATURES, row, strict=True)), True, 300, 0) for row in rows]
    drive = LabelledDrive("p", None, windows, np.where(SLEEPY, "drowsy", "alert").tolist())
    return fit_svm("wavelet-svm", [drive], SvmRules(**rules))


@pytest.mark.parametrize("kernel", ["linear", "rbf"])
def test_the_stored_svm_decides_as_scikit_learn_does(kernel):
    rows = noise()
    rows[SLEEPY, PLANTED] -= 2
    svm, areas = fit(rows, kernel=kernel, features=3)
    assert svm.features[0] == "d4_kurtosis"
    assert areas["d4_kurtosis"] < 0.2  # a fall ranks as high as a rise
    chosen = rows[:, [FEATURES.index(name) for name in svm.features]]
    points = (chosen - chosen.mean(axis=0)) / chosen.std(axis=0)
    reference = SVC(kernel=kernel, C=svm.c, gamma=svm.gamma).fit(points, SLEEPY)
    stored = load_scorer(svm.method, json.loads(json.dumps(svm.parameters())))
    assert stored.decide(chosen) == pytest.approx(reference.decision_function(points))


def test_the_grid_takes_rbf_where_no_line_separates():
    rows = np.zeros_like(noise())
    rows[:, PLANTED] = np.where(SLEEPY, np.resize([3, -3, 3], 60), noise()[:, 0] / 3)
    assert fit(rows)[0].kernel == "rbf"


def test_windows_with_gaps_are_not_learnt_from():
    rows = noise()
    rows[32:] = np.nan
    with pytest.raises(InputError, match="30 alert and 2 drowsy"):
        fit(rows)
