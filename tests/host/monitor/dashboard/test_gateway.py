"""The page in Chromium as a gateway, against a scripted `navigator.bluetooth`."""

import json
import struct

import pytest
from playwright.sync_api import expect

from seatbeat.files.recording import read_tracks
from seatbeat_core.protocol import FROM_HOST, Decoder, messages
from tests.host.monitor.dashboard.rig import serving
from tests.host.monitor.dashboard.scripts import until
from tools.link.scripted import Script, heart
from tools.phone import bluetooth_script

pytestmark = pytest.mark.slow

MARKUP = "<img src=x onerror=alert(1)>"
# Its time starts when something first listens.
SEND = """window.device = devices[0];
let started;
setInterval(() => {
    const now = performance.now();
    while (packets[0]?.[0] <= now - (started ?? now) && device.notify(packets[0][1])) {
        packets.shift();
        started ??= now;
    }
}, 25);"""
# A phone at 60 Hz, whose acceleration grows from 1 g by 1 mg a millisecond.
SHAKE = """() => { for (let step = 0; step < 16; step++) {
    const g = 9.80665 * (1 + step / 60);
    const event = new DeviceMotionEvent("devicemotion",
        {accelerationIncludingGravity: {x: 0.6 * g, y: 0, z: -0.8 * g}});
    window.shaken_ms = step ? shaken_ms + 1000 / 60 : (window.shaken_ms ?? 1e9) + 1000;
    dispatchEvent(Object.defineProperty(event, "timeStamp", {value: shaken_ms}));
}}"""


def bluetooth(name, is_node, packets):
    packets = json.dumps([(time_ms, list(data)) for time_ms, data in packets])
    return f"{bluetooth_script({name: is_node})}{{ const packets = {packets}; {SEND} }}"


def connect(page):
    page.get_by_role("link", name="Connect a sensor").tap()
    page.get_by_role("button", name="Connect a node or strap").tap()
    expect(page.locator("#devices small")).to_have_text("connected")


def test_a_node_is_relayed_both_ways_and_through_a_drop(pages, tmp_path):
    frames = Script(channel=messages.WRIST).frames(heart(900))
    packets = [
        (200 * t, data[i : i + 20]) for t, _, data in frames for i in range(0, len(data), 20)
    ]
    with serving(tmp_path, recording=tmp_path / "drive") as host:
        page = pages.open(host.url, script=bluetooth(MARKUP, True, packets))
        connect(page)
        until(lambda: page.evaluate("device.sent") > 3 * 32)  # the window has been renewed
        until(lambda: host.monitor.snapshot.rate_bpm > 0)
        assert host.monitor.snapshot.links[0].lost_frames == 0

        def vehicle_mg():
            page.evaluate(SHAKE)
            commands = Decoder(FROM_HOST).feed(bytes(page.evaluate("device.written")))
            return [c.magnitudes_mg for c in commands if isinstance(c, messages.SetVehicle)]

        until(vehicle_mg)
        assert list(vehicle_mg()[0]) == pytest.approx(range(1000, 1200, 20), abs=1)

        page.evaluate("device.gatt.disconnect()")
        until(lambda: "connected again" in str(host.monitor.snapshot.notices))
        assert len(host.monitor.snapshot.links) == 1
        page.get_by_role("link", name="Bench").tap()
        expect(page.locator("#links b")).to_have_text(f"{MARKUP} (phone)")
        expect(page.locator("#notices")).to_contain_text(MARKUP)
        assert page.locator("main img").count() == 0
        pages.close()
    assert read_tracks(tmp_path / "drive")["wrist"].source.mean == pytest.approx(800, rel=0.03)


def test_a_strap_is_relayed_and_its_recording_has_a_report(pages, tmp_path):
    packets = [(500 * n, struct.pack("<BBH", 0x16, 120, 512)) for n in range(600)]
    with serving(tmp_path, recording=tmp_path / f"a {MARKUP}") as host:
        page = pages.open(host.url, script=bluetooth("Strap", False, packets))
        connect(page)
        page.get_by_role("link", name="Driver").tap()
        expect(page.locator("#rate")).to_have_text("120")
        until(lambda: host.monitor.snapshot.tracks[0].beats[3:])
        assert page.evaluate("device.written") == []
        page.get_by_role("link", name="Bench").tap()
        with page.expect_popup() as opened:
            page.get_by_role("link", name=f"a {MARKUP}").tap(no_wait_after=True)
        expect(opened.value.locator("h1")).to_contain_text(MARKUP)
        page.get_by_role("link", name="Setup").tap()
        page.get_by_role("button", name="Remove").tap()
        until(lambda: not host.monitor.snapshot.links[0].connected)
        assert not page.evaluate("device.gatt.connected")
        page.get_by_role("link", name="Driver").tap()
        expect(page.get_by_role("link", name="Connect a sensor")).to_be_visible()
        pages.close()
    assert read_tracks(tmp_path / f"a {MARKUP}")["strap"].source.mean == 500


def test_a_browser_without_web_bluetooth_says_so(pages, tmp_path):
    with serving(tmp_path) as host:
        page = pages.open(host.url + "#setup", "laptop", "delete Navigator.prototype.bluetooth")
        expect(page.locator("#bluetooth-words")).to_contain_text("has no Web Bluetooth")
        expect(page.locator("#connect")).to_be_disabled()
        pages.close()
