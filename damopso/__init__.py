"""Multi-objective optimization with a compiled, self-adapting particle swarm.

`minimize` does the whole job in one call, and `Optimizer` lets you drive it by ask and tell.
"""

from damopso._utils import compiled_core as _compiled_core  # noqa: F401 - explains a missing core

# isort: split
from damopso import _pickle_aliases  # noqa: F401 - registers the modules that pickles name
from damopso._utils.version import __version__ as __version__
lazy from damopso import indicators, integrations, problems
lazy from damopso._report.config import show_config
lazy from damopso._study.batch import Batch
lazy from damopso.candidates import Candidates
lazy from damopso.evaluation.answers import Evaluation
lazy from damopso.evaluation.compiled import CompiledObjective
lazy from damopso.exceptions import (
    AllFailedError,
    CheckpointError,
    FailedEvaluationWarning,
    InfeasibleWarning,
    PenaltyWarning,
)
lazy from damopso.explanation import Explanation
lazy from damopso.optimizer import Optimizer, minimize
lazy from damopso.record import Record
lazy from damopso.result import History, Result, State, StopReason
lazy from damopso.space import Choice, Integer, Permutation, Real
lazy from damopso.strategy import Extended, Guided, Paper

__all__ = [
    "AllFailedError",
    "Batch",
    "Candidates",
    "CheckpointError",
    "Choice",
    "CompiledObjective",
    "Evaluation",
    "Explanation",
    "Extended",
    "FailedEvaluationWarning",
    "Guided",
    "History",
    "InfeasibleWarning",
    "Integer",
    "Optimizer",
    "Paper",
    "PenaltyWarning",
    "Permutation",
    "Real",
    "Record",
    "Result",
    "State",
    "StopReason",
    "indicators",
    "integrations",
    "minimize",
    "problems",
    "show_config",
]
