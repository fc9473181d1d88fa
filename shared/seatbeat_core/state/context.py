"""The level to show: the heart's, raised by what else is known of the driver. It is never lowered.

                          caution   warning
    the driver's rating   KSS 7     KSS 8      Regulation (EU) 2021/1341: may warn; shall warn
    expected sleepiness   KSS 7     KSS 8      the same limits, on the three-process model
    time at the wheel     2 h       4.5 h      Highway Code, rule 91; Regulation (EC) 561/2006

All that it knows comes in marks, so a drive's marks and the heart's levels give the same result
again. No sensor can tell an empty seat from a heart that it cannot read, so a break is the driver's
word. Each cause is a smooth function of time or changes at a mark, so none can flap at its limit.
"""

import math

from seatbeat_core.state.sleepiness import SleepHistory, expected_kss, parse_sleep
from seatbeat_core.state.window import NAN, STEP_S

# The kinds of mark.
# This switches it on, and no program's own kind has a colon. Its value is the local time of day in
# h, or NaN, and its text the UTC offset.
CONTEXT = "context:start"
SLEEP = "sleep"  # text: as `parse_sleep` takes it
BREAK = "break"  # at its end
KSS = "kss"  # value: 1 to 9
DISMISSED = "warning_dismissed"

# The codes of the causes.
RATING = "rating"
EXPECTED_SLEEPINESS = "expected_sleepiness"
TIME_AT_WHEEL = "time_at_wheel"

NOT_VALIDATED = (
    "The sleepiness model's values and the limits for ratings and time at the wheel are from the "
    "literature and regulation, and are not validated here."
)

KSS_LIMITS = (7, 8)
WHEEL_LIMITS_S = (2 * 3600, 4.5 * 3600)
_MIN_BREAK_S = 15 * 60  # in both sources of those limits

# These are reasoned, not fitted.
_RATING_HOLDS_S = 30 * 60  # to the next services and beyond; a rating is about minutes, not hours
_DISMISSAL_HOLDS_S = 30 * 60  # its cause cannot end before the driver has found a place to stop
_INERTIA_H = 1  # after this, sleep inertia adds under one KSS step

_RANKS = {"caution": 1, "warning": 2}
_UNSCORED = {
    "no_signal": "The heart is not being read.",
    "calibrating": "The heart is still calibrating.",
}


def check_mark(kind: str, value: float, text: str) -> None:
    """`ValueError` has a sentence for the driver."""
    if kind == KSS and value not in (1, 2, 3, 4, 5, 6, 7, 8, 9):
        raise ValueError("a KSS rating is a whole number from 1 to 9")
    if kind == CONTEXT and not (math.isnan(value) or 0 <= value < 24):
        raise ValueError("a time of day is from 0 to under 24 h")
    if kind == SLEEP:
        parse_sleep(text)


class ShownState:
    """The level to show, beside the heart's own. A number is NaN where it is not known."""

    def __init__(self, level: str, reason: str, code: str = "") -> None:
        self.level = self.heart_level = level
        self.reason = self.heart_reason = reason
        self.code = code  # the worst cause's if the level is raised; else the heart's
        self.causes: tuple[tuple[str, str, str], ...] = ()  # code, level, sentence; worst first
        self.is_on = False
        self.expected_kss = self.awake_h = self.at_wheel_s = self.rating = NAN
        self.sleep = ""  # in the driver's words; empty while a usual night is assumed

    @property
    def is_raised(self) -> bool:
        return self.level != self.heart_level


class DriveContext:
    """Give `step` every window of the heart. It changes nothing before a CONTEXT mark."""

    def __init__(self) -> None:
        # A window closes some seconds after its end, and must not see the marks made meanwhile.
        self._at_step, self._at_present = _Facts(), _Facts()
        self._waiting: list[tuple[float, str, float, str]] = []

    def add_mark(self, time_s: float, kind: str, value: float = NAN, text: str = "") -> None:
        """In time order. Other kinds are ignored, as is what `check_mark` refuses."""
        try:
            check_mark(kind, value, text)
        except ValueError:
            return
        self._at_present.add_mark(time_s, kind, value, text)
        self._waiting.append((time_s, kind, value, text))

    def step(self, end_s: float, level: str, reason: str, code: str = "") -> ShownState:
        """The state of the window that ends at `end_s`, from the marks before that."""
        while self._waiting and self._waiting[0][0] < end_s:
            self._at_step.add_mark(*self._waiting.pop(0))
        if level != "no_signal":
            self._at_step.note_heart(end_s)
            self._at_present.note_heart(end_s)
        # A warning that is dismissed at once still counts in its own window.
        return self._at_step.shown(end_s, level, reason, code, end_s - STEP_S)

    def now(self, time_s: float, level: str, reason: str, code: str = "") -> ShownState:
        """For a display between steps: every mark counts at once. It changes nothing."""
        return self._at_present.shown(time_s, level, reason, code, math.inf)


