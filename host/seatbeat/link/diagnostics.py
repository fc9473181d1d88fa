"""What a node says about itself, in words: its `Health` message, and what it prints."""

import math
import re

from seatbeat.data.display import printable
from seatbeat_core.protocol import messages

_FAULTS = {
    messages.NO_ANSWER: "does not answer",
    messages.WRONG_CHIP: "is not the expected chip",
    messages.STALLED: "has stopped giving samples",
}
_SAVING = {messages.SAVING_BY_GRAVITY: "by gravity", messages.SAVING_BY_VEHICLE: "by the vehicle"}
_MASK_BITS = 8

REDUCED_SAMPLES = (
    "this link is slow, so the seat sends 125 samples a second instead of 250, in coarser steps. "
    "A Pico on USB sends them all"
)
SKIPPED_SAMPLES = "the link cannot carry all the samples. Beats go first; lost samples are marked"
NO_IMU = "the node has no IMU, so no motion is captured"
NO_THREE_AXES = (
    "this seat has no noise sensor that gives three axes, so it is captured without them"
)
TOO_OLD_FOR_THREE_AXES = (
    "this node's firmware is too old to send three axes, so the seat is captured without them. "
    "Update it with seatbeat flash"
)

_FRAME = re.compile(rb"\{[A-Za-z0-9+/=]*\} *")  # with the spaces that pad it on USB
_KEPT_BYTES = 1000  # of an unfinished line; more than any frame
_SHOWN_CHARACTERS = 200
_NOTICE = "seatbeat: "
# A crash takes two lines. A node that prints without end must not fill the recording.
_MAX_LINES, _LIMIT_PERIOD_S = 4, 30.0


def faults(health: messages.Health) -> tuple[str, ...]:
    parts = {
        "the pulse sensor": health.pulse_fault,
        "the IMU": health.imu_fault,
        "the seat": health.seat_fault,
    }
    return (
        *(f"{part} {fault_words(code)}" for part, code in parts.items() if code),
        *(f"seat sensor {number} is out" for number in failed_seat_sensors(health)),
    )


def fault_words(code: int) -> str:
    return _FAULTS.get(code, "has failed")


def failed_seat_sensors(health: messages.Health) -> tuple[int, ...]:
    return tuple(bit + 1 for bit in range(_MASK_BITS) if health.failed_seat_sensors >> bit & 1)


def power_saving(health: messages.Health) -> str:
    if health.power_saving == messages.SAVING_OFF:
        return ""
    basis = _SAVING.get(health.power_saving, "")
    return f"power saving {basis}".rstrip() + f", LED {'on' if health.pulse_powered else 'off'}"


def too_old_to_send(sensor: str) -> str:
    what = "its IMU's" if sensor == "imu" else "a seat's"
    return f"this node's firmware is too old to send {what} samples. Update it with seatbeat flash"


def between_frames(data: bytes) -> bytes:
    return _FRAME.sub(b"", data)


class ConsoleText:
    """Finds crashes and notices in the text between frames."""

    def __init__(self) -> None:
        self._unfinished = b""
        self._in_traceback = False
        self._count, self._counted_since_s = 0, -math.inf

    def feed(self, data: bytes, arrival_s: float) -> list[str]:
        *lines, rest = between_frames(self._unfinished + data).split(b"\n")
        self._unfinished = rest[-_KEPT_BYTES:]
        if arrival_s - self._counted_since_s >= _LIMIT_PERIOD_S:
            self._count, self._counted_since_s = 0, arrival_s
        said = (self._message_in(line.decode(errors="replace").rstrip()) for line in lines)
        shown = [printable(text[:_SHOWN_CHARACTERS]) for text in said if text]
        shown = shown[: _MAX_LINES - self._count]
        self._count += len(shown)
        return shown

    def _message_in(self, line: str) -> str:
        if line.endswith("Traceback (most recent call last):"):
            self._in_traceback = True
        elif self._in_traceback and line[:1].strip():
            self._in_traceback = False
            return f"the node has crashed: {line}"
        elif _NOTICE in line:
            return f"the node says: {line.partition(_NOTICE)[2]}"
        return ""
