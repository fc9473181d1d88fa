"""Finding a device by its address, its name or part of its name, and connecting with bleak."""

import asyncio
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

from bleak import BleakClient, BleakScanner
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.exc import BleakBluetoothNotAvailableError, BleakDBusError
from bleak.exc import BleakBluetoothNotAvailableReason as Reason

from seatbeat.data.display import printable
from seatbeat.data.errors import cause_of
from seatbeat.link.ble import gatt
from seatbeat.link.transport import LinkError
from seatbeat_core.live.session import RENEW_AFTER_NOTIFICATIONS, RENEWAL

SCAN_S = 6.0
NAMESAKE_WAIT_S = 1.5  # straps advertise about once a second, or faster
_MAX_LISTED = 10
_MAX_NAME_CHARACTERS = 64

_NO_SERVICE = "the Bluetooth service is not running. On Linux, install and start BlueZ"
_NOT_ALLOWED = "this program may not use Bluetooth. Allow it in the system's settings"
_UNAVAILABLE = {
    Reason.NO_BLUETOOTH: "this computer has no Bluetooth adapter",
    Reason.NO_BLE_CENTRAL_ROLE: "the Bluetooth adapter cannot connect to Low Energy devices",
    Reason.POWERED_OFF: "Bluetooth is turned off",
    Reason.DENIED_BY_USER: _NOT_ALLOWED,
    Reason.DENIED_BY_SYSTEM: _NOT_ALLOWED,
    Reason.DENIED_BY_UNKNOWN: _NOT_ALLOWED,
}

_CONNECT_TIMEOUT_S = 15.0  # includes the first discovery of services, which can take seconds
_WRITE_TIMEOUT_S = 5.0
_DISCONNECT_TIMEOUT_S = 2.0
_LOST = "the connection was lost"

Backends = tuple[type[BaseBleakScanner] | None, type[BaseBleakClient] | None]


@dataclass(frozen=True)
class Sighting:
    device: BLEDevice
    name: str
    offers_beats: bool

    def __str__(self) -> str:
        return f"{self.name or 'unnamed'} ({self.device.address})"


async def find(wanted: str, backend: type[BaseBleakScanner] | None) -> Sighting:
    seen: dict[str, Sighting] = {}
    matched, addressed = asyncio.Event(), asyncio.Event()

    def note(device: BLEDevice, advertised: AdvertisementData) -> None:
        before = seen.get(device.address, Sighting(device, "", offers_beats=False))
        # The name and the services may come in different packets.
        name = (advertised.local_name or "").rstrip("\0") or before.name or device.name or ""
        offers = not {gatt.NODE_SERVICE, gatt.HEART_RATE_SERVICE}.isdisjoint(
            advertised.service_uuids
        )
        # Anyone in range chooses a name, so it must not be able to steer a terminal.
        sighting = Sighting(
            device, printable(name[:_MAX_NAME_CHARACTERS]), offers or before.offers_beats
        )
        seen[device.address] = sighting
        if _matches(wanted, [sighting]):
            matched.set()
        if device.address.casefold() == wanted.casefold():
            addressed.set()

    try:
        async with BleakScanner(note, backend=backend):
            with suppress(TimeoutError):
                await asyncio.wait_for(matched.wait(), SCAN_S)
                await asyncio.wait_for(addressed.wait(), NAMESAKE_WAIT_S)
    except BleakBluetoothNotAvailableError as error:
        raise LinkError(_UNAVAILABLE.get(error.reason, "Bluetooth is not available")) from error
    except (FileNotFoundError, ConnectionRefusedError) as error:  # of the D-Bus socket
        raise LinkError(_NO_SERVICE) from error
    except BleakDBusError as error:
        if error.dbus_error.endswith(("ServiceUnknown", "NameHasNoOwner", "NoSuchUnit")):
            raise LinkError(_NO_SERVICE) from error
        raise
    return _choose(wanted, list(seen.values()))


def _matches(wanted: str, seen: list[Sighting]) -> list[Sighting]:
    wanted = wanted.casefold()
    return (
        [one for one in seen if one.device.address.casefold() == wanted]
        or [one for one in seen if one.name.casefold() == wanted]
        or [one for one in seen if one.offers_beats and wanted in one.name.casefold()]
    )


def _choose(wanted: str, seen: list[Sighting]) -> Sighting:
    matches = _matches(wanted, seen)
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise LinkError(f"several devices match; give a full name or an address: {_list(matches)}")
    named = [one for one in seen if one.name or one.offers_beats]
    raise LinkError(
        "not found. It must be on, in range, and not connected to a phone or watch; a strap "
        f"must be worn. Devices seen: {_list(named) or 'none'}"
    )


def _list(seen: list[Sighting]) -> str:
    ordered = sorted(seen, key=lambda one: (not one.offers_beats, str(one)))
    listed = ", ".join(map(str, ordered[:_MAX_LISTED]))
    more = len(ordered) - _MAX_LISTED
    return f"{listed} and {more} more" if more > 0 else listed


