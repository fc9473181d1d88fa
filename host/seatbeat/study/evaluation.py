"""Cross-validation and its two controls. Levels come from the tracker that `analyze` uses."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from seatbeat.data.errors import InputError
from seatbeat.files.labels import ALERT, UNLABELLED, States
from seatbeat.hrv.series import BoolArray
from seatbeat.state.labelled import LabelledDrive
from seatbeat.state.model import Model
from seatbeat.state.tracker import StateTracker, track
from seatbeat.study.cohort import Cohort, WindowedDrive, require_classes
from seatbeat.study.methods import Method
from seatbeat.study.metrics import METRICS, MeanOverPeople, estimate, person_metrics
from seatbeat.study.rules import Split
from seatbeat.study.warnings import Events, Scored, pooled
from seatbeat_core.state.window import WINDOW_S

ELAPSED_TIME = "elapsed time"
SHUFFLED_LABELS = "shuffled labels"
# The clock warns after this share of the alert training windows has passed.
_CLOCK_SPECIFICITY = 0.9

ByPerson = dict[str, dict[str, float]]

BLOCKS = 5
# No beat is in both a training window and a tested one.
BLOCK_GAP_S = WINDOW_S
# The paper has 20 windows a person. With more, every twentieth is left out in the same fold:
# each still has all its neighbours in training, and the work stays bounded.
WINDOW_FOLDS = 20


@dataclass(frozen=True, eq=False)
class Fold:
    """Masks over the windows of drives, under each drive's position in the cohort."""

    train: dict[int, BoolArray]
    test: dict[int, BoolArray]


@dataclass(frozen=True, eq=False)
class Result:
    name: str
    people: ByPerson
    events: Sequence[Events]  # of each drive; of each round's drives, for shuffled labels
    shuffled: "Result | None" = None
    is_stored: bool = False  # a finished model, which may have been trained on these people

    def over_people(self, metric: str) -> MeanOverPeople:
        return estimate(metric, (metrics[metric] for metrics in self.people.values()))


@dataclass(frozen=True, eq=False)
class Evaluation:
    cohort: Cohort
    split: Split
    folds: int
    shuffles: int
    methods: tuple[Result, ...]
    elapsed_time: Result
    notes: tuple[str, ...]


def evaluate(
    cohort: Cohort,
    methods: Sequence[Method],
    split: Split,
    shuffles: int,
    on_progress: Callable[[float], None] = lambda share: None,
    person_folds: int | None = None,
) -> Evaluation:
    """Each method on the true labels, and again from the start on `shuffles` shuffled ones."""
    require_classes(cohort, is_trained=any(method.fit for method in methods))
    if person_folds and split != "person":
        raise InputError("--folds parts people, so it goes with --split person")
    if split == "person" and len(cohort.people) < 2 and any(method.fit for method in methods):
        raise InputError(
            f"Leaving one person out takes two, and there is only {cohort.people[0]} (people were "
            f"told apart {cohort.grouping}). For one person use --split blocks, or --model default"
            + "".join(f". {note.rstrip('.')}" for note in cohort.notes)
        )
    drives, folds = cohort.drives, list(make_folds(cohort.drives, split, person_folds))
    truth = [drive.states for drive in drives]
    labellings = [truth, *shuffled_states(drives, shuffles)]
    results, notes = [], []
    for done, method in enumerate(methods):
        measured = [drive.labelled(drive.windows(method.start), drive.states) for drive in drives]
        rounds: list[Result] = []
        for states in labellings:
            if method.fit or not rounds:
                scored, failures = cross_validate(measured, states, folds, method)
            if failures and not rounds:
                if len(failures) == len(folds):
                    raise InputError(f"{method.name} cannot be trained in any fold: {failures[0]}")
                notes.append(
                    f"{method.name} could not be trained in {len(failures)} of {len(folds)} folds, "
                    f"whose windows are not scored: {failures[0]}."
                )
            rounds.append(_result(method.name, drives, states, scored))
            on_progress((done + len(rounds) / len(labellings)) / len(methods))
        control = _averaged(rounds[1:]) if shuffles else None
        results.append(replace(rounds[0], shuffled=control, is_stored=method.is_stored))
    clock = _result(ELAPSED_TIME, drives, truth, elapsed_time(drives, folds))
    return Evaluation(cohort, split, len(folds), shuffles, tuple(results), clock, tuple(notes))


def with_baseline(drive: LabelledDrive, model: Model | None) -> Scored:
    return Scored.of(track(drive.windows, StateTracker(drive.baseline, model)))


def cross_validate(
    drives: Sequence[LabelledDrive],
    states: Sequence[States],
    folds: Sequence[Fold],
    method: Method,
    score: Callable[[LabelledDrive, Model | None], Scored] = with_baseline,
) -> tuple[list[Scored], list[str]]:
    """Every tested window scored by a model that never saw its label; and why folds failed."""
    if method.fit is None:
        return [score(drive, method.start) for drive in drives], []
    scored, failures = [Scored.none(len(drive.windows)) for drive in drives], []
    for fold in folds:
        training = {i: np.where(mask, states[i], UNLABELLED) for i, mask in fold.train.items()}
        classes = {state == ALERT for own in training.values() for state in set(own) if state}
        if len(classes) < 2:
            failures.append("the training windows hold only one class")
            continue
        try:
            model = method.fit([replace(drives[i], labels=x.tolist()) for i, x in training.items()])
        except InputError as error:
            failures.append(str(error).rstrip("."))
            continue
        for i, tested in fold.test.items():
            if tested.any():
                rows = np.flatnonzero(tested)
                found = score(replace(drives[i], windows=drives[i].windows[: rows[-1] + 1]), model)
                for column, values in zip(scored[i], found, strict=True):
                    column[rows] = values[rows]
    return scored, failures


