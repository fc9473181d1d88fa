"""The path from a link's bytes to a drive's log, which every frame takes.

Bytes are decoded, placed on the drive's time line, and handed to their channel. A lost frame, a
restart or an outage opens a gap, across which no interval is valid.
"""

import math

from seatbeat_core.compat import TYPE_CHECKING
from seatbeat_core.live.clocks import NodeStream
from seatbeat_core.live.track import (
    PLACES,
    SILENCE_S,
    Track,
    check_beat,
    known_reason,
    report_delay_s,
)
from seatbeat_core.protocol import Decoder, Event, Lost, Restarted, WrongVersion, messages, wire

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    from seatbeat_core.live.clocks import Placed
    from seatbeat_core.live.track import BeatFields

    class Log(Protocol):
        """The drive that a session reports to."""

        now_s: float

        @property
        def is_over(self) -> bool: ...
        def advance(self, time_s: float) -> None: ...
        def notify(self, text: str) -> None: ...
        def mark_simulated(self) -> None: ...
        def add_track(self, link: int, link_name: str, place: str, delay_s: float) -> Track: ...
        def is_late(self, track: Track, time_s: float) -> bool: ...
        def add_beat(self, track: Track, beat: BeatFields, late: bool) -> None: ...
        def add_rate(self, track: Track, time_s: float, bpm: float) -> None: ...
        def add_state(self, track: Track, time_s: float, state: int) -> None: ...
        def add_gap(self, link: int, start_s: float, end_s: float, lost_frames: int) -> None: ...


# Over Bluetooth, any write lets a node send 32 more notifications. Halfway keeps them flowing.
RENEW_AFTER_NOTIFICATIONS = 16
RENEWAL = b" "  # a byte outside a frame means nothing else
# A node whose write once blocked keeps quiet until it hears from a host.
QUIET_PROMPT_S = 2.0
# A link that has gone quiet without saying so is opened afresh.
STALLED_S = 10.0

_BACKLOG_PROMPT_S = 0.25
_FIRST_FRAME_S = 10.0  # a board that is reset by opening its port needs a few
_LINK_DELAY_S = 1.0  # on top of the detector's, for buffers and radio retries
_CHANNEL_MESSAGES = (
    messages.Heartbeat,
    messages.Status,
    messages.Rate,
    messages.Samples,
    messages.PackedSamples,
)


def wrong_version(event: WrongVersion) -> str:
    return (
        f"the node speaks protocol version {event.version}, and this Seatbeat reads version "
        f"{wire.VERSION}. Upgrade Seatbeat"
    )


class Channel:
    """The messages of one channel of a node, checked and passed to the log."""

    def __init__(self, log: "Log", track: Track) -> None:
        self.track = track
        self.holds_previous_beat = False
        self.lost_samples = 0  # over all of the node's boots
        self.counted_samples = 0  # lost ones, as the node has counted them in this boot
        self._log = log

    def add(self, message: messages.Timed, time_s: float) -> None:
        log, track = self._log, self.track
        if isinstance(message, messages.Heartbeat):
            previous_s = track.last_beat_s if self.holds_previous_beat else -math.inf
            self.holds_previous_beat = False
            if time_s > track.last_beat_s:
                late = log.is_late(track, time_s)
                track.last_beat_s, self.holds_previous_beat = time_s, not late
                log.add_beat(track, check_beat(message, time_s, previous_s), late)
        elif isinstance(message, messages.Rate):
            if time_s > track.stated_s:
                log.add_rate(track, time_s, message.rate_bpm)
        elif isinstance(message, messages.Status):
            self.lost_samples += max(message.lost_samples - self.counted_samples, 0)
            self.counted_samples = message.lost_samples
            if (state := known_reason(message.state)) != track.state:
                log.add_state(track, time_s, state)


