"""HRV: its speed beside SleepECG, its growth with length, and its agreement with others."""

import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import get_args

import numpy as np

from seatbeat.data.beats import Beats, FloatArray, Source
from seatbeat.hrv.correction import correct
from seatbeat.hrv.series import NnSeries
from seatbeat.hrv.settings import DETREND_LAMBDA, HrvSettings, SpectrumMethod
from seatbeat.hrv.windows import sliding_hrv, window_ends
from seatbeat.state.analysis import analyze_beats
from seatbeat_core.state.window import STEP_S, WINDOW_S
from tools.hrv_peers import print_kubios, print_neurokit

DAY_S = 86_400
REPEATS = 5
LONG_DAYS = 10
DAYS_A_ROUND = 3


def run(data_dir: Path) -> None:
    print_speed()
    print_scaling()
    print_known_answers()
    print_kubios(data_dir / "files" / "kubios-rr" / "SampleExport.txt")
    print_neurokit(data_dir / "state" / "slpdb")


def print_speed() -> None:
    import sleepecg

    random = np.random.default_rng(0)
    time_s = np.cumsum(random.normal(0.85, 0.03, int(DAY_S / 0.85)))
    beats = _beats(time_s)
    end_s = window_ends(beats.start_s, beats.end_s, STEP_S)
    gappy_ms = np.where(time_s % 60 < 5, np.nan, beats.interval_ms)

    def peer() -> None:
        with warnings.catch_warnings(action="ignore"):  # it finds 5 min too short for VLF
            sleepecg.extract_features(
                [sleepecg.SleepRecord(heartbeat_times=time_s)],
                lookback=int(WINDOW_S),
                lookforward=0,
                sleep_stage_duration=int(STEP_S),
                feature_selection=["hrv-time", "hrv-frequency"],
            )

    def features(series: NnSeries) -> object:
        return sliding_hrv(series, beats.start_s, end_s, WINDOW_S)

    cases: dict[str, Callable[[], object]] = {
        "time and frequency features": lambda: features(
            NnSeries.uncorrected(time_s, beats.interval_ms)
        ),
        "with artefact correction": lambda: features(
            correct(time_s, beats.interval_ms, causal=True)[0]
        ),
        "with a gap every minute": lambda: features(NnSeries.uncorrected(time_s, gappy_ms)),
        "the whole analysis": lambda: analyze_beats(beats),
    }
    # In turns, so that other load on the machine slows all alike.
    rounds_s = [[_cpu_s(case) for case in (peer, *cases.values())] for _ in range(REPEATS)]
    peer_s, *best_s = np.min(rounds_s, axis=0)
    print(f"\nHRV of a synthetic 24 h, 5 min windows every 30 s (best of {REPEATS}, CPU time)")
    print(f"  {'SleepECG extract_features':30}{peer_s:7.3f} s   (33 features; Seatbeat has 11)")
    for name, ours_s in zip(cases, best_s, strict=True):
        print(f"  {name:30}{ours_s:7.3f} s   {ours_s / peer_s:.3f} of SleepECG")


def print_scaling() -> None:
    random = np.random.default_rng(0)
    time_s = np.cumsum(random.normal(0.85, 0.03, int(LONG_DAYS * DAY_S / 0.85)))
    short, long = _beats(time_s[time_s <= DAY_S]), _beats(time_s)
    print(f"\n{LONG_DAYS} days against one: the whole analysis, nonlinear measures included")
    for name, settings, rounds in (
        ("as it comes", HrvSettings(), 3),
        ("autoregressive, detrended", HrvSettings("ar", DETREND_LAMBDA), 1),
        ("Lomb-Scargle", HrvSettings("lomb"), 1),
    ):
        one, many = (partial(analyze_beats, beats, settings=settings) for beats in (short, long))
        one()  # imports and caches are no part of the cost
        times_s = [
            (np.mean([_cpu_s(one) for _ in range(DAYS_A_ROUND)]), _cpu_s(many))
            for _ in range(rounds)
        ]
        one_s, many_s = np.median(np.array(times_s), axis=0)
        line = f"  {name:28}time {many_s / one_s:5.2f} times ({one_s:.2f} s a day)"
        if rounds > 1:  # tracing makes the slow methods far slower
            one_mb, many_mb = _peak_mb(one), _peak_mb(many)
            line += f", memory {many_mb / one_mb:5.2f} times ({one_mb:.0f} MB a day)"
        print(line)


def print_known_answers() -> None:
    time_s = [0.0]
    while time_s[-1] < 600:
        time_s.append(time_s[-1] + 1 + 0.05 * np.sin(2 * np.pi * 0.1 * time_s[-1]))
    beats = _beats(np.array(time_s))
    lost = np.random.default_rng(0).random(len(time_s) // 5 + 1).repeat(5)[: len(time_s)] < 0.1
    gappy = replace(beats, interval_ms=np.where(lost, np.nan, beats.interval_ms))
    print("\nA 50 ms sine at 0.1 Hz for 10 min: LF is exactly 1250 ms^2, and HF is 0")
    for method in get_args(SpectrumMethod):
        whole, broken = (analyze_beats(b, settings=HrvSettings(method)).hrv for b in (beats, gappy))
        print(
            f"  {method:6} LF {whole['lf_ms2']:7.1f}, HF {whole['hf_ms2']:5.1f}; with "
            f"{lost.mean():.0%} in gaps, LF {broken['lf_ms2']:7.1f}, HF {broken['hf_ms2']:5.1f}"
        )


def _beats(time_s: FloatArray) -> Beats:
    interval_ms = 1000 * np.diff(time_s, prepend=np.nan)
    source = Source("benchmark", "intervals", "beat times", len(time_s), None)
    quality = np.full(len(time_s), np.nan)
    return Beats(time_s, interval_ms, quality, float(time_s[0]), float(time_s[-1]), source)


def _cpu_s(action: Callable[[], object]) -> float:
    start_s = time.process_time()
    action()
    return time.process_time() - start_s


def _peak_mb(action: Callable[[], object]) -> float:
    tracemalloc.start()
    action()
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak_bytes / 1e6


if __name__ == "__main__":
    run(Path(sys.argv[1]))
