"""`seatbeat calibrate`"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import seatbeat
from seatbeat.cli import flags, hrv_flags
from seatbeat.cli.outputs import Outputs, write_text
from seatbeat.data.display import printable
from seatbeat.data.errors import InputError
from seatbeat.files.find import with_imu_files
from seatbeat.report.terminal import print_written, progress

if TYPE_CHECKING:
    from seatbeat.state.baseline import Baseline

_FAST_BPM = 90  # the longest false warnings in seated people came from baselines this fast


@flags.grouped
def calibrate(
    file: Annotated[Path, Argument(readable=False, help="A recording of the driver while alert.")],
    output: Annotated[
        Path, Option("--output", "-o", readable=False, metavar="D.json", help="The baseline.")
    ],
    labels: Annotated[
        Path | None,
        Option(
            readable=False,
            metavar="FILE",
            help="Spans, KSS ratings or eye closure. Everything labelled alert is used.",
        ),
    ] = None,
    minutes: Annotated[
        float | None,
        Option(help="Use only the first so many minutes. Without labels: 10.", metavar="N"),
    ] = None,
    extend: Annotated[
        bool, Option("--extend", help="Add this drive to the baseline that is in D.json.")
    ] = False,
    no_correction: hrv_flags.NoCorrectionFlag = False,
    as_json: flags.JsonFlag = False,
    *,
    label_rules: flags.Labelling,
    reading: flags.Reading,
) -> None:
    """Learn a driver's alert baseline, for `analyze --driver` and `monitor --driver`."""
    from seatbeat.files.labels import read_labels
    from seatbeat.state.calibration import first_seconds
    from seatbeat_core.state.baseline import MIN_BASELINE_S
    from seatbeat_core.state.window import BASELINE_S

    if minutes is not None and not MIN_BASELINE_S / 60 <= minutes <= 1440:
        raise InputError(f"--minutes must be {MIN_BASELINE_S / 60:g} to 1440, not {minutes:g}")
    Outputs([*with_imu_files([file]), *([labels] if labels else [])]).claim(
        output, "--output", "baseline"
    )
    earlier = seatbeat.read_baseline(output) if extend and output.exists() else None
    if not extend:
        _refuse_to_lose_drives(output)

    baseline_s = BASELINE_S if minutes is None else 60 * minutes
    spans, notes = None, []
    if extend and not earlier:
        notes.append(f"There was no {output.name} to extend, so this is a new baseline.")
    with progress(f"Calibrating on {printable(file.name)}"):
        beats = reading.read(file)
        if labels:
            found = read_labels(labels, beats, label_rules)
            spans = found.spans_of("alert")
            if not spans:
                cause = " ".join(["nothing in the recording is labelled alert.", *found.notes])
                raise InputError(f"{printable(labels)}: {printable(cause)}")
            spans = spans if minutes is None else first_seconds(spans, baseline_s)
            notes += [f"The labels were read as {found.format}.", *found.notes]
        else:
            notes.append("These minutes are taken as alert. Nothing can check that they were.")
        drive = seatbeat.calibrate(
            beats, alert=spans, correction=not no_correction, baseline_s=baseline_s
        )
    baseline = earlier.extended(drive) if earlier else drive
    write_text(output, baseline.to_json())
    _show(baseline, output, notes + _doubts(baseline, drive, earlier), as_json)


def _refuse_to_lose_drives(output: Path) -> None:
    try:
        drives = len(seatbeat.read_baseline(output).drives) if output.is_file() else 0
    except (InputError, OSError):
        return
    if drives > 1:
        raise InputError(
            f"{printable(output)}: this baseline holds {drives} drives. Add to it with --extend, "
            "or delete it to start again"
        )


def _doubts(baseline: "Baseline", drive: "Baseline", earlier: "Baseline | None") -> list[str]:
    from seatbeat_core.state.baseline import misfit
    from seatbeat_core.state.window import BASELINE_S

    doubts = []
    if earlier and (doubt := misfit(drive.heart_rate_bpm, earlier.heart_rate_bpm)):
        doubts.append(f'{doubt} To undo this, delete the last of the file\'s "drives".')
    if baseline.signal_s < 0.9 * BASELINE_S:
        doubts.append(
            f"A baseline under {BASELINE_S / 60:g} min is rough. Add to it with --extend."
        )
    if drive.heart_rate_bpm >= _FAST_BPM:
        doubts.append(
            f"{drive.heart_rate_bpm:.0f} bpm is fast for someone seated. If this followed exertion "
            "or stress, calibrate again at rest: calming down would look like drowsiness."
        )
    if baseline.is_estimate:
        doubts.append("An estimate from heart-rate readings: it holds the rate, and no variation.")
    if any(one.simulated for one in baseline.drives):
        doubts.append("The driver is simulated.")
    return doubts


def _show(baseline: "Baseline", output: Path, notes: list[str], as_json: bool) -> None:
    from seatbeat.report.analysis_text import baseline_summary

    if as_json:
        summary = {
            "drives": len(baseline.drives),
            "signal_s": baseline.signal_s,
            "mean_hr_bpm": baseline.heart_rate_bpm,
            "notes": notes,
        }
        print(json.dumps(summary, indent=2))
        return
    print(f"Baseline: {baseline_summary(baseline)}")
    for note in notes:
        print(f"  - {printable(note)}")
    print_written([output])
