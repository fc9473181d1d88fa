"""The web server, on a thread of its own beside a running monitor, and opening a browser at it."""

import asyncio
import logging
import os
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

import uvicorn
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import BaseRoute, Route, Router, WebSocketRoute
from uvicorn.protocols.http.h11_impl import H11Protocol

from seatbeat.data.display import printable
from seatbeat.data.errors import cause_of
from seatbeat.monitor import Monitor
from seatbeat.monitor.dashboard import access
from seatbeat.monitor.dashboard.access import Guard
from seatbeat.monitor.dashboard.listeners import Listener
from seatbeat.monitor.dashboard.pages import Feed, Pages
from seatbeat.monitor.dashboard.recordings import Recordings
from seatbeat.monitor.dashboard.relay import Relays
from seatbeat.monitor.driver_view import INDEX, page_files

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_PING_S = 5.0  # a dead page gives up its place within three of these
_FIRST_REQUEST_S = 10.0
_SHUTDOWN_S = 1


class Dashboard:
    """Serves inside a `with` block. `relays` lets pages bring Bluetooth devices."""

    def __init__(
        self,
        monitor: Monitor,
        listeners: Sequence[Listener],
        token: str,
        *,
        folder: Path,
        recording: Path | None = None,
        relays: bool = True,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._monitor, self._listeners, self._token = monitor, listeners, token
        self._feed = Feed(monitor.snapshot, clock)
        name = printable(recording.name) if recording else None
        recordings = Recordings(folder, recording)
        pages = Pages(monitor, self._feed, name, relays)
        routes: list[BaseRoute] = [
            WebSocketRoute("/live", pages.serve),
            Route("/poll", pages.poll, methods=["GET", "POST"]),
            Route("/recordings", recordings.listing),
            Route("/reports/{id}", recordings.report),
            Route("/{name:path}", _StaticFiles().get),
        ]
        if relays:
            routes.append(WebSocketRoute("/relay", Relays(monitor).serve))
        hosts = {"localhost", *(listener.host for listener in listeners)}
        self._guard = Guard(Router(routes, redirect_slashes=False), token, hosts)
        self._servers = [uvicorn.Server(self._config(listener)) for listener in listeners]
        self._thread = threading.Thread(target=self._run, name="seatbeat-dashboard", daemon=True)

    def address(self, listener: Listener) -> str:
        return f"{listener.origin}/{self._token}/"

    def address_for_one_visit(self) -> str:
        return f"{self._listeners[0].origin}/{self._guard.new_ticket()}"

    def __enter__(self) -> Self:
        for name in ("uvicorn.error", "uvicorn.access"):  # they log paths, and so the token
            logging.getLogger(name).disabled = True
        self._unsubscribe = self._monitor.subscribe(self._feed.put)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._unsubscribe()
        for server in self._servers:
            server.should_exit = True
        self._thread.join(3 * _SHUTDOWN_S)

    def _run(self) -> None:
        async def serve() -> None:
            self._feed.loop = asyncio.get_running_loop()
            self._feed.put(self._monitor.snapshot)
            pairs = zip(self._servers, self._listeners, strict=True)
            await asyncio.gather(*(server.serve([listener.socket]) for server, listener in pairs))

        try:
            asyncio.run(serve())
        except Exception as error:  # noqa: BLE001 - the recording goes on
            self._monitor.notify(f"the dashboard has stopped: {printable(cause_of(error))}")

    def _config(self, listener: Listener) -> uvicorn.Config:
        return uvicorn.Config(
            self._guard,
            http=_LimitedHttp,
            ws="websockets-sansio",
            ws_max_size=access.MESSAGE_BYTES,
            ws_per_message_deflate=False,
            ws_ping_interval=_PING_S,
            ws_ping_timeout=2 * _PING_S,
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            workers=1,
            timeout_keep_alive=1,
            timeout_graceful_shutdown=_SHUTDOWN_S,
            ssl_certfile=listener.certificate,
        )


class _StaticFiles:
    """The page's files, read once: no request reaches the file system."""

    def __init__(self) -> None:
        self._files = {
            name: (content, _TYPES[ending])
            for name, content in page_files("seatbeat.monitor.dashboard").items()
            if (ending := name.rpartition(".")[2]) in _TYPES
        }

    async def get(self, request: Request) -> Response:
        if found := self._files.get(request.path_params["name"] or INDEX):
            return Response(found[0], media_type=found[1])
        return PlainTextResponse("There is no such page.", 404)


class _LimitedHttp(H11Protocol):
    """uvicorn alone would keep any number of connections that never ask for anything."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        if len(self.connections) > access.MAX_CONNECTIONS:
            transport.abort()
        else:
            self.loop.call_later(_FIRST_REQUEST_S, self._drop_if_idle)

    def _drop_if_idle(self) -> None:
        if self not in self.connections:  # it has ended, or has become a WebSocket
            return
        if self.cycle is None or self.cycle.response_complete:
            self.transport.close()
        else:
            self.loop.call_later(_FIRST_REQUEST_S, self._drop_if_idle)


def open_browser(address: str) -> None:
    """In another process, so that it can neither hold up the monitor nor write to its output."""
    termux = shutil.which("termux-open-url")
    command = [termux] if termux else [sys.executable, "-P", "-m", "webbrowser", "-t"]
    # Without TERM, Python does not fall back on a text browser.
    env = {name: value for name, value in os.environ.items() if name != "TERM"}
    quiet = subprocess.DEVNULL
    with suppress(OSError):  # the address has been printed
        process = subprocess.Popen(
            [*command, address],
            env=env,
            stdin=quiet,
            stdout=quiet,
            stderr=quiet,
            start_new_session=True,
        )
        threading.Thread(target=process.wait, daemon=True).start()
