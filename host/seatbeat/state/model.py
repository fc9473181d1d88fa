"""A model: something that scores a window, and the limits that turn its score into a level."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

from seatbeat.data.beats import FloatArray
from seatbeat.data.errors import InputError
from seatbeat.data.modality import Modality
from seatbeat.data.stored import number, read_stored, to_text, typed
from seatbeat.hrv.series import NnSeries
from seatbeat.state.baseline import Baseline, mspc_row
from seatbeat.state.mspc import Chart
from seatbeat.state.window import MINUTE_FEATURES, Features, FeatureSource
from seatbeat_core.state.policy import Policy
from seatbeat_core.state.score import INPUTS, RELEASE
from seatbeat_core.state.window import RATE

DEFAULT = "default"
G_MSPC = "g-mspc"
RHYTHM = "rhythm"
SCORERS = (RHYTHM, "logistic", G_MSPC, "wavelet-svm", "lf-hf-svm")
_DEFAULT_NAMES = (DEFAULT, RHYTHM, "logistic")  # the last is a released name for it
SHIPPED = Path(__file__).with_name("models")


class Scorer(FeatureSource, Protocol):
    @property
    def method(self) -> str: ...

    def score(self, features: Features, baseline: Baseline) -> float:
        """Higher is drowsier. NaN where it cannot tell."""

    def parameters(self) -> dict[str, Any]:
        """Plain JSON, from which `load_scorer` makes it again."""


@dataclass(frozen=True, eq=False)
class Model:
    scorer: "Scorer | RhythmScorer"
    caution: float
    warning: float
    memory_s: float = 0.0  # how long evidence takes to build up; 0 classifies each window alone
    about: dict[str, str] = field(default_factory=dict)  # its command, data and limits

    @property
    def reads_rhythm(self) -> bool:
        """Whether it is of the default's kind, which `seatbeat_core.state` measures and scores."""
        return self.scorer.method == RHYTHM

    @property
    def release(self) -> float:
        """The evidence under which a warning ends."""
        limit = RELEASE * self.warning if self.reads_rhythm else math.inf
        return Policy(self.caution, self.warning, 0, 0, limit).release

    def to_json(self) -> str:
        return to_text("model", self.content(), version=2 if self.reads_rhythm else 1)

    def content(self) -> dict[str, Any]:
        return {
            "method": self.scorer.method,
            "about": self.about,
            "caution": self.caution,
            "warning": self.warning,
            "memory_s": self.memory_s,
            "parameters": self.scorer.parameters(),
        }


@dataclass(frozen=True)
class RhythmScorer:
    """The default's weights, by input. Any that is left out is 0."""

    drowsiness: dict[str, float]
    onset: dict[str, float]
    method: str = RHYTHM

    def measure(self, series: NnSeries, start_s: float, end_s: FloatArray) -> dict[str, FloatArray]:
        return {}

    def parameters(self) -> dict[str, Any]:
        return {"drowsiness": self.drowsiness, "onset": self.onset}


@dataclass(frozen=True)
class LogisticScorer:
    """A weighted sum of the last minute's z-scores: for heart rate alone, and in version 1."""

    weights: dict[str, float]
    method: str = "logistic"

    def measure(self, series: NnSeries, start_s: float, end_s: FloatArray) -> dict[str, FloatArray]:
        return {}

    def score(self, features: Features, baseline: Baseline) -> float:
        z_scores = baseline.z_scores(features, MINUTE_FEATURES)
        score = sum(self.weights[key] * value for key, value in z_scores.items())
        # A startle or a movement also spreads the intervals, but with a faster heart.
        return score if z_scores[RATE] >= 0 else min(score, 0.0)

    def parameters(self) -> dict[str, Any]:
        return {"weights": self.weights}


def _weights(parameters: dict[str, Any], name: str, inputs: Iterable[str]) -> dict[str, float]:
    weights = typed(parameters[name], name, dict)
    if unknown := weights.keys() - set(inputs):
        raise ValueError(f"it has a weight for {min(unknown)!r}, which is not one of its inputs")
    return {key: number(weight, key) for key, weight in weights.items()}


