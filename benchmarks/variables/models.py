"""Choosing and tuning among three scikit-learn models, against Optuna's TPE."""

import functools
import json
import statistics
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import moocore
import numpy as np
from numpy.typing import NDArray

import damopso
from benchmarks.markdown import figure, table, verdict
from benchmarks.quality.runs import non_dominated
from benchmarks.variables.scores import best_known, lacking
from damopso import Choice, Integer, Real

Array = NDArray[np.float64]
BUDGET = 100
BEST = Path(__file__).parent / "data" / "best_models.json"
REPORTED, TUNING = ("digits", "breast_cancer", "diabetes"), ("classes", "friedman")
SVM, FOREST, NEIGHBOURS = ({"model": [name]} for name in ("svm", "forest", "neighbours"))
BOUNDS: dict[str, Any] = {
    "model": Choice(["svm", "forest", "neighbours"]),
    "inputs": Real(0.1, 1),
    "cost": Real(1e-2, 1e3, log=True, when=SVM),
    "kernel": Choice(["rbf", "poly"], when=SVM),
    "gamma": Real(1e-2, 10, log=True, when={"kernel": ["rbf"]}),
    "degree": Integer(1, 4, when={"kernel": ["poly"]}),
    "trees": Integer(1, 32, log=True, when=FOREST),
    "leaves": Integer(2, 256, log=True, when=FOREST),
    "features": Real(0.05, 1, when=FOREST),
    "k": Integer(1, 30, log=True, when=NEIGHBOURS),
    "kept": Real(0.1, 1, log=True, when=NEIGHBOURS),
}


@functools.cache
def _data(name: str) -> tuple[Array, Array, Array, Array, bool]:
    """Training and held-out rows, with the best inputs first; and whether it is a regression."""
    from sklearn import datasets, feature_selection, preprocessing

    if name == "classes":
        x, y = datasets.make_classification(900, 24, n_informative=8, n_classes=3, random_state=0)
    elif name == "friedman":
        x, y = datasets.make_friedman1(700, 14, noise=0.5, random_state=0)
    else:
        x, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    is_regression = name in ("diabetes", "friedman")
    x, y = (
        preprocessing.scale(x[:, x.std(axis=0) > 0]),
        preprocessing.scale(y) if is_regression else y,
    )
    test = feature_selection.f_regression if is_regression else feature_selection.f_classif
    x = x[:, np.argsort(-np.nan_to_num(test(x[::2], y[::2])[0]), kind="stable")]
    return x[::2][:400], y[::2][:400], x[1::2], y[1::2], is_regression


def evaluate(name: str, p: dict[str, Any]) -> tuple[float, float]:
    """Return the held-out error, and the logarithm of how many numbers the model stores."""
    from sklearn import ensemble, neighbors, svm

    x, y, x_test, y_test, is_regression = _data(name)
    width = max(round(p["inputs"] * x.shape[1]), 1)
    x, x_test = x[:, :width], x_test[:, :width]
    if p["model"] == "svm":
        gamma, kind = p.get("gamma", 1.0) / width, svm.SVR if is_regression else svm.SVC
        options = {"degree": p.get("degree", 3), "coef0": 1.0, "max_iter": 20_000}
        model = kind(C=p["cost"], kernel=p["kernel"], gamma=gamma, **options).fit(x, y)
        size = model.support_vectors_.size
    elif p["model"] == "forest":
        kind = ensemble.RandomForestRegressor if is_regression else ensemble.RandomForestClassifier
        options = {"max_leaf_nodes": p["leaves"], "max_features": p["features"], "random_state": 0}
        model = kind(p["trees"], **options).fit(x, y)
        size = 4 * sum(tree.tree_.node_count for tree in model.estimators_)
    else:
        rows = np.random.default_rng(0).permutation(len(x))[: round(p["kept"] * len(x))]
        kind = neighbors.KNeighborsRegressor if is_regression else neighbors.KNeighborsClassifier
        model = kind(min(p["k"], len(rows))).fit(x[rows], y[rows])
        size = x[rows].size
    return min(1 - model.score(x_test, y_test), 1.0), float(np.log10(size))


