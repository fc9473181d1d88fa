"""The app in Chromium at a phone's size, with scripted sensors and a scripted clock."""

import bisect
import json
import mimetypes
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from playwright.sync_api import Error, Page

import seatbeat

PHONE: dict[str, Any] = {
    "viewport": {"width": 390, "height": 760},
    "is_mobile": True,
    "has_touch": True,
    "user_agent": "Mozilla/5.0 (Linux; Android 14) Chrome/130 Mobile",
    "timezone_id": "UTC",
}
SITE_PATH = "/any/path/"
_START = datetime(2026, 6, 1, 9, tzinfo=UTC)  # a time of day that raises no level
_PIECE_S = 600  # of packets handed to the page at once

Packets = Sequence[tuple[float, bytes]]


class Site(ThreadingHTTPServer):
    """`files` may be replaced at any time. With none, it is as if the network were off."""

    def __init__(self, files: Mapping[str, bytes]) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.files = files
        self.requests: list[str] = []
        self.origin = f"http://127.0.0.1:{self.server_port}"
        self.url = self.origin + SITE_PATH


class _Handler(BaseHTTPRequestHandler):
    server: Site

    def do_GET(self) -> None:
        self.server.requests.append(self.path)
        if not self.server.files:
            return
        name = urlsplit(self.path).path.removeprefix(SITE_PATH) or "index.html"
        content = self.server.files.get(name)
        self.send_response(404 if content is None else 200)
        self.send_header("content-type", mimetypes.guess_type(name)[0] or "text/plain")
        with suppress(ConnectionError):  # the page was killed meanwhile
            self.end_headers()
            self.wfile.write(content or b"")

    def log_message(self, *_: object) -> None:
        pass


@contextmanager
def serving(files: Mapping[str, bytes]) -> Iterator[Site]:
    with Site(files) as site:
        threading.Thread(target=site.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield site
        finally:
            site.shutdown()


def bluetooth_script(devices: Mapping[str, bool], is_remembered: bool = False) -> str:
    """`devices` says of each name whether it is a node, or else a strap."""
    scripts = [{"name": name, "isNode": is_node} for name, is_node in devices.items()]
    return _script("bluetooth", scripts, is_remembered)


def _script(name: str, *arguments: object) -> str:
    source = Path(__file__).with_name(f"{name}.js").read_text(encoding="utf-8")
    return f"{source}\ninstall{name.title()}(...{json.dumps(arguments)});\n"


class Driver:
    """Uses the app as a driver would, while the sensors send. `page` may be replaced."""

    page: Page

    def __init__(self, sensors: Mapping[str, Packets], is_remembered: bool = False) -> None:
        """A sensor is a node if its name begins with "node"."""
        self.time_s = 0.0
        self._names = list(sensors)
        self._packets = sorted(
            (
                (at_s, index, data.hex())
                for index, packets in enumerate(sensors.values())
                for at_s, data in packets
            ),
            key=lambda packet: packet[0],
        )
        kinds = {name: name.startswith("node") for name in sensors}
        clock = _script("clock", 1000 * _START.timestamp())
        self.script = bluetooth_script(kinds, is_remembered) + clock

    def connect(self, button: str = "Start a drive") -> None:
        self.page.get_by_role("button", name=button).tap()
        self.page.locator("#driver-view").wait_for()
        for _ in self._names[1:]:
            self.open_tab("Setup")
            self.page.get_by_role("button", name="Connect a node or strap").tap()
        self.wait_until_connected()
        self.open_tab("Driver")

    def wait_until_connected(self) -> None:
        connected = self.page.locator("#devices small", has_text="connected")
        connected.nth(len(self._names) - 1).wait_for(state="attached")

    def drive_until(self, time_s: float, is_paced: bool = False) -> None:
        while self.time_s < time_s:
            span_s = self.time_s, min(self.time_s + _PIECE_S, time_s)
            first, last = (bisect.bisect_left(self._packets, (end_s,)) for end_s in span_s)
            self.time_s = span_s[1]
            arguments = json.dumps([self.time_s, self._packets[first:last], is_paced])
            self.page.evaluate("(text) => playUntil(...JSON.parse(text))", arguments)

    def sleep_until(self, time_s: float) -> None:
        self.time_s = time_s
        self.page.evaluate("(time_s) => sleepUntil(time_s)", time_s)

    def kill(self) -> None:
        """As the system does, with no word to the page."""
        with self.page.expect_event("crash"), suppress(Error):
            self.page.goto("chrome://kill")
        self.page.close()

    def open_tab(self, name: str) -> None:
        self.silence()
        self.page.get_by_role("link", name=name, exact=True).tap()

    def silence(self) -> None:
        if self.page.locator("#warning").is_visible():
            self.page.locator("#dismiss").tap()

    def tap_twice(self, name: str) -> None:
        self.page.get_by_role("button", name=name, exact=True).first.tap()
        self.page.get_by_role("button", name="Tap again").tap()

    def export(self, folder: Path) -> Path:
        """The newest drive."""
        self.open_tab("Drives")
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name="Export").first.tap()
        path = folder / started.value.suggested_filename
        started.value.save_as(path)
        self.open_tab("Driver")
        return path


def stored_levels(export: Path, of_heart: bool = False) -> dict[float, str]:
    """What the app showed, or what it read from the heart alone, by the end of each window."""
    rows = map(json.loads, export.read_text(encoding="utf-8").splitlines()[1:])
    return {row[1]: row[3 if of_heart else 2] for row in rows if row[0] == "window"}


def analysed_levels(path: Path) -> dict[float, str]:
    """By the end of each window, from the file's start."""
    analysis = seatbeat.analyze(path)
    ends_s = (analysis.windows.time_s - analysis.beats.start_s).round(3).tolist()
    return {end_s: shown.level for end_s, shown in zip(ends_s, analysis.shown, strict=True)}
