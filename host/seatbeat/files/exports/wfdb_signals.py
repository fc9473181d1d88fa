"""A WFDB record's signal file, such as 100.dat, as its header describes it: an ECG lead or a pulse.

The `wfdb` package needs pandas and reads a record whole, so it serves only to test this reader.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seatbeat.data import spool
from seatbeat.data.beats import FloatArray
from seatbeat.data.display import listed, shown
from seatbeat.data.document import Document, head_text
from seatbeat.data.errors import InputError
from seatbeat.data.options import ReadOptions
from seatbeat.data.waveform import LARGEST_VALUE, EcgWaveform, Waveform
from seatbeat.files.ecg import PULSE_WORDS, as_ecg, best_lead, is_lead
from seatbeat.files.exports.common import PULSE_LABEL, named_channel, source_for
from seatbeat.files.signals import signal_at_rate
from seatbeat.files.times import LONGEST_SPAN_S

DEFAULT_RATE_HZ = 250.0  # of a header that states none
_DEFAULT_GAIN = 200.0
# Each format's bits a sample. Its lowest value marks a missing sample.
_BITS = {16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12}
_PLAIN_TYPES = {16: "<i2", 32: "<i4", 61: ">i2", 80: "u1", 160: "<u2"}
_OFFSET_BINARY = (80, 160)

_RECORD = re.compile(
    r"[^\s/]+(?P<segments>/\d+)?\s+(?P<signals>\d{1,4})"
    r"(?:\s+(?P<rate>\d{1,9}(?:\.\d*)?)(?:[/(]\S*)?(?:\s+(?P<frames>\d{1,15})(?:\s.*)?)?)?"
)
_SIGNAL = re.compile(
    r"(?P<file>\S+)\s+(?P<format>\d{1,3})(?:x(?P<each>[1-9]\d{0,3}))?(?::(?P<skew>\d{1,9}))?"
    r"(?:\+(?P<offset>\d{1,12}))?"
    r"(?:\s+(?P<gain>-?\d*\.?\d+\.?(?:[eE][+-]?\d{1,2})?)(?:\((?P<baseline>-?\d{1,12})\))?(?:/\S*)?"
    r"(?:\s+\d+(?:\s+(?P<zero>-?\d{1,12})(?:\s+-?\d+){0,3})?)?(?:\s+(?P<label>.*))?)?"
)


@dataclass(frozen=True)
class _Channel:
    label: str
    file: str
    format: int
    samples_each: int  # frame
    skew_frames: int
    offset_bytes: int
    gain: float
    baseline: int


def read_signal(header: Document, options: ReadOptions, file: str = "") -> Waveform | EcgWaveform:
    """`file` is the signal file that the user named, if any."""
    rate_hz, frames, channels = _parse_header(header)
    in_file = [one for one in channels if one.file.lower() == file.lower()]
    channel = _chosen(header.name, channels if options.column else in_file or channels, options)
    place = f"{header.name}, signal {shown(channel.label)}"
    if channel.format not in _BITS:
        formats = ", ".join(map(str, _BITS))
        raise InputError(f"{place}: WFDB format {channel.format} is not read, only {formats}")
    if re.search(r"[/\\]", channel.file) or (data := header.beside(channel.file)) is None:
        raise InputError(f"{place}: its file {shown(channel.file)} does not lie beside the header")
    frame = [one for one in channels if one.file == channel.file]
    (values,) = spool.gather((part,) for part in _pieces(data, frame, channel, frames))
    stored = len(values) // channel.samples_each
    values = values[channel.skew_frames * channel.samples_each :]
    rate_hz = (options.rate_hz or rate_hz) * channel.samples_each
    if len(values) < 2 or not len(values) <= LONGEST_SPAN_S * rate_hz:
        raise InputError(f"{data.name}: it must hold from two samples to 31 days of them")

    notes = [f"Read signal {shown(channel.label)} of {len(channels)}."]
    if stored < frames:
        notes.append(f"It holds {stored} of the {frames} frames that its header counts.")
    signal = signal_at_rate(place, values, rate_hz)
    words = f"{PULSE_WORDS} at {rate_hz:.6g} Hz in WFDB"
    waveform = Waveform(signal, None, source_for(data, "ppg", words, values, 0.0, *notes))
    is_pulse = options.format == "ppg" or PULSE_LABEL.search(channel.label)
    return waveform if is_pulse and options.format != "ecg" else as_ecg(waveform)


def _parse_header(header: Document) -> tuple[float, int, list[_Channel]]:
    """The frames a second, their count or 0, and the signals."""
    numbered = enumerate(head_text(header).decode(errors="replace").split("\n"), 1)
    lines = [
        (number, text) for number, line in numbered if (text := line.strip()) and text[0] != "#"
    ]
    if not lines or (record := _RECORD.fullmatch(lines[0][1])) is None:
        raise InputError(f"{header.name}: not a WFDB header; it has no record line")
    if record["segments"]:
        raise InputError(f"{header.name}: this record has segments; name one segment's header")
    channels = []
    for position, (number, text) in enumerate(lines[1 : 1 + int(record["signals"])], 1):
        signal = _SIGNAL.fullmatch(text)
        gain = float(signal["gain"] or 0) or _DEFAULT_GAIN if signal else 0.0
        if signal is None or not 2**40 / LARGEST_VALUE < abs(gain) < LARGEST_VALUE:
            raise InputError(f"{header.name}, line {number}: {shown(text)} describes no signal")
        channel = _Channel(
            label=signal["label"] or f"signal {position}",
            file=signal["file"],
            format=int(signal["format"]),
            samples_each=int(signal["each"] or 1),
            skew_frames=int(signal["skew"] or 0),
            offset_bytes=int(signal["offset"] or 0),
            gain=gain,
            baseline=int(signal["baseline"] or signal["zero"] or 0),
        )
        channels.append(channel)
    if not channels or len(channels) < int(record["signals"]):
        raise InputError(
            f"{header.name}: it describes {len(channels)} of {record['signals']} signals, so "
            f"there is none to read. Name the record's file of beat annotations, if it has one"
        )
    return float(record["rate"] or DEFAULT_RATE_HZ), int(record["frames"] or 0), channels


def _chosen(name: str, channels: list[_Channel], options: ReadOptions) -> _Channel:
    labels = [channel.label for channel in channels]
    if options.column:
        return channels[named_channel(name, labels, options.column)]
    # Older records leave their leads unnamed.
    leads = [one for one in channels if is_lead(one.label) or re.search(r"signal \d", one.label)]
    pulses = [one for one in channels if PULSE_LABEL.search(one.label)]
    if leads and options.format != "ppg":
        return leads[best_lead([one.label for one in leads])]
    if pulses and options.format != "ecg":
        return pulses[0]
    if len(channels) == 1 and options.format in ("ecg", "ppg"):
        return channels[0]
    wanted = {"ecg": "an ECG", "ppg": "a pulse"}.get(options.format or "", "an ECG or a pulse")
    raise InputError(
        f"{name}: no signal is named as {wanted}; the signals are {listed(labels)}. Choose one "
        f"with --column"
    )


def _pieces(
    data: Document, frame: list[_Channel], channel: _Channel, frames: int
) -> Iterator[FloatArray]:
    """A column of the channel's values. A file's signals take turns, a frame at a time."""
    place = next(index for index, one in enumerate(frame) if one is channel)
    first = sum(one.samples_each for one in frame[:place])
    width, bits = sum(one.samples_each for one in frame), _BITS[channel.format]
    skipped, left = frame[0].offset_bytes, frames or np.inf

    def decoded(raw: bytes) -> FloatArray:
        nonlocal left
        counts = _counts(raw, channel.format)
        whole = int(min(len(counts) // width, left))
        left -= whole
        own = counts[: whole * width].reshape(whole, width)[:, first : first + channel.samples_each]
        values = np.where(
            own == -(2 ** (bits - 1)), np.nan, (own - channel.baseline) / channel.gain
        )
        return values.reshape(-1, 1)

    rest, pair_bytes = b"", 2 * width * bits // 8
    for block in data.blocks():
        rest, skipped = rest + block[skipped:], max(skipped - len(block), 0)
        end = len(rest) // pair_bytes * pair_bytes
        yield decoded(rest[:end])
        rest = rest[end:]
    yield decoded(rest)


def _counts(raw: bytes, format: int) -> spool.Array:
    bits = _BITS[format]
    count = 8 * len(raw) // bits
    if format in _PLAIN_TYPES:
        counts = np.frombuffer(raw, _PLAIN_TYPES[format], count).astype(np.int64)
        return counts - (1 << (bits - 1)) if format in _OFFSET_BINARY else counts
    low, middle, high = (
        np.frombuffer(raw + bytes(-len(raw) % 3), "u1").astype(np.int64).reshape(-1, 3).T
    )
    if format == 212:  # two samples share the middle byte, which holds the top of each
        counts = np.column_stack([low | (middle & 0x0F) << 8, high | (middle & 0xF0) << 4]).ravel()
    else:
        counts = low | middle << 8 | high << 16
    return np.asarray(counts - (counts >> (bits - 1) << bits))[:count]
