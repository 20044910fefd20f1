"""``--revise``: take a study's experiments into a changed problem."""

import contextlib
import itertools
import shlex
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from damopso._core.base import Status
from damopso._sheets.tables import error_names
from damopso._study.provenance import Provenance, ReferenceResult
from damopso._study.revise import Earlier, revise
from damopso._study.study import Study
from damopso._utils.cells import Value, spell
from damopso._utils.numerals import POINT, readings
from damopso._utils.phrases import counted, listed, quoted
from damopso._variables import Variable
from damopso._variables.column import BLANK
from damopso.cli.errors import StateError, UsageError, first_few
from damopso.cli.problem.definition import ProblemFile
from damopso.cli.study import experiments
from damopso.cli.study.experiments import Experiment, ExperimentTable, notes_of

#: By name, then by id, all that is known of the experiments.
_Columns = dict[str, dict[str, Value]]


def carry_over(
    old: Study, before: ProblemFile, new: Study, now: ProblemFile, was: Mapping[str, str]
) -> list[str]:
    """Carry `old` into the fresh study `new`, and say what became of its experiments.

    `was` gives, for a name that is new, its earlier name or the value that it had so far.
    """
    old.keep_record()
    table = experiments.table_of(old, before)
    columns = _columns(table, notes_of(old).shelved)
    ids = [str(id_) for id_ in (*table.told, *table.pending)]
    known = {name: dict(columns.get(name, {})) for name in now.space.conditional}
    renamed_options = {key: text for key, text in was.items() if key not in _own_names(now)}
    was = {name: text for name, text in was.items() if name not in renamed_options}
    _fill_in(columns, ids, before, now, _by_column(was, columns, now))
    for key, text in renamed_options.items():
        _rename_option(columns, now, key, text)

    def outputs(id_: int) -> experiments.Outputs:
        found = (columns.get(name, {}).get(str(id_)) for name in now.outputs)
        return tuple(float(v) if isinstance(v, int | float) else None for v in found)

    def errors(id_: int) -> list[float | None]:
        found = (columns.get(name, {}).get(str(id_)) for name in now.error_headings)
        return [float(v) if isinstance(v, int | float) and v >= 0 else None for v in found]

    cells = _cells(columns, ids, before, now)
    told = [each.outputs and outputs(id_) for id_, each in table.told.items()]
    known_errors = list(map(experiments.errors_for, told, map(errors, table.told), strict=True))
    earlier = Earlier(
        cells,
        experiments.values_of(now, told),
        experiments.widths_of(now),
        errors=experiments.errors_of(now, known_errors),
    )
    try:
        pending = revise(old, new, earlier)
    except ValueError as error:
        raise StateError(f"cannot revise the study: {str(error).removeprefix('it: ')}") from None
    _copy_provenance(old, new)

    notes, kept = notes_of(new), notes_of(old)
    names = {*now.headings, *now.outputs, *now.error_headings, *before.carried}
    notes.model, notes.open_ended, notes.by_hand = kept.model, kept.open_ended, kept.by_hand
    notes.headings = {name: heading for name, heading in kept.headings.items() if name in names}
    notes.labels, notes.remarks, notes.meanings = kept.labels, kept.remarks, kept.meanings
    notes.label_heading, notes.has_own_ids = kept.label_heading, kept.has_own_ids
    notes.replicated, notes.replicas = kept.replicated, kept.replicas
    renamed = {earlier: name for name, earlier in was.items() if earlier not in names}
    notes.units = {renamed.get(name, name): unit for name, unit in kept.units.items()}
    notes.signs = {renamed.get(name, name): sign for name, sign in kept.signs.items()}
    notes.salvaged = {renamed.get(name, name): cells for name, cells in kept.salvaged.items()}
    notes.shelved = {
        name: column for name, column in columns.items() if name not in names and column
    }
    # Where a variable has become inactive, its values return if the change is undone.
    for name, active in zip(now.names, now.space.active(_designs(cells, now)).T, strict=True):
        idle = set(itertools.compress(ids, ~active))
        if column := {id_: v for id_, v in known.get(name, {}).items() if id_ in idle}:
            notes.shelved[name] = column
    # What `run` left pending is in nobody's hands, so the designs in its place are as good.
    if notes.by_hand:
        notes.written = dict(zip(ids[len(told) :], pending.tolist(), strict=True))
    lines = _effects(table, new, now)
    if shelved := [name for name in notes.shelved if name not in (*kept.shelved, *now.names)]:
        lines.append(f"The values of {listed(shelved)} are kept, and 'show --all' lists them.")
    if not old.swarm.has_all:
        lines.append(
            "This study had not kept every evaluation; those that it had are carried over."
        )
    return lines


