"""The format: a table for each kind of row. Times are seconds on the drive's one time line."""

from typing import NamedTuple, get_type_hints

from seatbeat.data.beats import Mark as Mark

APPLICATION_ID = int.from_bytes(b"SBEA", "big")
FORMAT_VERSION = 1

STRAP = "strap"
REPLAY = "replay"


class Drive(NamedTuple):
    id: int  # always 1
    start_s: float
    end_s: float
    zero_s: float  # the Unix time that 0 s stands for; 0 if there is none
    step_s: float
    kind: str  # "intervals", or "heart_rate" for a replay of averages
    simulated: bool
    finished: bool  # False while it is being written, and after a crash
    notes: str  # a line each


class Link(NamedTuple):
    id: int
    name: str
    board: str = ""
    firmware: str = ""
    runtime: str = ""
    heard_s: float = 0.0
    lost_frames: int = 0
    lost_samples: int = 0
    restarts: int = 0


class Track(NamedTuple):
    """One channel of one link."""

    id: int
    link: int
    place: str
    since_s: float


class Beat(NamedTuple):
    track: int
    time_s: float
    interval_ms: float  # NaN unless valid
    quality: float
    reason: int
    sensor: int
    late: bool = False  # it came after its window was shown, and is not analysed


class State(NamedTuple):
    track: int
    time_s: float
    reason: int


class Rate(NamedTuple):
    track: int
    time_s: float
    rate_bpm: float


class Gap(NamedTuple):
    link: int
    start_s: float
    end_s: float
    lost_frames: int


class Rejection(NamedTuple):
    """What a replayed file's own reader or detector rejected."""

    start_s: float
    end_s: float
    reason: str


class Notice(NamedTuple):
    time_s: float  # NaN before the first frame
    text: str


class Shown(NamedTuple):
    """A window as it was shown."""

    time_s: float
    level: str
    drowsiness: float
    reason: str
    features: str  # a JSON object


Row = Drive | Link | Track | Beat | State | Rate | Gap | Rejection | Mark | Notice | Shown

TABLES: dict[type, str] = {
    Drive: "drive",
    Link: "links",
    Track: "tracks",
    Beat: "beats",
    State: "states",
    Rate: "rates",
    Gap: "gaps",
    Rejection: "rejections",
    Mark: "marks",
    Notice: "notices",
    Shown: "windows",
}
_SQL_TYPES = {int: "INTEGER", bool: "INTEGER", float: "REAL", str: "TEXT"}


def schema() -> str:
    """SQLite stores NaN as NULL. A row with an `id` replaces the one before it."""
    statements = [
        f"PRAGMA application_id = {APPLICATION_ID}",
        f"PRAGMA user_version = {FORMAT_VERSION}",
    ]
    for kind, table in TABLES.items():
        columns = [
            f"{name} {_SQL_TYPES[value_type]}" + (" PRIMARY KEY" if name == "id" else "")
            for name, value_type in get_type_hints(kind).items()
        ]
        statements.append(f"CREATE TABLE {table} ({', '.join(columns)})")
    return ";\n".join(statements)
