"""An analysis in words: the facts that the terminal and the page share, and the summary."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from itertools import pairwise, zip_longest
from typing import TYPE_CHECKING, cast

import numpy as np

from seatbeat.data.beats import SEAT, Beats, Stretch
from seatbeat.data.display import printable
from seatbeat.data.modality import BEATS, HEART_RATE, Modality
from seatbeat.detect.watch.tuning import DELAY_S
from seatbeat.hrv.catalogue import MEASURES
from seatbeat.report.terminal import Terminal
from seatbeat.report.wording import (
    DISCLAIMER,
    SIMULATED,
    duration,
    durations,
    heading,
    marked,
    with_reason,
    words,
)
from seatbeat.state.analysis import Analysis
from seatbeat.state.baseline import Baseline
from seatbeat.state.context import context_mark
from seatbeat.state.model import G_MSPC, Model, default_model, rate_model
from seatbeat.state.policy import LEVELS
from seatbeat.state.tracker import Excursion
from seatbeat_core.state import context
from seatbeat_core.state.sleepiness import USUAL_BEDTIME_H, USUAL_WAKING_H

if TYPE_CHECKING:
    from rich.console import Console

    from seatbeat.detect.watch.sphr import EstimatedBeats

# A seat cannot tell a driver's movement from the road's, or an absent heart from a weak one.
_SEAT_REASONS = {
    "motion": "motion or rough road",
    "no_contact": "no heart found (an empty seat?)",
    "empty_seat": "no heart found (an empty seat?)",
}
_REASONS = {"power_saving": "sensor off to save power"}

Span = tuple[float, float]

SPECTRA = {
    "welch": "Welch spectrum",
    "lomb": "Lomb-Scargle spectrum",
    "ar": "autoregressive spectrum of order 16",
}
# The terminal's three columns. JSON and the report have every measure.
SUMMARY = (
    ("mean_hr_bpm", "mean_nn_ms", "sdnn_ms", "rmssd_ms", "nn50", "pnn50"),
    ("vlf_ms2", "lf_ms2", "hf_ms2", "total_power_ms2", "lf_hf", "breathing_per_min"),
    ("sd1_ms", "sd2_ms", "sample_entropy", "dfa_alpha1", "dfa_alpha2", "stress_index"),
)
SUMMARY_KEYS = tuple(key for column in SUMMARY for key in column)

ALERT_MEANS = (
    "That the heart shows no signs of drowsiness does not prove a driver alert: "
    "most sleep onsets get no warning."
)
LISTED_EXCURSIONS = 8
CAUSES = {
    context.RATING: "own rating",
    context.EXPECTED_SLEEPINESS: "expected sleepiness",
    context.TIME_AT_WHEEL: "time at the wheel",
}


class View:
    """What the outputs say of an input that holds beats. `VIEWS` has one for each modality."""

    banners: tuple[str, ...] = ()
    qualifier = ""  # after a value's label
    drowsy_signs = "are slower and vary more"
    flag_columns: tuple[str, ...] = ()  # a CSV file has these, filled with 1
    kubios_comments: tuple[str, ...] = ()

    def signal_facts(self, analysis: Analysis) -> dict[str, str]:
        count = analysis.interval_count
        covered = f", covering {100 * analysis.coverage:.1f} % of the time" if count else ""
        return {
            "Intervals": f"{count}{covered}",
            "Rejected": _listed_spans(unused_spans(analysis)),
            "Corrected": _corrected(analysis),
        }

    def estimation(self, analysis: Analysis) -> dict[str, object] | None:
        """The JSON's object of that name."""
        return None

    def kubios_caveat(self, runs: int) -> str | None:
        if runs == 0:
            return "the Kubios text is empty: there is no usable interval"
        if runs == 1:
            return None
        return (
            f"the Kubios text has {runs - 1} gap(s), which only its column of times shows. A "
            f"program that ignores the times takes the intervals on both sides for neighbours"
        )


