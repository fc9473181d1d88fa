"""The default seat detector on simulated seats."""

import numpy as np
import pytest
from scipy import signal

from seatbeat.simulate.seat import Engine, Person, Road, SeatEpisode, SeatScene, simulate_seat
from seatbeat_core.beat import MISSING_SAMPLES, MOTION, NO_CONTACT, OK, SETTLING, SUBSAMPLES
from seatbeat_core.seat.blocks import BLOCK_FRAMES, RATE_HZ
from seatbeat_core.seat.detector import SeatDetector
from tests.core.vvrrm.signals import events

pytestmark = pytest.mark.slow

BLOCK_S = BLOCK_FRAMES / RATE_HZ
ONE_SENSOR = {"sensors": ("middle",), "has_reference": False}


class Run:
    def __init__(self, scene, seed=0, lost=(), spoil=lambda counts: None):
        recording = simulate_seat(scene, seed)
        spoil(recording.counts)
        detector = SeatDetector(recording.sensors, recording.has_reference)
        found = events(detector, recording.counts, lost)
        beats = np.reshape([event for event in found if len(event) > 2], (-1, 6))
        block, age_q8, interval_q8, self.quality, self.reason, self.sensor = beats.T
        self.late_s = age_q8 / SUBSAMPLES / RATE_HZ
        self.time_s = (block + 1) * BLOCK_S - self.late_s
        self.interval_s = interval_q8 / SUBSAMPLES / RATE_HZ
        self.valid = interval_q8 > 0
        self.middle_s = (self.time_s - self.interval_s / 2)[self.valid]
        self.true_s = recording.true_beat_s
        self._states = [(0, SETTLING), *(event for event in found if len(event) == 2)]

    @property
    def errors_ms(self):
        true_s = np.diff(self.true_s)[np.searchsorted(self.true_s, self.middle_s - 0.04) - 1]
        return 1000 * np.abs(self.interval_s[self.valid] - true_s)

    def coverage(self, start_s, end_s):
        first_s = (self.time_s - self.interval_s).clip(start_s, end_s)
        return (self.time_s.clip(start_s, end_s) - first_s).sum() / (end_s - start_s)

    def state_at(self, time_s):
        return [state for block, state in self._states if block * BLOCK_S <= time_s][-1]

    def best_sensors(self, start_s, end_s):
        return set(self.sensor[(self.time_s > start_s) & (self.time_s < end_s)])


@pytest.mark.parametrize("bpm", [35, 50, 72, 110, 150])
def test_a_beat_is_learnt_in_ten_seconds_and_reported_within_five(bpm):
    run = Run(SeatScene(35, people=(Person(rate_bpm=bpm),), **ONE_SENSOR))
    assert run.coverage(10.5, 29) > 0.99
    assert run.errors_ms.mean() < 4
    assert run.late_s.max() < 5
    assert (run.state_at(8), run.state_at(30)) == (SETTLING, OK)


def test_a_valid_interval_starts_at_the_beat_reported_before_it():
    run = Run(SeatScene(50, (SeatEpisode("coughing", 20, 24),), road=Road(0), **ONE_SENSOR))
    assert np.array_equal(run.valid, run.reason == OK)
    steps_s = np.diff(run.time_s, prepend=0)
    assert run.interval_s[run.valid] == pytest.approx(steps_s[run.valid], abs=1e-9)
    assert steps_s.min() > 0
    assert 20 < run.valid.sum() < len(run.valid)


def test_real_variability_is_not_smoothed():
    beat_s = np.cumsum(0.95 + 0.12 * np.sin(1.3 * np.arange(50)))
    run = Run(SeatScene(45, beat_s=beat_s, **ONE_SENSOR))
    assert run.coverage(11, 39) > 0.95
    assert run.errors_ms.max() < 12


