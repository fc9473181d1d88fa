"""The one rule for what in a folder is a recording, for `batch`, `train`, `evaluate` and `face`.

Names decide, so that a damaged recording is still found and reported.
"""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal

from seatbeat.data.display import printable
from seatbeat.data.document import find_file
from seatbeat.data.errors import InputError, cause_of
from seatbeat.files.find import WFDB_ENDINGS, e4_part, files_of, is_export_folder

# A reference is a second recording of the same heart. "face" is a table of action units.
FileRole = Literal["recording", "reference", "labels", "face", "hrv", "other"]

_FLAGS = re.IGNORECASE | re.VERBOSE | re.DOTALL
_HIDDEN = re.compile(r"\. | ~\$ | (__MACOSX|__pycache__|Thumbs\.db|desktop\.ini)$", _FLAGS)
_TAGGED = re.compile(
    r"(?P<stem>.+)\.(?P<tag>labels|au|ref|hrv|face|windows|driver|model)(\.\w+)+", _FLAGS
)
_ROLE_OF_TAG: dict[str, FileRole] = {
    "labels": "labels",
    "au": "face",
    "ref": "reference",
    "hrv": "hrv",
}
_OTHER = re.compile(
    r"""
    .*\.imu(\.\w+)+ | .*\.hea | .*-(journal|wal|shm)  # companions, even without their recording
    | (.*[._-])?(labels|stages)(\.\w+)+ | (people|drives|pairs)(\.\w+)+  # side tables
    | (readme|licen[cs]e)(\.\w+)?
    | .*\.(md|rst|pdf|docx?|pptx?|html?|py|ipynb|r|sh|toml|ya?ml|bak)
    | .*\.(png|jpe?g|gif|svg|avi|mp4|mov|mkv|webm|hog)
    """,
    _FLAGS,
)
# What an Empatica E4 or Apple Health export holds, which is one recording in all.
_IN_EXPORT = re.compile(
    r"""(acc|bvp|eda|hr|ibi|temp|tags)\.csv(\.gz)? | info\.txt | export_cda\.xml
    | workout-routes | electrocardiograms | clinical-records""",
    _FLAGS,
)
# A batch table, or a stored baseline, model or tuning.
_OWN_OUTPUT = re.compile(rb'[^\r\n]*\bseatbeat_batch_v\d|\s*\{\s*"format":\s*"seatbeat-(?!drive")')
# A line that has few words and ends in a number, perhaps with a unit.
_LOGGED_VALUES = re.compile(
    rb"(?m)^(?:[^A-Za-z\n]*+[A-Za-z]\w*+){0,8}?[^A-Za-z\n]*\d[^\w\n]{0,3}(?i:ms|bpm|mv)?\r?$"
)
_MIN_LOGGED_LINES = 20
_HEAD_BYTES = 8192


def list_folder(folder: Path) -> list[Path]:
    """Files at any depth, export folders, and folders that cannot be listed; nothing hidden."""
    try:
        os.scandir(folder).close()
    except OSError as error:
        raise InputError(f"{printable(folder)}: cannot be listed: {cause_of(error)}") from error
    return sorted(_walk(folder, frozenset()))


def list_paths(paths: Iterable[Path]) -> list[Path]:
    """The files among `paths` and in the folders among them, each once."""
    found = []
    for path in paths:
        if not os.path.exists(path):  # noqa: PTH110 - Path.exists raises on a name that is too long
            raise InputError(f"{printable(path)}: no such file or folder")
        found += list_folder(path) if path.is_dir() else [path]
    return list({os.path.realpath(file): file for file in found}.values())


def classify(paths: Iterable[Path]) -> dict[Path, FileRole]:
    """What each file is, among the others."""
    roles = {path: _role_by_name(path) for path in paths}
    stems = {
        (path.parent, path.name.casefold().partition(".")[0])
        for path in roles
        if roles[path] in ("recording", "face")
    }
    for path, role in roles.items():
        # REC.driver.csv or REC.hrv.csv is a result beside REC.csv, and by itself a recording.
        stem, tag = stem_and_tag(path)
        is_result = role == "hrv" or (role == "other" and tag and not _is_other(path))
        if is_result and (path.parent, stem.casefold().partition(".")[0]) not in stems:
            roles[path] = "recording"
    companions = {
        path: _companions(path)
        for path, role in roles.items()
        if role in ("recording", "reference")
    }
    for path, others in companions.items():
        for other in others & companions.keys():
            # Of two files that name each other, the first stands for both.
            if path < other or path not in companions[other]:
                roles[other] = "other"
    return roles


def stem_and_tag(path: Path) -> tuple[str, str]:
    """REC and "labels" for REC.labels.csv; the plain stem and "" for a name with no known tag."""
    found = _TAGGED.fullmatch(path.name)
    return (found["stem"], found["tag"].lower()) if found else (path.stem, "")


def is_named_after(path: Path, stem: str) -> bool:
    return f"{path.name}.".casefold().startswith(f"{stem}.".casefold())


def _role_by_name(path: Path) -> FileRole:
    if _HIDDEN.match(path.name):
        return "other"
    if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises where access is denied
        return "recording"
    _, tag = stem_and_tag(path)
    if _is_other(path) and (tag != "labels" or path.suffix.lower() == ".bak"):
        return "other"
    return _ROLE_OF_TAG.get(tag, "other") if tag else "recording"


def _is_other(path: Path) -> bool:
    is_wfdb_signal = path.suffix == ".dat" and os.path.lexists(path.with_suffix(".hea"))
    # A record counts once, and its reviewed beats are better than any detector's.
    if is_wfdb_signal and any(find_file(path.with_suffix(ending)) for ending in WFDB_ENDINGS):
        return True
    if _HIDDEN.match(path.name) or _OTHER.fullmatch(path.name):
        return True
    try:
        if not path.is_file():  # opening a pipe would wait for ever
            return False
        with path.open("rb") as file:
            if path.suffix.lower() != ".log":
                return _OWN_OUTPUT.match(file.read(_HEAD_BYTES)) is not None
            file.seek(max(path.stat().st_size - _HEAD_BYTES, 0))  # a board's starts with noise
            return len(_LOGGED_VALUES.findall(file.read().replace(b"\0", b""))) < _MIN_LOGGED_LINES
    except OSError:
        return False


def _companions(path: Path) -> set[Path]:
    """Beside a bare HR.csv, p2_HR.csv is still somebody else's recording."""
    return {other for other in files_of(path)[1:] if other.parent != path or not e4_part(other)}


def _walk(folder: Path, parents: frozenset[str]) -> Iterator[Path]:
    """Links are followed, but no loop."""
    place = os.path.realpath(folder)
    if place in parents:
        return
    try:
        entries = [path for path in folder.iterdir() if not _HIDDEN.match(path.name)]
    except OSError:
        yield folder
        return
    if is_export_folder(folder):
        yield folder
        entries = [path for path in entries if not _IN_EXPORT.fullmatch(path.name)]
    for path in entries:
        yield from _walk(path, parents | {place}) if os.path.isdir(path) else [path]  # noqa: PTH112
