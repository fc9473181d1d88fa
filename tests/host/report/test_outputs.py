import csv
import io
import json
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from rich.console import Console

from seatbeat.report.analysis_page import to_html
from seatbeat.report.analysis_text import print_summary
from seatbeat.report.export import to_json, to_windows_csv
from seatbeat.state.analysis import analyze_beats
from tests.host.hrv.synthetic import beats_of, drive, heart, random_holes, sine, with_holes

AWKWARD_NAME = "<script>[bold]{{ 1 }}\x1b[2J\udcff.txt"
SMALL_INPUTS = {
    "nothing": beats_of([]),
    "one interval": beats_of([800]),
    "nobody there": with_holes(beats_of([1000] * 60, "ppg"), [(-1, 61)], "no_contact"),
    "30 s": beats_of(heart(30)),
    "90 s": beats_of(heart(90)),
    "constant": beats_of([800] * 900),
}


@pytest.fixture(scope="module")
def simulated():
    interval_ms = drive()
    interval_ms[400] *= 2
    beats = beats_of(interval_ms, "ppg", AWKWARD_NAME, simulated=True)
    beats = with_holes(beats, random_holes(2100, seed=0, longest_s=6))
    return analyze_beats(with_holes(beats, [(700, 760)], "no_contact"))


@pytest.fixture(scope="module")
def page(simulated):
    return to_html(simulated)


def summary(analysis, encoding="utf-8"):
    file = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    print_summary(analysis, Console(file=file, width=80, force_terminal=False))
    file.seek(0)
    return file.read()


def strict_json(analysis):
    return json.loads(to_json(analysis), parse_constant=pytest.fail)


def tags_of(html):
    tags = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(html)
    return tags


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL_INPUTS)
def test_every_output_explains_what_is_missing(name):
    analysis = analyze_beats(SMALL_INPUTS[name])
    document = strict_json(analysis)
    missing = {key for key, value in document["hrv"].items() if value is None}
    assert missing <= document["notes"].keys()
    reason = document["notes"]["lf_hf"]
    text, html = " ".join(summary(analysis).split()), to_html(analysis)
    assert reason in text
    assert reason in html
    assert "simulated" not in text.lower()
    assert "SIMULATED" not in html
    assert not re.search(r"\b(nan|None)\b", text + to_windows_csv(analysis))


def test_json_describes_the_input_as_stored_and_what_was_done_to_it(simulated):
    document = strict_json(simulated)
    source = simulated.beats.source
    stored = {"kind": "ppg", "count": source.count, "mean": source.mean, "simulated": True}
    assert stored.items() <= document["input"].items()
    assert document["hrv"] == simulated.hrv
    assert document["correction"]["counts"]["missed"] == 1
    assert {"start_s": 700, "end_s": 760, "reason": "no_contact"} in document["rejected"]
    assert document["driver_state"]["level"] == "warning"
    assert 900 < document["driver_state"]["first_warning_s"] <= 1500


def test_the_windows_table_leaves_unknown_cells_empty(simulated):
    rows = list(csv.DictReader(io.StringIO(to_windows_csv(simulated))))
    assert [float(row["time_s"]) for row in rows] == list(range(30, 2101, 30))
    assert (rows[0]["level"], rows[0]["lf_ms2"], rows[0]["drowsiness"]) == ("calibrating", "", "")
    assert (rows[-1]["level"], rows[-1]["simulated"]) == ("warning", "1")
    assert float(rows[-1]["drowsiness"]) == pytest.approx(simulated.state.drowsiness[-1], abs=1e-4)


@pytest.mark.parametrize(("encoding", "unit"), [("utf-8", "ms²"), ("ascii", r"ms\^2")])
def test_the_summary_prints_units(encoding, unit):
    assert re.search(rf"LF +12\d\d\.\d +{unit}", summary(analyze_beats(beats_of(sine())), encoding))


def test_the_summary_is_labelled_and_keeps_a_name_as_text(simulated):
    text = summary(simulated)
    assert text.startswith("SIMULATED")
    assert "<script>[bold]{{ 1 }}?[2J?.txt" in text
    assert "not on the road. Not a medical or certified safety device" in " ".join(text.split())


@pytest.mark.slow
def test_the_page_shows_every_figure_and_labels_each_as_simulated(page):
    assert page.count("<svg") == page.count(">SIMULATED</text>") == 10
    for label in ("no contact", "motion", "corrected", "T²", "limit", "VLF", "Next interval (ms)"):
        assert f">{label}</text>" in page
    assert "in a laboratory, not on the road. Not a medical or certified safety device" in page


@pytest.mark.slow
def test_the_page_runs_nothing_and_fetches_nothing(page):
    tags = tags_of(page)
    assert not {"script", "link", "iframe"} & {tag for tag, _ in tags}
    assert "&lt;script&gt;[bold]{{ 1 }}" in page.encode().decode()
    ids = [attributes["id"] for _, attributes in tags if "id" in attributes]
    assert len(ids) == len(set(ids))
    for target in re.findall(r'(?:href="|src="|url\()([^")]*)', page):
        assert target.startswith("data:image/png") or target.removeprefix("#") in ids


@pytest.mark.slow
def test_a_gappy_day_makes_a_small_page():
    random = np.random.default_rng(0)
    interval_ms = random.normal(860, 30, 100_000)
    interval_ms[::50] *= 2
    interval_ms[::73] = 5000
    assert len(to_html(analyze_beats(beats_of(interval_ms)))) < 1_500_000
