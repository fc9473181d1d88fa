"""Runs the detectors on a MicroPython device, against CPython and against their budgets.

The inputs are the test vectors and a simulated 90 s drive. Each run starts from a soft reset, so
learning is included. The clock is read around each `push`, less the cost of an empty reading, which
gives a step to within 1,000 instructions. Heap is the growth on importing and constructing the
detector. Over a UART a seat's run takes much longer than its signal.

The budgets are 105 KB and no allocation after the first second. On QEMU they are also 1.8 million
instructions a second for the pulse, 10 million for a seat and 1 million a step; on a board, real
time and 16 ms a step.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from seatbeat.data.errors import SeatbeatError
from seatbeat.link.flash import compiler
from tools.beat_table import print_row
from tools.device import build, report
from tools.device.cases import DETECTORS, Case
from tools.device.link import Device, connect
from tools.device.measure import DeviceError, cpython_events, measure


def _parse(argv: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m tools.device", description=__doc__)
    parser.add_argument("port", help="the device's serial port, such as /dev/ttyACM0 or COM3")
    parser.add_argument("--icount", action="store_true", help="it is QEMU with -icount shift=0")
    parser.add_argument("--detector", choices=DETECTORS, action="append", help="default: all")
    parser.add_argument("--input", action="append", help="a name in the table; default: all")
    parser.add_argument("--seconds", type=int, help="run only the start of each input")
    parser.add_argument("--no-bytecode", action="store_true", help="skip the runs without viper")
    options = parser.parse_args(argv)
    if options.seconds is not None and options.seconds < 1:
        parser.error("--seconds must be at least 1")
    options.detector = options.detector or list(DETECTORS)
    known = dict.fromkeys(name for each in options.detector for name in DETECTORS[each].inputs())
    for name in options.input or ():
        if name not in known:
            parser.error(f"there is no input {name!r}; choose from {', '.join(known)}")
    return options


def _cases(options: argparse.Namespace) -> Iterator[tuple[str, str, Case]]:
    for detector in options.detector:
        for name, make in DETECTORS[detector].inputs().items():
            if not options.input or name in options.input:
                yield detector, name, make().first(options.seconds)


def _check(device: Device, folder: Path, options: argparse.Namespace) -> list[str]:
    """Prints the table, and returns what is wrong."""
    architecture = compiler.architecture(device.mpy)
    build.compile_library(folder / "viper", architecture, viper=True)
    build.compile_library(folder / "bytecode", architecture, viper=False)
    report.print_title(device.description, options.icount)
    faults = []
    for detector_name, input_name, case in _cases(options):
        detector = DETECTORS[detector_name]
        expected = cpython_events(detector, case)
        try:
            result = measure(device, folder / "viper", detector, case, expected)
            found = report.faults(result, detector.instructions_per_s, options.icount)
            bytecode = None
            if not options.no_bytecode:
                bytecode = measure(device, folder / "bytecode", detector, case, expected)
                if bytecode.difference:
                    found.append(f"as bytecode, {bytecode.difference}")
            print_row([detector_name, input_name, *report.cells(result, bytecode, options.icount)])
        except DeviceError as error:
            found = [f"it failed on the device:\n{error}"]
        faults += [f"{detector_name}, {input_name}: {fault}" for fault in found]
    return faults


def main(argv: list[str] | None = None) -> int:
    options = _parse(argv)
    try:
        with connect(options.port) as device, tempfile.TemporaryDirectory() as folder:
            faults = _check(device, Path(folder), options)
    except SeatbeatError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
