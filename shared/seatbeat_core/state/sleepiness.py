"""Expected sleepiness by the three-process model, on the Karolinska Sleepiness Scale (KSS).

Ingre et al. 2014, PLoS ONE 9(10) e108679, fitted it to aircrews' ratings. The values are those that
the FIPS package quotes, and are not validated here. Unlike FIPS's default, the sum includes sleep
inertia. The body clock is the average person's, whenever the driver slept.

Times are local hours since one midnight, so they may be negative or over 24.
"""

import math

_LOW, _HIGH = 2.4, 14.3  # the asymptotes of the homeostatic process S
_DECAY_PER_H = -0.0353
_RECOVERY_PER_H = math.log((_HIGH - 14.0) / (_HIGH - 7.96)) / 8
_BRAKE = 12.2  # below it, S recovers at a constant rate
_AT_BEDTIME = 7.96
_CIRCADIAN, _CIRCADIAN_PEAK_H = 2.5, 16.8
_ULTRADIAN, _ULTRADIAN_PEAK_H = 0.5, 19.8
_INERTIA, _INERTIA_PER_H = -5.72, -1.51
_KSS_INTERCEPT, _KSS_SLOPE = 10.6, -0.6

# The rest is reasoned, not fitted.
USUAL_BEDTIME_H, USUAL_WAKING_H = 23, 7
_EARLIEST_START_H = 5  # whoever sets off before this is taken to have stayed up
_GETTING_READY_H = 1
_MAX_NAP_H = 3
_MAX_SLEEP_H = 16  # more is probably the two times the wrong way round
_ROUNDING_H = 0.5  # "I woke at 7", said at 6:55, means today
_MAX_SLEEPS = 8

NO_SLEEP = "none"


def expected_kss(sleeps: "list[tuple[float, float]]", now_h: float) -> float:
    """`sleeps` has the start and end of each, in order. The first starts as a usual night does."""
    homeostatic, woke_h = _AT_BEDTIME, sleeps[0][0]
    for start_h, end_h in sleeps:
        homeostatic = _after_sleep(_after_waking(homeostatic, start_h - woke_h), end_h - start_h)
        woke_h = end_h
    awake_h = max(now_h - woke_h, 0.0)
    alertness = (
        _after_waking(homeostatic, awake_h)
        + _CIRCADIAN * math.cos(2 * math.pi * (now_h - _CIRCADIAN_PEAK_H) / 24)
        + _ULTRADIAN * (math.cos(2 * math.pi * (now_h - _ULTRADIAN_PEAK_H) / 12) - 1)
        + _INERTIA * math.exp(_INERTIA_PER_H * awake_h)
    )
    return min(max(_KSS_INTERCEPT + _KSS_SLOPE * alertness, 1.0), 9.0)


def _after_waking(homeostatic: float, awake_h: float) -> float:
    return _LOW + (homeostatic - _LOW) * math.exp(_DECAY_PER_H * awake_h)


def _after_sleep(homeostatic: float, asleep_h: float) -> float:
    rise_per_h = _RECOVERY_PER_H * (_BRAKE - _HIGH)
    linear_h = (_BRAKE - homeostatic) / rise_per_h
    if asleep_h <= linear_h:
        return homeostatic + rise_per_h * asleep_h
    # Above the brake already, S goes on from where it is. FIPS's formula would make it jump.
    gap = _HIGH - max(homeostatic, _BRAKE)
    return _HIGH - gap * math.exp(_RECOVERY_PER_H * (asleep_h - max(linear_h, 0.0)))


class SleepHistory:
    """What the driver has said of their sleep, and until then a usual night."""

    def __init__(self, start_h: float) -> None:
        self.sleeps = [_usual_night(start_h)]
        self.told = ""  # the driver's last words

    @property
    def woke_h(self) -> float:
        return self.sleeps[-1][1]

    def tell(self, text: str, now_h: float, driving_since_h: float) -> None:
        """A nap is added to the sleep before it. Anything else replaces all that was known.

        Each is taken on the last day that fits: a night that was spent driving does not.
        """
        spans = parse_sleep(text)
        told: list[tuple[float, float]] = []
        before_h = now_h + _ROUNDING_H
        for waking_h, length_h in reversed(spans):
            if length_h >= _MAX_NAP_H:
                before_h = min(before_h, driving_since_h + _ROUNDING_H)
            end_h = waking_h + 24 * math.floor((before_h - waking_h) / 24)
            told.insert(0, (end_h - length_h, end_h))
            before_h = end_h - length_h + 1e-9
        if _parts(text)[0] == NO_SLEEP:
            midnight_h = 24.0 * math.floor(now_h / 24) - 24  # before the night that was missed
            earlier = [(midnight_h + USUAL_BEDTIME_H - 24, midnight_h + USUAL_WAKING_H)]
        elif all(length_h < _MAX_NAP_H for _, length_h in spans):
            earlier = self.sleeps
        else:
            earlier = []
        kept = [sleep for sleep in earlier if not told or sleep[1] <= told[0][0]]
        self.sleeps, self.told = (kept + told)[-_MAX_SLEEPS:], ", ".join(_parts(text))

    def resume(self, left_h: float, now_h: float) -> None:
        """After a break, a usual night is assumed as far as it fits into it."""
        start_h, end_h = _usual_night(now_h)
        start_h = max(start_h, left_h)
        if end_h - start_h >= _MAX_NAP_H and self.woke_h <= left_h:
            self.sleeps, self.told = [(start_h, end_h)], ""


def _usual_night(start_h: float) -> "tuple[float, float]":
    """The last one before a drive, cut short if the drive begins in it or just after."""
    midnight_h = 24.0 * math.floor((start_h - _EARLIEST_START_H) / 24)
    woke_h = min(midnight_h + USUAL_WAKING_H, start_h - _GETTING_READY_H)
    return midnight_h + USUAL_BEDTIME_H - 24, woke_h


def parse_sleep(text: str) -> "list[tuple[float, float]]":
    """Each sleep's time of waking and its length. `ValueError` has a sentence for the driver."""
    parts = _parts(text)
    if len(parts) > _MAX_SLEEPS:
        raise ValueError(f"give at most {_MAX_SLEEPS} sleeps")
    spans = []
    for part in parts[1:] if parts[0] == NO_SLEEP else parts:
        times = part.split("-")
        if len(times) != 2:
            raise ValueError("give a sleep as from and to, such as 23:30-06:15, or as none")
        start_h, end_h = parse_clock(times[0]), parse_clock(times[1])
        length_h = (end_h - start_h) % 24
        if not 0 < length_h <= _MAX_SLEEP_H:
            raise ValueError(
                f"a sleep lasts from 1 min to {_MAX_SLEEP_H} h: give its start first, "
                "on the 24-hour clock"
            )
        spans.append((end_h, length_h))
    return spans


def parse_clock(text: str) -> float:
    """Hours since midnight, from "6:15", "06:15" or "6"."""
    fields = text.strip().split(":")
    hours, minutes = fields[0], fields[1] if len(fields) > 1 else "00"
    is_shaped = len(fields) <= 2 and 1 <= len(hours) <= 2 and len(minutes) == 2
    if is_shaped and all(digit in "0123456789" for digit in hours + minutes):
        clock_h = int(hours) + int(minutes) / 60
        if int(minutes) < 60 and clock_h <= 24:
            return clock_h % 24
    raise ValueError("give a time on the 24-hour clock, such as 06:15 or 23:30")


def _parts(text: str) -> "list[str]":
    return [part.strip() for part in text.lower().split(",")]
