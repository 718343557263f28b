// The page's controls. Users' text reaches it only as text nodes and on the canvas.

const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const state = { camera: null, selected: null, playing: false, waiting: false, still: null };

// As Drawing.shown: the visible layers, less those that another stands in for.
function shown() {
  const visible = data.layers.filter((layer) => layer.visible);
  return visible.filter(({ name, standsInFor }) => standsInFor
    ? visible.some((other) => other.name === standsInFor)
    : !visible.some((other) => other.standsInFor === name));
}

const shownCharts = () => shown().findLast((layer) => layer.charts)?.charts;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function clearedPen(canvas) {
  const ratio = window.devicePixelRatio || 1, pen = canvas.getContext("2d");
  [canvas.width, canvas.height] = [canvas.clientWidth * ratio, canvas.clientHeight * ratio];
  pen.scale(ratio, ratio);
  return Object.assign(pen, { lineJoin: "round", lineCap: "round" });
}

function resetCamera() {
  const { clientWidth: width, clientHeight: height } = $("scene");
  const pen = $("scene").getContext("2d"), room = [20, 8, width - 20, height - 8];
  const labels = shown().flatMap((layer) => layer.labels).filter((label) => label.outward);
  // Each round takes from the room what the labels of the axes reach beyond the canvas.
  for (let round = 0; round < 4; round++) {
    state.camera = new Camera(data.view).fit(...room);
    const beyond = labels.map((label) => {
      const half = measure(pen, label).half, [[x, y]] = spotsFor(label, state.camera, half);
      return [half[0] - x, half[1] - y, x + half[0] - width, y + half[1] - height];
    });
    for (const [side, way] of [1, 1, -1, -1].entries()) {
      room[side] += way * Math.max(0, ...beyond.map((each) => each[side] + 8));
    }
  }
  redraw();
}

// With `timeOnly`, the last painting of the scene is used again, unless a figure moves within it.
function redraw(timeOnly = false) {
  if (!timeOnly || (!data.view.flat && shown().some((layer) => layer.figure))) state.still = null;
  if (state.waiting || !state.camera) return;
  state.waiting = true;
  requestAnimationFrame(paint);
}

function paint() {
  const canvas = $("scene"), pen = clearedPen(canvas), share = Number($("time").value);
  state.waiting = false;
  if (!canvas.width || !canvas.height) return;
  if (state.still) pen.putImageData(state.still, 0, 0);
  else paintScene(pen, share);
  if (!state.still) state.labels = null;
  state.still ||= pen.getImageData(0, 0, canvas.width, canvas.height);
  if (data.view.flat) paintMarks(pen, figureMarks(shown(), share), state.camera, false);
  paintCrowds(pen, shown().flatMap((layer) => layer.crowds), state.camera, share);
  paintWords(pen, canvas.clientWidth, canvas.clientHeight);
  if (data.track) paintRobot(pen, share);
  if (!$("charts").hidden) paintCharts(share);
}

function paintScene(pen, share) {
  const { camera } = state, layers = shown();
  const behind = (layer) => camera.flat || layer.behind;
  const marksOf = (some) => some.flatMap((layer) => layer.marks);
  paintMarks(pen, marksOf(layers.filter(behind)), camera, false);
  const before = layers.filter((layer) => !behind(layer));
  paintMarks(pen, [...marksOf(before), ...figureMarks(before, share)], camera, true);
  if (state.selected !== null) {
    const outline = (index) => convexHull(camera.see(data.regions[index].points));
    for (const near of data.regions[state.selected].neighbours) {
      ink(pen, "#cc79a726", "#cc79a7", 1.6, outline(near));
    }
    ink(pen, "#cc79a780", "#212934", 2, outline(state.selected));
  }
}

function paintWords(pen, width, height) {
  const { camera } = state, layers = shown();
  state.labels ||= placedLabels(pen, layers, camera, data.busy, width, height);
  for (const { label, spot, anchor } of state.labels.filter(({ label }) => label.boxed)) {
    ink(pen, null, css(label.color), 1.1, [spot, anchor]);
  }
  state.labels.forEach((placed) => paintLabel(pen, placed));
  for (const pin of layers.flatMap((layer) => layer.pins)) paintIcon(pen, pin.icon, camera.see(pin.point)[0]);
}

function paintRobot(pen, share) {
  const { times, points, unit, icon, begin, pace } = data.track, time = share * times.at(-1);
  const after = times.findIndex((each) => each >= time), before = Math.max(0, after - 1);
  const part = (time - times[before]) / (times[after] - times[before] || 1);
  const point = [0, 1, 2].map((k) => points[3 * before + k] * (1 - part) + points[3 * after + k] * part);
  const isDrawn = shown().some((layer) => layer.name === "robot");
  if (share > 0 && points.length && !isDrawn) paintIcon(pen, icon, state.camera.see(point)[0]);
  $("clock").textContent = unit === "s" ? `t = ${(begin + time).toFixed(2)} s` : `step ${time.toFixed(1)}`;
  $("pace").textContent = pace;
}

