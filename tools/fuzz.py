"""Coverage-guided fuzzing of the file readers and the frame decoder, with atheris.

    python -m tools.fuzz files CORPUS_DIR -max_total_time=600
    python -m tools.fuzz frames CORPUS_DIR -max_total_time=60

Other flags go to libFuzzer. Each new kind of finding is printed and saved as CORPUS_DIR/finding-N.
"""

import base64
import random
import re
import sys
import tempfile
import traceback
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["seatbeat", "seatbeat_core"]):
    from seatbeat.data.beats import Beats
    from seatbeat.data.errors import InputError
    from seatbeat.data.options import ReadOptions
    from seatbeat.files.formats import read_file
    from seatbeat_core.protocol import FROM_HOST, FROM_NODE, Decoder, messages, wire
    from seatbeat_core.protocol.crc import append_crc

import numpy as np

from tools import specimens

# The first byte of an input chooses among these.
_OPTIONS = (
    ReadOptions(),
    ReadOptions(rate_hz=250),
    ReadOptions(format="heart-rate"),
    ReadOptions(format="beat-times"),
    ReadOptions(format="seat"),
    ReadOptions(column="2", comma="columns"),
    ReadOptions(format="wfdb", rate_hz=250),
    ReadOptions(format="polar-sensor-logger"),
    ReadOptions(format="hrv-logger"),
    ReadOptions(format="suunto"),
    ReadOptions(since="2024-03-01"),
)
_NUMBER = re.compile(rb"-?\d+(\.\d+)?")
_ODD_NUMBERS = (b"", b"0", b"-1", b"nan", b"1e-300", b"1e29", b"1e999", b"9" * 12, b"null", b"[]")


def mutate(data: bytes, largest: int, seed: int) -> bytes:
    """Half the time, swap numbers for odd ones: a valid file reaches the arithmetic."""
    chance = random.Random(seed)
    if chance.random() < 0.5:
        return bytes(atheris.Mutate(data, largest))
    odd, share = chance.choice(_ODD_NUMBERS), chance.choice((0.03, 0.1, 0.5))
    body = _NUMBER.sub(
        lambda old: odd.ljust(len(old[0])) if chance.random() < share else old[0], data[1:]
    )
    return (bytes([chance.choice((0, chance.randrange(256)))]) + body)[:largest]


def check_file(path: Path, data: bytes) -> None:
    """Any bytes are read into well-formed beats or samples, or refused in words."""
    path.write_bytes(data[1:])
    with suppress(InputError), warnings.catch_warnings(action="error"):
        content = read_file(path, _OPTIONS[sum(data[:1]) % len(_OPTIONS)])
        assert content.source.mean is None or np.isfinite(content.source.mean)
        if isinstance(content, Beats):
            assert len(content.time_s) == len(content.interval_ms) == len(content.quality)
            assert np.isfinite(content.time_s).all()
            assert np.all(np.diff(content.time_s) >= 0)
            assert not np.any(content.interval_ms < 0)


def check_frames(data: bytes) -> None:
    """No bytes raise, and where they are cut makes no difference.

    They also go in as a packet with a right checksum, which a fuzzer would seldom find.
    """
    packet = bytearray(data[: wire.MAX_PACKET_BYTES - wire.CRC_BYTES]) + bytes(wire.CRC_BYTES)
    append_crc(packet, len(packet) - wire.CRC_BYTES)
    stream = data + bytes([wire.START]) + base64.b64encode(packet) + bytes([wire.END])
    cut = sum(data) % len(stream)
    for direction in (FROM_NODE, FROM_HOST):
        whole, parts = Decoder(direction), Decoder(direction)
        events = parts.feed(stream[:cut]) + parts.feed(stream[cut:])
        assert list(map(type, whole.feed(stream))) == list(map(type, events))
        assert whole.damaged_frames == parts.damaged_frames


def _file_seeds() -> list[bytes]:
    wave = [f"{row / 200},{row % 7},{row % 5}" for row in range(30)]
    counts = [70_000 + 90 * (row % 40) for row in range(120)]
    files = [
        *specimens.interval_files().values(),
        *specimens.heart_rate_files().values(),
        *specimens.timed_pulse_files(counts).values(),
        *specimens.untimed_pulse_files(counts).values(),
        specimens.lines("time,hr,rr", *(f'{s},70,"[800, 8{s}0]"' for s in range(9))),
        specimens.lines("time_s,s1,ref", *wave),
        specimens.lines("Drive", "time (s),ppg,x", *wave),
        specimens.lines("Zeit;RR", "01/03/24 1:00:00,8 PM;800", "01/03/24 1:00:01,7 PM;900"),
        specimens.e4_series(64, range(9)),
        specimens.edf(("Pleth", 16, range(48)), annotated=True).replace(b"EDF+C", b"EDF+D"),
    ]
    return [b"\0" + (file.encode() if isinstance(file, str) else file) for file in files]


def _frame_seeds() -> list[bytes]:
    kinds = [kind for kind in vars(messages).values() if hasattr(kind, "KIND")]
    return [bytes([wire.VERSION, kind.KIND]) + bytes(40) for kind in kinds]


def main() -> None:
    if len(sys.argv) < 3 or sys.argv[1] not in ("files", "frames"):
        sys.exit(__doc__)
    target, corpus = sys.argv[1], Path(sys.argv[2])
    corpus.mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(_file_seeds() if target == "files" else _frame_seeds()):
        (corpus / f"seed-{index}").write_bytes(seed)
    seen: set[tuple[object, ...]] = set()
    with tempfile.TemporaryDirectory() as folder:

        def check(data: bytes) -> None:
            try:
                check_frames(data) if target == "frames" else check_file(Path(folder, "in"), data)
            except Exception as error:  # noqa: BLE001 - any error is a finding
                frames = traceback.extract_tb(error.__traceback__)
                if (kind := (type(error), *(frame.lineno for frame in frames[-2:]))) not in seen:
                    seen.add(kind)
                    (corpus / f"finding-{len(seen)}").write_bytes(data)
                    print(f"finding-{len(seen)}", "".join(traceback.format_exception(error)[-4:]))

        atheris.Setup([sys.argv[0], "-timeout=20", *sys.argv[2:]], check, custom_mutator=mutate)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
