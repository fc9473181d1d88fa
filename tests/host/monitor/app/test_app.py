"""The app in Chromium at a phone's size, with a scripted node, strap and clock."""

import json
import re
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

import seatbeat
from seatbeat.files.recording import read_marks
from seatbeat.monitor.app.site import stamped
from seatbeat.monitor.driver_view import page_files
from tests.host.monitor.dashboard.scripts import SPIES, until
from tools.link.scripted import heart, notifications
from tools.phone import SITE_PATH, Driver, analysed_levels, serving, stored_levels

pytestmark = pytest.mark.slow

ALERT = "No signs of drowsiness"
ALERT_S, DROWSY_S = 720, 1260
HIDE = """(isHidden) => {
    Object.defineProperty(document, "hidden", {value: isHidden, configurable: true});
    document.dispatchEvent(new Event("visibilitychange")); }"""


@pytest.fixture(scope="module")
def sent(tmp_path_factory):
    path = tmp_path_factory.mktemp("heart") / "heart.csv"
    path.write_text("time_s\n" + "".join(f"{time_s:.3f}\n" for time_s in heart(1500)))
    return {kind: notifications(seatbeat.read(path), kind) for kind in ("node", "strap")}


@pytest.fixture
def app(pages, files, sent):
    def visit(*kinds, is_remembered=False, script="", **options):
        driver = Driver({kind: sent[kind] for kind in kinds}, is_remembered)
        driver.page = pages.open(site.url, script=driver.script + SPIES + script, **options)
        expect(driver.page.locator("#offline-words")).to_have_text("Ready")
        return driver

    def kill_and_reopen(driver):
        driver.kill()
        driver.page = pages.open_tab(site.url)

    with serving(files) as site:
        yield SimpleNamespace(site=site, visit=visit, kill_and_reopen=kill_and_reopen)
        pages.close()
    assert all(path.startswith(SITE_PATH) and "?" not in path for path in site.requests)


def level(driver):
    return driver.page.locator("#level")


def test_offline_it_warns_and_its_export_has_the_same_levels(app, pages, tmp_path):
    driver = app.visit("node", "strap")
    page = driver.page
    assert page.context.new_cdp_session(page).send("Page.getAppManifest")["errors"] == []
    app.site.files = {}
    page.context.set_offline(True)
    page.reload()
    page.locator("#before").get_by_label("until").fill("06:15")
    page.locator("#before").get_by_role("button", name="Save").tap()
    driver.connect()
    driver.drive_until(ALERT_S)
    expect(level(driver)).to_have_text(ALERT)
    expect(page.locator("#rate")).to_have_text(re.compile(r"^7\d$"))
    expect(page.locator("#rmssd")).to_have_text(re.compile(r"^[12]\d$"))
    expect(page.locator("#rating")).to_be_hidden()
    driver.tap_twice("Break taken")

    page.evaluate("devices[0].gatt.disconnect()")
    until(lambda: page.evaluate("devices[0].connections") == 2)
    driver.wait_until_connected()
    driver.drive_until(DROWSY_S)
    expect(page.locator("#warning")).to_be_visible()
    assert page.evaluate("spied.loops") == 1
    driver.silence()
    expect(level(driver)).to_have_text("Drowsy")
    driver.tap_twice("End drive")
    page.get_by_role("button", name="7 sleepy").tap()
    expect(page.locator("#rated")).to_contain_text("Saved 7")
    assert page.evaluate("devices.map((device) => device.gatt.connected)") == [False, False]

    export = driver.export(tmp_path)
    assert export.name == "drive-2026-06-01-0900.seatbeat.jsonl"
    assert stored_levels(export) == analysed_levels(export)
    assert {"calibrating", "alert", "warning"} <= set(stored_levels(export).values())
    marks = {mark.kind: mark for mark in read_marks(export)}
    assert list(marks) == ["sleep", "break", "warning_dismissed", "kss"]
    assert (marks["sleep"].text, marks["kss"].value) == ("23:00-06:15", 7)

    driver.open_tab("Setup")
    driver.connect("Connect a node or strap")
    driver.open_tab("Drives")
    expect(page.locator("#drives li")).to_contain_text(["going on", "21 min · 1 warning"])
    expect(page.locator("#erase")).to_be_disabled()
    page.get_by_role("button", name="Delete", exact=True).last.tap()
    page.get_by_role("button", name="Tap again").tap()
    expect(page.locator("#drives li")).to_have_count(1)