function paintCharts(share) {
  const canvas = $("charts"), pen = clearedPen(canvas), { image, columns, size } = shownCharts();
  const scale = Math.min((canvas.clientWidth - 12) / size[0], canvas.clientHeight / size[1]);
  const [width, height] = size.map((side) => side * scale);
  pen.translate(0, (canvas.clientHeight - height) / 2);
  pen.drawImage(picture(image), 0, 0, width, height);
  for (const [left, top, right, bottom] of share > 0 ? columns : []) {
    pen.fillRect(width * (left + share * (right - left)), height * top, 1, height * (bottom - top));
  }
}

function refresh() {
  const entries = new Map(shown().flatMap((layer) => layer.legend).map((e) => [e.text + e.icon, e]));
  const items = [...entries.values()].map(
    ({ icon, text }) => element("span", {}, element("img", { src: icon, alt: "" }), text));
  for (const { bar } of shown().filter((layer) => layer.bar)) {
    const strip = element("i", {});
    strip.style.background = `linear-gradient(to right, ${data.speeds.map((color) => css(color))})`;
    items.push(element("span", { className: "bar" }, `${bar.title} 0`, strip, `${+bar.top.toPrecision(3)}`));
  }
  $("legend").replaceChildren(...items);
  $("charts").hidden = !shownCharts();
  $("charts").style.flexGrow = (shownCharts()?.size[0] ?? 0) / 640;
  redraw();
}

function select(index) {
  state.selected = index;
  $("note").textContent = index === null ? "" : data.regions[index].note;
  redraw();
}

function togglePlay() {
  state.playing = !state.playing && Boolean(data.track);
  $("play").textContent = state.playing ? "Pause" : "Play";
  if (!state.playing) return;
  const length = 1000 * data.track.seconds;
  const began = performance.now() - ($("time").value % 1) * length;
  requestAnimationFrame(function step(now) {
    if (!state.playing) return;
    $("time").value = (now - began) / length;
    redraw(true);
    if (now - began < length) requestAnimationFrame(step);
    else togglePlay();
  });
}

function listen(canvas) {
  let drag = null;
  canvas.onpointerdown = (event) => {
    drag = { x: event.clientX, y: event.clientY, travel: 0 };
    if (event.isTrusted) canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (!drag) return;
    const dx = event.clientX - drag.x, dy = event.clientY - drag.y;
    drag = { x: event.clientX, y: event.clientY, travel: drag.travel + Math.hypot(dx, dy) };
    state.camera[data.view.flat || event.shiftKey || event.buttons > 1 ? "pan" : "turn"](dx, dy);
    redraw();
  };
  canvas.onpointerup = (event) => {
    if (drag && drag.travel < 5) {
      const hits = regionsUnder(data.regions, state.camera, [event.offsetX, event.offsetY], 4);
      select(hits[hits.indexOf(state.selected) + 1] ?? null);
    }
    drag = null;
  };
  canvas.onpointercancel = () => (drag = null);
  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.onwheel = (event) => {
    event.preventDefault();
    state.camera.zoomAt(1.2 ** Math.max(-1, Math.min(1, -event.deltaY / 60)), event.offsetX, event.offsetY);
    redraw();
  };
  document.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    data.layers.find((layer) => layer.key === event.key.toLowerCase())?.box.click();
    if (event.key === "0") resetCamera();
    if (event.key === "Escape") select(null);
    if (event.key === " " && event.target === document.body) togglePlay();
  };
  $("time").oninput = () => (state.playing ? togglePlay() : redraw(true));
  $("play").onclick = togglePlay;
  // The legend's height changes with the layers, which must not undo the user's view.
  let width = null;
  new ResizeObserver(() => {
    if (width === canvas.clientWidth && state.camera.moved) redraw();
    else resetCamera();
    width = canvas.clientWidth;
    paint(); // at once, or the old picture would be seen stretched
  }).observe(canvas);
}

document.title = data.title || "gcsplan";
$("title").textContent = data.title;
$("caption").append(...data.caption.map((line) => element("p", {}, line)));
$("player").hidden = !data.track;
for (const layer of data.layers) {
  layer.box = element("input", { type: "checkbox", checked: layer.visible });
  layer.box.onchange = () => {
    layer.visible = layer.box.checked;
    refresh();
  };
  $("switches").append(element("label", {}, layer.box, layer.name, element("kbd", {}, layer.key.toUpperCase())));
}
$("time").value = shown().find((layer) => layer.moment)?.moment ?? 0;
refresh();
listen($("scene"));
resetCamera();
paint();
