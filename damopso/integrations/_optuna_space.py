"""Optuna's distributions as daMOPSO's variables, and the space that a study's trials reveal."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from damopso._utils.checks import MAX_BOUND, MAX_INTEGER
from damopso.space import Choice, Integer, Real

_Numeric = FloatDistribution | IntDistribution

# Trials in a row with one range, after which that range is taken to be the new one.
_PATIENCE = 10


class Axis:
    """One parameter as one coordinate of the swarm. This base class is for plain floats."""

    variable: Real | Integer | Choice

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution
        self.variable = self._variable()

    def _variable(self) -> Real | Integer | Choice:
        return Real(self.distribution.low, self.distribution.high, log=self.distribution.log)

    def value(self, coordinate: float) -> Any:
        """Return the parameter's value at `coordinate`."""
        return coordinate

    def snapped(self, coordinate: float) -> float:
        """Return a number that is the same for all coordinates with the same value."""
        return coordinate

    def coordinate(self, value: Any) -> float | None:
        """Return the coordinate of `value`, or None if it is out of range."""
        # Optuna keeps an enqueued value as it was given, which may be anything that has a float.
        number = float(value)
        return number if self.distribution.low <= number <= self.distribution.high else None


class _Steps(Axis):
    """Ints, and floats with a step: the coordinate counts steps from the low end."""

    def _variable(self) -> Real | Integer:
        d = self.distribution
        steps = round((d.high - d.low) / d.step)
        return Integer(0, steps) if steps <= MAX_INTEGER else Real(0, float(steps))

    def value(self, coordinate: float) -> Any:
        d = self.distribution
        value = min(d.low + round(coordinate) * d.step, d.high)
        return value if isinstance(d, IntDistribution) else float(value)

    def coordinate(self, value: Any) -> float | None:
        d = self.distribution
        number = value if isinstance(value, int) else float(value)
        return float(round((number - d.low) / d.step)) if d.low <= number <= d.high else None


class _LogInts(Axis):
    """Ints on a log scale. The coordinate is real if they are huge, and in older pickles."""

    def _variable(self) -> Real | Integer:
        d = self.distribution
        return (Integer if d.high <= MAX_INTEGER else Real)(d.low, d.high, log=True)

    def coordinate(self, value: Any) -> float | None:
        number = super().coordinate(value)
        return None if number is None else float(round(number))

    def value(self, coordinate: float) -> Any:
        return min(max(round(coordinate), self.distribution.low), self.distribution.high)

    def snapped(self, coordinate: float) -> float:
        return float(self.value(coordinate))


class _Categories(Axis):
    def _variable(self) -> Choice:
        return Choice(list(range(len(self.distribution.choices))))

    def value(self, coordinate: float) -> Any:
        return self.distribution.choices[int(coordinate)]

    def coordinate(self, value: Any) -> float | None:
        try:
            return float(self.distribution.to_internal_repr(value))
        except ValueError:
            return None


def axis(distribution: BaseDistribution) -> Axis | None:
    """Return the axis for `distribution`, or None if the swarm cannot or need not search it."""
    if distribution.single():
        return None
    if isinstance(distribution, CategoricalDistribution):
        return _Categories(distribution)
    if not isinstance(distribution, _Numeric):
        return None
    if max(-distribution.low, distribution.high) > MAX_BOUND:
        return None
    if isinstance(distribution, IntDistribution) and distribution.log:
        return _LogInts(distribution)
    return Axis(distribution) if distribution.step is None else _Steps(distribution)


def has_container_choices(distribution: BaseDistribution) -> bool:
    """Return whether `distribution` has choices that a database may return as another type."""
    return isinstance(distribution, CategoricalDistribution) and any(
        isinstance(choice, list | tuple | dict) for choice in distribution.choices
    )


@dataclass
class _Range:
    searched: BaseDistribution
    latest: BaseDistribution
    streak: int = 1
    patience: int = _PATIENCE
    settled: bool = True


class Survey:
    """Every parameter that any trial has used, with the range in which to search it.

    A range that differs from trial to trial is searched over all that it has covered. Once it
    stays the same for a while, as when a user has narrowed it, it is searched as it is.
    """

    def __init__(self) -> None:
        self._ranges: dict[str, _Range] = {}

    def distributions(self) -> dict[str, BaseDistribution]:
        """Return the range to search for each parameter, in the order of first use."""
        return {name: known.searched for name, known in self._ranges.items()}

    def observe(self, distributions: Mapping[str, BaseDistribution]) -> bool:
        """Take in one trial's distributions, and return whether the space has changed."""
        changed = False
        for name, seen in distributions.items():
            known = self._ranges.get(name)
            if known is None:
                self._ranges[name] = _Range(seen, seen)
                changed = True
            elif seen != known.latest:
                covering = _covering(known.searched, seen)
                changed |= covering != known.searched
                known.searched, known.latest, known.streak = covering, seen, 1
                known.settled = covering == seen
            elif not known.settled:
                known.streak += 1
                if known.streak >= known.patience:
                    # Doubling keeps a range that alternates from restarting the swarm for ever.
                    self._ranges[name] = _Range(seen, seen, patience=2 * known.patience)
                    changed = True
        return changed


def _covering(old: BaseDistribution, new: BaseDistribution) -> BaseDistribution:
    """Return a distribution that holds both, or the new one if they are of different kinds."""
    if not (isinstance(old, _Numeric) and isinstance(new, _Numeric)):
        return new
    if isinstance(old, IntDistribution) != isinstance(new, IntDistribution) or old.log != new.log:
        return new
    low, high = min(old.low, new.low), max(old.high, new.high)
    step = None
    if new.step is not None and new.step == old.step:
        offset = (new.low - old.low) / new.step
        step = new.step if abs(offset - round(offset)) < 1e-8 else None
    if isinstance(new, IntDistribution):
        return IntDistribution(int(low), int(high), log=new.log, step=int(step or 1))
    return FloatDistribution(low, high, log=new.log, step=step)
