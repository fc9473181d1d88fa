"""The services that the host looks for, and a device's notifications as frames.

It needs no Bluetooth library, so a page's relay uses it too. docs/protocol.md has the services.
"""

import queue
import secrets
from collections.abc import Callable
from contextlib import suppress

from seatbeat.link.transport import READ_TIMEOUT_S, LinkError
from seatbeat_core.live.strap import Strap
from seatbeat_core.protocol import Encoder

NODE_SERVICE = "c8ab0001-e9de-4036-b2bc-c1712e1144b0"
FRAMES = "c8ab0002-e9de-4036-b2bc-c1712e1144b0"
COMMANDS = "c8ab0003-e9de-4036-b2bc-c1712e1144b0"

HEART_RATE_SERVICE = "0000180d-0000-1000-8000-00805f9b34fb"
HEART_RATE_MEASUREMENT = "00002a37-0000-1000-8000-00805f9b34fb"

# Minutes of notifications. What a stalled reader misses beyond that shows as lost frames.
_MAX_UNREAD = 8192


class StrapFrames:
    """A standard heart-rate device, through all its reconnections, as frames on channel `STRAP`."""

    def __init__(self, name: str) -> None:
        self._strap = Strap(name)
        self._encoder = Encoder(secrets.randbits(30))

    def feed(self, packet: bytes, arrival_s: float) -> bytes:
        """Take one 0x2A37 notification and its arrival time on any steady clock."""
        return b"".join(map(self._encoder.encode, self._strap.feed(packet, arrival_s)))

    def interrupt(self) -> bytes:
        """The connection has ended: returns the beats still held, and the next follow a gap."""
        return b"".join(map(self._encoder.encode, self._strap.interrupt()))


class NotificationQueue:
    """It outlasts a connection, as a strap's clock must. One thread fills it, another reads."""

    def __init__(self, name: str, clock: Callable[[], float]) -> None:
        self._unread: queue.Queue[bytes] = queue.Queue(_MAX_UNREAD)
        self._clock = clock
        self._strap = StrapFrames(name)

    def on_frames(self, data: bytes) -> None:
        if data:
            with suppress(queue.Full):
                self._unread.put_nowait(data)

    def on_measurement(self, packet: bytes) -> None:
        self.on_frames(self._strap.feed(packet, self._clock()))

    def on_end(self) -> None:
        self.on_frames(self._strap.interrupt())

    def read(self, failure: LinkError | None) -> bytes:
        """`failure` is raised once the connection's last frames have been read."""
        unread = self._unread
        try:
            pieces = [unread.get(timeout=0 if failure else READ_TIMEOUT_S)]
        except queue.Empty:
            if failure:
                raise failure from None
            return b""
        return b"".join(pieces + [unread.get_nowait() for _ in range(unread.qsize())])
