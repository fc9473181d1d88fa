"""Every driver-state method on people that it has not seen, as `analyze` scores them.

A tested recording has no labels and no stored baseline: its first ten minutes count as alert. So
only those that do begin with ten alert minutes are scored, from then on.
"""

import csv
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import seatbeat
from seatbeat.data.beats import Beats, FloatArray
from seatbeat.data.options import LabelRules
from seatbeat.files.labels import ALERT, DROWSY, UNLABELLED, States, read_labels
from seatbeat.state.labelled import LabelledDrive
from seatbeat.state.measure import measure_windows
from seatbeat.state.model import Model
from seatbeat.state.tracker import StateTracker, track
from seatbeat.study.cohort import WindowedDrive, read_cohort
from seatbeat.study.entries import find_entries
from seatbeat.study.evaluation import (
    Fold,
    cross_validate,
    elapsed_time,
    make_folds,
    shuffled_states,
    with_baseline,
)
from seatbeat.study.methods import Method, method_named
from seatbeat.study.metrics import auc, estimate
from seatbeat.study.rules import METHODS, SvmRules
from seatbeat.study.warnings import Events, Scored, curve, pooled
from seatbeat_core.state.baseline import LOG_OFFSETS
from seatbeat_core.state.score import PLAIN_SIGNS
from seatbeat_core.state.window import BASELINE_S, STEP_S

TRAINING = ("cgmh", "slpdb", "drivedb", "mmash_seated")
FOLDS = 10
SHUFFLES = 3
MIN_WINDOWS = 5  # of each class, for a recording's AUC
# What Seatbeat's own sensors give: noise on each beat's time, and gaps of some seconds.
JITTER_S = 0.008
LOST_SHARE = 0.2
MEAN_GAP_BEATS = 6
ADVITAM = {"mean_nn_ms": "recent_nn_ms", "sdnn_ms": "sdnn_1min_ms", "rmssd_ms": "rmssd_1min_ms"}


def read_sets(data_dir: Path) -> list[WindowedDrive]:
    folders = [data_dir / "state" / name for name in TRAINING]
    return list(
        read_cohort(find_entries(folders), folders, "names", LabelRules(), BASELINE_S).drives
    )


def set_of(drive: WindowedDrive) -> str:
    return Path(drive.recording.name).parent.name


def degraded(beats: Beats, seed: int) -> Beats:
    random, count = np.random.default_rng(seed), len(beats.time_s)
    error_s = random.normal(0, JITTER_S, count)
    mean_run = MEAN_GAP_BEATS * (1 - LOST_SHARE) / LOST_SHARE
    runs = random.geometric((1 / mean_run, 1 / MEAN_GAP_BEATS), (count, 2)).ravel()
    lost = np.repeat(np.arange(len(runs)) % 2 == 1, runs)[:count]
    interval_ms = beats.interval_ms + 1000 * np.diff(error_s, prepend=0)
    interval_ms[np.roll(lost, 1)] = np.nan
    columns = (beats.time_s + error_s, interval_ms, beats.quality)
    time_s, interval_ms, quality = (column[~lost] for column in columns)
    return replace(beats, time_s=time_s, interval_ms=interval_ms, quality=quality)


def as_analyzed(drive: LabelledDrive, model: Model | None) -> Scored:
    return Scored.of(track(drive.windows, StateTracker(None, model)))


def with_version_1_baseline(drive: LabelledDrive, model: Model | None) -> Scored:
    drives = tuple(replace(one, rhythm=None) for one in drive.baseline.drives)
    return with_baseline(replace(drive, baseline=replace(drive.baseline, drives=drives)), model)


def begins_alert(drive: WindowedDrive) -> bool:
    first = drive.recording.labels.at(np.arange(STEP_S / 2, BASELINE_S, STEP_S))
    return bool(np.all(first == ALERT))


