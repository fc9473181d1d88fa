import csv
import json
from pathlib import Path

import numpy as np
import pytest

from tests.host.hrv.synthetic import drive, heart


def write(name, interval_ms):
    np.savetxt(name, interval_ms, fmt="%.1f")
    return name


def rows_of(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def test_labels_make_a_baseline_that_catches_a_drive_which_begins_drowsy(run):
    write("rr.txt", drive()[::-1])
    Path("labels.csv").write_text("start_s,end_s,label\n0,600,drowsy\n1300,2100,alert\n")
    done = run("calibrate", "rr.txt", "--labels", "labels.csv", "-o", "d.json", "--minutes", 10)
    assert (done.status, done.err) == (0, "")
    assert "10 min from 1 drive, at 75 bpm" in done.out

    done = run("analyze", "rr.txt", "--driver", "d.json", "--windows", "w.csv", "--json")
    state, rows = json.loads(done.out)["driver_state"], rows_of("w.csv")
    assert (state["baseline"]["stored"], state["baseline_end_s"]) == (True, None)
    assert state["first_warning_s"] < 300
    assert (rows[15]["level"], rows[-1]["level"]) == ("warning", "alert")
    assert "slower" in rows[15]["reason"]
    assert "mean_nn_ms" in rows[15]["changed_features"]
    assert "rmssd_ms:high:fatigue" in rows[10]["hints"]
    assert not any(None in row for row in rows)  # no reason spills into a further column


def test_extending_keeps_earlier_drives_and_nothing_replaces_them_by_accident(run):
    write("monday.txt", heart(620))
    write("other.txt", heart(620, mean_ms=lambda _: 600))
    assert run("calibrate", "monday.txt", "-o", "d.json", "--extend").status == 0
    summary = json.loads(run("calibrate", "other.txt", "-o", "d.json", "--extend", "--json").out)
    assert (summary["drives"], summary["signal_s"]) == (2, 1200)
    assert any("another person's" in note for note in summary["notes"])

    before = Path("d.json").read_text()
    for flags, cause in ((["--extend"], "already holds"), ([], "holds 2 drives")):
        done = run("calibrate", "monday.txt", "-o", "d.json", *flags)
        assert done.status == 2
        assert cause in done.err
    assert Path("d.json").read_text() == before


def test_a_refusal_names_the_file_and_writes_nothing(run):
    done = run("calibrate", write("short.txt", heart(100)), "-o", "d.json")
    assert (done.status, done.out) == (2, "")
    assert "short.txt: too little for a baseline" in done.err
    assert not Path("d.json").exists()


def test_no_output_overwrites_a_recording_or_a_baseline(run):
    assert "this is an input" in run("calibrate", write("rr.txt", heart(620)), "-o", "rr.txt").err
    run("calibrate", "rr.txt", "-o", "d.json")
    done = run("analyze", "rr.txt", "--driver", "d.json", "--windows", "d.json")
    assert "this is an input" in done.err


def test_a_published_method_is_chosen_by_name(run):
    done = run("analyze", write("rr.txt", drive(600, 1)), "--model", "g-mspc", "--json")
    state = json.loads(done.out)["driver_state"]
    assert (state["model"]["method"], state["level"]) == ("g-mspc", "warning")
    assert state["excursions"][0]["contributions"][0]["feature"] == "mean_nn_ms"


def test_labels_without_an_alert_span_show_the_words_that_were_found(run):
    Path("l.csv").write_text("start_s,end_s,label\n0,400,fresh\n400,600,drowsy\n")
    done = run("calibrate", write("rr.txt", heart(620)), "--labels", "l.csv", "-o", "d.json")
    assert done.status == 2
    assert "l.csv: nothing in the recording is labelled alert" in done.err
    assert "fresh" in done.err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"format": "seatbeat-model", "version": 1}', "a model"),
        ('{"version": 3, "format": "seatbeat-baseline"}', "a baseline from a newer Seatbeat"),
        ('{"format": "seatbeat-baseline", "version": 1, "drives": [{},]}', "a damaged baseline"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_model_or_a_newer_or_damaged_baseline_is_not_replaced(run, text, cause, encoding):
    Path("d.json").write_text(text, encoding)
    done = run("calibrate", write("rr.txt", heart(620)), "-o", "d.json")
    assert done.status == 2
    assert f"would replace {cause}" in done.err
    assert Path("d.json").read_text(encoding) == text


def test_extending_says_if_there_was_nothing_and_refuses_overlapping_minutes(run):
    done = run("calibrate", write("rr.txt", heart(800)), "-o", "d.json", "--extend")
    assert "There was no d.json to extend" in done.out
    done = run("calibrate", "rr.txt", "-o", "d.json", "--extend", "--minutes", 12)
    assert done.status == 2
    assert "already holds" in done.err


def test_ratings_are_read_with_the_limits_that_evaluate_takes(run):
    Path("l.csv").write_text("time_s,kss\n600,3\n1200,5\n")
    command = ("calibrate", write("rr.txt", heart(1210)), "--labels", "l.csv", "-o", "d.json")
    assert json.loads(run(*command, "--json").out)["signal_s"] == 1200
    assert json.loads(run(*command, "--json", "--kss-alert", 3).out)["signal_s"] == 600


@pytest.mark.parametrize(("mean_ms", "is_doubted"), [(620, True), (720, False)])
def test_a_baseline_that_may_follow_exertion_is_pointed_out(run, mean_ms, is_doubted):
    done = run("calibrate", write("rr.txt", heart(620, mean_ms=lambda _: mean_ms)), "-o", "d.json")
    assert ("fast for someone seated" in done.out) == is_doubted
