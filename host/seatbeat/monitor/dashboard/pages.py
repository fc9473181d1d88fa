"""Each page's socket: the newest snapshot out; the driver's taps and the phone's motion in.

The monitor's thread only puts a snapshot down. Each page asks for an update when it has dealt with
the last one, so nothing queues up behind a slow page, and it knows how old each answer can be.
"""

import asyncio
import json
import math
import secrets
import time
from collections.abc import Callable
from contextlib import suppress

from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.websockets import WebSocket, WebSocketDisconnect

from seatbeat.data.errors import InputError
from seatbeat.monitor import Monitor, Snapshot
from seatbeat.monitor.dashboard import access, sections
from seatbeat.report.wording import DISCLAIMER
from seatbeat_core.live.alarm import Alarm

_IDLE_EVERY_S = 0.25  # between updates when no frame has come

_MAX_MAGNITUDES = 50
_POLLED_BENCH_S = 3.0  # a page without a socket has left the bench view if it stops asking


class Feed:
    """`put` is for the monitor's thread, and everything else for the server's."""

    def __init__(self, first: Snapshot, clock: Callable[[], float] = time.monotonic) -> None:
        self.alarm = Alarm(secrets.token_hex(8))
        self.clock = clock  # the alarm's
        self.version = 0
        self.loop: asyncio.AbstractEventLoop | None = None
        self._snapshot = self._incoming = first
        self._is_announced = False
        self._changed = asyncio.Event()
        self._sections = {"driver": sections.driver, **sections.bench_sections()}
        self._encoded: dict[str, str] = {}
        self._heard: dict[str, tuple[float, float]] = {}  # on the drive's time, and the host's
        self._taken_s = -math.inf

    def put(self, snapshot: Snapshot) -> None:
        self._incoming = snapshot
        if self.loop and not self._is_announced:
            self._is_announced = True
            with suppress(RuntimeError):  # the server has ended
                self.loop.call_soon_threadsafe(self._take)

    async def newer_than(self, version: int) -> None:
        while self.version <= version:
            await self._changed.wait()

    def update(self, is_bench: bool, sent: dict[str, str]) -> str:
        """The sections that differ from `sent`, which is brought up to date."""
        now = self._snapshot
        parts = {
            "time_s": sections.encode(sections.number(now.time_s)),
            "quiet_s": sections.encode(sections.number(self._quiet_s())),
            "alarm": sections.encode(None if now.finished else self.alarm.id),
        }
        for name in self._sections if is_bench else ["driver"]:
            if name not in self._encoded:
                self._encoded[name] = sections.encode(self._sections[name](now))
            if self._encoded[name] != sent.get(name):
                parts[name] = sent[name] = self._encoded[name]
        return "{" + ",".join(f'"{name}":{text}' for name, text in parts.items()) + "}"

    def _take(self) -> None:
        self._is_announced = False
        now, now_s = self._incoming, time.monotonic()
        self.alarm.follow(now.level, self.clock(), now.shown.heart_level)
        has_news = now.level != self._snapshot.level or now.finished
        heard = {link.name: link.heard_s for link in now.links}
        heard |= {track.link: now.time_s for track in now.tracks if track.place == "replay"}
        for name, heard_s in heard.items():
            if name not in self._heard or self._heard[name][0] != heard_s:
                self._heard[name], has_news = (heard_s, now_s), True
        # A beat is older than the frames before it, so it does not show in `heard_s`.
        has_news |= _newest_beats(now) != _newest_beats(self._snapshot)
        if has_news or now_s - self._taken_s >= _IDLE_EVERY_S:
            self._snapshot, self._taken_s, self._encoded = now, now_s, {}
            self.version += 1
            self._changed.set()
            self._changed.clear()

    def _quiet_s(self) -> float:
        """Since a link that the level rests on was heard. NaN if it rests on none."""
        tracks = self._snapshot.tracks
        used = (track.link for track in tracks if track.rate_bpm > 0 and not track.is_reference)
        return time.monotonic() - max((self._heard[name][1] for name in used), default=math.nan)


def _newest_beats(now: Snapshot) -> list[float]:
    return [track.beats[-1].time_s for track in now.tracks if track.beats]


