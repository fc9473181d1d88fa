"""Plain objects of this package to JSON values and back, since MicroPython has no pickle.

It follows their private fields, so only the build that wrote a checkpoint may read it.
"""

import math
import sys

from seatbeat_core.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

_PACKAGE = "seatbeat_core."


def flatten(value: "Any", seen: dict[int, int]) -> object:
    """`seen` starts empty. It numbers what can change, which may be reached by several ways."""
    kind = type(value)
    if kind is float:
        return value if math.isfinite(value) else ["float", str(value)]
    if value is None or kind in (int, str, bool):
        return value
    head: list[object]
    if kind is tuple:
        head, parts = ["tuple"], value
    elif id(value) in seen:
        return ["again", seen[id(value)]]
    else:
        seen[id(value)] = len(seen)
        if kind is list:
            head, parts = ["list"], value
        elif kind is dict:
            head, parts = ["dict"], _keys_and_values(value)
        elif getattr(kind, "__module__", "").startswith(_PACKAGE):
            head, parts = [kind.__module__ + ":" + kind.__name__], _keys_and_values(value.__dict__)
        else:
            raise TypeError("a checkpoint cannot hold a " + kind.__name__)
    return head + [flatten(part, seen) for part in parts]


def _keys_and_values(fields: "dict[Any, Any]") -> "list[Any]":
    return [part for item in fields.items() for part in item]


def restore(flat: "Any", made: "list[Any]") -> "Any":
    """`made` starts empty."""
    if not isinstance(flat, list):
        return flat
    tag = flat[0]
    if tag == "float":
        return float(flat[1])
    if tag == "again":
        return made[flat[1]]
    if tag == "tuple":
        return tuple(restore(part, made) for part in flat[1:])
    value: Any = [] if tag == "list" else {} if tag == "dict" else _blank(tag)
    made.append(value)
    parts = [restore(part, made) for part in flat[1:]]
    if tag == "list":
        value.extend(parts)
        return value
    for index in range(0, len(parts), 2):
        if tag == "dict":
            value[parts[index]] = parts[index + 1]
        else:
            setattr(value, parts[index], parts[index + 1])
    return value


def _blank(tag: str) -> object:
    module, name = tag.split(":")
    if not module.startswith(_PACKAGE):
        raise ValueError("not one of Seatbeat's classes")
    return object.__new__(getattr(sys.modules[module], name))
