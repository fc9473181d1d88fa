// Day and night, full screen, and keeping the screen awake.

import { byId, setAttribute } from "./dom.js";

const RETAKE_MS = 5000;

export const isHandheld = matchMedia("(pointer: coarse)").matches;

/** It follows the system, until the button chooses the other way. */
export function followTheme(onChange) {
  const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
  const apply = (theme) => {
    const other = theme === "day" ? "night" : "day";
    document.documentElement.dataset.theme = theme;
    setAttribute(byId("theme"), "aria-label", `Colours for the ${other}`);
    setAttribute(byId("theme").querySelector("use"), "href", `#sign-${other}`);
    byId("theme").onclick = () => apply(other);
    onChange();
  };
  systemIsDark.onchange = () => apply(systemIsDark.matches ? "night" : "day");
  systemIsDark.onchange();
}

export function offerFullScreen() {
  byId("full").hidden = !document.fullscreenEnabled;
  byId("full").onclick = () => {
    const root = document.documentElement;
    (document.fullscreenElement ? document.exitFullscreen() : root.requestFullscreen()).catch(() => {});
  };
}

/** The browser lets go whenever the page is hidden, and refuses while a battery saver is on. */
export class WakeLock extends EventTarget {
  state = navigator.wakeLock ? "asking" : "missing"; // or "held", or "refused"
  #isNeeded = false;
  #isAsking = false;
  #lock = null;

  constructor() {
    super();
    document.addEventListener("visibilitychange", () => this.take());
    setInterval(() => this.take(), RETAKE_MS);
  }

  setNeeded(isNeeded) {
    if (isNeeded === this.#isNeeded) return;
    this.#isNeeded = isNeeded;
    if (isNeeded) this.take();
    else this.#lock?.release();
  }

  async take() {
    if (!navigator.wakeLock || !this.#isNeeded || this.#isAsking || this.#lock || document.hidden) return;
    this.#isAsking = true;
    const lock = await navigator.wakeLock.request("screen").catch(() => null);
    this.#isAsking = false;
    lock?.addEventListener("release", () => this.#become("asking", null));
    this.#become(lock ? "held" : "refused", lock);
    if (!this.#isNeeded) lock?.release();
  }

  #become(state, lock) {
    this.state = state;
    this.#lock = lock;
    this.dispatchEvent(new Event("change"));
  }
}
