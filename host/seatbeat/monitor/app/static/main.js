// Joins the app's own parts to the driver's view.

import { NO_BLUETOOTH, Sensors } from "./bluetooth.js";
import { byId, element, onSecondTap, setText } from "./dom.js";
import { Drive, lastLine } from "./drive.js";
import { Drives } from "./drives.js";
import { Link } from "./link.js";
import { dropOldVersions, followWorker, hasBypassedWorker } from "./offline.js";
import { loadPython } from "./python.js";
import { STORE_NAME, Store } from "./store.js";
import { View } from "./view.js";

const USUAL_WORDS = byId("bluetooth-words").textContent;
const NO_HTTPS = "Bluetooth and use offline need an address that begins with https.";
const OTHER_TAB = "Seatbeat is open in another tab or window.\nUse that one, or close it.";
const CAVEAT = "It can miss drowsiness, and is no safety device.";
const RELEASE_MS = 1500; // for the page before a reload to let go

const store = new Store();
const drive = new Drive(store);
const view = new View(drive);
const sensors = new Sensors(makeLink, () => view.show());
const cannotConnect = isSecureContext ? !navigator.bluetooth && NO_BLUETOOTH : NO_HTTPS;
let drives = null;
let shownNotices = null;

function makeLink(device, onChange) {
  const taken = sensors.all.map(({ name }) => name);
  const plain = device.name ?? "unnamed";
  let name = plain;
  for (let number = 2; taken.includes(name); number++) name = `${plain} ${number}`;
  return new Link(device, onChange, drive, name);
}

async function connect() {
  if (drive.status === "ended") drive.putAway();
  await sensors.choose();
  if (!sensors.all.length) return;
  if (!drive.isOpen) {
    const baseline = await store.get(["baseline"]).catch(() => null);
    drive.start(baseline ?? null, false);
    navigator.storage?.persist?.();
    view.background.askToNotify();
    location.hash = "#driver";
  }
  store.put(["open"], { id: drive.id, devices: sensors.all.map(({ device }) => device.id) });
}

function show() {
  const { status, state } = drive;
  const isSimulating = drive.isOpen && state.driver.simulated;
  if (status === "ended") for (const sensor of sensors.all) sensors.remove(sensor);
  byId("begin").hidden = status !== "ready";
  byId("start").hidden = Boolean(cannotConnect);
  byId("reconnect").hidden = !(status === "live" && !isSimulating && !sensors.all.length);
  byId("done").hidden = status !== "ended";
  byId("connect").disabled = Boolean(cannotConnect) || isSimulating || status === "no_host";
  setText(byId("bluetooth-words"), cannotConnect || sensors.problem || USUAL_WORDS);
  if (status === "ready") setText(byId("why"), cannotConnect || sensors.problem || CAVEAT);
  else if (status === "live" && !state.driver.is_linked && sensors.all.length) {
    setText(byId("why"), sensors.all.map(({ name, words }) => `${name}: ${words}`).join(" "));
  }
  if (shownNotices !== drive.notices) {
    shownNotices = drive.notices;
    byId("notices").replaceChildren(...shownNotices.map((text) => element("li", {}, text)));
    byId("notices").parentNode.hidden = !shownNotices.length;
  }
}

/** Two tabs would both write the open drive. A tab that had to wait may be of an old version. */
function becomeOnlyTab() {
  return new Promise((resolve) => {
    let hasWaited = false;
    const timer = setTimeout(() => {
      hasWaited = true;
      refuse(OTHER_TAB);
    }, RELEASE_MS);
    const hold = () => {
      clearTimeout(timer);
      resolve(hasWaited);
      return new Promise(() => {});
    };
    if (navigator.locks) navigator.locks.request(STORE_NAME, hold).catch(hold);
    else hold();
  });
}

function refuse(words) {
  drive.refusal = words;
  view.show();
}

async function open() {
  if ((await hasBypassedWorker()) || (await becomeOnlyTab())) return location.reload();
  const unended = await store.get(["open"]);
  if (!unended && (await dropOldVersions())) return location.reload();
  view.background.register("worker.js").then(followWorker);
  const unwatched_s = await drive.load(await loadPython(byId("version").textContent), unended);
  if (unwatched_s) view.background.addMissed(1000 * unwatched_s);
  drives = new Drives(store, drive);
  drives.show();
  // Few browsers remember a device through a reload. In the others, the driver chooses it again.
  const known = drive.isOpen ? await navigator.bluetooth?.getDevices?.().catch(() => []) : [];
  for (const device of known ?? []) if (unended.devices.includes(device.id)) sensors.add(device);
}

for (const id of ["start", "reconnect", "connect"]) byId(id).onclick = connect;
byId("simulate").onclick = () => drive.start(null, true);
byId("done").onclick = () => drive.putAway();
onSecondTap(byId("end"), () => drive.ask({ do: "end" }));
view.addEventListener("show", show);
view.addEventListener("view", () => view.name === "drives" && drives?.show());
view.start();
open().catch((error) => refuse(`The app could not start.\n${lastLine(error)}`));
