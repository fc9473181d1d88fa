"""EDF and EDF+: an ECG lead, or the pulse with any acceleration and heart rate recorded too."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from seatbeat.data import spool
from seatbeat.data.beats import Beats, FloatArray
from seatbeat.data.display import listed, printable, shown
from seatbeat.data.document import Document
from seatbeat.data.errors import InputError
from seatbeat.data.options import ReadOptions
from seatbeat.data.waveform import (
    LARGEST_VALUE,
    LOWEST_RATE_HZ,
    EcgWaveform,
    Signal,
    Waveform,
    first_true,
)
from seatbeat.files import heuristics
from seatbeat.files.ecg import ECG_NOTE, PULSE_WORDS, as_ecg, best_lead, is_lead
from seatbeat.files.exports.common import PULSE_LABEL, named_channel, rate_beats, source_for
from seatbeat.files.heart_rate import readings
from seatbeat.files.ppg import acceleration_unit
from seatbeat.files.signals import check_rate
from seatbeat.files.times import LONGEST_SPAN_S

_HEADER_BYTES = 256  # and as much again for each signal
_KIND = slice(192, 197)
_RECORD_COUNT = slice(236, 244)
_NOT_COUNTED = -1  # while it was being recorded
_SIGNAL_COUNT = slice(252, 256)
_BYTES_BEFORE_SAMPLE_COUNTS = 216  # of each signal's header
_ONSET = re.compile(rb"[+-]\d{1,12}(\.\d+)?")
_PIECE_BYTES = 2**22

# Pulse names a waveform in some recorders and a rate in others.
_RATE = re.compile(r"(?<![a-z])(hr|pr|puls|pulse|pulse.?rate|heart.?rate)(?![a-z])", re.IGNORECASE)
_NO_WAVEFORM = re.compile(r"qual|status|flag", re.IGNORECASE)
_INSPECTED_S = 600


@dataclass(frozen=True, eq=False)
class Channel:
    label: str
    unit: str
    rate_hz: float
    samples_each: int  # data record
    index: int  # among the signals that are not annotations


Channels = list[Channel]


class Records:
    """The channels of a file, read by edfio a few data records at a time."""

    def __init__(self, document: Document) -> None:
        self._name = name = document.name
        self._data = data = memoryview(spool.spooled(document.blocks()))
        try:
            self._header = bytes(data[: _HEADER_BYTES * (int(bytes(data[_SIGNAL_COUNT])) + 1)])
            self._offsets = _offsets(self._header)
            self._record_bytes = self._offsets[-1]
            self._piece_records = max(_PIECE_BYTES // self._record_bytes, 1)
            self._count, rest = divmod(len(data) - len(self._header), self._record_bytes)
            is_whole = not rest and int(self._header[_RECORD_COUNT]) in (self._count, _NOT_COUNTED)
            edf = self._read(0, 1)
            self._record_s = edf.data_record_duration
            self.channels = [_channel(index, signal) for index, signal in enumerate(edf.signals)]
            self._onset_s = self._onsets() if bytes(data[_KIND]) == b"EDF+D" else None
        except (InputError, MemoryError):
            raise
        except Exception as error:  # edfio meets a bad header with errors of many types
            raise InputError(
                f"{name}: not a valid EDF header ({printable(error)[:100]})"
            ) from error
        note = f"It holds {self._count} whole records, which is not what its header says."
        self.notes = () if is_whole else (note,)
        if not self._count or not self.channels:
            raise InputError(f"{name}: this EDF file holds no samples")
        if not 0 < self._count * self._record_s <= LONGEST_SPAN_S:
            raise InputError(f"{name}: its records must last from above 0 s to 31 days in all")
        try:
            self.zero_s = datetime.combine(edf.startdate, edf.starttime, UTC).timestamp()
        except (ValueError, OverflowError, IndexError):  # made anonymous, or written wrongly
            self.zero_s = 0.0

    def signal(self, *channels: Channel) -> Signal:
        """Channels of one rate. Where a discontinuous file skips time, there is an empty row."""
        time_s, values = spool.gather(self._pieces(channels))
        return Signal(time_s, values, channels[0].rate_hz)

    def opening(self, channel: Channel, duration_s: float) -> FloatArray:
        return self._values(channel, 0, min(int(duration_s / self._record_s) + 1, self._count))

    def _pieces(self, channels: tuple[Channel, ...]) -> Iterator[tuple[FloatArray, FloatArray]]:
        each, rate_hz = channels[0].samples_each, channels[0].rate_hz
        size = min(max(spool.PIECE_ROWS // each, 1), self._piece_records)
        starts, last_s = [0], 0.0
        if self._onset_s is not None:
            skipped_s = np.diff(self._onset_s) - self._record_s
            if (record := first_true(skipped_s < -0.5 / rate_hz)) is not None:
                raise InputError(
                    f"{self._name}, record {record + 2}: it starts before the last ends"
                )
            starts += (np.flatnonzero(skipped_s > 0.5 / rate_hz) + 1).tolist()
        for start, end in pairwise([*starts, self._count]):
            start_s = 0.0 if self._onset_s is None else self._onset_s[start] - self._onset_s[0]
            if start:
                yield np.array([last_s + 1 / rate_hz]), np.full((1, len(channels)), np.nan)
            for first in range(start, end, size):
                stop = min(first + size, end)
                time_s = (
                    start_s + np.arange((first - start) * each, (stop - start) * each) / rate_hz
                )
                yield time_s, np.column_stack([self._values(one, first, stop) for one in channels])
                last_s = time_s[-1]
                spool.release()

    def _read(self, first: int, stop: int) -> Any:
        """These records as a file of their own: edfio would hold or map a whole file."""
        import edfio

        body, size = self._data[len(self._header) :], self._record_bytes
        data = self._header + body[first * size : stop * size]
        with warnings.catch_warnings(action="ignore"):  # that the header counts other records
            return edfio.read_edf(data, header_encoding="latin-1")

    def _values(self, channel: Channel, first: int, stop: int) -> FloatArray:
        with warnings.catch_warnings(action="ignore"):  # an uncalibrated pulse serves as well
            values: FloatArray = self._read(first, stop).signals[channel.index].data
        if not np.all(np.abs(values) <= LARGEST_VALUE):
            raise InputError(f"{self._name}, channel {shown(channel.label)}: its range is absurd")
        return values

    def _onsets(self) -> FloatArray:
        """Each record's annotations open with its time. edfio does not give these out."""
        places = range(len(self._offsets) - 1)
        labels = [self._header[_HEADER_BYTES + 16 * i :][:16].strip() for i in places]
        data = self._data[len(self._header) + self._offsets[labels.index(b"EDF Annotations")] :]
        onset_s = np.empty(self._count)
        for record in range(self._count):
            if record % self._piece_records == 0:
                spool.release()
            if not (onset := _ONSET.match(bytes(data[record * self._record_bytes :][:32]))):
                raise InputError(f"{self._name}, record {record + 1}: it states no start time")
            onset_s[record] = float(onset[0])
        if onset_s.size and np.ptp(onset_s) > LONGEST_SPAN_S:
            raise InputError(f"{self._name}: its records span more than 31 days; split the file")
        return onset_s


