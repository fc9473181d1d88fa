"""The monitor's loop, its reading threads, and what other threads may ask of it."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from queue import Empty, Full, Queue

from seatbeat.data.beats import Beats
from seatbeat.data.display import printable
from seatbeat.data.errors import InputError, SeatbeatError
from seatbeat.files.recording.rows import Mark
from seatbeat.link.connection import Connection
from seatbeat.link.node import SHOWN_SENSORS, Hub, LiveNode
from seatbeat.link.ports import Discovery
from seatbeat.link.transport import SERIAL_HOLD_S, SerialTransport, Transport
from seatbeat.monitor.capture import OutputFiles
from seatbeat.monitor.drive import LiveDrive
from seatbeat.monitor.replay import Replay
from seatbeat.monitor.snapshot import Snapshot
from seatbeat.monitor.windows import LiveWindows
from seatbeat.state.context import (
    check_request,
    local_time_mark,
    sleep_mark,
    start_hour,
    with_context,
)
from seatbeat.state.tracker import StateTracker
from seatbeat_core.state.context import BREAK, CONTEXT, KSS, check_mark
from seatbeat_core.state.window import STEP_S

_PUBLISH_EVERY_S = 0.1
_NEWS_EVERY_S = 0.03  # a frame is shown sooner than that, but a flood of them is not
_SCAN_EVERY_S = 1.0

_TICK_S = 0.05
_CLOSE_WAIT_S = 2.0
_WAITING_READS = 256  # beyond this the readers wait, which is what paces a simulated node

_NO_TIME_OF_DAY = "a sleep needs the time of day, which this drive lacks: give --start"
_MAX_MARK_CHARACTERS = 1000
_MAX_ACCELERATION_MG = 32_000  # beyond any accelerometer's range


class Monitor:
    """`run` does the work on the thread that calls it. Any thread may call the other methods.

    With `samples`, snapshots hold raw samples even if no `raw` file is written. With `simulation`,
        time is the node's alone, and the run ends when the node does. With `three_axes`, a seat's
    samples have all the axes of its noise sensor.

    Time of day, sleep, time at the wheel and ratings raise the level unless `context` is false.
    `start` and `sleep` are as in `analyze`. A live drive starts at this computer's local time.
    """

    def __init__(
        self,
        tracker: StateTracker | None = None,
        *,
        record: Path | None = None,
        raw: Path | Sequence[Path] | None = None,
        samples: bool = False,
        correction: bool = True,
        duration_s: float = math.inf,
        simulation: bool = False,
        notes: Sequence[str] = (),
        context: bool = True,
        start: str | None = None,
        sleep: str | None = None,
        three_axes: bool = False,
    ) -> None:
        check_request(context, start, sleep)
        self._has_context, self._start, self._sleep = context, start, sleep
        self._early_sleeps = [] if sleep is None else [sleep]  # told before the drive began
        self._simulation = simulation
        if sleep is not None and simulation and start is None:
            raise InputError(_NO_TIME_OF_DAY)
        self._drive = drive = LiveDrive(
            LiveWindows(tracker or StateTracker(), correction), duration_s
        )
        drive.notes += notes
        drive.on_window = self._publish
        drive.opening_marks = self._opening_marks if context else None
        self._requests: deque[Callable[[], object]] = deque()
        captures = [raw] if isinstance(raw, Path) else raw or []
        self.files = OutputFiles(record, captures, self.notify)
        wanted = self.files.sensors.union(SHOWN_SENSORS if samples else ())
        self._hub = Hub(
            drive,
            wanted,
            lambda track, block: self.files.add_samples(track, block, drive.simulated),
            three_axes,
        )
        self._readers = _LinkReaders(self._hub, simulation)
        self._listeners: list[Callable[[Snapshot], None]] = []
        self._stopping = threading.Event()
        self._published_s = self._shown_s = -math.inf
        self._shown_reads = 0
        self.snapshot = drive.snapshot()  # replaced at each frame and window, and every 0.1 s

    def subscribe(self, listener: Callable[[Snapshot], None]) -> Callable[[], None]:
        """Returns what unsubscribes. `listener` runs on the monitor's thread, and must not wait."""
        self._requests.append(lambda: self._listeners.append(listener))
        return lambda: self._requests.append(lambda: self._unsubscribe(listener))

    def add_transport(self, transport: Transport, is_open: bool = False) -> None:
        """It is kept open until the monitor ends. A replay takes none."""
        self._requests.append(lambda: self._connect(transport, is_open))

    def discover(self, discovery: Discovery) -> None:
        """Add every board that is plugged in from now on."""

        def scan() -> None:
            while not self._stopping.wait(_SCAN_EVERY_S):
                with suppress(OSError):  # a device can vanish while it is being listed
                    for transport in discovery.new_transports():
                        self.add_transport(transport)

        threading.Thread(target=scan, daemon=True).start()

    def add_vehicle(self, magnitudes_mg: Sequence[float], source: object = None) -> None:
        """Pass the size of the vehicle's acceleration, 20 ms apart, to the wrist nodes."""
        values = _checked_magnitudes(magnitudes_mg)
        self._requests.append(lambda: self._hub.relay_vehicle(values, source))

    def show_samples(self, wanted: bool) -> None:
        """Ask for raw samples only while someone looks at them, since they cost a node power."""
        self._hub.shows_samples = wanted

    def mark(self, kind: str, value: float = math.nan, text: str = "") -> None:
        """Record something at the present time, such as `mark("kss", 7)`."""
        if not self._drive.started or self._stopping.is_set():
            raise InputError("a mark needs a drive that has begun and has not ended")
        mark = _checked_mark(kind, value, text)
        # Timed on the monitor's thread, so that it never falls into a window that has closed.
        self._requests.append(lambda: self._drive.add_mark(mark._replace(time_s=self._drive.now_s)))

    def set_sleep(self, sleep: str) -> None:
        """The driver's last sleep or a nap, such as "23:30-06:15". It may come before the drive."""
        text = sleep_mark(math.nan, sleep).text
        drive, shown = self._drive, self.snapshot.shown
        if not shown.is_on:
            raise InputError("a sleep would change nothing: this drive has the heart's level only")
        if self._stopping.is_set():
            raise InputError("a sleep needs a drive that has not ended")
        is_live = not (self._simulation or drive.simulated or drive.is_replay)
        if not (is_live or self._start is not None or math.isfinite(shown.expected_kss)):
            raise InputError(_NO_TIME_OF_DAY)

        def tell() -> None:
            if drive.started:
                drive.add_mark(sleep_mark(drive.now_s, text))
            else:
                self._early_sleeps.append(text)

        self._requests.append(tell)

    def take_break(self) -> None:
        """The driver is back from a break of 15 min or more."""
        self.mark(BREAK)

    def notify(self, text: str) -> None:
        self._requests.append(lambda: self._drive.notify(text))

    def stop(self) -> None:
        self._stopping.set()

    def run(self, replay: Beats | None = None, speed: float = 1.0) -> Snapshot:
        """Until `stop`, the duration, or the end of a replay or simulation. Call it once."""
        try:
            if replay is None:
                self._listen()
            else:
                beats = with_context(replay, self._has_context, self._start, self._sleep)
                self._play(Replay(beats, self._drive), speed)
        finally:
            self._end()
        return self.snapshot

    def _opening_marks(self) -> list[Mark]:
        drive = self._drive
        if self._start is not None:
            first = Mark(drive.start_s, CONTEXT, start_hour(self._start), "")
        elif self._simulation or drive.simulated:  # it must not change with the hour
            first = Mark(drive.start_s, CONTEXT, math.nan, "")
        else:
            began_s = drive.zero_s + drive.start_s if drive.zero_s else time.time()
            first = local_time_mark(drive.start_s, began_s)
        return [first, *(sleep_mark(drive.start_s, sleep) for sleep in self._early_sleeps)]

    def _listen(self) -> None:
        began_s = time.monotonic()
        while self._keep_running():
            host_s = self._readers.take_one()
            if self._simulation:
                if any(node.said_goodbye for node in self._hub.nodes):
                    return
                continue
            self._hub.tick(host_s)
            if not self._drive.started:
                if host_s - began_s > self._drive.duration_s:
                    return
            elif not self._drive.zero_s:
                self._drive.zero_s = time.time() - self._hub.line.at(time.monotonic())

    def _play(self, replay: Replay, speed: float) -> None:
        began_s, elapsed_s = time.monotonic(), 0.0
        while self._keep_running():
            due_s = math.inf if math.isinf(speed) else (time.monotonic() - began_s) * speed
            elapsed_s = min(elapsed_s + STEP_S, due_s)
            replay.play_until(elapsed_s)
            if elapsed_s == due_s:
                self._stopping.wait(_TICK_S)

    def _keep_running(self) -> bool:
        self._serve_requests()
        now_s = time.monotonic()
        if now_s - self._published_s >= _PUBLISH_EVERY_S:
            self._publish()
        elif self._readers.taken != self._shown_reads and now_s - self._shown_s >= _NEWS_EVERY_S:
            self._show()
        return not (self._stopping.is_set() or self._drive.is_over)

    def _serve_requests(self) -> None:
        for _ in range(len(self._requests)):
            self._requests.popleft()()

    def _connect(self, transport: Transport, is_open: bool) -> None:
        if self._stopping.is_set() or self._drive.is_replay:
            transport.close()
        else:
            self._readers.connect(transport, is_open)

    def _publish(self) -> None:
        self._published_s = time.monotonic()
        self.files.write(self._hub.take_rows())
        self._show()

    def _show(self) -> None:
        self._shown_s, self._shown_reads = time.monotonic(), self._readers.taken
        links = tuple(node.status() for node in self._hub.nodes)
        self.snapshot = self._drive.snapshot(links, self.files.problem)
        for listener in tuple(self._listeners):
            try:
                listener(self.snapshot)
            except Exception as error:  # noqa: BLE001 - a display must not end the recording
                self._unsubscribe(listener)
                self._drive.notify(f"a display has failed, and is left out: {error!r}")

    def _unsubscribe(self, listener: Callable[[Snapshot], None]) -> None:
        self._listeners = [other for other in self._listeners if other != listener]

    def _end(self) -> None:
        self._stopping.set()
        try:
            self._serve_requests()
            self._readers.stop()
            self._hub.finish()
            self.files.write(self._hub.take_rows())
        finally:
            self.files.close()
        self._serve_requests()
        self._publish()
        self._readers.join()


