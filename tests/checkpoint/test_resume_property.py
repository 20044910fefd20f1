"""For random spaces and features, a state saved at any time loads whole and resumes bit for bit.

Small swarms and easy fronts bring on the late mechanisms early: restarts, penalties, exhausted
spaces and a full record. DAMOPSO_FUZZ_ROUNDS multiplies the number of cases.
"""

import math
import os
import pickle
import zlib

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from damopso import Choice, Evaluation, Integer, Optimizer, Permutation, Real
from damopso._storage import state
from damopso._study import settings

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ROUND_COUNT = int(os.environ.get("DAMOPSO_FUZZ_ROUNDS", "1"))
CASES_PER_GROUP = 20
VARIABLE_FACTORIES = [
    lambda when: Real(-1, 2, when=when),
    lambda when: Real(0, 1, when=when),
    lambda when: Real(0, [1, 2], shape=2, when=when),
    lambda when: Real(1e-3, 10, log=True, when=when),
    lambda when: Real(0, 1, step=0.25, when=when),
    lambda when: Integer(-2, 3, when=when),
    lambda when: Integer(1, 300, log=True, when=when),
    lambda when: Choice(["p", "q", "r"], when=when),
    lambda when: Choice(["p", "q", "r"], descriptors=[[0, 1], [2, 2], [1, 0]], when=when),
    lambda when: Permutation(4, when=when),
]
FIRST_DISCRETE_FACTORY = 4


class RandomProblem:
    """A space, a function and the options of a run, all drawn from `seed`."""

    def __init__(self, seed):
        generator = np.random.default_rng(seed)

        def draw(probability):
            return generator.random() < probability

        is_discrete = draw(0.2)
        a = Real(0, 1, step=0.125) if is_discrete else Real(0, 1)
        self.bounds = {"a": a, "b": a, "kind": Choice(["x", "y", "z"])}
        factories = VARIABLE_FACTORIES[FIRST_DISCRETE_FACTORY if is_discrete else 0 :]
        for index in range(generator.integers(4)):
            when = {"kind": ["y"]} if draw(0.5) else None
            self.bounds[f"v{index}"] = generator.choice(factories)(when)
        self.objective_count = int(generator.choice([1, 2, 2, 2, 3]))
        self.has_penalty, self.has_failures, self.has_errors = draw(0.2), draw(0.3), draw(0.1)
        self.has_inequality, self.has_equality = draw(0.3), draw(0.15)
        self.row_limit = int(generator.choice([60, 200, 10_000]))
        noisy = draw(0.2)
        self.noise = 0.01 if noisy else 0.0
        has_order = any(isinstance(variable, Permutation) for variable in self.bounds.values())
        targets = {0: (0.4, 0.6)} if draw(0.1) else None
        weights = np.zeros(Optimizer(self.bounds).ask(1).x.shape[1])
        weights[:2] = 1
        self.rules = generator.choice([None, None, "linear", "function"])
        self.rules = {
            None: None,
            "linear": LinearConstraint(weights, ub=1.2),
            "function": is_allowed,
        }[self.rules]
        self.options = {
            "strategy": "paper" if draw(0.15) and not (noisy or has_order) else "extended",
            "swarm_size": int(generator.integers(3, 9)),
            "archive_size": int(generator.integers(4, 25)),
            "max_evaluations": 900,
            "noisy": noisy,
            "targets": targets,
            "record": False if draw(0.15) and not (noisy or targets or self.has_errors) else None,
            "rules": self.rules,
            "seed": seed,
        }
        self.constraints = None
        if draw(0.2):
            self.constraints = NonlinearConstraint(get_a, -np.inf, 0.9, keep_feasible=draw(0.5))
        self.stop_counts = sorted(generator.integers(1, 900, 3).tolist())

    def __call__(self, design, id_):
        a, b = design["a"], design["b"]
        if self.has_failures and 0.3 < b < 0.5:
            return math.nan
        f = np.array([1 - a**0.5 + b, a, (a - 0.5) ** 2 + b][: self.objective_count])
        # The noise depends on the id, so that a resumed run sees the same.
        f += self.noise * (zlib.crc32(b"%d" % id_) / 2**32 - 0.5)
        if self.has_penalty and a > 0.8:
            f[-1] += 1e8
        return Evaluation(
            f,
            g=[0.1 - a - b] if self.has_inequality else None,
            h=[1e-3 * (b - 0.25)] if self.has_equality else None,
            f_error=0.1 if self.has_errors and id_ > 300 else None,
        )

    def run(self, optimizer, stop_count=math.inf):
        """Stop at an arbitrary evaluation, which is usually in the middle of an iteration."""

        def evaluate(design, id_):
            if id_ + 1 >= stop_count:
                optimizer.stop()
            return self(design, id_)

        evaluate._wants_id, evaluate.source_digest = True, "unchanged"
        return optimizer.run(evaluate, constraints=self.constraints)


def is_allowed(design):
    return not 0.2 < design["a"] < 0.3


def get_a(design):
    return design["a"]


def get_core_arrays(optimizer):
    arrays = state.capture(optimizer._study).arrays
    return {name: array for name, array in arrays.items() if name.startswith("core.")}


def check_exact_resume(problem, path):
    """Return the arrays of the final state."""
    uninterrupted = Optimizer(problem.bounds, **problem.options)
    expected = problem.run(uninterrupted)
    optimizer = Optimizer(problem.bounds, **problem.options)
    for stop_count in problem.stop_counts:
        before = problem.run(optimizer, stop_count)
        if stop_count % 2:
            optimizer.save(path)
            optimizer = Optimizer.load(path, rules=problem.rules)
        else:
            optimizer = pickle.loads(pickle.dumps(optimizer))
        np.testing.assert_array_equal(optimizer.result().x, before.x)
    result = problem.run(optimizer)
    np.testing.assert_array_equal(result.x, expected.x)
    np.testing.assert_array_equal(result.f, expected.f)
    assert optimizer._study.settings.space.contains(result.x).all()
    arrays = get_core_arrays(optimizer)
    for name in "core.hashes", "core.random", "core.record":
        np.testing.assert_array_equal(arrays[name], get_core_arrays(uninterrupted)[name], name)
    return arrays


@pytest.mark.parametrize("seed", [362, 617])
def test_exhausted_space_with_keep_feasible_stays_exhausted(seed, tmp_path):
    check_exact_resume(RandomProblem(seed), tmp_path / "run.npz")


def test_front_under_a_grown_equality_tolerance_survives_a_resume(tmp_path):
    check_exact_resume(RandomProblem(1741), tmp_path / "run.npz")


@pytest.mark.parametrize("group", range(3 * ROUND_COUNT))
def test_saved_state_resumes_bit_for_bit(group, tmp_path, monkeypatch):
    monkeypatch.setattr(settings, "_RECORD_BYTES", 0)
    restart_count = full_record_count = 0
    for seed in range(group * CASES_PER_GROUP, (group + 1) * CASES_PER_GROUP):
        problem = RandomProblem(seed)
        monkeypatch.setattr(settings, "_MIN_RECORD_ROWS", problem.row_limit)
        try:
            arrays = check_exact_resume(problem, tmp_path / f"{seed}.npz")
        except Exception as error:
            error.add_note(f"seed {seed}: {vars(problem)}")
            raise
        restart_count += arrays.get("core.restarts.count", 0)
        full_record_count += arrays["core.is_record_full"]
    assert restart_count > 0
    assert full_record_count > 0
