"""A standard heart-rate device's notifications in, a node's messages out."""

import math

from seatbeat_core.beat import NO_CONTACT, OK, POOR_SIGNAL, RATE_ONLY, SETTLING
from seatbeat_core.live.track import MAX_REPORT_DELAY_S
from seatbeat_core.protocol import messages
from seatbeat_core.protocol.wire import COUNTER_MASK
from seatbeat_core.state.rate_only import RateOnlyTest

_WIDE_RATE = 0x01
_CONTACT_DETECTED = 0x02
_CONTACT_SUPPORTED = 0x04
_HAS_ENERGY = 0x08
_HAS_INTERVALS = 0x10
_TICKS_PER_S = 1024

_TYPICAL_PERIOD_S = 1.0  # what the Heart Rate Service suggests
_MIN_PERIOD_S = 0.25
_REMEMBERED_SPACINGS = 31
_LOST_AFTER_PERIODS = 1.5  # halfway to where the next packet would be
_PER_BEAT_TOLERANCE_S = 0.2

_MIN_GAP_S = 0.01  # keeps the beats before and after a gap in order
_HOLD_S = 1.7  # two packets, at one a second with some jitter
_MAX_HELD = 64  # only a flood reaches it
_BEHIND_TOLERANCE_S = 0.15  # for jitter; each tenth more lets more omitted intervals through
_AHEAD_TOLERANCE_S = 0.5
# Intervals that are rounded down lose 0.5 ms a beat, which is more than any crystal does.
_SLEW_PER_BEAT_S = 0.002
_LAG_WINDOW_PACKETS = 60  # a minute, over which such rounding stays within the tolerance

_MIN_INTERVAL_S = 0.2  # 300 bpm
_MAX_INTERVAL_S = 3.0  # 20 bpm; a longer one spans beats that the strap missed
_MAX_BPM = 300
_HELLO_EVERY_S = 5.0
_MAX_NAME_CHARACTERS = 64
_FULL_QUALITY = 100  # a strap states none


class Measurement:
    """The Heart Rate Measurement characteristic (0x2A37) of the Heart Rate Service."""

    def __init__(self, rate_bpm: int, contact: bool | None, intervals_s: list[float]) -> None:
        self.rate_bpm = rate_bpm
        self.contact = contact  # None where the device cannot tell
        self.intervals_s = intervals_s  # oldest first


def parse_measurement(packet: bytes) -> Measurement | None:
    """None if the packet is cut short. Reserved flags and unannounced bytes are ignored."""
    if not packet:
        return None
    flags = packet[0]
    rate_end = 3 if flags & _WIDE_RATE else 2
    intervals_start = rate_end + (2 if flags & _HAS_ENERGY else 0)
    intervals = packet[intervals_start:] if flags & _HAS_INTERVALS else b""
    if len(packet) < intervals_start or len(intervals) % 2:
        return None
    return Measurement(
        rate_bpm=int.from_bytes(packet[1:rate_end], "little"),
        contact=bool(flags & _CONTACT_DETECTED) if flags & _CONTACT_SUPPORTED else None,
        intervals_s=[
            (intervals[at] | intervals[at + 1] << 8) / _TICKS_PER_S
            for at in range(0, len(intervals), 2)
        ],
    )


class Packet:
    def __init__(self, arrival_s: float, intervals_s: list[float]) -> None:
        self.arrival_s = arrival_s
        self.intervals_s = intervals_s


class Cadence:
    """The rhythm of packets, on a timer or at each beat. Nothing else shows a lost one."""

    def __init__(self) -> None:
        self.period_s = _TYPICAL_PERIOD_S
        self._spacings_s = [_TYPICAL_PERIOD_S]

    def observe(self, spacing_s: float) -> None:
        self._spacings_s.append(spacing_s)
        del self._spacings_s[:-_REMEMBERED_SPACINGS]
        # The mean of the middle half: a median would stick to a multiple of the radio's interval.
        ordered = sorted(self._spacings_s)
        outer = (len(ordered) + 1) // 4
        middle = ordered[outer : len(ordered) - outer]
        self.period_s = max(sum(middle) / len(middle), _MIN_PERIOD_S)

    def sent_s(self, packets: list[Packet]) -> float:
        """When the first packet was sent. Those close behind it show that it was only delayed."""
        return min(packet.arrival_s - n * self.period_s for n, packet in enumerate(packets))

    def skips(self, spacing_s: float, packet: Packet) -> bool:
        """Whether a packet that comes this long after the last leaves room for a lost one."""
        intervals_s = packet.intervals_s
        if len(intervals_s) == 1 and abs(spacing_s - intervals_s[0]) < _PER_BEAT_TOLERANCE_S:
            return False
        return spacing_s > _LOST_AFTER_PERIODS * self.period_s


