"""A file's beats, given to the drive as their time comes."""

import math
from collections import deque

import numpy as np

from seatbeat.data.beats import Beats
from seatbeat.data.display import printable
from seatbeat.data.errors import InputError
from seatbeat.detect.channel import CheckedBeat
from seatbeat.files.recording import rows
from seatbeat.monitor.drive import LiveDrive
from seatbeat.state.analysis import MAX_SPAN_DAYS
from seatbeat.state.context import context_mark
from seatbeat.state.watch_live import replay_of
from seatbeat_core.beat import OK, POOR_SIGNAL


def check_replay(beats: Beats) -> None:
    rates = beats.heart_rate
    if rates and beats.source.modality.is_estimate and not np.isfinite(rates.time_s).any():
        raise InputError(
            f"{beats.source.name}: its heart rates have no times, so they cannot be replayed. "
            "Say how often they were read with --rate"
        )
    span_days = (beats.end_s - beats.start_s) / 86_400
    if not 0 <= span_days <= MAX_SPAN_DAYS:
        raise InputError(
            f"{beats.source.name}: its times span {span_days:.4g} days, and the limit is "
            f"{MAX_SPAN_DAYS}. Check their unit, or split the recording."
        )


class Replay:
    def __init__(self, beats: Beats, drive: LiveDrive) -> None:
        check_replay(beats)
        source = beats.source
        drive.simulated, drive.zero_s = source.simulated, source.zero_s
        drive.modality = drive.analysis.modality = source.modality
        drive.notes.append(printable(f"A replay of {source.name}: {source.format}."))
        drive.duration_s = min(drive.duration_s, beats.end_s - beats.start_s)
        drive.opening_marks = None  # the file's own marks say whether the context applies
        drive.advance(beats.start_s)
        self._marks = deque(beats.marks if context_mark(beats.marks) else ())
        self._beats, self._rates = replay_of(beats)
        self._drive = drive
        self._track = drive.add_track(0, source.name, rows.REPLAY, delay_s=0.0)
        self._track.state = OK
        self._next_beat = self._next_stretch = 0
        self.play_until(0.0)

    def play_until(self, elapsed_s: float) -> None:
        beats, drive = self._beats, self._drive
        until_s = beats.start_s + min(elapsed_s, drive.duration_s)
        is_all = min(elapsed_s, drive.duration_s) >= beats.end_s - beats.start_s
        while self._marks and self._marks[0].time_s <= until_s:
            drive.add_mark(self._marks.popleft())
        stop = int(np.searchsorted(beats.time_s, math.inf if is_all else until_s, side="right"))
        for index in range(self._next_beat, stop):
            time_s, interval_ms = float(beats.time_s[index]), float(beats.interval_ms[index])
            reason = POOR_SIGNAL if math.isnan(interval_ms) else OK
            sensor = int(beats.origin.sensor[index]) if beats.origin else 0
            drive.advance(time_s)
            quality = float(beats.quality[index])
            drive.add_beat(self._track, CheckedBeat(time_s, interval_ms, quality, reason, sensor))
        self._next_beat = stop
        self._play_rates(math.inf if is_all else until_s)
        drive.advance(until_s)
        while self._next_stretch < len(beats.rejected):
            stretch = beats.rejected[self._next_stretch]
            if stretch.start_s > until_s:
                break
            drive.record(rows.Rejection(stretch.start_s, stretch.end_s, stretch.reason))
            self._next_stretch += 1

    def _play_rates(self, until_s: float) -> None:
        while self._rates and self._rates[0][0] <= until_s:
            self._drive.advance(self._rates[0][0])
            self._drive.add_rate(self._track, *self._rates.popleft())
