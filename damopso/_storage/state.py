"""From a study to a snapshot, and back."""

import dataclasses
import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Field, Status
from damopso._core.rows import Rows
from damopso._storage import compare, container, files, migration, overflow
from damopso._storage.container import Snapshot
from damopso._study import settings as settings_module
from damopso._study import space_json
from damopso._study.notes import CommandNotes, Held, LogPosition, ModelMemory, StallMemory
from damopso._study.provenance import Provenance
from damopso._study.study import Study
from damopso._utils import option_json
from damopso._utils.checks import MAX_INTEGER, whole_number
from damopso._utils.redaction import redact_text
from damopso.evaluation.constraints import Constraint, restore_rules
from damopso.evaluation.digest import FULL_LIMITS, compute_digest
from damopso.exceptions import CheckpointError, ObjectiveChangedError
from damopso.result import StopReason
from damopso.space import Space

type _Arrays = dict[str, NDArray[Any]]


_CORE = "core."
_STALL_ARRAYS = ("violation", "frame", "steps")


def capture(study: Study, before: Callable[[], object] | None = None) -> Snapshot:
    """Return the study's whole state. `before()` is called while nothing can be told."""
    with study.lock:
        study.close_edits()
        study.provenance = study.provenance.complete_digests(study.settings.rules)
        arrays = {_CORE + name: array for name, array in study.swarm.export(before).items()}
        if study.held:
            rows = [[id_, *held.mark[0], *held.values[0]] for id_, held in study.held.items()]
            arrays["held"] = np.array(rows)
        stall, log = study.stall, study.log_position
        for name in _STALL_ARRAYS:
            if (array := getattr(stall, name, None)) is not None:
                arrays[f"stall.{name}"] = array
        if study.model_memory is not None:
            arrays.update(
                zip(("model", "model.front", "model.by_swarm"), study.model_memory, strict=True)
            )
        if log is not None and log.unwritten:
            arrays["log.unwritten"] = np.frombuffer(log.unwritten, np.uint8)
        manifest = {
            "settings": study.settings.to_json(),
            "settled": study.settled,
            "stop_reason": study.stop_reason and str(study.stop_reason),
            "first_budget": study.first_budget,
            "milestones": list(study.milestones),
            "labels": dict(study.labels),
            "messages": list(study.messages),
            "retired": {k: list(map(option_json.to_json, v)) for k, v in study.retired.items()},
            "log": log and list(log[:3]),
            "stall": stall and [stall.looked, stall.progressed, stall.score],
            "provenance": study.provenance.to_json(),
            "command": study.command and dataclasses.asdict(study.command),
        }
    return Snapshot(manifest, arrays)


def rebuild(snapshot: Snapshot, space: Space | None = None) -> Study:
    """Return the study of a snapshot, which is checked as untrusted input.

    It follows no rules until it is passed to `rebind`.
    """
    try:
        manifest, arrays, _ = migration.migrated(snapshot)
        study = _restored(manifest["settings"], arrays, space)
        _restore_notes(study, manifest, arrays)
        _check_designs(study)
        if manifest.get("seed_record"):
            study.keep_record()
        if snapshot.version < migration.FIRST_FORMAT_WITH_PROVENANCE:
            migration.infer_provenance(study, snapshot.version)
    except CheckpointError:
        raise
    except KeyError as error:
        raise CheckpointError(f"it is damaged: its manifest lacks {error}") from None
    except (
        ValueError,
        TypeError,
        IndexError,
        AttributeError,
        ArithmeticError,
        RecursionError,
    ) as error:
        raise CheckpointError(f"its content is not valid: {error}") from None
    except MemoryError as error:
        raise CheckpointError(f"it does not fit in memory: {error}") from None
    return study


def _restored(data: Any, arrays: _Arrays, space: Space | None) -> Study:
    space = space_json.from_json(data["space"]) if space is None else space
    # Every particle is stored, so the file's size bounds what is about to be allocated.
    size, stored = data["swarm_size"], sum(array.size for array in arrays.values())
    if type(size) is not int or size * len(space) > stored:
        raise ValueError("its swarm_size does not fit its arrays")
    study = Study(settings_module.from_json(data, space), 1, 0)
    core = {name.removeprefix(_CORE): a for name, a in arrays.items() if name.startswith(_CORE)}
    study.swarm.restore(core)
    return study


