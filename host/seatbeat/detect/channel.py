"""The beats and states that one channel of a node has sent."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seatbeat.data.beats import Beats, FloatArray, Source, Stretch
from seatbeat.detect.seat import from_seat
from seatbeat.detect.stretches import MAX_INTERVAL_S, rejected_stretches
from seatbeat_core.beat import OK, REASON_NAMES, SETTLING
from seatbeat_core.live.track import MAX_REPORT_DELAY_S, known_reason, report_delay_s
from seatbeat_core.protocol import messages


class CheckedBeat(NamedTuple):
    time_s: float
    interval_ms: float  # NaN unless both the node and the host found it valid
    quality: float
    reason: int
    sensor: int


class ChannelLog:
    """One channel's checked beats and states, to `Beats` with the cause of every gap."""

    def __init__(self, channel: int) -> None:
        self._is_seat = channel == messages.SEAT
        self._delay_s = report_delay_s(channel)
        self._beats: list[CheckedBeat] = []
        self._state_changes: list[tuple[float, int]] = []

    def add_checked(self, beat: CheckedBeat) -> None:
        self._beats.append(beat)

    def add_state(self, state: int, time_s: float) -> None:
        last_s, last_state = self._state_changes[-1] if self._state_changes else (time_s, None)
        if known_reason(state) != last_state:
            self._state_changes.append((max(time_s, last_s), known_reason(state)))

    def beats(
        self, start_s: float, end_s: float, source: Source, gaps_s: list[tuple[float, float]]
    ) -> Beats:
        """`gaps_s` are the spans in which frames went missing on the link."""
        time_s, interval_ms, quality, reasons, sensors = np.array(self._beats).reshape(-1, 5).T
        stretches = rejected_stretches(
            time_s,
            interval_ms,
            reasons,
            self._state_changes,
            start_s,
            end_s,
            state_lag_s=MAX_REPORT_DELAY_S if self._is_seat else 0.0,
        )
        gaps = np.array(gaps_s).reshape(-1, 2)
        rejected = tuple(_blame_link(stretch, gaps, self._delay_s) for stretch in stretches)
        if self._is_seat and rejected and self._is_unreported(rejected[-1], end_s):
            rejected = (*rejected[:-1], replace(rejected[-1], reason="not_yet_reported"))
        beats = Beats(time_s, interval_ms, quality, start_s, end_s, source, rejected)
        return from_seat(beats, sensors.astype(np.int64)) if self._is_seat else beats

    def _is_unreported(self, stretch: Stretch, end_s: float) -> bool:
        """Whether the stretch is only the seat's last beats, which its detector still holds."""
        return (
            stretch.end_s == end_s
            and [beat.reason for beat in self._beats[-1:]] == [OK]
            and end_s - stretch.start_s <= MAX_REPORT_DELAY_S + MAX_INTERVAL_S
        )


def _blame_link(stretch: Stretch, gaps_s: FloatArray, delay_s: float) -> Stretch:
    """The link is the cause if it was down for most of a stretch, or nothing else is.

    A beat is sent up to `delay_s` after it happened, so a gap can cost an earlier interval.
    """
    near = (gaps_s[:, 0] <= stretch.end_s + delay_s) & (gaps_s[:, 1] >= stretch.start_s)
    overlap_s = np.diff(gaps_s[near].clip(stretch.start_s, stretch.end_s)).sum()
    mostly = overlap_s >= (stretch.end_s - stretch.start_s) / 2
    if near.any() and (mostly or stretch.reason == REASON_NAMES[SETTLING]):
        return replace(stretch, reason="link_lost")
    return stretch
