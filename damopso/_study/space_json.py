"""A space in JSON's types."""

from typing import Any

from damopso._utils.checks import show
from damopso._utils.option_json import Unsaved
from damopso._variables import KINDS, Variable
from damopso._variables.library import Library
from damopso.space import Space


def to_json(space: Space) -> dict[str, Any]:
    """Describe a space. Equal descriptions mean the same space.

    A condition is stored by coordinates, since a file cannot hold every option.
    """
    entries = [
        {"name": name, "type": variable.kind, **variable.to_json()}
        | ({"when": dict(sorted(space.parents[name].items()))} if variable.when else {})
        for name, variable in space.variables.items()
    ]
    library = {"candidates": space.library.as_json} if space.library else {}
    return {"named": space.named, "variables": entries, **library} | (
        {"bare": True} if space.bare else {}
    )


def from_json(data: Any) -> Space:
    """Invert `to_json`, checking `data` as if a user had passed it."""
    match data:
        case {"named": True, "candidates": {"table": dict()} as candidates}:
            return Space(Library.from_json(candidates))
        case {"named": bool(named), "variables": list(entries)}:
            bounds = dict(map(_variable, entries))
            if len(bounds) == len(entries):
                for entry in (entry for entry in entries if "when" in entry):
                    when = {p: list(map(bounds[p].decode, c)) for p, c in entry["when"].items()}
                    variable = bounds[entry["name"]]
                    bounds[entry["name"]] = type(variable)(**variable.arguments() | {"when": when})
                if data.get("bare"):
                    return Space(bounds["x"])
                return Space(bounds if named else list(bounds.values()))
    raise ValueError(f"not a saved search space: {show(data)}")


def unsaved(space: Space) -> list[str]:
    """List the variables, and the candidates' columns, that `from_json` could not bring back."""
    lists: dict[str, Any] = {
        name: space.options[block.start] or () for name, block in space.blocks.items()
    }
    lists |= space.library.cells if space.library else {}
    objects = {name: each for name, each in lists.items() if getattr(each, "dtype", "O") == "O"}
    return [name for name, each in objects.items() if any(isinstance(o, Unsaved) for o in each)]


def _variable(entry: Any) -> tuple[str, Variable]:
    match entry:
        case {"name": str(name), "type": str(kind), **rest} if kind in KINDS:
            arguments = {str(key): item for key, item in rest.items() if key != "when"}
            try:
                return name, KINDS[kind].from_json(arguments)
            except (TypeError, KeyError) as error:
                raise ValueError(f"not a saved variable: {error}") from None
    raise ValueError(f"not a saved variable: {show(entry)}")
