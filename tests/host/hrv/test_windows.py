from dataclasses import replace

import numpy as np
import pytest

from seatbeat.state.analysis import analyze_beats
from tests.host.hrv.synthetic import beats_of, heart, random_holes, until, with_holes


def messy_beats(seed):
    """Gaps, and one beat in twelve missed, added or displaced."""
    random = np.random.default_rng(seed)
    time_s = beats_of(heart(260, seed)).time_s
    missed, extra, moved = random.choice(np.arange(1, len(time_s)), (3, 9), replace=False)
    time_s[moved] -= 0.25
    time_s = np.union1d(np.delete(time_s, missed), time_s[extra] - 0.3)
    return with_holes(beats_of(1000 * np.diff(time_s)), random_holes(260, seed))


def numbers(analysis):
    windows, state = analysis.windows, analysis.state
    columns = [windows.time_s, *windows.features.values(), windows.corrected_share]
    return np.column_stack(
        [*columns, analysis.window_coverage, state.drowsiness, state.t2, state.q]
    )


@pytest.mark.slow
@pytest.mark.parametrize("correction", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_later_beats_never_change_a_row(correction, seed):
    beats = messy_beats(seed)
    settings = {"correction": correction, "window_s": 100, "step_s": 3, "baseline_s": 60}
    full = analyze_beats(beats, **settings)
    assert np.isfinite(full.state.t2).any()
    assert np.isfinite(full.windows.features["hf_ms2"]).any()
    for rows, end_s in enumerate(full.windows.time_s, start=1):
        part = analyze_beats(until(beats, end_s), **settings)
        np.testing.assert_allclose(numbers(part), numbers(full)[:rows], rtol=1e-9, atol=1e-9)
        assert part.state.level == full.state.level[:rows]


def test_a_row_holds_the_measures_of_its_own_window():
    beats = beats_of(heart(900))
    windows = analyze_beats(beats, correction=False).windows
    for row, end_s in enumerate(windows.time_s):
        inside_ms = beats.interval_ms[
            (beats.time_s > max(end_s - 300, 0)) & (beats.time_s <= end_s)
        ]
        assert windows.features["mean_nn_ms"][row] == pytest.approx(inside_ms.mean())
        assert windows.features["sdnn_ms"][row] == pytest.approx(inside_ms.std(ddof=1))
        assert windows.features["nn50"][row] == np.sum(np.abs(np.diff(inside_ms)) > 50)


def test_rows_run_from_the_start_on_the_inputs_own_axis():
    beats = beats_of(heart(400))
    epoch_s = 1.7e9
    later = replace(beats, time_s=beats.time_s + epoch_s, start_s=epoch_s, end_s=epoch_s + 400)
    windows, expected = analyze_beats(later).windows, analyze_beats(beats).windows
    assert (windows.time_s - epoch_s).tolist() == list(range(30, 400, 30))
    for key, column in expected.features.items():
        np.testing.assert_allclose(windows.features[key], column, rtol=1e-4)


def test_rows_are_corrected_too():
    interval_ms = heart(600)
    clean = analyze_beats(beats_of(interval_ms)).windows.features["rmssd_ms"]
    interval_ms[[10, 400]] *= 2
    repaired = analyze_beats(beats_of(interval_ms)).windows.features["rmssd_ms"]
    np.testing.assert_allclose(repaired[2:], clean[2:], rtol=0.06)
