"""The heart rate along a GPX or TCX track."""

import numpy as np

from seatbeat.data.beats import Beats
from seatbeat.data.document import Document
from seatbeat.data.options import ReadOptions
from seatbeat.files.exports.common import elements, moment, number, rate_beats

_POINTS = {"trkpt", "trackpoint"}


def read(document: Document, options: ReadOptions) -> Beats:
    found, stamp, bpm, kind = [], "", np.nan, "TCX"
    for element in elements(document):
        path, place = element.path, f"{document.name}, line {element.line}"
        if path[-1] in _POINTS:
            if np.isfinite(bpm):
                found.append((moment(place, stamp, "time like 2016-11-24T13:58:58Z"), bpm))
            stamp, bpm = "", np.nan
        elif _POINTS.isdisjoint(path):  # a lap's mean and highest rate are no readings
            kind = "GPX" if path[0] == "gpx" else kind
        elif path[-1] == "time":
            stamp = element.text.strip()
        elif path[-1] in ("hr", "heartrate") or path[-2:] == ("heartratebpm", "value"):
            bpm = number(place, element.text)
    times_s, rates_bpm = np.reshape(found, (-1, 2)).T
    zero_s = float(times_s.min()) if found else 0.0
    return rate_beats(document, kind, times_s - zero_s, rates_bpm, zero_s)
