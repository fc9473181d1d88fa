"""The page in Chromium, against the firmware on a simulated node."""

import re
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

import seatbeat
from seatbeat.files.recording import read_marks
from seatbeat.monitor import Monitor
from seatbeat.monitor.simulated_node import has_pty, simulated_node
from seatbeat.simulate import Scenario
from seatbeat.simulate.drive_seat import DEMO_SEAT
from seatbeat.simulate.scenario import Episode
from seatbeat.state.tracker import StateTracker
from seatbeat_core.live.alarm import RETURN_S
from tests.host.monitor.dashboard.rig import TOKEN, Gate, Staged, serving
from tests.host.monitor.dashboard.scripts import HOLD, INK, SPIES, until
from tools.link.scripted import Script, heart

pytestmark = pytest.mark.slow

ALERT = "No signs of drowsiness"
ALERT_S, DROWSY_S = 720, 1260
LIFTED = Scenario(330, (Episode("lifted_finger", 150, 225),))
DRIVE = Scenario(1500, drowsy_slide_s=(840, 960))


@contextmanager
def driving(folder, scenario=DRIVE, scene="wheel", raw=True, **options):
    if not has_pty():
        pytest.skip("this system has no pty")
    record = options.get("recording")
    monitor = Monitor(StateTracker(), record=record, samples=True, simulation=True)
    with simulated_node(float("inf"), scene, scenario, raw=raw) as node:
        gate = Gate(node.read)
        with serving(folder, monitor, node=gate, relays=False, **options) as host:
            yield host, gate


def alert_node():
    gate = Gate.of(Script().frames(heart(1200)))
    gate.until_s = 660
    return gate


def level(page):
    return page.locator(".level-word:visible")


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_live_beats_and_lost_signal(pages, tmp_path):
    with driving(tmp_path, LIFTED) as (host, gate):
        gate.until_s = 85
        phone, laptop = pages.open(host.url), pages.open(host.url, "laptop")
        for page in (phone, laptop):
            expect(level(page)).to_have_text("Calibrating")
            expect(page.locator(".rate:visible")).to_have_text(re.compile(r"^[678]\d$"))
            expect(page.locator("#simulated")).to_be_visible()
            assert fits(page)
        expect(phone.locator("#quality")).to_have_text("Good")
        expect(phone.locator("#calibration")).to_have_text(re.compile(r"^(9|[12]\d) %"))
        expect(phone.locator("#rating")).to_be_hidden()
        phone.get_by_role("link", name="Setup").tap()
        phone.get_by_label("Rate while driving").tap()
        phone.get_by_role("link", name="Driver").tap()
        phone.reload()
        expect(phone.locator("#rated")).to_have_text("Not recording")
        expect(phone.get_by_role("button", name="9 fighting sleep")).to_be_disabled()
        expect(laptop.locator("#powers")).to_contain_text(re.compile(r"HF \d+ ms²"))
        expect(laptop.locator("#no-waveform")).to_be_empty()
        expect(laptop.locator("#links")).to_contain_text("Frames lost0")
        waveform = laptop.locator("#waveform")
        drawn = waveform.evaluate("canvas => canvas.toDataURL()")
        until(lambda: waveform.evaluate("canvas => canvas.toDataURL()") != drawn)
        assert waveform.evaluate(INK) > 50

        gate.until_s = 165
        for page in (phone, laptop):
            expect(level(page)).to_have_text("No signal")
            expect(page.locator(".rate:visible")).to_have_text("–")
        laptop.close()
        expect(phone.locator("#advice")).to_contain_text("no contact")
        gate.until_s = 262
        expect(level(phone)).to_have_text("Calibrating")
        phone.get_by_role("link", name="Bench").tap()
        expect(phone.locator("#track-words")).to_contain_text("wheel: ok")
        assert fits(phone)
        host.monitor.stop()
        expect(level(phone)).to_have_text("Ended")
        expect(phone.locator("#clock")).to_contain_text("0:0")
        pages.close()


