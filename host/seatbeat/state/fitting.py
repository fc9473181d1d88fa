"""Fitting the default model's weights and limits to labelled drives.

Every person counts the same, however long their recordings are. A penalty drives the weights of
unhelpful inputs to 0, so inputs are chosen from the training drives too.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import nnls
from scipy.signal import lfilter
from scipy.special import expit

from seatbeat.data.beats import FloatArray
from seatbeat.data.errors import InputError
from seatbeat.hrv.series import BoolArray
from seatbeat.state.labelled import (
    AFTER_ONSET_S,
    LabelledDrive,
    begun,
    is_calm,
    since_onsets_s,
    warned,
)
from seatbeat.state.model import Model, RhythmScorer
from seatbeat.state.rate_fitting import fit_rate_model
from seatbeat_core.state.score import INPUTS, ONSET_GATE, PLAIN_SIGNS, RELEASE

MEMORY_S = 75.0  # between two and three epochs of sleep scoring

# Towards sleep every input rises but kurtosis, since the brief accelerations of waking life stop.
# Holding `drowsiness` to these signs keeps it from learning one study's oddities.
_SIGNS = np.array([-1.0 if key.startswith("nn_kurtosis") else 1.0 for key in INPUTS])
# One person's windows of one class together count as one observation, or less if they are few.
_ENOUGH_S = 600.0
_PAIRS = 200  # of a drowsy and an alert window of one person
_BETWEEN_PEOPLE = 0.05  # the weight of windows taken alone, beside those pairs
_DROWSINESS_PENALTY = (10.0, 0.5)  # ridge and lasso, on weights in SDs
_ONSET_PENALTY = (0.25, 0.05)
_AWAKE_WEIGHT = 2.0  # for onsets, of someone who stays awake: they are the nearest to a driver
_SHORT_RUN_S = 150.0  # briefer dozes than `evaluate` counts also show how sleep begins
_NEWTON_STEPS = 8

# What `drowsiness`, and then `onset`, may each add to the false warnings of the plain signs: so
# many an hour, and so much of the time. Without the second, one endless warning would pass for few.
AWAKE_BUDGETS = ((0.05, 0.03), (0.15, 0.03))  # in people who stay awake, if there are enough
SLEEPY_BUDGETS = ((0.5, 0.05), (0.5, 0.05))  # else in everyone's alert windows
_MIN_AWAKE_H = 3.0
CAUTION_SHARE = 0.15
_LIMITS_TRIED = 150
_DECIMALS = 4


@dataclass(frozen=True, eq=False)
class _Person:
    """The windows that can be scored, of all of one person's drives."""

    inputs: FloatArray
    means: FloatArray  # of the inputs, over the model's memory
    alert: BoolArray
    drowsy: BoolArray
    calm: BoolArray
    dozing_off: BoolArray
    stays_awake: bool
    step_s: float

    def weights(self, rows: BoolArray) -> FloatArray:
        return np.full(rows.sum(), 1 / max(rows.sum(), _ENOUGH_S / self.step_s))


def fit_model(drives: Sequence[LabelledDrive]) -> Model:
    if any(drive.baseline.is_estimate for drive in drives):
        return fit_rate_model(drives)
    # Deep sleep is not what a driver must be warned of, so it stands in only if nothing else is.
    sleepy = "drowsy" if any("drowsy" in drive.labels for drive in drives) else "asleep"
    names = dict.fromkeys(drive.person for drive in drives)
    people = [_person([one for one in drives if one.person == name], sleepy) for name in names]
    if not (any(one.calm.any() for one in people) and any(one.drowsy.any() for one in people)):
        raise InputError("training needs both alert and drowsy windows that have a good signal")
    return _with_limits(people, _fit_drowsiness(people), _fit_onset(people))


def _person(drives: Sequence[LabelledDrive], sleepy: str) -> _Person:
    parts = []
    for drive in drives:
        labels, step_s = np.array([label or "" for label in drive.labels]), drive.step_s
        dozing_off = np.zeros(len(labels), dtype=bool)
        for since_s in since_onsets_s(drive.labels, step_s, _SHORT_RUN_S):
            dozing_off |= (since_s > 0) & (since_s <= AFTER_ONSET_S)
        calm = is_calm(drive.labels, since_onsets_s(drive.labels, step_s))
        known, kept = np.isfinite(drive.inputs[:, 0]), math.exp(-step_s / MEMORY_S)
        means = lfilter([1 - kept], [1, -kept], drive.inputs[known], axis=0)
        flags = (labels == "alert", labels == sleepy, calm, dozing_off)
        parts.append((drive.inputs[known], means, *(column[known] for column in flags)))
    inputs, means, alert, drowsy, calm, dozing_off = map(np.concatenate, zip(*parts, strict=True))
    stays_awake = all({"drowsy", "asleep"}.isdisjoint(drive.labels) for drive in drives)
    return _Person(inputs, means, alert, drowsy, calm, dozing_off, stays_awake, drives[0].step_s)


# Rows of inputs that should score high, a column that is 1 for drowsy, -1 for alert and 0 for a
# difference between the two, and the weight of each row.
_Examples = tuple[FloatArray, FloatArray, FloatArray]


def _examples(person: _Person, rows: BoolArray, sign: float, weight: float) -> _Examples:
    return sign * person.inputs[rows], np.full(rows.sum(), sign), weight * person.weights(rows)


