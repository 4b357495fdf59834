// Signing out makes the phone forget all that it keeps, so a reading that still waits is sent first.
document.querySelector("#abmelden")?.addEventListener("submit", async (event) => {
  event.preventDefault();
  const form = event.target;
  try {
    for (const item of await unsent.all()) {
      const sent = item.receipt || (await unsent.post(item.link, item.fields))?.redirected;
      if (!sent && !confirm(`${form.dataset.unsent}\n${item.text}`)) return;
    }
  } catch {
    // A browser without a store has nothing that waits.
  }
  form.submit();
});
