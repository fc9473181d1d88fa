"""A simulated strap sends its intervals in a packet each second, and some packets are lost."""

import numpy as np
import pytest

from seatbeat.data.beats import Source
from seatbeat.files.arrival import beats_on_arrival

SOURCE = Source("strap", "intervals", "", 0, None)


def strap(mean_ms, seed=0, count=2000):
    rng = np.random.default_rng(seed)
    interval_ms = (mean_ms * (1 + rng.normal(0, 0.03, count))).round()
    packets = np.ceil(interval_ms.cumsum() / 1000).astype(int)
    return packets + rng.uniform(0, 0.06, packets[-1] + 1)[packets], interval_ms


def gaps(stamp_s, interval_ms, **options):
    """How many intervals come before each gap."""
    beats = beats_on_arrival(stamp_s, interval_ms, SOURCE, **options)
    np.testing.assert_array_equal(beats.interval_ms[np.isfinite(beats.interval_ms)], interval_ms)
    empty = np.flatnonzero(np.isnan(beats.interval_ms))
    return (empty - np.arange(len(empty)))[1:].tolist()


@pytest.mark.parametrize("mean_ms", [350, 600, 850, 1000, 1020, 1400])
@pytest.mark.parametrize("seed", range(3))
def test_jitter_alone_makes_no_gap(mean_ms, seed):
    assert gaps(*strap(mean_ms, seed)) == []


def test_packets_that_are_held_up_make_no_gap():
    stamp_s, interval_ms = strap(850)
    stamp_s[500:520] = stamp_s[520]
    assert gaps(stamp_s, interval_ms) == []


@pytest.mark.parametrize("clock", [1, 0.999, 1.001, 1 / 1.024])
@pytest.mark.parametrize("lost", [3, 40])
def test_lost_beats_are_a_gap_in_their_place_whatever_the_clocks(clock, lost):
    stamp_s, interval_ms = (np.delete(column, range(700, 700 + lost)) for column in strap(850))
    assert gaps(stamp_s * clock, interval_ms) == [700]


def test_beats_keep_to_the_phones_clock_after_a_gap():
    stamp_s, interval_ms = (np.delete(column, range(700, 800)) for column in strap(850))
    assert 0 <= stamp_s[-1] - beats_on_arrival(stamp_s, interval_ms, SOURCE).time_s[-1] < 1.1


def test_a_clock_that_is_set_back_hides_no_gap():
    stamp_s, interval_ms = (np.delete(column, range(700, 720)) for column in strap(850))
    stamp_s[1500:] -= 3600
    assert gaps(stamp_s, interval_ms) == [700, 1500]


@pytest.mark.parametrize("mean_ms", [600, 850, 1100])
@pytest.mark.parametrize("count", [300, 2000])
def test_batches_of_five_seconds_make_no_gap_until_one_is_lost(mean_ms, count):
    interval_ms = strap(mean_ms, count=count)[1]
    stamp_s = np.ceil(interval_ms.cumsum() / 5000) * 5
    assert gaps(stamp_s, interval_ms, jitter_s=5) == []
    kept = stamp_s != 100
    assert np.sum(stamp_s < 100) in gaps(stamp_s[kept], interval_ms[kept], jitter_s=5)
