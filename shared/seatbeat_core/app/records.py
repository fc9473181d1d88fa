"""The stored and exported form of the app's drive: a header line, then one JSON array a line.

Lines are only appended, so a drive that is cut off anywhere is true as far as it goes. Times are
seconds from the drive's start. Most kinds are the rows of the monitor's recording.
"""

import json
import math

from seatbeat_core.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    Record = list[Any]  # its kind, then its fields

DRIVE_FORMAT = "seatbeat-drive"
BASELINE_FORMAT = "seatbeat-app-baseline"
VERSION = 1

UNWATCHED = "unwatched"  # a mark at the end of a time in which the page did not run. Value: its s

# A number, a number or null for NaN, a whole number, text, and pairs of a time and an interval.
_FIELDS = {
    "baseline": "np",  # start_s and the beats of an earlier drive's calibration
    "link": "iTTTTiii",  # id, name, board, firmware, runtime, lost frames and samples, restarts
    "track": "iiTnn",  # id, link, place, since_s, delay_s
    "beat": "in?niii",  # track, time_s, interval_ms, quality, reason, sensor, late
    "state": "ini",  # track, time_s, reason
    "rate": "inn",  # track, time_s, rate_bpm
    "gap": "inni",  # link, start_s, end_s, lost_frames
    "mark": "nT?T",  # time_s, kind, value, text
    "notice": "nT",  # time_s, text
    "window": "nTT?",  # time_s, the level shown, the heart's level, drowsiness
    "time": "nn",  # time_s that the drive has reached, and the Unix time then
    "simulated": "",
    "end": "",
}
# A tenth of a ms. The app analyses the rounded values, which every runtime reads back alike.
_DECIMALS = 4
_MAX_NUMBER = 1e11
_MIN_STEP_S = 5


class NewerVersionError(ValueError):
    pass


def checked(record: "Any") -> "Record":
    """With its numbers rounded, and NaN for null. Anything wrong with it raises ValueError."""
    is_known = isinstance(record, list) and record and isinstance(record[0], str)
    types = _FIELDS.get(record[0]) if is_known else None
    if types is None or len(record) != len(types) + 1:
        raise ValueError("not a record")
    return [record[0]] + [_field(kind, value) for kind, value in zip(types, record[1:])]


def number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        raise ValueError("a number is missing")
    if not -_MAX_NUMBER < value < _MAX_NUMBER:
        raise ValueError("a number is too large")
    return round(float(value), _DECIMALS)


def _field(kind: str, value: "Any") -> object:
    if kind == "n":
        return number(value)
    if kind == "?":
        return math.nan if value is None or value != value else number(value)
    if kind == "i" and isinstance(value, int) and 0 <= value < _MAX_NUMBER:
        return int(value)
    if kind == "T" and isinstance(value, str):
        return value
    if kind == "p" and isinstance(value, list):
        return _pairs(value)
    raise ValueError("a field has the wrong type")


def _pairs(values: "list[Any]") -> "list[Any]":
    pairs: list[Any] = []
    for pair in values:
        if not (isinstance(pair, (list, tuple)) and len(pair) == 2):
            raise ValueError("a beat is not a time and an interval")
        time_s, interval_ms = number(pair[0]), None if pair[1] is None else number(pair[1])
        if (pairs and time_s <= pairs[-1][0]) or (interval_ms is not None and interval_ms <= 0):
            raise ValueError("a beat is impossible")
        pairs.append((time_s, interval_ms))
    return pairs


def to_line(record: "Record") -> str:
    return to_json([None if value != value else value for value in record]) + "\n"


def to_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def header(zero_s: float, step_s: float) -> str:
    """Written by hand, since MicroPython's dict has no order and the format must come first."""
    fields = f'"version":{VERSION},"zero_s":{zero_s:.3f},"step_s":{step_s:g}'
    return '{"format":"' + DRIVE_FORMAT + '",' + fields + "}\n"


def read_header(line: str) -> tuple[float, float]:
    """The Unix time of 0 s, and the step between windows."""
    content = _versioned(line, DRIVE_FORMAT)
    step_s = number(content.get("step_s"))
    if step_s < _MIN_STEP_S:
        raise ValueError("its step is impossible")
    return number(content.get("zero_s")), step_s


def baseline_text(start_s: float, beats: "list[Any]") -> str:
    return to_json(
        {"format": BASELINE_FORMAT, "version": VERSION, "start_s": start_s, "beats": beats}
    )


def read_baseline(text: str) -> "Record":
    """As the record with which a drive that uses it begins."""
    content = _versioned(text, BASELINE_FORMAT)
    return checked(["baseline", content.get("start_s"), content.get("beats")])


def _versioned(text: str, name: str) -> "dict[str, Any]":
    content = json.loads(text)
    if not isinstance(content, dict) or content.get("format") != name:
        raise ValueError("its format is not " + name)
    version = number(content.get("version"))
    if version > VERSION:
        raise NewerVersionError(
            f"it has format version {version:g}, and this Seatbeat reads version {VERSION}"
        )
    if version != VERSION:
        raise ValueError("its version is impossible")
    return content
