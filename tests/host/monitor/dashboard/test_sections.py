"""What the pages are told, without a server."""

from dataclasses import replace

import pytest

from seatbeat.monitor.dashboard import sections
from seatbeat_core.live.alarm import RETURN_S, Alarm
from seatbeat_core.protocol import Encoder, messages
from tools.link.scripted import Rig, Script, heart


def test_the_alarm_lasts_until_it_is_dismissed_and_returns_if_drowsiness_does():
    alarm = Alarm()

    def sounds(level, now_s):
        alarm.follow(level, now_s)
        return alarm.id is not None

    levels = ["alert", "caution", "warning", "no_signal", "caution", "alert", "warning"]
    assert [sounds(level, 0) for level in levels] == [False, False, True, True, True, False, True]
    first = alarm.id
    assert alarm.dismiss(first, 10)
    assert not any(sounds(level, 9 + RETURN_S) for level in ("warning", "no_signal", "warning"))
    assert sounds("warning", 10 + RETURN_S)
    assert not alarm.dismiss(first, 200)
    assert alarm.dismiss(alarm.id, 200)
    assert [sounds("caution", 201), sounds("warning", 202)] == [False, True]


def test_calibration_is_never_shown_as_done_while_it_cannot_warn():
    now = Rig().feed(Script().frames(heart(700))).snapshot()
    last = [row for row in now.windows if row.verdict.level == "calibrating"][-1]
    assert last.verdict.calibration == 1
    assert sections.driver(replace(now, windows=(last,)))["calibration"] == 0.99


def test_rejected_windows_and_the_spectrum():
    now = Rig().feed(Script(moving=((100, 110), (225, 999))).frames(heart(230))).snapshot()
    first, last = sections.beats(now)[0]["rejected"]
    assert first == (pytest.approx(100, abs=1), pytest.approx(110, abs=1), "motion")
    assert last[1:] == (None, "motion")
    powers = {name: power for name, _, _, power in sections.Spectra()(now)[0]["bands"]}
    # The heart's waves of 30 and 20 ms, and a little noise.
    assert (powers["LF"], powers["HF"]) == pytest.approx((450, 200), abs=50)


def test_a_nodes_health_and_its_seat_sensors():
    sent = Script(channel=messages.SEAT).timed_messages(heart(30))
    for at_s, message in sent:
        message.detail = 1 if at_s < 10 else 2
    health = messages.Health(time_s=31, load_percent=12, free_bytes=90_000, failed_seat_sensors=4)
    encoder = Encoder(1)
    frames = [(at_s, "seat", encoder.encode(m)) for at_s, m in [*sent, (32, health)]]
    now = Rig().feed(frames).snapshot()
    (link,) = sections.links(now)
    assert (link["load_percent"], link["free_bytes"]) == (12, 90_000)
    seen = [
        (s["quality"], s["is_chosen"], s["has_failed"]) for s in sections.tracks(now)[0]["seat"]
    ]
    assert seen == [(None, False, False), (0.9, True, False), (None, False, True)]


def test_raw_samples_are_asked_for_only_while_they_are_shown():
    rig, encoder = Rig(), Encoder(1)

    def commands_after(seconds, is_sending):
        for time_s in seconds:
            both = {"time_s": time_s, "channel": messages.WRIST}
            sent = [messages.Samples(values=[1], **both)] * is_sending + [messages.Status(**both)]
            rig.feed([(time_s, "node", b"".join(map(encoder.encode, sent)))])
        return [c.enabled for c in rig.commands["node"] if isinstance(c, messages.SetRaw)]

    assert commands_after(range(5), False) == []
    rig.hub.shows_samples = True
    assert commands_after([5], False) == commands_after(range(6, 12), True) == [1]
    rig.hub.shows_samples = False
    assert commands_after([12], True) == commands_after(range(13, 20), False) == [1, 0]


def test_a_lost_signal_under_the_contexts_caution_does_not_end_the_quiet():
    alarm = Alarm()
    alarm.follow("warning", 0, "warning")
    assert alarm.dismiss(alarm.id, 1)
    alarm.follow("caution", 2, "no_signal")
    alarm.follow("warning", 3, "warning")
    assert alarm.id is None
