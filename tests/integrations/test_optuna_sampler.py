"""DaMOPSOSampler in real studies."""

import math
import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.trial import TrialState

from damopso import Guided, Optimizer
from damopso.integrations.optuna import DaMOPSOSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)


def new_study(directions=("minimize", "minimize"), storage=None, pruner=None, **options):
    return optuna.create_study(
        study_name="study",
        directions=list(directions),
        storage=storage,
        pruner=pruner,
        load_if_exists=True,
        sampler=DaMOPSOSampler(**{"seed": 1, "swarm_size": 10, **options}),
    )


def valley(trial):
    """A front along `t`, at the bottom of a bowl in which random trials have a median of 0.33."""
    t = trial.suggest_float("t", 0, 1)
    depth = sum((trial.suggest_float(name, 0, 1) - 0.3) ** 2 for name in "abc")
    return t + depth, 1 - t + depth


def late_depth(study, n=40):
    done = [t for t in study.trials if t.state == TrialState.COMPLETE][-n:]
    return np.median([sum((t.params[name] - 0.3) ** 2 for name in "abc") for t in done])


def late(study, name, n=40):
    return [trial.params[name] for trial in study.trials[-n:] if name in trial.params]


@pytest.fixture
def results(monkeypatch):
    """Collects the (x, f) rows of the successful trials that reach any optimizer."""
    rows = []
    tell, add = Optimizer.tell, Optimizer.add

    def collect(x, f):
        succeeded = np.isfinite(f).all(axis=1)
        if succeeded.any():
            rows.extend(zip(x[succeeded].tolist(), np.asarray(f)[succeeded].tolist(), strict=True))

    def spy_tell(self, ids, f, g=None, h=None, *, x=None):
        collect(x, f)
        tell(self, ids, f, g, h, x=x)

    def spy_add(self, x, f, g=None, h=None):
        collect(x, f)
        add(self, x, f, g, h)

    monkeypatch.setattr(Optimizer, "tell", spy_tell)
    monkeypatch.setattr(Optimizer, "add", spy_add)
    return rows


def test_mixed_directions_are_searched_past_the_expected_number_of_trials():
    def objective(trial):
        first, second = valley(trial)
        return first, -second

    study = new_study(["minimize", "maximize"], n_trials=50)
    study.optimize(objective, n_trials=250)
    assert late_depth(study) < 0.08
    assert np.ptp([trial.params["t"] for trial in study.best_trials]) > 0.7


def test_every_kind_of_parameter_is_searched_on_its_own_grid():
    def objective(trial):
        return (
            abs(math.log10(trial.suggest_float("rate", 1e-8, 1, log=True)) + 6)
            + abs(trial.suggest_float("share", -1, 1, step=0.1) - 0.3)
            + abs(trial.suggest_int("width", 3, 33, step=3) - 12) / 3
            + abs(math.log2(trial.suggest_int("batch", 1, 4096, log=True)) - 3)
            + (trial.suggest_categorical("kind", ["a", None, 2.5, True]) is not None)
            + trial.suggest_int("fixed", 0, 0)
            + 0 * trial.suggest_int("huge", 0, 2**62)
        )

    study = new_study(["minimize"])
    study.optimize(objective, n_trials=400)
    best = study.best_params
    assert (best["width"], best["kind"]) == (12, None)
    assert study.best_value < 0.5
    for trial in study.trials:
        assert trial.params["width"] % 3 == 0
        assert trial.params["share"] * 10 == pytest.approx(round(trial.params["share"] * 10))
        assert type(trial.params["batch"]) is int


def test_a_seed_repeats_a_study_and_another_seed_does_not():
    def params(seed):
        study = new_study(seed=seed)
        study.optimize(valley, n_trials=25)
        return [trial.params for trial in study.trials]

    assert params(1) == params(1) != params(2)


@pytest.mark.parametrize("way", ["set_constraint", "constraints_func"])
def test_constraints_move_the_search(way):
    def objective(trial):
        values = valley(trial)
        # Set only when broken, so that the constraint first appears in mid-study.
        if way == "set_constraint" and trial.number > 5 and trial.params["a"] < 0.8:
            trial.set_constraint("a", 0.8 - trial.params["a"])
        # The first trials count as feasible wherever they are, so they must not be good.
        return [value + 10 * (trial.number <= 5) for value in values]

    def constraints(trial):
        return [0.8 - trial.params["a"], -math.inf]

    study = new_study(constraints_func=constraints if way == "constraints_func" else None)
    study.optimize(objective, n_trials=200)
    assert np.median(late(study, "a")) == pytest.approx(0.8, abs=0.12)
    assert all(trial.params["a"] >= 0.8 for trial in study.best_trials if trial.number > 5)


