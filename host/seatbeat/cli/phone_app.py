"""`seatbeat app`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from seatbeat.data.display import printable
from seatbeat.report.terminal import progress


def app(
    folder: Annotated[
        Path,
        Option("--output", "-o", metavar="DIR", help="A new folder, or one that it wrote before."),
    ],
) -> None:
    """Write the phone app, a static site that works offline. It needs npm the first time."""
    from seatbeat.monitor.app.site import write_site

    with progress("Writing the app"):
        size_bytes = write_site(folder)
    print(f"Wrote the app to {printable(folder)} ({size_bytes / 1e6:.1f} MB).")
    print("Serve that folder over HTTPS, and open it in Chrome on the phone.")
