"""``[variables]`` and ``candidates``, as a space."""

import math
import os
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from damopso._sheets.columns import read_table, stray_text
from damopso._sheets.errors import InputError
from damopso._sheets.numbers import parse
from damopso._sheets.text import MEBIBYTE, read_limited
from damopso._utils.cells import fold, likely_options, spell
from damopso._utils.phrases import listed, quoted
from damopso._variables import Choice, Integer, Permutation, Real, Variable
from damopso._variables.library import describing
from damopso.candidates import Candidates
from damopso.cli.errors import say
from damopso.cli.problem import checked
from damopso.space import Space

_MAX_TABLE_BYTES = 256 * MEBIBYTE
# By the key that makes a variable one of this kind, the others that it takes.
_KEYS = {
    "options": ("type", "ordered", "descriptors", "when"),
    "permutation": ("when",),
    "low": ("high", "type", "log", "step", "shape", "when"),
}
_RESERVED = ("id", "status", "here")


def read_variables(entries: Mapping[str, Any], here: Path) -> Space:
    """Check ``[variables]``. Paths are relative to `here`."""
    if not entries:
        raise InputError("[variables] needs an entry, such as width = { low = 0.1, high = 2.0 }")
    variables = {name: _variable(f"variables.{name}", e, here) for name, e in entries.items()}
    try:
        return Space(variables)
    except (TypeError, ValueError) as error:
        raise InputError(str(error).replace("bounds", "variables", 1)) from None


def _variable(where: str, entry: Any, here: Path) -> Variable:
    entry = checked.table(
        where, entry, [*dict.fromkeys(["low", *_KEYS["low"], *_KEYS, *_KEYS["options"]])]
    )
    kind = entry.get("type", "choice" if "options" in entry else "real")
    kind = checked.word(f"{where}.type", kind, ("real", "float", "integer", "int", "choice"))
    main = (
        "options"
        if kind == "choice"
        else next(key for key in _KEYS if key in entry or key == "low")
    )
    if main == "options" and (kind != "choice" or main not in entry):
        raise InputError(f"{where}: a choice takes options, and no other type")
    if others := [key for key in entry if key not in (main, *_KEYS[main])]:
        raise InputError(f"{where}: {others[0]} does not go with {main}")
    when = entry.get("when")
    if when is not None and not isinstance(when, dict):
        raise InputError(f'{where}.when must be like {{ kind = ["a", "b"] }}, got {quoted(when)}')
    try:
        if main == "options":
            return _choice(where, entry, here)
        if main == "permutation":
            items, key = entry[main], f"{where}.{main}"
            counted = isinstance(items, int | float)
            return Permutation(
                checked.whole(key, items, 1) if counted else _options(key, items), when=when
            )
        return _number(where, entry, kind in ("integer", "int"))
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{where}: {str(error).partition(': ')[2]}") from None


def _number(where: str, entry: dict[str, Any], is_whole: bool) -> Variable:
    for key in ("low", "high"):
        if key not in entry:
            raise InputError(f"{where}: {key} is missing. Give low and high, or options.")
    check: Callable[[str, Any], Any] = checked.whole if is_whole else checked.number

    def end(key: str, value: Any, depth: int = 32) -> Any:
        if isinstance(value, list) and "shape" in entry and depth:
            return [end(key, item, depth - 1) for item in value]
        return check(f"{where}.{key}", value)

    step = check(f"{where}.step", entry["step"]) if "step" in entry else None
    if step is not None and step <= 0:
        raise InputError(f"{where}.step must be above 0, got {entry['step']}")
    return (Integer if is_whole else Real)(
        end("low", entry["low"]),
        end("high", entry["high"]),
        log=checked.flag(f"{where}.log", entry.get("log", False)),
        step=step,
        shape=entry.get("shape"),
        when=entry.get("when"),
    )


def _choice(where: str, entry: dict[str, Any], here: Path) -> Variable:
    options, descriptors = _options(f"{where}.options", entry["options"]), entry.get("descriptors")
    if isinstance(descriptors, str):
        descriptors = _descriptors(f"{where}.descriptors", descriptors, here, options)
    elif isinstance(descriptors, dict):
        rows = checked.table(f"{where}.descriptors", descriptors, list(map(spell, options)))
        if missing := [option for option in options if spell(option) not in rows]:
            raise InputError(f"{where}.descriptors has no row for {listed(map(quoted, missing))}")
        descriptors = [rows[spell(option)] for option in options]
    ordered = checked.flag(f"{where}.ordered", entry.get("ordered", False))
    return Choice(options, ordered=ordered, descriptors=descriptors, when=entry.get("when"))


def _options(where: str, options: Any) -> tuple[Any, ...]:
    if not isinstance(options, list) or not options:
        raise InputError(f"{where} must be a list with at least one entry, got {quoted(options)}")
    seen: set[object] = set()
    for option in options:
        if not isinstance(option, str | bool):
            checked.number(f"{where}: an option that is not text, true or false", option)
        elif "\0" in spell(option):
            raise InputError(f"{where}: {quoted(option)} holds a zero byte")
        if option in seen or spell(option) in seen:
            raise InputError(f"{where}: {quoted(option)} is there twice")
        seen |= {option, spell(option)}
    return tuple(options)


