"""What the readers of exports share: JSON, streamed XML, and stored values to `Beats`."""

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, repeat
from typing import Any
from xml.parsers import expat

import numpy as np

from seatbeat.data import limits
from seatbeat.data.beats import Beats, FloatArray, InputKind, Source
from seatbeat.data.display import listed, printable, shown
from seatbeat.data.document import Document, text_blocks, whole_text
from seatbeat.data.errors import InputError
from seatbeat.data.waveform import LARGEST_VALUE, first_true
from seatbeat.files.assemble import check_stored_intervals, source_of
from seatbeat.files.cells import parse_cell, parse_time
from seatbeat.files.headers import place_named
from seatbeat.files.heart_rate import heart_rate_only, readings
from seatbeat.files.intervals import beats_from_intervals

PULSE_LABEL = re.compile(r"pleth|(?<![a-z])(ppg|bvp)|pulse.?wave|photo.?pl", re.IGNORECASE)

_SECONDS_BELOW = 10

# Not handed to the parser: some Apple Health exports have a document type that is not well formed.
_FIRST_ELEMENT = re.compile(rb"<!--.*?(?:-->|\Z)|(<[A-Za-z_])", re.DOTALL)


def source_for(
    document: Document,
    kind: InputKind,
    words: str,
    values: FloatArray,
    zero_s: float,
    *notes: str,
) -> Source:
    """`zero_s` is the Unix time of 0 s, or 0 if the file does not say."""
    if zero_s:
        moment = np.datetime64(int(np.clip(zero_s, -1e11, 1e11)), "s")
        notes = (f"Times are in seconds from {str(moment).replace('T', ' ')}.", *notes)
    source = source_of(printable(document.path.name), kind, words, values, *notes)
    return replace(source, zero_s=zero_s)


def named_channel(name: str, labels: Sequence[str], wanted: str) -> int:
    """The place of the channel that `--column` gives by its label, or by its position from 1."""
    if (place := place_named(wanted, labels)) is not None:
        return place
    raise InputError(f"{name}: no channel {wanted!r}; the channels are {listed(labels)}")


def listed_beats(
    document: Document, device: str, stored_ms: FloatArray, zero_s: float, *notes: str
) -> Beats:
    """Successive intervals with no times. A 0 is padding at either end, and a gap in between."""
    if zeros := int(np.sum(stored_ms == 0)):
        notes += (f"{zeros} value(s) of 0 mark no beat, and are not counted.",)
    trimmed = np.trim_zeros(stored_ms)
    interval_ms = np.where(trimmed == 0, np.nan, trimmed)
    check_stored_intervals(document.name, interval_ms)
    if (index := first_true((interval_ms < _SECONDS_BELOW) & (interval_ms % 1 > 0))) is not None:
        cause = "is not in ms; use no other unit, and no thousands separator"
        raise InputError(f"{document.name}, interval {index + 1}: {interval_ms[index]:g} {cause}")
    words = f"{device} intervals in ms"
    source = source_for(document, "intervals", words, interval_ms, zero_s, *notes)
    return beats_from_intervals(interval_ms, source)


def rate_beats(
    document: Document,
    device: str,
    time_s: FloatArray,
    bpm: FloatArray,
    zero_s: float,
    *notes: str,
    confidence: FloatArray | None = None,
) -> Beats:
    if not np.isfinite(bpm).any():
        raise InputError(f"{document.name}: this {device} file holds no intervals or heart rate")
    source = source_for(document, "heart_rate", f"{device} heart rate in bpm", bpm, zero_s, *notes)
    return heart_rate_only(source, readings(time_s, bpm, confidence))


def with_heart_rate(beats: Beats, time_s: FloatArray, bpm: FloatArray) -> Beats:
    heart_rate = readings(time_s, bpm)
    if not (count := int(np.isfinite(heart_rate.bpm).sum())):
        return beats
    note = f"It also holds {count} heart-rate reading(s), which --format heart-rate reads."
    return replace(beats, source=beats.source.noted(note), heart_rate=heart_rate)


