"""A row of a results file once it is read, and what can be wrong with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from damopso._sheets.errors import InputError
from damopso._sheets.sheet import Row, Sheet
from damopso._utils.phrases import counted
from damopso.cli.errors import first_few

OWN_NUMBERS = "If the ids are your own run numbers, pass --column id="
SKIP = "--skip-unreadable"

#: A Decimal remembers the digits that were written; None is a blank.
Cells = tuple[Decimal | None, ...]


@dataclass(frozen=True)
class Reading:
    """What the user has said about how to take this file."""

    decimal: str | None = None
    sheet: str | None = None
    #: By name, its heading; empty if it has none.
    columns: Mapping[str, str] = field(default_factory=dict)
    #: The heading of the labels, or empty if there are none; and those of more columns to keep.
    label: str | None = None
    notes: Sequence[str] = ()
    #: By word, the status that it means.
    meanings: Mapping[str, str] = field(default_factory=dict)
    as_written: bool = False
    correct: bool = False
    repeat: bool = False
    replicates: bool = False
    same_units: bool = False
    skip_unreadable: bool = False


@dataclass(frozen=True)
class Entry:
    """A row that says something of an experiment."""

    row: Row
    #: None for a row without one of the study's ids.
    id: int | None
    #: The row says "new", so it is none of the designs that were asked for.
    is_new: bool
    #: Empty if the row is blank.
    design: Cells
    #: The numbers under the outputs, even if the status makes them void.
    values: Cells
    #: "failed", "discarded", "abandoned", "blank" if it was not run yet, or "" to go by the values.
    status: str = ""
    #: The design is one of the candidates, and so no rounding of another that is near it.
    is_exact: bool = False
    #: The objectives' standard errors; empty if the row has no outputs or the file no such column.
    errors: Cells = ()
    label: str = ""
    remarks: Mapping[str, str] = field(default_factory=dict)
    #: For a new replicate on a line with an id or a label alone, the experiment that that names.
    repeats: int | None = None

    @property
    def outputs(self) -> Cells | None:
        """The values, or None if the experiment failed or was abandoned."""
        return None if self.status in ("failed", "abandoned") else self.values

    @property
    def has_values(self) -> bool:
        """Whether any output has a number."""
        return self.values.count(None) < len(self.values)


class CellError(Exception):
    """A fault in one row. A file's are reported together."""

    def __init__(self, row: Row, column: str, message: str) -> None:
        super().__init__(f"column {column!r}: {message}")
        self.line = row.line


class UnreadableError(CellError):
    """A row makes no sense, whatever the other rows and the study are. It can be skipped."""


class RowsError(InputError):
    """A file has faulty rows. If it `can_skip`, some of them are only unreadable."""

    def __init__(self, sheet: Sheet, faults: Sequence[CellError]) -> None:
        lines = first_few(described(sheet, faults), 10)
        unreadable = {fault.line for fault in faults if isinstance(fault, UnreadableError)}
        self.can_skip = bool(unreadable)
        if unreadable:
            rows = counted(len(unreadable), "row")
            lines.append(f"To leave out the {rows} that cannot be read, pass {SKIP}")
        super().__init__("\n  ".join(lines))


def described(sheet: Sheet, faults: Sequence[CellError]) -> list[str]:
    """Give a line for each fault, in the file's order."""
    ordered = sorted(faults, key=lambda fault: fault.line)
    return list(dict.fromkeys(f"{sheet.where(fault.line)}, {fault}" for fault in ordered))
