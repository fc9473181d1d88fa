"""From a noise sensor's x, y and z, through the real drivers, to a capture's file."""

import math
from pathlib import Path

import numpy as np
import pytest

from seatbeat.link.waveforms import _waveforms
from seatbeat.monitor import capture
from seatbeat.monitor.dashboard.seat_traces import _traces
from seatbeat_core.protocol import Decoder, Encoder, messages
from seatbeat_node.board import Board
from seatbeat_node.loop import Node
from seatbeat_node.xyz import missing_xyz
from tests.firmware.bench import Bench, BenchLink, ScriptedSeatDetector
from tests.firmware.drivers import xyz_story
from tests.firmware.drivers.rig import Rig
from tests.firmware.drivers.test_adxl355_ring import dma, number  # noqa: F401
from tests.host.monitor.test_capture import Desk, Seat, runs_of_lost_rows

AXES_HZ, AXES_MG, SIZE_MG = (5, 11, 17), (-300, 100, 900), 20
ALL_AXES = messages.CAPTURE_FULL | messages.THREE_AXES


@pytest.fixture(autouse=True)
def detector(monkeypatch):
    made = ScriptedSeatDetector()
    monkeypatch.setattr("seatbeat_node.seat.SeatDetector", lambda *_: made)
    monkeypatch.setattr(capture, "_WRITE_EVERY_S", 0)
    return made


def tone(axis, per_mg):
    turn = 2 * math.pi * AXES_HZ[axis] / 1e6
    return lambda time_us: round(per_mg * (AXES_MG[axis] + SIZE_MG * math.sin(turn * time_us)))


class Chips(Bench):
    """The sensors feel what the noise sensor's z does."""

    def __init__(self, kind="adxl355", sensors=1, has_reference=True, **options):
        self.rig, per_mg = Rig(), 256 if kind == "adxl355" else 1000
        signals = [tone(2, per_mg)] * (sensors + has_reference)
        if kind == "adxl355":
            self.rig.add_seat(signals, has_reference).add_ring()
        else:
            self.rig.add_lsm6dsox_seat(signals, (4_000, -9_000), has_reference)
        self.rig.chips[-1].axes = tuple(tone(axis, per_mg) for axis in range(3))
        self.clock, self.link, self.host = self.rig.clock, BenchLink(), Encoder(99)
        parts = {"clock": self.clock, "link": self.link, "seat": self.rig.seat}
        self.node = Node(Board(name="rig", boot_id=1, **parts, **options))
        self.poll_us = self.node.poll_us


def header(desk):
    return desk.path.read_text().partition("\n")[0]


def worst_error_mg(table):
    fed_mg = AXES_MG + SIZE_MG * np.sin(2 * np.pi * np.outer(table[:, 0], AXES_HZ))
    return np.nanmax(np.abs(table[:, -3:] - fed_mg))


@pytest.mark.parametrize(
    ("kind", "sensors", "is_slow"),
    [("adxl355", 5, False), ("adxl355", 5, True), ("adxl355", 4, False), ("lsm6dsox", 1, False)],
)
@pytest.mark.slow
def test_each_axis_reaches_its_column_and_a_stall_loses_nothing(tmp_path, kind, sensors, is_slow):
    chips = Chips(kind, sensors, has_slow_link=is_slow)
    desk = Desk(chips, tmp_path / "a.seat.csv", three_axes=True).run(1.5)
    chips.clock.advance(100_000)
    table, seat = desk.run(1).table(), desk.read()
    assert header(desk).endswith(f"s{sensors}_mg,ref_x_mg,ref_y_mg,ref_z_mg")
    assert (seat.reference_axes, seat.mg_per_unit, seat.source.notes) == (3, 1, ())
    assert seat.grid.rate_hz == pytest.approx(125 if is_slow else 250, rel=0.01)
    assert runs_of_lost_rows(table) == []
    assert worst_error_mg(table) < 4  # 2 ms at 17 Hz
    if kind == "adxl355":  # in step to the frame
        assert table[:, 1].tolist() == table[:, -1].tolist()


@pytest.mark.parametrize("by_dma", [False, True])
@pytest.mark.parametrize("mishap", ["missed pulse", "extra pulse", "tear", "unplug"])
def test_the_axes_keep_step_with_the_frames(dma, by_dma, mishap):  # noqa: F811
    rig = Rig().add_seat([number] * 3, has_reference=True)
    ring, noise = rig.add_ring(0, dma(rig) if by_dma else None).seat, rig.chips[-1]
    noise.axes = (lambda time_us: -number(time_us), lambda time_us: 2 * number(time_us), number)
    rig.poll(ring, 0.1, 3)
    rig.clock.advance(30_000)
    frames, xyz, rows = missing_xyz(160), missing_xyz(160), []
    ring.set_xyz(xyz)
    for step in range(30):
        if step == 5:
            noise.missed_pulses = int(mishap == "missed pulse")
            noise.tear(mishap == "tear")
            if mishap == "extra pulse":
                noise.extra_pulse()
        noise.stuck = 0xFF if mishap == "unplug" and 5 <= step < 8 else None
        rig.clock.advance(11_000)
        end = 3 * ring.read(frames)
        rows += [(frames[at + 2], *xyz[at : at + 3]) for at in range(0, end, 3)]
    earlier = sum(row[1] == messages.MISSING_VALUE for row in rows)
    assert 40 < earlier < 100
    in_frame, *axes = np.transpose(rows[earlier:])
    assert np.array_equal(axes, np.outer([-1, 2, 1], in_frame))


