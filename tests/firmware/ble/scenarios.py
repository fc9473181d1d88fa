"""MicroPython script: one scenario of `BleLink` and the real loop, over a fake radio.

    MICROPYPATH=.frozen:shared:firmware:boards micropython scenarios.py NAME [FOLDER]

With FOLDER, which holds micropython-lib's `aioble` package, that replaces the fake one.
"""

import asyncio
import gc
import sys

import fake_bluetooth
import micropython
from fake_aioble import FakeAioble
from parts import PulseNode

from seatbeat_core.protocol import Decoder, Encoder, Lost, messages
from seatbeat_node.ble import BleLink, link, stream

radio = fake_bluetooth.BLE()
sys.modules["bluetooth"] = fake_bluetooth
if len(sys.argv) > 2:
    fake_bluetooth.BLE = lambda: radio
    sys.path.insert(0, sys.argv[2])
else:
    sys.modules["aioble"] = FakeAioble(radio)


class SteppedAsyncio:
    """The link's seconds pass when the rig says so."""

    gather = staticmethod(asyncio.gather)
    second = asyncio.Event()

    async def sleep(self, _):
        await self.second.wait()


link.asyncio = SteppedAsyncio()


async def settle():
    for _ in range(8):
        await asyncio.sleep_ms(0)


class Rig:
    def __init__(self, name="Seatbeat wheel"):
        self.link = BleLink(name)
        self.node = PulseNode(self.link)
        self.task = asyncio.create_task(self.link.serve())
        self.frames = radio.find(stream.FRAMES_UUID)
        self.commands = radio.find(stream.COMMANDS_UUID)
        self.heart_rate = radio.find(0x2A37)
        self.encoder = Encoder(1)

    async def connect(self):
        await settle()
        radio.connect()
        await settle()
        return self

    async def run(self, duration_s, asking=True):
        for _ in range(duration_s):
            for step in range(100):
                if asking and step % 25 == 0:
                    radio.write(self.commands, b" ")
                    await settle()
                self.node.step()
            SteppedAsyncio.second.set()
            SteppedAsyncio.second.clear()
            await settle()

    def received(self, kind):
        events = Decoder().feed(b"".join(self.frames.notified))
        return [event for event in events if isinstance(event, kind)]


async def frames_are_cut_to_the_mtu_and_rejoined():
    rig = await Rig().connect()
    await rig.run(20)
    assert max(map(len, rig.frames.notified)) == 20
    radio.exchange_mtu(50)
    await rig.run(2)
    assert max(map(len, rig.frames.notified)) == 47
    assert len(rig.received(messages.Heartbeat)) > 15
    assert len(rig.received(messages.Status)) >= 22
    assert not rig.received(Lost)


async def refused_sends_keep_their_bytes():
    rig = await Rig().connect()
    sends = iter(range(1_000_000))
    radio.refuses = lambda: next(sends) % 3 == 0
    await rig.run(20)
    assert len(rig.received(messages.Status)) >= 20
    assert not rig.received(Lost)


async def a_long_refusal_shows_as_counted_losses():
    rig = await Rig().connect()
    await rig.run(1)
    radio.refuses = lambda: True
    await rig.run(40)
    radio.refuses = lambda: False
    await rig.run(4)
    lost = sum(event.count for event in rig.received(Lost))
    assert lost == rig.received(messages.Status)[-1].dropped_frames > 0


async def commands_in_a_burst_of_writes_are_all_obeyed():
    rig = await Rig().connect()
    data = b"".join(rig.encoder.encode(messages.Identify()) for _ in range(20))
    for start in range(0, len(data), 20):
        radio.write(rig.commands, data[start : start + 20])
    await rig.run(2)
    assert [ack.command_sequence for ack in rig.received(messages.Ack)] == list(range(20))


async def a_phone_gets_intervals_and_takes_no_frames():
    rig = await Rig().connect()
    await rig.run(2, asking=False)
    assert not rig.heart_rate.notified
    rig.heart_rate.subscribed = True
    await rig.run(25, asking=False)
    assert not rig.link.connected
    assert not rig.frames.notified
    packets = rig.heart_rate.notified
    assert packets[0] == b"\x04\x00"
    assert packets[-1][:2] == bytes([0x16, 75])
    assert abs(int.from_bytes(packets[-1][2:4], "little") - 819) <= 3
    radio.drop()
    await rig.connect()
    await rig.run(1)
    assert rig.received(messages.Message)[0].sequence == 0


async def it_advertises_again_after_every_drop_and_radio_error():
    rig = Rig()
    for _ in range(3):
        await rig.connect()
        assert not rig.link.connected
        await rig.run(1)
        assert rig.link.connected
        radio.refuses = lambda: True
        radio.drop()
        await rig.run(2, asking=False)
        radio.refuses = lambda: False
        await rig.run(1, asking=False)
    assert radio.advertisement is not None


async def it_advertises_again_after_a_connection_that_fails():
    rig = Rig()
    await settle()
    advertisement = radio.advertisement
    for refusing_s in (0, 2):
        radio.fail_to_connect()
        radio.refuses = lambda: True
        await rig.run(refusing_s, asking=False)
        radio.refuses = lambda: False
        await rig.run(1, asking=False)
        assert radio.advertisement == advertisement
        await rig.connect()
        await rig.run(2)
        assert rig.link.connected
        assert radio.advertisement is None
        radio.drop()
        await settle()


async def a_silent_host_gets_one_window_and_is_dropped():
    rig = await Rig().connect()
    radio.write(rig.commands, b" ")
    await rig.run(12, asking=False)
    assert len(rig.frames.notified) == stream.WINDOW_NOTIFICATIONS
    assert radio.advertisement is not None


async def the_advertisement_fits_whatever_the_name():
    Rig("Seatbeat " + "é" * 30)
    await settle()
    data, response = radio.advertisement
    assert len(data) <= 31
    assert len(response) <= 31
    assert b"\x0d\x18" in data
    assert fake_bluetooth.UUID(stream.SERVICE_UUID) in data
    assert response[2:].decode() == "Seatbeat " + "é" * 9


async def cancelling_stops_the_advertising():
    rig = Rig()
    await settle()
    rig.task.cancel()
    await settle()
    assert rig.task.done()
    assert radio.advertisement is None


async def sending_allocates_nothing():
    rig = await Rig().connect()
    rig.heart_rate.subscribed = True
    await rig.run(15)
    sent = bytearray(2)

    def count(attribute, value):
        sent[attribute is rig.frames] += 1

    radio.transmit = count
    micropython.heap_lock()
    for step in range(300):
        rig.node.step()
        if step % 100 == 0:
            rig.link._send_heart_rate()
    micropython.heap_unlock()
    assert sent[0] == 3
    assert sent[1] > 15


async def memory_stays_level_over_many_connections():
    rig, used = Rig(), []
    radio.transmit = lambda attribute, value: None
    for _ in range(2):
        for _ in range(30):
            await rig.connect()
            await rig.run(1)
            radio.drop()
        await settle()
        gc.collect()
        used.append(gc.mem_alloc())
    assert used[1] - used[0] < 1024, used


asyncio.run(globals()[sys.argv[1]]())
print("passed")
