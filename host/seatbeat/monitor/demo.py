"""A simulated drive through the firmware, a serial link, the monitor and its recording."""

import math
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from pathlib import Path
from typing import get_args

from seatbeat.data.beats import Beats
from seatbeat.data.errors import InputError, SeatbeatError
from seatbeat.data.options import Scene, require_choice
from seatbeat.detect.runtime import Runtime
from seatbeat.files.recording import read_recording
from seatbeat.link.collector import NODE_FORMAT
from seatbeat.monitor.engine import Monitor
from seatbeat.monitor.simulated_node import DEMO_SEED, choose_runtime, simulated_node
from seatbeat.monitor.snapshot import Snapshot
from seatbeat.simulate import DEMO, Scenario
from seatbeat.simulate.drive_seat import DEMO_SEAT
from seatbeat.simulate.seat import SeatScene

_PROGRESS_EVERY_S = 0.1


def run_demo(
    *,
    runtime: Runtime | None = None,
    seed: int = DEMO_SEED,
    progress: Callable[[float], None] | None = None,
    scenario: Scenario = DEMO,
    scene: Scene = "wheel",
    seat: SeatScene = DEMO_SEAT,
) -> Beats:
    """The beats that the host receives; the same for one seed, on either runtime.

    With no `runtime`, MicroPython is used where it can be. `progress` is given 0 to 1. `scene`
    says which sensors the board has.
    """
    if seed < 0:
        raise InputError(f"the seed is {seed}; it must be 0 or more")
    if runtime is not None:
        require_choice("runtime", runtime, get_args(Runtime))
    require_choice("scene", scene, get_args(Scene))
    runtime, fallback = choose_runtime(runtime)
    notes = [_story(scenario, seed), *([] if scene == "wheel" else [_seat_story(seat)]), *fallback]
    with (
        tempfile.TemporaryDirectory(prefix="seatbeat-") as folder,
        simulated_node(math.inf, scene, scenario, runtime=runtime, seed=seed, seat=seat) as node,
    ):
        recording = Path(folder, "drive.seatbeat")
        monitor = Monitor(record=recording, simulation=True, notes=notes, context=False)
        monitor.add_transport(node, is_open=True)
        last = _run(monitor, scenario.duration_s, progress or (lambda _: None))
        if last.recording_problem:
            raise SeatbeatError(f"{folder}: cannot be written: {last.recording_problem}")
        beats = read_recording(recording)
    source = replace(beats.source, name="simulated drive", format=NODE_FORMAT)
    return replace(beats, source=source)


def _run(monitor: Monitor, duration_s: float, progress: Callable[[float], None]) -> Snapshot:
    """`progress` is no listener of the monitor's, since it may wait, or raise to end the demo."""
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(monitor.run)
        try:
            while not wait([running], _PROGRESS_EVERY_S).done:
                if (time_s := monitor.snapshot.time_s) > 0:
                    progress(min(time_s / duration_s, 1.0))
        finally:
            monitor.stop()
    last = running.result()
    progress(1.0)
    return last


def _story(scenario: Scenario, seed: int) -> str:
    story = f"Driver, sensors and board are simulated (seed {seed})."
    if scenario.drowsy_slide_s is None:
        return story
    first_min, last_min = (time_s / 60 for time_s in scenario.drowsy_slide_s)
    return f"{story} The driver slides into drowsiness from minute {first_min:g} to {last_min:g}."


def _seat_story(seat: SeatScene) -> str:
    places = [f"s{number} {place}" for number, place in enumerate(seat.sensors, 1)]
    episodes = [
        f"{episode.kind.replace('_', ' ')} at minute {episode.start_s / 60:.1f}"
        for episode in seat.episodes
    ]
    movements = ", ".join(episodes) or "no movement"
    return f"Seat sensors: {', '.join(places)}. In the seat: {movements}."
