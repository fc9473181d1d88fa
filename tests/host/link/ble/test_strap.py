import math
import random
import struct
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import seatbeat
from seatbeat.link.ble import StrapFrames
from seatbeat.link.collector import BeatCollector
from seatbeat_core import beat
from seatbeat_core.live.strap import parse_measurement
from seatbeat_core.protocol import messages
from tests.host.link.ble import straps
from tests.host.link.ble.straps import convert, heart, notifications, only, packet, runs, seconds
from tools.link.scripted import Rig

# All different, so that any false pair shows.
TICKS = [790 + n * 37 % 61 for n in range(61)]


def successive(events, ticks=TICKS):
    """The runs, each checked to be a slice of the heart's intervals."""
    for run in runs(events):
        start = ticks.index(run[0])
        assert run == ticks[start : start + len(run)]
    return runs(events)


@pytest.mark.parametrize("flags", range(32))
@pytest.mark.parametrize("reserved", [0, 0xE0])
def test_every_combination_of_flags(flags, reserved):
    data = bytes([flags | reserved]) + (b"\x04\x01" if flags & 1 else b"\x48")
    data += (b"\x34\x12" if flags & 8 else b"") + (b"\x00\x04\x00\x03" if flags & 16 else b"")
    contact = [None, None, False, True][flags >> 1 & 3]
    intervals_s = [1.0, 0.75] if flags & 16 else []
    found = parse_measurement(data)
    assert found.rate_bpm == (260 if flags & 1 else 72)
    assert (found.contact, found.intervals_s) == (contact, intervals_s)


@pytest.mark.parametrize("data", ["", "16", "0148", "084800", "164800", "1648000400"])
def test_a_packet_cut_short_is_refused(data):
    assert parse_measurement(bytes.fromhex(data)) is None


@pytest.mark.parametrize("period_s", [1.0, 0.5, None])
@pytest.mark.parametrize("bpm", [45, 60, 75, 150])
def test_every_interval_is_kept_in_order_and_times_the_beats(bpm, period_s):
    ticks = heart(90, bpm)
    events = convert(notifications(ticks, period_s))
    assert runs(events) == [ticks]
    beats = only(messages.Heartbeat, events)
    assert np.diff([seconds(one) for one in beats]) * 1024 == pytest.approx(ticks, abs=2.1)
    assert {one.channel for one in beats} == {messages.STRAP}


def test_packets_with_none_one_and_two_intervals():
    arrivals = notifications([1300, 1250, 1200, 1100, 900, 800, 700, 650, 640, 660])
    assert {len(group) for _, group in arrivals} == {0, 1, 2}
    assert runs(convert(arrivals)) == [[tick for _, group in arrivals for tick in group]]


@pytest.mark.parametrize("count", [1, 2, 10])
@pytest.mark.parametrize("first", range(1, 30, 3))
def test_lost_packets_leave_a_gap_and_cost_no_other_interval(first, count):
    arrivals = notifications(TICKS)
    del arrivals[first : first + count]
    before, after = successive(convert(arrivals))
    assert before + after == [tick for _, group in arrivals for tick in group]


def test_delayed_packets_leave_no_gap_and_no_beat_far_behind():
    events = convert([(24.3 if 18 < at < 24.3 else at, g) for at, g in notifications(TICKS)])
    assert runs(events) == [TICKS]
    times_s = np.array([seconds(event) for event in events])
    assert max(np.maximum.accumulate(times_s) - times_s) <= 5


@pytest.mark.parametrize("missing", TICKS[10:50:3])
def test_an_interval_that_the_strap_leaves_out_is_a_gap(missing):
    arrivals = [(at, [t for t in group if t != missing]) for at, group in notifications(TICKS)]
    found = successive(convert(arrivals))
    assert [tick for run in found for tick in run] == [tick for tick in TICKS if tick != missing]
    assert len(found) <= 6


def test_intervals_that_do_not_fill_the_time_are_still_all_kept():
    groups = [[800 + 3 * n + k for k in range(n % 3)] for n in range(30)]
    found = runs(convert(enumerate(groups)))
    assert [tick for run in found for tick in run] == [tick for group in groups for tick in group]


@pytest.mark.parametrize(
    ("bad", "state"),
    [
        (packet(800, contact=straps.NO_CONTACT), beat.NO_CONTACT),
        (packet(rate=0, contact=0), beat.NO_CONTACT),
        (b"\x16\x48\x20", beat.POOR_SIGNAL),
        (b"", beat.POOR_SIGNAL),
        (packet(0), beat.POOR_SIGNAL),
        (packet(0xFFFF), beat.POOR_SIGNAL),
        (struct.pack("<BH", 1, 0xFFFF), beat.POOR_SIGNAL),
    ],
)
def test_lost_contact_or_a_bad_packet_is_a_gap_with_its_reason(bad, state):
    arrivals = notifications(TICKS)
    arrivals[20] = (arrivals[20][0], bad)
    events = convert(arrivals)
    assert len(successive(events)) == 2
    statuses = only(messages.Status, events)
    assert [status.state for status in statuses if status.state != beat.OK] == [state]
    assert statuses[-1].sensor_faults == (state == beat.POOR_SIGNAL)
    assert len(only(messages.Rate, events)) == len(arrivals) - 1


