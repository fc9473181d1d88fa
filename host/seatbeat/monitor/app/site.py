"""The app's files, and writing them to a folder."""

import hashlib
import io
import json
import os
from pathlib import Path
from xml.etree import ElementTree

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import seatbeat_core
from seatbeat.data.display import printable
from seatbeat.data.errors import InputError, cause_of
from seatbeat.detect.runtime import without_viper
from seatbeat.monitor.app.runtime import integrity, runtime_files
from seatbeat.monitor.driver_view import INDEX, page_files
from seatbeat.state.model import SHIPPED

INVENTORY = "seatbeat-app.json"  # what was written, by which a folder is known as the app's

_WORKER = "worker.js"
_VERSION_MARK = b"@VERSION@"
_ICON_SIZES_PX = (192, 512)  # those that Chrome asks of an installable app
_POINTS_PER_INCH = 72


def site_files() -> dict[str, bytes]:
    files = page_files("seatbeat.monitor.app") | runtime_files()
    files["python.json"] = json.dumps(_core_sources()).encode()
    files["model.json"] = (SHIPPED / "default.json").read_bytes()
    files |= {f"icon-{size}.png": _icon(files["icon.svg"], size) for size in _ICON_SIZES_PX}
    return stamped(files)


def stamped(files: dict[str, bytes]) -> dict[str, bytes]:
    """With the version in the page, and in the worker with the hash of each file that it stores."""
    hashes = {name: integrity(content) for name, content in sorted(files.items())}
    version = hashlib.sha256(json.dumps(hashes).encode()).hexdigest()[:12].encode()
    del hashes[_WORKER], hashes[INDEX]
    worker = files[_WORKER].replace(b'"@HASHES@"', json.dumps(hashes, indent=2).encode())
    return files | {
        INDEX: files[INDEX].replace(_VERSION_MARK, version),
        _WORKER: worker.replace(_VERSION_MARK, version),
    }


def write_site(folder: Path) -> int:
    """Into a new or empty folder, or over an earlier site. Returns its size in bytes."""
    try:
        earlier = _earlier_files(folder)
        files = site_files()
        for name in files.keys() - earlier:
            if os.path.lexists(folder / name):
                raise InputError(f"{printable(folder / name)}: the app needs this name; move it")
        folder.mkdir(parents=True, exist_ok=True)
        _write_inventory(folder, earlier | files.keys())  # first, so that half a site is ours too
        for name in earlier:
            (folder / name).unlink(missing_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
        _write_inventory(folder, set(files))
    except OSError as error:
        raise InputError(f"{printable(folder)}: cannot be written: {cause_of(error)}") from error
    return sum(map(len, files.values()))


def _earlier_files(folder: Path) -> set[str]:
    present = {path.name for path in folder.iterdir()} if folder.exists() else set()
    if not present:
        return present
    try:
        return (present - {INVENTORY}).intersection(
            json.loads((folder / INVENTORY).read_bytes())["seatbeat_app_files"]
        )
    except (FileNotFoundError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{printable(folder)}: this folder holds files of your own; choose a new one"
        ) from error


def _write_inventory(folder: Path, names: set[str]) -> None:
    (folder / INVENTORY).write_text(json.dumps({"seatbeat_app_files": sorted(names)}, indent=2))


def _core_sources() -> dict[str, str]:
    """In one file, since some hosts leave out names that begin with an underscore."""
    package = Path(seatbeat_core.__path__[0])
    return {
        path.relative_to(package.parent).as_posix(): without_viper(path.read_text(encoding="utf-8"))
        for path in sorted(package.rglob("*.py"))
    }


def _icon(svg: bytes, size_px: int) -> bytes:
    """The page's icon without its corners, which a launcher cuts to its own shape."""
    square, trace = ElementTree.fromstring(svg)
    side = float(square.attrib["width"])
    places = [float(number) / side for number in trace.attrib["points"].split()]
    figure = Figure(figsize=(1, 1), dpi=size_px, facecolor=square.attrib["fill"])
    line = Line2D(
        places[0::2],
        [1 - down for down in places[1::2]],
        color=trace.attrib["stroke"],
        linewidth=_POINTS_PER_INCH * float(trace.attrib["stroke-width"]) / side,
        solid_capstyle="round",
    )
    figure.add_artist(line)
    image = io.BytesIO()
    figure.savefig(image, format="png", metadata={"Software": None})
    return image.getvalue()
