// The back office's search: "/" leads to it, and it suggests contracts while one types.
(() => {
  const field = document.getElementById("finder");
  const list = document.getElementById("suggestions");
  let timer, request;

  const chosen = () => list.querySelector("[aria-selected=true]");

  function choose(option) {
    chosen()?.removeAttribute("aria-selected");
    field.removeAttribute("aria-activedescendant");
    if (!option) return;
    option.setAttribute("aria-selected", "true");
    field.setAttribute("aria-activedescendant", option.id);
    option.scrollIntoView({ block: "nearest" });
  }

  function show(open) {
    choose(null);
    list.hidden = !open;
    field.setAttribute("aria-expanded", open);
  }

  function stopAsking() {
    clearTimeout(timer);
    request?.abort();
  }

  async function suggest() {
    request = new AbortController();
    const address = `${field.form.action}/vorschlaege?${new URLSearchParams({ q: field.value })}`;
    try {
      // A session that has ended redirects to the sign-in, which is no suggestion.
      const answer = await fetch(address, { signal: request.signal, redirect: "manual" });
      list.innerHTML = answer.ok ? await answer.text() : "";
      show(answer.ok);
    } catch (error) {
      if (error.name !== "AbortError") show(false);
    }
  }

  field.setAttribute("role", "combobox");
  field.setAttribute("aria-autocomplete", "list");
  field.setAttribute("aria-controls", list.id);
  show(false);

  field.addEventListener("input", () => {
    stopAsking();
    // Enter must not open what was chosen for an earlier text.
    choose(null);
    if (field.value.trim().length < 2) show(false);
    else timer = setTimeout(suggest, 150);
  });

  field.addEventListener("keydown", (event) => {
    if (event.key === "ArrowDown" || event.key === "ArrowUp") {
      event.preventDefault();
      if (list.hidden) return field.dispatchEvent(new Event("input"));
      const stops = [null, ...list.children];
      choose(stops[(stops.indexOf(chosen()) + (event.key === "ArrowDown" ? 1 : stops.length - 1)) % stops.length]);
    } else if (event.key === "Enter" && chosen()) {
      event.preventDefault();
      chosen().click();
    } else if (event.key === "Escape" && !list.hidden) {
      event.preventDefault();
      stopAsking();
      show(false);
    }
  });

  field.addEventListener("blur", () => {
    stopAsking();
    show(false);
  });
  // The field keeps the focus, or the list would close before a click on it counts.
  list.addEventListener("mousedown", (event) => event.preventDefault());

  document.addEventListener("keydown", (event) => {
    const typing = event.target.closest("textarea, select, input:not([type=checkbox], [type=radio])");
    if (event.key !== "/" || typing || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    field.focus();
    field.select();
  });
})();
