import json
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

from seatbeat.monitor.simulated_node import node_process
from seatbeat.simulate import Scenario, simulate_drive
from seatbeat.simulate.seat import SeatScene
from seatbeat_core.protocol import messages
from tests.host.detect.seats import BEAT_S, seat_g, write_seat

TIME_S = np.arange(30 * 200) / 200


@pytest.fixture
def files(tmp_path):
    write_seat(tmp_path / "a.seat.csv", TIME_S, seat_g(TIME_S))
    write_seat(tmp_path / "empty.seat.csv", TIME_S, seat_g(TIME_S, (0,)))
    np.savetxt(tmp_path / "rr.txt", 1000 * np.diff(BEAT_S[:40]), fmt="%.0f")
    (tmp_path / "hr.csv").write_text("time_s,hr_bpm\n" + "".join(f"{s},70\n" for s in range(60)))


@pytest.mark.usefixtures("files")
@pytest.mark.slow
def test_json_has_sizes_in_mg_and_the_status_is_the_verdict(run):
    done = run("check", "a.seat.csv", "--reference", "rr.txt", "--mg-per-unit", 1000, "--json")
    found = json.loads(done.out)
    assert (done.status, found["unit"], found["reference"]["is_locked"]) == (0, "mg", True)
    assert found["sensors"][0]["heart_rms"] == pytest.approx(0.6, rel=0.1)
    assert run("check", "empty.seat.csv", "--json").status == 1
    assert not Path("seatbeat-check.png").exists()


@pytest.mark.slow
@pytest.mark.usefixtures("files")
def test_text_has_the_verdict_the_next_step_and_a_picture(run):
    done = run("check", "empty.seat.csv")
    assert done.status == 1
    assert "No heart was found." in done.out
    assert "--reference" in done.out.partition("Try next")[2]
    assert Path("seatbeat-check.png").read_bytes().startswith(b"\x89PNG")
    run("check", "a.seat.csv", "--reference", "rr.txt", "--picture", "a.svg")
    assert "Shuffled" in Path("a.svg").read_text()


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "a file or --serial"),
        ("a.seat.csv --method vvrrm", "empty seat"),
        ("a.seat.csv --picture a.txt", "must end in"),
        ("a.seat.csv --mg-per-unit 0", "must be from"),
        ("a.seat.csv --reference a.seat.csv", "its own reference"),
        ("a.seat.csv --reference hr.csv", "10 beats or more"),
        ("a.seat.csv --reference absent.csv", "no such file"),
        ("rr.txt", "reads as interval list"),
    ],
)
def test_bad_input_exits_2_with_the_cause(run, arguments, cause):
    done = run("check", *arguments.split())
    assert (done.status, done.out) == (2, "")
    assert cause in done.err


@pytest.mark.slow
def test_an_ecg_serves_as_the_reference_and_is_not_checked_itself(run, tmp_path):
    ecg = np.exp(-0.5 * ((TIME_S[:, None] - BEAT_S[:40]) / 0.01) ** 2).sum(axis=1, keepdims=True)
    write_seat(tmp_path / "a.ecg.csv", TIME_S, ecg + seat_g(TIME_S, (0,), seed=1), "ecg")
    write_seat(tmp_path / "a.seat.csv", TIME_S, seat_g(TIME_S))
    found = json.loads(run("check", "a.seat.csv", "--reference", "a.ecg.csv", "--json").out)
    assert found["reference"]["offset_s"] == pytest.approx(0.1, abs=0.2)
    assert "serves as the --reference" in run("check", "a.ecg.csv").err


@pytest.mark.slow
@pytest.mark.usefixtures("micropython")
def test_a_live_seat_is_checked_in_mg(run, monkeypatch):
    drive = simulate_drive(Scenario(45), 1, SeatScene(45, sensors=("middle",), has_reference=False))
    with node_process(drive, "micropython", wheel=False) as link:
        # This node keeps no pace, and could be done before the command has asked it for samples.
        link.send(messages.SetCapture(channel=messages.SEAT, mode=messages.CAPTURE_FULL))
        monkeypatch.setattr("seatbeat.link.SerialLink", lambda port: nullcontext(link))
        done = run("check", "--serial", "node", "--duration", 30, "--json")
    found = json.loads(done.out)
    assert (done.status, found["unit"], found["input"]["simulated"]) == (0, "mg", True)
    assert found["sensors"][0]["heart_rms"] == pytest.approx(2, rel=0.25)