@pytest.mark.parametrize(
    ("intervals_s", "least_coverage"),
    [
        ([0.8] * 9 + [0.5, 1.1], 0.7),
        ([0.55, 1.1], 0),
        ([1.0] * 22 + [0.6] * 60, 0.6),
        (0.75 * np.exp(0.15 * np.random.default_rng(0).normal(size=90)), 0.6),
    ],
    ids=["ectopy", "bigeminy", "startle", "fibrillation"],
)
def test_the_rhythm_never_overrules_a_clear_beat(intervals_s, least_coverage):
    breathing = 1 + 0.015 * np.sin(1.2 * np.arange(90))  # or it would be taken for a machine
    run = Run(SeatScene(55, beat_s=np.cumsum(np.resize(intervals_s, 90) * breathing), **ONE_SENSOR))
    assert run.coverage(11, 49) >= least_coverage
    assert np.all(run.errors_ms < 40)


@pytest.mark.parametrize("rpm", [700, 1500, ((0, 800), (15, 800), (25, 3000))])
def test_the_noise_sensor_cancels_an_engine_ten_times_the_hearts_power(rpm):
    run = Run(SeatScene(40, engine=Engine(rpm, -10), sensors=("middle",)))
    assert run.coverage(14, 34) > 0.8
    assert run.errors_ms.mean() < 5


def test_rough_road_needs_the_noise_sensor_and_gives_nothing_wrong_without():
    rough = {"road": Road(((20, 20), (21, -10))), "sensors": ("middle",)}
    cancelled, alone = (Run(SeatScene(60, **rough, has_reference=has)) for has in (True, False))
    assert cancelled.coverage(25, 54) > 0.7 > alone.coverage(25, 54)
    assert max(cancelled.errors_ms.max(), alone.errors_ms.max()) < 100


@pytest.mark.parametrize("seed", [0, 2])
def test_the_beat_is_kept_through_road_too_rough_to_see_it(seed):
    road = Road(((20, 20), (21, -25), (50, -25), (51, 20)))
    run = Run(SeatScene(66, road=road, **ONE_SENSOR), seed)
    assert run.coverage(22, 50) == 0
    assert run.state_at(35) == MOTION
    assert run.coverage(55, 60) > 0.95  # sooner than an acquisition could
    assert run.errors_ms.max() < 20


@pytest.mark.parametrize(
    "vehicle",
    [{}, {"engine": Engine(800)}, {"engine": Engine(1400), "road": Road()}],
    ids=["still", "idling", "driving"],
)
def test_an_empty_seat_has_no_heart(vehicle):
    run = Run(SeatScene(90, people=(), **vehicle, **ONE_SENSOR))
    assert not run.valid.any()
    assert run.state_at(89) == NO_CONTACT


@pytest.mark.parametrize("people", [(), (Person(),)], ids=["empty", "occupied"])
def test_joints_in_the_road_are_not_a_heart(people):
    def add_joints(counts):
        since_s = np.arange(len(counts)) / RATE_HZ % 0.7
        thumps = 20_000 * np.exp(-since_s / 0.08) * np.sin(2 * np.pi * 12 * since_s)
        # A seat that bottoms out: no linear filter can cancel that.
        counts += np.column_stack([thumps.clip(-5000, None), thumps]).astype(counts.dtype)

    run = Run(SeatScene(60, people=people, sensors=("middle",)), spoil=add_joints)
    assert np.sum(np.abs(run.interval_s - 0.7) < 0.01) == 0


def _thumps(times_s, shape, frames):
    impulses = np.zeros(frames)
    impulses[(times_s[times_s < frames / RATE_HZ] * RATE_HZ).astype(int)] = 1
    return signal.fftconvolve(impulses, shape)[:frames]


