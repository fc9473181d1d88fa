"""What a column's name says about its content and its unit."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

Role = Literal[
    "time",
    "interval",
    "ppg",
    "ecg",
    "heart_rate",
    "quality",
    "x",
    "y",
    "z",
    "seat",
    "reference",
    "reference_axis",
    "person",
]

_STAGE = (
    r"(raw|filt(ered)?|signal|val(ue)?s?|samples?|data|counts?|adc|led|ch(annel)?|wave(form)?"
    r"|finger)"
)
_COLOUR = r"(ir|infrared|red|green)"
_ACCELERATION = r"(a|gf|(linear|accelerometer)?acc(el|eleration|elerometer)?)"
# One of these in a short name makes it a pulse, as in left_ppg, unless it was worked out from one.
_PULSE_WORDS = {"ppg", "pleth", "bvp", "ir"}
_DERIVED = re.compile(
    r"hr|rate|ibi|\b(rr|pp|dc|id)|interval|peak|onset|beat|qual|sqi|conf|time|spo2|temp|stat|valid"
)
# Sketches and loggers call their only sensor something like this.
_GENERIC = re.compile(
    r"((raw|sig(nal)?|val(ue)?s?|data|adc|sensor|analog|volt(age|s)?|amplitude|reading|output"
    r"|samples|ch(annel)?|filtered|light|intensity|brightness|heart(beat)?)+|a(?=\d)|[rgb])\d?"
)
# Shimmer puts the device's name before a channel's, and CAL after it.
_SHIMMER = re.compile(r"(?:.*_)?((?:Timestamp|PPG|ECG).*)_(?:UN)?CAL\b")

# Matched against the whole name, in lower case, without its unit, spaces and punctuation.
_ROLES: dict[Role, str] = {
    "time": (
        r"t|ts|timer|elapsed(time)?|timeelapsed|(date|unix|beat|peak|rpeak|sample|device)?times?"
        r"|\w*timestamps?(sync)?((formatted)?unix)?"
    ),
    "interval": (
        r"(raw)?((rr|nn|pp)[is]?|ibis?|rtor)(raw|data|values?|list|ms)?|heartperiod"
        r"|(rr|nn|pp|beat|interbeat)?interval(s|l|le)?|interval(s|les?|os?)?rr"
    ),
    "ppg": (
        rf"{_STAGE}*(ppg|(photo)?pleth(ysmogra(m|ph|phy))?|bvp|cardiac|{_COLOUR}"
        rf"|puls(e?(sensor|signal|wave|waveform|raw))?)({_STAGE}|{_COLOUR}|ppg|a?\d{{1,3}}|m?v)*"
    ),
    "ecg": (
        rf"{_STAGE}*e[ck]g({_STAGE}|lead|volt(age|s)?|amplitude)*(\d{{1,2}}|i{{1,3}}|v\d)?([muμ]?v)?"
        r"|(lead|ml)i{1,3}|ecg(l[al]|vx)[lr][al]\d\dbit"
    ),
    "heart_rate": r"hr|heartrate|pulse(rate)?|beatsperminute",
    "quality": r"quality",
    "person": r"(subject|subj|participant|patient|person)(id|no|nr|number)?",
    "x": rf"{_ACCELERATION}?x(axis)?(m?g)?|x{_ACCELERATION}",
    "y": rf"{_ACCELERATION}?y(axis)?(m?g)?|y{_ACCELERATION}",
    "z": rf"{_ACCELERATION}?z(axis)?(m?g)?|z{_ACCELERATION}",
    "seat": r"s\d{1,2}(m?g|counts?)?",
    "reference": r"(ref|reference|noise){1,2}(sensor|acc|accel)?\d{0,2}(m?g|counts?)?",
    "reference_axis": r"(ref|reference|noise){1,2}(sensor|acc|accel|a)?[xyz](m?g|counts?)?",
}
_LONGEST_NAME = 80
_UNITS = {
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis|milliseconds?",
    "us": r"us|μs|micros|microseconds?",
    "ns": r"ns|nanoseconds?",
    "bpm": r"bpm",
}
# Units only in a column of times: elsewhere "min" is a minimum, and "hr" is heart rate.
_LONG_UNITS = {"min": r"mins?|minutes?", "h": r"h|hrs?|hours?"}


@lru_cache(maxsize=1024)  # a log repeats its labels on every line
def role_of(name: str) -> Role | None:
    if "CAL" in name:
        name = _SHIMMER.sub(r"\1", name[:_LONGEST_NAME])
    words = words_of(re.sub(r"[(\[].*", "", name[:_LONGEST_NAME]))
    words = [word for word in words if word != "in" and not _unit(word)]
    if (
        words
        and _unit(words[-1], _LONG_UNITS)
        and re.fullmatch(_ROLES["time"], "".join(words[:-1]))
    ):
        return "time"
    stem = "".join(words)
    for role, pattern in _ROLES.items():
        # "ECG (bpm)" and "ECG (ms)" were derived from one.
        if re.fullmatch(pattern, stem) and not (role == "ecg" and unit_of(name)):
            return role
    if unit_of(name) == "bpm":
        return "heart_rate"
    is_pulse = name.partition("(")[0].strip().count(" ") < 2 and _PULSE_WORDS.intersection(words)
    return "ppg" if is_pulse and not _DERIVED.search(" ".join(words)) else None


def is_generic(name: str) -> bool:
    return bool(_GENERIC.fullmatch("".join(words_of(re.sub(r"[(\[].*", "", name[:_LONGEST_NAME])))))


def place_named(wanted: str, names: Sequence[str]) -> int | None:
    """Of the column, channel or sheet that a user gives by its name, or by its place from 1."""
    names = [name.strip().casefold() for name in names]
    places = [str(place) for place in range(1, len(names) + 1)]
    parts = [[*re.split(r" ?[()]", name), ""] for name in names]  # "BVP (A1)" answers to either
    choices = [*names, *places, *(part[0] for part in parts), *(part[1] for part in parts)]
    wanted = wanted.strip().casefold()
    return choices.index(wanted) % len(names) if wanted in choices else None


def unit_of(name: str) -> str | None:
    return next(filter(None, map(_unit, reversed(words_of(name)))), None)


def time_unit_of(name: str) -> str | None:
    """The unit in the name of a column that is known to hold times or intervals."""
    units = (_unit(word, _UNITS | _LONG_UNITS) for word in reversed(words_of(name)))
    return next((unit for unit in units if unit not in (None, "bpm")), None)


def is_unit(cell: str) -> bool:
    words = words_of(cell)
    return len(words) == 1 and _unit(words[0], _UNITS | _LONG_UNITS) is not None


def _unit(word: str, units: dict[str, str] = _UNITS) -> str | None:
    return next((unit for unit, pattern in units.items() if re.fullmatch(pattern, word)), None)


def words_of(name: str) -> list[str]:
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)  # timeMs
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).lower())
