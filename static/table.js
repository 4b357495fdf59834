// Keeps the box in a list's head in step with those of its rows, and counts them.
for (const form of document.querySelectorAll("form.list-rows")) {
  const all = form.querySelector("thead input");
  const boxes = [...form.querySelectorAll("tbody [type=checkbox]")];
  const status = form.querySelector("[data-ticked]");
  const count = () => {
    const ticked = boxes.filter((box) => box.checked).length;
    all.checked = ticked === boxes.length;
    all.indeterminate = ticked > 0 && !all.checked;
    status.textContent = `${status.dataset.ticked} ${ticked}`;
  };
  form.addEventListener("change", ({ target }) => {
    if (target === all) for (const box of boxes) box.checked = all.checked;
    count();
  });
  addEventListener("pageshow", count);
}
