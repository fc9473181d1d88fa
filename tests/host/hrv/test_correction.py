import numpy as np
import pytest

from seatbeat.hrv.correction import Corrections, correct
from tests.host.hrv.synthetic import beats_of, heart, sine

pytestmark = pytest.mark.parametrize("causal", [False, True])

CLEAN_MS = heart(600)
PLACES = np.arange(50, 700, 50)
NOTHING = Corrections(ectopic=0, missed=0, extra=0, long_short=0)


def corrected(interval_ms, causal):
    beats = beats_of(np.nan_to_num(interval_ms, nan=30_000))
    series, counts = correct(beats.time_s, np.append(np.nan, interval_ms), causal=causal)
    return series.nn_ms[1:], counts


def rmssd(interval_ms):
    return np.sqrt(np.mean(np.diff(interval_ms) ** 2))


@pytest.mark.parametrize(
    "interval_ms",
    [
        CLEAN_MS,
        sine(),
        np.full(300, 800.0),
        np.repeat([800.0, 1000.0], 100),
        800 + 1000 / 128 * (np.arange(300) % 17 == 0),
    ],
    ids=["heart", "sine", "constant", "change of rate", "coarse clock"],
)
def test_a_clean_series_is_untouched(interval_ms, causal):
    nn_ms, counts = corrected(interval_ms, causal)
    assert counts == NOTHING
    np.testing.assert_array_equal(nn_ms, interval_ms)


def test_gaussian_noise_is_almost_never_corrected(causal):
    _, counts = corrected(np.random.default_rng(1).normal(850, 30, 20_000), causal)
    assert counts.total / 20_000 < 0.002


def test_a_missed_beat_is_put_back_in_the_middle(causal):
    true = beats_of(CLEAN_MS)
    beats = beats_of(1000 * np.diff(np.delete(true.time_s, PLACES)))
    series, counts = correct(beats.time_s, beats.interval_ms, causal=causal)
    assert counts == Corrections(ectopic=0, missed=len(PLACES), extra=0, long_short=0)
    np.testing.assert_allclose(series.time_s, true.time_s, atol=0.04)
    np.testing.assert_allclose(series.nn_ms[1:], 1000 * np.diff(series.time_s))
    assert np.flatnonzero(series.corrected).tolist() == sorted([*PLACES, *PLACES + 1])


@pytest.mark.parametrize("after_s", [0.1, 0.3, 0.4, 0.6])
def test_an_extra_beat_is_removed_exactly(after_s, causal):
    time_s = beats_of(CLEAN_MS).time_s
    nn_ms, counts = corrected(1000 * np.diff(np.union1d(time_s, time_s[PLACES] + after_s)), causal)
    assert counts == Corrections(ectopic=0, missed=0, extra=len(PLACES), long_short=0)
    np.testing.assert_allclose(nn_ms, CLEAN_MS)


@pytest.mark.parametrize("early_ms", [250, -250])
def test_both_intervals_around_an_ectopic_beat_are_replaced(early_ms, causal):
    interval_ms = CLEAN_MS.copy()
    interval_ms[PLACES] -= early_ms
    interval_ms[PLACES + 1] += early_ms
    nn_ms, counts = corrected(interval_ms, causal)
    assert (counts.ectopic, counts.missed, counts.extra) == (len(PLACES), 0, 0)
    assert counts.long_short <= 1  # the method can blame the neighbour of an artefact too
    assert rmssd(nn_ms) == pytest.approx(rmssd(CLEAN_MS), rel=0.03)


@pytest.mark.parametrize("odd_ms", [[550], [1100], [850, 850], [2400]])
def test_long_and_short_intervals_are_interpolated(odd_ms, causal):
    nn_ms, counts = corrected([800] * 50 + odd_ms + [800] * 50, causal)
    assert counts == Corrections(ectopic=0, missed=0, extra=0, long_short=len(odd_ms))
    assert set(nn_ms) == {800}


def test_two_extra_beats_in_a_row_make_two_intervals(causal):
    nn_ms, counts = corrected([800] * 50 + [400] * 4 + [800] * 50, causal)
    assert counts.extra == 2
    assert nn_ms.tolist() == [800] * 102


def test_nothing_is_borrowed_from_across_a_gap(causal):
    nn_ms, counts = corrected([800] * 40 + [500, np.nan, 950, 950, np.nan] + [600] * 40, causal)
    assert counts.total == 1
    np.testing.assert_array_equal(nn_ms[39:46], [800, 800, np.nan, 950, 950, np.nan, 600])


def test_halves_on_either_side_of_a_gap_are_not_joined(causal):
    _, counts = corrected([800] * 40 + [400, np.nan, 400] + [800] * 40, causal)
    assert counts == Corrections(ectopic=0, missed=0, extra=0, long_short=2)


DROPOUT_MS = [2500] * 6 + [285, 2281, 285, 285]


@pytest.mark.parametrize("place", [0, 3, 300, len(CLEAN_MS)])
@pytest.mark.parametrize("burst_ms", [DROPOUT_MS, [300] * 8, [2000] * 3 + [4000] + [2000] * 8])
def test_a_burst_of_dropout_values_is_a_gap(burst_ms, place, causal):
    nn_ms, _ = corrected(np.insert(CLEAN_MS, place, burst_ms), causal)
    assert np.isnan(nn_ms[place : place + len(burst_ms)]).all()
    rest_ms = np.delete(nn_ms, range(place, place + len(burst_ms)))
    assert np.isnan(rest_ms).sum() <= 3
    assert ((rest_ms == CLEAN_MS) | np.isnan(rest_ms)).all()


@pytest.mark.parametrize(
    "later_ms",
    [[500, 1300] * 30, [500, 1300, 800] * 20, np.linspace(800, 400, 20), [np.nan] + [450] * 20],
    ids=["bigeminy", "trigeminy", "sprint", "faster after a gap"],
)
def test_a_rhythm_is_no_dropout(later_ms, causal):
    nn_ms, _ = corrected(np.r_[CLEAN_MS, later_ms], causal)
    assert np.isnan(nn_ms).sum() == np.isnan(later_ms).sum()


@pytest.mark.parametrize("odd_ms", [[620, 980], [980, 620], [600], [1050, 1050], [300, 500]])
@pytest.mark.parametrize("is_first", [False, True])
def test_an_artefact_at_the_very_end_is_corrected_whole(odd_ms, is_first, causal):
    calm_ms = np.random.default_rng(3).normal(800, 20, 200)
    nn_ms, _ = corrected(np.r_[odd_ms, calm_ms] if is_first else np.r_[calm_ms, odd_ms], causal)
    assert np.abs(nn_ms - 800).max() < 80


def test_what_is_final_stays_so_around_bursts_and_gaps(causal):
    interval_ms = np.insert(CLEAN_MS[:90], 45, [*DROPOUT_MS, 800, 810, 620, 980, np.nan, 620, 980])
    time_s = np.arange(1.0, len(interval_ms) + 1)
    whole, _ = correct(time_s, interval_ms, causal=causal)
    for end in range(35, len(time_s)):
        part, _ = correct(time_s[:end], interval_ms[:end], causal=causal)
        final = np.sum(whole.final_s <= end)
        np.testing.assert_array_equal(part.nn_ms[:final], whole.nn_ms[:final])
