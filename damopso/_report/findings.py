"""An explanation in words."""

from typing import Protocol

import numpy as np
lazy from numpy.typing import NDArray

from damopso._report.display import padded
from damopso._report.labels import shorten_texts
from damopso._utils.phrases import counted

type _Floats = NDArray[np.float64]


_MOST_LISTED = 10
_BAR = 20
_GOOD_R2 = 0.8
_LITTLE_GAIN, _CLEAR_GAIN = 0.002, 0.01


class Findings(Protocol):
    """The fields of `Explanation`."""

    @property
    def variable_names(self) -> tuple[str, ...]: ...
    @property
    def objective_names(self) -> tuple[str, ...]: ...
    @property
    def importance(self) -> _Floats: ...
    @property
    def measured(self) -> _Floats: ...
    @property
    def predicted(self) -> _Floats: ...
    @property
    def deviation(self) -> _Floats: ...
    @property
    def r2(self) -> _Floats: ...
    @property
    def expected_gain(self) -> float: ...


def text(findings: Findings) -> str:
    """Return the whole summary."""
    n = int(np.isfinite(findings.measured).any(axis=1).sum())
    lines = [f"What a model says of {counted(n, 'result')}"]
    variable_names = shorten_texts(findings.variable_names)
    for m, name in enumerate(shorten_texts(findings.objective_names)):
        lines += ["", f"{name}: {trust(findings, m)}"]
        if len(order := ranked(findings, m)):
            shares = findings.importance[order, m]
            names = padded([variable_names[j] for j in order], left=True)
            lines.append("How much of it each variable accounts for, alone and with others:")
            lines += [
                f"  {name}  {share:4.0%}  {'#' * round(_BAR * share)}".rstrip()
                for name, share in zip(names, shares.tolist(), strict=True)
            ]
            if rest := len(findings.variable_names) - len(order):
                lines.append(f"  and {counted(rest, 'variable')} with less")
    return "\n".join([*lines, "", outlook(findings)])


def ranked(findings: Findings, objective: int) -> NDArray[np.intp]:
    """Return the variables that matter most, in order; none if the model cannot tell."""
    shares = findings.importance[:, objective]
    return np.argsort(-shares, kind="stable")[: _MOST_LISTED * (not np.isnan(shares).any())]


def is_informative(findings: Findings, objective: int) -> bool:
    """Tell whether the model of an objective is worth reading, at least near the results."""
    return bool(len(ranked(findings, objective)) or findings.r2[objective] >= _GOOD_R2 / 2)


def trust(findings: Findings, objective: int) -> str:
    """Say how far to trust the model of an objective."""
    r2, measured = findings.r2[objective], findings.measured[:, objective]
    if np.isnan(measured).all():
        return "It has no results yet."
    if np.isfinite(measured).sum() > 1 and np.fmin.reduce(measured) == np.fmax.reduce(measured):
        return "All results are the same, so there is nothing to explain."
    if np.isnan(r2):
        return "There are too few different designs to tell anything."
    explains = (
        f"explains {np.floor(100 * max(r2, 0)):.0f}% of the variation in results it has not seen"
    )
    if len(ranked(findings, objective)):
        return f"The model {explains}." + " Take it as a rough guide." * bool(r2 < _GOOD_R2)
    if is_informative(findings, objective):
        cause = f"The model {explains}, but they are too few to say much of the whole space."
    else:
        cause = "The model explains little: its predictions of unseen results are poor."
    return f"{cause} So it cannot tell which variables matter."


def outlook(findings: Findings) -> str:
    """Say whether more evaluations are likely to pay."""
    gain = findings.expected_gain
    if np.isnan(gain):
        return "What the next design would add to the front cannot be estimated."
    share = "less than 0.1%" if gain < 0.001 else f"{gain:.{int(gain < 0.1)}%}"
    share = "more than 100%" if gain > 1 else share
    is_single = len(findings.objective_names) == 1
    if is_single:
        said = f"The best next design is expected to beat the best so far by {share} of the "
        said += "results' range."
    else:
        said = f"The best next design is expected to add {share} to the front's hypervolume."
    if np.isnan(findings.importance[:, ~np.isnan(findings.r2)]).any():
        return f"{said} That is a rough guess while the model explains so little."
    if gain > 1 and not is_single:
        return f"{said} That says little: the front is so narrow that a small step would double it."
    if gain >= _CLEAR_GAIN:
        return f"{said} More evaluations are likely to pay."
    if gain >= _LITTLE_GAIN:
        return f"{said} More evaluations may still bring small gains."
    return f"{said} More evaluations are unlikely to change much."
