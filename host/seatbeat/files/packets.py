"""Cells that hold several values, as a packet of a strap or a sensor does, to a row for each."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, zip_longest

from seatbeat.files.cells import is_comment, parse_cell, split_cells
from seatbeat.files.headers import is_generic, role_of
from seatbeat.files.table import Row, Rows, Text, lines_of

# A slow heart may go for long with one interval in each packet.
_SAMPLED_ROWS = 10_000
_HEADER_LINES, _LONGEST_HEADER = 50, 10_000
# Commas are tried last, since they may be the decimal marks of the values.
_SEPARATORS = (re.compile(r"(?:, |[\s;|/'\"()\[\]])+"), re.compile(r"[\s,;|/'\"()\[\]]+"))
_MIN_SAMPLES = 4  # in a packet without brackets; fewer may be one number with thousands marks
# Neighbouring intervals are alike. The two sides of a decimal comma are so only by chance.
_ALIKE_RATIO, _ALIKE_SHARE = 1.6, 0.8
_MIN_ROWS = 20
_WHOLE_INTERVALS = re.compile(r"\d{3,4}(?:[,; ]+\d{3,4})*")


def packet_rows(text: Text) -> Rows | None:
    """A table's rows, if some hold packets. Values beyond the header's width are a packet's too."""
    lines = ((at, line) for at, line in lines_of(text) if line.strip() and not is_comment(line))
    head = list(islice(lines, _HEADER_LINES))
    for index, (_, line) in enumerate(head):
        if index + 1 < len(head) and _names_intervals(head[index + 1][1]):
            continue  # a heading above the header
        delimiter = next((mark for mark in "\t;," if mark in line), None)
        names = split_cells(line[:_LONGEST_HEADER], delimiter)
        if len(spread := [i for i, name in enumerate(names) if _is_numbered_interval(name)]) > 1:
            below = [
                split_cells(row, delimiter) + [""] * len(names) for _, row in head[index + 1 :]
            ]
            # rr1, rr2, rr3 are one packet if the second is often empty; else they may be people.
            if not all(_values(row[spread[1]], _SEPARATORS[1], True) for row in below):
                names[spread[0] : spread[-1] + 1] = ["rr"]
        if places := [place for place, name in enumerate(names) if _may_be_packed(name)]:
            rest = chain(head[index + 1 :], lines)
            rows = ((at, _fitted(row, delimiter, len(names), places[0])) for at, row in rest)
            return expanded(Rows(names, rows, [], [above for _, above in head[:index]]), True)
    # Without a header, lines of one value show that those of two are no columns.
    counts = [len(line.split(",")) for _, line in head if _WHOLE_INTERVALS.fullmatch(line.strip())]
    if len(counts) == _HEADER_LINES and counts.count(1) > 1:
        return expanded(Rows(["rr"], ((at, [line]) for at, line in chain(head, lines))), True)
    return None


def _may_be_packed(name: str) -> bool:
    return role_of(name) in ("interval", "ppg", "ecg") or is_generic(name)


def _names_intervals(line: str) -> bool:
    return "interval" in map(role_of, re.split(r"[\t;,]", line[:_LONGEST_HEADER]))


def _is_numbered_interval(name: str) -> bool:
    return role_of(re.sub(r"\d(?=\W*[a-z]*\W*$)", "", name)) == "interval" != role_of(name)


def _fitted(line: str, delimiter: str | None, width: int, packed: int) -> list[str]:
    cells = split_cells(line, delimiter)
    if len(cells) == width:
        return cells
    end = packed + 1 + max(len(cells) - width, 0)
    cells[packed:end] = [" ".join(cells[packed:end]).strip()]
    return cells + [""] * (width - len(cells))


def expanded(table: Rows, only_if_packed: bool = False) -> Rows | None:
    sample = list(islice(table.rows, _SAMPLED_ROWS))
    table = replace(table, rows=chain(sample, table.rows))
    packed = {
        place: separator
        for place, name in enumerate(table.names)
        if _may_be_packed(name) and (separator := _separator(name, [r[place] for _, r in sample]))
    }
    if not packed:
        return None if only_if_packed else table
    table.notes.append("Rows that hold several values were read as one row for each.")
    return replace(table, rows=_one_value_a_row(table, packed))


def _separator(name: str, cells: list[str]) -> re.Pattern[str] | None:
    rows, cells = (
        len(cells),
        [cell for cell in cells if not cell.strip("-").replace(".", "").isdecimal()],
    )
    if any(re.fullmatch(r"\[[-\d\s.,;'\"\[\]]*\]", cell) for cell in cells):
        return _SEPARATORS[1]
    if 2 * sum(bool(re.fullmatch(r"[01],\d+", cell)) for cell in cells) > len(cells):
        return None  # seconds, with a decimal comma
    for separator in _SEPARATORS:
        lists = ([*map(parse_cell, _values(cell, separator))] for cell in cells)
        whole = (some for some in lists if len(some) > 1 and None not in some)
        several = [[value for value in some if value and not math.isnan(value)] for some in whole]
        if role_of(name) == "interval":
            fitting = [max(some) < _ALIKE_RATIO * min(some) for some in several if some]
        else:
            fitting = [len(some) >= _MIN_SAMPLES for some in several]
        if sum(fitting) > _ALIKE_SHARE * len(fitting) and not len(fitting) == rows < _MIN_ROWS:
            return separator
    return None


def _values(cell: str, separator: re.Pattern[str], are_intervals: bool = False) -> list[str]:
    """A packet without a beat may say so with 0 or a missing value."""
    parts = [part for part in separator.split(cell) if part]
    if not are_intervals:
        return parts
    return [part for part in parts if (value := parse_cell(part)) is None or abs(value) > 0]


def _one_value_a_row(table: Rows, packed: dict[int, re.Pattern[str]]) -> Iterator[Row]:
    """Each interval keeps its packet's stamp; of samples, only the first does."""
    are_intervals = all(role_of(table.names[place]) == "interval" for place in packed)
    for at, row in table.rows:
        columns = (_values(row[place], mark, are_intervals) for place, mark in packed.items())
        for index, values in enumerate(zip_longest(*columns, fillvalue="")):
            own = dict(zip(packed, values, strict=True))
            shared = row if are_intervals or not index else [""] * len(row)
            yield at, [own.get(place, cell) for place, cell in enumerate(shared)]
