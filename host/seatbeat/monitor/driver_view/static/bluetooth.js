// Keeps nodes and straps connected by Web Bluetooth. Their bytes are passed on unread.

import { byId, element } from "./dom.js";

const NODE_SERVICE = "c8ab0001-e9de-4036-b2bc-c1712e1144b0";
const FRAMES = "c8ab0002-e9de-4036-b2bc-c1712e1144b0";
const COMMANDS = "c8ab0003-e9de-4036-b2bc-c1712e1144b0";
const HEART_RATE_SERVICE = "0000180d-0000-1000-8000-00805f9b34fb";
const HEART_RATE_MEASUREMENT = "00002a37-0000-1000-8000-00805f9b34fb";

const PIECE_BYTES = 20; // Web Bluetooth does not tell the MTU, and this fits the smallest
const WAITING_WRITES = 8; // each is repeated, or outdated by the next
const CONNECT_MS = 20000; // connect() may wait for ever
const RETRY_MS = 500;

export const NO_BLUETOOTH =
  "This browser has no Web Bluetooth. Chrome and Edge have it on Android, Windows and macOS; " +
  "Safari, Firefox and Chrome on an iPhone do not.";

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** The list in the setup view. `makeSensor(device, onChange)` gives a `Sensor`. */
export class Sensors {
  problem = "";
  #sensors = new Map();
  #makeSensor;
  #onChange;

  constructor(makeSensor, onChange) {
    this.#makeSensor = makeSensor;
    this.#onChange = onChange;
  }

  get all() {
    return [...this.#sensors.values()];
  }

  /** Call it from a tap. */
  async choose() {
    const services = [NODE_SERVICE, HEART_RATE_SERVICE];
    const filters = services.map((service) => ({ services: [service] }));
    this.problem = "";
    try {
      this.add(await navigator.bluetooth.requestDevice({ filters, optionalServices: services }));
    } catch (error) {
      this.problem = `No device was connected: ${error.message}`;
    }
    this.#show();
  }

  add(device) {
    if (this.#sensors.get(device.id)?.isStopped === false) return;
    const sensor = this.#makeSensor(device, () => this.#show());
    this.#sensors.set(device.id, sensor);
    sensor.run();
    this.#show();
  }

  remove(sensor) {
    sensor.stop();
    this.#sensors.delete(sensor.device.id);
    this.#show();
  }

  #show() {
    const rows = this.all.map((sensor) => {
      const name = element("b", {}, sensor.device.name ?? "unnamed");
      const button = element("button", { className: "button", onclick: () => this.remove(sensor) }, "Remove");
      return element("li", {}, element("span", {}, name, " ", element("small", {}, sensor.words)), button);
    });
    byId("devices").replaceChildren(...rows);
    this.#onChange();
  }
}

/**
 * One device, through all its reconnections. A subclass has `open(attempt, write)`, which is called
 * for each connection and resolves to what takes its notifications. `attempt` is the AbortController
 * whose abort ends that connection.
 */
export class Sensor {
  words = "connecting…";
  isNode = false;
  isStopped = false;
  #onChange;
  #attempt = null;

  constructor(device, onChange) {
    this.device = device;
    this.#onChange = onChange;
  }

  /** Why it should not connect now, if so. */
  get obstacle() {
    return "";
  }

  async run() {
    while (!this.isStopped) {
      if (this.obstacle) this.#say(this.obstacle);
      else await this.#listenUntilLost();
      await pause(RETRY_MS);
    }
  }

  stop() {
    this.isStopped = true;
    this.#attempt?.abort("disconnected");
  }

  async #listenUntilLost() {
    const attempt = (this.#attempt = new AbortController());
    const { signal } = attempt;
    const ended = new Promise((resolve) => signal.addEventListener("abort", resolve));
    const timer = setTimeout(() => attempt.abort("it does not answer"), CONNECT_MS);
    this.#connect(attempt).then(() => clearTimeout(timer), (error) => attempt.abort(error.message));
    await ended;
    clearTimeout(timer);
    this.device.gatt.disconnect();
    this.#say(this.isStopped ? signal.reason : `${signal.reason.replace(/\.$/, "")}. Trying again…`);
  }

  async #connect(attempt) {
    const { device } = this;
    const { signal } = attempt;
    const server = await device.gatt.connect();
    // In Chrome, disconnect() does not call off a connect() that is waiting.
    if (this.isStopped) device.gatt.disconnect();
    signal.throwIfAborted();
    device.addEventListener("gattserverdisconnected", () => attempt.abort("out of reach"), { signal });
    const services = await server.getPrimaryServices();
    const [node, strap] = [NODE_SERVICE, HEART_RATE_SERVICE].map((id) => services.find(({ uuid }) => uuid === id));
    if (!node && !strap) throw new Error("it is neither a Seatbeat node nor a heart-rate device");
    const source = await (node ? node.getCharacteristic(FRAMES) : strap.getCharacteristic(HEART_RATE_MEASUREMENT));
    const commands = await node?.getCharacteristic(COMMANDS);
    await source.startNotifications();
    signal.throwIfAborted();
    this.isNode = Boolean(node);
    const take = await this.open(attempt, writer(commands, attempt));
    signal.throwIfAborted();
    source.addEventListener("characteristicvaluechanged", ({ target }) => take(target.value), { signal });
    this.#say("connected");
  }

  #say(words) {
    if (words === this.words) return;
    this.words = words;
    this.#onChange();
  }
}

/** One write at a time, as GATT demands, and never one between the pieces of another. */
function writer(commands, attempt) {
  const waiting = [];
  let isWriting = false;
  return async (data) => {
    waiting.push(new Uint8Array(data));
    if (waiting.length > WAITING_WRITES) waiting.shift();
    if (isWriting) return;
    isWriting = true;
    try {
      while (waiting.length && !attempt.signal.aborted) {
        const bytes = waiting.shift();
        for (let start = 0; start < bytes.length; start += PIECE_BYTES) {
          const piece = bytes.slice(start, start + PIECE_BYTES);
          const isLast = start + PIECE_BYTES >= bytes.length;
          await (isLast ? commands.writeValueWithResponse(piece) : commands.writeValueWithoutResponse(piece));
        }
      }
    } catch (error) {
      attempt.abort(error.message);
    }
    isWriting = false;
  };
}
