import csv
import json
from pathlib import Path

import numpy as np
import pytest

from tools.link.scripted import heart


@pytest.fixture
def drive(tmp_path):
    np.savetxt(tmp_path / "rr.txt", 1000 * np.diff(heart(700)), "%.0f")
    return "rr.txt"


def table(name):
    with Path(name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_file_gets_the_context_only_on_request_and_its_score_never_changes(run, drive):
    plain = json.loads(run("analyze", drive, "--json", "--windows", "plain.csv").out)
    flags = ["--start", "3:00", "--rating", "100=9", "--break-at", "200"]
    raised = json.loads(run("analyze", drive, "--json", "--windows", "raised.csv", *flags).out)
    assert plain["driver_state"]["context"] is None
    assert "context" not in plain["notes"]
    state = raised["driver_state"]
    assert (state["level"], state["heart_level"]) == ("caution", "alert")
    assert state["first_warning_s"] == 120
    assert state["context"]["seconds_by_cause"]["rating"] == 90
    assert state["context"]["seconds_by_heart_level"] == plain["driver_state"]["seconds_by_level"]
    assert "not validated here" in raised["notes"]["context"]
    for before, after in zip(table("plain.csv"), table("raised.csv"), strict=True):
        assert after["level"] in ("caution", "warning")
        heart_only = after | {"level": after["heart_level"], "reason": after["heart_reason"]}
        assert before.items() <= heart_only.items()


def test_the_good_state_says_what_is_known(run, drive):
    assert "no signs of drowsiness" in run("analyze", drive).out


@pytest.mark.slow
def test_the_summary_and_the_report_have_a_level_where_the_heart_has_none(run):
    Path("short.txt").write_text("\n".join(map(str, [800, 830, 810, 790] * 40)))
    flags = ["--start", "03:30", "--sleep", "none", "--report", "report.html"]
    summary = " ".join(run("analyze", "short.txt", *flags).out.split())
    for text in (summary, Path("report.html").read_text(encoding="utf-8")):
        assert "3:32 a.m., awake for 21 h." in text
        assert "Heart at the end" in text
        assert "not validated here" in text


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--sleep", "23-7"], "its local time of day is not known"),
        (["--sleep", "23-7", "--break-at", "60"], "such as --start 23:40"),
        (["--start", "3pm"], "24-hour clock"),
        (["--start", "3", "--sleep", "7-1"], "give its start first"),
        (["--start", "3", "--rating", "8"], "such as 600=7"),
        (["--start", "3", "--rating", "60=10"], "from 1 to 9"),
        (["--start", "3", "--break-at", "9000"], "is outside it"),
        (["--start", "3", "--no-context"], "cannot go with"),
    ],
)
def test_what_cannot_be_used_is_refused(run, drive, flags, words):
    result = run("analyze", drive, *flags)
    assert (result.status, words in result.err) == (2, True)


def test_a_replay_that_is_refused_leaves_no_recording(run, drive):
    result = run("monitor", "--replay", drive, "--headless", "--sleep", "23-7", "--record", "out")
    assert (result.status, Path("out").exists()) == (2, False)


@pytest.mark.slow
def test_batch_compares_hearts(run, drive):
    flags = ["--speed", "max", "--headless", "--start", "03:00", "--record", "night.seatbeat"]
    assert json.loads(run("monitor", "--replay", drive, "--json", *flags).out)["level"] == "caution"
    Path("drives").mkdir()
    Path("night.seatbeat").rename("drives/night.seatbeat")
    run("batch", "drives", "-o", "table.csv")
    assert [row["level"] for row in table("table.csv")] == ["alert"]
