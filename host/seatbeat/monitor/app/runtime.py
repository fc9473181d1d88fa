"""MicroPython's WebAssembly build: fetched with npm, checked against its hash, and cached."""

import base64
import hashlib
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from contextlib import suppress
from pathlib import Path

from seatbeat.data.display import printable
from seatbeat.data.errors import SeatbeatError, cause_of

PACKAGE = "@micropython/micropython-webassembly-pyscript@1.27.0"
# What `npm view PACKAGE dist.integrity` prints.
INTEGRITY = (
    "sha512-DnXx4EqxgkeaFESrS3uKrL7mLMk4mRTd0mMzaOd3HUSiZUOAE7t1"
    "1uLnjf3ftF87N2xm4knHnWEKcVK4IYIUDA=="
)

_ARCHIVE = PACKAGE.removeprefix("@").replace("/", "-").replace("@", "-") + ".tgz"  # as npm names it
# Not every web server gives .mjs the type that a module needs.
_MEMBERS = {"micropython.js": "micropython.mjs", "micropython.wasm": "micropython.wasm"}
_NPM_TIMEOUT_S = 180


def runtime_files() -> dict[str, bytes]:
    files = {}
    with tarfile.open(fileobj=io.BytesIO(_archive())) as archive:
        for name, member in _MEMBERS.items():
            content = archive.extractfile(f"package/{member}")
            assert content is not None
            files[name] = content.read()
    return files


def integrity(content: bytes) -> str:
    """In the form that both npm and a browser's `fetch` check."""
    return "sha512-" + base64.b64encode(hashlib.sha512(content).digest()).decode()


def _archive() -> bytes:
    cached = _cache_folder() / _ARCHIVE
    with suppress(OSError):
        if integrity(content := cached.read_bytes()) == INTEGRITY:
            return content
    npm = shutil.which("npm")
    if npm is None:
        raise SeatbeatError(
            "the app needs MicroPython's WebAssembly build, which npm fetches, and npm is not on "
            f"PATH. Install Node.js, or run `npm pack {PACKAGE}` elsewhere and save its file as "
            f"{printable(cached)}"
        )
    content = _pack(npm)
    if integrity(content) != INTEGRITY:
        raise SeatbeatError(f"what npm gave for {PACKAGE} has the wrong hash, and was not used")
    with suppress(OSError):  # without a cache, it is only fetched again
        cached.parent.mkdir(parents=True, exist_ok=True)
        cached.write_bytes(content)
    return content


def _pack(npm: str) -> bytes:
    command = [npm, "pack", PACKAGE, "--ignore-scripts", "--prefer-offline", "--loglevel=error"]
    with tempfile.TemporaryDirectory(prefix="seatbeat-") as folder:
        try:
            done = subprocess.run(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_NPM_TIMEOUT_S,
                check=False,
            )
            if done.returncode == 0:
                return Path(folder, _ARCHIVE).read_bytes()
            lines = done.stderr.decode(errors="replace").strip().splitlines()
            cause = "; ".join(lines[:3]) or f"it ended with status {done.returncode}"
        except subprocess.TimeoutExpired:
            cause = f"no answer in {_NPM_TIMEOUT_S} s"
        except OSError as error:
            cause = cause_of(error)
    raise SeatbeatError(f"npm could not fetch {PACKAGE}: {printable(cause)}")


def _cache_folder() -> Path:
    base = os.environ.get("XDG_CACHE_HOME")
    if not base and sys.platform == "win32":
        base = os.environ.get("LOCALAPPDATA")
    return Path(base or os.path.expanduser("~/.cache"), "seatbeat")  # noqa: PTH111 - never raises
