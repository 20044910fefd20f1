"""A main script's functions reach a worker process, whatever language features they use."""

import subprocess
import sys

SCRIPT = """
import dataclasses
from typing import TYPE_CHECKING, NamedTuple
lazy import cmath
lazy import xml.dom.minidom
lazy import a_module_that_is_not_installed
lazy from fractions import Fraction

import damopso

if TYPE_CHECKING:
    from numpy.typing import NDArray

UNSET = sentinel("UNSET")
type Scale = float


@dataclasses.dataclass
class Model:
    offset: NDArray

    def add_offset(self, x: NDArray, depth=2) -> NDArray:
        return self.add_offset(x, depth - 1) if depth else x + self.offset


class Scores(NamedTuple):
    f1: NDArray
    f2: NDArray


def evaluate_design(x: NDArray, scale: Scale = UNSET):
    if scale is not UNSET:
        a_module_that_is_not_installed.run()
    assert xml.dom.minidom.parseString("<a/>").firstChild.tagName == "a"
    return Scores(cmath.sqrt(4).real * x[0], Model(float(Fraction(1, 2))).add_offset(-x[0]))


record = damopso.minimize(evaluate_design, [(0, 1)], max_evaluations=4, timeout=60).record
assert record.f.tolist() == [[2 * x, 0.5 - x] for (x,) in record.x.tolist()]
"""


def test_worker_runs_a_script_with_annotations_lazy_imports_and_sentinels(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    process = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )
    assert process.returncode == 0, process.stderr