class Table:
    """Figures for some of `drives`, from any method's scores."""

    def __init__(self, drives: Sequence[WindowedDrive]) -> None:
        self.drives = drives
        self.states = [d.recording.labels.at(d.time_s - STEP_S / 2) for d in drives]
        self.calibrated = [int(np.sum(drive.time_s <= BASELINE_S)) for drive in drives]
        for states, count in zip(self.states, self.calibrated, strict=True):
            states[:count] = UNLABELLED

    def rows(self, name: str) -> list[int]:
        return [i for i, d in enumerate(self.drives) if set_of(d) == name and begins_alert(d)]

    def events(self, name: str, scored: Sequence[Scored]) -> list[Events]:
        return [Events(self.states[i], self.calibrated[i], scored[i]) for i in self.rows(name)]

    def auc(self, name: str, scored: Sequence[Scored]) -> str:
        return mean_auc([(self.states[i], scored[i]) for i in self.rows(name)])

    def print_row(self, title: str, scored: Sequence[Scored]) -> None:
        night, roads, seated = (
            pooled(self.events(name, scored)) for name in ("cgmh", "drivedb", "mmash_seated")
        )
        print(
            f"  {title:22}{self.auc('cgmh', scored):>27}{len(night.leads_s):5} of {night.onsets}"
            f"{night.caught:7.2f}{night.caught_by_chance:7.2f}{night.median_lead_s:6.0f}"
            + "".join(
                f"{one.false_per_hour:8.2f} ({one.calm_warned:.2f})"
                for one in (night, roads, seated)
            ),
            flush=True,
        )


def mean_auc(recordings: Sequence[tuple[States, Scored]]) -> str:
    areas = []
    for states, scored in recordings:
        alert, drowsy = (
            scored.score[(states == x) & np.isfinite(scored.score)] for x in (ALERT, DROWSY)
        )
        if min(len(alert), len(drowsy)) >= MIN_WINDOWS:
            areas.append(float(auc(alert, drowsy)))
    area = estimate("auc", areas)
    return f"{area.mean:.3f} ({area.low:.2f}-{area.high:.2f}, n={area.people})"


def run(data_dir: Path, methods: Sequence[str] = METHODS) -> None:
    if not all((data_dir / "state" / name).is_dir() for name in TRAINING):
        print(f"\nSkipped driver state: {data_dir / 'state'} lacks one of {', '.join(TRAINING)}")
        return
    drives = read_sets(data_dir)
    table, truth = Table(drives), [drive.states for drive in drives]
    everywhere = [np.ones(len(drive.time_s), dtype=bool) for drive in drives]
    folds = [
        Fold(fold.train, {i: everywhere[i] for i in fold.test})
        for fold in make_folds(drives, "person", FOLDS)
    ]
    is_slpdb = [set_of(drive) == "slpdb" for drive in drives]
    without_slpdb = Fold(
        {i: truth[i] != UNLABELLED for i in range(len(drives)) if not is_slpdb[i]},
        {i: everywhere[i] for i in np.flatnonzero(is_slpdb).tolist()},
    )
    people = len({drive.person for drive in drives})
    print(f"\nDriver state: {people} people in {FOLDS} folds. Sleep is in bed, not at the wheel.")
    print(f"  {'':22}{'cgmh AUC':>27}{'onsets caught':>18}{'chance':>7}{'lead':>6}", end="")
    print("   false an hour (share warned): cgmh, drivedb, mmash_seated")
    on_slpdb = {}
    for name in methods:
        method = method_named(name, SvmRules())
        measured = [drive.labelled(drive.windows(method.start), drive.states) for drive in drives]
        scored, _ = cross_validate(measured, truth, folds, method, as_analyzed)
        table.print_row(name, scored)
        if name == "default":
            default = scored
            print_controls(table, measured, folds, method)
        on_slpdb[name] = [
            cross_validate(measured, truth, [without_slpdb], method, score)[0]
            for score in (as_analyzed, with_baseline)
        ]
    clock = elapsed_time(drives, folds)
    table.print_row("elapsed time", clock)

    print("\n  slpdb's AUC, with none of it in training: as above; and everyone, from a baseline")
    for name, (analyzed, calibrated) in (on_slpdb | {"elapsed time": [clock, clock]}).items():
        everyone = mean_auc([(truth[i], calibrated[i]) for i in without_slpdb.test])
        print(f"  {name:22}{table.auc('slpdb', analyzed):>27}{everyone:>27}")
    print_curve(table, default)
    print_bedtime(data_dir / "state" / "mmash_bedtime")
    print_advitam(data_dir / "state" / "advitam")


