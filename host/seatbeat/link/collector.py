"""One node on the bench to `Beats`, on the node's clock, with no threads and no analysis.

The frames take the monitor's path, `link.node`, and are read back as its recording would be.
"""

import secrets
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Self

from seatbeat.data.beats import Beats
from seatbeat.files.recording import beats_from_rows, rows
from seatbeat.link.drive_log import DriveLog
from seatbeat.link.node import Hub
from seatbeat.link.transport import LinkError, SerialTransport
from seatbeat_core.live.session import wrong_version
from seatbeat_core.live.track import PLACES
from seatbeat_core.protocol import Decoder, Encoder, Event, Restarted, WrongVersion, messages
from seatbeat_core.protocol.messages import Message

NODE_FORMAT = "beats from a Seatbeat node"
SILENCE_LIMIT_S = 10.0  # a node sends status every second, and takes a few to start


class SerialLink:
    """A serial port as events in and commands out. As a context manager, it closes the port."""

    def __init__(self, port: str) -> None:
        self.port = port
        self.transport = SerialTransport(port)
        self._decoder = Decoder()
        self._encoder = Encoder(secrets.randbits(30))
        self.transport.open()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.transport.close()

    def read(self) -> list[Event]:
        """What has arrived, after waiting a tenth of a second at most."""
        return self._decoder.feed(self.transport.read())

    def send(self, command: Message) -> int:
        """Send a command, and return the `command_sequence` that the node's `Ack` will hold."""
        sequence = self._encoder.sequence
        self.transport.write(self._encoder.encode(command))
        return sequence


class BeatCollector:
    """Gathers the given channel, or else all of them, merged as the monitor would."""

    def __init__(self, name: str, channel: int | None = None) -> None:
        self.hello: messages.Hello | None = None
        self._name = name
        self._channel = channel
        log = DriveLog()
        log.finish()  # its rows are only read whole, so they never count as cut off
        self._hub = Hub(log)
        self._node = self._hub.add_node(name, send=lambda _: None, max_hold_s=0.0)
        self._rows: list[rows.Row] = []
        # As the node is told it, the host's clock moves only at a restart. So nothing is slewed.
        self._host_s = 0.0
        self._arrival_s: float | None = None
        self._has_restarted = False

    @property
    def finished(self) -> bool:
        """Whether the node has said goodbye."""
        return self._node.said_goodbye

    @property
    def lost_frames(self) -> int:
        return self._node.lost_frames

    @property
    def restarts(self) -> int:
        return self._node.restarts

    @property
    def end_s(self) -> float:
        """The latest time heard of."""
        return self._node.heard_s

    def add(self, event: Event, arrival_s: float | None = None) -> None:
        """Take the next event. `arrival_s`, on any steady clock, sizes the gap at a restart."""
        if isinstance(event, Restarted):
            self._has_restarted = True
        elif isinstance(event, messages.Timed):
            if self._has_restarted:
                before_s = self._arrival_s
                away_s = 0.0 if arrival_s is None or before_s is None else arrival_s - before_s
                self._host_s += max(away_s, event.time_s + event.time_us / 1e6)
            self._has_restarted, self._arrival_s = False, arrival_s
        if isinstance(event, messages.Hello):
            self.hello = event
        self._node.add(event, self._host_s)

    def beats(self) -> Beats:
        """Everything so far. With a seat and a pulse, the seat's late beats can change the end."""
        current = [row for row in self._rows if not isinstance(row, rows.Drive | rows.Link)]
        self._rows = current + self._hub.take_rows()
        beats = beats_from_rows(self._name, filter(self._is_wanted, self._rows))
        return replace(beats, source=replace(beats.source, format=NODE_FORMAT))

    def _is_wanted(self, row: rows.Row) -> bool:
        if self._channel is None or not isinstance(row, rows.Track):
            return True
        return row.place == PLACES.get(self._channel)


def receive(
    link: SerialLink,
    collector: BeatCollector,
    *,
    after_read: Callable[[], None] | None = None,
    silence_limit_s: float = SILENCE_LIMIT_S,
) -> None:
    """Fill `collector` until the node says goodbye.

    Any other end raises `LinkError`. The collector keeps what came before that, or before Ctrl-C.
    """
    heard_s = time.monotonic()
    while not collector.finished:
        events = link.read()
        now_s = time.monotonic()
        for event in events:
            if isinstance(event, WrongVersion):
                raise LinkError(f"{link.port}: {wrong_version(event)}")
            collector.add(event, arrival_s=now_s)
        if after_read is not None:
            after_read()
        if events:
            heard_s = now_s
        elif now_s - heard_s > silence_limit_s:
            raise LinkError(
                f"{link.port}: no Seatbeat frame for {silence_limit_s:g} s. "
                "Is the firmware running?"
            )
