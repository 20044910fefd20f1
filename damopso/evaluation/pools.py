"""Chooses where evaluations take place, if not in the run's own thread."""

import sys
from typing import Any
lazy from concurrent.futures import ThreadPoolExecutor

lazy from damopso.evaluation.cluster import DaskPool
lazy from damopso.evaluation.coroutines import CoroutinePool
lazy from damopso.evaluation.executors import ExecutorPool, Pool
lazy from damopso.evaluation.objective import Objective
lazy from damopso.evaluation.processes import ProcessPool


def is_dask_client(workers: object) -> bool:
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(workers, distributed.Client)


def open_pool(
    workers: Any, objective: Objective, *, timeout: float | None, asynchronous: bool, compiled: bool
) -> Pool:
    """Return the pool for `workers`, which is a count, an Executor or a Dask client."""
    # A design that waits in a queue is staler than one asked for when the worker is free.
    queue_ahead = not asynchronous
    if is_dask_client(workers):
        return DaskPool(workers, objective, timeout=timeout, queue_ahead=queue_ahead)
    owned = isinstance(workers, int)
    if owned and objective.awaits:
        return CoroutinePool(workers, objective, timeout=timeout)
    if owned and not compiled:
        return ProcessPool(workers, objective, timeout=timeout, queue_ahead=queue_ahead)
    if owned:
        workers = ThreadPoolExecutor(workers, thread_name_prefix="damopso")
    return ExecutorPool(workers, objective, timeout=timeout, queue_ahead=queue_ahead, owned=owned)