def _restore_notes(study: Study, manifest: dict[str, Any], arrays: _Arrays) -> None:
    swarm, settings = study.swarm, study.settings
    study.settled = manifest["settled"] is True and swarm.n_objectives > 0
    if swarm.n_objectives and settings.n_objectives not in (None, swarm.n_objectives):
        raise ValueError("it holds two different numbers of objectives")
    if study.settled:
        settings.check_targets(swarm.n_objectives)
    used, wanted = (
        np.empty(0) if ends is None else ends
        for ends in (swarm.targets, settings.target_ends(swarm.n_objectives))
    )
    if not np.array_equal(used, wanted, equal_nan=True):
        raise ValueError("it holds two different sets of targets")
    if not study.settled and swarm.archive_count:
        raise ValueError("it has a front, and no shape for it")
    if manifest["stop_reason"] is not None:
        study.stop_reason = StopReason(manifest["stop_reason"])
    if manifest["first_budget"] is not None:
        study.first_budget = whole_number(
            "its first budget", manifest["first_budget"], 1, MAX_INTEGER
        )
    study.milestones = _list_of(int, manifest["milestones"], "milestones")
    study.messages = list(map(redact_text, _list_of(str, manifest["messages"], "messages")))
    study.provenance = Provenance.from_json(manifest["provenance"])
    study.labels = {key: _list_of(str, item, "labels") for key, item in manifest["labels"].items()}
    study.retired = {
        name: [getattr(option := option_json.from_json(o), "description", option) for o in options]
        for name, options in manifest["retired"].items()
    }
    study.held = _held(study, arrays.get("held"))
    if (memory := arrays.get("model")) is not None:
        if memory.dtype != np.float64 or memory.ndim != 2 or not (abs(memory[:, 1:]) < 50).all():
            raise ValueError("its models' parameters are out of range")
        front = arrays.get("model.front", np.empty((0, len(settings.space))))
        ids = arrays.get("model.by_swarm", np.empty(0))
        has_shapes = front.shape[1:] == (len(settings.space),) and ids.ndim == 1
        if not (has_shapes and front.dtype == ids.dtype == np.float64):
            raise ValueError("its models' memory is malformed")
        study.model_memory = ModelMemory(memory, front[settings.space.contains(front)], ids)
    match manifest["log"]:
        case None:
            pass
        case [int(size), int(crc), int(n)] if size > 0 and n >= 0:
            unwritten = arrays.get("log.unwritten", np.empty(0)).tobytes()
            study.log_position = LogPosition(size, crc, n, unwritten)
        case _:
            raise CheckpointError("it is damaged: its position in the log is malformed")
    if manifest["stall"] is not None:
        study.stall = _stall(study, manifest["stall"], arrays)
    if manifest["command"] is not None:
        study.command = notes = CommandNotes(**manifest["command"])
        for facts in notes.problem, notes.search, notes.model:
            _list_of(str, list(facts.values()), "the command's notes")


def _list_of(kind: type, items: Any, what: str) -> list[Any]:
    if not isinstance(items, list) or not all(type(item) is kind for item in items):
        raise ValueError(f"{what} must be a list of {kind.__name__}")
    return list(items)


def _held(study: Study, table: NDArray[Any] | None) -> dict[int, Held]:
    if table is None:
        return {}
    if not (
        table.dtype == np.float64
        and table.shape[1:] == (Field.DESIGN + sum(study.widths),)
        and np.isin((rows := Rows(table, study.widths)).ids, study.swarm.pending()[0]).all()
        and np.isin(rows.status, range(Status.CRASHED + 1)).all()
        and (abs(rows.detail) < MAX_INTEGER).all()
    ):
        raise CheckpointError("it is damaged: its held results are malformed")
    return {int(id_): Held(rows.values[[i]], rows.marks[[i]]) for i, id_ in enumerate(rows.ids)}


def _stall(study: Study, numbers: Any, arrays: _Arrays) -> StallMemory:
    violation, frame, steps = (arrays.get(f"stall.{name}") for name in _STALL_ARRAYS)
    n_objectives, n_g, n_h = study.widths
    match numbers:
        case [int(looked), int(progressed), float(score)] if (
            0 <= progressed <= looked <= study.swarm.n_told
            and all(a is None or a.dtype == np.float64 for a in (violation, frame, steps))
            and (violation is None or violation.shape == (2, n_g + n_h))
            and (frame is None or frame.shape == (3, n_objectives))
            and (frame is None if steps is None else steps.shape[1:] == (n_objectives,))
        ):
            return StallMemory(looked, progressed, violation, frame, score, steps)
    raise CheckpointError("it is damaged: its record of progress is malformed")


