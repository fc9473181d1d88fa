"""The screen on planted and real faults, what survives SP-HR, and the level from rate alone."""

import sys
from collections import defaultdict
from pathlib import Path
from typing import get_args

import numpy as np

import seatbeat
from seatbeat.data.beats import Beats, FloatArray, HeartRate
from seatbeat.detect.watch import thesis
from seatbeat.detect.watch.screen import (
    motion_before,
    screen_as_thesis,
    screen_readings,
    screen_recording,
)
from seatbeat.detect.watch.sphr import estimate
from seatbeat.detect.watch.tuning import DELAY_S, Estimation, Fill
from seatbeat.hrv.series import BoolArray
from seatbeat.state.measure import measurer_for
from seatbeat.state.window import MSPC_FEATURES
from seatbeat.study.evaluation import evaluate
from seatbeat.study.methods import method_named
from seatbeat.study.rules import SvmRules
from seatbeat.study.warnings import pooled
from seatbeat.study.watch import errors_against, score, tune
from seatbeat_core.state.window import WINDOW_S
from tools.watch_model import as_watch, watch_cohort

ROUNDS = 10
SIZE_BPM, LENGTH_S, RAMP_S, APART_S = 25, 15, (3, 5), (60, 180)
DEVICES = {"e4": "Empatica E4", "watch": "Galaxy Watch"}
FEATURES = ["mean_hr_bpm", *MSPC_FEATURES]


def run(data_dir: Path) -> None:
    folder = data_dir / "state"
    galaxy = folder / "galaxyppg"
    if not galaxy.is_dir():
        print(f"\nSkipped watches: {galaxy} is missing")
        return
    print("\nWatches. Nobody here was driving. Planted: 15 s of ±25 bpm, ramped over 3 to 5 s.")
    print(f"  {'series':22}{'planted':>8}{'found':>8}{'good flagged':>14}{'thesis: one mark':>19}")
    straps = sorted(galaxy.glob("*_e4.ref.csv"))
    for path in (*straps, *sorted(folder.glob("fitbit_polar/*.ref.csv"))):
        print_planted(path.name, [_readings(seatbeat.read(path))])
    print_planted("galaxyppg straps", [_readings(seatbeat.read(path)) for path in straps])
    print("  Target for the straps: found 90 % or more, good flagged 2 % or less.")
    for device, name in DEVICES.items():
        paths = sorted(galaxy.glob(f"*_{device}.hr.csv"))
        print_real(name, paths)
        print_survivors(name, paths)
    if (folder / "slpdb").is_dir():
        nights = sorted(folder.glob("slpdb/*.beats.csv"))
        print_simulated_survivors([seatbeat.read(path) for path in nights])
        found = evaluate(
            watch_cohort(folder / "slpdb"), [method_named("default", SvmRules())], "person", 0
        )
        print("\nThe level from heart rate alone: slpdb as 8 s means, one person left out.")
        for result in (*found.methods, found.elapsed_time):
            area, counts = result.over_people("auc"), pooled(result.events)
            print(
                f"  {result.name:14}AUC {area.mean:.2f} ({area.low:.2f}-{area.high:.2f}); warns in "
                f"{1 - result.over_people('specificity').mean:.2f} of alert and "
                f"{result.over_people('sensitivity').mean:.2f} of sleepy windows; "
                f"{counts.false_per_hour:.1f} false an hour"
            )


def print_planted(name: str, series: list[HeartRate]) -> None:
    found, alarmed, good = [], [], []
    for seed in range(ROUNDS):
        for clean in series:
            readings, masks = plant(clean, np.random.default_rng(seed))
            flagged, alarms = (
                ~screen_readings(readings).reliable,
                ~screen_as_thesis(readings).reliable,
            )
            found += [flagged[mask].mean() >= 0.5 for mask in masks]
            alarmed += [alarms[np.convolve(mask, [1, 1, 1], "same") > 0].any() for mask in masks]
            good += flagged[~np.any(masks, axis=0)].tolist()
    shares = f"{np.mean(found):8.1%}{np.mean(good):14.2%}{np.mean(alarmed):19.1%}"
    print(f"  {name:22}{len(found):8}{shares}")


def plant(clean: HeartRate, rng: np.random.Generator) -> tuple[HeartRate, list[BoolArray]]:
    """The ramps lie inside the 15 s."""
    time_s, bpm, masks = clean.time_s, clean.bpm.copy(), []
    start_s = time_s[0] + rng.uniform(*APART_S)
    while start_s + 2 * LENGTH_S < time_s[-1]:
        inside_s = np.minimum(time_s - start_s, start_s + LENGTH_S - time_s)
        share = np.clip(inside_s / rng.uniform(*RAMP_S), 0, 1)
        bpm += (rng.choice([-SIZE_BPM, SIZE_BPM]) * share).round()
        masks.append(share > 0)
        start_s += rng.uniform(*APART_S)
    return HeartRate(time_s, bpm), masks


