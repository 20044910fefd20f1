"""Makes the tests, and every process that they start, import the same damopso.

The package sits at the top of the checkout. A Python started there finds that folder before an
installed copy, and the folder works only after an in-place build.
"""

import gc
import os
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

CHECKOUT = Path(__file__).resolve().parent.parent

settings.register_profile(
    "damopso",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("damopso")

# Before NumPy is imported, here and in every process that a test starts. The arrays are small, and
# these libraries' idle threads spin on the cores that other tests need.
for name in "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS":
    os.environ.setdefault(name, "1")
# With SciPy, pandas and Dask loaded, a full collection takes a tenth of a second.
gc.set_threshold(50_000)


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--no-skips", action="store_true", help="fail the run if any test is skipped")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers() -> int:
    """One more than there are cores, since many tests wait for a process, a clock or the disk."""
    return (os.cpu_count() or 1) + 1


def pytest_configure(config: pytest.Config) -> None:
    patch = pytest.MonkeyPatch()
    config.add_cleanup(patch.undo)
    patch.setenv("MPLBACKEND", "Agg")

    core = CHECKOUT / "damopso" / "_core"
    if not any((core / f"swarm{suffix}").exists() for suffix in EXTENSION_SUFFIXES):
        elsewhere = [entry for entry in sys.path if Path(entry).resolve() != CHECKOUT]
        if PathFinder.find_spec("damopso", elsewhere):
            patch.setattr(sys, "path", elsewhere)

    spec = find_spec("damopso")
    if spec and spec.origin and Path(spec.origin).resolve().parent.parent == CHECKOUT:
        folder = CHECKOUT
    else:
        # A folder that holds `benchmarks` without the checkout's `damopso` beside it.
        folder = Path(tempfile.mkdtemp(prefix="damopso-tests-"))
        config.add_cleanup(lambda: shutil.rmtree(folder))
        results = shutil.ignore_patterns("cache", "results")
        shutil.copytree(CHECKOUT / "benchmarks", folder / "benchmarks", ignore=results)
    patch.syspath_prepend(folder)
    patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)


@pytest.fixture(scope="session", autouse=True)
def _outside_the_checkout(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("cwd"))
        yield


@pytest.fixture(autouse=True)
def _whatever_optuna_left_open() -> None:
    """Its SQLite connections warn when they are collected, which may be in any later test."""
    warnings.filterwarnings("ignore", "unclosed database", ResourceWarning)


def pytest_sessionfinish(session: pytest.Session) -> None:
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--no-skips") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nTests were skipped, which --no-skips forbids.", red=True)
        session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED
