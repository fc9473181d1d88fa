"""The nodes of a drive: each link's session, with its samples and its health. No I/O, no clock."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial

from seatbeat.data.display import printable
from seatbeat.files.recording import rows
from seatbeat.link import diagnostics
from seatbeat.link.drive_log import ChannelSamples, DriveLog
from seatbeat.link.samples import SampleBlock, Sensor
from seatbeat_core.live.clocks import NodeStream, SharedTime
from seatbeat_core.live.session import Session
from seatbeat_core.protocol import Event, messages

_SAMPLE_MESSAGES = (messages.Samples, messages.PackedSamples)
SHOWN_SENSORS: frozenset[Sensor] = frozenset({"pulse", "seat"})

_MAX_MAGNITUDES = 50  # a second's worth, which fits one frame
# Two accounts of the vehicle must not be interleaved, so one is kept until it has been this quiet.
_VEHICLE_HOLD_S = 2.0


@dataclass(frozen=True)
class LinkStatus:
    name: str
    connected: bool  # frames are arriving
    board: str
    faults: tuple[str, ...]
    power_saving: str  # in words; empty when it is off
    load_percent: float
    lost_frames: int
    lost_samples: int
    restarts: int
    away_s: float  # in all, since it was first heard
    heard_s: float = 0.0  # the time of its newest frame
    free_bytes: int = 0  # 0 where the node cannot tell
    failed_seat_sensors: tuple[int, ...] = ()  # from 1
    seat_qualities: tuple[float, ...] = ()  # 0 to 1 for each sensor, if the node states them


@dataclass(frozen=True)
class NodeCallbacks:
    """Where commands to a node go, and what it sends besides beats."""

    send: Callable[[messages.Message], object]
    on_vehicle: Callable[[Sequence[int]], None]
    on_samples: Callable[[rows.Track, SampleBlock], None]
    wants_samples: Callable[[Sensor], bool]


class LiveNode(Session):
    """A session, and what only a host does with a node."""

    def __init__(
        self,
        link: rows.Link,
        drive: DriveLog,
        stream: NodeStream,
        callbacks: NodeCallbacks,
        is_slow: bool,
        three_axes: bool = False,
    ) -> None:
        super().__init__(link.id, link.name, drive, stream, callbacks.send)
        self.callbacks = callbacks
        self.samples: dict[int, ChannelSamples] = {}
        self._drive = drive
        self._is_slow = is_slow
        self._three_axes = three_axes
        self._console = diagnostics.ConsoleText()
        self._health: messages.Health | None = None
        self._seat_qualities: tuple[float, ...] = ()

    def receive(self, data: bytes, arrival_s: float) -> None:
        super().receive(data, arrival_s)
        for text in self._console.feed(data, arrival_s):
            self._drive.notify(f"{self.name}: {text}")

    def add(self, event: Event, arrival_s: float) -> None:
        if isinstance(event, messages.Vehicle):
            self.callbacks.on_vehicle(event.magnitudes_mg)
        super().add(event, arrival_s)

    def link_row(self) -> rows.Link:
        hello = self.hello
        counts = self.lost_frames, self.lost_samples, self.restarts
        software = hello.board, hello.firmware, hello.runtime
        return rows.Link(self.number, self.name, *software, self.heard_s, *counts)

    def status(self) -> LinkStatus:
        report = self._health if self.connected else None
        return LinkStatus(
            name=self.name,
            connected=self.connected,
            board=self.hello.board,
            faults=diagnostics.faults(report) if report else (),
            power_saving=diagnostics.power_saving(report) if report else "",
            load_percent=report.load_percent if report else math.nan,
            lost_frames=self.lost_frames,
            lost_samples=self.lost_samples,
            restarts=self.restarts,
            away_s=self.away_s,
            heard_s=self.heard_s,
            free_bytes=report.free_bytes if report else 0,
            failed_seat_sensors=diagnostics.failed_seat_sensors(report) if report else (),
            seat_qualities=self._seat_qualities,
        )

    def _restart(self, time_s: float) -> None:
        super()._restart(time_s)
        for channel in self.samples.values():
            channel.restart()

    def _add_message(self, message: messages.Timed, time_s: float) -> None:
        super()._add_message(message, time_s)
        if isinstance(message, (messages.Status, *_SAMPLE_MESSAGES)):
            if message.channel in self.channels:
                self._add_to_samples(self._samples_of(message.channel), message, time_s)
        elif isinstance(message, messages.Ack) and message.result != messages.DONE:
            self._note_refusal(message.result)
        elif isinstance(message, messages.SeatQuality):
            self._seat_qualities = tuple(min(max(q, 0), 100) / 100 for q in message.qualities)
        elif isinstance(message, messages.Health):
            before, now = (
                diagnostics.faults(self._health or messages.Health()),
                diagnostics.faults(message),
            )
            if now != before:
                self._drive.notify(f"{self.name}: {'; '.join(now) or 'the sensors work again'}")
            self._health = message

    def _samples_of(self, number: int) -> ChannelSamples:
        if number not in self.samples:
            track = self._drive.tracks[self.channels[number].track.number]
            self.samples[number] = ChannelSamples(
                self._drive, track, number, self._is_slow, self._three_axes
            )
        return self.samples[number]

    def _add_to_samples(
        self, channel: ChannelSamples, message: messages.Timed, time_s: float
    ) -> None:
        if isinstance(message, _SAMPLE_MESSAGES):
            if block := channel.add_samples(message, time_s):
                self.callbacks.on_samples(channel.track.row, block)
        elif isinstance(message, messages.Status):
            channel.add_status(message)
            for sensor, subscription in channel.subscriptions.items():
                if command := subscription.command(self.callbacks.wants_samples(sensor), time_s):
                    self.callbacks.send(command)

    def _note_refusal(self, result: int) -> None:
        """Of a host's commands only SetCapture can be unknown, or ask for what is absent."""
        asked = [
            subscription
            for channel in self.samples.values()
            for subscription in channel.subscriptions.values()
            if subscription.sensor != "pulse"
            and subscription.has_asked
            and not subscription.is_refused
        ]
        imus = [subscription for subscription in asked if subscription.sensor == "imu"]
        if result == messages.UNKNOWN_COMMAND:
            for subscription in asked:
                subscription.is_refused = True
                self._notify(diagnostics.too_old_to_send(subscription.sensor))
        elif result != messages.NO_THREE_AXES and imus:
            for subscription in imus:
                subscription.is_refused = True
                self._notify(diagnostics.NO_IMU)
        elif seat := next((each for each in asked if each.awaits_axes), None):
            seat.settle_for_one_axis()
            is_old = result != messages.NO_THREE_AXES  # to which the mode is a bad argument
            self._notify(
                diagnostics.TOO_OLD_FOR_THREE_AXES if is_old else diagnostics.NO_THREE_AXES
            )

    def _notify(self, text: str) -> None:
        self._drive.notify(f"{self.name}: {text}")