def test_the_warning_is_dismissed_with_one_tap_and_returns(pages, tmp_path):
    now_s, record = [0.0], tmp_path / "drive"
    with driving(tmp_path, raw=False, recording=record, clock=lambda: now_s[0]) as (host, gate):
        gate.until_s = ALERT_S
        phone = pages.open(host.url + "?study", script=SPIES)
        laptop = pages.open(host.url, "laptop", user_agent="Mozilla/5.0 (Macintosh)")
        expect(level(phone)).to_have_text(ALERT)
        expect(laptop.locator("#t2-words")).to_contain_text("under its limit")
        expect(laptop.locator("#q-words")).to_contain_text("under its limit")
        phone.get_by_text("Sound is off").tap()
        expect(phone.locator("#arm")).to_be_hidden()
        phone.get_by_role("button", name="2 very alert").tap()
        expect(phone.locator("#rated")).to_contain_text("Saved 2")

        gate.until_s = DROWSY_S
        until(lambda: host.monitor.snapshot.time_s >= DROWSY_S)
        for page in (phone, laptop):
            expect(page.locator("#warning")).to_be_visible()
            size = page.viewport_size
            assert page.locator("#warning").bounding_box() == {"x": 0, "y": 0, **size}
            assert page.locator("#dismiss").bounding_box()["height"] > 0.8 * size["height"]
        expect(laptop.locator("#warning")).to_contain_text("Sound is off")
        assert phone.evaluate("spied.loops") == 1
        assert [400, 150, 400] in phone.evaluate("spied.vibrations")
        link = "#warning a >> nth=1"
        expect(phone.locator(link)).to_have_attribute("href", "geo:0,0?q=rest%20area")
        assert laptop.locator(link).get_attribute("href") == "https://maps.apple.com/?q=rest%20area"

        phone.touchscreen.tap(195, 380)
        for page in (phone, laptop):
            expect(page.locator("#warning")).to_be_hidden()
            expect(level(page)).to_have_text("Drowsy")
        assert phone.evaluate("[spied.loops, spied.vibrations.at(-1)]") == [0, 0]
        expect(phone.get_by_role("link", name="Coffee")).to_be_visible()

        now_s[0] += RETURN_S
        expect(phone.locator("#warning")).to_be_visible()
        gate.is_shut = True
        expect(phone.locator("#warning")).to_contain_text("No data is coming")
        assert phone.evaluate("spied.loops") == 1
        pages.close()
    assert [(mark.kind, str(mark.value)) for mark in read_marks(record)] == [
        ("kss", "2.0"),
        ("warning_dismissed", "nan"),
    ]


def test_each_seat_sensor_has_its_quality_and_one_is_chosen(pages, tmp_path):
    with driving(tmp_path, Scenario(90), "both") as (host, gate):
        page = pages.open(host.url, "laptop")
        gate.until_s = 30
        expect(page.locator("#sensors .chosen")).to_have_count(1)
        expected = [re.compile(rf"^s{n} \d+ %$") for n in range(1, len(DEMO_SEAT.sensors) + 1)]
        expect(page.locator("#sensors p")).to_have_text(expected)
        expect(page.locator("#track-words")).to_contain_text("wheel")
        page.get_by_label("Source").select_option(label="seat on simulator")
        expect(page.locator("#no-waveform")).to_contain_text(re.compile(r"Sensor s\d, in mg"))
        expect(page.locator("#traces canvas")).to_have_count(2 * (len(DEMO_SEAT.sensors) + 1))
        expect(page.locator("#traces")).to_contain_text(re.compile(r"average of \d+ beats"))
        pages.close()


def test_alert_is_gone_within_3_s_by_the_pages_own_clock(pages, tmp_path):
    gate = alert_node()
    with serving(tmp_path, Monitor(simulation=True), node=gate) as host:
        page = pages.open(host.url, script=HOLD)
        expect(level(page)).to_have_text(ALERT)
        page.evaluate("window.held = []")
        until(lambda: page.evaluate("held.length"))
        page.evaluate("stopped_ms += 2900")  # the page looks at its clock every 100 ms
        expect(level(page)).to_have_text("No data")
        assert page.evaluate("held.pop()(), document.body.dataset.level") == "no_data"
        page.evaluate("held.forEach((take) => take()), window.held = window.stopped_ms = null")
        expect(level(page)).to_have_text(ALERT)

        gate.is_shut = True  # the host answers, and still thinks "alert"
        expect(page.locator("#advice")).to_have_text("The sensor has gone silent")
        assert (level(page).text_content(), host.monitor.snapshot.level) == ("No data", "alert")
        expect(page.locator("#rate")).to_have_text("–")
        pages.close()


