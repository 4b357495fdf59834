// Readings that wait for a signal, kept in the browser. The page and the service worker both use this.
// Sending one twice is harmless: the portal keeps the same figures for the same day once.
self.unsent = {
  async use(mode, action) {
    const result = (request) => new Promise((resolve, reject) => Object.assign(request, { onsuccess: () => resolve(request.result), onerror: reject }));
    const opening = indexedDB.open("readings");
    opening.onupgradeneeded = () => opening.result.createObjectStore("unsent", { keyPath: "key" });
    return result(action((await result(opening)).transaction("unsent", mode).objectStore("unsent")));
  },
  all() { return this.use("readonly", (store) => store.getAll()); },
  put(item) { return this.use("readwrite", (store) => store.put(item)); },
  remove(item) { return this.use("readwrite", (store) => store.delete(item.key)); },

  // Resolves to the portal's answer, or to null while there is none. Any other failure is the browser's, and rejects.
  async post(url, fields) {
    const body = new FormData();
    for (const [name, value] of fields) body.append(name, value);
    const patience = new AbortController();
    const timer = setTimeout(() => patience.abort(), fields.some(([, value]) => value.size) ? 90000 : 12000);
    const response = await fetch(url, { method: "POST", body, signal: patience.signal }).catch(() => null);
    clearTimeout(timer);
    return response && response.status < 500 && response.status !== 429 ? response : null;
  },
};
