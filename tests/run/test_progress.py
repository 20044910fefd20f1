import io
import math
import re
import sys
import threading
from types import SimpleNamespace

import pytest

import damopso
from damopso._run import progress, runners


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(progress, "monotonic", lambda: clock.now)
    # The core has a clock of its own, so it is made to come back after every evaluation.
    monkeypatch.setattr(runners, "_SLICE_SECONDS", 0.0)
    return clock


@pytest.fixture
def shown(monkeypatch, clock):
    """Run 20 evaluations of `seconds` each on a made-up clock, and give what the bar drew."""

    def run(stream, seconds, optimizer=None, **options):
        def fun(design):
            clock.now += seconds
            calls.append(design)
            return (math.nan, 0) if len(calls) == 2 else (len(calls), -len(calls))

        calls = []
        optimizer = optimizer or damopso.Optimizer({"t": (0, 1)}, max_evaluations=20, seed=1)
        with monkeypatch.context() as patch, pytest.warns(damopso.FailedEvaluationWarning):
            patch.setattr(sys, "stderr", stream)
            optimizer.run(fun, **options)
        return stream.getvalue()

    return run


def test_the_bar_shows_evaluations_time_left_front_and_failures(shown):
    threads = set(threading.enumerate())
    text = shown(Terminal(), 10)
    assert "| 5/20 evaluations [00:50, 02:30 left, front 4, failed 1]" in text
    assert re.search(r"100%.* 20/20 evaluations \[03:20, front \d+, failed 1\] *\n$", text)
    assert set(threading.enumerate()) <= threads


@pytest.mark.parametrize(
    ("stream", "seconds", "option", "visible"),
    [
        (Terminal, 0.04, None, False),
        (Terminal, 0.06, None, True),
        (Terminal, 10, False, False),
        (io.StringIO, 10, None, False),
        (io.StringIO, 0, True, True),
    ],
)
def test_it_appears_after_a_second_on_a_terminal_unless_forced(
    shown, stream, seconds, option, visible
):
    assert bool(shown(stream(), seconds, progress=option)) == visible


@pytest.mark.parametrize(("shell", "visible"), [(SimpleNamespace(kernel=1), True), (None, False)])
def test_it_appears_in_a_notebook(shown, monkeypatch, shell, visible):
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    assert bool(shown(io.StringIO(), 10)) == visible


def test_time_left_allows_for_max_time(shown):
    assert "[00:50, 00:40 left" in shown(Terminal(), 10, max_time=90)


def test_time_left_is_not_flattered_by_earlier_evaluations(shown):
    optimizer = damopso.Optimizer({"t": (0, 1)}, max_evaluations=100, seed=1)
    batch = optimizer.ask(100)
    optimizer.tell(batch, [(design["t"], 1) for design in batch.params])
    optimizer.extend(20)
    assert "105/120 evaluations [00:50, 02:30 left" in shown(Terminal(), 10, optimizer)


def test_a_process_without_standard_error_runs(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert damopso.minimize(sum, [(0, 1)], max_evaluations=5, progress=True).n_evaluations == 5
