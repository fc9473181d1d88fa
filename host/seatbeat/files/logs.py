"""Logs that are not tables, as rows: serial output, EmotiBit's packets and Siemens' pulse log."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from seatbeat.files.cells import is_comment, is_header, marks_loss
from seatbeat.files.headers import is_generic, role_of
from seatbeat.files.packets import expanded
from seatbeat.files.table import Row, Rows, Text, lines_of, odd_lines_note

_HEAD_LINES, _LONGEST_LINE = 400, 10_000
_RARE_RATIO = 4
_MIN_REPEATS = 3  # a label seen less often belongs to a message, such as "Gain: 4"

_NUMBER = r"[-+]?\d++(?:\.\d++)?(?:[eE][-+]?\d++)?"
_TIME = r"(?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:\.\d++)?"
# The Arduino monitor writes `12:00:01.123 -> `, PlatformIO `> `, and terminals use brackets.
_STAMP = re.compile(rf"\s*+\[?({_TIME})(\]:?| -?>)?[\s,;]*+")
_FIELD = re.compile(
    r"(?<![\w.])(?:(?P<label>[A-Za-z]\w*+(?: [A-Za-z]\w*+){0,2}(?: ?\([^()]{1,12}\))?)"
    rf"[\"']? {{0,9}}[=:\[]\s*+\"?(?P<value>{_TIME}|\[[^][]*+\]|{_NUMBER})"
    rf"(?: ?(?P<unit>[mu]?s|bpm|BPM|m?V)\b(?! ?[=:\[]))?|(?P<bare>{_NUMBER})(?![\w.]))"
)
_SPACED = re.compile(rf"([A-Za-z]++)[ \t]?({_NUMBER})(?:[\s,;]++|$)")
# What PulseSensor's sketches send to its Processing visualizer.
_PULSE_SENSOR = {"S": "Signal", "B": "BPM", "Q": "IBI"}
_ARRIVED = "timestamp (of the line)"

_EMOTIBIT_PACKET = re.compile(r"(\d+),\d+,\d+,([A-Z][A-Z\d%]),\d,\d+(?:,(.*))?")
_SIEMENS_FOOTER = re.compile(rb"\nPULS +Freq Per:")
_SIEMENS_MESSAGE = re.compile(r"\b5002\b.*?(?:\b6002\b|\Z)", re.DOTALL)
_SIEMENS_SETTINGS = 4  # numbers before the samples
_SIEMENS_MARKS = 5000  # and above: triggers and the end, which take no time
_SIEMENS_RATES_HZ = (50, 200, 400)

Fields = dict[str, str]


def log_rows(text: Text) -> Rows | None:
    head = [line[:_LONGEST_LINE] for _, line in islice(lines_of(text), _HEAD_LINES) if line.strip()]
    if 2 * sum(bool(_EMOTIBIT_PACKET.fullmatch(line)) for line in head) > len(head):
        packets = ((at, _EMOTIBIT_PACKET.fullmatch(line)) for at, line in lines_of(text))
        rows = ((at, [one[1], f"[{one[3]}]"]) for at, one in packets if one and one[2] == "PI")
        return expanded(Rows(["time_ms", "ir"], rows, ["Read EmotiBit's infrared packets, PI."]))
    if footer := _SIEMENS_FOOTER.search(text[-(2**12) :]):
        return _siemens_rows(text[:].decode().rpartition(footer[0].decode()))
    return _serial_rows(text, [line for line in head if not is_comment(line)])


def _siemens_rows(parts: tuple[str, str, str]) -> Rows:
    """The rate is not stated, but the log's start and stop show which one it is."""
    words = _SIEMENS_MESSAGE.sub("", parts[0].partition("\nECG ")[0]).split()[_SIEMENS_SETTINGS:]
    samples = [word for word in words if not (word.isdecimal() and float(word) >= _SIEMENS_MARKS)]
    clock_ms = re.findall(r"Log(?:Start|Stop)MDHTime: *(\d{1,9})", parts[2])
    span_s = (int(clock_ms[-1]) - int(clock_ms[0])) / 1000 if clock_ms else 0
    rates = [hz for hz in _SIEMENS_RATES_HZ if abs(hz * span_s - len(samples)) < len(samples) / 20]
    note = "Read a Siemens physiological log, without its trigger marks."
    return Rows(["ppg"], ((1, [one]) for one in samples), [note], [f"Fs: {hz}" for hz in rates])


