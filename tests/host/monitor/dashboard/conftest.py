import pytest


@pytest.fixture(autouse=True)
def keys_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / ".state"))
    return tmp_path / ".state" / "seatbeat"


@pytest.fixture(autouse=True)
def prompt_reports(monkeypatch):
    """At its low priority, a report would starve beside the other tests."""
    monkeypatch.setattr("seatbeat.monitor.dashboard.recordings._REPORT_NICENESS", 0)
