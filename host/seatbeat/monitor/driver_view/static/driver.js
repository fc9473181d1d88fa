// The level, the heart rate and the signal.

import { all, byId, percent, setAttribute, setText } from "./dom.js";

const LEVELS = {
  alert: ["No signs of drowsiness", "If you feel sleepy, stop anyway"],
  caution: ["Caution", "Plan a break soon"],
  warning: ["Drowsy", "Stop as soon as it is safe"],
  calibrating: ["Calibrating", "The heart cannot warn yet"],
  no_signal: ["No signal", ""],
  no_data: ["No data", ""],
  ready: ["Seatbeat", "Set it up while parked"],
  ended: ["Ended", "This drive is over.\nSeatbeat will not warn you."],
};
const OUTAGES = {
  no_host: "The host does not answer.\nReconnecting…",
  no_sensor: "The sensor has gone silent",
};
const NO_LEVEL = "Cannot tell"; // "No signal" would contradict the pulse that is shown beside it
const RAISED_WARNING = "Take a break"; // "Drowsy" would claim that the heart shows it
// The least quality for one to four bars. They are for a glance; the bench view has the figure.
const SIGNALS = [[0, "Poor"], [0.4, "Weak"], [0.6, "Fair"], [0.8, "Good"]];

function heading(level, now) {
  if (level === "no_signal" && now.rate_bpm != null) return NO_LEVEL;
  return level === "warning" && now.is_raised ? RAISED_WARNING : LEVELS[level][0];
}

/** A raised level's reason already says so if the heart is unread, or still calibrating. */
function explanation(level, now) {
  if (level === "calibrating") return "Keep this page in front. If hidden, it may stop warning.";
  if (!now.reason || level === "no_signal") return "";
  const isHeartCalm = now.is_raised && now.heart_level === "alert";
  return isHeartCalm ? `${now.reason} The heart shows no drowsiness.` : now.reason;
}

export function showDriver({ state, status, refusal }) {
  const now = status === "live" ? state.driver : {};
  const level = now.level ?? (status in LEVELS ? status : "no_data");
  const word = heading(level, now);
  const advice = level === "no_signal" ? now.reason : OUTAGES[status] ?? LEVELS[level][1];
  setAttribute(document.body, "data-level", level);
  for (const sign of all(".level-sign")) setAttribute(sign, "href", `#sign-${level}`);
  for (const node of all(".level-word")) setText(node, word);
  const title = level === "ready" ? word : `${word} · Seatbeat`;
  if (document.title !== title) document.title = title;
  setText(byId("advice"), refusal || advice);
  setText(byId("why"), explanation(level, now).replaceAll(" %", "\u00a0%"));

  byId("calibration").hidden = level !== "calibrating";
  setAttribute(byId("calibration").firstChild, "value", now.calibration ?? 0);
  setText(byId("calibration").lastChild, percent(now.calibration));
  byId("stops").hidden = level !== "caution" && level !== "warning";
  showPulse(now);
}

function showPulse({ rate_bpm, rmssd_ms, quality }) {
  setText(byId("rmssd"), rate_bpm == null || rmssd_ms == null ? "–" : String(Math.round(rmssd_ms)));
  for (const node of all(".rate")) setText(node, String(rate_bpm ?? "–"));
  const bars = quality == null ? 0 : SIGNALS.filter(([least]) => quality >= least).length;
  setAttribute(byId("bars"), "data-bars", bars);
  // A file or a watch states no quality, and empty bars would read as a bad one.
  const isUnrated = rate_bpm != null && quality == null;
  byId("bars").hidden = isUnrated;
  setText(byId("quality"), isUnrated ? "Not rated" : SIGNALS[bars - 1]?.[1] ?? "–");
}
