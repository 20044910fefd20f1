"""What a sampler makes of the running, pruned and failed trials of other samplers."""

import json
import pickle

import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import TrialState

from damopso import Guided, Optimizer
from damopso.integrations._optuna_search import Search
from damopso.integrations.optuna import DaMOPSOSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)

# Its opening never ends, which saves the time of fitting models.
GUIDED = Guided(n_initial=500)
STRATEGIES = pytest.mark.parametrize("strategy", ["extended", "paper", GUIDED], ids=list("epg"))
SQUARE = dict.fromkeys("xy", FloatDistribution(0, 1))
GRID = dict.fromkeys("xy", IntDistribution(0, 4))


@pytest.fixture
def join():
    """Opens one study again and again, each time with a new sampler, as a process would."""
    storage = optuna.storages.InMemoryStorage()
    optuna.create_study(study_name="study", storage=storage)

    def join(strategy=GUIDED, **options):
        sampler = DaMOPSOSampler(seed=1, strategy=strategy, **options)
        return optuna.load_study(study_name="study", storage=storage, sampler=sampler)

    return join


def add(study, space, state=TrialState.COMPLETE, value=1.0, **params):
    study.add_trial(
        optuna.create_trial(
            state=state,
            params=params,
            distributions={name: space[name] for name in params},
            value=value if state == TrialState.COMPLETE else None,
        )
    )


def optimizer_of(study):
    return study.sampler._search._optimizer


def pending(study):
    return optimizer_of(study).pending.x.tolist()


def n_learnt(study):
    return len(optimizer_of(study).record.x)


def point(trial):
    return [trial.params["x"], trial.params["y"]]


@STRATEGIES
@pytest.mark.parametrize("space", [SQUARE, GRID], ids=["real", "discrete"])
def test_failures_of_others_are_learnt_even_before_any_success(join, strategy, space, monkeypatch):
    failed, tell, adopt = [], Optimizer.tell, Optimizer.add

    def spy_tell(self, ids, f, g, *, x):
        if x is not None:
            failed.extend(x[np.isnan(f)[:, 0]].tolist())
        tell(self, ids, f, g, x=x)

    def spy_add(self, x, f, g):
        failed.extend(x[np.isnan(f)[:, 0]].tolist())
        adopt(self, x, f, g)

    monkeypatch.setattr(Optimizer, "tell", spy_tell)
    monkeypatch.setattr(Optimizer, "add", spy_add)
    study = join(strategy)
    add(study, space, TrialState.PRUNED, x=0, y=0)
    add(study, space, TrialState.FAIL, x=0, y=1)
    add(study, space, value=float("inf"), x=1, y=0)
    study.tell(study.ask(space), 1.0)
    study.ask(space)
    assert failed == [[0, 0], [0, 1], [1, 0]]
    assert optimizer_of(study).front_size == 1


@STRATEGIES
def test_a_trial_that_failed_half_drawn_teaches_no_design(join, strategy):
    study = join(strategy)
    add(study, SQUARE, x=0.5, y=0.5)
    add(study, SQUARE, TrialState.FAIL, x=0.25)
    add(study, SQUARE, TrialState.FAIL)
    study.ask(SQUARE)
    assert optimizer_of(study).n_evaluations == 1


def test_a_failure_needs_only_the_parameters_of_its_own_branch(join):
    space = {"kind": CategoricalDistribution(["a", "b"]), **SQUARE}
    study = join()
    add(study, space, kind="a", x=0.5)
    add(study, space, kind="b", y=0.5)
    add(study, space, TrialState.FAIL, kind="a", x=0.25)
    add(study, space, TrialState.FAIL, kind="b")
    study.ask(space)
    assert optimizer_of(study).n_failed == 1


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("space", [SQUARE, GRID], ids=["real", "discrete"])
def test_a_guided_proposal_is_pending_elsewhere_before_it_is_all_drawn(join, space, noisy):
    one, two = join(noisy=noisy), join(noisy=noisy)
    add(one, space, x=0, y=0)
    theirs = one.ask({"x": space["x"]})
    ours = two.ask(space)
    theirs._suggest("y", space["y"])
    assert pending(two) == [point(theirs), point(ours)]

    one.tell(theirs, -1.0)
    later = two.ask(space)
    assert pending(two) == [point(ours), point(later)]
    assert n_learnt(two) == 2


def test_a_running_trial_is_read_again_until_its_design_is_known(join):
    other, study = join("extended"), join()
    add(study, SQUARE, x=0.5, y=0.5)
    theirs = other.ask({"x": SQUARE["x"]})
    first = study.ask(SQUARE)
    assert pending(study) == [point(first)]
    theirs.suggest_float("y", 0, 1)
    second = study.ask(SQUARE)
    assert pending(study) == [point(first), point(theirs), point(second)]
    assert other.trials[theirs.number].system_attrs == {}


