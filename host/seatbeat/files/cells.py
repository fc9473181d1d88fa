"""One line to cells, and one cell to a number, a clock time or a date."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, date, datetime
from functools import lru_cache

_CLOCK = re.compile(
    r"(?:(\d{1,3}):)?(\d{1,2}):([0-5]\d(?:[.,]\d+|:\d{3})?)(?:\s?([ap])\.?\s?m\.?)?", re.IGNORECASE
)
_ISO_DATE_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
_DATE = r"(\d{4}|\d\d?)([-./])(\d\d?|[A-Za-z]{3})[-./](\d{4}|\d\d?)"
_DATE_TIME = re.compile(_DATE + r",?[ T]+(\d.*)")
_NAMED_MONTH = re.compile(
    r"(?:(?P<day>\d\d?)\.? (?P<month>[A-Za-z]{3,9})|"
    r"(?P<first_month>[A-Za-z]{3,9}) (?P<later_day>\d\d?)),? "
)
_DATE_IN_TEXT = re.compile(rb"(?<![\d./-])(\d\d?[-./]\d\d?[-./](?:\d{4}|\d\d)),? +\d\d?:")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_DAY_S = 86_400
_PIVOT_YEAR = 69  # as in POSIX: 69 to 99 are 1969 to 1999, and 00 to 68 are 2000 to 2068
_MAX_DATES = 1000  # enough to tell, however many a file holds

WHITESPACE = " "  # as a delimiter: any run of spaces and tabs
COMMENT_MARKS = ("#", "%", "//", "```")

_MISSING = frozenset({"", "-", "--", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"})
_NUMBER = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)(e[+-]?\d++)?")
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<mark>[ ',.])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?"
)
_TYPED_UNIT = re.compile(r" ?(ms|s|bpm)$")  # the size of the values shows their unit anyway
# Names such as "ch1", "Channel 2" and "m/s^2" have one digit at most.
_DAMAGED_VALUE = re.compile(r"^\d|\d[.,]?\d|^#|^[+-]?inf(inity)?$", re.IGNORECASE)
# Names with more digits: "ir880", "AU01_r", "Channel 12", "660nm".
_NUMBERED_NAME = re.compile(r"([^\W\d]|\d+ ?[^\W\d]{2})[\w -]*([(\[].*)?")
_LONE_NUMBERED_NAME = re.compile(r"[^\W\d_]{2}\w*( ?[(\[].*)?")
_LOSS = re.compile(
    r"no.?(finger|contact|signal|data)|finger|leads?.?off|lost|error|fail|overflow|connect|reset"
    r"|start|^rst:|^[\W\d]*(\w[\W\d]*)?$",  # the last: a damaged row, or a bare "!"
    re.IGNORECASE,
)
_SPACED_CELL = re.compile(r'"([^"]*)"|(\d{4}-\d\d-\d\d \d\d:[^ \t]+|[^ \t]+)')


def parse_time(cell: str, month_first: bool = False) -> float | None:
    """Seconds from midnight, or Unix time. A stamp without a zone may as well be UTC."""
    if clock := _CLOCK.fullmatch(cell):
        return _clock_s(clock, starts_with_hours=bool(clock[4]))
    if _ISO_DATE_TIME.match(cell):
        try:
            moment = datetime.fromisoformat(re.sub(r" (?=[+-]\d)| UTC$", "", cell))
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        except ValueError:
            pass
    if named := _NAMED_MONTH.match(cell):
        day_text, month = named["day"] or named["later_day"], named["month"] or named["first_month"]
        cell = f"{day_text}-{month[:3]}-{cell[named.end() :]}"
    if (dated := _DATE_TIME.fullmatch(cell)) and (clock := _CLOCK.fullmatch(dated[5])):
        day = _day(cell[: dated.end(4)], month_first)
        return None if day is None else day * _DAY_S + _clock_s(clock, starts_with_hours=True)
    return None


def has_day_and_month(text: bytes) -> bool:
    return _DATE_IN_TEXT.search(text) is not None


def find_date_order(blocks: Iterable[bytes]) -> tuple[bool, tuple[str, ...]]:
    """Whether the month comes first, and a note where both orders give real dates.

    Then the order that keeps the dates closest is taken. Within one date the order changes no
    time but the recording's zero.
    """
    found: set[bytes] = set()
    twelve_hours = False
    for block in blocks:
        found.update(_DATE_IN_TEXT.findall(block))
        twelve_hours = twelve_hours or bool(re.search(rb"\d ?[AP]M\b", block))
        if len(found) > _MAX_DATES:
            break
    dates = sorted(text.decode() for text in found)
    if not dates or "." in dates[0]:  # no country writes points with the month first
        return False, ()
    spans = {}
    for month_first in (twelve_hours, not twelve_hours):
        days = [day for text in dates if (day := _day(text, month_first)) is not None]
        spans[month_first] = (len(dates) - len(days), max(days) - min(days) if days else 0)
    best = min(spans, key=spans.__getitem__)
    if spans[not best][0] or _day(dates[0], True) == _day(dates[0], False):
        return best, ()
    order = "month" if best else "day"
    return best, (f"{dates[0]} was read with the {order} first; write year-month-day to be sure.",)


def _clock_s(clock: re.Match[str], starts_with_hours: bool) -> float:
    parts = [float(part.replace(",", ".").replace(":", ".")) for part in clock.groups()[:3] if part]
    hours, minutes, seconds = [*parts, 0.0][:3] if starts_with_hours else [0.0, *parts][-3:]
    if clock[4]:
        hours = hours % 12 + 12 * (clock[4] in "pP")
    return hours * 3600 + minutes * 60 + seconds


@lru_cache(maxsize=64)
def _day(text: str, month_first: bool) -> int | None:
    """Days from 1970."""
    day, month, year = re.split(r"[-./]", text)
    if len(day) == 4:
        day, year = year, day
    elif month_first and month.isdigit():
        day, month = month, day
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month.lower()) + 1
        century = 0 if len(year) == 4 else 1900 if int(year) >= _PIVOT_YEAR else 2000
        return date(century + int(year), number, int(day)).toordinal() - _EPOCH_DAY
    except ValueError:
        return None


def is_comment(line: str) -> bool:
    start = line.lstrip(' \t"')
    # Spreadsheet errors such as #N/A and #DIV/0! are cells.
    return start.startswith(COMMENT_MARKS) and not re.match(r"#(N/A|[A-Z/0]+[!?])", start)


def marks_loss(message: str, line_before: str) -> bool:
    """Whether a line among samples stands in place of one, as `No finger` does and `Beat!` not."""
    return message == line_before or _LOSS.search(message) is not None


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """The trimmed cells of a line. With no delimiter the line is one cell."""
    line = line.partition(" #")[0] if '"' not in line else line
    if delimiter is None:
        cells = [line.strip().strip('"')]
    elif delimiter == WHITESPACE:
        cells = [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def parse_cell(cell: str, group_mark: str = "", month_first: bool = False) -> float | None:
    """A number, or a time in seconds; NaN for a missing value; None for anything else.

    A lone comma or point is a decimal mark, unless it is the table's `group_mark` for thousands.
    """
    if group_mark != "." and _NUMBER.fullmatch(cell):
        return float(cell)
    if ":" in cell:
        return parse_time(cell, month_first)
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-").lower()
    if cell in _MISSING:
        return math.nan
    cell = _TYPED_UNIT.sub("", cell)
    if grouped := _GROUPED.fullmatch(cell):
        mark = grouped["mark"]
        marks = cell.count(",") + cell.count(".")
        if mark in " '" or marks > 1 or mark == group_mark:
            cell = cell.replace(mark, "")
    cell = cell.replace(",", ".")
    return float(cell) if _NUMBER.fullmatch(cell) else None


def find_group_mark(cells: list[str]) -> str:
    """`1,012` may be either kind of number, but `0,8` or `12.5` shows which mark is the decimal."""
    decimals = (cell for cell in cells if not _GROUPED.fullmatch(cell))
    marks = {found[1] for cell in decimals if (found := re.fullmatch(r"-?\d+([.,])\d+", cell))}
    return {".": ",", ",": "."}.get("".join(marks), "")


def has_thousands(cells: list[str], mark: str, is_usual: bool) -> bool:
    """Whether a column is whole counts such as `70,252`. Where decimals with that mark are usual,
    only counts without it beside them show that, as 998 does beside `1,002`.
    """
    cells = [cell for cell in cells if is_value(cell)]
    marked = [cell for cell in cells if re.fullmatch(rf"-?[1-9]\d{{0,2}}([{mark}]\d{{3}})+", cell)]
    plain = [cell for cell in cells if re.fullmatch(r"-?[1-9]\d\d", cell)]
    crosses = bool(plain) and any(cell.lstrip("-").startswith(f"1{mark}") for cell in marked)
    return len(marked) + len(plain) == len(cells) > 0 and (crosses or not is_usual)


def is_value(cell: str) -> bool:
    value = parse_any(cell)
    return value is not None and not math.isnan(value)


def is_words(cells: list[str]) -> bool:
    """Names or units, as opposed to a row of values that may be damaged."""
    if any(map(is_value, cells)) or any(map(_DAMAGED_VALUE.search, cells)):
        return False
    return any(parse_any(cell) is None for cell in cells)


def is_header(cells: list[str]) -> bool:
    """As `is_words`, for the line above the rows, where names may also hold numbers.

    Alone on its line, "x812" is rather a damaged value and "Subject 12" a title.
    """
    numbered = [cell for cell in cells if _DAMAGED_VALUE.search(cell)]
    if not numbered or any(map(is_value, cells)):
        return is_words(cells)
    name = _NUMBERED_NAME if sum(map(bool, cells)) > 1 else _LONE_NUMBERED_NAME
    return all(name.fullmatch(cell) and re.search(r"\d", cell) for cell in numbered)


def parse_any(cell: str) -> float | None:
    """As `parse_cell`, before the order of day and month is known."""
    value = parse_cell(cell)
    return parse_time(cell, month_first=True) if value is None and ":" in cell else value
