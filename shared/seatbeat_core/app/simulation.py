"""A made-up driver who grows drowsy, as the packets of a heart-rate strap."""

import math
import struct

NAME = "Simulated strap"
SPEED = 20  # the calibration's ten minutes pass in half a minute

_ALERT_S, _DROWSY_S = 0.8, 0.96  # the mean interval: 75 and 62 bpm
_ONSET_S, _RAMP_S = 840.0, 240.0
# The size in s and the frequency in Hz of breathing, of the blood pressure's wave, and of a drift.
_WAVES = ((0.02, 0.25), (0.025, 0.095), (0.012, 0.023))
_FLAGS = 0x16  # contact, and intervals
_TICKS_PER_S = 1024


class SimulatedStrap:
    def __init__(self) -> None:
        self.time_s = 0  # of the last packet; they are a second apart
        self._beat_s = 0.0

    def next_packet(self) -> bytes:
        self.time_s += 1
        intervals = b""
        while self._beat_s + (ticks := _interval_ticks(self._beat_s)) / _TICKS_PER_S <= self.time_s:
            self._beat_s += ticks / _TICKS_PER_S
            intervals += struct.pack("<H", ticks)
        return bytes((_FLAGS, round(60 * _TICKS_PER_S / ticks))) + intervals


def _interval_ticks(time_s: float) -> int:
    drowsiness = min(max((time_s - _ONSET_S) / _RAMP_S, 0.0), 1.0)
    swing_s = sum(size_s * math.sin(2 * math.pi * hz * time_s) for size_s, hz in _WAVES)
    mean_s = _ALERT_S + drowsiness * (_DROWSY_S - _ALERT_S)
    return round(_TICKS_PER_S * (mean_s + (1 + drowsiness) * swing_s))
