"""An ECG in tables, EDF, WFDB and Polar Sensor Logger."""

import gzip

import numpy as np
import pytest

import seatbeat
from seatbeat import InputError
from seatbeat.data.options import ReadOptions
from seatbeat.files.folders import classify
from seatbeat.files.formats import read_file, read_waveform
from tests.host.detect.ecgs import ecg, errors_ms
from tests.host.detect.pulses import pulse, sample_times_s
from tools.specimens import annotations, edf, lines, stamp

MV, TRUE_S = ecg(130, duration_s=15)
TIME_S = sample_times_s(130, 15)
PULSE = pulse(TIME_S)


def table(header, *columns):
    return lines(header, *(",".join(f"{v:.4f}" for v in row) for row in zip(*columns, strict=True)))


def assert_is_the_ecg(beats):
    errors = errors_ms(beats, TRUE_S + beats.start_s)
    assert beats.source.kind == "ecg"
    assert "ECG at 130 Hz" in beats.source.format
    assert len(errors) == len(TRUE_S) - 1
    assert errors.max() < 3


@pytest.mark.parametrize(
    ("header", "name", "options"),
    [
        ("time_s,ecg", "in.csv", {}),
        ("Time (s),EKG [mV]", "in.csv", {}),
        ("t,voltage", "in.csv", {}),
        ("t,voltage", "in.ecg.csv.gz", {}),
        ("", "in.csv", {}),
        ("time_s,ppg", "in.ppg.csv", {}),
        ("time_s,ecg", "in.csv", {"format": "ppg"}),
    ],
)
def test_a_table_is_an_ecg_by_its_name_or_shape(read, header, name, options):
    text = table(header, TIME_S, MV).encode()
    assert_is_the_ecg(read(gzip.compress(text) if "gz" in name else text, name, **options))


def test_a_few_dropped_rows_cost_no_beat(read):
    samples, true_s = ecg(500, duration_s=10)
    kept = np.arange(len(samples)) % 400 < 396
    beats = read(table("time_s,ecg", sample_times_s(500, 10)[kept], samples[kept]))
    assert np.sum(errors_ms(beats, true_s) < 3) == len(true_s) - 1


def test_a_bare_ecg_needs_its_rate(read):
    counts = lines(*(800 + 200 * MV).round().astype(int))  # the size of intervals in ms
    assert_is_the_ecg(read(counts, rate_hz=130))
    with pytest.raises(InputError, match="--rate"):
        read(counts)


def test_intervals_that_swing_only_at_rest_are_no_ecg(read):
    beat = np.arange(1500)
    noise_ms = np.random.default_rng(0).normal(0, 3, len(beat))
    interval_ms = 500 + noise_ms + 60 * (beat < 200) * np.sin(1.2 * beat)
    assert read(lines(*interval_ms.round())).source.kind == "intervals"


def test_a_pulse_named_ecg_is_a_pulse_unless_the_user_insists(read, tmp_path):
    text = table("time_s,ecg", TIME_S, PULSE)
    assert read(text, format="ecg").source.kind == "ecg"
    assert read_file(tmp_path / "in.csv", ReadOptions()).source.kind == "ppg"


def test_an_ecg_that_is_too_slow_is_refused(read):
    with pytest.raises(InputError, match=r"an ECG needs 50 samples a second .* this has 32.5"):
        read(table("time_s,ecg", TIME_S[::4], MV[::4]))


@pytest.mark.parametrize("header", ["ecg", ""])
def test_a_slow_ecg_gives_its_rate_with_a_note(read, header):
    beats = read(lines(header, *MV[::2].round(3)), rate_hz=65)
    assert beats.source.kind == "ecg"
    assert np.nanmean(beats.interval_ms) == pytest.approx(1000 * np.diff(TRUE_S).mean(), rel=0.01)
    assert any("Under 100 Hz" in note for note in beats.source.notes)


def test_a_slow_ecg_is_a_pulse_if_the_user_insists(read):
    assert read(lines(*MV[::2].round(3)), rate_hz=65, format="ppg").source.kind == "ppg"
    assert read(lines("ir", *MV[::2].round(3)), rate_hz=65).source.kind == "ppg"


def test_an_ecg_is_found_among_channels_of_other_names(read):
    beats = read(table("time_s,belt,chest", TIME_S, np.sin(TIME_S), MV))
    assert beats.source.kind == "ecg"
    assert "Read column 'chest'." in beats.source.notes


def test_packets_of_an_ecg_with_one_lost(read):
    packets = (MV[at : at + 65].round(3).tolist() for at in range(0, len(MV) - 65, 65))
    rows = [f'{500 * n},"{packet}"' for n, packet in enumerate(packets) if n != 20]
    beats = read(lines("time_ms,ECG Samples (mV)", *rows))
    assert beats.source.format == "ECG at 130 Hz"
    assert any(gap.start_s <= 10.1 < gap.end_s for gap in beats.rejected)


def test_beats_that_are_named_after_an_ecg_stay_beats(read):
    assert read(lines("time_s", *TRUE_S), "in.ecg.csv").source.kind == "intervals"
    assert read(lines("ecg", 812, 790, 805)).source.kind == "intervals"
    assert read(lines("time_s,ECG (bpm)", "1,70", "2,72")).source.kind == "heart_rate"


