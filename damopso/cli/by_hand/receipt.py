"""What ``tell`` says it has recorded."""

import numpy as np

from damopso._study.study import Study
from damopso._utils.phrases import counted, listed
from damopso.cli.errors import first_few
from damopso.cli.study import experiments
from damopso.cli.study.changes import Changes
from damopso.cli.study.experiments import ExperimentTable


def recorded(changes: Changes, pending: int, dry_run: bool) -> list[str]:
    """Count the changes, and list those that deserve a second look."""
    void = {*changes.discarded, *changes.abandoned}
    new = {**changes.told, **changes.added}
    counting = [each for id_, each in new.items() if id_ not in void]
    failed = sum(each.outputs is None for each in counting)
    revised = {*changes.corrected, *changes.discarded} - new.keys()
    counts = {
        "result": len(counting) - failed,
        "failure": failed,
        "late result": len(changes.completed),
        "correction": len(revised - changes.completed),
        "withdrawn result": len(new.keys() & changes.discarded),
        "abandoned design": len(changes.abandoned),
    }
    parts = [counted(n, noun) for noun, n in counts.items() if n]
    if changes.annotated:
        parts.append(f"details of {counted(len(changes.annotated), 'experiment')}")
    passed = {
        "already told": changes.n_known,
        "not yet run": changes.n_not_run,
        "unreadable": len(changes.unreadable),
    }
    skipped = " and ".join(f"{counted(n, 'row')} {why}" for why, n in passed.items() if n)
    left, verb = f"{counted(pending, 'design')} pending.", "Would record" if dry_run else "Recorded"
    lines = [f"{verb} {' and '.join(parts)}{f'; skipped {skipped}' if skipped else ''}. {left}"]
    if not parts:
        lines = [f"Nothing changed: {skipped or 'no row has results'}. {left}"]
    # All of these: they are written nowhere else.
    lines += _indented("Corrections:" if counts["correction"] else "Changes:", changes.corrections)
    lines += _indented("Not read:", changes.unreadable)
    lines += _indented("Edited designs are taken as you ran them:", first_few(changes.edits, 20))
    if changes.rounded:
        lines.append(
            f"The values of {listed(sorted(changes.rounded))} look rounded by a spreadsheet, so "
            "the exact ones are kept. To record them as they stand, tell the file with "
            "--as-written --correct."
        )
    return lines + changes.notes


def off_the_front(study: Study, table: ExperimentTable, changes: Changes) -> list[str]:
    """Point out those of the experiments just recorded that cannot be on the front."""
    record = experiments.record_of(study)
    assert record is not None
    fresh = np.isin(record.ids, list(changes.recorded))
    rows = np.flatnonzero(fresh & (record.status == "outside"))
    designs = dict(zip(record.ids[rows].tolist(), map(tuple, record.x[rows].tolist()), strict=True))
    lines = _indented(
        "Kept, but off the front until the problem allows them (see --revise):",
        experiments.reasons_outside(study, table, designs),
    )
    if lacking := record.ids[fresh & (record.status == "incomplete")].tolist():
        lines.append(
            f"Kept, but off the front until their blank results are told: ids {listed(lacking)}."
        )
    return lines


def _indented(title: str, lines: list[str]) -> list[str]:
    return [title, *(f"  {line}" for line in lines)] if lines else []
