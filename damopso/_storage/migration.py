"""Checkpoints of earlier formats, as the present one.

Format 1 had no record. What it has of one becomes the record's start: results given as ``f0``, the
command's experiments, and the front.
"""

import hashlib
from typing import Any

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Field, Flag, Status
from damopso._core.search import Column
from damopso._core.swarm import Swarm
from damopso._storage.container import Snapshot
from damopso._study import space_json
from damopso._study.provenance import Provenance, ReferenceResult
from damopso.space import Integer, Space
from damopso.strategy import Extended
lazy from damopso._study.study import Study

type _Arrays = dict[str, NDArray[Any]]

FIRST_FORMAT_WITH_PROVENANCE = 4


def migrated(snapshot: Snapshot) -> Snapshot:
    """Return a snapshot of the present format. A damaged one raises whatever it happens to."""
    for step in (_from_format_1, _from_format_2, _from_format_3)[snapshot.version - 1 :]:
        snapshot = step(snapshot)
    return snapshot


def infer_provenance(study: Study, version: int) -> None:
    """Choose the result that the next run verifies, for a study whose format had no digest.

    There is none if the results may all have been told by hand, which format 1 did not note.
    """
    is_unedited = version > 1 and not study.milestones
    if study.command is not None:
        ends_with_run = bool(study.command.model) and not study.command.by_hand
    else:
        ends_with_run = is_unedited or (version > 1 and study.stop_reason is not None)
    rows = study.rows
    # A study without a record has only its front, in rows with negative ids.
    is_usable = (rows.status == Status.OK) & ((rows.ids >= 0) | (not study.swarm.has_all))
    if ends_with_run and is_usable.any():
        # An early design is far from the front, whose middle is verified too if it is unedited.
        row = np.flatnonzero(is_usable)[0 if is_unedited else -1]
        id_ = max(int(rows.ids[row]), 0)
        reference = ReferenceResult(id_, rows.x[row].tolist(), rows.values[row].tolist())
        study.provenance = Provenance(reference=reference, has_other_results=not is_unedited)


def _from_format_3(snapshot: Snapshot) -> Snapshot:
    """A long run had no record by default, and no file identified its functions."""
    manifest, arrays = dict(snapshot.manifest), snapshot.arrays | {"core.is_record_full": _whole(0)}
    manifest["provenance"] = Provenance(has_other_results=True).to_json()
    if manifest["settings"]["record"] is None and not arrays["core.keeps_all"]:
        manifest["seed_record"] = True
    space = space_json.from_json(manifest["settings"]["space"])
    if space.conditional:
        arrays |= _reset_inactive_variables(arrays, space)
    return Snapshot(manifest, arrays)


def _reset_inactive_variables(arrays: _Arrays, space: Space) -> _Arrays:
    """Give inactive real variables their lower bound, which a restart of format 3 did not.

    The objective never saw those values. The core resets them in its own arrays.
    """
    record = arrays["core.record"].copy()
    x = record[:, Field.DESIGN : Field.DESIGN + len(space)]
    is_success = record[:, Field.STATUS] == Status.OK
    old_designs = x[is_success]
    np.copyto(x, space.low, where=~space.active(x.copy()) & ~space.has(Flag.DISCRETE))
    changed = {"core.record": record}
    if "core.tide.planned" in arrays:
        # A noisy study numbers its distinct designs, some of which may now be equal.
        old_groups, new_groups = _number_designs(old_designs), _number_designs(x[is_success])
        renumbered = np.zeros(len(arrays["core.tide.planned"]), np.int64)
        renumbered[old_groups] = new_groups
        planned = np.bincount(renumbered, arrays["core.tide.planned"])
        changed["core.tide.planned"] = planned.astype(np.int64)
        for name in "core.tide.contenders", "core.tide.members":
            changed[name] = renumbered[arrays[name]]
    return changed


def _number_designs(x: NDArray[np.float64]) -> list[int]:
    """Number the distinct rows of `x` in the order of their first occurrence."""
    numbers: dict[bytes, int] = {}
    return [numbers.setdefault(row.tobytes(), len(numbers)) for row in x + 0.0]


def _from_format_2(snapshot: Snapshot) -> Snapshot:
    """Nothing could be abandoned, and the command kept an integer with a step as a real."""
    facts = (snapshot.manifest["command"] or {}).get("problem", {})
    for entry in snapshot.manifest["settings"]["space"]["variables"]:
        key = f"variables.{entry['name']}"
        if entry["type"] == "real" and facts.get(key, "").startswith("integer"):
            whole = Integer(entry["low"], entry["high"], step=entry["step"])
            entry.pop("log")
            entry.update(whole.to_json(), type=whole.kind)
            facts[key] = whole.describe()
    return snapshot._replace(arrays=snapshot.arrays | {"core.n_abandoned": _whole(0)})


