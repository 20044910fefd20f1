"""What a study remembers on behalf of a run, its log and the command."""

import itertools
import math
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple
lazy import hashlib

import numpy as np
lazy from numpy.typing import NDArray

type _Floats = NDArray[np.float64]

_HASH_PREFIX = "SHA-256 "


class Held(NamedTuple):
    """A result that finished before its turn: its values, and its status and detail."""

    values: _Floats
    mark: _Floats


class LogPosition(NamedTuple):
    """The part of a log that the study accounts for."""

    size: int
    crc: int
    #: Columns of values and standard errors; 0 until a result has shown how many there are.
    n_values: int
    #: Rows that a full disk refused, and that come next.
    unwritten: bytes = b""


class ModelMemory(NamedTuple):
    """All of the guided strategy's state that does not follow from the record."""

    #: For each output: the number of results at its last fit, and then its hyperparameters.
    hyperparameters: _Floats
    #: The designs of the front that the models last predicted.
    front: _Floats
    #: The ids of the latest designs that the swarm's own moves made.
    by_swarm: _Floats


class StallMemory(NamedTuple):
    """The front's record so far, for the rule that stops a run without progress."""

    #: The evaluations at the last look, and at the last progress.
    looked: int
    progressed: int
    #: While nothing is feasible: each constraint's violation at the record, and its largest.
    violation: _Floats | None = None
    #: Each objective's origin and extent, and its best value at any progress.
    frame: _Floats | None = None
    #: The record score in that frame.
    score: float = 0.0
    #: The first few gains in each objective's best value.
    steps: _Floats | None = None


@dataclass
class CommandNotes:
    """What the command adds to a study. The facts are text, in an order that matters."""

    problem: dict[str, str] = field(default_factory=dict)
    search: dict[str, str] = field(default_factory=dict)
    #: Hashes only, because a command's arguments may be credentials.
    model: dict[str, str] = field(default_factory=dict)
    #: The user set no budget, so it grows as designs are wanted.
    open_ended: bool = False
    #: Designs of this study are in someone's hands.
    by_hand: bool = False
    #: By id, pending designs as they were handed out. The swarm's may have more digits or, if a
    #: revision no longer allows them, be others.
    written: dict[str, list[float]] = field(default_factory=dict)
    #: By name, the heading that the user has said it goes by.
    headings: dict[str, str] = field(default_factory=dict)
    #: By name and id, the values of variables and outputs that a revision took out of the problem.
    shelved: dict[str, dict[str, str | float]] = field(default_factory=dict)
    #: By name and id, what was measured of experiments that then failed or were lost.
    salvaged: dict[str, dict[str, float]] = field(default_factory=dict)
    #: By id, the experiments' own names; and by heading and id, their dates and notes.
    labels: dict[str, str] = field(default_factory=dict)
    remarks: dict[str, dict[str, str]] = field(default_factory=dict)
    #: What the user has said of the sheets: the labels' heading, the status that each of their own
    #: words means, and the outputs whose numbered columns are replicates.
    label_heading: str = ""
    meanings: dict[str, str] = field(default_factory=dict)
    replicated: list[str] = field(default_factory=list)
    #: By id, for replicates that were side by side: the id that stands for all, and its column.
    replicas: dict[str, list[int]] = field(default_factory=dict)
    #: Some labels came from a column `id`.
    has_own_ids: bool = False
    #: By name, the unit in its heading so far, and the percent or currency sign in its cells.
    units: dict[str, str] = field(default_factory=dict)
    signs: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # They may come from a file.
        salvaged = (column.values() for column in self.salvaged.values())
        numbers = itertools.chain(*self.written.values(), *salvaged)
        texts = [self.headings, self.labels, self.meanings, self.units, self.signs]
        texts += self.remarks.values()
        values = (value for column in self.shelved.values() for value in column.values())
        by_id: tuple[dict[str, Any], ...] = (
            self.replicas,
            self.labels,
            *self.remarks.values(),
            *self.salvaged.values(),
        )
        if not (
            all(type(number) is float and math.isfinite(number) for number in numbers)
            and all(type(text) is str for each in texts for text in each.values())
            and all(re.fullmatch(r"-?[0-9]{1,19}", id_) for column in by_id for id_ in column)
            and all(type(text) is str for text in (self.label_heading, *self.replicated))
            and all([*map(type, pair)] == [int, int] for pair in self.replicas.values())
            and all(isinstance(value, str | int | float) for value in values)
        ):
            raise ValueError("the command's notes are malformed")
        # A state of format 3 has the command as text.
        self.model = hash_fact_values(self.model)


def hash_fact_values(facts: dict[str, str]) -> dict[str, str]:
    """Return `facts` with a hash for each value that is not one already."""
    return {
        key: text if text.startswith(_HASH_PREFIX) else _HASH_PREFIX + _hash_text(text)
        for key, text in facts.items()
    }


def _hash_text(text: str) -> str:
    return hashlib.sha256(ascii(text).encode()).hexdigest()[:12]
