"""Learns from a study's trials which parameters exist only for some values of another."""

from collections.abc import Hashable, Mapping
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
lazy from optuna.trial import FrozenTrial

# An int with more values would explain any few trials by chance.
_MOST_VALUES = 64


def values_of(distribution: BaseDistribution) -> list[Any]:
    """List a parameter's values, if it is of a kind that others may depend on."""
    if isinstance(distribution, CategoricalDistribution):
        return list(distribution.choices)
    if isinstance(distribution, IntDistribution):
        values = range(distribution.low, distribution.high + 1, distribution.step)
        return [] if values[_MOST_VALUES:] else list(values)
    return []


def _make_hashable(value: Any) -> Any:
    """Return a key for a choice. A tuple and the list that a database returns for it share one."""
    if isinstance(value, list | tuple):
        return tuple(map(_make_hashable, value))
    if isinstance(value, dict):
        return frozenset((key, _make_hashable(item)) for key, item in value.items())
    return value if isinstance(value, Hashable) else repr(value)


class Branches:
    """A guess, which the next trial that contradicts it corrects."""

    def __init__(self) -> None:
        # By the names that trials used, the values that each possible parent had in them.
        self._seen: dict[frozenset[str], dict[str, set[Any]]] = {}

    def observe(self, trial: FrozenTrial) -> bool:
        """Take in a trial that ran to its end, and return whether it showed anything new."""
        names = frozenset(trial.params)
        is_new = names not in self._seen
        seen = self._seen.setdefault(names, {})
        for name, distribution in trial.distributions.items():
            if not values_of(distribution):
                continue
            key = _make_hashable(trial.params[name])
            if key not in seen.setdefault(name, set()):
                seen[name].add(key)
                is_new = True
        return is_new and len(self._seen) > 1

    def conditions(self, space: Mapping[str, BaseDistribution]) -> dict[str, tuple[str, list[Any]]]:
        """Return, by parameter, its parent and the values for which it may exist.

        `space` is in the order of first use, in which a parent comes before its children.
        """
        found: dict[str, tuple[str, list[Any]]] = {}
        parents: dict[str, list[Any]] = {}
        for name, distribution in space.items():
            used = [seen for names, seen in self._seen.items() if name in names]
            unused = [seen for names, seen in self._seen.items() if name not in names]
            for parent in self._likeliest_first(parents, space) if used and unused else ():
                without = {value for seen in unused for value in seen.get(parent, ())}
                values = [
                    value for value in parents[parent] if _make_hashable(value) not in without
                ]
                explains = all(parent in seen and without.isdisjoint(seen[parent]) for seen in used)
                if without and values and explains:
                    found[name] = parent, values
                    break
            if values := values_of(distribution):
                parents[name] = values
        return found

    @staticmethod
    def _likeliest_first(
        parents: Mapping[str, list[Any]], space: Mapping[str, BaseDistribution]
    ) -> list[str]:
        def rank(name: str) -> tuple[bool, int]:
            return isinstance(space[name], IntDistribution), len(parents[name])

        return sorted(parents, key=rank)
