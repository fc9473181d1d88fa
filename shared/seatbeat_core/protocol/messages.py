"""Every message and its layout, which the encoder and the decoder both follow.

Messages are mutable so that a node can fill and send the same object without allocating.
"""

from seatbeat_core.compat import TYPE_CHECKING, const
from seatbeat_core.protocol.events import Event
from seatbeat_core.protocol.wire import BYTES, I8, I24_LIST, TEXT, U8, U24, U32

if TYPE_CHECKING:
    Layout = tuple[tuple[str, int], ...]

# Channels: where on the driver a beat was found.
WHEEL = const(1)
SEAT = const(2)
WRIST = const(3)
STRAP = const(4)  # a standard Bluetooth heart-rate device, which the host turns into frames

# Hello.flags
SIMULATED = const(1)

# Ack.result
DONE = const(0)
UNKNOWN_COMMAND = const(1)
BAD_ARGUMENT = const(2)
NO_THREE_AXES = const(3)  # the seat has no noise sensor, or its driver gives only one axis

# Health: what is wrong with a sensor.
NO_FAULT = const(0)
NO_ANSWER = const(1)
WRONG_CHIP = const(2)
STALLED = const(3)

# Health.power_saving
SAVING_OFF = const(0)
SAVING_BY_GRAVITY = const(1)
SAVING_BY_VEHICLE = const(2)

# Stands in Samples.values for a sample that the sensor lost.
MISSING_VALUE = const(-0x800000)

# PackedSamples.flags
FROM_IMU = const(1)
HAS_REFERENCE = const(2)
THREE_AXES = const(4)  # the noise sensor has the last three columns: x, y, z

# A column of PackedSamples.packed starts with its lowest value (i24) and a shift (u8).
COLUMN_HEAD_BYTES = const(4)
LOST_COLUMN = const(255)  # in place of the shift
MAX_PACKED_BYTES = const(204)  # what a packet has left after the other fields

# SetCapture.mode. To ask a seat for THREE_AXES, add that to the second or the third.
CAPTURE_OFF = const(0)
CAPTURE_FULL = const(1)
CAPTURE_REDUCED = const(2)

_TIME = (("time_s", U32), ("time_us", U24))


class Message(Event):
    """The content of one frame. Fields are given by keyword; those left out keep their default."""

    KIND = 0
    LAYOUT: "Layout" = ()

    # From the frame's header; set by the decoder.
    boot_id = 0
    sequence = 0

    def __init__(self, **fields: object) -> None:
        # Setting every field now means that filling one later never grows the instance.
        for name, _ in self.LAYOUT:
            setattr(self, name, fields.pop(name, getattr(self, name)))
        if fields:
            raise TypeError("no such field: " + ", ".join(fields))


class Unknown(Message):
    """An intact frame of a kind from a later release. It still counts in the sequence."""


class Timed(Message):
    """A node's message. Its time counts from the node's start and never wraps."""

    time_s = 0
    time_us = 0  # 0 to 999,999


class Hello(Timed):
    """Who the node is. Repeated, for hosts that join late."""

    KIND = 0x01
    LAYOUT = _TIME + (("flags", U8), ("board", TEXT), ("firmware", TEXT), ("runtime", TEXT))

    flags = 0
    board = ""
    firmware = ""
    runtime = ""


class Heartbeat(Timed):
    """One heart beat, timed when it happened and not when it was sent."""

    KIND = 0x02
    LAYOUT = _TIME + (
        ("channel", U8),
        ("interval_us", U24),
        ("quality", U8),
        ("reason", U8),
        ("detail", U8),
    )

    channel = 0
    interval_us = 0  # since this channel's beat before; 0 when not valid
    quality = 0  # 0 to 100
    reason = 0  # a code from seatbeat_core.beat
    detail = 0  # which of the channel's sensors was used, from 1; 0 where there is no choice


class Status(Timed):
    """How one channel is doing. Sent every second, and at once when `state` changes."""

    KIND = 0x03
    LAYOUT = _TIME + (
        ("channel", U8),
        ("state", U8),
        ("polarity", I8),
        ("sample_period_ns", U32),
        ("lost_samples", U32),
        ("sensor_faults", U32),
        ("dropped_frames", U32),
        ("skipped_blocks", U32),
    )

    channel = 0
    state = 0  # a code from seatbeat_core.beat
    polarity = 0
    sample_period_ns = 0  # against the node's clock; 0 until measured
    lost_samples = 0
    sensor_faults = 0  # reads that failed
    dropped_frames = 0  # by the whole node, because its queue was full
    skipped_blocks = 0  # of raw samples, to leave the queue to beats


class Samples(Timed):
    """A block of raw samples, timed at its last one."""

    KIND = 0x04
    LAYOUT = _TIME + (("channel", U8), ("first_index", U32), ("width", U8), ("values", I24_LIST))

    channel = 0
    first_index = 0  # counts samples since the node's start, lost ones included
    width = 1  # values in each sample
    values: "list[int] | tuple[int, ...]" = ()