def _copy_provenance(old: Study, new: Study) -> None:
    """Give `new` a result of the model in its own terms, so that a changed model is detected."""
    provenance, rows = old.provenance, new.rows
    if provenance.reference is None:
        return
    is_usable = (rows.status == Status.OK) & (rows.ids >= 0)
    if provenance.has_other_results:
        is_usable &= rows.ids == provenance.reference.id
    for i in np.flatnonzero(is_usable)[:1]:
        reference = ReferenceResult(int(rows.ids[i]), rows.x[i].tolist(), rows.values[i].tolist())
        new.provenance = Provenance(provenance.digests, reference, provenance.has_other_results)


def renamable(problem: ProblemFile) -> list[str]:
    """Name all that ``--was`` can speak of. An option may be written ``solvent.THF``."""
    options = [(name, spell(o)) for name, v in _choices(problem).items() for o in v.options or ()]
    qualified = (f"{name}.{option}" for name, option in options)
    return [*dict.fromkeys([*_own_names(problem), *(option for _, option in options), *qualified])]


def _own_names(problem: ProblemFile) -> list[str]:
    return [*problem.space.variables, *problem.names, *problem.outputs]


def _choices(problem: ProblemFile) -> Mapping[str, Variable]:
    """The columns that have options, with each order's under its first."""
    firsts = {problem.names[block.start]: name for name, block in problem.space.blocks.items()}
    return {firsts[name]: v for name, v in problem.columns.items() if v.options and name in firsts}


def _rename_option(columns: _Columns, now: ProblemFile, key: str, earlier: str) -> None:
    """Give the option `key` to the experiments that had `earlier`, which is gone."""
    is_known = False
    for name, variable in _choices(now).items():
        spelt = {spell(option): option for option in variable.options or ()}
        option = spelt.get(key, spelt.get(key.removeprefix(f"{name}.")))
        if option is None:
            continue
        if earlier in spelt:
            raise UsageError(
                f"--was {key}={earlier}: {quoted(earlier)} is still an option of {name}"
            )
        for column in (columns.get(each, {}) for each in now.names[now.space.blocks[name]]):
            ids = [id_ for id_, value in column.items() if spell(value) == earlier]
            column.update(dict.fromkeys(ids, option))
            is_known |= bool(ids)
    if not is_known:
        raise UsageError(f"--was {key}={earlier}: no experiment has the option {quoted(earlier)}")


def _columns(table: ExperimentTable, shelved: Mapping[str, Mapping[str, Value]]) -> _Columns:
    problem = table.problem
    columns: _Columns = {name: dict(column) for name, column in shelved.items()}
    columns |= {name: {} for name in (*problem.headings, *problem.outputs)}
    columns |= {name: dict(shelved.get(name, {})) for name in problem.space.conditional}
    every = {**table.told, **{id_: Experiment(x, None) for id_, x in table.pending.items()}}
    designs = table.designs(each.x for each in every.values())
    names = [*problem.headings, *problem.outputs, *problem.error_headings]
    for (id_, each), design in zip(every.items(), designs, strict=True):
        for name, value in zip(names, [*design, *(each.outputs or ()), *each.errors], strict=False):
            if value is not None:
                columns.setdefault(name, {})[str(id_)] = value
    return columns


def _by_column(was: Mapping[str, str], columns: _Columns, now: ProblemFile) -> dict[str, str]:
    """Spread what is said of a whole array or order: its earlier name, one value or all of them."""
    found = {}
    for name, text in was.items():
        if name in now.columns or name not in now.space.blocks:
            found[name] = text
            continue
        elements = now.space.names[now.space.blocks[name]]
        texts = [text + element.removeprefix(name) for element in elements]
        if texts[0] not in columns:
            texts = [part.strip() for part in text.split("," if "," in text else None)]
            texts *= len(elements) if len(texts) == 1 and name not in now.space.orders else 1
        if len(texts) != len(elements):
            raise UsageError(
                f"--was {name}: it takes {len(elements):,} values with commas between them, "
                f"got {quoted(text)}"
            )
        found = dict(zip(elements, texts, strict=True)) | found
    return found


def _fill_in(
    columns: _Columns, ids: list[str], before: ProblemFile, now: ProblemFile, was: Mapping[str, str]
) -> None:
    """Add the values that `was` and the candidates' table give."""
    gone = [name for name in columns if name not in (*now.names, *now.outputs)]
    for name, text in was.items():
        has_gaps = name in before.space.conditional and text not in gone
        if name in (*before.names, *before.outputs) and not has_gaps:
            raise UsageError(f"--was {name}={text}: {name!r} is not new, so its values are known")
        if text in gone:
            gone.remove(text)
            columns[name] = columns.pop(text)
            old, new = error_names([text, name])
            if (old := before.error_of.get(text, old)) in gone and old not in was.values():
                gone.remove(old)
                columns[now.error_of.get(name, new)] = columns.pop(old)
        elif name in now.names:
            value = _given(name, now.columns[name], text)
            columns[name] = dict.fromkeys(ids, value) | columns.get(name, {})
        else:
            raise UsageError(
                f"--was {name}={text}: for an output, give the name that it had. To add its "
                "values, tell the earlier rows again with a column for it."
            )
    if (library := now.space.library) and any(name not in columns for name in now.names):
        # A new column of the candidates has its values in their table.
        for id_ in ids:
            known = {
                name: columns[name][id_] for name in library.cells if id_ in columns.get(name, ())
            }
            with contextlib.suppress(ValueError):
                for name, value in library.completed(known, "", listed=True).items():
                    columns.setdefault(name, {})[id_] = value