def _knock(hz):
    since_s = np.arange(RATE_HZ // 2) / RATE_HZ
    return np.exp(-since_s / 0.07) * np.sin(2 * np.pi * hz * since_s)


def _machine(kind, frames):
    time_s, cycles = np.arange(frames) / RATE_HZ, np.arange(1, 100)
    phase = 2 * np.pi * 1.2 * time_s
    if kind == "joints":  # as the speed wanders
        return _thumps(np.cumsum(0.8 + 0.02 * np.sin(cycles / 8)), _knock(12), frames)
    if kind == "uneven joints":
        slabs_s = np.random.default_rng(0).normal(0.8, 0.016, 100)
        return _thumps(np.cumsum(slabs_s), _knock(12), frames)
    if kind == "wipers":
        back = _thumps(1.3 * cycles + 0.62, _knock(22), frames)
        return _thumps(1.3 * cycles, _knock(18), frames) + 0.7 * back
    if kind == "hum":  # aliased, as the mains wanders
        return np.sin(phase + 0.4 * np.sin(time_s / 2))
    return np.sin(phase) + 0.3 * np.sin(3 * phase + 1) + 0.15 * np.sin(5 * phase)


@pytest.mark.parametrize("kind", ["joints", "uneven joints", "wipers", "hum", "buzz"])
def test_a_machine_is_no_heart_even_without_a_noise_sensor(kind):
    def add_machine(counts):
        counts[:, 0] += (20 * counts.std() * _machine(kind, len(counts))).astype(counts.dtype)

    run = Run(SeatScene(25, people=(), road=Road(), **ONE_SENSOR), spoil=add_machine)
    assert not run.valid.any()


@pytest.mark.parametrize(("bpm", "wave_hz"), [(55, 5), (75, 7)])
def test_a_slow_wave_in_furniture_is_timed_through_broad_noise(bpm, wave_hz):
    beat_s = np.cumsum(60 / bpm * (1 + 0.04 * np.sin(1.2 * np.arange(60))))
    since_s = np.arange(RATE_HZ * 7 // 10) / RATE_HZ
    ringing = since_s**2 * np.exp(-since_s / 0.08) * np.sin(2 * np.pi * wave_hz * since_s)

    def replace_the_heart(counts):
        heart = _thumps(beat_s, ringing, len(counts))
        noise = np.random.default_rng(0).normal(size=len(counts))
        noise = signal.sosfilt(signal.butter(2, (2, 40), "band", fs=RATE_HZ, output="sos"), noise)
        counts[:, 0] = 2000 * (heart / heart.std() + 1.3 * noise / noise.std())

    run = Run(SeatScene(36, beat_s=beat_s, **ONE_SENSOR), spoil=replace_the_heart)
    assert run.coverage(10, 30) > 0.85
    assert run.errors_ms.mean() < 8


def test_a_slow_heart_is_not_followed_through_each_of_its_sounds():
    """Its second sound and a wave in its pause fall at thirds of the interval."""
    beat_s = np.cumsum(1.1 + 0.03 * np.sin(1.2 * np.arange(30)))
    since_s = np.arange(RATE_HZ) / RATE_HZ
    shape = sum(
        height
        * np.exp(-(((since_s - at_s) / 0.04) ** 2))
        * np.sin(2 * np.pi * 18 * (since_s - at_s))
        for at_s, height in [(0.1, 1), (0.47, 0.6), (0.83, 0.2)]
    )

    def replace_the_heart(counts):
        noise = 200 * np.random.default_rng(0).normal(size=len(counts))
        counts[:, 0] = 3000 * _thumps(beat_s, shape, len(counts)) + noise

    run = Run(SeatScene(24, beat_s=beat_s, **ONE_SENSOR), lost=range(20), spoil=replace_the_heart)
    assert run.coverage(10, 18) > 0.85
    assert run.errors_ms.max() < 10


def test_a_beat_is_timed_at_its_first_large_wave_wherever_its_template_starts():
    beat_s = np.cumsum(1.1 + 0.03 * np.sin(1.2 * np.arange(30)))

    def replace_the_heart(counts):
        heart = _thumps(beat_s, _knock(20), len(counts))
        forerunner = 0.25 * _thumps(beat_s - 0.3, _knock(20), len(counts))
        noise = 200 * np.random.default_rng(0).normal(size=len(counts))
        counts[:, 0] = 3000 * (heart + forerunner) + noise

    run = Run(SeatScene(22, beat_s=beat_s, **ONE_SENSOR), spoil=replace_the_heart)
    assert run.valid.sum() > 5
    assert np.abs(run.time_s[:, None] - beat_s).min(axis=1).max() < 0.06


def test_a_thump_that_the_seat_amplifies_is_no_heart():
    """The seat rings at its own pitch, so nothing cancels, and the noise sensor feels far less."""
    thump_s = np.cumsum(0.7 + 0.003 * np.sin(1.2 * np.arange(40)))

    def shake(counts):
        noise = np.random.default_rng(0).normal(size=counts.shape)
        thumps = np.column_stack([_thumps(thump_s, _knock(hz), len(counts)) for hz in (11, 29)])
        counts[:] = [8000, 1000] * (thumps + 0.3 * noise)

    assert not Run(SeatScene(22, people=(), sensors=("middle",)), spoil=shake).valid.any()


@pytest.mark.parametrize("seed", [6, 22])
def test_a_chance_pass_or_two_in_a_rough_idle_is_not_reported(seed):
    """Longer runs of such knocks, which other seeds give, take a noise sensor to refuse."""

    def shake(counts):
        rng, frames = np.random.default_rng(seed), len(counts)
        firings = np.zeros(frames)
        at = (0.092 * np.arange(1, 435) * RATE_HZ).astype(int)
        firings[at] = rng.normal(size=len(at)) ** 3
        knocks = signal.fftconvolve(firings, _knock(17))[:frames]
        counts[:, 0] = 2000 * (knocks + 2 * rng.normal(size=frames))

    assert not Run(SeatScene(40, people=(), **ONE_SENSOR), spoil=shake).valid.any()


def test_a_strong_heart_in_a_parked_car_is_not_cancelled_by_its_own_trace():
    run = Run(SeatScene(50, people=(Person(heart_kind="furniture"),)), 2)
    assert run.coverage(12, 44) > 0.95
    assert run.errors_ms.max() < 40


def test_a_new_person_is_learnt():
    people = Person(1.7, rate_bpm=60), Person(1.8, rate_bpm=95)
    run = Run(SeatScene(80, (SeatEpisode("new_person", 22, 48),), people, **ONE_SENSOR))
    assert run.coverage(23, 48) == 0
    assert run.state_at(47) == NO_CONTACT
    assert run.coverage(62, 74) > 0.95
    assert run.errors_ms.max() < 20


def test_it_follows_a_lean_onto_the_belt():
    scene = SeatScene(60, (SeatEpisode("leaning", 22, 60),), sensors=("middle", "belt"))
    run = Run(scene)
    assert (run.best_sensors(0, 21), run.best_sensors(42, 54)) == ({1}, {2})
    assert run.coverage(42, 54) > 0.9
    assert run.errors_ms.max() < 40


@pytest.mark.parametrize("noise", [0, 500_000], ids=["dead", "wild"])
def test_a_broken_sensor_does_not_hide_a_good_one(noise):
    def spoil(counts):
        counts[:, 0] = np.random.default_rng(0).integers(-noise, noise + 1, len(counts))

    run = Run(SeatScene(35, sensors=("upper", "middle"), has_reference=False), spoil=spoil)
    assert run.coverage(15, 29) > 0.95
    assert run.best_sensors(15, 29) == {2}


@pytest.mark.parametrize("blocks", [1, 100, 1500])
def test_no_interval_spans_lost_blocks(blocks):
    end_s = 20 + blocks * BLOCK_S
    run = Run(SeatScene(end_s + 20, **ONE_SENSOR), lost=range(1000, 1000 + blocks))
    assert run.coverage(20, end_s) == 0
    assert blocks == 1 or run.state_at(end_s + 5) in (MISSING_SAMPLES, OK)
    assert run.coverage(end_s + 4, end_s + 14) > 0.95
    assert run.errors_ms.max() < 15


@pytest.mark.parametrize("sensors", [0, 6])
def test_a_wrong_number_of_sensors_is_refused(sensors):
    with pytest.raises(ValueError, match="1 to 5 sensors"):
        SeatDetector(sensors, False)
