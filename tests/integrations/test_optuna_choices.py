"""Choices that are containers, and the constraints of pruned trials."""

import optuna
import pytest

from damopso.integrations.optuna import DaMOPSOSampler


@pytest.mark.filterwarnings("ignore:Choices for a categorical distribution")
@pytest.mark.parametrize("storage", [None, "sqlite:///:memory:"])
@pytest.mark.parametrize("container", [list, tuple])
def test_container_choices_are_proposed_by_the_swarm(container, storage):
    choices = [container([32] * count) for count in range(1, 9)]

    def evaluate_design(trial):
        layers = trial.suggest_categorical("layers", choices)
        assert type(layers) is container
        return len(layers)

    study = optuna.create_study(sampler=DaMOPSOSampler(seed=1), storage=storage)
    study.optimize(evaluate_design, n_trials=8)
    # Unlike random draws, the swarm repeats no design of a discrete space.
    assert sorted(trial.value for trial in study.trials) == list(range(1, 9))


def test_constraints_of_a_pruned_trial_are_stored():
    def prune_trial(trial):
        trial.suggest_float("x", 0, 1)
        raise optuna.TrialPruned

    study = optuna.create_study(sampler=DaMOPSOSampler(seed=1, constraints_func=lambda _: [1.0]))
    study.optimize(prune_trial, n_trials=1)
    assert study.trials[0].constraints == {"0": 1.0}
