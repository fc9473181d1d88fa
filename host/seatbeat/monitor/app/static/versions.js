// The stored versions of the app, for both the page and its worker.
//
// A browser starts a new worker once the old one has no page, as after a killed tab. So the worker
// does not choose: each one serves the oldest stored version, and only the page, outside a drive,
// deletes that.

self.versions = {
  prefix: `seatbeat ${new URL(".", location.href).pathname} `,
  page: new URL("index.html", location.href).href,

  /** The names of their caches, oldest first. The page is stored last, so it marks a whole one. */
  async stored() {
    const names = (await caches.keys()).filter((name) => name.startsWith(this.prefix));
    const pages = await Promise.all(names.map((cacheName) => caches.match(this.page, { cacheName })));
    return names.filter((_, index) => pages[index]);
  },
};
