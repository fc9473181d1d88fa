"""A window of beats, and whether it can be scored."""

import math

from seatbeat_core.state import reasons

NAN = float("nan")

WINDOW_S = 300.0
STEP_S = 30.0
BASELINE_S = 600.0
# Sleep comes and goes within a minute or two. SDNN and RMSSD need a minute to be stable.
LAST_MINUTE_S = 60.0
RECENT_S = 30.0
RATE = "mean_nn_1min_ms"

# 300 and 20 bpm: wide enough that a missed beat at 40 bpm can still be corrected.
MIN_INTERVAL_MS = 200.0
MAX_INTERVAL_MS = 3000.0
# Of an interval to the one before. A premature beat's pause reaches this; breathing seldom does.
PAUSE_RATIO = 1.3

# Less than this in a window is a few stray beats, not a rate.
MIN_SIGNAL_S = 15.0
MIN_COVERAGE = 0.5
# Longer than a turn of the wheel, short enough to notice a lifted hand.
MAX_SILENCE_S = 10.0
# Beyond this, the features describe the correction and not the heart.
MAX_CORRECTED_SHARE = 0.2
# RMSSD over meanNN. Deep sinus arrhythmia stays below it: 150 ms at 60 bpm is 0.15.
IRREGULAR_RHYTHM = 0.18
# Less is a pacemaker, a test signal or averaged readings. Living hearts have over 3 ms.
MIN_RMSSD_MS = 1.0

# RMSSD over meanNN. Below this, a quiet sinus rhythm often shows no pattern in a minute either.
LARGE_VARIATION = 0.1
# The 99th percentile of the lag-1 autocorrelation in a minute of random intervals.
# Only the positive side counts: a misplaced beat makes one interval long and the next short.
_MAX_RANDOM_AUTOCORRELATION = 0.3
_LAGS = (2, 3, 4, 5, 6)  # a breath takes up to about six beats
_BOX_PIERCE_LIMIT = 15.1  # the 99 % point of chi squared for five lags


class Window:
    """The host's windows add their own HRV to this, and may come from heart-rate readings."""

    time_s: float  # its end
    features: dict[str, float]  # NaN where unknown
    signal_now: bool
    signal_s: float  # the summed intervals behind the features
    corrected_share: float
    erratic: bool  # the last minute varies much, and at random

    @property
    def checked(self) -> "Window":
        """The measurements that decide whether this window is scored."""
        return self

    @property
    def has_minute(self) -> bool:
        return not math.isnan(self.features["rmssd_1min_ms"])

    @property
    def is_shared(self) -> bool:
        """Whether another driver may take over the sensor in a break."""
        return True

    @property
    def fault(self) -> str | None:
        """What makes it useless, even for calibration, as one of `reasons`."""
        return self._fault(reasons.NO_BEATS, MIN_RMSSD_MS)

    def is_filled(self, span_s: float) -> bool:
        """Whether intervals cover enough of the `span_s` that it could have seen."""
        return self.has_minute and self.signal_s >= MIN_COVERAGE * span_s

    def _fault(self, silence: str, min_rmssd_ms: float) -> str | None:
        if not self.signal_now:
            return silence
        features = self.features
        # The last minute too: an arrhythmia that has just begun would pass for rising variability.
        for corrected_share, rmssd_ms, mean_ms in (
            (self.corrected_share, features["rmssd_ms"], features["mean_nn_ms"]),
            (features["corrected_share_1min"], features["rmssd_1min_ms"], features[RATE]),
        ):
            if corrected_share > MAX_CORRECTED_SHARE or rmssd_ms > IRREGULAR_RHYTHM * mean_ms:
                return reasons.IRREGULAR
        if features["rmssd_1min_ms"] < min_rmssd_ms:
            return reasons.UNVARYING
        return reasons.IRREGULAR if self.erratic else None


def is_white_noise(nn_ms: list[float]) -> bool:
    """Whether successive intervals, with NaN for gaps, have no autocorrelation.

    Breathing raises RMSSD too, but it and slow waves make an interval resemble its neighbours.
    Fibrillation and timing noise do not.
    """
    known = [value for value in nn_ms if value > 0]
    mean = sum(known) / len(known)
    centred = [value - mean if value > 0 else 0.0 for value in nn_ms]
    power, lag_1, *further = [
        sum([a * b for a, b in zip(centred, centred[lag:])]) for lag in (0, 1) + _LAGS
    ]
    box_pierce = len(known) * sum([(product / power) ** 2 for product in further])
    return lag_1 / power < _MAX_RANDOM_AUTOCORRELATION and box_pierce < _BOX_PIERCE_LIMIT