def test_a_drive_keeps_its_version_and_baseline_through_a_reload_and_a_kill(app, files, tmp_path):
    driver = app.visit("strap")
    version = driver.page.text_content("#version")
    driver.connect()
    driver.drive_until(ALERT_S)
    newer = files | page_files("seatbeat.monitor.app")
    app.site.files = stamped(newer | {"main.js": newer["main.js"] + b"window.isNewer = true;"})

    def force_reload():
        with driver.page.expect_navigation():
            session = driver.page.context.new_cdp_session(driver.page)
            session.send("Page.reload", {"ignoreCache": True})

    for interrupt in (driver.page.reload, force_reload, lambda: app.kill_and_reopen(driver)):
        driver.sleep_until(driver.time_s + 12)
        interrupt()
        expect(driver.page.locator("#stopped")).to_contain_text(re.compile(r"stopped for 1[2-7] s"))
        expect(driver.page.locator("#offline-words")).to_contain_text("A new version starts")
        assert driver.page.evaluate("[version.textContent, window.isNewer]") == [version, None]
        driver.connect("Connect the sensor")
        driver.drive_until(driver.time_s + 100)
        assert level(driver).text_content() in (ALERT, "Caution", "Drowsy")
    driver.silence()
    driver.tap_twice("End drive")
    export = driver.export(tmp_path)
    assert stored_levels(export) == analysed_levels(export)
    times_s = seatbeat.read(export).time_s
    assert (times_s[1:] - times_s[:-1]).max() <= 12 + 5

    driver.page.reload()
    expect(driver.page.locator("#version")).not_to_have_text(version)
    driver.connect()
    driver.drive_until(driver.time_s + 200)
    expect(level(driver)).to_have_text(re.compile("Caution|Drowsy"))  # by the kept baseline


def test_on_full_storage_it_says_so_warns_and_loses_nothing(app, tmp_path):
    driver = app.visit("node", is_remembered=True)
    page = driver.page
    session = page.context.new_cdp_session(page)
    session.send("Storage.overrideQuotaForOrigin", {"origin": app.site.origin, "quotaSize": 1})
    driver.connect()
    driver.drive_until(DROWSY_S)
    expect(page.locator("#trouble")).to_contain_text("storage is full. The warning goes on")
    expect(page.locator("#warning")).to_be_visible()
    levels = stored_levels(driver.export(tmp_path))
    assert len(levels) == DROWSY_S // 30 - 1

    session.send("Storage.overrideQuotaForOrigin", {"origin": app.site.origin})
    until(lambda: driver.drive_until(driver.time_s + 0.2) or page.is_hidden("#trouble"))
    page.reload()
    driver.wait_until_connected()  # with no tap, since this browser remembers the node
    assert levels.items() <= stored_levels(driver.export(tmp_path)).items()


def test_a_hidden_page_keeps_sounding_and_the_driver_learns_that_it_stopped(app):
    quick = app.site.files["watchdog.js"].replace(b"15000", b"500")
    app.site.files = stamped(
        app.site.files | page_files("seatbeat.monitor.app") | {"watchdog.js": quick}
    )
    driver = app.visit("strap", permissions=["notifications"])
    page = driver.page
    (worker,) = page.context.service_workers
    worker.evaluate(
        "self.shown = []; registration.showNotification = (title) => shown.push(title); 0"
    )
    driver.connect()
    driver.drive_until(20)
    sounds = page.evaluate("spied.sounds")
    page.evaluate(HIDE, True)
    assert page.evaluate("[spied.sounds, spied.hums]") == [sounds + 1, 1]
    until(lambda: worker.evaluate("shown") == ["Seatbeat is hidden", "Seatbeat has stopped"])
    driver.sleep_until(200)
    page.evaluate(HIDE, False)
    expect(page.locator("#stopped")).to_contain_text("stopped for 3 min, and could not warn")
    assert page.evaluate("[spied.sounds, spied.hums]") == [sounds + 2, 0]
    page.locator("#stopped").tap()
    expect(page.locator("#stopped")).to_be_hidden()


def test_without_bluetooth_the_simulated_drive_warns_and_everything_can_be_deleted(app, pages):
    driver = app.visit(script="delete navigator.bluetooth; delete Navigator.prototype.bluetooth")
    page = driver.page
    expect(page.locator("#why")).to_contain_text("no Web Bluetooth. Chrome and Edge have it")
    expect(page.locator("#start")).to_be_hidden()
    page.get_by_role("button", name="Simulated drive").tap()
    driver.drive_until(75)
    expect(page.locator("#warning")).to_contain_text("(Simulated)")
    driver.silence()
    driver.tap_twice("End drive")

    driver.page = second = pages.open_tab(app.site.url)
    expect(second.locator("#advice")).to_contain_text("open in another tab")
    expect(second.locator("#simulate")).to_be_hidden()
    page.close()
    expect(second.locator("#simulate")).to_be_visible()
    driver.open_tab("Drives")
    expect(second.locator("#drives li")).to_contain_text(["1 warning · simulated"])
    expect(second.locator("#baseline-words")).to_contain_text("None yet")
    with second.expect_navigation():
        driver.tap_twice("Delete everything")
    expect(second.locator("#drives-words")).to_have_text("None yet.")
    kept = "import('./store.js').then(({Store}) => new Store().list([]))"
    assert second.evaluate(kept) == []


def test_its_policy_stops_a_request_to_another_site(app, pages):
    pages.expected = ["Content Security Policy"]
    with serving({"index.html": b"other"}) as other:
        ask = f"fetch({json.dumps(other.url)}, {{mode: 'no-cors'}}).catch(() => 'refused')"
        assert app.visit().page.evaluate(ask) == "refused"
        assert other.requests == []