def _offsets(header: bytes) -> list[int]:
    """Where each signal starts in a data record, in bytes, and where the last ends."""
    count = len(header) // _HEADER_BYTES - 1
    sizes = header[_HEADER_BYTES + _BYTES_BEFORE_SAMPLE_COUNTS * count :]
    samples = [int(sizes[8 * i : 8 * i + 8]) for i in range(count)]
    if count != int(header[_SIGNAL_COUNT]) or min(samples, default=0) < 1:
        raise ValueError("it is cut short, or a signal has no samples")
    return [0, *accumulate(2 * size for size in samples)]


def _channel(index: int, signal: Any) -> Channel:
    if not 0 < signal.sampling_frequency < np.inf:
        raise ValueError(f"{shown(signal.label)} has no sample rate")
    label, unit = signal.label.strip(), signal.physical_dimension.strip()
    return Channel(label, unit, signal.sampling_frequency, signal.samples_per_data_record, index)


def read(document: Document, options: ReadOptions) -> Beats | Waveform | EcgWaveform:
    records = Records(document)
    rates = [one for one in records.channels if _is_rate(records, one)]
    leads = [one for one in records.channels if _is_wave(one, rates) and is_lead(one.label)]
    channel = _chosen(document.name, records.channels, rates, leads, options)
    note = f"Read channel {shown(channel.label)} of {len(records.channels)}."
    notes = (note, *records.notes, *[ECG_NOTE] * bool(leads and channel not in leads))
    if options.format == "heart-rate" or (
        channel in rates and options.format not in ("ppg", "ecg")
    ):
        return rate_beats(document, "EDF", *_rates(records, channel), records.zero_s, *notes)

    check_rate(f"{document.name}, channel {shown(channel.label)}", channel.rate_hz)
    pulse = records.signal(channel)
    if len(pulse.values) < 2:
        raise InputError(f"{document.name}: fewer than two pulse samples")
    words = f"{PULSE_WORDS} at {channel.rate_hz:.6g} Hz in EDF"
    source = source_for(document, "ppg", words, pulse.values, records.zero_s, *notes)
    if options.format == "ecg" or (channel in leads and options.format != "ppg"):
        return as_ecg(Waveform(pulse, None, source))
    motion, motion_notes = _motion(document.name, records) if options.imu else (None, ())
    source = source.noted(*motion_notes)
    slow = [other for other in rates if other.rate_hz < LOWEST_RATE_HZ]
    return Waveform(pulse, motion, source, readings(*_rates(records, slow[0])) if slow else None)


