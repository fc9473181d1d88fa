import runpy

import pytest

from seatbeat.link.samples import unpack
from seatbeat_core.protocol import Decoder
from tests.core.checked import checked_imports
from tests.firmware import capture_vectors


def test_a_seat_at_its_rails_stays_there_on_every_runtime(run_micropython):
    sent = capture_vectors.transcript()
    blocks = [unpack(message) for message in Decoder().feed(sent)]
    assert len(blocks) > 8
    for counts in blocks:
        assert counts[:, :2] - [-(2**19), 2**19 - 1] == pytest.approx(0, abs=7)
        if counts.shape[1] == 8:  # the noise sensor's x and y
            assert counts[:, 5:7] - [-(2**19), 2**19 - 1] == pytest.approx(0, abs=7)
    assert {counts.shape for counts in blocks} >= {(15, 6), (20, 6), (10, 8), (20, 8)}
    assert run_micropython(capture_vectors.__file__).strip() == sent
    with checked_imports():
        assert runpy.run_path(capture_vectors.__file__)["transcript"]() == sent
