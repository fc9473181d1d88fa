from itertools import cycle

import pytest

from seatbeat_boards.simulated_parts import SimulatedClock
from seatbeat_core.protocol import FROM_HOST, Decoder, Encoder, Lost, messages
from seatbeat_node.hardware.shared_link import SharedLink
from seatbeat_node.outbox import Outbox
from tests.firmware.bench import BenchLink


class Pair:
    def __init__(self):
        self.clock, self.usb, self.ble = SimulatedClock(), BenchLink(), BenchLink()
        self.link = SharedLink(self.clock, self.usb, self.ble)
        self.outbox = Outbox(self.link, boot_id=1)
        self.sent = 0

    def run(self, seconds, sending=True):
        """Ten frames a second, numbered in their interval."""
        for step in range(100 * seconds):
            if sending and step % 10 == 0:
                self.outbox.send(messages.Heartbeat(interval_us=self.sent))
                self.sent += 1
            self.outbox.flush()
            self.clock.sleep_us(9_000)


def received(link):
    events = Decoder().feed(b"".join(link.chunks))
    numbers = [each.interval_us for each in events if isinstance(each, messages.Heartbeat)]
    return numbers, sum(each.count for each in events if isinstance(each, Lost))


def broken():
    raise OSError(5)


def test_links_of_different_speeds_both_get_everything():
    pair = Pair()
    pair.ble.room = cycle([20, 0, 0, 0, 3, 0]).__next__
    pair.run(30)  # over a wrap of the clock, and several of the queue
    pair.run(1, sending=False)
    assert received(pair.usb) == received(pair.ble) == (list(range(300)), 0)


@pytest.mark.parametrize("stuck", ["usb", "ble"])
@pytest.mark.parametrize("room", [lambda: 0, broken])
def test_a_blocked_link_costs_the_other_nothing_and_its_own_loss_is_counted(stuck, room):
    pair = Pair()
    blocked, other = (pair.usb, pair.ble) if stuck == "usb" else (pair.ble, pair.usb)
    pair.run(2)
    blocked.room = room
    pair.run(30)
    assert received(other) == (list(range(320)), 0)
    blocked.room = lambda: 20
    pair.run(2)
    numbers, lost = received(blocked)
    assert numbers == [*range(20), *range(320, 340)]
    assert (lost, pair.outbox.dropped_frames) == (300, 0)


def test_with_both_blocked_the_queue_keeps_what_fits_and_counts_the_rest():
    pair = Pair()
    pair.usb.room = pair.ble.room = lambda: 0
    pair.run(10)
    pair.ble.room = lambda: 20
    pair.run(1, sending=False)
    assert pair.outbox.dropped_frames > 0
    assert received(pair.ble)[0] == list(range(100 - pair.outbox.dropped_frames))


def test_commands_from_both_are_not_mixed_and_half_a_frame_does_not_hold_the_floor():
    pair, decoder, buffer = Pair(), Decoder(FROM_HOST), bytearray(64)

    def heard(steps):
        events = []
        for _ in range(steps):
            events += decoder.feed(buffer[: pair.link.read(buffer)])
            pair.clock.sleep_us(10_000)
        return [each.boot_id for each in events if isinstance(each, messages.Identify)]

    by_usb, by_ble = (Encoder(boot_id).encode(messages.Identify()) for boot_id in (1, 2))
    pair.usb.to_node += by_usb[:7]
    assert heard(2) == []
    pair.ble.to_node += by_ble
    assert heard(5) == []
    pair.usb.to_node += by_usb[7:]
    assert heard(3) == [1, 2]
    pair.usb.to_node += b"typed at a terminal"
    heard(2)
    pair.ble.to_node += Encoder(3).encode(messages.Identify())
    assert heard(110) == [3]


def test_a_central_that_keeps_renewing_its_window_does_not_shut_out_usb():
    pair, buffer = Pair(), bytearray(64)
    pair.ble.to_node += b" "
    assert pair.link.read(buffer) == 1
    command = Encoder(1).encode(messages.Identify())
    pair.usb.to_node += command
    pair.ble.to_node += b" "
    assert buffer[: pair.link.read(buffer)] == command