@pytest.mark.parametrize(("low", "n_told"), [(0.75, 2), (2.0, 1)])
def test_a_pending_trial_is_told_as_it_really_ran_and_not_if_out_of_range(join, low, n_told):
    one, two = join(), join()
    add(one, SQUARE, x=0.5, y=0.5)
    theirs = one.ask({"x": SQUARE["x"]})
    two.ask(SQUARE)
    two.sampler._search._restart_at = 100  # As in a long study, a wider range takes effect later.
    theirs.suggest_float("y", low, low)
    one.tell(theirs, -1.0)
    two.ask(SQUARE)
    optimizer = optimizer_of(two)
    assert (len(pending(two)), optimizer.n_evaluations, optimizer.n_failed) == (2, n_told, 0)
    assert optimizer.result().x.tolist() == [point(theirs) if n_told == 2 else [0.5, 0.5]]


def test_enqueued_trials_are_pending_once_they_run_and_bad_ones_do_no_harm(join):
    one, two = join(), join()
    add(one, SQUARE, x=0.5, y=0.5)
    for x in (0.25, "wide", None):
        one.enqueue_trial({"x": x, "y": 0.75})
        one.ask()
    ours = two.ask()
    one.enqueue_trial({"x": 0.125, "y": 0.125})
    for name in "xy":
        ours.suggest_float(name, 0, 1)
    assert pending(two) == [[0.25, 0.75], point(ours)]


@STRATEGIES
def test_no_running_or_failed_design_is_proposed_while_another_is_left(join, strategy):
    study = join(strategy, swarm_size=40)
    cells = [(x, y) for x in range(5) for y in range(5)]
    for i, (x, y) in enumerate(cells[:-1]):
        add(study, GRID, TrialState.RUNNING if i > 3 else TrialState.PRUNED, x=x, y=y)
    assert point(study.ask(GRID)) == [4, 4]


def test_two_running_trials_with_one_discrete_design_are_both_learnt(join):
    one, two = join(), join()
    add(one, GRID, x=0, y=0)
    twins = []
    for _ in range(2):
        one.enqueue_trial({"x": 2, "y": 3})
        twins.append(one.ask(GRID))
    ours = two.ask(GRID)
    assert pending(two) == [[2, 3], point(ours)]
    for twin in twins:
        one.tell(twin, 0.0)
    two.ask(GRID)
    assert (len(pending(two)), n_learnt(two)) == (2, 3)


def test_a_proposal_is_plain_json_and_a_retry_does_not_inherit_it(join):
    space = {"x": SQUARE["x"], "y": CategoricalDistribution([float("inf"), None])}
    one, two = join(), join()
    add(one, space, x=0.5, y=None)
    theirs = one.ask({"x": space["x"]})
    attributes = json.loads(json.dumps(one.trials[theirs.number].system_attrs, allow_nan=False))
    one.tell(theirs, state=TrialState.FAIL)
    one.add_trial(optuna.create_trial(state=TrialState.RUNNING, system_attrs=attributes))
    two.ask(space)
    assert (len(pending(two)), optimizer_of(two).n_failed) == (1, 1)


@STRATEGIES
def test_the_trials_of_dead_processes_are_read_once(join, strategy, monkeypatch):
    study = join(strategy)
    add(study, SQUARE, x=0.5, y=0.5)
    add(study, SQUARE, TrialState.RUNNING, x=0.25)
    add(study, SQUARE, TrialState.RUNNING, x=0.25, y=0.25)
    read, original = [], Search._intended_design
    monkeypatch.setattr(
        Search, "_intended_design", lambda self, t: read.append(t.number) or original(self, t)
    )
    for _ in range(5):
        study.tell(study.ask(SQUARE), 1.0)
    assert read == [1, 2]


def test_running_trials_stay_pending_through_a_restart_and_an_older_pickle(join):
    study = join()
    add(study, SQUARE, x=0.5, y=0.5)
    first = study.ask(SQUARE)
    add(study, {**SQUARE, "x": FloatDistribution(0, 2)}, x=1.5, y=0.5)
    second = study.ask(SQUARE)
    assert pending(study)[0] == point(first)

    del study.sampler._search._shown
    study.sampler = pickle.loads(pickle.dumps(study.sampler))
    study.tell(second, 1.0)
    add(study, SQUARE, TrialState.RUNNING, x=0.25, y=0.25)
    study.sampler._search.update(study.trials, -1)
    assert pending(study) == [point(first), [0.25, 0.25]]
