// Tables and charts. Data enters the document only as text nodes, never as markup.

const SERIES = ["#17608a", "#e08a1e", "#4a9a6a", "#8a62a8", "#c2504a", "#6b7785"];
const seriesColour = (i) => SERIES[i % SERIES.length];

function filled(node, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(key, value);
    else node.setAttribute(key, value);
  }
  node.append(...children.flat().filter((child) => child !== null && child !== undefined));
  return node;
}
const el = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// `format` is { digits, signed, suffix }; a missing value is a dash.
function show(value, format = {}) {
  if (value === null || value === undefined) return "–";
  if (typeof value !== "number") return String(value);
  const digits = format.digits ?? 0;
  const size = Math.abs(value).toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
  const sign = !/[1-9]/.test(size) ? "" : value < 0 ? "−" : format.signed ? "+" : "";
  return sign + size + (format.suffix ?? "");
}
const plain = (value) => value.toLocaleString("en", { maximumSignificantDigits: 6 });

// The largest of 1, 2 and 5 times a power of ten that is at most x.
function roundDown(x) {
  const power = 10 ** Math.floor(Math.log10(x));
  return power * (x >= 5 * power ? 5 : x >= 2 * power ? 2 : 1);
}

function linearAxis(label, most, least = 0) {
  const step = Math.max(least, roundDown((most > 0 ? most : 1) / 3.5));
  const count = Math.max(1, Math.ceil(most / step));
  const ticks = Array.from({ length: count + 1 }, (_, i) => [i * step, plain(i * step)]);
  return { label, low: 0, high: count * step, ticks };
}

// Axes and grid around `marks(x, y)`, drawn at the width the page gives it so that text keeps its size.
function chart(across, up, marks) {
  const holder = el("div", { role: "img", "aria-label": `${up.label} against ${across.label}` });
  const height = 250;
  holder.style.height = `${height}px`;
  new ResizeObserver(() => {
    const width = holder.clientWidth;
    const left = 14 + 7 * Math.max(...up.ticks.map(([, text]) => text.length));
    const x = (v) => left + ((v - across.low) / (across.high - across.low)) * (width - left - 22);
    const y = (v) => height - 40 - ((v - up.low) / (up.high - up.low)) * (height - 68);
    const every = Math.ceil((across.ticks.length * 48) / width);
    holder.replaceChildren(svg("svg", { width, height },
      up.ticks.flatMap(([v, text]) => [
        svg("line", { x1: left, x2: width - 22, y1: y(v), y2: y(v), stroke: "#e6eaee" }),
        svg("text", { x: left - 6, y: y(v) + 4, "text-anchor": "end" }, text),
      ]),
      across.ticks.filter((_, i) => i % every === 0)
        .map(([v, text]) => svg("text", { x: x(v), y: height - 24, "text-anchor": "middle" }, text)),
      svg("text", { x: 0, y: 14 }, up.label),
      svg("text", { x: (left + width) / 2, y: height - 5, "text-anchor": "middle" }, across.label),
      marks(x, y)));
  }).observe(holder);
  return holder;
}

const keys = (entries) => el("div", { class: "keys" },
  entries.map(([label, colour]) => el("span", {}, el("i", { style: `background:${colour}` }), label)));

const fact = (...cells) => el("div", { class: "fact" }, cells.map((cell) => el("span", {}, cell)));

function factTree(key, value, depth) {
  const label = key === "gtfs" ? "GTFS feeds" : key.replaceAll("_", " ");
  if (value === null || typeof value !== "object") {
    const text = typeof value === "number" ? value.toLocaleString("en", { maximumFractionDigits: 4 }) : show(value);
    return label ? fact(label, text) : fact(text);
  }
  const entries = Array.isArray(value)
    ? value.map((item, i) => [item && typeof item === "object" ? String(item.file ?? i + 1) : "", item])
    : Object.entries(value);
  if (!entries.length) return null;
  const open = depth === 0 && entries.length <= 30 ? { open: "" } : {};
  return el("details", open, el("summary", {}, depth ? label : label.charAt(0).toUpperCase() + label.slice(1)),
    entries.map(([k, v]) => factTree(k, v, depth + 1)));
}

