"""What a study was set up with: the problem and the strategy, checked, and as JSON."""

import dataclasses
import math
import os
from typing import Any, NamedTuple

import numpy as np
lazy from numpy.typing import NDArray

from damopso._utils import memory
from damopso._utils.axis_labels import get_named_values
from damopso._utils.checks import (
    MAX_ARCHIVE_SIZE,
    MAX_INTEGER,
    MAX_MODEL_VARIABLES,
    MAX_OBJECTIVES,
    MAX_SWARM_SIZE,
    flag,
    is_ordered,
    real_number,
    show,
    whole_number,
)
from damopso._utils.goals import Goals, Target
from damopso.space import Space
from damopso.strategy import STRATEGIES, Strategy, resolve
lazy from damopso._study import space_json
lazy from damopso._study.rules import rule_from_json, rule_to_json
lazy from damopso._study.targets import checked as checked_targets
lazy from damopso.evaluation.constraints import Constraint, parse

type _Rules = tuple[Constraint, ...]
type Seed = int | np.random.SFC64


# The default record takes `_RECORD_BYTES`. For `_MIN_RECORD_ROWS` wide rows it takes more, up to
# `_MAX_RECORD_BYTES` and to the process's memory over `_MEMORY_DIVISOR`.
_RECORD_BYTES, _MIN_RECORD_ROWS, _MAX_RECORD_BYTES, _MEMORY_DIVISOR = 1 << 26, 10_000, 1 << 29, 16
_ASSUMED_VALUE_COUNT = 8  # The limit is set before the number of values is known.


