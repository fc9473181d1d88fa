// The socket to the host, and how old its word is by this page's own clock.

import { PolledSocket } from "./polling.js";

// A node speaks every second, and the page must say within 3 s that it has stopped.
const STALE_MS = 2700;
const GIVE_UP_MS = 6000; // on a socket that is open and silent
const RETRY_MS = 500;
const TICK_MS = 100;
const ASK_WHY_MS = 8000; // longer than most restarts
const TRY_LATER = 1013;
const FORBIDDEN = 403;
const OLD_ADDRESS = "This address no longer works.\nOpen the one that the monitor printed, or scan its QR code.";

export function socketAddress(path) {
  const address = new URL(path, location.href);
  address.protocol = address.protocol.replace("http", "ws");
  return address;
}

// The steady clock stops while a phone sleeps, and the calendar's can be set back.
function stopwatch() {
  const steady = performance.now();
  const calendar = Date.now();
  return () => Math.max(performance.now() - steady, Date.now() - calendar);
}

export class Host extends EventTarget {
  state = {}; // the newest of each section
  view = "driver";
  refusal = ""; // why the host turned the page away
  #socket = null;
  #isPolling = false;
  #hasSockets = false; // one has opened, so this browser allows them
  #sinceAsked = null;
  #sinceWord = stopwatch();
  #isShutOut = false;
  #age = () => Infinity;
  #status = "no_host";

  start() {
    this.#connect();
    setInterval(() => this.#check(), TICK_MS);
    document.addEventListener("visibilitychange", () => this.#check());
    document.addEventListener("resume", () => this.#check());
  }

  get isOpen() {
    return this.#socket?.readyState === WebSocket.OPEN;
  }

  /** "live", "ended", "no_host" or "no_sensor". */
  get status() {
    if (this.state.driver?.finished) return "ended";
    if (!this.isOpen || this.#age() > STALE_MS) return "no_host";
    return this.#age() + 1000 * (this.state.quiet_s ?? 0) > STALE_MS ? "no_sensor" : "live";
  }

  /** Whether it was sent. Nothing waits for a reconnection, or queues up on a stalled socket. */
  send(message) {
    if (!this.isOpen || this.#sinceAsked() > STALE_MS) return false;
    this.#socket.send(JSON.stringify(message));
    return true;
  }

  #connect() {
    const socket = this.#isPolling ? new PolledSocket() : new WebSocket(socketAddress("live"));
    this.#socket = socket;
    this.#sinceAsked = stopwatch();
    socket.onopen = () => {
      this.#hasSockets ||= !this.#isPolling;
      this.#ask();
    };
    socket.onmessage = (event) => this.#take(JSON.parse(event.data));
    socket.onclose = (event) => {
      const usual = this.#isShutOut ? OLD_ADDRESS : "";
      this.refusal = event.code === TRY_LATER ? `The host refuses: ${event.reason}` : usual;
      this.#drop();
      if (this.#sinceWord() > ASK_WHY_MS) this.#askWhy();
    };
  }

  /** A browser does not tell a socket that was refused from one that nobody answered. */
  async #askWhy() {
    this.#sinceWord = stopwatch();
    const answer = await fetch("./", { method: "HEAD" }).catch(() => null);
    this.#isShutOut = answer?.status === FORBIDDEN;
  }

  #drop() {
    const socket = this.#socket;
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    this.#socket = null;
    this.#isPolling = !this.#hasSockets && !this.#isPolling;
    this.#age = () => Infinity;
    setTimeout(() => this.#connect(), RETRY_MS);
    this.#announce();
  }

  #ask() {
    this.#sinceAsked = stopwatch();
    this.#socket.send(JSON.stringify({ next: this.view }));
  }

  #take(message) {
    this.#sinceWord = stopwatch();
    this.#isShutOut = false;
    const answer = ["rated", "noted"].find((kind) => message[kind]);
    if (answer) {
      this.dispatchEvent(new CustomEvent(answer, { detail: message[answer] }));
      return;
    }
    if (message.host) {
      this.state = message; // perhaps another drive
      this.refusal = "";
      return;
    }
    // An answer is no older than its question, however long it lay in a buffer or a frozen tab.
    this.#age = this.#sinceAsked;
    Object.assign(this.state, message);
    this.#ask();
    this.#announce();
  }

  #check() {
    if (this.#socket && this.#sinceAsked() > GIVE_UP_MS) this.#drop();
    else if (this.status !== this.#status) this.#announce();
  }

  #announce() {
    this.#status = this.status;
    this.dispatchEvent(new Event("change"));
  }
}
