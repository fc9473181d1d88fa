"""A snapshot in words, for the plain lines, the panel and the closing summary."""

import math
from dataclasses import asdict
from pathlib import Path

from seatbeat.data.display import printable
from seatbeat.hrv.catalogue import MEASURES
from seatbeat.link.node import LinkStatus
from seatbeat.monitor.snapshot import Snapshot, TrackStatus, WindowRow
from seatbeat.report.wording import DISCLAIMER, duration, durations, with_reason, words
from seatbeat_core.live.display import clock as clock
from seatbeat_core.state.context import NOT_VALIDATED, ShownState

_SHOWN_MEASURES = ("mean_hr_bpm", "sdnn_ms", "rmssd_ms", "lf_hf")


def pulse(source: Snapshot | TrackStatus) -> str:
    if math.isnan(source.rate_bpm):
        return "no rate"
    quality = "" if math.isnan(source.quality) else f", quality {100 * source.quality:.0f} %"
    return f"{source.rate_bpm:.0f} bpm{quality}"


def hrv(row: WindowRow) -> str:
    known = [
        f"{MEASURES[key].label} {MEASURES[key].format(value)} {MEASURES[key].unit}".rstrip()
        for key in _SHOWN_MEASURES
        if math.isfinite(value := row.features[key])
    ]
    if math.isfinite(row.verdict.drowsiness):
        known.append(f"drowsiness {row.verdict.drowsiness:.2f}")
    if known and row.features.get("estimated"):
        return f"estimated: {', '.join(known)}"
    return ", ".join(known) or "no HRV"


def heart(shown: ShownState) -> str:
    return with_reason(shown.heart_level, shown.heart_reason)


def context(shown: ShownState) -> str:
    """Empty until the context applies."""
    if math.isnan(shown.at_wheel_s):
        return ""
    facts = [f"{clock(shown.at_wheel_s)} since the start or a break"]
    if math.isfinite(shown.expected_kss):
        sleep = f"slept {shown.sleep}" if shown.sleep else "usual night assumed"
        facts.append(f"expected KSS {shown.expected_kss:.1f} ({sleep})")
    if math.isfinite(shown.rating):
        facts.append(f"rated {shown.rating:.0f}")
    return "; ".join(facts)


def track(status: TrackStatus) -> str:
    role = " (reference)" if status.is_reference else ""
    return f"{status.place}{role}: {words(status.state)}, {pulse(status)}"


def link_facts(link: LinkStatus) -> list[str]:
    """Nothing, while all is well."""
    counts = {
        "frames lost": link.lost_frames,
        "samples lost": link.lost_samples,
        "restarts": link.restarts,
    }
    saving = [link.power_saving] if link.power_saving else []
    away = [f"away for {duration(link.away_s)}"] if link.away_s >= 1 else []
    return [*link.faults, *saving, *away, *(f"{name}: {n}" for name, n in counts.items() if n)]


def summary(snapshot: Snapshot) -> dict[str, str]:
    totals, elapsed_s = snapshot.totals, snapshot.elapsed_s
    if math.isnan(elapsed_s):
        return {"Monitored": "nothing: no node was heard"}
    facts = {"Monitored": duration(elapsed_s), "Intervals": str(totals.intervals)}
    if totals.signal_s and elapsed_s:
        share = min(totals.signal_s / elapsed_s, 1.0)
        facts["Intervals"] += f", covering {100 * share:.1f} % of the time"
        facts["Heart rate"] = f"{60 * totals.intervals / totals.signal_s:.1f} bpm"
    if snapshot.windows:
        facts["Time by level"] = durations(dict(totals.seconds_by_level.items()))
        warned_s = totals.first_warning_s - snapshot.start_s
        facts["First warning"] = "none" if math.isnan(warned_s) else f"after {duration(warned_s)}"
    if _was_raised(snapshot):
        facts["Heart alone"] = durations(dict(totals.seconds_by_heart_level.items()))
        facts["Raised levels"] = NOT_VALIDATED
    if snapshot.estimated:
        del facts["Intervals"]
        facts["Estimate"] = "the device gives heart rate only, so every level is an estimate"
    if totals.late_beats:
        facts["Late beats"] = f"{totals.late_beats}, not analysed"
    for link in snapshot.links:
        facts[link.name] = "; ".join(link_facts(link)) or "nothing lost"
    if snapshot.recording_problem:
        facts["Recording"] = f"incomplete: {snapshot.recording_problem}"
    return facts


def summary_data(snapshot: Snapshot, written: list[Path]) -> dict[str, object]:
    totals = snapshot.totals
    return {
        "start_s": _number(snapshot.start_s),
        "end_s": _number(snapshot.time_s),
        "simulated": snapshot.simulated,
        "estimated": snapshot.estimated,
        "intervals": totals.intervals,
        "signal_s": totals.signal_s,
        "late_beats": totals.late_beats,
        "level": snapshot.level,
        "reason": snapshot.reason,
        "heart_level": snapshot.shown.heart_level,
        "heart_reason": snapshot.shown.heart_reason,
        "seconds_by_heart_level": dict(totals.seconds_by_heart_level),
        "first_heart_warning_s": _number(totals.first_heart_warning_s),
        "context_note": NOT_VALIDATED if snapshot.shown.is_on else None,
        "seconds_by_level": dict(totals.seconds_by_level),
        "first_warning_s": _number(totals.first_warning_s),
        "links": [asdict(k) | {"load_percent": _number(k.load_percent)} for k in snapshot.links],
        "files": list(map(printable, written)),
        "recording_problem": snapshot.recording_problem,
        "disclaimer": DISCLAIMER,
    }


def _was_raised(snapshot: Snapshot) -> bool:
    totals = snapshot.totals
    return snapshot.shown.is_raised or totals.seconds_by_level != totals.seconds_by_heart_level


def _number(value: float) -> float | None:
    return None if math.isnan(value) else value
