"""A Bluetooth device that the page has connected: its notifications in, and writes to it out."""

import math

from seatbeat_core.app.drive import Drive
from seatbeat_core.live.clocks import NodeStream, SharedTime
from seatbeat_core.live.session import (
    QUIET_PROMPT_S,
    RENEW_AFTER_NOTIFICATIONS,
    RENEWAL,
    STALLED_S,
    Session,
)
from seatbeat_core.live.strap import Strap
from seatbeat_core.protocol import Encoder, messages

_QUEUE_DRAINS_S = 1.0


class Device:
    """One node or strap, through its reconnections. Its name says which link it is."""

    def __init__(self, name: str, is_node: bool, drive: Drive, line: SharedTime) -> None:
        self.writes: list[bytes] = []
        self.is_open = False  # the page has its notifications switched on
        self.heard_s = 0.0
        self._drive = drive
        self._strap = None if is_node else Strap(name)
        self._encoder = Encoder(int(drive.unix_s))
        self._notifications = 0
        self._prompted_s = 0.0
        self._thawed_s = -math.inf
        names = [link[2] for link in drive.links]
        if name not in names:
            drive.record("link", len(names), name, "", "", "", 0, 0, 0)
            names.append(name)
        number = names.index(name)
        self.session = session = Session(number, name, drive, NodeStream(line), self._send)
        session.lost_frames, _, session.restarts = drive.links[number][6:]

    def connect(self, host_s: float) -> None:
        self.interrupt()
        self.is_open, self._notifications = True, 0
        self.heard_s = self._prompted_s = host_s
        self._send(messages.Identify())  # the first write starts a node's stream

    def receive(self, packet: bytes, host_s: float) -> None:
        self.heard_s = self._prompted_s = host_s
        if self._strap:
            if host_s - self._thawed_s >= _QUEUE_DRAINS_S:
                self._add(self._strap.feed(packet, host_s))
            return
        self.session.receive(packet, host_s)
        self._notifications += 1
        if self._notifications % RENEW_AFTER_NOTIFICATIONS == 0:
            self.writes.append(RENEWAL)

    def tick(self, host_s: float) -> None:
        if self.is_open:
            self.session.tick(host_s)
        if host_s - self._prompted_s >= QUIET_PROMPT_S:
            self._prompted_s = host_s
            self._send(messages.Identify())
        self.record_link()

    def record_link(self) -> None:
        session, hello = self.session, self.session.hello
        stored = self._drive.links[session.number]
        software = [hello.board, hello.firmware, hello.runtime] if hello.board else stored[3:6]
        counts = [session.lost_frames, max(session.lost_samples, stored[7]), session.restarts]
        if software + counts != stored[3:]:
            self._drive.record(*(stored[:3] + software + counts))

    def has_stalled(self, host_s: float) -> bool:
        return self.is_open and host_s - self.heard_s > STALLED_S

    def interrupt(self) -> None:
        """Take what is still held. A strap's next beats follow a gap."""
        if self._strap:
            self._add(self._strap.interrupt())
        self.session.flush()

    def thaw(self, host_s: float) -> None:
        """The page runs again. A strap's packets that were queued meanwhile cannot be timed."""
        self.interrupt()
        self.heard_s = self._thawed_s = host_s  # its silence was the page's

    def disconnect(self, why: str) -> None:
        self.interrupt()
        self.is_open = False
        self.session.disconnect(f"{self.session.name}: {why}")

    def _add(self, sent: list[messages.Timed]) -> None:
        for message in sent:
            self.session.add(message, self.heard_s)

    def _send(self, command: messages.Message) -> None:
        if self.is_open and not self._strap:
            self.writes.append(self._encoder.encode(command))