class MspcScorer:
    """G-MSPC as published: any change is a warning. The tracker adds the smoothing."""

    method = G_MSPC

    def measure(self, series: NnSeries, start_s: float, end_s: FloatArray) -> dict[str, FloatArray]:
        return {}

    def score(self, features: Features, baseline: Baseline) -> float:
        return Chart(baseline.mspc).add(mspc_row(baseline.z_scores(features))).excess

    def parameters(self) -> dict[str, Any]:
        return {}


def load_scorer(method: str, parameters: dict[str, Any]) -> Scorer | RhythmScorer:
    if method == RHYTHM:
        drowsiness, onset = (_weights(parameters, name, INPUTS) for name in ("drowsiness", "onset"))
        return RhythmScorer(drowsiness, onset)
    if method == "logistic":
        weights = _weights(parameters, "weights", MINUTE_FEATURES)
        return LogisticScorer({key: weights[key] for key in MINUTE_FEATURES})
    if method == G_MSPC:
        return MspcScorer()
    from seatbeat.state import wavelet  # PyWavelets and scipy.interpolate are slow to import

    return wavelet.load_scorer(method, parameters)


def read_model(path: str | PathLike[str]) -> Model:
    """A file that `seatbeat train` or `Model.to_json` wrote."""
    return read_stored(Path(path), "model", _model)


@cache
def default_model() -> Model:
    return read_model(SHIPPED / f"{DEFAULT}.json")


def choose_model(choice: "Model | str | PathLike[str] | None") -> Model:
    """A model by its name or its file. A name wins over a file of that name: write ./NAME."""
    if isinstance(choice, Model):
        return choice
    if choice is None or choice in _DEFAULT_NAMES:
        return default_model()
    if choice == G_MSPC:
        return Model(MspcScorer(), caution=1.0, warning=1.0)
    if choice in SCORERS:
        shipped = SHIPPED / f"{choice}.json"
        if not shipped.exists():
            raise InputError(
                f"{choice} must first learn from labelled recordings: run `seatbeat train` with "
                f"--method {choice}, and give the file that it writes as the model"
            )
        return read_model(shipped)
    is_word = isinstance(choice, str) and re.fullmatch(r"[\w-]{0,64}", choice)
    if is_word and not Path(choice).is_file():
        names = ", ".join([DEFAULT, *(name for name in SCORERS if name not in _DEFAULT_NAMES)])
        raise InputError(f"the model {choice!r} is neither a file nor one of {names}")
    return read_model(choice)


def _model(document: dict[str, Any]) -> Model:
    method = typed(document["method"], "method", str)
    if method not in SCORERS:
        raise ValueError(f"its method {method!r} is not one of {', '.join(SCORERS)}")
    parameters = typed(document["parameters"], "parameters", dict)
    about = typed(document.get("about", {}), "about", dict)
    caution = number(document["caution"], "caution")
    return Model(
        load_scorer(method, parameters),
        caution,
        number(document["warning"], "warning", low=caution),
        number(document["memory_s"], "memory_s", 0, 3600),
        {key: typed(text, f"about.{key}", str) for key, text in about.items()},
    )


@cache
def rate_model() -> Model:
    """The default for heart rate alone. tools/watch_model.py writes it."""
    return read_model(SHIPPED / "heart-rate.json")


def needs_variation(model: Model) -> bool:
    scorer = model.scorer
    if not isinstance(scorer, LogisticScorer):
        return True
    return any(weight for key, weight in scorer.weights.items() if key != RATE)


def model_for(modality: Modality, model: Model | None, remedy: str | None) -> Model:
    """`model`, or the default for what `modality` measures.

    `remedy` ends the refusal of a model that needs more. With None, such a model is let through.
    """
    if modality.variability:
        return model or default_model()
    if model is None or model is default_model():
        return rate_model()
    if remedy and needs_variation(model):
        raise InputError(
            f"this model needs beat-to-beat variation, which heart-rate "
            f"readings do not hold. Use the default model, or {remedy}"
        )
    return model
