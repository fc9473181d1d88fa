import json
import math
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

import seatbeat
from seatbeat.data.beats import Beats, Source
from seatbeat.monitor.dashboard import sections
from seatbeat.recording import read_marks, read_tracks
from seatbeat_core.app import checkpoint
from seatbeat_core.live.alarm import Alarm
from seatbeat_core.protocol import FROM_HOST, Decoder, Encoder, messages
from tests.core.app.page import Page
from tests.host.link.ble.straps import packet
from tools.link.scripted import Rig, heart, notifications

MODEL = json.dumps(json.loads((files("seatbeat.state") / "models/default.json").read_text()))
DRIVE_S = 1290


def beats_of(time_s, moving=()):
    interval_ms = np.diff(time_s, prepend=np.nan) * 1000
    for first_s, last_s in moving:
        interval_ms[(first_s < time_s) & (time_s < last_s)] = np.nan
    source = Source("", "intervals", "", 0, None)
    return Beats(time_s, interval_ms, np.ones(len(time_s)), 0.0, time_s[-1], source)


def device(beats, kind, link=None):
    link = link or kind
    sent = notifications(beats, kind)
    return [connected(0, kind, link)] + [heard(at_s, data, link) for at_s, data in sent]


def connected(time_s, kind, link=None):
    return time_s, "connected", {"link": link or kind, "kind": kind}


def heard(time_s, data, link="strap"):
    return time_s, "packet", {"link": link, "hex": data.hex()}


def script(duration_s, *events, **start):
    ticks = [(second + 0.1, "tick", {}) for second in range(duration_s)]
    during = [event for event in (*events, *ticks) if event[0] <= duration_s]
    return [(0, "start", start), *sorted(during, key=lambda event: event[0])]


def played(duration_s, *events, **start):
    return Page(MODEL).play(script(duration_s, *events, **start))


@cache
def drowsy(kind):
    return device(beats_of(heart(DRIVE_S, ectopic_share=0.005), [(200, 215)]), kind)


@cache
def first_drive():
    page = played(DRIVE_S, *drowsy("strap"))
    page.ask("end")
    return page


def levels(page):
    return [level for _, level in page.windows]


def exported(page, folder):
    path = folder / "drive.seatbeat.jsonl"
    path.write_text("".join(page.chunks), encoding="utf-8")
    return path


def assert_analyze_agrees(page, folder):
    page.ask("end")
    analysis = seatbeat.analyze(exported(page, folder))
    assert not any("damaged" in note for note in analysis.beats.source.notes)
    lines = [json.loads(line) for line in "".join(page.chunks).splitlines()[1:]]
    _, time_s, shown, hearts, scores = zip(
        *(one for one in lines if one[0] == "window"), strict=True
    )
    assert list(time_s) == analysis.windows.time_s.tolist()
    assert list(shown) == [one.level for one in analysis.shown] == levels(page)
    assert hearts == analysis.state.level
    np.testing.assert_allclose(np.array(scores, float), analysis.state.drowsiness, atol=1e-4)
    return analysis


@pytest.mark.slow
def test_a_strap_calibrates_and_warns_as_analyze_does(tmp_path):
    page = first_drive()
    assert {"calibrating", "alert", "warning"} <= set(levels(page))
    assert page.shown["summary"]["warnings"] >= 1
    assert_analyze_agrees(page, tmp_path)


@pytest.mark.slow
def test_two_nodes_and_a_strap_are_merged_as_analyze_does(tmp_path):
    time_s = heart(400, seed=3)
    first = device(beats_of(time_s, [(130, 170)]), "node", "first")
    second = device(beats_of(time_s + 0.2, [(250, 280)]), "node", "second")
    second = [connected(60, "node", "second"), *(one for one in second if one[0] > 60)]
    first = [connected(20, "node", "first"), *(one for one in first if one[0] > 20)]
    strap = device(beats_of(time_s), "strap")
    page = played(400, *first, *second, *strap, baseline=first_drive().baseline)
    assert_analyze_agrees(page, tmp_path)
    assert "no_signal" not in levels(page)[1:]
    assert list(read_tracks(exported(page, tmp_path))) == ["strap", "wheel", "wheel 2"]


