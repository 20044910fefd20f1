import copy
import enum
import math
import os
import pickle

import numpy as np
import pytest

import damopso
from damopso import CheckpointError, Choice, Evaluation, Integer, Optimizer, Real
from damopso._storage import compare

MIXED = {
    "a": (0.0, 1.0),
    "rate": Real(1e-3, 10, log=True),
    "n": Integer(1, 9),
    "kind": Choice(["x", (1, 2), None]),
}
DISCRETE = {"n": Integer(0, 30), "m": Integer(0, 9), "k": Integer(0, 1)}


def answer(x):
    f = np.column_stack([x[:, 0] + x[:, 2], (1 - x[:, 0]) ** 2 + x[:, 1], np.cos(x[:, 0] * 3)])
    f[x[:, 1] > 8] = np.nan
    return Evaluation(f, g=x[:, :1] - 0.3 * x[:, 2:3] - 20 * x[:, 1:2])


def advance(optimizer, rounds):
    """Tell only some of what is pending, out of order, and return all that was asked."""
    asked = []
    for _ in range(rounds):
        asked.append(optimizer.ask(7).x.tobytes())
        pending = optimizer.pending
        optimizer.tell(pending.ids[::-2], answer(pending.x[::-2]))
    return asked


def through_file(optimizer):
    optimizer.save("copy.npz")
    return Optimizer.load("copy.npz")


def through_pickle(optimizer):
    return pickle.loads(pickle.dumps(optimizer))


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("duplicate", [through_file, through_pickle, copy.deepcopy])
@pytest.mark.parametrize("strategy", ["paper", "extended"])
@pytest.mark.parametrize("bounds", [MIXED, DISCRETE], ids=["mixed", "discrete"])
@pytest.mark.parametrize("rounds", [0, 1, 25])
def test_a_copy_goes_on_bit_for_bit(duplicate, strategy, bounds, rounds):
    original = Optimizer(
        bounds, strategy=strategy, swarm_size=10, archive_size=8, maximize=[False, False, True]
    )
    advance(original, rounds)
    original.ask(2)
    twin = duplicate(original)
    assert twin.pending.params == original.pending.params
    assert advance(twin, 30) == advance(original, 30)
    first, second = original.result(), twin.result()
    assert first.f.tobytes() == second.f.tobytes()
    assert (first.n_evaluations, first.n_failed) == (second.n_evaluations, second.n_failed)
    np.testing.assert_array_equal(twin._study.swarm.history(), original._study.swarm.history())


def test_known_designs_names_an_extension_and_the_stop_reason_survive():
    optimizer = Optimizer([(0, 1)], x0=[[0.25]], objective_names=["a", "b"], max_evaluations=300)
    assert through_file(optimizer).ask(1).x.tolist() == [[0.25]]
    optimizer.extend(5)
    optimizer.run(lambda x: (x[0], -x[0]), callback=lambda _: True)
    twin = through_file(optimizer)
    assert (twin.objective_names, twin.max_evaluations) == (("a", "b"), 305)
    assert twin.result().stop_reason == "callback"


def test_save_uses_the_exact_name_and_leaves_nothing_else():
    Optimizer([(0, 1)]).save("state")
    assert os.listdir() == ["state"]


def test_without_a_record_the_file_does_not_grow_with_the_run():
    problem = damopso.problems.get("zdt1")
    optimizer = Optimizer(
        problem.bounds, swarm_size=4, archive_size=4, max_evaluations=10_001, record=False
    )
    sizes = []
    for _ in range(2):
        optimizer.run(problem, vectorized=True)
        optimizer.save("run.npz")
        sizes.append(os.path.getsize("run.npz"))
        optimizer.extend(40_000)
    most_history = 2048 * 8 * 8
    assert sizes[1] <= sizes[0] + most_history / 2


@pytest.mark.parametrize(
    ("path", "error"),
    [(3, TypeError), ("", ValueError), (".", IsADirectoryError), ("no/a.npz", FileNotFoundError)],
)
def test_a_bad_path_is_named(path, error):
    for call in Optimizer([(0, 1)]).save, Optimizer.load:
        with pytest.raises(error, match=r"path must|a\.npz'$"):
            call(path)


