"""Warnings as a driver would count them: those that begin, and the sleep onsets that get one.

Events are rare, so these figures are pooled over drives and not averaged over people.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seatbeat.data.beats import FloatArray
from seatbeat.files.labels import UNLABELLED, States
from seatbeat.hrv.series import BoolArray
from seatbeat.state.labelled import (
    AFTER_ONSET_S,
    BEFORE_ONSET_S,
    begun,
    is_calm,
    is_near,
    since_onsets_s,
    warned,
)
from seatbeat.state.tracker import DriverState
from seatbeat_core.state.window import LAST_MINUTE_S, STEP_S

# The curve tries the limits that these shares of the calm windows pass, and the model's own.
_CURVE_SHARES = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3)


class Scored(NamedTuple):
    """For each window of a drive."""

    score: FloatArray  # NaN if it has none
    warning: BoolArray
    margin: FloatArray  # the evidence less the warning limit
    release: FloatArray  # the margin under which a warning ends

    @classmethod
    def of(cls, state: DriverState) -> "Scored":
        model, warning = state.detector, np.array(state.level, dtype=str) == "warning"
        release = np.full(len(warning), model.release - model.warning)
        return cls(state.drowsiness, warning, state.evidence - model.warning, release)

    @classmethod
    def none(cls, count: int) -> "Scored":
        unknown = np.full(count, np.nan)
        return cls(unknown, np.zeros(count, dtype=bool), unknown.copy(), unknown.copy())


@dataclass(frozen=True)
class Warnings:
    begun: int  # in labelled windows
    false: int  # of those, the ones in calm windows: alert, and not near an onset
    calm_h: float
    calm_warned: float  # the share of calm windows that show a warning
    onsets: int
    leads_s: tuple[float, ...]  # for each onset that was caught; negative if the warning came after

    @property
    def false_per_hour(self) -> float:
        return self.false / self.calm_h if self.calm_h else math.nan

    @property
    def caught(self) -> float:
        return len(self.leads_s) / self.onsets if self.onsets else math.nan

    @property
    def caught_by_chance(self) -> float:
        """By warnings at the rate of the false ones, at random times."""
        near_h = (BEFORE_ONSET_S + AFTER_ONSET_S) / 3600
        return 1 - math.exp(-self.false_per_hour * near_h) if self.onsets else math.nan

    @property
    def median_lead_s(self) -> float:
        return float(np.median(self.leads_s)) if self.leads_s else math.nan


class Events:
    """One drive's onsets and calm windows, beside a method's warnings."""

    def __init__(self, states: States, calibrated: int, scored: Scored) -> None:
        """The first `calibrated` windows made the baseline: they are alert, but do not count."""
        labels = ["alert"] * calibrated + states[calibrated:].tolist()
        # An onset needs some time after the calibration in which a warning could begin.
        onsets = [
            since_s
            for since_s in since_onsets_s(labels, STEP_S)
            if not calibrated or since_s[calibrated - 1] <= -LAST_MINUTE_S
        ]
        is_scored = np.isfinite(scored.score)
        is_scored[:calibrated] = False
        # Windows without a score are skipped, so a warning that resumes is the same one.
        self._scored = Scored(*(column[is_scored] for column in scored))  # type: ignore[arg-type]
        self._since_onsets_s = [since_s[is_scored] for since_s in onsets]
        self._labelled = states[is_scored] != UNLABELLED
        self._calm = is_calm(labels, onsets)[is_scored]

    @property
    def calm_margins(self) -> FloatArray:
        return self._scored.margin[self._calm]

    def count(self, shift: float = 0.0) -> Warnings:
        """With the warning limit raised by `shift`."""
        _, warning, margin, release = self._scored
        if shift:
            warning = warned(margin, shift, shift + release)
        begins, calm = begun(warning), self._calm
        caught_s = (since_s[begins & is_near(since_s)] for since_s in self._since_onsets_s)
        return Warnings(
            int(begins[self._labelled].sum()),
            int(begins[calm].sum()),
            float(calm.sum()) * STEP_S / 3600,
            float(warning[calm].mean()) if calm.any() else math.nan,
            len(self._since_onsets_s),
            tuple(-float(since_s[0]) for since_s in caught_s if len(since_s)),
        )


def pooled(drives: Sequence[Events], shift: float = 0.0) -> Warnings:
    counts = [drive.count(shift) for drive in drives]
    calm_h = sum(one.calm_h for one in counts)
    warned_h = sum(one.calm_warned * one.calm_h for one in counts if one.calm_h)
    return Warnings(
        sum(one.begun for one in counts),
        sum(one.false for one in counts),
        calm_h,
        warned_h / calm_h if calm_h else math.nan,
        sum(one.onsets for one in counts),
        tuple(lead_s for one in counts for lead_s in one.leads_s),
    )


def curve(drives: Sequence[Events]) -> dict[float, Warnings]:
    """Onsets caught against false warnings, by shift of the warning limit, highest first."""
    margins = np.concatenate([drive.calm_margins for drive in drives])
    margins = margins[np.isfinite(margins)]
    shifts = (
        np.quantile(margins, 1 - np.array(_CURVE_SHARES)).round(3).tolist() if len(margins) else []
    )
    return {shift: pooled(drives, shift) for shift in sorted({0.0, *shifts}, reverse=True)}
