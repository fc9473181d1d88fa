"""Fits the model that scores heart rate alone: python -m tools.watch_model DATA_DIR > MODEL.json

No recording with sleep stages comes with a watch, so readings are made from slpdb's beats.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import seatbeat
from seatbeat.data.beats import Beats, HeartRate
from seatbeat.data.options import LabelRules
from seatbeat.state.model import rate_model
from seatbeat.study.cohort import Cohort, read_cohort
from seatbeat.study.compare.rates import mean_rate
from seatbeat.study.entries import find_entries
from seatbeat.study.methods import method_named, train
from seatbeat.study.rules import SvmRules
from seatbeat_core.state.window import BASELINE_S

AVERAGED_S = 8.0


def as_watch(beats: Beats) -> Beats:
    """Whole bpm once a second, each the mean of the seconds before it."""
    time_s = np.arange(np.ceil(beats.start_s), beats.end_s)
    bpm = mean_rate(beats.time_s, beats.interval_ms, time_s - AVERAGED_S / 2, AVERAGED_S).round()
    source = replace(beats.source, kind="heart_rate")
    return replace(beats, source=source, heart_rate=HeartRate(time_s, bpm))


def watch_cohort(folder: Path) -> Cohort:
    def reader(path: Path) -> Beats:
        return as_watch(seatbeat.read(path))

    return read_cohort(find_entries([folder]), [folder], "names", LabelRules(), BASELINE_S, reader)


if __name__ == "__main__":
    cohort = watch_cohort(Path(sys.argv[1]) / "state" / "slpdb")
    model = train(cohort, method_named("default", SvmRules()), "python -m tools.watch_model")
    about = model.about | {key: rate_model().about[key] for key in ("limits", "credit")}
    about["input"] = f"Heart rate alone: {AVERAGED_S:g} s means of the ECG's beats, not a watch's."
    print(replace(model, about=about).to_json(), end="")
