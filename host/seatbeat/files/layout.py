"""Finding a table's delimiter, header and first row in a text, and splitting its lines."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from statistics import fmean, median

import numpy as np

from seatbeat.data.beats import FloatArray
from seatbeat.data.display import shown
from seatbeat.data.errors import InputError
from seatbeat.data.options import Comma
from seatbeat.files.cells import (
    COMMENT_MARKS,
    WHITESPACE,
    find_group_mark,
    has_thousands,
    is_comment,
    is_header,
    is_value,
    is_words,
    marks_loss,
    parse_any,
    split_cells,
)
from seatbeat.files.headers import is_generic, is_unit, role_of

# In order of preference. None leaves each line as one cell.
_DELIMITERS = ("\t", ";", ",", WHITESPACE, None)

_PAIR = re.compile(r"(-?\d{1,18}),(\d{1,18})(\.\d+)?")
_MAX_INTERVAL_S = 2  # the whole part of it
_CUT_RATIO = 5  # a number that lost a digit is this much smaller, and this far from its neighbours
_LONGEST_INTERVAL_MS = 2500
# Among this many decimals of this many kinds, some would start with a zero.
_MANY_PAIRS, _MANY_KINDS = 100, 16
_MIN_STEPS = 2  # one step shows no pattern


class UnclearCommaError(ValueError):
    def __init__(self, line: int) -> None:
        self.line = line  # counted from 0


@dataclass(frozen=True)
class Layout:
    delimiter: str | None
    names: tuple[str, ...]  # one for each column; empty strings without a header
    numeric: tuple[int, ...]  # the columns that mostly hold numbers or times
    first_line: int  # of the rows, counted from 0
    skipped: tuple[int, ...]  # lines above the rows that are neither header nor comment
    group_mark: str  # between thousands; empty unless the other mark is seen to be the decimal
    full_width: int = 0  # the cells that nearly every row has


def find_layout(lines: list[str], comma: Comma | None) -> Layout:
    filled = [i for i, line in enumerate(lines) if line.strip(' \t,;"') and not is_comment(line)]
    with_digits = [lines[i] for i in filled if re.search(r"\d", lines[i])]
    # Titles and export details come first, so the later lines show what a row looks like.
    typical = with_digits[len(with_digits) // 2 :]
    delimiter = _find_delimiter(typical, {i: lines[i] for i in filled}, comma)
    rows = [split_cells(line, delimiter) for line in typical]
    numeric = _numeric_columns(rows)
    width = Counter(map(len, rows)).most_common(1)[0][0] if numeric else 1

    starts = (i for i in filled if _is_row(split_cells(lines[i], delimiter), numeric))
    first_line = next(starts, len(lines))
    above = [i for i in filled if i < first_line]
    header_line = _find_header(lines[:first_line], above, delimiter, numeric)
    names = [""] * width
    if first_line < len(lines) and is_pandas_header(split_cells(lines[first_line], delimiter)):
        header_line, first_line = first_line, first_line + 1
    elif header_line is not None:
        names = _header_cells(lines[header_line], delimiter)
        first_line = header_line + 1
        below = next((i for i in above if i > header_line), None)
        units = [] if below is None else split_cells(lines[below], delimiter)
        if below is not None and len(units) > 1 and set(units) <= {"", "-"}:  # none has a unit
            first_line = below + 1
        elif below is not None and is_words([unit for unit in units if "hh:mm" not in unit]):
            pairs = zip_longest(names, units[: len(names)], fillvalue="")
            names = [f"{name} ({unit})" if unit else name for name, unit in pairs]
            first_line = below + 1
    skipped = tuple(i for i in above if i < (first_line if header_line is None else header_line))
    rows = [split_cells(lines[i], delimiter) for i in filled if i >= first_line]
    numeric = tuple(column for column in numeric if column < len(names))
    mark = find_group_mark([cell for row in rows for cell in row])
    full_width = min(sorted(map(len, rows or [[]]))[len(rows) // 4], max(numeric, default=0) + 1)
    if not mark and comma != "decimal":
        mark = _mark_in_counts(names, rows, delimiter)
    return Layout(delimiter, tuple(names), numeric, first_line, skipped, mark, full_width)


def known_layout(lines: list[str], names: list[str]) -> Layout:
    """Of rows that were made from another form: tabs part their cells, and there is no header."""
    rows = [line.split("\t") for line in lines]
    mark = find_group_mark([cell for row in rows for cell in row])
    return Layout("\t", tuple(names), _numeric_columns(rows), 0, (), mark)


def _mark_in_counts(names: list[str], rows: list[list[str]], delimiter: str | None) -> str:
    for name, cells in zip(names, zip_longest(*rows, fillvalue=""), strict=False):
        is_wave = role_of(name) in ("ppg", "ecg", "seat") or is_generic(name)
        for mark in ",." if is_wave and len(rows) > _MANY_KINDS else "":
            if has_thousands(list(cells), mark, is_usual=mark == "." or delimiter == ";"):
                return mark
    return ""


def _find_delimiter(typical: list[str], filled: dict[int, str], comma: Comma | None) -> str | None:
    shares = {delimiter: _share_of_values(typical, delimiter) for delimiter in _DELIMITERS}
    best = max(shares, key=shares.__getitem__)
    lines = list(filled.values())
    if shares[best] == 0:  # no rows: at most a header
        return next((mark for mark in "\t;," if lines and mark in lines[-1]), None)
    tabs = {line.count("\t") for line in typical}
    if best == WHITESPACE and len(tabs) == 1 and shares["\t"] and _has_words(typical):
        return "\t"  # the spaces are inside cells such as "lap 2"
    if best not in (",", None) or shares[None] < shares[","]:
        return best
    comma = comma or comma_meaning(lines)
    if comma is None:
        rows = (i for i, line in filled.items() if "," in line and is_value(line.strip()))
        raise UnclearCommaError(next(rows, min(filled)))
    return None if comma == "decimal" else best


def _has_words(lines: list[str]) -> bool:
    return any(re.search(r"[^\W\d]{2} +\d|\d +[^\W\d]{2}", line) for line in lines)


def _share_of_values(lines: list[str], delimiter: str | None) -> float:
    rows = [split_cells(line, delimiter) for line in lines]
    if not rows or (delimiter and fmean(len(row) > 1 for row in rows) <= 0.5):
        return 0.0
    cells = [cell for row in rows for cell in row if cell]
    return fmean(map(is_value, cells)) if cells else 0.0


def _numeric_columns(rows: list[list[str]]) -> tuple[int, ...]:
    return tuple(
        column
        for column, cells in enumerate(zip_longest(*rows, fillvalue=""))
        if sum(map(is_value, cells)) > sum(parse_any(cell) is None for cell in cells)
    )


def _is_row(cells: list[str], numeric: tuple[int, ...]) -> bool:
    if not numeric or len(cells) <= numeric[-1]:
        return False
    wanted = [cells[column] for column in numeric]
    return any(map(is_value, wanted)) and all(parse_any(cell) is not None for cell in wanted)


def _find_header(
    lines: list[str], filled: list[int], delimiter: str | None, numeric: tuple[int, ...]
) -> int | None:
    """The last line with a known name, in a comment too; else the line above the rows or units."""
    width = max(numeric, default=0) + 1
    for index in reversed(range(len(lines))):
        cells = _header_cells(lines[index], delimiter)
        if len(cells) >= width and any(map(role_of, cells)):
            return index
    rows = [(index, split_cells(lines[index], delimiter)) for index in filled[-2:] if numeric]
    if rows and not _are_units(rows[-1][1]):
        rows = rows[-1:]
    return next((index for index, cells in rows if len(cells) >= width and is_header(cells)), None)


def _are_units(cells: list[str]) -> bool:
    return len(cells) > 1 and all(cell in ("", "-") or is_unit(cell) for cell in cells)


def _header_cells(line: str, delimiter: str | None) -> list[str]:
    line = line.lstrip("".join(COMMENT_MARKS))
    if delimiter == WHITESPACE:
        line = re.sub(r"(?<!\s)\s++(?=[(\[])", "", line)  # "time (s)" is one name
    return split_cells(line, delimiter)


def is_pandas_header(cells: list[str]) -> bool:
    """pandas leaves its index unnamed, and numbers the columns that have no name: `,0,1`."""
    return len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]


def comma_meaning(lines: list[str]) -> Comma | None:
    """From the header, else from the numbers; None if neither shows it. No line is blank."""
    lines = [line.partition(" #")[0].strip() for line in lines]
    if any(line.count(",") > 1 for line in lines[len(lines) // 2 :]):
        return "columns"
    if all(line.endswith(",") for line in lines[len(lines) // 2 :]):
        return "columns"
    first = next((i for i, line in enumerate(lines) if _is_data(line)), 0)
    header = split_cells(lines[first - 1], ",") if first else []
    roles = set(map(role_of, header)) - {None}
    if is_pandas_header(header) or (len(header) > 1 and roles):
        return "columns"
    # A damaged first row may lie between the header and the first row that is whole.
    if not roles and any(
        sum(map(bool, map(role_of, line.split(",")))) > 1 for line in lines[:first]
    ):
        return "columns"
    if roles == {"time"}:
        return "decimal"

    pairs = [pair for line in lines[first:] if (pair := _PAIR.fullmatch(line))]
    # No program pads a whole number like this, so what looked like a header was a title.
    if any(re.match(r"0\d", pair[2]) for pair in pairs):
        return "decimal"
    above = [split_cells(line, ",") for line in lines[max(first - 2, 0) : first]]
    if len(header) == 2 and any(len(cells) == 2 and is_header(cells) for cells in above):
        return "columns"
    # The last line of a wrapped list may be short.
    if not pairs or any(is_value(line) and "," not in line for line in lines[first:-1]):
        return "decimal"
    shown = _shown_by([int(pair[1]) for pair in pairs], [pair[2] for pair in pairs])
    return shown or ("decimal" if len(header) == 1 and is_header(header) else None)


def _is_data(line: str) -> bool:
    cells = split_cells(line, ",")
    return is_value(cells[0]) and all(is_value(cell) for cell in cells if cell)


def _shown_by(lefts: list[int], rights: list[str]) -> Comma | None:
    steps = [after - before for before, after in pairwise(lefts)]
    if len(steps) >= _MIN_STEPS and min(steps) > 0:
        if len(set(steps)) == 1:  # a row index, or a clock
            return "columns"
        if abs(median(steps) / max(median(map(int, rights)), 1) - 1) < 0.1:  # times and intervals
            return "columns"
    are_whole = len(lefts) >= _MANY_PAIRS and len(set(rights)) > _MANY_KINDS
    if are_whole and (median(steps) > 0 or median(lefts) > _LONGEST_INTERVAL_MS):
        return "columns"
    if max(map(abs, lefts)) <= _MAX_INTERVAL_S or min(map(len, rights)) == 1:
        return "decimal"  # `0,812` or `812,5`: one side is no measurement by itself
    return None


def split_rows(
    name: str, layout: Layout, first_line: int, block: bytes, odd: dict[int, str] | None = None
) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each line that is a row.

    Given `odd`, messages and damaged rows go there. One in place of a sample leaves an empty row.
    """
    delimiter, width = layout.delimiter, len(layout.names)
    for line, text in enumerate(block.rstrip(b"\n").decode().split("\n"), first_line):
        if not text:
            continue
        cells = split_cells(text, delimiter)
        # Alone on a line, "" is how CSV writers tell an empty cell from a blank row.
        if not (any(cells) or text == '""') or is_comment(text):
            continue
        misfits = any(cells[width:]) or (delimiter == WHITESPACE and len(cells) < width)
        if odd is not None and (misfits or _is_odd(layout, cells)):
            odd[line] = text
            if marks_loss(text, odd.get(line - 1, "")) or tuple(cells) == layout.names:
                yield line, [""] * width
            continue
        if misfits:
            raise InputError(
                f"{name}, line {line}: {shown(text)} has {len(cells)} cell(s), but the "
                f"table has {width} column(s)"
            )
        yield line, cells + [""] * (width - len(cells))


