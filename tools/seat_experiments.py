"""Wholly simulated trials: the VVRRM paper's three experiments, and what happens in a seat."""

from dataclasses import replace

import numpy as np

from seatbeat.simulate.seat import Engine, Person, Recorded, Road, SeatEpisode, SeatScene
from seatbeat.simulate.seat.scene import SeatEpisodeKind, SensorName
from tools.beat_score import WARM_UP_S
from tools.seat_scenes import Trial

BACKREST: tuple[SensorName, ...] = ("upper", "middle", "lower")
HEART_HEIGHTS_M = (0.27, 0.32, 0.37, 0.42, 0.47, 0.52, 0.57)  # seven, as in the paper
RATES_BPM = (45, 60, 80, 100, 120, 150)
ENGINE_RPMS = (700, 1000, 1500, 2000, 2500, 3000)
PEOPLE = 3  # in each row; a seed draws the person's beat and the seat's paths

_PAPER_BPM = 60
_IDLING = Engine(rpm=800, ratio_db=0)
_DURATION_S = 60.0
_EVENT_DURATION_S = 90.0
_EVENTS_FROM_S = 30.0
_EVENT_SPANS_S: dict[SeatEpisodeKind, list[tuple[float, float]]] = {
    "leaning": [(31, 70)],
    "shifting": [(30, 32), (60, 62)],
    "talking": [(30, 50), (60, 80)],
    "coughing": [(30, 32), (50, 52), (70, 72)],
}
_SWAP_S = (30.0, 40.0)
_NEXT_PERSON = Person(height_m=1.55, rate_bpm=88)
_JOINT_ROADS, _JOINT_RATE_HZ = 12, 200
_LEAVING_S = 30.0
_REVVING = Engine(rpm=((15, 700), (25, 3000), (35, 3000), (45, 700)))


def height_trials(heart_height_m: float) -> list[Trial]:
    return _paper_trials(Person(heart_height_m=heart_height_m, rate_bpm=_PAPER_BPM), _IDLING)


def rate_trials(rate_bpm: float) -> list[Trial]:
    return _paper_trials(Person(rate_bpm=rate_bpm), _IDLING)


def engine_trials() -> dict[str, list[Trial]]:
    engines = {str(rpm): Engine(rpm) for rpm in ENGINE_RPMS} | {"700 to 3000 and back": _REVVING}
    person = Person(rate_bpm=_PAPER_BPM)
    return {name: _paper_trials(person, engine) for name, engine in engines.items()}


def event_trials() -> dict[str, list[Trial]]:
    """Scored from the first event on; a new person from when they sit down."""
    still = SeatScene(_EVENT_DURATION_S, engine=_IDLING)
    events = {"sitting still": _trials(still, _EVENTS_FROM_S)}
    for kind, spans_s in _EVENT_SPANS_S.items():
        episodes = tuple(SeatEpisode(kind, *span_s) for span_s in spans_s)
        events[kind] = _trials(replace(still, episodes=episodes), _EVENTS_FROM_S)
    swap = SeatEpisode("new_person", *_SWAP_S)
    swapped = replace(still, episodes=(swap,), people=(Person(), _NEXT_PERSON))
    return events | {"new person": _trials(swapped, swap.end_s)}


def empty_trials() -> dict[str, list[Trial]]:
    """Nobody sits in the seat during the scored span."""
    empty = SeatScene(_DURATION_S, people=(), engine=_IDLING)
    end_s = _LEAVING_S + _DURATION_S
    left = SeatScene(end_s, (SeatEpisode("empty", _LEAVING_S, end_s),), engine=_IDLING)
    return {
        "engine idling": _trials(empty, 0),
        "engine revving": _trials(replace(empty, engine=_REVVING), 0),
        "engine and road": _trials(replace(empty, road=Road(-10)), 0),
        "engine idling, after the person has left": _trials(left, _LEAVING_S),
        **{
            f"road joints, {unevenness:.0%} uneven, {name} noise sensor": [
                _joints_trial(unevenness, has_reference, seed) for seed in range(_JOINT_ROADS)
            ]
            for unevenness in (0.01, 0.02)
            for name, has_reference in (("with", True), ("no", False))
        },
    }


def _joints_trial(unevenness: float, has_reference: bool, seed: int) -> Trial:
    """Each joint rings at wheel hop, with 4 to 20 times the RMS of the road between them."""
    rng = np.random.default_rng(seed)
    time_s = np.arange(round(_DURATION_S * _JOINT_RATE_HZ)) / _JOINT_RATE_HZ
    joint_s = np.cumsum(rng.uniform(0.45, 1.2) * rng.normal(1, unevenness, 200))
    since_s = (time_s[:, None] - joint_s).clip(min=0)
    rings = np.exp(-since_s / 0.08) * np.sin(2 * np.pi * rng.uniform(9, 15) * since_s)
    floor = rng.uniform(4, 20) * rings @ rng.normal(1, 0.1, 200) + rng.normal(size=len(time_s))
    road = Road(-10, Recorded(floor, _JOINT_RATE_HZ))
    scene = SeatScene(
        _DURATION_S, people=(), road=road, sensors=("middle",), has_reference=has_reference
    )
    return Trial(f"seed {seed}", scene, seed, [(0, _DURATION_S)])


def _paper_trials(person: Person, engine: Engine) -> list[Trial]:
    return _trials(SeatScene(_DURATION_S, people=(person,), engine=engine, sensors=BACKREST))


def _trials(scene: SeatScene, from_s: float = WARM_UP_S) -> list[Trial]:
    spans_s = [(from_s, scene.duration_s)]
    return [Trial(f"seed {seed}", scene, seed, spans_s) for seed in range(PEOPLE)]
