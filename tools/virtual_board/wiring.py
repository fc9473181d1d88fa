"""Which chips hang on which pins, and what each of them feels of a recording.

The pins are stated here, as on a desk, so that a wrong pin in a board file shows.
"""

from base64 import b64encode
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from tools.virtual_board import BenchError
from tools.virtual_board.recording import Floats, Recording, Table

_SELECTS = (10, 11, 12, 13, 14)  # the last is the noise sensor's
_SYNC = (20,)
_I2C = (4, 5)
_ANALOGUE = 26
_MAX30102, _LSM6DSOX, _SECOND_LSM6DSOX = 0x57, 0x6A, 0x6B

# No recording has a physical scale, so these are assumptions.
SIGNAL_MG = 2.0  # RMS in the heart's band on the strongest sensor, as in Seatbeat's simulator
_HEART_BAND_HZ = (5.0, 40.0)
_COPY_GAINS = (1.0, 0.8, 0.6, 0.45)  # for a recording with fewer sensors than the seat
_PIEZO_COUNTS_PER_MG = 50.0
_PERFUSION = 0.01  # the pulse's share of the light
_ANALOGUE_PULSE_COUNTS = 600.0
_CLOCK_ERRORS = (0.004, -0.006, 0.009, -0.002, 0.007)

_MID_SCALE = 2048.0
_RAW_OFFSET_RATIO = 20  # a raw MAX30102's offset is far larger than its pulse
_GRAVITY = 9.80665
_OVERSAMPLING = 4  # after which a straight line between samples is close enough


@dataclass(frozen=True, eq=False)
class Waveform:
    values: Floats
    rate_hz: float


@dataclass(frozen=True)
class Part:
    name: str
    model: str
    place: int  # its select pin, I2C address or ADC pin
    pins: Sequence[int]  # sync, or SDA and SCL
    inputs: Sequence[Waveform]
    clock_error: float = 0.0

    def as_json(self) -> dict[str, object]:
        inputs = [
            {"values": b64encode(each.values.astype("<f4").data).decode(), "rate_hz": each.rate_hz}
            for each in self.inputs
        ]
        return {**vars(self), "inputs": inputs}


_STILL = Waveform(np.zeros(1), 1.0)
_UPRIGHT = Waveform(np.ones(1), 1.0)


def _smooth(values: Floats, table: Table) -> Waveform:
    mean = values.mean()
    fine = signal.resample_poly(values - mean, _OVERSAMPLING, 1, padtype="edge")
    return Waveform(fine + mean, _OVERSAMPLING * table.rate_hz)


def _seat_g(table: Table, signal_mg: float) -> tuple[list[Floats], list[Waveform]]:
    """The vibration at four sensors, and what the noise sensor's x, y and z feel."""
    centred = {name.removesuffix("_mg"): each - each.mean() for name, each in table.columns.items()}
    x, y, z, only = (centred.pop(name, None) for name in ("ref_x", "ref_y", "ref_z", "ref"))
    sensors = list(centred.values())
    if not sensors or table.rate_hz <= 2 * _HEART_BAND_HZ[1]:
        raise BenchError("a seat recording needs a sensor's column, sampled at over 80 Hz")
    band = signal.butter(2, _HEART_BAND_HZ, "bandpass", fs=table.rate_hz, output="sos")
    strongest = max(float(signal.sosfilt(band, each).std()) for each in sensors)
    scale = signal_mg / 1000 / (strongest or 1.0)
    gains = [1.0] * len(sensors) + list(_COPY_GAINS[len(sensors) :])
    felt = [scale * gains[at] * sensors[at % len(sensors)] for at in range(len(_COPY_GAINS))]
    z = only if z is None else z
    return felt, [
        at_rest if axis is None else _smooth(at_rest.values + scale * axis, table)
        for axis, at_rest in ((x, _STILL), (y, _STILL), (z, _UPRIGHT))
    ]


def _on_z(vibration_g: Floats, table: Table) -> list[Waveform]:
    return [_STILL, _STILL, _smooth(1 + vibration_g, table)]


