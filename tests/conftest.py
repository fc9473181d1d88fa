import gc
import os
import subprocess
import time

import pytest

from seatbeat.detect.runtime import find_micropython, micropython_command


def pytest_configure():
    """A live drive's level depends on the local time, so tests run in a zone where it is noon."""
    if hasattr(time, "tzset"):
        os.environ["TZ"] = f"NOON{time.gmtime().tm_hour - 12:+d}"
        time.tzset()


def pytest_collection_finish():
    """By now every library is loaded, and each collection would walk all of them."""
    gc.freeze()


def pytest_make_parametrize_id(val, argname):
    """An archive's bytes hold the time, and parallel workers must agree on the tests' names."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def micropython():
    """The path of a real MicroPython. Without one a test is skipped, but in CI it fails."""
    program = find_micropython()
    if program is None:
        reason = "no MicroPython is installed on this machine"
        if os.environ.get("CI", "").lower() == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return program


@pytest.fixture(scope="session")
def run_micropython(micropython):
    """Runs MicroPython with the node's packages importable, and returns its standard output."""

    def run(*args, stdin=b"", timeout=120):
        with micropython_command(*map(str, args)) as (argv, env):
            done = subprocess.run(argv, env=env, input=stdin, capture_output=True, timeout=timeout)
        if done.returncode:
            output = (done.stdout[-1000:] + done.stderr).decode(errors="replace")
            pytest.fail(f"MicroPython exited with {done.returncode}:\n{output}")
        return done.stdout

    return run