class _LinkReaders:
    """Carries what each connection's thread has read to the monitor's thread.

    In a `simulation`, the host's clock stands still, and the first link's failure is raised.
    """

    def __init__(self, hub: Hub, simulation: bool) -> None:
        self.taken = 0  # reads and failures so far
        self._hub = hub
        self._simulation = simulation
        self._reads: Queue[tuple[LiveNode, bytes | SeatbeatError, float]] = Queue(_WAITING_READS)
        self._connections: list[Connection] = []
        self._stopping = threading.Event()

    def connect(self, transport: Transport, is_open: bool) -> None:
        def deliver(content: bytes | SeatbeatError) -> None:
            read = node, content, time.monotonic()
            while not self._stopping.is_set():
                with suppress(Full):
                    self._reads.put(read, timeout=_TICK_S)
                    break

        connection = Connection(transport, deliver, is_open)
        hold_s = SERIAL_HOLD_S if isinstance(transport, SerialTransport) else math.inf
        node = self._hub.add_node(
            transport.name,
            connection.send,
            0.0 if self._simulation else hold_s,
            getattr(transport, "is_slow", False),
        )
        self._connections.append(connection)
        connection.start()

    def take_one(self) -> float:
        """Returns the host's time up to which everything has been taken."""
        try:
            node, content, arrival_s = self._reads.get(timeout=_TICK_S)
        except Empty:
            return time.monotonic()
        self.taken += 1
        if isinstance(content, bytes):
            node.receive(content, 0.0 if self._simulation else arrival_s)
        elif self._simulation and node is self._hub.nodes[0]:
            raise content
        else:
            node.disconnect(f"{str(content).rstrip('.')}. Trying again")
        return arrival_s

    def stop(self) -> None:
        """End the reading, and take what has been read."""
        self._stopping.set()
        for connection in self._connections:
            connection.stop()
        with suppress(SeatbeatError):
            for _ in range(self._reads.qsize()):
                self.take_one()

    def join(self) -> None:
        for connection in self._connections:
            connection.join(_CLOSE_WAIT_S)


def _checked_mark(kind: str, value: float, text: str) -> Mark:
    if not (kind.isascii() and kind.isidentifier()):
        raise InputError(f"a mark's kind must be one word, such as kss, not {kind!r:.40}")
    try:
        if kind == KSS:  # a program's own "sleep" may say anything, and then changes no level
            check_mark(kind, value, text)
    except ValueError as error:
        raise InputError(f"{error}, not {value!r:.40}") from error
    if math.isinf(value):
        raise InputError("a mark's value must be finite")
    if len(kind) + len(text) > _MAX_MARK_CHARACTERS:
        raise InputError(f"a mark holds at most {_MAX_MARK_CHARACTERS} characters")
    return Mark(math.nan, kind, float(value), printable(text))


def _checked_magnitudes(magnitudes_mg: Sequence[float]) -> list[int]:
    for value in magnitudes_mg:
        if not 0 <= value <= _MAX_ACCELERATION_MG:
            raise InputError(
                f"an acceleration's size must be 0 to {_MAX_ACCELERATION_MG} mg, not {value}"
            )
    return [round(value) for value in magnitudes_mg]
