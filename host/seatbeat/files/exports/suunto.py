"""Suunto's device log as SML, as Moveslink's older XML, or as the app's JSON.

Intervals are packed into one list in ms. Heart rate is in Hz, as everything is in SI units.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from seatbeat.data.beats import Beats
from seatbeat.data.document import Document, head_text
from seatbeat.data.options import ReadOptions
from seatbeat.files.assemble import beats_at_times
from seatbeat.files.cells import parse_time
from seatbeat.files.exports.common import (
    elements,
    json_field,
    listed_beats,
    number,
    numbers,
    rate_beats,
    read_json,
    with_heart_rate,
)


@dataclass
class _DeviceLog:
    zero_s: float = 0.0
    intervals: list[object] = field(default_factory=list)
    rates: list[tuple[float, float]] = field(default_factory=list)  # seconds and Hz
    resumed_s: list[float] = field(default_factory=list)


def read(document: Document, options: ReadOptions) -> Beats:
    log = _from_json(document) if head_text(document).lstrip()[:1] == b"{" else _from_xml(document)
    time_s, rate_hz = np.reshape(log.rates, (-1, 2)).T
    bpm = (60 * rate_hz).round(6)
    if not log.intervals or options.format == "heart-rate":
        return rate_beats(document, "Suunto", time_s, bpm, log.zero_s)
    stored_ms = numbers(f"{document.name}, interval", log.intervals)
    beats = listed_beats(document, "Suunto", stored_ms, log.zero_s)
    return with_heart_rate(_cut_at_pauses(beats, log.resumed_s), time_s, bpm)


def _cut_at_pauses(beats: Beats, resumed_s: list[float]) -> Beats:
    """The list runs on through a pause, as the log's own time does."""
    end_s = beats.time_s[1:]
    cut = np.isin(np.arange(len(end_s)), np.searchsorted(end_s, resumed_s))
    if not cut.any():
        return beats
    source = beats.source.noted(f"{cut.sum()} pause(s) are gaps, and times leave them out.")
    return beats_at_times(end_s, beats.interval_ms[1:], np.ones_like(cut), source, cut)


def _from_xml(document: Document) -> _DeviceLog:
    log, sample = _DeviceLog(), {}
    for element in elements(document):
        path, place = element.path, f"{document.name}, line {element.line}"
        if path[-2:] == ("r-r", "data") or path[-1] == "ibi":
            log.intervals += re.findall(r"[^\s,;]+", element.text)
        elif path[-2:] == ("header", "datetime"):
            log.zero_s = parse_time(element.text.strip()) or 0.0
        elif path[-2:] in (("sample", "time"), ("sample", "hr")):
            sample[path[-1]] = number(place, element.text)
        elif path[-2:] == ("pause", "state") and element.text.strip().lower() == "false":
            sample["resumed"] = True
        elif path[-1] == "sample":
            time_s = sample.get("time", np.nan)
            if "hr" in sample:
                log.rates.append((time_s, sample["hr"]))
            if "resumed" in sample and time_s > 1:  # a log opens with this event too
                log.resumed_s.append(time_s)
            sample = {}
    return log


def _from_json(document: Document) -> _DeviceLog:
    root = json_field(read_json(document), "DeviceLog")
    log = _DeviceLog(parse_time(str(json_field(root, "Header", "DateTime"))) or 0.0)
    packed, samples = json_field(root, "R-R", "Data"), json_field(root, "Samples")
    log.intervals = packed if isinstance(packed, list) else [*str(packed or "").split()]
    paused_s, pause_start_s = 0.0, None
    for index, sample in enumerate(samples if isinstance(samples, list) else (), 1):
        stamp_s = parse_time(str(json_field(sample, "TimeISO8601"))) or np.nan
        log.zero_s = log.zero_s or (0.0 if np.isnan(stamp_s) else stamp_s)
        if (rate_hz := json_field(sample, "HR")) is not None:
            rate_hz = number(f"{document.name}, sample {index}", rate_hz)
            log.rates.append((stamp_s - log.zero_s, rate_hz))
        events = json_field(sample, "Events")
        for event in events if isinstance(events, list) else ():
            state = json_field(event, "Pause", "State")
            if state is True:
                pause_start_s = stamp_s
            elif state is False and pause_start_s is not None:
                log.resumed_s.append(pause_start_s - log.zero_s - paused_s)
                paused_s, pause_start_s = paused_s + stamp_s - pause_start_s, None
    return log
