"""The table: its columns, a recording's row, and the journal from which a stopped run resumes."""

import csv
import hashlib
import json
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from seatbeat.data.display import printable, text_cell, to_csv
from seatbeat.data.errors import InputError, SeatbeatError, cause_of
from seatbeat.files.find import files_of
from seatbeat.hrv.catalogue import MEASURES
from seatbeat.hrv.settings import DEFAULT_SETTINGS, HrvSettings

Row = dict[str, str]  # the cells as they are written

VERSION = 1  # to be raised when the columns change
CHECK = f"seatbeat_batch_v{VERSION}"
COLUMNS = (
    *("file", "status", "reason", "kind", "format", "simulated", "estimated", "duration_s"),
    *("stored_count", "stored_mean", "intervals_used", "coverage", "corrected_share"),
    *MEASURES,
    *("level", "first_warning_s", "caution_s", "warning_s", "notes"),
    *("correction", "spectrum", "detrend_lambda", "seatbeat_version", CHECK),
)
HEADER = to_csv([COLUMNS])

_ANY_HEADER = re.compile(rb"[^\r\n]*\bseatbeat_batch_v(\d{1,9})\b")
_HEADER_BYTES = 8192
_KEPT = "it is left as it is. Choose another name"
# What a spreadsheet would turn into a number, a date or a truth value.
_VALUE = re.compile(r"[\d\s.,:/%$()_+-]*\d[\d\s.,:/%()e+-]*|true|false", re.IGNORECASE)

_CHECK_DIGITS = 24


def file_cell(name: str) -> str:
    """A path that stays text in a spreadsheet, and is still that path."""
    name = printable(name)
    return f"./{name}" if text_cell(name) != name or _VALUE.fullmatch(name) else name


def cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float):
        return f"{value:z.10g}" if isinstance(value, float) else str(int(value))
    return text_cell(value)


def to_text(rows: Iterable[Row]) -> str:
    return HEADER + _lines(rows)


def journal_of(table: Path) -> Path:
    return table.with_name(f"{table.name}.partial")


def read_rows(path: Path) -> list[Row]:
    """The whole rows of an earlier table or journal. Any other file is refused, to keep it safe."""
    name = printable(path)
    try:
        if not path.exists() or (path.is_file() and path.stat().st_size == 0):
            return []
        stored = _format_version(path) if path.is_file() else None
        if stored is None:
            raise InputError(f"{name}: this exists and is not a table of seatbeat batch; {_KEPT}")
        if stored > VERSION:
            raise InputError(f"{name}: a newer Seatbeat wrote this table (format {stored})")
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            if next(file).replace('"', "").strip() != HEADER.strip():
                raise InputError(f"{name}: its columns were changed after it was written; {_KEPT}")
            lines = [_cells(line) for line in file]
    except OSError as error:
        raise InputError(f"{name}: cannot be used for the table: {cause_of(error)}") from error
    return [dict(zip(COLUMNS, cells, strict=True)) for cells in lines if len(cells) == len(COLUMNS)]


def open_journal(path: Path) -> Callable[[Row], None]:
    """Gives the function that appends a row. A kill loses at most the row being written."""

    def append(text: str) -> None:
        try:
            with open(path, "a", encoding="utf-8", newline="", opener=_private) as file:
                file.write(text)
        except OSError as error:
            raise InputError(f"{printable(path)}: cannot be written: {cause_of(error)}") from error

    append("\n" if path.exists() and path.stat().st_size else HEADER)  # ends a torn line
    return lambda row: append(_lines([row]))


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)  # the table may be private, so its journal always is


def _format_version(path: Path) -> int | None:
    with path.open("rb") as file:
        match = _ANY_HEADER.match(file.read(_HEADER_BYTES))
    return int(match[1]) if match else None


def _cells(line: str) -> list[str]:
    """No cell holds a line end, so a torn line cannot swallow the next."""
    try:
        return next(csv.reader([line]), [])
    except csv.Error:
        return []


def _lines(rows: Iterable[Row]) -> str:
    return to_csv(([row.get(column, "") for column in COLUMNS] for row in rows), quote_text=True)


@dataclass(frozen=True)
class Settings:
    """Everything but the files that a row depends on."""

    correction: bool = True
    hrv: HrvSettings = DEFAULT_SETTINGS
    read: dict[str, Any] = field(default_factory=dict)  # keywords of `seatbeat.read`


@dataclass(frozen=True)
class Task:
    folder: Path  # absolute, as a worker may have another working folder
    name: str
    settings: Settings
    earlier: tuple[Row, ...] = ()  # one is kept if its check still holds


