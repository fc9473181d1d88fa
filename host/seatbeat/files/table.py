"""A table of any length, from text or a workbook, whose rows can be traced to lines."""

import math
import mmap
import re
from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import numpy as np

from seatbeat.data import limits, spool
from seatbeat.data.beats import FloatArray
from seatbeat.data.display import printable, shown
from seatbeat.data.document import (
    Document,
    document_at,
    is_workbook,
    is_zip,
    open_archive,
    text_blocks,
)
from seatbeat.data.errors import InputError
from seatbeat.data.options import Comma
from seatbeat.data.waveform import LARGEST_VALUE
from seatbeat.files.cells import (
    find_date_order,
    has_day_and_month,
    parse_cell,
)
from seatbeat.files.layout import (
    UnclearCommaError,
    find_layout,
    is_cut,
    known_layout,
    parse_plain_block,
    split_rows,
)

# The layout is found from this many lines, so a preamble can be about half as long.
_HEAD_LINES = 400
_HEAD_BYTES = limits.ROW_BYTES
# numpy parses a clean block at once; an odd cell sends only its own block through Python.
_BLOCK_BYTES = 2**17
# What a long table holds is told from this much of it: 20 minutes of pulse at 100 Hz, or more.
_OPENING_BYTES = 2**22
_ROW_TOO_LONG = f"too long to be a row of a table; the limit is {limits.in_words(limits.ROW_BYTES)}"
_DECIMAL_COMMA = re.compile(r"[^,:]*,\d[^,.]*")

_EDGE_ROWS = 20  # show what a whole row looks like
_FORGIVING_ROWS = 100  # in a shorter table, an odd line may as well be a misread one

Text = bytes | mmap.mmap
Row = tuple[int, list[str]]  # the number of its line, and its cells

_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_NOISE_SHARE = 0.003  # of a serial log, from a board that starts at another speed
_ONE_LINE_LIST = re.compile(
    rb"\s*+N(?:(?:, +|; *|[ \t]+)N)++\s*+|\s*+N(?:,N){2,}+,?\s*+".replace(
        b"N", rb"-?[\d.]++(?:[eE][-+]?\d++)?+"
    )
)
_BROKEN_ROW = re.compile(
    rb'(?m)^(?:[^"\n]++|"[^"\n]*+")*+(?<=[,;\t])"(?:[^"]|""){1,2000}+"(?:[,;\t].*)?$'
)
_SEPARATORS_TO_LINES = bytes.maketrans(b",; \t", b"\n\n\n\n")


@dataclass(frozen=True)
class Rows:
    """What a file in another form holds. `notes` may grow until `rows` is used up."""

    names: list[str]
    rows: Iterator[Row]
    notes: list[str] = field(default_factory=list)
    preamble: list[str] = field(default_factory=list)


