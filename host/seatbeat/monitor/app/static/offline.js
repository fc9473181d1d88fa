// Storing the app for use offline, and when a new version may take over.

import "./versions.js";
import { byId, setText } from "./dom.js";

/** A forced reload goes past the worker, and so could bring a new version into a drive. */
export async function hasBypassedWorker() {
  const isSecondTry = history.state === "bypassed";
  const registration = await navigator.serviceWorker?.getRegistration().catch(() => null);
  const hasBypassed = Boolean(registration?.active) && !navigator.serviceWorker.controller && !isSecondTry;
  history.replaceState(hasBypassed ? "bypassed" : null, "");
  return hasBypassed;
}

/** Whether there is a newer one, which a reload then gives. Never call it during a drive. */
export async function dropOldVersions() {
  const old = (await versions.stored().catch(() => [])).slice(0, -1);
  await Promise.all(old.map((name) => caches.delete(name)));
  return old.length > 0;
}

export async function followWorker(registration) {
  const show = async () => {
    const { length } = await versions.stored().catch(() => []);
    let words = registration?.installing ? "Being stored…" : "Not stored: it needs the network to start";
    if (length) words = length > 1 ? "Ready. A new version starts when you next open the app, outside a drive" : "Ready";
    setText(byId("offline-words"), words);
  };
  const follow = () => registration.installing?.addEventListener("statechange", show);
  show();
  if (!registration) return;
  follow();
  registration.addEventListener("updatefound", follow);
  if (registration.active && navigator.onLine) await registration.update().catch(() => {});
}
