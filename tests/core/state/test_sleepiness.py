import math

import pytest

from seatbeat_core.state.sleepiness import SleepHistory, expected_kss, parse_sleep


@pytest.mark.parametrize(("minute", "kss"), [(20, 8.85), (30, 8.36), (45, 7.82)])
def test_it_gives_the_results_that_fips_prints(minute, kss):
    """The example in its README: awake from 08:00, with S as at bedtime."""
    assert expected_kss([(8.0, 8.0)], 8 + minute / 60) == pytest.approx(kss, abs=0.005)


@pytest.mark.parametrize(
    "sleeps", [[(-1, 3)], [(-1, 7)], [(-1, 7), (8, 9)], [(-1, 5), (14, 14.5)]], ids=str
)
def test_it_equals_the_model_integrated_in_small_steps(sleeps):
    gain, homeostatic, step_h = math.log(0.3 / 6.34) / 8, 7.96, 1 / 600
    for step in range(-600, 20 * 600):
        if any(start <= (step + 0.5) * step_h < end for start, end in sleeps):
            homeostatic += step_h * gain * (max(homeostatic, 12.2) - 14.3)
        else:
            homeostatic -= step_h * 0.0353 * (homeostatic - 2.4)
    rhythms = 2.5 * math.cos(math.pi * 3.2 / 12) - 0.5 + 0.5 * math.cos(math.pi * 0.2 / 6)
    assert expected_kss(sleeps, 20) == pytest.approx(10.6 - 0.6 * (homeostatic + rhythms), abs=2e-3)


@pytest.mark.parametrize(
    ("start_h", "night"),
    [(9, (-1, 7)), (23.5, (-1, 7)), (3, (-25, -17)), (5.5, (-1, 4.5)), (7.25, (-1, 6.25))],
)
def test_the_usual_night_gives_way_to_the_drive(start_h, night):
    assert SleepHistory(start_h).sleeps == [night]


@pytest.mark.parametrize(
    ("now_h", "told", "sleeps"),
    [
        (9, ["23:30-06:15"], [(-0.5, 6.25)]),
        (6.9, ["23-7"], [(-1, 7)]),  # rounded up, and not yesterday's
        (2, ["23-7"], [(-25, -17)]),
        (22, ["08:00-15:00"], [(8, 15)]),  # after a night shift
        (16, ["14:00-14:30"], [(-1, 7), (14, 14.5)]),
        (16, ["1-6", "14:00-14:30", "14:00-15:00"], [(1, 6), (14, 15)]),
        (9, ["03:00-05:00"], [(3, 5)]),  # too short for a night, but it was the night
        (20, ["11-19", "23-7"], [(-1, 7)]),
        (9, ["22-2, 3-7"], [(-2, 2), (3, 7)]),
        (9, ["none"], [(-25, -17)]),
        (22, ["none, 8-10"], [(-25, -17), (8, 10)]),
    ],
)
def test_what_a_driver_says_of_their_sleep(now_h, told, sleeps):
    history = SleepHistory(now_h)
    for text in told:
        history.tell(text, now_h, now_h)
    assert history.sleeps == sleeps


@pytest.mark.parametrize(
    "text",
    ["", "7", "23:00-", "11pm-7am", "25-7", "23:60-7", "23:5-7", "7-7", "07:00-01:00", "1-2,none"],
)
def test_what_is_no_sleep_is_refused(text):
    with pytest.raises(ValueError, match="give"):
        parse_sleep(text)