class Table:
    """The table in `text`, which `table_text` made from the file at `path`.

    With `names`, the text is bare rows from `table_of_rows`.
    """

    def __init__(
        self,
        path: Path,
        text: Text,
        comma: Comma | None = None,
        sheet: str | None = None,
        names: list[str] | None = None,
    ) -> None:
        self.path = path
        self.name = name = printable(path) + (f", sheet {shown(sheet)}" if sheet else "")
        _check_is_text(name, text[:_HEAD_BYTES])
        listed = None if names else _listed_values(name, text, comma)
        self._is_list = listed is not None
        self._text = text if listed is None else listed
        head = self._text[:_HEAD_BYTES].split(b"\n")
        if len(self._text) > _HEAD_BYTES:
            head.pop()  # cut short
        if not head:
            raise InputError(f"{name}, line 1: {_ROW_TOO_LONG}")
        lines = [line.decode() for line in head[:_HEAD_LINES]]
        try:
            self._layout = layout = (
                known_layout(lines, names) if names else find_layout(lines, comma)
            )
        except UnclearCommaError as error:
            rate = " with --rate HZ if they are samples" * (len(head) > _HEAD_LINES)
            raise InputError(
                f"{name}, line {error.line + 1}: {shown(lines[error.line])} may be one number or "
                f"two. Add --comma decimal for one number, --comma columns --column N for one of "
                f"two columns{rate}, or --comma list for successive values wrapped over lines"
            ) from error
        self._start = sum(len(line) + 1 for line in head[: layout.first_line])
        self._end = len(self._text)
        self._source_lines: array[int] | None = None
        self.odd_lines: dict[int, str] | None = None
        self.stated_rate_hz: float | None = None
        self._parsed: dict[int, FloatArray] = {}
        self.names = layout.names
        self.numeric = layout.numeric
        self.preamble = tuple(lines[: layout.first_line])
        self.skipped_note = self._skipped_note(lines)
        self.notes = self.skipped_note + self._decimal_comma_note()
        self._month_first = False
        if has_day_and_month(self._text[self._start : self._start + _HEAD_BYTES]):
            self._month_first, notes = find_date_order(block for _, block in self._blocks())
            self.notes += notes

    def opening(self) -> "Table":
        """The first rows of a long table, to classify it in bounded memory; a short one whole."""
        end = self._text.find(b"\n", _OPENING_BYTES, self._end)
        if end < 0:
            return self
        opening = copy(self)
        opening._end, opening._parsed = end, {}
        return opening

    def forgive_odd_lines(self) -> None:
        """From now on, messages and damaged rows are kept in `odd_lines`, if the table is long."""
        lines = self._text[self._start : self._start + _HEAD_BYTES].split(b"\n")[:-1]
        if len(lines) > _FORGIVING_ROWS:
            self.odd_lines = {}
            if self._is_cut(lines, 0):  # a serial port opens in the middle of a row
                self._start += len(lines[0]) + 1
                self._layout = replace(self._layout, first_line=self._layout.first_line + 1)

    def refuse_odd_lines(self) -> None:
        self._parsed, self.odd_lines = {} if self.odd_lines else self._parsed, None

    def drop_last_lines(self) -> None:
        """A logger that is stopped leaves half a row, or a message."""
        tail = self._text[max(self._start, self._end - _BLOCK_BYTES // 8) : self._end]
        lines = [line for line in reversed(tail.split(b"\n")[1:]) if line.strip()]
        while self._is_cut(lines, -1):
            self._end = self._text.rfind(lines.pop(0), 0, self._end)

    def _is_cut(self, lines: list[bytes], side: int) -> bool:
        texts = [line.decode() for line in lines[: _EDGE_ROWS + 1]]
        if len(texts) <= _EDGE_ROWS or not is_cut(self._layout, texts, side):
            return False
        self.notes += (f"Left out {shown(texts[0])} at the table's edge: it is no whole row.",)
        return True

    def limit_rows(self) -> None:
        """For a reader that holds every row in memory."""
        for line, _ in self._blocks() if len(self._text) > limits.ROWS else ():
            if line > limits.ROWS:
                raise InputError(
                    f"{self.name}: more than {limits.ROWS:,} lines, the limit for anything but a "
                    f"waveform; split it"
                )

    def numbers(self, *columns: int) -> FloatArray:
        """One row for each row of the table, with NaN for a missing value."""
        return spool.gather((parsed,) for parsed in self._parsed_blocks(columns))[0]

    def numbers_beside(self, kept: int, *columns: int) -> FloatArray:
        """As `numbers`, and the same pass parses the column `kept` for a later `column(kept)`."""
        blocks = self._parsed_blocks((kept, *columns))
        self._parsed[kept], values = spool.gather((rows[:, 0], rows[:, 1:]) for rows in blocks)
        return values

    def first_rows(self, count: int) -> list[list[str]]:
        return [cells for _, cells in islice(self._all_rows(), count)]

    def texts(self, column: int) -> list[str]:
        """The cells of a column as they were written."""
        return [cells[column] for _, cells in self._all_rows()]

    def column(self, column: int) -> FloatArray:
        if column not in self._parsed:
            self._parsed[column] = self.numbers(column)[:, 0]
        return self._parsed[column]

    def cell(self, row: int, column: int) -> tuple[int, str]:
        """The line number and the text of a cell."""
        for first_line, block in self._blocks():
            if row > block.count(b"\n"):  # beyond this block, so numpy may count its rows
                with suppress(ValueError):
                    row -= len(parse_plain_block(self._layout, block))
                    continue
            for line, cells in self._rows(first_line, block):
                if row == 0:
                    return line, cells[column]
                row -= 1
        return self._layout.first_line + 1, ""

    def error(self, row: int | np.integer, column: int, cause: str) -> InputError:
        """An error that names the line and the value, followed by `cause`."""
        line, cell = self.cell(int(row), column)
        return self._error_at(line, column, cell, cause)

    def label(self, column: int) -> str:
        return shown(self.names[column]) if self.names[column] else str(column + 1)

    def _skipped_note(self, lines: list[str]) -> tuple[str, ...]:
        """Say what was skipped, so that a damaged first row does not vanish as a title."""
        skipped = self._layout.skipped
        if not skipped:
            return ()
        first = shown(lines[skipped[0]])
        if not self.numeric:
            raise InputError(
                f"{self.name}, line {skipped[0] + 1}: {first} is not a row of numbers, and none "
                f"follows"
            )
        return (f"Skipped {len(skipped)} line(s) above the table, from {first}.",)

    def _decimal_comma_note(self) -> tuple[str, ...]:
        is_grouping = self._layout.group_mark == ","
        sign = b'"' if self._layout.delimiter == "," else b","
        blocks = islice(self._blocks(), _OPENING_BYTES // _BLOCK_BYTES)
        found = next(((line, block) for line, block in blocks if sign in block), None)
        for line, cells in split_rows(self.name, self._layout, *found, {}) if found else ():
            for cell in (cells[column] for column in self.numeric):
                value = parse_cell(cell, self._layout.group_mark)
                if _DECIMAL_COMMA.fullmatch(cell) and value is not None:
                    example = f"{shown(cell)} on line {line} is {value:.15g}"
                    meaning = "thousands" if is_grouping and value % 1 == 0 else "decimal"
                    return (f"Commas were read as {meaning} marks: {example}.",)
        return ()

    def _error_at(self, line: int, column: int, cell: str, cause: str) -> InputError:
        place = f"value {line}" if self._is_list else f"line {line}"
        if len(self.names) > 1:
            place += f", column {self.label(column)}"
        return InputError(f"{self.name}, {place}: {shown(cell)} {cause}")

    def _blocks(self) -> Iterator[tuple[int, bytes]]:
        """Whole lines, with the number of the first."""
        start, line = self._start, self._layout.first_line + 1
        while start < self._end:
            end = self._text.find(b"\n", start + _BLOCK_BYTES, self._end) + 1 or self._end
            block = self._text[start:end]
            if end - start - block.rfind(b"\n", 0, _BLOCK_BYTES) > limits.ROW_BYTES:
                line += block.count(b"\n", 0, _BLOCK_BYTES)
                raise InputError(f"{self.name}, line {line}: {_ROW_TOO_LONG}")
            yield line, block
            spool.release()
            start, line = end, line + block.count(b"\n")

    def _all_rows(self) -> Iterator[tuple[int, list[str]]]:
        return (found for line, block in self._blocks() for found in self._rows(line, block))

    def _rows(self, first_line: int, block: bytes) -> Iterator[tuple[int, list[str]]]:
        rows = split_rows(self.name, self._layout, first_line, block, self.odd_lines)
        lines = self._source_lines
        return ((lines[line - 1], cells) for line, cells in rows) if lines else rows

    def _parsed_blocks(self, columns: tuple[int, ...]) -> Iterator[FloatArray]:
        rows = 0
        yield np.empty((0, len(columns)))
        for line, block in self._blocks():
            parsed = self._parse_block(line, block, columns)
            if (too_large := np.argwhere(np.abs(parsed) > LARGEST_VALUE)).size:
                row, position = too_large[0]
                raise self.error(rows + row, columns[position], "is too large to be a measurement")
            rows += len(parsed)
            yield parsed

    def _parse_block(self, first_line: int, block: bytes, columns: tuple[int, ...]) -> FloatArray:
        with suppress(ValueError):
            return parse_plain_block(self._layout, block)[:, columns]
        values = []
        for line, cells in self._rows(first_line, block):
            for column in columns:
                value = parse_cell(cells[column], self._layout.group_mark, self._month_first)
                if value is None or math.isinf(value):
                    cause = "is not a number"
                    if ":" in cells[column]:
                        cause += ", or a time like 13:58:58.081 or 2016-11-24 13:58:58.081"
                    raise self._error_at(line, column, cells[column], cause)
                values.append(value)
        return np.array(values).reshape(-1, len(columns))


def open_table(path: Path, comma: Comma | None = None, sheet: str | None = None) -> Table:
    return table_of(document_at(path), comma, sheet)


def table_of(document: Document, comma: Comma | None = None, sheet: str | None = None) -> Table:
    text, title, note = table_text(document, sheet)
    table = Table(document.path, text, comma, title)
    table.notes = (note, *table.notes) if note else table.notes
    return table


def table_of_rows(path: Path, made: Rows) -> Table:
    source_lines = array("L")

    def blocks() -> Iterator[bytes]:
        while some := list(islice(made.rows, _HEAD_LINES)):
            source_lines.extend(line for line, _ in some)
            rows = ("\t".join(cell.replace("\t", " ") or "nan" for cell in row) for _, row in some)
            yield ("\n".join(rows) + "\n").encode()

    table = Table(path, spool.spooled(blocks()), names=made.names)
    table._source_lines, table.preamble = source_lines, tuple(made.preamble)
    table.notes = (*made.notes, *table.notes)
    return table


def lines_of(text: Text) -> Iterator[tuple[int, str]]:
    lines = re.finditer(rb"(?m)^.*", text)
    return enumerate((line[0].decode() for line in lines), 1)


def odd_lines_note(odd: dict[int, str] | None) -> tuple[str, ...]:
    if not odd:
        return ()
    return (
        f"Left out {len(odd)} line(s) that are messages or damaged, from {shown(odd[min(odd)])} on "
        f"line {min(odd)}. Where one may stand for lost samples, there is a gap.",
    )


def table_text(document: Document, sheet: str | None = None) -> tuple[Text, str, str]:
    """The text and, if it is a workbook's sheet, the title and a note that says so."""
    if not is_zip(document):
        blocks = map(_without_quoted_breaks, text_blocks(document.blocks()))
        return spooled_text(document.name, blocks), "", ""
    with open_archive(document) as archive:
        if not is_workbook(archive):
            raise InputError(f"{document.name}: this is a zip archive, not a table; unpack it")
        from seatbeat.files.workbook import read_sheet

        return read_sheet(document, archive, sheet)


def _without_quoted_breaks(block: bytes) -> bytes:
    """A remark that runs over lines is put on one, and blank lines keep the lines' numbers."""
    if b'"' not in block:
        return block
    return _BROKEN_ROW.sub(
        lambda row: row[0].replace(b"\n", b" ") + b"\n" * row[0].count(b"\n"), block
    )


def spooled_text(name: str, blocks: Iterable[bytes]) -> Text:
    """A long text is kept in a temporary file."""
    return spool.spooled(_checked_blocks(name, blocks))


def _checked_blocks(name: str, blocks: Iterable[bytes]) -> Iterator[bytes]:
    line, line_bytes = 1, 0
    for index, block in enumerate(blocks):
        if index == 0:
            _check_is_text(name, block[: limits.ROW_BYTES])
        line += block.count(b"\n")
        last_end = block.rfind(b"\n")
        line_bytes = len(block) - last_end if last_end >= 0 else line_bytes + len(block)
        if line_bytes > limits.LINE_BYTES:
            limit = limits.in_words(limits.LINE_BYTES)
            raise InputError(f"{name}, line {line}: longer than {limit}, the limit for a line")
        yield block


def _check_is_text(name: str, head: bytes) -> None:
    if len(_CONTROL_BYTES.findall(head)) > _NOISE_SHARE * len(head):
        raise InputError(f"{name}: not a text table, and not a format that Seatbeat reads")


def _listed_values(name: str, text: Text, comma: Comma | None) -> bytes | None:
    """One value a line, if the text is a list with several on a line."""
    if comma == "list":
        if len(text) > limits.LINE_BYTES:
            limit = limits.in_words(limits.LINE_BYTES)
            raise InputError(f"{name}: larger than {limit}, the limit for --comma list")
        with_missing = re.sub(rb"(?m)(^|(?<=,))(?=[ \t]*,)", b"nan", text[:])
        return re.sub(rb",[ \t]*\n?", b"\n", with_missing)
    if b"\n" not in text[: limits.ROW_BYTES].strip() and _ONE_LINE_LIST.fullmatch(text):
        return re.sub(rb"\s{2,}", b"\n", text[:].translate(_SEPARATORS_TO_LINES)).strip()
    return None
