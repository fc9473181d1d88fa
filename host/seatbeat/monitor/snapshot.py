"""What the monitor knows at one moment. Nothing in it changes, so any thread may keep it.

Times are seconds on the drive's time line, and NaN stands for unknown.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from seatbeat.files.recording.rows import Beat, Mark, Notice, State
from seatbeat.link.drive_log import Sample
from seatbeat.link.node import LinkStatus
from seatbeat.link.samples import SampleBlock
from seatbeat.state.policy import Level
from seatbeat.state.tracker import WindowState
from seatbeat_core.state.context import ShownState


class WindowRow(NamedTuple):
    """One row of `analyze --windows`."""

    time_s: float
    features: Mapping[str, float]
    verdict: WindowState  # the heart's own
    t2_limit: float = math.nan  # of the baseline in use
    q_limit: float = math.nan
    with_context: ShownState | None = None

    @property
    def shown(self) -> ShownState:
        """With the context applied."""
        state = self.verdict
        return self.with_context or ShownState(state.level, state.reason, state.code)


@dataclass(frozen=True)
class TrackStatus:
    """One source of beats."""

    id: int
    link: str
    place: str  # "wheel", "seat", "wrist", "strap" or "replay"
    state: str  # "ok", the detector's reason, or "link_lost"
    rate_bpm: float
    quality: float  # 0 to 1
    is_reference: bool  # a strap beside a node: recorded, and not analysed
    beats: tuple[Beat, ...]  # the newest
    samples: tuple[Sample, ...]  # the newest raw ones, if they were asked for
    states: tuple[State, ...] = ()  # the detector's newest changes of state
    seat_blocks: tuple[SampleBlock, ...] = ()  # a seat's newest samples, if they were asked for


@dataclass(frozen=True)
class Totals:
    intervals: int  # that the analysis was given
    signal_s: float  # their sum
    late_beats: int
    seconds_by_level: Mapping[Level, float]
    first_warning_s: float
    seconds_by_heart_level: Mapping[Level, float] = field(default_factory=dict)
    first_heart_warning_s: float = math.nan


@dataclass(frozen=True)
class Snapshot:
    start_s: float  # NaN until the first frame
    time_s: float
    level: Level  # to show: the heart's, unless the context raises it
    reason: str
    rate_bpm: float
    quality: float
    simulated: bool
    finished: bool
    recording_problem: str | None
    tracks: tuple[TrackStatus, ...]
    links: tuple[LinkStatus, ...]
    windows: tuple[WindowRow, ...]  # this and the next two hold the newest, oldest first
    marks: tuple[Mark, ...]
    notices: tuple[Notice, ...]
    notice_count: int  # since the start, which tells a listener how many are new
    totals: Totals
    estimated: bool = False  # the windows and the level come from heart rate alone
    # Its `heart_level` is the newest window's, or no_signal as soon as the beats stop.
    shown: ShownState = field(default_factory=lambda: ShownState("no_signal", ""), compare=False)

    @property
    def elapsed_s(self) -> float:
        return self.time_s - self.start_s
