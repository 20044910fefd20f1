"""Permutations: their moves, their count and their errors."""

import dataclasses
import itertools

import numpy as np
import pytest

from damopso import Choice, Extended, Optimizer, Permutation, minimize
from driving import median

N = 12
NO_MOVES = {f.name: 0 for f in dataclasses.fields(Extended) if f.name.endswith("_weight")}
BESTS = np.random.default_rng(0).permuted(np.tile(np.arange(N), (8, 1)), axis=1)


def first_designs(move):
    """One for each seed: a second move is made only on a design that was handed out before."""
    for seed in range(150):
        strategy = Extended(**NO_MOVES | {f"{move}_weight": 1})
        optimizer = Optimizer(Permutation(N), strategy=strategy, swarm_size=len(BESTS), seed=seed)
        optimizer.add(BESTS, [(i, -i) for i in range(len(BESTS))])
        yield optimizer.ask(1).x[0].astype(int)


def stretches(design):
    """Yield, for each personal best, the stretch in which a design differs: before and after."""
    for best in BESTS:
        a, b = np.flatnonzero(best != design)[[0, -1]]
        yield best[a : b + 1].tolist(), design[a : b + 1].tolist()


def test_a_swap_exchanges_two_items_at_any_distance():
    places = [min(map(np.flatnonzero, x != BESTS), key=len) for x in first_designs("swap")]
    assert set(map(len, places)) == {2}
    assert {b - a for a, b in places} >= set(range(1, N - 3))


def test_a_reversal_turns_one_stretch_round():
    for design in first_designs("reversal"):
        assert any(after == before[::-1] for before, after in stretches(design))


def test_an_insertion_moves_up_to_four_neighbours_either_way():
    shifts = set()
    for design in first_designs("insertion"):
        (found, *_) = (
            k if 2 * k <= len(before) else k - len(before)
            for before, after in stretches(design)
            for k in range(1, len(before))
            if after == before[k:] + before[:k]
        )
        shifts.add(found)
    assert {-2, -1, 1, 2} <= shifts <= set(range(-4, 5))


def test_a_crossover_sorts_a_stretch_as_a_donor_does_or_takes_in_one_of_the_donors():
    sorted_, taken = set(), set()
    for start, donor in itertools.permutations(BESTS.tolist(), 2):
        for a, b in itertools.combinations(range(N + 1), 2):
            sorted_.add((*start[:a], *sorted(start[a:b], key=donor.index), *start[b:]))
            rest = [item for item in start if item not in donor[a + 1 : b]]
            place = rest.index(donor[a]) + 1
            taken.add((*rest[:place], *donor[a + 1 : b], *rest[place:]))
    children = list(map(tuple, first_designs("crossover")))
    # The others were their start, and so got another move.
    assert np.mean([child in sorted_ | taken for child in children]) > 0.7
    assert len({*children} - sorted_ & taken) > 15 < len({*children} - taken & sorted_)


@pytest.mark.parametrize("strategy", ["extended", "guided"])
def test_each_order_is_handed_out_once_until_none_is_left(strategy):
    def fun(design):
        return design["o"][0] + design["c"], design["o"][-1]

    bounds = {"o": Permutation(3), "c": Choice([0, 1])}
    result = minimize(fun, bounds, strategy=strategy, max_evaluations=50, seed=1)
    assert (result.stop_reason, len(np.unique(result.record.x, axis=0))) == ("exhausted", 12)
    assert result.n_evaluations == 12


def test_a_tour_and_a_number_are_found_together():
    """The cities lie on a circle, so the best tour is known. A random one is five times it."""
    cities = np.exp(2j * np.pi * np.random.default_rng(0).permutation(25) / 25)

    def fun(columns):
        stops = cities[columns["tour"]]
        return abs(stops - np.roll(stops, 1, axis=1)).sum(axis=1) + (columns["t"] - 0.3) ** 2

    def excess(seed):
        bounds = {"t": (0, 1), "tour": Permutation(25)}
        result = minimize(fun, bounds, vectorized=True, max_evaluations=10_000, seed=seed)
        return result.f[0, 0] - 50 * np.sin(np.pi / 25)

    assert median(excess) < 1e-3


def test_the_model_predicts_orders_that_it_has_not_seen():
    rng, weights = np.random.default_rng(0), np.arange(7.0)
    known, new = (rng.permuted(np.tile(np.arange(7), (n, 1)), axis=1) for n in (60, 40))
    optimizer = Optimizer(Permutation(7), strategy="guided", seed=1)
    optimizer.add(known, (known.argsort(axis=1) @ weights)[:, None])
    assert np.corrcoef(optimizer.predict(new)[0][:, 0], new.argsort(axis=1) @ weights)[0, 1] > 0.9


def test_an_order_of_one_item_is_fixed():
    result = minimize(lambda p: p["t"], {"o": Permutation(["a"]), "t": (0, 1)}, max_evaluations=30)
    assert result.params[0]["o"] == ["a"]


@pytest.mark.parametrize(
    ("items", "message"),
    [(0, "number of items"), (2.5, "number of items"), (["a", "a"], "'a' twice"), ({1, 2}, "set")],
)
def test_a_bad_definition_is_refused(items, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Permutation(items)


@pytest.mark.parametrize(
    ("order", "message"),
    [(list("aab"), "more than once"), (list("ab"), "all 3 items"), (list("abz"), "must be one of")],
)
def test_a_told_order_must_have_each_item_once(order, message):
    optimizer = Optimizer({"o": Permutation(list("abc"))}, record=True)
    with pytest.raises(ValueError, match=message):
        optimizer.add({"o": order}, [1])
    assert not len(optimizer.record)
