// Passes one Bluetooth device's notifications to the host, and the host's writes back, unread.

import { Sensor } from "./bluetooth.js";
import { socketAddress } from "./host.js";

const UNSENT_BYTES = 65536; // minutes of frames; a socket this far behind is dead
const FINAL_CLOSES = {
  1013: "the host takes no more devices",
  4000: "another page has taken it over",
};

export class Relay extends Sensor {
  #host;

  constructor(device, onChange, host) {
    super(device, onChange);
    this.#host = host;
  }

  get obstacle() {
    return this.#host.isOpen && this.#host.state.host?.relays ? "" : "waiting for the host";
  }

  /** The socket opens only now, because the host's first write starts a node's stream. */
  async open(attempt, write) {
    const { device } = this;
    const { signal } = attempt;
    const query = new URLSearchParams({ id: device.id, name: device.name ?? "", kind: this.isNode ? "node" : "strap" });
    const socket = new WebSocket(socketAddress(`relay?${query}`));
    socket.binaryType = "arraybuffer";
    signal.addEventListener("abort", () => socket.close());
    socket.onmessage = ({ data }) => write(data);
    socket.onclose = ({ code }) => {
      if (signal.aborted) return;
      this.isStopped = code in FINAL_CLOSES;
      attempt.abort(FINAL_CLOSES[code] ?? "the host has let go");
    };
    await new Promise((resolve) => (socket.onopen = resolve));
    // A network that has gone away closes no socket, but the page notices on its other one.
    const watch = () => this.#host.isOpen || attempt.abort("the host does not answer");
    this.#host.addEventListener("change", watch, { signal });
    return (packet) => {
      if (socket.bufferedAmount > UNSENT_BYTES) attempt.abort("the host does not answer");
      else if (socket.readyState === WebSocket.OPEN) socket.send(packet);
    };
  }
}
