// The front among all evaluations, on axes that the reader selects.

// Of each kind of row. More would be slow to draw, and lie on top of each other.
const MOST_POINTS = 1000;
const UNCOUNTED = { outside: "diamond-open", incomplete: "square-open", discarded: "x-open", abandoned: "triangle-down-open" };
const axisColumns = [...measures, idColumn];
const selectedColumn = (id) => axisColumns[byId(id).value];
const getRowsInView = () => (byId("zoom").checked ? frontRows : allRows);

function setUpScatter() {
  const measured = objectives.filter((column) => column.values.some((value) => value !== null));
  // One objective is drawn against the variable that matters most to it.
  const leading = data.findings?.objectives[objectives.indexOf(measured[0])].shares[0];
  const variable = variables.find(({ name }) => name === leading?.name) ?? variables[0];
  const defaults = {
    x: measured.length > 1 ? measured[0] : variable,
    y: measured[1] ?? measured[0] ?? variables[1] ?? idColumn,
    colour: data.nFront ? measured[2] : undefined,
  };
  byId("colour").append(new Option("none", "none"));
  for (const [id, first] of Object.entries(defaults)) {
    byId(id).append(...axisColumns.map((column, i) => new Option(shortenName(column.name, 18), i, false, column === first)));
    byId(id).onchange = drawScatter;
  }
  byId("zoom").onchange = drawScatter;
  byId("zoom").parentNode.hidden = data.nFront < 2 || data.nFront === allRows.length;
}

// Keeps one of the rows in each cell of a grid, which is as fine as leaves few enough.
function onePerCell(points) {
  const spans = [0, 1].map((k) => points.reduce(([low, high], p) => [Math.min(low, p[k]), Math.max(high, p[k])], [Infinity, -Infinity]));
  const shares = points.map((p) => spans.map(([low, high], k) => (p[k] - low) / (high - low || 1)));
  let kept = points;
  for (let n = 300; kept.length > MOST_POINTS; n = Math.floor(0.8 * n)) {
    kept = [...new Map(points.map((p, i) => [Math.round(shares[i][0] * n) * 1000 + Math.round((shares[i][1] * n) / 2), p])).values()];
  }
  return kept.map((p) => p[2]);
}

// The rows to draw: some everywhere, and more where the reader has zoomed in.
function thinned(rows, x, y) {
  if (rows.length <= MOST_POINTS) return rows;
  const [getX, getY] = [x, y].map((column) => {
    const getCoordinate = createCoordinateGetter(column, getRowsInView());
    return (row) => (column.log ? Math.log10 : Number)(getCoordinate(row));
  });
  const points = rows.map((row) => [getX(row), getY(row), row]);
  const { xaxis, yaxis } = byId("scatter").layout ?? {};
  const within = (axis, value) => !axis?.range || axis.autorange || (value >= axis.range[0] && value <= axis.range[1]);
  const inView = points.filter(([a, b]) => within(xaxis, a) && within(yaxis, b));
  return [...new Set([...onePerCell(points), ...(inView.length < points.length ? onePerCell(inView) : [])])];
}

function optionTicks(column) {
  if (!column.options) return {};
  return { tickvals: column.options.map((_, i) => i), ticktext: shortOptions(column.options, 20).map((text) => plotText(text)) };
}

function scatterAxis(column) {
  const axis = { ...AXIS, ...optionTicks(column), title: { text: heading(column, formatPlotName), standoff: 10 } };
  if (column.log) axis.type = "log";
  const [low, high] = extent(column, frontRows).map((end) => (column.log ? Math.log10(end) : end));
  if (column.options) axis.range = [-0.5, column.options.length - 0.5];
  else if (byId("zoom").checked && high > low) axis.range = [low - (high - low) / 8, high + (high - low) / 8];
  return axis;
}

