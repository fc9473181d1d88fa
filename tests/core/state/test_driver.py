import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import seatbeat
from seatbeat.data.reasons import Reason
from seatbeat.state.model import SHIPPED, default_model
from seatbeat_core.state import reasons
from seatbeat_core.state.driver import DriverTracker, learn_baseline
from seatbeat_core.state.rhythm import RhythmMeter
from tests.core.state import driver_vectors
from tests.host.hrv.synthetic import beats_of, following, heart, until, wave

MODEL = default_model().content()


def features(interval_ms, end_s):
    meter, beats = RhythmMeter(0.0), beats_of(interval_ms)
    for beat in zip(beats.time_s.tolist(), beats.interval_ms.tolist(), strict=True):
        meter.add(*beat)
    return meter.measure(end_s).features


def test_the_minutes_features_agree_with_scipy():
    interval_ms = heart(200)
    time_s = np.cumsum(interval_ms) / 1000
    minute_ms = interval_ms[(time_s > 90) & (time_s <= 150)][:-1]
    changes_ms = minute_ms[2:] - minute_ms[:-2]
    expected = {
        "mean_nn_1min_ms": minute_ms.mean(),
        "sdnn_1min_ms": minute_ms.std(ddof=1),
        "rmssd_1min_ms": np.sqrt(np.mean(np.diff(minute_ms) ** 2)),
        "nn_skewness": stats.skew(minute_ms),
        "nn_kurtosis": stats.kurtosis(minute_ms, fisher=False),
        "change_skewness": np.mean(changes_ms**3) / np.mean(changes_ms**2) ** 1.5,
    }
    found = features(interval_ms, 150)
    assert {key: found[key] for key in expected} == pytest.approx(expected)


def test_regular_breathing_has_a_sharp_and_steady_peak_and_noise_has_neither():
    regular = features(following(lambda time_s: 900 + 30 * wave(0.26, time_s), 400), 390)
    random = features(np.random.default_rng(0).normal(900, 20, 450), 390)
    assert regular["breathing_peak"] > 0.5 > 0.3 > random["breathing_peak"]
    assert regular["breathing_steadiness"] > 0.99 > 0.9 > random["breathing_steadiness"]


@pytest.mark.parametrize("fault_ms", [(550, 1050), (1600,), (300, 500)])
def test_an_early_a_missed_or_an_extra_beat_is_left_out(fault_ms):
    interval_ms = heart(200)
    found = features(np.concatenate([interval_ms[:150], fault_ms, interval_ms[152:]]), 150)
    assert found["rmssd_1min_ms"] == pytest.approx(features(interval_ms, 150)["rmssd_1min_ms"], 0.1)
    assert 0 < found["corrected_share_1min"] < 0.05


@pytest.mark.parametrize("is_stored", [False, True])
def test_analyze_gives_the_same_states(is_stored):
    pairs = list(driver_vectors.beats())
    time_s, interval_ms = np.array(pairs, dtype=float).T
    beats = replace(
        beats_of([]), time_s=time_s, interval_ms=interval_ms, quality=time_s * np.nan, end_s=3000.0
    )
    stored = seatbeat.calibrate(until(beats, pairs[799][0])) if is_stored else None
    host = seatbeat.analyze(beats, driver=stored).state
    own = list(driver_vectors.states(MODEL, learn_baseline(pairs[:800], 0.0) if stored else None))
    assert [(one.level, one.code, one.reason) for one in own] == list(
        zip(host.level, host.code, host.reason, strict=True)
    )
    np.testing.assert_array_equal([one.drowsiness for one in own], host.drowsiness)
    assert {Reason.NO_BEATS, Reason.IRREGULAR, Reason.NEW_DRIVER} <= set(host.code)
    assert len(set(host.level)) == 5


def test_too_few_beats_make_no_baseline():
    assert learn_baseline([], 0.0) is None
    assert learn_baseline(list(driver_vectors.beats())[:300], 0.0) is None


def test_memory_is_bounded():
    tracker, sizes = DriverTracker(MODEL), []
    for beat in range(1, 6000):
        tracker.add_beat(0.75 * beat, 750 + 20 * math.sin(beat))
        if beat % 40 == 0:
            tracker.step(0.75 * beat)
            sizes.append(len(pickle.dumps(tracker)))
    assert sizes[-1] < sizes[25] + 50


def test_the_host_has_the_same_codes():
    assert {code.value for code in Reason} >= {reasons.SCORED, *reasons.SENTENCES}


@pytest.mark.slow
def test_micropython_gives_the_same(run_micropython):
    lines = run_micropython(driver_vectors.__file__, SHIPPED / "default.json").splitlines()
    assert list(map(json.loads, lines)) == list(driver_vectors.transcript(MODEL))
