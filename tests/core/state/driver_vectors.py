"""A drive that CPython and MicroPython both run. As a script, it prints each step's state."""

import json
import math
import sys

from seatbeat_core.state.driver import DriverTracker, learn_baseline

DURATION_S = 3000


def beats():
    """Alert, a lifted hand, early beats, fibrillation, sleep, and after a break another driver."""
    time_s, seed, is_lost = 0.0, 1, True
    while time_s < DURATION_S:
        seed = seed * 75 % 65537
        noise = seed / 65537 - 0.5
        sleep = min(max(time_s - 1200, 0) / 300, 1) if time_s < 1900 else 0
        waves_ms = 25 * math.sin(0.58 * time_s) + 20 * math.sin(1.63 * time_s) + 30 * noise
        interval_ms = (800 if time_s < 1900 else 600) + 160 * sleep + (1 + sleep) * waves_ms
        if seed % 97 == 0:
            interval_ms -= 250
        if 900 < time_s < 990:
            interval_ms *= 1 + 0.4 * noise
        time_s += round(interval_ms) / 1000
        if 700 < time_s < 745 or 1800 < time_s < 1900:
            is_lost = True
        else:
            yield time_s, None if is_lost else float(round(interval_ms))
            is_lost = False


def states(model, baseline=None):
    tracker, end_s = DriverTracker(model, baseline), 30.0
    for time_s, interval_ms in beats():
        while time_s > end_s:
            yield tracker.step(end_s)
            end_s += 30
        tracker.add_beat(time_s, interval_ms)


def transcript(model):
    for baseline in (None, learn_baseline(list(beats())[:800], 0.0)):
        for state in states(model, baseline):
            numbers = (state.drowsiness, state.evidence, state.rmssd_ms, state.calibration)
            known = [None if math.isnan(number) else round(number * 1e6) for number in numbers]
            yield [state.level, state.code, state.reason, known]


if __name__ == "__main__":
    with open(sys.argv[1]) as file:  # noqa: PTH123
        for row in transcript(json.load(file)):
            print(json.dumps(row))
