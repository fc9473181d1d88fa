"""The flags for what raises the level beside the heart: time of day, sleep, breaks and ratings."""

from functools import partial
from typing import Annotated

from typer import Option

from seatbeat.data.display import shown
from seatbeat.data.errors import InputError

_option = partial(Option, rich_help_panel="Time of day, sleep, breaks and ratings")

Start = Annotated[
    str | None,
    _option(
        "--start",
        metavar="HH:MM",
        help="The local time at the start. With it, these raise the level of any file, as they do "
        "that of a live drive and its recording.",
    ),
]
Sleep = Annotated[
    str | None,
    _option(
        "--sleep",
        metavar="FROM-TO",
        help="The last sleep, such as 23:30-06:15, or none. By default a night of 23:00-07:00.",
    ),
]
Breaks = Annotated[
    list[float] | None,
    _option("--break-at", metavar="TIME_S", help="When a break ended. May be repeated."),
]
Ratings = Annotated[
    list[str] | None,
    _option("--rating", metavar="TIME_S=KSS", help="A rating from 1 to 9. May be repeated."),
]
NoContext = Annotated[bool, _option("--no-context", help="Give the heart's own level only.")]


def read_ratings(texts: list[str] | None) -> list[tuple[float, float]]:
    ratings: list[tuple[float, float]] = []
    for text in texts or ():
        time_s, _, rating = text.partition("=")
        try:
            ratings.append((float(time_s), int(rating)))
        except ValueError as error:
            raise InputError(
                f"--rating takes a time in s and a whole number, such as 600=7, not {shown(text)}"
            ) from error
    return ratings
