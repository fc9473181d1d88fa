"""The public functions. The command line calls the same ones.

The detectors and the readers of waveforms are imported late: a list of intervals needs neither.
"""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from seatbeat.data.beats import Beats, FloatArray, Source
from seatbeat.data.display import printable
from seatbeat.data.errors import InputError
from seatbeat.data.options import (
    Comma,
    Format,
    IntervalUnit,
    Method,
    Polarity,
    ReadOptions,
    TimeUnit,
)
from seatbeat.data.waveform import (
    LARGEST_VALUE,
    AnyWaveform,
    EcgWaveform,
    SeatWaveform,
    Signal,
    Waveform,
)
from seatbeat.detect.runtime import Runtime
from seatbeat.detect.watch.tuning import DEFAULT_TUNING, Estimation, Fill, read_tuning
from seatbeat.files import heuristics
from seatbeat.files.assemble import source_of
from seatbeat.files.ecg import ECG_WORDS, PULSE_WORDS, by_shape
from seatbeat.files.formats import read_file, read_waveform
from seatbeat.files.intervals import beats_from_intervals, check_intervals
from seatbeat.hrv.settings import HrvSettings, SpectrumMethod
from seatbeat.state.analysis import (
    Analysis,
    analyze_beats,
    check_settings,
)
from seatbeat.state.baseline import Baseline, read_baseline
from seatbeat.state.calibration import baseline_from
from seatbeat.state.context import with_context
from seatbeat.state.model import Model, choose_model
from seatbeat_core.state.window import BASELINE_S, STEP_S, WINDOW_S

if TYPE_CHECKING:
    from seatbeat.detect.check.result import SensorCheck


def read(
    path: str | PathLike[str],
    *,
    format: Format | None = None,
    column: str | None = None,
    unit: IntervalUnit | None = None,
    time_unit: TimeUnit | None = None,
    rate_hz: float | None = None,
    comma: Comma | None = None,
    sheet: str | None = None,
    since: str | None = None,
    imu: bool = True,
    method: Method = "template",
    polarity: Polarity = "auto",
    runtime: Runtime | None = None,
) -> Beats:
    """The beats in any supported file. A pulse or a seat goes through the node's detector.

    The keywords are the command line's flags, and are needed only where a file is ambiguous.
    """
    options = ReadOptions(
        format, column, unit, time_unit, rate_hz, imu, comma, sheet=sheet, since=since
    )
    content = read_file(Path(path), options)
    if isinstance(content, Beats):
        return content
    return detect(content, polarity, method, runtime)


def detect(
    waveform: AnyWaveform, polarity: Polarity, method: Method, runtime: Runtime | None
) -> Beats:
    from seatbeat.detect.strips import with_strips

    if isinstance(waveform, EcgWaveform):
        from seatbeat.detect.ecg import detect_ecg

        return with_strips(detect_ecg(waveform), waveform.lead)
    if isinstance(waveform, SeatWaveform):
        from seatbeat.detect.seat import detect_seat

        beats = detect_seat(waveform, method, runtime)
        return with_strips(beats, waveform.grid, waveform.sensor_numbers)
    from seatbeat.detect.ppg import detect_ppg

    return with_strips(detect_ppg(waveform, polarity, runtime), waveform.pulse)


def detect_beats(
    samples: ArrayLike,
    rate_hz: float,
    *,
    acceleration: ArrayLike | None = None,
    acceleration_rate_hz: float | None = None,
    polarity: Polarity = "auto",
    runtime: Runtime | None = None,
) -> Beats:
    """The beats in evenly spaced pulse samples, in any unit, from 0 s. NaN is a lost sample.

    `acceleration` has rows of x, y, z with gravity, in m/s² or g, also from 0 s. Its rate is
    `rate_hz` unless `acceleration_rate_hz` is given.
    """
    from seatbeat.files.ppg import acceleration_unit
    from seatbeat.files.signals import signal_at_rate

    values = _as_numbers("samples", samples)
    if values.size < 2:
        raise InputError("samples: fewer than two pulse samples")
    pulse = signal_at_rate("samples", values[:, None], rate_hz)
    motion = None
    if acceleration is not None:
        rows = _as_numbers("acceleration", acceleration, row_shape=(3,))
        motion_rate_hz = rate_hz if acceleration_rate_hz is None else acceleration_rate_hz
        stored = signal_at_rate("acceleration", rows, motion_rate_hz)
        _, scale = acceleration_unit("acceleration", stored)
        motion = Signal(stored.time_s, rows * scale, motion_rate_hz)
    source = source_of("samples", "ppg", f"{PULSE_WORDS} at {rate_hz:.4g} Hz", values)
    waveform = by_shape("samples", Waveform(pulse, motion, source), None)
    return detect(waveform, polarity, "template", runtime)


