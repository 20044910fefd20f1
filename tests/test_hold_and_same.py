"""`ask(hold=...)` and `ask(same=...)`, with every strategy and kind of variable."""

import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from damopso import Candidates, Choice, Integer, Optimizer, Permutation, Real

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
every_strategy = pytest.mark.parametrize("strategy", ["extended", "guided", "paper"])
KINDS = {
    "real": (Real(0, 1), 0.3),
    "log": (Real(1e-3, 10, log=True), 0.07),
    "step": (Real(0, 1, step=0.1), 0.3),
    "count": (Integer(1, 500, log=True), 17),
    "even": (Integer(2, 20, step=2), 8),
    "site": (Choice(["A", "B", "C"]), "B"),
    "pipe": (Choice([15, 20, 50], ordered=True), 20),
    "salt": (Choice(list("pqr"), descriptors=[[0, 1], [1, 1], [3, 0]]), "q"),
    "grid": (Real(0, 1, shape=2), [0.25, 0.5]),
    "order": (Permutation(list("xyz")), list("zxy")),
}
SITES = {"site": Choice(["A", "B"]), "a": (0, 1), "b": (0, 1)}


def new(bounds, strategy="extended", **options):
    return Optimizer(bounds, strategy=strategy, **{"max_evaluations": 300, "seed": 1, **options})


def tell_something(optimizer, batch):
    optimizer.tell(batch, np.column_stack([batch.x.sum(axis=1), np.cos(batch.x).sum(axis=1)]))


def all_differ(x):
    return len(np.unique(x, axis=0)) == len(x)


@every_strategy
def test_every_kind_of_variable_is_held_and_shared(strategy):
    kinds = {name: kind for name, kind in KINDS.items() if (name, strategy) != ("order", "paper")}
    optimizer = new({name: kind[0] for name, kind in kinds.items()}, strategy, swarm_size=30)
    tell_something(optimizer, optimizer.ask(30))
    names = list(kinds)
    for name, other in zip(names, names[3:] + names[:3], strict=True):
        batch = optimizer.ask(3, hold={name: kinds[name][1]}, same=[other])
        assert len(batch) == 3
        for design in batch.params:
            np.testing.assert_array_equal(design[name], kinds[name][1])
            np.testing.assert_array_equal(design[other], batch.params[0][other])
        tell_something(optimizer, batch)
    assert all_differ(optimizer.record.x)


@every_strategy
@pytest.mark.parametrize("record", [None, False])
def test_a_discrete_slice_is_used_up_and_the_rest_stays(strategy, record):
    bounds = {
        "kind": Integer(2, 6, step=2),
        "size": Integer(1, 4),
        "degree": Integer(1, 3, when={"kind": [4]}),
    }
    optimizer = new(bounds, strategy, record=None if strategy == "guided" else record)
    seen = []
    for hold, count in [({"kind": 4, "degree": 2}, 4), ({"kind": 4}, 8), ({"kind": 6}, 4)]:
        seen += (batch := optimizer.ask(10, hold=hold)).params
        assert len(batch) == count
        tell_something(optimizer, batch)
        assert not optimizer.ask(1, hold=hold)
    assert {design["kind"] for design in optimizer.ask(9).params} == {2}
    assert len({str(design) for design in seen}) == 16


@every_strategy
def test_same_moves_on_to_a_value_that_still_fills_the_plate(strategy):
    optimizer = new({"heat": Choice([20, 40, 60]), "ligand": Integer(1, 5)}, strategy)
    heats = []
    for _ in range(3):
        batch = optimizer.ask(4, same="heat")
        heats.append([design["heat"] for design in batch.params])
        tell_something(optimizer, batch)
    assert sorted(heats) == [[20] * 4, [40] * 4, [60] * 4]


@every_strategy
def test_rules_hold_in_a_slice(strategy):
    rules = [LinearConstraint(np.ones(4), 1, 1), lambda x: bool(x[1] <= x[2])]
    optimizer = new([(0, 1)] * 4, strategy, rules=rules)
    for _ in range(4):
        batch = optimizer.ask(4, hold={0: 0.4}, same=["x4"])
        assert batch.x[:, 0].tolist() == [0.4] * 4
        assert np.ptp(batch.x[:, 3]) == 0
        np.testing.assert_allclose(batch.x.sum(axis=1), 1, atol=1e-12)
        assert (batch.x[:, 1] <= batch.x[:, 2]).all()
        tell_something(optimizer, batch)
    with pytest.raises(ValueError, match="no design with the values of hold"):
        optimizer.ask(1, hold={0: 0.7, 3: 0.7})