@pytest.mark.slow
def test_a_kept_baseline_and_what_the_driver_says_reach_analyze(tmp_path):
    said = [
        (1, "sleep", {"text": "23:30-06:15"}),
        (95, "rate", {"kss": 8}),
        (155, "break", {}),
    ]
    page = played(300, *drowsy("node"), *said, baseline=first_drive().baseline, utc_offset_s=-12600)
    assert page.baseline is None
    assert levels(page)[2:6] == ["alert", "warning", "warning", "alert"]
    assert assert_analyze_agrees(page, tmp_path).given_baseline
    page.ask("rate", kss=3)
    path = exported(page, tmp_path)
    assert [mark.kind for mark in read_marks(path)] == ["sleep", "kss", "break", "kss"]
    assert seatbeat.read(path).marks[0] == (0, "context:start", 8.5, "-03:30")


@pytest.mark.slow
def test_the_other_models_and_the_spectrum_work_on_an_export(tmp_path):
    page = played(600, *drowsy("node"), baseline=first_drive().baseline)
    analysis = seatbeat.analyze(exported(page, tmp_path), model="g-mspc")
    assert np.isfinite(analysis.state.t2).any()
    assert analysis.hrv["lf_ms2"] > 0


@pytest.mark.slow
def test_reloads_lose_a_few_seconds_each_and_keep_the_baseline(tmp_path):
    reloads = [(at_s, "reload", {}) for at_s in (400.5, 700.5)]
    reloads += [connected(at_s, "strap") for at_s, _, _ in reloads]
    page = played(800, *drowsy("strap"), *reloads)
    assert page.restored
    gaps = assert_analyze_agrees(page, tmp_path).beats.rejected[-2:]
    assert [round(gap.start_s, -2) for gap in gaps] == [400, 700]
    assert all(gap.end_s - gap.start_s < 5 and gap.reason == "link_lost" for gap in gaps)
    assert levels(page)[-5:] == ["alert"] * 5


@pytest.mark.slow
def test_another_build_resumes_from_the_records_alone(tmp_path):
    reload = [(250.5, "reload", {"build": "another"}), connected(250.5, "node")]
    page = played(400, *drowsy("node"), *reload, baseline=first_drive().baseline)
    assert not page.restored
    assert_analyze_agrees(page, tmp_path)
    assert levels(page)[-5:] == ["alert"] * 5


@pytest.mark.slow
def test_micropython_gives_the_same_drive(run_micropython, tmp_path):
    node = [connected(600, "node"), *(one for one in drowsy("node") if one[0] > 600)]
    strap = [one for one in drowsy("strap") if one[0] < 650]
    reload = [(700.5, "reload", {}), connected(700.5, "node"), (1100, "end", {})]
    events = script(1100, *strap, *node, *reload, (750, "rate", {"kss": 7}))
    text = "\n".join([MODEL, *map(json.dumps, events)])
    printed = run_micropython(Path(__file__).with_name("page.py"), stdin=text.encode())
    page = Page(MODEL).play(events)
    chunks, windows, baseline, shown, restored = json.loads(printed)
    assert (windows, shown["driver"], restored) == (page.windows, page.shown["driver"], True)
    # The runtimes may round a half either way.
    kept = [np.array(json.loads(text)["beats"], float) for text in (baseline, page.baseline)]
    np.testing.assert_allclose(*kept, rtol=0, atol=1.01e-4)
    page.chunks = chunks
    assert_analyze_agrees(page, tmp_path)


def test_an_alarm_outlasts_a_reload_and_so_does_its_dismissal():
    page = played(3, (1, "rate", {"kss": 9}))
    alarm = page.shown["alarm"]
    assert alarm
    assert page.reload()["alarm"] == alarm
    assert page.ask("dismiss", alarm="an earlier one")["alarm"] == alarm
    assert page.ask("dismiss", alarm=alarm)["alarm"] is None
    assert page.reload()["alarm"] is None


