"""The phone app in Chromium at a phone's size: its levels, speed and memory, on real recordings.

The sensors and the page's clock are scripted. Chromium slows only the page's main thread, which is
where the Python runs; the work of all its processes is therefore also given, at full speed.
"""

import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from playwright.sync_api import Browser, CDPSession

import seatbeat
from seatbeat.data.errors import SeatbeatError
from seatbeat.monitor.app.site import site_files
from tools.chromium import MISSING, chromium, find_chromium
from tools.link.scripted import notifications
from tools.phone import PHONE, Driver, Packets, analysed_levels, serving, stored_levels

SLOWDOWN = 4
SETS = ("slpdb", "cgmh", "drivedb", "mmash_seated")  # the first recording of each
COMPARED_S = 3600
LONG_H = 8
PACED_S = 60
KILLS = 5  # each at another phase of the second
_LAST_BEATS_S = 5  # for those of the last window to arrive
_RESUMED_AFTER_S = 115  # just before the next checkpoint, so with the most to replay
_WASM_PROBE = """
const instantiate = WebAssembly.instantiateStreaming;
WebAssembly.instantiateStreaming = async (...given) => {
    const made = await instantiate(...given);
    window.wasmMemory = made.instance.exports.memory;
    return made;
};
"""


def run(data_dir: Path) -> None:
    paths = [min((data_dir / "state" / name).glob("*.beats.csv"), default=None) for name in SETS]
    recordings = [path for path in paths if path]
    if not find_chromium() or not recordings:
        print(f"Skipped the app: {MISSING if recordings else f'{data_dir}/state is missing'}")
        return
    try:
        files = site_files()
    except SeatbeatError as error:
        print(f"Skipped the app: {error}")
        return
    print(f"\nThe app's site has {sum(map(len, files.values())) / 1e6:.2f} MB.")
    with (
        chromium() as browser,
        serving(files) as site,
        tempfile.TemporaryDirectory(prefix="seatbeat-") as folder,
    ):
        _compare_levels(browser, site.url, recordings, Path(folder))
        _measure_kills(browser, site.url, recordings[0], Path(folder))
        _measure_long_drive(browser, site.url, recordings[0], Path(folder))


@contextmanager
def _phone(browser: Browser, sensors: Mapping[str, Packets]) -> Iterator[Driver]:
    with closing(browser.new_context(**PHONE)) as context:
        context.set_default_timeout(120_000)
        driver = Driver(sensors)
        context.add_init_script(driver.script + _WASM_PROBE)
        driver.page = context.new_page()
        yield driver


def _compare_levels(browser: Browser, url: str, recordings: list[Path], folder: Path) -> None:
    print(
        "Windows whose level equals that of `analyze`, on the export and on the recording itself:"
    )
    print("| Recording | Sent as | Windows | Caution or warning | Export | Recording |")
    print("| --- | --- | --- | --- | --- | --- |")
    for path in recordings:
        original = analysed_levels(path)
        for kind in ("node", "strap"):
            packets = notifications(seatbeat.read(path), kind)
            with _phone(browser, {kind: packets}) as driver:
                driver.page.goto(url)
                driver.connect()
                driver.drive_until(min(COMPARED_S, max(original) + _LAST_BEATS_S))
                export = _end(driver, folder)
            equal = len(stored_levels(export, of_heart=True).items() & original.items())
            print(f"| {path.parent.name}/{path.name} | {kind} | {_agreement(export)} | {equal} |")


def _end(driver: Driver, folder: Path) -> Path:
    driver.silence()
    driver.tap_twice("End drive")
    return driver.export(folder)


def _agreement(export: Path) -> str:
    shown, analysed = stored_levels(export), analysed_levels(export)
    raised = sum(level in ("caution", "warning") for level in shown.values())
    return f"{len(shown | analysed)} | {raised} | {len(shown.items() & analysed.items())}"


