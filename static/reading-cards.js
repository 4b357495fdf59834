// Enter leads to the next empty field before it sends the form, and Escape puts the card down.
(() => {
  const first = document.querySelector("main input[autofocus]");
  first?.focus();
  first?.select();

  document.querySelector("main").addEventListener("keydown", (event) => {
    if (event.key === "Escape") document.getElementById("other-card")?.click();
    if (event.key !== "Enter" || !event.target.matches(".keyed input")) return;
    const fields = [...event.target.form.querySelectorAll("input:not([type=hidden])")];
    const empty = [...fields.slice(fields.indexOf(event.target)), ...fields].find((field) => !field.value.trim());
    // A key that is held down must not answer the question about an odd figure.
    if (empty || event.repeat) event.preventDefault();
    empty?.focus();
  });
})();
