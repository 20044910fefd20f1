"""The names that stored pickles refer to, in modules that no longer exist.

This module is registered under each of those modules' names. Its imports are lazy, so that costs
``import damopso`` nothing.
"""

import sys

lazy from damopso._report.config import show_config
lazy from damopso._study.batch import Batch
lazy from damopso.exceptions import CheckpointError
lazy from damopso.optimizer import Optimizer, minimize, unpickle
lazy from damopso.space import Space

__all__ = ["Batch", "CheckpointError", "minimize", "show_config"]

_REMOVED_MODULES = ("_batch", "_config", "_minimize", "checkpoint")


def _unpickle(data: bytes, space: Space) -> Optimizer:
    """Restore an optimizer from a pickle of format 1, which names this function."""
    return unpickle(Optimizer, data, space, ())


sys.modules.update({f"damopso.{name}": sys.modules[__name__] for name in _REMOVED_MODULES})
