"""A run never adds results to those of a function that has changed."""

import ctypes
import functools
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from damopso import CheckpointError, CompiledObjective, Evaluation, Optimizer, minimize
from damopso.evaluation.digest import FULL_LIMITS, QUICK_LIMITS, compute_digest

BOUNDS = [(0, 1)] * 2


@pytest.fixture(autouse=True)
def use_temporary_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def evaluate_linear(x, scale=1):
    return x[0], scale * (1 - x[0] + x[1])


def run_checkpointed(fun, budget, seed=1, **options):
    return minimize(fun, BOUNDS, max_evaluations=budget, seed=seed, checkpoint="run.npz", **options)


@pytest.mark.parametrize("budget", [200, 300])
@pytest.mark.parametrize("record", [None, False])
def test_changed_closure_is_rejected_before_any_file_changes(budget, record, tmp_path):
    scale = 1

    def evaluate(x):
        return evaluate_linear(x, scale)

    run_checkpointed(evaluate, 200, record=record, log="log.csv")
    contents = {path: path.read_bytes() for path in tmp_path.iterdir()}
    scale = 1.001
    with pytest.raises(CheckpointError, match=r"now gives f2 = .* x0=Optimizer.load"):
        run_checkpointed(evaluate, budget, record=record, log="log.csv")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == contents


def test_change_near_the_front_alone_is_detected():
    run_checkpointed(evaluate_linear, 500)
    with pytest.raises(CheckpointError, match="f2"):
        run_checkpointed(lambda x: evaluate_linear(x, 2 if x[1] < 0.01 else 1), 600)


@pytest.mark.parametrize("argument", ["constraints", "rules"])
def test_tightened_limit_is_rejected(argument):
    run_checkpointed(evaluate_linear, 200, **{argument: lambda x: x[0] - 0.9})
    with pytest.raises(CheckpointError, match="has changed"):
        run_checkpointed(evaluate_linear, 300, **{argument: lambda x: x[0] - 0.5})


def test_changed_linear_constraint_is_rejected():
    run_checkpointed(evaluate_linear, 200, constraints=LinearConstraint([[1, 0]], ub=0.9))
    with pytest.raises(CheckpointError, match="g1"):
        run_checkpointed(evaluate_linear, 300, constraints=LinearConstraint([[1, 0]], ub=0.5))


def test_load_rejects_tightened_rule_and_accepts_loosened_one():
    run_checkpointed(evaluate_linear, 200, rules=lambda x: x[0] - 0.9)
    with pytest.raises(CheckpointError, match="now breaks rules"):
        Optimizer.load("run.npz", rules=lambda x: x[0] - 0.5)
    assert Optimizer.load("run.npz", rules=lambda x: x[0] - 0.95).n_evaluations == 200


@pytest.mark.parametrize("is_saved", [False, True])
def test_data_changed_between_two_runs_of_one_optimizer_is_detected(is_saved):
    weights = np.ones(100_000 if is_saved else 3)

    def evaluate(x):
        return evaluate_linear(x, weights[-1])

    optimizer = Optimizer(BOUNDS, max_evaluations=100, seed=1)
    optimizer.run(evaluate)
    if is_saved:
        optimizer.save("run.npz")
        optimizer = Optimizer.load("run.npz")
    weights[-1] = 2
    optimizer.extend(100)
    with pytest.raises(CheckpointError, match="has changed"):
        optimizer.run(evaluate)
    assert optimizer.n_evaluations == 100


def test_function_that_only_counts_its_calls_gets_no_extra_call():
    calls, generator = [], np.random.default_rng()

    def evaluate(x):
        calls.append(generator.random())
        return evaluate_linear(x)

    for budget in 100, 200, 2000:
        run_checkpointed(evaluate, budget)
        assert len(calls) == budget


@pytest.mark.parametrize("uses_workers", [False, True])
def test_edit_that_keeps_the_values_resumes_exactly_after_two_calls(uses_workers):
    expected = minimize(evaluate_linear, BOUNDS, max_evaluations=300, seed=1)
    stopped = run_checkpointed(evaluate_linear, 300, callback=lambda o: o.n_evaluations >= 100)
    calls = []
    with ThreadPoolExecutor(2) as pool:
        result = run_checkpointed(
            lambda x: calls.append(x) or evaluate_linear(x),
            300,
            workers=pool if uses_workers else 1,
        )
    assert len(calls) == 300 - stopped.n_evaluations + 2
    np.testing.assert_array_equal(result.record.x, expected.record.x)


def test_objective_with_a_target_is_compared_by_its_measured_value():
    run_checkpointed(evaluate_linear, 200, targets={0: 0.3})
    result = run_checkpointed(lambda x: evaluate_linear(x), 300, targets={0: 0.3})
    assert result.n_evaluations == 300