def detect_ecg_beats(samples: ArrayLike, rate_hz: float) -> Beats:
    """The beats in one ECG lead, in any unit and polarity, from 0 s. NaN is a lost sample."""
    from seatbeat.files.signals import signal_at_rate

    values = _as_numbers("samples", samples)
    if values.size < 2:
        raise InputError("samples: fewer than two ECG samples")
    source = source_of("samples", "ecg", f"{ECG_WORDS} at {rate_hz:.4g} Hz", values)
    waveform = EcgWaveform(signal_at_rate("samples", values[:, None], rate_hz), source)
    return detect(by_shape("samples", waveform, "ecg"), "auto", "template", None)


def detect_seat_beats(
    samples: ArrayLike,
    rate_hz: float,
    reference: ArrayLike | None = None,
    *,
    method: Method = "template",
    runtime: Runtime | None = None,
) -> Beats:
    """The beats in evenly spaced seat acceleration, in any unit, from 0 s. NaN is a lost sample.

    `samples` has the shape (n,) or (n, sensors). `reference` is the noise sensor's, (n,) or
    (n, 3). With three axes, in the sensors' unit, the vehicle's vibration is cancelled first.
    """
    from seatbeat.files.seat import count_and_mean, seat_waveform
    from seatbeat.files.signals import signal_at_rate
    from seatbeat_core.seat.blocks import MAX_SENSORS

    values = _as_numbers("samples", samples, row_shape=None)
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or not 0 < values.shape[1] <= max(len(values), MAX_SENSORS):
        raise InputError(f"samples: the shape is {values.shape}, and must be (n,) or (n, sensors)")
    numbers = range(1, values.shape[1] + 1)
    source = Source("samples", "seat", "", *count_and_mean("samples", values))
    if reference is not None:
        noise = _as_numbers("reference", reference, row_shape=None)
        if noise.shape[1:] not in ((), (3,)):
            raise InputError(f"reference: the shape is {noise.shape}, and must be (n,) or (n, 3)")
        if len(noise) != len(values):
            raise InputError(f"reference: {len(noise)} samples, and the seat has {len(values)}")
        values = np.column_stack([values, noise])
    grid = signal_at_rate("samples", values, rate_hz)
    return detect(seat_waveform("samples", grid, numbers, source), "auto", method, runtime)


def check_sensor(
    source: str | PathLike[str] | Waveform | SeatWaveform,
    reference: str | PathLike[str] | Beats | None = None,
    *,
    mg_per_unit: float | None = None,
    start_s: float | None = None,
    unit: IntervalUnit | None = None,
    polarity: Polarity = "auto",
    runtime: Runtime | None = None,
    **reading: Any,
) -> "SensorCheck":
    """Whether up to 5 min of a seat or pulse recording, from `start_s`, show a heart.

    `reference` is the same heart by a strap or an ECG, on any clock, and `unit` is that of its
    intervals. `mg_per_unit` is a seat's scale. `reading` takes the keywords of `read`.
    """
    from seatbeat.detect.check.measure import check_waveform

    path, waveform = None, cast(AnyWaveform, source)
    if isinstance(source, str | PathLike):
        path = Path(source)
        waveform = read_waveform(path, ReadOptions(**reading))
    if isinstance(waveform, EcgWaveform):
        raise InputError(f"{waveform.source.name}: this is an ECG, which serves as the --reference")
    if mg_per_unit is not None:
        if not isinstance(waveform, SeatWaveform):
            raise InputError(f"{waveform.source.name}: --mg-per-unit is for a seat, not a pulse")
        if not 1e-12 <= mg_per_unit <= 1e12:
            raise InputError(f"--mg-per-unit must be from 1e-12 to 1e12, not {mg_per_unit:g}")
        waveform = replace(waveform, mg_per_unit=mg_per_unit)
    if isinstance(reference, str | PathLike):
        if path and path.resolve() == Path(reference).resolve():
            raise InputError(f"{printable(reference)}: a recording cannot be its own reference")
        reference = _reference_beats(Path(reference), waveform.source.kind, unit, runtime)
    return check_waveform(
        waveform, reference, start_s, lambda part: detect(part, polarity, "template", runtime)
    )


def _reference_beats(
    path: Path, checked: str, unit: IntervalUnit | None, runtime: Runtime | None
) -> Beats:
    """Of a monitor's recording, the strap or another sensor: never the beats being checked."""
    from seatbeat.files.recording import is_recording, read_tracks

    if not is_recording(path):
        try:
            return read(path, unit=unit, runtime=runtime)
        except InputError as error:
            raise InputError(f"the reference, which takes no flag but --unit: {error}") from error
    tracks = read_tracks(path)
    for place in ("strap", "wheel", "wrist") if checked == "seat" else ("strap", "seat"):
        if place in tracks:
            return tracks[place]
    raise InputError(f"{printable(path)}: this recording has no strap to serve as the reference")


def combine(first: Beats, second: Beats) -> Beats:
    """A seat's and a wheel's beats, in either order, as one series on the first's time axis.

    The better source is used stretch by stretch, and no interval is formed from both.
    """
    from seatbeat.detect.merge import combine_recordings

    shift_s = second.source.zero_s - first.source.zero_s
    marks = first.marks or tuple(one._replace(time_s=one.time_s + shift_s) for one in second.marks)
    return replace(combine_recordings(first, second), marks=marks)


