"""The files of devices and programs. Each is recognised here, and its reader loaded late."""

import re
from collections.abc import Callable
from importlib import import_module
from typing import Any, get_args

from seatbeat.data.beats import Beats
from seatbeat.data.document import SQLITE_SIGNATURE, Document, head_text
from seatbeat.data.errors import InputError
from seatbeat.data.options import Content, Export, ReadOptions
from seatbeat.data.waveform import AnyWaveform
from seatbeat.files.cells import parse_cell
from seatbeat.files.columns import find_column
from seatbeat.files.find import is_wfdb_header, wfdb_header_of
from seatbeat.files.table import Table

ReadFile = Callable[[Document, ReadOptions], Beats | AnyWaveform]
ReadTable = Callable[[Document, Table, ReadOptions], Beats | AnyWaveform]

POLAR_PHONE_TIME = ("phone timestamp", "phone data rx timestamp")  # the second in newer PPI files
_MIN_UNIX_S = 1e9
_EDF = rb"(?s)0 {7}.{160}[ \d]\d\D[ \d]\d\D(\d\d|yy)[ \d]\d\D[ \d]\d\D\d\d"
_SUUNTO = (
    rb'(?is)\s*+(?:<[?!].*?)?<(?:\w+:)?(?:sml|devicelog)[\s>]|\s*+\{\s*+"DeviceLog"'
    rb"|\s*+(?:<\?[^>]*+>\s*+)?<header>\s*+<duration>"
)
# A title above rows of numbers may open with a tag too.
_XML = rb"(?s)\s*+<(?:[?!]|[a-zA-Z](?!.*?\n\d[^<\n]*+\n\d))"
# An object on each line, and a terminal's stamp in brackets, are a log's.
_JSON = rb'\s*+(?!\{.*\}\s*\n\{|\[[\dT -]+:\d\d:)(\[\s*[\[{"\d]|\{\s*")'
_NOT_READ = {
    rb"\x89HDF": "an HDF5 file; save its numbers as CSV or .npy",
    rb"%PDF-\d": "a PDF document; export the data itself",
    _XML: "XML, but not GPX, TCX, or from Apple Health or Suunto",
    _JSON: "JSON, but not Fitbit's heart rate or from Suunto",
    rb"start,duration,value\n": "from Withings, with lists in its cells; give each reading a row",
}
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def is_apple_health(document: Document) -> bool:
    head = head_text(document).lstrip()
    return head.startswith(b"<") and bool(re.search(rb"<(!DOCTYPE )?HealthData\b", head))


def is_app_drive(document: Document) -> bool:
    return bool(re.match(rb'[^{]{0,200}+\{[^}]{0,200}?"seatbeat-drive"', head_text(document)))


def firstbeat_names(table: Table) -> list[str]:
    return [re.sub(r"\(.*|\[.*|vector|[^a-z]", "", name.lower()) for name in table.names]


def _has_sections(document: Document, *names: bytes) -> bool:
    head = head_text(document)
    return all(re.search(rb'(?im)^[ \t"]*+\[%s\]' % name, head) for name in names)


def _has_root(document: Document, name: bytes) -> bool:
    return bool(re.match(rb"(?s)\s*+(?:<[?!].*?)?<(?:\w+:)?%s\s" % name, head_text(document)))


def _is_fitbit(document: Document) -> bool:
    head = head_text(document)
    is_export = b'"dateTime"' in head and b'"bpm"' in head
    return bool(re.match(rb"\s*+[\[{]", head)) and (is_export or b'"activities-heart' in head)


def _is_wfdb(document: Document) -> bool:
    is_binary = re.search(rb"[\x00-\x08\x0e-\x1f]", document.head)
    return (
        is_wfdb_header(document)
        or wfdb_header_of(document) is not None
        or bool(is_binary and _load("exports.wfdb.holds_annotations")(document))
    )


