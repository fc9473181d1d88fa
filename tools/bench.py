"""Prints the figures of docs/benchmarks.md."""

import argparse
from importlib import import_module
from pathlib import Path

# Each is a module tools/NAME_bench.py with a function `run`, in the order of the page.
BENCHMARKS = (
    "ppg",
    "seat",
    "ecg",
    "seat_scale",
    "check",
    "speed",
    "drivers",
    "power",
    "soak",
    "link",
    "ble",
    "hrv",
    "startup",
    "files",
    "state",
    "watch",
    "compare",
    "face",
    "dashboard",
    "app",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_dir", type=Path, help="see docs/benchmarks.md for its layout")
    parser.add_argument("--only", choices=BENCHMARKS, action="append")
    arguments = parser.parse_args()
    for name in arguments.only or BENCHMARKS:
        import_module(f"tools.{name}_bench").run(arguments.data_dir)


if __name__ == "__main__":
    main()
