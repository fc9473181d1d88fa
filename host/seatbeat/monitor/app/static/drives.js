// The list of past drives, with exporting and deleting, and the kept baseline.

import { byId, element, onSecondTap, setText } from "./dom.js";

const DOWNLOAD_MS = 60000; // for the browser to read the file

export class Drives {
  #store;
  #drive;

  constructor(store, drive) {
    this.#store = store;
    this.#drive = drive;
    onSecondTap(byId("forget"), () => this.#attempt(() => store.remove(["baseline"])));
    onSecondTap(byId("erase"), () => this.#attempt(() => this.#erase()));
  }

  show() {
    return this.#attempt(() => {});
  }

  async #attempt(act) {
    try {
      await act();
      await this.#list();
    } catch (error) {
      setText(byId("drives-words"), `That failed: ${error?.message}`);
    }
  }

  async #list() {
    const [summaries, baseline] = await Promise.all([this.#store.list(["summary"]), this.#store.get(["baseline"])]);
    byId("drives").replaceChildren(...summaries.reverse().map((summary) => this.#row(summary)));
    const problem = this.#store.problem && `Not stored: ${this.#store.problem}. Export the newest before you close the app, or delete older ones.`;
    const usual = summaries.length ? "On a computer, seatbeat analyze opens an exported drive." : "None yet.";
    setText(byId("drives-words"), problem || usual);
    const none = "None yet. The first ten minutes of the next drive become your baseline, so begin it well rested.";
    setText(byId("baseline-words"), baseline ? "Kept from your first drive. Calibrate again for another driver, or if you were tired then." : none);
    byId("forget").disabled = !baseline || this.#drive.isOpen;
    byId("erase").disabled = this.#drive.isOpen;
  }

  #row({ id, duration_min, warnings, simulated }) {
    const isOpen = this.#drive.isOpen && id === this.#drive.id;
    const date = new Date(id).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    const facts = [`${duration_min} min`, `${warnings || "no"} warning${warnings === 1 ? "" : "s"}`];
    if (simulated) facts.push("simulated");
    if (isOpen) facts.push("going on");
    const save = element("button", { className: "button", onclick: () => this.#attempt(() => this.#export(id, simulated)) }, "Export");
    const remove = element("button", { className: "button", disabled: isOpen }, "Delete");
    onSecondTap(remove, () => this.#attempt(() => this.#remove(id)));
    return element("li", {}, element("span", {}, element("b", {}, date), element("small", {}, facts.join(" · "))), save, remove);
  }

  async #export(id, simulated) {
    const file = new Blob(await this.#store.list(["drive", id]), { type: "application/octet-stream" });
    const local = new Date(id - 60000 * new Date(id).getTimezoneOffset()).toISOString();
    const download = `${simulated ? "simulated" : "drive"}-${local.slice(0, 16).replace("T", "-").replace(":", "")}.seatbeat.jsonl`;
    const href = URL.createObjectURL(file);
    element("a", { href, download }).click();
    setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MS);
  }

  #remove(id) {
    if (id === this.#drive.id) this.#drive.putAway(); // or a rating would bring it back
    return this.#store.remove(["summary", id], ["drive", id]);
  }

  async #erase() {
    await this.#store.remove([]);
    for (const device of (await navigator.bluetooth?.getDevices?.()) ?? []) await device.forget?.();
    location.reload(); // the last drive is in memory too
  }
}
