// The reading form: repeats what was understood, and keeps a reading that cannot be sent yet.
// Whatever a browser lacks for this, the plain form is sent instead.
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

function echo(input) {
  const output = input.closest(".dial").querySelector("output"), value = understood(input.value);
  const { text, more, last } = output.dataset, say = (words, figure) => words.replace("…", figure.toLocaleString(language));
  output.textContent = value === null ? "" : say(text, value);
  if (value > +last) output.append(" ", Object.assign(document.createElement("small"), { textContent: say(more, value - last) }));
  // A digit too many gets a roller of its own, so that the first stays in sight.
  input.parentElement.style.setProperty("--digits", Math.min(Math.max(input.dataset.digits, input.value.length), 9));
}

document.addEventListener("input", ({ target }) => target.matches(".dial input") && echo(target));

const address = (place) => place.pathname + place.search;
let shownAt = address(location);
addEventListener("popstate", () => address(location) === shownAt || location.reload());

// Shows an answer without asking for it again, since the signal may be gone by then. A `step` can be left with Back.
async function show(response, step = response.redirected) {
  const url = new URL(response.url), section = (place) => place.pathname.split("/")[1];
  if (step && (!response.text || section(url) !== section(location))) return location.assign(url);
  const page = new DOMParser().parseFromString(await response.text(), "text/html"), main = page.querySelector("main");
  if (!main) throw new Error("not a page of the portal");
  document.querySelector("main").replaceWith(main);
  if (step) {
    history.pushState(null, "", (shownAt = address(url)));
    document.querySelector("footer.site").replaceWith(page.querySelector("footer.site")); // for its link to the other language
    scrollTo(0, 0);
  }
  document.title = page.title;
  main.querySelectorAll(".dial input").forEach(echo);
  const first = main.querySelector("[autofocus]") ?? main.querySelector(".dial input") ?? main.querySelector("h1");
  if (first.matches("h1")) first.tabIndex = -1;
  first.focus();
}

async function showWaiting() {
  const items = (await unsent.all()).filter((item) => !item.receipt), box = document.querySelector("#unsent");
  if (!box) return;
  box.hidden = !items.length;
  box.querySelector("ul").replaceChildren(...items.map((item) => Object.assign(document.createElement("li"), { textContent: item.text })));
}

// Safari 15 does not say which button sent a form. Enter clicks one too.
let pressed = null;
document.addEventListener("click", (event) => {
  pressed = event.target.closest("button");
  const link = event.target.closest("a[data-in-place]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  (async () => show(await fetch(link.href), true))().catch(() => location.assign(link.href));
});

// `text` is missing where the figures or the day cannot be read.
function itemFor(sent, fields) {
  const { readingLink: link, window: days = 0, waitingText } = sent.dataset, day = typedDay(sent.elements.read_date.value);
  const typed = new Map(fields).get("mend")?.split(" ") ?? [...sent.querySelectorAll(".dial input")].map((input) => input.value);
  const figures = typed.map(understood), item = { key: `${link.split("-")[0]} ${day?.getTime()}`, link, fields };
  if (!day || figures.includes(null)) return item;
  const value = figures.map((figure) => figure.toLocaleString(language)).join(" / ");
  const values = { value, day: shortDay(day), last: shortDay(new Date(+day + days * DAY)) };
  return { ...item, text: waitingText.replace(/\[(\w+)]/g, (_, name) => values[name]) };
}

async function send(sent, choice) {
  const fields = [...new FormData(sent)].filter(([name]) => name !== "photo"), photo = await meterPhoto(sent);
  const item = itemFor(sent, [...fields, ...choice, ...(photo ? [["photo", photo]] : [])]);
  let answer = await unsent.post(sent.action, item.fields);
  // A session that has run out is no reason to lose the reading: the link takes it.
  if (answer?.url.includes("/anmelden")) answer = await unsent.post(item.link, item.fields);
  if (answer) {
    await unsent.remove(item).catch(() => {});
    asked = !answer.redirected;
    return show(answer);
  }
  sent.querySelector("#unreadable").hidden = Boolean(item.text);
  if (!item.text) return;
  await unsent.put(item);
  asked = false;
  await showWaiting();
  document.querySelector("#unsent").focus();
  navigator.serviceWorker?.ready.then(({ sync }) => sync?.register("readings")).catch(() => {});
}

let submitting = false, resending = false, asked = false;
document.addEventListener("submit", async (event) => {
  const sent = event.target;
  if (sent !== form()) return;
  event.preventDefault();
  if (submitting) return;
  const status = sent.querySelector("#sending"), choice = pressed?.name ? [[pressed.name, pressed.value]] : [];
  submitting = true;
  status.textContent = status.dataset.text;
  try {
    await send(sent, choice);
  } catch {
    for (const [name, value] of choice) sent.append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
    sent.submit();
  } finally {
    submitting = false;
    status.textContent = "";
  }
});

async function sendWaiting() {
  if (submitting || resending || asked) return;
  resending = true;
  try {
    const [item] = await unsent.all();
    const response = item && (item.receipt ? { redirected: true, url: item.receipt } : await unsent.post(item.link, item.fields));
    if (!response) return;
    // One that the portal has a question about stays until that is answered. One whose link has expired cannot count.
    if (response.redirected || response.status === 410) await unsent.remove(item);
    else asked = true;
    await show(response);
  } catch {
    // A browser without a store has nothing that waits.
  } finally {
    resending = false;
  }
}

if (form()) {
  const { readingLink: link, today } = form().dataset, keptAt = document.body.dataset.keptAt;
  if (keptAt) {
    const midnight = (time) => new Date(time).setHours(0, 0, 0, 0);
    form().elements.read_date.value = shortDay(new Date(Date.parse(today) + Math.round((midnight(Date.now()) - midnight(+keptAt)) / DAY) * DAY));
  } else if (navigator.serviceWorker && !location.pathname.startsWith("/verwaltung")) {
    const files = [...document.querySelectorAll("link[href], script[src], img[src]")].map((tag) => tag.href ?? tag.src);
    navigator.serviceWorker.register("/service-worker.js").catch(() => {});
    navigator.serviceWorker.ready.then(({ active }) => active.postMessage({ link, files: [...new Set(files)], addresses: [location.pathname, "/zaehlerstand"] }));
  }
}
document.querySelectorAll(".dial input").forEach(echo);
showWaiting().then(sendWaiting, () => {});
addEventListener("online", sendWaiting);
setInterval(sendWaiting, 15000);
