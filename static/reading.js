// The reading form: repeats what was understood, and keeps a reading that cannot be sent yet.
const DAY = 86400000;
const form = () => document.querySelector("[data-reading-link]");
const language = document.documentElement.lang;
const shortDay = (day) => day.toLocaleDateString("de", { day: "2-digit", month: "2-digit", year: "numeric", timeZone: "UTC" });

// The portal's own reader (app/rules/typed.py) has the last word; this only covers what is plain.
function understood(text) {
  const typed = text.toLowerCase().replace(/kwh|\s/g, "");
  const match = /^(\d{1,3}(?:\.\d{3})+)(?:,\d*)?$/.exec(typed) ?? /^(\d+)(?:[.,]\d{0,2})?$/.exec(typed);
  return match && Number(match[1].replaceAll(".", ""));
}

function typedDay(text) {
  const match = /^(\d{1,2})[.,](\d{1,2})[.,](\d{4}|\d\d)$/.exec(text.replace(/\s/g, ""));
  return match && new Date(Date.UTC(match[3].length === 2 ? 2000 + +match[3] : +match[3], match[2] - 1, +match[1]));
}

document.addEventListener("input", ({ target }) => {
  const echo = target.closest(".field")?.querySelector("output");
  const value = echo && understood(target.value);
  if (echo) echo.textContent = value === null ? "" : echo.dataset.text.replace("…", value.toLocaleString(language));
});

async function show(response) {
  if (response.redirected) return location.assign(response.url);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  document.title = page.title;
  document.querySelector("main").replaceWith(page.querySelector("main"));
  document.querySelector("main [autofocus]")?.focus();
}

async function showWaiting() {
  const items = (await unsent.all()).filter((item) => !item.receipt), box = document.querySelector("#unsent");
  if (!box) return;
  box.hidden = !items.length;
  box.querySelector("ul").replaceChildren(...items.map((item) => Object.assign(document.createElement("li"), { textContent: item.text })));
}

document.addEventListener("submit", async (event) => {
  const sent = event.target;
  if (sent !== form()) return;
  event.preventDefault();
  const fields = [...new FormData(sent, event.submitter)], { readingLink: link, window: days, waitingText } = sent.dataset;
  const day = typedDay(sent.elements.read_date.value);
  const figures = [...sent.querySelectorAll(".meter input")].map((input) => understood(input.value));
  const item = { key: `${link.split("-")[0]} ${day?.getTime()}`, link, fields };
  const complete = day && !figures.includes(null);
  if (complete) {
    const values = { value: figures.map((figure) => figure.toLocaleString(language)).join(" / "), day: shortDay(day), last: shortDay(new Date(+day + days * DAY)) };
    item.text = waitingText.replace(/\[(\w+)]/g, (_, name) => values[name]);
  }
  try {
    const response = await unsent.post(sent.action, fields);
    // A session that has run out is no reason to lose the reading: the link takes it.
    const answer = response.url.includes("/anmelden") ? await unsent.post(link, fields) : response;
    await unsent.remove(item).catch(() => {});
    await show(answer);
  } catch {
    sent.querySelector("#unreadable").hidden = complete;
    if (!complete) return;
    await unsent.put(item);
    await showWaiting();
    document.querySelector("#unsent").focus();
    (await navigator.serviceWorker?.ready)?.sync?.register("readings").catch(() => {});
  }
});

let sending = false, asked = false;
async function sendWaiting() {
  if (sending || asked) return;
  sending = true;
  try {
    for (const item of await unsent.all()) {
      const response = item.receipt ? { redirected: true, url: item.receipt } : await unsent.post(item.link, item.fields);
      // One that the portal has a question about stays until that is answered. One whose link has expired cannot count.
      if (response.redirected || response.status === 410) await unsent.remove(item);
      else asked = true;
      return await show(response);
    }
  } catch {
    // Still no signal.
  } finally {
    sending = false;
  }
}

if (form()) {
  const { readingLink: link, today } = form().dataset, keptAt = document.body.dataset.keptAt;
  if (keptAt) {
    const midnight = (time) => new Date(time).setHours(0, 0, 0, 0);
    form().elements.read_date.value = shortDay(new Date(Date.parse(today) + Math.round((midnight(Date.now()) - midnight(+keptAt)) / DAY) * DAY));
  } else if (navigator.serviceWorker && !location.pathname.startsWith("/verwaltung")) {
    const files = [...document.querySelectorAll("link[href], script[src], img[src]")].map((tag) => tag.href ?? tag.src);
    navigator.serviceWorker.register("/service-worker.js");
    navigator.serviceWorker.ready.then(({ active }) => active.postMessage({ link, files: [...new Set(files)], addresses: [location.pathname, "/zaehlerstand"] }));
  }
}
showWaiting().then(sendWaiting);
addEventListener("online", sendWaiting);
setInterval(sendWaiting, 15000);
