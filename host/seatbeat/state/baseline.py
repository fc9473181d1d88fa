"""A driver's own alert windows, from one drive or several, and z-scores against them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import numpy as np

from seatbeat.data.beats import FloatArray, InputKind
from seatbeat.data.errors import InputError
from seatbeat.data.modality import Modality, modality_of
from seatbeat.data.stored import number, or_null, read_stored, to_text, typed
from seatbeat.hrv.series import MAX_INTERVAL_MS, MIN_INTERVAL_MS
from seatbeat.state.mspc import Mspc
from seatbeat.state.window import FEATURES, MINUTE_FEATURES, MSPC_FEATURES, Features
from seatbeat_core.state.baseline import LOG_OFFSETS, MIN_WINDOWS, RhythmBaseline, transformed
from seatbeat_core.state.window import RATE

# Two hours' worth. A longer drive is thinned evenly, so that it cannot outweigh the others.
MAX_WINDOWS_PER_DRIVE = 240
_NORMAL_P90 = 1.28  # SDs above the mean
OLD_BASELINE = (
    "This baseline lacks the rhythm's shape and breathing, so they are learnt from the drive's "
    "first ten minutes. A fresh one from `seatbeat calibrate` would be better."
)


@dataclass(frozen=True, eq=False)
class BaselineDrive:
    """One calibration's windows. A column for each of FEATURES, NaN where unknown."""

    windows: FloatArray
    signal_s: float
    name: str = ""
    kind: str = ""  # of the input: "intervals", "ppg", "seat"
    simulated: bool = False
    rhythm: dict[str, float] | None = None  # the default model's means; not in a version 1 file

    @classmethod
    def of(cls, rows: Sequence[Sequence[float]], signal_s: float) -> "BaselineDrive":
        table = np.array(rows)
        kept = np.linspace(0, len(rows) - 1, min(len(rows), MAX_WINDOWS_PER_DRIVE)).astype(int)
        is_whole = np.isfinite(table[:, list(FEATURES).index("mean_nn_ms")])
        if is_whole[kept].sum() < MIN_WINDOWS:  # G-MSPC needs them, and a patchy drive has few
            kept = np.union1d(kept, np.flatnonzero(is_whole))
        # Rounded as the file is, so that a stored baseline gives the levels that a fresh one does.
        return cls(table[kept].round(3), signal_s)

    def rhythm_means(self) -> dict[str, float]:
        """Without its own, those that follow from the last minute's meanNN and SDNN."""
        if self.rhythm is not None:
            return self.rhythm
        rows = [dict(zip(FEATURES, row, strict=True)) for row in self.windows.tolist()]
        for row in rows:
            row["recent_nn_ms"] = row[RATE]
            row["nn_p90_ms"] = row[RATE] + _NORMAL_P90 * row["sdnn_1min_ms"]
        columns = {key: np.array([transformed(row, key) for row in rows]) for key in LOG_OFFSETS}
        return {key: float(np.nanmean(c)) for key, c in columns.items() if np.isfinite(c).any()}

    def overlaps(self, other: "BaselineDrive") -> bool:
        """Different minutes of a living heart do not agree in every feature to three decimals."""
        if np.array_equal(self.windows, other.windows, equal_nan=True):
            return True
        ours, theirs = (
            {tuple(row) for row in drive.windows.tolist() if math.isfinite(sum(row))}
            for drive in (self, other)
        )
        return not ours.isdisjoint(theirs)

    @property
    def heart_rate_bpm(self) -> float:
        return 60_000 / float(np.nanmean(self.windows[:, list(FEATURES).index(RATE)]))


