// Puts a page's clocks and intervals in a script's hands, so that hours pass in seconds. Its time
// goes on through a reload. Playwright's own clock waits 4 ms at each timer, which is too slow.
function installClock(start_ms) {
  const loaded_ms = Number(localStorage.clock_ms ?? start_ms);
  const intervals = new Map();
  const { port1, port2 } = new MessageChannel();
  let now_ms = loaded_ms;
  let count = 0;

  Date.now = () => Math.round(now_ms);
  performance.now = () => now_ms - loaded_ms;
  window.setInterval = (act, every_ms) => {
    intervals.set(++count, { act, every_ms, due_ms: now_ms + every_ms });
    return count;
  };
  window.clearInterval = (id) => intervals.delete(id);

  function reach(time_ms, isPaced) {
    return new Promise((resolve) => {
      const wait_ms = Math.max(time_ms - now_ms, 0);
      port1.onmessage = resolve;
      if (isPaced) setTimeout(resolve, wait_ms);
      else port2.postMessage(null);
    }).then(() => (now_ms = Math.max(now_ms, time_ms)));
  }

  /** Times are seconds from `start_ms`. Packets are [time, device, hex], in order. */
  window.playUntil = async (until_s, packets, isPaced) => {
    const until_ms = start_ms + 1000 * until_s;
    for (let next = 0; ; ) {
      const timer = [...intervals.values()].reduce((a, b) => (b.due_ms < a.due_ms ? b : a), { due_ms: Infinity });
      const packet_ms = start_ms + 1000 * (packets[next]?.[0] ?? Infinity);
      await reach(Math.min(timer.due_ms, packet_ms, until_ms), isPaced);
      if (packet_ms <= Math.min(timer.due_ms, until_ms)) {
        const [, device, hex] = packets[next++];
        devices[device].notify(hex.match(/../g).map((digits) => parseInt(digits, 16)));
      } else if (timer.due_ms <= until_ms) {
        timer.due_ms = now_ms + timer.every_ms;
        timer.act();
      } else break;
    }
    localStorage.clock_ms = now_ms;
  };

  /** As for a frozen page: nothing runs meanwhile. */
  window.sleepUntil = (until_s) => (localStorage.clock_ms = now_ms = start_ms + 1000 * until_s);
}
