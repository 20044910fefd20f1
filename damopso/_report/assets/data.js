// The rows, what the reader has chosen, and how values are written.
//
// A column holds a number or null for each row; one with `options` holds indices into them.
// The first `nFront` rows are the front, and the next `nPending` are pending. For those an objective
// may have `expected` values and their `deviations`. Users' text enters the page only as
// `textContent`, or through `plotText`.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const withRole = (role) => data.columns.filter((column) => column.role === role);
const [idColumn] = withRole("id");
const [statusColumn] = withRole("status");
const [labelColumn] = withRole("label");
const variables = withRole("variable");
const objectives = withRole("objective");
const measures = [...objectives, ...variables, ...withRole("constraint")];
const allRows = idColumn.values.map((_, row) => row);
const frontRows = allRows.slice(0, data.nFront);
const pendingRows = allRows.slice(data.nFront, data.nFront + data.nPending);
// With noise the front's rows are estimates, and no evaluations.
const evaluatedRows = data.noisy ? allRows.slice(data.nFront) : allRows;
const SCOPES = { all: evaluatedRows, front: frontRows, pending: pendingRows };
const kneeName = objectives.length > 1 ? "knee" : "best";

const state = {
  scope: evaluatedRows.length > data.nPending || !data.nFront ? "all" : "front",
  filters: new Map(), // From a column to its ranges, of which a row must be in one.
  chosen: data.first,
  sort: null,
};

const COLOURS = {
  front: "#1f6fb5", knee: "#d81b4a", pending: "#7a3fb0", other: "#a7b0ba", infeasible: "#e8b583", target: "#2e8b57",
};
const DEVIATIONS = 1.96; // Half of a 95% interval.
const FONT = { family: "system-ui, sans-serif", size: 12, color: "#1f2933" };
const AXIS = { type: "linear", gridcolor: "#eef1f4", zeroline: false, automargin: true, exponentformat: "e" };
// The buttons are listed, since Plotly's own choice may link to its site or upload the chart.
const PLOT_CONFIG = {
  modeBarButtons: [["zoom2d", "pan2d", "toImage"]],
  displaylogo: false,
  responsive: true,
  plotGlPixelRatio: Math.min(Math.max(devicePixelRatio, 1), 2),
};
const STILL_CONFIG = { ...PLOT_CONFIG, displayModeBar: false };

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// Long texts often differ only at one end, as formulas do, so both ends are kept.
function shorten(text, limit) {
  const [characters, tail] = [[...text.replace(/\s+/g, " ")], Math.floor(limit / 2)];
  if (characters.length <= limit) return characters.join("");
  return [...characters.slice(0, limit - tail - 1), "…", ...characters.slice(-tail)].join("");
}

// Those that look alike when they are shortened are numbered.
function shortOptions(options, limit) {
  const short = options.map((text) => shorten(text, limit));
  const counts = new Map();
  for (const text of short) counts.set(text, (counts.get(text) ?? 0) + 1);
  return short.map((text, i) => (text !== options[i] && counts.get(text) > 1 ? `${text} #${i + 1}` : text));
}

const shortNames = new Map(); // By limit.
function shortenName(name, limit = 36) {
  if (!shortNames.has(limit)) {
    const names = data.columns.map((column) => column.name);
    shortNames.set(limit, new Map(shortOptions(names, limit).map((text, i) => [names[i], text])));
  }
  return shortNames.get(limit).get(name) ?? shorten(name, limit);
}

const formatPlotName = (name) => plotText(shortenName(name), Infinity);