def _is_empatica(table: Table) -> bool:
    cells = [*table.names[:1], *(cell for row in table.first_rows(1) for cell in row)]
    may_be = "IBI" in cells or any((parse_cell(cell) or 0) > _MIN_UNIX_S for cell in cells)
    return may_be and bool(_load("exports.empatica.recognises")(table))


def _is_polar_logger(table: Table) -> bool:
    return any(name.lower().startswith(POLAR_PHONE_TIME) for name in table.names)


def _is_hrv_logger(table: Table) -> bool:
    has_clock = any(re.match(r"since[ _]?start", name.lower()) for name in table.names)
    return has_clock and find_column(table, "interval") is not None


def _is_firstbeat(table: Table) -> bool:
    return {"rr", "artifactcorrectedrr"} <= set(firstbeat_names(table))


# Each format's reader in `seatbeat.files`, and the test of its first bytes. The first fit counts.
_FILES: dict[Export, tuple[str, Callable[[Document], object]]] = {
    "seatbeat": (
        "recording.reader.read_document",
        lambda file: file.head.startswith(SQLITE_SIGNATURE) or is_app_drive(file),
    ),
    "garmin-fit": ("exports.garmin_fit.read", lambda file: file.head[8:12] == b".FIT"),
    "edf": ("exports.edf.read", lambda file: re.match(_EDF, file.head)),
    "polar-hrm": ("exports.polar_firstbeat.read_hrm", lambda file: _has_sections(file, b"Params")),
    "firstbeat": (
        "exports.polar_firstbeat.read_sdf",
        lambda file: _has_sections(file, b"HEADER", b"CUSTOM1"),
    ),
    "apple-health": ("exports.apple_health.read", is_apple_health),
    "suunto": ("exports.suunto.read", lambda file: re.match(_SUUNTO, head_text(file))),
    "gpx": ("exports.tracks.read", lambda file: _has_root(file, b"gpx")),
    "tcx": ("exports.tracks.read", lambda file: _has_root(file, b"TrainingCenterDatabase")),
    "fitbit": ("exports.fitbit.read", _is_fitbit),
    "wfdb": ("exports.wfdb.read", _is_wfdb),  # last: it has no signature of its own
}
# Likewise for tables, which their first rows give away.
_TABLES: dict[Export, tuple[str, Callable[[Table], bool]]] = {
    "empatica-e4": ("exports.empatica.read", _is_empatica),
    "polar-sensor-logger": ("exports.phone_loggers.read_polar_logger", _is_polar_logger),
    "hrv-logger": ("exports.phone_loggers.read_hrv_logger", _is_hrv_logger),
    "firstbeat": ("exports.polar_firstbeat.read_firstbeat", _is_firstbeat),
}
# With --column, or --format with a content, these are read as any table.
_PLAIN_TABLES = ("hrv-logger", "firstbeat")


def file_reader(document: Document, options: ReadOptions) -> ReadFile | None:
    """None for what may be a table."""
    is_named = options.format in get_args(Export)
    for name, (reader, fits) in _FILES.items():
        if is_named and name != options.format:
            continue
        if (is_named and name not in _TABLES) or fits(document):
            found: ReadFile = _load(reader)
            return found
    if document.head.startswith(_OLD_WORKBOOK):
        raise InputError(f"{document.name}: this is an old or locked workbook; save it as .xlsx")
    for signature, description in _NOT_READ.items():
        if re.match(signature, head_text(document)):
            raise InputError(f"{document.name}: this is {description}")
    return None


def table_reader(table: Table, options: ReadOptions) -> ReadTable | None:
    """None for a plain table."""
    overridden = bool(options.column) or options.format in get_args(Content)
    named = (reader for name, (reader, _) in _TABLES.items() if name == options.format)
    fitting = (
        reader
        for name, (reader, fits) in _TABLES.items()
        if not (overridden and name in _PLAIN_TABLES) and fits(table)
    )
    reader = next(named, None) or next(fitting, None)
    return _load(reader) if reader else None


def _load(function: str) -> Any:
    module, _, name = function.rpartition(".")
    return getattr(import_module(f"seatbeat.files.{module}"), name)
