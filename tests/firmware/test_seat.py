import errno

import numpy as np
import pytest

from seatbeat_core.protocol import messages
from seatbeat_core.protocol.messages import SEAT, WHEEL, Heartbeat, Status
from seatbeat_node.board import Board
from tests.firmware.bench import ScriptedDetector, ScriptedSeatDetector, SeatBench, seconds


@pytest.fixture(autouse=True)
def detector(monkeypatch):
    made = ScriptedSeatDetector()
    monkeypatch.setattr("seatbeat_node.seat.SeatDetector", lambda *_: made)
    monkeypatch.setattr("seatbeat_node.pulse.PpgDetector", ScriptedDetector)
    return made


def io_error(*_):
    raise OSError(errno.EIO, "I/O error")


def slips(detector):
    """How many frames each block is from its place after the first. Each must be whole."""
    found = []
    for number, block in enumerate(detector.blocks):
        if block is not None:
            assert block == list(range(block[0], block[0] + 80))
            found.append(block[0] // 2 - 40 * number)
    return np.array(found) - found[0]


def time_errors_s(bench, period_us):
    """Of each beat, against the frame that the detector meant."""
    frames = np.array([seconds(beat) for beat in bench.received(Heartbeat)]) * 1e6 / period_us
    frames += ScriptedSeatDetector.AGE_FRAMES - 39
    return np.abs(frames - np.round(frames / 1600) * 1600) * period_us / 1e6


@pytest.mark.parametrize("period_us", [481, 500, 521])
def test_a_sensor_4_percent_off_gives_right_intervals_and_loses_nothing(detector, period_us):
    bench = SeatBench(period_us)
    bench.run(25)  # through a wrap of the board's clock
    beats, status = bench.received(Heartbeat), bench.received(Status)[-1]
    assert not any(slips(detector))
    assert (status.channel, status.lost_samples) == (SEAT, 0)
    assert status.sample_period_ns == pytest.approx(1000 * period_us, rel=1e-4)
    assert [beat.interval_us for beat in beats[:4]] == [0] * 4  # the rate is not known yet
    assert [b.interval_us for b in beats[6:]] == pytest.approx(
        [1600 * period_us] * len(beats[6:]), abs=150
    )
    assert {(beat.channel, beat.detail) for beat in beats} == {(SEAT, 2)}
    assert time_errors_s(bench, period_us)[6:].max() < 0.001


@pytest.mark.parametrize("stall_us", [20_000, 700_000, 15_000_000])
def test_an_overflow_is_counted_and_shifts_no_time(detector, stall_us):
    bench = SeatBench(481)
    bench.run(10)
    bench.clock.sleep_us(stall_us)
    bench.run(3)
    lost = bench.received(Status)[-1].lost_samples
    assert lost == pytest.approx((stall_us + 6000) / 481 - 32, abs=6)
    assert lost / 40 <= detector.blocks.count(None) < lost / 40 + 2
    assert np.abs(slips(detector)).max() <= 2
    assert time_errors_s(bench, 481)[6:].max() < 0.002


def test_many_overflows_do_not_add_up_to_a_shift(detector):
    bench = SeatBench(521)
    bench.run(5)
    for _ in range(100):
        bench.clock.sleep_us(20_000)
        bench.run(0.1)
    assert np.abs(slips(detector)).max() <= 12  # half a frame each would be 50


def test_a_failing_seat_is_reported_while_the_wheel_goes_on_and_then_comes_back(detector):
    bench = SeatBench(pulse=True)
    bench.run(6)
    working, bench.board.seat.read = bench.board.seat.read, io_error
    bench.run(4)
    latest = {status.channel: status for status in bench.received(Status)}
    assert latest[SEAT].sensor_faults > 500
    assert latest[SEAT].lost_samples > 7000
    assert (latest[WHEEL].sensor_faults, latest[WHEEL].lost_samples) == (0, 0)
    bench.board.seat.read = working
    bench.run(2)
    assert detector.blocks[-1] is not None
    assert np.abs(slips(detector)).max() <= 2
    assert sum(beat.channel == WHEEL for beat in bench.received(Heartbeat)) == 15


def test_a_change_of_state_is_sent_at_once(detector):
    bench = SeatBench()
    bench.run(1.3)
    detector.state = 3
    bench.run(0.03)
    assert bench.received(Status)[-1].state == 3


@pytest.mark.parametrize("channel", [SEAT, WHEEL])
def test_a_seat_takes_no_pulse_sensors_commands(channel):
    bench = SeatBench()
    for command in (messages.SetRaw(enabled=1), messages.SetPolarity(polarity=1)):
        command.channel = channel
        assert bench.command(command).result == messages.BAD_ARGUMENT


@pytest.mark.parametrize(
    ("channel", "mode"), [(WHEEL, 1), (SEAT, 3), (SEAT, 4), (SEAT, 7), (SEAT, 9)]
)
def test_a_capture_of_nothing_or_in_an_unknown_mode_is_refused(channel, mode):
    command = messages.SetCapture(channel=channel, mode=mode)
    assert SeatBench().command(command).result == messages.BAD_ARGUMENT


def test_capturing_changes_nothing_that_the_detector_gets_or_finds(detector):
    def run(mode):
        detector.blocks.clear()
        bench = SeatBench()
        bench.command(messages.SetCapture(channel=SEAT, mode=mode))
        bench.run(2)
        assert bool(bench.received(messages.PackedSamples)) == bool(mode)
        return detector.blocks[:], [seconds(beat) for beat in bench.received(Heartbeat)]

    assert run(messages.CAPTURE_OFF) == run(messages.CAPTURE_FULL) == run(messages.CAPTURE_REDUCED)


def test_a_board_needs_a_sensor():
    with pytest.raises(ValueError, match="a pulse sensor or a seat"):
        Board(name="bare", boot_id=1, clock=None, link=None)