def test_changed_data_of_a_compiled_objective_is_detected():
    pointer, size = ctypes.POINTER(ctypes.c_double), ctypes.c_size_t

    @ctypes.CFUNCTYPE(ctypes.c_int, pointer, size, pointer, size, pointer)
    def evaluate(x, n_variables, out, n_out, scale):
        out[0], out[1] = evaluate_linear(x, scale[0])
        return 0

    scale = np.ones(1)
    objective = CompiledObjective(evaluate, 2, user_data=scale)
    assert [run_checkpointed(objective, n).n_evaluations for n in (50, 60)] == [50, 60]
    scale[0] = 2
    with pytest.raises(CheckpointError, match="has changed"):
        run_checkpointed(objective, 70)


def test_result_corrected_by_hand_is_not_taken_for_a_change():
    optimizer = Optimizer(BOUNDS, max_evaluations=50, seed=1)
    optimizer.run(evaluate_linear)
    optimizer.correct(0, [-1, -1])
    optimizer.extend(10)
    assert optimizer.run(lambda x: evaluate_linear(x)).f.tolist() == [[-1, -1]]


@pytest.mark.parametrize("noisy", [False, True])
def test_noisy_function_is_judged_within_its_noise(noisy, tmp_path):
    def count_rejections(offset):
        rejection_count = 0
        for seed in range(20):
            generator = np.random.default_rng(seed)

            def measure(x, offset=0, generator=generator):
                return np.array(evaluate_linear(x)) + generator.normal(offset, 0.05, 2)

            (tmp_path / "run.npz").unlink(missing_ok=True)
            run_checkpointed(measure, 100, seed, noisy=noisy)
            try:
                run_checkpointed(functools.partial(measure, offset=offset), 120, seed, noisy=noisy)
            except CheckpointError:
                rejection_count += 1
        return rejection_count

    assert (count_rejections(0), count_rejections(3)) == (0, 20)


def test_known_standard_error_counts_as_noise():
    run_checkpointed(lambda x: Evaluation(evaluate_linear(x), f_error=0.1), 50)
    result = run_checkpointed(
        lambda x: Evaluation(np.add(evaluate_linear(x), 0.1), f_error=0.1), 60
    )
    assert result.n_evaluations == 60


def test_success_that_now_always_fails_is_a_change():
    run_checkpointed(evaluate_linear, 50)
    with pytest.raises(CheckpointError, match="now fails .ZeroDivisionError"):
        run_checkpointed(lambda x: 1 / 0, 60, on_error="skip")


@pytest.mark.parametrize(
    "import_lines",
    [("import model", "pass"), ("lazy import model", "pass"), ("", "import model")],
    ids=["eager", "lazy", "in the function"],
)
def test_new_process_detects_edited_module_and_trusts_unchanged_one(import_lines, tmp_path):
    (tmp_path / "script.py").write_text(
        f"import sys, damopso\n{import_lines[0]}\nNAMES = {{'a', 'b', 'c'}}\n"
        f"def evaluate(x):\n    {import_lines[1]}\n    print(len(NAMES))\n"
        "    return x[0], model.SCALE * (2 - x[0])\n"
        "damopso.minimize(evaluate, [(0, 1)], max_evaluations=int(sys.argv[1]), checkpoint='s.npz')"
    )

    def run_script(scale, budget):
        (tmp_path / "model.py").write_text(f"SCALE = {scale}\n")
        command = [sys.executable, "-B", "script.py", str(budget)]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    assert [len(run_script(1, budget).stdout.split()) for budget in (10, 15)] == [10, 5]
    assert "The problem has changed" in run_script(2, 20).stderr


class Model:
    def __init__(self, gain):
        self.lock, self.parameters = threading.Lock(), {"gain": np.array([gain])}

    def __call__(self, x):
        return self.parameters["gain"] * x


class UnpicklableModel:
    __slots__ = ("gain",)

    def __init__(self, gain):
        self.gain = gain

    def __reduce__(self):
        raise TypeError("this model holds a connection")


@pytest.mark.parametrize(
    "create_function",
    [
        Model,
        UnpicklableModel,
        lambda gain: Model(gain).__call__,
        lambda gain: functools.partial(evaluate_linear, scale=gain),
        lambda gain: functools.cache(lambda x: gain),
        lambda gain: lambda x, default=gain: default,
        lambda gain: eval(f"lambda x: [{gain} for _ in x]", {}),
    ],
)
def test_digest_follows_data_and_code(create_function):
    first, same, other = (compute_digest([create_function(g)], FULL_LIMITS) for g in (1, 1, 2))
    assert first == same != other


def test_digest_is_unavailable_for_machine_code_and_beyond_its_limits():
    data = np.zeros(1 << 16)
    assert compute_digest([lambda x: data], QUICK_LIMITS) is None
    assert compute_digest([ctypes.CFUNCTYPE(None)(print)], FULL_LIMITS) is None
