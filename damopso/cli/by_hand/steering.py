"""Read ``--hold`` and ``--same``: the variables in which a batch's designs agree."""

import re
import shlex
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from damopso._core.base import Flag
from damopso._sheets.numbers import parse
from damopso._utils.cells import likely_options, spell
from damopso._utils.numerals import COMMA, POINT
from damopso._utils.phrases import listed, quoted, suggestion
from damopso.cli.arguments import assignments
from damopso.cli.errors import UsageError
from damopso.cli.problem.definition import ProblemFile
from damopso.space import Space

# A comma within brackets belongs to an element's name: output[3,1].
_BETWEEN_NAMES = re.compile(r",(?![^\[\]]*\])")


@dataclass(frozen=True)
class Steering:
    """By place in a design, the columns that are held and their numbers, and those shared."""

    space: Space
    held: dict[int, float]
    shared: list[int]

    def __bool__(self) -> bool:
        return bool(self.held or self.shared)

    def arguments(self) -> dict[str, Any]:
        """Give ``hold`` and ``same`` for `Optimizer.ask`, which takes an order only as a whole."""
        space, columns = self.space, list(self.space.columns.values())
        hold: dict[str, Any] = {}
        same: list[str] = []
        for name, block in space.blocks.items():
            places = range(block.start, block.stop)
            if name not in space.orders:
                held = (j for j in places if j in self.held)
                hold |= {space.names[j]: columns[j].decode(self.held[j]) for j in held}
                same += [space.names[j] for j in places if j in self.shared]
            elif block.start in self.held:
                hold[name] = [columns[j].decode(self.held[j]) for j in places]
            elif block.start in self.shared:
                same.append(name)
        return {"hold": hold or None, "same": same or None}


def read_steering(problem: ProblemFile, hold: Sequence[str], same: Sequence[str]) -> Steering:
    """Check the flags against the problem, or raise a UsageError that says what to type."""
    space = problem.space
    held: dict[int, float] = {}
    names = list(dict.fromkeys([*space.variables, *space.names, *problem.carried]))
    for name, text in assignments("--hold", hold, names).items():
        places = _places(problem, "--hold", name)
        for j, value in zip(places, _values(space, name, places, text), strict=True):
            if held.setdefault(j, value) != value:
                raise UsageError(f"--hold is given twice for {space.names[j]!r}")
    shared = {j for name in _names(same, names) for j in _places(problem, "--same", name)}
    steering = Steering(space, held, sorted(shared - held.keys()))
    _check_conditions(steering)
    if space.library and held:
        is_alike = space.library.rows[:, np.array([*held])] == np.array([*held.values()])
        if not is_alike.all(axis=1).any():
            raise UsageError(f"--hold: no candidate has {' and '.join(hold)}")
    return steering


def _names(texts: Sequence[str], known: Sequence[str]) -> list[str]:
    names = []
    for text in (unicodedata.normalize("NFC", text).strip() for text in texts):
        for name in [text] if text in known else map(str.strip, _BETWEEN_NAMES.split(text)):
            if name not in known:
                hint = suggestion(name, known)
                if name.partition("=")[0].strip() in known:
                    hint = f"To set the value yourself, pass --hold {shlex.quote(name)}"
                raise UsageError(f"--same: the problem has no variable {quoted(name)}. {hint}")
            names.append(name)
    return names


def _places(problem: ProblemFile, flag: str, name: str) -> range:
    space = problem.space
    if name in space.blocks:
        return range(len(space))[space.blocks[name]]
    if name in problem.carried:
        raise UsageError(
            f"{flag} {name}: this column only goes along with the candidates. Name one that "
            f"describes them ({listed(space.names)}), or add it to candidates.columns."
        )
    place = space.names.index(name)
    if space.has(Flag.IN_ORDER)[place]:
        whole = shlex.quote(name.rpartition("[")[0])
        raise UsageError(f"{flag} {name}: name the whole order, as in {flag} {whole}")
    return range(place, place + 1)


def _values(space: Space, name: str, places: range, text: str) -> list[float]:
    """Read one value, or all of an order's or array's. One value also fills an array."""
    texts = [text]
    if len(places) > 1:
        texts = [part.strip() for part in text.split("," if "," in text else None)]
        texts *= len(places) if len(texts) == 1 and name not in space.orders else 1
    if len(texts) != len(places):
        raise UsageError(
            f"--hold {name}: it takes {len(places):,} values with commas between them, "
            f"got {quoted(text)}"
        )
    values = [_value(space, j, each) for j, each in zip(places, texts, strict=True)]
    if name in space.orders and len(set(values)) < len(values):
        raise UsageError(f"--hold {name}: an order has each item once, got {quoted(text)}")
    return values


def _value(space: Space, place: int, text: str) -> float:
    name = space.names[place]
    variable, where = space.columns[name], f"--hold {name}: {quoted(text)}"
    advice = " Give --hold once for each variable." if "=" in text else ""
    if options := variable.options:
        if not text and None in options:  # A blank in the candidates' table.
            return float(options.index(None))
        found = next(likely_options(text, options), [])
        if len(found) > 1:
            raise UsageError(f"{where} may be any of {listed(repr(options[i]) for i in found)}")
        if not found:
            hint = suggestion(text, map(spell, options))
            raise UsageError(f"{where} is not an option. {hint}{advice}")
        return float(found[0])
    readings = parse(text)[0]
    if not readings:
        raise UsageError(f"{where} is not a number.{advice}")
    if COMMA in text and len(set(readings.values())) > 1:
        raise UsageError(f"{where} is ambiguous. Write {readings[COMMA]} or {readings[POINT]}.")
    value = float(readings[POINT if POINT in readings else COMMA]) + 0.0
    if space.library:
        return value
    if not variable.low <= value <= variable.high:
        raise UsageError(f"{where} is outside {variable.low:.15g} to {variable.high:.15g}")
    design = space.fillers[None].copy()
    design[0, place] = value
    nearest = float(space.on_grid(design)[0, place])
    if abs(value - nearest) > (variable.step or 0) * 1e-6:
        what = "a whole number" if variable.step is None else f"on a step of {variable.step}"
        raise UsageError(f"{where} is not {what}. The nearest value is {nearest:.15g}.")
    return nearest


def _check_conditions(steering: Steering) -> None:
    """A variable that does not always exist needs its parents to be settled too."""
    space, held, shared = steering.space, steering.held, set(steering.shared)
    for name, parents in space.parents.items():
        places = range(len(space))[space.blocks[name]]
        for parent, wanted in parents.items():
            j = space.blocks[parent].start
            values = [spell(space.columns[parent].decode(float(c))) for c in sorted(wanted)]
            exists = f"it exists only where {parent} is {' or '.join(values[:12])}"
            flag = f"--hold {shlex.quote(f'{parent}={values[0]}')}"
            if not held.keys().isdisjoint(places) and held.get(j, np.nan) not in wanted:
                raise UsageError(f"--hold {name}: {exists}, so it needs {flag}")
            if not shared.isdisjoint(places) and j not in shared and j not in held:
                raise UsageError(
                    f"--same {name}: {exists}, so it needs --same {shlex.quote(parent)} or {flag}"
                )
