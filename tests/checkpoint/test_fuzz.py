"""Checkpoints with mutated content and a valid checksum: refused, or safe to go on from.

On the sanitizer build this finds any size or index that the core takes on trust.
DAMOPSO_FUZZ_ROUNDS multiplies the number of cases.
"""

import copy
import json
import os
import tracemalloc

import numpy as np
import pytest

import damopso
from damopso import CheckpointError, Choice, Evaluation, Integer, Optimizer, Real
from damopso._storage import container, state

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")

ROUNDS = int(os.environ.get("DAMOPSO_FUZZ_ROUNDS", "1"))
INTEGERS = [-(2**63), -(2**31), -2, -1, 0, 1, 2, 5, 6, 7, 64, 2048, 2**31, 2**32, 2**53, 2**63 - 1]
FLOATS = [np.nan, np.inf, -np.inf, 1.7e308, -1.7e308, 5e-324, 0.0, -1.0, 0.5, 7.0, 1e9, 2.0**63]
JSON_VALUES = [None, True, -1, 0, 1, 3, 10**30, 0.5, 1e300, np.nan, "", "x", [], [[]], [1, 2], {}]

PROBLEMS = {
    "two": ([(0, 1)] * 3, 2, False),
    "four": ([(0, 1)] * 3, 4, False),
    "mixed": ({"a": (0, 1), "b": Real(0.1, 2, log=True), "c": Choice([0, 1, 2])}, 2, True),
    "discrete": ({"a": Integer(0, 9), "b": Integer(0, 9), "c": Choice([0, 1])}, 3, False),
}


def objective(name):
    _, n_objectives, constrained = PROBLEMS[name]

    def fun(design):
        a, b, c = design.values() if isinstance(design, dict) else design
        f = [a + 0.1 * c, (1 - a) ** 2 + b, -a * b, c - b][:n_objectives]
        return Evaluation(f, g=[b - 1.5], h=[c - 1]) if constrained else f

    return fun


def snapshots(name, strategy):
    """Return states before any result and in mid-run, with designs queued and pending."""
    fun = objective(name)
    optimizer = Optimizer(
        PROBLEMS[name][0],
        strategy=strategy,
        swarm_size=6,
        archive_size=5,
        max_evaluations=130,
        seed=1,
        x0=np.array([[0, 1, 0], [1, 1, 1], [0, 1, 1]]),
    )
    optimizer.ask(2)
    early = state.capture(optimizer._study)
    optimizer.run(fun, stall=1000, callback=lambda o: o.n_evaluations >= 90)
    batch = optimizer.ask(4)
    optimizer.tell(
        batch.ids[2], fun(batch.params[2] if name in ("mixed", "discrete") else batch.x[2])
    )
    return early, state.capture(optimizer._study)


def pick(rng, items):
    return items[rng.integers(len(items))]


def mutate_array(rng, arrays):
    name = pick(rng, sorted(arrays))
    array = np.atleast_1d(arrays[name]).copy()
    flat, how = array.reshape(-1), rng.integers(16)
    if how == 0:
        del arrays[name]
        return
    if how == 1 or flat.size == 0:
        other_type = pick(rng, [np.int64, np.uint64, np.float64, np.uint8])
        longer = np.resize(array, (len(array) + 1, *array.shape[1:]))
        with np.errstate(all="ignore"):
            forms = [array[:-1], array[:0], array.T, array[None], longer, array.astype(other_type)]
        array = pick(rng, forms)
    elif how == 2:
        rng.shuffle(flat)
    else:
        # The start of an array is the part most likely to be in use.
        index = rng.integers(flat.size if how % 2 else min(flat.size, 6))
        extremes = FLOATS if array.dtype.kind == "f" else INTEGERS
        extreme = np.array(pick(rng, extremes)).astype(array.dtype)
        if how == 3:
            flat[:] = extreme
        elif how < 6:
            flat[index] = pick(rng, flat)
        elif how < 8:
            flat.view(np.uint8)[index * array.itemsize + rng.integers(array.itemsize)] ^= 1 << how
        elif how < 11:
            flat[index : index + 1] += np.array(pick(rng, [-1, 1])).astype(array.dtype)
        else:
            flat[index] = extreme
    arrays[name] = array


