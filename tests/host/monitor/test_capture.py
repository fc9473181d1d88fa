"""From the firmware's sensors to a capture's file, and back through the readers."""

import gzip
import io
import math
import subprocess
import sys
import zlib

import numpy as np
import pytest

import seatbeat
from seatbeat.data.document import read_text
from seatbeat.data.errors import InputError
from seatbeat.data.options import ReadOptions
from seatbeat.files.formats import read_file, read_waveform
from seatbeat.files.recording import read_recording
from seatbeat.link.drive_log import DriveLog
from seatbeat.link.node import Hub
from seatbeat.link.waveforms import receive_waveforms
from seatbeat.monitor import Monitor, capture
from seatbeat.monitor.simulated_node import has_pty, node_process, simulated_node
from seatbeat.simulate import Scenario, simulate_drive
from seatbeat.simulate.drive_seat import DEMO_SEAT
from seatbeat_boards.simulated_parts import ReplayGrid
from seatbeat_core.protocol import messages
from seatbeat_node.loop import Node
from tests.firmware.bench import Bench, ScriptedSeatDetector, seconds

needs_pty = pytest.mark.skipif(not has_pty(), reason="this system has no pty")


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr("seatbeat_node.seat.SeatDetector", lambda *_: ScriptedSeatDetector())
    monkeypatch.setattr(capture, "_WRITE_EVERY_S", 0)


def tones_mg(time_s, frequencies_hz=(7, 23), size_mg=10):
    return size_mg * np.sin(2 * np.pi * np.outer(time_s, frequencies_hz)) + [1000, -300]


class Seat(Bench):
    """A sensor and a noise sensor, each with a tone of its own."""

    poll_us = 10_000

    def sensors(self, period_us, **tones):
        counts = np.rint(256 * tones_mg(np.arange(24_000) / 2000, **tones)).astype("<i4")
        return {"seat": ReplayGrid(io.BytesIO(counts.tobytes()), self.clock, 500, 1, True)}


class Desk:
    """A node on the bench, wired to the monitor's hub and files without threads."""

    def __init__(self, bench, path, is_slow=False, three_axes=False):
        self.bench, self.path, self.log, self.now_s = bench, path, DriveLog(), 0.0
        self.files = capture.OutputFiles(None, [path], self.log.notify)
        self.hub = Hub(self.log, self.files.sensors, self.files.add_samples, three_axes)
        self.node = self.hub.add_node("node", self.send, 0.0, is_slow)

    def send(self, command):
        self.bench.link.to_node += self.bench.host.encode(command)

    def run(self, duration_s, is_heard=True):
        for _ in range(round(duration_s * 4)):
            self.bench.link.chunks.clear()
            self.bench.run(0.25)
            if is_heard:
                self.node.receive(b"".join(self.bench.link.chunks), self.now_s)
            self.files.write(self.hub.take_rows())
        return self

    def table(self, path=None):
        return np.genfromtxt(path or self.path, delimiter=",", skip_header=1)

    def read(self):
        return read_file(self.path, ReadOptions())

    def said(self, words):
        return sum(words in notice.text for notice in self.log.notices)


def worst_error_mg(table, **tones):
    return np.nanmax(np.abs(table[:, 1:] - tones_mg(table[:, 0], **tones)))


def runs_of_lost_rows(table):
    edges = np.flatnonzero(np.diff(np.isnan(table[:, 1]), prepend=False, append=False))
    return np.diff(edges)[::2].tolist()


def test_a_seat_is_captured_in_mg_at_its_own_times(tmp_path):
    desk = Desk(Seat(), tmp_path / "a.seat.csv.gz").run(3)
    assert gzip.decompress(desk.path.read_bytes()).startswith(b"time_s,s1_mg,ref_mg\n")
    assert worst_error_mg(desk.table()) < 1  # half a frame, at 23 Hz, is 0.4
    seat = desk.read()
    assert (seat.mg_per_unit, seat.has_reference, seat.source.notes) == (1, True, ())
    assert seat.grid.rate_hz == pytest.approx(250, abs=0.1)
    assert np.isfinite(seat.grid.values).all()


@pytest.mark.parametrize(
    ("is_slow", "frequencies_hz", "size_mg"),
    [(False, (50, 200), 10), (False, (30, 220), 1000), (True, (25, 100), 10)],
)
def test_the_band_is_flat_and_little_folds_onto_it(tmp_path, is_slow, frequencies_hz, size_mg):
    seat = Seat(frequencies_hz=frequencies_hz, size_mg=size_mg)
    table = Desk(seat, tmp_path / "a.seat.csv", is_slow).run(2).table()
    passed, folded = table[:, 1:].std(axis=0) * math.sqrt(2) / size_mg
    assert passed == pytest.approx(1, abs=0.015)
    assert folded < 0.017


