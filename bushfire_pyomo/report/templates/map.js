(() => {
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("map-data").textContent);
  const canvas = byId("map"), slider = byId("time"), details = byId("details");
  const pen = canvas.getContext("2d");
  const OUT = -1, HOVER_PIXELS = 8;
  const view = { x: 0, y: 0, scale: 1 };
  let frame, out, risks, warnings, dragged = null, playing = null;

  const across = (x) => (x - view.x) * view.scale + canvas.clientWidth / 2;
  const down = (y) => (view.y - y) * view.scale + canvas.clientHeight / 2;
  const points = (asset) => {
    const found = [];
    for (let k = 3; k < asset.length; k += 2) found.push([across(asset[k]), down(asset[k + 1])]);
    return found;
  };
  const horizon = byId("horizon");
  const shown = (index) => (horizon?.value ? warnings.get(index)?.[horizon.value] : risks.get(index)?.[0]) ?? 0;
  const grade = (index) => (out.has(index) ? OUT : data.risk_classes.findLastIndex(([floor]) => shown(index) >= floor));

  function lookAt(name) {
    const [west, south, east, north] = data.views[name];
    view.x = (west + east) / 2;
    view.y = (south + north) / 2;
    view.scale = 0.95 * Math.min(canvas.clientWidth / (east - west || 1), canvas.clientHeight / (north - south || 1));
    draw();
  }

  function showFrame() {
    frame = data.frames[slider.value];
    out = new Set(frame.out);
    risks = new Map(frame.risks.map(([index, ...rest]) => [index, rest]));
    warnings = new Map(frame.warnings.map((chances, row) => [frame.risks[row][0], chances]));
    byId("moment").textContent = frame.label;
    draw();
  }

  function drawFire() {
    for (const state of ["burnt", "burning"]) {
      const boxes = frame.fire[state];
      pen.fillStyle = data.fire_colours[state];
      for (let k = 0; k < boxes.length; k += 4) {
        const [x, y, width, height] = boxes.slice(k, k + 4);
        // A pixel more, so that neighbours leave no seam and a distant fire stays visible.
        pen.fillRect(across(x - 0.5), down(y + height - 0.5), width * view.scale + 1, height * view.scale + 1);
      }
    }
  }

  function drawAssets(level, members, crowded) {
    pen.strokeStyle = pen.fillStyle = level === OUT ? "#222" : data.risk_classes[level][2];
    pen.lineWidth = level > 0 ? 1.2 + level : crowded ? 0.8 : 1.4;
    const lines = new Path2D(), buses = new Path2D(), radius = level === 0 && crowded ? 1.5 : 2.5 + pen.lineWidth;
    for (const asset of members) {
      const corners = points(asset), [x, y] = corners[0];
      if (asset[0] === "line") {
        corners.forEach(([cx, cy], k) => (k ? lines.lineTo(cx, cy) : lines.moveTo(cx, cy)));
      } else if (level === OUT) {
        for (const side of [-radius, radius]) {
          buses.moveTo(x - radius, y - side);
          buses.lineTo(x + radius, y + side);
        }
      } else {
        buses.moveTo(x + radius, y);
        buses.arc(x, y, radius, 0, 2 * Math.PI);
      }
    }
    pen.setLineDash(level === OUT ? [2, 3] : []);
    pen.stroke(lines);
    pen.setLineDash([]);
    if (level === OUT) pen.stroke(buses);
    else pen.fill(buses);
  }

  function drawLabels() {
    pen.font = "600 12px system-ui, sans-serif";
    [pen.strokeStyle, pen.fillStyle, pen.lineWidth] = ["#fff", "#222", 3];
    let lowest = -Infinity;
    for (const [text, x, y] of [...data.labels].sort((a, b) => b[2] - a[2])) {
      // From the top down, each clear of the one before.
      lowest = Math.max(down(y) - 6, lowest + 14);
      pen.strokeText(text, across(x) + 6, lowest);
      pen.fillText(text, across(x) + 6, lowest);
    }
  }

  function drawScale() {
    const perCell = data.cell_metres ? data.cell_metres / 1000 : 1, wanted = (150 / view.scale) * perCell;
    const power = 10 ** Math.floor(Math.log10(wanted));
    const length = power * [5, 2, 1].find((step) => step * power <= wanted * 1.0001);
    pen.fillStyle = "#222";
    pen.font = "12px system-ui, sans-serif";
    pen.fillRect(14, canvas.clientHeight - 16, (length / perCell) * view.scale, 2);
    pen.fillText(`${length.toLocaleString("en")} ${data.cell_metres ? "km" : "cells"}`, 14, canvas.clientHeight - 22);
  }

  function draw() {
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    drawFire();
    const levels = new Map([0, OUT, 1, 2, 3].map((level) => [level, []]));
    data.assets.forEach((asset, index) => levels.get(grade(index)).push(asset));
    const inSight = data.assets.filter(
      ([, , , x, y]) => Math.abs(x - view.x) * view.scale < canvas.clientWidth / 2 && Math.abs(y - view.y) * view.scale < canvas.clientHeight / 2,
    );
    for (const [level, members] of levels) drawAssets(level, members, inSight.length > 700);
    drawLabels();
    drawScale();
  }

  function pixelsFrom(asset, x, y) {
    const corners = points(asset);
    // A bus wins over the lines that meet at it.
    if (asset[0] === "bus") return Math.hypot(corners[0][0] - x, corners[0][1] - y) - HOVER_PIXELS / 2;
    return Math.min(
      ...corners.slice(1).map(([bx, by], k) => {
        const [ax, ay] = corners[k], dx = bx - ax, dy = by - ay;
        const along = Math.max(0, Math.min(1, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy || 1)));
        return Math.hypot(ax + along * dx - x, ay + along * dy - y);
      }),
    );
  }

  function describe(index) {
    const [kind, id, name] = data.assets[index], [risk, mw] = risks.get(index) ?? [0];
    const percent = (share) => `${(100 * share).toLocaleString("en", { maximumSignificantDigits: 3 })}%`;
    const lines = [`${id.includes(":") ? id : `${kind} ${id}`}${name ? ` (${name})` : ""}`];
    if (out.has(index)) lines.push(risks.has(index) ? `Out; chance of being back: ${percent(1 - risk)}` : "Out");
    else lines.push(`Chance of being out: ${percent(risk)}`);
    if (!out.has(index))
      warnings.get(index)?.forEach((share, k) => lines.push(`Reached within ${data.warning_hours[k]} h: ${percent(share)}`));
    if (mw) lines.push(`${kind === "bus" ? "Load" : "Planned flow"}: ${Math.abs(mw).toLocaleString("en")} MW`);
    return lines.join("\n");
  }

  function hover(x, y) {
    const distances = data.assets.map((asset) => pixelsFrom(asset, x, y));
    const nearest = distances.reduce((least, distance) => Math.min(least, distance), Infinity);
    details.hidden = nearest > HOVER_PIXELS;
    if (details.hidden) return;
    // Parallel circuits lie on top of each other, so all are listed.
    const under = [...distances.keys()].filter((index) => distances[index] < nearest + 0.01);
    details.textContent = under.slice(0, 4).map(describe).join("\n\n");
    details.style.left = `${Math.max(0, Math.min(x + 14, canvas.clientWidth - 300))}px`;
    details.style.top = `${y + 14}px`;
  }

  function togglePlay() {
    if (playing) playing = clearInterval(playing);
    else {
      if (slider.value === slider.max) slider.value = 0;
      playing = setInterval(() => {
        slider.stepUp();
        showFrame();
        if (slider.value === slider.max) togglePlay();
      }, 160);
    }
    byId("play").textContent = playing ? "Pause" : "Play";
  }

  canvas.onpointerdown = (event) => (dragged = [view.x * view.scale + event.offsetX, view.y * view.scale - event.offsetY]);
  canvas.onpointerup = canvas.onpointerleave = () => {
    dragged = null;
    details.hidden = true;
  };
  canvas.onpointermove = (event) => {
    if (!dragged) return hover(event.offsetX, event.offsetY);
    view.x = (dragged[0] - event.offsetX) / view.scale;
    view.y = (dragged[1] + event.offsetY) / view.scale;
    draw();
  };
  canvas.addEventListener(
    "wheel",
    (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      const factor = Math.exp(-Math.sign(event.deltaY) * 0.2), shift = (1 - 1 / factor) / view.scale;
      view.x += (event.offsetX - canvas.clientWidth / 2) * shift;
      view.y -= (event.offsetY - canvas.clientHeight / 2) * shift;
      view.scale *= factor;
      draw();
    },
    { passive: false },
  );
  if (horizon) horizon.onchange = draw;
  slider.oninput = showFrame;
  byId("play").onclick = togglePlay;
  for (const button of document.querySelectorAll("[data-view]")) button.onclick = () => lookAt(button.dataset.view);
  addEventListener("resize", draw);
  showFrame();
  lookAt(data.view);
})();
