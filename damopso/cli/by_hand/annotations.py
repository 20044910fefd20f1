"""The columns that give experiments their own names, dates and notes."""

import re
from collections.abc import Collection

from damopso._sheets.body import is_summary
from damopso._sheets.errors import InputError
from damopso._sheets.headings import is_spelling_of
from damopso._sheets.sheet import Row, Sheet
from damopso._utils.cells import fold, is_blank
from damopso._utils.csvtext import unescape
from damopso._utils.phrases import quoted, suggestion
from damopso.cli.by_hand.entries import Reading
from damopso.cli.problem.definition import label_key
from damopso.cli.study.experiments import ExperimentTable

_NUMBER = r"[ -]?(id|no|nr|num|number|#|name|code|label|ref)"
_LABEL = re.compile(
    rf"(run|exp|expt|experiment|sample|specimen|trial|entry|notebook|eln|batch)({_NUMBER})?"
    rf"|(reaction|test|overall|lab)({_NUMBER})|{_NUMBER}"
)
# Places come round again on the next plate, so they name nothing.
_REMARK = re.compile(
    r".*\b(dates?|timestamp|notes?|comments?|remarks?|observations?)\b.*|datum|when|day|operator"
    rf"|(plate|well|vial|lot)({_NUMBER})?"
)
_DATE = re.compile(r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d\d(\d\d)?)([ T][\d:. APMZ+]+)?")
_SEPARATOR, _MOST_PARTS = "; ", 100


def is_counter(label: str) -> bool:
    """Tell a plain number, which another sheet may use again, from a name."""
    return label_key(label).isdigit()


class Annotations:
    """Picks from a sheet's spare columns, but for those that are `taken`.

    `own_ids` says that the column of ids holds the user's own numbering.
    """

    def __init__(
        self,
        sheet: Sheet,
        table: ExperimentTable,
        reading: Reading,
        taken: Collection[str],
        own_ids: bool,
    ) -> None:
        self._sheet, self._variables, notes = sheet, table.problem.names, table.notes
        self._id = sheet.columns.get("id") if own_ids else None
        unread = {*taken, *table.problem.carried, *notes.shelved}
        spare = [heading for heading in dict.fromkeys(sheet.spare[:1000]) if heading not in unread]
        spare += [self._id] if self._id else []
        wanted = [self._named(spare, "--note", heading) for heading in reading.notes]
        named = [heading for heading in spare if _LABEL.fullmatch(_plain(heading))]
        chosen = [heading for heading in spare if is_spelling_of(heading, notes.label_heading)]
        if reading.label is not None:
            chosen = [self._named(spare, "--label", reading.label)] if reading.label else []
        #: Whether the user has said which column the labels are in.
        self.is_chosen = bool(chosen)
        if not chosen and reading.label is None:
            keys = {heading: self._keys(heading) for heading in named if heading not in wanted}
            likely = (heading for heading in keys if self._tells_apart(heading, keys[heading]))
            chosen = sorted(likely, key=lambda h: _rank(h, keys[h].values(), table))
        self.label = chosen[0] if chosen else ""
        kept = {fold(heading): heading for heading in notes.remarks}
        #: By heading in this file, the one under which a column is kept.
        self.remarks = {
            heading: kept.get(fold(heading), heading)
            for heading in spare
            if heading not in (self.label, self._id)
            and (
                heading in (*wanted, *named)
                or fold(heading) in kept
                or _REMARK.fullmatch(_plain(heading))
                or self._has_dates(heading)
            )
        }

    def _named(self, spare: list[str], flag: str, wanted: str) -> str:
        for heading in spare:
            if is_spelling_of(heading, wanted):
                return heading
        if any(is_spelling_of(heading, wanted) for heading in self._sheet.header):
            raise InputError(
                f"{flag}: the column {quoted(wanted)} is already read as something else"
            )
        hint = suggestion(wanted, spare) if spare else "It has no spare column."
        raise InputError(f"{flag}: the header has no column {quoted(wanted)}. {hint}")

    def _text(self, row: Row, heading: str) -> str:
        if heading == self._id:
            cells = [row.cells["id"]] * (fold(row.cells["id"]) != "new")
        else:
            cells = row.under(heading)
        texts = (unescape(c.strip()) if self._sheet.delimiter else c.strip() for c in cells)
        return _SEPARATOR.join(filter(None, texts))

    def _keys(self, heading: str) -> dict[int, str]:
        """By line, a column's texts, but for blanks and summaries."""
        texts = {row.line: self._text(row, heading) for row in self._sheet.rows}
        return {i: label_key(t) for i, t in texts.items() if not (is_blank(t) or is_summary(t))}

    def _tells_apart(self, heading: str, keys: dict[int, str]) -> bool:
        """Replicates may share a label, and a few other rows by mistake.

        A number that comes again has started again, a name may be a person's, and a batch
        may be a whole plate.
        """
        plain = _plain(heading)
        if plain == "label" or not keys:
            return bool(keys)
        rows = (row for row in self._sheet.rows if row.line in keys)
        pairs = {(keys[row.line], *map(row.cells.get, self._variables)) for row in rows}
        n_again = len(pairs) - len(set(keys.values()))
        is_strict = (
            plain == "name" or plain.startswith("batch") or all(map(str.isdigit, keys.values()))
        )
        return n_again <= (0 if is_strict else max(1, len(pairs) // 4))

    def _has_dates(self, heading: str) -> bool:
        texts = [text for row in self._sheet.rows[:20] if (text := self._text(row, heading))]
        return bool(texts) and all(_DATE.fullmatch(text[:50]) for text in texts)

    def label_of(self, row: Row) -> str:
        """Give a row's label, or nothing."""
        text = self._text(row, self.label) if self.label else ""
        return "" if is_blank(text) and (not self.is_chosen or len(text) < 2) else text

    def remarks_of(self, row: Row) -> dict[str, str]:
        """Give a row's dates and notes."""
        texts = ((name, self._text(row, heading)) for heading, name in self.remarks.items())
        return {name: text for name, text in texts if text}


def _rank(heading: str, keys: Collection[str], table: ExperimentTable) -> tuple[bool, bool, bool]:
    """Our own column comes first, then one with names that are known, then any with names."""
    is_known = not table.labelled.keys().isdisjoint(keys)
    return _plain(heading) != "label", not is_known, all(map(str.isdigit, keys))


def joined(old: str, new: str) -> str:
    """Add a note to an earlier one. A part that the other has, or goes on from, is there once."""
    if not old or old == new:
        return new
    parts = old.split(_SEPARATOR, _MOST_PARTS)
    for part in new.split(_SEPARATOR, _MOST_PARTS):
        if not any(_extends(earlier, part) for earlier in parts):
            parts = [*(earlier for earlier in parts if not _extends(part, earlier)), part]
    return _SEPARATOR.join(parts)


def _extends(longer: str, shorter: str) -> bool:
    return longer.startswith(shorter) and not longer[len(shorter) :][:1].isalnum()


def _plain(heading: str) -> str:
    return fold(heading[:200].replace("_", " ").replace(".", " ")).rstrip(":")