def print_controls(
    table: Table, measured: Sequence[LabelledDrive], folds: Sequence[Fold], method: Method
) -> None:
    drives, truth = table.drives, [drive.states for drive in table.drives]
    windows = {
        id(drive.windows[0]): measure_windows(degraded(own.recording.beats, seed), own.time_s)
        for seed, (own, drive) in enumerate(zip(drives, measured, strict=True))
    }

    def with_noise(drive: LabelledDrive, model: Model | None) -> Scored:
        return as_analyzed(replace(drive, windows=windows[id(drive.windows[0])]), model)

    for title, score in (
        ("  noise and gaps", with_noise),
        ("  stored baseline", with_baseline),
        ("  version 1 baseline", with_version_1_baseline),
    ):
        table.print_row(title, cross_validate(measured, truth, folds, method, score)[0])
    for states in shuffled_states(drives, SHUFFLES):
        control = Table(drives)
        control.states = states
        control.print_row(
            "  shuffled labels", cross_validate(measured, states, folds, method, as_analyzed)[0]
        )


def print_curve(table: Table, scored: Sequence[Scored]) -> None:
    print("\n  The default with its warning limit shifted")
    print(f"  {'shift':>7}{'caught':>8}{'chance':>8}{'cgmh':>7}{'drivedb':>9}{'seated':>8}")
    awake = [table.events(name, scored) for name in ("drivedb", "mmash_seated")]
    for shift, night in curve(table.events("cgmh", scored)).items():
        roads, seated = (pooled(events, shift).false_per_hour for events in awake)
        print(
            f"  {shift:7.2f}{night.caught:8.2f}{night.caught_by_chance:8.2f}"
            f"{night.false_per_hour:7.2f}{roads:9.2f}{seated:8.2f}"
        )


def print_bedtime(folder: Path) -> None:
    events = []
    for path in sorted(folder.glob("*.beats.csv")):
        analysis = seatbeat.analyze(path)
        labels = read_labels(_labels_of(path), analysis.beats, LabelRules())
        time_s = analysis.windows.time_s
        calibrated = int(np.sum(time_s <= BASELINE_S))
        events.append(Events(labels.at(time_s - STEP_S / 2), calibrated, Scored.of(analysis.state)))
    night = pooled(events)
    print(
        f"\n  mmash_bedtime, the shipped model: {len(night.leads_s)} of {night.onsets} onsets, "
        f"chance {night.caught_by_chance:.2f}, {night.false_per_hour:.2f} false an hour"
    )


def print_advitam(folder: Path) -> None:
    """It has no beats, only HRV every 6 min. Each row is taken against the person's first."""
    changes: dict[str, list[FloatArray]] = {ALERT: [], DROWSY: []}
    for path in sorted(folder.glob("*.hrv.csv")):
        table = np.genfromtxt(path, delimiter=",", names=True)
        logs = np.log([table[key] + LOG_OFFSETS[own] for key, own in ADVITAM.items()]).T
        ratios = logs - logs[0]
        plain = np.min(ratios / [limit for _, limit in PLAIN_SIGNS], axis=1)
        rows = np.column_stack([ratios, plain, table["time_s"]])[1:]
        with _labels_of(path).open() as file:
            for span in csv.DictReader(file):
                inside = (rows[:, -1] >= float(span["start_s"])) & (
                    rows[:, -1] < float(span["end_s"])
                )
                changes[span["label"]] += list(rows[inside & np.isfinite(plain[1:])])
    alert, drowsy = (np.array(rows) for rows in changes.values())
    print(
        f"\n  advitam: AUC over {len(alert)} alert and {len(drowsy)} drowsy ratings of all drivers"
    )
    for name, area in zip(
        (*ADVITAM, "plain signs", "elapsed time"), auc(alert, drowsy), strict=True
    ):
        print(f"  {name:22}{area:.2f}")


def _labels_of(path: Path) -> Path:
    return path.with_name(f"{path.name.split('.')[0]}.labels.csv")


if __name__ == "__main__":
    run(Path(sys.argv[1]), sys.argv[2:] or METHODS)
