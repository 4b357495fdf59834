// Keeps what the calculator shows in the address, so that Back, reload and a shared link show it again.
document.addEventListener("htmx:after:swap", () => {
  const typed = [...new FormData(document.querySelector(".calculator"))].filter(([, value]) => value);
  const query = new URLSearchParams(typed);
  history.replaceState(null, "", `/?${query}`);
  for (const link of document.querySelectorAll("a[hreflang]")) link.search = `${query}&sprache=${link.hreflang}`;
});

// A known use outweighs the estimate, so choosing another household asks for a new estimate.
document.addEventListener("input", ({ target }) => {
  if (target.matches('.calculator [type="radio"]')) target.form.elements.kwh.value = "";
});