class Alloy(enum.Enum):
    STEEL = 1
    BRASS = 2


def test_plain_options_come_back_with_their_types():
    options = [1, 1.0, True, "1", None, (1, (2,)), [1], {"a": (1,)}, math.inf]
    twin = through_file(Optimizer({"c": Choice(options)}))
    assert sorted(repr(row["c"]) for row in twin.ask(9).params) == sorted(map(repr, options))


def test_objects_as_options_need_the_bounds_again_and_are_not_pickled_into_the_file():
    bounds = {"alloy": Choice(Alloy), "shape": Choice([math.sin, lambda t: t]), "t": (0, 1)}
    optimizer = Optimizer(bounds, seed=1)
    optimizer.save("run.npz")
    with pytest.raises(CheckpointError, match=r"'alloy', 'shape'.*load\(path, bounds\)"):
        Optimizer.load("run.npz")
    with pytest.raises(CheckpointError, match=r"'Alloy.STEEL' as options\[0\]"):
        Optimizer.load("run.npz", {**bounds, "alloy": Choice([Alloy.BRASS, Alloy.STEEL])})
    expected = copy.deepcopy(optimizer).ask(20).params
    assert Optimizer.load("run.npz", bounds).ask(20).params == expected
    assert optimizer.ask(20).params == expected
    with np.load("run.npz", allow_pickle=False) as archive:
        assert all(archive[name].dtype.kind in "fiu" for name in archive)


def test_pickle_and_resume_hand_out_the_objects_themselves():
    bounds = {"alloy": Choice(Alloy), "t": (0, 1)}
    assert isinstance(through_pickle(Optimizer(bounds)).ask(1).params[0]["alloy"], Alloy)
    for budget in 20, 40:
        result = damopso.minimize(
            lambda d: d["alloy"].value + d["t"], bounds, max_evaluations=budget, checkpoint="a.npz"
        )
    assert result.params[0]["alloy"] is Alloy.STEEL


BASE = {"bounds": {"a": (0, 1), "c": Choice([1, 2])}, "n_objectives": 2, "seed": 1}


def list_differences(saved, given):
    return compare.differences(saved._study, given._study)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"max_evaluations": 50}, []),
        ({"seed": None, "n_objectives": None}, []),
        ({"maximize": [False, False], "objective_names": ["p", "q"]}, []),
        ({"seed": 2}, ["seed was 1, and is now 2"]),
        ({"n_objectives": 3}, ["n_objectives was 2, and is now 3"]),
        ({"maximize": True}, ["maximize was False, and is now True"]),
        ({"strategy": "paper"}, ["strategy was 'extended', and is now 'paper'"]),
        ({"archive_size": 5}, ["archive_size was 100, and is now 5"]),
        ({"bounds": [(0, 1)] * 2}, ["bounds was a dict, and is now a sequence"]),
        (
            {"bounds": {"a": Integer(0, 1), "c": Choice([1, 2.0])}},
            [
                "variable 'a' was real from 0.0 to 1.0, and is now integer from 0 to 1",
                "variable 'c' had 2 as options[1], and now has 2.0",
            ],
        ),
        (
            {"bounds": {"b": (0, 1), "c": Choice([1, 2, 3])}},
            [
                "variable 'a' is gone",
                "variable 'b' is new",
                "variable 'c' had 2 options, and now has 3",
            ],
        ),
        (
            {"bounds": {"c": Choice([1, 2]), "a": (0, 1)}},
            ["the variables' order was ('a', 'c'), and is now ('c', 'a')"],
        ),
    ],
)
def test_differences_say_what_changed(change, expected):
    assert list_differences(Optimizer(**BASE), Optimizer(**{**BASE, **change})) == expected


def test_many_differences_are_counted_not_listed():
    found = list_differences(Optimizer([(0, 1)] * 500), Optimizer([(0, 2)] * 500))
    assert found[8:] == ["492 more variables differ"]
