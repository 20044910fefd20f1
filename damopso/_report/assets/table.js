// The table of the rows that pass the filters, its download, and the chosen design.

const PAGE_ROWS = 100;
const tableColumns = [
  ...withRole("id"), ...withRole("label"), statusColumn, ...withRole("carried"), ...measures,
  ...["noise", "annotation", "remark"].flatMap(withRole),
];
let tableRows = [];

function setUpTable() {
  const header = byId("table").tHead.insertRow();
  for (const column of tableColumns) {
    const head = element("th", "", `${column.role} ${column.options ? "text" : ""}`);
    const button = element("button", heading(column));
    button.title = column.name;
    button.onclick = () => {
      const sign = state.sort?.column === column ? -state.sort.sign : column.maximize ? -1 : 1;
      state.sort = { column, sign };
      for (const other of header.cells) other.removeAttribute("aria-sort");
      head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      drawTable();
    };
    head.append(button);
    header.append(head);
  }
  if (withRole("prediction").length) byId("table-hint").append(" ≈ marks a prediction, ± one standard deviation.");
  byId("more").onclick = extendTable;
  byId("download").onclick = download;
}

function drawTable() {
  tableRows = rowsInScope().filter(passes);
  if (state.sort) {
    const { column, sign } = state.sort;
    const values = allRows.map((row) => valueOf(column, row));
    // Empty cells come last in both directions.
    tableRows.sort((a, b) => (values[a] === null) - (values[b] === null) || sign * (values[a] - values[b]));
  }
  byId("count").textContent = countText();
  tableColumns.forEach((column, i) => (byId("table").tHead.rows[0].cells[i].hidden = !isListed(column)));
  byId("table").tBodies[0].replaceChildren();
  byId("rows").scrollTop = 0;
  extendTable();
}

// Only the front has repeats and errors, and with noise it is not among the evaluations.
const isListed = ({ role }) => role !== "noise" || rowsInScope()[0] < data.nFront;

function countText() {
  const rows = rowsInScope();
  if (state.filters.size) return `${tableRows.length.toLocaleString("en")} of ${counted(rows.length, "row")}`;
  if (state.scope !== "all") return counted(rows.length, "design");
  const notRun = ["pending", "abandoned"].map((status) => [rows.filter((row) => cell(statusColumn, row) === status).length, status]);
  const others = notRun.filter(([count]) => count).map(([count, status]) => `${count.toLocaleString("en")} ${status}`);
  return [counted(rows.length - notRun[0][0] - notRun[1][0], "evaluation"), ...others].join(", ");
}

// A text that identifies a design is wrapped. A remark is cut off, and is whole in the chosen design.
function createTableCell(column, row) {
  const wraps = column.options && ["variable", "carried", "label"].includes(column.role);
  const tableCell = element("td", wraps ? "" : cell(column, row), column.options ? "text" : "");
  if (wraps) tableCell.append(element("div", cell(column, row)));
  return tableCell;
}

function extendTable() {
  const body = byId("table").tBodies[0];
  for (const row of tableRows.slice(body.rows.length, body.rows.length + PAGE_ROWS)) {
    const line = element("tr", "", kindOf(row));
    line.append(...tableColumns.map((column) => createTableCell(column, row)));
    tableColumns.forEach((column, i) => (line.cells[i].hidden = !isListed(column)));
    if (row === data.knee) line.cells[tableColumns.indexOf(statusColumn)].textContent = `★ ${kneeName}`;
    line.classList.toggle("chosen", row === state.chosen);
    line.tabIndex = 0;
    line.onclick = () => choose(row);
    line.onkeydown = ({ key }) => key === "Enter" && choose(row);
    body.append(line);
  }
  byId("more").hidden = body.rows.length === tableRows.length;
}

function scrollToChosen() {
  const place = tableRows.indexOf(state.chosen);
  const lines = byId("table").tBodies[0].rows;
  if (lines[place]) byId("rows").scrollTop = lines[place].offsetTop - byId("rows").clientHeight / 3;
}

function drawDesign() {
  const row = state.chosen;
  const kind = row === data.knee ? `★ The ${kneeName}` : isPending(row) ? "Pending" : "Design";
  byId("design-name").textContent = `${kind}, ${nameOf(row)}`;
  const first = tableColumns.indexOf(statusColumn) + (row === data.knee || isPending(row));
  const known = tableColumns.slice(first).filter((column) => cell(column, row));
  byId("design-values").replaceChildren(...known.map((column) => {
    const line = element("div", "", column.role);
    line.append(element("dt", heading(column)), element("dd", cell(column, row)));
    return line;
  }));
  [...byId("table").tBodies[0].rows].forEach((line, i) => line.classList.toggle("chosen", tableRows[i] === row));
}

// `csvName` and `csvOptions` are already safe from being run as formulas.
function csvText() {
  const quoted = (text) => (/[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const exact = ({ values, csvOptions }, row) => csvOptions?.[values[row]] ?? String(values[row] ?? "");
  const columns = [...tableColumns, ...withRole("prediction")];
  const lines = [
    columns.map((column) => column.csvName),
    ...tableRows.map((row) => columns.map((column) => exact(column, row))),
  ];
  return lines.map((cells) => cells.map(quoted).join(",") + "\n").join("");
}

function download() {
  const text = csvText();
  // Excel takes a file without the mark for one in the system's code page.
  const mark = /[^\0-\x7f]/.test(text) ? "\ufeff" : "";
  const href = URL.createObjectURL(new Blob([mark, text], { type: "text/csv" }));
  Object.assign(element("a"), { href, download: "designs.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
