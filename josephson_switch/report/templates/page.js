const REFRESH_MS = 5000;
const STALE_MS = 5 * 60 * 1000;
const REACH_PIXELS = 12; // how far from a mark a click may land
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

const dialog = byId("detail");
let shown = null;

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}
let unpacked = null; // only once it is needed, since a live page loads again and again
const pageData = () => (unpacked ??= unpack(dialog.dataset.points));

async function openPoint(index) {
  const data = await pageData();
  if (!data.points[index]) return;
  shown = index;
  showDetail(data, data.points[index]);
  if (!dialog.open) dialog.showModal();
}

// The target nearest to the pointer, if any is within reach. Its places are shares of the image.
async function targetAt(picture, event) {
  const box = picture.getBoundingClientRect();
  const { targets, parts } = await pageData();
  let [nearest, least] = [null, REACH_PIXELS];
  for (const [index, x, y, halfWidth, halfHeight] of targets[picture.parentElement.id] ?? []) {
    const across = Math.abs(event.clientX - box.left - (box.width * x) / parts);
    const down = Math.abs(event.clientY - box.top - (box.height * y) / parts);
    const distance = Math.hypot(
      Math.max(across - (box.width * halfWidth) / parts, 0),
      Math.max(down - (box.height * halfHeight) / parts, 0),
    );
    if (distance <= least) {
      const places = [x, y, 2 * halfWidth, 2 * halfHeight].map((part) => part / parts);
      [nearest, least] = [{ index, places }, distance];
    }
  }
  return nearest;
}

const ring = Object.assign(document.createElement("div"), { className: "ring" });
for (const picture of document.querySelectorAll(".picture")) {
  picture.addEventListener("click", async (event) => {
    openPoint((await targetAt(picture, event))?.index);
  });
  picture.addEventListener("mouseleave", () => ring.remove());
  picture.addEventListener("mousemove", async (event) => {
    const target = await targetAt(picture, event);
    if (!target) return ring.remove();
    const [left, top, width, height] = target.places.map((share) => `${100 * share}%`);
    Object.assign(picture.appendChild(ring).style, { left, top, width, height });
  });
}
for (const row of document.querySelectorAll("tr[data-point]")) {
  const open = () => openPoint(Number(row.dataset.point));
  row.addEventListener("click", () => getSelection().isCollapsed && open());
  row.addEventListener("keypress", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault(); // or the same press would reach the button that closes the dialog
    open();
  });
}
dialog.addEventListener("click", ({ target }) => {
  if (target.dataset.step) openPoint(shown + Number(target.dataset.step));
  if (target === dialog || target.id === "detail-close") dialog.close();
});
dialog.addEventListener("keydown", ({ key }) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
  if (step) openPoint(shown + step);
});

// A refresh leaves the reader where they were.
const panes = [document.scrollingElement, ...document.querySelectorAll(".long")];
const details = document.querySelector("details");
if (history.state) {
  if (details) details.open = history.state.open;
  panes.forEach((pane, index) => (pane.scrollTop = history.state.tops[index] ?? 0));
  if (history.state.point != null) openPoint(history.state.point);
  history.replaceState(null, "");
}

if (document.body.dataset.status === "running") {
  const age = Date.now() - Date.parse(document.body.dataset.written);
  document.getElementById("stale").hidden = age < STALE_MS;
  setTimeout(() => {
    const tops = panes.map((pane) => pane.scrollTop);
    history.replaceState({ open: details?.open, tops, point: dialog.open ? shown : null }, "");
    location.reload();
  }, REFRESH_MS);
}
