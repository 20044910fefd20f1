// Draws the page, and keeps its parts in step.

function showFiltered() {
  drawFilters();
  drawTable();
  drawParallel();
  return drawScatter();
}

function choose(row) {
  state.chosen = row;
  drawDesign();
  drawScatter();
  drawParallel();
  drawProfiles();
}

function setUpScope() {
  const names = { all: "all evaluations", front: data.noisy ? "the front's estimates" : "the front", pending: "the pending designs" };
  const scopes = Object.keys(names).filter((scope) => SCOPES[scope].length);
  byId("scope").append(...scopes.map((scope) => new Option(names[scope], scope, false, scope === state.scope)));
  byId("scope").parentNode.hidden = scopes.every((scope) => SCOPES[scope].length === allRows.length);
  byId("scope").onchange = () => {
    state.scope = byId("scope").value;
    drawTable();
    drawParallel();
  };
}

function setUpExplorer() {
  byId("explore").hidden = false;
  byId("clear").onclick = () => removeFilters([...state.filters.keys()]);
  setUpScope();
  setUpScatter();
  setUpProfiles();
  drawDesign();
}

async function drawExplorer() {
  await drawScatter();
  byId("scatter").on("plotly_click", ({ points }) => {
    choose(points[0].customdata);
    scrollToChosen();
  });
  byId("scatter").on("plotly_relayout", () => byId("scatter").isCrowded && drawScatter());
  performance.mark("front drawn");
  await pause();
  setUpTable();
  drawTable();
  scrollToChosen();
  setUpParallel();
  await drawProfiles();
}

// The words come first, since Plotly takes a second or two to load. Then it is drawn from the top.
async function drawPage() {
  byId("facts").textContent = data.facts.join(" · ");
  byId("notes").append(...data.notes.map((note) => element("p", note, "note")));
  drawSummary();
  drawImportance();
  drawFailures();
  drawUncounted();
  if (allRows.length) setUpExplorer();
  await new Promise((resume) => addEventListener("DOMContentLoaded", resume));
  performance.mark("Plotly loaded");
  if (allRows.length) await drawExplorer();
  await pause();
  await drawValidation();
  await drawProgress();
  performance.mark("all drawn");
}

const pageDrawn = drawPage();