def test_a_constraint_of_nan_is_an_error_and_its_trial_is_not_learned_from(results):
    study = new_study(constraints_func=lambda trial: [math.nan if trial.number == 0 else 0])
    with pytest.raises(ValueError, match="constraints_func must not return NaN"):
        study.optimize(valley, n_trials=1)
    study.optimize(valley, n_trials=2)
    assert [f for _, f in results] == [study.trials[1].values]


def test_failed_pruned_and_infinite_trials_do_not_stop_the_search():
    def objective(trial):
        if trial.suggest_float("t", 0, 1) > 0.8 or trial.number < 3:
            raise RuntimeError("before the other parameters are drawn")
        values = valley(trial)
        if trial.params["a"] > 0.7:
            raise optuna.TrialPruned
        return (-math.inf, 0) if trial.number % 20 == 0 else values

    study = new_study()
    study.optimize(objective, n_trials=250, catch=[RuntimeError])
    assert {t.state.name for t in study.trials} == {"COMPLETE", "FAIL", "PRUNED"}
    assert late_depth(study) < 0.08


def test_hyperband_does_not_hide_trials_from_the_sampler(results):
    def objective(trial):
        value = valley(trial)[0]
        trial.report(value, 0)
        trial.should_prune()
        return value

    study = new_study(["minimize"], pruner=optuna.pruners.HyperbandPruner(1, 27))
    study.optimize(objective, n_trials=30)
    assert [f for _, f in results] == [trial.values for trial in study.trials[:-1]]


@pytest.mark.filterwarnings("ignore:Fixed parameter")
def test_enqueued_and_added_trials_are_learned_as_they_really_ran(results):
    study = new_study()
    study.optimize(valley, n_trials=12)
    study.enqueue_trial({"t": 0.5, "a": 0.3, "b": 0.3, "c": 0.3})
    study.enqueue_trial({"a": 0.125})
    study.enqueue_trial({"a": 7.0})
    study.optimize(valley, n_trials=4)
    distributions = dict.fromkeys("tabc", FloatDistribution(0, 1))
    params = {"t": 0.0, "a": 0.3, "b": 0.3, "c": 0.3}
    study.add_trial(optuna.create_trial(params=params, distributions=distributions, values=[0, 1]))
    study.optimize(valley, n_trials=1)

    assert study.trials[13].params["a"] == 0.125
    in_range = [t for t in study.trials[:-1] if t.params["a"] <= 1]
    assert sorted(results) == sorted(
        ([t.params[name] for name in "tabc"], t.values) for t in in_range
    )


def test_trials_may_finish_in_any_order_or_never(results):
    study = new_study()
    study.optimize(valley, n_trials=1)
    trials = [study.ask() for _ in range(30)]
    values = [valley(trial) for trial in trials]
    for trial, value in list(zip(trials, values, strict=True))[:0:-1]:
        study.tell(trial, value)
    study.optimize(valley, n_trials=1)
    assert len(results) == len(set(values)) == 30


def test_conditional_parameters_are_searched_too():
    def objective(trial):
        if trial.suggest_categorical("model", ["tree", "net"]) == "tree":
            return 1 + trial.suggest_int("depth", 1, 9)
        return sum((trial.suggest_float(name, 0, 1) - 0.3) ** 2 for name in "abc")

    study = new_study(["minimize"])
    study.enqueue_trial({"model": "tree"})
    study.optimize(objective, n_trials=250)
    assert study.best_value < 1e-3


def test_a_range_that_depends_on_another_parameter_is_searched():
    def objective(trial):
        high = trial.suggest_float("high", 0.5, 1)
        return sum((trial.suggest_float(name, 0, high) - 0.3) ** 2 for name in "abc")

    study = new_study(["minimize"])
    study.optimize(objective, n_trials=250)
    assert study.best_value < 1e-3


def test_a_range_that_the_user_moves_is_searched_where_it_now_lies():
    study = new_study(["minimize"])
    study.optimize(lambda trial: abs(trial.suggest_float("x", 0, 10) - 1), n_trials=40)
    study.optimize(lambda trial: abs(trial.suggest_float("x", 20, 30) - 1), n_trials=120)
    assert np.median(late(study, "x")) < 21


def test_each_trial_is_read_once_and_a_restless_space_costs_a_constant_factor(results):
    new_study().optimize(valley, n_trials=100)
    assert len(results) == 99
    results.clear()
    study = new_study(["minimize"])
    study.optimize(lambda trial: trial.suggest_float("x", 0, 1 + trial.number), n_trials=200)
    assert len(results) < 30 * 200


def test_a_discrete_space_is_covered_before_any_trial_repeats():
    def objective(trial):
        return trial.suggest_int("n", 1, 6), -ord(trial.suggest_categorical("c", list("xyz")))

    study = new_study()
    study.optimize(objective, n_trials=25)
    assert len({tuple(trial.params.values()) for trial in study.trials[:18]}) == 18