@every_strategy
def test_candidates_with_a_held_value_are_each_handed_out_once(strategy):
    table = {"plate": list("PQ" * 9), "size": np.arange(18.0)}
    optimizer = new(Candidates(table), strategy)
    for count in 4, 4, 1:
        batch = optimizer.ask(4, hold={"plate": "Q"})
        assert [design["plate"] for design in batch.params] == ["Q"] * count
        tell_something(optimizer, batch)
    assert all_differ(optimizer.record.x)
    with pytest.raises(ValueError, match="no candidate"):
        optimizer.ask(1, hold={"plate": "Q", "size": 2.0})


def worse_at_b(d):
    """At B everything is worse, and the best `a` is elsewhere."""
    base = 5 + (d["a"] - 0.8) ** 2 if d["site"] == "B" else (d["a"] - 0.2) ** 2
    return base + d["b"], base + 1 - d["b"]


@pytest.mark.parametrize(
    ("strategy", "size", "seed_count", "max_error"),
    [("extended", 20, 101, 0.2), ("guided", 3, 3, 0.15)],
)
def test_a_held_value_is_optimized_although_another_is_better(
    strategy, size, seed_count, max_error
):
    misses = []
    for seed in range(seed_count):
        optimizer = new(SITES, strategy, seed=seed, max_evaluations=1000)
        for site in "AAABBBBBB":
            batch = optimizer.ask(size, hold={"site": site})
            optimizer.tell(batch, list(map(worse_at_b, batch.params)))
        misses.append(np.median(abs(batch.x[:, 1] - 0.8)))
    assert np.median(misses) < max_error  # Random designs miss by 0.3, and A's best by 0.6.


def test_the_first_designs_at_a_new_site_learn_from_the_old_one():
    optimizer = new(SITES, "guided")
    x = np.column_stack([np.zeros(30), np.random.default_rng(0).random((30, 2))])
    miss = 4 * (x[:, 1] - 0.3) ** 2
    optimizer.add(x, np.column_stack([miss + x[:, 2], miss + 1 - x[:, 2]]))
    assert abs(optimizer.ask(4, hold={"site": "B"}).x[:, 1] - 0.3).max() < 0.1


@every_strategy
def test_given_designs_wait_and_a_resume_is_exact(strategy):
    optimizer = new(SITES, strategy, x0={"site": "A", "a": 0.5, "b": 0.5}, max_evaluations=14)
    for _ in range(3):
        twin = pickle.loads(pickle.dumps(optimizer))
        batch = optimizer.ask(4, hold={"site": "B"}, same=["a"])
        np.testing.assert_array_equal(twin.ask(4, hold={"site": "B"}, same=["a"]).x, batch.x)
        tell_something(optimizer, batch)
    assert optimizer.ask(1).x.tolist() == [[0, 0.5, 0.5]]
    assert len(optimizer.ask(5, same=["a"])) == 1


@pytest.mark.parametrize("strategy", ["extended", "guided"])
def test_with_noise_a_design_that_is_wholly_held_is_repeated(strategy):
    optimizer = new(SITES, strategy, noisy=True, targets={0: 1.0})
    tell_something(optimizer, optimizer.ask(10))
    hold = {"site": "B", "a": 0.1, "b": 0.2}
    assert optimizer.ask(3, hold=hold).params == [hold] * 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"hold": {"sight": "B"}}, "no variable 'sight'.*site"),
        ({"hold": {"site": "D"}}, "site"),
        ({"hold": {"real": 1.5}}, "real must be a value of"),
        ({"hold": {"real": float("nan")}}, "real"),
        ({"hold": {"step": 0.25}}, "step must be a value of"),
        ({"hold": {"count": 2.5}}, "count"),
        ({"hold": {"real": 0.1, 0: 0.2}}, "twice"),
        ({"hold": {"order": list("xxy")}}, "order"),
        ({"hold": {"order[0]": "x"}}, "whole order"),
        ({"hold": {"extra": 1}}, "Hold site too"),
        ({"hold": {"extra": 1, "site": "B"}}, "Hold site too"),
        ({"same": ["extra"]}, "Name site too"),
        ({"same": ["hot"]}, "same: there is no variable"),
        ({"hold": ["site"]}, "must be a dict"),
        ({"same": 3}, "must be a list"),
    ],
)
def test_bad_arguments_change_nothing(arguments, message):
    bounds = {name: kind[0] for name, kind in KINDS.items()}
    bounds["extra"] = Integer(0, 3, when={"site": ["A"]})
    optimizer = new(bounds)
    with pytest.raises((ValueError, TypeError), match=message):
        optimizer.ask(2, **arguments)
    np.testing.assert_array_equal(optimizer.ask(2).x, new(bounds).ask(2).x)
