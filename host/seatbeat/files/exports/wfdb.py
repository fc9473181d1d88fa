"""WFDB annotations in the MIT format, as on PhysioNet, with the rate from the header beside them.

An annotation is a 16-bit word: a code in the top 6 bits, and the samples since the last below.
"""

import re
import struct
from dataclasses import dataclass, field

import numpy as np

from seatbeat.data import limits
from seatbeat.data.beats import Beats
from seatbeat.data.document import Document, head_text, wide_encoding
from seatbeat.data.errors import InputError
from seatbeat.data.options import ReadOptions
from seatbeat.data.waveform import AnyWaveform
from seatbeat.files.assemble import beats_at_times, check_stored_intervals
from seatbeat.files.exports.common import source_for
from seatbeat.files.exports.wfdb_signals import DEFAULT_RATE_HZ, read_signal
from seatbeat.files.find import WFDB_ENDINGS, is_wfdb_header, wfdb_header_of

_LAST_CODE, _SKIP, _AUX = 49, 59, 63  # 60 to 62 set fields that say nothing of time
_SINUS = (1, 2, 3, 25)  # N, and L, R and B: normal in rhythm, with a bundle branch block
_BEATS = (*_SINUS, *range(4, 14), 30, 34, 35, 38, 41)
_NOISE, _FLUTTER_WAVE, _FLUTTER_ON, _FLUTTER_OFF, _SUBTYPE = 14, 31, 32, 33, 61
_UNREADABLE = 0xFF  # the subtype -1 of a noise mark: no signal can be read from here on
_MAX_INTERVAL_MS = 3000.0
_CONTROL_OR_HIGH = re.compile(rb"[^\t\n\r -~]")
_BINARY_SHARE = 0.05  # of such bytes; annotations have an eighth or more
_RESOLUTION = re.compile(rb"## time resolution: *(\d{1,9}\.?\d{0,9})")
_RECORD_LINE = re.compile(rb"(?m)^[ \t]*+[^#\s]\S*+[ \t]++\d++(?:[ \t]++(\d{1,9}\.?\d{0,9}))?")


@dataclass
class _Annotations:
    samples: list[int] = field(default_factory=list)
    codes: list[int] = field(default_factory=list)
    unreadable: list[int] = field(default_factory=list)  # samples at which a spoilt span starts
    rate_hz: float | None = None
    end: int | None = None  # the byte after the end mark
    fault: int | None = None  # the byte of the first word that is no annotation


def holds_annotations(document: Document) -> bool:
    """Annotations have no signature, so the start of a binary file is tried as such."""
    head = document.head
    binary = len(_CONTROL_OR_HIGH.findall(head.rstrip(b"\0")))  # a crash may pad text with zeros
    allowed_in_text = 0 if head.endswith(b"\0\0") else len(head) * _BINARY_SHARE
    if wide_encoding(head) or binary <= allowed_in_text:
        return False
    annotations = _parse(head)
    is_named = document.path.suffix.lower() in WFDB_ENDINGS
    has_beats = not set(annotations.codes).isdisjoint(_BEATS)
    is_whole = annotations.end is None or not any(head[annotations.end :])
    return annotations.fault is None and is_whole and (is_named or has_beats)


def read(document: Document, options: ReadOptions) -> Beats | AnyWaveform:
    """A header stands for its record's annotations, or else for its signal."""
    if not is_wfdb_header(document):
        if header := wfdb_header_of(document):
            return read_signal(header, options, document.path.name)
        return _read_annotations(document, options)
    beside = (document.beside(document.path.stem + ending) for ending in WFDB_ENDINGS)
    annotations = next(filter(None, beside), None)
    if annotations is None or options.format in ("ecg", "ppg"):
        return read_signal(document, options)
    return _read_annotations(annotations, options)


