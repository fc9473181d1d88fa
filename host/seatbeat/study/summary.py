"""A study's results as plain data for JSON, and that data as tables that fit 80 columns."""

import math
from typing import Any

import numpy as np

from seatbeat.files.labels import STATES
from seatbeat.report.terminal import Terminal
from seatbeat.study.cohort import Cohort
from seatbeat.study.evaluation import (
    BLOCK_GAP_S,
    BLOCKS,
    ELAPSED_TIME,
    SHUFFLED_LABELS,
    Evaluation,
    Result,
)
from seatbeat.study.metrics import CONFIDENCE, METRICS
from seatbeat.study.rules import Split
from seatbeat.study.warnings import Warnings, curve, pooled
from seatbeat_core.state.window import STEP_S

SPLIT_WORDS: dict[Split, str] = {
    "person": "leaving one person out",
    "blocks": f"within each person, leaving out one of {BLOCKS} blocks of time and "
    f"{BLOCK_GAP_S / 60:g} min on either side",
    "window": "within each person, leaving one window out",
}
WINDOW_WARNING = (
    "Leaving one window out overstates every trained method: the tested window's neighbours are "
    "in the training set, so a model that only recognises the time scores well. It is here to "
    "reproduce the wavelet paper. Compare with shuffled labels, and report --split person."
)
# With fewer, an interval for an AUC is usually wider than the range from chance to useful.
_FEW_PEOPLE = 5
_AS_IT_IS = "Scored as it is, with nothing trained and nobody left out."

_ROWS = {
    "auc": "AUC, alert against drowsy",
    "auc_with_asleep": "AUC, asleep included",
    "balanced_accuracy": "Balanced accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "precision": "Precision",
    "judged": "Share of windows scored",
}
_WARNING_ROWS = {
    "false_per_hour": "False warnings an hour",
    "calm_warned": "Share of alert time warned",
    "caught": "Share of onsets caught",
    "caught_by_chance": "  by chance, at that rate",
    "median_lead_s": "  median lead, s",
}


def cohort_summary(cohort: Cohort) -> dict[str, Any]:
    return {
        "people": cohort.people,
        "grouping": cohort.grouping,
        "calibration_s": cohort.calibration_s,
        "recordings": [
            {
                "name": drive.recording.name,
                "person": drive.person,
                "format": drive.recording.beats.source.format,
                "labels": drive.recording.labels.format,
                "calibrated_at_s": drive.calibrated_s,
                "minutes": {s: float(np.sum(drive.states == s)) * STEP_S / 60 for s in STATES},
                "notes": list(drive.recording.labels.notes),
            }
            for drive in cohort.drives
        ],
        "notes": list(cohort.notes),
    }


def evaluation_summary(evaluation: Evaluation) -> dict[str, Any]:
    summary = cohort_summary(evaluation.cohort)
    notes = [*summary.pop("notes"), *evaluation.notes, *_cautions(evaluation)]
    return summary | {
        "split": evaluation.split,
        "folds": evaluation.folds,
        "cross_validated": not all(result.is_stored for result in evaluation.methods),
        "shuffles": evaluation.shuffles,
        "confidence": CONFIDENCE,
        "methods": {
            result.name: _result(result)
            | {
                "curve": [
                    {"limit_shift": shift} | _warnings(counts)
                    for shift, counts in curve(result.events).items()
                ],
                "shuffled_labels": result.shuffled and _result(result.shuffled),
            }
            for result in evaluation.methods
        },
        "elapsed_time": _result(evaluation.elapsed_time),
        "warning": WINDOW_WARNING if evaluation.split == "window" else None,
        "notes": notes,
    }


def _cautions(evaluation: Evaluation) -> list[str]:
    cautions = []
    people = len(evaluation.cohort.people)
    clock = evaluation.elapsed_time.over_people("auc")
    if clock.people < people:
        cautions.append(
            f"{people - clock.people} of {people} people lack alert or drowsy windows after their "
            f"calibration, and have no AUC."
        )
    if people < _FEW_PEOPLE:
        cautions.append(f"With {people} person(s), these figures say little about anyone else.")
    for result in evaluation.methods:
        if result.over_people("auc").mean <= clock.mean:
            cautions.append(f"By AUC, {result.name} does no better than elapsed time alone.")
        if result.is_stored:
            cautions.append(
                f"The {result.name} was scored as it is: a fair test only if it was not trained "
                f"on these people."
            )
    return cautions


def _result(result: Result) -> dict[str, Any]:
    return {metric: _known(vars(result.over_people(metric))) for metric in METRICS} | {
        "by_person": {person: _known(metrics) for person, metrics in result.people.items()},
        "warnings": _warnings(pooled(result.events)),
    }


