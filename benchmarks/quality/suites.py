"""The suites: who runs on which cases, and which report is made of it."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from ..peers import PEERS, RIVALS
from ..task import Algorithm
from . import cases, ours, reports
from .cases import Case
from .reports import Results
from .runs import Cache, Job

COMPARED = ("table1", "main", "small", "many", "constraints", "real-world", "late")
REPORTED = (*COMPARED, "ablation", "progress")
NAMES = (*REPORTED, "tuning", "tuning-ablation")

_YARDSTICK = ("pymoo SMS-EMOA", "pymoo GDE3", "pygmo MOEA/D")
_YARDSTICK_SEEDS = 3


@dataclasses.dataclass(frozen=True)
class Section:
    """One table. The first of `ours` is the subject, and `peers` set the standard."""

    title: str
    cases: Sequence[Case]
    ours: Sequence[Algorithm]
    peers: Sequence[Algorithm]
    report: Callable[[Results], str]

    def jobs(self) -> Iterator[Job]:
        for case in self.cases:
            for algorithm in (*self.ours, *self.peers):
                for seed in case.seeds(algorithm.seeds):
                    yield Job(case, algorithm, seed)

    def with_seeds(self, most: int) -> Section:
        return dataclasses.replace(
            self, ours=_capped(self.ours, most), peers=_capped(self.peers, most)
        )

    def load(self, cache: Cache) -> Results:
        fronts = {
            case: {each.name: cache.fronts(case, each) for each in (*self.ours, *self.peers)}
            for case in self.cases
        }
        return Results(fronts, self.ours, self.peers)


def _capped(algorithms: Iterable[Algorithm], most: int) -> list[Algorithm]:
    return [dataclasses.replace(each, seeds=min(each.seeds, most)) for each in algorithms]


def _peers(*names: str) -> list[Algorithm]:
    return [PEERS[name] for name in names]


def _at(budget: int, group: Iterable[Case]) -> list[Case]:
    return [case.at(budget) for case in group]


def _ablation(title: str, tuning: bool) -> Section:
    """Switch each part off, on every kind of problem: a part may pay on only one."""
    groups = {
        section.title: section.cases
        for name in (["tuning"] if tuning else ["main", "small", "many", "constraints"])
        for section in sections(name)
    }
    everything = [case for group in groups.values() for case in group]
    report = partial(reports.ablation, groups=groups)
    return Section(title, everything, [ours.DEFAULT, *ours.ablations()], [], report)


def _tuning() -> list[Section]:
    def section(title: str, group: Sequence[Case], *names: str) -> Section:
        peers = _capped(_peers(*names), _YARDSTICK_SEEDS)
        return Section(f"Tuning: {title}", group, [ours.DEFAULT], peers, reports.against_best)

    return [
        section("30,000 evaluations", cases.TUNING_MAIN, *_YARDSTICK),
        section("2,000 evaluations", _at(2_000, cases.TUNING_SMALL), *_YARDSTICK),
        section("10,000 evaluations", _at(10_000, cases.TUNING_SMALL), *_YARDSTICK),
        section("many objectives", cases.TUNING_MANY, "pymoo NSGA-III"),
        section("constraints", cases.TUNING_CONSTRAINED, "pymoo NSGA-II"),
    ]


def sections(suite: str) -> list[Section]:
    """Return the sections of one of `NAMES`."""
    both, rivals = [ours.DEFAULT, ours.PAPER], _peers(*RIVALS)

    def against_best(title: str, group: Sequence[Case], mean: float) -> Section:
        report = partial(reports.against_best, most_mean=mean, most_worst=1.5)
        return Section(title, group, both, rivals, report)

    match suite:
        case "table1":
            baselines = _peers(*(name for names in reports.BASELINES.values() for name in names))
            return [Section("The paper's Table 1", cases.PAPER, both, baselines, reports.table1)]
        case "main":
            return [against_best("30,000 evaluations", cases.MAIN, 0.9)]
        case "small":
            return [
                against_best("2,000 evaluations", _at(2_000, cases.SMALL), 0.7),
                against_best("10,000 evaluations", _at(10_000, cases.SMALL), 0.8),
            ]
        case "many":
            report = partial(reports.against_best, most_mean=1, most_worst=1)
            nsga3 = _peers("pymoo NSGA-III")
            return [Section("Many objectives", cases.MANY, both[:1], nsga3, report)]
        case "constraints":
            nsga2 = _peers("pymoo NSGA-II")
            return [Section("Constraints", cases.CONSTRAINED, both, nsga2, reports.hypervolumes)]
        case "real-world":
            peers = _peers("pymoo NSGA-II", "pymoo SMS-EMOA", "pymoo GDE3")
            report = partial(reports.against_best, most_mean=1)
            return [Section("Real-world problems", cases.REAL_WORLD, both[:1], peers, report)]
        case "late":
            late = [ours.DEFAULT, *ours.LATE]
            return [Section("Results told late and shuffled", cases.MAIN, late, [], reports.late)]
        case "ablation":
            return [_ablation("Ablation", tuning=False)]
        case "progress":
            group = [case.at(n) for case in cases.PLOTTED for n in cases.PLOTTED_BUDGETS]
            return [Section("IGD against evaluations", group, both, rivals, reports.progress)]
        case "tuning":
            return _tuning()
        case "tuning-ablation":
            return [_ablation("Tuning: ablation", tuning=True)]
    raise ValueError(f"suite must be one of {', '.join(NAMES)}; got {suite!r}")
