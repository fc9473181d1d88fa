"""Drives for the context, which run on CPython and on MicroPython."""

import json
import math

from seatbeat_core.state.context import DriveContext

NAN = float("nan")


def steps(start_h, minutes, marks=(), heart=lambda minute: "alert"):
    """Minutes with their shown state. A mark is a minute, a kind, and a value or a text."""
    context = DriveContext()
    context.add_mark(0.0, "context:start", start_h, "+01:00")
    for minute, kind, said in marks:
        value, text = (NAN, said) if isinstance(said, str) else (said, "")
        context.add_mark(60.0 * minute, kind, value, text)
    for step in range(1, 2 * minutes + 1):
        yield step / 2, context.step(30.0 * step, heart(step / 2), "The heart's reason.", "scored")


def _patchy(minute):
    if 40 < minute < 70 or 300 < minute < 800:
        return "no_signal"
    return "calibrating" if minute < 10 else ("alert", "caution", "warning")[int(minute) // 7 % 3]


def transcript():
    marks = [
        (3, "kss", 7),
        (50, "kss", 9),
        (52, "warning_dismissed", ""),
        (90, "sleep", "half past ten"),
        (100, "sleep", "None, 8:00-10:30"),
        (280, "warning_dismissed", ""),
        (805, "break", ""),
        (830, "sleep", "01:15-05:45"),
    ]
    for start_h in (NAN, 0.0, 5.25, 13.5, 21.75):
        for _, one in steps(start_h, 860, marks, _patchy):
            numbers = (one.expected_kss, one.awake_h, one.at_wheel_s, one.rating)
            known = [None if math.isnan(number) else round(number * 1e6) for number in numbers]
            yield [one.level, one.code, one.reason, one.sleep, known]


if __name__ == "__main__":
    for row in transcript():
        print(json.dumps(row))
