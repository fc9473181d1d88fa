import shutil
from pathlib import Path

import pytest

from seatbeat.cli.outputs import Outputs
from seatbeat.data.errors import InputError

HOST_TESTS = Path(__file__).parents[1]
STORED = {
    "recording": "files/recording/version1.seatbeat",
    "drive": "files/recording/version1.seatbeat.jsonl",
    "baseline": "state/baseline-v1.json",
    "model": "state/model-v1.json",
    "watch-tuning": "study/watch/tuning-v1.json",
    "face-model": "study/face/model-v1.json",
}


@pytest.mark.parametrize("stored", STORED)
@pytest.mark.parametrize("written", [None, "baseline", "model", "watch-tuning", "face-model"])
def test_a_stored_file_gives_way_only_to_its_own_kind(tmp_path, stored, written):
    path = Path(shutil.copy(HOST_TESTS / STORED[stored], tmp_path / "kept"))
    outputs = Outputs([])
    if written == stored:
        outputs.claim(path, "--flag", written)
    with pytest.raises(InputError) as refusal:
        outputs.claim(path, "--flag", written)
    cause = "would overwrite --flag" if written == stored else f"a {stored.replace('-', ' ')}"
    assert cause in str(refusal.value)
