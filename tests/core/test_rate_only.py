import numpy as np
import pytest

from seatbeat_core.state.rate_only import RateOnlyTest

RNG = np.random.default_rng(2)
BPM = (72 + 4 * np.sin(np.arange(200) / 5)).round()
ROUNDINGS = {
    "one decimal": (60_000 / BPM).round(1),
    "ms": (60_000 / BPM).round(),
    "truncated": 60_000 // BPM,
    "ticks": (61_440 / BPM).round() / 1.024,
    "ms, ticks, ms": np.round(60_000 // BPM * 1024 // 1000 / 1.024),
}


def flags(interval_ms):
    test = RateOnlyTest()
    return [test.add(value) for value in interval_ms.tolist()]


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_rates_as_intervals_are_found_from_the_thirtieth(rounding):
    assert flags(ROUNDINGS[rounding]) == [False] * 29 + [True] * 171


@pytest.mark.parametrize("hz", [64, 100, 128, 130, 250, 256, 1000, 1024])
def test_a_steady_heart_is_not_even_where_its_clock_ticks_like_the_rates(hz):
    usual_ms = 60_000 / np.sqrt(60 * hz)  # one bpm is one tick here
    ticks = np.diff(np.round(RNG.normal(usual_ms, 6, 600).cumsum() * hz / 1000))
    for interval_ms in (ticks * 1000 / hz, (ticks * 1000 / hz).round(), ticks * 1000 // hz):
        assert not any(flags(interval_ms))


def test_an_odd_value_does_not_clear_it_but_measured_intervals_do():
    rates = ROUNDINGS["ms"]
    found = flags(np.r_[rates, 827, 0, np.nan, rates, RNG.normal(830, 20, 30).round()])
    assert all(found[29:403])
    assert not any(found[-15:])


def test_micropython_agrees(run_micropython):
    interval_ms = np.r_[ROUNDINGS["ticks"][:50], RNG.normal(830, 20, 20).round()]
    code = (
        "from seatbeat_core.state.rate_only import RateOnlyTest\n"
        f"test = RateOnlyTest()\nprint([test.add(x) for x in {interval_ms.tolist()}])"
    )
    assert run_micropython("-c", code).decode().strip() == str(flags(interval_ms))
