"""The real bleak front end over real ATT and GATT, on virtual controllers."""

import asyncio
import itertools
import queue
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from bleak.exc import BleakBluetoothNotAvailableError, BleakDBusError
from bleak.exc import BleakBluetoothNotAvailableReason as Reason

from seatbeat.data.errors import InputError, SeatbeatError
from seatbeat.link.ble import BleTransport, client, gatt
from seatbeat.link.connection import Connection
from seatbeat.link.transport import LinkError
from seatbeat_core.live.session import RENEW_AFTER_NOTIFICATIONS
from seatbeat_core.protocol import Decoder, Encoder, Lost, messages
from seatbeat_node.ble import stream
from tests.host.link.ble.air import DEADLINE_S, Air, FirmwareNode, Strap
from tests.host.link.ble.backends import backends
from tests.host.link.ble.straps import only, runs


class Reader:
    def __init__(self, air, wanted):
        clock = itertools.count(1000).__next__  # a second for each packet of a strap
        self.transport = BleTransport(wanted, backends=backends(air), clock=clock)
        self.decoder, self.events = Decoder(), []

    def until(self, condition):
        deadline = time.monotonic() + DEADLINE_S
        while not condition(self.events):
            assert time.monotonic() < deadline
            self.events += self.decoder.feed(self.transport.read())

    def until_lost(self):
        with pytest.raises(LinkError, match="the connection was lost"):
            self.until(lambda _: False)


@pytest.fixture
def air():
    with Air() as air:
        yield air


@pytest.fixture
def connect(air, monkeypatch):
    monkeypatch.setattr(client, "NAMESAKE_WAIT_S", 0.0)
    readers = []

    def opened(wanted):
        readers.append(Reader(air, wanted))
        readers[-1].transport.open()
        return readers[-1]

    yield opened
    for reader in readers:
        reader.transport.close()


def hears(air, count):
    """A scanner that starts only once it has heard that many devices, so that no test must wait."""

    class Patient(backends(air)[0]):
        async def start(self):
            await super().start()
            async with asyncio.timeout(DEADLINE_S):
                while len(self.seen_devices) < count:
                    await asyncio.sleep(0.01)

    return Patient, backends(air)[1]


def test_host_and_node_agree_on_the_service():
    ours = gatt.NODE_SERVICE, gatt.FRAMES, gatt.COMMANDS, 2 * RENEW_AFTER_NOTIFICATIONS
    node = stream.SERVICE_UUID, stream.FRAMES_UUID, stream.COMMANDS_UUID
    assert ours == (*node, stream.WINDOW_NOTIFICATIONS)


@pytest.mark.slow
def test_the_firmwares_beats_arrive_and_its_commands_are_obeyed_at_mtu_23(air, connect):
    node, encoder = FirmwareNode(air, "Seatbeat wheel 1A2B"), Encoder(3)
    reader = connect("seatbeat")
    reader.transport.write(encoder.encode(messages.SetRaw(channel=messages.WHEEL, enabled=1)))
    reader.transport.write(encoder.encode(messages.SetVehicle(magnitudes_mg=[1000] * 70)))
    reader.transport.write(encoder.encode(messages.SetPolarity(channel=9)))
    reader.until(lambda events: runs(events) and len(only(messages.Ack, events)) == 2)
    acks = only(messages.Ack, reader.events)
    assert [ack.result for ack in acks] == [messages.DONE, messages.BAD_ARGUMENT]
    assert runs(reader.events)[0][0] == pytest.approx(819, abs=10)
    assert only(messages.Samples, reader.events)
    assert node.longest_notification == 20
    dropped = only(messages.Status, reader.events)[-1].dropped_frames
    assert sum(lost.count for lost in only(Lost, reader.events)) <= dropped


@pytest.mark.slow
def test_a_node_that_drops_and_returns_is_read_again(air, connect):
    node = FirmwareNode(air, "Seatbeat")
    reader = connect(node.address.lower())
    for _ in range(2):
        reader.events.clear()
        reader.until(lambda events: only(messages.Status, events))
        node.leave()
        reader.until_lost()
        with pytest.raises(LinkError):
            reader.transport.write(b"{}")
        node.come_back()
        reader.transport.open()


@pytest.mark.slow
def test_the_reconnecting_reader_gets_a_node_back_and_its_losses_are_counted(air):
    node, delivered, decoder = FirmwareNode(air, "Seatbeat", speed=20), queue.Queue(), Decoder()
    connection = Connection(BleTransport(node.address, backends=backends(air)), delivered.put)

    def wait_for(kind):
        while True:
            item = delivered.get(timeout=DEADLINE_S)
            if only(kind, list(decoder.feed(item)) if isinstance(item, bytes) else [item]):
                return

    connection.start()
    try:
        wait_for(messages.Hello)
        node.leave()
        wait_for(LinkError)
        while not node.firmware.node._outbox.dropped_frames:
            time.sleep(0.05)
        node.come_back()
        wait_for(Lost)
        wait_for(messages.Heartbeat)
    finally:
        connection.stop()
        connection.join(DEADLINE_S)
    assert not air.central.connections


