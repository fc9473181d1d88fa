"""`seatbeat train` and `seatbeat evaluate`"""

import json
import os
import re
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from seatbeat.cli import flags
from seatbeat.cli.outputs import Outputs, write_text
from seatbeat.files.find import with_imu_files
from seatbeat.report.terminal import Terminal, print_written, progress
from seatbeat.study.rules import CALIBRATION_MIN, METHODS, Kernel, Split, SvmRules, Trainable

_SVM = "For wavelet-svm and lf-hf-svm"

Recordings = Annotated[
    list[Path],
    Argument(
        readable=False,
        metavar="PATH...",
        help="Recordings, or folders of them. Each REC.csv has its REC.labels.csv beside it.",
    ),
]
Calibration = Annotated[
    float,
    Option("--calibration", metavar="MIN", help="Alert minutes that make each person's baseline."),
]


@dataclass(frozen=True)
class SvmFlags(SvmRules):
    window_min: Annotated[
        int, Option("--svm-window", metavar="MIN", help="1, 2 or 3 minutes.", rich_help_panel=_SVM)
    ] = SvmRules.window_min
    features: Annotated[
        int,
        Option(
            "--svm-features",
            metavar="N",
            help="How many of the 43 wavelet features to keep, by AUC.",
            rich_help_panel=_SVM,
        ),
    ] = SvmRules.features
    kernel: Annotated[
        Kernel, Option("--svm-kernel", help="The kernels in the grid search.", rich_help_panel=_SVM)
    ] = SvmRules.kernel


@flags.grouped
def train(
    paths: Recordings,
    output: Annotated[
        Path, Option("--output", "-o", metavar="MODEL.json", help="Where to write the model.")
    ],
    method: Annotated[Trainable, Option(help="What to train.")] = "default",
    people: flags.PeopleFlag = None,
    calibration_min: Calibration = CALIBRATION_MIN,
    as_json: flags.JsonFlag = False,
    *,
    label_rules: flags.Labelling,
    svm_rules: SvmFlags,
    reading: flags.StudyReading,
) -> None:
    """Train a drowsiness model on labelled recordings, for analyze and monitor --model."""
    from seatbeat.files.labels import holds_ratings
    from seatbeat.study import methods
    from seatbeat.study.cohort import read_cohort
    from seatbeat.study.entries import find_entries, people_tables
    from seatbeat.study.summary import cohort_summary, print_cohort

    chosen = methods.method_named(method, svm_rules)
    entries = find_entries(paths)
    labelled = [entry for entry in entries if entry.labels or holds_ratings(entry.path)]
    inputs = [path for entry in labelled for path in (entry.path, entry.labels) if path]
    tables = people_tables(paths, people)
    Outputs([*paths, *with_imu_files(inputs), *tables]).claim(output, "--output", "model")
    with progress("Training"):
        cohort = read_cohort(
            entries, paths, people, label_rules, 60 * calibration_min, reading.read
        )
        model = methods.train(cohort, chosen, _command())
    write_text(output, model.to_json())

    summary = cohort_summary(cohort)
    if as_json:
        written = {"model": str(output), "method": method, "about": model.about}
        print(json.dumps(written | summary, indent=2))
        return
    terminal = Terminal()
    print_cohort(summary, terminal)
    terminal.notes(summary["notes"])
    terminal.line()
    print_written([output])
    for key, text in model.about.items():
        terminal.line(f"  {key}: {text}")


def _command() -> str:
    return shlex.join(["seatbeat", *map(_without_folders, sys.argv[1:])])


def _without_folders(word: str) -> str:
    """A model is passed on, and paths tell of its maker's computer."""
    if os.sep not in word:
        return word
    flag = found[0] if (found := re.match(r"--[\w-]+=|-o", word)) else ""
    path = word.removeprefix(flag)
    return flag + (Path(path).name or path)


@flags.grouped
def evaluate(
    paths: Recordings,
    method: Annotated[
        list[str] | None,
        Option(metavar="NAME", help=f"{', '.join(METHODS)} or all. May be repeated."),
    ] = None,
    model: Annotated[
        list[str] | None,
        Option(
            metavar="FILE",
            help="Score a finished model without training: a file, or default for the shipped one.",
        ),
    ] = None,
    split: Annotated[
        Split,
        Option(help="What is left out: a person, blocks of time, or one window (which flatters)."),
    ] = "person",
    folds: Annotated[
        int | None,
        Option(min=2, metavar="N", help="Leave out one of N groups of people, which is quicker."),
    ] = None,
    shuffles: Annotated[
        int, Option(min=0, max=1000, metavar="N", help="Rounds of the shuffled-label control.")
    ] = 10,
    people: flags.PeopleFlag = None,
    calibration_min: Calibration = CALIBRATION_MIN,
    as_json: flags.JsonFlag = False,
    *,
    label_rules: flags.Labelling,
    svm_rules: SvmFlags,
    reading: flags.StudyReading,
) -> None:
    """Measure how well a method finds drowsiness in labelled recordings, beside two controls."""
    from seatbeat.study import evaluation
    from seatbeat.study.cohort import read_cohort
    from seatbeat.study.entries import find_entries
    from seatbeat.study.methods import method_named, stored_method
    from seatbeat.study.summary import evaluation_summary, print_evaluation

    asked = method or ([] if model else ["default"])
    names = [name for one in asked for name in (METHODS if one == "all" else [one])]
    methods = [method_named(name, svm_rules) for name in dict.fromkeys(names)]
    methods += map(stored_method, dict.fromkeys(model or ()))
    with progress("Evaluating") as on_progress:
        entries = find_entries(paths)
        cohort = read_cohort(
            entries, paths, people, label_rules, 60 * calibration_min, reading.read
        )
        result = evaluation.evaluate(cohort, methods, split, shuffles, on_progress, folds)
    summary = evaluation_summary(result)
    if as_json:
        print(json.dumps(summary, indent=2))
    else:
        print_evaluation(summary, Terminal())
