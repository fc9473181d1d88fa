"""The virtual board's Python side. Only the last test needs an image."""

import json
import os
import shutil
import struct
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal

import tools.virtual_board
from seatbeat_core.protocol import Encoder, messages
from tools.virtual_board import BenchError, files, host, scoring
from tools.virtual_board.__main__ import main
from tools.virtual_board.recording import read_recording
from tools.virtual_board.watch import Watch
from tools.virtual_board.wiring import wire

BEATS_S = np.cumsum(np.random.default_rng(0).uniform(0.8, 1.0, 36))
IMAGE = os.environ.get("SEATBEAT_PICO_IMAGE")


def write_recording(folder, kind):
    rate_hz, column = (250, "s1") if kind == "seat" else (40, "ppg")
    time_s = np.arange(32 * rate_hz) / rate_hz
    since_s = time_s - BEATS_S[:, None]
    ringing = np.sin(2 * np.pi * 18 * since_s) * np.exp(-((since_s / 0.05) ** 2))
    pulses = ringing if kind == "seat" else np.exp(-(((since_s - 0.2) / 0.12) ** 2))
    path = folder / f"rec.{kind}.csv"
    rows = np.column_stack([time_s, np.round(2000 + 500 * pulses.sum(axis=0))])
    np.savetxt(path, rows, "%g", ",", header=f"time_s,{column}", comments="")
    np.savetxt(folder / "rec.beats.csv", BEATS_S, header="time_s", comments="")
    return path


def frames(sent):
    encoder = Encoder(7)
    return [bytes(encoder.encode(message)) for message in sent]


def test_one_seat_channel_reaches_four_chips_and_not_the_noise_sensor(tmp_path):
    parts = wire("pico2w-seat", read_recording(write_recording(tmp_path, "seat")), signal_mg=3)
    heights = [part.inputs[2] for part in parts]
    band = signal.butter(2, (5, 40), "bandpass", fs=heights[0].rate_hz, output="sos")
    rms_mg = [1000 * signal.sosfilt(band, each.values - 1).std() for each in heights]
    assert [part.place for part in parts] == [10, 11, 12, 13, 14]
    assert rms_mg == pytest.approx([3, 2.4, 1.8, 1.35, 0], abs=0.05)


@pytest.mark.parametrize("board", ["pico2w-seat", "pico2w-seat-lsm6dsox"])
def test_three_columns_reach_the_noise_sensor_s_three_axes(tmp_path, board):
    path, time_s = tmp_path / "rec.seat.csv", np.arange(1000) / 250
    rows = np.column_stack([time_s, np.sin(2 * np.pi * 14 * time_s)[:, None] * [1, 2, 3, 4]])
    np.savetxt(path, rows, "%g", ",", header="time_s,s1,ref_x_mg,ref_y_mg,ref_z_mg", comments="")
    axes = [each.values for each in wire(board, read_recording(path), signal_mg=1)[-1].inputs]
    assert 1000 * np.std(axes, axis=1) == pytest.approx([2, 3, 4], rel=0.02)
    assert np.mean(axes, axis=1) == pytest.approx([0, 0, 1], abs=1e-4)


def test_less_light_comes_back_as_blood_volume_rises(tmp_path):
    light = wire("pico2w-wheel", read_recording(write_recording(tmp_path, "ppg")))[0].inputs[0]
    at_peaks = light.values[np.round((BEATS_S[:30] + 0.2) * light.rate_hz).astype(int)]
    assert at_peaks == pytest.approx(0.99, abs=0.002)


def test_the_score_leaves_out_the_beats_that_a_seat_still_holds(tmp_path):
    recording = read_recording(write_recording(tmp_path, "seat"))
    sent = [
        messages.Heartbeat(
            time_s=int(beat_s), time_us=int(beat_s % 1 * 1e6), interval_us=int(gap_s * 1e6) + 2000
        )
        for beat_s, gap_s in zip(BEATS_S[1:], np.diff(BEATS_S), strict=True)
        if beat_s < 25
    ]
    result = scoring.score_intervals(scoring.sent_intervals(b"".join(frames(sent))), recording, 30)
    assert (result["coverage"], result["mean_error_ms"]) == (1, pytest.approx(2, abs=0.01))


