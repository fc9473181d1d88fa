"""`seatbeat app`, and how it gets the runtime."""

import json
import re
import struct

import pytest
from typer.testing import CliRunner

from seatbeat.cli.app import app
from seatbeat.data.errors import InputError, SeatbeatError
from seatbeat.monitor.app import runtime
from seatbeat.monitor.app.site import INVENTORY, write_site

pytestmark = pytest.mark.slow


@pytest.fixture
def cached(files, cache_home, monkeypatch):
    """The runtime is in the cache, and npm is gone."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(cache_home))
    monkeypatch.setenv("PATH", "")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_site_is_small_whole_and_the_same_each_time(cached, files, tmp_path):
    result = CliRunner().invoke(app, ["app", "-o", str(tmp_path / "new" / "site")])
    assert result.exit_code == 0
    written = contents(tmp_path / "new" / "site")
    assert sum(map(len, written.values())) <= 3_000_000
    assert written.pop(INVENTORY)
    assert written == files
    links = re.findall(r'(?:href|src)="([^"#]+)"', files["index.html"].decode())
    assert {"manifest.webmanifest", "licences.txt"} <= set(links) <= set(files)
    for icon in json.loads(files["manifest.webmanifest"])["icons"]:
        assert "{}x{}".format(*struct.unpack(">II", files[icon["src"]][16:24])) == icon["sizes"]


def test_its_own_folder_is_renewed_and_files_added_there_stay(cached, files, tmp_path):
    earlier = {"seatbeat_app_files": ["old.js", "index.html", "../outside"]}
    site = tmp_path / "site"
    site.mkdir()
    (site / INVENTORY).write_text(json.dumps(earlier))
    for name in (*earlier["seatbeat_app_files"], "CNAME", "main.js"):
        (site / name).write_text("earlier")
    with pytest.raises(InputError, match=r"main\.js: the app needs this name"):
        write_site(site)
    (site / "main.js").unlink()
    write_site(site)
    assert contents(site).keys() == {*files, INVENTORY, "CNAME"}
    assert (site / "index.html").read_bytes() == files["index.html"]
    assert (tmp_path / "outside").exists()


@pytest.mark.parametrize("name", ["index.html", ".git", INVENTORY])
def test_another_folder_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("[]")
    with pytest.raises(InputError, match="holds files of your own"):
        write_site(tmp_path)
    with pytest.raises(InputError, match="cannot be written"):
        write_site(tmp_path / name)
    assert contents(tmp_path) == {name: b"[]"}


@pytest.mark.parametrize(
    ("npm", "message"),
    [
        (None, "npm is not on PATH. Install Node.js"),
        ("echo 'no network' >&2; exit 1", "npm could not fetch .*: no network"),
        (f"echo changed > {runtime._ARCHIVE}", "has the wrong hash"),
    ],
)
def test_without_the_right_runtime_nothing_is_written(tmp_path, monkeypatch, npm, message):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    (tmp_path / "seatbeat").mkdir()
    (tmp_path / "seatbeat" / runtime._ARCHIVE).write_text("damaged")
    if npm:
        (tmp_path / "npm").write_text(f"#!/bin/sh\n{npm}\n")
        (tmp_path / "npm").chmod(0o755)
    with pytest.raises(SeatbeatError, match=message):
        write_site(tmp_path / "site")
    assert not (tmp_path / "site").exists()
