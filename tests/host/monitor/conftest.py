import os
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from tools.chromium import MISSING, chromium, find_chromium
from tools.phone import PHONE

SIZES = {
    "phone": PHONE,
    "laptop": {"viewport": {"width": 1366, "height": 800}},
}
PATIENCE_MS = 60_000
# On a machine that stalls for seconds, the page rightly gives up on a socket and opens another.
GAVE_UP = "WebSocket is closed before the connection is established"


def lack(reason):
    """A test is skipped, but in CI it fails."""
    (pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip)(reason)


# Not the session's: Playwright keeps an event loop running, which other tests' own would meet.
@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        lack(MISSING)
    expect.set_options(timeout=PATIENCE_MS)
    with chromium() as launched:
        yield launched


@pytest.fixture
def pages(browser):
    """Opens pages. None may log an error, or ask anything of another host."""
    seen = SimpleNamespace(errors=[], addresses=[], expected=[])
    contexts = []

    def note(message):
        if message.type in ("error", "warning") and GAVE_UP not in message.text:
            seen.errors.append(message.text)

    def open_page(url, size="phone", script="", **options):
        contexts.append(browser.new_context(**SIZES[size] | options))
        contexts[-1].set_default_timeout(PATIENCE_MS)
        contexts[-1].on("request", lambda request: seen.addresses.append(request.url))
        contexts[-1].add_init_script(script)
        return open_tab(url)

    def open_tab(url):
        page = contexts[-1].new_page()
        page.on("console", note)
        page.on("pageerror", lambda error: seen.errors.append(str(error)))
        page.on("websocket", lambda socket: seen.addresses.append(socket.url))
        page.goto(url)
        return page

    def close():
        while contexts:
            contexts.pop().close()

    seen.open, seen.open_tab, seen.close = open_page, open_tab, close
    yield seen
    close()
    assert [text for text in seen.errors if not any(part in text for part in seen.expected)] == []
    assert {address.split("/")[2].split(":")[0] for address in seen.addresses} == {"127.0.0.1"}
