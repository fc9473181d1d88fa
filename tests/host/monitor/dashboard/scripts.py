"""Scripts that watch a page from inside, and a way to wait for what they see."""

import time

from tools.link.cable import wait_until

SPIES = """
window.spied = {sounds: 0, loops: 0, hums: 0, vibrations: [], locks: []};
const {start, stop} = AudioBufferSourceNode.prototype;
AudioBufferSourceNode.prototype.start = function () {
    spied.sounds++; spied.loops += this.loop; start.call(this); };
AudioBufferSourceNode.prototype.stop = function () { spied.loops -= this.loop; stop.call(this); };
for (const [name, step] of [["start", 1], ["stop", -1]]) {
    const act = OscillatorNode.prototype[name];
    OscillatorNode.prototype[name] = function () { spied.hums += step; act.call(this); };
}
navigator.vibrate = (pattern) => spied.vibrations.push(pattern);
navigator.wakeLock.request = async () => {
    const lock = new EventTarget();
    lock.release = () => lock.dispatchEvent(new Event("release"));
    spied.locks.push(lock);
    return lock;
};
"""
# With `held` set, the page takes one more update. Then its clocks stop, and the open socket holds
# back what arrives, as a frozen tab does.
HOLD = """
const steady = performance.now.bind(performance);
performance.now = () => window.stopped_ms ?? steady();
Date.now = () => 0;
const {set} = Object.getOwnPropertyDescriptor(WebSocket.prototype, "onmessage");
Object.defineProperty(WebSocket.prototype, "onmessage", {set(take) {
    set.call(this, take && ((event) => {
        if (window.stopped_ms) return held.push(() => take(event));
        if (window.held && !JSON.parse(event.data).host) window.stopped_ms = steady();
        take(event);
    }));
}});"""
INK = """canvas => new Set(new Uint32Array(
    canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer)).size"""


def until(condition):
    """Each look is a round trip to the browser, so it looks seldom."""
    wait_until(lambda: condition() or time.sleep(0.1))