def print_real(name: str, paths: list[Path]) -> None:
    watches = [seatbeat.read(path) for path in paths]
    aligned = [
        errors_against(watch, seatbeat.read(_beside(path, "ref")))
        for watch, path in zip(watches, paths, strict=True)
    ]
    motions = [motion_before(_readings(watch).time_s, watch.motion) for watch in watches]
    tunings = [
        tune(_readings(watch), motion, error_bpm).tuning
        for watch, motion, (error_bpm, _) in zip(watches, motions, aligned, strict=True)
    ]
    others = zip(watches, tunings[1:] + tunings[:1], strict=True)
    methods = {
        "thesis": [screen_as_thesis(_readings(watch)) for watch in watches],
        "thesis-test": [screen_as_thesis(_readings(watch), thesis.TEST_RUN) for watch in watches],
        "two-sided, no IMU": [screen_readings(_readings(watch)) for watch in watches],
        "two-sided": [screen_recording(watch) for watch in watches],
        "tuned on the other": [screen_recording(watch, tuning) for watch, tuning in others],
    }
    error_bpm = np.concatenate([errors for errors, _ in aligned])
    offsets = ", ".join(f"{offset_s:+.0f} s" for _, offset_s in aligned)
    zeros = sum(int(np.isnan(_readings(watch).bpm).sum()) for watch in watches)
    print(f"\n{name}, aligned by {offsets}; without its {zeros} zeros, which all methods flag.")
    print(f"  {'':20}{'off':>7}{'flagged':>9}{'precision':>11}{'recall':>8}{'error, bpm':>14}")
    for method, screened in methods.items():
        one = score(error_bpm, ~np.concatenate([each.reliable for each in screened]))
        print(
            f"  {method:20}{one.off / one.readings:7.1%}{one.flagged / one.readings:9.1%}"
            f"{one.precision or np.nan:11.2f}{one.recall or 0:8.2f}"
            f"{one.error_before_bpm:6.2f} to {one.error_after_bpm:.2f}"
        )


def print_survivors(name: str, paths: list[Path]) -> None:
    pairs = []
    for path in paths:
        watch = seatbeat.read(path)
        _, offset_s = errors_against(watch, seatbeat.read(_beside(path, "ref")))
        pairs.append((watch, seatbeat.read(_beside(path, "beats")), offset_s))
    _print_features(f"{name} against the strap's beats", pairs)


def print_simulated_survivors(nights: list[Beats]) -> None:
    watches = [as_watch(night) for night in nights]
    pairs = [(watch, night, 4.0) for watch, night in zip(watches, nights, strict=True)]
    _print_features("a flawless simulated watch (8 s means) against slpdb's ECG", pairs)


def _print_features(title: str, pairs: list[tuple[Beats, Beats, float]]) -> None:
    print(f"\n  SP-HR, {title}: median error of 5 min windows, and correlation")
    print(f"  {'':18}" + "".join(f"{fill:>16}" for fill in get_args(Fill)))
    values: dict[tuple[str, str], list[FloatArray]] = defaultdict(list)
    for watch, beats, offset_s in pairs:
        end_s = np.arange(watch.start_s + 360, watch.end_s, 60)
        truth = _features(beats, end_s - DELAY_S - offset_s)
        for fill in get_args(Fill):
            made = _features(estimate(watch, Estimation(fill, show_all=True)), end_s)
            for key in FEATURES:
                values[key, fill].append(np.array([made[key], truth[key]]))
    for key in FEATURES:
        cells = []
        for fill in get_args(Fill):
            both = np.hstack(values[key, fill])
            ours, theirs = both[:, np.isfinite(both[0]) & (both[1] > 0)]
            correlation = np.corrcoef(ours, theirs)[0, 1] if ours.std() else np.nan
            cells.append(f"{np.median(np.abs(ours / theirs - 1)):10.0%}{correlation:6.2f}")
        print(f"  {key:18}{''.join(cells)}")


def _features(beats: Beats, end_s: FloatArray) -> dict[str, FloatArray]:
    """Of the windows that are nearly full, so that both sides describe the same time."""
    measured = measurer_for(beats).windows(end_s, WINDOW_S, None)
    is_full = measured.hrv.signal_s >= 0.8 * WINDOW_S
    columns = measured.hrv.features | measured.extra
    return {key: np.where(is_full, columns[key], np.nan) for key in FEATURES}


def _readings(beats: Beats) -> HeartRate:
    assert beats.heart_rate is not None
    return beats.heart_rate


def _beside(path: Path, part: str) -> Path:
    return path.with_name(path.name.replace(".hr.", f".{part}."))


if __name__ == "__main__":
    run(Path(sys.argv[1]))
