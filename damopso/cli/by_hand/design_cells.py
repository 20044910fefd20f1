"""Read a row's design: numbers, options, and the name of a candidate."""

from decimal import Decimal

import numpy as np

from damopso._sheets.errors import DecimalMarkError, InputError, MixedScaleError
from damopso._sheets.numbers import Numbers
from damopso._sheets.sheet import Row, Sheet
from damopso._utils.cells import is_blank, likely_options, spell
from damopso._utils.csvtext import unescape
from damopso._utils.numerals import is_rounding
from damopso._utils.phrases import listed, quoted, suggestion
from damopso.cli.by_hand.entries import CellError, Cells, UnreadableError
from damopso.cli.problem.definition import label_key
from damopso.cli.study.experiments import Design, ExperimentTable


def read_number(numbers: Numbers, row: Row, name: str, hint: str = "") -> Decimal:
    """Give a cell's number. `hint` says what to write if it has none."""
    try:
        number = numbers.read(row, name)
    except DecimalMarkError as error:
        advice = "Pass --decimal comma or --decimal point."
        raise CellError(row, name, f"{error} {advice}") from None
    except MixedScaleError as error:
        raise CellError(row, name, str(error)) from None
    except InputError as error:
        raise UnreadableError(row, name, str(error)) from None
    if number is None:
        fault = f"{quoted(row.cells[name].strip())} is not a number"
        raise UnreadableError(row, name, f"{fault}. {hint}" if hint else fault)
    return number


class DesignCells:
    """Reads the designs of one sheet."""

    def __init__(
        self, sheet: Sheet, table: ExperimentTable, numbers: Numbers, as_written: bool
    ) -> None:
        self._sheet, self._table, self._problem = sheet, table, table.problem
        self._numbers, self._as_written = numbers, as_written
        self._names = [name for name in self._problem.candidate_names if name in sheet.columns]
        self._unused: dict[str, None] = {}
        self._options: dict[tuple[str, str], list[int]] = {}

    def read(self, row: Row, asked: Design | None) -> tuple[Cells, bool]:
        """Give a row's design, and whether it is a candidate. Blanks stand for what was `asked`."""
        space = self._problem.space
        is_empty = not any(row.cells.get(name, "").strip() for name in self._problem.headings)
        if asked is None and is_empty and not all(space.options):
            advice = "Fill it in or, if it sums up other rows, write 'Mean' in its first cell."
            raise UnreadableError(row, space.names[0], f"the row has no design. {advice}")
        design = self._candidate(row, asked) if self._names else self._design(row, asked)
        if not space.library:
            return design, False
        x = [asked[j] if asked and cell is None else cell for j, cell in enumerate(design)]
        return design, bool(space.contains(np.array([x], np.float64))[0])

    def notes(self) -> list[str]:
        """Say which values were not read."""
        if not self._unused:
            return []
        return [f"Values of {listed(self._unused)} are passed over where inactive."]

    def _candidate(self, row: Row, asked: Design | None) -> Cells:
        """Read a row that may name its candidate. Its other cells may then be blank or rounded."""
        problem = self._problem
        cells = {label: unescape(row.cells[label].strip()) for label in self._names}
        found = {
            label: problem.candidate_names[label].get(label_key(cell))
            for label, cell in cells.items()
        }
        named = {x: label for label, x in found.items() if x is not None}
        if not named:
            label = max(cells, key=lambda label: bool(cells[label]))
            is_whole = self._sheet.columns.keys() >= set(problem.names)
            if not is_whole and (cells[label] or asked is None):
                raise UnreadableError(row, label, f"no candidate is called {quoted(cells[label])}")
            return self._design(row, asked)
        (x, label), *others = named.items()
        design = self._design(row, x)
        if not others and all(
            cell is None or (cell == c if variable.options is not None else is_rounding(cell, c))
            for cell, c, variable in zip(design, x, problem.columns.values(), strict=True)
        ):
            return tuple(Decimal(repr(c)) for c in x)
        written = tuple(
            c if cell is None else float(cell) for cell, c in zip(design, x, strict=True)
        )
        if others or problem.space.contains(np.array([written]))[0]:
            message = (
                f"this is {quoted(cells[label])}, but the row's other cells are another candidate's"
            )
            raise UnreadableError(row, label, f"{message}. Leave blank those that are wrong.")
        return tuple(
            Decimal(repr(c)) if cell is None else cell for cell, c in zip(design, x, strict=True)
        )

    def _design(self, row: Row, asked: Design | None) -> Cells:
        """Read the cells of the variables that are active. The others have their fillers."""
        space = self._problem.space
        x = np.array([asked or space.fillers], np.float64)
        design: list[Decimal | None] = [None] * len(space)
        was_active = space.active(x)[0] & (asked is not None)
        for j in space.parents_first:
            name = space.names[j]
            if name in space.conditional and not space.active(x, slice(j, j + 1))[0, 0]:
                design[j] = Decimal(repr(space.fillers.item(j)))
                if not is_blank(row.cells.get(name, "")):
                    self._unused[name] = None
            else:
                design[j] = self._coordinate(
                    row, name, asked[j] if asked and was_active[j] else None
                )
            x[0, j] = x[0, j] if design[j] is None else float(design[j] or 0)
        for name in space.repeating(x[0]) if tuple(x[0]) != asked else ():
            if not self._as_written:
                advice = "If it is what you ran, pass --as-written."
                raise UnreadableError(
                    row, f"{name}[0]", f"{name} has an item more than once. {advice}"
                )
        return tuple(design)

    def _coordinate(self, row: Row, name: str, asked: float | None) -> Decimal | None:
        cell, variable = row.cells.get(name, ""), self._problem.columns[name]
        if not cell.strip():
            if asked is not None:
                return None
            if None in (options := self._table.options(name)):  # A blank in the candidates' table.
                return Decimal(options.index(None))
            if cell not in options:
                message = "a design of your own needs a value for every variable"
                if self._sheet.rows[0] is not row and name in self._sheet.columns:
                    message += ". If it is the one above, fill it down"
                if name in self._problem.space.conditional:
                    message = "this is blank, but the variable is active in this design"
                raise UnreadableError(row, name, message)
        if variable.options:
            return Decimal(self._option(row, name, asked))
        number = read_number(self._numbers, row, name)
        if variable.step is None:
            return number
        # A spreadsheet's arithmetic gives 0.30000000000000004 for the step 0.3.
        low, step = Decimal(repr(variable.low)), Decimal(repr(variable.step))
        nearest = low + round((number - low) / step) * step
        return nearest if 0 < abs(number - nearest) < step / 10**6 else number

    def _option(self, row: Row, name: str, asked: float | None) -> int:
        """Find a cell's option by ever looser likeness. Of several, the one asked for wins."""
        cell, options = row.cells[name], self._table.options(name)
        if not self._options.get((name, cell)):
            self._options[name, cell] = next(likely_options(cell, options), [])
        found, text = self._options[name, cell], unescape(cell.strip())
        if asked is not None and asked in found:
            return int(asked)
        if len(found) == 1:
            return found[0]
        if found:
            alike = listed(repr(spell(options[index])) for index in found)
            raise UnreadableError(row, name, f"{quoted(text)} may be any of {alike}")
        if self._as_written:
            self._table.retired.setdefault(name, []).append(text)
            return len(options)
        hint = suggestion(text, map(spell, options))
        advice = "If it is what you ran, pass --as-written."
        raise UnreadableError(row, name, f"{quoted(text)} is not an option. {hint} {advice}")