@pytest.mark.parametrize("strategy", ["extended", "paper"])
def test_threads_share_one_swarm(strategy, results):
    study = new_study(strategy=strategy)
    study.optimize(valley, n_trials=60, n_jobs=4)
    study.optimize(valley, n_trials=1)
    assert len({tuple(trial.values) for trial in study.trials}) > 50
    assert {tuple(f) for _, f in results} == {tuple(t.values) for t in study.trials[:-1]}


def test_a_pickled_study_goes_on_exactly():
    study = new_study()
    study.optimize(valley, n_trials=25)
    copy = pickle.loads(pickle.dumps(study))
    for each in (study, copy):
        each.optimize(valley, n_trials=15)
    assert [t.params for t in copy.trials] == [t.params for t in study.trials]


def test_a_sampler_can_be_used_for_another_study_of_the_same_name():
    first = new_study()
    first.optimize(valley, n_trials=15)
    second = optuna.create_study(study_name="study", direction="maximize", sampler=first.sampler)
    second.optimize(lambda trial: trial.suggest_float("t", 5, 6), n_trials=60)
    assert second.best_value > 5.98


def test_a_new_sampler_for_every_trial_still_converges():
    storage = optuna.storages.InMemoryStorage()
    for _ in range(200):
        study = new_study(storage=storage, n_trials=200)
        study.optimize(valley, n_trials=1)
    assert late_depth(study) < 0.15


def open_storage(kind, path):
    if kind == "sqlite":
        return f"sqlite:///{path}"
    journal = optuna.storages.journal
    # The default lock is a symbolic link, which Windows reserves for administrators.
    lock = journal.JournalFileOpenLock(str(path))
    return optuna.storages.JournalStorage(journal.JournalFileBackend(str(path), lock))


@pytest.mark.parametrize("kind", ["sqlite", "journal"])
def test_a_reopened_study_learns_its_past_and_does_not_repeat_it(kind, tmp_path, results):
    new_study(storage=open_storage(kind, tmp_path / "study")).optimize(valley, n_trials=12)
    results.clear()
    study = new_study(storage=open_storage(kind, tmp_path / "study"))
    study.optimize(valley, n_trials=4)
    assert sorted(f for _, f in results) == sorted(t.values for t in study.trials[:-1])
    assert len({tuple(trial.values) for trial in study.trials}) == 16


WORKER = """
import sys, optuna
from damopso.integrations.optuna import DaMOPSOSampler

def objective(trial):
    x = [trial.suggest_float(name, 0, 1) for name in "abcd"]
    return sum((v - 0.3) ** 2 for v in x), sum((v - 0.6) ** 2 for v in x)

sampler = DaMOPSOSampler(seed=1, swarm_size=10)
journal, path = optuna.storages.journal, sys.argv[1]
backend = journal.JournalFileBackend(path, journal.JournalFileOpenLock(path))
storage = optuna.storages.JournalStorage(backend)
study = optuna.load_study(study_name="study", storage=storage, sampler=sampler)
for line in sys.stdin:
    study.optimize(objective, n_trials=int(line))
    print(sampler._search._optimizer.result().f.min(axis=0).tolist(), flush=True)
"""


