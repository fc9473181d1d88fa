import json
import math
from itertools import groupby

import pytest

from seatbeat_core.state.context import DriveContext
from tests.core.state import context_vectors
from tests.core.state.context_vectors import NAN, steps


def drive(*args, **kwargs):
    return dict(steps(*args, **kwargs))


def changes(states):
    """Each level, with the minute at which it began."""
    runs = groupby(states, lambda minute: states[minute].level)
    return [(next(minutes), level) for level, minutes in runs]


def breaks(*minutes):
    return [(minute, "break", "") for minute in minutes]


def test_nobody_who_sets_off_by_day_is_told_anything():
    for half_hour in range(10, 46):
        states = drive(half_hour / 2, 90)
        assert {(one.level, one.reason, one.code) for one in states.values()} == {
            ("alert", "The heart's reason.", "scored")
        }


def test_a_drive_through_the_night_gets_one_caution_that_lasts_until_morning():
    states = drive(22.0, 840, breaks(*range(100, 840, 100)))
    (_, first), (began, second), (ended, third) = changes(states)
    assert (first, second, third) == ("alert", "caution", "alert")
    assert began == pytest.approx(3 * 60, abs=5)  # 1 a.m.
    assert 12 * 60 < ended < 13 * 60  # after 10 a.m.
    assert states[300].reason == (
        "Sleepiness is likely: 3 a.m., awake for 20 h if you slept as usual."
    )
    assert states[300].code == "expected_sleepiness"
    assert states[600].awake_h == 25  # the usual night was spent at the wheel


def test_after_a_short_night_the_next_one_gets_a_warning():
    state = drive(2.5, 60, [(0, "sleep", "03:00-06:00")])[60]
    assert (state.level, state.reason) == (
        "warning",
        "Sleepiness is likely: 3:30 a.m., awake for 22 h.",
    )


def test_a_shift_worker_who_slept_by_day_is_not_taken_to_be_awake_since_morning():
    states = drive(2.0, 100, [(10, "sleep", "13:00-21:00")])
    assert changes(states) == [(0.5, "caution"), (10.5, "alert")]
    assert (states[60].awake_h, states[60].sleep) == (6, "13:00-21:00")


def test_setting_off_straight_from_bed_is_a_caution_that_passes():
    states = drive(4.1, 90, [(0, "sleep", "22:00-04:00")])
    assert states[10].reason == "Sleepiness is likely: 4:16 a.m., awake for under an hour."
    assert states[10].level == "caution"
    assert {states[minute].level for minute in range(30, 90)} == {"alert"}


def test_two_hours_at_the_wheel_are_a_caution_and_four_and_a_half_a_warning():
    states = drive(9.0, 420, breaks(290))
    assert changes(states) == [
        (0.5, "alert"),
        (120, "caution"),
        (270, "warning"),
        (290.5, "alert"),
        (410, "caution"),
    ]
    assert states[130].reason == "2 h 10 min at the wheel without a break."


def test_a_lost_signal_is_no_break_but_the_driver_is_asked():
    states = drive(9.0, 130, heart=lambda minute: "no_signal" if 60 < minute < 90 else "alert")
    assert states[120].reason == (
        "2 h at the wheel without a break. If the 30 min without a signal was one, say so."
    )


def test_a_heart_that_is_never_read_still_gets_the_caution_and_is_said_to_be_unread():
    states = drive(9.0, 130, heart=lambda _: "no_signal")
    assert changes(states) == [(0.5, "no_signal"), (120, "caution")]
    assert states[120].reason.endswith("break. The heart is not being read.")
    assert (states[120].heart_level, states[120].is_raised) == ("no_signal", True)


def test_a_night_without_a_signal_is_sleep_only_once_the_driver_calls_it_a_break():
    def heart(minute):
        return "no_signal" if 60 < minute < 720 else "alert"

    states = drive(20.0, 730, breaks(725), heart)
    assert (states[724].level, round(states[724].awake_h)) == ("warning", 25)
    assert (states[726].level, round(states[726].awake_h)) == ("alert", 1)