class Session:
    """One link, through its outages and its node's restarts."""

    def __init__(
        self,
        number: int,
        name: str,
        log: "Log",
        stream: NodeStream,
        send: "Callable[[messages.Message], object]",
    ) -> None:
        self.number = number
        self.name = name
        self.channels: dict[int, Channel] = {}
        self.hello = messages.Hello()
        self.connected = False  # frames are arriving
        self.said_goodbye = False
        self.lost_frames = self.restarts = 0
        self._log = log
        self._stream = stream
        self._send = send
        self._decoder = Decoder()
        self._has_reported_outage = False
        self._arrival_s = math.nan  # of the last frame, by the host's clock
        self._prompted_s = -math.inf
        self._away_s = 0.0  # in outages that have ended
        self._gap_start_s: float | None = None  # of one that the next message ends
        self._gap_frames = 0

    @property
    def lost_samples(self) -> int:
        return sum(channel.lost_samples for channel in self.channels.values())

    @property
    def heard_s(self) -> float:
        """The time of its newest frame."""
        return max(self._stream.end_s, 0.0)

    @property
    def away_s(self) -> float:
        """In all, since it was first heard."""
        return self._away_s + self._outage_s(self._log.now_s)

    def receive(self, data: bytes, arrival_s: float) -> None:
        for event in self._decoder.feed(data):
            if isinstance(event, WrongVersion):
                self._report_outage(f"{self.name}: {wrong_version(event)}")
            else:
                self.add(event, arrival_s)

    def add(self, event: Event, arrival_s: float) -> None:
        self._arrival_s = arrival_s
        self._take(self._stream.add(event, arrival_s))

    def tick(self, host_s: float) -> None:
        self._take(self._stream.poll(host_s))
        # A backlog that has drained is known for one only when a fresh frame follows it.
        if self._stream.is_holding and host_s - self._prompted_s > _BACKLOG_PROMPT_S:
            self._prompted_s = host_s
            self._send(messages.Identify())
        if math.isnan(self._arrival_s):
            self._arrival_s = host_s
        limit_s = SILENCE_S if self.connected else _FIRST_FRAME_S
        if host_s - self._arrival_s > limit_s:
            hint = "" if self.channels else ". Is the firmware running?"
            self.disconnect(f"{self.name}: no Seatbeat frame for {limit_s:g} s{hint}")

    def disconnect(self, why: str) -> None:
        self.flush()
        if self.connected:
            self._set_connected(False)
            self._open_gap(0, self._stream.end_s)
        self._report_outage(why)

    def flush(self) -> None:
        self._take(self._stream.release())

    def _take(self, placed: "list[Placed]") -> None:
        log = self._log
        for event, time_s in placed:
            if isinstance(event, messages.Timed):
                log.advance(time_s)
                if not log.is_over:
                    self.said_goodbye = isinstance(event, messages.Goodbye)
                    self._resume(time_s)
                    self._add_message(event, time_s)
            elif isinstance(event, Lost):
                self.lost_frames += event.count
                self._open_gap(event.count, time_s)
            elif isinstance(event, Restarted):
                self._restart(time_s)

    def _restart(self, time_s: float) -> None:
        self.restarts += 1
        self._open_gap(0, time_s)
        self._log.notify(f"{self.name}: the node has restarted")
        for channel in self.channels.values():
            channel.counted_samples = 0

    def _add_message(self, message: messages.Timed, time_s: float) -> None:
        if isinstance(message, _CHANNEL_MESSAGES) and message.channel in PLACES:
            number = message.channel
            if number not in self.channels:
                delay_s = report_delay_s(number) + _LINK_DELAY_S
                track = self._log.add_track(self.number, self.name, PLACES[number], delay_s)
                self.channels[number] = Channel(self._log, track)
            self.channels[number].add(message, time_s)
        elif isinstance(message, messages.Hello):
            self.hello = message
            if message.flags & messages.SIMULATED:
                self._log.mark_simulated()

    def _open_gap(self, lost_frames: int, start_s: float) -> None:
        for channel in self.channels.values():
            channel.holds_previous_beat = False
        if self._gap_start_s is None:
            self._gap_start_s, self._gap_frames = start_s, 0
        self._gap_frames += lost_frames

    def _resume(self, time_s: float) -> None:
        if (start_s := self._gap_start_s) is not None:
            self._away_s += self._outage_s(time_s)
            start_s = start_s if math.isfinite(start_s) else time_s
            self._log.add_gap(self.number, start_s, max(time_s, start_s), self._gap_frames)
            self._gap_start_s = None
        if not (self.connected or self.said_goodbye):
            self._log.notify(self.name + (": connected again" if self.channels else ": connected"))
            self._set_connected(True)
            self._has_reported_outage = False

    def _outage_s(self, now_s: float) -> float:
        start_s = self._gap_start_s
        if self.connected or start_s is None or not math.isfinite(start_s):
            return 0.0
        return max(now_s - start_s, 0.0)

    def _set_connected(self, connected: bool) -> None:
        self.connected = connected
        for channel in self.channels.values():
            channel.track.connected = connected

    def _report_outage(self, text: str) -> None:
        if not self._has_reported_outage:
            self._has_reported_outage = True
            self._log.notify(text)
