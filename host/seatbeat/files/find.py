"""The files of one recording share a name: REC.ppg.csv, REC.imu.csv, REC.seat.csv.

The command line imports this, so it loads no numpy.
"""

import os
import re
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

from seatbeat.data.document import Document, document_at, find_file, head_text
from seatbeat.data.errors import InputError
from seatbeat.data.options import Format

_NAME = re.compile(
    r"(?P<recording>.+?)((?P<ppg>\.ppg)|(?P<seat>\.seat)|(?P<ecg>\.ecg))?(\.\w+)??(\.gz)?",
    re.IGNORECASE | re.DOTALL,
)
_IMU_ENDINGS = (".imu.csv", ".imu.CSV", ".IMU.csv", ".IMU.CSV", ".imu.csv.gz")
_E4_NAME = re.compile(r"(.*[ _.-]|)(IBI|BVP|HR|ACC)(\.csv(?:\.gz)?)", re.IGNORECASE | re.DOTALL)
_E4_START = re.compile(rb'[\s"]*+\d{4}.*(IBI|\n"?(1|32|64)\b)')
_POLAR_PULSE_NAME = re.compile(r"(.*)PPG(\.\w+)", re.IGNORECASE | re.DOTALL)
_WFDB_HEADER = re.compile(
    rb"(?:[ \t]*+(?:#.*+)?\n)*+[\w/-]++ \d++ \d.*+\n(?:\s|#.*+)*+[\w-]++\.\w++ \d"
)
_MAX_BIDS_PARTS = 8
# Reviewed annotations first, then those of the usual detectors.
WFDB_ENDINGS = (".atr", ".ecg", ".qrs", ".wqrs")


def recording_name(path: Path) -> str:
    match = _NAME.fullmatch(path.name)
    return match["recording"] if match else ""


def named_format(path: Path) -> Format | None:
    match = _NAME.fullmatch(path.name)
    if match and match["seat"]:
        return "seat"
    return "ppg" if match and match["ppg"] else None


def imu_beside(path: Path) -> Path:
    """Where the acceleration that goes with this pulse recording is written."""
    return path.with_name(recording_name(path) + _IMU_ENDINGS[0])


def is_named_ecg(path: Path) -> bool:
    """Only a hint, since REC.ecg.csv may as well list the beats of an ECG."""
    match = _NAME.fullmatch(path.name)
    return bool(match and match["ecg"])


def find_imu(path: Path) -> Path | None:
    name = recording_name(path)
    names = (name, re.sub(r"(?i)\.hr$", "", name))  # a watch's REC.hr.csv
    beside = (path.parent / (stem + ending) for stem in names for ending in _IMU_ENDINGS)
    return next(filter(os.path.exists, beside), None)


def e4_part(path: Path) -> str | None:
    """IBI, BVP, HR or ACC, if the file is named as that part of an Empatica E4 session."""
    match = _E4_NAME.fullmatch(path.name)
    return match[2].upper() if match else None


def e4_name(path: Path, part: str) -> str | None:
    match = _E4_NAME.fullmatch(path.name)
    return f"{match[1]}{part.lower() if match[2].islower() else part}{match[3]}" if match else None


def polar_acceleration_name(path: Path) -> str | None:
    match = _POLAR_PULSE_NAME.fullmatch(path.name)
    return f"{match[1]}ACC{match[2]}" if match else None


def sidecar_names(path: Path) -> list[str]:
    """REC.json describes REC.tsv.gz. In BIDS, so does a file here or higher up that has only some
    of the parts of its name. The nearest and most particular comes first.
    """
    stem, _, ending = path.name.removesuffix(".gz").rpartition(".")
    if ending.lower() not in ("tsv", "csv", "txt", "npy"):
        return []
    *parts, suffix = stem.split("_")
    if suffix != "physio" or len(parts) > _MAX_BIDS_PARTS:
        return [f"{stem}.json"]
    chosen = [some for count in range(len(parts), -1, -1) for some in combinations(parts, count)]
    return ["../" * up + "_".join([*some, "physio.json"]) for up in range(4) for some in chosen]


def is_wfdb_header(document: Document) -> bool:
    return document.path.suffix.lower() == ".hea" or bool(_WFDB_HEADER.match(head_text(document)))


def wfdb_header_of(document: Document) -> Document | None:
    """The header beside a WFDB signal file, which lists that file."""
    path = document.path
    if path.suffix.lower() in (".csv", ".gz", ".hea", "") or not (
        header := document.beside(path.stem + ".hea")
    ):
        return None
    line = rb"(?im)^[ \t]*+%s[ \t]++\d" % re.escape(os.fsencode(path.name))
    return header if re.search(line, head_text(header)) else None


def export_files(folder: Path) -> list[Path]:
    """The files to choose from, if the folder is an E4 session or an Apple Health export."""
    try:
        files = sorted(path for path in folder.iterdir() if path.is_file())
    except OSError:
        return []
    parts = [path for path in files if e4_part(path) and not path.name.startswith(".")]
    # Only the bare names, since s1_HR.csv and s2_HR.csv are two people's.
    bare = (path for path in parts if _E4_NAME.sub(r"\1", path.name) == "")
    if any(e4_part(path) != "ACC" and _opens_like_e4(path) for path in bare):
        return parts
    # The main file's name is translated, and this one's is not.
    if any(path.name.lower() in ("export.xml", "export_cda.xml") for path in files):
        return [path for path in files if path.suffix.lower() == ".xml"]
    return []


def is_export_folder(path: Path) -> bool:
    return bool(export_files(path))


def files_of(path: Path) -> list[Path]:
    """`path`, then every other file that reading it may open."""
    if not path.name or os.path.isdir(path):  # noqa: PTH112 - is_dir raises on too long a name
        return [path, *export_files(path)]
    names = [polar_acceleration_name(path), *sidecar_names(path)]
    if e4_part(path) and _opens_like_e4(path):
        names += [e4_name(path, "HR"), e4_name(path, "ACC")]
    if path.suffix.lower() == ".hea":
        names += [path.stem + ending for ending in (*WFDB_ENDINGS, ".dat")]
    elif path.suffix.lower() not in (".csv", ".txt"):
        names.append(Path(path.name.removesuffix(".gz")).stem + ".hea")
    beside = (find_file(Path(os.path.normpath(path.parent / name))) for name in names if name)
    return list(dict.fromkeys([path, *filter(None, [find_imu(path), *beside])]))


def _opens_like_e4(path: Path) -> bool:
    """Anyone may call a table hr.csv. The E4's have a start, then `IBI` or a line with the rate."""
    try:
        head = head_text(document_at(path)) if path.is_file() else None
    except (InputError, OSError):
        return False
    # With one line or none, the name is all there is to go by.
    return head is not None and (b"\n" not in head.strip() or _E4_START.match(head) is not None)


def with_imu_files(paths: Sequence[Path]) -> list[Path]:
    """The paths with their companions, none of which an output may overwrite."""
    return [file for path in paths for file in files_of(path)]
