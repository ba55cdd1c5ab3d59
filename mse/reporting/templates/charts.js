"use strict";
// Draws each <figure class="chart"> from the JSON inside it. chart.py defines that data.
// Users' text reaches the page only through textContent.

const PX = 4 / 3; // pixels in a point
const PRINT_WIDTH = 820; // a little wider than a page, to which it is then scaled
const DASHES = { dashed: "5 3", dotted: "1.5 2.5" };
const hiddenProcedures = new Set();
const isShown = (item) => !hiddenProcedures.has(item.procedure);
const ruler = document.createElement("canvas").getContext("2d");

function add(parent, tag, attributes = {}, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) node.setAttribute(name, value);
  }
  node.textContent = text;
  return parent.appendChild(node);
}

// Text

function textWidth(text, weight = 400) {
  ruler.font = `${weight} 12px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width;
}

function shorten(text, width, weight) {
  const letters = [...text];
  let short = text;
  for (let keep = Math.min(letters.length - 1, 120); keep > 1 && textWidth(short, weight) > width; keep--) {
    short = `${letters.slice(0, Math.ceil(keep / 2)).join("")}…${letters.slice(-Math.floor(keep / 2)).join("")}`;
  }
  return short;
}

// At most two lines.
function wrap(text, width, weight) {
  if (textWidth(text, weight) <= width) return text ? [text] : [];
  const words = text.split(" ");
  let count = words.length - 1;
  while (count > 1 && textWidth(words.slice(0, count).join(" "), weight) > width) count--;
  const lines = [words.slice(0, count).join(" "), words.slice(count).join(" ")];
  return lines.filter(Boolean).map((line) => shorten(line, width, weight));
}

function addLines(parent, lines, attributes, whole) {
  const text = add(parent, "text", attributes);
  lines.forEach((line, n) => add(text, "tspan", { x: attributes.x, dy: n ? 13 : 0 }, line));
  if (lines.join(" ") !== whole) add(text, "title", {}, whole);
}

// Axes

function limits(axis, panels, side) {
  const marks = panels.flatMap((panel) => panel.marks).filter((mark) => !mark.backdrop);
  const values = marks.flatMap((mark) => [...(mark[side] ?? []), ...(mark[`${side}2`] ?? [])]);
  const ends = [...values, axis.low, axis.high].filter(Number.isFinite);
  let low = ends.length ? ends.reduce((a, b) => Math.min(a, b)) : 0;
  let high = ends.length ? ends.reduce((a, b) => Math.max(a, b)) : 0;
  if (high - low <= 1e-6 * Math.max(Math.abs(low), Math.abs(high), 1e-6)) {
    [low, high] = axis.whole ? [low - 1, high + 1] : [Math.min(low, 0), high > 1e-12 ? high : 1];
  }
  const margin = (high - low) * (axis.whole ? 0.02 : 0.06);
  return [axis.low ?? low - margin, axis.high ?? high + margin];
}

function ticks(axis, [low, high], count) {
  const rough = (high - low) / Math.max(count, 3);
  const power = 10 ** Math.floor(Math.log10(rough));
  const steps = [10, 5, 2, 1, 0.5].map((k) => k * power);
  const enough = (size) => Math.floor(high / size + 1e-9) - Math.ceil(low / size - 1e-9) >= 2;
  const step = Math.max(steps.find((size, n) => !(steps[n + 1] >= rough * 0.9) && enough(size)) ?? power, axis.whole ? 1 : 0);
  const largest = axis.whole ? 0 : Math.max(Math.abs(low), Math.abs(high));
  const exponent = 3 * Math.floor(Math.log10(largest) / 3);
  const [, scale, suffix] = [[1e12, 10 ** exponent, `e${exponent}`], [1e9, 1e9, "bn"], [1e6, 1e6, "M"], [1e4, 1e3, "k"], [0, 1, ""]].find(([from]) => largest >= from);
  const found = [];
  for (let n = Math.ceil(low / step - 1e-9); n <= high / step + 1e-9; n++) {
    const label = `${Number(((n * step) / scale).toPrecision(8))}${n ? suffix : ""}`;
    found.push([n * step, label.replace(/^-/, "−")]);
  }
  return found;
}

// As many of an axis's names as fit in its length; undefined if it has none.
function namedTicks({ names }, length, each) {
  const step = names && Math.max(Math.ceil((each * names.length) / length), 1);
  return names?.map((name, n) => [n, name]).filter(([n]) => n % step === 0);
}

// Marks

function shapePath(shape, x, y, r) {
  if (shape === "o") return `M${x - r},${y}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`;
  const ring = (radii, turn) => radii.map((size, n) => [size, turn + (360 * n) / radii.length]);
  const cross = (turn) => [0, 90, 180, 270].flatMap((a) => [[1.2, a + turn - 19], [1.2, a + turn + 19], [0.55, a + turn + 45]]);
  const triangle = (turn) => ring([1.3, 1.3, 1.3], turn);
  const corners = {
    s: ring([1.25, 1.25, 1.25, 1.25], 45), D: ring([1.25, 1.25, 1.25, 1.25], 0), P: cross(0), X: cross(45),
    "^": triangle(-90), v: triangle(90), "<": triangle(180), ">": triangle(0),
    "*": ring(Array.from({ length: 10 }, (_, n) => (n % 2 ? 0.65 : 1.55)), -90),
  }[shape];
  const at = ([size, angle]) => [x + r * size * Math.cos((angle * Math.PI) / 180), y + r * size * Math.sin((angle * Math.PI) / 180)];
  return `M${corners.map(at).join("L")}Z`;
}

function addPoint(parent, mark, x, y) {
  const d = shapePath(mark.shape ?? "o", x, y, (mark.width ?? 1.5) * 3.2);
  const colour = mark.colour ?? "#222222";
  const paint = mark.hollow ? { fill: "#fff", stroke: colour, "stroke-width": 1.5 } : { fill: colour, stroke: "#fff", "stroke-width": 0.6 };
  return add(parent, "path", { d, opacity: mark.opacity, ...paint });
}

function addPath(parent, mark, d) {
  const colour = mark.colour ?? "#222222";
  const stroke = { fill: "none", stroke: colour, "stroke-width": (mark.width ?? 1.5) * PX, "stroke-dasharray": DASHES[mark.dash], "stroke-linejoin": "round" };
  return add(parent, "path", { d, opacity: mark.opacity, ...(["band", "boxes"].includes(mark.kind) ? { fill: colour } : stroke) });
}

// Stretches of consecutive places at which every given array has a number.
function runs(...arrays) {
  const found = [[]];
  arrays[0].forEach((_, n) => (arrays.every((values) => values[n] !== null) ? found.at(-1).push(n) : found.push([])));
  return found.filter((run) => run.length);
}

function efficient({ x, y, owners, signs: [sx, sy] }) {
  const places = runs(x, y).flat().filter((n) => !hiddenProcedures.has(owners[n]));
  places.sort((a, b) => sx * (x[b] - x[a]) || sy * (y[b] - y[a]));
  return places.reduce((kept, n) => (!kept.length || sy * y[n] > sy * y[kept.at(-1)] ? [...kept, n] : kept), []);
}

function drawMark(parent, mark, X, Y, box, tip) {
  const { x = [], y = [], x2 = [], y2 = [] } = mark;
  const through = (places, values) => places.map((n) => `${X(x[n])},${Y(values[n])}`).join("L");
  const each = (path) => runs(x, y, x2, y2).flat().map(path);
  if (mark.kind === "points") {
    for (const n of runs(x, y).flat()) {
      const point = addPoint(parent, mark, X(x[n]), Y(y[n]));
      if (mark.name) add(point, "title", {}, `${mark.name}\n${tip(x[n], y[n])}`);
      if (mark.procedure !== undefined) point.dataset.owner = mark.procedure;
    }
    return;
  }
  if (mark.kind === "texts") return;
  const paths = {
    line: () => runs(x, y).map((run) => `M${through(run, y)}`),
    frontier: () => [efficient(mark)].filter((run) => run.length).map((run) => `M${through(run, y)}`),
    band: () => runs(x, y, y2).map((run) => `M${through(run, y)}L${through([...run].reverse(), y2)}Z`),
    segments: () => each((n) => `M${X(x[n])},${Y(y[n])}L${X(x2[n])},${Y(y2[n])}`),
    boxes: () => each((n) => `M${X(x[n])},${Y(y[n])}H${X(x2[n])}V${Y(y2[n])}H${X(x[n])}Z`),
    x_rule: () => runs(x).flat().map((n) => `M${X(x[n])},0V${box.height}`),
    y_rule: () => runs(y).flat().map((n) => `M0,${Y(y[n])}H${box.width}`),
  }[mark.kind]();
  if (paths.length) addPath(parent, mark, paths.join("")).dataset.kind = mark.kind;
}

// All of a panel's texts in one size, or none if they would be too small to read.
function drawTexts(parent, marks, X, Y) {
  const widest = Math.max(0, ...marks.flatMap((mark) => (mark.texts ?? []).map((text) => textWidth(text))));
  const size = Math.min(12, (12 * (X(1) - X(0) - 4)) / widest, (Y(0) - Y(1)) / 1.2);
  if (!widest || size < 6.5) return;
  for (const mark of marks) {
    const style = `font-size:${size.toFixed(1)}px;fill:${mark.colour ?? "#222222"}`;
    mark.texts?.forEach((text, n) => add(parent, "text", { x: X(mark.x[n]), y: Y(mark.y[n]) + 0.35 * size, "text-anchor": "middle", style }, text));
  }
}

function keySymbol(parent, mark) {
  const isPoint = mark.kind === "points";
  const svg = add(parent, "svg", { width: isPoint ? 16 : 22, height: 15, "aria-hidden": "true" });
  if (isPoint) addPoint(svg, mark, 8, 8);
  else addPath(svg, mark, ["band", "boxes"].includes(mark.kind) ? "M0,2H22V13H0Z" : "M0,8H22");
}

// Layout

const linear = ([low, high], start, end) => (value) => +(start + ((value - low) / (high - low)) * (end - start)).toFixed(1);
const readable = (value, axis) => value.toLocaleString("en", { maximumSignificantDigits: axis.whole ? 6 : value >= 1e4 ? 6 : 4, useGrouping: !axis.whole, notation: value >= 1e10 ? "scientific" : "standard" });

function rowAxis(group, chart, box, first) {
  const shown = chart.rows.filter(isShown);
  const scale = linear([-0.6, shown.length - 0.4], 0, box.height);
  shown.forEach((row, n) => {
    add(group, "path", { d: `M0,${scale(n)}H${box.width}`, stroke: "#f0f1f3" });
    const lines = first ? wrap(row.text, box.left - 10) : [];
    if (first) addLines(group, lines, { x: -8, y: scale(n) + 4 - 6.5 * (lines.length - 1), "text-anchor": "end" }, row.text);
  });
  return (value) => {
    const row = Math.min(Math.round(value), chart.rows.length - 1);
    return scale(shown.indexOf(chart.rows[row]) + value - row);
  };
}

function numberAxis(group, axis, range, box, labelled) {
  const scale = linear(range, box.height, 0);
  const found = namedTicks(axis, box.height, 14) ?? ticks(axis, range, Math.min(box.height / 32, 7));
  for (const [value, label] of found) {
    if (!axis.names) add(group, "path", { d: `M0,${scale(value)}H${box.width}`, stroke: "#e5e7eb" });
    if (labelled) add(group, "text", { x: -5, y: scale(value) + 4, "text-anchor": "end", class: "ticks" }, label);
  }
  if (labelled && axis.label) {
    const lines = wrap(axis.label, box.height + 30);
    const offset = Math.max(0, ...found.map(([, label]) => textWidth(label))) + 13 * lines.length;
    addLines(group, lines, { x: -box.height / 2, y: -offset, transform: "rotate(-90)", "text-anchor": "middle" }, axis.label);
  }
  return scale;
}

function drawPanel(group, chart, panel, panels, box, first) {
  const range = limits(panel.x, [panel], "x");
  const X = linear(range, 0, box.width);
  const hasRows = chart.rows.length > 0;
  const named = namedTicks(panel.x, box.width, 6 + Math.max(0, ...(panel.x.names ?? []).map((name) => textWidth(name))));
  const numbered = ticks(panel.x, range, Math.min(box.width / 52, 8));
  const crowded = numbered.length > 2 && X(numbered[1][0]) - X(numbered[0][0]) < textWidth(numbered[1][1]) + 2;
  for (const [value, label] of named ?? numbered.filter((_, n) => !crowded || n % 2 === 0)) {
    add(group, "path", { d: `M${X(value)},${box.height + 3}V${hasRows ? 0 : box.height}`, stroke: hasRows ? "#e5e7eb" : "#6b7280" });
    add(group, "text", { x: X(value), y: box.height + 16, "text-anchor": "middle", class: "ticks" }, label);
  }
  const xLabel = panel.x.label ?? "";
  addLines(group, wrap(xLabel, box.width + 14), { x: box.width / 2, y: box.height + 31, "text-anchor": "middle" }, xLabel);
  const Y = hasRows
    ? rowAxis(group, chart, box, first)
    : numberAxis(group, panel.y, limits(panel.y, chart.shared ? panels : [panel], "y"), box, first || !chart.shared);
  const title = wrap(panel.title, box.width + 10, 600);
  addLines(group, title, { x: 0, y: 6 - 13 * title.length, class: "title" }, panel.title);
  add(group, "path", { d: `M0,0V${box.height}H${box.width}`, fill: "none", stroke: "#6b7280" });
  const tip = (x, y) => (hasRows ? readable(x, panel.x) : `${xLabel}: ${readable(x, panel.x)}\n${panel.y.label}: ${readable(y, panel.y)}`);
  const clipped = add(group, "svg", { width: box.width, height: box.height });
  const points = add(group, "g"); // a point on an axis is drawn whole
  for (const mark of panel.marks) drawMark(mark.kind === "points" ? points : clipped, mark, X, Y, box, tip);
  if (panel.x.names) drawTexts(points, panel.marks, X, Y);
}

function layOut(chart, panels, width) {
  const rows = chart.rows.filter(isShown);
  const longest = Math.max(0, ...rows.map((row) => textWidth(row.text)));
  const height = (chart.height ?? 150) * PX * (width > 900 ? 1.15 : 1);
  const labelLines = Math.max(1, ...panels.map((panel) => wrap(panel.y.label ?? "", height + 30).length));
  const widestName = Math.max(0, ...panels.flatMap((panel) => (panel.y.names ?? []).map((name) => textWidth(name))));
  const left = rows.length ? Math.min(longest + 12, width * (width > 500 ? 0.26 : 0.4)) : Math.max(40, widestName + 4) + 19 * labelLines;
  const gap = rows.length || chart.shared ? 24 : left + 14;
  const narrowest = rows.length ? 140 : panels[0].x.names ? 340 : chart.shared ? 130 : width > 900 ? 220 : 160;
  const most = Math.max(1, Math.min(chart.columns ?? 3, Math.floor((width - left - 14 + gap) / (narrowest + gap))));
  const columns = Math.ceil(panels.length / Math.ceil(panels.length / most));
  const inner = Math.min((width - left - 14 - gap * (columns - 1)) / columns, panels[0].x.names?.length > 10 ? width : 620);
  const rowHeight = longest > left - 10 ? 28 : 20;
  return { left, gap, columns, width: inner, height: rows.length ? rows.length * rowHeight + 8 : height };
}

function drawChart(figure, width) {
  const chart = JSON.parse(figure.querySelector("script").textContent);
  const [key, plot] = [figure.querySelector(".key"), figure.querySelector(".plot")];
  key.replaceChildren();
  plot.replaceChildren();
  const kept = (mark) => isShown(mark) && !(mark.kind === "frontier" && efficient(mark).length < 2);
  const panels = chart.panels.filter(isShown).map((panel) => ({
    ...panel,
    marks: panel.marks.filter(kept).map((mark) => (mark.kind === "frontier" ? { ...mark, backdrop: true } : mark)),
  }));
  if (!panels.length || (chart.rows.length && !chart.rows.some(isShown))) {
    plot.textContent = "No procedure is shown.";
    return;
  }
  for (const label of chart.key.filter(isShown)) {
    const entry = key.appendChild(document.createElement("span"));
    keySymbol(entry, label.mark);
    entry.append(label.text);
  }
  const box = layOut(chart, panels, width);
  // A picture for each row of panels, so that a printed page can break between them.
  for (let start = 0; start < panels.length; start += box.columns) {
    const row = panels.slice(start, start + box.columns);
    const top = 12 + 13 * Math.max(...row.map((panel) => wrap(panel.title, box.width + 10, 600).length));
    const labelLines = Math.max(...row.map((panel) => wrap(panel.x.label ?? "", box.width + 14).length));
    const height = top + box.height + 28 + 13 * labelLines;
    const svg = add(plot, "svg", { width, height, viewBox: `0 0 ${width} ${height}`, "aria-hidden": "true" });
    row.forEach((panel, n) => {
      const group = add(svg, "g", { class: "panel", transform: `translate(${box.left + n * (box.width + box.gap)},${top})` });
      drawPanel(group, chart, panel, panels, box, n === 0);
    });
  }
}

let printing = false;
let drawnWidth = 0;

function drawCharts() {
  drawnWidth = document.querySelector("main").clientWidth;
  const figures = [...document.querySelectorAll("figure.chart")].filter((figure) => !figure.closest("[hidden]"));
  for (const figure of figures) drawChart(figure, printing ? PRINT_WIDTH : Math.max(drawnWidth, 280));
  // A heading can follow the reader down a long table only if the table does not scroll sideways.
  for (const table of document.querySelectorAll(".scroll > .numbers")) {
    table.parentNode.classList.toggle("fits", table.offsetWidth <= drawnWidth);
  }
  document.body.style.setProperty("--controls", `${document.getElementById("controls")?.offsetHeight ?? 0}px`);
}

// Paper cannot scroll, so a table that is too wide for it is shrunk.
function fitTables() {
  for (const table of document.querySelectorAll(".scroll > table")) {
    table.style.width = "min-content";
    table.style.minWidth = "0";
    table.parentNode.style.setProperty("--fit", Math.min(1, PRINT_WIDTH / (table.offsetWidth || 1)));
    table.removeAttribute("style");
  }
}

addEventListener("resize", () => printing || drawnWidth === document.querySelector("main").clientWidth || drawCharts());
addEventListener("beforeprint", () => {
  printing = true;
  fitTables();
  drawCharts();
});
addEventListener("afterprint", () => {
  printing = false;
  drawCharts();
});
