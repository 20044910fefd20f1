"""The Markdown reports. All work on whatever part of the runs has been made."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..markdown import MISSING, figure, scientific, table, verdict
from ..task import Algorithm, Array
from .cases import Case
from .scores import geometric_mean, known, median, ratio, score, worst

# Table 1 of Li and Zhang (2017): mean IGD of 30 runs.
PUBLISHED_COLUMNS = ("daMOPSO", "agMOPSO", "pdMOPSO", "sigma-MOPSO", "MOEA/D")
PUBLISHED = {
    "zdt1": (4.02e-3, 1.18e-1, 5.81e-1, 6.41e-3, 4.09e-3),
    "zdt2": (3.81e-3, 1.11e-2, 6.58e-2, 3.59e-1, 4.02e-3),
    "zdt3": (3.05e-3, 2.89e-1, 3.24e-1, 6.18e-3, 8.41e-3),
    "zdt4": (5.13e-3, 5.77, 4.14, 1.34, 4.57e-3),
    "zdt6": (2.99e-2, 4.53, 2.46, 38.5, 3.62e-2),
}

# What is run here for each published baseline. The paper does not say which pdMOPSO it ran.
BASELINES = {
    "agMOPSO": ("agMOPSO",),
    "pdMOPSO": ("pdMOPSO ROUNDS", "pdMOPSO RANDOM", "pdMOPSO PROB"),
    "sigma-MOPSO": ("sigma-MOPSO",),
    "MOEA/D": ("pymoo MOEA/D",),
}


class Results:
    """The fronts of one section, by case and algorithm, with their scores."""

    def __init__(
        self,
        fronts: Mapping[Case, Mapping[str, Sequence[Array]]],
        ours: Sequence[Algorithm],
        peers: Sequence[Algorithm],
    ) -> None:
        self.fronts = fronts
        self.cases = list(fronts)
        self.ours = [each.name for each in ours]
        self.peers = [each.name for each in peers]
        self.planned = {each.name: each.seeds for each in (*ours, *peers)}
        self.scores = {case: score(case, runs) for case, runs in fronts.items()}

    def median(self, case: Case, name: str) -> float:
        return median(self.scores[case][name])

    def mean(self, case: Case, name: str) -> float:
        return float(np.mean(self.scores[case][name] or math.nan))

    def best_peer(self, case: Case) -> tuple[float, str]:
        medians = ((self.median(case, name), name) for name in self.peers)
        return min((pair for pair in medians if not math.isnan(pair[0])), default=(math.nan, ""))

    def over_best_peer(self, case: Case, name: str) -> float:
        return ratio(self.median(case, name), self.best_peer(case)[0])

    def over_default(self, case: Case, name: str) -> float:
        return ratio(self.median(case, name), self.median(case, self.ours[0]))

    def seeds(self) -> str:
        """Say how many seeds stand behind each algorithm's figures."""
        parts = []
        for name, planned in self.planned.items():
            counts = [len(runs[name]) for runs in self.fronts.values()]
            done = " to ".join(map(str, sorted({min(counts), max(counts)})))
            unfinished = f" (of {planned} planned)" if min(counts) < planned else ""
            parts.append(f"{name} {done}{unfinished}")
        return f"Seeds: {', '.join(parts)}."


def _paragraphs(*parts: str) -> str:
    return "\n\n".join(parts)


def _figure_and_verdict(value: float, **target: float | None) -> str:
    judgement = verdict(value, **target)
    return f"{figure(value)} ({judgement})" if judgement else figure(value)


def _ratio_table(cases: Sequence[Case], columns: Mapping[str, Sequence[float]]) -> str:
    rows = [
        [case.name, *(figure(ratios[row]) for ratios in columns.values())]
        for row, case in enumerate(cases)
    ]
    for label, summary in (("**Geometric mean**", geometric_mean), ("**Worst**", worst)):
        rows.append([label, *(figure(summary(ratios)) for ratios in columns.values())])
    return table(["Problem", *columns], rows)


def table1(results: Results) -> str:
    """Our measurements beside the published ones."""
    default, paper = results.ours
    cases = results.cases

    def measured(name: str) -> list[str]:
        return [f"{name}, measured", *(scientific(results.mean(case, name)) for case in cases)]

    rows = []
    for index, column in enumerate(PUBLISHED_COLUMNS):
        published = (scientific(PUBLISHED[case.name][index]) for case in cases)
        rows.append([f"{column}, published", *published])
        rows += [measured(name) for name in BASELINES.get(column, (paper,))]
    rows.append(measured(default))
    slowest = (scientific(worst(results.scores[case][default])) for case in cases)
    rows.append([f"{default}, worst seed", *slowest])

    over_published = [results.mean(case, paper) / PUBLISHED[case.name][0] for case in cases]
    over_best = [results.mean(case, default) / min(PUBLISHED[case.name]) for case in cases]
    rows.append([f"**{paper} over the published daMOPSO**", *map(figure, over_published)])
    rows.append([f"**{default} over the best published**", *map(figure, over_best)])
    return _paragraphs(
        "Mean IGD at 30,000 evaluations.",
        table(["Algorithm", *(case.name.upper() for case in cases)], rows),
        f"Worst ratio of {default} to the best published entry: "
        f"{_figure_and_verdict(worst(over_best), most=1)}.",
    )


