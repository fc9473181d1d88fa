// One tap records a rating on the Karolinska Sleepiness Scale: in study mode, or after the drive.

import { NO_ANSWER, byId, element, setAttribute, setText } from "./dom.js";
import { vibrate } from "./sound.js";

const STEPS = [
  "extremely alert", "very alert", "alert",
  "rather alert", "neither", "a little sleepy",
  "sleepy", "sleepy, effort", "fighting sleep",
];
const ANSWER_MS = 3000;
const SHOWN_MS = 8000;

export class Rating {
  #source;
  #buttons;
  #problem = "";
  #timer = null;

  constructor(source) {
    this.#source = source;
    this.#buttons = STEPS.map((words, index) => {
      const parts = [element("b", {}, index + 1), " ", element("small", {}, words)];
      return element("button", { onclick: () => this.#rate(index + 1), disabled: true }, ...parts);
    });
    byId("ratings").append(...this.#buttons);
    // In the address, it lasts through a reload and is not left on for the next driver.
    byId("study").checked = new URLSearchParams(location.search).has("study");
    byId("study").onchange = ({ target }) => {
      history.replaceState(null, "", `${location.pathname}${target.checked ? "?study" : ""}${location.hash}`);
      this.show();
    };
    source.addEventListener("rated", ({ detail }) => this.#settle(detail.problem));
  }

  show() {
    const { state, status } = this.#source;
    const now = state.driver ?? {};
    const isRecording = Boolean(state.host?.recording);
    const isAfterwards = status === "ended" && Boolean(state.host?.rates_afterwards);
    const canRate = isRecording && now.started && (status === "live" || status === "no_sensor" || isAfterwards);
    byId("rating").hidden = !(isAfterwards || (byId("study").checked && now.started));
    this.#buttons.forEach((button, index) => {
      button.disabled = !canRate;
      setAttribute(button, "aria-pressed", now.rating === index + 1);
    });
    let words = "";
    if (state.host && !isRecording) words = "Not recording";
    else if (this.#problem) words = `Not saved: ${this.#problem}`;
    else if (now.rating) {
      const when = now.rating_age_min ? `${now.rating_age_min} min ago` : "just now";
      words = `${now.recording_problem ? "Waiting to save" : "Saved"} ${now.rating}, ${when}`;
    }
    setText(byId("rated"), words);
  }

  #rate(value) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#settle(NO_ANSWER), ANSWER_MS);
    if (!this.#source.send({ kss: value })) this.#settle(NO_ANSWER);
  }

  #settle(problem) {
    clearTimeout(this.#timer);
    this.#problem = problem;
    if (problem) {
      this.#timer = setTimeout(() => {
        this.#problem = "";
        this.show();
      }, SHOWN_MS);
    } else vibrate(40);
    this.show();
  }
}
