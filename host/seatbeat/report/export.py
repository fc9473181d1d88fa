"""An analysis for other programs: strict JSON, a table of windows, and the cleaned intervals.

Both files of intervals read back with their gaps.
"""

import json
import math
from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from seatbeat.data.beats import FloatArray
from seatbeat.data.display import to_csv
from seatbeat.files.beats_csv import SIMULATED_COMMENT
from seatbeat.hrv.series import NnSeries, find_runs
from seatbeat.report.analysis_text import (
    VIEWS,
    cause_seconds,
    first_warning_s,
    level_seconds,
    local_start,
    outlier_seconds,
    source_runs,
)
from seatbeat.report.wording import DISCLAIMER
from seatbeat.state.analysis import Analysis
from seatbeat.state.window import FEATURES

# A reader takes a shorter hole in the times for rounding.
MIN_GAP_S = 0.25
_CONTEXT_NUMBERS = ("expected_kss", "awake_h", "at_wheel_s", "rating")


def to_json(analysis: Analysis) -> str:
    """The whole analysis as JSON, with `null` and a note wherever a value is unknown."""
    beats, corrections = analysis.beats, analysis.corrections
    document = {
        "input": asdict(beats.source) | {"start_s": beats.start_s, "end_s": beats.end_s},
        "hrv": analysis.hrv,
        "estimated": analysis.is_estimate,
        "estimation": VIEWS[analysis.modality].estimation(analysis),
        "hrv_settings": asdict(analysis.whole.settings),
        "notes": analysis.notes,
        "intervals_used": analysis.interval_count,
        "coverage": analysis.coverage,
        "correction": {
            "enabled": corrections is not None,
            "counts": asdict(corrections) if corrections else None,
            "share": analysis.corrected_share if corrections else None,
        },
        "driver_state": _driver_state(analysis),
        "rejected": [asdict(stretch) for stretch in analysis.rejected],
        "sources": _sources(analysis),
        "disclaimer": DISCLAIMER,
    }
    return json.dumps(document, indent=2, allow_nan=False, default=np.generic.item) + "\n"


def to_windows_csv(analysis: Analysis) -> str:
    """One row per window. A cell is empty where its value is unknown."""
    windows, state = analysis.windows, analysis.state
    numbers = {
        "time_s": windows.time_s,
        **windows.features,
        **analysis.state_features,
        "coverage": analysis.window_coverage,
        "corrected_share": windows.corrected_share,
        "t2": state.t2,
        "q": state.q,
        "drowsiness": state.drowsiness,
    }
    columns = {
        name: [_cell(value) for value in values.tolist()] for name, values in numbers.items()
    }
    for name in analysis.state_features.keys() - {*FEATURES, "corrected_share_1min"}:
        # A model's own features can be of any size.
        columns[name] = ["" if math.isnan(one) else f"{one:z.6g}" for one in numbers[name].tolist()]
    columns["level"] = [one.level for one in analysis.shown]
    columns["simulated"] = [str(int(analysis.beats.source.simulated))] * len(state.level)
    for name in VIEWS[analysis.state_modality].flag_columns:
        columns[name] = ["1"] * len(state.level)
    columns["changed_features"] = [" ".join(keys) for keys in state.contributors]
    columns["hints"] = [
        " ".join(f"{one.feature}:{one.side}:{one.hint}" for one in window.outliers)
        for window in state.verdicts
    ]
    columns["reason"] = [one.reason for one in analysis.shown]
    if analysis.has_context:
        columns["heart_level"], columns["heart_reason"] = list(state.level), list(state.reason)
        columns["causes"] = [" ".join(code for code, _, _ in one.causes) for one in analysis.shown]
        for name in _CONTEXT_NUMBERS:
            columns[name] = [_cell(getattr(one, name)) for one in analysis.shown]
    return to_csv([columns, *zip(*columns.values(), strict=True)])


def _cell(value: float) -> str:
    return "" if math.isnan(value) else f"{value:z.4f}".rstrip("0").rstrip(".")


def _sources(analysis: Analysis) -> dict[str, object] | None:
    beats = analysis.beats
    if beats.origin is None:
        return None
    rejected = beats.origin.rejected
    return {
        "used": [asdict(use) for use in source_runs(beats)] if analysis.interval_count else [],
        "rejected": {name: list(map(asdict, spans)) for name, spans in rejected.items()},
    }


