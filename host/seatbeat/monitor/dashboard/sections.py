"""A snapshot as the JSON that pages draw, in sections that change at different rates."""

import json
import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from seatbeat.files.recording.rows import REPLAY
from seatbeat.hrv.correction import correct
from seatbeat.hrv.spectrum import BANDS, whole_spectrum
from seatbeat.monitor import status_text
from seatbeat.monitor.dashboard.seat_traces import SeatTraces
from seatbeat.monitor.snapshot import Snapshot, TrackStatus
from seatbeat.report.wording import words
from seatbeat_core.beat import OK, REASON_NAMES, SETTLING
from seatbeat_core.live.display import NEARLY_CALIBRATED
from seatbeat_core.live.display import number as number

_SHOWN_NOTICES = 8
_SEAT_BEATS = 60
_SPECTRUM_STEP_BEATS = 5
_MAX_FREQUENCY_HZ = 0.5


def encode(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def driver(now: Snapshot) -> object:
    ratings = [mark for mark in now.marks if mark.kind == "kss"]
    features = now.windows[-1].features if now.windows else {}
    calibration = now.windows[-1].verdict.calibration if now.windows else 0
    return {
        "level": now.level,
        "reason": now.reason,
        "heart_level": now.shown.heart_level,
        "is_raised": now.shown.is_raised,
        "has_context": now.shown.is_on,
        "at_wheel_min": number(now.shown.at_wheel_s // 60),
        "sleep": now.shown.sleep,
        "rate_bpm": number(now.rate_bpm, 0),
        "rmssd_ms": number(features.get("rmssd_1min_ms", math.nan), 0),
        "quality": number(now.quality, 2),
        "calibration": min(calibration, NEARLY_CALIBRATED),
        "clock": status_text.clock(now.elapsed_s),
        "started": not math.isnan(now.time_s),
        "is_linked": any(link.connected for link in now.links),
        "simulated": now.simulated,
        "replayed": any(track.place == REPLAY for track in now.tracks),
        "estimated": now.estimated,
        "finished": now.finished,
        "recording_problem": now.recording_problem,
        "rating": ratings[-1].value if ratings else None,
        "rating_age_min": (now.time_s - ratings[-1].time_s) // 60 if ratings else None,
    }


def links(now: Snapshot) -> object:
    return [
        {
            "name": link.name,
            "board": link.board,
            "connected": link.connected,
            "faults": link.faults,
            "power_saving": link.power_saving,
            "load_percent": number(link.load_percent),
            "free_bytes": link.free_bytes,
            "lost_frames": link.lost_frames,
            "lost_samples": link.lost_samples,
            "restarts": link.restarts,
            "away_s": round(link.away_s),
        }
        for link in now.links
    ]


def tracks(now: Snapshot) -> object:
    return [
        {
            "id": track.id,
            "name": f"{track.place} on {track.link}",
            "place": track.place,
            "words": status_text.track(track),
            "is_reference": track.is_reference,
            "seat": _seat_sensors(track, now) if track.place == "seat" else None,
        }
        for track in now.tracks
    ]


def beats(now: Snapshot) -> object:
    return {
        track.id: {
            "time_s": [round(beat.time_s, 3) for beat in track.beats],
            "interval_ms": [number(beat.interval_ms, 1) for beat in track.beats],
            "rejected": _rejected(track),
        }
        for track in now.tracks
    }


def samples(now: Snapshot) -> object:
    return {
        track.id: {
            "time_s": [round(sample.time_s, 3) for sample in track.samples],
            "value": [number(sample.value) for sample in track.samples],
        }
        for track in now.tracks
    }


def charts(now: Snapshot) -> object:
    return {
        "minute": [round((row.time_s - now.start_s) / 60, 2) for row in now.windows],
        "rate_bpm": [number(row.features["mean_hr_bpm"], 1) for row in now.windows],
        "t2": [number(row.verdict.t2) for row in now.windows],
        "t2_limit": [number(row.t2_limit) for row in now.windows],
        "q": [number(row.verdict.q) for row in now.windows],
        "q_limit": [number(row.q_limit) for row in now.windows],
        "hrv": status_text.hrv(now.windows[-1]) if now.windows else "",
    }


def notices(now: Snapshot) -> object:
    newest = reversed(now.notices[-_SHOWN_NOTICES:])
    return [(status_text.clock(notice.time_s - now.start_s), notice.text) for notice in newest]


class Spectra:
    """Each source's spectrum, worked out afresh every few beats."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[float, object]] = {}

    def __call__(self, now: Snapshot) -> object:
        for track in now.tracks:
            until_s, _ = self._known.get(track.id, (-math.inf, None))
            if sum(beat.time_s > until_s for beat in track.beats) >= _SPECTRUM_STEP_BEATS:
                self._known[track.id] = track.beats[-1].time_s, _spectrum(track)
        return {track_id: spectrum for track_id, (_, spectrum) in self._known.items()}


def bench_sections() -> dict[str, Callable[[Snapshot], object]]:
    parts = (links, tracks, beats, samples, charts, notices)
    return {"spectra": Spectra(), "traces": SeatTraces(), **{part.__name__: part for part in parts}}


def _spectrum(track: TrackStatus) -> object:
    time_s, interval_ms = np.array([(b.time_s, b.interval_ms) for b in track.beats]).T.copy()
    spectrum = whole_spectrum(correct(time_s, interval_ms)[0])
    if all(math.isnan(spectrum.powers[key]) for key in BANDS):
        return None
    shown = spectrum.frequency_hz <= _MAX_FREQUENCY_HZ
    return {
        "frequency_hz": spectrum.frequency_hz[shown].round(4).tolist(),
        "density": [number(value, 0) for value in spectrum.density_ms2_hz[shown].tolist()],
        "bands": [
            (band.name, band.low_hz, band.high_hz, number(spectrum.powers[key], 0))
            for key, band in BANDS.items()
        ],
    }


def _rejected(track: TrackStatus) -> list[tuple[float, float | None, str]]:
    """Spans without a valid interval, and why. One that goes on has no end."""
    ends_s = [*(state.time_s for state in track.states[1:]), math.inf]
    spans = [(s.time_s, end_s, s.reason) for s, end_s in zip(track.states, ends_s, strict=False)]
    spans += [
        (before.time_s, beat.time_s, beat.reason)
        for before, beat in pairwise(track.beats)
        if math.isnan(beat.interval_ms)
    ]
    joined: list[tuple[float, float, int]] = []
    for start_s, end_s, reason in sorted(span for span in spans if span[2] != OK):
        if joined and start_s <= joined[-1][1]:
            start_s, before_s, first = joined.pop()
            # Settling follows every rejection, and is never its cause.
            end_s, reason = max(end_s, before_s), reason if first == SETTLING else first
        joined.append((start_s, end_s, reason))
    return [(round(a, 3), number(b), words(REASON_NAMES[why])) for a, b, why in joined]


def _seat_sensors(track: TrackStatus, now: Snapshot) -> object:
    link = next(link for link in now.links if link.name == track.link)
    used = [beat.sensor for beat in track.beats[-_SEAT_BEATS:]]
    qualities = dict(enumerate(link.seat_qualities, 1))
    count = max([len(qualities), *link.failed_seat_sensors, *used])
    has_signal = track.rate_bpm > 0
    if used and has_signal:  # firmware that states no qualities still gives the chosen one's
        qualities.setdefault(used[-1], track.quality)
    return [
        {
            "number": sensor,
            "quality": number(qualities.get(sensor, math.nan), 2) if has_signal else None,
            "is_chosen": has_signal and used[-1:] == [sensor],
            "has_failed": sensor in link.failed_seat_sensors,
            "share": used.count(sensor) / max(len(used), 1),
        }
        for sensor in range(1, count + 1)
    ]
