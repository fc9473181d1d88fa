"""The firmware loop: read the clock, the sensors and the commands; send what is due."""

import sys

from seatbeat_core.compat import TYPE_CHECKING, const
from seatbeat_core.protocol import FROM_HOST, Decoder, messages
from seatbeat_core.viper import micropython
from seatbeat_node import VERSION
from seatbeat_node.board import Board
from seatbeat_node.load import LoadMeter
from seatbeat_node.outbox import CAPACITY_BYTES, Outbox
from seatbeat_node.uptime import Uptime, ticks_between

if TYPE_CHECKING:
    from collections.abc import Callable

    from seatbeat_node.channel import Channel

# A step costs about a millisecond whatever it finds, so steps are as few as the sensors allow.
_TIMED_SEAT_POLL_US = const(40_000)
_TIMED_POLL_US = const(30_000)  # about a pulse sample, which keeps its IMU's readings near it
# For sensors that do not time their own samples.
POLL_US = const(10_000)  # under half a sample, which bounds the error of the measured rate
SEAT_POLL_US = const(4_000)  # a bare seat's FIFO holds 16 ms, which leaves 12 for a step
HELLO_EVERY_S = const(5)
_INBOX_BYTES = const(64)  # read per step, so that a flood of input cannot starve sampling


def runtime_name() -> str:
    """The interpreter that is really running, such as "micropython 1.28.0"."""
    version = sys.implementation.version
    return f"{sys.implementation.name} {version[0]}.{version[1]}.{version[2]}"


class Node:
    """After construction, only commands allocate."""

    def __init__(self, board: Board) -> None:
        self.poll_us = _TIMED_SEAT_POLL_US
        self._board = board
        self._uptime = Uptime(board.clock.ticks_us())
        self._outbox = Outbox(board.link, board.boot_id)
        self._channels: list[Channel] = []
        # Each kind of channel is imported here, to spare other boards its memory.
        self._pulse = None
        if board.pulse is not None:
            from seatbeat_node.pulse import PulseChannel

            self._pulse = PulseChannel(board.pulse, board, self._outbox, self._uptime)
            self._channels.append(self._pulse)
            self.poll_us = _TIMED_POLL_US if self._pulse.is_timed else POLL_US
        if board.seat is not None:
            from seatbeat_node.seat import SeatChannel

            seat = SeatChannel(board.seat, self._outbox, self._uptime)
            if seat.is_timed:
                self._channels.append(seat)
            else:  # first, so that it is read just after the clock
                self._channels.insert(0, seat)
                self.poll_us = SEAT_POLL_US
        for channel in self._channels:
            channel.on_beat = board.on_beat
        self._load = LoadMeter(board.free_bytes, board.interrupt_us)
        self._commands = Decoder(FROM_HOST)
        self._inbox = bytearray(_INBOX_BYTES)
        self._hello = messages.Hello(
            flags=messages.SIMULATED if board.simulated else 0,
            board=board.name,
            firmware=VERSION,
            runtime=runtime_name(),
        )
        self._next_hello_s = 0
        self._next_status_s = 0

    def run(self, finished: "Callable[[], bool]" = lambda: False) -> None:
        """Run until `finished` says so. Ctrl-C is passed on, so that it reaches the REPL."""
        try:
            while not finished():
                self.step()
                self._board.clock.sleep_us(self.poll_us)
        except KeyboardInterrupt:
            self.say_goodbye()
            raise
        self.say_goodbye()

    @micropython.native
    def step(self) -> None:
        """One pass, which waits for nothing, and reads and writes a bounded amount."""
        board = self._board
        self._load.begin_step()
        started_us = board.clock.ticks_us()
        elapsed_us = self._uptime.advance(started_us)
        for channel in self._channels:
            channel.poll(elapsed_us)
        self._read_commands()
        now_s = self._uptime.seconds
        if now_s >= self._next_hello_s:
            self._next_hello_s = now_s + HELLO_EVERY_S
            self._send(self._hello)
        if now_s >= self._next_status_s:
            self._next_status_s = now_s + 1
            self._send_status()
            self._send_health()
        self._outbox.flush(self._outbox.step_bytes)
        self._load.add_step(elapsed_us, ticks_between(started_us, board.clock.ticks_us()))
        if board.feed_watchdog is not None:
            board.feed_watchdog()

    def say_goodbye(self) -> None:
        self._send_status()
        self._send(messages.Goodbye())
        self._outbox.flush(CAPACITY_BYTES)

    def _send(self, message: messages.Timed) -> None:
        self._uptime.stamp(message)
        self._outbox.send(message)

    def _send_status(self) -> None:
        for channel in self._channels:
            channel.send_status()

    def _send_health(self) -> None:
        health = self._load.close_second()
        for channel in self._channels:
            channel.add_health(health)
        if not self._outbox.is_crowded():  # the room is the beats'
            self._send(health)

    @micropython.native
    def _read_commands(self) -> None:
        try:
            length = self._board.link.read(self._inbox)
        except OSError:
            return  # a broken link is a silent one: sampling goes on
        if not length:
            return
        for event in self._commands.feed(self._inbox[:length]):
            if isinstance(event, messages.SetVehicle):
                if self._pulse is not None and self._pulse.switch is not None:
                    self._pulse.switch.sspa.push_vehicle(event.magnitudes_mg)
            elif isinstance(event, messages.Message):
                ack = messages.Ack(command_boot_id=event.boot_id, command_sequence=event.sequence)
                ack.result = self._obey(event)
                self._send(ack)

    def _obey(self, command: messages.Message) -> int:
        if isinstance(command, messages.Identify):
            self._next_hello_s = self._next_status_s = 0
            return messages.DONE
        if isinstance(command, messages.SetCapture):
            return self._set_capture(command.channel, command.mode)
        if not isinstance(command, (messages.SetRaw, messages.SetPolarity)):
            return messages.UNKNOWN_COMMAND
        if self._pulse is None or command.channel != self._board.channel:
            return messages.BAD_ARGUMENT
        return self._pulse.obey(command)

    @micropython.native
    def _set_capture(self, number: int, mode: int) -> int:
        axes = mode & messages.THREE_AXES
        if mode - axes > messages.CAPTURE_REDUCED:
            return messages.BAD_ARGUMENT
        if axes and (mode == axes or number != messages.SEAT):
            return messages.BAD_ARGUMENT
        if mode and self._board.has_slow_link:
            mode = messages.CAPTURE_REDUCED | axes
        for channel in self._channels:
            if channel.number == number:
                return channel.set_capture(mode)
        return messages.BAD_ARGUMENT