def test_a_reconnection_is_a_gap_however_quick():
    arrivals = notifications(TICKS)
    arrivals.insert(20, (20.5, None))
    assert len(successive(convert(arrivals))) == 2


def test_a_device_without_intervals_gives_rates_only():
    events = convert([(at, packet(rate=60 + at, contact=0)) for at in range(10)])
    assert [rate.rate_bpm for rate in only(messages.Rate, events)] == list(range(60, 70))
    assert not only(messages.Heartbeat, events)


def test_a_device_that_repeats_its_last_interval_gives_none():
    events = convert([(n / 2, [800 + n * 5 // 8]) for n in range(100)] + [(50, b"")])
    assert sum(map(len, runs(events))) <= 3  # the last have nothing after them to show it


@pytest.mark.slow
@pytest.mark.parametrize("clock_error", [-1.5e-3, 1.5e-3])
def test_a_drifting_strap_stays_on_the_hosts_clock_for_an_hour(clock_error):
    ticks = heart(3600, 62)
    events = convert(notifications(ticks, clock_error=clock_error))
    assert runs(events) == [ticks]
    # The first Hello is stamped with the first packet's arrival.
    offset_s = seconds(events[0]) - notifications(ticks[:5])[0][0]
    times_s = np.array([seconds(one) for one in only(messages.Heartbeat, events)][1:]) - offset_s
    assert np.abs(times_s - np.cumsum(ticks) / 1024 * (1 + clock_error)).max() < 1


def test_the_collector_takes_the_frames_as_a_nodes():
    arrivals = notifications(TICKS)
    del arrivals[20:25]
    collector = BeatCollector("strap")
    for event in convert(arrivals):
        collector.add(event)
    intervals_ms = collector.beats().interval_ms
    assert np.isnan(intervals_ms).sum() == 2
    expected = [tick / 1.024 for _, group in arrivals for tick in group]
    assert intervals_ms[np.isfinite(intervals_ms)] == pytest.approx(expected, abs=0.001)


@settings(max_examples=30, deadline=None)
@given(st.lists(st.binary(max_size=24), max_size=10), st.integers(0, 1000))
def test_any_packets_at_any_times_give_whole_frames_and_ordered_beats(junk, seed):
    rng, now_s, arrivals = random.Random(seed), 1e6, []
    items = junk + [[rng.randint(205, 3072)] * rng.randint(0, 9) for _ in range(30)]
    for item in rng.sample(items, len(items)):
        now_s += rng.choice([-1, 0, 0.1, 1, 1, 1, 30])
        arrivals.append((now_s, item))
    events = convert(arrivals)
    assert [event.sequence for event in events] == list(range(len(events)))
    last_s = -math.inf
    for one in only(messages.Heartbeat, events):
        assert seconds(one) > last_s
        if one.interval_us:
            assert seconds(one) - last_s == pytest.approx(one.interval_us / 1e6, abs=0.0021)
        last_s = seconds(one)


@pytest.mark.slow
def test_converting_needs_no_bleak():
    code = "import sys; from seatbeat.link.ble import StrapFrames; sys.exit('bleak' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_intervals_that_are_only_the_rate_stop_and_the_monitor_says_why(tmp_path):
    strap, sent = StrapFrames("Band"), []
    for count in range(1, 110):
        bpm = 70 + count * 7 % 5
        frames = strap.feed(packet(round(61_440 / bpm), rate=bpm), count * 0.83)
        sent.append((count * 0.83, "Band", frames))
    rig = Rig().feed(sent)
    now = rig.snapshot()
    assert (now.level, now.rate_bpm, now.tracks[0].state) == ("no_signal", bpm, "rate_only")
    assert "only 60000 / its rate" in now.reason
    rig.save(tmp_path / "drive.seatbeat")
    analysis = seatbeat.analyze(tmp_path / "drive.seatbeat")
    assert analysis.is_estimate
    assert any("60000" in note for note in analysis.beats.source.notes)


def test_intervals_that_may_be_only_a_steady_rate_are_withheld_until_one_is_not():
    ticks = [round(61_440 / bpm) for bpm in (71, 71, 72) * 30] + TICKS
    found = runs(convert(notifications(ticks)))
    assert len(found[0]) < 30
    assert found[-1][-55:] == TICKS[-55:]
    assert sum(map(len, found)) < 32 + len(TICKS)
