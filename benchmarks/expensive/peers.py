"""The other optimizers. Each spends a budget on `evaluate`, which keeps what it was asked."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from damopso import Choice, Integer, Real

from ..isolated_peers import run_egobox
from ..isolation import Isolated, measure_call
from ..task import Array
from . import categorical
from .cases import Case

Evaluate = Callable[[Array], Array]
# A solver that runs in another process returns its CPU seconds there.
Solver = Callable[[Case, Evaluate, int, int], float | None]


def sobol(case: Case, evaluate: Evaluate, budget: int, seed: int) -> None:
    from scipy.stats import qmc

    with warnings.catch_warnings(action="ignore"):  # The budget is no power of two.
        shares = qmc.Sobol(len(case.variables), seed=seed).random(budget)
    columns = []
    for variable, share in zip(case.variables, shares.T, strict=True):
        if isinstance(variable, Choice):
            columns.append(np.floor(share * len(variable.options)))
        elif isinstance(variable, Integer):
            columns.append(variable.low + np.floor(share * (variable.high - variable.low + 1)))
        elif variable.log:
            columns.append(variable.low * (variable.high / variable.low) ** share)
        else:
            columns.append(variable.low + share * (variable.high - variable.low))
    evaluate(np.column_stack(columns))


def egobox(case: Case, evaluate: Evaluate, budget: int, seed: int) -> float:
    specs, logs = [], []
    for variable in case.variables:
        logs.append(isinstance(variable, Real) and variable.log)
        if isinstance(variable, Choice):
            specs.append(("ENUM", list(map(str, variable.options))))
        else:
            ends = [variable.low, variable.high]
            kind = "INT" if isinstance(variable, Integer) else "FLOAT"
            specs.append((kind, np.log(ends).tolist() if logs[-1] else ends))

    def in_our_units(x: Array) -> Array:
        x = x.copy()
        x[:, logs] = np.exp(x[:, logs])
        return evaluate(x)

    arguments = in_our_units, specs, case.n_objectives, case.n_constraints, budget, seed
    return measure_call(Isolated(run_egobox), *arguments).cpu_seconds


def _optuna(case: Case, evaluate: Evaluate, budget: int, sampler: Any) -> None:
    import optuna

    def objective(trial: optuna.Trial) -> list[float]:
        x = []
        for i, variable in enumerate(case.variables):
            if isinstance(variable, Choice):
                x.append(trial.suggest_categorical(f"x{i}", variable.options))
            elif isinstance(variable, Integer):
                x.append(trial.suggest_int(f"x{i}", variable.low, variable.high))
            else:
                x.append(
                    trial.suggest_float(f"x{i}", variable.low, variable.high, log=variable.log)
                )
        values = evaluate(np.array([x], float))[0].tolist()
        for j, value in enumerate(values[case.n_objectives :]):
            trial.set_constraint(f"g{j}", value)
        return values[: case.n_objectives]

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(directions=["minimize"] * case.n_objectives, sampler=sampler)
    study.optimize(objective, budget)


def optuna_gp(case: Case, evaluate: Evaluate, budget: int, seed: int, exact: bool = True) -> None:
    from optuna.samplers import GPSampler

    with warnings.catch_warnings(action="ignore"):
        _optuna(case, evaluate, budget, GPSampler(seed=seed, deterministic_objective=exact))


def optuna_tpe(case: Case, evaluate: Evaluate, budget: int, seed: int) -> None:
    from optuna.samplers import TPESampler

    with warnings.catch_warnings(action="ignore"):
        _optuna(case, evaluate, budget, TPESampler(seed=seed, multivariate=True))


def botorch(case: Case, evaluate: Evaluate, budget: int, seed: int, opening: int = 3) -> None:
    """BoTorch's default model and qLogNEHVI, from botorch-rust, on a `categorical` problem."""
    from botorch_rs.acquisition.multi_objective import qLogNoisyExpectedHypervolumeImprovement
    from botorch_rs.fit import fit_gpytorch_mll
    from botorch_rs.mlls import ExactMarginalLogLikelihood
    from botorch_rs.models import SingleTaskGP
    from botorch_rs.optim import optimize_acqf_discrete
    from botorch_rs.sampling import SobolQMCNormalSampler
    from botorch_rs.utils.multi_objective import infer_reference_point, is_non_dominated

    x = categorical.designs(case)
    encoded = np.column_stack(
        [
            np.eye(len(each.options))[column.astype(int)]
            if isinstance(each, Choice)
            else column / each.high
            for each, column in zip(case.variables, x.T, strict=True)
        ]
    )
    rows = np.random.default_rng(seed).choice(len(x), opening, replace=False).tolist()
    gains = -evaluate(x[rows])
    while len(rows) < budget:
        with warnings.catch_warnings(action="ignore"):
            model = SingleTaskGP(encoded[rows], gains)
            fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
            reference = infer_reference_point(gains[is_non_dominated(gains)])
            sampler = SobolQMCNormalSampler((128,), seed=seed)
            acquisition = qLogNoisyExpectedHypervolumeImprovement(
                model, reference, encoded[rows], sampler, prune_baseline=True
            )
            left = np.delete(encoded, rows, axis=0)
            chosen = optimize_acqf_discrete(acquisition, categorical.BATCH, left)[0]
        new = [int(abs(encoded - row).sum(axis=1).argmin()) for row in chosen]
        rows, gains = rows + new, np.vstack([gains, -evaluate(x[new])])


PEERS: dict[str, Solver] = {
    "egobox": egobox,
    "optuna-gp": optuna_gp,
    "optuna-tpe": optuna_tpe,
    "sobol": sobol,
}
