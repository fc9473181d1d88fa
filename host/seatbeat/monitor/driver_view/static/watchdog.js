// A service worker that notifies for a hidden page. It outlives a page that is frozen or discarded,
// so it can say that the page has stopped.

const SILENT_MS = 15000; // three of the page's heartbeats
const TAG = "seatbeat";
let messages = 0;

function notify([title, body]) {
  const options = { body, tag: TAG, renotify: true, requireInteraction: true, vibrate: [400, 150, 400] };
  return registration.showNotification(title, options);
}

async function take({ now, ifSilent, clear }) {
  const number = ++messages;
  if (clear) for (const shown of await registration.getNotifications({ tag: TAG })) shown.close();
  if (now) await notify(now);
  if (!ifSilent) return;
  await new Promise((resolve) => setTimeout(resolve, SILENT_MS));
  if (number === messages) await notify(ifSilent);
}

async function bringBack() {
  const pages = await clients.matchAll({ includeUncontrolled: true });
  const page = pages.find(({ url }) => url.startsWith(registration.scope));
  await (page ? page.focus() : clients.openWindow(registration.scope));
}

addEventListener("message", (event) => event.waitUntil(take(event.data)));
addEventListener("notificationclick", (event) => event.waitUntil(bringBack()));
