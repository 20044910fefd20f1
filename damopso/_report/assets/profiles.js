// Each objective along each variable, through the chosen design.
//
// A variable's curves hold a stretch as long as its `grid` for each of `profiles.rows`. For each row
// of the page, `through` says which stretch to draw, and `isOwn` whether that is its own design's.

const { profiles } = data;
const MOST_NARROW_OPTIONS = 5;
const LONGEST_OPTION = 16;
const LETTER_WIDTH = 7.5;
const PROFILE_HEIGHT = 140;
const profilePlots = []; // By objective and then by variable.
let profilesDrawn = Promise.resolve();

function setUpProfiles() {
  if (!profiles) return;
  byId("profiles").hidden = false;
  byId("curves").classList.toggle("few", profiles.variables.length <= 6);
  for (const m of profiles.objectives) {
    const line = element("div");
    byId("curves").append(element("h3", heading(objectives[m])), line);
    profilePlots.push(profiles.variables.map(({ variable, options }) => {
      const figure = line.appendChild(element("figure", "", options?.length > MOST_NARROW_OPTIONS ? "wide" : ""));
      const { name } = variables[variable];
      figure.append(element("div"), Object.assign(element("figcaption", name), { title: name }));
      return figure.firstChild;
    }));
  }
  const rows = [...profiles.rows].sort((a, b) => a - b);
  byId("through").append(...rows.map((row) => new Option(`${shorten(nameOf(row), 40)}, ${statusOf(row)}`, row)));
  byId("through").onchange = () => choose(Number(byId("through").value));
}

const statusOf = (row) => (row === data.knee ? kneeName : cell(statusColumn, row));

// One drawing at a time, and of several that wait only the last.
function drawProfiles() {
  const row = state.chosen;
  profilesDrawn = profilesDrawn.then(() => profiles && row === state.chosen && drawProfilesThrough(row));
  return profilesDrawn;
}

async function drawProfilesThrough(chosen) {
  const place = profiles.through[chosen];
  const row = profiles.isOwn[chosen] ? chosen : profiles.rows[place];
  byId("through").value = profiles.rows[place];
  byId("profiles-note").hidden = row === chosen;
  byId("profiles-note").textContent = `This file has curves through ${counted(profiles.rows.length, "design")}, `
    + `and ${nameOf(chosen)} is not among them. These go through the nearest, ${nameOf(row)}.`;
  const lines = profiles.objectives.map((_, k) => profiles.variables.map((sweep) => pointsOf(sweep, k, place)));
  const hasRing = profiles.objectives.some((m) => valueOf(objectives[m], row) !== null);
  const isEstimate = isPending(row) || (data.noisy && row < data.nFront);
  byId("profiles-hint").textContent = [
    hasRing ? `The ring is what was ${isEstimate ? "estimated" : "measured"} for ${nameOf(row)}.` : "",
    withRole("constraint").length ? "The curves do not show where a constraint is broken." : "",
    lines[0].flat().some(({ allowed }) => !allowed) ? "Grey marks designs that break a rule, where the model only guesses." : "",
    ...profiles.remarks,
  ].filter(Boolean).join(" ");
  for (const [k, m] of profiles.objectives.entries()) {
    const range = sharedRange(lines[k].flat(), plotted(valueOf(objectives[m], row)));
    for (const [i, sweep] of profiles.variables.entries()) {
      await drawProfile(profilePlots[k][i], sweep, objectives[m], lines[k][i], row, range);
    }
  }
}

function pointsOf({ grid, options, curves, forbidden }, k, place) {
  const { low, step, means, deviations } = curves[k];
  const [start, broken] = [place * grid.length, new Set(forbidden)];
  return grid.flatMap((coordinate, i) => (means[start + i] === null ? [] : [{
    x: options ? i : coordinate,
    y: plotted(low + step * means[start + i]),
    half: plotted(DEVIATIONS * step * deviations[start + i]),
    allowed: !broken.has(start + i),
  }]));
}

// One for all of an objective's plots, so that their slopes can be compared. Guesses do not widen it.
function sharedRange(points, own) {
  const allowed = points.filter((point) => point.allowed);
  const ends = (allowed.length ? allowed : points).flatMap(({ y, half }) => [y - half, y + half]);
  if (allowed.length) ends.push(...points.map(({ y }) => y));
  if (own !== null) ends.push(own);
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  return low < high ? [low - (high - low) / 15, high + (high - low) / 15] : undefined;
}

