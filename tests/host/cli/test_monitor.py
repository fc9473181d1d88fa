import json
import os
import shutil
import signal
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import seatbeat
from seatbeat.cli.app import app
from seatbeat.data.errors import SeatbeatError
from seatbeat.files.recording import read_recording
from tools.link.cable import Cable, wait_until


def monitor(*arguments):
    command = ["monitor", "--headless", *map(str, arguments)]
    return CliRunner().invoke(app, command, catch_exceptions=False)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    (tmp_path / "rr.txt").write_text("800\n820\n810\n790\n" * 30)
    return tmp_path


def test_a_replay_prints_every_window_and_a_summary(folder):
    result = monitor("--replay", "rr.txt", "--speed", "max", "--record", "new/drive")
    windows = [line for line in result.stdout.splitlines() if "  window  " in line]
    rmssd_ms = seatbeat.analyze("new/drive").windows.features["rmssd_ms"]
    assert len(windows) == len(rmssd_ms) == 3
    assert f"RMSSD {rmssd_ms[-1]:.1f} ms" in windows[-1]
    assert "Heart rate: 74.5 bpm" in result.stdout
    assert result.stdout.endswith(f"Wrote {os.path.normpath('new/drive')}\n")


def test_json_is_alone_on_standard_output(folder):
    result = monitor("--replay", "rr.txt", "--speed", "500", "--duration", "61", "--json")
    summary = json.loads(result.stdout)
    assert summary["end_s"] - summary["start_s"] == pytest.approx(61)
    assert sum(summary["seconds_by_level"].values()) == 60


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "no MicroPython board was found"),
        ("--serial missing --record out", "missing: cannot open the port.*--wait"),
        ("--serial a --serial a", "given twice"),
        ("--simulate --replay rr.txt", "choose one of"),
        ("--serial a --speed 2", "--speed needs"),
        ("--simulate --speed 0", "--speed must be"),
        ("--simulate --speed nan", "--speed must be"),
        ("--simulate --speed fast", "--speed must be"),
        ("--simulate --duration -1", "--duration must be"),
        ("--replay rr.txt --raw out", "--raw needs"),
        ("--simulate --scene seat --raw a.ppg.csv", "named REC.seat.csv.gz"),
        ("--raw a.ppg.csv --three-axes", "needs --raw REC.seat.csv.gz"),
        ("--simulate --raw a.seat.csv --three-axes", "one axis"),
        ("--simulate --raw a.seat.csv --raw b.seat.csv", "at most"),
        ("--simulate --raw a.ppg.csv --record a.imu.csv", "would overwrite"),
        ("--replay rr.txt --record rr.txt", "never overwrites"),
        ("--simulate --record out --raw out", "would overwrite"),
        ("--replay missing --record out", "missing: cannot be read"),
    ],
)
def test_bad_arguments_are_explained_and_leave_no_file(folder, arguments, message):
    with pytest.raises(SeatbeatError, match=message):
        monitor(*arguments.split())
    assert [file.name for file in folder.iterdir()] == ["rr.txt"]


@pytest.mark.slow
def test_waiting_for_a_node_that_never_comes(folder):
    result = monitor("--serial", "missing", "--wait", "--duration", "0.3")
    assert "no node was heard" in result.stdout
    assert result.exit_code == 1


def test_a_replay_of_heart_rates_shows_and_records_them(folder):
    rows = "".join(f"{100 + second},{70 + second % 21}\n" for second in range(63))
    (folder / "hr.csv").write_text(f"time_s,hr_bpm\n{rows}")
    result = monitor("--replay", "hr.csv", "--speed", "max", "--record", "drive")
    assert "70 bpm" in result.stdout
    given, recorded = seatbeat.read("hr.csv"), seatbeat.read("drive")
    assert (recorded.source.kind, recorded.source.mean) == ("heart_rate", 80)
    assert recorded.heart_rate.time_s.tolist() == given.heart_rate.time_s.tolist()
    assert recorded.heart_rate.bpm.tolist() == given.heart_rate.bpm.tolist()
    (folder / "untimed.csv").write_text("hr_bpm\n" + "70\n71\n" * 20)
    with pytest.raises(SeatbeatError, match="have no times"):
        monitor("--replay", "untimed.csv")


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "openpty"), reason="this system has no pty")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_leaves_one_file_that_opens(name, tmp_path):
    path = tmp_path / "drive"
    with Cable(tmp_path / "port", speed=20) as cable:
        command = [sys.executable, "-m", "seatbeat", "monitor", "--serial", cable.port]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen([*command, "--headless", "--record", path], **pipes) as process:
            try:
                wait_until(path.exists)
                wait_until(lambda: read_recording(path).source.count > 20)
                process.send_signal(getattr(signal, name))
                said, complained = process.communicate(timeout=60)
            finally:
                process.kill()
    beats = read_recording(shutil.copyfile(path, tmp_path / "copy"))
    assert beats.source.count > 20
    assert "Traceback" not in complained
    assert any("not closed" in note for note in beats.source.notes) == (name == "SIGKILL")
    if name != "SIGKILL":
        assert process.returncode == 0
        assert f"Intervals: {beats.source.count}," in said
