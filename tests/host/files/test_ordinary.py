"""Files as makers and laboratories save them open without flags, and a refusal's advice works."""

import gzip
import json
import re

import numpy as np
import pytest

from seatbeat import InputError
from seatbeat.data.options import ReadOptions
from seatbeat.files.folders import classify
from seatbeat.files.formats import read_file
from tools import specimens
from tools.specimens import arrays, filled, lines

_RANDOM = np.random.default_rng(5)
RR_MS = _RANDOM.integers(660, 760, 120).tolist()
END_S = np.cumsum(RR_MS) / 1000
_SINCE_S = np.arange(1000)[:, None] / 50 - END_S
_WAVE = (np.exp(-((_SINCE_S / 0.08) ** 2)) + 0.4 * np.exp(-(((_SINCE_S - 0.25) / 0.1) ** 2))).sum(1)
COUNTS = (70_000 + 900 * _WAVE + _RANDOM.normal(0, 3, 1000)).astype(int).tolist()
PACKETS = [
    (s, [RR_MS[i] for i in np.flatnonzero(np.ceil(END_S) == s)])
    for s in range(1, int(END_S[-1]) + 2)
]
TIMED, UNTIMED = specimens.timed_pulse_files(COUNTS), specimens.untimed_pulse_files(COUNTS)


