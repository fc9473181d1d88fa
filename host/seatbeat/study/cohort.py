"""Labelled recordings: read, checked for copies, calibrated by person and cut into windows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seatbeat.api import read
from seatbeat.data.beats import Beats, FloatArray
from seatbeat.data.display import printable
from seatbeat.data.errors import InputError
from seatbeat.data.options import LabelRules
from seatbeat.files.labels import ALERT, UNLABELLED, Labels, States, holds_ratings, read_labels
from seatbeat.hrv.windows import window_ends
from seatbeat.state.baseline import Baseline
from seatbeat.state.calibration import baseline_from, first_seconds
from seatbeat.state.labelled import LabelledDrive
from seatbeat.state.measure import measure_windows
from seatbeat.state.model import Model
from seatbeat.state.window import Window
from seatbeat.study.entries import Entry, assign_people
from seatbeat_core.state.baseline import MIN_BASELINE_S
from seatbeat_core.state.window import STEP_S

# Labels from 0 s lose a moment to the first beat; ten labelled minutes should still be ten.
_CALIBRATION_SLACK_S = 5.0

# About a minute. No two hearts agree to the millisecond for so long, unless they hardly vary.
_SHARED_BEATS = 64
_MIN_DISTINCT_VALUES = 8


@dataclass(frozen=True, eq=False)
class Labelled:
    name: str
    person: str
    beats: Beats
    labels: Labels


@dataclass(frozen=True, eq=False)
class WindowedDrive:
    """A recording as training and scoring see it."""

    recording: Labelled
    baseline: Baseline
    calibrated_s: float | None  # when calibration ended; None if it was in another recording
    time_s: FloatArray  # each window's end
    states: States  # of the middle of each window's last step; none until calibration has ended

    @property
    def person(self) -> str:
        return self.recording.person

    @property
    def calibrated(self) -> int:
        """How many windows had ended by the end of calibration."""
        if self.calibrated_s is None:
            return 0
        return int(np.sum(self.time_s - STEP_S / 2 < self.calibrated_s))

    def windows(self, model: Model | None) -> list[Window]:
        return measure_windows(self.recording.beats, self.time_s, model=model)

    def labelled(self, windows: Sequence[Window], states: States) -> LabelledDrive:
        return LabelledDrive(self.person, self.baseline, windows, states.tolist())


@dataclass(frozen=True, eq=False)
class Cohort:
    drives: tuple[WindowedDrive, ...]
    grouping: str  # how recordings were assigned to people, in words
    calibration_s: float
    notes: tuple[str, ...]

    @property
    def people(self) -> list[str]:
        return list(dict.fromkeys(drive.person for drive in self.drives))


def read_cohort(
    entries: Sequence[Entry],
    paths: Sequence[Path],
    people: str | None,
    rules: LabelRules,
    calibration_s: float,
    reader: Callable[[Path], Beats] = read,
) -> Cohort:
    """Read the `entries` that were found under `paths`."""
    unlabelled = [entry for entry in entries if not (entry.labels or holds_ratings(entry.path))]
    entries = [entry for entry in entries if entry not in unlabelled]
    for entry in unlabelled:
        if entry.path in paths:
            wanted = printable(entry.stem.split(".")[0])
            raise InputError(f"{printable(entry.path)}: there is no {wanted}.labels.csv beside it")
    if not entries:
        raise InputError(
            f"{printable(paths[0])}: no labelled recordings. Each REC.csv needs its REC.labels.csv"
        )
    persons, grouping = assign_people(entries, paths, people)
    recordings = []
    for entry, person in zip(entries, persons, strict=True):
        beats = reader(entry.path)
        labels = read_labels(entry.labels or entry.path, beats, rules)
        recordings.append(Labelled(printable(entry.name), printable(person), beats, labels))
    names = ", ".join(printable(entry.path.name) for entry in unlabelled)
    notes = [f"Left out, with no labels beside them: {names}."] if names else []
    return make_cohort(recordings, calibration_s, grouping, notes)


def make_cohort(
    recordings: Sequence[Labelled], calibration_s: float, grouping: str, notes: Sequence[str] = ()
) -> Cohort:
    if not MIN_BASELINE_S <= calibration_s <= 86_400:
        raise InputError(
            f"--calibration must be {MIN_BASELINE_S / 60:g} to 1440 min, not {calibration_s / 60:g}"
        )
    refuse_copies([recording.beats for recording in recordings])
    _refuse_mixed_kinds(recordings)
    drives, failures = [], {}
    for person in dict.fromkeys(recording.person for recording in recordings):
        own = [recording for recording in recordings if recording.person == person]
        try:
            source, baseline, end_s = _calibrate(own, calibration_s)
        except InputError as error:
            failures[person] = str(error).rstrip(".")
            continue
        drives += [_drive(one, baseline, end_s if one is source else None) for one in own]
    if not drives:
        raise InputError(f"Nobody can be calibrated. {next(iter(failures.values()))}")
    left_out = (
        f"Left out {person}, who cannot be calibrated. {why}." for person, why in failures.items()
    )
    overlaps = overlap_notes([recording.beats for recording in recordings])
    return Cohort(tuple(drives), grouping, calibration_s, (*notes, *overlaps, *left_out))


def _calibrate(own: Sequence[Labelled], calibration_s: float) -> tuple[Labelled, Baseline, float]:
    """One baseline a person. If drives with alert labels had their own, that would leak labels."""
    failure = None
    for recording in own:
        if _alert_s(recording) >= calibration_s - _CALIBRATION_SLACK_S:
            spans = first_seconds(recording.labels.spans_of(ALERT), calibration_s)
            try:
                baseline = baseline_from(recording.beats, spans, baseline_s=calibration_s)
            except InputError as error:
                failure = failure or error
            else:
                return recording, baseline, spans[-1][1]
    longest = max(own, key=_alert_s)
    raise failure or InputError(
        f"{longest.labels.name}: {_alert_s(longest) / 60:.1f} min are labelled alert, and "
        f"calibration takes {calibration_s / 60:g} min of one recording (see --calibration)"
    )


def _alert_s(recording: Labelled) -> float:
    return sum(end_s - start_s for start_s, end_s in recording.labels.spans_of(ALERT))


def _drive(recording: Labelled, baseline: Baseline, calibrated_s: float | None) -> WindowedDrive:
    time_s = window_ends(recording.beats.start_s, recording.beats.end_s, STEP_S)
    middle_s = time_s - STEP_S / 2
    states = recording.labels.at(middle_s)
    if calibrated_s is not None:
        states[middle_s < calibrated_s] = UNLABELLED
    return WindowedDrive(recording, baseline, calibrated_s, time_s, states)


def _refuse_mixed_kinds(recordings: Sequence[Labelled]) -> None:
    names = {one.beats.source.modality: one.beats.source.name for one in recordings}
    if len(names) > 1:
        holdings = " and ".join(f"{name} holds {kind.contents}" for kind, name in names.items())
        raise InputError(
            f"{holdings}. One model cannot serve both: name the recordings of one kind"
        )


def require_classes(cohort: Cohort, is_trained: bool) -> None:
    """A finished model can be tested on alert drivers alone, for its false warnings."""
    found = set(np.concatenate([drive.states for drive in cohort.drives]).tolist()) - {UNLABELLED}
    if ALERT not in found:
        raise InputError(
            f"No alert labels are left after the {cohort.calibration_s / 60:g} min of calibration, "
            f"so there is only one class. Label more alert time, or shorten --calibration"
        )
    if found == {ALERT} and is_trained:
        raise InputError(
            "Nothing after the calibration is labelled drowsy or asleep, so there is only one "
            "class. That can test a finished model for false warnings: evaluate --model default"
        )


def refuse_copies(recordings: Sequence[Beats]) -> None:
    seen: dict[bytes, Beats] = {}
    for beats in recordings:
        key = beats.interval_ms.round().tobytes()
        if key in seen and np.isfinite(beats.interval_ms).any():
            raise InputError(
                f"{beats.source.name}: these are the same beats as in "
                f"{seen[key].source.name}; a model would be tested on what it learnt from"
            )
        seen[key] = beats


def overlap_notes(recordings: Sequence[Beats]) -> list[str]:
    """Where two cuts of one recording overlap, the start of one lies in the other."""
    known = [b.interval_ms[np.isfinite(b.interval_ms)].round().astype(np.int64) for b in recordings]
    wholes = [interval_ms.tobytes() for interval_ms in known]
    pairs = set()
    for one, interval_ms in enumerate(known):
        start = interval_ms[:_SHARED_BEATS]
        if len(start) == _SHARED_BEATS and len(np.unique(start)) >= _MIN_DISTINCT_VALUES:
            sought = start.tobytes()
            holders = (other for other, whole in enumerate(wholes) if sought in whole)
            pairs |= {(min(one, other), max(one, other)) for other in holders if other != one}
    return [
        f"{recordings[one].source.name} and {recordings[other].source.name} share a stretch of "
        "beats. A model may be tested on what it learnt from, which flatters it."
        for one, other in sorted(pairs)
    ]
