"""What was shown live, against what `analyze` makes of a file."""

import numpy as np

import seatbeat
from seatbeat.state.measure import measure_windows


def assert_same_windows(shown, beats, **options):
    analysis = seatbeat.analyze(beats, **options)
    assert [row.time_s for row in shown] == analysis.windows.time_s.tolist()
    assert tuple(row.verdict.level for row in shown) == analysis.state.level
    assert [(row.shown.level, row.shown.causes) for row in shown] == [
        (one.level, one.causes) for one in analysis.shown
    ]
    close = {"rtol": 1e-7, "atol": 1e-7}
    drowsiness = [row.verdict.drowsiness for row in shown]
    np.testing.assert_allclose(drowsiness, analysis.state.drowsiness, **close)
    correction = options.get("correction", True)
    offline = measure_windows(beats, analysis.windows.time_s, correction=correction)
    for key in offline[0].features if offline else ():
        live = [row.features[key] for row in shown]
        np.testing.assert_allclose(live, [w.features[key] for w in offline], err_msg=key, **close)
    return analysis
