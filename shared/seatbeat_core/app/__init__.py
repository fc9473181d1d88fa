"""The phone app's Python, for MicroPython's WebAssembly build. It has no I/O and no clock."""

import gc

from seatbeat_core.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable

# The runtime's own 16 kB would collect after every few packets, for a fifth of the app's time.
_COLLECT_AFTER_BYTES = 131_072


def open_app(model_json: str, build: str) -> "Callable[[str], str]":
    """The one function that the page calls, with JSON text in and out; `requests` has the fields.

    `build` is any text that changes with the code or the model.
    """
    from seatbeat_core.app.requests import App  # late: the host's reader needs only `records`

    if hasattr(gc, "threshold"):
        gc.threshold(_COLLECT_AFTER_BYTES)
    return App(model_json, build).call
