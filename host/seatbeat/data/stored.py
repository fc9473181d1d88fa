"""The versioned JSON that baselines, models and tunings are kept in. Nothing in it is ever run."""

import json
import math
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from seatbeat.data import limits
from seatbeat.data.display import printable
from seatbeat.data.document import document_at, head_text, text_blocks
from seatbeat.data.errors import InputError

_NEWEST_VERSIONS = {"baseline": 2, "model": 2}  # of the others: 1
_MAKERS = {
    "baseline": "seatbeat calibrate",
    "model": "seatbeat train",
    "watch-tuning": "seatbeat watch --save-tuning",
    "face-model": "seatbeat face train",
}
# Unpruned forests are large: the paper's 69 hours would make some hundreds of millions of nodes.
_LARGE_KINDS = {"face-model": 4096 * limits.MIB}
_LIST_OF_NUMBERS = re.compile(r"\[\n(?:\s+(?:null|[-+.e\d]+),?\n)+\s*\]")
_HEAD_BYTES = 2**20  # beyond any baseline or model

Stored = TypeVar("Stored")


def to_text(kind: str, content: dict[str, Any], version: int = 1) -> str:
    """`version` is the oldest that can hold `content`, so older releases read what they can."""
    document = {"format": f"seatbeat-{kind}", "version": version} | content
    if kind in _LARGE_KINDS:
        return json.dumps(document, allow_nan=False) + "\n"
    text = json.dumps(document, indent=2, allow_nan=False)
    return _LIST_OF_NUMBERS.sub(lambda found: json.dumps(json.loads(found[0])), text) + "\n"


def read_stored(path: Path, kind: str, build: Callable[[dict[str, Any]], Stored]) -> Stored:
    """`build` raises KeyError, TypeError or ValueError where the content is damaged."""
    name = printable(path)
    document = _parsed(path, kind)
    version = document.get("version")
    # Some JSON writers turn 1 into 1.0.
    if (
        isinstance(version, bool)
        or not isinstance(version, int | float)
        or version % 1
        or version < 1
    ):
        raise InputError(
            f"{name}: this {_noun(kind)} is damaged: its version is not a whole number"
        )
    if version > (newest := _NEWEST_VERSIONS.get(kind, 1)):
        raise InputError(
            f"{name}: this {_noun(kind)} has format version {version}, and this Seatbeat reads "
            f"up to version {newest}. Upgrade Seatbeat."
        )
    with damage_reported(name, kind):
        return build(document)


@contextmanager
def damage_reported(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except KeyError as error:
        raise InputError(f"{name}: this {_noun(kind)} is damaged: {error} is missing") from error
    except (TypeError, ValueError, OverflowError, RecursionError, zlib.error) as error:
        raise InputError(
            f"{name}: this {_noun(kind)} is damaged: {printable(error)[:200]}"
        ) from error


def refuse_to_replace(path: Path, kind: str | None, owner: str) -> None:
    """A new `kind` of file may replace an old one, but no other of Seatbeat's, nor a newer one."""
    if not path.is_file():
        return
    with path.open("rb") as file:
        # Not parsed, so that a file which an edit has broken is still known. UTF-16 has zeros.
        head = file.read(_HEAD_BYTES).replace(b"\0", b"").decode("latin-1")
    found = re.search(r'"format"\s*:\s*"seatbeat-([a-z-]+)"', head)
    version = re.search(r'"version"\s*:\s*(\d{1,9})', head)
    if not found:
        return
    if found[1] != kind:
        what = f"a {_noun(found[1])}"
    elif version and int(version[1]) > _NEWEST_VERSIONS.get(found[1], 1):
        what = f"a {_noun(found[1])} from a newer Seatbeat"
    elif found[1] in _MAKERS.keys() - _LARGE_KINDS and not _can_be_parsed(path, found[1]):
        what = f"a damaged {_noun(found[1])}, which may be worth repairing"
    else:
        return
    raise InputError(
        f"{printable(path)}: {owner} would replace {what}. Choose another name, or delete it"
    )


def _can_be_parsed(path: Path, kind: str) -> bool:
    try:
        _parsed(path, kind)
    except InputError:
        return False
    return True


def number(value: object, name: str, low: float = -1e9, high: float = 1e9) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise TypeError(f"{name} is not a number")
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}")
    return float(value)


def typed(value: object, name: str, wanted: type[Stored]) -> Stored:
    if not isinstance(value, wanted):
        kinds = {dict: "an object", list: "a list", str: "text", bool: "true or false"}
        raise TypeError(f"{name} must be {kinds[wanted]}")
    return value


def or_null(value: float) -> float | None:
    return None if math.isnan(value) else value


def _parsed(path: Path, kind: str) -> dict[str, Any]:
    refusal = f"{printable(path)}: this is not a {_noun(kind)} from `{_MAKERS[kind]}`"
    file = document_at(path)
    if kind in _LARGE_KINDS and not head_text(file).lstrip().startswith(b"{"):
        raise InputError(refusal)  # before gigabytes of something else are read
    blocks = file.blocks(_LARGE_KINDS.get(kind, limits.HELD_BYTES))
    text = b"".join(text_blocks(blocks))
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{refusal}: not valid JSON at {place}") from error
    except (RecursionError, ValueError) as error:
        raise InputError(f"{refusal}: its JSON cannot be read") from error
    found = document.get("format") if isinstance(document, dict) else None
    if found != f"seatbeat-{kind}":
        others = [other for other in _MAKERS if found == f"seatbeat-{other}"]
        raise InputError(refusal + "".join(f", but a {_noun(other)}" for other in others))
    return dict(document)


def _noun(kind: str) -> str:
    return kind.replace("-", " ")
