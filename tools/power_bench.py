"""SSPA on real wrist recordings, with and without real road vibration, through the firmware."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

from seatbeat.data.beats import FloatArray
from seatbeat.simulate import DEMO, simulate_drive
from seatbeat_core import ppg, sspa
from seatbeat_node.loop import POLL_US
from tools.beat_score import Score, pooled, score
from tools.beat_table import print_header, print_row
from tools.wrist_rig import run_wrist

_MG_PER_M_S2 = 1000 / 9.80665
_GRAVITY_READINGS = 2 * sspa.RATE_HZ
_UNTIMED_POLL_US = 50_000  # where there are no beats to time, fewer steps will do
_ON_FOOT = ("walking", "jogging", "running")
# Assumed, not measured. The sensor is 0.6 mA for the chip, and a 12 mA LED for 411 µs, 200 times a
# second. A Pico never sleeps.
_PULSE_SENSOR_MA = 1.6
_REST_OF_NODE_MA = {"Pico 2 W": 30.0, "watch": 1.0}


@dataclass(frozen=True)
class Wrist:
    motion_mg: FloatArray
    counts: FloatArray
    reference_s: FloatArray | None  # R peaks, where a pulse was recorded


def run(data_dir: Path) -> None:
    bus = data_dir / "seat" / "vehicle" / "bus_solaris_drive.csv.gz"
    sets = {
        name: [_with_pulse(path) for path in sorted(data_dir.glob(f"ppg/{name}/*.imu.csv"))]
        for name in ("troika", "wrist_exercise")
    }
    sets["galaxyppg"] = [
        _seated(path) for path in sorted(data_dir.glob("state/galaxyppg/*.imu.csv"))
    ]
    if not bus.exists() or not all(sets.values()):
        print(f"\nNo wrist or vehicle recordings under {data_dir}: skipped.")
        return
    road_mg = _at_imu_rate(_load(bus)) * _MG_PER_M_S2
    columns = ["Set", "Road", "Compared with", "Sensor on", "Good intervals kept", "Wrong"]
    print_header("SSPA", [*columns, *(f"Life, {name}" for name in _REST_OF_NODE_MA)])
    sets["simulated drive"] = [_simulated()]
    for name, wrists in sets.items():
        for road, gain in (("none", 0), ("bus", 1), ("bus × 5", 5)):
            _print_scene([name, road], wrists, road_mg, gain)


def _print_scene(label: list[str], wrists: list[Wrist], road_mg: FloatArray, gain: int) -> None:
    scenes = [(wrist, *_in_vehicle(wrist.motion_mg, road_mg, gain)) for wrist in wrists]
    always_on = [
        score(wrist.reference_s, *run_wrist(wrist.counts, motion_mg, power_saving=False).beats())
        for wrist, motion_mg, _ in scenes
        if wrist.reference_s is not None
    ]
    for has_reference in (False, True)[: 1 + bool(gain)]:
        powered, scores = [], []
        for wrist, motion_mg, vehicle_mg in scenes:
            poll_us = _UNTIMED_POLL_US if wrist.reference_s is None else POLL_US
            relayed_mg = vehicle_mg if has_reference else None
            result = run_wrist(wrist.counts, motion_mg, relayed_mg, poll_us=poll_us)
            powered.append(result.powered)
            if wrist.reference_s is not None:
                scores.append(score(wrist.reference_s, *result.beats()))
        on = float(np.concatenate(powered).mean())
        lives = [
            (rest_ma + _PULSE_SENSOR_MA) / (rest_ma + on * _PULSE_SENSOR_MA)
            for rest_ma in _REST_OF_NODE_MA.values()
        ]
        compared = "vehicle" if has_reference else "gravity"
        kept = _kept(scores, always_on)
        print_row([*label, compared, f"{on:.0%}", *kept, *(f"{life:.2f}" for life in lives)])


def _kept(scores: list[Score], always_on: list[Score]) -> list[str]:
    if not scores or not pooled(always_on).coverage:
        return ["–", "–"]
    saving, whole = pooled(scores), pooled(always_on)
    share = saving.coverage * (1 - saving.wrong) / (whole.coverage * (1 - whole.wrong))
    return [f"{share:.0%}", f"{saving.wrong:.3f}"]


def _in_vehicle(
    motion_mg: FloatArray, road_mg: FloatArray, gain: int
) -> tuple[FloatArray, FloatArray]:
    """The wrist with the road's vertical part added along its own gravity, and the reference."""
    up = road_mg.mean(axis=0) / np.linalg.norm(road_mg.mean(axis=0))
    shake_mg = gain * np.resize(road_mg - road_mg.mean(axis=0), motion_mg.shape)
    gravity_mg = uniform_filter1d(motion_mg, _GRAVITY_READINGS, axis=0)
    wrist_up = gravity_mg / np.linalg.norm(gravity_mg, axis=1, keepdims=True)
    vehicle_mg = np.linalg.norm(1000 * up + shake_mg, axis=1)
    return motion_mg + wrist_up * (shake_mg @ up)[:, None], vehicle_mg


def _with_pulse(path: Path) -> Wrist:
    def beside(kind: str) -> FloatArray:
        return _load(path.with_name(path.name.replace("imu", kind)))

    pulse = beside("ppg")[:, 1]
    counts = 2**17 + (pulse - np.median(pulse)) * 2**16 / np.ptp(pulse)
    return Wrist(_at_imu_rate(_load(path)) * _MG_PER_M_S2, counts, beside("beats")[:, 0])


def _seated(path: Path) -> Wrist:
    """A wrist's hour of rest, speech and typing, up to where its owner first walks. It is in g."""
    stages = np.loadtxt(path.with_name(path.name.replace("imu", "stages")), str, delimiter=",")
    end_s = min(float(start_s) for start_s, _, stage in stages if stage in _ON_FOOT)
    rows = _load(path)
    motion_mg = _at_imu_rate(rows[rows[:, 0] < end_s]) * 1000
    return Wrist(motion_mg, np.zeros(len(motion_mg) * ppg.RATE_HZ // sspa.RATE_HZ), None)


def _simulated() -> Wrist:
    """No recording has a seated wrist's pulse, so the start of the demo's drive stands in."""
    drive = simulate_drive(replace(DEMO, duration_s=600, sensor_rate_error=0), seed=1)
    time_s = np.arange(len(drive.imu_mg)) * drive.imu_period_us / 1e6
    motion_mg = _at_imu_rate(np.column_stack([time_s, drive.imu_mg]))
    return Wrist(motion_mg, drive.pulse.astype(np.float64), drive.true_beat_s)


def _load(path: Path) -> FloatArray:
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


def _at_imu_rate(rows: FloatArray) -> FloatArray:
    """A faster signal is averaged down, as the seat's driver does it."""
    time_s = rows[:, 0]
    width = max(round(1 / (np.median(np.diff(time_s)) * sspa.RATE_HZ)), 1)
    wanted_s = np.arange(time_s[0], time_s[-1], 1 / sspa.RATE_HZ)
    columns = uniform_filter1d(rows[:, 1:], width, axis=0).T
    return np.column_stack([np.interp(wanted_s, time_s, column) for column in columns])
