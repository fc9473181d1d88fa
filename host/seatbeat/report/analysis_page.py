"""An analysis as one HTML page."""

from collections.abc import Callable

import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure

from seatbeat.data.modality import BEATS, HEART_RATE, Modality
from seatbeat.hrv import catalogue
from seatbeat.hrv.spectrum import BANDS
from seatbeat.report import analysis_plots as plots
from seatbeat.report import analysis_text as summary
from seatbeat.report import wording
from seatbeat.report.canvas import Figures, render_template
from seatbeat.report.strips import draw_strips
from seatbeat.state.analysis import Analysis

Plot = Callable[[Figure, Analysis], None]

HEADLINES = ("mean_hr_bpm", "sdnn_ms", "rmssd_ms", "lf_hf")
# The rows of the table of bands, with a key for each of VLF, LF and HF.
BAND_ROWS = {
    "Power": ("vlf_ms2", "lf_ms2", "hf_ms2"),
    "Share of total": ("vlf_percent", "lf_percent", "hf_percent"),
    "Normalised": (None, "lf_nu", "hf_nu"),
    "Peak": ("vlf_peak_hz", "lf_peak_hz", "hf_peak_hz"),
}
# The template, the plot of the input, and whether there is anything to plot.
_LAYOUTS: dict[Modality, tuple[str, Plot, Callable[[Analysis], object]]] = {
    BEATS: ("report.html", plots.draw_tachogram, lambda one: one.interval_count or one.rejected),
    HEART_RATE: (
        "heart_rate.html",
        plots.draw_readings,
        lambda one: one.duration_s or one.rejected,
    ),
}


def to_html(analysis: Analysis) -> str:
    """One self-contained page, with no script and nothing to download."""
    figures = Figures(summary.input_marks(analysis, analysis.modality))

    def wide(plot: Plot, wanted: object) -> Markup | None:
        return figures.wide(lambda figure: plot(figure, analysis)) if wanted else None

    def half(plot: Plot, wanted: object) -> Markup | None:
        return figures.half(lambda figure: plot(figure, analysis)) if wanted else None

    template, draw_series, has_series = _LAYOUTS[analysis.modality]
    hrv, whole, method = analysis.hrv, analysis.whole, summary.hrv_method(analysis)
    in_band_table = {key for keys in BAND_ROWS.values() for key in keys}
    # The notes at the top of the page explain the summary's measures.
    others = [key for key in catalogue.MEASURES if key not in summary.SUMMARY_KEYS]
    return render_template(
        f"report/templates/{template}",
        simulated=analysis.beats.source.simulated,
        analysis=analysis,
        catalogue=catalogue,
        summary=summary,
        wording=wording,
        view=summary.VIEWS[analysis.modality],
        state_view=summary.VIEWS[analysis.state_modality],
        headlines=HEADLINES,
        hrv_method=method[0].upper() + method[1:],
        band_rows=BAND_ROWS,
        spectrum_rows=[key for key in catalogue.FREQUENCY if key not in in_band_table],
        missing=summary.missing_lines(analysis, others),
        uneven_step_ms=plots.uneven_step_ms(analysis),
        levels=wide(plots.draw_levels, summary.has_levels(analysis)),
        context=wide(plots.draw_context, any(one.causes for one in analysis.shown)),
        series=wide(draw_series, has_series(analysis)),
        strips=wide(draw_strips, analysis.beats.strips),
        sources=wide(plots.draw_sources, summary.source_facts(analysis)),
        control_charts=wide(plots.draw_control_charts, np.isfinite(analysis.state.t2).any()),
        poincare=half(plots.draw_poincare, hrv["rmssd_ms"] is not None),
        spectrum=half(plots.draw_spectrum, any(hrv[key] is not None for key in BANDS)),
        histogram=half(plots.draw_histogram, whole.histogram),
        dfa=half(plots.draw_dfa, whole.fluctuations),
    )