def number(place: str, value: object) -> float:
    """A value of a text, XML or JSON file. None, and what tables write for it, is NaN."""
    parsed = math.nan if value is None else parse_cell(str(value).strip())
    if parsed is None or abs(parsed) > LARGEST_VALUE:
        raise InputError(f"{place}: {shown(str(value))} is not a number")
    return parsed


def moment(place: str, stamp: str, like: str, month_first: bool = False) -> float:
    """A stamp in seconds. `like` says what one looks like in this format."""
    if (time_s := parse_time(stamp, month_first)) is None:
        raise InputError(f"{place}: {shown(stamp)} is not a {like}")
    return time_s


def numbers(place: str, values: Iterable[object]) -> FloatArray:
    found = (number(f"{place} {index}", value) for index, value in enumerate(values, 1))
    return np.fromiter(found, np.float64)


def read_json(document: Document) -> Any:
    text = whole_text(document)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, character {error.colno}"
        raise InputError(f"{document.name}, {place}: not valid JSON: {error.msg}") from error
    except (RecursionError, ValueError) as error:
        raise InputError(
            f"{document.name}: the JSON nests too deeply or has a huge number"
        ) from error


def json_field(value: object, *keys: str) -> Any:
    """What lies under `keys` in nested JSON objects; None if it is not there."""
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


@dataclass(slots=True)
class Element:
    path: tuple[str, ...]  # the names from the root down, in lower case and without a prefix
    attributes: dict[str, str]
    line: int
    text: str = ""


def elements(
    document: Document, repair: Callable[[bytes], bytes] = lambda block: block
) -> Iterator[Element]:
    """Each element as it closes, children first. No entity can be declared, so none expands."""
    name, parser = document.name, expat.ParserCreate("utf-8")
    opened: list[Element] = []
    closed: list[Element] = []
    bytes_since_tag = 0

    def over_limit(cause: str) -> InputError:
        return InputError(f"{name}, line {parser.CurrentLineNumber}: {cause}, the limit")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal bytes_since_tag
        if len(opened) > limits.XML_DEPTH:
            raise over_limit(f"elements nest more than {limits.XML_DEPTH} deep")
        path: tuple[str, ...] = ()
        if opened:
            opened[-1].text = ""  # only a leaf's text is kept
            path = (*opened[-1].path, tag.rpartition(":")[2].lower())
        opened.append(Element(path, attributes, parser.CurrentLineNumber))
        bytes_since_tag = 0

    def add_text(text: str) -> None:
        opened[-1].text += text

    parser.buffer_text = True
    parser.buffer_size = limits.MIB
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: closed.append(opened.pop())
    parser.CharacterDataHandler = add_text
    blocks = map(repair, _in_one_root(name, text_blocks(document.blocks())))
    for block, is_last in chain(zip(blocks, repeat(False)), [(b"</root>", True)]):
        try:
            parser.Parse(block, is_last)
        except expat.ExpatError as error:
            cause = "it is cut short" if is_last else expat.ErrorString(error.code)
            raise InputError(f"{name}, line {error.lineno}: not valid XML: {cause}") from error
        bytes_since_tag += len(block)
        if bytes_since_tag > limits.LINE_BYTES:
            raise over_limit(f"a tag or text is longer than {limits.in_words(limits.LINE_BYTES)}")
        yield from (element for element in closed if element.path)
        closed.clear()


def _in_one_root(name: str, blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Whole lines where it can. Early Suunto files have several roots, so all get a new one."""
    rest = b""
    for index, block in enumerate(blocks):
        if index == 0:
            starts = (found.start() for found in _FIRST_ELEMENT.finditer(block) if found[1])
            start = next(starts, len(block))
            if b"<!ENTITY" in block[:start]:
                raise InputError(f"{name}: it declares XML entities, which are never expanded")
            block = b"<root>" + b"\n" * block.count(b"\n", 0, start) + block[start:]
        end = block.rfind(b"\n") + 1 or len(block)
        yield rest + block[:end]
        rest = block[end:]
    yield rest