def _warnings(counts: Warnings) -> dict[str, Any]:
    figures = {key: getattr(counts, key) for key in (*_WARNING_ROWS, "calm_h")}
    totals = {"begun": counts.begun, "false": counts.false, "onsets": counts.onsets}
    return totals | _known(figures) | {"leads_s": counts.leads_s}


def _known(numbers: dict[str, float]) -> dict[str, float | None]:
    return {key: round(x, 4) if math.isfinite(x) else None for key, x in numbers.items()}


def print_cohort(summary: dict[str, Any], terminal: Terminal) -> None:
    recordings = summary["recordings"]
    minutes = [f"{state.capitalize()} min" for state in STATES]
    rows = (
        [
            one["person"],
            one["name"],
            "shared" if one["calibrated_at_s"] is None else "from here",
            *(f"{one['minutes'][state]:.1f}" for state in STATES),
        ]
        for one in recordings
    )
    terminal.table(["Person", "Recording", "Baseline", *minutes], rows, right=minutes)
    terminal.line(f"People: {len(summary['people'])}, told apart {summary['grouping']}.")
    terminal.line(
        f"Baselines: each person's first {summary['calibration_s'] / 60:g} alert min. The minutes "
        f"above come after them."
    )
    said: dict[str, list[str]] = {}
    for one in recordings:
        for line in (f"Read as {one['format']}.", f"Labels: {one['labels']}.", *one["notes"]):
            said.setdefault(line, []).append(one["name"])
    for line, names in said.items():
        terminal.line(line if len(names) == len(recordings) else f"{line} ({', '.join(names)})")


def print_evaluation(summary: dict[str, Any], terminal: Terminal) -> None:
    print_cohort(summary, terminal)
    terminal.line()
    split = SPLIT_WORDS[summary["split"]]
    if summary["split"] == "person" and 1 < summary["folds"] < len(summary["people"]) - 1:
        split = f"leaving out one of {summary['folds']} groups of people"
    is_validated = summary["cross_validated"]
    terminal.line(f"Validated {split}." if is_validated else _AS_IT_IS, "bold")
    terminal.line(
        f"Means over people, with {100 * summary['confidence']:g} % intervals. Warnings are "
        "counted where they begin, over everyone."
    )
    methods, clock = summary["methods"], summary["elapsed_time"]
    for name, result in methods.items():
        columns = {name: result, ELAPSED_TIME: clock}
        if result["shuffled_labels"]:
            columns[SHUFFLED_LABELS] = result["shuffled_labels"]
        rows = [
            [title, *(_interval(column[metric]) for column in columns.values())]
            for metric, title in _ROWS.items()
        ]
        rows += [
            [title, *(_number(column["warnings"][key]) for column in columns.values())]
            for key, title in _WARNING_ROWS.items()
        ]
        terminal.line()
        terminal.table(["", *columns], rows)
        _print_warnings(result, terminal)

    metric = "auc" if clock["auc"]["people"] else "auc_with_asleep"
    results = (*methods.values(), clock)
    rows = [
        [person, *(_number(result["by_person"][person][metric]) for result in results)]
        for person in summary["people"]
    ]
    if clock[metric]["people"]:
        terminal.line()
        terminal.table(["AUC by person", *methods, ELAPSED_TIME], rows)
    terminal.line()
    terminal.notes(summary["notes"])
    if summary["warning"]:
        terminal.line(f"Warning: {summary['warning']}", "bold red")


def _print_warnings(result: dict[str, Any], terminal: Terminal) -> None:
    counts = result["warnings"]
    terminal.line(
        f"Warnings begun: {counts['begun']}, of them {counts['false']} false in "
        f"{counts['calm_h']:.1f} alert h. Onsets caught: {len(counts['leads_s'])} of "
        f"{counts['onsets']}."
    )
    if counts["onsets"]:
        columns = {
            "false_per_hour": "False an hour",
            "calm_warned": "Alert time warned",
            "caught": "Caught",
            "caught_by_chance": "By chance",
        }
        rows = [
            [f"{point['limit_shift']:+.2f}" if point["limit_shift"] else "as it is"]
            + [_number(point[key]) for key in columns]
            for point in result["curve"]
        ]
        terminal.line()
        terminal.table(["Warning limit", *columns.values()], rows)


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.{2 if abs(value) < 10 else 0}f}"


def _interval(estimate: dict[str, float | None]) -> str:
    mean, low, high = (_number(estimate[key]) for key in ("mean", "low", "high"))
    return mean if estimate["low"] is None else f"{mean} ({low}-{high})"