def _adxl355_seat(recording: Recording, signal_mg: float) -> list[Part]:
    sensors, noise = _seat_g(recording.samples, signal_mg)
    felt = [*(_on_z(each, recording.samples) for each in sensors), noise]
    return [
        Part(f"ADXL355 on GP{pin}", "adxl355", pin, _SYNC, axes, error)
        for pin, axes, error in zip(_SELECTS, felt, _CLOCK_ERRORS, strict=True)
    ]


def _lsm6dsox(address: int, axes: list[Waveform]) -> Part:
    error = _CLOCK_ERRORS[address - _LSM6DSOX]
    return Part(f"LSM6DSOX at {address:#x}", "lsm6dsox", address, _I2C, axes, error)


def _lsm6dsox_seat(recording: Recording, signal_mg: float) -> list[Part]:
    sensors, noise = _seat_g(recording.samples, signal_mg)
    return [
        _lsm6dsox(_LSM6DSOX, _on_z(sensors[0], recording.samples)),
        _lsm6dsox(_SECOND_LSM6DSOX, noise),
    ]


def _analogue(counts: Floats, table: Table) -> Part:
    return Part("ADC", "adc", _ANALOGUE, (), [_smooth(_MID_SCALE + counts, table)])


def _piezo_seat(recording: Recording, signal_mg: float) -> list[Part]:
    sensors, _ = _seat_g(recording.samples, signal_mg)
    return [_analogue(1000 * _PIEZO_COUNTS_PER_MG * sensors[0], recording.samples)]


def _blood_volume(table: Table) -> Floats:
    """About zero, with a span of about one."""
    values = next(iter(table.columns.values()))
    low, middle, high = np.percentile(values, [5, 50, 95])
    span = float(high - low) or 1.0
    volume: Floats = (values - middle) / span
    return -volume if middle > _RAW_OFFSET_RATIO * span else volume


def _imu(table: Table | None) -> Part:
    if table is None:
        return _lsm6dsox(_LSM6DSOX, [_STILL, _STILL, _UPRIGHT])
    if len(table.columns) != 3:
        raise BenchError("REC.imu.csv needs the columns time_s, ax, ay and az")
    return _lsm6dsox(
        _LSM6DSOX, [_smooth(axis / _GRAVITY, table) for axis in table.columns.values()]
    )


def _optical(recording: Recording, _: float) -> list[Part]:
    light = _smooth(1 - _PERFUSION * _blood_volume(recording.samples), recording.samples)
    sensor = Part("MAX30102", "max30102", _MAX30102, _I2C, [light], _CLOCK_ERRORS[1])
    return [sensor, _imu(recording.imu)]


def _analogue_pulse(recording: Recording, _: float) -> list[Part]:
    counts = _ANALOGUE_PULSE_COUNTS * _blood_volume(recording.samples)
    return [_analogue(counts, recording.samples), _imu(recording.imu)]


WIRINGS: dict[str, tuple[str, Callable[[Recording, float], list[Part]]]] = {
    "pico2w-seat": ("seat", _adxl355_seat),
    "pico2w-seat-lsm6dsox": ("seat", _lsm6dsox_seat),
    "pico2w-seat-piezo": ("seat", _piezo_seat),
    "pico2w-wheel": ("ppg", _optical),
    "pico2w-wheel-analogue": ("ppg", _analogue_pulse),
    "pico2w-wrist": ("ppg", _optical),
}


def wire(name: str, recording: Recording, signal_mg: float = SIGNAL_MG) -> list[Part]:
    if name not in WIRINGS:
        raise BenchError(
            f"no wiring is called {name}; give --wiring as one of {', '.join(WIRINGS)}"
        )
    kind, connect = WIRINGS[name]
    if kind != recording.kind:
        raise BenchError(f"{name} plays a REC.{kind}.csv, and this is a REC.{recording.kind}.csv")
    return connect(recording, signal_mg)
