"""The peers' runs, which take hours and are therefore kept as data.

``python -m benchmarks.expensive.stored egobox --seeds 3`` makes those that are missing.
"""

import argparse
import json
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..markdown import single_threaded_libraries
from ..task import Array
from . import cases, categorical, rounded
from .cases import Case
from .peers import PEERS, Solver, botorch, optuna_gp

DATA = Path(__file__).parent / "data"
BUDGET = 100


class Run(NamedTuple):
    """The objectives in the order of evaluation, NaN where infeasible; and the processor time
    that was not spent in the function."""

    f: Array
    seconds: float


def make(case: Case, solve: Solver, budget: int, seed: int) -> Run:
    """Make one run, and keep every evaluation within the budget."""
    answers: list[Array] = []
    inside = 0.0

    def evaluate(x: Array) -> Array:
        nonlocal inside
        began = time.process_time()
        answers.append(np.asarray(case.many(np.array(x))))
        inside += time.process_time() - began
        return answers[-1].copy()

    began = time.process_time()
    seconds = solve(case, evaluate, budget, seed)
    if seconds is None:
        seconds = time.process_time() - began - inside
    values = np.vstack(answers)[:budget]
    feasible = np.isfinite(values).all(axis=1) & (values[:, case.n_objectives :] <= 0).all(axis=1)
    return Run(np.where(feasible[:, None], values[:, : case.n_objectives], np.nan), seconds)


def load(peer: str) -> dict[str, dict[int, Run]]:
    """Return a peer's runs by problem and seed."""
    runs: dict[str, dict[int, Run]] = {}
    path = DATA / f"{peer}.jsonl"
    for line in path.read_text().splitlines() if path.exists() else ():
        run = json.loads(line)
        f = np.full((run["evaluations"], len(run["f"][0]) if run["f"] else 1), np.nan)
        if run["f"]:
            f[run["rows"]] = run["f"]
        runs.setdefault(run["case"], {})[run["seed"]] = Run(f, run["seconds"])
    return runs


def store(peer: str, case: Case, seed: int, run: Run) -> None:
    """Keep the rows that were on the front when they were evaluated: they give every budget."""
    f = run.f
    rows = [i for i, row in enumerate(f) if row[0] == row[0] and not (f[:i] <= row).all(1).any()]
    line = {"case": case.name, "seed": seed, "seconds": round(run.seconds, 3)}
    rounded = [[float(f"{value:.7g}") for value in f[i]] for i in rows]
    line |= {"evaluations": len(f), "rows": rows, "f": rounded}
    DATA.mkdir(exist_ok=True)
    with open(DATA / f"{peer}.jsonl", "a", encoding="utf-8") as file:
        file.write(json.dumps(line, separators=(",", ":")) + "\n")


def main() -> None:
    #: By the name of its file: a peer, its problems and its budget.
    jobs = {name: (solve, cases.reported, BUDGET) for name, solve in PEERS.items()}
    jobs["botorch"] = botorch, categorical.reported, categorical.BUDGET
    jobs["optuna-gp-rounded"] = partial(optuna_gp, exact=False), rounded.reported, rounded.BUDGET
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peers", nargs="+", choices=jobs)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    single_threaded_libraries()
    for seed in range(1, options.seeds + 1):
        for peer in options.peers:
            solve, suite, budget = jobs[peer]
            for case in suite():
                if seed not in load(peer).get(case.name, ()):
                    store(peer, case, seed, make(case, solve, budget, seed))


if __name__ == "__main__":
    main()
