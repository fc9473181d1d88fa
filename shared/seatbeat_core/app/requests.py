"""What the page may ask, and what it is told. Both are JSON objects.

A request has `do`, the page's steady clock `now_s`, its wall clock `unix_s`, and `hidden`.

    start         utc_offset_s, baseline (text or null), simulated
    resume        checkpoint (text or null). The reply says whether it was `restored`
    replay        records: those stored after a restored checkpoint, else all; a few kB a call
    connected     link (a device's name), kind ("node" or "strap")
    packet        link, hex
    disconnected  link
    rate (kss), sleep (text), break, dismiss (alarm), end, and every second tick

Between drives, `sleep` only checks its text, and `rate` goes to the drive that has ended.

A reply has those of these that apply:

    error                   a sentence; the request was not carried out
    writes, drop            pairs of a link and text to write to it; links to connect afresh
    records                 text to append to the drive
    checkpoint, baseline    text to keep in place of the one before
    driver, alarm, summary, time_s, quiet_s, windows, notices, unwatched_s    to show
"""

import json
import math
from binascii import unhexlify

from seatbeat_core.app import checkpoint, records, simulation, view
from seatbeat_core.app.devices import Device
from seatbeat_core.app.drive import Drive, Output
from seatbeat_core.compat import TYPE_CHECKING
from seatbeat_core.live.clocks import SharedTime
from seatbeat_core.live.display import number
from seatbeat_core.live.session import STALLED_S
from seatbeat_core.state import context
from seatbeat_core.state.window import STEP_S

if TYPE_CHECKING:
    from typing import Any

    Fields = dict[str, Any]

_MIN_UNWATCHED_S = 10.0
_MAX_AWAY_S = 7200.0  # longer than a stop for a meal; after this it is another drive
_TICK_DUE_S = 1.5  # a hidden page's timers may run once a minute, while its packets still come
_CHECKPOINT_EVERY_S = 120.0
_CLOCK_JITTER_S = 0.05  # browsers coarsen both clocks
_MAX_SIMULATED_STEP_S = 1.0  # of real time, so that a call after a pause stays short
_MAX_TEXT_CHARACTERS = 200
_MAX_DEVICES = 8


class _Clock:
    """Steady time that goes on while the phone sleeps, which a page's own may not.

    Where the wall clock gains on it, a hidden page has slept. A page that is in view cannot have,
    so there the wall clock was set, as it was wherever it loses.
    """

    def __init__(self) -> None:
        self.host_s = self._skew_s = math.nan
        self._slept_s = 0.0
        self._was_hidden = False

    def read(self, now_s: float, unix_s: float, hidden: bool) -> float:
        """Returns the time since the last reading."""
        gain_s = unix_s - now_s - self._skew_s
        if not abs(gain_s) <= _CLOCK_JITTER_S:
            self._skew_s = unix_s - now_s
            if gain_s > 0 and (hidden or self._was_hidden):
                self._slept_s += gain_s
        self._was_hidden = hidden
        before_s = now_s if math.isnan(self.host_s) else self.host_s
        self.host_s = max(now_s + self._slept_s, before_s)
        return self.host_s - before_s


