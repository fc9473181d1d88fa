"""An ECG: which lead to read, and whether a signal that is named as one, or as a pulse, is that."""

import re
from collections.abc import Sequence
from dataclasses import replace

import scipy  # loads scipy.signal on first use

from seatbeat.data.errors import InputError
from seatbeat.data.options import Format
from seatbeat.data.waveform import LOWEST_ECG_RATE_HZ, EcgWaveform, Signal, Waveform
from seatbeat.files.heuristics import median

PULSE_WORDS, ECG_WORDS = "pulse waveform", "ECG"
ECG_NOTE = "It also holds an ECG, which --format ecg reads."

_CLOCK_TOLERANCE = 0.03
_LOWEST_SHAPE_HZ, _SLOW_SHAPE_ROWS = 45, 4000  # a sketch with delay(20); about a minute
# As recorders label a channel: ECG, EKG2, or a standard, modified or Holter lead by itself.
_LEAD = re.compile(r".*e[ck]g.*|(lead.?|ml)?(i{1,3}|av[rlf]|v[1-9]?)|(mcl|mv|cm|cc|cs)\d")
_LEAD_II = re.compile(r"(.*[^i])?ii")


def is_lead(label: str) -> bool:
    return _LEAD.fullmatch(label.strip().lower()) is not None


def best_lead(labels: Sequence[str]) -> int:
    """Lead II lies along most hearts' axis. Without it, the first."""
    return next((i for i, label in enumerate(labels) if _LEAD_II.fullmatch(label.lower())), 0)


def as_ecg(waveform: Waveform, *notes: str) -> EcgWaveform:
    source = waveform.source
    words = source.format.replace(PULSE_WORDS, ECG_WORDS)
    return EcgWaveform(
        waveform.pulse, replace(source, kind="ecg", format=words, notes=(*source.notes, *notes))
    )


def has_ecg_shape(signal: Signal) -> bool:
    return _shape(signal) == "ecg"


def by_shape(
    name: str, waveform: Waveform | EcgWaveform, stated: Format | None
) -> Waveform | EcgWaveform:
    """A clear shape overrules a name. Only `--format ecg` overrules the shape."""
    if isinstance(waveform, Waveform):
        if has_ecg_shape(waveform.pulse):
            return as_ecg(waveform, "It has the shape of an ECG, and was read as one.")
        if stated == "ppg" or not _is_slow_ecg(waveform.pulse):
            return waveform
        waveform = as_ecg(waveform)
    lead, source = waveform.lead, waveform.source
    if stated != "ecg" and _shape(lead) == "pulse":
        note = "It has the shape of a pulse, and was read as one; --format ecg overrules that."
        words = source.format.replace(ECG_WORDS, PULSE_WORDS, 1)
        source = replace(source, kind="ppg", format=words, notes=(*source.notes, note))
        return Waveform(lead, None, source)
    if not _is_fast_enough(lead):
        raise InputError(
            f"{name}: an ECG needs {LOWEST_ECG_RATE_HZ} samples a second or more to time its "
            f"beats, and this has {lead.rate_hz:.4g}. If it is an optical pulse, add --format ppg"
        )
    return waveform


def _is_fast_enough(signal: Signal) -> bool:
    return signal.rate_hz >= LOWEST_ECG_RATE_HZ * (1 - _CLOCK_TOLERANCE)


def _is_slow_ecg(signal: Signal) -> bool:
    """Too slow to be read, but its shape still shows."""
    if signal.rate_hz < _LOWEST_SHAPE_HZ or _is_fast_enough(signal):
        return False
    opening = signal.values[:_SLOW_SHAPE_ROWS]
    values = scipy.signal.resample_poly(opening - median(opening), 3, 1)
    return has_ecg_shape(Signal(signal.time_s[:0], values, 3 * signal.rate_hz))


def _shape(signal: Signal) -> str | None:
    if not _is_fast_enough(signal):
        return None
    from seatbeat.detect.ecg import shape_of

    return shape_of(signal)