class HeartRateView(View):
    banners = ("ESTIMATES from heart rate alone: no beat was measured.",)
    qualifier = ", estimated"
    drowsy_signs = "are slower"
    flag_columns = ("estimated",)
    # The file reader knows this line, and refuses to take such intervals for measured ones.
    kubios_comments = ("ESTIMATES made up from heart rate: no beat was measured",)

    def signal_facts(self, analysis: Analysis) -> dict[str, str]:
        return {"Readings": cast("EstimatedBeats", analysis.beats).screened.tally}

    def estimation(self, analysis: Analysis) -> dict[str, object] | None:
        estimate = cast("EstimatedBeats", analysis.beats)
        return {
            "method": "SP-HR",
            **asdict(estimate.estimation),
            "window_lag_s": DELAY_S,
            "reliable": estimate.screened.reliable.sum(),
            "unreliable": estimate.screened.fault_counts,
        }

    def kubios_caveat(self, runs: int) -> str | None:
        if runs:
            return "the Kubios text is synthetic, from heart rate: its HRV is not a heart's"
        return "the Kubios text is empty: heart-rate readings hold no intervals"


VIEWS = {BEATS: View(), HEART_RATE: HeartRateView()}


def print_summary(analysis: Analysis, console: "Console | None" = None) -> None:
    """Print the input, its HRV, the driver's state and the notes."""
    source, terminal = analysis.beats.source, Terminal(console)
    for banner in [SIMULATED] * source.simulated + list(VIEWS[analysis.modality].banners):
        terminal.banner(banner)
    suffix = marked(input_marks(analysis, analysis.modality))
    terminal.section(source.name, input_facts(analysis).items())
    terminal.section(f"Sources{suffix}", source_facts(analysis).items())
    hrv_title = f"Heart rate variability{suffix}: {hrv_method(analysis)}"
    terminal.section(hrv_title, summary_rows(analysis))
    state_suffix = marked(input_marks(analysis, analysis.state_modality))
    terminal.section(f"Driver state{state_suffix}", state_facts(analysis).items())
    terminal.bullets("Notes", [*note_lines(analysis), *source.notes])
    if has_state(analysis):
        terminal.line(ALERT_MEANS, "dim")
    terminal.line(DISCLAIMER, "dim")


@dataclass(frozen=True)
class SourceRun:
    """A run of successive intervals from one source and sensor."""

    start_s: float
    end_s: float
    source: str
    sensor: int | None  # of a seat, from 1

    @property
    def label(self) -> str:
        return f"{self.source} (s{self.sensor})" if self.sensor else self.source


def source_runs(beats: Beats) -> list[SourceRun]:
    """In time order; none where the beats have no origin."""
    if beats.origin is None:
        return []
    source, sensor = beats.origin.source, beats.origin.sensor
    ends = np.flatnonzero(np.isfinite(beats.interval_ms[1:])) + 1
    breaks = np.flatnonzero((np.diff(ends) > 1) | (np.diff(sensor[ends]) != 0)) + 1
    return [
        SourceRun(
            float(beats.time_s[run[0] - 1]),
            float(beats.time_s[run[-1]]),
            str(source[run[0]]),
            int(sensor[run[0]]) or None,
        )
        for run in np.split(ends, breaks)
        if run.size
    ]


def rejected_spans(stretches: Iterable[Stretch], by_seat: bool) -> dict[str, list[Span]]:
    """By reason in words, the longest in total first."""
    spans: defaultdict[str, list[Span]] = defaultdict(list)
    for stretch in stretches:
        name = (_SEAT_REASONS | _REASONS if by_seat else _REASONS).get(stretch.reason)
        spans[name or words(stretch.reason)].append((stretch.start_s, stretch.end_s))
    return dict(sorted(spans.items(), key=lambda item: -_total_s(item[1])))


def unused_spans(analysis: Analysis) -> dict[str, list[Span]]:
    """Where the analysis has no interval from any source, by reason."""
    return rejected_spans(analysis.rejected, by_seat=analysis.beats.origin is not None)


def spans_by_source(beats: Beats) -> dict[str, dict[str, list[Span]]]:
    """What each of two combined sources rejected, by reason."""
    rejected = beats.origin.rejected if beats.origin else {}
    return {name: rejected_spans(spans, name == SEAT) for name, spans in rejected.items()}


def used_spans(analysis: Analysis) -> dict[str, list[Span]]:
    """By the seat sensor or other source that gave the intervals, in the sensors' order."""
    spans: defaultdict[str, list[Span]] = defaultdict(list)
    used = source_runs(analysis.beats) if analysis.interval_count else []  # stray ones are not used
    for use in sorted(used, key=lambda use: (use.source, use.sensor or 0)):
        spans[use.label].append((use.start_s, use.end_s))
    return dict(spans)


def level_seconds(analysis: Analysis, of_heart: bool = False) -> dict[str, float]:
    counts = Counter(one.heart_level if of_heart else one.level for one in analysis.shown)
    return {level: counts[level] * analysis.step_s for level in LEVELS}