@pytest.mark.parametrize("kind", ["adxl355", "lsm6dsox"])
def test_the_detector_gets_the_same_frames(detector, kind):
    def blocks(modes):
        detector.blocks.clear()
        chips = Chips(kind)
        for mode in modes:
            chips.command(messages.SetCapture(channel=messages.SEAT, mode=mode))
            chips.run(0.2)
        return detector.blocks[:]

    assert blocks([ALL_AXES, 0, ALL_AXES]) == blocks([0, 0, 0])


@pytest.mark.parametrize(
    ("kind", "attribute", "broken", "from_s"),
    [("adxl355", "stuck", 0xFF, 0.3), ("lsm6dsox", "answers", False, 0.56)],
)
@pytest.mark.slow
def test_a_noise_sensor_that_is_out_is_three_empty_columns(
    tmp_path, kind, attribute, broken, from_s
):
    """At these times it comes back just after a block of the capture has been sent."""
    chips = Chips(kind)
    noise = chips.rig.chips[-1]
    working = getattr(noise, attribute)
    chips.run(from_s)
    setattr(noise, attribute, broken)
    desk = Desk(chips, tmp_path / "a.seat.csv", three_axes=True).run(1.25)
    assert np.isnan(desk.table()[:, 1:]).mean(axis=0).tolist() == [0, 1, 1, 1]
    setattr(noise, attribute, working)
    table = desk.run(2).table()
    assert np.isfinite(table[-50:]).all()
    assert worst_error_mg(table) < 4


@pytest.mark.parametrize("three_axes", [False, True])
def test_what_an_earlier_host_chose_does_not_reach_the_file(tmp_path, three_axes):
    chips = Chips()
    mode = messages.CAPTURE_FULL if three_axes else ALL_AXES
    chips.command(messages.SetCapture(channel=messages.SEAT, mode=mode))
    desk = Desk(chips, tmp_path / "a.seat.csv", three_axes=three_axes).run(2)
    assert (desk.read().reference_axes, desk.files.paths) == (3 if three_axes else 1, [desk.path])


@pytest.mark.parametrize(
    ("bench", "answer", "words", "columns"),
    [
        (lambda: Chips(has_reference=False), None, "no noise sensor that gives", "time_s,s1_mg"),
        (Seat, None, "no noise sensor that gives", "time_s,s1_mg,ref_mg"),
        (Seat, messages.BAD_ARGUMENT, "too old to send three axes", "time_s,s1_mg,ref_mg"),
        (Seat, messages.UNKNOWN_COMMAND, "too old to send a seat's samples", "time_s,s1_mg,ref_mg"),
    ],
)
def test_a_seat_that_cannot_says_so_once(tmp_path, bench, answer, words, columns):
    desk = Desk(bench(), tmp_path / "a.seat.csv", three_axes=True)
    obey = desk.bench.node._set_capture
    if answer:
        desk.bench.node._set_capture = lambda seat, mode: answer if mode > 2 else obey(seat, mode)
    desk.run(3)
    assert (desk.said(words), desk.log.notice_count) == (1, 2)  # the other is "connected"
    assert header(desk) == ("" if answer == messages.UNKNOWN_COMMAND else columns)


def test_the_page_and_a_live_waveform_tell_the_axes_from_the_sensors(tmp_path):
    track = Desk(Chips(), tmp_path / "a.seat.csv", three_axes=True).run(1.5).log.tracks[0]
    names = [sensor["name"] for sensor in _traces(track)["sensors"]]
    assert names == ["s1", "noise_x", "noise_y", "noise_z"]
    (seat,) = _waveforms("node", {"seat": list(track.seat_blocks), "pulse": []}, (), False)
    assert (seat.sensor_numbers, seat.reference_axes) == ((1,), 3)


@pytest.mark.slow
def test_micropython_sends_the_same_with_its_heap_locked(run_micropython, monkeypatch):
    monkeypatch.undo()
    root = Path(__file__).parents[3]
    theirs, ours = (
        [vars(each) for each in Decoder().feed(sent) if isinstance(each, messages.PackedSamples)]
        for sent in (
            run_micropython("-X", "heapsize=8M", xyz_story.__file__, root),
            xyz_story.transcript(),
        )
    )
    assert len(ours) > 15
    assert theirs == ours
