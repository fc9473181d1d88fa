"""Several nodes on one time line, through drift and restarts.

The line starts as the first node's clock, and runs on with the host's when nothing is heard. A
frame cannot arrive before it was sent, so a node that is ahead of the line moves the line, and a
node whose least delayed frames are behind it is moved up. Nothing ever moves back.
"""

import math

from seatbeat_core.compat import TYPE_CHECKING
from seatbeat_core.live.track import SILENCE_S
from seatbeat_core.protocol import Event, Lost, Restarted
from seatbeat_core.protocol.messages import Heartbeat, Timed

if TYPE_CHECKING:
    # The time of a loss or a restart is that of the newest message before it.
    Placed = tuple[Event, float]

# Long enough to hold one frame that no buffer or radio retry delayed.
_BLOCK_S = 10.0
# USB and Bluetooth differ in their minimum latency by about this much, which is no drift.
_TOLERANCE_S = 0.02
# Far above any crystal's error, and far below what would make an interval miss its beats.
_SLEW = 0.01
# Beyond this, reports of one beat would no longer be paired. The jump costs one interval.
_JUMP_S = 0.3
# A laptop sleeps through a night while its node runs on. More than this is a broken clock.
_MAX_ABSENCE_S = 86_400.0

# The stream has caught up when no frame has clearly lowered the minimum lag for this long.
_CAUGHT_UP_S = 0.6
_MIN_LAG_GAIN_S = 0.1
_MAX_HELD = 80  # a node's queue holds about 60 frames
# A seat's beat is 5 s older than its neighbours. A longer leap over lost frames ends a backlog.
_BACKLOG_LEAP_S = 10.0


class SharedTime:
    def __init__(self) -> None:
        self.started = False
        self._shift_s = -math.inf

    def at(self, host_s: float) -> float:
        """The line's time at this reading of the host's steady clock."""
        return host_s + self._shift_s

    def reach(self, time_s: float, host_s: float) -> None:
        self.started = True
        self._shift_s = max(self._shift_s, time_s - host_s)


class NodeClock:
    """Places one boot of one node on the line."""

    def __init__(self, line: SharedTime, offset_s: float) -> None:
        self._line = line
        self._offset_s = offset_s
        self._newest_s = math.inf  # by the node's clock
        self._pending_slew_s = 0.0
        self._heard_s = self._block_start_s = -math.inf
        self._min_delay_s = math.inf

    def place(self, node_s: float, arrival_s: float, is_timely: bool) -> float:
        """Only a frame that is sent as it is stamped says how late the clock is; a beat is not."""
        slew_s = min(self._pending_slew_s, _SLEW * max(node_s - self._newest_s, 0.0))
        self._offset_s += slew_s
        self._pending_slew_s -= slew_s
        self._newest_s = max(self._newest_s, node_s) if self._newest_s < math.inf else node_s
        ahead_s = node_s + self._offset_s - self._line.at(arrival_s)
        if self._line.started and ahead_s > _MAX_ABSENCE_S:
            self._offset_s -= ahead_s
        time_s = node_s + self._offset_s
        self._line.reach(time_s, arrival_s)
        if is_timely:
            self._follow(self._line.at(arrival_s) - time_s, arrival_s)
        return time_s

    def _follow(self, delay_s: float, arrival_s: float) -> None:
        # What comes first after a silence has waited in a queue, and says nothing of the clock.
        if arrival_s - self._heard_s > SILENCE_S:
            self._block_start_s, self._min_delay_s = arrival_s, math.inf
        self._heard_s = arrival_s
        self._min_delay_s = min(self._min_delay_s, delay_s)
        if arrival_s - self._block_start_s < _BLOCK_S:
            return
        if self._min_delay_s > _JUMP_S:
            self._offset_s += self._min_delay_s
            self._pending_slew_s = 0.0
        else:
            self._pending_slew_s = max(self._min_delay_s - _TOLERANCE_S, 0.0)
        self._block_start_s, self._min_delay_s = arrival_s, math.inf


class NodeStream:
    """One node's events, placed on the time line.

    A node's queue keeps its oldest frames while nobody listens, so the first to arrive may be hours
    old. They are held for a moment, until the stream has caught up and the node's clock is known.
    `max_hold_s` is for a link that is known to drain a backlog quickly, or to have none.
    """

    def __init__(self, line: SharedTime, max_hold_s: float = math.inf) -> None:
        self.end_s = -math.inf  # the latest time placed
        self._line = line
        self._max_hold_s = max_hold_s
        self._clock: NodeClock | None = None
        self._held: list[tuple[Event, float]] = []
        self._min_lag_s = math.inf  # arrival minus node time
        self._improved_s = math.inf

    @property
    def is_holding(self) -> bool:
        return bool(self._held)

    def add(self, event: Event, arrival_s: float) -> "list[Placed]":
        if isinstance(event, Restarted):
            placed = self.release()
            self._clock = None
            return placed + [(event, self.end_s)]
        if self._clock is not None:
            return [self._place(self._clock, event, arrival_s)]
        if isinstance(event, Timed):
            self._track_lag(event, arrival_s)
        self._held.append((event, arrival_s))
        held_s = arrival_s - self._held[0][1]
        is_enough = len(self._held) >= _MAX_HELD or held_s >= self._max_hold_s
        return self.release() if is_enough else self.poll(arrival_s)

    def poll(self, host_s: float) -> "list[Placed]":
        """Call this while nothing arrives, too."""
        return self.release() if host_s - self._improved_s >= _CAUGHT_UP_S else []

    def release(self) -> "list[Placed]":
        """Stop waiting, and place what is held."""
        times_s = [_node_s(event) for event, _ in self._held if isinstance(event, Timed)]
        if not times_s:
            del self._held[:-_MAX_HELD]
            return []
        offset_s = 0.0
        if self._line.started:
            offset_s = max(self._line.at(self._min_lag_s), self.end_s - min(times_s))
        self._clock = clock = NodeClock(self._line, offset_s)
        held, self._held = self._held, []
        self._min_lag_s = self._improved_s = math.inf
        return [self._place(clock, event, arrival_s) for event, arrival_s in held]

    def _track_lag(self, message: Timed, arrival_s: float) -> None:
        lag_s = arrival_s - _node_s(message)
        gain_s = self._min_lag_s - lag_s
        after_loss = bool(self._held) and isinstance(self._held[-1][0], Lost)
        if after_loss and gain_s > _BACKLOG_LEAP_S and self.end_s == -math.inf:
            self._held.clear()  # it happened before anyone listened, so it is no loss either
        if gain_s > _MIN_LAG_GAIN_S:
            self._improved_s = arrival_s
        self._min_lag_s = min(self._min_lag_s, lag_s)

    def _place(self, clock: NodeClock, event: Event, arrival_s: float) -> "Placed":
        if not isinstance(event, Timed):
            return event, self.end_s
        time_s = clock.place(_node_s(event), arrival_s, not isinstance(event, Heartbeat))
        self.end_s = max(self.end_s, time_s)
        return event, time_s


def _node_s(message: Timed) -> float:
    return message.time_s + message.time_us / 1e6
