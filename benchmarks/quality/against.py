"""Compare the working tree's fronts with a commit's: ``python -m benchmarks.quality.against main``.

Both make the same runs, and are scored together. A figure is the geometric mean over a table's
problems of the working tree's median score over the commit's, so above 1 is a loss. Its error
comes from resampling the seeds. The commit's runs are kept in the cache.
"""

import argparse
import dataclasses
import hashlib
import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..against import ROOT, folder_of, python_on
from ..markdown import figure, table
from . import ours
from .runs import CACHE, Cache, Job
from .scores import geometric_mean, ratio, score
from .suites import COMPARED, NAMES, Section, sections

_RESAMPLES = 200


def _sections(suites: Sequence[str], seeds: int) -> list[Section]:
    """Each section with damopso's default alone, as that section runs it."""
    found = []
    for section in (section for suite in suites for section in sections(suite)):
        late = [each for each in section.ours if each in ours.LATE]
        for algorithm in late or [ours.DEFAULT]:
            title = f"{section.title}: {algorithm.name}" if late else section.title
            mine = [dataclasses.replace(algorithm, seeds=seeds)]
            found.append(dataclasses.replace(section, title=title, ours=mine, peers=[]))
    return found


def _fill(folder: str, suites: Sequence[str], seeds: int) -> None:
    cache = Cache(Path(folder))
    jobs: list[Job] = [job for section in _sections(suites, seeds) for job in section.jobs()]
    for job in cache.missing(jobs):
        cache.fill(job)


def _row(section: Section, before: Cache, now: Cache) -> list[str]:
    rng, (algorithm,) = np.random.default_rng(0), section.ours
    ratios, resampled = {}, []
    for case in section.cases:
        fronts = {"before": before.fronts(case, algorithm), "now": now.fronts(case, algorithm)}
        old, new = map(np.array, score(case, fronts).values())
        ratios[case.name] = ratio(float(np.median(new)), float(np.median(old)))
        medians = (np.median(rng.choice(s, (_RESAMPLES, len(s))), axis=1) for s in (new, old))
        resampled.append(list(map(ratio, *medians, strict=True)))
    error = float(np.log(resampled).mean(axis=0).std())
    best, *_, worst = sorted(ratios, key=ratios.__getitem__)
    ends = (f"{figure(ratios[name])} ({name})" for name in (best, worst))
    return [section.title, f"{geometric_mean(ratios.values()):.3f}", f"{error:.3f}", *ends]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", help="or a folder in which damopso is built in place")
    parser.add_argument("--suite", nargs="+", choices=NAMES, default=list(COMPARED))
    parser.add_argument("--seeds", type=int, default=61, help="of each problem (%(default)s)")
    options = parser.parse_args()
    other = folder_of(options.commit)
    kept = CACHE / "against" / hashlib.sha256(bytes(other)).hexdigest()[:16]
    fresh = CACHE / "against" / "working-tree"
    shutil.rmtree(fresh, ignore_errors=True)
    fills = [
        python_on(tree, __spec__.name, f"_fill({str(folder)!r}, {options.suite}, {options.seeds})")
        for tree, folder in [(other, kept), (ROOT, fresh)]
    ]
    codes = [fill.wait() for fill in fills]
    if any(codes):
        raise SystemExit("a run failed")
    rows = [_row(s, Cache(kept), Cache(fresh)) for s in _sections(options.suite, options.seeds)]
    print(table(["Table", "Ratio", "Error", "Best problem", "Worst problem"], rows))


if __name__ == "__main__":
    main()
