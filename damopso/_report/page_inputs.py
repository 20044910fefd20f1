"""What the interactive report is given beside a front and its record."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
lazy from numpy.typing import NDArray

lazy from damopso._report.findings import Findings

type _Floats = NDArray[np.float64]
#: By heading and then by id, texts about experiments. Those under "label" are their names.
type Annotations = Mapping[str, Mapping[int, str]]


class Pending(NamedTuple):
    """The designs that were handed out, and have no result yet."""

    ids: NDArray[np.int64]
    x: _Floats


class Models(NamedTuple):
    """The models of a record, and what they say of it."""

    findings: Findings
    #: From designs to each objective's mean and standard deviation, which are NaN without a model.
    predict: Callable[[_Floats], tuple[_Floats, _Floats]]
    #: About how many multiplications that takes for one design.
    work: float
    #: From designs to points that are near if the designs are alike.
    features: Callable[[_Floats], _Floats]
    has_rules: bool
    #: Names the rules that a design breaks. None if there are none, or they are not at hand.
    broken: Callable[[_Floats], list[str]] | None
