"""A drive as the JSON that the driver view draws. The dashboard gives it the same fields."""

import math

from seatbeat_core.app.drive import Drive
from seatbeat_core.live.display import NEARLY_CALIBRATED, clock, number


def driver(drive: Drive, is_linked: bool) -> dict[str, object]:
    shown, now_s, tracks = drive.shown, drive.now_s, drive.candidates()
    rate_bpm = quality = math.nan
    for track in tracks:
        pulse = track.pulse(now_s)
        if pulse[0] > 0 and (math.isnan(rate_bpm) or track.number == drive.track_in_use):
            rate_bpm, quality = pulse
    return {
        "level": shown.level,
        "reason": shown.reason,
        "heart_level": shown.heart_level,
        "is_raised": shown.is_raised,
        "has_context": shown.is_on,
        "at_wheel_min": _minutes(shown.at_wheel_s),
        "sleep": shown.sleep,
        "rate_bpm": number(rate_bpm, 0),
        "rmssd_ms": None if shown.heart_level == "no_signal" else number(drive.rmssd_ms, 0),
        "has_hrv": not (tracks and all(track.is_rate_only for track in tracks)),
        "quality": number(quality, 2),
        "calibration": min(drive.calibration, NEARLY_CALIBRATED),
        "clock": clock(now_s),
        "started": True,
        "is_linked": is_linked,
        "simulated": drive.simulated,
        "replayed": False,
        "estimated": False,
        "finished": drive.is_over,
        "recording_problem": None,
        "rating": number(drive.rating),
        "rating_age_min": _minutes(now_s - drive.rated_s),
    }


def summary(drive: Drive) -> dict[str, object]:
    """For the list of past drives."""
    return {
        "start_unix_s": drive.zero_s,
        "duration_s": round(drive.now_s),
        "warnings": drive.alarm.count,
        "simulated": drive.simulated,
        "finished": drive.is_over,
    }


def _minutes(seconds: float) -> int | None:
    return int(max(seconds, 0.0) // 60) if math.isfinite(seconds) else None
