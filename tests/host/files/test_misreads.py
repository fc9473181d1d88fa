"""Numbers that have the size of intervals or samples, and are something else."""

import numpy as np
import pytest

import seatbeat
from seatbeat import InputError
from seatbeat.data.options import ReadOptions
from seatbeat.files.formats import read_file, read_waveform
from tests.host.detect.pulses import pulse, sample_times_s
from tests.host.hrv.synthetic import drive, heart, wave

RNG = np.random.default_rng(8)
RR_MS = heart(240)[:-1].round()
BEAT_S = RR_MS.cumsum() / 1000
TEST_S = 0.8 * np.arange(3000)
BPM = (72 + 4 * np.sin(np.arange(200) / 9)).round()


def table(header, *columns):
    cells = (
        ["" if x != x else x if isinstance(x, str) else f"{x:.14g}" for x in c] for c in columns
    )
    return "\n".join([header, *map(",".join, zip(*cells, strict=True))]) + "\n"


def valid(beats):
    return beats.interval_ms[np.isfinite(beats.interval_ms)]


def noisy_pulse(rate_hz, level, size):
    wave = pulse(sample_times_s(rate_hz, 20))
    return level + size * (wave + RNG.normal(0, 0.04, wave.size))


@pytest.mark.parametrize("rate_hz", [25, 50, 100, 500])
@pytest.mark.parametrize(("level", "size"), [(480, 300), (800, 40), (2030, 60), (1.6, 0.4)])
def test_bare_samples_are_not_intervals(read, rate_hz, level, size):
    with pytest.raises(InputError, match=r"--rate HZ.*--format intervals"):
        read(table("", noisy_pulse(rate_hz, level, size).round(0 if level > 2 else 3)))


@pytest.mark.parametrize("level", [512, 2048])
def test_noise_in_the_middle_of_a_converters_range_is_asked_about(read, level):
    text = table("", RNG.normal(level, 30, 2000).round())
    with pytest.raises(InputError, match="unlike a heart"):
        read(text)
    assert read(text, format="intervals").source.count == 2000


@pytest.mark.parametrize(
    "interval_ms",
    [
        np.interp(np.arange(900), (0, 600, 900), (800, 400, 700)) + RNG.normal(0, 2, 900),
        np.interp(np.arange(6000), (0, 400, 6000), (750, 420, 380)) + RNG.normal(0, 3, 6000),
        np.r_[2400, 290, 1900, 800 + 60 * np.sin(np.arange(400) / 6)],
        1000 + 150 * np.sin(np.arange(600) * 0.63) + RNG.normal(0, 15, 600),
        drive()[::-1],
        drive(1100, 2.5),
        800 + 36 * wave(0.076, TEST_S) + 50 * wave(0.3, TEST_S) + 150 * (TEST_S > 2000),
        900 + 60 * wave(0.1, TEST_S) + 20 * wave(0.2, TEST_S),
        1000 + 16 * wave(0.018, TEST_S),
    ],
    ids=[
        *("exercise test", "long run", "opens with outliers", "six breaths a minute"),
        *("drive", "deep drive", "sines and a step", "an octave", "one slow sine"),
    ],
)
def test_smooth_intervals_are_not_samples(read, interval_ms):
    np.testing.assert_array_equal(valid(read(table("", interval_ms.round()))), interval_ms.round())


@pytest.mark.parametrize("rate_hz", [10, 50])
@pytest.mark.parametrize("between", ["held", np.nan, 0])
@pytest.mark.parametrize("has_time", [False, True])
def test_an_interval_among_rows_of_samples_counts_once(read, rate_hz, between, has_time):
    rr_ms = np.insert(RR_MS[:60], 20, RR_MS[20])  # two equal beats show as one long run
    time_s = np.arange(0, rr_ms.sum() / 1000 + 0.5, 1 / rate_hz)
    beat = np.searchsorted(rr_ms.cumsum() / 1000, time_s, side="right")
    ibi = np.r_[600, rr_ms][beat]
    if between != "held":
        ibi = np.where(np.diff(beat, prepend=0), ibi, between)
    header, first = ("millis,IBI", time_s * 1000) if has_time else ("BPM,IBI", 72 + 0 * ibi)
    np.testing.assert_array_equal(valid(read(table(header, first, ibi))), rr_ms)