class StrapBeat:
    def __init__(self, time_s: float, interval_s: float | None) -> None:
        self.time_s = time_s
        self.interval_s = interval_s  # None when the beat before it is not known


class BeatTimer:
    """Gives a strap's intervals beat times on the host's clock. They count from 0.

    In an unbroken sequence, beat times are sums of intervals. Arrival times only place a sequence,
    keep it from drifting, and show where it breaks: at a lost packet, or where the intervals fall
    behind the time that has passed. Each packet is held until the next few have shown which of
    these, if any, happened.
    """

    def __init__(self) -> None:
        self.last_beat_s = 0.0
        self._cadence = Cadence()
        self._held: list[Packet] = []
        self._suspect = 0  # held packets among whose intervals one may be missing
        self._last_arrival_s: float | None = None
        self._last_sent_s = -math.inf
        self._sum_s = 0.0  # of the sequence's intervals
        # When each packet was sent, less the sum up to it. The minimum is the sequence's start.
        self._lags_s: list[float] = []

    @property
    def is_running(self) -> bool:
        """Whether the next beat may follow on from the last."""
        return bool(self._lags_s)

    def add(self, packet: Packet) -> list[StrapBeat]:
        if self._last_arrival_s is not None:
            self._cadence.observe(packet.arrival_s - self._last_arrival_s)
        self._last_arrival_s = packet.arrival_s
        self._held.append(packet)
        beats = []
        while packet.arrival_s - self._held[0].arrival_s >= _HOLD_S or len(self._held) > _MAX_HELD:
            beats += self._release()
        return beats

    def end(self) -> list[StrapBeat]:
        """The beats still held. Whatever comes next starts a new sequence."""
        beats = []
        while self._held:
            beats += self._release()
        self._lags_s.clear()
        self._last_arrival_s = None
        return beats

    def _release(self) -> list[StrapBeat]:
        sent_s = self._cadence.sent_s(self._held)
        run = self._unbroken_run()
        packet = self._held.pop(0)
        if self._cadence.skips(sent_s - self._last_sent_s, packet):
            self._lags_s.clear()
        self._last_sent_s = sent_s
        if self._falls_behind(run, sent_s):
            self._lags_s.clear()
            self._suspect = len(run)
        is_suspect, self._suspect = self._suspect > 0, max(self._suspect - 1, 0)
        if not packet.intervals_s:
            return []
        start_s = self.last_beat_s
        if not self.is_running:
            earliest_s = sent_s - self._cadence.period_s - sum(packet.intervals_s)
            start_s = max(earliest_s, start_s + _MIN_GAP_S)
        if _runs_ahead(run, start_s):
            self._lags_s.clear()
            return []
        if is_suspect:
            return self._isolate(packet, start_s)
        return ([] if self.is_running else [self._start(start_s)]) + self._extend(packet, sent_s)

    def _unbroken_run(self) -> list[Packet]:
        """The held packets, up to where one may be lost."""
        run = self._held[:1]
        for packet in self._held[1:]:
            if self._cadence.skips(packet.arrival_s - run[-1].arrival_s, packet):
                break
            run.append(packet)
        return run

    def _falls_behind(self, run: list[Packet], sent_s: float) -> bool:
        """Whether some packet's first beat is so old that the packet before would have had it."""
        period_s = self._cadence.period_s
        began_s, sum_s = min(self._lags_s, default=math.inf), self._sum_s
        for packet in run:
            if packet.intervals_s:
                age_s = sent_s - (began_s + sum_s + packet.intervals_s[0])
                if age_s > period_s + _BEHIND_TOLERANCE_S:
                    return True
                sum_s += sum(packet.intervals_s)
            sent_s += period_s
        return False

    def _start(self, time_s: float) -> StrapBeat:
        self.last_beat_s, self._sum_s = time_s, 0.0
        return StrapBeat(time_s, None)

    def _isolate(self, packet: Packet, start_s: float) -> list[StrapBeat]:
        """Each interval between two gaps: it is true, but its neighbours are not known."""
        beats = []
        for interval_s in packet.intervals_s:
            beats += [StrapBeat(start_s, None), StrapBeat(start_s + interval_s, interval_s)]
            start_s += interval_s + _MIN_GAP_S
        self.last_beat_s = beats[-1].time_s
        return beats

    def _extend(self, packet: Packet, sent_s: float) -> list[StrapBeat]:
        self._lags_s.append(sent_s - self._sum_s - sum(packet.intervals_s))
        del self._lags_s[:-_LAG_WINDOW_PACKETS]
        began_s = min(self._lags_s)
        beats = []
        for interval_s in packet.intervals_s:
            error_s = began_s + self._sum_s - self.last_beat_s
            self._sum_s += interval_s
            self.last_beat_s += interval_s + max(-_SLEW_PER_BEAT_S, min(error_s, _SLEW_PER_BEAT_S))
            beats.append(StrapBeat(self.last_beat_s, interval_s))
        return beats