@dataclass(frozen=True)
class TaskResult:
    name: str
    row: Row
    kept: bool = False  # from an earlier run


def run_task(task: Task) -> TaskResult:
    """One recording to one row. This is what a worker runs."""
    if not task.folder.is_dir():
        raise InputError(f"{printable(task.folder)}: a worker cannot see this folder")
    try:
        return _kept_or_new(task)
    except SeatbeatError as error:
        return failure(task, str(error))
    except OSError as error:
        return failure(task, f"{task.name}: cannot be read: {cause_of(error)}")
    except MemoryError:
        return failure(task, f"{task.name}: out of memory")
    except Exception as error:  # noqa: BLE001 - one file must not end a study's run
        return failure(task, f"{task.name}: a fault in Seatbeat: {type(error).__name__}: {error}")


def failure(task: Task, reason: str) -> TaskResult:
    """It gets no check, so every run tries the file again: the cause may have passed."""
    reason = printable(reason).replace(printable(task.folder) + os.sep, "")
    return TaskResult(task.name, _row(task, {"status": "error", "reason": reason}))


def _kept_or_new(task: Task) -> TaskResult:
    path = task.folder / task.name
    if path.is_dir():
        os.scandir(path).close()  # raises with the reason why it could not be listed
    elif path.exists() and not path.is_file():  # reading a pipe would wait for ever
        raise InputError(f"{task.name}: this is not a regular file")
    digest = _digest(path)  # first, so that a file that changes meanwhile is redone next time
    for row in task.earlier:
        if row[CHECK] == _check(task, digest, row):
            return TaskResult(task.name, row, kept=True)
    row = _row(task, _measure(path, task.settings))
    return TaskResult(task.name, row | {CHECK: _check(task, digest, row)})


def _measure(path: Path, settings: Settings) -> dict[str, object]:
    # Late, since a run that keeps every row needs none of the numeric libraries.
    from seatbeat.api import analyze, read
    from seatbeat.report.export import to_json

    beats = read(path, **settings.read)
    analysis = analyze(beats, correction=settings.correction, context=False, **asdict(settings.hrv))
    state = json.loads(to_json(analysis))["driver_state"]
    has_levels = "driver_state" not in analysis.notes
    keys_by_note = defaultdict(list)
    for key, note in analysis.notes.items():
        keys_by_note[note].append(key)
    notes = [f"{', '.join(keys)}: {note}" for note, keys in keys_by_note.items()]
    why_no_beats = analysis.notes["mean_hr_bpm"] if analysis.hrv["mean_hr_bpm"] is None else None
    return {
        "status": "no_beats" if why_no_beats else "ok",
        "reason": why_no_beats,
        "kind": beats.source.kind,
        "format": beats.source.format,
        "simulated": beats.source.simulated,
        "estimated": analysis.is_estimate,
        "duration_s": analysis.duration_s,
        "stored_count": beats.source.count,
        "stored_mean": beats.source.mean,
        "intervals_used": analysis.interval_count,
        "coverage": analysis.coverage,
        "corrected_share": analysis.corrected_share if analysis.corrections else None,
        **analysis.hrv,
        "level": state["level"] if has_levels else None,
        "first_warning_s": state["first_warning_s"],
        "caution_s": state["seconds_by_level"]["caution"] if has_levels else None,
        "warning_s": state["seconds_by_level"]["warning"] if has_levels else None,
        "notes": " | ".join([*notes, *beats.source.notes]),
    }


def _row(task: Task, values: dict[str, object]) -> Row:
    values = values | asdict(task.settings.hrv)
    values |= {"correction": task.settings.correction, "seatbeat_version": _version()}
    return {column: cell(values.get(column)) for column in COLUMNS} | {"file": file_cell(task.name)}


def _digest(path: Path) -> list[tuple[str, str]]:
    """Of the contents: sizes and dates change when a study is copied, and may not when edited."""
    digests = []
    for part in sorted(filter(Path.is_file, files_of(path))):
        with part.open("rb") as file:
            digests.append((part.name, hashlib.file_digest(file, "sha256").hexdigest()))
    return digests


def _check(task: Task, digest: list[tuple[str, str]], row: Row) -> str:
    """It covers the row's own cells too, so one that was torn or edited is redone."""
    cells = [row[column] for column in COLUMNS if column != CHECK]
    settings = asdict(task.settings)
    settings["read"].pop("runtime", None)  # both runtimes find the same beats
    facts = json.dumps([_version(), task.name, settings, digest, cells], sort_keys=True)
    return "c" + hashlib.sha256(facts.encode()).hexdigest()[:_CHECK_DIGITS]  # never a number


@cache
def _version() -> str:
    return version("seatbeat")
