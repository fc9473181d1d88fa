"""Interval validation: the lower the beats' correlation, the closer to the rhythm it must be."""

from seatbeat_core.beat import SUBSAMPLES
from seatbeat_core.compat import TYPE_CHECKING, const
from seatbeat_core.median import COUNT, MEDIAN_LENGTH, clear, median_with, new_memory
from seatbeat_core.ppg.pulse import CLEAN, CLEAN_IF_PREMATURE
from seatbeat_core.viper import micropython

if TYPE_CHECKING:
    from seatbeat_core.ppg.pulse import Pulse
    from seatbeat_core.ppg.upstrokes import Upstrokes

_MIN_Q8 = 9 * SUBSAMPLES  # 220 bpm, less a sixth for variability and a slow clock
_ROOM_FOR_A_BEAT_Q8 = 24 * SUBSAMPLES  # two intervals at 200 bpm

# Intervals in percent of the typical one. A beat too weak to reach the finger leaves about
# 200; a compensatory pause and nearly all of atrial fibrillation stay below the limit.
_MIN_PERCENT = const(55)
_MAX_PERCENT = const(170)
_PAUSE_PERCENT = const(145)  # an early beat that gave no pulse, and the pause after it
_PREMATURE_PERCENT = const(85)
_MAX_SINGLE_BEAT_PERCENT = const(130)  # too short for two beats of a steady heart

_STEADY_PERCENT = const(8)  # breathing seldom moves a beat further
_REBOUND_ALTERNATIONS = const(4)  # every other upstroke may be a rebound, doubling the rate

# Slopes in percent of the usual upstroke's.
_WEAK_PERCENT = const(50)
_STRONG_PERCENT = const(150)
_HIDDEN_BEAT_PERCENT = const(30)
_COUPLED_BEAT_PERCENT = const(20)  # bigeminy with a weak second pulse would pass as half the rate
_MAX_RESIDUAL_PERCENT = const(60)


class Rhythm:
    """The typical interval is a median of pair means, which is also right in bigeminy.

    A median of five follows a change of rate in three beats, and ignores an ectopic pair.
    """

    def __init__(self) -> None:
        self._pair_means_q8 = new_memory()
        self._deviations_percent = new_memory()
        self._last_q8 = 0
        self._lasting_q8 = 0  # the typical interval, but a few pauses do not lengthen it
        self.typical_q8 = 0  # 0 while no rhythm is known
        self.steady = False

    def clear(self) -> None:
        clear(self._pair_means_q8)
        clear(self._deviations_percent)
        self._last_q8 = self._lasting_q8 = self.typical_q8 = 0
        self.steady = False

    def add(self, interval_q8: int) -> None:
        pair_mean_q8 = (interval_q8 + (self._last_q8 or interval_q8)) >> 1
        self._last_q8 = interval_q8
        self.typical_q8 = median_with(self._pair_means_q8, pair_mean_q8)
        self._follow(abs(self.percent_of_typical(interval_q8) - 100))

    def _follow(self, deviation_percent: int) -> None:
        usual_percent = median_with(self._deviations_percent, deviation_percent)
        full = self._deviations_percent[COUNT] == MEDIAN_LENGTH
        self.steady = full and usual_percent <= _STEADY_PERCENT
        if deviation_percent <= _STEADY_PERCENT or self.typical_q8 < self._lasting_q8:
            self._lasting_q8 = self.typical_q8
        else:
            self._lasting_q8 += (self.typical_q8 - self._lasting_q8) >> 3

    def is_pause(self, interval_q8: int) -> bool:
        """Long enough to hide a beat that gave no pulse, and not after a premature one."""
        after_premature = 100 * self._last_q8 <= _PREMATURE_PERCENT * self._lasting_q8
        return not after_premature and 100 * interval_q8 > _PAUSE_PERCENT * self._lasting_q8

    def percent_of_typical(self, interval_q8: int) -> int:
        return 100 * interval_q8 // self.typical_q8 if self.typical_q8 else 0


@micropython.native
def is_valid(
    upstroke: "Upstrokes", rhythm: Rhythm, pulse: "Pulse", correlation: int, moving: bool
) -> bool:
    """`correlation` is that of the worse end of the interval.

    The steps below were set on finger, wrist and simulated recordings together.
    """
    percent = rhythm.percent_of_typical(upstroke.interval_q8)
    if upstroke.interval_q8 < _MIN_Q8 or not _MIN_PERCENT <= percent <= _MAX_PERCENT:
        return False
    if upstroke.alternations >= _REBOUND_ALTERNATIONS:
        return False
    if percent <= _PREMATURE_PERCENT and upstroke.height_percent > _STRONG_PERCENT:
        return False  # a short filling makes a weak beat, so this is an artefact
    if _may_hide_a_beat(upstroke, rhythm, percent):
        return False
    if not moving and _is_clean(upstroke, rhythm, correlation, pulse.confidence):
        return True
    deviation_percent = abs(percent - 100)
    if not moving and correlation >= CLEAN and pulse.confidence >= 91:
        return deviation_percent <= 20
    if correlation >= 70 and pulse.confidence >= 85:
        return deviation_percent <= (13 if moving else 15)
    steady = rhythm.steady and deviation_percent <= _STEADY_PERCENT
    return correlation >= 40 and pulse.confidence >= 75 and steady and pulse.established


def _is_clean(upstroke: "Upstrokes", rhythm: Rhythm, correlation: int, confidence: int) -> bool:
    """Clean enough for any deviation, such as an ectopic beat's or an irregular rhythm's."""
    if correlation < CLEAN_IF_PREMATURE or upstroke.residual_percent > _MAX_RESIDUAL_PERCENT:
        return False
    if correlation >= 95:
        return confidence >= 86
    calm_after = upstroke.residual_after_percent <= _MAX_RESIDUAL_PERCENT
    return calm_after and confidence >= (95 if rhythm.steady else 86)


def _may_hide_a_beat(upstroke: "Upstrokes", rhythm: Rhythm, percent: int) -> bool:
    if upstroke.coupled_percent >= _COUPLED_BEAT_PERCENT or rhythm.is_pause(upstroke.interval_q8):
        return True
    if upstroke.height_percent < _WEAK_PERCENT and percent > 100 and not rhythm.steady:
        return True  # a long filling makes a strong beat, so a weak one had another before it
    too_short_for_two = rhythm.steady and percent <= _MAX_SINGLE_BEAT_PERCENT
    has_room = upstroke.interval_q8 >= _ROOM_FOR_A_BEAT_Q8 and not too_short_for_two
    return has_room and upstroke.hidden_percent >= _HIDDEN_BEAT_PERCENT
