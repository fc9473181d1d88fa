"""A short stretch of one node's samples, as the waveforms that reading its capture would give."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from seatbeat.data.beats import Beats
from seatbeat.data.display import printable
from seatbeat.data.waveform import SeatWaveform, Signal, Waveform
from seatbeat.files.assemble import source_of
from seatbeat.files.recording import beats_from_rows, rows
from seatbeat.files.seat import BRIDGED_S, seat_waveform
from seatbeat.files.signals import even_signal
from seatbeat.link.collector import NODE_FORMAT, SILENCE_LIMIT_S, SerialLink
from seatbeat.link.drive_log import DriveLog
from seatbeat.link.node import Hub, LiveNode
from seatbeat.link.samples import SampleBlock, Sensor
from seatbeat.link.transport import SERIAL_HOLD_S, LinkError

_MIN_ROWS = 16


@dataclass(frozen=True, eq=False)
class Received:
    waveforms: list[SeatWaveform | Waveform]  # one for each channel that sent samples
    beats: Beats  # the node's own, on the same time axis


def receive_waveforms(
    link: SerialLink, duration_s: float, after_read: Callable[[float], None] | None = None
) -> Received:
    """Until there are `duration_s` of samples, or the node says goodbye.

    `after_read` is given the seconds so far. Raises `LinkError` if samples do not come, or stop.
    """
    blocks: dict[Sensor, list[SampleBlock]] = defaultdict(list)

    def keep(_: rows.Track, block: SampleBlock) -> None:
        kept = blocks[block.format.sensor]
        if kept and kept[-1].format != block.format:
            kept.clear()
        kept.append(block)

    log = DriveLog()
    hub = Hub(log, get_args(Sensor), keep)
    node = hub.add_node(link.port, link.send, SERIAL_HOLD_S)
    heard_s, done_s = time.monotonic(), 0.0
    try:
        while done_s < duration_s and not node.said_goodbye:
            data, now_s = link.transport.read(), time.monotonic()
            node.receive(data, now_s)
            hub.tick(now_s)
            spans_s = (kept[-1].time_s[-1] - kept[0].time_s[0] for kept in blocks.values())
            if (span_s := float(max(spans_s, default=0))) != done_s:
                heard_s, done_s = now_s, span_s
            elif now_s - heard_s > SILENCE_LIMIT_S:
                raise _no_samples(node, log)
            if after_read:
                after_read(done_s)
    finally:
        _unsubscribe(node)
    hub.finish()
    name = printable(link.port)
    waveforms = _waveforms(name, blocks, _remarks(log), log.simulated)
    if not waveforms:
        raise _no_samples(node, log)
    beats = beats_from_rows(name, hub.take_rows())
    return Received(waveforms, replace(beats, source=replace(beats.source, format=NODE_FORMAT)))


def _unsubscribe(node: LiveNode) -> None:
    with suppress(LinkError):
        for channel in node.samples.values():
            for subscription in channel.subscriptions.values():
                if subscription.has_asked and not subscription.is_refused:
                    node.callbacks.send(subscription.switch(False))


def _remarks(log: DriveLog) -> list[str]:
    return [f"{text}." for _, text in log.notices if not text.endswith((": connected", "?"))]


def _no_samples(node: LiveNode, log: DriveLog) -> LinkError:
    cause = "no samples are coming." if node.channels else "no Seatbeat frame has come."
    advice = _remarks(log) or ["Is the firmware running?"] * (not node.channels)
    name = f"{node.name}: "
    return LinkError(" ".join([name + cause, *(text.removeprefix(name) for text in advice)]))


def _waveforms(
    name: str, blocks: dict[Sensor, list[SampleBlock]], notes: Sequence[str], simulated: bool
) -> list[SeatWaveform | Waveform]:
    waveforms: list[SeatWaveform | Waveform] = []
    if grid := _signal(blocks["seat"], BRIDGED_S):
        form = blocks["seat"][0].format
        sensors = form.seat_sensors
        source = source_of(name, "seat", "", grid.values[:, :sensors], *notes)
        seat = seat_waveform(
            name, grid, range(1, sensors + 1), replace(source, simulated=simulated)
        )
        waveforms.append(replace(seat, mg_per_unit=1.0 if form.has_scale else None))
    if pulse := _signal(blocks["pulse"]):
        words = f"pulse waveform at {pulse.rate_hz:.4g} Hz"
        source = replace(source_of(name, "ppg", words, pulse.values, *notes), simulated=simulated)
        waveforms.append(Waveform(pulse, _signal(blocks["imu"]), source))
    return waveforms


def _signal(blocks: Sequence[SampleBlock], filled_s: float = 0.0) -> Signal | None:
    if sum(np.isfinite(block.values).any(axis=1).sum() for block in blocks) < _MIN_ROWS:
        return None
    time_s = np.concatenate([block.time_s for block in blocks])
    return even_signal(time_s, np.vstack([block.values for block in blocks]), filled_s)
