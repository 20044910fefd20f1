// Parallel coordinates. A range dragged on an axis becomes one of `state.filters`.
//
// They are drawn on a plain canvas, since Plotly's take seconds to start without a graphics card.

const LEAST_AXIS_SPACING = 85;
const PARALLEL_MARGIN = { top: 46, bottom: 12, left: 76, right: 44 };
const MOST_OPTION_TICKS = 20;
const MOST_LINES = 1000; // Of each colour.
const LEAST_DRAG = 3; // In pixels. Anything shorter is a click.
const BLANK_GAP = 0.15; // Of an axis, for a variable that is inactive.
const OVERSHOOT = 0.03; // Of an axis, for a value that is off scale.
// In the order of drawing.
const LINE_COLOURS = {
  hidden: "#eef1f4", infeasible: "#f3d9bf", other: "#ccd2d9", front: "#5b9bd0", pending: COLOURS.pending, knee: COLOURS.knee,
};
let axisPages = [];

function setUpParallel() {
  byId("axes").onchange = drawParallel;
  let width = 0;
  const fit = () => {
    if (width === byId("parallel").clientWidth) return;
    width = byId("parallel").clientWidth;
    paginateAxes(Math.max(3, Math.floor(width / LEAST_AXIS_SPACING)));
    drawParallel();
  };
  fit();
  addEventListener("resize", fit);
}

// Axes that do not fit go on further pages.
function paginateAxes(room) {
  const always = objectives.length <= room / 2 ? objectives : [];
  const others = measures.slice(always.length);
  const count = Math.ceil(others.length / (room - always.length));
  const start = (page) => Math.ceil((page * others.length) / count);
  const parts = Array.from({ length: count }, (_, page) => others.slice(start(page), start(page + 1)));
  axisPages = parts.map((part) => [...always, ...part]);
  const name = (part) => `${shortenName(part[0].name, 12)} to ${shortenName(part.at(-1).name, 12)}`;
  byId("axes").replaceChildren(...parts.map((part, page) => new Option(name(part), page)));
  byId("axes").parentNode.hidden = count < 2;
}

function drawParallel() {
  if (!axisPages.length) return;
  const rows = state.scope === "all" ? allRows : rowsInScope();
  const columns = axisPages[byId("axes").value].filter((column) => rows.some((row) => valueOf(column, row) !== null));
  const { clientWidth, clientHeight } = byId("parallel");
  const { top, bottom, left, right } = PARALLEL_MARGIN;
  const spacing = (clientWidth - left - right) / Math.max(columns.length - 1, 1);
  const axes = columns.map((column, i) => ({
    ...scaleOf(column, rows), column, x: left + i * spacing, top, height: clientHeight - top - bottom,
  }));
  byId("parallel").lastChild.replaceChildren(...axes.map((axis) => axisElement(axis, spacing)));
  const isThinned = drawLines(axes, rows);
  byId("parallel-hint").textContent = "Drag along an axis to keep a range. Each line is a design."
    + (isThinned ? " Only a sample of them is drawn." : "");
}

// Values that are all alike are shown within their bounds, or among those of all rows.
function axisRange(column, rows) {
  if (column.options) return [-0.25, column.options.length - 0.75];
  const [low, high] = extent(column, rows);
  if (low < high) return [low, high];
  const [least, most] = column.bounds ?? extent(column, allRows);
  return [Math.min(least, low), Math.max(most, high)];
}

// From values to shares of an axis's height and back, and its ticks.
function scaleOf(column, rows) {
  const ends = axisRange(column, rows);
  const [to, from] = column.log ? [Math.log, Math.exp] : [(value) => value, (value) => value];
  const [low, high] = ends.map(to);
  const gap = column.role === "variable" && rows.some((row) => column.values[row] === null) ? BLANK_GAP : 0;
  const shareOf = (value) => gap + (1 - gap) * (low < high ? (to(value) - low) / (high - low) : 0.5);
  const valueAt = (share) => from(low + ((share - gap) / (1 - gap)) * (high - low));
  const ticks = ticksOf(column, ends, shareOf).map(([value, text]) => [shareOf(value), text]);
  return { gap, shareOf, valueAt, ticks: gap ? [[0, "inactive"], ...ticks] : ticks };
}

