"""Apple Health's export.xml, streamed: the beats listed under HRV records, else heart rate."""

import re
from array import array
from collections.abc import Sequence

import numpy as np

from seatbeat.data import limits
from seatbeat.data.beats import Beats, FloatArray
from seatbeat.data.display import shown
from seatbeat.data.document import Document
from seatbeat.data.errors import InputError
from seatbeat.data.options import ReadOptions
from seatbeat.files.assemble import beats_at_times, check_stored_intervals
from seatbeat.files.cells import parse_time
from seatbeat.files.exports.common import (
    Element,
    elements,
    moment,
    number,
    rate_beats,
    source_for,
    with_heart_rate,
)
from seatbeat.files.times import LONGEST_SPAN_S

_DEVICE = "Apple Health"
_HEART_RATE = "HKQuantityTypeIdentifierHeartRate"
_BPM_IN_UNIT = {"count/min": 1, "count/s": 60}
# A whole bpm is up to 2.5 % off at 40 bpm, and a missed beat doubles the step.
_AGREEMENT = 0.15
# A beat's clock is in another time zone than its record, and zones differ by quarters of an hour.
_ZONE_STEP_S = 900
_HOUR_S = 3600
_MAX_BEAT_S = 60
# Some exports name a workout's end `startDate` too, which XML forbids.
_REPEATED_START = re.compile(rb'( startDate="[^"]{0,40}") startDate=')


def read(document: Document, options: ReadOptions) -> Beats:
    rates, beats = _scan(document)
    if options.since:
        first_s = parse_time(f"{np.datetime64(options.since)} 00:00") or 0.0
        rates, beats = (_from(rows, first_s) for rows in (rates, beats))
        if not (rates.size or beats.size):
            raise InputError(f"{document.name}: no heart data in the 31 days from {options.since}")
    if not beats.size or options.format == "heart-rate":
        zero_s = float(rates[:, 0].min()) if rates.size else 0.0
        return rate_beats(document, _DEVICE, rates[:, 0] - zero_s, rates[:, 1], zero_s)

    # Records come by source and not by time, and one that was synced twice repeats its beats.
    beats = beats[np.unique(beats[:, 0], return_index=True)[1]]
    recent = _from(beats, beats[-1, 0] - LONGEST_SPAN_S + _MAX_BEAT_S + 1)
    notes = ["The watch lists beats for about a minute at a time, to 10 ms."]
    if len(recent) < len(beats):
        notes.append(
            f"Read the last 31 days, with {len(recent)} of {len(beats)} intervals. They start on "
            f"{np.datetime64(int(beats[0, 0]), 's').astype('M8[D]')}; --since chooses other days."
        )
    end_s, interval_ms, after_s = recent.T
    check_stored_intervals(document.name, interval_ms)
    zero_s = float(np.floor(end_s[0] - interval_ms[0] / 1000))
    words = f"{_DEVICE} beat-to-beat intervals in ms"
    source = source_for(document, "intervals", words, interval_ms, zero_s, *notes)
    follows = after_s == np.r_[np.nan, end_s[:-1]]
    placed = beats_at_times((end_s - zero_s).round(3), interval_ms, follows, source)
    return with_heart_rate(placed, rates[:, 0] - zero_s, rates[:, 1])


def _from(rows: FloatArray, first_s: float) -> FloatArray:
    return rows[(rows[:, 0] >= first_s) & (rows[:, 0] < first_s + LONGEST_SPAN_S - _MAX_BEAT_S)]


def _scan(document: Document) -> tuple[FloatArray, FloatArray]:
    """Rows of time and bpm; and rows of a beat's time, its interval and the beat it follows."""
    name, rates, beats = document.name, array("d"), array("d")
    listed: list[tuple[float, float]] = []
    for element in elements(document, lambda block: _REPEATED_START.sub(rb"\1 endDate=", block)):
        tag, attributes = element.path[-1], element.attributes
        if tag == "instantaneousbeatsperminute":
            place = f"{name}, line {element.line}"
            clock_s = _within_hour_s(place, attributes.get("time", ""))
            listed.append((clock_s, number(place, attributes.get("bpm"))))
        elif tag == "record" and listed:
            beats.extend(_beats(_start_s(name, element), listed))
            listed = []
        # A record inside a correlation is listed at the top as well.
        elif tag == "record" and attributes.get("type") == _HEART_RATE and len(element.path) == 2:
            place, unit = f"{name}, line {element.line}", attributes.get("unit", "count/min")
            if unit not in _BPM_IN_UNIT:
                raise InputError(f"{place}: {shown(unit)} is not a unit of heart rate")
            bpm = number(place, attributes.get("value")) * _BPM_IN_UNIT[unit]
            rates.extend((_start_s(name, element), bpm))
        if len(listed) + len(beats) // 3 + len(rates) // 2 > limits.ROWS:
            raise InputError(f"{name}: more than {limits.ROWS:,} readings and beats, the limit")
    return np.array(rates).reshape(-1, 2), np.array(beats).reshape(-1, 3)


def _beats(start_s: float, listed: Sequence[tuple[float, float]]) -> list[float]:
    """Each entry is a beat, with the rate of the interval that it ends, cut to a whole bpm.

    The clocks are finer, so their step is the interval, unless it shows that beats were left out.
    """
    last_clock_s, half_s = listed[0][0], _ZONE_STEP_S / 2
    time_s = start_s + (last_clock_s - start_s + half_s) % _ZONE_STEP_S - half_s
    rows: list[float] = []
    for clock_s, bpm in listed:
        step_s = (clock_s - last_clock_s + _HOUR_S / 2) % _HOUR_S - _HOUR_S / 2
        last_s, time_s, last_clock_s = time_s, round(time_s + step_s, 3), clock_s
        if abs(step_s * bpm / 60 - 1) < _AGREEMENT:
            rows += time_s, round(1000 * step_s, 3), last_s
        elif bpm >= 60 / _MAX_BEAT_S:
            rows += time_s, round(60_000 / bpm, 3), np.nan
    return rows


def _within_hour_s(place: str, clock: str) -> float:
    """The phone's locale writes the clock: 6:14:48.94 PM, 18.14.48,94, or in other digits."""
    parts = re.findall(r"\d+", clock)
    if len(parts) != 4 or max(map(len, parts)) > 6:
        raise InputError(f"{place}: {shown(clock)} is not a beat's time like 6:14:48.94 PM")
    _, minutes, seconds, fraction = parts
    return 60 * int(minutes) + int(seconds) + int(fraction) / 10.0 ** len(fraction)


def _start_s(name: str, record: Element) -> float:
    stamp, like = record.attributes.get("startDate", ""), "startDate like 2016-11-24 13:58:58 +0100"
    return moment(f"{name}, line {record.line}", stamp, like)