def _driver_state(analysis: Analysis) -> dict[str, object]:
    state, model = analysis.state, analysis.state.detector
    drowsiness = state.drowsiness[-1] if state.level else math.nan
    return {
        "level": analysis.shown[-1].level if state.level else None,
        "estimated": analysis.is_state_estimate,
        "reason": analysis.shown[-1].reason if state.level else None,
        "heart_level": state.level[-1] if state.level else None,
        "heart_reason": state.reason[-1] if state.level else None,
        "context": _context(analysis) if analysis.has_context else None,
        "drowsiness": None if math.isnan(drowsiness) else drowsiness,
        "first_warning_s": first_warning_s(analysis),
        "seconds_by_level": level_seconds(analysis),
        "baseline_end_s": state.baseline_end_s,
        "baseline": _baseline(analysis),
        "driver_changes_s": state.driver_changes_s,
        "model": {
            "method": model.scorer.method,
            "caution": model.caution,
            "warning": model.warning,
            "about": model.about,
        },
        "excursions": [asdict(excursion) for excursion in state.excursions],
        "seconds_by_hint": outlier_seconds(analysis),
        "t2_limit": state.model.t2_limit if state.model else None,
        "q_limit": state.model.q_limit if state.model else None,
        "window_s": analysis.window_s,
        "step_s": analysis.step_s,
        "baseline_s": analysis.baseline_s,
    }


def _context(analysis: Analysis) -> dict[str, object]:
    last, (start, offset) = analysis.shown[-1], local_start(analysis)
    numbers = {name: getattr(last, name) for name in _CONTEXT_NUMBERS}
    return {
        "start": start,
        "utc_offset": offset,
        "sleep": last.sleep or None,
        **{name: None if math.isnan(value) else value for name, value in numbers.items()},
        "causes": [
            {"code": code, "level": level, "reason": why} for code, level, why in last.causes
        ],
        "seconds_by_cause": cause_seconds(analysis),
        "seconds_by_heart_level": level_seconds(analysis, of_heart=True),
    }


def _baseline(analysis: Analysis) -> dict[str, object] | None:
    baseline = analysis.state.baseline
    if baseline is None:
        return None
    return {
        "stored": baseline is analysis.given_baseline,
        "drives": len(baseline.drives),
        "signal_s": baseline.signal_s,
        "mean_hr_bpm": baseline.heart_rate_bpm,
    }


def to_intervals_csv(analysis: Analysis) -> str:
    """`time_s,interval_ms,corrected,simulated`. An empty interval opens each run of beats."""
    series, flags = analysis.series, VIEWS[analysis.modality].flag_columns
    marks = (int(analysis.beats.source.simulated), *(1 for _ in flags))

    def rows() -> Iterator[tuple[object, ...]]:
        yield "time_s", "interval_ms", "corrected", "simulated", *flags
        for run, time_s in _timed_runs(series):
            yield f"{time_s[0]:z.6f}", "", 0, *marks
            columns = (time_s[1:], series.nn_ms[run], series.corrected[run])
            for end_s, nn_ms, corrected in zip(*columns, strict=True):
                yield f"{end_s:z.6f}", f"{nn_ms:.3f}", int(corrected), *marks

    return to_csv(rows())


def to_kubios_text(analysis: Analysis) -> str:
    """One interval a line, in ms. With gaps, Kubios's other form: times and intervals, in s."""
    series, runs = analysis.series, list(_timed_runs(analysis.series))
    lines = [SIMULATED_COMMENT] * analysis.beats.source.simulated
    lines += (f"# {comment}\n" for comment in VIEWS[analysis.modality].kubios_comments)
    if len(runs) <= 1:
        lines.append("# interval_ms\n")
        lines += (f"{nn:.3f}\n" for nn in series.nn_ms[np.isfinite(series.nn_ms)])
        return "".join(lines)
    lines.append("# time_s\tinterval_s\n")
    for run, time_s in runs:
        rows = zip(time_s[1:] - runs[0][1][0], series.nn_ms[run].round(3) / 1000, strict=True)
        lines += (f"{end:.6f}\t{nn:.6f}\n" for end, nn in rows)
    return "".join(lines)


def kubios_caveat(analysis: Analysis) -> str | None:
    """What whoever opens the Kubios text must know."""
    return VIEWS[analysis.modality].kubios_caveat(len(find_runs(analysis.series.nn_ms)[0]))


def _timed_runs(series: NnSeries) -> Iterator[tuple[slice, FloatArray]]:
    """Each run, with the times of the beat that opens it and of those that end its intervals.

    Correction changes intervals and leaves times, and a reader would take the mismatch for a
    gap. So within a run, the times are the sums of the cleaned intervals.
    """
    earliest_s = -np.inf
    for first, length in zip(*find_runs(series.nn_ms), strict=True):
        run = slice(first, first + length)
        start_s = max(series.time_s[first] - series.nn_ms[first] / 1000, earliest_s)
        time_s = start_s + np.append(0, np.cumsum(series.nn_ms[run].round(3))) / 1000
        earliest_s = time_s[-1] + MIN_GAP_S
        yield run, time_s
