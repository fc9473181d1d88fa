"""The wheel, installed away from the checkout, with no network."""

import json
import os
import site
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

CHECKOUT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(build, cwd=CHECKOUT, check=True, timeout=120)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_the_four_packages_and_their_data(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    packages = {name.split("/")[0] for name in names if name.endswith("/py.typed")}
    assert packages == {"seatbeat", "seatbeat_core", "seatbeat_node", "seatbeat_boards"}
    package = CHECKOUT / "host"
    kinds = ("html", "css", "js", "json", "svg", "txt", "webmanifest")
    data = [path for kind in kinds for path in package.rglob(f"*.{kind}")]
    assert {path.relative_to(package).as_posix() for path in data} <= set(names)
    assert "seatbeat/report/templates/report.html" in names


def install(wheel, home):
    """A new environment with the wheel in it, which borrows this one's dependencies."""
    venv.create(home, symlinks=True)
    pip = [sys.executable, "-m", "pip", "--python", home / "bin/python", "install", "--quiet"]
    subprocess.run([*pip, "--no-deps", "--no-index", wheel], check=True, timeout=120)
    # The .pth files in a borrowed folder are not read, so the checkout stays off the path.
    packages = Path(sysconfig.get_path("purelib", "venv", vars={"base": home}))
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))


def test_the_installed_demo_runs_on_micropython_and_flash_compiles(wheel, micropython, tmp_path):
    home = tmp_path / "an environment"
    install(wheel, home)
    env = {**os.environ, "SEATBEAT_MICROPYTHON": str(micropython), "PYTHONPATH": ""}

    def run(program, *args):
        command = [home / "bin" / program, *args]
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True, timeout=300)

    assert str(CHECKOUT / "shared") not in run("python", "-c", "import sys; print(sys.path)")
    result = json.loads(run("seatbeat", "demo", "--json"))
    assert result["input"]["simulated"] is True
    notes = " ".join(result["input"]["notes"]).lower()
    assert "on micropython" in notes
    assert "cpython" not in notes
    assert 50 < result["hrv"]["mean_hr_bpm"] < 90
    folder = tmp_path / "seatbeat-demo"
    assert "simulated" in (folder / "report.html").read_text(encoding="utf-8").lower()
    assert ",warning" in (folder / "simulated-windows.csv").read_text()

    run("seatbeat", "flash", "--board", "pico2w-seat", "-o", "bundle")
    assert (tmp_path / "bundle/lib/seatbeat_node/drivers/adxl355.mpy").exists()