@pytest.mark.parametrize("who_knows", ["host", "node"])
def test_a_slow_link_gets_less_and_says_so(tmp_path, who_knows):
    seat = Seat()
    seat.board.has_slow_link = who_knows == "node"
    seat.link.room = iter([22, 0] * 1000).__next__  # under 2.2 kB a second
    desk = Desk(seat, tmp_path / "a.seat.csv", who_knows == "host").run(5)
    assert desk.read().grid.rate_hz == pytest.approx(125, abs=0.1)
    assert worst_error_mg(desk.table()) < 1
    assert runs_of_lost_rows(desk.table()) == []
    assert desk.said("125 samples a second") == 1


def test_on_a_choked_link_beats_go_first_and_each_lost_sample_is_an_empty_row(tmp_path):
    desk = Desk(Seat(), tmp_path / "a.seat.csv").run(2)
    desk.bench.link.room = iter([10, 0] * 1000).__next__
    desk.run(5)
    assert (desk.node.lost_frames, desk.said("cannot carry")) == (0, 1)
    assert {length % 15 for length in runs_of_lost_rows(desk.table())} == {0}
    assert np.diff(desk.table()[:, 0]) == pytest.approx(0.004, abs=0.0005)
    assert worst_error_mg(desk.table()) < 1


def test_an_overflow_and_an_outage_are_gaps_and_spoil_no_sample_beside_them(tmp_path):
    desk = Desk(Seat(), tmp_path / "a.seat.csv").run(2)
    desk.bench.clock.sleep_us(20_000)
    desk.run(1).run(1, is_heard=False).run(1)
    overflow, outage = runs_of_lost_rows(desk.table())
    assert overflow in (10, 15)
    assert outage == pytest.approx(260, abs=20)
    assert worst_error_mg(desk.table()) < 1.5
    assert "Left 2 hole(s) in s1_mg, ref_mg as gaps." in desk.read().source.notes


def test_a_restart_is_a_gap_and_other_columns_go_to_another_file(tmp_path):
    desk = Desk(Seat(), tmp_path / "a.seat.csv").run(2)
    for boot_id in (6, 7):
        desk.bench = seat = Seat()
        seat.board.boot_id = boot_id
        if boot_id == 7:
            seat.board.seat.counts_per_g = 0
        seat.node = Node(seat.board)
        desk.run(2)
    assert runs_of_lost_rows(desk.table()) == [1]
    assert np.isnan(desk.read().grid.values).any()
    further = read_file(tmp_path / "a-seat2.seat.csv", ReadOptions())
    assert further.mg_per_unit is None
    assert np.nanmean(further.grid.values[:, 0]) == pytest.approx(256_000, abs=100)


def test_a_failed_chip_is_an_empty_column(tmp_path):
    desk = Desk(Seat(), tmp_path / "a.seat.csv").run(1)
    desk.bench.board.seat.failed = 0b10
    assert np.isnan(desk.run(1).table()[-200:, 1:]).mean(axis=0).tolist() == [0, 1]


@pytest.mark.parametrize("failed", [0b01, 0b10, 0b11])
def test_a_capture_that_starts_with_failed_chips_opens(tmp_path, failed):
    desk = Desk(Seat(), tmp_path / "a.seat.csv")
    desk.bench.board.seat.failed = failed
    desk.run(2.5).bench.board.seat.failed = 0
    seat = desk.run(1).read()
    assert (seat.sensor_numbers, seat.has_reference, seat.mg_per_unit) == ((1,), True, 1)


def test_a_capture_opens_up_to_wherever_it_was_cut(tmp_path):
    path = Desk(Seat(), tmp_path / "a.seat.csv.gz").run(1.5).path
    packed, whole = path.read_bytes(), read_text(path)
    assert whole == gzip.decompress(packed)
    last = packed.rindex(packed[:20])
    before = gzip.decompress(packed[:last])
    for cut in [*range(last - 8, last + 40), *range(last + 40, len(packed), 37)]:
        path.write_bytes(packed[:cut])
        rest = zlib.decompressobj(31).decompress(packed[last:cut])
        assert read_text(path) == before + rest[: rest.rfind(b"\n") + 1]
    path.write_bytes(packed[:last] + bytes(20_000))
    assert read_text(path) == before
    path.write_bytes(packed[: last - 6] + b"??" + packed[last - 4 :])
    with pytest.raises(InputError, match="damaged"):
        read_text(path)


