"""``when``: which variables exist in a design."""

import graphlib
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from damopso._core.base import Conditions
from damopso._utils.checks import MAX_INTEGER, show
from damopso._utils.phrases import suggestion
lazy from damopso._variables.base import Variable

#: By conditional variable and then by parent, the coordinates for which it exists.
type Parents = dict[str, dict[str, list[float]]]


# With more ways in which variables can switch each other off, the designs are not counted.
_MOST_CASES = 1 << 16


def parents_of(variables: Mapping[str, Variable]) -> Parents:
    """Check every ``when``. In what is returned, no variable comes before one of its parents."""
    found: Parents = {}
    for name, variable in variables.items():
        for parent, values in (variable.when or {}).items():
            where = f"bounds[{name!r}]: when[{parent!r}]"
            if parent not in variables:
                raise ValueError(f"{where} names no variable. {suggestion(parent, variables)}")
            found.setdefault(name, {})[parent] = _coordinates(variables[parent], values, where)
    try:
        order = list(graphlib.TopologicalSorter(found).static_order())
    except graphlib.CycleError as error:
        circle = " needs ".join(map(repr, error.args[1][::-1]))
        raise ValueError(f"bounds: when goes round in a circle: {circle}") from None
    return {name: found[name] for name in order if name in found}


def _coordinates(parent: Variable, values: tuple[Any, ...], where: str) -> list[float]:
    if parent.options is None or parent.shape is not None:
        raise ValueError(f"{where} must name a Choice or a single Integer, got {show(parent)}")
    first, step, _, n = parent.grid()
    coordinates = [float(parent.encode(value, where)) for value in values]
    for value, coordinate in zip(values, coordinates, strict=True):
        if (coordinate - first) % step or not 0 <= (coordinate - first) / step <= n:
            raise ValueError(f"{where} must be a value of {show(parent)}, got {show(value)}")
    return sorted(set(coordinates))


def for_core(
    parents: Parents, variables: Mapping[str, Variable], blocks: Mapping[str, slice]
) -> Conditions:
    """Return the conditions by column. `blocks` are each variable's columns."""
    spans = np.zeros((max(block.stop for block in blocks.values()), 2), np.int64)
    clauses: list[tuple[int, int, int]] = []
    runs: list[tuple[float, float, float, float]] = []
    inherited: dict[str, list[tuple[int, int, int]]] = {}
    for name, own in parents.items():
        mine = [clause for parent in own for clause in inherited.get(parent, ())]
        for parent, coordinates in own.items():
            first, step, _, _ = variables[parent].grid()
            first, start = first if step > 1 else 0, len(runs)  # The search counts steps.
            for run in np.split(coordinates, np.flatnonzero(np.diff(coordinates) > step) + 1):
                runs.append((run[0], run[-1], (run[0] - first) / step, (run[-1] - first) / step))
            mine.append((blocks[parent].start, start, len(runs)))
        inherited[name] = list(dict.fromkeys(mine))
        spans[blocks[name]] = len(clauses), len(clauses) + len(inherited[name])
        clauses += inherited[name]
    return Conditions(spans, clauses, runs)


def count_designs(sizes: Mapping[str, int], parents: Parents) -> int:
    """Count the designs, up to 2**53, of variables that each take so many values."""
    bits = {name: 1 << i for i, name in enumerate(parents)}
    children: dict[str, list[str]] = {}
    for name, own in parents.items():
        for parent in own:
            children.setdefault(parent, []).append(name)
    # By the set of later variables that are switched off, the designs of the earlier ones.
    cases, missing = Counter({0: 1}), {name: len(own) for name, own in parents.items()}
    ready = [name for name in sizes if name not in parents]
    while ready:
        name = ready.pop()
        everyone = sum(bits[child] for child in children.get(name, ()))
        off: dict[float, int] = {}
        for child in children.get(name, ()):
            for value in parents[child][name]:
                off[value] = off.get(value, everyone) & ~bits[child]
            missing[child] -= 1
            if not missing[child]:
                ready.append(child)
        ways = Counter(off.values()) + Counter({everyone: sizes[name] - len(off)})
        before, cases, own_bit = cases, Counter(), bits.get(name, 0)
        for case, count in before.items():
            for more, times in {everyone: 1}.items() if case & own_bit else ways.items():
                cases[case & ~own_bit | more] += count * times
        if len(cases) > _MOST_CASES or cases.total() >= MAX_INTEGER:
            return MAX_INTEGER
    return cases.total()
