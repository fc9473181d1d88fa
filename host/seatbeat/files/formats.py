"""Opening an input: the file in a folder or archive, then its reader, imported when needed."""

import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import get_args

from seatbeat.data.beats import Beats
from seatbeat.data.display import listed, printable
from seatbeat.data.document import (
    Document,
    document_at,
    head_text,
    is_workbook,
    is_zip,
    members,
    open_archive,
)
from seatbeat.data.errors import InputError
from seatbeat.data.options import Content, Export, Format, ReadOptions
from seatbeat.data.waveform import AnyWaveform, EcgWaveform, Waveform
from seatbeat.files.assemble import with_notes
from seatbeat.files.beats_csv import check_measured, is_simulated
from seatbeat.files.columns import (
    Columns,
    UndecidedError,
    check_one_person,
    choose_columns,
    find_columns,
    further_flags,
    holds_seat,
    live_columns,
    recognise,
    takes_stated_rate,
    unknown_column,
)
from seatbeat.files.ecg import ECG_NOTE, as_slow_ecg, by_shape, has_ecg_shape
from seatbeat.files.exports import file_reader, is_apple_health, table_reader
from seatbeat.files.find import e4_part, export_files, named_format
from seatbeat.files.heuristics import is_rate_only
from seatbeat.files.intervals import read_beat_times, read_intervals, read_timed_intervals
from seatbeat.files.logs import log_rows
from seatbeat.files.packets import packet_rows
from seatbeat.files.stated import apply_stated
from seatbeat.files.table import Table, odd_lines_note, table_of_rows, table_text

_INTERVAL_READERS: dict[Format, Callable[[Table, Columns, ReadOptions], Beats]] = {
    "intervals": read_intervals,
    "timed-intervals": read_timed_intervals,
    "beat-times": read_beat_times,
}
_KIND_OF_FORMAT = {
    content: "intervals" if content in _INTERVAL_READERS else content.replace("-", "_")
    for content in get_args(Content)
}

_TRIED_COLUMNS = 12
_PHONE_FILES = ("Accelerometer.csv", "Raw Data.csv")  # in Sensor Logger's and phyphox's archives
_E4_PART_OF_FORMAT: dict[Format | None, str] = {"ppg": "BVP", "heart-rate": "HR"}


def read_file(path: Path, options: ReadOptions) -> Beats | AnyWaveform:
    content = _read_path(path, options, options.format)
    if isinstance(content, Beats) and content.source.modality.is_estimate:
        from seatbeat.files.heart_rate import with_span_and_motion

        return with_span_and_motion(content, path, options)
    return content


def read_waveform(path: Path, options: ReadOptions) -> AnyWaveform:
    content = _read_path(path, options, "ppg")
    if not isinstance(content, Beats):
        return content
    # An ECG may lie beside the intervals or the heart rate. A pipe cannot be read again.
    if options.format not in _KIND_OF_FORMAT and path.is_file():
        with suppress(InputError):
            other = _read_path(path, replace(options, format="ecg"), "ecg")
            if isinstance(other, EcgWaveform) and has_ecg_shape(other.lead):
                return other
    if content.source.count == 0 and not content.time_s.size:
        raise InputError(f"{printable(path)}: there are no pulse samples in it")
    from seatbeat.files.recording import is_recording

    if is_recording(path):
        raise InputError(
            f"{printable(path)}: a recording holds beats and no samples. Capture those with "
            "seatbeat monitor --raw, or use seatbeat analyze"
        )
    raise InputError(
        f"{printable(path)}: this is not a pulse waveform; it reads as {content.source.format}. "
        f"Use seatbeat analyze. For a table of samples with no time column, add --rate HZ"
    )


def _read_path(path: Path, options: ReadOptions, preferred: Format | None) -> Beats | AnyWaveform:
    """`preferred` chooses among the files of a folder or an archive."""
    if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
        return _read_part(path, _folder_documents(path), preferred, options)
    document = document_at(path)
    if is_zip(document):
        with open_archive(document) as archive:
            if not is_workbook(archive) and not _holds_arrays(document):
                return _read_part(path, members(archive), preferred, options)
    return _read_document(document, options)


def _read_part(
    path: Path, parts: Sequence[Document], preferred: Format | None, options: ReadOptions
) -> Beats | AnyWaveform:
    part = _choose_document(printable(path), parts, preferred)
    content = _read_document(part, options)
    name = printable(f"{path.absolute().name}/{part.path.name}")
    return replace(content, source=replace(content.source, name=name))


def _read_document(document: Document, options: ReadOptions) -> Beats | AnyWaveform:
    content = _read_as_named(document, options)
    if isinstance(content, Waveform | EcgWaveform):
        return by_shape(document.name, content, options.format)
    if isinstance(content, Beats) and is_rate_only(content.interval_ms):
        from seatbeat.files.heart_rate import rate_behind

        return rate_behind(content.time_s, content.interval_ms, content.source)
    return content


def _read_as_named(document: Document, options: ReadOptions) -> Beats | AnyWaveform:
    is_array = options.format not in get_args(Export) and _holds_arrays(document)
    if not is_array and (read_export := file_reader(document, options)):
        content = read_export(document, options)
    else:
        table = _recording_table(document, options)
        if (read_device_table := table_reader(table, options)) is None:
            apply_stated(table, document)
            return _read_plain_table(table, options)
        content = read_device_table(document, table, options)
    kind = content.source.kind
    if _KIND_OF_FORMAT.get(options.format or "", kind) != kind:
        raise InputError(
            f"{document.name}: it holds nothing for --format {options.format}; it reads as "
            f"{content.source.format}"
        )
    return content


