// Joins the parts that the dashboard and the app share.
//
// A source of levels is an EventTarget that fires "change", "rated" and "noted". It has
//   status   "live", "ended", "no_host" or "no_sensor"; or "ready", before the app's drive
//   state    {driver, alarm, host}, as the dashboard's host sends them
//   refusal  words that replace the advice, or ""
//   send()   takes {dismiss}, {kss}, {sleep} or {took_break}, and returns whether it went

import { Background } from "./background.js";
import { all, byId, setAttribute, setText } from "./dom.js";
import { showDriver } from "./driver.js";
import { Rating } from "./rating.js";
import { Rest } from "./rest.js";
import { WakeLock, followTheme, isHandheld, offerFullScreen } from "./screen.js";
import { Sound } from "./sound.js";
import { Warning } from "./warning.js";

const UNWATCHED_MS = 10000; // a shorter outage is not worth a sound
const SCREEN = {
  held: "Stays on",
  asking: "Stays on during a drive",
  refused: "May go dark: the browser refuses to keep it on. Turn off the battery saver",
  missing: "May go dark: this browser cannot keep it on. Lengthen the screen’s timeout",
};

/** It fires "view" when another tab is chosen, "theme", and "show" after each update. */
export class View extends EventTarget {
  name = "driver";
  #source;
  #sound = new Sound();
  #wakeLock = new WakeLock();
  #parts;
  #outage = null;

  constructor(source) {
    super();
    this.#source = source;
    const warning = new Warning(source, this.#sound);
    this.background = new Background(source, this.#sound, warning);
    this.#parts = [warning, new Rating(source), new Rest(source), this.background];
  }

  /** `usual` gives the tab for an address that names none. */
  start(usual = () => "driver") {
    for (const part of [this.#source, this.#sound, this.#wakeLock]) part.addEventListener("change", () => this.show());
    document.addEventListener("click", () => {
      this.#sound.arm();
      this.#wakeLock.take();
    });
    addEventListener("hashchange", () => this.#choose(usual()));
    followTheme(() => this.dispatchEvent(new Event("theme")));
    offerFullScreen();
    this.#choose(usual());
  }

  show() {
    const isNeeded = !["ready", "ended"].includes(this.#source.status);
    showDriver(this.#source);
    for (const part of this.#parts) part.show();
    this.#wakeLock.setNeeded(isNeeded);
    byId("arm").hidden = this.#sound.isArmed || !isNeeded;
    this.#showStrips();
    this.#showChecks();
    this.#announceOutage();
    this.dispatchEvent(new Event("show"));
  }

  #choose(usual) {
    const links = [...all("nav a")];
    this.name = links.find((link) => link.hash === location.hash)?.hash.slice(1) ?? usual;
    document.body.dataset.view = this.name;
    for (const link of links) {
      const isChosen = link.hash === `#${this.name}`;
      byId(`${link.hash.slice(1)}-view`).hidden = !isChosen;
      setAttribute(link, "aria-current", isChosen && "page");
    }
    this.dispatchEvent(new Event("view"));
    this.show();
  }

  #showStrips() {
    const { driver } = this.#source.state;
    byId("simulated").hidden = !driver?.simulated;
    byId("replayed").hidden = !driver?.replayed || driver.simulated;
    byId("estimated").hidden = !driver?.estimated;
    const troubles = [];
    if (driver?.recording_problem) troubles.push(`Not recording: ${driver.recording_problem}.`);
    if (isHandheld && ["refused", "missing"].includes(this.#wakeLock.state)) troubles.push("The screen may go dark.");
    setText(byId("trouble"), troubles.join(" "));
    byId("trouble").hidden = !troubles.length;
  }

  #showChecks() {
    setText(byId("sound-words"), this.#sound.isArmed ? "On. Turn up the media volume" : "Off until you tap the page");
    setText(byId("vibration-words"), navigator.vibrate ? "On, if this device has it" : "This browser has none");
    setText(byId("screen-words"), SCREEN[this.#wakeLock.state]);
  }

  /** A driver who is not looking should still learn that nothing is watching any more. */
  #announceOutage() {
    const { status, state } = this.#source;
    const hasPulse = status === "live" && state.driver.rate_bpm != null;
    if (hasPulse || status === "ended" || status === "ready") {
      if (typeof this.#outage === "number") clearTimeout(this.#outage);
      if (this.#outage && !hasPulse) this.#sound.sayDataIsLost(); // as when a laptop shuts down on the road
      this.#outage = hasPulse ? "possible" : null;
    } else if (this.#outage === "possible" && (status !== "live" || !state.driver.is_linked)) {
      this.#outage = setTimeout(() => this.#sound.sayDataIsLost(), UNWATCHED_MS);
    }
  }
}
