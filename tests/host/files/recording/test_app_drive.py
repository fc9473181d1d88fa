import gzip
from pathlib import Path

import numpy as np
import pytest

import seatbeat
from seatbeat import InputError
from seatbeat.files.folders import classify, list_folder
from seatbeat.files.labels import holds_ratings, read_labels
from seatbeat.recording import is_recording, read_marks, read_recording, read_tracks

VERSION_1 = Path(__file__).with_name("version1.seatbeat.jsonl")
LINES = VERSION_1.read_text(encoding="utf-8").splitlines(keepends=True)
COUNT = 176  # of valid intervals
A_BEAT = [index for index, line in enumerate(LINES) if line.startswith('["beat"')][40]


def written(folder, lines):
    path = folder / "drive.seatbeat.jsonl"
    path.write_text("".join(lines), encoding="utf-8")
    return path


def intervals(beats):
    pairs = zip(beats.time_s.tolist(), beats.interval_ms.tolist(), strict=True)
    return {pair for pair in pairs if pair[1] > 0}


def notes(beats):
    return " ".join(beats.source.notes)


def test_version_1_opens_whole():
    beats = seatbeat.read(VERSION_1)
    assert (beats.source.format, beats.source.count) == ("drive from the Seatbeat app", COUNT)
    assert (beats.start_s, beats.end_s, beats.source.zero_s) == (0, 150, 1_709_294_400)
    assert [stretch.reason for stretch in beats.rejected][:2] == ["link_lost", "no_contact"]
    assert beats.marks[0] == (0, "context:start", 13, "+01:00")
    assert [mark.kind for mark in read_marks(VERSION_1)] == ["sleep", "kss", "kss", "break"]
    assert intervals(read_tracks(VERSION_1)["strap"]) == intervals(read_recording(VERSION_1))
    analysis = seatbeat.analyze(beats)
    assert analysis.given_baseline.drives[0].name.startswith("the baseline in")
    assert [one.level for one in analysis.shown][1:4] == ["alert", "alert", "warning"]


def test_its_ratings_are_labels():
    assert is_recording(VERSION_1)
    assert holds_ratings(VERSION_1)
    labels = read_labels(VERSION_1, seatbeat.read(VERSION_1))
    assert labels.spans_of("alert")
    assert labels.spans_of("drowsy")


def test_it_is_found_in_a_folder_and_read_when_packed(tmp_path):
    path = written(tmp_path, LINES)
    assert classify(list_folder(tmp_path)) == {path: "recording"}
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert seatbeat.read(path).source.count == COUNT


@pytest.mark.parametrize("share", [0.01, 0.3, 0.5, 0.9])
def test_one_that_is_cut_off_gives_what_it_holds(tmp_path, share):
    text = "".join(LINES)
    text = text[: int(share * len(text))]
    beats = seatbeat.read(written(tmp_path, text))
    whole = intervals(seatbeat.read(VERSION_1))
    assert intervals(beats) == {pair for pair in whole if pair[0] <= max(beats.time_s, default=0)}
    assert len(beats.time_s) >= text.count('["beat"') - 2  # the last second's are not confirmed
    assert "cut off" in notes(beats)


@pytest.mark.parametrize(
    "line",
    [
        "",
        '["beat",0,33.',
        '["beat",0,3300.5,800.0,1.0,0,0,0]',
        '["beat",0,3.5,800.0,1.0,0,0,0]',
        '["beat",7,33.5,800.0,1.0,0,0,0]',
        '["beat",0,NaN,800.0,1.0,0,0,0]',
        '["beat",0,"33.5",800.0,1.0,0,0,0]',
        '["time",1e9,0]',
        '["baseline",0,[]]',
        "[" * 100_000,
        "\0\0\0",
    ],
    ids=lambda line: ascii(line[:30]),
)
def test_a_damaged_line_costs_two_intervals_and_is_noted(tmp_path, line):
    beats = seatbeat.read(written(tmp_path, [*LINES[:A_BEAT], line + "\n", *LINES[A_BEAT + 1 :]]))
    assert intervals(beats) < intervals(seatbeat.read(VERSION_1))
    assert beats.source.count == COUNT - 2
    assert "damaged" in notes(beats)


def test_lines_that_were_stored_twice_count_once(tmp_path):
    beats = seatbeat.read(written(tmp_path, [*LINES[: A_BEAT + 1], *LINES[A_BEAT - 9 :]]))
    np.testing.assert_array_equal(beats.interval_ms, seatbeat.read(VERSION_1).interval_ms)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([LINES[0].replace('"version":1', '"version":2'), *LINES[1:]], "version 2.*Upgrade"),
        ([LINES[0][:40]], "first line"),
        (["# my drive\n", *LINES], "first line"),
        ([LINES[0].replace('"step_s":30', '"step_s":0'), *LINES[1:]], "first line"),
        ([line for line in LINES if not line.startswith('["track"')], "make no sense"),
        (LINES + LINES, "more than one drive"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, lines, cause):
    with pytest.raises(InputError, match=cause):
        seatbeat.read(written(tmp_path, lines))
