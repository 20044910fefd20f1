"""What ``import damopso`` gives, and what it leaves unloaded."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import damopso


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)


def test_every_public_name_exists_and_is_documented():
    assert set(damopso.__all__) <= set(dir(damopso))
    assert [name for name in damopso.__all__ if not getattr(damopso, name).__doc__] == []
    with pytest.raises(AttributeError, match="minimise"):
        damopso.minimise  # noqa: B018


def test_a_plain_run_loads_nothing_heavy():
    code = (
        "import sys, numpy; before = set(sys.modules); import damopso;"
        "damopso.minimize(lambda x: (x[0], x[1]), [(0, 1)] * 2, max_evaluations=99, seed=1);"
        "print(*set(sys.modules) - before); damopso.problems.get('zdt1')"
    )
    loaded = set(python(code, check=True).stdout.split())
    packages = {name.partition(".")[0] for name in loaded} - set(sys.stdlib_module_names)
    # Cython registers a few modules of its own.
    assert {name for name in packages if not name.lstrip("_").startswith("cy")} <= {
        "damopso",
        "numpy",
    }
    heavy = {"concurrent.futures", "csv", "json", "multiprocessing", "zipfile", "damopso.problems"}
    unused = {f"damopso._core.{name}" for name in ("lines", "model", "optional", "paper")}
    assert not loaded & (heavy | unused | {"numpy.ma", "numpy.random", "signal", "threading"})


def test_an_uncompiled_checkout_says_so(tmp_path):
    compiled = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    shutil.copytree(Path(damopso.__file__).parent, tmp_path / "damopso", ignore=compiled)
    last_line = python("import damopso", cwd=tmp_path).stderr.splitlines()[-1]
    assert last_line.startswith("ImportError: damopso was imported from")
    assert "not compiled" in last_line
    assert "another folder" in last_line