def analyze(
    source: str | PathLike[str] | Beats | ArrayLike,
    *,
    correction: bool = True,
    spectrum: SpectrumMethod = "welch",
    detrend: bool = False,
    detrend_lambda: float | None = None,
    window_s: float = WINDOW_S,
    step_s: float = STEP_S,
    baseline_s: float = BASELINE_S,
    driver: str | PathLike[str] | Baseline | None = None,
    model: str | PathLike[str] | Model | None = None,
    fill: Fill = "hold",
    seed: int = 0,
    all_estimates: bool = False,
    tuning: str | PathLike[str] | None = None,
    context: bool = True,
    start: str | None = None,
    sleep: str | None = None,
    breaks_s: Sequence[float] = (),
    ratings: Sequence[tuple[float, float]] = (),
) -> Analysis:
    """HRV and driver state of a file, of `Beats`, or of successive intervals in ms.

    `driver` is a baseline or its file; without one, the first `baseline_s` are taken as alert.
    `model` is a model, its file, or a name such as "g-mspc". `fill` to `tuning` are for
    heart-rate readings, from which everything is an estimate.

    Time of day, sleep, time at the wheel and ratings raise the levels in `Analysis.shown` of a
    drive's recording, unless `context` is false, and of any input whose local `start` is given,
    as "23:40". `sleep` is as "23:30-06:15". `breaks_s` has the ends of breaks, and `ratings`
    pairs of a time and a KSS, on the input's time axis.
    """
    baseline = driver if driver is None or isinstance(driver, Baseline) else read_baseline(driver)
    chosen = choose_model(model)
    screening = DEFAULT_TUNING if tuning is None else read_tuning(tuning)
    ends_s = _as_numbers("breaks_s", breaks_s).tolist()
    pairs = _as_numbers("ratings", ratings, row_shape=(2,)).tolist() if len(ratings) else []
    return analyze_beats(
        with_context(_as_beats(source), context, start, sleep, ends_s, pairs),
        correction=correction,
        settings=HrvSettings.choose(spectrum, detrend, detrend_lambda),
        window_s=window_s,
        step_s=step_s,
        baseline_s=baseline_s,
        baseline=baseline,
        model=chosen,
        estimation=Estimation(fill, seed, all_estimates, screening),
    )


def calibrate(
    source: str | PathLike[str] | Beats | ArrayLike,
    *,
    alert: str | PathLike[str] | Sequence[tuple[float, float]] | None = None,
    correction: bool = True,
    window_s: float = WINDOW_S,
    baseline_s: float = BASELINE_S,
) -> Baseline:
    """A driver's baseline. Too little or too poor a signal raises `InputError`.

    `alert` is a file of labels, or pairs of start and end in s. Without it, the first
    `baseline_s` that have a signal are taken as alert.
    """
    beats = _as_beats(source)
    check_settings(beats, window_s, STEP_S, baseline_s)
    if isinstance(alert, str | PathLike):
        from seatbeat.files.labels import read_labels

        alert = read_labels(Path(alert), beats).spans_of("alert")
    elif alert is not None and len(alert):
        pairs = _as_numbers("alert", alert, row_shape=(2,))
        if (backwards := np.flatnonzero(~(pairs[:, 0] < pairs[:, 1]))).size:
            raise InputError(f"alert[{backwards[0]}]: a span must end after it starts")
        alert = [(start_s, end_s) for start_s, end_s in pairs.tolist()]
    return baseline_from(
        beats, alert, baseline_s=baseline_s, correction=correction, window_s=window_s
    )


def _as_beats(source: str | PathLike[str] | Beats | ArrayLike) -> Beats:
    if isinstance(source, str | PathLike):
        return read(source)
    if isinstance(source, Beats):
        return source
    return _beats_from_list(_as_numbers("intervals", source))


def _beats_from_list(interval_ms: FloatArray) -> Beats:
    def blame(index: int, cause: str) -> InputError:
        return InputError(f"intervals[{index}]: {interval_ms[index]:g} {cause}")

    if heuristics.looks_cumulative(interval_ms):
        raise InputError("intervals: these keep rising, like beat times or sample indices")
    check_intervals(interval_ms, blame, " in ms")
    source = source_of("intervals", "intervals", "interval list in ms", interval_ms)
    return beats_from_intervals(interval_ms.round(6), source)


def _as_numbers(name: str, values: ArrayLike, row_shape: tuple[int, ...] | None = ()) -> FloatArray:
    try:
        numbers = np.array(np.ma.asarray(values, dtype=np.float64).filled(np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: not a sequence of numbers ({error})") from error
    if numbers.ndim == 0 or row_shape not in (None, numbers.shape[1:]):
        wanted = f"(n, {row_shape[0]})" if row_shape else "(n,)"
        raise InputError(f"{name}: the shape is {numbers.shape}, and must be {wanted}")
    if (too_large := np.argwhere(np.abs(numbers) > LARGEST_VALUE)).size:
        index = too_large[0, 0]
        raise InputError(f"{name}[{index}]: {numbers[index]} is too large to be a measurement")
    return numbers
