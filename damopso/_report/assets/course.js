// How the run went: its progress, its failures and the rows that do not count. The filters do not apply here.

function drawProgress() {
  const { best, volume } = data.progress;
  byId("progress").parentNode.hidden = !best.length;
  byId("progress-hint").textContent =
    `The best feasible ${data.noisy ? "single result" : "value"} so far. A line that ends flat has stopped improving.`
    + (data.noisy && volume ? " The hypervolume is that of the designs' means and estimates." : "");
  const caption = (column) => (column.target ? `${column.name} (distance from ${column.target.text})` : heading(column));
  const curves = best.map((curve, m) => ({ ...curve, name: caption(objectives[m]) }));
  if (volume) curves.unshift({ ...volume, name: "Share of the front's hypervolume", tickformat: ".0%" });
  // All are laid out first, so that each is drawn at its final width.
  const plots = curves.map(({ name }) => {
    const figure = byId("progress").appendChild(element("figure"));
    figure.append(element("figcaption", name), element("div"));
    return figure.lastChild;
  });
  return Promise.all(curves.map(({ x, y, tickformat }, i) => Plotly.newPlot(
    plots[i],
    [{ x, y: y.map(plotted), mode: x.length > 2 ? "lines" : "lines+markers", line: { shape: "hv", color: COLOURS.front } }],
    {
      font: { ...FONT, size: 11 },
      margin: { l: 10, r: 14, t: 6, b: 10 },
      xaxis: { ...AXIS, exponentformat: "SI", rangemode: "tozero", title: { text: "evaluations", standoff: 4 } },
      yaxis: { ...AXIS, tickformat },
    },
    STILL_CONFIG,
  )));
}

function drawFailures() {
  const total = data.failures.reduce((sum, { count }) => sum + count, 0);
  byId("failures-hint").textContent = total ? `${counted(total, "evaluation")} failed.` : "No evaluation failed.";
  for (const { count, status, message, varies } of data.failures) {
    const share = element("td", "", "share");
    share.appendChild(element("div")).style.width = `${(100 * count) / total}%`;
    const cause = element("td", message || "no message was kept", "text");
    if (varies) cause.append(element("span", " (and the same with other numbers)", "hint"));
    const line = byId("failures").tBodies[0].insertRow();
    line.append(element("td", count.toLocaleString("en")), share, element("td", status, "text"), cause);
  }
}

function drawUncounted() {
  byId("uncounted").parentNode.hidden = !data.uncounted.length;
  for (const { count, status, message } of data.uncounted) {
    const line = byId("uncounted").tBodies[0].insertRow();
    line.append(element("td", count.toLocaleString("en")), element("td", status, "text"), element("td", message, "text"));
  }
}