@pytest.mark.parametrize(("heart", "awake_h"), [("alert", 25), ("no_signal", 1)])
def test_a_night_that_is_told_in_the_morning_is_not_the_one_spent_driving(heart, awake_h):
    states = drive(22.0, 600, [(590, "sleep", "23:00-07:00")], lambda _: heart)
    assert (states[600].awake_h, states[600].level == "warning") == (awake_h, awake_h > 1)


def test_a_nap_on_the_way_is_a_break():
    states = drive(12.0, 200, [(150, "sleep", "14:00-14:20")])
    assert (states[150].level, states[200].level) == ("caution", "alert")
    assert states[200].at_wheel_s == pytest.approx(3600)


def test_a_rating_holds_for_half_an_hour_or_until_the_next_or_a_break():
    ratings = [(1, "kss", 6), (5, "kss", 7), (40, "kss", 8), (45, "kss", 3), (50, "kss", 9)]
    states = drive(NAN, 70, [*ratings, *breaks(60)], lambda _: "calibrating")
    assert changes(states)[1:] == [
        (5.5, "caution"),
        (35.5, "calibrating"),
        (40.5, "warning"),
        (45.5, "calibrating"),
        (50.5, "warning"),
        (60.5, "calibrating"),
    ]
    assert states[6].reason == "You rated your sleepiness 7 of 9. The heart is still calibrating."
    assert math.isnan(states[6].expected_kss)


def test_a_dismissed_warning_is_a_caution_for_half_an_hour_unless_there_is_a_new_cause():
    marks = [(271, "warning_dismissed", ""), (302, "warning_dismissed", ""), (310, "kss", 8)]
    assert changes(drive(9.0, 315, marks))[2:] == [
        (270, "warning"),
        (272, "caution"),
        (301, "warning"),
        (303, "caution"),
        (310.5, "warning"),
    ]


def test_nothing_lowers_the_hearts_level():
    marks = [(1, "kss", 1), (2, "warning_dismissed", ""), *breaks(3), (4, "kss", 7)]
    states = drive(10.0, 5, marks, lambda _: "warning")
    assert changes(states) == [(0.5, "warning")]
    assert states[5].reason == "The heart's reason. You rated your sleepiness 7 of 9."
    assert (states[5].code, states[5].is_raised) == ("scored", False)


def test_a_mark_shows_at_once_but_not_in_a_window_that_ended_before_it():
    context = DriveContext()
    context.add_mark(0.0, "context:start", 10.0)
    context.add_mark(31.0, "kss", 8)
    assert context.now(31.0, "alert", "").level == "warning"
    assert [context.step(end_s, "alert", "").level for end_s in (30.0, 60.0)] == [
        "alert",
        "warning",
    ]


def test_a_warning_that_is_dismissed_at_once_is_still_in_its_window():
    context = DriveContext()
    for mark in ((0.0, "context:start", 10.0), (5.0, "kss", 8), (8.0, "warning_dismissed")):
        context.add_mark(*mark)
    assert context.now(8.0, "alert", "").level == "caution"
    levels = [context.step(end_s, "alert", "").level for end_s in (30.0, 60.0)]
    assert levels == ["warning", "caution"]


def test_it_does_nothing_until_it_is_switched_on():
    context = DriveContext()
    context.add_mark(0.0, "kss", 9)
    context.add_mark(0.0, "sleep", NAN, "none")
    shown = context.step(20_000.0, "alert", "Why.")
    assert (shown.level, shown.reason, shown.is_on) == ("alert", "Why.", False)


@pytest.mark.slow
def test_micropython_gives_the_same(run_micropython):
    expected = list(context_vectors.transcript())
    assert len({row[1] for row in expected}) == 4
    lines = run_micropython(context_vectors.__file__).splitlines()
    assert list(map(json.loads, lines)) == expected