function drawProfile(plot, sweep, objective, points, row, range) {
  const variable = variables[sweep.variable];
  const xText = ({ x }) => plotText(sweep.options?.[x] ?? written(variable, x), 60);
  const hover = (point) => `${formatPlotName(variable.name)}: ${xText(point)}<br>${formatPlotName(objective.name)}: `
    + writtenAbout(objective, point.y, point.half) + (point.allowed ? "" : "<br>breaks a rule");
  const traces = (sweep.separate ? pointTraces : curveTraces)(points, hover, variable.whole);
  const own = sweep.options ? sweep.options.indexOf(cell(variable, row)) : variable.values[row];
  if (points.length && !(sweep.options && own < 0)) {
    traces.push({
      x: [own], y: [plotted(valueOf(objective, row))], mode: "markers", hoverinfo: "skip", cliponaxis: false,
      marker: { color: "black", size: 11, symbol: "circle-open", line: { width: 1.5 } },
    });
  }
  const absence = variable.values[row] === null ? "inactive in this design" : "no other design";
  const ticks = profileTicks(sweep, variable);
  // Options that do not fit side by side stand upright, below a plot that keeps its height.
  const longest = LETTER_WIDTH * Math.max(0, ...shortOptions(sweep.options ?? [], LONGEST_OPTION).map((text) => text.length));
  const isUpright = longest * (sweep.options?.length ?? 0) > plot.clientWidth - 48;
  const below = isUpright ? longest + 10 : 20;
  plot.style.height = `${PROFILE_HEIGHT + below}px`;
  return Plotly.react(plot, traces, {
    font: { ...FONT, size: 11 },
    margin: { l: 40, r: 10, t: 6, b: below },
    xaxis: { ...AXIS, ...ticks, tickangle: isUpright ? -90 : 0, automargin: false, fixedrange: true, visible: points.length > 0 },
    yaxis: { ...AXIS, range: range && [...range], fixedrange: true, visible: points.length > 0 },
    shapes: points.length ? targetShapes(objective, "y", "x") : [],
    annotations: points.length ? [] : [{ text: absence, showarrow: false, xref: "paper", yref: "paper" }],
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", align: "left" },
    showlegend: false,
  }, STILL_CONFIG);
}

function profileTicks({ options, grid }, { log, whole }) {
  if (options) {
    const ticktext = shortOptions(options, LONGEST_OPTION).map((text) => plotText(text));
    return { tickvals: options.map((_, i) => i), ticktext, range: [-0.5, options.length - 0.5], showgrid: false, ticklabeloverflow: "allow" };
  }
  if (log) return { type: "log", nticks: 4 };
  return whole && grid.length <= 6 ? { tickvals: grid } : {};
}

// The points that the rules allow, and then the others in grey.
const SHADES = [{ allowed: false, colour: "#9aa5b1", band: "#9aa5b122" }, { allowed: true, colour: COLOURS.front, band: "#1f6fb530" }];
const coordinates = (points, hover) => ({
  x: points.map(({ x }) => x), y: points.map(({ y }) => y), text: points.map(hover), hoverinfo: "text",
});

function pointTraces(points, hover) {
  return SHADES.map(({ allowed, colour }) => {
    const part = points.filter((point) => point.allowed === allowed);
    const bars = { array: part.map(({ half }) => half), color: colour, thickness: 1, width: 3 };
    return { ...coordinates(part, hover), mode: "markers", marker: { color: colour, size: 6 }, error_y: bars };
  }).filter(({ x }) => x.length);
}

// A trace and its band for each run of points that are allowed, or are not. Grey reaches to the blue.
function curveTraces(points, hover, isWhole) {
  const starts = [...points.keys()].filter((i) => !i || points[i].allowed !== points[i - 1].allowed);
  const runs = starts.map((start, i) => ({ start, end: starts[i + 1] ?? points.length, allowed: points[start].allowed }));
  return SHADES.flatMap(({ allowed, colour, band }) => runs.filter((run) => run.allowed === allowed).flatMap(({ start, end }) => {
    const part = allowed ? points.slice(start, end) : points.slice(Math.max(start - 1, 0), end + 1);
    const outline = [...part.map(({ x, y, half }) => [x, y + half]), ...part.map(({ x, y, half }) => [x, y - half]).reverse()];
    return [
      { x: outline.map(([x]) => x), y: outline.map(([, y]) => y), mode: "none", fill: "toself", fillcolor: band, hoverinfo: "skip" },
      {
        ...coordinates(part, hover), mode: isWhole || part.length < 2 ? "lines+markers" : "lines",
        line: { color: colour, width: 2, dash: allowed ? "solid" : "dot" }, marker: { size: 5 },
      },
    ];
  }));
}