def _descriptors(where: str, name: str, here: Path, options: tuple[Any, ...]) -> list[list[float]]:
    """Match a file's rows to the options by the column that names them; or else by their order."""
    table = _table(where, name, here, list(map(spell, options)))
    texts = [key for key, cells in table.items() if any(isinstance(cell, str) for cell in cells)]
    by_number = not any(isinstance(option, str) for option in options)
    labels = max(
        [*texts, *list(table)[:by_number]],
        key=lambda key: len(_rows(table[key], options)),
        default=None,
    )
    rows = {} if labels is None else _rows(table[labels], options)
    if not texts and 2 * len(rows) <= len(options):
        labels, n = None, len(next(iter(table.values())))
        if n != len(options):
            raise InputError(
                f"{where}: {name} has no column that names the options, "
                f"and {n:,} rows for {len(options):,} options"
            )
        rows = {i: [i] for i in range(n)}
    for i, option in enumerate(options):
        if len(rows.get(i, ())) != 1:
            fault = "several rows" if i in rows else "no row"
            raise InputError(f"{where}: {name} has {fault} for {quoted(option)}")
    numbers = {
        key: [cells[rows[i][0]] for i in range(len(options))]
        for key, cells in table.items()
        if key != labels and fold(key) != "id" and any(cell is not None for cell in cells)
    }
    for key in (key for key in texts if key in numbers):
        # A column of remarks describes nothing, but one stray word must not cost a descriptor.
        cells = numbers.pop(key)
        if any(cell and parse(cell)[0] for cell in cells):
            stray = next((cell for cell in table[key] if cell and not parse(cell)[0]), None)
            raise InputError(
                f"{where}: the column {key!r} of {name} mixes numbers and text, such as "
                f"{quoted(stray or next(c for c in table[key] if c and c[0] == '0'))}"
            )
    for key, cells in numbers.items():
        if blank := [
            option
            for option, cell in zip(options, cells, strict=True)
            if cell is None or cell != cell
        ]:
            raise InputError(f"{where}: {name} has no {key!r} for {listed(map(quoted, blank))}")
    if not numbers:
        raise InputError(f"{where}: {name} has no column of numbers")
    return [list(row) for row in zip(*numbers.values(), strict=True)]


def _rows(cells: list[Any], options: tuple[Any, ...]) -> dict[int, list[int]]:
    """By option, the rows that name it."""
    rows: dict[int, list[int]] = {}
    for row, cell in enumerate(cells):
        if cell is not None and len(found := next(likely_options(str(cell), options), [])) == 1:
            rows.setdefault(found[0], []).append(row)
    return rows


def read_candidates(entry: Any, here: Path, outputs: Collection[str]) -> Space:
    """Check ``candidates``. A column that has an output's name is no part of a design."""
    if not isinstance(entry, str | dict):
        raise InputError(f'candidates must be a file, such as "library.xlsx"; got {quoted(entry)}')
    entry = (
        {"file": entry}
        if isinstance(entry, str)
        else checked.table("candidates", entry, ("file", "columns"))
    )
    if not isinstance(entry.get("file"), str):
        raise InputError('candidates needs a file, as in { file = "library.xlsx" }')
    results, read = set(map(fold, outputs)), _table("candidates", entry["file"], here)
    own = {name: f"candidate {name}" for name in read if fold(name) in _RESERVED}
    table = {
        own.get(name, name): cells for name, cells in read.items() if fold(name) not in results
    }
    columns: Any = None
    if "columns" in entry:
        columns = [
            own.get(c, c)
            for c in checked.texts("candidates.columns", entry["columns"], '["mass", "charge"]')
        ]
    if not table:
        raise InputError(f"candidates: {entry['file']} has no column but the outputs")
    # A column with nothing in it, such as one for remarks, tells no rows apart.
    usable = {
        name: cells
        for name, cells in table.items()
        if name not in own.values() and any(cell is not None for cell in cells)
    }
    for name in usable if columns is None else (name for name in columns if name in table):
        _check_column(f"candidates: {entry['file']}", name, table[name], columns is not None)
    try:
        if columns is None and usable:
            columns = describing(usable)
        return Space(Candidates(table, columns))
    except (TypeError, ValueError) as error:
        raise InputError(f"candidates: {str(error).removeprefix('Candidates: ')}") from None


def _check_column(where: str, name: str, cells: list[Any], is_chosen: bool) -> None:
    """Keep a column of numbers with a gap or a stray word from passing for something else."""
    advice = "or list the columns that describe a design: { file = ..., columns = [...] }"
    if is_chosen:
        advice = "or take it out of columns"
    if (stray := stray_text(cells)) is not None:
        fault = f"{where}: the column {name!r} has {quoted(stray)} among its numbers"
        if not is_chosen:
            raise InputError(f"{fault}. Mend that, {advice}")
        say(f"Warning: {fault}, so they are all taken for texts, which have no order.")
    elif any(isinstance(cell, int | float) for cell in cells):
        for i, cell in enumerate(cells, 1):
            if cell is None or not abs(cell) < math.inf:
                fault = f"the column {name!r} has no number in row {i:,} under the header"
                raise InputError(f"{where}: {fault}. Fill it in, {advice}")


def find_table_files(document: Mapping[str, Any], here: Path) -> dict[Path, str]:
    """Return the files of candidates and descriptors that a checked document names, and why."""
    entry = document.get("candidates")
    roles = [(entry["file"] if isinstance(entry, dict) else entry, "the file of candidates")]
    for variable in document.get("variables", {}).values():
        roles.append((variable.get("descriptors"), "a file of descriptors"))
    return {_resolve_path(name, here): role for name, role in roles if isinstance(name, str)}


def _resolve_path(name: str, here: Path) -> Path:
    return here / os.path.expanduser(name)


def _table(where: str, name: str, here: Path, words: Collection[str] = ()) -> dict[str, list[Any]]:
    try:
        data = read_limited(_resolve_path(name, here), _MAX_TABLE_BYTES, "table")
        return read_table(data, words, lambda note: say(f"{name}: {note}"))
    except (InputError, ImportError) as error:
        raise InputError(f"{where}: {name}: {error}") from None
