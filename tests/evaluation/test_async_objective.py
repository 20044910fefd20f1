"""An objective that is defined by ``async def``."""

import asyncio
import functools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import damopso


def make(**options):
    defaults = {"seed": 4, "swarm_size": 12, "max_evaluations": 36}
    return damopso.Optimizer([(0.0, 1.0)] * 2, **{**defaults, **options})


def line(x):
    return np.stack([x[..., 0], 1 - x[..., 0] + x[..., 1]], axis=-1)


async def slow_line(x, seconds=0.002):
    await asyncio.sleep(seconds * x.flat[0])
    return line(x)


class Service:
    async def __call__(self, x):
        return line(x)


@pytest.mark.parametrize("fun", [slow_line, functools.partial(slow_line, seconds=0), Service()])
@pytest.mark.parametrize("options", [{}, {"workers": 4}, {"workers": 3, "vectorized": True}])
def test_it_gives_the_result_of_the_plain_function(fun, options):
    def limit(x):
        return x[..., 0] - 0.8

    result = make().run(fun, constraints=limit, **options)
    np.testing.assert_array_equal(result.x, make().run(line, constraints=limit).x)


def test_it_runs_on_an_executor_too():
    with ThreadPoolExecutor(2) as pool:
        np.testing.assert_array_equal(make().run(slow_line, workers=pool).x, make().run(line).x)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_workers_are_awaited_at_once_on_one_loop_although_another_is_running(asynchronous):
    together, loops, under_way = asyncio.Barrier(4), set(), [0]

    async def fun(x):
        loops.add(asyncio.get_running_loop())
        under_way.append(under_way[-1] + 1)
        await together.wait()
        under_way.append(under_way[-1] - 1)
        return line(x)

    async def cell():
        return make().run(fun, workers=4, asynchronous=asynchronous, timeout=30)

    result = asyncio.run(cell())
    assert (result.n_evaluations, result.n_failed, max(under_way), len(loops)) == (36, 0, 4, 1)


def test_a_time_out_cancels_the_call_and_ignores_what_it_then_returns():
    async def fun(x):
        if x[0] == 0.37:
            try:
                await asyncio.sleep(60)
            except asyncio.CancelledError:
                return -1, -1
        return line(x)

    with pytest.warns(damopso.FailedEvaluationWarning, match="1 of 36 .*timeout=0.3"):
        result = make(x0=[0.37, 0.37]).run(fun, workers=2, timeout=0.3)
    assert result.f.min() >= 0


def test_an_exception_ends_the_run_and_cancels_the_other_calls():
    cleaned = []

    async def fun(x):
        if x[0] == 0.37:
            raise KeyError("mesh")
        try:
            await asyncio.sleep(60)
        finally:
            cleaned.append(x)

    optimizer = make(x0=[[0.1, 0.1], [0.2, 0.2], [0.37, 0.37]])
    with pytest.raises(KeyError, match="mesh"):
        optimizer.run(fun, workers=3)
    assert (len(cleaned), optimizer.n_evaluations) == (2, 0)
    assert optimizer.run(slow_line, workers=3).n_evaluations == 36


@pytest.mark.parametrize("error", [ValueError, asyncio.CancelledError])
def test_an_exception_can_be_skipped(error):
    async def fun(x):
        if x[0] == 0.37:
            raise error
        return line(x)

    with pytest.warns(damopso.FailedEvaluationWarning, match=f"1 of 36 .*{error.__name__}"):
        make(x0=[0.37, 0.37]).run(fun, workers=2, on_error="skip")


def test_stop_waits_for_the_calls_under_way_and_a_resume_gives_the_unbroken_run(tmp_path):
    optimizer, calls = make(), []

    async def fun(x):
        calls.append(x)
        if len(calls) == 15:
            optimizer.stop()
        return await slow_line(x)

    assert optimizer.run(fun, workers=4, checkpoint=tmp_path / "run.npz").n_evaluations == 15
    result = make().run(fun, workers=4, checkpoint=tmp_path / "run.npz")
    assert len(calls) == 36
    np.testing.assert_array_equal(result.x, make().run(line).x)


@pytest.mark.parametrize(
    ("fun", "options", "message"),
    [
        (lambda x: slow_line(x), {}, "functools.partial"),
        (slow_line, {"constraints": slow_line}, "constraints.* must be a plain function"),
        (slow_line, {"callback": slow_line}, "callback must be a plain function"),
    ],
)
def test_a_coroutine_that_would_not_be_awaited_is_refused(fun, options, message):
    with pytest.raises(TypeError, match=message):
        make().run(fun, **options)