class App:
    def __init__(self, model_json: str, build: str) -> None:
        self._model = json.loads(model_json)
        self._build = build
        self._clock = _Clock()
        self._unix_s = 0.0
        self._live: _LiveDrive | None = None
        self._resumed: Drive | None = None  # until all its records have been replayed

    def call(self, text: str) -> str:
        try:
            reply = self._answer(json.loads(text))
        except ValueError as error:
            reply = {"error": str(error)}
        return records.to_json(reply)

    def _answer(self, request: "Fields") -> "Fields":
        action = _text(request, "do")
        now_s, self._unix_s = (records.number(request.get(key)) for key in ("now_s", "unix_s"))
        self._clock.read(now_s, self._unix_s, bool(request.get("hidden")))
        if action == "resume":
            self._live, self._resumed = None, self._restored(request.get("checkpoint"))
            return {"restored": self._resumed is not None}
        if action == "replay":
            self._replay(request.get("records"))
            return {}
        if action == "start":
            self._live, self._resumed = self._started(request), None
        elif self._resumed:
            self._live, self._resumed = self._continued(self._resumed), None
        if action == "sleep" and (self._live is None or self._live.drive.is_over):
            context.check_mark(context.SLEEP, math.nan, _text(request, "text"))
            return {}
        if self._live is None:
            raise ValueError("no drive has been started")
        return self._live.answer(action, request, self._clock.host_s, self._unix_s)

    def _started(self, request: "Fields") -> "_LiveDrive":
        offset_s = records.number(request.get("utc_offset_s", 0))
        drive = Drive(self._model, self._unix_s)
        drive.output.lines.append(records.header(self._unix_s, STEP_S))
        live = _LiveDrive(drive, self._build, self._clock.host_s)
        if request.get("simulated"):
            drive.record("mark", 0.0, context.CONTEXT, None, "")
            live.simulate()
            return live
        hours, minutes = divmod(round(abs(offset_s) / 60), 60)
        zone = ("-" if offset_s < 0 else "+") + f"{hours:02d}:{minutes:02d}"
        time_of_day_h = records.number((self._unix_s + offset_s) / 3600) % 24
        drive.record("mark", 0.0, context.CONTEXT, time_of_day_h, zone)
        if stored := request.get("baseline"):
            try:
                drive.record(*records.read_baseline(str(stored)))
            except ValueError as error:
                drive.notify(f"The stored baseline cannot be used ({error}): calibrating afresh")
        return live

    def _restored(self, text: object) -> Drive | None:
        try:
            build, flat = json.loads(text) if isinstance(text, str) else (None, None)
            drive = checkpoint.restore(flat, []) if build == self._build else None
        except (ValueError, TypeError, LookupError, AttributeError):
            return None
        return drive if isinstance(drive, Drive) else None

    def _replay(self, text: object) -> None:
        if self._live or not isinstance(text, str):
            raise ValueError("records are replayed after a resume, and before anything else")
        for line in text.split("\n"):
            if self._resumed is None:
                self._resumed = Drive(self._model, _zero_s(line))
            elif line:
                try:
                    self._resumed.apply(records.checked(json.loads(line)))
                except (ValueError, IndexError):
                    continue  # the export's reader leaves it out too, and says so

    def _continued(self, drive: Drive) -> "_LiveDrive":
        drive.output = Output()
        for track in drive.tracks:
            track.connected = False
        away_s = max(self._unix_s - drive.unix_s, 0.0)
        if not drive.is_over and away_s <= _MAX_AWAY_S:
            for link in drive.links:
                drive.add_gap(link[1], drive.now_s, drive.now_s + away_s, 0)
        return _LiveDrive(drive, self._build, self._clock.host_s - away_s)


