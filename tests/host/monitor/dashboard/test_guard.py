"""Who is let in, and how much they may send."""

import json
import logging
import re
import socket as sockets
from contextlib import ExitStack
from importlib.resources import files

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from seatbeat.files.recording import read_recording
from seatbeat.link.ble import gatt
from seatbeat.monitor import Monitor
from seatbeat.monitor.dashboard import access
from seatbeat_core.live.session import RENEWAL
from tests.host.monitor.dashboard.rig import TOKEN, Gate, answer_to, get, serving, socket
from tools.link.cable import wait_until
from tools.link.scripted import Script, heart

ROUTES = ["", "main.js", "poll", "recordings", "reports/0"]
RELAY = "relay?kind=node&id=1&name=Node"
NEXT = {"next": "bench"}


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("recordings")) as served:
        yield served


def close_code(connection):
    try:
        while True:
            connection.recv(60)
    except ConnectionClosed as closed:
        return closed.rcvd.code


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_checks_token_host_and_origin(host, route):
    path = f"/{TOKEN}/{route}"
    assert get(host, path, origin=host.listener.origin).status == (404 if "/" in route else 200)
    assert get(host, path, host=f"localhost:{host.listener.port}").status != 403
    refused = [
        *(get(host, f"{start}/{route}") for start in ("", "/%C3%A9", f"/{TOKEN[:-1]}", "/")),
        *(get(host, path, host=name) for name in ("other.test", "localhost.test", "localhost:1;x")),
        *(get(host, path, origin=origin) for origin in ("null", "http://127.0.0.1:1")),
        get(host, path, sec_fetch_site="same-site", sec_fetch_dest="script"),
    ]
    assert {answer.status for answer in refused} == {403}
    assert not any(TOKEN in f"{answer.headers}{answer.body}" for answer in refused)


@pytest.mark.parametrize("path", ["live", RELAY])
def test_every_socket_checks_token_host_and_origin(host, path):
    def status(url, origin):
        with sockets.create_connection(("127.0.0.1", host.listener.port)) as own:
            other = type(host)(url=url, listener=host.listener)
            with pytest.raises(InvalidStatus) as refusal:
                socket(other, path, origin=origin, sock=own)
        return refusal.value.response.status_code

    assert status(host.url, None) == status(host.url, "http://127.0.0.1:1") == 403
    assert status(host.url.replace(TOKEN, "x"), host.listener.origin) == 403
    assert status(f"http://other.test/{TOKEN}/", "http://other.test") == 403


def test_the_token_stays_out_of_referrers_caches_and_logs(host, caplog):
    with caplog.at_level(logging.DEBUG), socket(host, logger=logging.Logger("client")):
        headers = get(host, f"/{TOKEN}/").headers
    assert (headers["referrer-policy"], headers["cache-control"]) == ("no-referrer", "no-store")
    assert headers["content-security-policy"].startswith("default-src 'none'; script-src 'self';")
    assert TOKEN not in caplog.text


def test_the_address_that_a_browser_is_started_with_works_once(host):
    path = host.dashboard.address_for_one_visit().removeprefix(host.listener.origin)
    assert TOKEN not in path
    assert get(host, path).headers["location"] == f"/{TOKEN}/"
    assert get(host, path).status == 403


@pytest.mark.parametrize("name", ["../server.py", "..%2fserver.py", "reports/..%2f..%2fx"])
def test_only_the_pages_own_files_are_served(host, name):
    assert get(host, f"/{TOKEN}/{name}").status == 404


@pytest.mark.parametrize(
    "message",
    [
        *("", "{", "[" * 4000, "[]", b"{}", '{"next": "x"}', '{"dismiss": 1}'),
        *(f'{{"kss": {value}}}' for value in ("0", "10", "7.5", "true", '"7"')),
        *(f'{{"vehicle": [{values}]}}' for values in ("NaN", "-1", '"1"', "1," * 50 + "1")),
    ],
    ids=lambda message: str(message[:20]),
)
def test_a_message_that_no_page_sends_closes_the_socket(host, message):
    with socket(host) as page:
        page.send(message)
        assert close_code(page) == access.POLICY_VIOLATION


