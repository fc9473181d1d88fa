"""Nodes that send a known heart's beats, and a monitor whose clock is in the caller's hands."""

import math
import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from seatbeat.data.beats import Beats, FloatArray
from seatbeat.files.recording import rows
from seatbeat.files.recording.writer import Recorder
from seatbeat.link.node import Hub, LiveNode
from seatbeat.monitor.drive import LiveDrive
from seatbeat.monitor.snapshot import Snapshot, WindowRow
from seatbeat.monitor.windows import LiveWindows
from seatbeat.state.tracker import StateTracker
from seatbeat_core.beat import MOTION, OK
from seatbeat_core.protocol import Encoder, messages

Sent = tuple[float, str, bytes]  # when it arrives, on which link, and what
Span = tuple[float, float]

_NO_CONTACT, _CONTACT, _INTERVALS = 0x04, 0x06, 0x16  # a strap's flags
_MAX_INTERVAL_MS = 3000


def heart(duration_s: float, seed: int = 0, ectopic_share: float = 0.0) -> FloatArray:
    """Beat times. The heart slows by a fifth from minute 12 to 17."""
    rng = np.random.default_rng(seed)
    beats_s = [0.4]
    while beats_s[-1] < duration_s:
        now_s = beats_s[-1]
        slow = float(np.interp(now_s, (720, 1020), (0, 1)))
        waves = 0.03 * math.sin(0.6 * now_s) + 0.02 * math.sin(1.6 * now_s) + rng.normal(0, 0.008)
        beats_s.append(now_s + 0.8 + 0.16 * slow + (1 + slow) * waves)
    time_s = np.array(beats_s[:-1])
    time_s[5:][rng.random(len(time_s[5:])) < ectopic_share] -= 0.25
    return time_s


@dataclass(frozen=True)
class Script:
    """One boot of one node. Its times are true ones; what it sends is by its own clock."""

    name: str = "node"
    channel: int = messages.WHEEL
    boot_s: float = 0.0
    until_s: float = math.inf
    drift: float = 0.0  # positive is fast
    pulse_delay_s: float = 0.0  # from the heart to this sensor
    report_delay_s: float = 0.6
    moving: tuple[Span, ...] = ()  # in which it gives no valid interval

    def timed_messages(self, beats_s: FloatArray) -> list[tuple[float, messages.Timed]]:
        end_s = min(self.until_s, beats_s[-1] + self.report_delay_s + 1)
        hello = messages.Hello(
            flags=messages.SIMULATED, board="scripted", firmware="1", runtime="-"
        )
        sent = [(self.boot_s, self.stamped(hello, self.boot_s))]
        for time_s in np.arange(self.boot_s, end_s).tolist():
            status = messages.Status(channel=self.channel, state=self._state(time_s))
            sent.append((time_s, self.stamped(status, time_s)))
        seen_s = (beats_s + self.pulse_delay_s).tolist()
        for before_s, time_s in pairwise(seen_s):
            if self.boot_s < before_s and time_s + self.report_delay_s < end_s:
                reason = self._state(time_s)
                interval_us = round((time_s - before_s) * (1 + self.drift) * 1e6) * (reason == OK)
                beat = messages.Heartbeat(
                    channel=self.channel, interval_us=interval_us, quality=90, reason=reason
                )
                sent.append((time_s + self.report_delay_s, self.stamped(beat, time_s)))
        return sorted(sent, key=lambda item: item[0])

    def frames(self, beats_s: FloatArray) -> list[Sent]:
        encoder = Encoder(round(self.boot_s) + 1)
        return [(at_s, self.name, encoder.encode(m)) for at_s, m in self.timed_messages(beats_s)]

    def _state(self, time_s: float) -> int:
        return MOTION if any(first <= time_s < last for first, last in self.moving) else OK

    def stamped(self, message: messages.Timed, time_s: float) -> messages.Timed:
        node_us = round((time_s - self.boot_s) * (1 + self.drift) * 1e6)
        message.time_s, message.time_us = divmod(node_us, 1_000_000)
        return message


