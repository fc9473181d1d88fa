import shutil

import pytest

from seatbeat.monitor.app.site import site_files
from tests.host.monitor.conftest import lack


@pytest.fixture(scope="session")
def cache_home(tmp_path_factory):
    if not shutil.which("npm"):
        lack("npm is not on PATH, and the app's runtime comes from it")
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(scope="session")
def files(cache_home):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(cache_home))
        return site_files()