def _cells(
    columns: _Columns, ids: list[str], before: ProblemFile, now: ProblemFile
) -> dict[str, list[Any]]:
    """Give every experiment's cell for every variable, or refuse if an active one has none."""
    cells: dict[str, list[Any]] = {}
    for name, variable in now.columns.items():
        blank = None if None in (variable.options or ()) else BLANK  # A candidate's may be one.
        cells[name] = [columns.get(name, {}).get(id_, blank) for id_ in ids]
        words = [cell for cell in cells[name] if isinstance(cell, str | bool)]
        if words and not variable.options:
            raise StateError(
                f"{name!r} cannot become a number: an experiment has {spell(words[0])!r}. "
                "Give the new variable another name."
            )
    x = _designs(cells, now)
    lacking = np.isnan(x) & now.space.active(x)
    for j in now.space.parents_first:
        if lacking[:, j].any():
            raise _no_value(
                now.names[j], [*itertools.compress(ids, lacking[:, j])], columns, before, now
            )
    return cells


def _designs(cells: Mapping[str, list[Any]], now: ProblemFile) -> NDArray[np.float64]:
    """Give the optimizer's numbers, with NaN for a blank."""
    try:
        return np.column_stack(
            [v.read(cells[n], [], False, repr(n)) for n, v in now.columns.items()]
        )
    except ValueError as error:
        raise StateError(f"cannot revise the study: {error}") from None


def _no_value(
    name: str, ids: list[str], columns: _Columns, before: ProblemFile, now: ProblemFile
) -> StateError:
    what, rename = f"{name!r}, which is now active in ids {listed(ids)}", ""
    if name not in before.names:
        whole = name if name in now.space.variables else name.rpartition("[")[0]
        name = name if whole in before.space.variables else whole
        what = f"the new variable {name!r}"
        kept = (*now.space.variables, *now.outputs)
        gone = [
            n
            for n, b in before.space.blocks.items()
            if n not in kept and before.names[b.start] in columns
        ]
        rename = f", or if it was renamed, --was {shlex.quote(f'{name}={gone[0]}')}" if gone else ""
    return StateError(
        f"earlier experiments have no value for {what}. Give the one that they were run with: "
        f"--was {shlex.quote(f'{name}=VALUE')}{rename}"
    )


def _given(name: str, variable: Variable, text: str) -> Value:
    if variable.options:
        return text
    if POINT not in readings(text):
        raise UsageError(f"--was {name}: {quoted(text)} is no number and no earlier name")
    return float(readings(text)[POINT])


def _effects(before: ExperimentTable, study: Study, problem: ProblemFile) -> list[str]:
    table = experiments.table_of(study, problem)

    def became(status: str) -> list[int]:
        return [i for i, word in table.status.items() if word == status != before.status[i]]

    lines = []
    if n_run := sum(word != "abandoned" for word in table.status.values()):
        lines.append(f"Kept {counted(n_run, 'earlier experiment')}, with the same ids.")
    if ids := became("outside"):
        lines.append(f"{len(ids):,} now outside the problem, and so off the front:")
        reasons = experiments.reasons_outside(study, table, {i: table.told[i].x for i in ids})
        lines += [f"  {line}" for line in reasons]
    if ids := became("incomplete"):
        outputs = [table.told[id_].outputs or () for id_ in ids]
        lacking = [n for i, n in enumerate(problem.outputs) if any(o[i] is None for o in outputs)]
        lines.append(
            f"{len(ids):,} without a value for {listed(lacking)}, and so off the front until you "
            "tell it. 'show --all --output FILE' gives a sheet to fill in."
        )
    if ids := became("ok"):
        lines.append(
            f"{len(ids):,} can now be on the front: id{'s' * (len(ids) > 1)} {listed(ids)}."
        )
    if table.pending:
        lines.append(f"Kept {counted(len(table.pending), 'pending design')}.")
        why = {id_: experiments.why_outside(study, table, x) for id_, x in table.pending.items()}
        if reasons := [table.about(id_, reason) for id_, reason in why.items() if reason]:
            lines.append(
                f"{len(reasons):,} now outside the problem. Tell the result, the design that you "
                "ran instead, or 'abandoned':"
            )
            lines += [f"  {line}" for line in first_few(reasons, 10)]
    return lines