def test_an_interval_that_is_held_while_the_pulse_is_lost_makes_a_gap(read):
    rows = (np.r_[RR_MS[1:], 800] / 20).round().astype(int)
    rows[30] += 500
    beats = read(table("ibi", np.repeat(RR_MS, rows)))
    np.testing.assert_array_equal(valid(beats), RR_MS)
    assert [round(gap.end_s - gap.start_s) for gap in beats.rejected] == [10]


def test_rows_that_are_all_doubled_are_refused(read):
    with pytest.raises(InputError, match=r"line 3: .*repeats the row before"):
        read(table("rr", np.repeat(RR_MS, 2)))


@pytest.mark.parametrize(
    "day", ["2024-03-{:02}", "{}/3/2024", "{} Mar 2024", "202403{:02}", "2024-03-{:02} 07:00:00"]
)
def test_a_row_a_day_is_not_a_row_a_beat(read, day):
    with pytest.raises(InputError, match="sums up many beats"):
        read(table("date,hr,rr", map(day.format, range(1, 21)), BPM[:20], RR_MS[:20]))


def test_a_date_on_every_beats_row_is_no_summary(read):
    assert read(table("date,rr", ["2024-03-01"] * 20, RR_MS[:20])).source.count == 20


@pytest.mark.parametrize("stamp_s", [BEAT_S, np.ceil(BEAT_S), BEAT_S + 60 * (BEAT_S > 100)])
def test_ticks_of_a_strap_are_told_from_ms_by_the_stamps(read, stamp_s):
    ticks = read(table("time_s,rr", stamp_s, (RR_MS * 1.024).round()))
    np.testing.assert_allclose(valid(ticks), RR_MS, atol=0.5)
    assert "1/1024" in ticks.source.format
    np.testing.assert_array_equal(valid(read(table("time_s,rr", stamp_s, RR_MS))), RR_MS)


def test_ticks_over_a_thousand_with_lost_packets(read):
    rr_ms = heart(2400)
    kept = np.arange(rr_ms.size) % 700 > 5
    stamp_s, stored = np.ceil(rr_ms.cumsum() / 1000), (rr_ms * 1.024).round() / 1000
    beats = read(table("time_s,rr", stamp_s[kept], stored[kept]))
    np.testing.assert_allclose(valid(beats), rr_ms[kept], atol=0.5)
    assert len(beats.rejected) == 4


def test_ticks_are_told_by_their_name(read):
    assert valid(read("RR (1/1024 s)\n1024\n768\n")).tolist() == [1000, 750]