def ours(name: str, seed: int, budget: int = BUDGET, strategy: str = "guided") -> Array:
    fun = functools.partial(evaluate, name)
    with warnings.catch_warnings(action="ignore"):
        return damopso.minimize(fun, BOUNDS, strategy=strategy, max_evaluations=budget, seed=seed).f


def _in_optuna(name: str, sampler: Any) -> Array:
    import optuna

    def objective(trial: Any) -> tuple[float, float]:
        p: dict[str, Any] = {}
        for key, each in BOUNDS.items():
            if any(p.get(parent) not in values for parent, values in (each.when or {}).items()):
                continue
            if isinstance(each, Choice):
                p[key] = trial.suggest_categorical(key, each.options)
            else:
                suggest = trial.suggest_int if isinstance(each, Integer) else trial.suggest_float
                p[key] = suggest(key, each.low, each.high, log=each.log)
        return evaluate(name, p)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
    with warnings.catch_warnings(action="ignore"):
        study.optimize(objective, n_trials=BUDGET)
    return np.array([trial.values for trial in study.best_trials])


def our_sampler(name: str, seed: int) -> Array:
    from damopso.integrations.optuna import DaMOPSOSampler

    return _in_optuna(name, DaMOPSOSampler(seed, strategy="guided", n_trials=BUDGET))


def tpe(name: str, seed: int, grouped: bool = False) -> Array:
    """With `grouped`, as Optuna's manual advises for a conditional space."""
    from optuna.samplers import TPESampler

    with warnings.catch_warnings(action="ignore"):
        options = {"multivariate": True, "group": True} if grouped else {}
        return _in_optuna(name, TPESampler(seed=seed, **options))


ALL = {
    "damopso": ours,
    "damopso as a sampler": our_sampler,
    "TPE": tpe,
    "TPE in groups": functools.partial(tpe, grouped=True),
}


def store_best(jobs: int, names: tuple[str, ...] = REPORTED, path: Path = BEST) -> None:
    """Search each problem for long, and keep the front."""
    best = {}
    with ProcessPoolExecutor(jobs) as pool:
        for name in names:
            search = functools.partial(ours, name, budget=4000, strategy="extended")
            points = np.vstack(list(pool.map(search, (1000, 1001))))
            best[name] = non_dominated(points).round(5).tolist()
    path.write_text(json.dumps(best, separators=(",", ":")) + "\n")


def missing(fronts: dict[str, list[Array]], stored: Array) -> dict[str, float]:
    """Return each optimizer's median share of the best known hypervolume that it lacks."""
    best = best_known(fronts, stored)
    reference = best.max(axis=0) + 0.1 * np.ptp(best, axis=0)
    volume = functools.partial(moocore.hypervolume, ref=reference)
    return lacking(fronts, best, volume)


def quality(seeds: int, jobs: int) -> str:
    """A choice among three models: hypervolume missing after 100 evaluations"""
    stored, rows, ratios = json.loads(BEST.read_text()), [], []
    with ProcessPoolExecutor(jobs) as pool:
        for name in REPORTED:
            fronts = {
                label: list(pool.map(functools.partial(run, name), range(seeds)))
                for label, run in ALL.items()
            }
            lacks = missing(fronts, np.array(stored[name]))
            ratios.append(lacks["damopso"] / min(lacks["TPE"], lacks["TPE in groups"]))
            rows.append([name.replace("_", " "), *map(figure, lacks.values()), figure(ratios[-1])])
    mean = statistics.geometric_mean(ratios)
    return (
        f"{table(['Data', *ALL, 'Over the better TPE'], rows)}\n\nMedians of {seeds} seeds. "
        f"Geometric mean {figure(mean)} ({verdict(mean, most=0.7)})."
    )
