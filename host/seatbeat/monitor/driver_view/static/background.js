// A hidden page can be frozen or discarded, and then cannot warn. This tries to prevent that, and
// tells the driver: as the page is hidden, when it stops, and when it is back.

import { byId, setText } from "./dom.js";
import { isHandheld } from "./screen.js";

const TICK_MS = 1000;
const STOPPED_MS = 10000; // a busy phone stalls for less
const HEARTBEAT_MS = 5000;
const HIDDEN = ["Seatbeat is hidden", "The phone may stop it, and then it cannot warn. Bring it back."];
const STOPPED = ["Seatbeat has stopped", "It cannot warn you. Open it again when it is safe."];
const WARNING = ["Take a break", "Seatbeat is warning you. Stop as soon as it is safe."];
const NOTIFICATIONS = {
  granted: "A notification tells you if it is stopped",
  default: "Allow notifications, to be told if it is",
  denied: "Notifications are blocked, so you learn of it only afterwards",
  missing: "It cannot send notifications here, so you learn of it only afterwards",
};

const scripts = window.trustedTypes?.createPolicy("worker", { createScriptURL: (name) => name });

export class Background {
  #source;
  #sound;
  #warning;
  #script = null;
  #registration = null;
  #canNotify = Boolean(window.Notification && navigator.serviceWorker);
  #ran_ms = Date.now(); // the steady clock stops while a phone sleeps
  #told_ms = 0;
  #missed_ms = 0;
  #wasDriving = false;
  #notice = null;

  constructor(source, sound, warning) {
    this.#source = source;
    this.#sound = sound;
    this.#warning = warning;
    setInterval(() => this.show(), TICK_MS);
    document.addEventListener("visibilitychange", () => this.show());
    document.addEventListener("resume", () => this.show());
    document.addEventListener("freeze", () => this.#notice && this.#tell({ now: STOPPED }));
    byId("stopped").onclick = () => this.addMissed(-this.#missed_ms);
    byId("notify").onclick = () => this.askToNotify();
  }

  async askToNotify() {
    if (!this.#canNotify || Notification.permission !== "default") return;
    if ((await Notification.requestPermission()) === "granted") this.register(this.#script);
  }

  /** Names the service worker that sends notifications. It is registered once they are allowed. */
  notifyThrough(script) {
    this.#script = script;
    if (window.Notification?.permission === "granted") this.register(script);
  }

  /** Resolves to the registration, or to nothing, as on a certificate that is not trusted. */
  async register(script) {
    this.#script = script;
    try {
      this.#registration = await navigator.serviceWorker.register(scripts?.createScriptURL(script) ?? script);
    } catch {
      this.#registration = await navigator.serviceWorker?.getRegistration().catch(() => null);
    }
    this.#canNotify &&= Boolean(this.#registration);
    if (!this.#notice) this.#tell({ clear: true }); // what was said before a reload
    this.show();
    return this.#registration;
  }

  /** Tells of time in which the page did not run, until the driver taps it away. */
  addMissed(missed_ms) {
    this.#missed_ms += missed_ms;
    const seconds = Math.round(this.#missed_ms / 1000);
    const length = seconds < 100 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
    setText(byId("stopped").firstChild, `Seatbeat was stopped for ${length}, and could not warn. Keep it in front.`);
    byId("stopped").hidden = !this.#missed_ms;
    if (missed_ms > 0) this.#sound.sayDataIsLost();
  }

  show() {
    const { state, status } = this.#source;
    const isDriving = Boolean(state.driver?.started) && status !== "ended";
    const away_ms = Date.now() - this.#ran_ms;
    this.#ran_ms += away_ms;
    if (this.#wasDriving && away_ms > STOPPED_MS) this.addMissed(away_ms);
    this.#wasDriving = isDriving;

    const isAtRisk = isDriving && document.hidden;
    this.#sound.setKeepAlive(isAtRisk);
    this.#notify(isAtRisk ? (this.#warning.isSounding ? WARNING : HIDDEN) : null, away_ms > STOPPED_MS);
    if (!byId("setup-view").hidden) this.#showPermission(); // reading it waits for another process
  }

  #showPermission() {
    const permission = this.#canNotify ? Notification.permission : "missing";
    setText(byId("hidden-words"), `It may be stopped. ${NOTIFICATIONS[permission]}`);
    byId("notify").hidden = permission !== "default";
  }

  #notify(notice, wasStopped) {
    const before = this.#notice;
    this.#notice = notice;
    if (!notice) {
      if (before) this.#tell({ clear: true });
    } else if (notice !== before || wasStopped) {
      if (!before && isHandheld) this.#sound.sayDataIsLost();
      this.#tell({ now: notice, ifSilent: STOPPED });
    } else if (Math.abs(Date.now() - this.#told_ms) >= HEARTBEAT_MS) this.#tell({ ifSilent: STOPPED });
  }

  #tell(message) {
    this.#told_ms = Date.now();
    if (this.#canNotify && Notification.permission === "granted") this.#registration?.active?.postMessage(message);
  }
}
