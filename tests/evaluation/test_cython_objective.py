"""The manual's Cython objective, with each exception specification."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[2] / "docs" / "compiled.md"
CHECK = """
for workers in 1, 2:
    result = damopso.minimize(objective, [(0, 1)], max_evaluations=60, seed=1, workers=workers)
    assert ((result.record.status == "ok") == (result.record.x[:, 0] >= 0.5)).all()
    assert 0 < result.n_failed < 60
"""


@pytest.mark.parametrize("specification", ["noexcept", "", "except -1"])
def test_exception_fails_one_evaluation(specification, tmp_path):
    section = PAGE.read_text(encoding="utf-8").partition("## Cython")[2]
    source, script = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)[:2]
    source = source.replace("noexcept", specification)
    (tmp_path / "model.pyx").write_text("# distutils: extra_compile_args = -O0\n" + source)
    for arguments in ["-m", "Cython.Build.Cythonize", "-iq", "model.pyx"], ["-c", script + CHECK]:
        process = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True, timeout=300
        )
        assert process.returncode == 0, process.stderr
    assert "x[0] must be at least 0.5" in process.stderr