@dataclass(frozen=True, eq=False)
class Baseline:
    """What one driver's heart does while they are alert."""

    drives: tuple[BaselineDrive, ...]
    window_s: float

    @property
    def signal_s(self) -> float:
        return sum(drive.signal_s for drive in self.drives)

    @property
    def heart_rate_bpm(self) -> float:
        return 60_000 / self.typical(RATE)

    @cached_property
    def modality(self) -> Modality:
        return reduce(Modality.combined, (modality_of(drive.kind) for drive in self.drives))

    @property
    def is_estimate(self) -> bool:
        """Whether it comes from heart-rate readings, and so knows nothing of variation."""
        return self.modality.is_estimate

    @cached_property
    def rhythm(self) -> RhythmBaseline:
        """For the default model: each mean over the drives that have it, by their windows."""
        drives = [(drive.rhythm_means(), len(drive.windows)) for drive in self.drives]
        means = {}
        for key in LOG_OFFSETS:
            if known := [(own[key], count) for own, count in drives if key in own]:
                total = sum(count for _, count in known)
                means[key] = sum(mean * (count / total) for mean, count in known)
        return RhythmBaseline(means)

    @property
    def has_rhythm(self) -> bool:
        """Whether it holds all that the default model compares."""
        return any(drive.rhythm for drive in self.drives)

    def typical(self, key: str) -> float:
        """The geometric mean of one of the last minute's features, in ms."""
        return math.expm1(self._centre[key] * MINUTE_FEATURES[key].prior_sd)

    def z_scores(self, features: Features, keys: Iterable[str] = FEATURES) -> dict[str, float]:
        """Each feature minus its baseline mean, in prior SDs; 0 where either is unknown."""
        centre = self._centre
        changes = {key: FEATURES[key].scaled(features[key]) - centre[key] for key in keys}
        return {key: 0.0 if math.isnan(change) else change for key, change in changes.items()}

    departures = z_scores  # the released name

    def windows(self) -> Iterator[dict[str, float]]:
        for drive in self.drives:
            for row in drive.windows.tolist():
                yield dict(zip(FEATURES, row, strict=True))

    @cached_property
    def mspc(self) -> Mspc:
        filled = (window for window in self.windows() if math.isfinite(window["mean_nn_ms"]))
        rows = np.array([mspc_row(self.z_scores(window)) for window in filled])
        return Mspc.fit(rows, max(self.signal_s / self.window_s, 1))

    def extended(self, other: "Baseline") -> "Baseline":
        """This baseline with another's drives added."""
        if other.window_s != self.window_s:
            raise InputError(
                f"a baseline of {self.window_s:g} s windows cannot be extended with "
                f"windows of {other.window_s:g} s"
            )
        if other.modality != self.modality:
            raise InputError("one baseline cannot hold both beats and heart-rate readings")
        for new in other.drives:
            if any(new.overlaps(old) for old in self.drives):
                raise InputError(
                    f"{new.name}: the baseline already holds these minutes, or some of them"
                )
        return Baseline(self.drives + other.drives, self.window_s)

    def to_json(self) -> str:
        drives = [
            {
                "name": drive.name,
                "kind": drive.kind,
                "simulated": drive.simulated,
                **({"estimated": True} if modality_of(drive.kind).is_estimate else {}),
                "signal_s": drive.signal_s,
                **({"rhythm": drive.rhythm} if drive.rhythm else {}),
                "windows": {
                    key: list(map(or_null, column))
                    for key, column in zip(FEATURES, drive.windows.T.tolist(), strict=True)
                },
            }
            for drive in self.drives
        ]
        content = {"window_s": self.window_s, "drives": drives}
        return to_text("baseline", content, version=2 if self.has_rhythm else 1)

    @cached_property
    def _centre(self) -> dict[str, float]:
        centre = {}
        columns = np.vstack([drive.windows for drive in self.drives]).T
        for (key, feature), column in zip(FEATURES.items(), columns, strict=True):
            known = [feature.scaled(value) for value in column[np.isfinite(column)].tolist()]
            centre[key] = math.fsum(known) / len(known) if len(known) >= MIN_WINDOWS else math.nan
        return centre


def mspc_row(z_scores: Features) -> FloatArray:
    return np.array([z_scores[key] for key in MSPC_FEATURES])


def read_baseline(path: str | PathLike[str]) -> Baseline:
    """A file that `seatbeat calibrate` or `Baseline.to_json` wrote."""
    return read_stored(Path(path), "baseline", _baseline)


def _baseline(document: dict[str, Any]) -> Baseline:
    drives = typed(document["drives"], "drives", list)
    if not drives:
        raise ValueError("it holds no drive")
    return Baseline(
        tuple(_drive(typed(drive, "a drive", dict)) for drive in drives),
        number(document["window_s"], "window_s", 1, 86_400),
    )


def _drive(drive: dict[str, Any]) -> BaselineDrive:
    stored = typed(drive["windows"], "windows", dict)
    columns = {key: _column(key, typed(stored[key], key, list)) for key in FEATURES}
    if len({len(column) for column in columns.values()}) > 1:
        raise ValueError("the features of a drive differ in length")
    for key in (RATE, *modality_of(drive["kind"]).variability, "mean_nn_ms"):
        if np.isfinite(columns[key]).sum() < MIN_WINDOWS:
            raise ValueError(f"a drive has fewer than {MIN_WINDOWS} values of {key}")
    if drive["kind"] not in ("", *get_args(InputKind)):
        raise ValueError(f"kind must be one of {', '.join(get_args(InputKind))}")
    return BaselineDrive(
        np.column_stack(list(columns.values())),
        number(drive["signal_s"], "signal_s", 1),
        typed(drive["name"], "name", str),
        drive["kind"],
        typed(drive["simulated"], "simulated", bool),
        _rhythm(typed(drive["rhythm"], "rhythm", dict)) if "rhythm" in drive else None,
    )


def _rhythm(stored: dict[str, Any]) -> dict[str, float]:
    means = {key: number(stored[key], key, -20, 20) for key in LOG_OFFSETS if key in stored}
    number(stored[RATE], RATE, math.log(MIN_INTERVAL_MS), math.log(MAX_INTERVAL_MS))
    return means


def _column(key: str, values: list[object]) -> list[float]:
    bounds = (MIN_INTERVAL_MS, MAX_INTERVAL_MS) if key.startswith("mean_nn") else (-1e15, 1e15)
    if key in ("sdnn_1min_ms", "rmssd_1min_ms"):
        bounds = (0, 1e15)
    return [math.nan if value is None else number(value, key, *bounds) for value in values]
