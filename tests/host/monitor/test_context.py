"""Time of day, sleep, breaks and ratings: live, in the recording, and in a replay of it."""

import math
import time
from dataclasses import replace

import pytest
from rich.console import Console

import seatbeat
from seatbeat.data.beats import Mark
from seatbeat.data.errors import InputError
from seatbeat.files.recording import read_marks, read_recording
from seatbeat.files.recording.reader import opened, read_rows
from seatbeat.files.recording.rows import Shown
from seatbeat.monitor import status_text
from seatbeat.monitor.foreground import StatusLines, panel
from seatbeat.state.context import local_time_mark
from seatbeat_core.protocol import messages
from tests.host.link.stream import beat
from tests.host.monitor.same import assert_same_windows
from tests.host.monitor.test_engine import FakeTransport, running
from tests.host.monitor.test_replay import beats_of, replay
from tools.link.cable import wait_until
from tools.link.scripted import Rig, Script, heart

NAN = math.nan


def night_drive(path, is_on=True):
    """At 3 a.m. the driver tells of a day's sleep, and later rates 8 and takes a break."""
    rig = Rig()
    if is_on:
        rig.drive.opening_marks = lambda: [Mark(rig.drive.start_s, "context:start", 3.0, "+01:00")]
    said = [
        (61.0, "sleep", NAN, "14:00-21:00"),  # after a window's end, and before it is closed
        (130.0, "kss", 8.0, ""),
        (140.0, "warning_dismissed", NAN, ""),
        (200.0, "break", NAN, ""),
    ]
    for _ in rig.steps(Script().frames(heart(250))):
        if said and rig.drive.now_s >= said[0][0]:
            rig.drive.add_mark(Mark(rig.drive.now_s, *said.pop(0)[1:]))
    return rig.save(path)


def test_a_recording_and_its_replay_give_the_levels_that_were_shown(tmp_path):
    rig = night_drive(tmp_path / "drive")
    levels = [row.shown.level for row in rig.windows]
    assert levels == 2 * ["caution"] + 2 * ["calibrating"] + ["warning", "caution"] + 2 * [
        "calibrating"
    ]
    assert {row.verdict.level for row in rig.windows} == {"calibrating"}
    with opened(tmp_path / "drive") as database:
        assert [row.level for row in read_rows(database, Shown)] == levels
    beats = read_recording(tmp_path / "drive")
    assert_same_windows(rig.windows, beats)
    last, _ = replay(beats, record=tmp_path / "again")
    assert_same_windows(last.windows, beats)
    assert_same_windows(rig.windows, read_recording(tmp_path / "again"))
    assert last.totals.first_warning_s == rig.windows[4].time_s
    assert status_text.summary(last)["Heart alone"] == "calibrating 4 min"
    assert len(read_marks(tmp_path / "drive")) == 4


def test_it_can_be_switched_off_afterwards(tmp_path):
    night_drive(tmp_path / "drive")
    analysis = seatbeat.analyze(tmp_path / "drive", context=False)
    last, _ = replay(read_recording(tmp_path / "drive"), context=False)
    assert {one.level for one in analysis.shown} == {"calibrating"}
    assert {row.shown.level for row in last.windows} == {"calibrating"}


def test_the_ratings_of_a_recording_without_a_context_count_only_on_request(tmp_path):
    night_drive(tmp_path / "drive", is_on=False)
    assert {one.level for one in seatbeat.analyze(tmp_path / "drive").shown} == {"calibrating"}
    assert seatbeat.analyze(tmp_path / "drive", start="12:00").shown[4].code == "rating"


def test_a_watchs_recording_keeps_its_context(tmp_path):
    path = tmp_path / "watch.csv"
    path.write_text("time_s,hr_bpm\n" + "".join(f"{s},{70 + s % 3}\n" for s in range(200)))
    last, _ = replay(seatbeat.read(path), start="03:00", record=tmp_path / "drive")
    assert {row.shown.level for row in last.windows} == {"caution"}
    assert {one.level for one in seatbeat.analyze(tmp_path / "drive").shown} == {"caution"}


def test_an_unread_heart_stays_visible_under_a_raised_level():
    beats = replace(beats_of(heart(40)), end_s=100.0)
    last, _ = replay(beats, start="03:00")
    assert (last.level, last.shown.heart_level) == ("caution", "no_signal")
    lines, console = StatusLines(), Console(width=300, record=True)
    lines(last)
    console.print(panel(last))
    page = console.export_text()
    assert lines.results[0].endswith("; heart: no_signal")
    assert "3:01 a.m., awake for 20 h" in lines.results[1]
    assert "Heart: no signal. No beats" in lines.results[1]
    assert all(words in page for words in ("no signal. No beats", "usual night", "not validated"))
    assert status_text.summary_data(last, [])["heart_level"] == "no_signal"


def test_a_live_drive_takes_the_local_time_and_the_drivers_word(tmp_path):
    node = FakeTransport()
    with running(node, record=tmp_path / "drive") as monitor:
        monitor.set_sleep("01:00 - 06:00")  # before any node is heard
        node.give(beat(1))
        wait_until(lambda: not math.isnan(monitor.snapshot.time_s))
        monitor.mark("kss", 9)
        wait_until(lambda: monitor.snapshot.level == "warning")
        assert monitor.snapshot.shown.sleep == "01:00-06:00"
        monitor.take_break()
        wait_until(lambda: monitor.snapshot.level != "warning")
        with pytest.raises(InputError, match="such as 23:30-06:15"):
            monitor.set_sleep("badly")
    first, *others = read_recording(tmp_path / "drive").marks
    assert [mark.kind for mark in others] == ["sleep", "kss", "break"]
    now = local_time_mark(0.0, time.time())
    assert (first.value, first.text) == (pytest.approx(now.value, abs=0.1), now.text)


def test_a_simulated_node_has_no_time_of_day(tmp_path):
    node = FakeTransport()
    with running(node, record=tmp_path / "drive") as monitor:
        node.give(messages.Hello(flags=messages.SIMULATED, board="b", firmware="1", runtime="-"))
        wait_until(lambda: monitor.snapshot.simulated)
        with pytest.raises(InputError, match="give --start"):
            monitor.set_sleep("23-7")
    (mark,) = read_recording(tmp_path / "drive").marks
    assert math.isnan(mark.value)


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="this system cannot change its zone")
def test_the_local_time_and_its_offset_are_stored(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "NST3:30")
        time.tzset()
        mark = local_time_mark(5.0, 20_000 * 86_400 + 3600)
    time.tzset()
    assert mark == (5.0, "context:start", 21.5, "-03:30")
