"""A monitor in the foreground of a terminal: a panel that is redrawn, or lines for a pipe or log.

The monitor runs on a thread of its own, while this one draws and takes the signals.
"""

import math
import signal
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, nullcontext

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from seatbeat.monitor import status_text
from seatbeat.monitor.engine import Monitor
from seatbeat.monitor.snapshot import Snapshot
from seatbeat.report.terminal import complain
from seatbeat.report.wording import DISCLAIMER, SIMULATED, heading
from seatbeat_core.state.context import NOT_VALIDATED

_REDRAW_S = 0.2
_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")

_STATUS_EVERY_S = 5.0
_WAITING_LINES = 10_000  # for a reader that has stopped reading
_STYLES = {
    "no_signal": "bold reverse",
    "calibrating": "bold blue",
    "alert": "bold green",
    "caution": "bold black on yellow",
    "warning": "bold white on red",
}


def run_in_terminal(monitor: Monitor, run: Callable[[], Snapshot], console: Console) -> Snapshot:
    lines = StatusLines()
    monitor.subscribe(lines)
    is_panel = console.is_terminal and not console.is_dumb_terminal
    live = Live(console=console, auto_refresh=False, transient=True) if is_panel else None
    with _stopped_by_signals(monitor), ThreadPoolExecutor(1) as pool:
        running = pool.submit(run)
        try:
            with live or nullcontext():
                is_done = False
                while not is_done:
                    is_done = bool(wait([running], _REDRAW_S).done)
                    while lines.notices:
                        complain(lines.notices.popleft())
                    if live:
                        lines.results.clear()
                        live.update(panel(monitor.snapshot), refresh=True)
                    while lines.results:
                        print(lines.results.popleft(), file=console.file, flush=True)
        finally:
            monitor.stop()
        return running.result()


@contextmanager
def _stopped_by_signals(monitor: Monitor) -> Iterator[None]:
    """The first signal ends the drive in order. A second acts as it usually would."""
    numbers = [getattr(signal, name) for name in _ENDING_SIGNALS if hasattr(signal, name)]
    # Under nohup, a hang-up stays ignored.
    usual = {number: signal.getsignal(number) for number in numbers}
    if usual.get(getattr(signal, "SIGHUP", None)) == signal.SIG_IGN:
        del usual[signal.SIGHUP]

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def stop(*_: object) -> None:
        restore()
        monitor.stop()

    for number in usual:
        signal.signal(number, stop)
    try:
        yield
    finally:
        restore()


class StatusLines:
    """A listener that only gathers lines, so that a blocked terminal cannot hold up the monitor."""

    def __init__(self) -> None:
        self.results: deque[str] = deque(maxlen=_WAITING_LINES)
        self.notices: deque[str] = deque(maxlen=_WAITING_LINES)
        self._notice_count = 0
        self._window_s = self._status_s = -math.inf
        self._level = ""
        self._said_simulated = False

    def __call__(self, now: Snapshot) -> None:
        if new := now.notice_count - self._notice_count:
            self.notices += (notice.text for notice in now.notices[-new:])
            self._notice_count = now.notice_count
        if now.simulated and not self._said_simulated:
            self._said_simulated = True
            self.results.append(SIMULATED)
        if now.windows and (row := now.windows[-1]).time_s > self._window_s:
            self._window_s = row.time_s
            self.results.append(
                f"{status_text.clock(row.time_s - now.start_s)}  window  {row.shown.level:11}  "
                f"{status_text.hrv(row)}" + f"; heart: {row.verdict.level}" * row.shown.is_raised
            )
        if now.level != self._level or time.monotonic() - self._status_s >= _STATUS_EVERY_S:
            self._level, self._status_s = now.level, time.monotonic()
            self.results.append(_status_line(now))


def _status_line(now: Snapshot) -> str:
    facts = [status_text.pulse(now)]
    if len(now.tracks) > 1:
        facts += map(status_text.track, now.tracks)
    facts += [f"{link.name}: {fact}" for link in now.links for fact in status_text.link_facts(link)]
    clock = status_text.clock(now.elapsed_s)
    heart = f" Heart: {status_text.heart(now.shown)}" * now.shown.is_raised
    return f"{clock}  now     {now.level:11}  {'; '.join(facts)}. {now.reason}{heart}"


def panel(now: Snapshot) -> RenderableType:
    level = Text.assemble((f" {heading(now.level).upper()} ", _STYLES[now.level]), " ", now.reason)
    rows: list[tuple[str, str | Text]] = [
        ("Time", status_text.clock(now.elapsed_s)),
        ("Level", level),
        *[("Heart", status_text.heart(now.shown))] * now.shown.is_raised,
        ("Pulse", status_text.pulse(now)),
        ("Last 5 min", status_text.hrv(now.windows[-1]) if now.windows else "no HRV yet"),
    ]
    if context := status_text.context(now.shown):
        rows.append(("Context", context))
    for link in now.links:
        tracks = [status_text.track(track) for track in now.tracks if track.link == link.name]
        facts = tracks if link.connected else ["not connected"]
        rows.append((link.name, "; ".join([*facts, *status_text.link_facts(link)])))
    if now.recording_problem:
        rows.append(("Recording", Text(f"NOT WRITING: {now.recording_problem}", "bold red")))
    footer = f"{SIMULATED} " * now.simulated + f"{DISCLAIMER} "
    footer += f"{NOT_VALIDATED} " * bool(context) + "Ctrl-C ends."
    return Group(_grid(rows), Text(footer, "dim"))


def print_summary(last: Snapshot, console: Console) -> None:
    facts = status_text.summary(last)
    if console.is_terminal:
        console.print(_grid(list(facts.items())))
    else:
        for name, text in facts.items():
            console.out(f"{name}: {text}", highlight=False)
    console.out(f"{SIMULATED} " * last.simulated + DISCLAIMER, highlight=False)


def _grid(rows: list[tuple[str, str | Text]]) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", overflow="fold")
    grid.add_column(overflow="fold")
    for name, value in rows:
        grid.add_row(Text(name), Text(value) if isinstance(value, str) else value)
    return grid