@pytest.mark.parametrize(
    ("heard", "is_whole"),
    [(range(30), True), (range(28), True), (range(1, 30), False), ([0, 1, *range(3, 30)], False),
     (range(10), False)],
)  # fmt: skip
def test_the_radio_s_stream_is_whole_only_if_it_is_the_usb_stream(heard, is_whole):
    sent = frames(messages.Health(time_s=second) for second in range(30))
    emulator = SimpleNamespace(
        serial=b"".join(sent),
        radio=b"".join(sent[index] for index in heard),
        ask=lambda _: {"notifications": 1},
    )
    assert Watch(emulator).radio_figures()["whole"] is is_whole


def test_the_central_renews_as_the_host_does():
    from seatbeat_core.live import session

    source = Path(tools.virtual_board.__file__).with_name("central.mjs").read_text()
    assert f"RENEWAL = '{session.RENEWAL.decode()}';" in source
    assert f"RENEW_AFTER_NOTIFICATIONS = {session.RENEW_AFTER_NOTIFICATIONS};" in source


def test_the_programs_for_the_board_compile():
    assert set(files.bench_files(True, 100, True)) == {"bluetooth.mpy", "pauses.mpy", "boot.py"}
    assert files.bench_files(False, 0, False) == {}


def test_a_serial_time_out_follows_the_emulated_clock(tmp_path):
    clock_file = tmp_path / "clock"
    clock_file.write_bytes(struct.pack("d", 5))
    program = (
        "import os, pathlib, sys; from tools.virtual_board.host import follow_clock\n"
        "follow_clock(pathlib.Path(sys.argv[1])); import serial, time\n"
        "port = serial.Serial(os.ttyname(os.openpty()[1]), timeout=0.01); print(flush=True)\n"
        "port.read(1); print(time.monotonic())"
    )
    command = [sys.executable, "-c", program, clock_file]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=host.environment()) as process:
        process.stdout.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.2)
        for now_s in range(6, 600):
            with clock_file.open("r+b") as file:
                file.write(struct.pack("d", now_s))
            try:
                process.wait(0.05)
                break
            except subprocess.TimeoutExpired:
                continue
        process.kill()
        assert float(process.stdout.read()) >= 6


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "first column time_s"),
        ("time_s,s1\n0,1\n1,x\n", "could not convert"),
        ("time_s,s1\n0,1\n#N/A,1\n", "could not convert"),
        ("time_s,s1\n0,1\n1,nan\n", "a number in every column"),
        ("time_s,s1\n0,1\n", "64 rows"),
        ("time_s,s1\n" + "".join(f"{n},0\n" for n in range(99) if n != 9), "line 11: .* evenly"),
    ],
)
def test_a_bad_recording_is_refused(tmp_path, text, cause):
    path = tmp_path / "rec.seat.csv"
    path.write_text(text)
    with pytest.raises(BenchError, match=f"rec.seat.csv.*{cause}"):
        read_recording(path)


@pytest.mark.parametrize(
    ("arguments", "programs", "cause"),
    [
        (["--image", "absent.uf2"], [], "micropython.org"),
        (["--board", "pico2w-wheel"], [], "plays a REC.ppg.csv"),
        (["--board", "esp32s3-seat"], [], "--wiring"),
        (["--seconds", "60"], [], "lasts only 32 s"),
        (["--cycles-per-instruction", "0"], [], "from 1 to 100"),
        ([], [], "Node.js"),
        ([], ["node"], "needs npm"),
    ],
)
def test_what_is_missing_is_named(tmp_path, monkeypatch, capsys, arguments, programs, cause):
    monkeypatch.setattr(shutil, "which", lambda name: name if name in programs else None)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    recording = str(write_recording(tmp_path, "seat"))
    assert main([recording, "--image", recording, "--board", "pico2w-seat", *arguments]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.skipif(IMAGE is None, reason="set SEATBEAT_PICO_IMAGE to a Pico 2 W's UF2")
def test_a_recording_goes_through_the_whole_node(tmp_path, capsys):
    arguments = ["--board", "pico2w-wheel", "--bluetooth", "--stall", "100", "--json"]
    assert main([str(write_recording(tmp_path, "ppg")), "--image", IMAGE, *arguments]) == 0
    figures = json.loads(capsys.readouterr().out)
    assert figures["scores"]["by_radio"]["coverage"] == 1
    assert figures["bluetooth"]["whole"]
    assert set(figures["lost_by_chips"].values()) == {0}
    assert min(figures["pauses_ms"]) >= 100
