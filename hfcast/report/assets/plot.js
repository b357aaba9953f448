// Draws lines and bands over equally spaced periods, as SVG.
"use strict";

function addShape(svg, name, attributes, text = "") {
  const shape = document.createElementNS(svg.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) shape.setAttribute(key, value);
  shape.textContent = text;
  svg.append(shape);
}

function roundTicks(arrays) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of arrays.flat().filter(Number.isFinite)) {
    [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) [low, high] = [0, 1];
  const size = Math.max(-low, high) || 1;
  if (high - low < 1e-9 * size) [low, high] = [low - size / 10, high + size / 10];
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= (high - low) / 6);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

// The unbroken stretches of known values, each as a list of positions.
function stretches(values) {
  const found = [];
  values.forEach((value, i) => {
    if (!Number.isFinite(value)) return;
    if (!Number.isFinite(values[i - 1])) found.push([]);
    found.at(-1).push(i);
  });
  return found;
}

// A line is {values, colour, width, dashes}, and a band is {lower, upper, colour, opacity}.
function drawPlot(svg, { times, lines, bands, axis }) {
  svg.replaceChildren();
  const { width, height } = svg.getBoundingClientRect();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`); // so that it shrinks to a printed page
  const ticks = roundTicks([...lines.map((l) => l.values), ...bands.flatMap((b) => [b.lower, b.upper])]);
  const notation = Math.max(-ticks[0], ticks.at(-1)) < 1e-4 ? "scientific" : "compact";
  const format = new Intl.NumberFormat("en", { notation, maximumSignificantDigits: 8 }).format;
  const left = 30 + 7 * Math.max(...ticks.map((tick) => format(tick).length));
  const [right, top, bottom] = [width - 12, 12, height - 32];
  const x = (i) => left + ((right - left) * i) / Math.max(times.length - 1, 1);
  const y = (value) => bottom - ((bottom - top) * (value - ticks[0])) / (ticks.at(-1) - ticks[0]);
  const points = (run, values) => run.map((i) => `${x(i).toFixed(1)},${y(values[i]).toFixed(1)}`);

  for (const tick of ticks) {
    addShape(svg, "path", { d: `M${left},${y(tick)}H${right}`, stroke: "#e8ebef" });
    addShape(svg, "text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, format(tick));
  }
  const turn = `translate(11,${(top + bottom) / 2}) rotate(-90)`;
  addShape(svg, "text", { transform: turn, "text-anchor": "middle" }, axis);
  const room = 7 * times[0].length;
  const stride = Math.max(Math.ceil((times.length * (room + 24)) / (right - left)), 1);
  for (let i = 0; i < times.length && x(i) + room / 2 <= width; i += stride) {
    addShape(svg, "path", { d: `M${x(i)},${bottom}v5`, stroke: "#b4bcc6" });
    addShape(svg, "text", { x: x(i), y: bottom + 18, "text-anchor": "middle" }, times[i]);
  }
  for (const { lower, upper, colour, opacity } of bands) {
    for (const run of stretches(lower)) {
      const d = `M${[...points(run, lower), ...points(run, upper).reverse()].join("L")}`;
      const paint = run.length > 1 ? { fill: colour } : { stroke: colour, "stroke-width": 14 };
      addShape(svg, "path", { class: "band", d, opacity, ...paint });
    }
  }
  for (const { values, colour, width: thickness, dashes = [] } of lines) {
    const dash = dashes.map((length) => length * thickness).join(" ") || "none";
    const pen = { fill: "none", stroke: colour, "stroke-width": thickness, "stroke-dasharray": dash };
    for (const run of stretches(values)) {
      if (run.length > 1) addShape(svg, "path", { d: `M${points(run, values).join("L")}`, ...pen });
      else addShape(svg, "circle", { cx: x(run[0]), cy: y(values[run[0]]), r: 3, fill: colour });
    }
  }
}
