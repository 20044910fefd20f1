"""What makes a saved problem another one, in words for the user."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from typing import Any

from damopso._study import space_json
from damopso._study.rules import rule_to_json
from damopso._utils.checks import show
from damopso._utils.option_json import from_json
from damopso.exceptions import CheckpointError
lazy from damopso._study.settings import Settings
lazy from damopso._study.study import Study
lazy from damopso.evaluation.constraints import Constraint
lazy from damopso.space import Space

FORMAT_3_TOLERANCE = 1e-4
_MOST_VARIABLES_LISTED = 8


def differences(saved: Study, given: Study) -> list[str]:
    """List what differs. A budget may differ, and so may what `given` leaves open."""
    found = space_differences(saved.settings.space, given.settings.space)
    return found + changes(_settings(saved, given))


def changes(settings: Iterable[tuple[str, Any, Any]]) -> list[str]:
    """Word those of (name, before, now) that differ."""
    return [f"{name} was {show(a)}, and is now {show(b)}" for name, a, b in settings if a != b]


def _settings(saved: Study, given: Study) -> Iterator[tuple[str, Any, Any]]:
    before, now = saved.settings, given.settings
    counts = saved.n_objectives, given.n_objectives
    if None not in counts:
        yield "n_objectives", *counts
    if None in counts or counts[0] == counts[1]:
        n = counts[0] or counts[1] or len(now.targets) + 1
        if before.targets != now.targets:
            names = now.objective_names or before.objective_names
            yield "targets", _targets(before, names), _targets(now, names)
        elif before.signs(n).tolist() != now.signs(n).tolist():
            yield "maximize", before.maximize, now.maximize
    if before.objective_names and now.objective_names:
        yield "objective_names", before.objective_names, now.objective_names
    # Known results may yet be given the constraints of the run.
    if saved.settled and given.settled and saved.n_evaluations and given.n_evaluations:
        yield from constraint_counts(saved, given)

    yield "strategy", before.strategy.name, now.strategy.name
    if before.strategy.name == now.strategy.name:
        for field in fields(now.strategy):
            values = getattr(before.strategy, field.name), getattr(now.strategy, field.name)
            if values != (now.strategy.former_defaults.get(field.name), field.default):
                yield f"the strategy's {field.name}", *values
    # An automatic size follows the budget, which may have grown.
    if not now.automatic_swarm_size:
        yield "swarm_size", before.swarm_size, now.swarm_size
    yield "archive_size", before.archive_size, now.archive_size
    # Formats 1 to 3 stored their default as a number.
    if (before.equality_tolerance, now.equality_tolerance) != (FORMAT_3_TOLERANCE, None):
        yield "equality_tolerance", before.equality_tolerance, now.equality_tolerance
    yield "noisy", before.noisy, now.noisy
    yield rules_of(before.rules, now.rules)
    if now.seed is not None:
        yield "seed", before.seed, now.seed


def _targets(settings: Settings, names: Sequence[str] | None) -> dict[str, Any] | None:
    return {
        names[m] if names and m < len(names) else f"f{m + 1}": low if low == high else (low, high)
        for m, low, high in settings.targets
    } or None


def rules_of(saved: Sequence[Constraint], given: Sequence[Constraint]) -> tuple[str, Any, Any]:
    """Describe two sets of rules, for `changes`."""
    return "rules", list(map(rule_to_json, saved)), list(map(rule_to_json, given))


def constraint_counts(saved: Study, given: Study) -> Iterator[tuple[str, int, int]]:
    """Yield the name of each count of constraints, and its value in both."""
    yield "the number of inequalities", saved.widths[1], given.widths[1]
    yield "the number of equalities", saved.widths[2], given.widths[2]


def require_same(found: list[str]) -> None:
    """Refuse a checkpoint that has any of these differences."""
    if found:
        listed = "".join(f"\n  - {difference}" for difference in found)
        raise CheckpointError(
            f"it belongs to another problem.{listed}\n"
            "Undo the change to go on with that run, or use another path to start a new one."
        )


def space_differences(saved: Space, given: Space) -> list[str]:
    """List how two search spaces differ."""
    if _form(saved) != _form(given):
        return [f"bounds was {_form(saved)}, and is now {_form(given)}"]
    if saved.library and given.library:
        return changes(
            [("the table of candidates", saved.library.describe(), given.library.describe())]
        )
    if not (saved.named or saved.bare) and len(saved) != len(given):
        return [f"the number of variables was {len(saved):,}, and is now {len(given):,}"]
    before, now = (
        {entry["name"]: entry for entry in space_json.to_json(space)["variables"]}
        for space in (saved, given)
    )
    found = [f"variable {show(name)} is gone" for name in before if name not in now]
    for name, entry in now.items():
        if name not in before:
            found.append(f"variable {show(name)} is new")
        elif repr(entry) != repr(before[name]):  # As text, since 1 == 1.0 == True.
            change = _change(before[name], entry, saved.describe(name), given.describe(name))
            found.append(f"variable {show(name)} {change}")
    if not found and saved.names != given.names:
        return [f"the variables' order was {show(saved.names)}, and is now {show(given.names)}"]
    if (more := len(found) - _MOST_VARIABLES_LISTED) > 1:
        found[_MOST_VARIABLES_LISTED:] = [f"{more:,} more variables differ"]
    return found


def _form(space: Space) -> str:
    if space.library or space.bare:
        return "Candidates" if space.library else "one variable"
    return "a dict" if space.named else "a sequence"


def _change(before: dict[str, Any], now: dict[str, Any], was: str, is_now: str) -> str:
    if before["type"] == now["type"] == "choice" and repr(before["options"]) != repr(
        now["options"]
    ):
        old, new = before["options"], now["options"]
        for index, (first, second) in enumerate(zip(old, new, strict=False)):
            if repr(first) != repr(second):
                return f"had {_option(first)} as options[{index}], and now has {_option(second)}"
        return f"had {len(old):,} options, and now has {len(new):,}"
    return f"was {was[:200]}, and is now {is_now[:200]}"


def _option(saved: Any) -> str:
    match saved:
        case {"object": description}:
            return show(description)
    return show(from_json(saved))