def test_a_pulse_brings_its_imu(tmp_path):
    desk = Desk(Bench(imu=True), tmp_path / "a.ppg.csv").run(3)
    imu = desk.table(tmp_path / "a.imu.csv")
    readings = np.rint(imu[:, 1:] / 9.80665e-3)
    assert readings.ravel().tolist() == list(readings[0, 0] + np.arange(readings.size))
    assert imu[:, 0] == pytest.approx(readings[:, 0] / 3 * 0.02, abs=0.015)
    assert desk.files.paths == [desk.path, tmp_path / "a.imu.csv"]


def test_an_imu_file_is_never_overwritten(tmp_path):
    imu = tmp_path / "a.imu.csv"
    desk = Desk(Bench(imu=True), tmp_path / "a.ppg.csv")
    imu.write_text("mine")
    assert desk.run(2).said("a.imu.csv: this file exists") == 1
    desk.path.unlink()
    with pytest.raises(InputError, match=r"a\.imu\.csv: this file exists"):
        Monitor(raw=[tmp_path / "b.seat.csv", desk.path])
    assert (list(tmp_path.iterdir()), imu.read_text()) == ([imu], "mine")


@pytest.mark.parametrize(
    ("bench", "name", "words", "is_released"),
    [
        (Seat, "a.seat.csv", "too old to send a seat's samples", True),
        (Bench, "a.ppg.csv", "too old to send its IMU's samples", True),
        (Bench, "a.ppg.csv", "has no IMU", False),
        (Bench, "a.seat.csv", "no seat has sent samples", False),
    ],
)
def test_what_cannot_be_captured_is_said_once(tmp_path, bench, name, words, is_released):
    desk = Desk(bench(), tmp_path / name)
    if is_released:
        desk.bench.node._set_capture = lambda *_: messages.UNKNOWN_COMMAND
    desk.run(5).files.close()
    assert desk.said(words) == 1
    assert [file.name for file in tmp_path.iterdir()] == [name] * ("ppg" in name)


@pytest.mark.parametrize("is_slow", [False, True])
def test_a_capture_that_nobody_wants_is_switched_off(tmp_path, is_slow):
    seat = Seat()
    seat.command(messages.SetCapture(channel=messages.SEAT, mode=messages.CAPTURE_FULL))
    Desk(seat, tmp_path / "a.ppg.csv", is_slow).run(2)
    assert seconds(seat.received(messages.Status)[-1]) >= 2
    assert seat.received(messages.PackedSamples) == []


@pytest.mark.slow
@needs_pty
def test_the_file_gives_the_nodes_beats_again(tmp_path):
    path = tmp_path / "a.seat.csv.gz"
    monitor = Monitor(record=tmp_path / "drive", raw=path, simulation=True)
    with simulated_node(math.inf, "seat", Scenario(45), raw=True) as transport:
        monitor.add_transport(transport, is_open=True)
        monitor.run()
    live, again = read_recording(tmp_path / "drive"), seatbeat.read(path)
    valid = np.isfinite(live.interval_ms)
    nearest = np.abs(live.time_s[valid, None] - again.time_s).argmin(axis=1)
    assert valid.sum() > 25
    assert np.mean(np.abs(again.interval_ms[nearest] - live.interval_ms[valid]) < 2) > 0.9
    assert path.stat().st_size * 3600 / 45 < 30e6


@pytest.mark.slow
@needs_pty
def test_a_live_nodes_samples_become_waveforms():
    with node_process(simulate_drive(Scenario(40), 1, DEMO_SEAT), "cpython") as link:
        seat, pulse = receive_waveforms(link, 4).waveforms
    assert (seat.mg_per_unit, seat.has_reference, seat.source.simulated) == (1, True, True)
    rates_hz = [seat.grid.rate_hz, pulse.pulse.rate_hz, pulse.motion.rate_hz]
    assert rates_hz == pytest.approx([250, 40, 52], rel=0.03)
    assert np.linalg.norm(pulse.motion.values, axis=1).mean() == pytest.approx(9.8, abs=0.5)


@pytest.mark.slow
def test_a_simulated_capture_says_so_and_its_recording_points_to_it(tmp_path):
    command = "seatbeat monitor --simulate --speed 1000 --duration 20 --headless"
    command += " --raw a.ppg.csv --record a.seatbeat"
    subprocess.run([sys.executable, "-m", *command.split()], cwd=tmp_path, check=True)
    assert seatbeat.read(tmp_path / "a.ppg.csv").source.simulated
    with pytest.raises(InputError, match=r"holds beats and no samples.*--raw"):
        read_waveform(tmp_path / "a.seatbeat", ReadOptions())