class Receiver(Protocol):
    """Called on the connection's thread."""

    def on_found(self, sighting: Sighting) -> None: ...
    def on_frames(self, data: bytes) -> None: ...
    def on_measurement(self, packet: bytes) -> None: ...
    def on_end(self) -> None: ...


class GattClient:
    """One connection to one device, from the scan to the end, on a thread of its own."""

    def __init__(self, wanted: str, receiver: Receiver, backends: Backends) -> None:
        self.failure: str | None = None  # why it has ended
        self.settled = threading.Event()  # connected, or failed
        self._wanted = wanted
        self._receiver = receiver
        self._scanner_backend, self._client_backend = backends
        self._node: tuple[BleakClient, BleakGATTCharacteristic] | None = None
        self._notifications = 0
        self._dropped = False
        self._wake = asyncio.Event()
        self._writing = asyncio.Lock()
        self._loop = asyncio.new_event_loop()
        self._task = self._loop.create_task(self._serve())
        self._thread = threading.Thread(target=self._run, name="seatbeat-ble", daemon=True)
        self._thread.start()

    def write(self, data: bytes) -> None:
        writing = self._write(data)
        try:
            asyncio.run_coroutine_threadsafe(writing, self._loop).result(_WRITE_TIMEOUT_S + 1)
        except Exception as error:  # each platform's stack raises its own kinds
            if self._loop.is_closed():
                writing.close()
            raise LinkError(self.failure or f"a command failed: {_cause(error)}") from error

    def close(self) -> None:
        with suppress(RuntimeError):  # the loop has ended by itself
            self._loop.call_soon_threadsafe(self._task.cancel)
        self._thread.join(_DISCONNECT_TIMEOUT_S + 1)

    def _run(self) -> None:
        failure = "the connection was closed"
        # The runner cancels what is left, such as a write, and closes the loop.
        with asyncio.Runner(loop_factory=lambda: self._loop):
            asyncio.set_event_loop(self._loop)
            try:
                self._loop.run_until_complete(self._task)
            except asyncio.CancelledError:
                pass
            except LinkError as error:
                failure = str(error)
            except Exception as error:  # noqa: BLE001 - each platform's stack raises its own kinds
                failure = f"Bluetooth failed: {_cause(error)}"
            finally:
                self._receiver.on_end()
                self.failure = failure
                self.settled.set()

    async def _serve(self) -> None:
        sighting = await find(self._wanted, self._scanner_backend)
        client = BleakClient(
            sighting.device, self._on_drop, timeout=_CONNECT_TIMEOUT_S, backend=self._client_backend
        )
        try:
            async with asyncio.timeout(_CONNECT_TIMEOUT_S):
                await client.connect()
                self._dropped = False  # BlueZ reports attempts that bleak then repeats
                await self._subscribe(client, sighting)
            self.settled.set()
            while not self._dropped:
                await self._wake.wait()
                self._wake.clear()
                if not self._dropped:
                    await self._renew()
            raise LinkError(_LOST)
        finally:
            with suppress(Exception):
                await asyncio.wait_for(client.disconnect(), _DISCONNECT_TIMEOUT_S)

    async def _subscribe(self, client: BleakClient, sighting: Sighting) -> None:
        commands = client.services.get_characteristic(gatt.COMMANDS)
        receive: Callable[[bytes], None]
        if commands is not None:
            source, receive = gatt.FRAMES, self._on_frames
        elif client.services.get_characteristic(gatt.HEART_RATE_MEASUREMENT) is not None:
            source, receive = gatt.HEART_RATE_MEASUREMENT, self._receiver.on_measurement
        else:
            raise LinkError(f"{sighting} is neither a Seatbeat node nor a heart-rate device")
        self._receiver.on_found(sighting)
        await client.start_notify(source, lambda _, data: receive(bytes(data)))
        if commands is not None:
            self._node = client, commands
            await self._renew()

    async def _renew(self) -> None:
        try:
            await self._write(RENEWAL)
        except Exception as error:
            raise LinkError(_LOST) from error

    async def _write(self, data: bytes) -> None:
        if self._node is None:
            return  # a strap takes no commands
        client, commands = self._node
        size = commands.max_write_without_response_size
        async with asyncio.timeout(_WRITE_TIMEOUT_S), self._writing:
            for start in range(0, len(data), size):
                # Waiting for the last piece alone is quick, and still cannot flood the node.
                is_last = start + size >= len(data)
                await client.write_gatt_char(commands, data[start : start + size], is_last)

    def _on_frames(self, data: bytes) -> None:
        self._receiver.on_frames(data)
        self._notifications += 1
        if self._notifications % RENEW_AFTER_NOTIFICATIONS == 0:
            self._wake.set()

    def _on_drop(self, _: BleakClient) -> None:
        self._dropped = True
        self._wake.set()


def _cause(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "the device did not answer in time"
    return printable(cause_of(error))
