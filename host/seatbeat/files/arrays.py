"""The arrays in a NumPy or MATLAB file, as a table's rows. Nothing in one is ever run."""

import io
import math
import subprocess
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy  # loads scipy.io on first use

from seatbeat.data import limits
from seatbeat.data.beats import FloatArray
from seatbeat.data.display import listed, printable
from seatbeat.data.document import Document, check_size, is_zip, members, open_archive
from seatbeat.data.errors import InputError
from seatbeat.data.options import ReadOptions
from seatbeat.files.headers import role_of
from seatbeat.files.table import Rows

_MAX_CHANNELS = 64
_TRY_MATLAB = "import io, sys, scipy.io; scipy.io.loadmat(io.BytesIO(sys.stdin.buffer.read()))"
_TRIAL_S = 120
_HEART_ROLES = ("interval", "ppg", "heart_rate", "ecg", "seat")  # as among a table's columns


def array_rows(document: Document, options: ReadOptions) -> Rows:
    """Arrays of one length are columns, and a lone number such as `fs` is a header's line."""
    columns: dict[int, dict[str, FloatArray]] = {}
    preamble, labels = [], []
    for name, array in _loaded(document):
        if array.dtype.kind == "U" and "label" in name.lower():
            labels = [printable(label).strip() for label in array.ravel()]
        elif array.dtype.kind in "iuf" and array.size == 1:
            preamble.append(f"{array.item()} msec/sample" if name == "isi" else f"{name}: {array}")
        elif array.dtype.kind in "iuf" and array.size and array.ndim <= 2:
            channels = np.atleast_2d(array.T if len(array) > array.shape[-1] else array)
            for number, channel in enumerate(channels[: _MAX_CHANNELS + 1], 1):
                own = columns.setdefault(len(channel), {})
                is_alone = len(channels) == 1 and name not in own
                own[name if is_alone else f"{name} {max(number, len(own) + 1)}".strip()] = channel
    if not columns:
        raise InputError(f"{document.name}: it holds no list or table of numbers")
    chosen = columns[min(columns, key=lambda rows: (_rank([*columns[rows]], options), -rows))]
    if len(chosen) > _MAX_CHANNELS:
        raise InputError(
            f"{document.name}: over {_MAX_CHANNELS} rows and columns, so these are probably "
            f"segments or trials. Save one recording as one array"
        )
    names = labels if len(labels) == len(chosen) else [n * (not n.isdecimal()) for n in chosen]
    unused = [name for own in columns.values() if own is not chosen for name in own]
    notes = [f"Not read, being of another length: {listed(unused)}; --column chooses one."]
    rows = enumerate(zip(*chosen.values(), strict=True), 1)
    return Rows(names, ((at, [*map(str, row)]) for at, row in rows), notes * bool(unused), preamble)


def _rank(names: list[str], options: ReadOptions) -> int:
    if (options.column or "?").casefold() in map(str.casefold, names):
        return -2
    roles = set(map(role_of, names))
    if (options.format or "").replace("-", "_") in roles:
        return -1
    return next((i for i, role in enumerate(_HEART_ROLES) if role in roles), len(_HEART_ROLES))


def _loaded(document: Document) -> list[tuple[str, Any]]:
    if document.head.startswith(b"MATLAB 7.3"):
        raise InputError(
            f"{document.name}: this is MATLAB's HDF5 format, 7.3. In MATLAB, save it again with "
            f"save('NAME.mat', '-v7')"
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            return [leaf for name, value in _variables(document) for leaf in _leaves(name, value)]
    except InputError:
        raise
    except Exception as error:  # neither library has one type of error
        raise InputError(
            f"{document.name}: this NumPy or MATLAB file is damaged, or holds pickled objects, "
            f"which are never loaded ({printable(error)[:100]}). Save plain arrays"
        ) from error


def _variables(document: Document) -> Iterator[tuple[str, Any]]:
    if is_zip(document):
        with open_archive(document) as archive:
            parts = members(archive)
            size_bytes = sum(part.size_bytes for part in parts)
            check_size(document.name, size_bytes, document.size_bytes, limits.HELD_BYTES)
            for part in parts:
                yield part.path.stem, np.load(io.BytesIO(part.read()), allow_pickle=False)
    elif document.head.startswith(b"MATLAB"):
        file: Any = io.BytesIO(document.read())
        # A damaged file can crash scipy's reader, so another process tries it first.
        trial = [sys.executable, "-P", "-c", _TRY_MATLAB]
        tried = subprocess.run(trial, input=file.getvalue(), capture_output=True, timeout=_TRIAL_S)
        if tried.returncode:
            raise ValueError("it cannot be read as MATLAB's version 5 to 7")
        values = sum([math.prod(shape) for _, shape, _ in scipy.io.whosmat(file)])
        check_size(document.name, values, document.size_bytes, limits.HELD_BYTES)
        yield from scipy.io.loadmat(file, simplify_cells=True).items()
    else:
        yield "", np.load(io.BytesIO(document.read()), allow_pickle=False)


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """A field is named after its struct where only that says what it is: `ppg.v`, but `ppg.fs`."""
    array = np.squeeze(value) if isinstance(value, np.ndarray | int | float) else None
    if array is not None and array.dtype.names:
        value = {field: array[field] for field in array.dtype.names}
    if isinstance(value, dict):
        for key, inner in value.items():
            inherits = role_of(name) and not role_of(key) and isinstance(inner, np.ndarray)
            yield from _leaves(f"{name} ({key})" if inherits else key, inner)
    elif array is not None:
        yield printable(name), array
