"""MicroPython's console as a link that does not wait.

A console write waits 500 ms when the host has the port open and stops reading. On rp2, `poll`
says "writable" if there is room for one byte. Every write here is a piece of 16 bytes, or of 64
where there is no UART, and USB empties the 256-byte queue wholly or by 64. So room for one byte is
room for a piece. Spaces fill the piece that ends a frame; decoders ignore what lies between frames.

On esp32 `poll` always says "writable", and only the time that a write took shows the block: the
link then keeps quiet until the host sends something, or until a long pause is over.
"""

import select

from seatbeat_core.buffers import copy_bytes
from seatbeat_core.compat import TYPE_CHECKING, const
from seatbeat_core.protocol import wire
from seatbeat_core.viper import micropython
from seatbeat_node.uptime import TICKS_MASK

if TYPE_CHECKING:
    from typing import Any

    from seatbeat_node.board import Clock

# An ESP32's console is also a UART, which waits once its 128 bytes are full. At 115,200 baud a
# byte leaves every 87 us.
_BYTE_US = const(100)
_BURST_BYTES = const(112)
_PIECE_BYTES = const(16)
_PACKET_BYTES = const(64)
_SPACES = bytearray(b" " * _PACKET_BYTES)
_CTRL_C = const(0x03)
_BLOCKED_US = const(400_000)  # above any stall that the loop outlasts, below the 500 ms
_QUIET_US = const(300_000_000)  # a blocked ESP32 so loses half a second in five minutes


class UsbLink:
    def __init__(self, clock: "Clock", source: "Any", sink: "Any") -> None:
        """On a board the streams are `sys.stdin.buffer` and `sys.stdout.buffer`."""
        self.paced = True  # may be cleared once nothing is being sampled
        self._clock = clock
        self._source = source
        self._sink = sink
        self._readable = select.poll()
        self._readable.register(source, select.POLLIN)
        self._writable = select.poll()
        self._writable.register(sink, select.POLLOUT)
        self._was_ever_writable = False
        self._byte = bytearray(1)
        self._piece = bytearray(_PIECE_BYTES)
        self._held = 0  # bytes in the piece, which wait for the rest of their frame
        self._ticks_us = clock.ticks_us() & TICKS_MASK
        self._credit_us = _BURST_BYTES * _BYTE_US  # for sending; below zero while keeping quiet

    def use_whole_packets(self) -> None:
        """For a console that is USB alone, and so needs no pacing. Call it before any write."""
        self.paced = False
        self._piece = bytearray(_PACKET_BYTES)

    def read(self, buffer: bytearray) -> int:
        length = 0
        # One at a time, since the console waits for as many bytes as it is asked for.
        while length < len(buffer) and _is_ready(self._readable, select.POLLIN):
            if not self._source.readinto(self._byte):
                break
            if self._byte[0] == _CTRL_C:  # it came as the board started, before it could interrupt
                raise KeyboardInterrupt
            buffer[length] = self._byte[0]
            length += 1
        if length and self._credit_us < 0:
            self._credit_us = 0
        return length

    @micropython.native
    def write(self, buffer: bytearray, start: int, length: int) -> int:
        self._credit_us = min(self._credit_us + self._lap_us(), _BURST_BYTES * _BYTE_US)
        taken, size = 0, len(self._piece)
        while taken < length and self._may_send() and self._has_room():
            count = min(length - taken, size - self._held)
            copy_bytes(buffer, start + taken, self._piece, self._held, count)
            taken += count
            self._held += count
            if self._held == size or self._piece[self._held - 1] == wire.END:
                self._send_piece()
        return taken

    def _may_send(self) -> bool:
        return self._credit_us >= (_PIECE_BYTES * _BYTE_US if self.paced else 0)

    def _send_piece(self) -> None:
        piece = self._piece
        if self._held < len(piece):
            copy_bytes(_SPACES, 0, piece, self._held, len(piece) - self._held)
        self._held = 0
        self._sink.write(piece, 0, len(piece))
        # Time spent writing earns nothing, or a slow console would never end the burst.
        if self._lap_us() >= _BLOCKED_US:
            self._credit_us = -_QUIET_US
        elif self.paced:
            self._credit_us -= _PIECE_BYTES * _BYTE_US

    def _has_room(self) -> bool:
        if _is_ready(self._writable, select.POLLOUT):
            self._was_ever_writable = True
            return True
        return not self._was_ever_writable  # some ports, such as qemu, never say so

    def _lap_us(self) -> int:
        now_us = self._clock.ticks_us() & TICKS_MASK
        elapsed_us = (now_us - self._ticks_us) & TICKS_MASK
        self._ticks_us = now_us
        return 0 if elapsed_us > TICKS_MASK >> 1 else elapsed_us  # a clock can step back


def _is_ready(poller: "Any", wanted: int) -> bool:
    for _, events in poller.ipoll(0):  # `poll` would allocate a list
        if events & wanted:
            return True
    return False
