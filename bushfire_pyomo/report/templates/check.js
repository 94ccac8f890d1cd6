// Moves and zooms the map of `check`, which is drawn whole without this.
const map = document.getElementById("map");
const under = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
const view = () => map.getAttribute("viewBox").split(" ").map(Number);

function show(box) {
  map.setAttribute("viewBox", box.join(" "));
  const cells = map.clientWidth / map.getScreenCTM().a;
  const [amount, unit] = map.dataset.metres ? [(cells * map.dataset.metres) / 1000, "km"] : [cells, "cells"];
  document.getElementById("scale").value = `${Number(amount.toPrecision(3)).toLocaleString("en")} ${unit} across`;
}

map.addEventListener("wheel", (event) => {
  event.preventDefault();
  const [x, y, width, height] = view();
  const at = under(event);
  const factor = event.deltaY > 0 ? 1.25 : 0.8;
  show([at.x + (x - at.x) * factor, at.y + (y - at.y) * factor, width * factor, height * factor]);
}, { passive: false });

let held = null;
map.addEventListener("pointerdown", (event) => (held = under(event)));
addEventListener("pointerup", () => (held = null));
map.addEventListener("pointermove", (event) => {
  if (!held) return;
  const [x, y, width, height] = view();
  const at = under(event);
  show([x + held.x - at.x, y + held.y - at.y, width, height]);
});

for (const button of document.querySelectorAll("[data-view]")) {
  button.addEventListener("click", () => {
    show(button.dataset.view.split(" "));
    map.scrollIntoView({ block: "nearest" });
  });
}
show(view());
