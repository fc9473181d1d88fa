"""Messages in, frames out. `Encoder.fill` allocates nothing."""

from seatbeat_core.buffers import copy_bytes
from seatbeat_core.compat import const
from seatbeat_core.protocol import wire
from seatbeat_core.protocol.crc import append_crc
from seatbeat_core.protocol.messages import Message
from seatbeat_core.viper import micropython, ptr8

_DIGITS = bytearray(b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/=")
_PADDING = const(64)  # its place among the digits
_MAX_CONTENT_BYTES = wire.MAX_PACKET_BYTES - wire.CRC_BYTES


class Encoder:
    """Numbers and frames one sender's messages. `boot_id` should differ at every start."""

    def __init__(self, boot_id: int) -> None:
        self.boot_id = boot_id & wire.COUNTER_MASK
        self.sequence = 0  # of the next frame
        self.frame = bytearray(wire.MAX_TEXT_BYTES + 2)
        self._packet = bytearray(wire.MAX_PACKET_BYTES)
        self._length = 0

    def encode(self, message: Message) -> bytes:
        """The next frame, as new bytes."""
        return bytes(self.frame[: self.fill(message)])

    @micropython.native
    def fill(self, message: Message) -> int:
        """Put the next frame at the start of `self.frame`, and return its length.

        A message that does not fit its layout raises ValueError and uses no sequence number.
        """
        self._length = 0
        self._put(wire.VERSION, 1)
        self._put(message.KIND, 1)
        self._put(self.boot_id, 4)
        self._put(self.sequence, 4)
        for name, field_type in message.LAYOUT:
            if field_type <= wire.U32:  # most are, and a call costs as much as the work
                self._put(getattr(message, name), field_type)
            else:
                self._put_other(message, name, field_type)
        append_crc(self._packet, self._length)
        self.sequence = 0 if self.sequence == wire.COUNTER_MASK else self.sequence + 1
        end = _base64(self._packet, self._length + wire.CRC_BYTES, _DIGITS, self.frame)
        self.frame[0] = wire.START
        self.frame[end] = wire.END
        return end + 1

    @micropython.native
    def _put_other(self, message: Message, name: str, field_type: int) -> None:
        value = getattr(message, name)
        if field_type == wire.TEXT:
            self._put_text(value)
        elif field_type == wire.I24_LIST:
            self._put(len(value), 1)
            for item in value:
                self._put_signed(item, 3)
        elif field_type == wire.I8:
            self._put_signed(value, 1)
        else:
            self._put_bytes(value)

    def _put_bytes(self, data: bytearray) -> None:
        self._put(len(data), 1)
        end = self._length + len(data)
        if end > _MAX_CONTENT_BYTES:
            raise ValueError("the message is too long for one frame")
        copy_bytes(data, 0, self._packet, self._length, len(data))
        self._length = end

    def _put_text(self, text: str) -> None:
        self._put(len(text), 1)
        for character in text:  # MicroPython interns each one, which allocates the first time
            if not wire.FIRST_PRINTABLE <= ord(character) <= wire.LAST_PRINTABLE:
                raise ValueError("text in a message must be printable ASCII")
            self._put(ord(character), 1)

    def _put_signed(self, value: int, size: int) -> None:
        half = 1 << (8 * size - 1)
        if not -half <= value < half:
            raise ValueError("a value does not fit its field")
        self._put(value & (2 * half - 1), size)

    @micropython.native
    def _put(self, value: int, size: int) -> None:
        packet, position = self._packet, self._length
        end = position + size
        if end > _MAX_CONTENT_BYTES:
            raise ValueError("the message is too long for one frame")
        while position < end:
            packet[position] = value & 0xFF
            value >>= 8
            position += 1
        if value:
            raise ValueError("a value does not fit its field")
        self._length = end


@micropython.viper
def _base64(packet: ptr8, length: int, digits: ptr8, frame: ptr8) -> int:
    """Into the frame after its start mark, since `binascii` would allocate. Returns the end."""
    start = 0
    end = 1
    while start < length:
        left = length - start
        group = packet[start] << 16
        if left > 1:
            group |= packet[start + 1] << 8
        if left > 2:
            group |= packet[start + 2]
        frame[end] = digits[group >> 18]
        frame[end + 1] = digits[group >> 12 & 63]
        frame[end + 2] = digits[group >> 6 & 63 if left > 1 else _PADDING]
        frame[end + 3] = digits[group & 63 if left > 2 else _PADDING]
        start += 3
        end += 4
    return end