@pytest.mark.parametrize(
    "text",
    [
        table("", (60_000 / BPM).round()),
        table("rr", (60 / BPM).round(3)),
        table("time_s,hr,rr", np.arange(200), BPM, 60_000 // BPM),
        table("time_s,rr", (60 / BPM).cumsum(), (60_000 / BPM).round(2)),
    ],
    ids=["bare", "seconds", "a row a second", "a row a beat"],
)
def test_intervals_made_of_a_rate_give_the_rate_and_no_hrv(read, text):
    analysis = seatbeat.analyze(read(text))
    assert analysis.hrv["mean_hr_bpm"] == pytest.approx(BPM.mean(), abs=0.1)
    assert analysis.hrv["rmssd_ms"] is None
    assert analysis.is_state_estimate
    assert "60000 / bpm" in analysis.beats.source.notes[-1]


@pytest.mark.parametrize("packet_s", [1, 5, 10])
@pytest.mark.parametrize("stamped", ["every row", "first row", "last row", "out of order"])
def test_stamps_of_packets(read, packet_s, stamped):
    stamp_s = np.ceil(BEAT_S / packet_s) * packet_s
    stamp_s = {
        "every row": stamp_s,
        "first row": np.where(np.diff(stamp_s, prepend=0), stamp_s, np.nan),
        "last row": np.where(np.diff(stamp_s, append=0), stamp_s, np.nan),
        "out of order": (stamp_s + RNG.uniform(0, 0.03, len(stamp_s))).round(3),
    }[stamped]
    beats = read(table("time_s,rr", stamp_s, RR_MS))
    np.testing.assert_array_equal(beats.interval_ms[1:], RR_MS)


def test_a_second_with_no_beat_is_no_gap(read):
    slow_ms, cells = RR_MS + 400, np.full(400, np.nan)
    seconds = np.ceil(slow_ms.cumsum() / 1000).astype(int)
    cells[seconds] = slow_ms
    beats = read(table("time_s,rr", range(seconds[-1] + 1), cells[: seconds[-1] + 1]))
    np.testing.assert_array_equal(beats.interval_ms[1:], slow_ms)


def stairs(path, new_hz, read_hz):
    time_s = sample_times_s(read_hz, 20)
    values = 5000 + 900 * pulse(np.floor(time_s * new_hz + 1e-6) / new_hz)
    path.write_text(table("time_s,ppg", time_s, values.round()))
    return read_waveform(path, ReadOptions())


@pytest.mark.parametrize(("new_hz", "read_hz"), [(25, 100), (25, 60), (50, 70)])
def test_a_sensor_read_faster_than_it_updates_loses_its_stairs(tmp_path, new_hz, read_hz):
    found = stairs(tmp_path / "in.csv", new_hz, read_hz)
    said_hz = float(found.source.notes[0].split(" only ")[1].split()[0])
    assert said_hz == pytest.approx(new_hz, rel=0.1)
    steps, true = np.diff(found.pulse.values[:, 0]), np.diff(pulse(found.pulse.time_s))
    assert max(np.corrcoef(steps[lag:], true[: true.size - lag])[0, 1] for lag in range(4)) > 0.95


def test_a_sensor_that_updates_too_seldom_is_refused(tmp_path):
    with pytest.raises(InputError, match="only 5 times a second"):
        stairs(tmp_path / "in.csv", 5, 50)
    assert stairs(tmp_path / "in.csv", 500, 500).source.notes == ()


def test_an_animals_intervals_are_not_offered_as_heart_rate(read):
    with pytest.raises(InputError, match=r"353 bpm is too fast$"):
        read("rr_ms\n171\n170\n168\n")


@pytest.mark.parametrize(("name", "cell"), [("pace", "13:50"), ("altitude (m)", "830")])
def test_a_column_in_another_unit_is_not_offered_as_intervals(read, name, cell):
    text = table(f"time_s,hr,{name}", range(20), BPM[:20], [cell] * 20)
    assert read(text).source.notes == ()


def test_a_short_noisy_pulse_is_told_by_its_lopsided_cycles(read):
    counts = 800 + 40 * pulse(sample_times_s(25, 20)) + np.random.default_rng(1).normal(0, 3, 500)
    with pytest.raises(InputError, match="looks like a waveform"):
        read(table("", counts.round()))


def test_a_symmetric_wave_in_bursts_is_no_test_series(read):
    time_s = sample_times_s(40, 30)
    phase = 2 * np.pi * (1.6 * time_s + 0.02 * time_s**2)
    with pytest.raises(InputError, match="looks like a waveform"):
        read(table("", (800 + 40 * np.sin(time_s / 1.5) ** 4 * np.sin(phase)).round()))


@pytest.mark.parametrize(
    ("name", "header", "is_noted"),
    [("a.txt", "", True), ("a.txt", "rr", False), ("a_rr.txt", "", False)],
)
def test_values_that_nothing_names_may_be_samples(tmp_path, name, header, is_noted):
    (tmp_path / name).write_text(table(header, RR_MS))
    notes = read_file(tmp_path / name, ReadOptions()).source.notes
    assert any("waveform's samples" in note for note in notes) == is_noted
