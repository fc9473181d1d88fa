"""Runs this checkout's firmware on an emulated Pico 2 W, whose sensors play a recording."""

import argparse
import json
import math
import shlex
import sys
from contextlib import suppress
from pathlib import Path

from seatbeat import SeatbeatError
from tools.virtual_board import BenchError, files, scoring
from tools.virtual_board.emulator import Emulator
from tools.virtual_board.host import on_emulated_clock
from tools.virtual_board.recording import Recording, read_recording
from tools.virtual_board.report import report
from tools.virtual_board.watch import START_UP_S, Figures, Watch
from tools.virtual_board.wiring import SIGNAL_MG, WIRINGS, wire

_DEFAULT_S = 120.0
_MIN_S = START_UP_S + 3


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m tools.virtual_board", description=__doc__)
    add = parser.add_argument
    add("recording", type=Path, help="REC.seat.csv[.gz] or REC.ppg.csv")
    add("--image", type=Path, required=True, help="MicroPython's UF2 for the Pico 2 W")
    add("--board", required=True, help="as for seatbeat flash")
    add("--wiring", choices=WIRINGS, help="for a board file of your own")
    add("--flash-options", default="", help="more for seatbeat flash, as in ='--sensors 2'")
    add("--monitor-options", default="", help="more for seatbeat monitor, as in ='--raw FILE'")
    add("--seconds", type=float, help=f"of the recording; default: {_DEFAULT_S:g}, or all it has")
    add("--signal-mg", type=float, default=SIGNAL_MG, help="a seat recording's RMS in 5-40 Hz")
    add("--cycles-per-instruction", type=float, help="default: the emulator's own timing")
    add("--bluetooth", action="store_true", help="run aioble over a stand-in radio")
    add("--stall", type=int, default=0, metavar="MS", help="stall the main loop every 7 s")
    add("--collect", action="store_true", help="collect garbage every 7 s")
    add("--profile", type=Path, metavar="ELF", help="where the time goes; give the image's ELF")
    add("--interpret", action="store_true", help="translate no code: slow, as a cross-check")
    add("--json", action="store_true", help="print the figures as JSON")
    mode = parser.add_mutually_exclusive_group().add_argument
    mode("--monitor", type=Path, metavar="OUT", help="flash and monitor by the port; record here")
    mode("--serve", action="store_true", help="only offer the port, until Ctrl-C")
    return parser


def _check(options: argparse.Namespace) -> None:
    if not options.image.is_file():
        raise BenchError(
            f"{options.image}: no such file. Get the UF2 from micropython.org/download/RPI_PICO2_W"
        )
    if options.profile and not options.profile.is_file():
        raise BenchError(f"{options.profile}: no such file")
    if options.monitor and options.monitor.exists():
        raise BenchError(f"{options.monitor} exists; give a new name")
    if options.monitor_options and not options.monitor:
        raise BenchError("--monitor-options needs --monitor")
    for flag, value, low, high in (
        ("--cycles-per-instruction", options.cycles_per_instruction, 1, 100),
        ("--signal-mg", options.signal_mg, 0, 1000),
        ("--stall", options.stall, 0, 5000),
        ("--seconds", options.seconds, _MIN_S, math.inf),
    ):
        if value is not None and not low <= value <= high:
            raise BenchError(f"{flag} must be from {low:g} to {high:g}")


def _flash_arguments(options: argparse.Namespace) -> list[str]:
    radio = [] if options.bluetooth else ["--no-ble"]
    return ["--board", options.board, *radio, *shlex.split(options.flash_options)]


def _serve(watch: Watch, options: argparse.Namespace) -> None:
    from tools.virtual_board.port import open_port

    with open_port(watch) as port, suppress(KeyboardInterrupt):
        flash = ["flash", "--port", port.name, *_flash_arguments(options)]
        print(f"The board is on {port.name}. To flash it on its own clock, from this folder:")
        print(shlex.join(on_emulated_clock(port.clock_file, flash)), flush=True)
        port.serve(lambda: True)


def _flash_and_monitor(watch: Watch, options: argparse.Namespace, seconds: float) -> Figures:
    from tools.virtual_board.port import open_port

    with open_port(watch) as port:
        flashed = port.run_seatbeat(["flash", "--port", port.name, *_flash_arguments(options)])
        if not watch.played_s:
            raise BenchError(f"seatbeat flash exited with {flashed}, and the node did not start")
        left_s = max(seconds - watch.played_s, _MIN_S)
        output = ["--record", str(options.monitor), "--duration", f"{left_s:.0f}", "--headless"]
        output += shlex.split(options.monitor_options)
        if status := port.run_seatbeat(["monitor", "--serial", port.name, *output]):
            raise BenchError(f"seatbeat monitor exited with {status}")
    return {"flash_exit_status": flashed}


def _measure(watch: Watch, options: argparse.Namespace, recording: Recording) -> Figures:
    emulator = watch.emulator
    seconds = options.seconds or min(_DEFAULT_S, recording.duration_s)
    figures = {"board": options.board, "cycles_per_instruction": options.cycles_per_instruction}
    if options.monitor:
        figures |= _flash_and_monitor(watch, options, seconds)
    else:
        files.copy_files(emulator, files.firmware_files(_flash_arguments(options)))
        files.soft_reset(emulator)
        watch.play(seconds)
    figures |= watch.figures()
    found = {"node": scoring.sent_intervals(emulator.serial)}
    if options.bluetooth:
        figures["bluetooth"] = watch.radio_figures()
        found["by_radio"] = scoring.sent_intervals(emulator.radio)
    if options.monitor:
        found["monitor"] = scoring.read_intervals(options.monitor)
    lead_s = watch.lead_s
    found = {name: (time_s - lead_s, interval_ms) for name, (time_s, interval_ms) in found.items()}
    played_s = min(watch.played_s, recording.duration_s)
    found["offline"] = scoring.offline_intervals(recording, played_s)
    figures["scores"] = {
        name: scoring.score_intervals(intervals, recording, played_s)
        for name, intervals in found.items()
    }
    return figures


def _run(options: argparse.Namespace) -> None:
    _check(options)
    recording = read_recording(options.recording)
    if (options.seconds or _MIN_S) > recording.duration_s + 0.5:
        raise BenchError(f"{options.recording} lasts only {recording.duration_s:.0f} s")
    parts = wire(options.wiring or options.board, recording, options.signal_mg)
    cycles, translates = options.cycles_per_instruction, not options.interpret
    with Emulator(options.image, parts, cycles, translates) as emulator:
        extras = files.bench_files(options.bluetooth, options.stall, options.collect)
        files.copy_files(emulator, extras)
        watch = Watch(emulator, options.profile)
        try:
            if options.serve:
                _serve(watch, options)
                return
            figures = _measure(watch, options, recording)
        except BenchError as error:
            printed = watch.console()
            raise BenchError(
                f"{error}\nThe board printed:\n{printed}" if printed else error
            ) from error
    print(json.dumps(figures) if options.json else report(figures))


def main(argv: list[str] | None = None) -> int:
    try:
        _run(_parser().parse_args(argv))
    except (BenchError, SeatbeatError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
