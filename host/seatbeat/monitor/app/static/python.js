// Starts MicroPython, with Seatbeat's own code on it.

import { loadMicroPython } from "./micropython.js";

// Garbage is collected only between calls, and a heap that overflows within one grows for good.
const HEAP_BYTES = 8 * 2 ** 20;
const GARBAGE_BYTES = 2 ** 20; // between collections; the default of 16 KB means one every few calls

async function text(name) {
  const answer = await fetch(name);
  if (!answer.ok) throw new Error(`${name} is missing`);
  return answer.text();
}

/** Resolves to a function from a request to its reply, as `seatbeat_core.app` describes them. */
export async function loadPython(version) {
  const [python, sources, model] = await Promise.all([
    loadMicroPython({ heapsize: HEAP_BYTES }),
    text("python.json"),
    text("model.json"),
  ]);
  for (const [path, source] of Object.entries(JSON.parse(sources))) {
    python.FS.mkdirTree(`/lib/${path.slice(0, path.lastIndexOf("/"))}`);
    python.FS.writeFile(`/lib/${path}`, source);
  }
  python.pyimport("gc").threshold(GARBAGE_BYTES);
  const call = python.pyimport("seatbeat_core.app").open_app(model, version);
  return (request) => {
    const clocks = { now_s: performance.now() / 1000, unix_s: Date.now() / 1000, hidden: document.hidden };
    return JSON.parse(call(JSON.stringify({ ...request, ...clocks })));
  };
}