class Pages:
    def __init__(self, monitor: Monitor, feed: Feed, recording: str | None, relays: bool) -> None:
        self._monitor, self._feed = monitor, feed
        self._recording = recording
        self._host = {"recording": recording, "relays": relays, "disclaimer": DISCLAIMER}
        self._views: dict[WebSocket, str] = {}
        self._polled_bench: asyncio.TimerHandle | None = None
        self._taps = access.TokenBucket(*access.RATINGS)

    async def serve(self, socket: WebSocket) -> None:
        await socket.accept()
        if len(self._views) >= access.MAX_PAGES:
            await socket.close(access.TRY_AGAIN_LATER, "too many pages are open")
            return
        self._show(socket, "driver")
        asked = asyncio.Event()
        sending = asyncio.create_task(self._keep_sending(socket, asked))
        try:
            with suppress(WebSocketDisconnect):
                await socket.send_json({"host": self._host})
                await self._keep_reading(socket, asked)
        finally:
            sending.cancel()
            self._show(socket, None)

    async def poll(self, request: Request) -> Response:
        """The socket's messages and answers, one a request, for a browser that opens no socket."""
        if request.method != "POST":
            return JSONResponse({"host": self._host})
        try:
            match json.loads(await _short_body(request)):
                case {"next": "driver" | "bench" as view}:
                    if view == "bench":
                        self._keep_polled_bench(True)
                    update = self._feed.update(view == "bench", {})
                    return Response(update, media_type="application/json")
                case message:
                    answer = self._handle(message, "poll")
        except (InputError, ValueError, RecursionError, ClientDisconnect):
            return PlainTextResponse("That is not a message of this page.", 400)
        return JSONResponse(answer) if answer else Response(status_code=204)

    def _keep_polled_bench(self, is_open: bool) -> None:
        if self._polled_bench:
            self._polled_bench.cancel()
        self._polled_bench = None
        if is_open:
            loop = asyncio.get_running_loop()
            self._polled_bench = loop.call_later(_POLLED_BENCH_S, self._keep_polled_bench, False)
        self._ask_for_samples()

    def _ask_for_samples(self) -> None:
        self._monitor.show_samples(bool(self._polled_bench) or "bench" in self._views.values())

    def _show(self, socket: WebSocket, view: str | None) -> None:
        if view is None:
            del self._views[socket]
        else:
            self._views[socket] = view
        self._ask_for_samples()

    async def _keep_sending(self, socket: WebSocket, asked: asyncio.Event) -> None:
        sent: dict[str, str] = {}
        version = -1
        with suppress(WebSocketDisconnect, RuntimeError):  # it was closed meanwhile
            while await asked.wait():
                await self._feed.newer_than(version)
                asked.clear()
                version = self._feed.version
                await socket.send_text(self._feed.update(self._views[socket] == "bench", sent))

    async def _keep_reading(self, socket: WebSocket, asked: asyncio.Event) -> None:
        bucket = access.TokenBucket(*access.MESSAGES)
        while (received := await socket.receive())["type"] == "websocket.receive":
            try:
                if not bucket.take():
                    raise InputError("too many messages")
                match json.loads(received.get("text") or ""):
                    case {"next": "driver" | "bench" as view}:
                        self._show(socket, view)
                        asked.set()
                        continue
                    case message:
                        answer = self._handle(message, id(socket))
            except (InputError, ValueError, RecursionError):
                await socket.close(access.POLICY_VIOLATION)
                return
            if answer:
                await socket.send_json(answer)

    def _handle(self, message: object, sender: object) -> object:
        match message:
            case {"dismiss": str(alarm_id)}:
                if self._feed.alarm.dismiss(alarm_id, self._feed.clock()):
                    with suppress(InputError):  # the drive has just ended
                        self._monitor.mark("warning_dismissed")
            case {"kss": int(rating)} if type(rating) is int and 1 <= rating <= 9:
                return {"rated": {"value": rating, "problem": self._rate(rating)}}
            case {"sleep": str(sleep)}:
                return self._note(lambda: self._monitor.set_sleep(sleep))
            case {"took_break": True}:
                return self._note(self._monitor.take_break)
            case {"vehicle": list(values)} if len(values) <= _MAX_MAGNITUDES and all(
                type(value) in (int, float) for value in values
            ):
                self._monitor.add_vehicle(values, source=sender)
            case _:
                raise InputError("not a message of this page")
        return None

    def _note(self, tell: Callable[[], None]) -> object:
        try:
            if not self._taps.take():
                raise InputError("too many taps")
            tell()
        except InputError as error:
            return {"noted": {"problem": str(error)}}
        return {"noted": {"problem": None}}

    def _rate(self, rating: int) -> str | None:
        """Why it was not taken, if so."""
        if self._recording is None:
            return "nothing is being recorded"
        if not self._taps.take():
            return "too many taps"
        try:
            self._monitor.mark("kss", rating)
        except InputError:
            return "the drive has not begun, or has ended"
        return None


async def _short_body(request: Request) -> bytes:
    body = b""
    async for piece in request.stream():
        body += piece
        if len(body) > access.MESSAGE_BYTES:
            raise InputError("too long a message")
    return body
