// The search box, and the chosen series' plot and numbers. Users' text is only ever set as text.
"use strict";

function startViewer(data) {
  const MOST_MATCHES = 10;
  const MOST_ROWS = 1000;
  const INK = "#1b2430";
  const part = (id) => document.getElementById(id);
  const make = (name, text, className = "") =>
    Object.assign(document.createElement(name), { textContent: text, className });
  const unpack = (text) => new Float64Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
  // These letters have no separate accent to take off.
  const PLAIN = { ł: "l", ø: "o", đ: "d", ð: "d", ħ: "h", ı: "i", ß: "ss", æ: "ae", œ: "oe", þ: "th" };
  const folded = (text) =>
    text.toLowerCase().normalize("NFD").replace(/\p{M}/gu, "").replace(/[^ -~]/gu, (c) => PLAIN[c] ?? c);
  const title = (row) => data.series[row] + (data.longNames[row] && ` (${data.longNames[row]})`);
  const history = unpack(data.history);
  const period = () => data.windows[part("window").selectedIndex];
  let series = 0;

  function matching() {
    const query = folded(part("search").value.trim());
    const words = query.split(/\s+/);
    const names = data.series.map((_, row) => folded(title(row)));
    const isExact = (row) =>
      [data.series[row], data.series[row].split("/").at(-1), data.longNames[row]].some(
        (name) => name && folded(name) === query,
      );
    return [...names.keys()]
      .filter((row) => words.every((word) => `${names[row]} ${folded(data.levels[row])}`.includes(word)))
      .sort((a, b) => isExact(b) - isExact(a));
  }

  function showMatches(most = MOST_MATCHES) {
    const rows = matching();
    const buttons = rows.slice(0, most).map((row) => {
      const button = make("button", title(row));
      button.setAttribute("aria-pressed", row === series);
      button.addEventListener("click", () => {
        series = row;
        for (const other of buttons) other.setAttribute("aria-pressed", other === button);
        show();
      });
      return button;
    });
    part("matches").replaceChildren(...buttons);
    if (!rows.length) part("matches").append(make("span", "No series on this page matches."));
    if (rows.length > most) {
      const more = make("button", `and ${rows.length - most} more`, "more");
      more.addEventListener("click", () => {
        showMatches(Infinity);
        part("matches").children[most].focus();
      });
      part("matches").append(more);
    }
  }

  function listMethods() {
    const previous = part("method").value;
    const methods = period()?.methods ?? [];
    part("method").replaceChildren(...methods.map(({ name, label }) => new Option(name, label)));
    part("method").selectedIndex = Math.max(methods.findIndex(({ label }) => label === previous), 0);
  }

  // The actual values, the mean, then each interval's lower and upper bounds.
  function forecastColumns() {
    const shown = period();
    shown.numbers ??= unpack(shown.values);
    const count = 2 + 2 * data.intervals.length;
    const first = (part("method").selectedIndex * data.series.length + series) * shown.times.length;
    return Array.from({ length: count }, (_, column) =>
      shown.times.map((_, step) => shown.numbers[(first + step) * count + column]),
    );
  }

  // One of the further columns that the future has, or nothing.
  function futureColumn(name) {
    const { [name]: packed, times } = period();
    return packed ? [...unpack(packed).subarray(series * times.length, (series + 1) * times.length)] : [];
  }

  function screenedLine(start, length) {
    const [places, used] = data.screened[series] ?? [[], []];
    const values = Array(length).fill(NaN);
    places.forEach((place, i) => place >= start && place < start + length && (values[place - start] = used[i]));
    return values.some(Number.isFinite) ? [{ label: "used instead", values, colour: "#009e73", width: 2 }] : [];
  }

  function showNotes() {
    const notes = (data.notes[series] ?? []).map(([heading, text]) => {
      const note = make("li", "");
      note.append(make("strong", heading), " ", make("span", text));
      return note;
    });
    part("series-notes").replaceChildren(...notes);
  }

  function show() {
    part("shown").hidden = series === undefined;
    if (series === undefined) return;
    const shown = period();
    const end = shown?.start ?? data.times.length;
    const start = !shown || part("whole").checked ? 0 : Math.max(end - shown.context, 0);
    const offset = series * data.times.length;
    const past = [...history.subarray(offset + start, offset + end)];
    const times = [...data.times.slice(start, end), ...(shown?.times ?? [])];
    const [actual = [], mean, ...bounds] = shown ? forecastColumns() : [];
    const padded = (values) => [...past.map(() => NaN), ...values];
    const lines = [{ label: "actual", values: [...past, ...actual], colour: INK, width: 1.4 }];
    lines.push(...screenedLine(start, past.length));
    const columns = [["Actual", shown ? actual : past.slice(-MOST_ROWS).reverse()]];
    const bands = [];
    if (shown) {
      const method = shown.methods[part("method").selectedIndex];
      lines.push({ ...method, label: "forecast", values: padded(mean), width: 2.2 });
      columns.push(["Forecast", mean]);
      const unadjusted = futureColumn("unadjusted");
      if (unadjusted.some((value, step) => value !== mean[step])) {
        lines.push({ label: "unadjusted", values: padded(unadjusted), colour: "#566170", width: 1.4, dashes: [2, 2] });
        columns.push(["Unadjusted", unadjusted]);
      }
      columns.push(["Year before", futureColumn("before")]);
      data.intervals.forEach((percent, place) => {
        const [lower, upper] = bounds.slice(2 * place);
        if (!lower.some(Number.isFinite)) return;
        const opacity = 0.26 / data.intervals.filter((other) => other <= percent).length;
        const label = `${percent}% interval`;
        bands.push({ label, lower: padded(lower), upper: padded(upper), colour: method.colour, opacity });
        columns.push([`${percent}% low`, lower], [`${percent}% high`, upper]);
      });
    }
    part("series-name").textContent = title(series);
    showNotes();
    part("plot-key").replaceChildren(...[...lines, ...bands].map(keyEntry));
    drawPlot(part("plot"), { times, lines, bands, axis: data.value });
    showNumbers(shown?.times ?? [...times].reverse(), columns);
  }

  function keyEntry({ label, colour, opacity }) {
    const [entry, swatch] = [make("span", label), make("i", "")];
    Object.assign(swatch.style, { background: colour, opacity, height: opacity ? "11px" : "2px" });
    entry.prepend(swatch);
    return entry;
  }

  function showNumbers(times, candidates) {
    const columns = candidates.filter(([, values]) => values.some(Number.isFinite));
    const sizes = columns.flatMap(([, values]) => values.map(Math.abs).filter((size) => size > 0));
    const power = Math.floor(Math.log10(sizes.sort((a, b) => a - b)[sizes.length >> 1] ?? 1000));
    const digits = power < -4 ? 3 : Math.max(3 - power, 0);
    const { format } = new Intl.NumberFormat("en", {
      notation: power < -4 ? "scientific" : "standard",
      minimumFractionDigits: digits,
      maximumFractionDigits: digits,
    });
    const row = (name, first, rest) => {
      const cells = make("tr", "");
      cells.append(make(name, first), ...rest.map((text) => make(name, text, "n")));
      return cells;
    };
    const text = (value) => (Number.isFinite(value) ? format(value) : "–");
    const rows = times
      .slice(0, MOST_ROWS)
      .map((time, step) => row("td", time, columns.map(([, values]) => text(values[step]))));
    if (times.length > MOST_ROWS) rows.push(row("td", `and ${times.length - MOST_ROWS} more`, []));
    part("numbers").tHead.replaceChildren(row("th", "Period", columns.map(([heading]) => heading)));
    part("numbers").tBodies[0].replaceChildren(...rows);
    // Bounds do not add up, so they get no sum.
    const sum = (heading, values, count) =>
      heading.includes("%")
        ? ""
        : text(values.slice(0, count).reduce((a, b) => a + b) / (period().isSummed ? 1 : count));
    const sums = (period()?.sums ?? []).map(([name, count]) =>
      row("td", name, columns.map(([heading, values]) => sum(heading, values, count))),
    );
    part("numbers").tFoot.replaceChildren(...sums);
  }

  part("search-label").hidden = part("matches").hidden = data.series.length === 1;
  for (const id of ["window", "method", "whole"]) {
    part(`${id}-label`).hidden = !data.windows.length;
    part(id).addEventListener("change", () => {
      if (id === "window") listMethods();
      show();
    });
  }
  part("search").addEventListener("input", () => {
    series = matching()[0];
    showMatches();
    show();
  });
  window.addEventListener("resize", show);
  part("window").append(...data.windows.map(({ label }) => new Option(label)));
  listMethods();
  showMatches();
  show();
}

const viewerData = document.getElementById("viewer-data");
if (viewerData) startViewer(JSON.parse(viewerData.textContent));
