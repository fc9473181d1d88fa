"""The report's figures. Their size in the page does not grow with the recording's length."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse
from matplotlib.ticker import FormatStrFormatter, LogLocator, MaxNLocator, NullLocator

from seatbeat.data.beats import SEAT, FloatArray
from seatbeat.data.reasons import Reason
from seatbeat.hrv.catalogue import MEASURES
from seatbeat.hrv.series import shifted
from seatbeat.hrv.spectrum import BANDS
from seatbeat.hrv.time_domain import BIN_MS
from seatbeat.report.analysis_text import (
    Span,
    has_state,
    source_runs,
    spans_by_source,
    unused_spans,
    used_spans,
)
from seatbeat.report.canvas import (
    BLUE,
    FAINT,
    GREEN,
    INK,
    LEFT_IN,
    MUTED,
    ORANGE,
    RED,
    RIGHT_IN,
    legend_above,
    stacked_axes,
)
from seatbeat.report.wording import words
from seatbeat.state.analysis import Analysis
from seatbeat.state.policy import LEVELS
from seatbeat_core.state.context import KSS_LIMITS, WHEEL_LIMITS_S

if TYPE_CHECKING:
    from seatbeat.detect.watch.sphr import EstimatedBeats

LEVEL_COLOURS = dict(zip(LEVELS, ("#8a949f", "#56b4e9", GREEN, ORANGE, RED), strict=True))
LANE_IN = 0.3
SERIES_IN = 2.1
COLUMNS = 1200  # finer than a screen shows
MAX_VECTOR_POINTS = 3000  # more are drawn as a picture inside the SVG
MAX_DOTTED_BEATS = 150
MAX_MARKERS = 300

BAND_COLOURS = (MUTED, ORANGE, GREEN)
TOP_HZ = 0.5
MAX_VECTOR_DOTS = 300  # more are drawn as a picture inside the SVG
MIN_MARGIN_MS = 10.0  # a constant series still needs an axis

HALF_HEIGHT_IN = 2.5
_COARSE_MS = 1.5  # finer steps put five or more values in every bin
_WHOLE_SLACK = 0.01
_MAX_DISTINCT_SHARE = 0.5  # with more distinct values than this, the steps between them are chance


class TimeAxis:
    """Time since the start, in the unit that suits the length."""

    def __init__(self, analysis: Analysis) -> None:
        self.start_s = analysis.beats.start_s
        self.length_s = max(analysis.duration_s, 1)
        units = (("h", 3600), ("min", 60), ("s", 1))
        self.unit, self.unit_s = next(
            (unit for unit in units if self.length_s >= 3 * unit[1]), units[-1]
        )

    def at(self, time_s: FloatArray) -> FloatArray:
        return (time_s - self.start_s) / self.unit_s

    def label(self, axes: Axes) -> None:
        axes.set_xlim(0, self.length_s / self.unit_s)
        axes.set_xlabel(f"Time from the start ({self.unit})")

    def bars(self, spans: Sequence[Span], min_share: float = 0.5) -> list[Span]:
        """Start and width of each run of columns that the spans cover by more than `min_share`."""
        shares = np.zeros(COLUMNS)
        for span in spans:
            first, last = np.clip((np.array(span) - self.start_s) / self.length_s, 0, 1) * COLUMNS
            columns = np.arange(int(first), int(np.ceil(last)))
            shares[columns] += np.minimum(last, columns + 1) - np.maximum(first, columns)
        edges = np.flatnonzero(np.diff(np.pad(shares > min_share, 1)))
        places = edges * self.length_s / self.unit_s / COLUMNS
        return list(zip(places[::2], places[1::2] - places[::2], strict=True))


def draw_levels(figure: Figure, analysis: Analysis) -> None:
    time, state = TimeAxis(analysis), analysis.state
    panels = stacked_axes(figure, [1.45] * has_state(analysis) + [LANE_IN * len(LEVELS)])
    _draw_level_lanes(panels[-1], time, analysis, [one.level for one in analysis.shown], "Level")
    if not has_state(analysis):
        return
    score = panels[0]
    _plot_windows(score, time, analysis, state.evidence)
    model = state.detector
    score.axhline(model.warning, color=RED, lw=1, ls="--", label="warning from")
    if model.caution < model.warning:
        score.axhline(model.caution, color=ORANGE, lw=1.2, ls=":", label="caution from")
    score.set_ylabel("Evidence of drowsiness")
    score.margins(y=0.12)
    legend_above(score)


def draw_context(figure: Figure, analysis: Analysis) -> None:
    time, shown = TimeAxis(analysis), analysis.shown
    at = time.at(analysis.windows.time_s)
    expected, rated, wheel_s = np.array(
        [(one.expected_kss, one.rating, one.at_wheel_s) for one in shown]
    ).T
    kss, wheel, lanes = stacked_axes(figure, (1.3, 1.0, LANE_IN * len(LEVELS)))
    _draw_level_lanes(lanes, time, analysis, analysis.state.level, "Heart alone")
    is_dense = len(at) > MAX_VECTOR_POINTS
    for label, values, colour, width in (
        ("expected", expected, INK, 1.2),
        ("rated", rated, BLUE, 3),
    ):
        if np.isfinite(values).any():
            kss.plot(at, values, color=colour, lw=width, label=label, rasterized=is_dense)
    kss.set(ylabel="Sleepiness (KSS)", ylim=(0.7, 9.3), yticks=range(1, 10, 2))
    wheel.plot(at, wheel_s / 3600, color=INK, lw=1.2, rasterized=is_dense)
    wheel.set_ylabel("At the wheel (h)")
    for axes, (caution, warning) in ((kss, KSS_LIMITS), (wheel, np.divide(WHEEL_LIMITS_S, 3600))):
        axes.axhline(warning, color=RED, lw=1, ls="--", label="warning from")
        axes.axhline(caution, color=ORANGE, lw=1.2, ls=":", label="caution from")
    wheel.set_ylim(0, 1.1 * wheel.get_ylim()[1])
    legend_above(kss)


def _draw_level_lanes(
    axes: Axes, time: TimeAxis, analysis: Analysis, levels: Sequence[str], label: str
) -> None:
    spans: dict[str, list[Span]] = {level: [] for level in reversed(LEVELS)}
    for end_s, level in zip(analysis.windows.time_s, levels, strict=True):
        spans[level].append((end_s - analysis.step_s / 2, end_s + analysis.step_s / 2))
    _draw_lanes(axes, time, spans, list(LEVEL_COLOURS.values())[::-1], label)


def draw_readings(figure: Figure, analysis: Analysis) -> None:
    """A watch's readings, which take the tachogram's place."""
    time, screened = TimeAxis(analysis), cast("EstimatedBeats", analysis.beats).screened
    axes = _above_rejected_lanes(figure, time, unused_spans(analysis), [SERIES_IN])[0]
    at, is_dense = time.at(screened.time_s), len(screened.time_s) > MAX_VECTOR_POINTS
    for label, shown, marker, colour in (
        ("reliable", screened.reliable, ".", BLUE),
        ("unreliable", ~screened.reliable, "x", RED),
    ):
        (marks,) = axes.plot(at[shown], screened.bpm[shown], marker, color=colour, label=label)
        marks.set(markersize=2 if is_dense else 3, markeredgewidth=0.6, rasterized=is_dense)
    axes.set_ylabel("Heart rate (bpm)")
    axes.grid(axis="y")
    legend_above(axes)


def draw_tachogram(figure: Figure, analysis: Analysis) -> None:
    time, spans = TimeAxis(analysis), unused_spans(analysis)
    heights_in = [SERIES_IN] if analysis.interval_count else []
    axes = _above_rejected_lanes(figure, time, spans, heights_in)[0]
    if not analysis.interval_count:
        return
    _plot_intervals(axes, time, analysis)
    _mark_corrections(axes, time, analysis)
    if spans:
        bars = time.bars([span for lane in spans.values() for span in lane])
        axes.broken_barh(
            bars,
            (0, 1),
            transform=axes.get_xaxis_transform(),
            facecolor=FAINT,
            label="rejected",
            zorder=0,
        )
    axes.set_ylabel("Interval (ms)")
    axes.grid(axis="y")
    legend_above(axes)


def draw_sources(figure: Figure, analysis: Analysis) -> None:
    used = used_spans(analysis)
    on_seat = {run.label for run in source_runs(analysis.beats) if run.source == SEAT}
    groups = [("In use", used, [BLUE if name in on_seat else GREEN for name in used])]
    for source, spans in spans_by_source(analysis.beats).items():
        rejected = {f"{source}: {reason}": lane for reason, lane in spans.items()}
        groups.append(("Rejected", rejected, [MUTED] * len(rejected)))
    groups = [group for group in groups if group[1]]
    panels = stacked_axes(figure, [LANE_IN * len(spans) for _, spans, _ in groups])
    for axes, (label, spans, colours) in zip(panels, groups, strict=True):
        _draw_lanes(axes, TimeAxis(analysis), spans, colours, label if len(spans) > 1 else "")
    for axes in panels[:-1]:
        axes.set_xlabel("")


def draw_control_charts(figure: Figure, analysis: Analysis) -> None:
    time, state = TimeAxis(analysis), analysis.state
    panels = stacked_axes(figure, (1.25, 1.25))
    charts = (("T²", state.t2, state.t2_limit), ("Q", state.q, state.q_limit))
    for axes, (name, values, limit) in zip(panels, charts, strict=True):
        _plot_windows(axes, time, analysis, values)
        axes.plot(time.at(analysis.windows.time_s), limit, color=RED, lw=1, ls="--", label="limit")
        over = values > limit
        _mark(axes, time.at(analysis.windows.time_s[over]), values[over], "^", RED)
        axes.set_ylim(0, 1.12 * np.nanmax([limit, values]))
        axes.set_ylabel(name)
    legend_above(panels[0])
    time.label(panels[-1])


def _above_rejected_lanes(
    figure: Figure, time: TimeAxis, spans: dict[str, list[Span]], heights_in: list[float]
) -> list[Axes]:
    panels = stacked_axes(figure, heights_in + [LANE_IN * len(spans)] * bool(spans))
    time.label(panels[-1])
    if spans:
        label = "Rejected" if len(spans) > 1 else ""
        _draw_lanes(panels[-1], time, spans, [MUTED] * len(spans), label)
    return panels


def _plot_intervals(axes: Axes, time: TimeAxis, analysis: Analysis) -> None:
    series = analysis.series
    count = len(series.nn_ms)
    is_dense = count > MAX_VECTOR_POINTS
    (line,) = axes.plot(time.at(series.time_s), series.nn_ms, color=BLUE, label="interval")
    line.set(linewidth=0.35 if is_dense else 0.7, rasterized=is_dense)
    # An interval between two gaps has no line to lie on.
    alone = np.isnan(shifted(series.nn_ms, -1)) & np.isnan(shifted(series.nn_ms, 1))
    dotted = np.isfinite(series.nn_ms) & (alone | (count <= MAX_DOTTED_BEATS))
    _mark(axes, time.at(series.time_s[dotted]), series.nn_ms[dotted], ".", BLUE)


def _mark_corrections(axes: Axes, time: TimeAxis, analysis: Analysis) -> None:
    series, beats = analysis.series, analysis.beats
    corrected = series.corrected & np.isfinite(series.nn_ms)
    _mark(axes, time.at(series.time_s[corrected]), series.nn_ms[corrected], "x", RED, "corrected")
    # Values as read may widen the scale, but not so far that they flatten the curve.
    low_ms, high_ms = np.nanmin(series.nn_ms), np.nanmax(series.nn_ms)
    in_scale = np.abs(beats.interval_ms - (low_ms + high_ms) / 2) <= high_ms - low_ms
    shown = in_scale & np.isin(beats.time_s, series.time_s[corrected])
    if corrected.sum() <= MAX_MARKERS:
        _mark(axes, time.at(beats.time_s[shown]), beats.interval_ms[shown], "o", MUTED, "as read")


def _mark(
    axes: Axes, x: FloatArray, y: FloatArray, marker: str, colour: str, label: str = ""
) -> None:
    if len(x):
        (marks,) = axes.plot(x, y, marker, color=colour, markersize=4, label=label)
        marks.set_fillstyle("none" if marker == "o" else "full")
        if len(x) > MAX_MARKERS:
            marks.set(markersize=2.5, markeredgewidth=0.6, rasterized=True)


def _plot_windows(axes: Axes, time: TimeAxis, analysis: Analysis, values: FloatArray) -> None:
    """A value per window, with the baseline shaded."""
    few = len(values) <= MAX_DOTTED_BEATS
    axes.plot(
        time.at(analysis.windows.time_s),
        values,
        color=INK,
        lw=1.2 if few else 0.7,
        marker="." if few else "",
        ms=4,
        rasterized=len(values) > MAX_VECTOR_POINTS,
    )
    learning = [
        (window.time_s - analysis.step_s, window.time_s)
        for window in analysis.state.verdicts
        if window.level == "calibrating" and window.code is not Reason.STARTING
    ]
    if learning:
        axes.broken_barh(
            time.bars(learning, min_share=0),
            (0, 1),
            transform=axes.get_xaxis_transform(),
            facecolor="#e4f1fa",
            label="baseline",
            zorder=0,
        )
    axes.grid(axis="y")


def _draw_lanes(
    axes: Axes, time: TimeAxis, spans: dict[str, list[Span]], colours: Sequence[str], label: str
) -> None:
    """One named lane per kind, so that position says what colour says."""
    for lane, (name, colour) in enumerate(zip(spans, colours, strict=True)):
        axes.axhspan(lane + 0.52, lane + 0.9, color="#f1f3f6", lw=0, zorder=0)
        # On a long axis, stretches too short to see are pale instead of lost or exaggerated.
        for min_share, alpha in ((0, 0.35), (0.5, 1)):
            bars = time.bars(spans[name], min_share)
            axes.broken_barh(bars, (lane + 0.52, 0.38), facecolor=colour, alpha=alpha)
        axes.text(0, lane + 0.42, words(name), size=8.5)
    axes.set(ylim=(len(spans) + 0.1, 0), yticks=[])
    axes.set_ylabel(label, labelpad=18)
    axes.spines["left"].set_visible(False)
    time.label(axes)


def draw_spectrum(figure: Figure, analysis: Analysis) -> None:
    (axes,) = stacked_axes(figure, [_square_side_in(figure)])
    spectrum = analysis.spectrum
    bands = {key: band for key, band in BANDS.items() if analysis.hrv[key] is not None}
    lowest_hz = min(band.low_hz for band in bands.values())

    def curve(low_hz: float, high_hz: float) -> tuple[FloatArray, FloatArray]:
        inside = (spectrum.frequency_hz > low_hz) & (spectrum.frequency_hz < high_hz)
        hz = np.concatenate([[low_hz], spectrum.frequency_hz[inside], [high_hz]])
        return hz, np.interp(hz, spectrum.frequency_hz, spectrum.density_ms2_hz) / 1000

    for (key, band), colour in zip(BANDS.items(), BAND_COLOURS, strict=True):
        middle_hz = (band.low_hz + band.high_hz) / 2
        axes.text(middle_hz, 1.02, band.name, ha="center", transform=axes.get_xaxis_transform())
        axes.axvline(band.high_hz, color=MUTED, lw=0.6, ls=":")
        if key in bands:
            axes.axvspan(band.low_hz, band.high_hz, color=colour, alpha=0.07, lw=0)
            axes.fill_between(*curve(band.low_hz, band.high_hz), color=colour, alpha=0.6, lw=0)
        else:
            axes.text(
                middle_hz,
                0.5,
                "not measured",
                color=MUTED,
                ha="center",
                va="center",
                rotation=90,
                transform=axes.get_xaxis_transform(),
            )
    hz, density = curve(lowest_hz, TOP_HZ)
    axes.plot(hz, density, color=INK, lw=0.8)
    axes.set(xlim=(0, TOP_HZ), xlabel="Frequency (Hz)", ylabel="Power density (1000 ms²/Hz)")
    axes.set_ylim(0, max(1.05 * density.max(), 0.01))


def draw_poincare(figure: Figure, analysis: Analysis) -> None:
    (axes,) = stacked_axes(figure, [_square_side_in(figure)])
    nn_ms = analysis.whole.nn_ms
    paired = np.isfinite(np.diff(nn_ms))
    count = paired.sum()
    margin_ms = max(0.06 * (np.nanmax(nn_ms) - np.nanmin(nn_ms)), MIN_MARGIN_MS)
    limits_ms = (np.nanmin(nn_ms) - margin_ms, np.nanmax(nn_ms) + margin_ms)
    axes.plot(limits_ms, limits_ms, color=MUTED, lw=0.6, ls="--")
    # Dots shrink and fade as they multiply, so that the cloud keeps showing its density.
    axes.plot(
        nn_ms[:-1][paired],
        nn_ms[1:][paired],
        "o",
        color=BLUE,
        mew=0,
        ms=np.clip(12 / count**0.2, 1.5, 5),
        alpha=np.clip(3 / count**0.28, 0.1, 0.8),
        rasterized=count > MAX_VECTOR_DOTS,
    )
    axes.set(xlim=limits_ms, ylim=limits_ms, xlabel="Interval (ms)", ylabel="Next interval (ms)")
    mark_spreads(axes, analysis)
    axes.locator_params(nbins=5)
    axes.grid()


def _square_side_in(figure: Figure) -> float:
    return figure.get_figwidth() - LEFT_IN - RIGHT_IN


def draw_histogram(figure: Figure, analysis: Analysis) -> None:
    (axes,) = stacked_axes(figure, [HALF_HEIGHT_IN])
    histogram = analysis.whole.histogram
    assert histogram is not None
    axes.stairs(histogram.counts, histogram.edges_ms, fill=True, color=BLUE, alpha=0.55, lw=0)
    if analysis.hrv["tinn_ms"] is not None:
        heights = (0, histogram.counts.max(), 0)
        axes.plot(histogram.corners_ms, heights, color=INK, lw=1, label=_named(analysis, "tinn_ms"))
    axes.set(xlabel="Interval (ms)", ylabel="Intervals in the bin", ylim=(0, None))
    axes.locator_params("x", nbins=6)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.grid(axis="y")
    legend_above(axes)


def uneven_step_ms(analysis: Analysis) -> float | None:
    """The step in which beats were timed, if it gives some bins far more values than others."""
    interval_ms = analysis.beats.interval_ms
    steps_ms = np.diff(np.unique(interval_ms[np.isfinite(interval_ms)].round(1)))
    if not len(steps_ms):
        return None
    # Rounding to whole ms splits one step into two sizes, so those near the usual are averaged.
    usual_ms = np.quantile(steps_ms, 0.5, method="lower")
    step_ms = float(steps_ms[np.abs(steps_ms - usual_ms) <= 1].mean())
    per_bin = BIN_MS / step_ms
    fits = abs(per_bin - max(round(per_bin), 1)) < _WHOLE_SLACK
    is_chance = len(steps_ms) > _MAX_DISTINCT_SHARE * len(interval_ms)
    return None if fits or is_chance or step_ms < _COARSE_MS else step_ms


def draw_dfa(figure: Figure, analysis: Analysis) -> None:
    (axes,) = stacked_axes(figure, [HALF_HEIGHT_IN])
    for (key, curve), colour in zip(
        analysis.whole.fluctuations.items(), (RED, GREEN), strict=False
    ):
        axes.loglog(curve.box_beats, curve.rms_ms, "o", color=colour, ms=3.5, mew=0, alpha=0.55)
        axes.loglog(curve.box_beats, curve.fitted_ms, color=colour, label=_named(analysis, key))
    axes.set(xlabel="Box size (beats)", ylabel="Fluctuation (ms)", xlim=(3.6, 71))
    axes.set_xticks((4, 8, 16, 32, 64))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FormatStrFormatter("%g"))
        axis.set_minor_locator(NullLocator())
    axes.grid()
    legend_above(axes)


def mark_spreads(axes: Axes, analysis: Analysis) -> None:
    """SD1 and SD2 on a Poincaré plot, as the half axes of an ellipse."""
    sd1_ms, sd2_ms = analysis.hrv["sd1_ms"], analysis.hrv["sd2_ms"]
    if not sd1_ms or not sd2_ms:
        return
    mean_ms = float(np.nanmean(analysis.whole.nn_ms))
    centre = (mean_ms, mean_ms)
    axes.add_patch(Ellipse(centre, 2 * sd2_ms, 2 * sd1_ms, angle=45, fc="none", ec=INK, zorder=3))
    for key, size_ms, way, colour in (("sd1_ms", sd1_ms, -1, RED), ("sd2_ms", sd2_ms, 1, INK)):
        side_ms = size_ms / math.sqrt(2)
        x_ms, y_ms = (mean_ms, mean_ms + way * side_ms), (mean_ms, mean_ms + side_ms)
        axes.plot(x_ms, y_ms, color=colour, lw=1.8, zorder=4, label=_named(analysis, key))
    legend_above(axes)


def _named(analysis: Analysis, key: str) -> str:
    measure = MEASURES[key]
    return f"{measure.label} = {measure.format(analysis.hrv[key])} {measure.unit}".rstrip()
