"""One source of beats: which of its intervals are valid, and what it says at the moment."""

import math

from seatbeat_core.beat import OK, POOR_SIGNAL, RATE_ONLY, REASON_NAMES, SETTLING
from seatbeat_core.compat import TYPE_CHECKING
from seatbeat_core.live.selection import SAME_BEAT_S
from seatbeat_core.protocol import messages
from seatbeat_core.state.window import MAX_SILENCE_S

if TYPE_CHECKING:
    from collections.abc import Sequence

    # Time, interval (NaN unless the node and the host both found it valid), quality, reason, sensor
    BeatFields = tuple[float, float, float, int, int]

PLACES = {
    messages.WHEEL: "wheel",
    messages.SEAT: "seat",
    messages.WRIST: "wrist",
    messages.STRAP: "strap",
}

# A node reports every second.
SILENCE_S = 3.0
# A seat's beat or change of state, and a strap's beat, is sent up to this long after it happened.
MAX_REPORT_DELAY_S = 5
_PULSE_DELAY_S = 2.0

# Intervals and beat times are rounded apart by a few ms; a beat in between would add 270 or more.
_INTERVAL_TOLERANCE_MS = 100.0
_READING_LASTS_S = 20.0  # some watches read only every 15 s
_RATE_SPAN_S = 8.0  # about two breaths, which would otherwise swing the rate


def report_delay_s(channel: int) -> float:
    """How long after it happened a beat may be sent."""
    return MAX_REPORT_DELAY_S if channel in (messages.SEAT, messages.STRAP) else _PULSE_DELAY_S


def known_reason(reason: int) -> int:
    """A reason from a later release is still a rejection."""
    return reason if reason < len(REASON_NAMES) else POOR_SIGNAL


def spans(interval_ms: float, previous_s: float, time_s: float) -> bool:
    """Whether the interval is the one between these two beats."""
    return abs((time_s - previous_s) * 1000 - interval_ms) <= _INTERVAL_TOLERANCE_MS


def check_beat(beat: messages.Heartbeat, time_s: float, previous_s: float) -> "BeatFields":
    """`previous_s` is the channel's beat before, or minus infinity if one may be missing."""
    interval_ms = beat.interval_us / 1000
    is_valid = beat.reason == OK and interval_ms > 0 and spans(interval_ms, previous_s, time_s)
    return (
        time_s,
        interval_ms if is_valid else math.nan,
        min(beat.quality / 100, 1.0),
        SETTLING if beat.reason == OK and not is_valid else known_reason(beat.reason),
        beat.detail,
    )


class Track:
    """One channel of one link, for display. The analysis does not use what is kept here."""

    def __init__(self, number: int, place: str, link_name: str, since_s: float, delay_s: float):
        self.number = number
        self.place = place
        self.link_name = link_name
        self.since_s = since_s
        self.delay_s = delay_s  # how long after it happened a beat may come
        self.connected = True
        self.state = SETTLING
        self.last_beat_s = -math.inf  # late ones included
        self.stated_s = -math.inf  # when the device last stated a rate
        self._stated_bpm = math.nan
        self._has_beats = False
        self._valid_s = -math.inf  # when the last valid interval came
        self._recent: list[BeatFields] = []

    @property
    def is_rate_only(self) -> bool:
        return self.state == RATE_ONLY or (self.stated_s > -math.inf and not self._has_beats)

    def note_beat(self, beat: "BeatFields", now_s: float) -> None:
        self._has_beats = True
        time_s, interval_ms = beat[:2]
        if interval_ms > 0:
            self._valid_s = min(now_s, time_s + self.delay_s)
            self._recent.append(beat)
            while time_s - self._recent[0][0] >= _RATE_SPAN_S:
                del self._recent[0]

    def note_rate(self, time_s: float, bpm: float) -> None:
        self.stated_s, self._stated_bpm = time_s, bpm

    def has_signal(self, now_s: float) -> bool:
        is_fresh = now_s - self._valid_s <= MAX_SILENCE_S
        return self.connected and is_fresh and self.state != RATE_ONLY

    def pulse(self, now_s: float) -> tuple[float, float]:
        """The rate in bpm and the quality from 0 to 1. Either may be NaN."""
        if self.has_signal(now_s):
            count = len(self._recent)
            mean_ms = sum(beat[1] for beat in self._recent) / count
            return 60_000 / mean_ms, sum(beat[2] for beat in self._recent) / count
        lasts_s = _READING_LASTS_S if self.state == OK and self.is_rate_only else MAX_SILENCE_S
        if self.connected and now_s - self.stated_s <= lasts_s:
            return self._stated_bpm or math.nan, math.nan
        return math.nan, math.nan

    def no_signal_cause(self) -> str:
        if not self.connected:
            return f"nothing is coming from {self.link_name}"
        if self.state == RATE_ONLY:
            return f"the intervals of {self.link_name} are only 60000 / its rate, and hold no HRV"
        if self.is_rate_only:
            return f"{self.link_name} gives a heart rate only, and HRV needs intervals"
        cause = "no valid beat" if self.state == OK else REASON_NAMES[self.state]
        return self.place + ": " + cause.replace("_", " ")


def window_wait_s(tracks: "Sequence[Track]") -> float:
    """How long after its end every beat of a window is due."""
    return SAME_BEAT_S + max((track.delay_s for track in tracks), default=0.0)


def why_no_beats(tracks: "Sequence[Track]", now_s: float) -> str:
    """A sentence, or nothing while any of them has a signal."""
    if not tracks:
        return "No node has been heard yet."
    if any(track.has_signal(now_s) for track in tracks):
        return ""
    return "No beats (" + "; ".join(track.no_signal_cause() for track in tracks) + ")."
