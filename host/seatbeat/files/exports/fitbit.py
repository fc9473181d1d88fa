"""Fitbit's heart rate: a day of the account export, or the Web API's intraday series."""

import numpy as np

from seatbeat.data.beats import Beats
from seatbeat.data.document import Document
from seatbeat.data.errors import InputError
from seatbeat.data.options import ReadOptions
from seatbeat.files.cells import parse_time
from seatbeat.files.exports.common import json_field, moment, numbers, rate_beats, read_json

_MAX_CONFIDENCE = 3


def read(document: Document, options: ReadOptions) -> Beats:
    root, name = read_json(document), document.name
    rows = json_field(root, "activities-heart-intraday", "dataset")
    notes, confidence = [], None
    if isinstance(rows, list):
        days = json_field(root, "activities-heart")
        day = json_field(days[0], "dateTime") if days and isinstance(days, list) else None
        prefix = f"{day} " if parse_time(f"{day} 00:00") else ""
        stamps = [f"{prefix}{json_field(row, 'time')}" for row in rows]
        bpm = numbers(f"{name}, reading", (json_field(row, "value") for row in rows))
    elif isinstance(root, list):
        stamps = [str(json_field(row, "dateTime")) for row in root]
        bpm = numbers(f"{name}, reading", (json_field(row, "value", "bpm") for row in root))
        levels = numbers(
            f"{name}, reading", (json_field(row, "value", "confidence") for row in root)
        )
        confidence = levels / _MAX_CONFIDENCE
        if unsure := int(np.sum(levels == 0)):
            notes.append(f"Fitbit gives {unsure} of the readings a confidence of 0.")
    else:
        raise InputError(f"{name}: Fitbit's readings are not in it; daily summaries are not read")

    time_s = np.empty(len(stamps))
    for index, stamp in enumerate(stamps):
        place = f"{name}, reading {index + 1}"
        time_s[index] = moment(place, stamp, "time like 11/24/16 13:58:58", month_first=True)
    zero_s = float(time_s.min()) if stamps else 0.0
    return rate_beats(
        document, "Fitbit", time_s - zero_s, bpm, zero_s, *notes, confidence=confidence
    )
