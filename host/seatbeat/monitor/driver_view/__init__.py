"""The driver's view, which the dashboard and the app share.

Each brings an `index.html` that extends `page.html`, and a script that hands `static/view.js` a
source of levels.
"""

from importlib.resources import files

import jinja2

from seatbeat.report.wording import DISCLAIMER
from seatbeat_core.state.context import NOT_VALIDATED

INDEX = "index.html"


def page_files(package: str) -> dict[str, bytes]:
    """The shared files and those in `package`'s static folder, by name."""
    found = {
        file.name: file.read_bytes()
        for owner in (__name__, package)
        for file in (files(owner) / "static").iterdir()
        if file.is_file() and not file.name.startswith(".")
    }
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    page = pages.from_string(found[INDEX].decode())
    found[INDEX] = page.render(disclaimer=DISCLAIMER, not_validated=NOT_VALIDATED).encode()
    return found
