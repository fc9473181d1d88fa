import json
from pathlib import Path

import numpy as np
import pytest

import seatbeat
from seatbeat.state.model import choose_model, default_model
from tests.host.hrv.synthetic import drive, following, wave

BASELINE = Path(__file__).with_name("baseline-v1.json")  # of a synthetic heart
MODEL = Path(__file__).with_name("model-v1.json")
BASELINE_2, MODEL_2 = BASELINE.with_name("baseline-v2.json"), MODEL.with_name("model-v2.json")
READERS = dict.fromkeys((BASELINE, BASELINE_2), seatbeat.read_baseline)
READERS |= dict.fromkeys((MODEL, MODEL_2), seatbeat.read_model)


def places(value, path=()):
    """The path to every value in a document; of a list, only the first."""
    children = value.items() if isinstance(value, dict) else ()
    for key, child in [(0, value[0])] if isinstance(value, list) else children:
        yield (*path, key)
        yield from places(child, (*path, key))


def test_version_1_files_still_score_a_drive():
    state = seatbeat.analyze(drive(), driver=BASELINE, model=MODEL).state
    assert (state.level[20], state.level[-1]) == ("alert", "warning")
    # Weights of 0.5, 0 and 0, for intervals 20 % longer, in spreads of 0.04.
    assert state.drowsiness[-1] == pytest.approx(0.5 * np.log(1.2) / 0.04, abs=0.05)


@pytest.mark.parametrize("baseline", [BASELINE, BASELINE_2], ids=lambda path: path.stem)
def test_either_baseline_serves_a_version_2_model_and_only_the_older_gets_a_note(baseline):
    analysis = seatbeat.analyze(drive(), driver=baseline, model=MODEL_2)
    assert (analysis.state.level[20], analysis.state.level[-1]) == ("alert", "warning")
    # A weight of 10, for intervals 20 % longer.
    assert analysis.state.drowsiness[-10:].mean() == pytest.approx(10 * np.log(1.2), abs=0.1)
    assert ("fresh one" in analysis.notes.get("baseline_version", "")) == (baseline == BASELINE)


def test_a_version_1_model_needs_no_fresh_baseline_and_scores_alike_with_one(tmp_path):
    fresh = json.loads(seatbeat.calibrate(drive()).to_json())
    del fresh["drives"][0]["rhythm"]
    (tmp_path / "d.json").write_text(json.dumps(fresh | {"version": 1}))
    old, new = (
        seatbeat.analyze(drive(seed=1), driver=driver, model=MODEL)
        for driver in (tmp_path / "d.json", seatbeat.calibrate(drive()))
    )
    np.testing.assert_array_equal(old.state.drowsiness, new.state.drowsiness)
    assert "baseline_version" not in old.notes


@pytest.mark.parametrize("fixture", READERS, ids=lambda path: path.stem)
def test_a_file_is_written_again_whole_and_in_its_own_version(fixture):
    assert json.loads(READERS[fixture](fixture).to_json()) == json.loads(fixture.read_text())


def test_a_version_1_baseline_is_extended_with_a_new_drive():
    new = seatbeat.calibrate(drive(seed=2))
    both = seatbeat.read_baseline(BASELINE).extended(new)
    assert json.loads(both.to_json())["version"] == 2
    assert both.rhythm.means["breathing_peak"] == new.rhythm.means["breathing_peak"]
    assert both.rhythm.usual_ms == pytest.approx(800, rel=0.01)


def test_files_give_exactly_what_the_objects_gave(tmp_path):
    baseline = seatbeat.calibrate(drive())
    (tmp_path / "d.json").write_text(baseline.to_json(), encoding="utf-16")
    (tmp_path / "m.json").write_text(default_model().to_json().replace(": 2,", ": 2.0,"))
    stored = seatbeat.analyze(drive(1000), driver=tmp_path / "d.json", model=tmp_path / "m.json")
    fresh = seatbeat.analyze(drive(1000), driver=baseline)
    assert seatbeat.to_windows_csv(stored) == seatbeat.to_windows_csv(fresh)


@pytest.mark.parametrize("fixture", READERS, ids=lambda path: path.stem)
def test_damage_anywhere_is_one_clear_error(fixture, tmp_path):
    path = tmp_path / "damaged.json"
    for *parents, key in places(json.loads(fixture.read_text())):
        for wrong in (float("nan"), 10**400, [[]]):
            holder = document = json.loads(fixture.read_text())
            for parent in parents:
                holder = holder[parent]
            holder[key] = wrong
            path.write_text(json.dumps(document))
            with pytest.raises(seatbeat.InputError, match=r"damaged\.json: this"):
                READERS[fixture](path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BASELINE.read_text().replace('"version": 1', '"version": 3'), "version 3.*Upgrade"),
        (BASELINE.read_text().replace('"pnn50"', '"x"'), "'pnn50' is missing"),
        (BASELINE.read_text()[:300], r"not valid JSON at line \d+"),
        (MODEL.read_text(), "not a baseline .* but a model"),
        ("[" * 100_000, "cannot be read"),
        ("812", "not a baseline from `seatbeat calibrate`"),
    ],
    ids=["newer", "incomplete", "cut", "model", "nested", "other"],
)
def test_what_is_no_baseline_is_refused(text, cause, tmp_path):
    (tmp_path / "d.json").write_text(text)
    with pytest.raises(seatbeat.InputError, match=cause):
        seatbeat.read_baseline(tmp_path / "d.json")


@pytest.mark.parametrize(
    ("name", "cause"), [("wavelet-svm", "seatbeat train"), ("gmspc", "one of default, g-mspc")]
)
def test_a_name_that_cannot_be_used_says_what_can(name, cause):
    with pytest.raises(seatbeat.InputError, match=cause):
        choose_model(name)


def test_the_shipped_model_tells_its_command_data_and_limits():
    about = default_model().about
    assert about["command"].startswith("seatbeat train")
    assert "Ichimaru and Moody" in about["credit"]
    assert "road" in about["limits"]


def test_what_a_version_1_baseline_lacks_is_learnt_from_the_first_minutes():
    random = np.random.default_rng(0)
    regular_ms = following(lambda time_s: 800 + 25 * wave(0.26, time_s), 600)
    interval_ms = np.append(random.normal(800, 18, 900), regular_ms)
    old, fresh = (seatbeat.analyze(interval_ms, driver=one).state for one in (BASELINE, None))
    assert fresh.drowsiness[-1] > 1.5
    assert old.drowsiness[-1] == pytest.approx(fresh.drowsiness[-1], abs=0.3)
