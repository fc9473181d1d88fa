// Joins the dashboard's own parts to the driver's view.

import { Bench } from "./bench.js";
import { byId, percent, setText } from "./dom.js";
import { Host } from "./host.js";
import { listRecordings } from "./recordings.js";
import { isHandheld } from "./screen.js";
import { Setup } from "./setup.js";
import { View } from "./view.js";

const host = new Host();
const view = new View(host);
const bench = new Bench(host);
const setup = new Setup(host);
let listedFor = null;

function showSummary() {
  const now = host.status === "live" ? host.state.driver : {};
  const progress = now.level === "calibrating" ? ` ${percent(now.calibration)} done.` : "";
  setText(byId("reason"), now.reason ? now.reason + progress : byId("advice").textContent);
  setText(byId("clock"), (host.status === "ended" ? host.state.driver : now).clock ?? "–");
  setText(byId("percent"), percent(now.quality));
}

view.addEventListener("show", () => {
  showSummary();
  setup.show();
  bench.show();
  if (host.view === "bench" && host.status === "live" && listedFor !== host.state.host) {
    listedFor = host.state.host;
    listRecordings();
  }
});
view.addEventListener("view", () => {
  host.view = view.name === "bench" ? "bench" : "driver";
  listedFor = null;
  bench.redraw();
});
view.addEventListener("theme", () => bench.redraw());
view.start(() => (isHandheld || innerWidth < 900 ? "driver" : "bench"));
view.background.notifyThrough("watchdog.js");
host.start();
