"""The `Transport` to a Seatbeat node or a standard heart-rate device, over bleak."""

import time
from collections.abc import Callable
from importlib.util import find_spec
from typing import TYPE_CHECKING

from seatbeat.data.errors import InputError, SeatbeatError
from seatbeat.link.ble.gatt import NotificationQueue, StrapFrames
from seatbeat.link.transport import LinkError

if TYPE_CHECKING:
    from seatbeat.link.ble.client import Backends, GattClient, Sighting


class _DeviceQueue(NotificationQueue):
    """It also remembers which device it was."""

    address: str | None = None

    def on_found(self, sighting: "Sighting") -> None:
        if self.address is None:
            self.address = sighting.device.address
            self._strap = StrapFrames(sighting.name or self.address)


class BleTransport:
    """Finds a device by address, name or part of a name, and from then on keeps to that device.

    A strap's notifications are read as frames on channel `STRAP`, and writes to it are ignored.
    `backends` replaces bleak's scanner and client backends; `clock` times a strap's packets.
    """

    is_slow = True

    def __init__(
        self,
        name_or_address: str,
        *,
        backends: "Backends" = (None, None),
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        if find_spec("bleak") is None:
            raise SeatbeatError("Bluetooth needs bleak: pip install 'seatbeat[ble]'")
        self.name = name_or_address.strip()
        if not self.name:
            raise InputError("the Bluetooth device's name or address is empty")
        self._backends = backends
        self._queue = _DeviceQueue("", clock)
        self._client: GattClient | None = None

    def open(self) -> None:
        from seatbeat.link.ble.client import GattClient

        self.close()
        # By address once known, so that a namesake on someone else's chest is never taken for it.
        wanted = self._queue.address or self.name
        self._client = client = GattClient(wanted, self._queue, self._backends)
        client.settled.wait()
        if client.failure is not None:
            raise self._error(client.failure)

    def read(self) -> bytes:
        failure = self._opened().failure
        return self._queue.read(self._error(failure) if failure else None)

    def write(self, data: bytes) -> None:
        client = self._opened()
        try:
            client.write(data)
        except LinkError as error:
            raise self._error(str(error)) from error

    def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            client.close()

    def _opened(self) -> "GattClient":
        if (client := self._client) is None:
            raise self._error("not connected")
        return client

    def _error(self, cause: str) -> LinkError:
        return LinkError(f"{self.name}: {cause}")
