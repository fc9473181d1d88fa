"""The sentences and number formats that every terminal summary and page shares."""

from collections.abc import Iterable, Mapping

DISCLAIMER = (
    "Validated on sleep onset in a laboratory, not on the road. "
    "Not a medical or certified safety device."
)
SIMULATED = "SIMULATED DATA: no person was measured."


def words(name: str) -> str:
    return name.replace("_", " ")


def heading(level: str) -> str:
    """A level by itself, where "alert" would read as an alarm."""
    return "no signs of drowsiness" if level == "alert" else words(level)


def with_reason(level: str, reason: str) -> str:
    """The reason for "alert" says it all."""
    return reason if level == "alert" else f"{words(level)}. {reason}"


def duration(seconds: float) -> str:
    minutes, rest_s = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    parts = [(hours, "h"), (minutes, "min")] if hours else [(minutes, "min"), (rest_s, "s")]
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or f"{seconds:.1g} s"


def durations(seconds: Mapping[str, float]) -> str:
    """As "alert 5 min, no signal 30 s", without those of zero."""
    return ", ".join(f"{words(name)} {duration(time)}" for name, time in seconds.items() if time)


def number(value: float | None, form: str = ".2f", unit: str = "") -> str:
    """`form` is a format such as "+.1f". There is no negative zero."""
    if value is None:
        return "n/a"
    sign = "+" if form.startswith("+") else ""
    return f"{value:{sign}z{form.removeprefix('+')}} {unit}".rstrip()


def marked(marks: Iterable[str]) -> str:
    """A heading's ending, such as " (simulated, estimate)"."""
    return f" ({text})" if (text := ", ".join(marks)) else ""
