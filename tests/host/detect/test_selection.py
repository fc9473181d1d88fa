import numpy as np

from seatbeat.data.beats import Beats, Source
from seatbeat.detect.merge import merge
from seatbeat_core.live.selection import StepMerger
from tools.link.scripted import heart

SOURCE = Source("", "intervals", "", 0, None)


def watched(time_s, refused):
    interval_ms = np.diff(time_s, prepend=np.nan) * 1000
    for first_s, last_s in refused:
        interval_ms[(first_s < time_s) & (time_s < last_s)] = np.nan
    return Beats(time_s, interval_ms, np.ones(len(time_s)), 0.0, 300.0, SOURCE)


def in_steps(*parts):
    merger = StepMerger()
    for number, part in enumerate(parts):
        merger.add_track(number, 0.0, is_reference=False)
        for time_s, interval_ms in zip(part.time_s, part.interval_ms, strict=True):
            merger.add_beat(number, time_s, interval_ms)
    return [beat for end_s in range(30, 331, 30) for beat in merger.close(end_s)]


def test_steps_choose_as_the_whole_merge_does():
    time_s = heart(300)
    jitter_s = np.random.default_rng(0).normal(0, 0.02, len(time_s))
    seat, pulse = watched(time_s + jitter_s, [(160, 170)]), watched(time_s + 0.25, [(100, 112)])
    whole, chosen = merge(seat, pulse, SOURCE), in_steps(seat, pulse)
    assert (whole.origin.source[1:] != whole.origin.source[:-1]).sum() >= 3
    assert [beat.time_s for beat in chosen] == whole.time_s.tolist()
    np.testing.assert_array_equal([beat.interval_ms for beat in chosen], whole.interval_ms)


def test_a_change_across_a_steps_end_costs_a_few_intervals_and_forms_no_wrong_one():
    time_s = heart(100)
    seat, pulse = watched(time_s, [(58.7, 100)]), watched(time_s + 0.25, [])
    whole = merge(seat, pulse, SOURCE)
    offline = set(whole.time_s[np.isfinite(whole.interval_ms)])
    live = {beat.time_s for beat in in_steps(seat, pulse) if beat.interval_ms > 0}
    assert live < offline
    assert len(offline - live) <= 3
