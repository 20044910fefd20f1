"""``damopso ask``, ``tell`` and ``show``: experiments done by hand, days apart."""

import argparse
import math
from pathlib import Path
from typing import Any

import numpy as np

from damopso._sheets.errors import InputError
from damopso._sheets.outcomes import MEANINGS
from damopso._sheets.sheet import MAX_BYTES, MAX_LINES
from damopso._sheets.text import read_limited
from damopso._study.notes import CommandNotes
from damopso._study.study import Study
from damopso._utils.cells import Value
from damopso._utils.numerals import COMMA, POINT
from damopso._utils.phrases import counted, listed, quoted
from damopso.cli.arguments import assignments
from damopso.cli.by_hand import digits, receipt
from damopso.cli.by_hand.asking import hand_out
from damopso.cli.by_hand.entries import Reading
from damopso.cli.by_hand.header import column_names, prediction_headings
from damopso.cli.by_hand.steering import read_steering
from damopso.cli.by_hand.telling import read_results
from damopso.cli.errors import UsageError, say
from damopso.cli.output.delivery import deliver
from damopso.cli.output.destinations import check_destinations, write_table
from damopso.cli.output.explaining import why_no_model
from damopso.cli.output.summary import Summary
from damopso.cli.problem.definition import ProblemFile
from damopso.cli.problem.file import load_problem, open_problem
from damopso.cli.study import experiments, facts, state
from damopso.cli.study.changes import apply
from damopso.cli.study.experiments import Design
from damopso.optimizer import Optimizer, around, study_of

_DEFAULT_BATCH = 8


def _open_or_create(problem: ProblemFile, options: argparse.Namespace) -> state.Opened:
    if options.state.exists():
        return state.resume(problem, options)
    return state.Opened(state.create_by_hand(problem, state.search_options(problem, options)))


def ask(options: argparse.Namespace) -> None:
    """Write new designs, or the pending ones, as a table."""
    problem = load_problem(Path(options.problem))
    check_destinations(options, problem)
    output = None if str(options.output) == "-" else options.output
    wanted = options.n or _DEFAULT_BATCH
    if wanted >= MAX_LINES:
        raise UsageError(f"-n must be below {MAX_LINES:,}, the most lines that 'tell' reads")
    steering = read_steering(problem, options.hold, options.same)
    with state.locked(options.state if options.revise or not options.pending else None):
        opened = (state.resume if options.pending else _open_or_create)(problem, options)
        optimizer = opened.optimizer
        if options.predict and not optimizer.strategy.uses_model:
            raise UsageError(
                f"--predict needs the strategy 'guided', and this study's is "
                f"{optimizer.strategy.name!r}. --strategy guided --revise changes it."
            )
        first = 0
        if options.pending:
            message = f"{counted(len(optimizer.pending), 'design')} pending."
        else:
            state.set_budget(optimizer, state.search_options(problem, options))
            first = study_of(optimizer).swarm.n_asked
            message = hand_out(optimizer, problem, wanted, steering)
        # Saved first: designs that never reach the user can be listed again, whereas designs
        # that the state has forgotten could not be told.
        if not options.pending or (options.revise and opened.is_revised):
            state.save(opened, options.state)
    table = experiments.pending_of(study_of(optimizer), problem)
    designs = {id_: x for id_, x in table.pending.items() if id_ >= first}
    header = ["id", *problem.headings, *problem.outputs]
    blanks = [""] * len(problem.outputs)
    cells = zip(designs, table.designs(designs.values()), strict=True)
    rows: list[list[Any]] = [[id_, *design, *blanks] for id_, design in cells]
    if options.predict:
        header += prediction_headings(problem)
        expected = _predictions(optimizer, list(designs.values()))
        rows = [row + cells for row, cells in zip(rows, expected, strict=True)]
    names, notes = table.annotations(designs, header)
    rows = [row + cells for row, cells in zip(rows, notes, strict=True)]
    write_table([*header, *names], rows, output, "Designs", Summary.of(problem, optimizer))
    say(message)


def _predictions(optimizer: Optimizer, designs: list[Design]) -> list[list[Value]]:
    """Give each design's expected objectives and their deviations, or blanks."""
    space, blank = study_of(optimizer).settings.space, [""] * 2 * len(optimizer.objective_names)
    x = np.array(designs).reshape(len(designs), len(space))
    rows: list[list[Value]] = [list(blank) for _ in designs]
    inside = np.flatnonzero(space.contains(x))
    try:
        for i, means, deviations in zip(
            inside, *optimizer.predict(space.mark_indexes(x[inside])), strict=True
        ):
            pairs = zip(means.tolist(), deviations.tolist(), strict=True)
            numbers = (number for pair in pairs for number in digits.with_deviation(*pair))
            rows[i] = ["" if math.isnan(number) else number for number in numbers]
    except ValueError as error:
        say(f"The expected values are left blank: {why_no_model(error)}")
    else:
        names = enumerate(optimizer.objective_names)
        if lacking := [name for m, name in names if len(inside) and rows[inside[0]][2 * m] == ""]:
            say(f"The expected values of {listed(lacking)} are left blank: too few are measured.")
    return rows


