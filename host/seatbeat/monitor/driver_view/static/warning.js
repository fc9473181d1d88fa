// The warning that fills the screen, and the links to a place to stop.

import { all, byId, setText } from "./dom.js";

const SECOND_TAP_MS = 700;
const OF_THE_HEART = "Signs of drowsiness.";

function mapsAddress(wanted) {
  const query = encodeURIComponent(wanted);
  if (/Android/.test(navigator.userAgent)) return `geo:0,0?q=${query}`;
  // An iPad calls itself a Macintosh. On all of these, the address opens the Maps app.
  if (/iPhone|iPad|Macintosh/.test(navigator.userAgent)) return `https://maps.apple.com/?q=${query}`;
  return `https://www.google.com/maps/search/?api=1&query=${query}`;
}

export class Warning {
  isSounding = false;
  #source;
  #sound;
  #alarm = null; // the source's id for it
  #cause = OF_THE_HEART;
  #dismissed = null;
  #isTrial = false;

  constructor(source, sound) {
    this.#source = source;
    this.#sound = sound;
    for (const link of all("[data-find]")) {
      link.href = mapsAddress(link.dataset.find);
      link.rel = "noreferrer";
      if (link.protocol === "https:") link.target = "_blank"; // this page must go on
    }
    byId("warning").onclick = byId("warning").oncancel = () => this.#dismiss();
    byId("try").onclick = () => {
      this.#isTrial = true;
      this.show();
    };
  }

  /** Without word from the host it stays as it was: losing the link wakes nobody. */
  show() {
    const { state, status } = this.#source;
    if (status !== "no_host") this.#alarm = state.alarm;
    const isDismissed = this.#alarm && this.#alarm === this.#dismissed;
    // Until the host has heard it, since the tap may have come while the link was down.
    if (isDismissed && status !== "no_host") this.#source.send({ dismiss: this.#alarm });
    const isReal = Boolean(this.#alarm) && !isDismissed;
    this.isSounding = isReal;
    const isOn = isReal || this.#isTrial;
    if (state.driver?.level === "warning") this.#cause = state.driver.is_raised ? state.driver.reason : OF_THE_HEART;
    let words = isReal ? `${this.#cause}\nStop as soon as it is safe.` : "This is a test.";
    if (isReal && (status !== "live" || state.driver.level === "no_signal")) {
      words += "\nNo data is coming now.";
    }
    if (isReal && state.driver?.simulated) words += "\n(Simulated)";
    if (isReal && !this.#sound.isArmed) words += "\nSound is off.";
    setText(byId("warning-words"), words);
    const dialog = byId("warning");
    if (isOn && !dialog.open) dialog.showModal();
    if (!isOn && dialog.open) dialog.close();
    this.#sound.setAlarm(isOn);
  }

  #dismiss() {
    this.#dismissed = this.#alarm;
    this.#isTrial = false;
    // A startled second tap must not land on a button.
    const buttons = document.querySelector(".beside");
    buttons.inert = true;
    setTimeout(() => (buttons.inert = false), SECOND_TAP_MS);
    this.show();
  }
}