const BLOCKS = {
  text: ({ text }) => el("p", {}, text),

  facts: ({ value }) => el("div", { class: "facts" }, Object.entries(value).map(([k, v]) => factTree(k, v, 0))),

  // A row with a place links to that feature of the map.
  table({ columns, rows }, map) {
    const align = (column) => (column.digits === undefined ? {} : { class: "number" });
    const cell = (row, value, i) => {
      const text = show(value, columns[i]);
      const linked = i === 0 && map && row.place;
      return el("td", align(columns[i]), linked ? el("button", { click: () => map.visit(...row.place) }, text) : text);
    };
    return el("div", { class: "scroll" }, el("table", {},
      el("tr", {}, columns.map((column) => el("th", align(column), column.label))),
      rows.map((row) => el("tr", {}, row.cells.map((value, i) => cell(row, value, i))))));
  },

  // Rows are [label, percent] or, in a comparison, [label, percent, percent before].
  shares({ rows }) {
    const most = Math.max(1e-9, ...rows.flatMap(([, ...shares]) => shares));
    const bar = (share, i, name) => el("i", { class: name, style: `width:${(100 * share) / most}%;background:${seriesColour(i)}` });
    const percent = (share) => show(share, { digits: 1, suffix: "%" });
    return el("div", { class: "bars" }, rows.flatMap(([label, share, before], i) => [
      el("span", {}, label),
      el("div", {}, before === undefined ? null : bar(before, i, "before"), bar(share, i, "now")),
      el("b", { class: "number" }, before === undefined ? percent(share) : `${percent(before)} → ${percent(share)}`),
    ]));
  },

  // Stacked bars, `step` minutes wide; the last holds all that is longer.
  histogram({ step, series }) {
    const bins = series[0][1].length;
    const totals = Array.from({ length: bins }, (_, b) => series.reduce((sum, [, trips]) => sum + trips[b], 0));
    const across = { ...linearAxis("Minutes", bins * step), high: bins * step };
    across.ticks = across.ticks.filter(([v]) => v <= across.high);
    const marks = (x, y) => totals.flatMap((_, b) => {
      let base = 0;
      return series.map(([label, trips], i) => {
        base += trips[b];
        const span = b + 1 < bins ? `${plain(b * step)} to ${plain((b + 1) * step)} min` : `${plain(b * step)} min or more`;
        return svg("rect", {
          x: x(b * step) + 0.5, width: Math.max(1, x(step) - x(0) - 1),
          y: y(base), height: y(0) - y(trips[b]), fill: seriesColour(i),
        }, svg("title", {}, `${label}, ${span}: ${show(trips[b])} trips`));
      });
    });
    return el("div", {}, chart(across, linearAxis("Trips per hour", Math.max(...totals)), marks),
      series.length > 1 ? keys(series.map(([label], i) => [label, seriesColour(i)])) : null);
  },

  // Points are [iteration, relative gap], on a log scale that ends at the precision of a double.
  convergence({ points, target }) {
    const log = (gap) => Math.log10(Math.max(gap, 1e-16));
    const logs = [log(target ?? points[0][1]), ...points.map(([, gap]) => log(gap))];
    const low = Math.floor(Math.min(...logs) - 0.01);
    const high = Math.ceil(Math.max(...logs) + 0.01);
    const ticks = [];
    for (let p = high; p >= low; p -= Math.ceil((high - low) / 6)) ticks.push([p, p === 0 ? "1" : `1e${p}`]);
    const across = linearAxis("Iteration", points.at(-1)[0], 1);
    return chart(across, { label: "Relative gap", low, high, ticks }, (x, y) => [
      target && svg("line", { x1: x(0), x2: x(across.high), y1: y(log(target)), y2: y(log(target)), stroke: SERIES[2], "stroke-dasharray": "5 4" }),
      target && svg("text", { x: x(0) + 4, y: y(log(target)) - 5 }, "target"),
      svg("polyline", { points: points.map(([i, gap]) => `${x(i)},${y(log(gap))}`).join(" "), fill: "none", stroke: SERIES[0], "stroke-width": 2 }),
      ...(points.length > 60 ? [] : points.map(([i, gap]) => svg("circle", { cx: x(i), cy: y(log(gap)), r: 3, fill: SERIES[0] }))),
    ]);
  },

  // Points are [observed, modelled, GEH, label].
  scatter({ points }) {
    const most = points.reduce((m, [a, b]) => Math.max(m, a, b), 0);
    const across = linearAxis("Observed", most);
    const classes = [["GEH under 5", SERIES[0]], ["5 to 10", SERIES[1]], ["10 or more", SERIES[4]]];
    return el("div", {}, chart(across, linearAxis("Modelled", most), (x, y) => [
      svg("line", { x1: x(0), y1: y(0), x2: x(across.high), y2: y(across.high), stroke: "#9aa5b1", "stroke-dasharray": "5 4" }),
      ...points.map(([observed, modelled, geh, label]) =>
        svg("circle", { cx: x(observed), cy: y(modelled), r: 4, opacity: 0.75, fill: classes[Math.min(2, Math.floor(geh / 5))][1] },
          svg("title", {}, `${label}: observed ${show(observed)}, modelled ${show(modelled)}`))),
    ]), keys(classes));
  },
};