// Plotly reads tags and entities in its labels, and fills in %{...} in some.
function plotText(text, limit = 40) {
  return shorten(text, limit).replace(/[&<>%]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function heading(column, write = (name) => name) {
  if (column.target) return `${write(column.name)} (target ${column.target.text})`;
  return write(column.name) + (column.role === "objective" ? (column.maximize ? " (max)" : " (min)") : "");
}

// Five digits, or more where the front's values differ only in later ones.
function digitsOf(column) {
  const [low, high] = extent(column, data.nFront > 1 ? frontRows : allRows);
  const shared = Math.log10(Math.max(Math.abs(low), Math.abs(high)) / (high - low));
  return Number.isFinite(shared) ? Math.min(Math.max(5, Math.ceil(shared) + 3), 17) : 5;
}

// By value, the digits that tell it from its neighbours in the column, where the usual ones do not.
function computeExtraDigits(column) {
  const values = Float64Array.from(new Set(column.values.filter((value) => value !== null))).sort();
  const extraDigits = new Map();
  for (let i = 1; i < values.length; i++) {
    let digits = column.digits;
    while (digits < 17 && values[i - 1].toPrecision(digits) === values[i].toPrecision(digits)) digits++;
    if (digits === column.digits) continue;
    extraDigits.set(values[i - 1], Math.max(digits, extraDigits.get(values[i - 1]) ?? 0)).set(values[i], digits);
  }
  return extraDigits;
}

function written(column, value) {
  if (value === null) return "";
  if (column.options) return column.options[value];
  if (Number.isInteger(value) && Math.abs(value) < 1e9) return String(value);
  column.digits ??= digitsOf(column);
  column.extraDigits ??= computeExtraDigits(column);
  const rounded = Number(value.toPrecision(column.extraDigits.get(value) ?? column.digits));
  const size = Math.abs(rounded);
  return size >= 1e9 || size < 1e-4 ? rounded.toExponential() : String(rounded);
}

// A mean and its deviation, to the second digit of that.
function writtenAbout(column, mean, deviation) {
  if (!(deviation > 0)) return written(column, mean);
  const digits = Math.floor(Math.log10(Math.abs(mean))) - Math.floor(Math.log10(deviation)) + 2;
  const rounded = digits < 1 ? 0 : Number(mean.toPrecision(Math.min(digits, 17)));
  return `${written(column, rounded)} ± ${written(column, Number(deviation.toPrecision(2)))}`;
}

const isPending = (row) => row >= data.nFront && row < data.nFront + data.nPending;
// A row's value, or what is expected while it is pending.
const valueOf = (column, row) => column.values[row] ?? column.expected?.[row - data.nFront] ?? null;

function cell(column, row) {
  const value = valueOf(column, row);
  if (value === column.values[row]) return written(column, value);
  return `≈ ${writtenAbout(column, value, column.deviations[row - data.nFront])}`;
}

function nameOf(row) {
  const known = withRole("id").find((column) => column.values[row] !== null);
  const label = labelColumn && cell(labelColumn, row);
  return `${known.name} ${cell(known, row)}${label ? ` (${label})` : ""}`;
}

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const rowsInScope = () => SCOPES[state.scope];
const percent = (share) => `${Math.round(100 * share)}%`;
// Lets the browser paint, and answer the reader.
const pause = () => new Promise((resume) => setTimeout(resume));

// Plotly overflows on numbers near the largest float, which some functions return as a penalty, and
// on an axis that spans only the smallest.
function plotted(value) {
  if (value === null) return null;
  return Math.abs(value) < 1e-300 ? 0 : Math.min(Math.max(value, -1e150), 1e150);
}

// An objective with outliers on the front has `limits`. Values outside them set no scale.
const isOffScale = ({ limits }, value) => limits && value !== null && (value < limits[0] || value > limits[1]);

// Returns a function from a row to its coordinate. An outlier is drawn just beyond the other values of `rows`.
function createCoordinateGetter(column, rows) {
  const [low, high] = column.limits ? extent(column, rows) : [];
  return (row) => {
    const value = valueOf(column, row);
    if (!isOffScale(column, value)) return plotted(value);
    return value > high ? high + (high - low) / 10 : low - (high - low) / 10;
  };
}

function extent(column, rows) {
  let [low, high] = [Infinity, -Infinity];
  for (const row of rows) {
    const value = plotted(valueOf(column, row));
    if (value !== null && !isOffScale(column, valueOf(column, row))) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return [low, high];
}

function isWithin(row, [column, ranges]) {
  const value = valueOf(column, row);
  return value !== null && ranges.some(([low, high]) => low <= value && value <= high);
}

const passes = (row) => [...state.filters].every((filter) => isWithin(row, filter));

// A row's colour, as a key of COLOURS.
function kindOf(row) {
  if (row < data.nFront) return row === data.knee ? "knee" : "front";
  if (isPending(row)) return "pending";
  return cell(statusColumn, row) === "infeasible" ? "infeasible" : "other";
}

// A band across a plot, or a line if the target is one value.
function targetShapes({ target }, along, across) {
  if (!target) return [];
  const style = target.low < target.high
    ? { type: "rect", fillcolor: COLOURS.target, opacity: 0.15, line: { width: 0 } }
    : { type: "line", line: { color: COLOURS.target, width: 1, dash: "dash" } };
  return [{
    ...style, layer: "below",
    [`${along}0`]: plotted(target.low), [`${along}1`]: plotted(target.high),
    [`${across}ref`]: "paper", [`${across}0`]: 0, [`${across}1`]: 1,
  }];
}
