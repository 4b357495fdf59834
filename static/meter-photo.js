// The photo of the meter: shown at once, and made small before it is sent. One that the browser cannot open goes as it is.
{
  const LONGEST_SIDE = 1600; // as in app/formats/photos.py
  const shrunk = new WeakMap();
  const pickers = (within) => [...within.querySelectorAll(".shot input")];

  const shrink = async (file, canvas) => {
    const picture = await createImageBitmap(file), scale = Math.min(1, LONGEST_SIDE / Math.max(picture.width, picture.height));
    Object.assign(canvas, { width: Math.ceil(picture.width * scale), height: Math.ceil(picture.height * scale), hidden: false });
    const pen = Object.assign(canvas.getContext("2d"), { fillStyle: "#fff", imageSmoothingQuality: "high" });
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.drawImage(picture, 0, 0, canvas.width, canvas.height);
    picture.close();
    const small = await new Promise((resolve) => canvas.toBlob(resolve, "image/jpeg", 0.8));
    return file.type === "image/jpeg" && file.size <= small.size ? file : new File([small], "meter.jpg", { type: small.type });
  };

  // There is one photo: that of `picker`, or none.
  const choose = (shot, picker) => {
    for (const other of pickers(shot)) if (other !== picker) other.value = "";
    const file = picker?.files[0], status = shot.querySelector("[role=status]"), canvas = document.createElement("canvas");
    canvas.hidden = true;
    canvas.setAttribute("aria-hidden", "true");
    shot.querySelector("canvas").replaceWith(canvas);
    shot.querySelector(".taken").hidden = !file;
    status.textContent = file ? status.dataset.text : "";
    if (file) shrunk.set(picker, shrink(file, canvas).catch(() => file));
  };

  document.addEventListener("change", ({ target }) => target.matches(".shot input") && choose(target.closest(".shot"), target));
  document.addEventListener("click", ({ target }) => {
    if (!target.matches(".taken button")) return;
    choose(target.closest(".shot"), null);
    document.querySelector("#photo").focus();
  });
  document.documentElement.classList.add("shows-photo");

  self.meterPhoto = (form) => {
    const picker = pickers(form).find((each) => each.files.length);
    return picker && (shrunk.get(picker) ?? picker.files[0]);
  };
}
