"""The context of a whole input: asking for it, and applying it to the heart's levels.

The rules are in `seatbeat_core.state.context`. All that they need travels in `Beats.marks`.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime

from seatbeat.data.beats import Beats, Mark
from seatbeat.data.display import printable, shown
from seatbeat.data.errors import InputError
from seatbeat.state.tracker import WindowState
from seatbeat_core.state.context import (
    BREAK,
    CONTEXT,
    KSS,
    SLEEP,
    DriveContext,
    ShownState,
    check_mark,
)
from seatbeat_core.state.sleepiness import parse_clock


def shown_states(marks: Iterable[Mark], states: Iterable[WindowState]) -> tuple[ShownState, ...]:
    context = DriveContext()
    for mark in marks:
        context.add_mark(*mark)
    return tuple(context.step(one.time_s, one.level, one.reason, one.code) for one in states)


def context_mark(marks: Iterable[Mark]) -> Mark | None:
    return next((mark for mark in marks if mark.kind == CONTEXT), None)


def local_time_mark(time_s: float, unix_s: float) -> Mark:
    """Switches the context on, with this computer's time zone."""
    local = datetime.fromtimestamp(unix_s).astimezone()
    offset = local.strftime("%z")
    clock_h = local.hour + local.minute / 60 + local.second / 3600
    return Mark(time_s, CONTEXT, clock_h, f"{offset[:3]}:{offset[3:5]}")


def check_request(context: bool, start: str | None, sleep: str | None, more: bool = False) -> None:
    """What can be checked without the input. `more` is whether breaks or ratings were given."""
    if not context and (start is not None or sleep is not None or more):
        raise InputError("--no-context cannot go with a start, a sleep, a break or a rating")
    if start is not None:
        start_hour(start)
    if sleep is not None:
        sleep_mark(0.0, sleep)


def start_hour(start: str) -> float:
    try:
        return parse_clock(str(start))
    except ValueError as error:
        raise InputError(f"the start is {shown(str(start))}: {error}") from error


def sleep_mark(time_s: float, sleep: str) -> Mark:
    try:
        check_mark(SLEEP, math.nan, str(sleep))
    except ValueError as error:
        raise InputError(f"the sleep is {shown(str(sleep))}: {error}") from error
    return Mark(time_s, SLEEP, math.nan, printable("".join(sleep.split())))


def with_context(
    beats: Beats,
    context: bool = True,
    start: str | None = None,
    sleep: str | None = None,
    breaks_s: Sequence[float] = (),
    ratings: Sequence[tuple[float, float]] = (),
) -> Beats:
    """`start` and `sleep` replace a recording's own; breaks and ratings are added to its own."""
    added = [_timed(beats, time_s, BREAK, math.nan) for time_s in breaks_s]
    added += [_timed(beats, time_s, KSS, rating) for time_s, rating in ratings]
    check_request(context, start, sleep, bool(added))
    marks = list(beats.marks)
    if sleep is not None:
        marks = [sleep_mark(beats.start_s, sleep), *(one for one in marks if one.kind != SLEEP)]
    if start is not None or not context:
        marks = [mark for mark in marks if mark.kind != CONTEXT]
    if start is not None:
        marks.append(Mark(beats.start_s, CONTEXT, start_hour(start), ""))
    if added and not context_mark(marks):  # breaks and ratings need no time of day
        marks.append(Mark(beats.start_s, CONTEXT, math.nan, ""))
    own = context_mark(marks)
    if sleep is not None and not (own and math.isfinite(own.value)):
        # A file's own stamps may be UTC or local time, and do not say which.
        raise InputError(
            f"{beats.source.name}: its local time of day is not known. "
            "Say when it began, such as --start 23:40"
        )
    ordered = tuple(sorted(marks + added, key=lambda mark: (mark.time_s, mark.kind != CONTEXT)))
    return beats if ordered == beats.marks else replace(beats, marks=ordered)


def _timed(beats: Beats, time_s: float, kind: str, value: float) -> Mark:
    name = "rating" if kind == KSS else kind
    if not beats.start_s <= time_s <= beats.end_s:
        raise InputError(
            f"{beats.source.name}: the {name} at {time_s:.10g} s is outside it: it runs from "
            f"{beats.start_s:.1f} to {beats.end_s:.1f} s"
        )
    try:
        check_mark(kind, value, "")
    except ValueError as error:
        raise InputError(f"{error}, not {value!r:.40}") from error
    return Mark(float(time_s), kind, float(value), "")
