// What the page uses of a WebSocket, over plain requests. Safari on iOS is reported to refuse a
// socket whose certificate was only clicked through, while it allows requests.

const ASK_EVERY_MS = 200;

export class PolledSocket {
  readyState = WebSocket.CONNECTING;
  #closing = new AbortController();

  constructor() {
    this.#request({}).then(() => {
      if (this.readyState === WebSocket.OPEN) this.onopen?.();
    });
  }

  send(body) {
    // Under the page's own policy of no referrer, some browsers give a POST the origin "null".
    const post = () => this.#request({ method: "POST", body, referrerPolicy: "strict-origin" });
    if ("next" in JSON.parse(body)) setTimeout(post, ASK_EVERY_MS);
    else post();
  }

  close() {
    this.readyState = WebSocket.CLOSED;
    this.#closing.abort();
  }

  async #request(options) {
    let data;
    try {
      const answer = await fetch("poll", { ...options, signal: this.#closing.signal });
      if (!answer.ok) throw new Error(answer.statusText);
      data = await answer.text();
    } catch {
      this.onclose?.({});
      return;
    }
    if (this.readyState === WebSocket.CONNECTING) this.readyState = WebSocket.OPEN;
    if (data) this.onmessage?.({ data });
  }
}
