"""Fitting the model for heart rate alone, and its limits, to labelled drives.

Every person counts the same, however long their recordings are.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from seatbeat.data.beats import FloatArray
from seatbeat.data.errors import InputError
from seatbeat.state.labelled import LabelledDrive
from seatbeat.state.model import LogisticScorer, Model, Scorer
from seatbeat.state.policy import Evidence, policy_for
from seatbeat.state.window import MINUTE_FEATURES
from seatbeat_core.state.policy import FORGET_AFTER_S

MEMORY_S = 90.0  # three epochs of sleep scoring
# Overlapping windows are far from independent. Against a ridge penalty of 1, a person's windows of
# one class together count as this many observations.
OBSERVATIONS_PER_CLASS = 10.0
# The shares of the training people's alert windows that may reach each level.
CAUTION_SHARE = 0.2
WARNING_SHARE = 0.09
_HALVINGS = 12
_DECIMALS = 4


def fit_rate_model(drives: Sequence[LabelledDrive]) -> Model:
    """Ridge logistic regression of drowsy against alert, and then its limits."""
    from sklearn.linear_model import LogisticRegression

    # Deep sleep is not what a driver must be warned of, so it stands in only where nothing else is.
    sleepy = {drive.person: "drowsy" for drive in drives if "drowsy" in drive.labels}
    rows, groups = [], []
    for drive in drives:
        for window, label in zip(drive.windows, drive.labels, strict=True):
            if label in ("alert", sleepy.get(drive.person, "asleep")) and drive.can_score(window):
                z_scores = drive.baseline.z_scores(window.features, MINUTE_FEATURES)
                rows.append(list(z_scores.values()))
                groups.append((drive.person, label != "alert"))
    is_drowsy = np.array([drowsy for _, drowsy in groups], dtype=bool)
    if is_drowsy.all() or not is_drowsy.any():
        raise InputError("training needs both alert and drowsy windows that have a good signal")
    counts = Counter(groups)
    weights = [OBSERVATIONS_PER_CLASS / counts[group] for group in groups]
    scales = np.maximum(np.std(rows, axis=0), 1.0)  # never below the prior SD
    fitted = LogisticRegression().fit(np.array(rows) / scales, is_drowsy, sample_weight=weights)
    coefficients = (fitted.coef_[0] / scales).round(_DECIMALS).tolist()
    scorer = LogisticScorer(dict(zip(MINUTE_FEATURES, coefficients, strict=True)))
    return with_limits(scorer, drives, MEMORY_S)


def with_limits(scorer: Scorer, drives: Sequence[LabelledDrive], memory_s: float = 0.0) -> Model:
    """The lowest limits at which the policy keeps to its shares of the alert windows."""
    evidence = [_evidence(scorer, drive, memory_s) for drive in drives]
    is_alert = [
        np.isfinite(values) & np.array([label == "alert" for label in drive.labels], dtype=bool)
        for drive, values in zip(drives, evidence, strict=True)
    ]
    counts: Counter[str] = Counter()
    for drive, alert in zip(drives, is_alert, strict=True):
        counts[drive.person] += int(alert.sum())
    if not +counts:
        raise InputError("training needs alert windows that have a good signal")
    shares = [
        alert / max(counts[drive.person], 1) / len(+counts)
        for drive, alert in zip(drives, is_alert, strict=True)
    ]
    values, share = np.concatenate(evidence), np.concatenate(shares)
    order = np.argsort(np.where(share > 0, -values, np.inf))
    caution = float(values[order[np.searchsorted(np.cumsum(share[order]), CAUTION_SHARE)]])

    def warned_share(warning: float) -> float:
        total = 0.0
        for drive, scores, parts in zip(drives, evidence, shares, strict=True):
            policy = policy_for(caution, warning, memory_s, drive.step_s)
            known = np.isfinite(scores)
            total += parts[known] @ [
                policy.classify(one) == "warning" for one in scores[known].tolist()
            ]
        return total

    low, high = caution, float(values[order[0]]) + 10**-_DECIMALS
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if warned_share(middle) > WARNING_SHARE else (low, middle)
    return Model(scorer, round(caution, _DECIMALS), round(high, _DECIMALS), memory_s)


def _evidence(scorer: Scorer, drive: LabelledDrive, memory_s: float) -> FloatArray:
    values = np.full(len(drive.windows), np.nan)
    evidence, scored_s = Evidence(memory_s, drive.step_s), -np.inf
    for row, window in enumerate(drive.windows):
        score = scorer.score(window.features, drive.baseline) if drive.can_score(window) else np.nan
        if np.isfinite(score):
            if window.time_s - scored_s > FORGET_AFTER_S:
                evidence.value = 0.0
            values[row], scored_s = evidence.add(score), window.time_s
    return values
