"""Notice a column whose unit or scale is not that of the earlier files."""

from collections.abc import Sequence

from damopso._sheets import units
from damopso._sheets.errors import InputError
from damopso._utils.phrases import quoted
from damopso.cli.by_hand.results_file import ResultsFile
from damopso.cli.study.changes import Changes
from damopso.cli.study.experiments import ExperimentTable

# Among percentages that go beyond this, a file with none above 1 is likely one of fractions.
_PLAINLY_PERCENT = 2.0


def check(file: ResultsFile, table: ExperimentTable, changes: Changes, is_vouched: bool) -> None:
    """Add the file's units to `changes`. Refuse a change of one, unless it `is_vouched` for."""
    problem, notes, faults = table.problem, table.notes, []
    for name, (unit, sign) in file.scales.items():
        before = notes.units.get(name, ""), notes.signs.get(name, "")
        if name in problem.outputs:
            i = problem.outputs.index(name)
            new = [entry.values[i] for entry in file.entries]
            old = (table.measured(id_)[i] for id_ in table.told)
        else:
            i = problem.names.index(name)
            new = [entry.design[i] for entry in file.entries if entry.design]
            old = (each.x[i] for each in table.told.values())
        now = [abs(float(value)) for value in new if value is not None]
        if not now:
            continue
        if before != (unit, sign) and not is_vouched:
            # A design that `ask` wrote is on the study's scale.
            is_ours = name in problem.names and file.uses_ids
            earlier = [abs(value) for value in old if value is not None and not is_ours]
            if change := _change(before, (unit, sign), earlier, now):
                faults.append(f"column {file.sheet.columns[name]!r}: {change}")
        changes.units |= {name: unit} if unit or is_vouched else {}
        changes.signs |= {name: sign} if sign or is_vouched else {}
    if faults:
        advice = "Convert the numbers or, if they are on the same scale, pass --same-units"
        raise InputError("\n  ".join([*faults, f"Units are not converted. {advice}"]))


def _change(
    before: tuple[str, str], now: tuple[str, str], old: Sequence[float], new: Sequence[float]
) -> str | None:
    """Compare two files, each by the unit in its heading, the sign in its cells and its values."""
    pairs = [(a, b) for a, b in zip(before, now, strict=True) if a and b]
    crossed = [(a, b) for a in before for b in now if a and b and "%" not in {*a} & {*b}]
    for a, b in pairs or crossed:
        if not units.are_same(a, b) and units.is_word(a) == units.is_word(b):
            return f"it is in {quoted(b)}, and earlier files were in {quoted(a)}."
    marked = [(_is_percent(a), _is_percent(b)) for a, b in zip(before, now, strict=True)]
    if (True, False) in marked and not _is_percent(now[1]) and _are_fractions(new, old):
        return f"{max(new):g} looks like a fraction, and earlier files had percentages."
    if (False, True) in marked and not _is_percent(before[1]) and _are_fractions(old, new):
        return f"it has percentages, and earlier files had what look like fractions: {max(old):g}."
    return None


def _is_percent(unit: str) -> bool:
    return "%" in unit or units.are_same(unit, "%")


def _are_fractions(values: Sequence[float], others: Sequence[float]) -> bool:
    return 0 < max(values, default=0) <= 1 and max(others, default=0) > _PLAINLY_PERCENT
