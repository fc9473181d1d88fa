"""`seatbeat analyze`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import seatbeat
from seatbeat.cli import context_flags, flags, hrv_flags
from seatbeat.cli.outputs import Outputs, show_analysis, write_text
from seatbeat.data.display import printable
from seatbeat.files.find import with_imu_files
from seatbeat.report.terminal import complain, progress


@flags.grouped
def analyze(
    file: Annotated[
        Path,
        Argument(readable=False, help="Intervals, a device's export, a pulse, a seat or an ECG."),
    ],
    second_file: Annotated[
        Path | None,
        Option(
            "--with",
            readable=False,
            metavar="FILE",
            help="The same drive from the other source, seat or wheel. The better one is used.",
        ),
    ] = None,
    driver: hrv_flags.DriverFlag = None,
    model: hrv_flags.ModelFlag = None,
    as_json: flags.JsonFlag = False,
    no_correction: hrv_flags.NoCorrectionFlag = False,
    windows: Annotated[
        Path | None, Option(metavar="OUT.csv", help="Write HRV and driver state every 30 s.")
    ] = None,
    report: Annotated[
        Path | None, Option(metavar="OUT.html", help="Write a self-contained report.")
    ] = None,
    intervals: hrv_flags.IntervalsFlag = None,
    kubios: hrv_flags.KubiosFlag = None,
    spectrum: hrv_flags.SpectrumFlag = "welch",
    detrend: hrv_flags.DetrendFlag = False,
    detrend_lambda: hrv_flags.LambdaFlag = None,
    fill: hrv_flags.FillFlag = "hold",
    seed: hrv_flags.SeedFlag = 0,
    all_estimates: hrv_flags.AllEstimatesFlag = False,
    tuning: hrv_flags.TuningFlag = None,
    start: context_flags.Start = None,
    sleep: context_flags.Sleep = None,
    breaks_s: context_flags.Breaks = None,
    rating: context_flags.Ratings = None,
    no_context: context_flags.NoContext = False,
    *,
    reading: flags.Reading,
) -> None:
    """Measure HRV and driver state in a recording."""
    from seatbeat.state.context import check_request
    from seatbeat.state.model import choose_model

    recordings = with_imu_files([file, second_file] if second_file else [file])
    outputs = Outputs([*recordings, *(Path(path) for path in (driver, model, tuning) if path)])
    wanted = {
        "--windows": windows,
        "--report": report,
        "--intervals": intervals,
        "--kubios": kubios,
    }
    for flag, path in wanted.items():
        if path:
            outputs.claim(path, flag)
    # Before the recording, whose detector can take minutes.
    baseline = seatbeat.read_baseline(driver) if driver else None
    detector = choose_model(model)
    ratings = context_flags.read_ratings(rating)
    check_request(not no_context, start, sleep, bool(breaks_s or ratings))

    with progress(f"Analysing {printable(file.name)}"):
        beats = reading.read(file)
        if second_file:
            beats = seatbeat.combine(beats, reading.for_another_file().read(second_file))
        analysis = seatbeat.analyze(
            beats,
            correction=not no_correction,
            spectrum=spectrum,
            detrend=detrend,
            detrend_lambda=detrend_lambda,
            driver=baseline,
            model=detector,
            fill=fill,
            seed=seed,
            all_estimates=all_estimates,
            tuning=tuning,
            context=not no_context,
            start=start,
            sleep=sleep,
            breaks_s=breaks_s or (),
            ratings=ratings,
        )
        if windows:
            write_text(windows, seatbeat.to_windows_csv(analysis))
        if report:
            write_text(report, seatbeat.to_html(analysis))
        if intervals:
            write_text(intervals, seatbeat.to_intervals_csv(analysis))
        if kubios:
            write_text(kubios, seatbeat.to_kubios_text(analysis))
    show_analysis(analysis, as_json, [path for path in wanted.values() if path])
    if kubios:
        from seatbeat.report.export import kubios_caveat

        if caveat := kubios_caveat(analysis):
            complain(caveat)
