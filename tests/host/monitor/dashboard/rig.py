"""A monitor with its dashboard on loopback, and nodes whose pace a test sets."""

import http.client
import json
import threading
import time
from collections import deque
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from types import SimpleNamespace

from websockets.sync.client import connect

from seatbeat.monitor import Monitor
from seatbeat.monitor.dashboard import Dashboard, open_listeners
from seatbeat_core.protocol import Decoder, messages

TOKEN = "0123456789abcdefghijklmn"


@contextmanager
def serving(folder, monitor=None, *, port=0, lan=False, node=None, replay=None, **options):
    monitor = monitor or Monitor(record=options.get("recording"))
    with ExitStack() as stack:
        (listener,) = stack.enter_context(open_listeners(port, lan, "127.0.0.1"))
        dashboard = stack.enter_context(
            Dashboard(monitor, [listener], TOKEN, folder=folder, **options)
        )
        if node:
            monitor.add_transport(node, is_open=True)
        thread = threading.Thread(target=monitor.run, args=[replay])
        thread.start()
        stack.callback(thread.join)
        stack.callback(monitor.stop)
        yield SimpleNamespace(
            monitor=monitor, dashboard=dashboard, listener=listener, url=dashboard.address(listener)
        )


def get(host, path, body=None, /, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", host.listener.port, timeout=120)
    try:
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request("GET" if body is None else "POST", path, body, named)
        answer = connection.getresponse()
        return SimpleNamespace(status=answer.status, headers=answer.headers, body=answer.read())
    finally:
        connection.close()


def socket(host, path="live", **options):
    options = {"origin": host.listener.origin, "open_timeout": 60, "proxy": None} | options
    return connect(host.url.replace("http", "ws") + path, **options)


def answer_to(page, message, key):
    page.send(json.dumps(message))
    while key not in (answer := json.loads(page.recv(60))):
        pass
    return answer


class Staged(Monitor):
    """Its listeners see every snapshot with `changes` made to it."""

    def __init__(self, **changes):
        super().__init__()
        self.changes = changes

    def subscribe(self, listener):
        return super().subscribe(lambda now: listener(replace(now, **self.changes)))


class Gate:
    """Lets a node's frames through flat out up to `until_s`, then at the pace of life, or not.

    So a state that lasts two minutes of the drive gives a slow machine two minutes to see it.
    """

    name = "simulator"

    def __init__(self, read):
        self.until_s = self.node_s = 0.0
        self.is_shut = False
        self.written = b""
        self._passed = (0.0, time.monotonic())  # the last `until_s` that was reached, and when
        self._read, self._frames, self._rest, self._decoder = read, deque(), b"", Decoder()

    @classmethod
    def of(cls, frames):
        pieces = iter([data for _, _, data in frames])
        return cls(lambda: next(pieces, b""))

    def read(self):
        if not self._frames:
            *whole, self._rest = (self._rest + self._read()).split(b"}")
            self._frames += (frame + b"}" for frame in whole)
        if (until_s := self.until_s) != self._passed[0] or self.node_s < until_s:
            self._passed = (until_s, time.monotonic())
        due_s = until_s + 1 + time.monotonic() - self._passed[1]
        if self.is_shut or self.node_s >= due_s or not self._frames:
            time.sleep(0.02)
        data = b""
        while self._frames and not self.is_shut and self.node_s < due_s:
            data += (frame := self._frames.popleft())
            for event in self._decoder.feed(frame):
                if isinstance(event, messages.Timed):
                    self.node_s = max(self.node_s, event.time_s)
        return data

    def write(self, data):
        self.written += data

    def open(self):
        pass

    def close(self):
        pass
