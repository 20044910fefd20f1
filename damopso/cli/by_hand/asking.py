"""Hand out new designs in the form in which they are written, and say what came of asking."""

import numpy as np

from damopso._core.base import Status
from damopso._study.batch import Batch
from damopso._study.study import Study
from damopso._utils.cells import spell
from damopso._utils.phrases import counted, listed
from damopso.cli.by_hand import digits
from damopso.cli.by_hand.steering import Steering
from damopso.cli.errors import UsageError
from damopso.cli.problem.definition import ProblemFile
from damopso.cli.study import experiments, state
from damopso.cli.study.experiments import Design, ExperimentTable
from damopso.optimizer import Optimizer, study_of


def hand_out(optimizer: Optimizer, problem: ProblemFile, wanted: int, steering: Steering) -> str:
    """Make up to `wanted` designs pending, and give the message for the user."""
    study = study_of(optimizer)
    state.make_room(optimizer, wanted)
    state.mark_by_hand(optimizer)
    earlier = experiments.pending_of(study, problem)
    batch = _ask(optimizer, wanted, steering)
    designs = list(map(tuple, batch.x.tolist()))
    n_exploring = len({tuple(x.tolist()) for x in study.explorers}.intersection(designs))
    if not problem.space.library:  # A candidate's values are the table's own.
        exact, designs = designs, _rounded(study, designs, earlier, steering)
        for id_, x, short in zip(batch.ids.tolist(), exact, designs, strict=True):
            if short != x:
                state.notes(optimizer).written[str(id_)] = list(map(float, short))
    parts = [f"{counted(len(batch), 'new design')}{_shared_values(earlier, designs, steering)}."]
    if len(batch) < wanted:
        parts.append(_why_fewer(study, steering))
    if n_exploring:
        parts.append(
            f"The search has settled: {n_exploring:,} would have been all but the same as another, "
            f"and explore{'s' * (n_exploring == 1)} elsewhere instead."
        )
    if n_repeats := len(designs) - len(set(designs)):
        why = "to measure the best designs more closely"
        if steering:
            why = "since no others with these values could be found, or " + why
        parts.append(
            f"{n_repeats:,} are replicates, {why}."
            if n_repeats > 1
            else f"1 is a replicate, {why}."
        )
    if earlier.pending:
        parts.append(f"Still pending from before: {len(earlier.pending):,} (--pending lists them).")
    held = steering.held.items()
    if others := [i for i, x in earlier.pending.items() if any(x[j] != c for j, c in held)]:
        parts.append(
            f"Of those, the held values are not in id{'s' * (len(others) > 1)} {listed(others)}; "
            "tell any that you will not run as 'abandoned'."
        )
    return " ".join(parts)


def _ask(optimizer: Optimizer, wanted: int, steering: Steering) -> Batch:
    try:
        return optimizer.ask(wanted, **steering.arguments())
    except ValueError as error:
        if not steering:
            raise
        # What follows the names of the rules is advice for Python.
        _, is_rule, rules = str(error).partition(" If only")[0].partition(" was found that meets ")
        if not is_rule:
            raise UsageError(f"no design was handed out: {error}") from None
        raise UsageError(
            f"--hold: no design with these values was found that meets the rule {rules} Hold other "
            "values, or fewer. The state is unchanged."
        ) from None


def _rounded(
    study: Study, designs: list[Design], earlier: ExperimentTable, steering: Steering
) -> list[Design]:
    told = study.rows.x[study.rows.status < Status.DISCARDED].tolist()
    taken = {*map(tuple, told), *earlier.pending.values()}
    rounder = digits.Rounder(
        study.settings.space,
        lambda x: bool(study.allows(np.array([x]))[0]),
        steering.held,
        taken,
        study.settings.noisy,
    )
    return rounder.batch(designs, steering.shared)


def _shared_values(table: ExperimentTable, designs: list[Design], steering: Steering) -> str:
    if not (designs and steering):
        return ""
    names = table.problem.names
    cells = table.designs(designs[:1])[0][-len(names) :]
    values = (
        f"no {names[j]}" if cells[j] is None else f"{names[j]} = {spell(cells[j])}"
        for j in sorted([*steering.held, *steering.shared])
    )
    return f" with {listed(values, 8)}"


def _why_fewer(study: Study, steering: Steering) -> str:
    swarm = study.swarm
    if swarm.n_spent >= swarm.budget:
        budget = counted(swarm.budget, "evaluation")
        return f"The budget of {budget} is used up; --evaluations raises it."
    if steering:
        flags = [
            flag for flag, on in (("--hold", steering.held), ("--same", steering.shared)) if on
        ]
        return f"No other design that fits {' and '.join(flags)} is left, or could be found."
    if swarm.gave_up:
        return "No other design that the rules allow could be found."
    if swarm.used_up:
        return "Every possible design has been asked for."
    return "The paper strategy gives more once this generation is told."