def _read_annotations(document: Document, options: ReadOptions) -> Beats:
    name, data = document.name, b"".join(document.blocks(limits.ANNOTATION_BYTES))
    annotations = _parse(data)
    if annotations.fault is not None:
        raise InputError(f"{name}, byte {annotations.fault}: not a WFDB annotation")
    rate_hz, origin = _rate_hz(document, annotations, options)
    is_beat = np.isin(annotations.codes, _BEATS)
    if not is_beat.any():
        raise InputError(f"{name}: none of its {len(is_beat)} WFDB annotations marks a beat")
    # A beat may be marked on several channels.
    samples, firsts = np.unique(np.array(annotations.samples)[is_beat], return_index=True)
    is_sinus = np.isin(np.array(annotations.codes)[is_beat][firsts], _SINUS)
    interval_ms = (np.diff(samples) * (1000 / rate_hz)).round(6)
    check_stored_intervals(f"{name} at {rate_hz:g} Hz", interval_ms)

    notes = [f"{len(samples)} beats and {np.sum(~is_beat)} other mark(s); the rate is {origin}."]
    ectopic = ~(is_sinus[1:] & is_sinus[:-1]) & (options.format != "beat-times")
    if ectopic.any():
        notes.append(
            f"Left out {ectopic.sum()} interval(s) beside the {np.sum(~is_sinus)} beat(s) marked "
            f"ectopic, paced or unknown; --format beat-times keeps them."
        )
    if annotations.end is None:
        notes.append("It has no end mark, so it may be cut short.")
    words = f"WFDB beat annotations at {rate_hz:g} Hz"
    source = source_for(document, "intervals", words, interval_ms, 0.0, *notes)
    spoilt = np.isin(
        np.arange(1, len(samples)), np.searchsorted(samples, annotations.unreadable, "right")
    )
    interval_ms[spoilt | (interval_ms > _MAX_INTERVAL_MS)] = np.nan
    follows = np.ones(len(interval_ms), dtype=bool)
    return beats_at_times(
        samples[1:] / rate_hz, interval_ms, follows, source, ectopic, "ectopic_beat"
    )


def _parse(data: bytes) -> _Annotations:
    annotations, at, sample = _Annotations(), 0, 0
    while at + 2 <= len(data) and annotations.end is None and annotations.fault is None:
        code, value = divmod(data[at] | data[at + 1] << 8, 1024)
        at += 2
        if code == value == 0:
            annotations.end = at
        elif code <= _LAST_CODE:
            sample += value
            if code:  # 0 only moves the time on
                annotations.samples.append(sample)
                annotations.codes.append(code)
            if code in (_FLUTTER_WAVE, _FLUTTER_ON, _FLUTTER_OFF):
                annotations.unreadable.append(sample)
        elif code < _SKIP:
            annotations.fault = at - 2
        elif code == _SKIP:  # 32 bits, with the high word first
            high, low = struct.unpack("<hH", data[at : at + 4].ljust(4, b"\0"))
            sample, at = sample + (high << 16) + low, at + 4
        elif code == _AUX:
            if stated := _RESOLUTION.match(data, at, at + value):
                annotations.rate_hz = float(stated[1])
            at += value + value % 2
        elif (
            code == _SUBTYPE and annotations.codes[-1:] == [_NOISE] and value & 0xFF == _UNREADABLE
        ):
            annotations.unreadable.append(sample)
    return annotations


def _rate_hz(
    document: Document, annotations: _Annotations, options: ReadOptions
) -> tuple[float, str]:
    if options.rate_hz:
        return options.rate_hz, "from --rate"
    if annotations.rate_hz:
        return annotations.rate_hz, "stated in the file"
    name = document.path.with_name(document.path.name.removesuffix(".gz") or "-").stem + ".hea"
    if (header := document.beside(name)) is None:
        raise InputError(
            f"{document.name}: these are WFDB annotations, which count in samples. Put the "
            f"record's .hea file beside them, or give the rate with --rate HZ"
        )
    line = _RECORD_LINE.search(head_text(header))
    if line is None or not (rate_hz := float(line[1] or DEFAULT_RATE_HZ)):
        raise InputError(f"{header.name}: no record line with a rate; give it with --rate HZ")
    return rate_hz, "from the header"