def _chosen(
    name: str, channels: Channels, rates: Channels, leads: Channels, options: ReadOptions
) -> Channel:
    labels = [channel.label for channel in channels]
    if options.column:
        return channels[named_channel(name, labels, options.column)]
    waves = [channel for channel in channels if _is_wave(channel, rates)]
    pulses = [channel for channel in waves if PULSE_LABEL.search(channel.label)]
    pulses = pulses or [channel for channel in waves if _RATE.search(channel.label)]
    found = rates if options.format == "heart-rate" else pulses or rates
    if options.format == "ecg" or not (found or options.format in ("ppg", "heart-rate")):
        found = [leads[best_lead([lead.label for lead in leads])]] if leads else []
    if not found and options.format in ("ppg", "ecg", "heart-rate") and len(channels) == 1:
        found = channels
    if len(found) == 1:
        return found[0]
    if found:
        fits = listed([channel.label for channel in found])
        raise InputError(f"{name}: more than one channel fits: {fits}. Choose one with --column")
    raise InputError(
        f"{name}: no channel is named as a pulse, an ECG or a heart rate; the channels are "
        f"{listed(labels)}. Choose one with --column"
    )


def _is_wave(channel: Channel, rates: Channels) -> bool:
    is_fast = channel.rate_hz >= LOWEST_RATE_HZ
    return is_fast and channel not in rates and not _NO_WAVEFORM.search(channel.label)


def _is_rate(records: Records, channel: Channel) -> bool:
    if PULSE_LABEL.search(channel.label) or _NO_WAVEFORM.search(channel.label):
        return False
    if channel.unit.lower() == "bpm" and not re.search("resp|breath", channel.label.lower()):
        return True
    if not _RATE.search(channel.label):
        return False
    if channel.rate_hz < LOWEST_RATE_HZ:
        return True
    values = records.opening(channel, _INSPECTED_S)
    # A rate that is stored fast is held for seconds.
    is_held = values.size > 1 and bool(np.mean(np.diff(values) == 0) > 0.8)
    return is_held and heuristics.looks_like_heart_rate(values)


def _rates(records: Records, channel: Channel) -> tuple[FloatArray, FloatArray]:
    signal = records.signal(channel)
    return signal.time_s, spool.mapped(lambda rows: rows[:, 0].round(6), signal.values)


def _motion(name: str, records: Records) -> tuple[Signal | None, tuple[str, ...]]:
    axes = [
        channel
        for axis in "xyz"
        for channel in records.channels
        if re.fullmatch(rf"acc[a-z]*[ _.-]?{axis}|{axis}[ _.-]?acc[a-z]*", channel.label.lower())
    ]
    if len(axes) != 3 or len({axis.rate_hz for axis in axes}) > 1:
        return None, ()
    try:
        check_rate(name, axes[0].rate_hz)
        stored = records.signal(*axes)
        unit, scale = acceleration_unit(name, stored)
    except InputError as error:
        return None, (f"Left out the acceleration in {error}.",)
    motion = replace(stored, values=spool.mapped(lambda rows: rows * scale, stored.values))
    return motion, (f"Motion from {listed([axis.label for axis in axes])}, in {unit}.",)
