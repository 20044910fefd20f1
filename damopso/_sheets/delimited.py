"""CSV text, to and from rows of cells."""

import csv
import io
import itertools
from collections.abc import Iterable, Iterator, Sequence

from damopso._sheets.errors import InputError
from damopso._utils.cells import Value, spell
from damopso._utils.csvtext import escape

DELIMITERS = ",;\t|"


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Value]]) -> str:
    """Write a table in which numbers keep every digit and no text can become a formula."""
    lines = []
    for row in itertools.chain([header], rows):
        line = io.StringIO()
        # With its default line ending, the writer quotes a cell that holds either CR or LF.
        csv.writer(line).writerow(escape(v) if isinstance(v, str) else spell(v) for v in row)
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    return "".join(lines)


def records_of(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Give each record with the line that it starts on."""
    # An unclosed quote would silently swallow the rows after it. This last line shows it.
    end = "\0"
    lines = itertools.chain(io.StringIO(text.removesuffix("\n") + "\n"), [end])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells == [end]:
                return
            if cells and cells[-1].endswith(end):
                raise InputError(f"line {line}, column {len(cells)}: a quote is never closed")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}. Is a quote left open?") from None
