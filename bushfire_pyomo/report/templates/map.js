(() => {
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("map-data").textContent);
  const canvas = byId("map"), slider = byId("time"), details = byId("details");
  const pen = canvas.getContext("2d");
  const OUT = -1, HOVER_PIXELS = 8;
  const view = { x: 0, y: 0, scale: 1 };
  let frame, out, risks, warnings, picked, after = new Map(), dragged = null, playing = null;

  const across = (x) => (x - view.x) * view.scale + canvas.clientWidth / 2;
  const down = (y) => (view.y - y) * view.scale + canvas.clientHeight / 2;
  const points = (asset) => {
    const found = [];
    for (let k = 3; k < asset.length; k += 2) found.push([across(asset[k]), down(asset[k + 1])]);
    return found;
  };
  const horizon = byId("horizon"), contingency = byId("contingency");
  const flows = new Map(data.flows.map(([index, ...rest]) => [index, rest]));
  const byLoading = () => horizon?.value === "loading";
  const classes = () => (byLoading() ? data.loading_classes : data.risk_classes);
  const flowOn = (index) => after.get(index) ?? flows.get(index)?.[0];
  // After a contingency, a line is held to its emergency rating.
  const loading = (index) => Math.abs(flowOn(index) ?? 0) / (flows.get(index)?.[picked ? 2 : 1] || Infinity);
  const shown = (index) =>
    (byLoading() ? loading(index) : horizon?.value ? warnings.get(index)?.[horizon.value] : risks.get(index)?.[0]) ?? 0;
  const isOut = (index) => out.has(index) || picked?.lost.includes(index);
  const grade = (index) => (isOut(index) ? OUT : classes().findLastIndex(([floor]) => shown(index) >= floor));

  function pick(number) {
    picked = data.contingencies[number];
    after = new Map(picked?.flows);
    if (contingency) contingency.value = picked ? number : "";
    byId("picked").hidden = !picked;
    byId("picked").textContent = picked?.summary ?? "";
    for (const row of document.querySelectorAll("[data-contingency]"))
      row.classList.toggle("picked", row.dataset.contingency === contingency.value);
    if (!picked) return draw();
    horizon.value = "loading";
    const corners = [...picked.lost, picked.worst ?? []].flat().flatMap((index) => data.assets[index].slice(3));
    const [xs, ys] = [0, 1].map((axis) => corners.filter((_, k) => k % 2 === axis));
    const margin = 5 + 0.3 * Math.max(Math.max(...xs) - Math.min(...xs), Math.max(...ys) - Math.min(...ys));
    lookAt([Math.min(...xs) - margin, Math.min(...ys) - margin, Math.max(...xs) + margin, Math.max(...ys) + margin]);
  }

  function lookAt([west, south, east, north]) {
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
    pen.strokeStyle = pen.fillStyle = level === OUT ? "#222" : classes()[level][2];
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

  function overloadLabels() {
    const worstFirst = [...flows.keys()].filter((index) => grade(index) === 3).sort((a, b) => loading(b) - loading(a));
    return worstFirst.slice(0, 8).map((index) => {
      const [, id, , ...path] = data.assets[index], [a, b] = [2 * Math.floor((path.length - 2) / 4), 2 * Math.floor(path.length / 4)];
      return [`${id}: ${Math.round(100 * loading(index))}%`, (path[a] + path[b]) / 2, (path[a + 1] + path[b + 1]) / 2];
    });
  }

  function drawDegrees() {
    const [west, south, east, north] = data.views.fire;
    const close = canvas.clientHeight / view.scale < 2.5 * Math.max(east - west, north - south);
    const nearFire = Math.hypot(view.x - (west + east) / 2, view.y - (south + north) / 2) < Math.max(east - west, north - south);
    [pen.strokeStyle, pen.fillStyle, pen.lineWidth, pen.font] = ["#e3e5e9", "#6b7079", 1, "11px system-ui, sans-serif"];
    for (const [kind, label, ...path] of data.graticules[close && nearFire ? "fire" : "network"]) {
      const corners = points([kind, label, "", ...path]), line = new Path2D();
      corners.forEach(([x, y], k) => (k ? line.lineTo(x, y) : line.moveTo(x, y)));
      pen.stroke(line);
      // A meridian is named where it meets the top edge, and a parallel where it meets the left one.
      const axis = kind === "lon" ? 1 : 0, k = corners.findIndex((p, i) => i && p[axis] * corners[i - 1][axis] <= 0);
      if (k < 0) continue;
      const [p, q] = [corners[k - 1], corners[k]], at = p[1 - axis] + (p[axis] / (p[axis] - q[axis])) * (q[1 - axis] - p[1 - axis]);
      if (axis || at > 28) pen.fillText(label, ...(axis ? [at + 3, 12] : [4, at - 3]));
    }
  }

  function drawLabels() {
    pen.font = "600 12px system-ui, sans-serif";
    [pen.strokeStyle, pen.fillStyle, pen.lineWidth] = ["#fff", "#222", 3];
    let lowest = -Infinity;
    for (const [text, x, y] of [...(picked ? overloadLabels() : byLoading() ? [] : data.labels)].sort((a, b) => b[2] - a[2])) {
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
    for (const key of document.querySelectorAll("[data-shows]")) key.hidden = (key.dataset.shows === "loading") !== byLoading();
    drawDegrees();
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
    const planned = flows.get(index)?.[0] ?? mw, megawatts = (value) => `${Math.abs(value).toLocaleString("en", { maximumFractionDigits: 1 })} MW`;
    if (planned) lines.push(`${kind === "bus" ? "Load" : "Planned flow"}: ${megawatts(planned)}`);
    if (picked && flows.has(index)) lines.push(`After the loss: ${megawatts(isOut(index) ? 0 : flowOn(index))}`);
    if (!isOut(index) && loading(index)) lines.push(`Loading: ${percent(loading(index))}`);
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
  if (horizon) horizon.onchange = () => pick(byLoading() ? contingency?.value : "");
  if (contingency) contingency.onchange = () => pick(contingency.value);
  addEventListener("click", ({ target }) => {
    const row = target.closest("[data-contingency]");
    if (row) pick(row.dataset.contingency);
  });
  slider.oninput = showFrame;
  byId("play").onclick = togglePlay;
  for (const button of document.querySelectorAll("[data-view]")) button.onclick = () => lookAt(data.views[button.dataset.view]);
  addEventListener("resize", draw);
  showFrame();
  lookAt(data.views[data.view]);
})();