@pytest.mark.parametrize(("size", "lan"), [("phone", True), ("laptop", False)])
def test_a_page_finds_a_restarted_server(pages, tmp_path, size, lan):
    pages.expected = ["WebSocket connection to", "ERR_CONNECTION"]  # each attempt is logged
    with serving(tmp_path, Monitor(simulation=True), node=alert_node(), lan=lan) as host:
        page = pages.open(host.url, size, ignore_https_errors=lan)
        expect(level(page)).to_have_text(ALERT)
        assert page.evaluate("isSecureContext && (window.isSamePage = true)")
        host.dashboard.__exit__()
        expect(level(page)).to_have_text("No data")
    with serving(tmp_path, port=host.listener.port, lan=lan) as again:
        assert again.listener.fingerprint == host.listener.fingerprint
        expect(level(page)).to_have_text("No signal")
        assert page.evaluate("isSamePage")
        pages.close()


def test_a_page_with_an_old_token_is_told_what_to_do(pages, tmp_path):
    pages.expected = ["WebSocket connection to", "403"]
    fast_clock = "const now = Date.now; Date.now = () => now() + (window.later_ms ?? 0)"
    with serving(tmp_path) as host:
        page = pages.open(host.url, script=fast_clock)
        expect(level(page)).to_have_text("No signal")
        host.dashboard._guard._token = "another"

        def is_told():
            page.evaluate("window.later_ms = (window.later_ms ?? 0) + 2000")
            return "no longer works" in page.text_content("#advice")

        until(is_told)
        host.dashboard._guard._token = TOKEN
        expect(level(page)).to_have_text("No signal")
        pages.close()


@pytest.mark.parametrize("mode", ["", "?study"])
def test_the_drivers_view_needs_no_scrolling_on_any_phone(pages, tmp_path, mode):
    overflowing = """() => [document.documentElement, ...document.querySelectorAll(
        "header, nav, #driver-view .level, .tile, #dismiss")].filter((node) =>
        node.scrollHeight > node.clientHeight + 1 || node.scrollWidth > node.clientWidth + 1
    ).map((node) => node.id || node.className || node.tagName)"""
    monitor = Staged(simulated=True, rate_bpm=104.0, quality=0.9, reason="Too few valid beats.")
    monitor.changes |= {"start_s": 0.0, "time_s": 60.0}
    words = {"calibrating": "Calibrating", "no_signal": "Cannot tell", "alert": ALERT}
    words["warning"] = "Drowsy"
    with serving(tmp_path, monitor, relays=False) as host:
        page = pages.open(host.url + mode)
        for monitor.changes["level"], word in words.items():
            expect(page.locator("#level")).to_have_text(word)
            for width, height in ((360, 560), (390, 720), (667, 300), (800, 290)):
                page.set_viewport_size({"width": width, "height": height})
                assert page.evaluate(overflowing) == [], (word, width)
        pages.close()


def test_a_replayed_watch_is_marked_as_both_and_its_end_is_heard(pages, tmp_path):
    readings = "".join(f"{15 * n},{70 + n % 3}\n" for n in range(100))
    (tmp_path / "watch.csv").write_text(f"time_s,hr_bpm\n{readings}")
    with serving(tmp_path, replay=seatbeat.read(tmp_path / "watch.csv")) as host:
        page = pages.open(host.url, script=SPIES)
        expect(page.locator("#quality")).to_have_text("Not rated")
        expect(page.locator("#replayed")).to_be_visible()
        expect(page.locator("#estimated")).to_be_visible()
        page.get_by_role("link", name="Bench").tap()
        expect(page.locator("#rates")).to_be_visible()
        assert page.locator("canvas:visible").count() == 1
        until(lambda: page.evaluate("spied.sounds") == 1)  # the tap has turned it on
        host.monitor.stop()
        expect(level(page)).to_have_text("Ended")
        assert page.evaluate("spied.sounds") == 2
        pages.close()