def cause_seconds(analysis: Analysis) -> dict[str, float]:
    """How long each cause was at caution or above."""
    counts = Counter(code for one in analysis.shown for code, _, _ in one.causes)
    return {code: counts[code] * analysis.step_s for code in CAUSES}


def first_warning_s(analysis: Analysis) -> float | None:
    windows = zip(analysis.windows.time_s.tolist(), analysis.shown, strict=True)
    return next((time_s for time_s, one in windows if one.level == "warning"), None)


def local_start(analysis: Analysis) -> tuple[str | None, str | None]:
    """The time of day and the UTC offset, where they are known."""
    mark = context_mark(analysis.beats.marks)
    if mark is None or not 0 <= mark.value < 24:
        return None, None
    hour, minute = divmod(round(3600 * mark.value) // 60, 60)
    return f"{hour:02}:{minute:02}", printable(mark.text) or None


def input_marks(analysis: Analysis, modality: Modality) -> list[str]:
    return ["simulated"] * analysis.beats.source.simulated + list(modality.marks)


def input_facts(analysis: Analysis) -> dict[str, str]:
    source = analysis.beats.source
    facts = {"Read as": printable(source.format), "Length": duration(analysis.duration_s)}
    return facts | VIEWS[analysis.modality].signal_facts(analysis)


def source_facts(analysis: Analysis) -> dict[str, str]:
    """Empty unless a seat gave intervals, or was combined with another source."""
    beats = analysis.beats
    used, rejected = used_spans(analysis), spans_by_source(beats)
    facts = {"In use": _listed_spans(used)} if used else {}
    if rejected:
        changes = sum(before.source != use.source for before, use in pairwise(source_runs(beats)))
        facts["Changes of source"] = str(changes)
    for name, spans in rejected.items():
        facts[f"{name.capitalize()} rejected"] = _listed_spans(spans)
    return facts


def note_lines(analysis: Analysis) -> list[str]:
    """Missing measures grouped by their reason, then the other caveats."""
    caveats = [text for key, text in analysis.notes.items() if key not in MEASURES]
    return missing_lines(analysis, SUMMARY_KEYS) + caveats


def _listed_spans(spans: dict[str, list[Span]]) -> str:
    return durations({name: _total_s(lane) for name, lane in spans.items()}) or "nothing"


def _total_s(spans: list[Span]) -> float:
    return sum(end_s - start_s for start_s, end_s in spans)


def _corrected(analysis: Analysis) -> str:
    counts = analysis.corrections
    if counts is None:
        return "correction is off"
    if counts.total == 0:
        return "nothing"
    return (
        f"{counts.total} ({100 * analysis.corrected_share:.1f} %): {counts.ectopic} ectopic, "
        f"{counts.missed} missed, {counts.extra} extra, {counts.long_short} long or short"
    )


def hrv_method(analysis: Analysis) -> str:
    settings = analysis.whole.settings
    smoothing = settings.detrend_lambda
    trend = f"detrended with lambda {smoothing:g}" if smoothing else "no detrending"
    return f"{SPECTRA[settings.spectrum]}, {trend}"


def summary_rows(analysis: Analysis) -> Iterator[tuple[str, ...]]:
    """Cells that fit 80 columns together."""
    return zip_longest(*(_column(analysis, keys) for keys in SUMMARY), fillvalue="")


def missing_lines(analysis: Analysis, keys: Iterable[str]) -> list[str]:
    """Those of the measures that are missing, grouped by their reason."""
    missing: dict[str, list[str]] = {}
    for key in keys:
        if analysis.hrv[key] is None:
            missing.setdefault(analysis.notes[key], []).append(MEASURES[key].label)
    return [f"{reason} Missing: {', '.join(labels)}." for reason, labels in missing.items()]


def _column(analysis: Analysis, keys: tuple[str, ...]) -> list[str]:
    cells = [
        (measure.label, measure.format(value), "" if value is None else measure.unit)
        for measure, value in ((MEASURES[key], analysis.hrv[key]) for key in keys)
    ]
    label_width, value_width = (max(len(cell[part]) for cell in cells) for part in (0, 1))
    return [
        f"{label:{label_width}} {value:>{value_width}} {unit:4}" for label, value, unit in cells
    ]


def has_state(analysis: Analysis) -> bool:
    return bool(np.isfinite(analysis.state.drowsiness).any())


def has_levels(analysis: Analysis) -> bool:
    """Whether the heart was scored, or the context has something to say without it."""
    return has_state(analysis) or any(one.causes for one in analysis.shown)


def state_facts(analysis: Analysis) -> dict[str, str]:
    """Empty when no window has a level; the notes then say why."""
    state = analysis.state
    if not has_levels(analysis):
        return {}
    start_s, last = analysis.beats.start_s, analysis.shown[-1]
    warning_s = first_warning_s(analysis)
    facts = {"At the end": heading(last.level), "Why": last.reason}
    if last.is_raised:
        facts["Heart at the end"] = with_reason(last.heart_level, last.heart_reason)
    facts |= {
        "First warning": "none" if warning_s is None else f"after {duration(warning_s - start_s)}",
        "Time by level": durations(level_seconds(analysis)),
        **_context_facts(analysis),
    }
    if not has_state(analysis):
        return facts
    facts |= {"Baseline": _baseline(analysis), "Model": _model(state.detector)}
    if state.driver_changes_s:
        times = (duration(time_s - start_s) for time_s in state.driver_changes_s)
        facts["New driver"] = f"assumed after {', '.join(times)}"
    if state.excursions:
        largest = max(state.excursions, key=lambda excursion: excursion.peak)
        facts["G-MSPC"] = (
            f"over a limit for {duration(state.changed.sum() * analysis.step_s)}; "
            f"at its peak: {_contributions(largest)}"
        )
    if hints := durations(outlier_seconds(analysis)):
        facts["Weak hints"] = hints
    return facts


def _context_facts(analysis: Analysis) -> dict[str, str]:
    facts = {}
    if causes := durations({CAUSES[code]: s for code, s in cause_seconds(analysis).items()}):
        facts["Heart alone"] = durations(level_seconds(analysis, of_heart=True))
        facts["Other causes"] = causes
    start, offset = local_start(analysis)
    if start and analysis.has_context:
        usual = f"not given; a usual night is {USUAL_BEDTIME_H}:00-{USUAL_WAKING_H:02}:00"
        facts["Began at"] = f"{start} local time" + f" (UTC{offset})" * bool(offset)
        facts["Last sleep"] = analysis.shown[-1].sleep or usual
    return facts


def outlier_seconds(analysis: Analysis) -> dict[str, float]:
    counts = Counter(outlier.words for one in analysis.state.verdicts for outlier in one.outliers)
    return {name: count * analysis.step_s for name, count in counts.most_common()}


def excursion_facts(analysis: Analysis) -> dict[str, str]:
    """The largest excursions in time order, each with the features behind it."""
    largest = sorted(analysis.state.excursions, key=lambda one: -one.peak)[:LISTED_EXCURSIONS]
    return {
        f"After {duration(one.first_s - analysis.beats.start_s)}": (
            f"for {duration(one.last_s - one.first_s + analysis.step_s)}, up to "
            f"{one.peak:.1f} times the limit: {_contributions(one)}"
        )
        for one in sorted(largest, key=lambda one: one.first_s)
    }


def baseline_summary(baseline: Baseline) -> str:
    count = len(baseline.drives)
    return (
        f"{duration(baseline.signal_s)} from {count} drive{'s' * (count > 1)}, "
        f"at {baseline.heart_rate_bpm:.0f} bpm"
    )


def _baseline(analysis: Analysis) -> str:
    if analysis.given_baseline:
        return f"stored: {baseline_summary(analysis.given_baseline)}"
    assert analysis.state.baseline_end_s is not None
    learnt_s = analysis.state.baseline_end_s - analysis.beats.start_s
    return f"the first {duration(learnt_s)}, taken as alert"


def _model(model: Model) -> str:
    if model is default_model():
        return "the default, fitted to sleep onset in bed and to alert people, some driving"
    if model is rate_model():
        return "heart rate alone: on sleep onset, its warnings were little better than chance"
    if model.scorer.method == G_MSPC:
        return "G-MSPC, which warns of any change, strain included"
    return f"{model.scorer.method}, not the default: `seatbeat evaluate` tells its accuracy"


def _contributions(excursion: Excursion) -> str:
    """A bare "HF up (19 %)" would read as a rise of 19 %."""
    return ", ".join(
        f"{one.words} ({100 * one.share:.0f} % of {'it' if index else 'the deviation'})"
        for index, one in enumerate(excursion.contributions)
    )
