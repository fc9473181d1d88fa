"""An ECG: which lead to read, and whether a signal that is named as one, or as a pulse, is that."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import starmap

import numpy as np
import scipy  # loads scipy.signal on first use

from seatbeat.data import spool
from seatbeat.data.beats import FloatArray
from seatbeat.data.errors import InputError
from seatbeat.data.options import Format
from seatbeat.data.waveform import LOWEST_ECG_RATE_HZ, EcgWaveform, Signal, Waveform
from seatbeat.files.heuristics import median, present

PULSE_WORDS, ECG_WORDS = "pulse waveform", "ECG"
ECG_NOTE = "It also holds an ECG, which --format ecg reads."

_SLOW_CLOCK = 0.9  # a sketch with delay(20) takes a little longer
_FULL_RATE_HZ, _FINER = 97, 3  # a nominal 100 Hz; a slower lead gets so many rows for each
_FILTER_ROWS = 16  # on each side, beyond which the interpolation sees nothing
_SLOW_SHAPE_ROWS = 4000  # about a minute
_SHAPE_NOTE = "It has the shape of an ECG, and was read as one."
_SLOW_NOTE = "Under 100 Hz, beats are timed only to about 5 ms: trust the rate, but not a low HRV."
# As recorders label a channel: ECG, EKG2, or a standard, modified or Holter lead by itself.
_LEAD = re.compile(r".*e[ck]g.*|(lead.?|ml)?(i{1,3}|av[rlf]|v[1-9]?)|(mcl|mv|cm|cc|cs)\d")
_ELECTRODES = re.compile(r"e[egmo]g(?![a-z])", re.IGNORECASE)  # EEG, EGG, EMG and EOG
_LEAD_II = re.compile(r"(.*[^i])?ii")


def is_lead(label: str) -> bool:
    return _LEAD.fullmatch(label.strip().lower()) is not None


def best_lead(labels: Sequence[str]) -> int:
    """Lead II lies along most hearts' axis. Without it, the first."""
    return next((i for i, label in enumerate(labels) if _LEAD_II.fullmatch(label.lower())), 0)


def as_ecg(waveform: Waveform, *notes: str) -> EcgWaveform:
    words = waveform.source.format.replace(PULSE_WORDS, ECG_WORDS)
    source = replace(waveform.source, kind="ecg", format=words)
    return EcgWaveform(waveform.pulse, source.noted(*notes))


def has_ecg_shape(signal: Signal, label: str = "") -> bool:
    return _shape(signal, _ELECTRODES.match(label) is not None) == "ecg"


def as_slow_ecg(waveform: Waveform) -> Waveform | EcgWaveform:
    """For a signal that nothing names. Under 100 Hz, a shape is too unsure to overrule a name."""
    is_ecg = waveform.pulse.rate_hz < _FULL_RATE_HZ and has_ecg_shape(waveform.pulse)
    return as_ecg(waveform, _SHAPE_NOTE) if is_ecg else waveform


def by_shape(
    name: str, waveform: Waveform | EcgWaveform, stated: Format | None
) -> Waveform | EcgWaveform:
    """A clear shape overrules a name. `--format ecg` overrules it, and so does a slow pulse."""
    if isinstance(waveform, Waveform):
        if waveform.pulse.rate_hz < _FULL_RATE_HZ or not has_ecg_shape(waveform.pulse):
            return waveform
        waveform = as_ecg(waveform, _SHAPE_NOTE)
    elif stated != "ecg" and _shape(waveform.lead) == "pulse":
        note = "It has the shape of a pulse, and was read as one; --format ecg overrules that."
        words = waveform.source.format.replace(ECG_WORDS, PULSE_WORDS, 1)
        source = replace(waveform.source, kind="ppg", format=words)
        return Waveform(waveform.lead, None, source.noted(note))
    lead = waveform.lead
    if lead.rate_hz >= _FULL_RATE_HZ:
        return waveform
    if lead.rate_hz < _SLOW_CLOCK * LOWEST_ECG_RATE_HZ:
        raise InputError(
            f"{name}: an ECG needs {LOWEST_ECG_RATE_HZ} samples a second or more to find its "
            f"beats, and this has {lead.rate_hz:.4g}. If it is an optical pulse, add --format ppg"
        )
    return EcgWaveform(_interpolated(lead), waveform.source.noted(_SLOW_NOTE))


def _interpolated(lead: Signal) -> Signal:
    """The detector's filters reach beyond half of a slow lead's rate."""

    def finer(near: slice, inner: slice) -> tuple[FloatArray, FloatArray]:
        time_s, values = lead.time_s[near], lead.values[near]
        rows = np.arange(_FINER * len(time_s)) / _FINER
        own = (rows >= inner.start) & (rows < inner.stop) & (rows <= len(time_s) - 1)
        level = np.nan_to_num(median(values))  # the filter would turn an offset into a ripple
        values = scipy.signal.resample_poly(values - level, _FINER, 1) + level
        return np.interp(rows[own], rows[::_FINER], time_s), values[own]

    time_s, values = spool.gather(starmap(finer, spool.padded(len(lead.time_s), _FILTER_ROWS)))
    return Signal(time_s, values, _FINER * lead.rate_hz)


def _shape(signal: Signal, is_electric: bool = False) -> str | None:
    if signal.rate_hz < _SLOW_CLOCK * LOWEST_ECG_RATE_HZ:
        return None
    from seatbeat.detect.ecg import shape_of

    if signal.rate_hz >= _FULL_RATE_HZ:
        return shape_of(signal, is_electric)
    time_s, values = signal.time_s[:_SLOW_SHAPE_ROWS], signal.values[:_SLOW_SHAPE_ROWS]
    shape = shape_of(_interpolated(Signal(time_s, values, signal.rate_hz)), is_electric)
    if shape != "ecg":
        return shape
    # A slow pulse's upstroke is sharp too, but a complex comes back as steeply as it went.
    steps = np.diff(present(values[:, 0]))
    parts = np.array_split(steps, max(round(len(steps) / (2 * signal.rate_hz)), 1))
    gentle, steep = np.sort(np.median([(part.max(), -part.min()) for part in parts], axis=0))
    return shape if gentle > steep / 2 else None