def test_the_wake_lock_is_taken_again_when_the_page_returns(pages, tmp_path):
    with serving(tmp_path) as host:
        page = pages.open(host.url + "#setup", script=SPIES)
        expect(page.locator("#screen-words")).to_have_text("Stays on")
        returns = """spied.locks[0].dispatchEvent(new Event("release")),
            document.dispatchEvent(new Event("visibilitychange")), spied.locks.length"""
        assert page.evaluate(returns) == 2
        expect(page.locator("#recording-words")).to_contain_text("Nothing is being recorded")
        page.get_by_text("Try the warning").tap()
        expect(page.locator("#warning")).to_contain_text("This is a test")
        until(lambda: page.evaluate("spied.loops") == 1)
        pages.close()


def test_without_sockets_the_page_asks_by_requests(pages, tmp_path):
    pages.expected = ["WebSocket connection to"]
    refused = """window.WebSocket = class extends WebSocket {
        constructor(address) { super(address + "-refused"); } };"""
    record = tmp_path / "drive"
    monitor = Monitor(record=record, simulation=True)
    with serving(tmp_path, monitor, node=alert_node(), lan=True, recording=record) as host:
        page = pages.open(host.url + "?study", script=refused, ignore_https_errors=True)
        expect(level(page)).to_have_text(ALERT)
        page.get_by_role("button", name="9 fighting sleep").tap()
        expect(page.locator("#warning")).to_contain_text("You rated your sleepiness 9")
        page.locator("#dismiss").tap()
        expect(level(page)).to_have_text("Caution")
        expect(page.locator("#why")).to_contain_text("The heart shows no drowsiness")
        page.get_by_role("link", name="Bench").tap()
        expect(page.locator("#powers")).to_contain_text("HF")
        pages.close()
    assert [mark.kind for mark in read_marks(record)][-2:] == ["kss", "warning_dismissed"]


def test_sleep_is_given_before_the_drive_and_a_break_during_it(pages, tmp_path):
    record, gate = tmp_path / "drive", alert_node()
    gate.is_shut = True
    monitor = Monitor(record=record, simulation=True, start="12:00")
    with serving(tmp_path, monitor, node=gate, recording=record) as host:
        page = pages.open(host.url)
        form = page.locator("#before")
        expect(form).to_contain_text("Keep this page in front")
        for until_text, answer in (("23:00", "a sleep lasts from"), ("06:15", "23:00–06:15")):
            form.get_by_label("until").fill(until_text)
            form.get_by_role("button", name="Save").tap()
            expect(form).to_contain_text(answer)
        gate.is_shut = False
        expect(page.locator("#at-wheel")).to_have_text("0:11")
        expect(form).to_be_hidden()
        page.get_by_role("button", name="Break taken").tap()
        page.get_by_role("button", name="Tap again").tap()
        expect(page.locator("#at-wheel")).to_have_text("0:00")
        pages.close()
    marks = [(mark.kind, mark.text) for mark in read_marks(record)]
    assert marks == [("sleep", "23:00-06:15"), ("break", "")]


def test_no_token_and_another_origin_are_refused(pages, tmp_path):
    pages.expected = ["403", "WebSocket connection to", "CORS", "ERR_FAILED"]
    attempts = """async (url) => [
        await fetch(url + "recordings").then(() => "read", () => "refused"),
        await new Promise((resolve) => Object.assign(new WebSocket(`ws${url.slice(4)}live`),
            {onopen: () => resolve("read"), onerror: () => resolve("refused")}))]"""
    with serving(tmp_path) as host, serving(tmp_path) as other:
        page = pages.open(other.listener.origin, bypass_csp=True)
        expect(page.locator("body")).to_contain_text("Open the whole address")
        assert page.evaluate("innerWidth") == page.viewport_size["width"]  # not shrunk to fit
        assert page.evaluate(attempts, host.url) == ["refused", "refused"]
        assert page.evaluate(attempts, other.listener.origin + "/")[1] == "refused"
        assert page.evaluate(attempts, other.url) == ["read", "read"]
        pages.close()