def places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def mutate_manifest(rng, manifest):
    node, key = pick(rng, list(places(manifest)))
    if rng.integers(6) == 0:
        del node[key]
    else:
        node[key] = copy.deepcopy(pick(rng, JSON_VALUES))


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Load a snapshot as if from a file. Zipping it would take nine tenths of the time."""
    (tmp_path / "run.npz").touch()

    def load(snapshot):
        arrays = {name: np.array(array, order="C") for name, array in snapshot.arrays.items()}
        decoded = container.Snapshot(json.loads(json.dumps(snapshot.manifest)), arrays)
        monkeypatch.setattr(container, "decode", lambda _: decoded)
        return Optimizer.load(tmp_path / "run.npz")

    return load


def go_on(optimizer, fun):
    """Use the optimizer, and check that it hands out only designs of its space."""
    space = optimizer._study.settings.space
    space.encode(optimizer.pending.x)
    space.encode(optimizer.ask(3).x)
    calls = []

    def counted(design):
        space.encode([design])
        calls.append(design)
        return fun(design)

    optimizer._study.trusts_objective = True
    optimizer.extend(min(30, 2**53 - optimizer.max_evaluations))
    result = optimizer.run(counted, stall=1000, callback=lambda _: len(calls) >= 30)
    space.encode(result.x)
    assert len(result.params) == len(result.f) <= optimizer.archive_size
    assert np.isfinite(result.f).all()
    assert repr(result.history)
    state.capture(optimizer._study)


@pytest.mark.parametrize("strategy", ["paper", "extended"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_mutated_arrays_are_refused_or_harmless(name, strategy, load):
    early, late = snapshots(name, strategy)
    refused, cases = 0, 100 * ROUNDS
    for case in range(cases):
        rng = np.random.default_rng([case, len(name), len(strategy)])
        source = late if case % 5 else early
        arrays = dict(source.arrays)
        for _ in range(pick(rng, [1, 1, 1, 2, 3])):
            mutate_array(rng, arrays)
        try:
            go_on(load(source._replace(arrays=arrays)), objective(name))
        except CheckpointError:
            refused += 1
        except Exception as error:
            changed = [key for key, a in source.arrays.items() if arrays.get(key) is not a]
            error.add_note(f"case {case}, with changes to {changed}")
            raise
    assert 0.05 * cases < refused < 0.95 * cases


@pytest.mark.parametrize("strategy", ["paper", "extended"])
def test_a_mutated_manifest_is_refused_or_harmless(strategy, load):
    _, source = snapshots("mixed", strategy)
    refused, cases = 0, 120 * ROUNDS
    for case in range(cases):
        manifest = copy.deepcopy(source.manifest)
        mutate_manifest(np.random.default_rng(case), manifest)
        try:
            optimizer = load(source._replace(manifest=manifest))
            # The variables may now have other names and values, which this function ignores.
            go_on(optimizer, lambda _: Evaluation([1, 2], g=[0], h=[0]))
        except CheckpointError:
            refused += 1
        except Exception as error:
            error.add_note(f"case {case}: {manifest}")
            raise
    assert 0.05 * cases < refused < 0.95 * cases


def test_a_swarm_that_the_arrays_do_not_back_is_refused_before_it_is_allocated(tmp_path):
    problem = damopso.problems.get("zdt1")
    optimizer = Optimizer([(0, 1)] * 30, swarm_size=4, archive_size=4, max_evaluations=8)
    optimizer.run(problem)
    snapshot = state.capture(optimizer._study)
    snapshot.manifest["settings"]["swarm_size"] = 10**6
    (tmp_path / "run.npz").write_bytes(container.encode(snapshot))
    tracemalloc.start()
    try:
        with pytest.raises(CheckpointError, match="swarm_size"):
            Optimizer.load(tmp_path / "run.npz")
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()
