"""The one type in which files, replay and live links meet the analysis."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seatbeat.data.modality import Modality, modality_of

FloatArray = NDArray[np.float64]
InputKind = Literal["intervals", "heart_rate", "ppg", "seat", "ecg"]

SEAT = "seat"
WHEEL = "wheel"
WRIST = "wrist"

# A tenth of a ms, which is what the detector resolves.
TIME_DECIMALS = 4
INTERVAL_DECIMALS = 2


@dataclass(frozen=True)
class Stretch:
    """A span of time in which the source could not deliver, and why."""

    start_s: float
    end_s: float
    reason: str


class Mark(NamedTuple):
    """An event of a drive, such as a rating or a break."""

    time_s: float
    kind: str
    value: float  # NaN if it has none
    text: str


@dataclass(frozen=True)
class Source:
    """Where beats came from. `count` and `mean` describe the values as stored, uncleaned."""

    name: str
    kind: InputKind
    format: str  # what was recognised, in words: "interval list in ms"
    count: int
    mean: float | None
    simulated: bool = False
    notes: tuple[str, ...] = ()
    zero_s: float = 0.0  # the clock time or date that 0 s stands for, in a file stamped with those

    @property
    def modality(self) -> Modality:
        return modality_of(self.kind)

    def noted(self, *notes: str) -> "Source":
        return replace(self, notes=(*self.notes, *notes))


@dataclass(frozen=True, eq=False)
class Origin:
    """Where on the driver each beat was found."""

    source: NDArray[np.str_]  # SEAT, WHEEL or WRIST
    sensor: NDArray[np.int64]  # the seat sensor that showed it best, from 1; else 0
    # Where two sources were combined: what each rejected, whether or not the other covered it.
    rejected: dict[str, tuple[Stretch, ...]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class HeartRate:
    """A device's own readings, in time order. They are averages, and never give intervals."""

    time_s: FloatArray  # NaN where the file gives no time
    bpm: FloatArray  # NaN where the device had no reading
    confidence: FloatArray | None = None  # the device's own, from 0 to 1
    time_error: str | None = None  # why the file's times could not be read


@dataclass(frozen=True, eq=False)
class Motion:
    """Acceleration that was recorded with the heart, on the same time axis."""

    time_s: FloatArray
    acceleration_ms2: FloatArray  # rows of x, y, z, with gravity; NaN in a hole


@dataclass(frozen=True, eq=False)
class Strip:
    """A few seconds of the waveform in which beats were sought. Its times count from `start_s`."""

    kind: InputKind
    sensor: int  # of a seat, from 1; else 0
    start_s: float
    time_s: FloatArray
    values: FloatArray  # NaN in a hole
    beat_s: FloatArray
    is_valid: NDArray[np.bool_]  # whether each beat starts or ends a valid interval
    rejected_s: FloatArray  # rows of start and end, of every rejected stretch that it touches
    stretch: Stretch | None  # the one that it was chosen for; None in a typical strip


@dataclass(frozen=True, eq=False)
class Beats:
    """Beats in time order, on the input's own time axis.

    `interval_ms[i]` ends at `time_s[i]` and starts at `time_s[i - 1]`. It is NaN where it is
    not valid: at the first beat, after a gap, in motion. So two intervals are successive
    exactly when they are neighbours and both finite.
    """

    time_s: FloatArray
    interval_ms: FloatArray
    quality: FloatArray  # 0 to 1; NaN where the source gives none
    start_s: float  # the span that was observed, with or without beats
    end_s: float
    source: Source
    rejected: tuple[Stretch, ...] = ()
    origin: Origin | None = None  # given where a seat took part
    heart_rate: HeartRate | None = None
    motion: Motion | None = None
    strips: tuple[Strip, ...] = ()
    marks: tuple[Mark, ...] = ()  # in time order; `seatbeat_core.state.context` has the kinds
    calibration: "Beats | None" = None  # of an earlier drive, whose baseline this one began with