def test_a_drive_that_was_left_for_hours_ends_where_it_was():
    page = played(40)
    summary = page.reload(away_s=3 * 3600)["summary"]
    assert (summary["finished"], summary["duration_s"]) == (True, 39)
    assert page.reload()["driver"]["finished"]


@pytest.mark.parametrize("kind", ["node", "strap"])
@pytest.mark.parametrize("queued", [0, 30])
def test_a_frozen_page_says_so_and_forms_no_false_interval(tmp_path, kind, queued):
    events = script(400, *drowsy(kind))
    missed = [one for one in events if 60 < one[0] < 300 and one[1] == "packet"]
    page = Page(MODEL).play(one for one in events if one[0] <= 60)
    page.play((300, *one[1:]) for one in missed[:queued])
    page.play(one for one in events if one[0] >= 300)
    assert page.unwatched_s == [240]
    assert page.drop == []
    assert set(levels(page)[3:9]) == {"no_signal"}
    assert page.shown["driver"]["level"] == "calibrating"
    beats = assert_analyze_agrees(page, tmp_path).beats
    true_s = heart(DRIVE_S, ectopic_share=0.005)
    for time_s, interval_ms in zip(beats.time_s, beats.interval_ms, strict=True):
        nearby_ms = 1000 * np.diff(true_s[np.abs(true_s - time_s) < 4])
        assert math.isnan(interval_ms) or np.abs(nearby_ms - interval_ms).min() < 0.6


@pytest.mark.parametrize("step_s", [-3600, 3600])
def test_setting_the_wall_clock_moves_neither_the_drive_nor_its_resumption(step_s):
    page = played(20)
    page.wall_error_s = step_s
    assert page.ask("tick")["time_s"] == pytest.approx(19.1)
    assert page.reload(away_s=4)["time_s"] == pytest.approx(23.1)
    assert page.unwatched_s == []


def test_time_in_which_the_phone_slept_counts_though_the_steady_clock_stood():
    page = played(20)
    page.hidden = True
    page.ask("tick")
    page.time_s, page.steady_error_s, page.hidden = 619.1, page.steady_error_s - 600, False
    reply = page.ask("tick")
    assert (reply["time_s"], reply["unwatched_s"]) == (pytest.approx(619.1), 600)


def test_packets_keep_the_levels_coming_when_the_timers_stop():
    page = Page(MODEL).play([(0, "start", {}), *(one for one in drowsy("strap") if one[0] < 70)])
    assert levels(page) == ["calibrating"] * 2


def rate_only(second, has_intervals):
    bpm = 70 + second * 7 % 5
    return packet(*[round(61_440 / bpm)] * has_intervals, rate=bpm)


@pytest.mark.slow
@pytest.mark.parametrize("has_intervals", [False, True])
def test_a_strap_without_true_intervals_gives_its_rate_and_no_level(tmp_path, has_intervals):
    events = [heard(n * 0.83, rate_only(n, has_intervals)) for n in range(1, 250)]
    page = played(200, connected(0, "strap"), *events, baseline=first_drive().baseline)
    shown = page.shown["driver"]
    assert (shown["level"], shown["rmssd_ms"], shown["has_hrv"]) == ("no_signal", None, False)
    assert 70 <= shown["rate_bpm"] <= 74
    assert "HRV" in shown["reason"]
    assert set(levels(page)) <= {"no_signal", "calibrating"}
    assert seatbeat.analyze(exported(page, tmp_path)).is_estimate
    assert page.ask("rate", kss=8)["alarm"]


def test_a_node_is_started_kept_flowing_prompted_and_dropped():
    page = played(11, *(one for one in drowsy("node") if one[0] <= 11))
    written = [text for _, text in page.writes]
    assert isinstance(Decoder(FROM_HOST).feed(written[0].encode())[0], messages.Identify)
    assert written.count(" ") == 2
    assert page.shown["driver"]["is_linked"]
    page.writes.clear()
    page.play((second, "tick", {}) for second in range(12, 30))
    assert (len(page.writes), page.drop) == (5, ["node"])
    assert "nothing is coming from node" in page.shown["driver"]["reason"]


