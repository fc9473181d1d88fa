"""Small files in each device format, made from given numbers, for tests and to seed fuzzing."""

import io
import json
import struct
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from typing import Any

import edfio
import numpy as np
import openpyxl
import scipy.io
from fitdecode.utils import compute_crc

START = datetime(2024, 3, 1, 10, 0, 0)
START_S = int(START.replace(tzinfo=UTC).timestamp())
RR_MS = (810, 790, 1010, 900, 840, 860)
BPM = (70, 72, 77)
_FIT_EPOCH_S = 631_065_600


def stamp(elapsed_s: float) -> str:
    return (START + timedelta(seconds=elapsed_s)).isoformat(timespec="milliseconds")


def lines(*rows: object) -> str:
    return "".join(f"{row}\n" for row in rows)


def polar_hrm(interval: int, rows: Iterable[object]) -> str:
    settings = f"[Params]\nVersion=106\nDate=20240301\nStartTime=10:00:00.0\nInterval={interval}\n"
    return f"{settings}\n[IntTimes]\n00:03:05.0\t84\t52\n\n[HRData]\n{lines(*rows)}"


def e4_series(rate_hz: int, rows: Sequence[object], start_s: int = START_S) -> str:
    axes = str(rows[0]).count(",") + 1
    return lines(*(", ".join([f"{first:.6f}"] * axes) for first in (start_s, rate_hz)), *rows)


def fit(*messages: tuple[str, Sequence[int]]) -> bytes:
    """Messages are ("hrv", intervals), or "record" or "hr" with (second, bpm)."""
    body = b"\x40\0\0\x14\0\x02\xfd\x04\x86\x03\x01\x02" + b"\x41\0\0\x4e\0\x01\x00\x0a\x84"
    body += b"\x42\0\0\x84\0\x03\xfd\x04\x86\x09\x04\x86\x06\x01\x02"
    for name, values in messages:
        if name == "hr":
            body += struct.pack("<BIIB", 2, START_S - _FIT_EPOCH_S + values[0], 0, values[1])
        elif name == "hrv":
            body += struct.pack("<B5H", 1, *[*values, *[0xFFFF] * 5][:5])
        else:
            body += struct.pack("<BIB", 0, START_S - _FIT_EPOCH_S + values[0], values[1])
    data = struct.pack("<BBHI4s", 12, 16, 2100, len(body), b".FIT") + body
    return data + struct.pack("<H", compute_crc(data))


def suunto(samples: str, intervals: str = "") -> str:
    packed = f"<R-R><Data>{intervals}</Data></R-R>" if intervals else ""
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<sml xmlns="http://www.suunto.com/schemas/sml">\n'
        "<DeviceLog><Header><HR><Avg>2.5</Avg></HR><DateTime>2024-03-01T10:00:00</DateTime>"
        f"</Header>\n<Samples>{samples}</Samples>\n{packed}</DeviceLog></sml>\n"
    )


def apple(*records: str, declarations: str = "<!ELEMENT HealthData ANY>") -> str:
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE HealthData [\n<!-- <Version> 12 -->\n'
        f'{declarations}\n]>\n<HealthData locale="en_US">\n{lines(*records)}</HealthData>\n'
    )


def apple_record(kind: str, start: str, value: float, beats: Iterable[tuple[int, str]] = ()) -> str:
    listed = "".join(
        f'<InstantaneousBeatsPerMinute bpm="{bpm}" time="{at}"/>\n' for bpm, at in beats
    )
    inner = (
        listed and f"<HeartRateVariabilityMetadataList>{listed}</HeartRateVariabilityMetadataList>"
    )
    return (
        f'<Record type="HKQuantityTypeIdentifier{kind}" unit="{"ms" if inner else "count/min"}" '
        f'startDate="{start}" value="{value}">{inner}</Record>'
    )


def annotations(*marks: tuple[int, int]) -> bytes:
    """WFDB words from pairs of a code and the samples since the last mark."""
    return b"".join(struct.pack("<H", code << 10 | step) for code, step in marks) + b"\0\0"


def edf(*channels: tuple[str, float, Iterable[float]], annotated: bool = False) -> bytes:
    signals = [
        edfio.EdfSignal(np.fromiter(values, float), rate_hz, label=label)
        for label, rate_hz, values in channels
    ]
    notes = [edfio.EdfAnnotation(0, None, "start")] if annotated else None
    return edfio.Edf(signals, annotations=notes).to_bytes()


