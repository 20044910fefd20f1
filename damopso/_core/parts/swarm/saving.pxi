# The swarm's own part of a snapshot.

from .search cimport STAGNATING, State

import numpy as np


cdef void transfer(Swarm swarm, object snapshot) except *:
    signs = snapshot.signs("signs", swarm.goals.signs if swarm.n_objectives else [])
    targets = swarm.targets
    if snapshot.restoring and snapshot.has("targets"):
        targets = np.empty((2, len(signs)))
    if targets is not None:
        snapshot.array("targets", targets)
    n_inequalities = snapshot.integer("n_inequalities", swarm.n_inequalities, 0, 100_000)
    n_equalities = snapshot.integer("n_equalities", swarm.n_equalities, 0, 100_000)
    if snapshot.restoring and snapshot.has("tolerance_limits"):
        swarm.tolerance_limits = np.empty(snapshot.length("tolerance_limits", 0))
    if swarm.tolerance_limits is not None:
        snapshot.array("tolerance_limits", swarm.tolerance_limits, 0.0, np.inf)
    if snapshot.restoring and signs:
        swarm.shape(signs, n_inequalities, n_equalities, targets)
    swarm.transfer_accounts(snapshot)
    swarm.state = <State><int>snapshot.integer("state", <int>swarm.state, 0, <int>STAGNATING)
    swarm.tally.n = swarm.told % swarm.swarm_size
    swarm.tally.a = snapshot.integer("tally.a", swarm.tally.a, 0, swarm.tally.n)
    swarm.tally.b = snapshot.integer("tally.b", swarm.tally.b, 0, swarm.tally.n)
    swarm.rng.a, swarm.rng.b, swarm.rng.c, swarm.rng.counter = snapshot.words(
        "random", [swarm.rng.a, swarm.rng.b, swarm.rng.c, swarm.rng.counter]
    )
    swarm.waiting.transfer(snapshot, swarm.n_asked, swarm.swarm_size, swarm.search.n_moves)
    snapshot.require(
        swarm.waiting.count == swarm.spent() - swarm.told, "each design must be told or pending"
    )
    swarm.iterations.reserve(swarm.budget // swarm.swarm_size, swarm.n_objectives)
    swarm.iterations.transfer(snapshot, swarm.told // swarm.swarm_size)
    swarm.source.transfer(snapshot)
    if snapshot.restoring:
        swarm.reserve(0)
