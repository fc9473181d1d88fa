"""Keeps one transport open for as long as it is wanted, on threads of its own."""

import secrets
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from seatbeat.data.errors import SeatbeatError, cause_of
from seatbeat.link.transport import LinkError, Transport
from seatbeat_core.live.session import QUIET_PROMPT_S, STALLED_S
from seatbeat_core.protocol import Encoder
from seatbeat_core.protocol.messages import Identify, Message

_RETRY_S = 0.25
# Every command is repeated or outdated by the next, so behind a stuck write the oldest give way.
_WAITING_COMMANDS = 8


class Connection:
    """`deliver` is called on the reading thread: with bytes, or with why the link is down."""

    def __init__(
        self,
        transport: Transport,
        deliver: Callable[[bytes | SeatbeatError], None],
        is_open: bool = False,
    ) -> None:
        self.transport = transport
        self._deliver = deliver
        self._is_open = is_open
        self._stopping = threading.Event()
        self._commands: deque[Message] = deque(maxlen=_WAITING_COMMANDS)
        self._has_command = threading.Event()
        self._reader = threading.Thread(target=self._keep_reading, daemon=True)

    def start(self) -> None:
        self._reader.start()
        threading.Thread(target=self._keep_writing, daemon=True).start()

    def send(self, command: Message) -> None:
        """Returns at once. The command is dropped if the link is down or stuck."""
        self._commands.append(command)
        self._has_command.set()

    def stop(self) -> None:
        self._stopping.set()
        self._has_command.set()

    def join(self, timeout_s: float) -> None:
        if not self._is_open:
            self.transport.close()  # ends a Bluetooth scan
        self._reader.join(timeout_s)

    def _keep_reading(self) -> None:
        while not self._stopping.is_set():
            try:
                if not self._is_open:
                    self.transport.open()
                    self._commands.clear()
                    self._is_open = True
                self._read_until_stopped()
            except Exception as error:  # noqa: BLE001 - Bluetooth stacks raise anything
                self._is_open = False
                self.transport.close()
                if isinstance(error, SeatbeatError) and str(error):
                    self._deliver(error)
                else:
                    self._deliver(LinkError(f"{self.transport.name}: {cause_of(error)}"))
                self._stopping.wait(_RETRY_S)
        self.transport.close()

    def _read_until_stopped(self) -> None:
        heard_s = None  # opening a port can reset a board, so one that is starting is left alone
        prompt_s = time.monotonic()
        while not self._stopping.is_set():
            if time.monotonic() >= prompt_s:
                self.send(Identify())
                prompt_s = time.monotonic() + QUIET_PROMPT_S
            if data := self.transport.read():
                self._deliver(data)
                heard_s = time.monotonic()
                prompt_s = heard_s + QUIET_PROMPT_S
            elif heard_s is not None and time.monotonic() - heard_s > STALLED_S:
                raise LinkError(f"{self.transport.name}: nothing has come for {STALLED_S:g} s")

    def _keep_writing(self) -> None:
        encoder = Encoder(secrets.randbits(30))
        while self._has_command.wait() and not self._stopping.is_set():
            self._has_command.clear()
            # Whether the link is down is for the reader to find.
            with suppress(Exception):
                while self._is_open and self._commands:
                    self.transport.write(encoder.encode(self._commands.popleft()))