def workbook(**sheets: Iterable[Sequence[object]]) -> bytes:
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(file)
    return file.getvalue()


def archive(files: Mapping[str, str | bytes]) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return file.getvalue()


def interval_files() -> dict[str, str | bytes]:
    """RR_MS in each format, under the words by which it is recognised."""
    rows = list(zip((total / 1000 for total in accumulate(RR_MS)), RR_MS, strict=True))
    e4 = lines(f"{START_S}.000000, IBI", *(f"{end_s:.6f},{ms / 1000}" for end_s, ms in rows))
    beats = [(60_000 // ms, f"10:00:{end_s:05.2f} AM") for end_s, ms in rows]
    hrv = apple_record("HeartRateVariabilitySDNN", "2024-03-01 10:00:00 +0000", 40, beats)
    samples = [(1, ms) for ms in (100, *RR_MS)]
    return {
        "Apple Health": apple(hrv).replace('bpm="74"', f'bpm="{60_000 / RR_MS[0]:.9f}"'),
        "drive from the Seatbeat app": lines(
            f'{{"format":"seatbeat-drive","version":1,"zero_s":{START_S},"step_s":30}}',
            '["link",0,"Strap","","","",0,0,0]',
            '["track",0,0,"strap",0.0,6.0]',
            '["beat",0,0.0,null,0.0,1,0,0]',
            *(f'["beat",0,{end_s},{ms},1.0,0,0,0]' for end_s, ms in rows),
            f'["time",6.0,{START_S + 6}]',
            '["end"]',
        ),
        "Empatica E4": e4,
        "Empatica E4 intervals": archive({"a/IBI.csv": e4, "a/info.txt": "E4"}),
        "Firstbeat .sdf": lines("[HEADER]", "STARTTIME=01.03.2024 10:00.00", "[CUSTOM1]", *RR_MS),
        "Firstbeat intervals": lines(
            "Measurement",
            "Start time: 01.03.2024 10:00:00",
            "",
            "RR;Artifact corrected RR;Raw artifact;",
            *(f"{ms};850;0;" for ms in RR_MS),
            ";850;;",
        ),
        "FIT": fit(
            *(m for end_s, ms in rows for m in (("hrv", [ms]), ("record", (int(end_s), 70))))
        ),
        "HRV Logger": lines(
            "timestamp, rr, since_start \n",
            *(f"{(START_S + int(end_s)) * 1000},{ms},{end_s * 1000:.0f}" for end_s, ms in rows),
        ),
        "Polar .hrm": polar_hrm(238, RR_MS),
        "Polar Sensor Logger PPI": lines(
            "Phone timestamp;PP-interval [ms];error estimate [ms];blocker;contact;contact;hr [bpm]",
            *(f"{stamp(end_s)};{ms};9;0;1;1;70" for end_s, ms in rows),
        ),
        "Polar Sensor Logger RR": lines(
            "Phone timestamp;RR-interval [ms]", *(f"{stamp(int(end_s))};{ms}" for end_s, ms in rows)
        ),
        "Suunto": suunto("", " ".join(map(str, RR_MS))),
        "Suunto intervals": json.dumps({"DeviceLog": {"R-R": {"Data": RR_MS}}}),
        "WFDB": b"\0\x58\x18\xfc## time resolution: 1000" + annotations(*samples),
        "interval list": workbook(Drive=[["RR (ms)"], *([ms] for ms in RR_MS)]),
        "times with intervals": lines("time,rr", *(f"{stamp(end_s)},{ms}" for end_s, ms in rows)),
    }


def heart_rate_files() -> dict[str, str | bytes]:
    """BPM, a second apart, in each format."""
    rows = list(enumerate(BPM))
    export = [
        {"dateTime": f"03/01/24 10:00:0{s}", "value": {"bpm": bpm, "confidence": 3}}
        for s, bpm in rows
    ]
    series = {"dataset": [{"time": f"10:00:0{s}", "value": bpm} for s, bpm in rows]}
    samples = [{"HR": bpm / 60, "TimeISO8601": stamp(s)} for s, bpm in rows]
    return {
        "Apple Health": apple(
            *(
                apple_record("HeartRate", f"2024-03-01 11:00:0{s} +0100", bpm)
                for s, bpm in rows[::-1]
            ),
            apple_record("RestingHeartRate", "2024-03-01 00:00:00 +0100", 50),
        ),
        "EDF": edf(("SpO2", 1, [97, 98, 97]), ("Pulse", 1, BPM)),
        "Empatica E4": e4_series(1, BPM),
        "FIT": fit(*(("record", row) for row in rows), ("record", (3, 255)), ("hrv", [])),
        "Fitbit": json.dumps(export),
        "Fitbit heart": json.dumps({"activities-heart": [], "activities-heart-intraday": series}),
        "GPX": track("GPX", rows),
        "TCX": track("TCX", rows),
        "Polar .hrm": polar_hrm(1, (f"{bpm}\t120\t80" for bpm in BPM)),
        "Polar Sensor Logger": lines(
            "Phone timestamp;HR [bpm];HRV [ms]",
            *(f"{stamp(s)};{bpm}{';41,5' * (s == 1)}" for s, bpm in rows),
        ),
        "Suunto": suunto(
            "".join(f"<Sample><HR>{bpm / 60}</HR><Time>{s}</Time></Sample>" for s, bpm in rows)
        ),
        "Suunto heart": json.dumps({"DeviceLog": {"Samples": samples}}),
        "heart rate": lines("timestamp,hr", *(f"{1000 * s},{bpm}" for s, bpm in rows)),
    }


def track(kind: str, rows: Iterable[tuple[int, int]]) -> str:
    """A GPX or TCX file from pairs of a second and its bpm."""
    if kind == "GPX":
        point = '<trkpt lat="0" lon="0"><time>{}Z</time><extensions><a:hr>{}</a:hr></extensions>'
        points = lines(*(point.format(stamp(s), bpm) + "</trkpt>" for s, bpm in rows))
        return f'<?xml version="1.0"?>\n<gpx xmlns:a="a"><trk><trkseg>{points}</trkseg></trk></gpx>'
    point = "<Trackpoint><Time>{}Z</Time><HeartRateBpm><Value>{}</Value></HeartRateBpm>"
    points = lines(*(point.format(stamp(s), bpm) + "</Trackpoint>" for s, bpm in rows))
    lap = "<Lap><AverageHeartRateBpm><Value>150</Value></AverageHeartRateBpm>"
    root = "TrainingCenterDatabase"
    return f'<{root} xmlns="a">{lap}<Track>{points}</Track></Lap></{root}>'


def arrays(kind: str, **named: Any) -> bytes:
    """A .mat or .npz file, or the first array as .npy."""
    file = io.BytesIO()
    if kind == "mat":
        scipy.io.savemat(file, named)  # type: ignore[arg-type]
    elif kind == "npz":
        np.savez_compressed(file, **named)
    else:
        np.save(file, next(iter(named.values())))
    return file.getvalue()


def filled(head: str, row: str, counts: Iterable[int], tail: str = "") -> str:
    """A line for each sample of a pulse at 50 Hz. `row` may also use n, ms, us, seq, clock, red."""
    rows = (
        row.format(
            count, n=n, ms=20 * n, us=20_000 * n, seq=n % 16, clock=stamp(n / 50), red=count // 2
        )
        for n, count in enumerate(counts)
    )
    return head + lines(*rows) + tail


def timed_pulse_files(counts: Sequence[int]) -> dict[str, str | bytes]:
    """A pulse at 50 Hz, in files that give its rate."""
    opensignals = {"sensor": ["EDA", "BVP"], "label": ["A1", "A2"], "sampling rate": 50}
    opensignals["column"] = ["nSeq", "I1", "A1", "A2"]
    channel = "\n    - type:   electrography\n      name:   Data\n      unit:   mV\n"
    shimmer = "S_1_Timestamp_Unix_CAL\tS_1_PPG_A13_CAL\tS_1_PPG_IBI_CAL\t\nms\tmV\tms\t\n"
    packets = [(20 * n, counts[n : n + 5]) for n in range(0, len(counts), 5)]
    siemens = " ".join(f"{count // 30}{' 5000' * (n % 40 == 0)}" for n, count in enumerate(counts))
    return {
        "colours": filled("time_ms,Red,IR,green\n", "{ms},{red},{0},0", counts),
        "PPG Value": filled("Time (ms),PPG Value\n", "{ms},{0}", counts),
        "a general name": filled("millis,sensorValue\n", "{ms},{0}", counts),
        "microseconds": filled("", "{us},{0}", counts),
        "no names": filled("", "{ms}\t{red}\t{0}\t1", counts),
        "thousands": filled("time_ms\tppg\n", "{ms}\t{0:,}", counts),
        "labelled time": filled("Ready\n", "Time: {ms} ms | IR: {0} | Red: {red}", counts),
        "JSON lines": filled("", '{{"t": {ms}, "ir": {0}}}', counts),
        "terminal": filled("", "[{clock}] {0}", counts),
        "comment": filled("# Sampling Rate (Hz):= 50.00\n# Labels:= PPG\n", "{0}", counts),
        "title": filled("Sample rate: 50 Hz\nindex,value\n", "{n},{0}", counts),
        "OpenSignals": filled(
            f"# OpenSignals Text File Format\n# {json.dumps({'a': opensignals})}\n# EndOfHeader\n",
            "{seq}\t0\t{n}\t{0}\t",
            counts,
        ),
        "PhysioZoo": filled(
            f"---\nFs: 50\nIntegration_level: photoplethysmogram\n\nChannels:\n{channel}\n---\n\n",
            "{0}",
            counts,
        ),
        "Shimmer": filled(f'"sep=\t"\n{shimmer}', "17000000{ms:05}\t{0}\t-1\t", counts),
        "EmotiBit": filled("EmotiBitTimestamp,TypeTag,PG\n", "{ms},PG,{0}", counts),
        "EmotiBit packets": lines(
            *(
                f"{ms},1,5,PI,1,100,{','.join(map(str, some))}\n{ms},2,1,EA,1,100,0.03"
                for ms, some in packets
            )
        ),
        "packets": lines("time_ms,ppg", *(f'{ms},"{list(some)}"' for ms, some in packets)),
        "bursts": lines(
            "time,ppg", *(f"{n // 5 / 10 + n % 5 / 1e5},{c}" for n, c in enumerate(counts))
        ),
        "Siemens": lines(
            f"1 2 40 280 5002 LOGVERSION_PULS 1 6002 {siemens} 5003",
            "ECG  Freq Per: 0 0\nPULS Freq Per: 72 823\nLogStartMDHTime:  1000",
            f"LogStopMDHTime:   {1000 + 20 * len(counts)}\n6003",
        ),
        "npy": arrays("npy", data=np.c_[np.arange(len(counts)) / 50, counts].T),
        "npz": arrays("npz", ppg=counts, fs=50, events=[1, 2]),
        "mat": arrays("mat", record={"ppg": {"v": np.array(counts), "fs": 50}, "name": "A"}),
    }


def untimed_pulse_files(counts: Sequence[int]) -> dict[str, str | bytes]:
    """A pulse at 50 Hz, in files that do not say so."""
    return {
        "SparkFun": filled("Initializing...\n", "red={red}, ir={0}, HR=-999", counts),
        "brackets": filled("", " R[{red}] IR[{0}] G[0]", counts),
        "plotter": filled("", "Threshold:550,Signal:{0}", counts, "Threshold:550,Signal:7"),
        "a line each": filled("", ">red:{red}\n>ir:{0}", counts),
        "spaces": filled("", "IR {0} RED {red}", counts),
        "visualizer": filled("", "S{0}", counts).replace("0\n", "0\nB72\nQ833\n"),
        "rate and signal": filled("BPM,Signal\n", "72,{0}", counts),
        "messages": filled("red,ir\n", "{red},{0}", counts, "Done\n").replace("0\n", "0\nBeat!\n"),
        "two colours": filled("", "{red},{0}", counts),
        "bytes": filled("", "b'{0}\\r\\n'", counts),
        "noise first": filled("\x00\x12x\x1b\nleft_ppg\n", "{0}", counts),
        "one line": ",".join(f"{count:e}" for count in counts),
        "counter": filled("", "{seq} {0}", counts),
        "npy": arrays("npy", data=counts),
    }
