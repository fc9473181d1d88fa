"""The pulse detector beside HeartPy and NeuroKit2, on real recordings and with no pulse."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy import signal

import seatbeat
from seatbeat.data.beats import FloatArray
from seatbeat_core.ppg import RATE_HZ
from tools.beat_table import (
    Detection,
    Detector,
    print_header,
    print_row,
    score_cell,
    score_recordings,
)
from tools.ppg_scenes import IMU_RATE_HZ, SCENES

NOISE_S = 600
SCENE_S = 90
SCENE_SEEDS = range(4000, 4050)  # no threshold was set on these


def run(data_dir: Path) -> None:
    detectors: dict[str, Detector] = {
        "Seatbeat": _seatbeat,
        "HeartPy": _heartpy,
        "NeuroKit2": _neurokit,
    }
    print_recordings(data_dir / "ppg", detectors)
    print_without_reference(data_dir / "ppg")
    print_noise(detectors)
    print_false_rhythms()


def print_recordings(folder: Path, detectors: dict[str, Detector]) -> None:
    sets = sorted({path.parent for path in folder.glob("*/*.beats.csv")})
    if not sets:
        print(f"\nNo pulse recordings under {folder}: skipped.")
        return
    print_header("Real pulse recordings: mean error (ms) / coverage / wrong", ["Set", *detectors])
    for each in sets:
        paths = sorted(each.glob("*.ppg.csv"))
        cells = [score_cell(score_recordings(paths, detector)) for detector in detectors.values()]
        print_row([each.name, *cells])
        if any(each.glob("*.imu.csv")):
            alone = score_recordings(paths, lambda path: _seatbeat(path, imu=False))
            print_row([f"{each.name}, IMU withheld", score_cell(alone), "", ""])


def print_without_reference(folder: Path) -> None:
    print_header(
        "Real pulse recordings without a reference: share of the time in valid intervals",
        ["Set", "People", "Lowest", "Median", "At least 0.90"],
    )
    for each in sorted({path.parent for path in folder.glob("*/*.ppg.csv")}):
        if not any(each.glob("*.beats.csv")):
            shares = np.array([_share(seatbeat.read(path)) for path in each.glob("*.ppg.csv")])
            cells = [f"{shares.min():.3f}", f"{np.median(shares):.3f}", str((shares >= 0.9).sum())]
            print_row([each.name, str(shares.size), *cells])


def print_false_rhythms() -> None:
    print_header(
        f"{len(SCENE_SEEDS)} simulated scenes with no pulse: share of the time in valid intervals",
        ["Rhythm", "Mean", "Worst", "Scenes over 0.01"],
    )
    for kind, scene in SCENES.items():
        shares = np.array([_scene_share(*scene(seed, SCENE_S)) for seed in SCENE_SEEDS])
        print_row([kind, f"{shares.mean():.3f}", f"{shares.max():.3f}", str((shares > 0.01).sum())])


def _scene_share(optical: FloatArray, imu_mg: FloatArray) -> float:
    in_g = imu_mg / 1000 + [0, 0, 1]
    return _share(
        seatbeat.detect_beats(optical, RATE_HZ, acceleration=in_g, acceleration_rate_hz=IMU_RATE_HZ)
    )


def _share(beats: seatbeat.Beats) -> float:
    return float(np.nansum(beats.interval_ms)) / 1000 / (beats.end_s - beats.start_s)


def print_noise(detectors: dict[str, Detector]) -> None:
    white = np.random.default_rng(0).normal(size=NOISE_S * RATE_HZ)
    kinds = {"white": white, "drifting": white.cumsum()}
    for band_hz in ((0.5, 4), (0.3, 2)):
        band = signal.butter(3, band_hz, "bandpass", fs=RATE_HZ, output="sos")
        kinds["{} to {} Hz".format(*band_hz)] = 10 * signal.sosfilt(band, white)
    print_header(
        "Ten minutes of simulated noise: share of the time in valid intervals",
        ["Noise", *detectors],
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "noise.ppg.csv")
        for kind, noise in kinds.items():
            rows = np.column_stack([np.arange(noise.size) / RATE_HZ, 100_000 + 30 * noise])
            np.savetxt(path, rows, "%.3f,%d", header="time_s,ppg", comments="")
            shares = [np.nansum(detect(path)[1]) / 1000 / NOISE_S for detect in detectors.values()]
            print_row([kind, *(f"{share:.3f}" for share in shares)])


def _seatbeat(path: Path, imu: bool = True) -> Detection:
    beats = seatbeat.read(path, imu=imu)
    return beats.time_s, beats.interval_ms


def _samples(path: Path) -> FloatArray:
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)


def _heartpy(path: Path) -> Detection:
    """Its recommended band-pass, high-precision peaks, and only the intervals it accepts."""
    with warnings.catch_warnings(action="ignore"):
        import heartpy

        filtered = heartpy.filter_signal(_samples(path), [0.7, 3.5], RATE_HZ, 3, "bandpass")
        try:
            working, _ = heartpy.process(filtered, RATE_HZ, high_precision=True, bpmmax=220)
        except heartpy.exceptions.BadSignalWarning:
            return np.empty(0), np.empty(0)
    time_s = np.array(working["peaklist"], dtype=np.float64) / RATE_HZ
    accepted = np.array(working["binary_peaklist"], dtype=bool)
    interval_ms = 1000 * np.diff(time_s, prepend=np.nan)
    return time_s, np.where(accepted & np.roll(accepted, 1), interval_ms, np.nan)


def _neurokit(path: Path) -> Detection:
    import neurokit2

    cleaned = neurokit2.ppg_clean(_samples(path), sampling_rate=RATE_HZ, method="elgendi")
    peaks = neurokit2.ppg_findpeaks(cleaned, sampling_rate=RATE_HZ, method="elgendi")["PPG_Peaks"]
    time_s = np.asarray(peaks) / RATE_HZ
    return time_s, 1000 * np.diff(time_s, prepend=np.nan)
