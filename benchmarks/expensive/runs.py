"""Our runs, kept in the cache, and the scores of ours and the peers'."""

import functools
import pickle
from collections.abc import Sequence

from ..quality.runs import CACHE, process_pool, slug
from ..quality.scores import median
from . import cases, ours, scores, stored
from .cases import Case
from .peers import PEERS

SOLVERS = {
    "guided": ours.solver("guided"),
    "guided-8": ours.solver("guided", 8),
    "extended": ours.solver("extended"),
}


def run(name: str, solver: str, budget: int, seed: int) -> stored.Run:
    """Return one of our runs, from the cache if it is there."""
    path = CACHE / "expensive" / f"{solver}-{slug(name)}-{budget}-{seed}.pickle"
    if not path.exists():
        stored.make(cases.named(name), SOLVERS[solver], 12, 0)  # Pays for the imports.
        made = stored.make(cases.named(name), SOLVERS[solver], budget, seed)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(tuple(made)))
    return stored.Run(*pickle.loads(path.read_bytes()))


def runs(
    solver: str, budget: int, seeds: int, jobs: int, chosen: Sequence[Case] | None = None
) -> dict[str, list[stored.Run]]:
    """Return our runs on the chosen problems, which are all reported ones by default."""
    names = [case.name for case in chosen or cases.reported()]
    wanted = [(name, solver, budget, seed) for name in names for seed in range(1, seeds + 1)]
    with process_pool(jobs) as pool:
        made = list(pool.map(run, *zip(*wanted, strict=True)))
    return {name: made[i * seeds : (i + 1) * seeds] for i, name in enumerate(names)}


def score(case: Case, found: Sequence[stored.Run], budget: int | None = None) -> float:
    return median([scores.lacking(case, each.f[:budget]) for each in found])


@functools.cache
def peer_scores(name: str, budget: int) -> dict[str, float]:
    """Return each peer's median on a problem, after so many evaluations of its stored runs."""
    found = {peer: list(stored.load(peer).get(name, {}).values()) for peer in PEERS}
    return {peer: score(cases.named(name), each, budget) for peer, each in found.items() if each}