def test_lead_two_is_preferred(read):
    assert_is_the_ecg(read(table("time_s,ECG I,ECG II", TIME_S, 0 * MV, MV)))
    assert_is_the_ecg(read(edf(("EEG", 130, PULSE), ("ECG I", 130, PULSE), ("ECG II", 130, MV))))


@pytest.mark.parametrize(
    "content",
    [
        table("time_s,ecg,hr", TIME_S, MV, 70 + 0 * MV).encode(),
        edf(("EKG", 130, MV), ("HR", 1, 70 + np.arange(15))),
    ],
    ids=["table", "edf"],
)
def test_an_ecg_beside_heart_rate_is_offered(read, tmp_path, content):
    source = read(content).source
    assert source.kind == "heart_rate"
    assert "It also holds an ECG, which --format ecg reads." in source.notes
    assert_is_the_ecg(read(content, format="ecg"))
    assert read_waveform(tmp_path / "in.csv", ReadOptions()).source.kind == "ecg"


def test_polar_sensor_logger(read):
    rows = (
        f"{stamp(at_s)};{599_600_000_000_000_000 + round(1e9 * at_s)};{1e3 * at_s};{1e3 * mv:.0f}"
        for at_s, mv in zip(TIME_S, MV, strict=True)
    )
    header = "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]"
    assert_is_the_ecg(read(lines(header, *rows), "Polar_H10_ECG.txt"))


def write_record(folder, signals="r.dat 16 1000/mV 16 0 0 0 0 MLII", record="r 1 130 1950"):
    (folder / "r.hea").write_text(lines(record, signals))
    (folder / "r.dat").write_bytes((1000 * MV).astype("<i2").tobytes())
    return folder / "r.dat"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The inplace keyword")
@pytest.mark.parametrize("format", ["16", "24", "32", "80", "212"])
def test_wfdb_signals_are_what_the_reference_library_wrote(tmp_path, format):
    wfdb = pytest.importorskip("wfdb")
    signals = np.column_stack([PULSE, -MV, MV])[:-1]  # an odd count ends format 212 in mid-pair
    signals[300, 2] = np.nan
    names = ["PLETH", "V5", "MLII"]
    wfdb.wrsamp("r", 130, ["mV"] * 3, names, signals, fmt=[format] * 3, write_dir=str(tmp_path))
    expected = wfdb.rdrecord(str(tmp_path / "r")).p_signal
    for options, column in (({}, 2), ({"column": "v5"}, 1), ({"format": "ppg"}, 0)):
        found = read_file(tmp_path / "r.dat", ReadOptions(**options))
        signal = found.lead if column else found.pulse
        np.testing.assert_allclose(signal.values[:, 0], expected[:, column], atol=1e-9)


@pytest.mark.parametrize(("format", "stored", "zero"), [(61, ">i2", 0), (160, "<u2", 2**15)])
def test_wfdb_frames_with_an_offset_and_two_samples_each(tmp_path, format, stored, zero):
    signals = lines(
        f"r.dat {format}+3 10 16 0 0 0 0 RESP", f"r.dat {format}x2+3 1000(7) 16 0 0 0 0 II"
    )
    path = write_record(tmp_path, signals, "r 2 65")
    frames = np.column_stack([np.zeros(len(MV) // 2), (1000 * MV).round().reshape(-1, 2) + 7])
    path.write_bytes(b"abc" + (frames + zero).astype(stored).tobytes())
    np.testing.assert_allclose(read_file(path, ReadOptions()).lead.values[:, 0], MV, atol=5e-4)
    assert_is_the_ecg(seatbeat.read(path))


def test_a_wfdb_record_stands_for_its_annotations_or_else_its_signal(tmp_path):
    signal, header, marks = write_record(tmp_path), tmp_path / "r.hea", tmp_path / "r.atr"
    assert_is_the_ecg(seatbeat.read(header))
    assert classify([signal, header]) == {signal: "recording", header: "other"}
    marks.write_bytes(annotations((1, 100), (1, 110), (1, 105)))
    assert seatbeat.read(header).source.kind == "intervals"
    assert_is_the_ecg(seatbeat.read(header, format="ecg"))
    assert_is_the_ecg(seatbeat.read(signal))
    assert classify([signal, header, marks])[signal] == "other"


def test_a_cut_wfdb_signal_is_read_to_its_end(tmp_path):
    beats = seatbeat.read(write_record(tmp_path, record="r 1 130 3000"))
    assert "It holds 1950 of the 3000 frames that its header counts." in beats.source.notes


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ({"signals": "r.dat 310"}, "format 310 is not read"),
        ({"signals": "r.dat sixteen"}, "line 2: 'r.dat sixteen' describes no signal"),
        ({"signals": "../r.dat 16"}, "does not lie beside the header"),
        ({"signals": "r.dat 16 200 12 0 0 0 0 ABP"}, "the signals are 'ABP'. Choose one"),
        ({"record": "r/2 1 130"}, "has segments"),
        ({"record": "r 2 130"}, "describes 1 of 2 signals"),
        ({"record": "r 1 0"}, "from two samples to 31 days"),
    ],
)
def test_a_wfdb_header_that_cannot_be_followed(tmp_path, header, cause):
    with pytest.raises(InputError, match=cause):
        seatbeat.read(write_record(tmp_path, **header).with_suffix(".hea"))
