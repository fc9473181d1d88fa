"""The methods that can be trained and compared, behind one interface, and the SVM's training."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version

import numpy as np
from sklearn import config_context
from sklearn.compose import ColumnTransformer
from sklearn.model_selection import GridSearchCV, PredefinedSplit
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from seatbeat.data.beats import FloatArray
from seatbeat.data.display import printable
from seatbeat.data.errors import InputError
from seatbeat.files.labels import ALERT, STATES
from seatbeat.hrv.series import BoolArray, IndexArray
from seatbeat.state.fitting import fit_model
from seatbeat.state.labelled import LabelledDrive
from seatbeat.state.model import Model, choose_model
from seatbeat.state.wavelet import LF_HF, WAVELET_FEATURES, Svm, untrained
from seatbeat.study.cohort import Cohort, require_classes
from seatbeat.study.metrics import auc
from seatbeat.study.rules import METHODS, Kernel, SvmRules
from seatbeat_core.state.window import STEP_S

_RANKS_SHOWN = 5
_USABLE_AUC = 0.7  # or below 0.3: Li and Chung 2013

GRID = (0.1, 1.0, 10.0)  # for C and for gamma
INNER_FOLDS = 3
# Per class. The time to fit grows with the square of the count, and neighbours overlap anyway.
MAX_SEARCHED = 120
MAX_FITTED = 500


@dataclass(frozen=True, eq=False)
class Method:
    name: str
    start: Model | None  # says which features to measure; without `fit`, it is the model
    fit: Callable[[Sequence[LabelledDrive]], Model] | None = None
    is_stored: bool = False


def method_named(name: str, rules: SvmRules) -> Method:
    if name not in METHODS:
        raise InputError(f"--method must be {', '.join(METHODS)} or all, not {name!r}")
    if name == "default":
        return Method(name, None, fit_model)
    if name == "g-mspc":
        return Method(name, choose_model(name))

    def fit(drives: Sequence[LabelledDrive]) -> Model:
        svm, aucs = fit_svm(name, drives, rules)
        shown = list(aucs.items())[: max(_RANKS_SHOWN, rules.features)]
        usable = sum(abs(auc - 0.5) > _USABLE_AUC - 0.5 for auc in aucs.values())
        gamma = f", gamma {svm.gamma:g}" if svm.kernel == "rbf" else ""
        about = {
            "svm": f"{svm.kernel} kernel, C {svm.c:g}{gamma}, on {', '.join(svm.features)} "
            f"of {rules.window_min} min windows",
            "ranking": ", ".join(f"{feature} {auc:.2f}" for feature, auc in shown)
            + f" (AUCs; {usable} of {len(aucs)} are above 0.7 or below 0.3)",
        }
        return Model(svm, caution=0.0, warning=0.0, about=about)

    return Method(name, Model(untrained(rules.window_s), caution=0.0, warning=0.0), fit)


def stored_method(name_or_path: str) -> Method:
    """A finished model, scored as it is."""
    return Method(f"model {printable(name_or_path)}", choose_model(name_or_path), is_stored=True)


def train(cohort: Cohort, method: Method, command: str) -> Model:
    """A model from everyone in the cohort, with a note on where it came from."""
    if method.fit is None:
        raise InputError(f"{method.name} learns nothing from labels, so it cannot be trained")
    require_classes(cohort, is_trained=True)
    model = method.fit([d.labelled(d.windows(method.start), d.states) for d in cohort.drives])
    states = np.concatenate([drive.states for drive in cohort.drives])
    minutes = ", ".join(f"{np.sum(states == s) * STEP_S / 60:.0f} min {s}" for s in STATES)
    about = {
        "command": command,
        "made_by": f"seatbeat {version('seatbeat')}",
        "data": f"{len(cohort.drives)} recording(s) of {len(cohort.people)} person(s): {minutes}, "
        f"after {cohort.calibration_s / 60:g} alert min of calibration each",
        "limits": "Training says nothing of how well it works: run seatbeat evaluate. "
        "Not a medical or certified safety device.",
    }
    return replace(model, about=about | model.about)


def fit_svm(
    method: str, drives: Sequence[LabelledDrive], rules: SvmRules
) -> tuple[Svm, dict[str, float]]:
    """The SVM of Li and Chung, and the AUC of every candidate feature, best first.

    Ranking, scaling and the grid search see the training windows only. The paper's classes were
    equal and its sets held 20 windows; here classes are weighted, and large sets are thinned.
    """
    names = WAVELET_FEATURES if method == "wavelet-svm" else (LF_HF,)
    rows, drowsy, person = _table(drives, names)
    if min(drowsy.sum(), (~drowsy).sum()) < INNER_FOLDS:
        raise InputError(
            f"{method} needs {INNER_FOLDS} windows without a gap in each class, and has "
            f"{(~drowsy).sum()} alert and {drowsy.sum()} drowsy or asleep"
        )
    aucs = _aucs(rows, drowsy, person)
    ranked = np.argsort(-np.abs(aucs - 0.5), kind="stable")
    chosen = ranked[: rules.features]
    select = ColumnTransformer([("best", "passthrough", chosen)])
    features = Pipeline([("select", select), ("scale", StandardScaler())])
    with config_context(assume_finite=True, skip_parameter_validation=True):
        points = features.fit_transform(rows)
        some = _thinned(drowsy, MAX_SEARCHED)
        machine = _best_machine(points[some], drowsy[some], person[some], rules.kernel)
        some = _thinned(drowsy, MAX_FITTED)
        machine.fit(points[some], drowsy[some])
    vectors, weights = machine.support_vectors_, machine.dual_coef_[0]
    if machine.kernel == "linear":
        vectors, weights = machine.coef_, np.ones(1)
    svm = Svm(
        method=method,
        window_s=rules.window_s,
        features=tuple(names[column] for column in chosen),
        centre=features["scale"].mean_,
        scale=features["scale"].scale_,
        kernel=machine.kernel,
        c=machine.C,
        gamma=machine.gamma,
        vectors=vectors,
        weights=weights,
        bias=float(machine.intercept_[0]),
    )
    return svm, {names[column]: float(aucs[column]) for column in ranked}


def _table(
    drives: Sequence[LabelledDrive], names: Sequence[str]
) -> tuple[FloatArray, BoolArray, IndexArray]:
    people = list(dict.fromkeys(drive.person for drive in drives))
    table = np.array(
        [
            [label != ALERT, people.index(drive.person), *map(window.features.__getitem__, names)]
            for drive in drives
            for window, label in zip(drive.windows, drive.labels, strict=True)
            if label
        ]
    ).reshape(-1, 2 + len(names))
    table = table[np.isfinite(table).all(axis=1)]
    return table[:, 2:], table[:, 0] > 0, table[:, 1].astype(np.intp)


def _aucs(rows: FloatArray, drowsy: BoolArray, person: IndexArray) -> FloatArray:
    """Within each person and then averaged, as in the paper."""
    groups = [own for own in (person == p for p in np.unique(person)) if np.ptp(drowsy[own] * 1)]
    aucs = [auc(rows[own & ~drowsy], rows[own & drowsy]) for own in groups or [person >= 0]]
    return np.asarray(np.mean(aucs, axis=0))


def _thinned(drowsy: BoolArray, max_count: int) -> IndexArray:
    classes = (np.flatnonzero(drowsy), np.flatnonzero(~drowsy))
    kept = [c[np.linspace(0, len(c) - 1, min(len(c), max_count)).astype(int)] for c in classes]
    return np.sort(np.concatenate(kept))


def _inner_folds(drowsy: BoolArray, person: IndexArray) -> IndexArray:
    """By person if every fold then leaves both classes to learn from; else by time."""
    folds = person % INNER_FOLDS
    if all(np.ptp(folds[drowsy == side]) for side in (False, True)):
        return folds
    for side in (False, True):
        count = np.sum(drowsy == side)
        folds[drowsy == side] = np.arange(count) * INNER_FOLDS // count
    return folds


def _best_machine(points: FloatArray, drowsy: BoolArray, person: IndexArray, kernel: Kernel) -> SVC:
    """Unfitted, with the settings that have the best balanced accuracy in the inner folds."""
    # The simplest comes first, and wins a tie.
    linear = [{"kernel": ["linear"], "C": GRID}]
    rbf = [{"kernel": ["rbf"], "gamma": [gamma], "C": GRID} for gamma in GRID]
    grid = {"linear": linear, "rbf": rbf, "both": linear + rbf}[kernel]
    counts = np.bincount(drowsy)

    def pooled_accuracy(fitted: SVC, held: FloatArray, truth: BoolArray) -> int:
        """Sums over folds to a multiple of balanced accuracy, even if a fold has one class."""
        is_right = (fitted.decision_function(held) > 0) == truth
        return int(np.where(truth, *counts)[is_right].sum())

    machine = SVC(class_weight="balanced", gamma=1)
    folds = PredefinedSplit(_inner_folds(drowsy, person))
    search = GridSearchCV(
        machine, grid, scoring=pooled_accuracy, cv=folds, refit=False, error_score="raise"
    )
    return machine.set_params(**search.fit(points, drowsy).best_params_)
