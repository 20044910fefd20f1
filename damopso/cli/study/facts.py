"""What a state remembers of its problem, and how that differs from today's problem file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from damopso import problems
from damopso._study.study import Study
from damopso._utils.phrases import listed
from damopso.cli.errors import StateError, first_few
from damopso.cli.problem.definition import Limit, ProblemFile
from damopso.cli.study.experiments import notes_of

_UNSET = {"search.noisy": "False"}


def of_search(search: Mapping[str, Any]) -> dict[str, str]:
    """Give the facts of the search options. A budget is none, since it may grow."""
    return {
        f"search.{key}": str(value) for key, value in search.items() if key != "max_evaluations"
    }


def test_problem(facts: Mapping[str, str]) -> str | None:
    """Name the test problem that the facts are of, if any."""
    return facts.get("the test problem")


def has_rules(facts: Mapping[str, str]) -> bool:
    """Tell whether the problem that the facts are of has rules."""
    return any(key.startswith("rules.") for key in facts)


def changes(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """Say how two sets of facts differ."""
    found = [f"{key} was removed" for key in before if key not in now]
    for key, fact in now.items():
        if key not in before:
            found.append(f"{key} was added")
        elif before[key] != fact:
            found.append(f"{key} was {before[key]}, and is now {fact}")
    moved = [old for old, new in zip(before, now, strict=False) if old != new]
    return found or ([f"the order was {listed(moved)}"] if moved else [])


def search_changes(before: Mapping[str, str], search: Mapping[str, Any]) -> list[str]:
    """Do as `changes`. An option that is left out now keeps the value that it had."""
    now = of_search(search)
    return changes({key: before.get(key, _UNSET.get(key, "not set")) for key in now}, now)


def indented(found: list[str]) -> str:
    """Lay out changes under the line that introduces them."""
    return "".join(f"\n  {line[:400]}" for line in first_few(found, 10))


def refusal(path: Path, found: list[str], advice: str) -> StateError:
    """Make the error for a state that does not fit the problem."""
    return StateError(
        f"the problem has changed since {path} was started:{indented(found)}\n{advice}"
    )


def stored_problem(study: Study, path: Path) -> ProblemFile:
    """Rebuild the problem that a state was saved with, but for its rules."""
    facts, settings = notes_of(study).problem, study.settings
    space, names = settings.space, study.objective_names
    targets = {names[place]: (low, high) for place, low, high in settings.targets}
    objectives = {
        name: "target" if name in targets else "minimize" if sign > 0 else "maximize"
        for name, sign in zip(names, settings.signs(len(names)), strict=True)
    }
    kinds: dict[str, Any] = {kind: kind for kind in ("min", "max", "equals")}
    try:
        limits = tuple(
            Limit(name, kinds[kind], float(bound))
            for key, bound in facts.items()
            if key.startswith("constraints.")
            for name, kind in [key.removeprefix("constraints.").rsplit(".", 1)]
        )
        builtin = problems.get(name) if (name := test_problem(facts)) else None
    except ValueError, KeyError:
        raise StateError("the state is damaged: its notes on the problem are malformed") from None
    path = Path(builtin.name) if builtin else path
    return ProblemFile(path, space, objectives, limits, builtin=builtin, targets=targets)
