"""`seatbeat monitor`"""

import json
import math
import os
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from seatbeat.cli import context_flags, flags, live_flags
from seatbeat.cli.hrv_flags import DriverFlag, ModelFlag
from seatbeat.cli.live_flags import read_speed
from seatbeat.cli.outputs import Outputs, make_folder
from seatbeat.data.display import printable
from seatbeat.data.errors import InputError
from seatbeat.data.options import Scene
from seatbeat.files.find import find_imu, imu_beside, named_format
from seatbeat.report.terminal import print_written, progress

_source = partial(Option, rich_help_panel="Source (by default, every board on USB)")
_NOTHING_HEARD = 1


@flags.grouped
def monitor(
    serial: Annotated[
        list[str] | None, _source(metavar="PORT", help="A node's serial port. May be repeated.")
    ] = None,
    ble: Annotated[
        list[str] | None,
        _source(metavar="NAME", help="A node or a chest strap, by Bluetooth. May be repeated."),
    ] = None,
    phone: Annotated[
        bool, _source("--phone", help="Use no USB: the page connects the sensors by Bluetooth.")
    ] = False,
    wait: Annotated[
        bool, _source("--wait", help="Wait for a node that is not there at the start.")
    ] = False,
    replay: Annotated[
        Path | None,
        _source(readable=False, metavar="FILE", help="A recording, or any file `analyze` reads."),
    ] = None,
    simulate: Annotated[
        bool, _source("--simulate", help="The demo's drive, through the real firmware.")
    ] = False,
    scene: Annotated[Scene | None, _source(help="The simulated board's sensors.")] = None,
    speed: Annotated[
        str | None,
        _source(metavar="X", help="Replay or simulate X times as fast; max runs flat out."),
    ] = None,
    record: Annotated[
        Path | None, Option(readable=False, metavar="OUT", help="Record to a new SQLite file.")
    ] = None,
    raw: Annotated[
        list[Path] | None,
        Option(
            readable=False,
            metavar="FILE",
            help="Capture samples: a seat's to REC.seat.csv.gz, or a pulse sensor's to REC.ppg.csv "
            "and REC.imu.csv. May be given for each.",
        ),
    ] = None,
    three_axes: Annotated[
        bool,
        Option(
            "--three-axes",
            help="Capture x, y and z of the seat's noise sensor, for the host to cancel from.",
        ),
    ] = False,
    duration: Annotated[
        float | None, Option(metavar="SECONDS", help="Stop after this much of the drive.")
    ] = None,
    headless: live_flags.Headless = False,
    port: live_flags.Port = None,
    lan: live_flags.Lan = False,
    address: live_flags.Address = None,
    new_token: live_flags.NewToken = False,
    recordings: live_flags.Folder = None,
    driver: DriverFlag = None,
    model: ModelFlag = None,
    no_correction: Annotated[
        bool, Option("--no-correction", help="Leave artefacts and ectopic beats as they are.")
    ] = False,
    as_json: flags.JsonFlag = False,
    start: context_flags.Start = None,
    sleep: context_flags.Sleep = None,
    no_context: context_flags.NoContext = False,
    *,
    reading: flags.Reading,
) -> None:
    """Show heart rate, HRV and driver state live, here and in a browser, and record them."""
    raw = raw or []
    _check_source(bool(serial or ble or wait or phone), replay, simulate, speed, scene)
    scene = _scene_for(raw, replay, scene)
    if three_axes:
        _check_three_axes(raw, simulate)
    dashboard = live_flags.DashboardOptions(headless, port, lan, address, new_token, recordings)
    dashboard.check(phone)
    factor = read_speed(speed)
    if duration is not None and not duration > 0:
        raise InputError(f"--duration must be more than 0 s, not {duration:g}")
    _claim(record, raw)

    from rich.console import Console

    from seatbeat.link import ports
    from seatbeat.monitor import Monitor, status_text
    from seatbeat.monitor.foreground import print_summary, run_in_terminal
    from seatbeat.monitor.replay import check_replay
    from seatbeat.monitor.simulated_node import simulated_node
    from seatbeat.state.baseline import OLD_BASELINE, read_baseline
    from seatbeat.state.context import check_request, with_context
    from seatbeat.state.model import choose_model
    from seatbeat.state.tracker import StateTracker

    check_request(not no_context, start, sleep)
    tracker = StateTracker(
        read_baseline(driver) if driver else None, choose_model(model) if model else None
    )
    if tracker.has_old_baseline:
        Console(stderr=True).print(OLD_BASELINE, markup=False, highlight=False)
    with ExitStack() as stack:
        listeners = dashboard.open_listeners(stack)
        beats, transports, discovery = None, [], None
        with progress("Starting"):
            if replay:
                beats = reading.read(replay)
                check_replay(beats)
                with_context(beats, not no_context, start, sleep)  # before a file is made
            elif simulate:
                node = simulated_node(factor, scene, raw=bool(raw or listeners))
                transports = [stack.enter_context(node)]
            elif serial or ble or not phone:
                # With --lan and no board, the sensors may come through the phone.
                transports, discovery = ports.choose_transports(
                    serial or [], ble or [], wait or lan
                )
                ports.open_all([] if wait else transports, stack)
        for path in filter(None, (record, *raw)):
            make_folder(path.parent)
        engine = Monitor(
            tracker,
            record=record,
            raw=raw,
            three_axes=three_axes,
            samples=simulate and bool(listeners),
            correction=not no_correction,
            duration_s=duration or math.inf,
            simulation=simulate,
            notes=_notes(driver, model, no_correction),
            context=not no_context,
            start=start,
            sleep=sleep,
        )
        for transport in transports:
            engine.add_transport(transport, is_open=not wait)
        if discovery:
            engine.discover(discovery)
        dashboard.serve(stack, listeners, engine, record, relays=not (replay or simulate))
        # With --json, standard output is kept for the summary.
        last = run_in_terminal(engine, partial(engine.run, beats, factor), Console(stderr=as_json))

    if as_json:
        print(json.dumps(status_text.summary_data(last, engine.files.paths), indent=2))
    else:
        print_summary(last, Console())
        print_written(engine.files.paths)
    if duration and math.isnan(last.time_s):
        raise Exit(_NOTHING_HEARD)


