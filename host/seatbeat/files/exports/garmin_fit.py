"""Garmin's FIT: intervals from `hrv` messages where the device logged them, else heart rate."""

import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, repeat
from typing import Any

import numpy as np

from seatbeat.data.beats import Beats
from seatbeat.data.display import printable
from seatbeat.data.document import Document
from seatbeat.data.errors import InputError
from seatbeat.data.options import ReadOptions
from seatbeat.files.arrival import beats_on_arrival
from seatbeat.files.assemble import check_stored_intervals
from seatbeat.files.exports.common import rate_beats, source_for, with_heart_rate

_FIT_EPOCH_S = 631_065_600  # the last day of 1989
_FIRST_DATE_S = 0x10000000  # a smaller stamp counts from when the device was switched on
# A strap's packets come every second, and the records around them are stamped in whole seconds.
_JITTER_S = 2.5


@dataclass
class _Activity:
    """Intervals carry no time. Each gets that of the next record or event, as its arrival."""

    interval_ms: list[float] = field(default_factory=list)
    arrival_s: list[float] = field(default_factory=list)
    breaks: list[int] = field(default_factory=list)  # the first interval after each known gap
    rates: list[tuple[float, float]] = field(default_factory=list)
    strap_rates: list[tuple[float, float]] = field(default_factory=list)
    first_s: float | None = None
    now_s: float = np.nan
    files: int = 0
    notes: list[str] = field(default_factory=list)


def read(document: Document, options: ReadOptions) -> Beats:
    log = _Activity()
    for message in _messages(document, log):
        _take(message, log)
    first_s = log.first_s or 0.0
    zero_s = first_s + _FIT_EPOCH_S if first_s >= _FIRST_DATE_S else 0.0
    if log.files > 1:
        log.notes.append(f"It is a chain of {log.files} FIT files.")
    time_s, bpm = np.reshape(log.rates or log.strap_rates, (-1, 2)).T
    if not log.interval_ms or options.format == "heart-rate":
        if not log.interval_ms:
            log.notes.append("The device logged no intervals; Garmin calls that setting Log HRV.")
        return rate_beats(document, "FIT", time_s - first_s, bpm, zero_s, *log.notes)

    interval_ms = np.array(log.interval_ms)
    check_stored_intervals(document.name, interval_ms)
    _stamp_waiting(log, np.nan)
    words = "FIT intervals in ms"
    beats = beats_on_arrival(
        np.array(log.arrival_s) - first_s,
        interval_ms,
        source_for(document, "intervals", words, interval_ms, zero_s, *log.notes),
        jitter_s=_JITTER_S,
        breaks=np.isin(np.arange(len(interval_ms)), log.breaks),
    )
    return with_heart_rate(beats, time_s - first_s, bpm)


def _messages(document: Document, log: _Activity) -> Iterator[Any]:
    """A watch whose battery dies leaves a cut file, so what comes before a fault is kept."""
    import fitdecode

    stream = io.BytesIO(document.read())
    frames = fitdecode.FitReader(
        stream,
        processor=None,
        check_crc=fitdecode.CrcCheck.READONLY,
        error_handling=fitdecode.ErrorHandling.IGNORE,
    )
    try:
        with warnings.catch_warnings(action="ignore"):
            for frame in frames:
                if frame.frame_type == fitdecode.FIT_FRAME_DATA:
                    yield frame
                elif frame.frame_type == fitdecode.FIT_FRAME_HEADER:
                    _stamp_waiting(log, np.nan)
                    log.files += 1
                    log.breaks.append(len(log.interval_ms))
                elif frame.frame_type == fitdecode.FIT_FRAME_CRC and not frame.matched:
                    log.notes.append(
                        f"The checksum at byte {stream.tell()} is wrong: values may be too."
                    )
    except MemoryError:
        raise
    except Exception as error:  # fitdecode meets damage with errors of many types
        if not (log.interval_ms or log.rates or log.strap_rates):
            cause = f"not FIT, or damaged or cut short ({printable(error)[:100]})"
            raise InputError(f"{document.name}, byte {stream.tell()}: {cause}") from error
        log.notes.append(
            f"It is damaged or cut short at byte {stream.tell()}, and was read to there."
        )


def _take(message: Any, log: _Activity) -> None:
    if message.name == "hrv":
        for value in _values(message, "time"):
            if value > 0:
                log.interval_ms.append(value)
            else:
                log.breaks.append(len(log.interval_ms))
    elif message.name == "hr":  # what a strap stored while out of reach, as in swimming
        events = [one.value for one in message.fields if one.name == "event_timestamp"]
        times_s = _values(message, "timestamp") or [at for at in events if isinstance(at, float)]
        log.strap_rates += zip(
            chain(times_s, repeat(np.nan)), _values(message, "filtered_bpm"), strict=False
        )
    elif message.name in ("record", "event", "monitoring", "monitoring_info"):
        for short_s in _values(message, "timestamp_16")[:1]:
            log.now_s += (short_s - log.now_s) % 2**16
        for stamp_s in _values(message, "timestamp")[:1]:
            log.now_s = stamp_s
            log.first_s = stamp_s if log.first_s is None else log.first_s
            _stamp_waiting(log, stamp_s)
        log.rates += [(log.now_s, bpm) for bpm in _values(message, "heart_rate")[:1]]


def _stamp_waiting(log: _Activity, stamp_s: float) -> None:
    log.arrival_s += [stamp_s] * (len(log.interval_ms) - len(log.arrival_s))


def _values(message: Any, name: str) -> list[float]:
    """As stored, unscaled. An array is padded with the invalid value, which is None here."""
    stored = message.get_raw_value(name, fallback=None)
    values = stored if isinstance(stored, tuple) else (stored,)
    return [float(value) for value in values if isinstance(value, int)]