function drawScatter() {
  const [x, y, colour] = ["x", "y", "colour"].map(selectedColumn);
  const hovered = [...new Set([statusColumn, x, y, colour ?? x])].filter((column) => column !== idColumn);
  const groups = { hidden: [], infeasible: [], failed: [], other: [], pending: [], front: [], knee: [] };
  for (const status in UNCOUNTED) groups[status] = [];
  const drawn = allRows.filter((row) => valueOf(x, row) !== null && valueOf(y, row) !== null);
  for (const row of drawn) groups[passes(row) ? groupOf(row) : "hidden"].push(row);
  const isCrowded = Object.values(groups).some((rows) => rows.length > MOST_POINTS);
  for (const name in groups) groups[name] = thinned(groups[name], x, y);
  byId("scatter").isCrowded = isCrowded;
  byId("scatter-hint").textContent = [
    objectives.some(({ expected }) => expected) && "A pending design is drawn where the model expects it, with bars of one standard deviation.",
    isCrowded && "Of points that overlap, only one is drawn. Zoom in for more.",
  ].filter(Boolean).join(" ");

  const trace = (rows, name, marker, more = {}) => ({
    type: "scatter", name, marker, uid: name.replace(/\W/g, "-"), mode: "markers", customdata: rows,
    x: rows.map(createCoordinateGetter(x, getRowsInView())),
    y: rows.map(createCoordinateGetter(y, getRowsInView())),
    hoverinfo: "text",
    text: rows.map((row) => hoverText(row, hovered)),
    ...more,
  });
  const front = [...groups.front, ...groups.knee];
  const bars = (column) => column.errors && {
    array: front.map((row) => column.errors[row]), color: "#7f93a8", thickness: 1, width: 0,
  };
  const doubts = ({ deviations }) => deviations && {
    array: groups.pending.map((row) => plotted(deviations[row - data.nFront])), color: "#b796d4", thickness: 1, width: 3,
  };
  const pendingMarker = { color: COLOURS.pending, size: 9, symbol: "diamond", line: { color: "white", width: 0.5 } };
  const chosen = drawn.filter((row) => row === state.chosen && row !== data.knee);
  const offScale = [...front, ...groups.other].filter((row) => [x, y].some((column) => isOffScale(column, valueOf(column, row))));
  const size = drawn.length > 500 ? 5 : 7;
  const traces = [
    trace(groups.hidden, "filtered out", { color: "#e6e9ed", size: 5 }, { hoverinfo: "skip" }),
    trace(groups.infeasible, "infeasible", { color: COLOURS.infeasible, size, opacity: 0.7 }),
    trace(groups.failed, "failed", { color: "#8a3b10", size: 6, symbol: "x" }),
    ...Object.entries(UNCOUNTED).map(([status, symbol]) => trace(groups[status], status, { color: "#7b8794", size: 7, symbol })),
    trace(groups.other, data.noisy ? "single results" : "other evaluations", { color: COLOURS.other, size, opacity: 0.7 }),
    trace(front, data.noisy ? "front (estimated)" : "front", frontMarker(colour, front), { error_x: bars(x), error_y: bars(y) }),
    trace(groups.knee, kneeName, { color: COLOURS.knee, size: 17, symbol: "star", line: { color: "white", width: 1 } }),
    trace(groups.pending, "pending", pendingMarker, { error_x: doubts(x), error_y: doubts(y) }),
    trace(chosen, "chosen", { color: "black", size: 17, symbol: "circle-open" }, { hoverinfo: "skip" }),
    trace(offScale, "off scale", { color: "black", size: 15, symbol: "square-open" }, { hoverinfo: "skip" }),
    // Of overlapping points Plotly picks the smallest and last, which should be the front's.
    trace(front, "targets", { size: 5, opacity: 0 }, { showlegend: false }),
  ];
  return Plotly.react("scatter", traces.filter(({ x }) => x.length), {
    font: FONT,
    margin: { l: 10, r: 10, t: 30, b: 10 },
    xaxis: scatterAxis(x),
    yaxis: scatterAxis(y),
    shapes: [...targetShapes(x, "x", "y"), ...targetShapes(y, "y", "x")],
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", align: "left" },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "reversed", uirevision: "kept" },
    // The reader's own zoom lasts until the axes change.
    uirevision: [byId("x").value, byId("y").value, byId("zoom").checked].join(),
  }, PLOT_CONFIG);
}

function hoverText(row, columns) {
  const lines = columns.map((column) => `${(column.plotName ??= formatPlotName(column.name))}: ${plotText(cell(column, row), 80)}`);
  return [plotText(nameOf(row), 60), ...lines].join("<br>");
}

function groupOf(row) {
  const status = cell(statusColumn, row);
  if (["failed", "error", "timeout", "crashed"].includes(status)) return "failed";
  return status in UNCOUNTED ? status : kindOf(row);
}

function frontMarker(colour, rows) {
  const marker = { color: COLOURS.front, size: 9, line: { color: "white", width: 0.5 } };
  if (!colour) return marker;
  const [cmin, cmax] = extent(colour, frontRows);
  const title = { text: heading(colour, formatPlotName), side: "right" };
  return {
    ...marker, cmin, cmax,
    color: rows.map((row) => plotted(valueOf(colour, row))),
    colorscale: "Viridis",
    colorbar: { title, thickness: 12, outlinewidth: 0, exponentformat: "e", ...optionTicks(colour) },
  };
}