def _serial_rows(text: Text, head: list[str]) -> Rows | None:
    later = [line for line in head[len(head) // 2 :] if re.search(r"\d", line)]
    if 2 * sum(map(_is_logged, later)) <= len(later):
        return None
    parsed = [_fields(line) for line in head]
    counts = Counter(key for fields in parsed for key in fields)
    # An unlabelled number is a column only where most lines have it.
    keys = [
        key
        for key, count in counts.items()
        if count >= _MIN_REPEATS and (not key.isdecimal() or 2 * count > len(later))
    ]
    if not set(keys) - {_ARRIVED}:
        return None
    # The sketch's own clock is better than the time at which its line came.
    if _ARRIVED in keys and any(role_of(key) == "time" for key in keys if key != _ARRIVED):
        keys.remove(_ARRIVED)
    names = [key * (not key.isdecimal()) for key in keys]
    first = next(at for at, fields in enumerate(parsed) if fields.keys() & {*keys} - {_ARRIVED})
    above = [_STAMP.sub("", line) for line in head[:first]]
    header = re.split(r"\s*[,;\t]\s*", "".join(above[-1:]).strip())
    if len(header) == names.count("") and is_header(header) and any(map(role_of, header)):
        names = [name or header.pop(0) for name in names]
    notes: list[str] = []
    # Among samples, a line with only rare labels is a report, and takes no sample's place.
    often = {key for key in keys if _RARE_RATIO * counts[key] > max(map(counts.__getitem__, keys))}
    is_sampled = any(role_of(key) in ("ppg", "ecg") or is_generic(key) for key in often)
    rows = _records(lines_of(text), keys, (often if is_sampled else {*keys}) - {_ARRIVED}, notes)
    return expanded(Rows(names, rows, notes, above))


def _is_logged(line: str) -> bool:
    """Whether a line has labels or a monitor's stamp, and is no table's row with a remark."""
    fields, stamp = _fields(line), _STAMP.match(line)
    labels = [key for key in fields if key != _ARRIVED and not key.isdecimal()]
    is_plain = len(fields) - len(labels) > 1 and not any(map(role_of, labels))
    is_printed = re.match(r"b'|\(-?\d", line)  # Python's bytes, or a tuple
    return bool((stamp and stamp[2]) or is_printed or (labels and not is_plain))


def _fields(line: str) -> Fields:
    """Values by their labels, or by their place if they have none."""
    fields: Fields = {}
    if stamp := _STAMP.match(line):
        fields[_ARRIVED], line = stamp[1], line[stamp.end() :]
    spaced = _SPACED.match(line.strip()) if not _SPACED.sub("", line).strip() else None
    if spaced and (role_of(spaced[1]) or (spaced[1] in _PULSE_SENSOR and spaced[0].isalnum())):
        return fields | {_PULSE_SENSOR.get(key, key): one for key, one in _SPACED.findall(line)}
    key, places = "", 0
    for label, value, unit, bare in _FIELD.findall(line):
        if label:
            key = f"{label} ({unit})" if unit else label
        elif role_of(key) != "interval":
            key, places = str(places), places + 1
        if key not in fields:
            fields[key] = value or bare
        else:  # a packet's next interval, or two lines that ran together
            fields[key] = f"[{fields[key]} {value or bare}]" if role_of(key) == "interval" else ""
    return fields


def _records(
    lines: Iterable[tuple[int, str]], keys: list[str], usual: set[str], notes: list[str]
) -> Iterator[Row]:
    """A row ends where a label comes again, so its values may stand on several lines."""
    odd: dict[int, str] = {}
    wanted = set(keys) - {_ARRIVED}
    spelt = {key.lower(): key for key in keys} | {key: key for key in keys}
    labels = {key for key in usual if not key.isdecimal()}
    row: Fields = {}
    start, before = 0, ""
    for at, line in chain(lines, [(0, "end")]):
        if not line.strip() or is_comment(line):
            continue
        fields, words = _fields(line[:_LONGEST_LINE]), _STAMP.sub("", line, 1)
        fields = {spelt.get(key) or spelt.get(key.lower(), key): one for key, one in fields.items()}
        found = fields.keys() & wanted
        if not found & labels and re.search(r"[^\W\d_]{2}", words):  # a message with numbers
            found = {key for key in found if not key.isdecimal()}
            fields = {key: one for key, one in fields.items() if not key.isdecimal()}
        is_loss = not found and marks_loss(words, before)
        if row.keys() & usual and (found & row.keys() or is_loss or not at):
            yield start, [row.get(key, "") for key in keys]
            row = {}
        if found:
            start, row = start if row else at, fields | row
        elif at:
            odd[at] = line
            if is_loss and start:
                yield at, [fields.get(key, "") * (key == _ARRIVED) for key in keys]
        before = words
    notes += odd_lines_note(odd)
