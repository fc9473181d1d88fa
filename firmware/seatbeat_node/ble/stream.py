"""The frame stream as a GATT service: notifications out, writes in.

MicroPython hides subscriptions, so a central asks for frames by writing. Each write allows one
window of notifications. That also bounds memory: with its buffers full, a Pico's stack does not
refuse a notification but queues it on the heap.
"""

from seatbeat_core.buffers import copy_bytes
from seatbeat_core.compat import TYPE_CHECKING, const
from seatbeat_core.intmath import smaller
from seatbeat_core.viper import micropython

if TYPE_CHECKING:
    from typing import Protocol

    class Central(Protocol):
        """aioble's `DeviceConnection`."""

        mtu: int | None

        def is_connected(self) -> bool: ...
        async def disconnect(self, timeout_ms: int | None) -> None: ...

    class Characteristic(Protocol):
        def read(self) -> bytes: ...
        def notify(self, __central: Central | None, __data: memoryview) -> None: ...
        async def written(self) -> Central | None: ...


SERVICE_UUID = "c8ab0001-e9de-4036-b2bc-c1712e1144b0"
FRAMES_UUID = "c8ab0002-e9de-4036-b2bc-c1712e1144b0"
COMMANDS_UUID = "c8ab0003-e9de-4036-b2bc-c1712e1144b0"

WINDOW_NOTIFICATIONS = const(32)
COMMAND_BUFFER_BYTES = const(1024)  # three of the longest frames
_DEFAULT_MTU = const(23)
_ATT_HEADER_BYTES = const(3)
_LONGEST_PIECE_BYTES = const(64)  # holds a Status frame; each further byte would cost a view


class FrameStream:
    """`commands` must append each write to its value, so that none is overwritten."""

    def __init__(self, frames: "Characteristic", commands: "Characteristic") -> None:
        self.host: Central | None = None  # the central that wrote last
        self.window = 0  # notifications that may still be sent
        self._frames = frames
        self._commands = commands
        self._has_commands = False
        self._received = b""
        self._position = 0
        self._piece = bytearray(_LONGEST_PIECE_BYTES)
        # One for each length, because slicing allocates.
        whole = memoryview(self._piece)
        self._views = [whole[:length] for length in range(_LONGEST_PIECE_BYTES + 1)]

    def has_host(self) -> bool:
        return self.host is not None and self.host.is_connected()

    async def watch_writes(self) -> None:
        while True:
            writer = await self._commands.written()
            self._has_commands = True
            if writer is not None:
                self.host = writer
                self.window = WINDOW_NOTIFICATIONS

    def read(self, buffer: bytearray) -> int:
        if self._has_commands and self._position == len(self._received):
            self._has_commands = False
            self._received = self._commands.read()
            self._position = 0
        length = len(self._received) - self._position
        if length > len(buffer):
            length = len(buffer)
        for offset in range(length):
            buffer[offset] = self._received[self._position + offset]
        self._position += length
        return length

    @micropython.native
    def write(self, buffer: bytearray, start: int, length: int) -> int:
        """In as many notifications as that takes and the window allows."""
        if not self.window or self.host is None or not self.host.is_connected():
            return 0
        # The stack would cut a longer notification without saying so.
        size = smaller((self.host.mtu or _DEFAULT_MTU) - _ATT_HEADER_BYTES, _LONGEST_PIECE_BYTES)
        sent = 0
        while sent < length and self.window:
            count = size if size < length - sent else length - sent
            copy_bytes(buffer, start + sent, self._piece, 0, count)
            if not self._notify(count):
                break
            sent += count
        return sent

    def _notify(self, length: int) -> bool:
        try:
            self._frames.notify(self.host, self._views[length])
        except OSError:
            return False
        self.window -= 1
        return True
