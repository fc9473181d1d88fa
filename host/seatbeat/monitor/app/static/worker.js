// The service worker: it stores the app, and serves it offline. site.py fills in the constants.

importScripts("versions.js", "watchdog.js");

const VERSION = "@VERSION@";
const HASHES = "@HASHES@";

/** The hashes keep a site that is half uploaded from being stored. */
async function store() {
  const own = versions.prefix + VERSION;
  const [inUse = own] = await versions.stored();
  if (!(await caches.match(versions.page, { cacheName: own }))) {
    // The page has no hash, since some hosts add to it. They may also redirect it, which a
    // stored answer to a navigation must not show.
    const page = await (await fetch(versions.page, { cache: "reload" })).text();
    if (!page.includes(VERSION)) throw new Error("the page is of another version");
    const cache = await caches.open(own);
    await cache.addAll(Object.entries(HASHES).map(([name, integrity]) => new Request(name, { integrity, cache: "reload" })));
    await cache.put(versions.page, new Response(page, { headers: { "content-type": "text/html; charset=utf-8" } }));
  }
  for (const name of await caches.keys()) {
    if (name.startsWith(versions.prefix) && name !== own && name !== inUse) await caches.delete(name);
  }
}

async function answer(event) {
  const { request } = event;
  const [cacheName] = await versions.stored();
  if (!cacheName && request.mode === "navigate") event.waitUntil(store()); // the cache was cleared
  const url = new URL(request.url);
  const wanted = url.pathname.endsWith("/") ? new URL("index.html", url) : url;
  const found = cacheName && (await caches.match(wanted, { cacheName, ignoreSearch: true, ignoreVary: true }));
  return found || fetch(request);
}

addEventListener("install", (event) => event.waitUntil(store()));
addEventListener("fetch", (event) => event.respondWith(answer(event)));