def notifications(beats: Beats, kind: str) -> list[tuple[float, bytes]]:
    """What a "node" or a "strap" would send over Bluetooth of these beats, and when.

    Times count from the beats' start. Where an interval is not valid, a node reports motion, and a
    strap that it has no contact.
    """
    pairs = zip((beats.time_s - beats.start_s).tolist(), beats.interval_ms.tolist(), strict=True)
    seconds = range(1, math.ceil(beats.end_s - beats.start_s) + 1)
    return (_node_notifications if kind == "node" else _strap_notifications)(list(pairs), seconds)


def _node_notifications(beats: list[Span], seconds: range) -> list[tuple[float, bytes]]:
    script, encoder = Script(), Encoder(1)
    hello = messages.Hello(board="scripted", firmware="1", runtime="-")
    timed: list[tuple[float, float, messages.Timed]] = [(0.0, 0.0, hello)]
    for second in seconds:
        timed.append((second, second, messages.Status(channel=script.channel, state=OK)))
        timed.append((second, second, messages.Health()))
    for time_s, interval_ms in beats:
        beat = messages.Heartbeat(channel=script.channel, reason=MOTION)
        if 0 < interval_ms <= _MAX_INTERVAL_MS:
            beat.interval_us, beat.quality, beat.reason = round(interval_ms * 1000), 90, OK
        timed.append((time_s + script.report_delay_s, time_s, beat))
    timed.sort(key=lambda item: item[0])
    return [(at_s, encoder.encode(script.stamped(sent, time_s))) for at_s, time_s, sent in timed]


def _strap_notifications(beats: list[Span], seconds: range) -> list[tuple[float, bytes]]:
    by_second = defaultdict(list)
    for time_s, interval_ms in beats:
        by_second[math.ceil(time_s)].append(interval_ms)
    sent, bpm, quiet_s = [], 0, 0
    for second in seconds:
        intervals_ms = by_second[second]
        quiet_s = 0 if intervals_ms else quiet_s + 1
        packet = bytes((_NO_CONTACT, 0))
        if all(0 < ms <= _MAX_INTERVAL_MS for ms in intervals_ms) and quiet_s < 3:
            bpm = min(round(60_000 / intervals_ms[-1]), 255) if intervals_ms else bpm
            ticks = [round(ms * 1.024) for ms in intervals_ms]
            packet = struct.pack(
                f"<BB{len(ticks)}H", _INTERVALS if ticks else _CONTACT, bpm, *ticks
            )
        sent.append((float(second), packet))
    return sent


class Rig:
    """The monitor without its threads. It keeps every row and window."""

    def __init__(self) -> None:
        self.drive = LiveDrive(LiveWindows(StateTracker()))
        self.hub = Hub(self.drive)
        self.nodes: dict[str, LiveNode] = {}
        self.commands: dict[str, list[messages.Message]] = {}
        self.rows: list[rows.Row] = []
        self.windows: list[WindowRow] = []
        self.drive.on_window = lambda: self.windows.append(self.snapshot().windows[-1])

    def feed(self, sent: Iterable[Sent]) -> "Rig":
        for _ in self.steps(sent):
            pass
        return self

    def steps(self, sent: Iterable[Sent]) -> Iterator[float]:
        for arrival_s, name, data in sorted(sent, key=lambda item: item[0]):
            if name not in self.nodes:
                self.nodes[name] = self.hub.add_node(
                    name, self.commands.setdefault(name, []).append
                )
            self.hub.tick(arrival_s)
            self.nodes[name].receive(data, arrival_s)
            yield arrival_s

    def snapshot(self) -> Snapshot:
        return self.drive.snapshot(tuple(node.status() for node in self.hub.nodes))

    def save(self, path: Path | None = None, finish: bool = True) -> "Rig":
        if finish:
            self.hub.finish()
        self.rows += self.hub.take_rows()
        if path:
            recorder = Recorder(path, print)
            recorder.add(self.rows)
            recorder.close()
        return self

    def beats(self, track: int = 0) -> list[rows.Beat]:
        return [row for row in self.rows if isinstance(row, rows.Beat) and row.track == track]
