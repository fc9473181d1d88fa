"""How well scores and warnings match labels: for each person, and then over people."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit
from scipy.stats import rankdata

from seatbeat.data.beats import FloatArray
from seatbeat.files.labels import ALERT, DROWSY, UNLABELLED, States
from seatbeat.hrv.series import BoolArray

METRICS = (
    "auc",
    "auc_with_asleep",
    "balanced_accuracy",
    "sensitivity",
    "specificity",
    "precision",
    "false_warnings_per_hour",
    "judged",
)
CONFIDENCE = 0.95


@dataclass(frozen=True)
class MeanOverPeople:
    """A mean over people with Student's interval. NaN where there are too few people."""

    mean: float
    low: float
    high: float
    people: int


def auc(alert: FloatArray, drowsy: FloatArray) -> FloatArray:
    """For each column, the chance that a drowsy row is above an alert one; a tie is half."""
    if not len(alert) or not len(drowsy):
        return np.full(alert.shape[1:], np.nan)
    ranks = rankdata(np.concatenate([drowsy, alert]), axis=0)[: len(drowsy)]
    return np.asarray((ranks.mean(axis=0) - (len(drowsy) + 1) / 2) / len(alert))


def person_metrics(
    states: States, score: FloatArray, warning: BoolArray, false_per_hour: float
) -> dict[str, float]:
    """From one person's windows in order. A window without a score counts only in `judged`."""
    labelled, scored = states != UNLABELLED, np.isfinite(score)
    alert = scored & (states == ALERT)
    drowsy = scored & labelled & ~alert
    sensitivity, specificity = _share(warning, drowsy), _share(~warning, alert)
    return {
        "auc": float(auc(score[alert], score[scored & (states == DROWSY)])),
        "auc_with_asleep": float(auc(score[alert], score[drowsy])),
        "balanced_accuracy": (sensitivity + specificity) / 2,
        "sensitivity": sensitivity,
        "specificity": specificity,
        "precision": _share(drowsy, warning & (alert | drowsy)),
        "false_warnings_per_hour": false_per_hour,
        "judged": _share(scored, labelled),
    }


def estimate(metric: str, values: Iterable[float]) -> MeanOverPeople:
    known = np.array([value for value in values if math.isfinite(value)])
    count = len(known)
    mean = float(known.mean()) if count else math.nan
    if count < 2:
        return MeanOverPeople(mean, math.nan, math.nan, count)
    half = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * known.std(ddof=1)) / math.sqrt(count)
    highest = math.inf if metric == "false_warnings_per_hour" else 1.0
    return MeanOverPeople(mean, max(mean - half, 0.0), min(mean + half, highest), count)


def _share(flags: BoolArray, among: BoolArray) -> float:
    return float(flags[among].mean()) if among.any() else math.nan