def _runs_ahead(run: list[Packet], time_s: float) -> bool:
    """Whether intervals that start then claim more time than has passed, as repeated ones do."""
    for packet in run:
        time_s += sum(packet.intervals_s)
        if time_s > packet.arrival_s + _AHEAD_TOLERANCE_S:
            return True
    return False


class Strap:
    """One device, through all its reconnections. Its messages are on channel `STRAP`."""

    def __init__(self, name: str) -> None:
        self._name = "".join(c if " " <= c <= "~" else "?" for c in name[:_MAX_NAME_CHARACTERS])
        self._state = SETTLING
        self._bad_packets = 0
        self._timer = BeatTimer()
        self._rate_only = RateOnlyTest()
        self._origin_s: float | None = None
        self._arrival_s = -math.inf
        self._now_s = -math.inf
        self._next_hello_s = self._next_status_s = -math.inf

    def feed(self, packet: bytes, arrival_s: float) -> list[messages.Timed]:
        """Take one 0x2A37 notification and its arrival time on any steady clock."""
        if self._origin_s is None:
            self._origin_s = arrival_s - MAX_REPORT_DELAY_S  # the first beats precede their packet
        self._arrival_s = arrival_s = max(arrival_s - self._origin_s, self._arrival_s)
        measurement = parse_measurement(packet)
        state = _state(measurement)
        if measurement is None or state != OK:
            return _heartbeats(self._timer.end()) + self._report(state, arrival_s)
        for interval_s in measurement.intervals_s:
            self._rate_only.add(1000 * interval_s)
        if self._rate_only.is_rate_only or self._rate_only.is_in_doubt:
            self._timer.end()
            sent, state = [], RATE_ONLY if self._rate_only.is_rate_only else SETTLING
        else:
            sent = _heartbeats(self._timer.add(Packet(arrival_s, measurement.intervals_s)))
        if self._timer.is_running and measurement.intervals_s:
            arrival_s = min(arrival_s, self._timer.last_beat_s + MAX_REPORT_DELAY_S)
        sent += self._report(state, arrival_s)
        if measurement.rate_bpm:
            rate = messages.Rate(channel=messages.STRAP, rate_bpm=measurement.rate_bpm)
            sent.append(_stamped(rate, self._now_s))
        return sent

    def interrupt(self) -> list[messages.Timed]:
        """The connection has ended: returns the beats still held, and the next follow a gap."""
        self._next_hello_s = self._next_status_s = -math.inf
        return _heartbeats(self._timer.end())

    def _report(self, state: int, time_s: float) -> list[messages.Timed]:
        self._now_s = now_s = max(time_s, self._now_s)
        sent = []
        if now_s >= self._next_hello_s:
            self._next_hello_s = now_s + _HELLO_EVERY_S
            runtime = "Bluetooth Heart Rate Service"
            hello = messages.Hello(board=self._name, firmware="unknown", runtime=runtime)
            sent.append(_stamped(hello, now_s))
        if state == POOR_SIGNAL:
            self._bad_packets = (self._bad_packets + 1) & COUNTER_MASK
        if now_s >= self._next_status_s or state != self._state:
            self._next_status_s, self._state = math.floor(now_s) + 1, state
            faults = self._bad_packets
            status = messages.Status(channel=messages.STRAP, state=state, sensor_faults=faults)
            sent.append(_stamped(status, now_s))
        return sent


def _state(measurement: Measurement | None) -> int:
    if measurement is None:
        return POOR_SIGNAL
    # Devices without a contact sensor say it with a rate of 0.
    if measurement.contact is False or not (measurement.rate_bpm or measurement.intervals_s):
        return NO_CONTACT
    possible = measurement.rate_bpm <= _MAX_BPM and all(
        _MIN_INTERVAL_S <= interval_s <= _MAX_INTERVAL_S for interval_s in measurement.intervals_s
    )
    return OK if possible else POOR_SIGNAL


def _stamped(message: messages.Timed, time_s: float) -> messages.Timed:
    message.time_s, message.time_us = divmod(round(time_s * 1e6), 1_000_000)
    return message


def _heartbeats(beats: list[StrapBeat]) -> list[messages.Timed]:
    return [_stamped(_heartbeat(beat), beat.time_s) for beat in beats]


def _heartbeat(beat: StrapBeat) -> messages.Heartbeat:
    if beat.interval_s is None:
        return messages.Heartbeat(channel=messages.STRAP, reason=SETTLING)
    interval_us = round(beat.interval_s * 1e6)
    return messages.Heartbeat(
        channel=messages.STRAP, interval_us=interval_us, quality=_FULL_QUALITY, reason=OK
    )
