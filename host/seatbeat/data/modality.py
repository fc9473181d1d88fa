"""What follows from whether a device gives beats or only a heart rate.

`modality_of` decides it, from an input's kind. Sources, windows and baselines carry the result, and
later code reads the property that it needs. The steps that differ as a whole are in
`state.measure.Measurer` and `report.analysis_text.View`, each with a subclass for heart rate.
"""

from dataclasses import dataclass
from typing import Literal

from seatbeat.data.reasons import Reason
from seatbeat_core.state.window import MIN_RMSSD_MS


@dataclass(frozen=True)
class Modality:
    kind: Literal["intervals", "heart_rate"]  # under which a recording stores it
    implied_kind: str  # of the input, where the modality allows only one
    contents: str  # for messages
    is_estimate: bool  # the `estimated` of every output: no beat was measured
    variability: tuple[str, ...]  # the last minute's measures of it that a window has
    min_rmssd_ms: float  # a window with less is not scored
    no_signal: Reason
    is_shared: bool  # whether another driver may take over the sensor in a break
    marks: tuple[str, ...]  # on headings and figures
    caveats: tuple[str, ...]  # before the reason for each level

    def combined(self, other: "Modality") -> "Modality":
        """Of a result that draws on both, such as a level from a window and a baseline."""
        return min(self, other, key=lambda modality: len(modality.variability))


BEATS = Modality(
    kind="intervals",
    implied_kind="",
    contents="beats",
    is_estimate=False,
    variability=("sdnn_1min_ms", "rmssd_1min_ms"),
    min_rmssd_ms=MIN_RMSSD_MS,
    no_signal=Reason.NO_BEATS,
    is_shared=True,
    marks=(),
    caveats=(),
)
HEART_RATE = Modality(
    kind="heart_rate",
    implied_kind="heart_rate",
    contents="heart-rate readings",
    is_estimate=True,
    variability=(),
    min_rmssd_ms=0.0,
    no_signal=Reason.NO_READINGS,
    is_shared=False,  # a watch stays on its wearer, and its breaks are unreliable readings
    marks=("estimate",),
    caveats=("Estimated from heart rate alone.",),
)


def modality_of(kind: str) -> Modality:
    return HEART_RATE if kind == HEART_RATE.kind else BEATS