def _holds_arrays(document: Document) -> bool:
    if not is_zip(document):
        return re.match(rb"\x93NUMPY|MATLAB \d\.\d MAT", document.head) is not None
    with open_archive(document) as archive:
        return {Path(name).suffix for name in archive.namelist()} == {".npy"}


def _recording_table(document: Document, options: ReadOptions) -> Table:
    """Arrays, logs and packets become rows of one value a cell, and then are like any table."""
    if _holds_arrays(document):
        from seatbeat.files.arrays import array_rows

        return table_of_rows(document.path, array_rows(document, options))
    text, title, note = table_text(document, options.sheet)
    if not options.comma and (made := log_rows(text) or packet_rows(text)):
        table = table_of_rows(document.path, made)
    else:
        table = Table(document.path, text, options.comma, title)
    table.notes = (note, *table.notes) if note else table.notes
    table.drop_last_lines()
    return table


def _read_plain_table(table: Table, options: ReadOptions) -> Beats | AnyWaveform:
    """A waveform can do without a line here and there. A list of intervals cannot."""
    table.forgive_odd_lines()
    options = replace(options, format=options.format or named_format(table.path))
    content = _read_columns(table, options)
    if is_simulated(table):
        content = replace(content, source=replace(content.source, simulated=True))
    return with_notes(content, *odd_lines_note(table.odd_lines))


def _read_columns(table: Table, options: ReadOptions) -> Beats | AnyWaveform:
    if options.format == "seat" or (options.format is None and holds_seat(table, options)):
        from seatbeat.files.seat import read_seat

        return read_seat(table, options)
    opening = table.opening()
    try:
        columns = choose_columns(opening, options)
    except UndecidedError:
        if options.format in (None, "ecg") and (ecg := _ecg_among_columns(table, options)):
            return ecg
        raise
    if not options.rate_hz and takes_stated_rate(opening, columns, options):
        options = replace(options, rate_hz=table.stated_rate_hz)
        columns = choose_columns(opening, options)
        table.notes += (f"The rate of {options.rate_hz:g} Hz is the one that the file states.",)
    table.notes += columns.notes
    content = options.format or recognise(opening, columns, options)
    if content is None:
        return _read_unnamed_ecg(table, columns, options)
    leads = find_columns(table, "ecg")
    notes = [ECG_NOTE] * bool(leads and columns.value not in leads)
    if content in ("ppg", "ecg"):
        from seatbeat.files.ppg import read_ecg, read_ppg

        found = (read_ppg if content == "ppg" else read_ecg)(table, columns, options)
        is_named = options.format or columns.value in find_columns(table, "ppg")
        if isinstance(found, Waveform) and not is_named:
            found = as_slow_ecg(found)
        return with_notes(found, *notes)
    table.limit_rows()
    check_one_person(table)
    if content == "heart-rate":
        from seatbeat.files.heart_rate import read_heart_rate

        beats = read_heart_rate(table, columns, options)
    else:
        table.refuse_odd_lines()
        check_measured(table)
        beats = _INTERVAL_READERS[content](table, columns, options)
    return with_notes(beats, *notes)


def _ecg_among_columns(table: Table, options: ReadOptions) -> Beats | AnyWaveform | None:
    """A recorder's channel may have any name, or a wrong one, but few look like an ECG."""
    with suppress(InputError):
        for column in live_columns(table.opening())[:_TRIED_COLUMNS]:
            as_lead = replace(options, format="ecg", column=str(column + 1))
            found = _read_columns(copy(table), as_lead)
            if isinstance(found, EcgWaveform) and has_ecg_shape(found.lead, table.names[column]):
                return with_notes(found, "It has the shape of an ECG; --column chooses another.")
    return None


def _read_unnamed_ecg(table: Table, columns: Columns, options: ReadOptions) -> EcgWaveform:
    """Many signals look like a pulse, so that is not guessed; few look like an ECG."""
    from seatbeat.files.ppg import read_ecg

    with suppress(InputError):
        if has_ecg_shape((ecg := read_ecg(table, columns, options)).lead):
            return ecg
    more = further_flags(table.opening(), columns, options)
    advice = f"If it is an optical pulse, add --format ppg{more}; if an ECG, --format ecg{more}"
    raise unknown_column(table, columns, advice)


def _folder_documents(folder: Path) -> list[Document]:
    if files := export_files(folder):
        return [document_at(path) for path in files]
    raise InputError(
        f"{printable(folder)}: this is a folder, and no Empatica E4 or Apple Health export. "
        f"Name a file in it, or use seatbeat batch"
    )


def _choose_document(
    name: str, documents: Sequence[Document], preferred: Format | None
) -> Document:
    xml = (document for document in documents if document.path.suffix.lower() == ".xml")
    phone = [document for document in documents if document.path.name in _PHONE_FILES]
    found = _e4_files(documents, preferred) or [*filter(is_apple_health, xml)] or phone or documents
    if len(found) == 1:
        return found[0]
    if not found:
        raise InputError(f"{name}: there is no file in it")
    names = [document.name.removeprefix(f"{name}/") for document in found]
    raise InputError(
        f"{name}: it holds {len(found)} files that may be recordings: {listed(names)}. Name one, "
        f"after unpacking an archive, or use seatbeat batch on the folder"
    )


def _e4_files(documents: Sequence[Document], preferred: Format | None) -> list[Document]:
    """The E4 leaves IBI.csv empty when it found no beats. Then the waveform says most."""
    for part in (_E4_PART_OF_FORMAT.get(preferred, "IBI"), "IBI", "BVP", "HR"):
        named = (document for document in documents if e4_part(document.path) == part)
        if found := [document for document in named if b"\n" in head_text(document).strip()]:
            return found
    return []