class _LiveDrive:
    """A drive with its devices and its place on the page's clock, which a reload loses."""

    def __init__(self, drive: Drive, build: str, host_s: float) -> None:
        self.drive = drive
        self._build = build
        self._line = SharedTime()
        self._line.reach(drive.now_s, host_s)
        self._devices: dict[str, Device] = {}
        self._called_s = self._ticked_s = self._host_s = host_s
        self._checkpoint_s = drive.now_s
        self._unwatched_s = 0.0
        self._simulation: simulation.SimulatedStrap | None = None

    def simulate(self) -> None:
        self.drive.mark_simulated()
        self._simulation = simulation.SimulatedStrap()
        self._connect(simulation.NAME, "strap")

    def answer(self, action: str, request: "Fields", host_s: float, unix_s: float) -> "Fields":
        drive, reply = self.drive, {}
        if not drive.is_over:
            self._pass_time(host_s)
        if action == "rate":
            self._mark(context.KSS, records.number(request.get("kss")))
        elif not drive.is_over:
            self._carry_out(action, request, unix_s)
        elif action in ("break", "connected"):
            raise ValueError("the drive has ended")
        if action != "packet" or self._host_s - self._ticked_s >= _TICK_DUE_S:
            if not drive.is_over:
                self._tick(unix_s)
            reply = self._report()
        for name, device in self._devices.items():
            while device.writes:
                reply.setdefault("writes", []).append((name, device.writes.pop(0).decode()))
        return reply

    def _pass_time(self, host_s: float) -> None:
        elapsed_s, self._called_s = host_s - self._called_s, host_s
        if self._simulation:
            self._simulate(self._simulation, min(elapsed_s, _MAX_SIMULATED_STEP_S))
            return
        if elapsed_s > _MAX_AWAY_S:
            self._finish()
            return
        self._host_s = host_s
        if elapsed_s >= _MIN_UNWATCHED_S:
            for device in self._devices.values():
                device.thaw(host_s)
            self._unwatched_s += elapsed_s
            self._mark(records.UNWATCHED, elapsed_s)

    def _simulate(self, strap: simulation.SimulatedStrap, elapsed_s: float) -> None:
        """From the first warning on it runs in real time, as the alarm's return must."""
        self._host_s += elapsed_s * (1 if self.drive.alarm.count else simulation.SPEED)
        while (due_s := strap.time_s + 1 - self._line.at(0.0)) <= self._host_s:
            self._devices[simulation.NAME].receive(strap.next_packet(), due_s)

    def _carry_out(self, action: str, request: "Fields", unix_s: float) -> None:
        if action == "packet":
            self._device(request).receive(unhexlify(str(request.get("hex"))), self._host_s)
        elif action == "connected":
            if self._simulation:
                raise ValueError("a simulated drive takes no device")
            self._connect(_text(request, "link"), _text(request, "kind"))
        elif action == "disconnected":
            self._device(request).disconnect("the connection was lost")
        elif action == "sleep":
            self._mark(context.SLEEP, text=_text(request, "text"))
        elif action == "break":
            self._mark(context.BREAK)
        elif action == "dismiss":
            if self.drive.alarm.id and request.get("alarm") == self.drive.alarm.id:
                self._mark(context.DISMISSED)
        elif action == "end":
            self._tick(unix_s)
            self._finish()
        elif action not in ("tick", "start"):
            raise ValueError("there is no request " + action)

    def _device(self, request: "Fields") -> Device:
        name = _text(request, "link")
        if name not in self._devices:
            raise ValueError(name + " has not been connected")
        return self._devices[name]

    def _connect(self, name: str, kind: str) -> None:
        if kind not in ("node", "strap"):
            raise ValueError("a device is a node or a strap")
        if name not in self._devices:
            if len(self._devices) == _MAX_DEVICES:
                raise ValueError("too many devices")
            self._devices[name] = Device(name, kind == "node", self.drive, self._line)
        self._devices[name].connect(self._host_s)

    def _mark(self, kind: str, value: float = math.nan, text: str = "") -> None:
        context.check_mark(kind, value, text)
        drive = self.drive
        if not drive.is_over:
            drive.advance(self._line.at(self._host_s))
        drive.record("mark", drive.now_s, kind, value, text)

    def _finish(self) -> None:
        for device in self._devices.values():
            device.interrupt()
            device.record_link()
            device.is_open = False
        self.drive.finish()

    def _tick(self, unix_s: float) -> None:
        self._ticked_s = self._host_s
        for device in self._devices.values():
            device.tick(self._host_s)
        self.drive.advance(self._line.at(self._host_s))
        self.drive.record("time", self.drive.now_s, unix_s)

    def _report(self) -> "Fields":
        drive, devices = self.drive, self._devices.values()
        output, drive.output = drive.output, Output()
        news: Fields = {
            "records": "".join(output.lines),
            "windows": output.windows,
            "notices": output.notices,
            "baseline": output.baseline,
            "unwatched_s": round(self._unwatched_s),
            "drop": [one.session.name for one in devices if one.has_stalled(self._host_s)],
            "checkpoint": self._checkpoint(),
        }
        self._unwatched_s = 0.0
        for name in news["drop"]:
            self._devices[name].disconnect(f"nothing has come for {STALLED_S:g} s")
        reply = {key: value for key, value in news.items() if value}
        reply["driver"] = view.driver(drive, any(device.session.connected for device in devices))
        reply["summary"] = view.summary(drive)
        reply["alarm"] = None if drive.is_over else drive.alarm.id
        reply["time_s"] = number(drive.now_s)
        reply["quiet_s"] = number(self._quiet_s())
        return reply

    def _quiet_s(self) -> float:
        """Since a link that the level rests on was heard. NaN if it rests on none."""
        drive = self.drive
        used = [track.link_name for track in drive.candidates() if track.pulse(drive.now_s)[0] > 0]
        return self._host_s - max((self._devices[name].heard_s for name in used), default=math.nan)

    def _checkpoint(self) -> str:
        drive = self.drive
        is_due = drive.now_s - self._checkpoint_s >= _CHECKPOINT_EVERY_S
        if not is_due or drive.is_over or self._simulation:
            return ""
        self._checkpoint_s = drive.now_s
        return records.to_json([self._build, checkpoint.flatten(drive, {})])


def _text(request: "Fields", key: str) -> str:
    value = request.get(key) if isinstance(request, dict) else None
    if not isinstance(value, str) or len(value) > _MAX_TEXT_CHARACTERS:
        raise ValueError(f"{key} must be text of at most {_MAX_TEXT_CHARACTERS} characters")
    return value


def _zero_s(header: str) -> float:
    try:
        return records.read_header(header)[0]
    except ValueError as error:
        problem = str(error)
    raise ValueError("this drive cannot be resumed: " + problem)