def is_cut(layout: Layout, lines: list[str], side: int) -> bool:
    """Whether the first line, unlike the others, is words, or lacks cells or digits at `side`."""
    own, *others = (split_cells(line, layout.delimiter) for line in lines)
    if not any(own) or is_comment(lines[0]) or not layout.numeric:
        return False
    if _is_odd(layout, own):
        return len(own) < layout.full_width or bool(side and re.match(r"\W*[A-Za-z]{3}", lines[0]))
    values = [value for row in others if row and (value := parse_any(row[side]))] or [0]
    value, low = float(own[side]) if own[side].isdecimal() else 0, min(values)
    return 0 < _CUT_RATIO * value < low and low - value > _CUT_RATIO * (max(values) - low)


def _is_odd(layout: Layout, cells: list[str]) -> bool:
    """Whether a line is cut short, or has something else in place of all its numbers."""
    if len(cells) < layout.full_width:
        return True
    wanted = [cells[column] for column in layout.numeric if column < len(cells)]
    return not any(map(is_value, wanted)) and None in map(parse_any, cells)


def parse_plain_block(layout: Layout, block: bytes) -> FloatArray:
    """Raises ValueError unless every cell of every row is a plain number."""
    delimiter, group_mark = layout.delimiter, layout.group_mark
    is_blank = not block.strip(b" \t\n\v\f\x1c\x1d\x1e\x1f")
    if not block.isascii() or is_blank or (group_mark == "." and b"." in block):
        raise ValueError
    if delimiter != "," and group_mark != ",":
        block = block.replace(b",", b".")
    separator = None if delimiter == WHITESPACE else delimiter
    values = np.loadtxt(io.BytesIO(block), delimiter=separator, comments=None, ndmin=2)
    if values.shape[1] != len(layout.names):
        raise ValueError
    return values
