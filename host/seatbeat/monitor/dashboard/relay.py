"""A page's Web Bluetooth connection, as one of the monitor's transports.

The page passes notifications and writes on, unread. Decoding and the node's send window are here.
"""

import asyncio
import threading
import time
from collections import deque
from contextlib import suppress

from starlette.websockets import WebSocket, WebSocketDisconnect

from seatbeat.data.display import printable
from seatbeat.link.ble.gatt import NotificationQueue
from seatbeat.link.transport import READ_TIMEOUT_S, LinkError
from seatbeat.monitor import Monitor
from seatbeat.monitor.dashboard import access
from seatbeat_core.live.session import RENEW_AFTER_NOTIFICATIONS, RENEWAL

_WAITING_WRITES = 8  # as in `Connection`: each command is repeated, or outdated by the next
_SERVICE_RESTART = 1012


class _RelaySocket:
    """One socket. Any thread may write to it or end it."""

    def __init__(self) -> None:
        self.close_code: int | None = None
        self._loop = asyncio.get_running_loop()
        self._writes: deque[bytes] = deque(maxlen=_WAITING_WRITES)
        self._has_work = asyncio.Event()

    def write(self, data: bytes) -> None:
        self._writes.append(data)
        self._wake()

    def end(self, code: int) -> None:
        self.close_code = self.close_code or code
        self._wake()

    async def keep_writing(self, socket: WebSocket) -> None:
        with suppress(WebSocketDisconnect, RuntimeError):  # it was closed meanwhile
            while await self._has_work.wait() and self.close_code is None:
                self._has_work.clear()
                while self._writes:
                    await socket.send_bytes(self._writes.popleft())
            await socket.close(self.close_code or _SERVICE_RESTART)

    def _wake(self) -> None:
        with suppress(RuntimeError):  # the server has ended
            self._loop.call_soon_threadsafe(self._has_work.set)


class RelayTransport:
    """One device, through all of its reconnections and its page's."""

    is_slow = True

    def __init__(self, name: str, device_name: str, is_node: bool) -> None:
        self.name, self.device_name, self.is_node = name, device_name, is_node
        self.device_id = ""
        self.queue = NotificationQueue(device_name, time.monotonic)
        self._offered: _RelaySocket | None = None
        self._opened: _RelaySocket | None = None
        self._has_offer = threading.Event()

    @property
    def is_attached(self) -> bool:
        return self._offered is not None and self._offered.close_code is None

    def attach(self, session: _RelaySocket) -> None:
        if self._offered:
            self._offered.end(access.TAKEN_OVER)
        self.queue.on_end()
        self._offered = session
        self._has_offer.set()

    def detach(self, session: _RelaySocket) -> None:
        if session is self._offered:
            self.queue.on_end()
        session.end(_SERVICE_RESTART)

    def open(self) -> None:
        self._has_offer.clear()
        if not (self.is_attached or self._has_offer.wait(READ_TIMEOUT_S)):
            raise self._lost()
        self._opened = self._offered

    def read(self) -> bytes:
        session = self._opened
        return self.queue.read(None if session and session.close_code is None else self._lost())

    def write(self, data: bytes) -> None:
        if (session := self._opened) and self.is_node:  # a strap takes no commands
            session.write(data)

    def close(self) -> None:
        """The page then connects to the device afresh."""
        session, self._opened = self._opened, None
        if session:
            session.end(_SERVICE_RESTART)

    def _lost(self) -> LinkError:
        return LinkError(f"{self.name}: the page has lost the device, or was closed")


class Relays:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._transports: list[RelayTransport] = []

    async def serve(self, socket: WebSocket) -> None:
        await socket.accept()
        query = socket.query_params
        device_id, kind = query.get("id", ""), query.get("kind")
        name = printable(query.get("name", "")[: access.NAME_CHARACTERS]).strip() or "unnamed"
        if kind not in ("node", "strap") or not device_id:
            await socket.close(access.POLICY_VIOLATION)
        elif transport := self._transport_for(device_id, name, kind == "node"):
            await self._relay(socket, transport)
        else:
            await socket.close(access.TRY_AGAIN_LATER, "too many devices")

    def _transport_for(self, device_id: str, name: str, is_node: bool) -> RelayTransport | None:
        """A browser may give a device a new id when the page is loaded again."""
        namesakes = [known for known in self._transports if known.device_name == name]
        alike = [known for known in namesakes if known.is_node == is_node]
        found = [known for known in alike if known.device_id == device_id]
        found += [known for known in alike if not known.is_attached]
        if not found and len(self._transports) < access.MAX_DEVICES:
            place = f"phone {len(namesakes) + 1}" if namesakes else "phone"
            found = [RelayTransport(f"{name} ({place})", name, is_node)]
            self._transports += found
            self._monitor.add_transport(found[0])
        if not found:
            return None
        found[0].device_id = device_id
        return found[0]

    async def _relay(self, socket: WebSocket, transport: RelayTransport) -> None:
        session, bucket = _RelaySocket(), access.TokenBucket(*access.PACKETS)
        transport.attach(session)
        writing = asyncio.create_task(session.keep_writing(socket))
        take = transport.queue.on_frames if transport.is_node else transport.queue.on_measurement
        notifications = 0
        try:
            while session.close_code is None:
                if transport.is_node and notifications % RENEW_AFTER_NOTIFICATIONS == 0:
                    session.write(RENEWAL)
                received = await socket.receive()
                if received["type"] != "websocket.receive" or session.close_code:
                    break
                packet = received.get("bytes")
                if packet is None or len(packet) > access.PACKET_BYTES or not bucket.take():
                    session.end(access.POLICY_VIOLATION)
                else:
                    take(packet)
                    notifications += 1
        finally:
            transport.detach(session)
            with suppress(TimeoutError):
                await asyncio.wait_for(writing, READ_TIMEOUT_S)
