// For the forms that calculate as they are filled in: the tariffs, and the billing cycle.
// What they show is kept in the address, so that Back, reload and a shared link show it again.
document.addEventListener("htmx:after:swap", () => {
  const others = [...document.querySelectorAll("[data-also-in-address] [name]")].map((field) => [field.name, field.value]);
  const typed = [...new FormData(document.querySelector("form[data-in-address]")), ...others].filter(([, value]) => value);
  const query = new URLSearchParams(typed);
  history.replaceState(null, "", `${location.pathname}?${query}`);
  for (const link of document.querySelectorAll("a[hreflang]")) link.search = `${query}&sprache=${link.hreflang}`;
});

// On a phone the tariffs are below the screen, and the button would seem to do nothing.
document.querySelector(".calculator")?.addEventListener("submit", () => {
  const offers = document.getElementById("tarife");
  offers.focus({ preventScroll: true });
  offers.scrollIntoView();
});

// A known use outweighs the estimate, so choosing another household asks for a new estimate.
document.addEventListener("input", ({ target }) => {
  if (target.matches('.calculator [type="radio"]')) target.form.elements.kwh.value = "";
});
