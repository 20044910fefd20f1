// The filters in force, as buttons that remove them.

function spanText(column, [low, high]) {
  if (column.options) return column.options.filter((_, i) => low <= i && i <= high).join(", ");
  if (low === -Infinity) return high === Infinity ? "any" : `up to ${written(column, high)}`;
  return high === Infinity ? `from ${written(column, low)}` : `${written(column, low)} to ${written(column, high)}`;
}

function drawFilters() {
  const buttons = [...state.filters].map(([column, ranges]) => {
    const spans = ranges.map((range) => spanText(column, range));
    const button = element("button", `${shortenName(column.name, 30)}: ${shorten(spans.join(", "), 60)} ×`);
    button.title = "Remove this filter";
    button.onclick = () => removeFilters([column]);
    return button;
  });
  byId("filters").replaceChildren(...buttons);
  byId("clear").hidden = !buttons.length;
}

function removeFilters(columns) {
  for (const column of columns) state.filters.delete(column);
  showFiltered();
}
