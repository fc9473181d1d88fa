// What the driver says of last night's sleep, and of a break.

import { NO_ANSWER, all, byId, onSecondTap, setText } from "./dom.js";
import { vibrate } from "./sound.js";

const NO_SLEEP = "none";

export class Rest {
  #source;
  #problem = "";
  #asked = null; // the sleep that waits for its answer
  #taken = null; // shown until the drive has begun, and the source shows it itself

  constructor(source) {
    this.#source = source;
    for (const form of all(".sleep")) {
      form.onsubmit = (event) => {
        event.preventDefault();
        this.#say({ sleep: `${form.elements.from.value}-${form.elements.to.value}` });
      };
      form.elements.none.onclick = () => this.#say({ sleep: NO_SLEEP });
    }
    onSecondTap(byId("took-break"), () => this.#say({ took_break: true }));
    source.addEventListener("noted", ({ detail }) => this.#settle(detail.problem));
  }

  show() {
    const { state, status } = this.#source;
    const now = state.driver ?? {};
    const isOver = status === "ended";
    byId("before").hidden = !(status === "ready" || (status === "live" && !now.started));
    byId("actions").hidden = status !== "live" && status !== "no_sensor";
    byId("took-break").hidden = !(now.started && now.has_context);
    const minutes = status === "no_host" ? null : now.at_wheel_min;
    setText(byId("at-wheel"), minutes == null ? "–" : `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}`);

    let words = "Give last night’s sleep, or this is assumed";
    if (now.sleep && !isOver) this.#taken = null;
    const sleep = this.#taken ?? (!isOver && now.sleep);
    if (this.#problem) words = `Not taken: ${this.#problem}`;
    else if (sleep) words = `Noted: ${sleep.replaceAll("-", "–").replace(NO_SLEEP, "no sleep")}`;
    for (const node of all(".sleep [role=status]")) setText(node, words);
  }

  #say(message) {
    this.#asked = message.sleep ?? this.#taken;
    if (!this.#source.send(message)) this.#settle(NO_ANSWER);
  }

  #settle(problem) {
    this.#problem = problem;
    if (!problem) {
      this.#taken = this.#asked;
      vibrate(40);
    }
    this.show();
  }
}
