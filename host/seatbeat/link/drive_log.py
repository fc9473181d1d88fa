"""What the nodes of a drive have sent, as the rows of a recording. No I/O, no clock."""

import math
from collections import deque
from typing import TYPE_CHECKING, NamedTuple

from seatbeat.data.display import printable
from seatbeat.data.modality import BEATS
from seatbeat.files.recording import rows
from seatbeat.link import diagnostics
from seatbeat.link.samples import SampleBlock, Sensor, Subscription
from seatbeat_core.live.track import Track
from seatbeat_core.ppg import RATE_HZ
from seatbeat_core.protocol import messages
from seatbeat_core.protocol.messages import FROM_IMU
from seatbeat_core.state.window import STEP_S

if TYPE_CHECKING:
    from seatbeat_core.live.track import BeatFields

_KEPT_BEATS = 300
_KEPT_STATES = 100
_KEPT_SAMPLES = 400  # 10 s
_KEPT_SEAT_BLOCKS = 500  # 30 s or more
_KEPT_NOTICES = 100

_SENSORS: dict[int, tuple[Sensor, ...]] = {
    messages.WHEEL: ("pulse", "imu"),
    messages.WRIST: ("pulse", "imu"),
    messages.SEAT: ("seat",),
}


class Sample(NamedTuple):
    time_s: float
    value: float  # in the sensor's counts; NaN if it was lost


class LiveTrack(Track):
    """The newest beats of one source, for display. The analysis does not use these."""

    def __init__(self, row: rows.Track, link_name: str, delay_s: float) -> None:
        super().__init__(row.id, row.place, link_name, row.since_s, delay_s)
        self.row = row
        self.beats: deque[rows.Beat] = deque(maxlen=_KEPT_BEATS)
        self.samples: deque[Sample] = deque(maxlen=_KEPT_SAMPLES)
        self.seat_blocks: deque[SampleBlock] = deque(maxlen=_KEPT_SEAT_BLOCKS)
        self.states: deque[rows.State] = deque(maxlen=_KEPT_STATES)


class DriveLog:
    """It takes every beat, however late. The monitor's `LiveDrive` adds windows and an end."""

    def __init__(self) -> None:
        self.start_s = self.now_s = math.nan
        self.zero_s = 0.0
        self.modality = BEATS
        self.simulated = False
        self.finished = False
        self.notes: list[str] = []
        self.tracks: list[LiveTrack] = []
        self.notices: deque[rows.Notice] = deque(maxlen=_KEPT_NOTICES)
        self.notice_count = 0
        self._rows: list[rows.Row] = []

    @property
    def started(self) -> bool:
        return not math.isnan(self.now_s)

    @property
    def is_over(self) -> bool:
        return False

    def advance(self, time_s: float) -> None:
        """Time has come this far."""
        if not self.started:
            self.start_s = self.now_s = time_s
        self.start_s, self.now_s = min(self.start_s, time_s), max(self.now_s, time_s)

    def finish(self) -> None:
        self.finished = True

    def mark_simulated(self) -> None:
        self.simulated = True

    def add_track(self, link: int, link_name: str, place: str, delay_s: float) -> LiveTrack:
        row = rows.Track(len(self.tracks), link, place, self._track_start_s(delay_s))
        self.tracks.append(LiveTrack(row, link_name, delay_s))
        self.record(row)
        return self.tracks[-1]

    def is_late(self, track: Track, time_s: float) -> bool:
        return False

    def add_beat(self, track: Track, beat: "BeatFields", late: bool = False) -> None:
        row = rows.Beat(track.number, *beat, late)
        self.record(row)
        if not late:
            self.tracks[track.number].beats.append(row)
            track.note_beat(beat, self.now_s)

    def add_rate(self, track: Track, time_s: float, bpm: float) -> None:
        track.note_rate(time_s, bpm)
        if not self.is_late(track, time_s):  # or the recording would give other windows
            self.record(rows.Rate(track.number, time_s, bpm))

    def add_state(self, track: Track, time_s: float, state: int) -> None:
        track.state = state
        row = rows.State(track.number, time_s, state)
        self.tracks[track.number].states.append(row)
        self.record(row)

    def add_gap(self, link: int, start_s: float, end_s: float, lost_frames: int) -> None:
        self.record(rows.Gap(link, start_s, end_s, lost_frames))

    def notify(self, text: str) -> None:
        self.notices.append(rows.Notice(self.now_s, printable(text)))
        self.notice_count += 1
        self.record(self.notices[-1])

    def record(self, row: rows.Row) -> None:
        self._rows.append(row)

    def take_rows(self) -> list[rows.Row]:
        """What the recording lacks so far."""
        taken, self._rows = self._rows, []
        if self.started:
            facts = self.zero_s, STEP_S, self.modality.kind, self.simulated, self.finished
            taken.append(rows.Drive(1, self.start_s, self.now_s, *facts, "\n".join(self.notes)))
        return taken

    def _track_start_s(self, delay_s: float) -> float:
        return max(self.now_s - delay_s, self.start_s)


class ChannelSamples:
    """The raw samples of one channel of a node."""

    def __init__(
        self, drive: DriveLog, track: LiveTrack, number: int, is_slow_link: bool, three_axes: bool
    ) -> None:
        self.track = track
        self.subscriptions = {
            sensor: Subscription(sensor, number, is_slow_link, three_axes)
            for sensor in _SENSORS.get(number, ())
        }
        self._skipped_blocks = math.inf  # as the node last counted them
        self._has_reported_skips = False
        self._drive = drive
        self._period_s = 1 / RATE_HZ

    def restart(self) -> None:
        for subscription in self.subscriptions.values():
            subscription.restart()

    def add_status(self, message: messages.Status) -> None:
        if message.skipped_blocks > self._skipped_blocks and not self._has_reported_skips:
            self._has_reported_skips = True
            self._drive.notify(f"{self.track.link_name}: {diagnostics.SKIPPED_SAMPLES}")
        self._skipped_blocks = message.skipped_blocks
        self._period_s = message.sample_period_ns / 1e9 or self._period_s

    def add_samples(
        self, message: messages.Samples | messages.PackedSamples, time_s: float
    ) -> SampleBlock | None:
        """The new samples, if there are any."""
        block = None
        if isinstance(message, messages.Samples):
            if pulse := self.subscriptions.get("pulse"):
                block = pulse.add_pulse(message, time_s, self._period_s)
                values = (v if math.isnan(v) else int(v) for v in block.values[:, 0].tolist())
                self.track.samples.extend(map(Sample, block.time_s.tolist(), values))
        elif packed := self.subscriptions.get("imu" if message.flags & FROM_IMU else "seat"):
            block = packed.add_packed(message, time_s)
        if block is None or not block.time_s.size:
            return None
        if block.format.sensor == "seat":
            self._keep_seat_block(block)
        return block

    def _keep_seat_block(self, block: SampleBlock) -> None:
        kept = self.track.seat_blocks
        if not kept or kept[-1].format != block.format:
            kept.clear()
            if block.format.is_reduced:
                self._drive.notify(f"{self.track.link_name}: {diagnostics.REDUCED_SAMPLES}")
        kept.append(block)
