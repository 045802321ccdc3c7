"use strict";
const REFRESH_MS = 5000;
const STALE_MS = 5 * 60 * 1000;
const PNG_SCALE = 3; // the images are sized at 100 pixels an inch

function asPng(image) {
  const canvas = document.createElement("canvas");
  canvas.width = PNG_SCALE * image.getAttribute("width");
  canvas.height = PNG_SCALE * image.getAttribute("height");
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return canvas.toDataURL("image/png");
}

for (const button of document.querySelectorAll("button[data-format]")) {
  button.addEventListener("click", () => {
    const figure = button.closest("figure");
    const image = figure.querySelector("img");
    const link = document.createElement("a");
    link.download = `${figure.id}.${button.dataset.format}`;
    link.href = button.dataset.format === "png" ? asPng(image) : image.src;
    link.click();
  });
}

// A refresh leaves the reader where they were.
const panes = [document.scrollingElement, ...document.querySelectorAll(".long")];
const details = document.querySelector("details");
if (history.state) {
  if (details) details.open = history.state.open;
  panes.forEach((pane, index) => (pane.scrollTop = history.state.tops[index] ?? 0));
  history.replaceState(null, "");
}

if (document.body.dataset.status === "running") {
  const age = Date.now() - Date.parse(document.body.dataset.written);
  document.getElementById("stale").hidden = age < STALE_MS;
  setTimeout(() => {
    history.replaceState({ open: details?.open, tops: panes.map((pane) => pane.scrollTop) }, "");
    location.reload();
  }, REFRESH_MS);
}
