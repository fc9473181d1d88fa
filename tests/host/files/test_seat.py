import numpy as np
import pytest

from seatbeat.data.errors import InputError
from seatbeat.data.options import ReadOptions
from seatbeat.files.formats import read_file
from tests.host.detect.seats import write_seat


@pytest.fixture
def seat(tmp_path):
    def write_and_read(names, values=None, rate_hz=500, name="a.seat.csv", stamps="%.4f", **flags):
        if values is None:
            values = ramps(len(names.split(",")))
        time_s = np.arange(len(values)) / rate_hz
        path = write_seat(tmp_path / name, time_s, values, names, stamps, "%.0f")
        return read_file(path, ReadOptions(**flags))

    return write_and_read


def ramps(columns, rows=2000):
    """Column c, from 0, holds 100 c to 100 c + 9."""
    return np.arange(rows)[:, None] % 10 + 100.0 * np.arange(columns)


@pytest.mark.parametrize("name", ["a.seat.csv", "a.SEAT.csv.gz", "unnamed.csv"])
def test_sensors_keep_their_numbers_and_the_noise_sensor_goes_last(seat, name):
    found = seat("Ref (g),S4 [g],speed,s2_g", name=name)
    assert (found.sensor_numbers, found.has_reference) == ((2, 4), True)
    assert found.grid.values[0].tolist() == [300, 100, 0]
    assert (found.source.kind, found.source.count, found.source.mean) == ("seat", 4000, 204.5)
    assert found.source.format == "seat recording at 500 Hz: 2 sensors and a noise sensor"


def test_other_names_are_sensors_in_a_file_that_is_called_a_seats(seat):
    assert seat("ax,ay,az").sensor_numbers == (1, 2, 3)
    assert seat("left,right", name="a.csv", format="seat").sensor_numbers == (1, 2)


def test_a_file_with_no_times_needs_its_rate(tmp_path):
    path = tmp_path / "a.seat.csv"
    path.write_text("s1,s2\n" + "1,5\n2,4\n" * 50)
    assert read_file(path, ReadOptions(rate_hz=400)).grid.time_s[-1] == pytest.approx(99 / 400)
    with pytest.raises(InputError, match="--rate"):
        read_file(path, ReadOptions())


@pytest.mark.parametrize(
    ("rate_hz", "stamps"),
    [(2000, "%.3f"), (800, "%.3f"), (512, "%.3f"), (1600, "%.4f"), (2000, "%.2f"), (3200, "%.4f")],
)
def test_rounded_stamps_give_the_true_clock_and_no_holes(seat, rate_hz, stamps):
    grid = seat("s1", ramps(1, 20 * rate_hz), rate_hz, stamps=stamps).grid
    np.testing.assert_array_equal(grid.values, ramps(1, 20 * rate_hz))
    assert grid.rate_hz == pytest.approx(rate_hz, rel=1e-4)
    assert np.ptp(grid.time_s - np.arange(20 * rate_hz) / rate_hz) < 2e-4


@pytest.mark.parametrize("dead", [np.nan, 7])
def test_a_dead_column_is_left_out_and_named(seat, dead):
    values = ramps(4)
    values[:, [1, 3]] = dead
    found = seat("s1,s2,s3,ref", values)
    assert (found.sensor_numbers, found.has_reference) == ((1, 3), False)
    assert found.grid.values[0].tolist() == [0, 200]
    assert [note.split(",")[0] for note in found.source.notes] == ["Left out s2", "Left out ref"]


@pytest.mark.parametrize("name", ["reference", "Noise", "ref1", "noise_ref (g)", "noise sensor"])
@pytest.mark.parametrize("sensor", ["s1", "back"])
def test_a_noise_column_is_known_by_any_obvious_name(seat, name, sensor):
    found = seat(f"{name},{sensor}")
    assert (found.sensor_numbers, found.has_reference) == ((1,), True)
    assert found.grid.values[0].tolist() == [100, 0]


def test_columns_of_numbers_that_are_not_used_are_named(seat):
    found = seat("s1,speed,ref1,ref2")
    assert found.grid.values[0].tolist() == [0, 200]
    assert found.source.notes[0].startswith("Not used: column 'speed', 'ref2'.")
    assert seat("back,ref1,ref2").sensor_numbers == (1,)


def test_the_only_sensor_is_named_when_it_is_dead(seat):
    found = seat("back", np.full((2000, 1), 7.0))
    assert found.source.notes == ("back never changes: the sensor is dead or not connected.",)