@pytest.fixture
def opened(tmp_path):
    """Reads a file as far as its samples, with no detector."""

    def open_content(content, name="in.txt", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_file(tmp_path / name, ReadOptions(**options))

    return open_content


def assert_is_the_pulse(found, counts=COUNTS):
    assert found.pulse.rate_hz == pytest.approx(50, rel=2e-3)
    np.testing.assert_array_equal(found.pulse.values[:, 0], counts)


def holes(found):
    return np.flatnonzero(np.isnan(found.pulse.values[:, 0])).tolist()


@pytest.mark.parametrize("name", TIMED)
def test_a_file_that_gives_its_rate_needs_no_flag(opened, name):
    assert_is_the_pulse(opened(TIMED[name]), np.array(COUNTS) // (30 if name == "Siemens" else 1))


@pytest.mark.parametrize("name", UNTIMED)
def test_a_file_without_a_rate_needs_only_that(opened, name):
    with pytest.raises(InputError, match="--rate HZ"):
        opened(UNTIMED[name])
    found = opened(UNTIMED[name], rate_hz=50)
    assert_is_the_pulse(found)


def test_a_serial_monitors_stamps_come_in_bursts(opened):
    came_s = np.ceil(np.arange(1000) / 50 / 0.047) * 0.047
    rows = (f"12:00:{s:06.3f} -> {count}" for s, count in zip(came_s, COUNTS, strict=True))
    assert_is_the_pulse(opened(lines("11:59:59.000 -> Sensor 1 is ready", *rows)))


@pytest.mark.parametrize("row", ["{0}", "{red},{0}", "ir={0}", "12:00:00.000 -> t={ms} ir={0}"])
@pytest.mark.parametrize(("message", "lost"), [("BPM: 72", []), ("No finger?", [500])])
def test_a_message_is_dropped_or_leaves_a_gap(opened, row, message, lost):
    rows = filled("", row, COUNTS).splitlines()
    found = opened(lines(*rows[:500], message, *rows[500 + len(lost) :]), rate_hz=50)
    assert (len(found.pulse.values), holes(found)) == (1000, lost)
    assert any(f"{message!r} on line 501" in note for note in found.source.notes)


def test_a_message_among_intervals_is_refused_but_not_after_them(opened):
    with pytest.raises(InputError, match="line 61: 'paused' is not a number"):
        opened(lines(*RR_MS[:60], "paused", *RR_MS[60:]))
    assert opened(lines(*RR_MS, "Total: 120 beats")).interval_ms[1:].tolist() == RR_MS


@pytest.mark.parametrize("last", ["300", "30000,7", "30000,70\n"])
def test_cut_lines_at_the_edges_are_left_out(opened, last):
    rows = (f"{10_000 + 20 * n},{count}" for n, count in enumerate(COUNTS))
    found = opened(lines("time_ms,ppg", "80,70000", *rows) + last)
    assert_is_the_pulse(found)
    assert sum("no whole row" in note for note in found.source.notes) == 2


def test_a_wrapping_counter_shows_lost_samples(opened):
    rows = TIMED["OpenSignals"].splitlines()
    found = opened(lines(*rows[:503], *rows[508:]), column="A2")
    assert (holes(found), found.pulse.time_s[-1]) == ([500], pytest.approx(19.98))


@pytest.mark.parametrize("row", ["{},{}", "t={} ir={}"])
def test_a_board_that_restarts_leaves_a_gap(opened, row):
    rows = (row.format(900 + 20 * (n % 600), count) for n, count in enumerate(COUNTS))
    found = opened(lines("time,ir", *rows))
    assert (found.pulse.rate_hz, holes(found)) == (50, [600])
    assert any("starts again 1 time(s), first on line 602" in note for note in found.source.notes)


@pytest.mark.parametrize("stamp", [40, 2_000_020_020])
def test_a_garbled_stamp_loses_its_row(opened, stamp):
    rows = (f"{stamp if n == 500 else 10_000 + 20 * n},{c}" for n, c in enumerate(COUNTS))
    found = opened(lines("time_ms,ir", *rows))
    assert (holes(found), found.pulse.time_s[-1]) == ([500], pytest.approx(29.98))


@pytest.mark.parametrize(("head", "stalls_at"), [("n,ir", 700), ("time,ir", 0)])
def test_a_stated_rate_stands_in_for_a_column_that_is_no_clock(opened, head, stalls_at):
    text = lines(head, *(f"{min(n, stalls_at)},{count}" for n, count in enumerate(COUNTS)))
    found = opened(text, rate_hz=50)
    assert_is_the_pulse(found)
    assert any("no even clock" in note for note in found.source.notes)


def test_a_stated_rate_does_not_overrule_times_that_disagree(opened):
    text = lines("time_ms,ir", *(f"{10 * min(n, 900)},{count}" for n, count in enumerate(COUNTS)))
    with pytest.raises(InputError, match="does not fit the sample rate"):
        opened(text, rate_hz=50)


def test_reports_among_samples_take_no_samples_place(opened):
    rows = [f"{n % 120} - IR: {count}" for n, count in enumerate(COUNTS)]
    rows[0] = rows[0].lower()
    for at in range(950, 0, -50):
        rows[at:at] = [f"I ({20 * at}) MAIN: Heap: 9000", "BPM: 70", "BPM: 71", "BPM: 72"]
    assert_is_the_pulse(opened(lines(*rows), rate_hz=50))


def test_a_boards_log_is_a_recording_and_a_programs_is_not(tmp_path):
    (tmp_path / "a.log").write_text(filled("Booting\n", "red={red}, ir={0}", COUNTS))
    (tmp_path / "b.log").write_text("12:00:01 INFO worker 3 has started\n" * 99)
    assert [*classify([tmp_path / "a.log", tmp_path / "b.log"]).values()] == ["recording", "other"]


def test_a_boards_clock_may_wrap(opened):
    rows = (f"{(2**32 - 10**7 + 20_000 * n) % 2**32},{count}" for n, count in enumerate(COUNTS))
    assert_is_the_pulse(opened(lines("micros,ir", *rows)))


@pytest.mark.parametrize(
    "place",
    ["sub-1/func/sub-1_task-a_physio.json", "task-a_physio.json", "sub-1/sub-1_physio.json"],
)
def test_a_bids_sidecar_gives_rate_and_names(opened, tmp_path, place):
    (tmp_path / "sub-1/func").mkdir(parents=True)
    stated = {"SamplingFrequency": 50, "StartTime": -3, "Columns": ["respiratory", "cardiac"]}
    (tmp_path / place).write_text(json.dumps(stated))
    name = "sub-1/func/sub-1_task-a_physio.tsv.gz"
    assert_is_the_pulse(opened(gzip.compress(filled("", "{red}\t{0}", COUNTS).encode()), name))
    assert classify([tmp_path / name, tmp_path / place])[tmp_path / place] == "other"


@pytest.mark.parametrize("title", ["# Sampling rate: 1000 Hz", "Polar H10 ECG", "fs=250\nrr"])
def test_a_title_does_not_make_intervals_samples(opened, title):
    assert opened(lines(title, *RR_MS)).interval_ms[1:].tolist() == RR_MS


def test_physiozoo_peaks_are_sample_indices(opened):
    head = "---\nFs: 500\nChannels:\n  - type: peak\n    name: interval\n    unit: index\n---"
    assert opened(lines(head, 100, 500, 910)).interval_ms[1:].tolist() == [800, 820]


def packet_table(head, row, separator):
    rows = (row.format(specimens.stamp(s), separator.join(map(str, rr))) for s, rr in PACKETS)
    return lines(head, *rows)


@pytest.mark.parametrize(
    "text",
    [
        *(packet_table("time,hr,rr", '{},85,"{}"', mark) for mark in (",", ", ", ";", " ", "|")),
        packet_table("clock,data,data\ntime,hr,rr", "{},85,{}", ","),
        packet_table("time,rr,hr", "{},[{}],85", ", "),
        packet_table("time;hr;RR-Intervals (ms)", "{};85;{}", ","),
        packet_table("time,hr,rr1,rr2,rr3", "{},85,{}", ","),
        packet_table("Connected", "{} HR: 85, RR: {}", ", "),
        packet_table("Connected", "{} HR=85 RR=[{}]", ", "),
        packet_table("", "{1}", ","),
    ],
    ids=range(12),
)
def test_several_intervals_in_a_row(opened, text):
    assert opened(text).interval_ms[1:].tolist() == RR_MS


def test_decimal_commas_are_not_packets(opened):
    interval_ms = (RR_MS + _RANDOM.random(120)).round(3)
    found = opened(lines("rr", *interval_ms).replace(".", ","))
    assert found.interval_ms[1:].tolist() == interval_ms.tolist()


def test_seconds_with_a_decimal_comma_are_not_packets(opened):
    rows = (f"{s:.3f};{ms / 1000}" for s, ms in zip(END_S, RR_MS, strict=True))
    assert opened(lines("time;rr", *rows).replace(".", ",")).interval_ms[1:].tolist() == RR_MS


def test_a_thousands_point_in_stamps_is_no_restart(opened):
    rows = (f"{900 + 20 * n:,};{count}".replace(",", ".") for n, count in enumerate(COUNTS))
    with pytest.raises(InputError, match=r"line 7, .*'1\.000' is not later"):
        opened(lines("time_ms;ir", *rows))


def test_an_error_in_a_packet_names_its_own_line(opened):
    with pytest.raises(InputError, match="line 4, column 'rr': '-5'"):
        opened('hr,rr\n70,"[800, 810]"\n70,"[790, 820]"\n70,[-5]\n')


@pytest.mark.parametrize("stamped", [range(20), [0], [19]])
@pytest.mark.parametrize("jitter_ms", [0, 25])
def test_stamps_of_packets(opened, stamped, jitter_ms):
    late_ms = np.random.default_rng(0).uniform(-jitter_ms, jitter_ms, 50).repeat(20)
    stamps = [f"{20 * n + late_ms[n]:.1f}" * (n % 20 in stamped) for n in range(1000)]
    rows = [f"{stamp},{count}" for stamp, count in zip(stamps, COUNTS, strict=True)]
    assert_is_the_pulse(opened(lines("time_ms,ppg", *rows)))
    assert holes(opened(lines("time_ms,ppg", *rows[:500], *rows[520:]))) == [500]


@pytest.mark.parametrize(("delimiter", "mark"), [(",", ","), (";", ","), (";", "."), ("\t", ",")])
def test_counts_that_cross_a_thousand(opened, delimiter, mark):
    counts = np.array(COUNTS) - 69_500
    cells = (f'"{count:,}"'.replace(",", mark) for count in counts)
    rows = (f"{20 * n}{delimiter}{cell}" for n, cell in enumerate(cells))
    assert_is_the_pulse(opened(lines(f"time_ms{delimiter}ppg", *rows)), counts)


def test_a_remark_may_run_over_lines(opened):
    text = 'rr,note\n800,\n810,"seated\nat ""rest"""\n790,5" screen\n820,7" screen\n'
    assert opened(text).interval_ms[1:].tolist() == [800, 810, 790, 820]


@pytest.mark.parametrize(
    ("head", "row", "rate_hz"),
    [
        ("time,seconds_elapsed,z,y,x", "{ns},{s},{a},{a},{a}", 99.4),
        ("timestamp,x,y,z", "{ns},{a},{a},{a}", 49.7),
        ("time,gFx,gFy,gFz,TgF", "{s},{a},{a},{a},{a}", 200),
        ("Time (s)" + ",Acceleration {} (m/s^2)" * 3, "{s},{a},{a},{a}", 100),
    ],
)
def test_a_phone_is_a_seat(opened, head, row, rate_hz):
    times_s = np.arange(200) / rate_hz
    rows = [row.format(s=s, ns=17 * 10**17 + int(s * 1e9), a=np.sin(99 * s) / 9) for s in times_s]
    found = opened(lines(head.format(*"xyz"), *rows))
    assert found.sensor_numbers == (1, 2, 3)
    assert found.grid.rate_hz == pytest.approx(rate_hz, rel=1e-4)
    assert any("Under 100 Hz" in note for note in found.source.notes) == (rate_hz < 90)
    with pytest.raises(InputError):
        opened(lines(head.format(*"xyz"), *rows), "Gyroscope.csv")


def test_a_carried_phone_is_no_seat(opened):
    rows = (f"{s},{s},{np.sin(11 * s)},0,0" for s in np.arange(500) / 100)
    with pytest.raises(InputError, match="lay still"):
        opened(lines("time,seconds_elapsed,z,y,x", *rows))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (arrays("npy", data=np.array([{}, 1], dtype=object)), "pickled objects"),
        (arrays("npz", data=np.array([{}, 1], dtype=object)), "pickled objects"),
        (arrays("npy", data=np.zeros((99, 99))), "segments or trials"),
        (arrays("mat", name="Ann"), "no list or table of numbers"),
        (arrays("mat", rr=RR_MS)[:176] + b"\xff" * 999, "damaged"),
        (b"MATLAB 7.3 MAT-file", "'-v7'"),
        (specimens.track("GPX", []), "no intervals or heart rate"),
    ],
    ids=range(7),
)
def test_what_cannot_be_read_says_why(opened, content, message):
    with pytest.raises(InputError, match=message):
        opened(content)


