"""The quality benchmark's rules, cache, scores and reports."""

import dataclasses
import math

import numpy as np
import pytest

from benchmarks.peers import PEERS
from benchmarks.quality import __main__ as command
from benchmarks.quality import cases, ours, reports, suites, tuning
from benchmarks.quality.runs import Cache, Job, run
from benchmarks.quality.scores import score
from benchmarks.task import Algorithm

SMALL = cases.builtin("zdt1", n_variables=3).at(300)


def sampler(evaluations=300, returned=100, offset=0.0):
    def solve(task):
        x = np.random.default_rng(task.seed).uniform(task.low, task.high, (evaluations, 3))
        task.many(x)
        return x[:returned] + offset

    return Algorithm("sampler", solve, 3)


@pytest.mark.parametrize(
    ("cheat", "message"),
    [
        (sampler(evaluations=301), "made 301 evaluations of 300"),
        (sampler(evaluations=299), "made 299 evaluations of 300"),
        (sampler(returned=101), "returned 101 designs"),
        (sampler(offset=-0.5), "outside the bounds"),
    ],
)
def test_a_run_that_breaks_the_rules_is_refused(cheat, message):
    with pytest.raises(RuntimeError, match=message):
        run(SMALL, cheat, 1)


def test_only_feasible_non_dominated_designs_count():
    def solve(task):
        # BNH: the second design is infeasible, and the third is dominated by the first.
        x = np.array([[1.0, 1], [0, 3], [2, 0]])
        task.many(x)
        return x

    front = run(cases.constrained("bnh").at(3), Algorithm("fixed", solve, 1), 1)
    assert front.tolist() == [[8, 32]]


@pytest.mark.parametrize(
    "algorithm",
    [
        ours.DEFAULT,
        ours.PAPER,
        *ours.LATE,
        *(each for name, each in PEERS.items() if name.startswith(("pymoo", "Platypus"))),
    ],
    ids=lambda algorithm: algorithm.name,
)
def test_an_adapter_keeps_the_rules_and_finds_a_front(algorithm):
    assert score(SMALL, {"": [run(SMALL, algorithm, 1)]})[""][0] < 0.6


@pytest.mark.parametrize("algorithm", [ours.DEFAULT, PEERS["pymoo NSGA-II"]], ids=["ours", "pymoo"])
def test_constraints_reach_the_algorithm(algorithm):
    # TNK's unconstrained optimum is infeasible, so a run blind to them would return nothing.
    assert len(run(cases.constrained("tnk").at(1500), algorithm, 1)) >= 5


def test_the_cache_resumes_first_seeds_first_and_forgets_by_name(tmp_path):
    cache, one = Cache(tmp_path), sampler()
    other = dataclasses.replace(one, name="other/one")
    jobs = [Job(SMALL, each, seed) for each in (one, other) for seed in (1, 2, 3)]
    assert [job.seed for job in cache.missing(jobs * 2)] == [1, 1, 2, 2, 3, 3]
    for job in (jobs[1], jobs[3]):
        cache.fill(job)
    assert [job.seed for job in cache.missing(jobs)] == [1, 2, 3, 3]
    np.testing.assert_array_equal(cache.fronts(SMALL, one), [run(SMALL, one, 2)])
    cache.forget(["Samp"])
    assert [len(cache.fronts(SMALL, each)) for each in (one, other)] == [0, 1]


def test_shortfall_is_the_missing_share_of_the_pooled_hypervolume():
    # Scaled to the unit square, with the reference at 1.1, the three points cover 0.46.
    fronts = {
        "ends": [np.array([[0, 1e6], [2, 0]])],
        "middle": [np.array([[1, 5e5]])],
        "nothing": [np.empty((0, 2))],
    }
    scores = score(cases.SMALL[0], fronts)
    assert [s for (s,) in scores.values()] == pytest.approx([1 - 0.21 / 0.46, 1 - 0.36 / 0.46, 1])


def test_ratios_are_to_each_problems_own_best_peer():
    a, b, c = (Algorithm(name, None, 2) for name in "abc")
    group = [SMALL, SMALL.at(400), SMALL.at(500)]
    results = reports.Results({case: {"a": [], "b": [], "c": []} for case in group}, [a], [b, c])
    results.scores[group[0]] = {"a": [1, 1, 99], "b": [8], "c": [9]}
    results.scores[group[1]] = {"a": [2], "b": [], "c": [1]}
    text = reports.against_best(results, most_mean=0.9, most_worst=1.5)
    assert "Over 2 of 3 problems" in text
    assert "0.500 (at most 0.9: met) and the worst is 2.00 (at most 1.5: **missed**)" in text


def test_each_weight_and_flag_is_switched_off_alone():
    @dataclasses.dataclass(frozen=True)
    class Strategy:
        flight_weight: float = 1.0
        unused_weight: float = 0.0
        decay: float = 1.0
        feedback: bool = True
        restarts: bool = False

    assert ours.switches(Strategy()) == {
        "flight_weight": Strategy(flight_weight=0.0),
        "feedback": Strategy(feedback=False),
    }


def test_tuning_shares_no_problem_and_no_seed_with_what_is_reported():
    def jobs(*names):
        return [job for name in names for part in suites.sections(name) for job in part.jobs()]

    reported, tuned = jobs(*suites.REPORTED), jobs("tuning", "tuning-ablation")
    assert not {job.case.name for job in reported} & {job.case.name for job in tuned}
    assert not {job.seed for job in reported} & {job.seed for job in tuned}


def test_a_strategy_can_be_scored_on_a_case():
    short, long = (tuning.scores(SMALL.at(budget), "paper", seeds=2) for budget in (100, 2000))
    assert len(set(long)) == 2
    assert max(long) < min(short) < math.inf


def test_the_command_reports_on_partial_data_and_resumes(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(cases, "PAPER", [cases.PAPER[0].at(300)])
    for library in ("OMP", "OPENBLAS", "MKL", "RAYON", "NUMBA"):
        # The command sets these; this has them put back afterwards.
        monkeypatch.setenv(f"{library}_NUM_THREADS", "1")
    common = ["--cache", str(tmp_path / "cache"), "--output", str(tmp_path), "--suite", "table1"]
    assert command.main([*common, "--seeds", "1", "--only", "ag", "--jobs", "1"]) == 0
    (path,) = (tmp_path / "cache").rglob("*.npy")
    written = path.stat().st_mtime_ns
    assert command.main([*common, "--seeds", "1", "--only", "ag"]) == 0
    assert path.stat().st_mtime_ns == written
    capsys.readouterr()
    assert command.main([*common, "main", "constraints", "late", "--report"]) == 0
    text = capsys.readouterr().out
    assert "agMOPSO 1 (of 11 planned)" in text
    assert "| agMOPSO, measured | n/a" not in text
    assert "| sigma-MOPSO, measured | n/a" in text
    assert ": met" not in text
    page = (tmp_path / "quality" / "table1.md").read_text(encoding="utf-8")
    assert page in text
    assert "main constraints late --report`" in page