def test_two_processes_with_one_seed_share_results_and_not_designs(tmp_path):
    study = new_study(storage=open_storage("journal", tmp_path / "study"))
    command = [sys.executable, "-c", WORKER, str(tmp_path / "study")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as one, subprocess.Popen(command, **pipes) as two:
        for worker in (one, two):
            print(6, file=worker.stdin, flush=True)
        assert one.stdout.readline() and two.stdout.readline()
        for worker in (one, two):
            best = np.min([trial.values for trial in study.trials], axis=0)
            assert worker.communicate("1\n")[0].strip() == str(best.tolist())
    assert len({tuple(trial.values) for trial in study.trials}) == 14


@pytest.mark.parametrize(
    "options",
    [
        {"seed": -1},
        {"n_trials": 0},
        {"strategy": "best"},
        {"swarm_size": 0},
        {"constraints_func": 1},
    ],
)
def test_bad_options_are_refused_at_once(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        DaMOPSOSampler(**options)


def copies_of(sampler):
    return [pickle.loads(pickle.dumps(sampler)) for _ in range(4)]


@pytest.mark.parametrize("reseeded", [False, True])
@pytest.mark.parametrize("before", [3, 30])
def test_copies_of_a_sampler_on_one_storage_propose_different_trials(before, reseeded):
    storage = optuna.storages.InMemoryStorage()
    study = new_study(storage=storage)
    study.optimize(valley, before)
    results = set()
    for sampler in copies_of(study.sampler):
        if reseeded:
            sampler.reseed_rng()
        twin = optuna.load_study(study_name="study", storage=storage, sampler=sampler)
        results.add(tuple(valley(twin.ask()) for _ in range(3)))
    assert len(results) == 4


def test_only_reseeding_parts_copies_of_a_whole_study():
    study = new_study()
    study.optimize(valley, 5)
    assert len({valley(twin.ask()) for twin in copies_of(study)}) == 1
    twins = copies_of(study)
    for twin in twins:
        twin.sampler.reseed_rng()
    assert len({valley(twin.ask()) for twin in twins}) == 4


def test_a_study_that_outlasts_n_trials_gives_no_warning():
    study = new_study(n_trials=10)
    with warnings.catch_warnings(action="error"):
        study.optimize(valley, 60)
    assert len(study.trials) == 60


def test_a_noisy_study_repeats_trials_and_still_explores_after_n_trials():
    noise = np.random.default_rng(0)
    study = new_study(n_trials=60, noisy=True)
    study.optimize(lambda trial: list(valley(trial) + noise.normal(0, 0.05, 2)), 160)
    designs = [tuple(trial.params.values()) for trial in study.trials]
    assert len(set(designs[:60])) < 55
    assert len(set(designs[80:]) - set(designs[:80])) > 20


def test_noise_is_refused_at_once_for_a_strategy_that_cannot_handle_it():
    with pytest.raises(ValueError, match="noisy=True needs"):
        DaMOPSOSampler(strategy="paper", noisy=True)


def test_a_guided_sampler_learns_from_a_reopened_study(results):
    storage = optuna.storages.InMemoryStorage()
    new_study(storage=storage).optimize(valley, 12)
    results.clear()
    study = new_study(storage=storage, strategy=Guided(n_initial=8), swarm_size=None, n_trials=20)
    study.optimize(valley, 3)
    assert [f for _, f in results] == [trial.values for trial in study.trials[:14]]


def test_a_guided_sampler_is_not_told_that_a_repeated_trial_failed(monkeypatch):
    # As in older pickles, the swarm has a real number for the int, so its designs repeat.
    monkeypatch.setattr("damopso.integrations._optuna_space.MAX_INTEGER", 0)

    def objective(trial):
        width = trial.suggest_int("width", 1, 6, log=True)
        return width, 1 / width

    study = new_study(strategy=Guided(n_initial=100), swarm_size=None, n_trials=300)
    study.optimize(objective, 10)
    optimizer = study.sampler._search._optimizer
    assert optimizer.n_evaluations > len(study.trials)
    assert optimizer.n_failed == 0


@pytest.mark.parametrize("strategy", ["extended", "guided"])
def test_conditional_parameters_are_learnt_and_waste_few_trials(strategy):
    def objective(trial):
        if trial.suggest_categorical("kind", ["a", "b"]) == "a":
            return (trial.suggest_float("x", 0, 1) - 0.3) ** 2 + 0.1
        return 0.02 * (trial.suggest_int("n", 1, 8) - 5) ** 2

    study = new_study(["minimize"], strategy=strategy, n_trials=30)
    study.optimize(objective, 30)
    assert study.sampler._search._conditions == {"x": ("kind", ["a"]), "n": ("kind", ["b"])}
    assert len({tuple(trial.params.values()) for trial in study.trials}) >= 25


def test_a_guess_at_a_condition_gives_way_to_the_trials():
    def objective(trial):
        kind, t = trial.suggest_categorical("kind", ["a", "b"]), trial.suggest_float("t", 0, 1)
        late = trial.number >= 12
        return t + (trial.suggest_float("x", 0, 1) if kind == "a" or (late and t < 0.5) else 1)

    study = new_study(["minimize"])
    study.optimize(objective, 12)
    assert study.sampler._search._conditions == {"x": ("kind", ["a"])}
    study.optimize(objective, 80)
    assert study.sampler._search._conditions == {}


def test_a_sampler_that_was_pickled_in_format_1_keeps_its_swarm_and_goes_on():
    stored = Path(__file__).parents[1] / "data" / "format1" / "sampler.pickle"
    sampler = pickle.loads(stored.read_bytes())
    search = sampler._search
    # The pickle belongs to a study of 20 trials, which it knows by the start of the first.
    study = optuna.create_study(study_name="sample", directions=["minimize"] * 2, sampler=sampler)
    params = search.propose(19)
    trial = optuna.trial.create_trial(params=params, distributions=search.space, values=[9, 9])
    trial.datetime_start = sampler._study_key[2]
    study.add_trials([trial] * 20)
    with warnings.catch_warnings(action="error"):
        for _ in range(100):
            trial = study.ask(search.space)
            study.tell(trial, [trial.number, -trial.number])
    assert sampler._search is search
    assert search._optimizer.n_evaluations >= 119