NOISE = [f"{count},{other}" for count, other in zip(COUNTS, COUNTS[::-1], strict=True)]
# A file, the words of the advice that fits it, what its user knows, and the right mean.
REFUSED = [
    (lines(*COUNTS), "--rate", {}, COUNTS),
    (lines("left,right", *NOISE), "--column", {"NAME": "left"}, COUNTS),
    (lines(*NOISE), "--column", {"N": "1"}, COUNTS),
    (filled("", "{n}\t{red}\t{0}", COUNTS).replace("\t3", "\t-3"), "--rate", {}, COUNTS),
    (
        lines(*(f"{c - 69_500},{c - 69_400}" for c in COUNTS)),
        "--comma columns",
        {"N": "1"},
        np.array(COUNTS) - 69_500,
    ),
    (filled("time_ms,left\n", "{ms},{0}", COUNTS), "optical", {}, COUNTS),
    (filled("t,left\n", "{n},{0}", COUNTS), "--rate", {}, COUNTS),
    (filled("n,left\n", "{n},{0}", COUNTS), "--rate", {}, COUNTS),
    (filled("x,y,z\n", "{0},{0},{0}", COUNTS), "--format seat", {}, COUNTS),
    (filled("time_ms,x,y,z\n", "{ms},{0},{0},{0}", COUNTS), "--format seat", {}, COUNTS),
    (lines(*(1000 * ms for ms in RR_MS)), "--unit", {}, RR_MS),
    (lines(*(60_000 // ms for ms in RR_MS)), "heart-rate", {}, [60_000 // ms for ms in RR_MS]),
    (lines(0, *np.cumsum(RR_MS)), "--time-unit", {}, RR_MS),
    (
        lines(*(f"{a},{b}" for a, b in zip(RR_MS[::2], RR_MS[1::2], strict=True))),
        "--comma list",
        {},
        RR_MS,
    ),
    (
        lines("time,a,b", *(f"{s},{ms},{ms + 5}" for s, ms in zip(END_S, RR_MS, strict=True))),
        "--column",
        {"NAME": "a"},
        RR_MS,
    ),
]


@pytest.mark.parametrize(("text", "words", "known", "values"), REFUSED, ids=range(len(REFUSED)))
def test_following_a_refusal_gives_the_right_result(opened, text, words, known, values):
    with pytest.raises(InputError) as refusal:
        opened(text)
    # Each sentence, and each part of one after "; " or ", or ", is one way on.
    ways = re.split(r"\. |; |, or (?=--)|, (?=--comma)", str(refusal.value))
    advice = next(way for way in ways if words in way and "--" in way)
    flags = re.findall(r"--([a-z-]+) ([\w-]+)", advice)
    known = {"HZ": 50, **known}
    options = {flag.replace("-", "_"): known.get(value, value) for flag, value in flags}
    options = {"rate_hz" if flag == "rate" else flag: value for flag, value in options.items()}
    assert opened(text, **options).source.mean == pytest.approx(np.mean(values))


@pytest.mark.parametrize("step", ["{n}", "{n}000", "10:{n:02}:00:000"])
def test_light_beside_slow_readings_is_no_pulse(opened, step):
    rows = (f"{step.format(n=n)},{COUNTS[n]},{70 + n % 3}" for n in range(60))
    assert opened(lines("time,ir,bpm", *rows)).heart_rate.bpm.mean() == 71


@pytest.mark.parametrize(("walked_s", "is_seat"), [(0, True), (20, False), (60, False)])
@pytest.mark.parametrize("gravity", [1, 9.81])
def test_bare_axes_with_gravity_are_a_seat_unless_they_walk(opened, walked_s, is_seat, gravity):
    time_s = np.arange(6000) / 100
    is_moved = (time_s < 2) | (time_s >= 60 - walked_s)
    tilt, swing = 0.1 * (time_s > 30), np.where(is_moved, 0.1, 0.005) * np.sin(11 * time_s)
    rows = np.c_[time_s, gravity * np.c_[tilt, swing, 1 + swing]]
    text = lines("Timestamp,X,Y,Z", *(",".join(map("{:.4f}".format, row)) for row in rows))
    if is_seat:
        assert opened(text).sensor_numbers == (1, 2, 3)
    else:
        with pytest.raises(InputError, match="lay still"):
            opened(text)


def test_a_pulse_among_a_faster_sensors_lines_has_its_own_rate(opened):
    rows = [
        [*[f">ecg_raw:{2000 + i * 37 % 50}"] * (2 + 2 * (i % 2)), f">ppg_ir_raw:{count}"]
        for i, count in enumerate(COUNTS)
    ]
    found = opened(lines(*(line for row in rows for line in row)), rate_hz=50)
    assert_is_the_pulse(found)
    assert any("--rate was taken as that of the samples" in note for note in found.source.notes)
    for row in rows[500:550]:
        row.pop()
    found = opened(lines(*(line for row in rows for line in row)), rate_hz=50)
    assert holes(found) == list(range(500, 550))


def test_a_pulse_on_every_third_timed_row_is_filled_in(opened):
    rows = (f"{i / 150:.5f},{i % 50},{'' if i % 3 else COUNTS[i // 3]}" for i in range(2998))
    found = opened(lines("time_s,ecg,ppg", *rows))
    assert (holes(found), found.pulse.values[::3, 0].tolist()) == ([], COUNTS)


@pytest.mark.parametrize(("label", "beats"), [("EEG", 1), ("EGG", 1), ("EEG", 0), ("ACC", 1)])
def test_a_heart_that_rings_is_an_ecg_only_from_electrodes(opened, label, beats):
    since_s = np.arange(5000)[:, None] / 250 - END_S[:30]
    wave = (np.exp(-((since_s / 0.025) ** 2)) * np.cos(2 * np.pi * 16 * since_s)).sum(1)
    counts = 512 + 200 * beats * wave + np.random.default_rng(1).normal(0, 5, 5000)
    rows = (f"{i % 16},0,{count:.0f}" for i, count in enumerate(counts))
    text = lines("# Sampling rate: 250", f"nSeq,I1,{label}", *rows)
    if beats and label != "ACC":
        assert opened(text).source.kind == "ecg"
    else:
        with pytest.raises(InputError, match="--column"):
            opened(text)


def test_a_pulse_on_too_few_timed_rows_is_refused(opened):
    rows = (f"{i / 100},{i % 50},{'' if i % 20 else COUNTS[i // 2 % 1000]}" for i in range(3000))
    with pytest.raises(InputError, match="only 5 times a second"):
        opened(lines("time_s,ecg,ppg", *rows))