def elapsed_time(drives: Sequence[WindowedDrive], folds: Sequence[Fold]) -> list[Scored]:
    """The control that knows only how long the recording has run. Its margin is in hours."""
    elapsed_s = [drive.time_s - drive.recording.beats.start_s for drive in drives]
    scored = [Scored.none(len(drive.time_s)) for drive in drives]
    for fold in folds:
        alert = [elapsed_s[i][mask & (drives[i].states == ALERT)] for i, mask in fold.train.items()]
        alert_s = np.concatenate([[], *alert])
        limit_s = np.quantile(alert_s, _CLOCK_SPECIFICITY) if len(alert_s) else np.inf
        for i, tested in fold.test.items():
            time_s = elapsed_s[i][tested]
            found = Scored(time_s, time_s > limit_s, (time_s - limit_s) / 3600, 0 * time_s)
            for column, values in zip(scored[i], found, strict=True):
                column[tested] = values
    return scored


def _result(
    name: str, drives: Sequence[WindowedDrive], states: Sequence[States], scored: Sequence[Scored]
) -> Result:
    events = list(map(Events, states, (drive.calibrated for drive in drives), scored))
    people = {}
    for own in _drives_by_person(drives):
        people[drives[own[0]].person] = person_metrics(
            np.concatenate([states[i] for i in own]),
            np.concatenate([scored[i].score for i in own]),
            np.concatenate([scored[i].warning for i in own]),
            pooled([events[i] for i in own]).false_per_hour,
        )
    return Result(name, people, events)


def _averaged(rounds: Sequence[Result]) -> Result:
    people = {
        person: {
            key: estimate(key, (r.people[person][key] for r in rounds)).mean for key in METRICS
        }
        for person in rounds[0].people
    }
    return Result(SHUFFLED_LABELS, people, [events for one in rounds for events in one.events])


def make_folds(
    drives: Sequence[WindowedDrive], split: Split, person_folds: int | None = None
) -> Iterator[Fold]:
    """People are dealt in turn to `person_folds`, so each study is spread over them."""
    labelled = {i: drive.states != UNLABELLED for i, drive in enumerate(drives)}
    groups = _drives_by_person(drives)
    if person_folds:
        groups = [list(chain(*groups[turn::person_folds])) for turn in range(person_folds)]
    for own in groups:
        people = {drives[i].person for i in own}
        own = [i for i in own if labelled[i].any()]
        if not own:
            continue
        if split == "person":
            others = {i: labelled[i] for i in labelled if drives[i].person not in people}
            yield Fold(others, {i: labelled[i] for i in own})
        elif split == "blocks":
            for block in range(BLOCKS):
                test = {i: _block(labelled[i], block) for i in own}
                yield Fold({i: labelled[i] & _far_from(test[i], drives[i]) for i in own}, test)
        else:
            before = np.cumsum([0, *(labelled[i].sum() for i in own)])
            order = {i: before[k] + np.cumsum(labelled[i]) - 1 for k, i in enumerate(own)}
            for turn in range(min(WINDOW_FOLDS, before[-1])):
                test = {i: labelled[i] & (order[i] % WINDOW_FOLDS == turn) for i in own}
                yield Fold({i: labelled[i] & ~test[i] for i in own}, test)


def shuffled_states(drives: Sequence[WindowedDrive], rounds: int) -> list[list[States]]:
    """For each round, every person's labels rotated in time against their windows.

    Rotation keeps the labels' long runs. Drawing them one by one would hide a validation that
    rewards a model for recognising neighbouring windows. A person's rotations are evenly spread
    from a random start, so that few rounds already average to chance.
    """
    random = np.random.default_rng(0)
    result = [[drive.states.astype("<U6") for drive in drives] for _ in range(rounds)]
    for own in _drives_by_person(drives):
        masks = [drives[i].states != UNLABELLED for i in own]
        labels = np.concatenate([drives[i].states[m] for i, m in zip(own, masks, strict=True)])
        cuts = np.cumsum([mask.sum() for mask in masks])[:-1]
        turns = random.permutation(rounds) + random.random()
        for states, turn in zip(result, turns, strict=True):
            parts = np.split(np.roll(labels, int(turn * len(labels) / rounds)), cuts)
            for i, mask, part in zip(own, masks, parts, strict=True):
                states[i][mask] = part
    return result


def _drives_by_person(drives: Sequence[WindowedDrive]) -> list[list[int]]:
    people = dict.fromkeys(drive.person for drive in drives)
    return [[i for i, drive in enumerate(drives) if drive.person == person] for person in people]


def _block(labelled: BoolArray, block: int) -> BoolArray:
    blocks = (np.cumsum(labelled) - 1) * BLOCKS // labelled.sum()
    return labelled & np.isin(blocks, block)


def _far_from(test: BoolArray, drive: WindowedDrive) -> BoolArray:
    first_s = float(drive.time_s[test].min(initial=np.inf))
    last_s = float(drive.time_s[test].max(initial=-np.inf))
    return (drive.time_s < first_s - BLOCK_GAP_S) | (drive.time_s > last_s + BLOCK_GAP_S)
