// What a model of the results says: in short, which variables matter, and how far to trust it.

const LEAST_NAMED_SHARE = 0.1;
const MOST_NAMED = 3;
const MOST_ERROR_BARS = 100;

function drawSummary() {
  const lines = (data.findings?.objectives ?? []).map(({ shares, trust }, m) => {
    const named = shares.filter(({ share }) => share >= LEAST_NAMED_SHARE).slice(0, MOST_NAMED);
    const causes = new Intl.ListFormat("en-GB").format(named.map(({ name }) => name));
    return [objectives[m].name, named.length && variables.length > 1 ? `It depends most on ${causes}. ${trust}` : trust];
  });
  const next = [data.findings?.outlook, data.nPending && lines.length && pendingText()].filter(Boolean);
  if (next.length) lines.push(["What next", next.join(" ")]);
  byId("summary").hidden = !lines.length;
  byId("summary").querySelector("ul").append(...lines.map(([subject, text]) => {
    const line = element("li");
    line.append(element("strong", `${subject}: `), text);
    return line;
  }));
}

function pendingText() {
  const waiting = counted(data.nPending, "pending design");
  return data.findings.outlook ? `This estimate does not count the ${waiting}.` : `Run the ${waiting}.`;
}

// Shows a section with a figure for each objective that has something for it, and returns those.
function figuresIn(id, hasSomething) {
  const found = (data.findings?.objectives ?? []).map((each, m) => ({ ...each, column: objectives[m] })).filter(hasSomething);
  byId(id).hidden = !found.length;
  return found.map((each) => {
    const figure = byId(id).querySelector(".figures").appendChild(element("figure"));
    figure.append(element("h3", each.column.name));
    return { ...each, figure };
  });
}

function drawImportance() {
  for (const { shares, figure } of figuresIn("importance", ({ shares }) => shares.length && variables.length > 1)) {
    for (const { name, share } of shares) {
      const line = figure.appendChild(element("div"));
      line.append(Object.assign(element("span", name), { title: name }), element("span", percent(share)), element("div"));
      line.lastChild.style.width = `${100 * share}%`;
    }
    const rest = data.findings.nVariables - shares.length;
    if (rest) figure.append(element("p", `and ${counted(rest, "variable")} with less`, "hint"));
  }
  byId("importance").querySelector(".hint").textContent =
    "How much of the variation each variable accounts for, alone and with others, so shares may add up to more than 100%."
    + (data.findings?.hasRules ? " Where a rule ties variables together, their shares are only a rough guide." : "");
}

async function drawValidation() {
  const found = figuresIn("validation", ({ rows }) => rows.length);
  for (const { figure, trust, coverage, nTested, rows } of found) {
    const held = coverage === null ? "" : ` It is too sure: its 95% intervals hold only ${percent(coverage)} of them.`;
    const sample = rows.length < nTested ? ` The plot has ${rows.length} of ${counted(nTested, "result")}.` : "";
    const bars = rows.length <= MOST_ERROR_BARS ? " The bars are 95% intervals." : "";
    figure.append(element("div"), element("p", trust + held + sample + bars));
  }
  for (const each of found) {
    const plot = each.figure.querySelector("div");
    await Plotly.newPlot(plot, validationTraces(each), {
      font: { ...FONT, size: 11 },
      margin: { l: 10, r: 10, t: 6, b: 10 },
      xaxis: { ...AXIS, title: { text: "measured", standoff: 4 } },
      yaxis: { ...AXIS, title: { text: "predicted", standoff: 4 } },
      hovermode: "closest",
      hoverlabel: { bgcolor: "white", align: "left" },
      showlegend: false,
    }, STILL_CONFIG);
    plot.on("plotly_click", ({ points }) => choose(points[0].customdata));
  }
}

function validationTraces({ column, rows, predicted, deviations }) {
  const ends = extent(column, rows);
  const halves = deviations.map((deviation) => plotted(DEVIATIONS * deviation));
  const text = (row, i) => `${hoverText(row, [column])}<br>predicted: ${writtenAbout(column, predicted[i], halves[i])} (95%)`;
  return [
    { x: ends, y: ends, mode: "lines", line: { color: "#7b8794", width: 1 }, hoverinfo: "skip" },
    {
      x: rows.map((row) => plotted(column.values[row])), y: predicted.map(plotted), customdata: rows,
      mode: "markers", marker: { color: COLOURS.front, size: 6, opacity: 0.7 }, hoverinfo: "text", text: rows.map(text),
      error_y: { array: halves, visible: rows.length <= MOST_ERROR_BARS, color: "#c5d6e6", thickness: 1, width: 0 },
    },
  ];
}
