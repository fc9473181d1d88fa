"""The sample rate and the channels' names, as a file states them above its rows or beside it."""

import json
import re
from contextlib import suppress
from typing import Any

from seatbeat.data.document import Document, head_text
from seatbeat.data.waveform import HIGHEST_RATE_HZ
from seatbeat.files.find import sidecar_names
from seatbeat.files.headers import role_of
from seatbeat.files.table import Table

_VALUE = r"(\d{1,6}(?:[.,]\d+)?(?:e[-+]?\d\d?)?)(?![\d.]|,\d)"
_RATE = re.compile(
    r"(?<![a-z])(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|sampled at|fs|srate|sfreq"
    rf"|(?:rate|frequency)(?=.{{0,20}}hz))[\W_]{{0,3}}(?:in )?(?:hz)?[^\w.-]{{1,30}}{_VALUE}"
    r" ?(khz)?(?! ?m?s\b)",
    re.IGNORECASE,
)
_PERIOD = re.compile(rf"{_VALUE} msec/sample")  # BIOPAC's
_LABELS = re.compile(r"(?im)^\W*(?:labels?|columns?|channels?|signals?)[ \t]*[:=]+[ \t]*(\S.*)")
_PHYSIOZOO_CHANNEL = re.compile(r"type: *(\w+)\s+name: *(.*)\s+unit: *(\w*)")
_PHYSIOZOO_SIGNALS = {"electrocardiogram": "ECG", "photoplethysmogram": "PPG"}
# Elsewhere PI is a perfusion index, and PR a pulse rate.
_EMOTIBIT_TAGS = {"PI": "ir (PI)", "PR": "red (PR)", "PG": "green (PG)", "BI": "ibi (BI)"}
SAMPLE_INDEX = "peak (sample index)"


def apply_stated(table: Table, document: Document) -> None:
    above = "\n".join(table.preamble)
    sidecars = filter(None, map(document.beside, sidecar_names(document.path)))
    beside = [head_text(sidecar).decode() for sidecar in sidecars]
    rates: set[float] = next(filter(None, map(_rates, [above, *beside])), set())
    if len(rates) == 1:  # with several, which is this column's is not known
        table.stated_rate_hz = rates.pop()

    names = _json_names(above) or _physiozoo_names(above, table)
    if not names and (":=" in table.names[0] or not any(map(role_of, table.names))):
        listed = _LABELS.findall(above)[-1:]
        names = [name for one in listed for name in re.split(r" *[,;\t] *", one)]
        names = next(filter(None, map(_json_names, beside)), names)
    if "TypeTag" in table.names:
        names = [_EMOTIBIT_TAGS.get(name, name) for name in table.names]
    if table.numeric and table.numeric[-1] < len(names) <= len(table.names):
        table.names = (*names, *table.names[len(names) :])


def _rates(text: str) -> set[float]:
    rates = [float(hz.replace(",", ".")) * (1000 if k else 1) for hz, k in _RATE.findall(text)]
    periods_ms = (float(ms.replace(",", ".")) for ms in _PERIOD.findall(text))
    rates += [1000 / period_ms for period_ms in periods_ms if period_ms]
    return {rate_hz for rate_hz in rates if 1 <= rate_hz <= HIGHEST_RATE_HZ}


def _json_names(text: str) -> list[str]:
    """BIDS lists `Columns`. OpenSignals has an object for each device, with its sensors last."""
    with suppress(ValueError, RecursionError, LookupError, TypeError, AttributeError):
        root = json.JSONDecoder().raw_decode(text[text.index("{") :])[0]
        if columns := root.get("Columns") or root.get("columns"):
            return [str(name) for name in columns]
        devices = sorted(root.values(), key=lambda device: device.get("position", 0))
        return [name for device in devices for name in _opensignals_names(device)]
    return []


def _opensignals_names(device: dict[str, Any]) -> list[str]:
    channels = [
        str(label)
        if sensor == "RAW" or role_of(str(label))
        else f"{sensor.partition('BIT')[0]} ({label})"
        for sensor, label in zip(device["sensor"], device["label"], strict=True)
    ]
    return [*map(str, device["column"][: -len(channels)]), *channels]


def _physiozoo_names(text: str, table: Table) -> list[str]:
    level = re.search(r"Integration_level: *(\w+)", text)
    signal = _PHYSIOZOO_SIGNALS.get(level[1].lower(), "") if level else ""
    names = []
    for kind, name, unit in _PHYSIOZOO_CHANNEL.findall(text):
        if kind == "peak":
            names.append(SAMPLE_INDEX if unit == "index" else f"beat time ({unit})")
        elif kind == "electrography" or (signal == "PPG" and kind != "time"):
            names.append(f"{signal or 'ECG'} ({name.strip()})")
        else:
            names.append(f"{kind} ({unit})")
    return names or [signal] * len(table.names) * bool(signal)
