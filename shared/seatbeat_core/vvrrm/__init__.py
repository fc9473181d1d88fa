"""VVRRM (HotMobile 2018) as published: the baseline for the default seat detector.

Each published step, and after it what was chosen here, where the paper is silent:

- Piezoelectric sensors: a 2.5 Hz high-pass removes a MEMS sensor's gravity.
- Drop each second whose maximum passes the 89 % point of a kernel density of the first minute: the
  density is of each second's maximum, since single samples would pass that point every second. It
  uses Scott's bandwidth, and is refitted each second until fixed at 60. A dropped or lost second
  gets the previous mean envelope, and no peak within 120 ms.
- Subtract 20 % of the noise sensor; take a moving RMS: 100 ms, the length of a heart sound, at
  100 Hz.
- Mexican hat at 2.5 Hz: 99 taps, evaluated at 50 Hz.
- Select the sensor with the largest mean coefficient: each second, by magnitude over 3 s, since
  signed coefficients average to zero.
- Take a second RMS, and find where its derivative turns down: 140 ms, of positive coefficients
  only, or troughs would be peaks. The turn must pass 1/60 of the largest coefficient, which passes
  few second heart sounds.
- Refine by least squares: a parabola through five points, 20 ms apart.
- Of two peaks within 273 ms, drop the weaker: an interval is at most 2 s, on one sensor, with
  nothing dropped between.

The reasons are `settling` on a new sensor, `motion` or `missing_samples` for a dropped second, and
`poor_signal` after 2 s without a peak.
"""

from seatbeat_core.vvrrm.detector import VvrrmDetector

__all__ = ["VvrrmDetector"]
