"""What a row says about its experiment apart from the numbers: failed, withdrawn or not run."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from damopso._sheets.errors import InputError
from damopso._sheets.numbers import parse
from damopso._sheets.sheet import Row, Sheet
from damopso._sheets.units import is_unit
from damopso._utils.cells import fold, is_blank
from damopso._utils.phrases import quoted

#: What a user can say that a word of their own means.
MEANINGS = ("ok", "failed", "discarded", "abandoned")
_WORDS = {
    "ok": "ok, okay, done, complete, completed, finished, success, successful, succeeded, valid, "
    "good, pass, passed, accepted, approved, measured, ✓, ✔, "
    # Our own tables have these. Like the next, they leave it to the numbers.
    "outside, incomplete, infeasible, front, knee, "
    "pending, planned, queued, scheduled, waiting, running, in progress, partial, to do, todo",
    "failed": "failed, fail, failure",
    "error": "error",
    "timeout": "timeout, timed out",
    "crashed": "crashed",
    "discarded": "discarded, discard, withdrawn, withdraw, invalid, excluded, exclude, rejected, "
    "reject, void, ignored, ignore, retracted, deleted, outlier, do not use",
    "abandoned": "abandoned, abandon, lost, skipped, skip, cancelled, canceled, not run",
}
_STATUSES = {word: status for status, words in _WORDS.items() for word in words.split(", ")}
# The last two may also be about something else, such as a state of matter.
_STATUS_HEADINGS, _VAGUE_HEADINGS = ("status", "run status"), ("state", "outcome")
_YES, _NO = {"yes", "y", "true", "1", "x", "✓", "✔"}, {"no", "n", "false", "0"}
# By a column's heading, the answers in it that withdraw a row.
_FLAGS = {
    **dict.fromkeys(("valid", "include", "included", "use", "keep", "ok"), _NO),
    **{word: _YES for word in _WORDS["discarded"].split(", ") if word != "void"},
}
_WITHDRAWS = re.compile(rf"\b({_WORDS['discarded'].replace(', ', '|')})\b")


class Verdict(NamedTuple):
    """`status` is one of a record's, "blank" if nothing was run yet, or "" to go by the numbers."""

    status: str
    note: str = ""


class UnclearRowError(InputError):
    """A row may or may not count. If that hangs on a `word`, the caller knows how to explain it."""

    def __init__(self, heading: str, message: str, word: str = "") -> None:
        super().__init__(message)
        self.heading, self.word = heading, word


def status_of(cell: str) -> str | None:
    """Give the status that a word stands for: "ok" for a blank, and None if it is unknown."""
    word = _word(cell)
    return _STATUSES.get(word, "ok" if is_blank(word) else None)


def _word(cell: str) -> str:
    return fold(cell[:200].replace("_", " ")).rstrip(".!")