function ticksOf(column, [low, high], shareOf) {
  if (column.options) {
    const every = Math.ceil(column.options.length / MOST_OPTION_TICKS);
    return shortOptions(column.options, 12).map((text, i) => [i, text]).filter(([i]) => i % every === 0);
  }
  const [first, last] = column.log ? [Math.log10(low), Math.log10(high)] : [low, high];
  const power = 10 ** Math.floor(Math.log10((last - first) / 5));
  const round = [1, 2, 5, 10].map((factor) => factor * power).find((size) => size >= (last - first) / 5);
  const step = column.log || column.whole ? Math.max(round, 1) : round;
  const inner = [0, 1, 2, 3, 4, 5].map((i) => (Math.ceil(first / step) + i) * step).map((at) => (column.log ? 10 ** at : at));
  const isClear = (value) => shareOf(value) > shareOf(low) + 0.06 && shareOf(value) < 0.94;
  return [...new Set([low, ...inner.filter(isClear), high])].map((value) => [value, written(column, value)]);
}

function axisElement(axis, spacing) {
  const { column, x, top, height, shareOf } = axis;
  const line = element("div", "", "axis");
  Object.assign(line.style, { left: `${x}px`, top: `${top}px`, height: `${height}px` });
  const width = Math.min(spacing - 4, 2 * Math.min(x, byId("parallel").clientWidth - x) + 16);
  // The title has two lines, and the end of a name must not be pushed out of them.
  const limit = Math.min(Math.max(Math.floor(width / 4) - heading(column, () => "").length, 12), 30);
  const title = line.appendChild(element("div", heading(column, (name) => shortenName(name, limit)), "axis-title"));
  title.style.width = `${width}px`;
  title.title = column.name;
  for (const [share, text] of axis.ticks) {
    line.appendChild(element("span", text, "tick")).style.top = `${100 * (1 - share)}%`;
  }
  const band = () => line.appendChild(element("div", "", "range"));
  for (const range of state.filters.get(column) ?? []) {
    stretch(band(), range.map((end) => (Number.isFinite(end) ? shareOf(end) : end)));
  }
  line.onpointerdown = (down) => {
    const shareAt = ({ clientY }) => 1 - (clientY - line.getBoundingClientRect().top) / height;
    const [dragged, start] = [band(), shareAt(down)];
    const ends = (event) => [start, shareAt(event)].sort((a, b) => a - b);
    line.setPointerCapture(down.pointerId);
    line.onpointermove = (event) => stretch(dragged, ends(event));
    line.onpointerup = (event) => keepRange(axis, ends(event));
    line.onpointercancel = drawParallel;
  };
  return line;
}

function stretch(band, shares) {
  const [low, high] = shares.map((share) => Math.min(Math.max(share, 0), 1));
  Object.assign(band.style, { bottom: `${100 * low}%`, height: `${100 * (high - low)}%` });
}

// A drag adds a range in the place of those that it touches. A click removes the axis's ranges.
function keepRange({ column, height, valueAt, gap }, [start, end]) {
  if ((end - start) * height < LEAST_DRAG) return removeFilters([column]);
  // A range that reaches an end of its axis is open there, so rounding cannot lose the end's rows.
  const near = LEAST_DRAG / height;
  const [low, high] = [start <= gap + near ? -Infinity : valueAt(start), end >= 1 - near ? Infinity : valueAt(end)];
  const apart = (state.filters.get(column) ?? []).filter((range) => range[1] < low || range[0] > high);
  state.filters.set(column, [...apart, [low, high]].sort((a, b) => a[0] - b[0]));
  return showFiltered();
}

// Returns whether any line was left out.
function drawLines(axes, rows) {
  const canvas = byId("parallel").firstChild;
  [canvas.width, canvas.height] = [canvas.clientWidth, canvas.clientHeight].map((size) => size * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const stroke = (row) => {
    pen.beginPath();
    // A missing result breaks the line. An inactive variable is drawn below its range.
    let isDown = false;
    for (const { column, x, top, height, shareOf, gap } of axes) {
      const value = plotted(valueOf(column, row));
      const isKnown = value !== null || gap > 0;
      if (isKnown) pen[isDown ? "lineTo" : "moveTo"](x, top + height * (1 - (value === null ? 0 : Math.min(Math.max(shareOf(value), -OVERSHOOT), 1 + OVERSHOOT))));
      isDown = isKnown;
    }
    pen.stroke();
  };
  const kinds = rows.map((row) => (passes(row) ? kindOf(row) : "hidden"));
  let isThinned = false;
  for (const [kind, colour] of Object.entries(LINE_COLOURS)) {
    const group = rows.filter((_, i) => kinds[i] === kind);
    const every = Math.ceil(group.length / MOST_LINES);
    Object.assign(pen, { strokeStyle: colour, lineWidth: kind === "knee" ? 2 : 1 });
    group.filter((_, i) => i % every === 0).forEach(stroke);
    isThinned ||= every > 1;
  }
  Object.assign(pen, { strokeStyle: "black", lineWidth: 2 });
  if (state.chosen !== data.knee && rows.includes(state.chosen)) stroke(state.chosen);
  return isThinned;
}