def against_best(
    results: Results, most_mean: float | None = None, most_worst: float | None = None
) -> str:
    """Our median beside that of each problem's best peer, and everyone's ratio to the latter."""
    cases, subject = results.cases, results.ours[0]
    columns = {
        name: [results.over_best_peer(case, name) for case in cases]
        for name in results.ours + results.peers
    }
    rows = []
    for case, ours_over_best in zip(cases, columns[subject], strict=True):
        best, name = results.best_peer(case)
        medians = map(scientific, (results.median(case, subject), best))
        rows.append([case.name, *medians, name or MISSING, figure(ours_over_best)])
    ratios = known(columns[subject])
    parts = [
        f"Median {cases[0].indicator}; lower is better.",
        table(["Problem", subject, "Best peer", "Which", "Ratio"], rows),
        f"Over {len(ratios)} of {len(cases)} problems, the geometric mean of the ratio is "
        f"{_figure_and_verdict(geometric_mean(ratios), most=most_mean)} and the worst is "
        f"{_figure_and_verdict(worst(ratios), most=most_worst)}.",
    ]
    if len(results.peers) > 1:
        parts += ["Every algorithm's median over the best peer's:", _ratio_table(cases, columns)]
    return _paragraphs(*parts)


def hypervolumes(results: Results) -> str:
    """Hypervolume against one peer's."""
    subject, peer = results.ours[0], results.peers[0]
    names = [*results.ours, peer]
    rows, ratios = [], []
    for case in results.cases:
        shares = {name: 1 - results.median(case, name) for name in names}
        ratios.append(ratio(shares[subject], shares[peer]))
        cells = (f"{shares[name]:.4f}".replace("nan", MISSING) for name in names)
        only_ours = shares[peer] == 0 < shares[subject]
        shown = "inf" if only_ours else f"{ratios[-1]:.4f}".replace("nan", MISSING)
        rows.append([case.name.removeprefix("pymoo-"), *cells, shown])
    ratios = known(ratios)
    middle, lowest = median(ratios), min(ratios, default=math.nan)
    return _paragraphs(
        "Median hypervolume of the feasible front, as a share of the pooled front's; "
        "higher is better.",
        table(["Problem", *names, f"{subject} over {peer}"], rows),
        f"Over {len(ratios)} of {len(rows)} problems, the median ratio is {middle:.4f} "
        f"({verdict(middle, least=1)}) and the lowest is {lowest:.4f} "
        f"({verdict(lowest, least=0.98)}).",
    )


def late(results: Results) -> str:
    """What delayed results cost, problem by problem."""
    columns = {
        name: [results.over_default(case, name) for case in results.cases]
        for name in results.ours[1:]
    }
    return _paragraphs(
        "So many designs are kept pending, and ten random ones of them told at a time. "
        "Median IGD over that of an ordinary run:",
        _ratio_table(results.cases, columns),
    )


def ablation(results: Results, groups: Mapping[str, Sequence[Case]]) -> str:
    """What switching each part off costs, by kind of problem."""
    rows = []
    for name in results.ours[1:]:
        row = [name.removeprefix(f"{results.ours[0]} ")]
        for group in (*groups.values(), results.cases):
            ratios = [results.over_default(case, name) for case in group]
            row.append(f"{figure(geometric_mean(ratios))} ({figure(worst(ratios))})")
        rows.append(row)
    return _paragraphs(
        "Each variant's median score over the default's: the geometric mean, and in brackets the "
        "worst problem. Above 1, the part pays.",
        table(["Variant", *groups, "All"], rows),
    )


def progress(results: Results) -> str:
    """The figures behind the plot of IGD against evaluations."""
    rows = []
    for case in results.cases:
        best, name = results.best_peer(case)
        medians = (scientific(results.median(case, ours)) for ours in results.ours)
        rows.append([case.name, f"{case.budget:,}", *medians, scientific(best), name or MISSING])
    return _paragraphs(
        "Median IGD. Each budget is a run of its own, since some algorithms plan by the budget.",
        table(["Problem", "Evaluations", *results.ours, "Best peer", "Which"], rows),
    )