def _fit_drowsiness(people: Sequence[_Person]) -> FloatArray:
    """Mostly from pairs within a person, which is what the AUC measures."""
    random, examples = np.random.default_rng(0), []
    for one in people:
        examples.append(_examples(one, one.alert, -1, _BETWEEN_PEOPLE))
        examples.append(_examples(one, one.drowsy, 1, _BETWEEN_PEOPLE))
        if one.alert.any() and one.drowsy.any():
            drowsy, alert = (random.choice(one.inputs[x], _PAIRS) for x in (one.drowsy, one.alert))
            weight = min(one.weights(one.drowsy).sum(), one.weights(one.alert).sum()) / _PAIRS
            examples.append((drowsy - alert, np.zeros(_PAIRS), np.full(_PAIRS, weight)))
    return _fit_logistic(examples, np.diag(_SIGNS), *_DROWSINESS_PENALTY)


def _fit_onset(people: Sequence[_Person]) -> FloatArray:
    if not any(one.dozing_off.any() for one in people):
        return np.zeros(len(INPUTS))
    examples = [
        _examples(one, one.calm, -1, _AWAKE_WEIGHT if one.stays_awake else 1) for one in people
    ]
    examples += [_examples(one, one.dozing_off, 1, 1) for one in people]
    either_sign = np.hstack([np.eye(len(INPUTS)), -np.eye(len(INPUTS))])
    return _fit_logistic(examples, either_sign, *_ONSET_PENALTY)


def _fit_logistic(
    examples: Sequence[_Examples], directions: FloatArray, ridge: float, lasso: float
) -> FloatArray:
    """Weights that are a non-negative sum of the columns of `directions`.

    scikit-learn cannot hold weights to a sign, so each Newton step is a non-negative least squares.
    """
    inputs, signs, weights = map(np.concatenate, zip(*examples, strict=True))
    alone = signs != 0
    values = inputs[alone] * signs[alone, None]
    centred = values - np.average(values, axis=0, weights=weights[alone])
    spread = np.sqrt(np.average(centred**2, axis=0, weights=weights[alone]))
    directions = directions / np.where(spread > 1e-9, spread, np.inf)[:, None]
    rows = np.column_stack([inputs @ directions, signs, -signs])  # an intercept of either sign
    is_penalised = np.arange(rows.shape[1]) < directions.shape[1]
    ridges, fitted = np.where(is_penalised, ridge, 1e-3), np.zeros(rows.shape[1])
    for _ in range(_NEWTON_STEPS):
        wrong = expit(-rows @ fitted)
        gradient = rows.T @ (weights * wrong) - ridges * fitted - lasso * is_penalised
        hessian = (rows.T * (weights * wrong * (1 - wrong))) @ rows + np.diag(ridges)
        root = np.linalg.cholesky(hessian)
        fitted = nnls(root.T, np.linalg.solve(root, hessian @ fitted + gradient))[0]
    return np.asarray(directions @ fitted[is_penalised])


def _with_limits(people: Sequence[_Person], drowsiness: FloatArray, onset: FloatArray) -> Model:
    awake = [one for one in people if one.stays_awake]
    has_awake = sum(one.calm.sum() * one.step_s for one in awake) >= 3600 * _MIN_AWAKE_H
    people, budgets = (awake, AWAKE_BUDGETS) if has_awake else (people, SLEEPY_BUDGETS)
    inputs, means, calm = (
        np.concatenate([getattr(one, name) for one in people])
        for name in ("inputs", "means", "calm")
    )
    hours = calm.sum() * people[0].step_s / 3600

    def cost(evidence: FloatArray) -> tuple[float, float]:
        warning = warned(evidence, 1, RELEASE)
        return begun(warning)[calm].sum() / hours, warning[calm].mean()

    # The evidence is in units of the warning limit.
    evidence = np.min([inputs[:, index] / limit for index, limit in PLAIN_SIGNS], axis=0)
    sustained = means @ drowsiness
    warning = round(_lowest_limit(sustained, evidence, cost, budgets[0]), _DECIMALS)
    evidence = np.maximum(evidence, sustained / warning)
    dozing_off = (means @ onset) * (sustained > ONSET_GATE * warning)
    onset_limit = _lowest_limit(dozing_off, evidence, cost, budgets[1])
    evidence = np.maximum(evidence, dozing_off / onset_limit)
    caution = np.clip(np.quantile(evidence[calm], 1 - CAUTION_SHARE), RELEASE / 2, RELEASE)
    scorer = RhythmScorer(_named(drowsiness), _named(onset * warning / onset_limit))
    return Model(scorer, round(float(caution) * warning, _DECIMALS), warning, MEMORY_S)


def _lowest_limit(
    sums: FloatArray,
    evidence: FloatArray,
    cost: Callable[[FloatArray], tuple[float, float]],
    budget: tuple[float, float],
) -> float:
    """From the top down, since a very low limit also begins few warnings: it never ends them."""
    allowed = np.add(cost(evidence), budget)
    top = max(float(sums.max()) / RELEASE, 0.1)  # any limit will do for sums that are all 0
    limits = np.linspace(top, 0, _LIMITS_TRIED, endpoint=False).tolist()
    for limit, lower in pairwise(limits):
        if np.any(cost(np.maximum(evidence, sums / lower)) > allowed):
            return float(limit)
    return float(limits[-1])


def _named(weights: FloatArray) -> dict[str, float]:
    named = zip(INPUTS, weights.round(_DECIMALS).tolist(), strict=True)
    return {key: weight for key, weight in sorted(named) if weight}
