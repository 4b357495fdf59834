// Keeps the reading form usable without a signal. It stores static files and the form behind a reading link,
// which shows nothing personal. It stores no page of an account.
importScripts("/static/unsent.js");

const CACHE = "reading-form";

self.addEventListener("install", () => self.skipWaiting());
self.addEventListener("activate", (event) => event.waitUntil(self.clients.claim()));

// A form page names its link, the addresses to answer with that link's form, and the files it needs.
self.addEventListener("message", (event) => event.waitUntil(keep(event.data)));

async function keep({ link, addresses, files }) {
  if (!link.startsWith("/ablesen/")) return;
  const response = await fetch(link);
  if (!response.ok) return;
  const html = (await response.text()).replace("<body>", `<body data-kept-at="${Date.now()}">`);
  const cache = await caches.open(CACHE);
  await cache.addAll(files.filter((file) => new URL(file).pathname.startsWith("/static/")));
  const headers = { "Content-Type": "text/html; charset=utf-8", "Content-Security-Policy": response.headers.get("Content-Security-Policy") };
  for (const address of addresses) await cache.put(`/offline?for=${address}`, new Response(html, { headers }));
}

self.addEventListener("fetch", (event) => {
  const { request } = event, path = new URL(request.url).pathname;
  if (request.method !== "GET") return;
  if (path.startsWith("/static/")) event.respondWith(caches.match(request).then((kept) => kept ?? fetch(request)));
  else if (request.mode === "navigate" && /^\/ablesen\/[^/]+$|\/zaehlerstand$/.test(path)) event.respondWith(page(request, path));
});

async function page(request, path) {
  const kept = await caches.match(`/offline?for=${path}`), live = fetch(request);
  if (!kept) return live;
  // A weak signal is as good as none.
  return Promise.race([live.catch(() => kept), new Promise((resolve) => setTimeout(resolve, 5000, kept))]);
}

self.addEventListener("sync", (event) => event.waitUntil(sendWaiting()));

async function sendWaiting() {
  for (const item of await unsent.all()) {
    if (item.receipt) continue;
    const response = await unsent.post(item.link, item.fields);
    // A sync that fails is tried again.
    if (!response) throw new Error("no answer");
    if (response.redirected) await unsent.put({ ...item, receipt: response.url });
  }
}