class Hub:
    """All the nodes of a drive: their one time line, and what passes between them.

    The nodes are asked for the samples of the `wanted` sensors, and of those that a display draws
    while `shows_samples` is set. With `three_axes`, a seat's include all those of its noise sensor.
    """

    def __init__(
        self,
        drive: DriveLog,
        wanted: Collection[Sensor] = (),
        on_samples: Callable[[rows.Track, SampleBlock], None] = lambda *_: None,
        three_axes: bool = False,
    ) -> None:
        self.line = SharedTime()
        self.nodes: list[LiveNode] = []
        self.shows_samples = False
        self._drive = drive
        self._wanted = wanted
        self._three_axes = three_axes
        self._on_samples = on_samples
        self._vehicle_source: object = None
        self._vehicle_heard_s = -math.inf

    def add_node(
        self,
        name: str,
        send: Callable[[messages.Message], object],
        max_hold_s: float = math.inf,
        is_slow: bool = False,
    ) -> LiveNode:
        link = rows.Link(len(self.nodes), printable(name))
        on_vehicle = partial(self.relay_vehicle, source=link.id)
        callbacks = NodeCallbacks(send, on_vehicle, self._on_samples, self._wants_samples)
        stream = NodeStream(self.line, max_hold_s)
        self.nodes.append(LiveNode(link, self._drive, stream, callbacks, is_slow, self._three_axes))
        return self.nodes[-1]

    def tick(self, host_s: float) -> None:
        """Let time pass, whether or not anything arrives."""
        for node in self.nodes:
            node.tick(host_s)
        if self.line.started:
            self._drive.advance(self.line.at(host_s))

    def relay_vehicle(self, magnitudes_mg: Sequence[int], source: object = None) -> None:
        now_s = self._drive.now_s
        if source != self._vehicle_source and now_s - self._vehicle_heard_s < _VEHICLE_HOLD_S:
            return
        self._vehicle_source, self._vehicle_heard_s = source, now_s
        newest = list(magnitudes_mg[-_MAX_MAGNITUDES:])
        for node in self.nodes:
            if messages.WRIST in node.channels:
                node.callbacks.send(messages.SetVehicle(magnitudes_mg=newest))

    def take_rows(self) -> list[rows.Row]:
        taken = self._drive.take_rows()
        return [*taken, *(node.link_row() for node in self.nodes)] if taken else []

    def finish(self) -> None:
        for node in self.nodes:
            node.flush()
        self._drive.finish()

    def _wants_samples(self, sensor: Sensor) -> bool:
        return sensor in self._wanted or (self.shows_samples and sensor in SHOWN_SENSORS)