class Settings(NamedTuple):
    """The arguments of `Optimizer` that last; `checked` makes one."""

    space: Space
    n_objectives: int | None
    maximize: bool | tuple[bool, ...]
    objective_names: tuple[str, ...] | None
    strategy: Strategy
    swarm_size: int
    automatic_swarm_size: bool
    archive_size: int
    #: None follows the scale of each equality.
    equality_tolerance: float | None
    seed: int | None
    record: bool | None
    noisy: bool
    rules: _Rules
    targets: tuple[Target, ...] = ()

    @property
    def batch_size(self) -> int:
        """How many designs to hand out at a time. A model does best when it sees each result."""
        return 1 if self.strategy.uses_model and self.automatic_swarm_size else self.swarm_size

    def signs(self, n_objectives: int) -> NDArray[np.float64]:
        """Return -1 for each objective that is maximized, and 1 for the others."""
        if not isinstance(self.maximize, bool):
            return np.where(self.maximize, -1.0, 1.0)
        signs = np.array([-1.0 if self.maximize else 1.0] * n_objectives)
        for target in self.targets:
            if target.place < n_objectives:
                signs[target.place] = 1.0
        return signs

    @property
    def needs_record(self) -> bool:
        return self.noisy or self.strategy.uses_model or bool(self.targets)

    def goals(self, n_objectives: int) -> Goals:
        """Return what is wanted of so many objectives."""
        return Goals.of(self.signs(n_objectives)[:n_objectives], self.targets)

    def target_ends(self, n_objectives: int) -> NDArray[np.float64] | None:
        """Return the targets among so many objectives as the core takes them."""
        if not (self.targets and self.targets[0].place < n_objectives):
            return None
        goals = self.goals(n_objectives)
        return np.array([goals.low, goals.high])

    def check_targets(self, n_objectives: int) -> None:
        """Refuse results that have too few objectives for the targets."""
        if self.targets and (last := self.targets[-1].place) >= n_objectives:
            raise ValueError(
                f"targets has the objective f{last + 1}, at place {last}, but the results have "
                f"only {n_objectives}. Places count from 0."
            )

    @property
    def row_limit(self) -> int:
        """How many told results the record takes."""
        if self.record or self.needs_record:
            return MAX_INTEGER
        row_bytes = self.record_bytes(1, _ASSUMED_VALUE_COUNT)
        max_bytes = _MIN_RECORD_ROWS * row_bytes
        if max_bytes > memory.NEGLIGIBLE:
            max_bytes = min(max_bytes, _MAX_RECORD_BYTES, memory.get_limit() // _MEMORY_DIVISOR)
        return max(max(max_bytes, _RECORD_BYTES) // row_bytes, 1)

    def record_bytes(self, budget: int, n_values: int) -> int:
        return 8 * budget * (3 + len(self.space) + n_values)

    def require_memory(self, budget: int, n_values: int) -> None:
        """Refuse a swarm, or a record that was asked for, that would not fit."""
        n_variables, swarm, archive = len(self.space), self.swarm_size, self.archive_size
        # Those that the strategy remembers, one batch at several stages, and the result.
        designs = self.strategy.designs_remembered(swarm, archive) + 4 * swarm + archive
        needed = 8 * (n_variables + n_values + 8) * designs
        if needed > memory.NEGLIGIBLE:
            what = f"swarm_size={swarm:,} and archive_size={archive:,} at {n_variables:,} variables"
            if n_values > 1:
                what += f" and {n_values:,} values a design"
            memory.require(needed, what, "Lower swarm_size or archive_size.")
        if self.record and (needed := self.record_bytes(budget, n_values)) > memory.NEGLIGIBLE:
            what = f"record=True for {budget:,} evaluations of {n_variables:,} variables"
            memory.require(needed, what, "Lower max_evaluations, or write them to disk with log=.")

    def to_json(self) -> dict[str, Any]:
        """Describe the settings in JSON's types."""
        maximize, names, strategy = self.maximize, self.objective_names, self.strategy
        return self._asdict() | {
            "space": space_json.to_json(self.space),
            "maximize": maximize if isinstance(maximize, bool) else list(maximize),
            "objective_names": None if names is None else list(names),
            "strategy": {"name": strategy.name, "parameters": dataclasses.asdict(strategy)},
            "rules": list(map(rule_to_json, self.rules)),
            "targets": list(map(list, self.targets)),
        }


def checked(
    space: Space,
    budget: int,
    *,
    n_objectives: Any,
    maximize: Any,
    objective_names: Any,
    strategy: Any,
    swarm_size: Any,
    archive_size: Any,
    equality_tolerance: Any,
    seed: Any,
    record: Any,
    noisy: Any,
    rules: Any,
    targets: Any = None,
) -> Settings:
    """Return the settings for the user's arguments, or say what is wrong with them."""
    if n_objectives is not None or maximize is not False or objective_names is not None:
        n_objectives, maximize, objective_names = _objectives(
            n_objectives, maximize, objective_names, space
        )
    if targets is not None:
        targets = checked_targets(targets, n_objectives, objective_names, maximize)
    strategy, automatic = resolve(strategy), swarm_size is None
    record = None if record is None else flag("record", record)
    noisy = noisy is not False and flag("noisy", noisy)
    if noisy and not strategy.handles_noise:
        raise ValueError(f"noisy=True needs strategy='extended' or 'guided', got {strategy.name!r}")
    if space.structure and space.orders and not strategy.handles_orders:
        raise ValueError(
            f"a Permutation needs strategy='extended' or 'guided': {strategy.name!r} moves by "
            "adding and subtracting designs, which means nothing to an order"
        )
    if strategy.uses_model and len(space) > MAX_MODEL_VARIABLES:
        raise ValueError(
            f"strategy={strategy.name!r} supports at most {MAX_MODEL_VARIABLES:,} variables, got "
            f"{len(space):,}. Use strategy='extended'."
        )
    if record is False and (noisy or strategy.uses_model):
        needs = "noisy=True" if noisy else f"strategy={strategy.name!r}"
        raise ValueError(f"record must not be False with {needs}, which learns from the record")
    if record is False and targets:
        raise ValueError(
            "record must not be False with targets: the search keeps only distances, and the "
            "record has the measured values"
        )
    if rules is not None:
        rules = parse(rules, space, "rules")
    swarm_size = strategy.default_swarm_size(budget) if automatic else swarm_size
    swarm_size = whole_number("swarm_size", swarm_size, 1, MAX_SWARM_SIZE)
    archive_size = whole_number("archive_size", archive_size, 1, MAX_ARCHIVE_SIZE)
    return Settings(
        space,
        n_objectives,
        maximize,
        objective_names,
        strategy,
        swarm_size,
        automatic,
        archive_size,
        None if equality_tolerance is None else _tolerance(equality_tolerance),
        int(seed) if isinstance(seed, (int, np.integer)) else None,
        record,
        noisy,
        rules or (),
        targets or (),
    )


def from_json(data: Any, space: Space) -> Settings:
    """Invert `Settings.to_json`, checking `data` as if a user had passed it."""
    try:
        given = {name: data[name] for name in Settings._fields if name not in ("space", "targets")}
        given["targets"] = {place: (low, high) for place, low, high in data.get("targets", ())}
        automatic = bool(given.pop("automatic_swarm_size"))
        given["strategy"] = STRATEGIES[data["strategy"]["name"]](**data["strategy"]["parameters"])
        given["rules"] = [rule_from_json(rule, space) for rule in data["rules"]]
        checked_seed(data["seed"])
        return checked(space, 1, **given)._replace(automatic_swarm_size=automatic)
    except KeyError as error:
        raise ValueError(f"the settings lack or misname {show(error.args[0])}") from None
    except TypeError as error:
        raise ValueError(f"the settings are malformed: {error}") from None


def checked_seed(seed: Any) -> Seed:
    """Return a seed as the core takes it. A Generator is drawn from once, and not kept.

    The usual seeds stay numbers, which spares a short run the import of ``numpy.random``.
    """
    if seed is None:
        return int.from_bytes(os.urandom(8))
    if type(seed) is int and 0 <= seed < 2**64:
        return seed
    if isinstance(seed, np.random.SeedSequence):
        return np.random.SFC64(seed)
    if isinstance(seed, (np.random.Generator, np.random.BitGenerator)):
        entropy = np.random.default_rng(seed).integers(2**64, size=4, dtype=np.uint64)
        return np.random.SFC64(entropy.tolist())
    if isinstance(seed, bool) or not isinstance(seed, (int, np.integer)):
        raise TypeError(f"seed must be an int, SeedSequence, Generator or None, got {show(seed)}")
    if seed < 0:
        raise ValueError(f"seed must not be negative, got {show(seed)}")
    return np.random.SFC64(int(seed))


def _tolerance(value: Any) -> float:
    """Return the tolerance as a finite float that is not negative."""
    tolerance = value if type(value) is float else real_number("equality_tolerance", value)
    if not 0 <= tolerance < math.inf:
        raise ValueError(f"equality_tolerance must be finite and not negative, got {show(value)}")
    return tolerance


def _objectives(
    n_objectives: Any, maximize: Any, names: Any, space: Space
) -> tuple[int | None, bool | tuple[bool, ...], tuple[str, ...] | None]:
    """Check the three arguments that can each fix the number of objectives, and that they agree."""
    counts: dict[str, int] = {}
    if n_objectives is not None:
        counts["n_objectives"] = whole_number("n_objectives", n_objectives, 1, MAX_OBJECTIVES)
    if is_ordered(maximize):
        named = get_named_values("maximize", maximize)
        if named and is_ordered(names) and named.keys() == set(map(str, names)):
            maximize = [named[str(name)] for name in names]
        counts["maximize"] = whole_number(
            "the length of maximize", len(maximize), 1, MAX_OBJECTIVES
        )
        maximize = tuple(flag(f"maximize[{i}]", item) for i, item in enumerate(maximize))
    else:
        maximize = flag("maximize", maximize)
    if names is not None:
        names = _objective_names(names, space)
        counts["objective_names"] = len(names)
    if len(set(counts.values())) > 1:
        claims = ", ".join(f"{count} by {argument}" for argument, count in counts.items())
        raise ValueError(f"the arguments must agree on the number of objectives, got {claims}")
    return next(iter(counts.values()), None), maximize, names


def _objective_names(names: Any, space: Space) -> tuple[str, ...]:
    if not is_ordered(names) or not all(isinstance(name, str) for name in names):
        raise TypeError(f"objective_names must be a sequence of str, got {show(names)}")
    whole_number("the length of objective_names", len(names), 1, MAX_OBJECTIVES)
    checked = tuple(map(str, names))
    if "" in checked or len(set(checked)) < len(checked):
        raise ValueError(f"objective_names must be distinct and not empty, got {show(names)}")
    for name in checked:
        # Tables and logs have one column for each.
        if name in space.names:
            raise ValueError(f"objective_names must differ from the variables', got {show(name)}")
    return checked