@pytest.mark.parametrize(
    ("path", "sent", "code"),
    [
        ("live", [" " * (access.MESSAGE_BYTES + 1)], 1009),
        ("live", ['{"next": "driver"}'] * 4, access.POLICY_VIOLATION),
        (RELAY, [b"x"] * 4, access.POLICY_VIOLATION),
        (RELAY, [b"x" * (access.PACKET_BYTES + 1)], access.POLICY_VIOLATION),
        (RELAY, ["text"], access.POLICY_VIOLATION),
        ("relay?kind=toaster&id=1", [], access.POLICY_VIOLATION),
    ],
)
def test_size_and_rate_are_limited(host, monkeypatch, path, sent, code):
    monkeypatch.setattr(access, "MESSAGES", (0, 3))
    monkeypatch.setattr(access, "PACKETS", (0, 3))
    with socket(host, path) as connection:
        for message in sent:
            connection.send(message)
        assert close_code(connection) == code


def test_pages_devices_requests_and_connections_are_limited(tmp_path, monkeypatch):
    for name, value in {"MAX_PAGES": 1, "MAX_DEVICES": 1, "REQUESTS": (0, 5)}.items():
        monkeypatch.setattr(access, name, value)
    with serving(tmp_path) as host, ExitStack() as stack:
        page = stack.enter_context(socket(host))
        assert answer_to(page, {"kss": 5}, "rated")["rated"]["problem"].startswith("nothing is")
        assert close_code(stack.enter_context(socket(host))) == access.TRY_AGAIN_LATER
        first = stack.enter_context(socket(host, RELAY))
        assert first.recv(60) == RENEWAL
        assert close_code(stack.enter_context(socket(host, f"{RELAY}2"))) == access.TRY_AGAIN_LATER
        stack.enter_context(socket(host, RELAY))
        assert close_code(first) == access.TAKEN_OVER
        assert get(host, f"/{TOKEN}/").status == 429
        monkeypatch.setattr(access, "MAX_CONNECTIONS", 2)
        with pytest.raises(ConnectionError):
            get(host, "/")


@pytest.mark.slow
def test_pages_that_never_read_hold_up_neither_the_recording_nor_others(tmp_path):
    gate, record = Gate.of(Script().frames(heart(700))), tmp_path / "drive"
    monitor = Monitor(record=record, simulation=True)
    with (
        serving(tmp_path, monitor, node=gate, recording=record) as host,
        socket(host, max_queue=1, close_timeout=0) as dead,
        socket(host) as page,
    ):
        for gate.until_s in range(20, 700, 20):
            dead.send(json.dumps(NEXT))
            wait_until(lambda: monitor.snapshot.time_s >= gate.until_s)
        wait_until(lambda: read_recording(record).end_s >= 680)
        wait_until(lambda: answer_to(page, NEXT, "time_s")["time_s"] >= 680)


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ('{"next": "driver"}', 200),
        ('{"dismiss": "old"}', 204),
        ("[" * 4000, 400),
        ("{}", 400),
        (" " * access.MESSAGE_BYTES + '{"next": "driver"}', 400),
    ],
    ids=["update", "tap", "nested", "unknown", "long"],
)
def test_a_polled_message_is_checked_as_a_sockets_is(host, body, status):
    assert get(host, f"/{TOKEN}/poll", body).status == status
    assert get(host, f"/{TOKEN}/poll", body, origin="null").status == 403


def test_the_page_uses_the_hosts_bluetooth_ids():
    source = (files("seatbeat.monitor.driver_view") / "static" / "bluetooth.js").read_text(
        encoding="utf-8"
    )
    ids = dict(re.findall(r'const (\w+) = "([0-9a-f-]{36})"', source))
    assert len(ids) == 5
    assert ids == {name: getattr(gatt, name) for name in ids}
