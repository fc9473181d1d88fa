// Passes one Bluetooth device's notifications to the drive, and the drive's writes back, unread.

import { Sensor } from "./bluetooth.js";

export class Link extends Sensor {
  #drive;

  /** To the drive, the same `name` is the same source, through reconnections and reloads. */
  constructor(device, onChange, drive, name) {
    super(device, onChange);
    this.#drive = drive;
    this.name = name;
  }

  get obstacle() {
    return this.#drive.isOpen ? "" : "connecting…";
  }

  open(attempt, write) {
    const drive = this.#drive;
    const link = this.name;
    drive.links.set(link, {
      write: (text) => write(new TextEncoder().encode(text)),
      drop: () => queueMicrotask(() => attempt.abort("it has gone silent")),
    });
    attempt.signal.addEventListener("abort", () => {
      drive.links.delete(link);
      if (drive.isOpen) drive.ask({ do: "disconnected", link });
    });
    const problem = drive.ask({ do: "connected", link, kind: this.isNode ? "node" : "strap" });
    if (problem) throw new Error(problem);
    return ({ buffer, byteOffset, byteLength }) => {
      const bytes = new Uint8Array(buffer, byteOffset, byteLength);
      drive.ask({ do: "packet", link, hex: Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("") });
    };
  }
}
