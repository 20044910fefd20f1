"""What a trial's system attributes say: its constraints, and the parameters it has yet to draw."""

from collections.abc import Mapping
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution
lazy from optuna.trial import FrozenTrial

# Where Optuna keeps the answer of a `constraints_func`, and the values given to `enqueue_trial`.
CONSTRAINTS_KEY = "constraints"
_ENQUEUED_KEY = "fixed_params"
PROPOSAL_KEY = "damopso:proposal"


def constraints_of(trial: FrozenTrial) -> Mapping[str, float] | None:
    """Return the trial's constraint values by name, or None if computing them failed."""
    listed = trial.system_attrs.get(CONSTRAINTS_KEY, ())
    if listed is None:
        return None
    if hasattr(trial, "constraints"):
        return trial.constraints
    return {str(i): value for i, value in enumerate(listed)}  # Before Optuna 5.


def stored_proposal(
    number: int, params: Mapping[str, Any], space: Mapping[str, BaseDistribution]
) -> dict[str, Any]:
    """Return what to keep under `PROPOSAL_KEY` for trial `number`."""
    values, choices = {}, {}
    for name, value in params.items():
        if isinstance(space[name], CategoricalDistribution):
            # By position, since a choice need not survive JSON.
            choices[name] = int(space[name].to_internal_repr(value))
        else:
            values[name] = value
    return {"number": number, "values": values, "choices": choices}


def intended_params(trial: FrozenTrial, space: Mapping[str, BaseDistribution]) -> dict[str, Any]:
    """Return the parameters that `trial` has drawn, and those it is known to get if it asks."""
    proposed = {}
    stored = trial.system_attrs.get(PROPOSAL_KEY)
    # A retry inherits the attributes of the trial that failed, but gets a proposal of its own.
    if stored and stored["number"] == trial.number:
        proposed = dict(stored["values"])
        for name, index in stored["choices"].items():
            distribution = space.get(name)
            if isinstance(distribution, CategoricalDistribution) and index < len(
                distribution.choices
            ):
                proposed[name] = distribution.choices[index]
    return {**proposed, **trial.system_attrs.get(_ENQUEUED_KEY, {}), **trial.params}