def _check_designs(study: Study) -> None:
    """Check what the core cannot: a recorded design's entries are used as indices of options."""
    space, swarm = study.settings.space, study.swarm
    x = study.rows.x
    valid = bool(np.isfinite(x).all())
    for name, options, column in zip(space.names, space.options, x.T, strict=True):
        if options:
            valid &= bool(
                np.isin(column, range(len(options) + len(study.retired.get(name, ())))).all()
            )
    for designs in swarm.pending()[1], swarm.front()[0]:
        valid &= bool(space.contains(designs).all())
    if (reference := study.provenance.reference) is not None:
        valid &= (len(reference.x), len(reference.values)) == (len(space), sum(study.widths))
        valid = valid and bool(space.contains(np.array([reference.x])).all())
    if not valid:
        raise ValueError("it holds a design outside the bounds")


def rebind(study: Study, space: Space, rules: tuple[Constraint, ...]) -> Study:
    """Give a rebuilt study the user's own options and rules, which must be those that it had."""
    study.settings = study.settings._replace(space=space, rules=rules)
    study.follow_rules()
    if any(rule.function for rule in rules):
        _verify_rules(study)
    return study


def _verify_rules(study: Study) -> None:
    """Raise `ObjectiveChangedError` if a rule has changed, and now forbids a stored success."""
    assert study.region is not None
    digest = compute_digest(study.settings.rules, FULL_LIMITS)
    if digest is not None and digest == study.provenance.rules_digest:
        return
    rows = study.retained_rows
    for design in (*study.swarm.front(False)[0], *rows.x[rows.status == Status.OK]):
        if broken_rules := study.region.misses(design):
            raise ObjectiveChangedError(f"a stored design now breaks {' and '.join(broken_rules)}")
    study.provenance = study.provenance._replace(rules_digest=digest or "")


@contextmanager
def refusing(what: str) -> Iterator[None]:
    """Put the name of what is being read before the cause of a refusal."""
    try:
        yield
    except ObjectiveChangedError:
        raise
    except CheckpointError as error:
        raise CheckpointError(f"Cannot load {what}: {error}") from None


def read(path: str) -> Study:
    """Return the study in a file, as `rebuild` does."""

    def snapshot() -> Snapshot:
        with open(path, "rb") as file:
            return container.decode(file)

    # Read first: if the file is replaced meanwhile, the new one must not count as this study's.
    checksum = container.read_checksum(path)
    # A run that ends at this moment takes its rows into the checkpoint, and deletes their file.
    whole = overflow.rejoined(snapshot(), path) or overflow.rejoined(last := snapshot(), path)
    study = rebuild(whole or overflow.without_rows(last, path))
    study.saved_checksums[path], study.saved_digest = checksum, study.swarm.digest
    return study


def load(path: str | os.PathLike[str], bounds: Any = None, rules: Any = None) -> Study:
    """Return the study in a file, with the user's own options and rules where they are given."""
    target = files.resolve(path, "path")
    space = bounds if bounds is None or isinstance(bounds, Space) else Space(bounds)
    with refusing(target):
        study = read(target)
        saved = study.settings
        if space is not None:
            compare.require_same(compare.space_differences(saved.space, space))
        elif unsaved := space_json.unsaved(saved.space):
            raise CheckpointError(
                f"the options of {', '.join(map(repr, unsaved[:5]))} are Python objects, which a "
                "checkpoint does not hold. Pass the bounds again: Optimizer.load(path, bounds)"
            )
        given = restore_rules(saved.rules, rules, saved.space)
        compare.require_same(compare.changes([compare.rules_of(saved.rules, given)]))
        if missing := [rule.name for rule in given if not (rule.matrix or rule.function)]:
            raise CheckpointError(
                f"{', '.join(missing[:5])} is a function, which a checkpoint does not hold. Pass "
                "the rules again: Optimizer.load(path, rules=rules)"
            )
        try:
            return rebind(study, space or saved.space, given)
        except ValueError as error:
            if rules is not None:
                raise
            raise CheckpointError(f"its content is not valid: {error}") from None


def to_bytes(study: Study) -> bytes:
    """Return the content of a checkpoint, for a pickle."""
    return container.encode(capture(study))


def from_bytes(data: bytes, space: Space, rules: tuple[Constraint, ...]) -> Study:
    """Invert `to_bytes`."""
    with refusing("the pickled optimizer"):
        return rebind(rebuild(container.decode(io.BytesIO(data)), space), space, rules)
