"""What a user can say about an input. The command line imports this, so it loads no numpy."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, get_args

from seatbeat.data.errors import InputError

# What a plain table holds. In a device's file that holds several of these, which one to read.
Content = Literal["intervals", "timed-intervals", "beat-times", "ppg", "seat", "ecg", "heart-rate"]
Export = Literal[
    "apple-health",
    "edf",
    "empatica-e4",
    "firstbeat",
    "fitbit",
    "garmin-fit",
    "gpx",
    "hrv-logger",
    "polar-hrm",
    "polar-sensor-logger",
    "seatbeat",
    "suunto",
    "tcx",
    "wfdb",
]
Format = Literal[Content, Export]
IntervalUnit = Literal["s", "ms", "us"]
TimeUnit = Literal["h", "min", "s", "ms", "us", "ns"]
Comma = Literal["decimal", "columns", "list"]
Polarity = Literal["auto", "rising", "falling"]
Method = Literal["template", "vvrrm"]
Scene = Literal["wheel", "seat", "both"]


@dataclass(frozen=True)
class ReadOptions:
    """Each field settles something that is otherwise recognised from the file's content."""

    format: Format | None = None
    column: str | None = None  # a name, or a position counted from 1
    unit: IntervalUnit | None = None
    time_unit: TimeUnit | None = None
    rate_hz: float | None = None
    imu: bool = True
    comma: Comma | None = None
    sheet: str | None = None  # of a workbook: a name, or a position counted from 1
    since: str | None = None  # the first day to read of an export that spans months, as 2024-03-01

    def __post_init__(self) -> None:
        require_choice("format", self.format, (None, *get_args(Format)))
        require_choice("unit", self.unit, (None, *get_args(IntervalUnit)))
        require_choice("time_unit", self.time_unit, (None, *get_args(TimeUnit)))
        require_choice("comma", self.comma, (None, *get_args(Comma)))
        if self.rate_hz is not None and not 1 <= self.rate_hz <= 1e6:
            raise InputError(f"the rate must be from 1 Hz to 1 MHz, not {self.rate_hz:g}")
        try:
            date.fromisoformat(self.since or "2000-01-01")
        except ValueError as error:
            raise InputError(f"since must be a date like 2024-03-01, not {self.since!r}") from error


@dataclass(frozen=True)
class LabelRules:
    """Where ratings and eye closure turn from alert to drowsy."""

    kss_alert: int = 5  # "neither alert nor sleepy"
    kss_drowsy: int = 7  # "sleepy, but no effort to keep awake"
    perclos_percent: float = 30.0  # Li and Chung 2013, table 3

    def __post_init__(self) -> None:
        if not 1 <= self.kss_alert < self.kss_drowsy <= 9:
            raise InputError(
                f"--kss-alert ({self.kss_alert}) must be below --kss-drowsy ({self.kss_drowsy}), "
                f"and both from 1 to 9"
            )
        if not 0 < self.perclos_percent < 100:
            raise InputError(f"--perclos must be between 0 and 100 %, not {self.perclos_percent:g}")

    @property
    def kss_words(self) -> str:
        return f"KSS ratings (alert up to {self.kss_alert}, drowsy from {self.kss_drowsy})"

    @property
    def perclos_words(self) -> str:
        return f"PERCLOS (drowsy from {self.perclos_percent:g} %)"


def require_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