def _check_source(
    live: bool, replay: Path | None, simulate: bool, speed: str | None, scene: Scene | None
) -> None:
    if live + bool(replay) + simulate > 1:
        raise InputError(
            "choose one of --replay, --simulate, and nodes (--serial, --ble, --phone, --wait)"
        )
    if speed is not None and not (replay or simulate):
        raise InputError("--speed needs --replay or --simulate: a real heart sets its own pace")
    if scene and not simulate:
        raise InputError("--scene needs --simulate")


def _scene_for(raw: list[Path], replay: Path | None, scene: Scene | None) -> Scene:
    """The simulated board's sensors, which by default are those that are captured."""
    needed: list[Scene] = ["seat" if named_format(path) == "seat" else "wheel" for path in raw]
    if raw and replay:
        raise InputError("--raw needs a node or --simulate; a replay has no samples")
    if len(set(needed)) < len(needed):
        raise InputError("--raw takes one REC.seat.csv.gz and one REC.ppg.csv at most")
    if scene not in (None, "both") and set(needed) - {scene}:
        name = "REC.seat.csv.gz" if scene == "seat" else "REC.ppg.csv"
        raise InputError(f"--raw needs a file named {name} for the samples of --scene {scene}")
    return scene or ("both" if len(needed) > 1 else needed[0] if needed else "wheel")


def _check_three_axes(raw: list[Path], simulate: bool) -> None:
    if "seat" not in map(named_format, raw):
        raise InputError("--three-axes needs --raw REC.seat.csv.gz")
    if simulate:
        raise InputError("--three-axes needs a node: the simulated seat shakes along one axis")


def _claim(record: Path | None, raw: list[Path]) -> None:
    """Before any port is opened, which can reset a board."""
    claims = [(record, "--record"), *((path, "--raw") for path in raw)]
    for path in raw:
        if path.name and named_format(path) != "seat":
            claims.append((find_imu(path) or imu_beside(path), "--raw"))
    outputs = Outputs([])
    for output, flag in claims:
        if output:
            outputs.claim(output, flag)
            if os.path.lexists(output):
                raise InputError(
                    f"{printable(output)}: this file exists, and {flag} never overwrites. "
                    "Choose another name"
                )


def _notes(driver: Path | None, model: str | None, no_correction: bool) -> list[str]:
    given = [f"--driver {driver}"] * bool(driver) + [f"--model {model}"] * bool(model)
    given += ["--no-correction"] * no_correction
    note = f"It was monitored with {' '.join(given)}. Give the same for the levels that were shown."
    return [printable(note)] if given else []