def _from_format_1(snapshot: Snapshot) -> Snapshot:
    old, extras = snapshot.manifest, snapshot.manifest["extras"]
    settings = old["settings"] | {"record": None, "noisy": False, "rules": []}
    extra = {
        n.removeprefix("extra."): a for n, a in snapshot.arrays.items() if n.startswith("extra.")
    }
    arrays = _core(snapshot.arrays, settings, extras.get("checkpoint.run"))
    n_values = len(arrays["core.signs"])
    n_values += n_values and int(arrays["core.n_inequalities"] + arrays["core.n_equalities"])
    command = _command(extras, extra)

    rows = _known_rows(extra, command, len(settings["space"]["variables"]), n_values)
    told = (rows[:, 0] >= 0).sum()
    whole = told == arrays["core.n_told"] and len(rows) - told == arrays["core.n_adopted"]
    arrays |= {"core.record": rows, "core.has_all": _whole(whole), "core.keeps_all": _whole(0)}
    if "run.held_ids" in extra:
        ids, values = extra["run.held_ids"], extra["run.held_values"]
        values = values if values.size else np.full((len(ids), n_values), np.nan)
        held = np.column_stack([ids, np.zeros((len(ids), 2)), values])
        # The user may have told some of them since.
        arrays["held"] = held[np.isin(ids, arrays["core.pending.tickets"][:, 0])]
    arrays |= {
        f"stall.{n}": extra[f"stall.{n}"]
        for n in ("violation", "frame", "steps")
        if f"stall.{n}" in extra
    }
    stall = None
    if "stall.clock" in extra:
        stall = [*map(int, extra["stall.clock"]), float(extra.get("stall.score", [0.0])[0])]
    manifest = {
        "settings": settings,
        "settled": n_values > 0,
        "stop_reason": old["stop_reason"],
        "first_budget": extras.get("checkpoint.first_budget"),
        "milestones": [],
        "labels": {},
        "messages": [],
        "retired": {},
        "log": extras.get("log.position"),
        "stall": stall,
        "command": command,
        "seed_record": True,
    }
    return Snapshot(manifest, arrays)


def _whole(number: Any) -> NDArray[np.int64]:
    return np.array(number, np.int64)


def _core(old: _Arrays, settings: dict[str, Any], tag: str | None) -> _Arrays:
    arrays = {
        name.replace(".limits", ".constraint_values"): array
        for name, array in old.items()
        if name.startswith("core.")
    }
    for archive in "archive", "relaxed":
        arrays[f"core.{archive}.crowded"] = _whole(1)
    if "core.visited.keys" in arrays:
        arrays["core.visited.uses"] = np.ones(len(arrays["core.visited.keys"]), np.int64)
    arrays["core.walkers"] = arrays["core.queue"][:0]
    arrays["core.history.rows"] = np.insert(arrays["core.history.rows"], Column.DIGEST, 0, axis=1)

    # A run was told from others by its seed, or else by a random tag.
    bits = np.random.SFC64(int(tag or "0", 16) if settings["seed"] is None else settings["seed"])
    zero = np.zeros(1)
    new = Swarm(Space([(0, 0)]), Extended(), swarm_size=1, archive_size=1, budget=0, seed=bits)
    hashes = new.export()["hashes"]
    if arrays["core.n_told"] or arrays["core.n_adopted"]:
        results = (arrays.get(f"core.{name}", zero).tobytes() for name in ("n_told", "archive.f"))
        hashes[1] = int.from_bytes(hashlib.sha256(b"".join(results)).digest()[:8])
    return arrays | {"core.hashes": hashes}


def _command(extras: dict[str, Any], extra: _Arrays) -> dict[str, Any] | None:
    if "cli_problem" not in extras:
        return None
    notes = {key: dict(extras.get(f"cli_{key}", [])) for key in ("problem", "search", "model")}
    return notes | {
        "open_ended": bool(extras.get("cli_open_ended")),
        "by_hand": "cli_records" in extra,
    }


def _known_rows(
    extra: _Arrays, command: dict[str, Any] | None, n_variables: int, n_values: int
) -> NDArray[np.float64]:
    ids, x, values = np.empty(0), np.empty((0, n_variables)), np.empty((0, n_values))
    if "start.x" in extra:
        ids, x, values = np.full(len(extra["start.x"]), -1.0), extra["start.x"], extra["start.f"]
    elif command is not None and "cli_records" in extra:
        ids, x, outputs = np.split(extra["cli_records"], [1, 1 + n_variables], axis=1)
        ids, values = ids.ravel(), _values_of(outputs, command["problem"])[:, :n_values]
    ids = np.where(ids < 0, -np.cumsum(ids < 0, dtype=np.int64), ids)
    failed = ~np.isfinite(values).all(axis=1) | (n_values == 0)
    status = np.where(failed, Status.FAILED, Status.OK)
    return np.column_stack([ids, status, np.zeros(len(ids)), x, values])


def _values_of(outputs: NDArray[np.float64], facts: dict[str, str]) -> NDArray[np.float64]:
    """Turn the command's outputs into objectives and constraints, by its facts of the problem."""
    objectives = [key.partition(".")[2] for key in facts if key.startswith("objectives.")]
    limits = [
        (*key.partition(".")[2].rsplit(".", 1), float(bound))
        for key, bound in facts.items()
        if key.startswith("constraints.")
    ]
    named = dict(
        zip(dict.fromkeys([*objectives, *(limit[0] for limit in limits)]), outputs.T, strict=True)
    )
    limits.sort(key=lambda limit: limit[1] == "equals")
    excesses = [b - named[name] if kind == "min" else named[name] - b for name, kind, b in limits]
    return np.column_stack([*(named[name] for name in objectives), *excesses])