class Outcomes:
    """Judges rows by their cells under `results`, and by their status.

    `status` is the name of that column, None if the name is another's, or "" to read none.
    `meanings` are the user's own words.
    """

    def __init__(
        self,
        sheet: Sheet,
        results: Collection[str],
        status: str | None,
        meanings: Mapping[str, str] | None = None,
    ) -> None:
        self._sheet, self._results = sheet, results
        self._meanings = {_word(word): meaning for word, meaning in (meanings or {}).items()}
        self._column = status if status in sheet.columns else None
        spare = {} if status == "" or self._column else {h: fold(h) for h in sheet.spare[:1000]}
        vague = {heading for heading, word in spare.items() if word in _VAGUE_HEADINGS}
        #: The spare columns that hold a status.
        self.headings = {heading for heading, word in spare.items() if word in _STATUS_HEADINGS}
        self._lenient: set[str] = set()
        for heading in vague:
            known = [self._says(cell) is not None for cell in self._column_of(heading)]
            self.headings |= {heading} if any(known) else set()
            self._lenient |= {heading} if 2 * sum(known) <= len(known) else set()
        self._flags = {
            heading: answers
            for heading in sheet.spare[:1000]
            if (answers := _FLAGS.get(fold(heading).rstrip("?")))
            # Other numbers make it a count.
            and not any(parse(c)[0] and _word(c) not in "01" for c in self._column_of(heading))
        }
        self._muted = {
            h for h in sheet.spare[:1000] if status == "" and fold(h) in _STATUS_HEADINGS
        }

    def _column_of(self, heading: str) -> list[str]:
        return [c for row in self._sheet.rows for c in row.under(heading) if not is_blank(c)]

    def _says(self, cell: str) -> str | None:
        return self._meanings.get(word := _word(cell)) or _STATUSES.get(word)

    def of(self, row: Row) -> Verdict:
        """Judge a row, or raise an UnclearRowError."""
        cells = [row.cells[name] for name in self._results if not is_blank(row.cells[name])]
        is_whole = bool(cells) and len(cells) == len(self._results)
        where = self._sheet.where(row.line)
        if row.struck and self._is_struck(row):
            return Verdict(
                "discarded", f"The cells of {where} are struck through: it is withdrawn."
            )
        said = [(heading, cell) for heading, cell in row.others if heading in self.headings]
        if self._column:
            said = [(self._column, row.cells[self._column])]
        for heading, cell in said:
            status = self._says(cell)
            if status is None and not is_blank(cell) and heading not in self._lenient:
                raise UnclearRowError(
                    heading, f"the status {quoted(cell)} is unknown", cell.strip()
                )
            if status not in (None, "ok"):
                has_values = is_whole and all(parse(cell)[0] for cell in cells)
                is_news = has_values and _word(cell) not in ("error", "timeout", "crashed")
                note = f"The status in {where} is {quoted(cell)}: its results are void."
                return Verdict(status or "", note if is_news and cell != "discarded" else "")
        words = [self._says(cell) for cell in cells]
        for status in "failed", "abandoned", "discarded":
            if status in words:
                return Verdict(status)
        is_vouched = any(_word(cell) in ("ok", "incomplete", "outside") for _, cell in said)
        return self._by_remarks(row, is_whole, is_vouched) or Verdict("" if cells else "blank")

    def _is_struck(self, row: Row) -> bool:
        """Tell whether a row's results, or else all of its cells, are struck through."""
        filled = {name for name, cell in row.cells.items() if cell.strip()} - {self._column}
        wanted = {name for name in self._results if name in filled} or filled
        if row.struck >= wanted:
            return True
        for name in row.struck & filled:
            message = "this cell is struck through, and the rest of the row is not"
            raise UnclearRowError(name, f"{message}. Clear it, or strike the whole row.")
        return False

    def _by_remarks(self, row: Row, is_whole: bool, is_vouched: bool) -> Verdict | None:
        verdict = None
        for heading, cell in row.others:
            word = _word(cell)
            if heading in self.headings or heading in self._muted:
                continue
            says = f"In {self._sheet.where(row.line)}, {quoted(heading)} says {quoted(cell)}"
            meaning = self._meanings.get(word)
            if word in self._flags.get(heading, ()) or meaning == "discarded":
                return Verdict("discarded", f"{says}: the row is withdrawn.")
            if meaning == "ok" or is_vouched:
                continue
            if _STATUSES.get(word) == "discarded":
                raise UnclearRowError(heading, f"{quoted(cell)} may withdraw the row", cell.strip())
            if (meaning or _STATUSES.get(word)) == "failed" and is_whole:
                kept = "but all the results are there and are kept"
                verdict = Verdict(
                    "", f"{says}, {kept}. Only a result or a 'status' column fails it."
                )
            elif not is_whole and (meaning or word) in ("failed", "abandoned", "lost"):
                return Verdict(self._says(cell) or "")
            elif is_whole and _WITHDRAWS.search(word):
                verdict = Verdict(
                    "", f"{says}, but the row counts. The status 'discarded' withdraws it."
                )
        return verdict


def split_units(
    sheet: Sheet, numeric: Collection[str], inputs: Collection[str], options: Collection[str]
) -> tuple[Row | None, list[Row]]:
    """Give a row of units under the header, if there is one, and the other rows.

    It has no number at all, and says nothing else. `inputs` are the names of the variables, and
    `options` the texts that they take.
    """
    rows = sheet.rows
    if not rows or not numeric:
        return None, rows
    first = rows[0]
    cells = [*first.cells.values(), *(cell for _, cell in first.others)]
    has_id = first.cells.get("id", "").strip(" -[]()") not in ("", sheet.columns.get("id"))
    if has_id or any(_word(cell) in _STATUSES for cell in cells):
        return None, rows
    texts = [first.cells[name] for name in numeric]
    if any(parse(text)[0] for text in texts):
        return None, rows
    known = set(map(fold, options))
    designs = {name: fold(first.cells[name]) for name in inputs if name in first.cells}
    if any(name not in numeric and cell and cell in known for name, cell in designs.items()):
        return None, rows
    is_plain = any(map(is_unit, texts)) and all(is_unit(text) or is_blank(text) for text in texts)
    is_wordy = any(designs.values()) and not any(re.search(r"\d", c) for c in designs.values())
    return (first, rows[1:]) if is_plain or is_wordy else (None, rows)
