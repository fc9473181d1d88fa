"""The formats that hold a pulse waveform: Empatica E4, EDF and Polar Sensor Logger."""

import gzip

import numpy as np
import pytest

import seatbeat
from seatbeat import InputError
from seatbeat.data.options import ReadOptions
from seatbeat.files.find import files_of, is_export_folder
from seatbeat.files.formats import read_file, read_waveform
from tests.host.detect.pulses import assert_true_intervals, pulse, sample_times_s
from tools import specimens
from tools.specimens import START_S, e4_series, edf, lines, stamp

WAVE = pulse(sample_times_s(64, 4))
E4 = {
    "ACC.csv": e4_series(32, ["0,-32,64"] * 128),
    "BVP.csv": e4_series(64, (100 * WAVE).round(2).tolist()),
    "EDA.csv": e4_series(4, [0.1, 0.2]),
    "HR.csv": e4_series(1, [70, 72], START_S + 10),
    "IBI.csv": specimens.interval_files()["Empatica E4"],
}


@pytest.fixture
def load(tmp_path):
    def write_and_read(content, **options):
        (tmp_path / "in").write_bytes(content)
        return read_file(tmp_path / "in", ReadOptions(**options))

    return write_and_read


@pytest.fixture(params=["folder", "zip"])
def session(request, tmp_path):
    def write(files):
        if request.param == "zip":
            (tmp_path / "e4.zip").write_bytes(specimens.archive(files))
            return tmp_path / "e4.zip"
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        assert is_export_folder(tmp_path)
        assert tmp_path / "ACC.csv" in files_of(tmp_path / "BVP.csv")
        return tmp_path

    return write


def test_an_e4_session_gives_its_intervals_with_heart_rate_and_motion(session):
    beats = seatbeat.read(session(E4))
    assert beats.interval_ms[1:].tolist() == list(specimens.RR_MS)
    assert beats.heart_rate.time_s.tolist() == [10, 11]
    assert beats.motion.acceleration_ms2[0] == pytest.approx([0, -4.903325, 9.80665])
    assert seatbeat.read(session(E4), format="heart-rate").source.mean == 71


def test_an_e4s_pulse_is_read_on_request_or_where_it_found_no_beats(session):
    asked = read_waveform(session(E4), ReadOptions())
    for found in (asked, read_file(session(E4 | {"IBI.csv": ""}), ReadOptions())):
        np.testing.assert_array_equal(found.pulse.values[:, 0], (100 * WAVE).round(2))
        assert (found.pulse.rate_hz, found.motion.rate_hz, found.source.zero_s) == (64, 32, START_S)


def test_bad_acceleration_stops_only_what_needs_it(session):
    path = session(E4 | {"ACC.csv": E4["ACC.csv"] + "1,x,3\n"})
    assert "ACC.csv, line 131" in seatbeat.read(path).source.notes[-1]
    with pytest.raises(InputError, match=r"ACC\.csv, line 131.*--no-imu"):
        read_waveform(path, ReadOptions())
    assert read_waveform(path, ReadOptions(imu=False)).motion is None


@pytest.mark.parametrize(("name", "holds"), [("ACC.csv", "acceleration"), ("EDA.csv", "skin")])
def test_an_e4s_other_files_are_refused_by_name(read, name, holds):
    with pytest.raises(InputError, match=f"E4's {holds}"):
        read(E4[name])


def test_an_e4_file_that_a_spreadsheet_saved_is_still_one(read):
    assert read(f"{START_S}\n1\n70,5\n71,5\n").source.mean == 71


def test_the_beats_of_an_edf_are_found(read):
    assert_true_intervals(read(gzip.compress(edf(("Pleth", 100, pulse(sample_times_s(100)))))))


def test_the_pulse_is_chosen_among_an_edfs_channels(load):
    others = [("ECG II", 64, -WAVE), ("Pleth quality", 64, WAVE > 0.5), ("Pulse", 1, [70, 71] * 2)]
    axes = [
        (f"Acc {axis}", 32, mg + np.arange(128) % 2)
        for axis, mg in zip("XYZ", (0, 0, 1000), strict=True)
    ]
    content = edf(*others, ("PLETH", 64, WAVE), *axes, annotated=True)
    found = load(content)
    np.testing.assert_allclose(found.pulse.values[:, 0], WAVE, atol=1e-4)
    assert found.motion.values[0] == pytest.approx([0, 0, 9.80665], abs=1e-6)
    assert found.heart_rate.bpm.tolist() == [70, 71, 70, 71]
    assert "Read channel 'PLETH' of 7." in found.source.notes
    assert load(content, format="heart-rate").source.mean == 70.5
    with pytest.raises(InputError, match="an ECG needs 50 samples a second"):
        load(edf(("ECG", 32, WAVE[::2])))


def test_a_channel_named_pulse_is_a_waveform_or_a_rate_by_its_values(load):
    assert load(edf(("Pulse", 64, 60 + 40 * WAVE))).source.kind == "ppg"
    assert load(edf(("Pulse", 64, np.repeat([70, 71, 73, 72], 64)))).source.kind == "heart_rate"


@pytest.mark.parametrize(
    ("labels", "message"),
    [(["PPG red", "PPG IR"], "more than one channel"), (["EEG", "IR"], "no channel is named")],
)
def test_an_unclear_channel_is_asked_for(load, labels, message):
    content = edf((labels[0], 64, -WAVE), (labels[1], 64, WAVE))
    with pytest.raises(InputError, match=f"{message}.*'{labels[0]}'.*--column"):
        load(content)
    assert load(content, column=labels[1].lower()).source.mean == pytest.approx(
        WAVE.mean(), abs=1e-4
    )


def test_skipped_time_in_a_discontinuous_edf_is_a_hole(load):
    content = edf(("Pleth", 64, WAVE), annotated=True).replace(b"EDF+C", b"EDF+D")
    found = load(content.replace(b"+3\x14\x14", b"+9\x14\x14")).pulse
    assert np.flatnonzero(np.isnan(found.values)).tolist() == [192]
    assert found.time_s[[191, 193]].tolist() == [3 - 1 / 64, 9]
    with pytest.raises(InputError, match="record 4: it starts before"):
        load(content.replace(b"+3\x14\x14", b"+1\x14\x14"))


def test_a_cut_edf_is_read_to_its_last_whole_record(load):
    source = load(edf(("Pleth", 64, WAVE))[:-10]).source
    assert source.count == 192
    assert "3 whole records" in source.notes[-1]


def test_polars_pulse_is_timed_by_the_sensor_and_finds_its_acceleration(tmp_path):
    times = [f"{stamp(row // 32)};{7 * 10**17 + row * 10**9 // 64}" for row in range(256)]
    start = "Phone timestamp;sensor timestamp [ns];"
    rows = (f"{at};{value:.0f};1;2;3" for at, value in zip(times, 1e5 * WAVE, strict=True))
    (tmp_path / "a_PPG.txt").write_text(
        lines(start + "channel 0;channel 1;channel 2;ambient", *rows)
    )
    rows = (f"{at};0;0;1000" for at in times)
    (tmp_path / "a_ACC.txt").write_text(lines(start + "X [mg];Y [mg];Z [mg]", *rows))
    found = read_waveform(tmp_path / "a_PPG.txt", ReadOptions())
    assert found.pulse.rate_hz == found.motion.rate_hz == 64
    np.testing.assert_array_equal(found.pulse.values[:, 0], (1e5 * WAVE).round())
    np.testing.assert_array_equal(found.motion.time_s, found.pulse.time_s)
