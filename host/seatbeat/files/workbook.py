"""A sheet of an Excel workbook as a text table, so that its rows keep their numbers as lines."""

import mmap
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

from seatbeat.data import limits
from seatbeat.data.display import listed, printable, shown
from seatbeat.data.document import Document, check_size
from seatbeat.data.errors import InputError
from seatbeat.data.spool import spooled
from seatbeat.files.headers import place_named, role_of
from seatbeat.files.layout import UnclearCommaError, find_layout

_EXCEL_ROWS = 2**20
_RANKED_ROWS = 400
_BLOCK_ROWS = 256
_HEART_ROLES = {"interval", "ppg", "heart_rate", "seat"}
_SEPARATORS = re.compile(r'[\x00-\x1f"]')


def read_sheet(
    document: Document, archive: zipfile.ZipFile, wanted: str | None
) -> tuple[bytes | mmap.mmap, str, str]:
    """The sheet as tab-separated text, its title, and a note that says which was read."""
    import openpyxl  # uses defusedxml, which refuses entities

    size_bytes = sum(member.file_size for member in archive.infolist())
    check_size(document.name, size_bytes, document.size_bytes, limits.WORKBOOK_BYTES)
    try:
        # The warnings are about styles and extensions.
        with warnings.catch_warnings(action="ignore"), document.open() as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            title = _named(document, sheets, wanted) if wanted else _chosen(document, sheets)
            text = spooled(_blocks(document.name, sheets[title], _EXCEL_ROWS))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no error type of its own
        cause = printable(error.__cause__ or error)[:100]
        raise InputError(
            f"{document.name}: the workbook is damaged, or declares XML entities ({cause})"
        ) from error
    others = f" of {len(sheets)}; --sheet chooses another" if len(sheets) > 1 else ""
    return text, title, f"Read sheet {shown(title)}{others}."


def _named(document: Document, sheets: dict[str, Any], wanted: str) -> str:
    titles = [*sheets]
    if (place := place_named(wanted, titles)) is None:
        raise InputError(f"{document.name}: no sheet {wanted!r}; the sheets are {listed(titles)}")
    return titles[place]


def _chosen(document: Document, sheets: dict[str, Any]) -> str:
    """The only sheet with a column of heart data, else with numbers, else with anything."""
    ranks = {title: _rank(document, sheet) for title, sheet in sheets.items()}
    highest = max(ranks.values())
    best = [title for title, rank in ranks.items() if rank == highest]
    if len(best) > 1 and highest:
        raise InputError(
            f"{document.name}: more than one sheet could hold the data: {listed(best)}. "
            f"Choose one with --sheet"
        )
    return best[0]


def _rank(document: Document, sheet: Any) -> int:
    text = b"".join(_blocks(document.name, sheet, _RANKED_ROWS))
    with suppress(UnclearCommaError):
        layout = find_layout(text[: limits.ROW_BYTES].decode(errors="ignore").split("\n"), None)
        if layout.numeric:
            return 2 + any(role_of(layout.names[at]) in _HEART_ROLES for at in layout.numeric)
    return int(bool(text.strip()))


def _blocks(name: str, sheet: Any, max_rows: int) -> Iterator[bytes]:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows = islice(sheet.iter_rows(values_only=True), max_rows)
    width = size_bytes = 0
    while some := [_cells(row) for row in islice(rows, _BLOCK_ROWS)]:
        width = max(width, *map(len, some))
        block = "".join("\t".join(row + [""] * (width - len(row))) + "\n" for row in some)
        size_bytes += len(block)
        check_size(name, size_bytes, size_bytes, limits.HELD_BYTES)
        yield block.encode(errors="replace")


def _cells(row: Iterable[object]) -> list[str]:
    return "\t".join(map(_cell, row)).rstrip("\t").split("\t")


def _cell(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else _SEPARATORS.sub(" ", str(value))
