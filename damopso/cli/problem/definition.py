"""A problem as the command sees it: named variables, outputs and a way to evaluate them."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from damopso import problems
from damopso._sheets.tables import distinct, error_names
from damopso._utils.cells import fold
from damopso._utils.goals import Goals, Target
from damopso._variables import Variable
from damopso.evaluation.constraints import Constraint
from damopso.space import Space


def label_key(text: str) -> str:
    """Reduce a name to what a spreadsheet leaves of it. Case counts: Co is not CO."""
    text = " ".join(unicodedata.normalize("NFC", text).split())
    return re.sub(r"^0*(\d+)(\.0*)?$", r"\1", text) if len(text) < 100 else text


@dataclass(frozen=True)
class Limit:
    """One bound on an output; ``{ min = 1, max = 2 }`` makes two."""

    name: str
    kind: Literal["min", "max", "equals"]
    bound: float

    def excess(self, value: float) -> float:
        """Give the optimizer's g or h for an output's value."""
        return self.bound - value if self.kind == "min" else value - self.bound

    def value(self, excess: float) -> float:
        """Undo `excess`, giving the shortest decimal that fits: 0.1, not 0.09999999999999432."""
        value = self.bound - excess if self.kind == "min" else self.bound + excess
        shorter = (float(f"{value:.{digits}e}") for digits in range(16))
        return next((v for v in shorter if self.excess(v) == excess), value)


@dataclass(frozen=True)
class Evaluate:
    """The ``[evaluate]`` table. Exactly one of `command` and `function` is set."""

    #: The commands to run in a row, each a program and its arguments.
    command: tuple[tuple[str, ...], ...] = ()
    function: str = ""
    templates: tuple[str, ...] = ()
    timeout: float | None = None
    workers: int = 1
    asynchronous: bool = False
    files: tuple[str, ...] = ()
    results: tuple[str, ...] = ()


@dataclass(frozen=True)
class ProblemFile:
    """A checked problem. `search` holds those of Optimizer's options that were given."""

    path: Path
    space: Space
    #: By name, "minimize", "maximize" or "target".
    objectives: Mapping[str, str]
    limits: tuple[Limit, ...] = ()
    evaluate: Evaluate | None = None
    search: Mapping[str, Any] = field(default_factory=dict)
    builtin: problems.Problem | None = None
    #: Ready for ``Optimizer(rules=...)``, each named after its key.
    rules: tuple[Constraint, ...] = field(default=(), compare=False)
    rule_texts: Mapping[str, str] = field(default_factory=dict)
    #: By objective, the ends of its target, which may be the same.
    targets: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    #: The files of candidates and descriptors, each with its role for an error message.
    table_files: Mapping[Path, str] = field(default_factory=dict, compare=False)

    @cached_property
    def here(self) -> Path:
        """The problem file's folder."""
        return self.path.absolute().parent

    @property
    def columns(self) -> Mapping[str, Variable]:
        """The columns of a design, each of which is one cell in a table."""
        return self.space.columns

    @cached_property
    def names(self) -> list[str]:
        """Their names."""
        return list(self.columns)

    @cached_property
    def carried(self) -> list[str]:
        """The columns of candidates that only go along with a design."""
        return self.space.library.carried if self.space.library else []

    @cached_property
    def candidate_names(self) -> dict[str, dict[str, tuple[float, ...]]]:
        """By column that names each candidate, the designs under their `label_key`."""
        library, found = self.space.library, {}
        if library is None:
            return {}
        designs = list(map(tuple, library.rows.tolist()))
        for name, cells in library.cells.items():
            # Other numbers, such as prices, differ in every row only by chance.
            if cells.dtype == object or fold(name) == "candidate id":
                keys = ("" if cell is None else label_key(str(cell)) for cell in cells.tolist())
                named = dict(zip(keys, designs, strict=True))
                if len(named) == len(designs) and "" not in named:
                    found[name] = named
        return found

    @cached_property
    def headings(self) -> list[str]:
        """What a table shows of a design."""
        return [*self.carried, *self.names]

    @cached_property
    def outputs(self) -> list[str]:
        """What an evaluation must give: the objectives, then the other constrained outputs."""
        return list(dict.fromkeys([*self.objectives, *(limit.name for limit in self.limits)]))

    @cached_property
    def error_headings(self) -> list[str]:
        """The names of the objectives' standard errors. They give way to the problem's own."""
        return distinct(error_names(self.objectives), [*self.headings, *self.outputs])

    @cached_property
    def error_of(self) -> dict[str, str]:
        """The same by objective."""
        return dict(zip(self.objectives, self.error_headings, strict=True))

    @cached_property
    def inequalities(self) -> list[Limit]:
        """The limits behind the optimizer's g, in its order."""
        return [limit for limit in self.limits if limit.kind != "equals"]

    @cached_property
    def equalities(self) -> list[Limit]:
        """The limits behind the optimizer's h, in its order."""
        return [limit for limit in self.limits if limit.kind == "equals"]

    @cached_property
    def goals(self) -> Goals:
        """What turns the objectives' values into costs."""
        names = list(self.objectives)
        signs = [-1.0 if goal == "maximize" else 1.0 for goal in self.objectives.values()]
        targets = [Target(names.index(name), *ends) for name, ends in self.targets.items()]
        return Goals.of(np.array(signs), targets)

    def goal(self, name: str) -> str:
        """Say what is wanted of an objective. States hold this text, so it loses no digit."""
        if name not in self.targets:
            return self.objectives[name]
        ends = dict.fromkeys(repr(end).removesuffix(".0") for end in self.targets[name])
        return f"target {' to '.join(ends)}"

    def split(self, values: Sequence[float]) -> tuple[list[float], list[float], list[float]]:
        """Turn the outputs' values into f, g and h."""
        named = dict(zip(self.outputs, values, strict=True))
        return (
            [named[name] for name in self.objectives],
            [limit.excess(named[limit.name]) for limit in self.inequalities],
            [limit.excess(named[limit.name]) for limit in self.equalities],
        )

    def join(self, f: Sequence[float], g: Sequence[float], h: Sequence[float]) -> list[float]:
        """Turn f, g and h back into the outputs' values."""
        named = dict(zip(self.objectives, f, strict=True))
        pairs = zip([*self.inequalities, *self.equalities], [*g, *h], strict=True)
        # The bound nearest zero has cost the value the fewest digits.
        for limit, excess in sorted(pairs, key=lambda pair: math.fabs(pair[0].bound)):
            named.setdefault(limit.name, limit.value(excess))
        return [named[name] for name in self.outputs]

    def describe(self) -> dict[str, str]:
        """Say, one fact an entry, all that stored results depend on."""
        facts = {"the test problem": self.builtin.name} if self.builtin else {}
        if library := self.space.library:
            facts["candidates"] = f"{library.describe()}, described by {library.described}"
        else:
            facts |= {
                f"variables.{name}": self.space.describe(name) for name in self.space.variables
            }
        facts |= {f"objectives.{name}": self.goal(name) for name in self.objectives}
        for limit in self.limits:
            facts[f"constraints.{limit.name}.{limit.kind}"] = str(limit.bound)
        return facts | {f"rules.{name}": text for name, text in self.rule_texts.items()}
