"""What would not fit in memory is refused before anything is allocated."""

import numpy as np
import pytest

from damopso import Integer, Optimizer
from damopso._utils import memory


def test_a_swarm_too_large_for_any_machine_is_refused():
    with pytest.raises(ValueError, match="swarm_size=1,000,000.*GiB of memory"):
        Optimizer([(0, 1)] * 1_000_000, swarm_size=1_000_000)


def test_a_batch_too_large_for_any_machine_is_refused():
    optimizer = Optimizer([(0, 1)] * 10, max_evaluations=10**15)
    with pytest.raises(ValueError, match="n=10,000,000,000,000 designs.*GiB of memory"):
        optimizer.ask(10**13)
    assert optimizer.ask(2).ids.tolist() == [0, 1]


def test_asking_for_all_of_a_small_space_is_no_large_batch():
    assert len(Optimizer({"n": Integer(1, 500)}, max_evaluations=10**15).ask(10**13)) == 500


def test_constraints_that_would_not_fit_leave_the_shape_open(monkeypatch):
    optimizer = Optimizer([(0, 1)], archive_size=2000)
    batch = optimizer.ask(1)
    monkeypatch.setattr(memory, "_limits", lambda: [2**29])
    with pytest.raises(ValueError, match="100,002 values a design.*at most 0.5 GiB"):
        optimizer.tell(batch, (1, 2), g=np.zeros(100_000))
    optimizer.tell(batch, (1, 2, 3))
    assert optimizer.n_objectives == 3


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/jobs/one\n", {"jobs/one/memory.max": "max\n", "jobs/memory.max": "1024\n"}),
        ("3:cpu:/a\n2:memory:/job\n", {"memory/job/memory.limit_in_bytes": "1024\n"}),
        ("0::/\n", {"memory.max": "1024\n"}),
    ],
)
def test_the_limit_of_a_container_or_a_batch_job_counts(tmp_path, membership, files):
    for name, text in (files | {"cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(memory._container_limits(str(tmp_path / "cgroup"), str(tmp_path))) == [1024]