def _measure_kills(browser: Browser, url: str, path: Path, folder: Path) -> None:
    for kind in ("node", "strap"):
        lost_s = []
        with _phone(browser, {kind: notifications(seatbeat.read(path), kind)}) as driver:
            driver.page.goto(url)
            driver.connect()
            for _ in range(KILLS):
                driver.drive_until(driver.time_s + 30)
                driver.drive_until(driver.time_s + 1 + 1 / KILLS, is_paced=True)
                driver.kill()
                driver.page = driver.page.context.new_page()
                driver.page.goto(url)
                driver.connect("Connect the sensor")
                lost_s.append(driver.time_s - seatbeat.read(driver.export(folder)).time_s[-1])
        print(f"Killed {KILLS} times with a {kind}: at most {max(lost_s):.1f} s of beats are lost")


def _measure_long_drive(browser: Browser, url: str, path: Path, folder: Path) -> None:
    with _phone(browser, {"node": _repeated(path, 3600 * (LONG_H + 1), folder)}) as driver:
        page = driver.page
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})
        print(f"Ready, slowed {SLOWDOWN} times: {_start(driver, session, url, '#start')}")
        driver.connect()
        print("| Hour | WebAssembly memory | JavaScript heap | Nodes | Listeners |")
        print("| --- | --- | --- | --- | --- |")
        for hour in range(1, LONG_H + 1):
            driver.drive_until(3600 * hour)
            session.send("HeapProfiler.collectGarbage")
            now = _metrics(session)
            wasm_mb = page.evaluate("wasmMemory.buffer.byteLength") / 1e6
            counts = f"{now['Nodes']:.0f} | {now['JSEventListeners']:.0f}"
            print(
                f"| {hour} | {wasm_mb:.1f} MB | {now['JSHeapUsedSize'] / 1e6:.2f} MB | {counts} |"
            )
        driver.drive_until(driver.time_s + _RESUMED_AFTER_S)
        print(f"Resumed after {LONG_H} h: {_start(driver, session, url, '#reconnect')}")
        print(f"The whole drive's windows, raised, equal: {_agreement(_end(driver, folder))}")

        page.get_by_role("button", name="Done").tap()
        driver.connect()
        driver.drive_until(driver.time_s + 600)
        for slowdown in (SLOWDOWN, 1):
            _print_load(browser, driver, session, slowdown)


def _repeated(path: Path, duration_s: float, folder: Path) -> Packets:
    times_s = seatbeat.read(path).time_s
    times_s, length_s = times_s - times_s[0], times_s[-1] - times_s[0]
    rounds = range(int(duration_s // length_s) + 1)
    rows = (f"{time_s + turn * length_s:.3f}\n" for turn in rounds for time_s in times_s[:-1])
    (folder / "long.csv").write_text("time_s\n" + "".join(rows))
    return notifications(seatbeat.read(folder / "long.csv"), "node")


def _start(driver: Driver, session: CDPSession, url: str, button: str) -> str:
    page = driver.page
    page.goto(
        url + "licences.txt"
    )  # so that the process, and its slowing, are there from the start
    session.send("Emulation.setCPUThrottlingRate", {"rate": SLOWDOWN})
    began_s = time.monotonic()
    page.goto(url)
    page.locator(button).wait_for()
    wall_s, cpu_s = time.monotonic() - began_s, _metrics(session)["ThreadTime"]
    session.send("Emulation.setCPUThrottlingRate", {"rate": 1})
    return f"{wall_s:.1f} s, of which the main thread ran {cpu_s:.1f} s"


def _print_load(browser: Browser, driver: Driver, session: CDPSession, slowdown: int) -> None:
    def used_s() -> tuple[float, float]:
        processes = whole.send("SystemInfo.getProcessInfo")["processInfo"]
        return _metrics(session)["TaskDuration"], sum(each["cpuTime"] for each in processes)

    whole = browser.new_browser_cdp_session()
    driver.silence()
    session.send("Emulation.setCPUThrottlingRate", {"rate": slowdown})
    before = used_s()
    driver.drive_until(driver.time_s + PACED_S, is_paced=True)
    main, every = (100 * (b - a) / PACED_S for a, b in zip(before, used_s(), strict=True))
    also = f", and all Chromium's processes {every:.1f} %" if slowdown == 1 else ""
    print(f"In real time, slowed {slowdown} times: the page uses {main:.1f} % of a core{also}")


def _metrics(session: CDPSession) -> dict[str, float]:
    return {
        each["name"]: each["value"] for each in session.send("Performance.getMetrics")["metrics"]
    }