@pytest.mark.slow
def test_a_strap_is_read_through_a_drop_with_the_gap_marked(air, connect):
    strap = Strap(air, "Brustgurt Ü 42")
    reader = connect("gurt")
    reader.transport.write(Encoder(1).encode(messages.Identify()))
    for group in ([1200], [], [1100, 700], [900], [1000]):
        strap.send(*group)
    reader.until(lambda events: len(only(messages.Rate, events)) == 5)
    strap.leave()
    reader.until_lost()
    namesake = Strap(air, "Brustgurt Ü 42")
    strap.come_back()
    reader.transport.open()
    assert not namesake.device.connections
    for tick in (1001, 1002, 1003, 1004):
        strap.send(tick)
    reader.until(lambda events: len(only(messages.Rate, events)) == 9)
    assert runs(reader.events) == [[1200, 1100, 700, 900, 1000], [1001, 1002]]
    assert only(messages.Hello, reader.events)[0].board == "Brustgurt ? 42"


@pytest.mark.slow
def test_a_full_name_wins_and_an_ambiguous_part_is_refused(air, monkeypatch):
    monkeypatch.setattr(client, "NAMESAKE_WAIT_S", 0.0)
    exact, _ = Strap(air, "Band 1"), Strap(air, "Band 12")
    with pytest.raises(LinkError, match=r"several devices match.*Band 1 \(F0.*Band 12 \(F0"):
        BleTransport("band", backends=hears(air, 2)).open()
    transport = BleTransport("band 1", backends=hears(air, 2))
    transport.open()
    assert exact.device.connections
    transport.close()


def test_a_missing_device_lists_the_names_seen_as_plain_text(air, monkeypatch):
    monkeypatch.setattr(client, "SCAN_S", 0.0)
    Strap(air, "\x1b[2J[red]x\n")
    Strap(air, "Polar speaker", has_service=False)
    with pytest.raises(LinkError, match=r"^polar: not found") as raised:
        BleTransport("polar", backends=hears(air, 2)).open()
    assert "seen: ?[2J[red]x? (F0:00:00:00:00:02), Polar speaker (" in str(raised.value)


def test_a_device_with_neither_service_is_named_and_let_go(air, connect):
    Strap(air, "Kettle", has_service=False)
    with pytest.raises(LinkError, match=r"Kettle \(.*\) is neither a Seatbeat node nor a heart"):
        connect("Kettle")
    assert not air.central.connections


def test_closing_ends_a_scan_and_its_thread(air, monkeypatch):
    monkeypatch.setattr(client, "SCAN_S", 10 * DEADLINE_S)
    transport = BleTransport("absent", backends=backends(air))
    with ThreadPoolExecutor(1) as pool:
        opening = pool.submit(transport.open)
        while not opening.done():
            time.sleep(0.05)
            transport.close()
        assert "closed" in str(opening.exception())
    for thread in threading.enumerate():
        if thread.name == "seatbeat-ble":
            thread.join(DEADLINE_S)
            assert not thread.is_alive()
    with pytest.raises(LinkError, match="not connected"):
        transport.read()


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (BleakBluetoothNotAvailableError("", Reason.NO_BLUETOOTH), "has no Bluetooth adapter"),
        (BleakBluetoothNotAvailableError("", Reason.POWERED_OFF), "Bluetooth is turned off"),
        (BleakBluetoothNotAvailableError("", Reason.DENIED_BY_USER), "may not use Bluetooth"),
        (BleakBluetoothNotAvailableError("", Reason.UNKNOWN), "Bluetooth is not available"),
        (FileNotFoundError(), "service is not running"),
        (BleakDBusError("org.freedesktop.DBus.Error.ServiceUnknown", []), "service is not running"),
        (RuntimeError("odd"), "Bluetooth failed: odd"),
    ],
)
def test_a_computer_that_cannot_scan_says_why(error, message):
    class Unusable(backends(None)[0]):
        async def start(self):
            raise error

    with pytest.raises(LinkError, match=f"^strap: .*{message}"):
        BleTransport("strap", backends=(Unusable, backends(None)[1])).open()


def test_a_missing_bleak_gives_a_hint_and_is_not_retried(monkeypatch):
    monkeypatch.setattr("seatbeat.link.ble.transport.find_spec", lambda _: None)
    with pytest.raises(SeatbeatError, match=r"pip install 'seatbeat\[ble\]'") as raised:
        BleTransport("strap")
    assert not isinstance(raised.value, LinkError)


def test_an_empty_name_is_refused():
    with pytest.raises(InputError, match="empty"):
        BleTransport(" ")