def test_a_strap_is_never_written_to():
    assert played(30, *drowsy("strap")).writes == []


@pytest.mark.slow
def test_a_simulated_drive_warns_within_about_a_minute_and_keeps_no_baseline(tmp_path):
    page = Page(MODEL)
    page.ask("start", simulated=True, baseline=first_drive().baseline)
    while not page.shown["alarm"] and page.time_s < 70:
        page.time_s += 0.25
        page.ask("tick")
    assert 45 < page.time_s < 70
    assert levels(page).count("alert") >= 5
    assert page.baseline is page.checkpoint is None
    assert page.shown["driver"]["simulated"]
    assert assert_analyze_agrees(page, tmp_path).beats.source.simulated


@pytest.mark.slow
def test_a_simulated_node_gives_no_baseline():
    hello = Encoder(7).encode(messages.Hello(flags=messages.SIMULATED, board="simulated"))
    page = played(700, *drowsy("strap"), connected(1, "node"), heard(1, hello, "node"))
    assert (levels(page)[-1], page.baseline) == ("alert", None)


def test_a_baseline_of_version_1_is_used():
    stored = Path(__file__).with_name("baseline-v1.json").read_text(encoding="utf-8")
    assert levels(played(100, *drowsy("strap"), baseline=stored))[-1] == "alert"


@pytest.mark.parametrize(
    ("stored", "cause"),
    [
        ("{", "cannot be used"),
        ('{"format":"seatbeat-app-baseline","version":2}', "version 2"),
        ('{"format":"seatbeat-app-baseline","version":1,"start_s":0,"beats":[]}', "few"),
    ],
)
def test_an_unusable_baseline_is_named_and_learnt_afresh(stored, cause):
    page = played(40, *drowsy("strap"), baseline=stored)
    assert cause in page.notices[0]
    assert levels(page) == ["calibrating"]


@pytest.mark.parametrize(
    ("action", "fields"),
    [
        ("rate", {"kss": 10}),
        ("rate", {"kss": "7"}),
        ("sleep", {"text": "late"}),
        ("packet", {"link": "unknown", "hex": "00"}),
        ("packet", {"link": "strap", "hex": "zz"}),
        ("connected", {"link": "watch", "kind": "watch"}),
        ("replay", {"records": "[]"}),
        ("fly", {}),
    ],
)
def test_a_bad_request_gets_an_error_and_stores_nothing(action, fields):
    page = played(1, connected(0, "strap"))
    assert list(page.ask(action, **fields)) == ["error"]
    assert page.ask("tick")["records"].count("\n") == 1


def test_a_sleep_can_be_checked_before_a_drive():
    page = Page(MODEL)
    assert page.ask("sleep", text="none") == {}
    assert "error" in page.ask("sleep", text="late")


def test_a_drive_of_a_newer_version_is_not_resumed():
    page = played(1)
    page.ask("resume", checkpoint="[damaged")
    newer = page.chunks[0].replace('"version":1', '"version":2')
    assert "version 2" in page.ask("replay", records=newer)["error"]


def test_the_driver_view_gets_the_dashboards_fields():
    assert set(sections.driver(Rig().snapshot())) <= set(played(1).shown["driver"])


@pytest.mark.slow
def test_what_a_drive_holds_does_not_grow():
    events = script(2000, *device(beats_of(heart(2000)), "strap"))
    page = Page(MODEL).play(one for one in events if one[0] <= 1200)
    size = page.checkpoint.count(",")
    page.play(one for one in events if one[0] > 1200)
    assert page.checkpoint.count(",") < 1.1 * size


def test_a_checkpoint_keeps_what_is_shared_and_what_json_lacks():
    alarm = Alarm()
    flat = checkpoint.flatten({(1, "a"): [alarm, alarm], 2: (math.inf, 1.0, None)}, {})
    found = checkpoint.restore(json.loads(json.dumps(flat, allow_nan=False)), [])
    assert found[1, "a"][0] is found[1, "a"][1]
    assert vars(found[1, "a"][0]) == vars(alarm)
    assert found[2] == (math.inf, 1.0, None)