class _Facts:
    def __init__(self) -> None:
        self._is_on = False
        self._midnight_s = NAN
        self._sleep: SleepHistory | None = None  # None without a time of day
        self._rested_s = self._heart_s = 0.0
        self._silence_s: tuple[float, float] | None = None  # the last that could have been a break
        self._rating = self._rated_s = NAN
        self._dismissed_s: dict[str, float] = {}  # by cause

    def add_mark(self, time_s: float, kind: str, value: float, text: str) -> None:
        if kind == CONTEXT and not self._is_on:
            self._is_on = True
            self._rested_s = self._heart_s = time_s
            self._midnight_s = time_s - 3600 * value
            self._sleep = None if math.isnan(value) else SleepHistory(value)
        elif kind == KSS:
            self._rating, self._rated_s = value, time_s
            self._dismissed_s.pop(RATING, None)
        elif kind == BREAK:
            self.note_heart(time_s)  # the driver is back, so a silence ends here
            if self._sleep and self._silence_s:
                self._sleep.resume(self._hours(self._silence_s[0]), self._hours(self._silence_s[1]))
            self._rest(time_s)
        elif kind == SLEEP and self._sleep:
            since_s = self._silence_s[1] if self._silence_s else self._rested_s
            if time_s - self._heart_s >= _MIN_BREAK_S:
                since_s = time_s
            self._sleep.tell(text, self._hours(time_s), self._hours(since_s))
            start_s, end_s = [self._midnight_s + 3600 * h for h in self._sleep.sleeps[-1]]
            if start_s >= self._rested_s and round(end_s - start_s) >= _MIN_BREAK_S:
                self._rest(min(end_s, time_s))
        elif kind == DISMISSED:
            for code, level, _ in self.shown(time_s, "", "", "", math.inf).causes:
                if level == "warning":
                    self._dismissed_s[code] = time_s

    def note_heart(self, time_s: float) -> None:
        since_s = max(self._heart_s, self._rested_s)
        if time_s - since_s >= _MIN_BREAK_S:
            self._silence_s = (since_s, time_s)
        self._heart_s = max(self._heart_s, time_s)

    def shown(
        self, time_s: float, level: str, reason: str, code: str, before_s: float
    ) -> ShownState:
        """Dismissals count if they came before `before_s`."""
        shown = ShownState(level, reason, code)
        if not self._is_on:
            return shown
        shown.is_on = True
        shown.at_wheel_s = max(time_s - self._rested_s, 0.0)
        if time_s - self._rated_s <= _RATING_HOLDS_S:
            shown.rating = self._rating
        if self._sleep:
            shown.expected_kss = expected_kss(self._sleep.sleeps, self._hours(time_s))
            shown.awake_h = max(self._hours(time_s) - self._sleep.woke_h, 0.0)
            shown.sleep = self._sleep.told
        shown.causes = self._causes(time_s, shown, before_s)
        if shown.causes:
            sentences = [cause[2] for cause in shown.causes]
            if _RANKS[shown.causes[0][1]] > _RANKS.get(level, 0):
                shown.code, shown.level, _ = shown.causes[0]
                beside = reason if level == "caution" else _UNSCORED.get(level, "")
                shown.reason = " ".join(sentences) + (" " + beside if beside else "")
            else:
                shown.reason = reason + " " + " ".join(sentences)
        return shown

    def _causes(
        self, time_s: float, shown: ShownState, before_s: float
    ) -> "tuple[tuple[str, str, str], ...]":
        warnings, cautions = [], []
        for code, value, limits in (
            (RATING, shown.rating, KSS_LIMITS),
            (EXPECTED_SLEEPINESS, shown.expected_kss, KSS_LIMITS),
            (TIME_AT_WHEEL, shown.at_wheel_s + 1e-6, WHEEL_LIMITS_S),  # steps' ends are rounded
        ):
            is_dismissed = time_s - _DISMISSAL_HOLDS_S < self._dismissed_s.get(code, NAN) < before_s
            if value >= limits[1] and not is_dismissed:
                warnings.append((code, "warning", self._sentence(code, time_s, shown)))
            elif value >= limits[0]:
                cautions.append((code, "caution", self._sentence(code, time_s, shown)))
        return tuple(warnings + cautions)

    def _sentence(self, code: str, time_s: float, shown: ShownState) -> str:
        if code == RATING:
            return f"You rated your sleepiness {int(shown.rating)} of 9."
        if code == TIME_AT_WHEEL:
            sentence = f"{_duration(shown.at_wheel_s)} at the wheel without a break."
            if self._silence_s:
                silence = _duration(self._silence_s[1] - self._silence_s[0])
                sentence += f" If the {silence} without a signal was one, say so."
            return sentence
        clock = _clock(self._hours(time_s))
        if shown.awake_h < _INERTIA_H:
            return f"Sleepiness is likely: {clock}, awake for under an hour."
        assumed = "" if shown.sleep else " if you slept as usual"
        return f"Sleepiness is likely: {clock}, awake for {int(shown.awake_h + 0.5)} h{assumed}."

    def _rest(self, time_s: float) -> None:
        self._rested_s, self._silence_s = time_s, None
        if self._rated_s <= time_s:
            self._rating = self._rated_s = NAN

    def _hours(self, time_s: float) -> float:
        return (time_s - self._midnight_s) / 3600


def _duration(seconds: float) -> str:
    hours, minutes = divmod(int(seconds + 0.5) // 60, 60)
    return " ".join([f"{n} {unit}" for n, unit in ((hours, "h"), (minutes, "min")) if n])


def _clock(hours: float) -> str:
    hour, minute = divmod(int(hours * 3600 + 0.5) // 60 % 1440, 60)
    minutes = f":{minute:02d}" if minute else ""
    half = "a.m." if hour < 12 else "p.m."
    return f"{hour % 12 or 12}{minutes} {half}"