class Ack(Timed):
    """The answer to the command whose frame had this boot id and sequence number."""

    KIND = 0x05
    LAYOUT = _TIME + (("command_boot_id", U32), ("command_sequence", U32), ("result", U8))

    command_boot_id = 0
    command_sequence = 0
    result = DONE


class Goodbye(Timed):
    """The node stops on purpose; nothing follows."""

    KIND = 0x06
    LAYOUT = _TIME


class Health(Timed):
    """How the node as a whole is doing. Sent every second."""

    KIND = 0x07
    LAYOUT = _TIME + (
        ("load_percent", U8),
        ("longest_step_us", U24),
        ("free_bytes", U32),
        ("pulse_fault", U8),
        ("imu_fault", U8),
        ("seat_fault", U8),
        ("failed_seat_sensors", U8),
        ("imu_period_ns", U32),
        ("lost_imu_samples", U32),
        ("power_saving", U8),
        ("pulse_powered", U8),
    )

    load_percent = 0  # of the last second
    longest_step_us = 0  # in the last second
    free_bytes = 0  # 0 where the board cannot tell
    pulse_fault = NO_FAULT
    imu_fault = NO_FAULT
    seat_fault = NO_FAULT
    failed_seat_sensors = 0  # bit 0 is the first sensor; the noise sensor is the last
    imu_period_ns = 0  # against the node's clock; 0 until measured
    lost_imu_samples = 0
    power_saving = SAVING_OFF
    pulse_powered = 0


class Vehicle(Timed):
    """From a seat node: the size of the vehicle's acceleration, timed at the last value."""

    KIND = 0x08
    LAYOUT = _TIME + (("magnitudes_mg", I24_LIST),)

    magnitudes_mg: "list[int] | tuple[int, ...]" = ()  # 20 ms apart, gravity included


class Rate(Timed):
    """A heart rate as a standard device states it. It is an average, never an interval."""

    KIND = 0x09
    LAYOUT = _TIME + (("channel", U8), ("rate_bpm", U24))

    channel = 0
    rate_bpm = 0


class SeatQuality(Timed):
    """How well recent beats matched on each of a seat's sensors, for whoever is fitting them."""

    KIND = 0x0A
    LAYOUT = _TIME + (("qualities", I24_LIST),)

    qualities: "list[int] | tuple[int, ...]" = ()  # 0 to 100; the first sensor's first


class PackedSamples(Timed):
    """A block of a seat's or an IMU's samples, timed at its last one."""

    KIND = 0x0B
    LAYOUT = _TIME + (
        ("channel", U8),
        ("flags", U8),
        ("first_index", U32),
        ("period_us", U24),
        ("counts_per_g", U24),
        ("width", U8),
        ("value_bytes", U8),
        ("packed", BYTES),
    )

    channel = 0
    flags = 0
    first_index = 0  # lost samples count too, so a step in it says how many they were
    period_us = 0
    counts_per_g = 0  # 0 where the sensor has no known scale
    width = 1  # columns
    value_bytes = 2
    packed: "bytes | memoryview" = b""


class Identify(Message):
    """Command: send hello and status now."""

    KIND = 0x81


class SetRaw(Message):
    """Command: start (1) or stop (0) sending a channel's raw samples."""

    KIND = 0x82
    LAYOUT = (("channel", U8), ("enabled", U8))

    channel = 0
    enabled = 0


class SetPolarity(Message):
    """Command: counts rise (1) or fall (-1) with blood volume, or let the node find out (0)."""

    KIND = 0x83
    LAYOUT = (("channel", U8), ("polarity", I8))

    channel = 0
    polarity = 0


class SetVehicle(Message):
    """Command: the vehicle's acceleration, for power saving. It streams, so it gets no Ack."""

    KIND = 0x84
    LAYOUT = (("magnitudes_mg", I24_LIST),)

    magnitudes_mg: "list[int] | tuple[int, ...]" = ()  # the newest values, as in `Vehicle`


class SetCapture(Message):
    """Command: start or stop sending the samples of a seat, or of a pulse sensor's IMU."""

    KIND = 0x85
    LAYOUT = (("channel", U8), ("mode", U8))

    channel = 0
    mode = CAPTURE_OFF


_REPORTS = (Hello, Heartbeat, Status, Ack, Goodbye, Health, Rate, SeatQuality)
_SIGNALS = (Samples, Vehicle, PackedSamples)
_COMMANDS = (Identify, SetRaw, SetPolarity, SetVehicle, SetCapture)
BY_KIND: "dict[int, type[Message]]" = {kind.KIND: kind for kind in _REPORTS + _SIGNALS + _COMMANDS}