def test_a_sensor_that_dies_on_the_way_is_named(seat):
    values = ramps(2, 5001)
    values[2000:, 1] = 3
    (note,) = seat("s1,s2", values).source.notes
    assert note.startswith("s2 does not change for 6 s")


def test_a_sensor_that_drops_out_is_flat(seat):
    values = ramps(2)
    values[1000:, 1] = np.nan
    found = seat("s1,s2", values)
    assert set(found.grid.values[1000:, 1]) == {109}
    assert found.source.notes == ("s2 is empty for 2 s, and was flat there.",)


def test_holes_of_10_ms_are_bridged_and_longer_ones_stay(seat):
    values = ramps(3)
    values[52:57, 0] = values[102, 0] = values[202:208, 1] = np.nan
    found = seat("back,belt,noise", values)
    values[:, 0] = ramps(1)[:, 0]
    np.testing.assert_array_equal(found.grid.values, values)
    assert found.source.notes == (
        "Bridged 2 hole(s) of up to 10 ms in back.",
        "Left 1 hole(s) in belt as gaps.",
    )


def test_missing_rows_are_holes_like_empty_cells(tmp_path):
    rows = np.delete(np.arange(2000), [*range(52, 57), *range(1002, 1008)])
    path = write_seat(tmp_path / "a.seat.csv", rows / 500, ramps(2)[rows], "s1,s2")
    found = read_file(path, ReadOptions())
    np.testing.assert_array_equal(found.grid.values[:1002], ramps(2)[:1002])
    np.testing.assert_allclose(found.grid.time_s[:1002], np.arange(1002) / 500, atol=1e-9)
    assert np.isnan(found.grid.values[1002]).all()
    assert found.source.notes == (
        "Bridged 1 hole(s) of up to 10 ms in s1, s2.",
        "Left 1 hole(s) in s1, s2 as gaps.",
    )


@pytest.mark.parametrize(
    "stamps", ["0 1e-300 0.005", "0 0 1e-300 0.005", "0 1e-300 2e-300 0.005 0.01"]
)
def test_stamps_that_are_absurdly_close_between_holes_are_refused(read, stamps):
    rows = (f"{stamp},{value}" for value, stamp in enumerate(stamps.split()))
    with pytest.raises(InputError, match=r"line 3, .*does not fit the sample rate"):
        read("\n".join(["time_s,s1", *rows]))


def test_more_sensors_than_the_node_takes_can_be_chosen_from(seat):
    names = "s1,s2,s3,s4,s5,s10,ref"
    with pytest.raises(InputError, match=r"a\.seat\.csv: 6 seat sensors.*--column"):
        seat(names)
    found = seat(names, column="s10, s2", name="a.csv")
    assert (found.sensor_numbers, found.grid.values[0].tolist()) == ((2, 10), [100, 500, 600])


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        ("s1", {"rate_hz": 45}, "needs 50 samples a second or more, and this has 45"),
        ("s1", {"rate_hz": 5}, r"at least 50\), and this has 5"),
        ("ref", {}, "no column of seat samples"),
        ("s0,s1", {}, "its own number, from s1"),
        ("s1,s1", {}, "its own number"),
        ("s1,s2", {"values": ramps(2, 1)}, "fewer than two seat samples"),
        ("s1,s2", {"values": ramps(2, 0)}, "fewer than two seat samples"),
        ("s1,s2", {"column": "s3"}, "no column 's3'"),
    ],
)
def test_what_cannot_be_used_is_explained(seat, names, options, message):
    with pytest.raises(InputError, match=message):
        seat(names, **options)


@pytest.mark.parametrize(
    ("names", "mg_per_unit"),
    [("s1_mg,ref_mg", 1), ("S1 [g],s2g", 1000), ("s1,ref", None), ("s1_mg,ref_g", None)],
)
def test_the_scale_is_known_if_every_column_names_the_same_unit(seat, names, mg_per_unit):
    assert seat(names).mg_per_unit == mg_per_unit


def test_axes_that_carry_their_unit_are_known_as_acceleration(tmp_path):
    (tmp_path / "log.csv").write_text("time_ms,x_g,y_g,z_g\n0,0,0,1\n4,0,0,1\n")
    with pytest.raises(InputError, match="this is acceleration"):
        read_file(tmp_path / "log.csv", ReadOptions())