def tell(options: argparse.Namespace) -> None:
    """Record all of a results file, or none of it."""
    problem = load_problem(Path(options.problem))
    check_destinations(options, problem)
    reading = _reading(options, problem)
    source = None if options.results == "-" else Path(options.results)
    data = read_limited(source, MAX_BYTES, "results file")
    with state.locked(None if options.dry_run else options.state):
        is_new = not options.state.exists()
        opened = _open_or_create(problem, options)
        study = study_of(opened.optimizer)
        if options.evaluations:
            state.set_budget(opened.optimizer, {"max_evaluations": options.evaluations})
        state.mark_by_hand(opened.optimizer)
        table = experiments.table_of(study, problem)
        try:
            changes = read_results(data, table, reading)
        except InputError as error:
            name = source or "standard input"
            raise InputError(f"nothing was recorded from {name}:\n  {error}") from None
        if changes:
            apply(study, table, changes)
        is_news = _remember(table.notes, reading) and not is_new
        if options.dry_run:
            if opened.revision:
                say(f"Would revise {opened.revision}")
        elif changes or is_news or opened.is_revised:
            state.save(opened, options.state)
            if is_new:
                say(f"Started a new study in {options.state}.")
    say("\n".join(receipt.recorded(changes, len(study.pending()), options.dry_run)))
    for line in receipt.off_the_front(study, table, changes):
        say(line)


def _reading(options: argparse.Namespace, problem: ProblemFile) -> Reading:
    meanings = {}
    for text in options.status:
        word, _, meaning = (part.strip() for part in text.rpartition("="))
        if not word or meaning.lower() not in MEANINGS:
            raise UsageError(
                f"--status takes your word, '=' and one of {listed(MEANINGS)}; got {quoted(text)}"
            )
        meanings[word] = meaning.lower()
    return Reading(
        {"point": POINT, "comma": COMMA}.get(options.decimal),
        sheet=options.sheet,
        columns=assignments("--column", options.column, column_names(problem)),
        label=options.label,
        notes=options.note,
        meanings=meanings,
        as_written=options.as_written,
        correct=options.correct,
        repeat=options.repeat,
        replicates=options.replicates,
        same_units=options.same_units,
        skip_unreadable=options.skip_unreadable,
    )


def _remember(notes: CommandNotes, reading: Reading) -> bool:
    """Keep what the options say of the user's sheets, and tell whether any of that is new."""
    before = notes.headings, notes.meanings, notes.label_heading
    notes.headings = notes.headings | {
        n: heading for n, heading in reading.columns.items() if heading
    }
    notes.meanings = notes.meanings | dict(reading.meanings)
    notes.label_heading = notes.label_heading if reading.label is None else reading.label
    return before != (notes.headings, notes.meanings, notes.label_heading)


def show(options: argparse.Namespace) -> None:
    """Report on a state, whatever has become of its problem file.

    Only a revision needs the lock, since a state is only ever replaced whole.
    """
    if options.revise:
        problem = open_problem(options.problem)
        check_destinations(options, problem)
        with state.locked(options.state if options.state.exists() else None):
            opened = state.resume(problem, options)
            if opened.is_revised:
                state.save(opened, options.state)
        optimizer = opened.optimizer
    else:
        study = state.read(options.state)
        problem, edited_problem = _problem_to_show(study, options)
        optimizer = around(Optimizer, study)
        check_destinations(options, problem, edited_problem)
        if (options.explain or options.report) and problem.rules:
            state.bind_rules(study, problem)
    deliver(Summary.of(problem, optimizer), options)


def _problem_to_show(
    study: Study, options: argparse.Namespace
) -> tuple[ProblemFile, ProblemFile | None]:
    """Return the state's problem, and the problem file's if that differs and can be read."""
    problem = None
    try:
        problem = open_problem(options.problem)
    except InputError as error:
        say(f"Warning: {error}\nThis is the study as it was saved.")
    else:
        changes = facts.changes(experiments.notes_of(study).problem, problem.describe())
        if not changes:
            return problem, None
        advice = "This is the study as it was saved; --revise accepts the changes."
        say(f"Warning: {facts.refusal(options.state, changes, advice)}")
    return facts.stored_problem(study, Path(options.problem)), problem
