// Assists the field checks that HTMX fetches (`check` in components/form.html). It never moves the focus.
(() => {
  if (window.checksFields) return;
  window.checksFields = true;
  const regionOf = (event) => event.detail.ctx?.sourceElement?.closest("[data-checks]");

  // A check needs no files.
  document.addEventListener("htmx:config:request", (event) => {
    if (!regionOf(event)) return;
    const body = event.detail.ctx.request.body;
    for (const [name, value] of [...body]) if (typeof value !== "string") body.delete(name);
  });

  // An error page is no answer to a field. Sending the form will tell.
  document.addEventListener("htmx:before:response", (event) => {
    const { sourceElement, response } = event.detail.ctx;
    if (sourceElement.matches("[data-checks], [data-optional-answer]") && response.status !== 200) event.preventDefault();
  });

  function forgetError(field) {
    document.getElementById(`${field.id}-error`)?.remove();
    field.removeAttribute("aria-invalid");
  }

  function describe(field) {
    const ids = ["hint", "error", "check"].map((part) => `${field.id}-${part}`);
    field.setAttribute("aria-describedby", ids.filter((id) => document.getElementById(id)).join(" "));
  }

  document.addEventListener("htmx:after:swap", (event) => {
    const region = regionOf(event);
    if (!region) return;
    const field = document.getElementById(region.dataset.checks);
    if (field.value.trim()) forgetError(field);
    if (region.querySelector(".error")) field.setAttribute("aria-invalid", "true");
    describe(field);
    const fills = [...region.querySelectorAll("[data-fills]")].map((fill) => [field.form.elements[fill.dataset.fills], fill]);
    // What was typed in the meantime wins.
    if (fills.some(([other, fill]) => !other || other.value !== fill.dataset.was)) return;
    for (const [other, fill] of fills) {
      other.value = fill.value;
      // Someone who goes on typing there replaces it.
      if (other === document.activeElement) other.select();
      forgetError(other);
      describe(other);
    }
  });

  document.addEventListener("input", ({ target }) => {
    const region = document.getElementById(`${target.id}-check`);
    if (!region?.firstElementChild) return;
    region.replaceChildren();
    if (!document.getElementById(`${target.id}-error`)) target.removeAttribute("aria-invalid");
  });
})();
