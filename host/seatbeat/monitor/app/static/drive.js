// The app's source of levels. It passes taps and packets to the Python, and does what that replies.

const TICK_MS = 1000;
const SIMULATED_TICK_MS = 250;
const REPLAYED_CHARACTERS = 8000; // in one call, within which no garbage is collected
const SHOWN_NOTICES = 8;

export class Drive extends EventTarget {
  state = { host: { recording: true, rates_afterwards: true } };
  refusal = "Starting…";
  notices = [];
  links = new Map(); // by name, {write, drop} of each sensor that is connected
  id = null;
  #store;
  #python = null;
  #failure = null;
  #pieces = 0;
  #listed = "";
  #announced = "";
  #ticker = null;
  #sleep = null; // given before the drive

  constructor(store) {
    super();
    this.#store = store;
  }

  get status() {
    const { driver } = this.state;
    if (!this.#python || this.#failure) return "no_host";
    if (this.id === null) return "ready";
    return driver.finished ? "ended" : "live";
  }

  get isOpen() {
    return this.id !== null && !this.state.driver.finished;
  }

  /** `open` is the stored drive that has not ended. Resolves to the seconds that it went unwatched. */
  async load(python, open) {
    let unwatched_s = 0;
    if (open) {
      try {
        unwatched_s = await this.#resume(python, open.id);
      } catch (error) {
        this.#note(`The last drive could not be resumed: ${lastLine(error)}`);
        this.#close();
        this.id = null;
      }
    }
    this.#python = python;
    this.refusal = "";
    if (this.isOpen) {
      this.#keepTicking(TICK_MS);
      this.#announce();
    } else this.putAway(); // it is too late to rate one that was left long ago
    return unwatched_s;
  }

  start(baseline, simulated) {
    this.id = Math.max(Date.now(), this.id + 1);
    this.#pieces = 0;
    this.state.driver = { level: "no_signal", reason: "" };
    this.notices = [];
    this.ask({ do: "start", utc_offset_s: -60 * new Date().getTimezoneOffset(), baseline, simulated });
    if (this.#sleep && !simulated) this.send({ sleep: this.#sleep });
    if (!simulated) this.#sleep = null;
    this.#keepTicking(simulated ? SIMULATED_TICK_MS : TICK_MS);
  }

  /** Leaves the screen of a drive that has ended. */
  putAway() {
    this.id = null;
    this.state.driver = undefined;
    this.#announce();
  }

  send({ dismiss, kss, sleep, took_break }) {
    if (!this.#python) return false;
    if (sleep) {
      const problem = this.#tell({ do: "sleep", text: sleep }, "noted");
      if (!problem && !this.isOpen) this.#sleep = sleep;
    } else if (took_break) this.#tell({ do: "break" }, "noted");
    else if (kss) this.#tell({ do: "rate", kss }, "rated");
    else queueMicrotask(() => this.state.alarm === dismiss && this.ask({ do: "dismiss", alarm: dismiss }));
    return true;
  }

  /** Returns the Python's refusal, if any. A fault in it shows as "No data" until it answers again. */
  ask(request) {
    let reply;
    try {
      reply = this.#python(request);
    } catch (error) {
      const isNew = !this.#failure;
      this.#failure = this.refusal = `The app has failed. Reload it.\n${lastLine(error)}`;
      if (isNew) console.error(error);
      if (isNew) this.#announce();
      return this.#failure;
    }
    this.#take(reply);
    if (reply.driver) {
      if (this.#failure) this.#failure = this.refusal = "";
      if (this.#looks() !== this.#announced) this.#announce();
    }
    return reply.error;
  }

  #tell(request, answer) {
    const problem = this.ask(request);
    this.dispatchEvent(new CustomEvent(answer, { detail: { problem } }));
    return problem;
  }

  async #resume(python, id) {
    const ask = (request) => {
      const reply = python(request);
      if (reply.error) throw new Error(reply.error);
      return reply;
    };
    const checkpoint = await this.#store.get(["checkpoint"]);
    const { restored } = ask({ do: "resume", checkpoint: checkpoint?.text ?? null });
    const first = restored ? checkpoint.pieces : 0;
    const pieces = await this.#store.list(["drive", id], ["drive", id, first]);
    let records = "";
    for (const piece of pieces) {
      records += piece;
      if (records.length < REPLAYED_CHARACTERS) continue;
      ask({ do: "replay", records });
      records = "";
    }
    if (records) ask({ do: "replay", records });
    this.id = id;
    this.#pieces = first + pieces.length;
    const reply = ask({ do: "tick" });
    this.#take(reply);
    return this.isOpen ? reply.unwatched_s ?? 0 : 0;
  }

  #take({ writes = [], drop = [], notices = [], records, checkpoint, baseline, summary, driver, alarm }) {
    const store = this.#store;
    for (const [link, text] of writes) this.links.get(link)?.write(text);
    for (const link of drop) this.links.get(link)?.drop();
    for (const notice of notices) this.#note(notice);
    if (baseline) store.put(["baseline"], baseline);
    if (records) store.put(["drive", this.id, this.#pieces++], records);
    if (checkpoint) store.put(["checkpoint"], { text: checkpoint, pieces: this.#pieces });
    if (summary) this.#list(summary);
    if (!driver) return;
    const problem = store.problem && `${store.problem}. The warning goes on`;
    Object.assign(this.state, { driver: { ...driver, recording_problem: problem }, alarm });
    if (driver.finished) this.#close();
  }

  /** It is written only when its row in the list changes. */
  #list({ duration_s, warnings, simulated }) {
    const row = { id: this.id, duration_min: Math.round(duration_s / 60), warnings, simulated };
    if (JSON.stringify(row) === this.#listed) return;
    this.#listed = JSON.stringify(row);
    this.#store.put(["summary", this.id], row);
  }

  #close() {
    clearInterval(this.#ticker);
    this.#store.put(["open"], undefined);
    this.#store.put(["checkpoint"], undefined);
  }

  #keepTicking(every_ms) {
    clearInterval(this.#ticker);
    this.#ticker = setInterval(() => this.ask({ do: "tick" }), every_ms);
  }

  #note(text) {
    this.notices = [text, ...this.notices].slice(0, SHOWN_NOTICES);
  }

  /** All that the page shows of it. The drive's clock is not shown, and would redraw it every second. */
  #looks() {
    return JSON.stringify([this.id, this.refusal, this.notices[0], this.state.alarm, { ...this.state.driver, clock: null }]);
  }

  #announce() {
    this.#announced = this.#looks();
    this.dispatchEvent(new Event("change"));
  }
}

export const lastLine = (error) => String(error?.message ?? error).trim().split("\n").at(-1);
