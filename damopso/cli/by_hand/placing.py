"""Decide which experiment each row without an id stands for, or that it is a new one."""

from collections import Counter
from collections.abc import Iterable

from damopso._utils.phrases import counted, listed, quoted
from damopso.cli.by_hand.entries import CellError, Entry, Reading
from damopso.cli.by_hand.recognition import (
    MOST_CANDIDATES,
    Designs,
    candidates,
    differing_columns,
    equal_values,
    fits,
    recognize,
    written_design,
    written_values,
)
from damopso.cli.by_hand.teller import Teller
from damopso.cli.problem.definition import label_key
from damopso.cli.study.experiments import Design, ExperimentTable

_EITHER = (
    "If the row is a correction, pass --correct; if it is a repeat or another experiment, --repeat."
)
_FEWEST_RENUMBERED = 2


class Placer:
    """`taken` are the ids that other rows have."""

    def __init__(
        self,
        teller: Teller,
        table: ExperimentTable,
        reading: Reading,
        taken: Iterable[int],
    ) -> None:
        self._teller, self._table, self._reading = teller, table, reading
        self._namer, self._taken = teller.namer, set(taken)
        self._pairs: list[tuple[Entry, int]] = []

    def place(self, entries: list[Entry]) -> None:
        """Take the rows, by ever weaker signs of which experiment they are."""
        table = self._table
        for entry in entries:
            if entry.repeats is not None:
                self._teller.attempt(self._teller.add, entry)
        entries = [entry for entry in entries if entry.repeats is None]
        self._check_labels(entries)
        entries = self._agreeing_by_label(entries)
        is_in_step = bool(self._pairs)
        told = {i: each.x for i, each in table.told.items() if table.status.get(i) != "abandoned"}
        known = self._free(told)
        entries = self._agreeing_by_content(entries, known)
        entries = self._differing_by_label(entries, is_in_step)
        dropped = self._free({i: each.x for i, each in table.told.items() if i not in told})
        entries = self._asked_for(entries, self._free(dict(table.pending)), dropped)
        self._teller.take(self._pairs)
        missed, n_rows = self._missed(), Counter(map(written_design, entries))
        for entry in entries:
            n = n_rows[written_design(entry)]
            self._teller.attempt(self._add, entry, known.ids(entry), missed, n)
            n_rows[written_design(entry)] -= 1

    def _free(self, designs: dict[int, Design]) -> Designs:
        return Designs({id_: x for id_, x in designs.items() if id_ not in self._taken})

    def _pair(self, entry: Entry, id_: int) -> None:
        self._pairs.append((entry, id_))
        self._taken.add(id_)

    def _namesakes(self, entry: Entry) -> list[int]:
        ids = self._table.labelled.get(label_key(entry.label), [])[:MOST_CANDIDATES]
        return [i for i in ids if i not in self._taken and (i < 0 or not entry.is_new)]

    def _distance(self, entry: Entry, id_: int) -> int:
        return differing_columns(entry, self._table.design(id_) or ())

    def _is_another(self, entry: Entry, id_: int) -> bool:
        """Tell whether a row and an experiment have different labels."""
        label = self._table.label(id_)
        return bool(label and entry.label) and label_key(label) != label_key(entry.label)

    def _check_labels(self, entries: list[Entry]) -> None:
        """Catch a mended row that was added under its mistake."""
        first: dict[str, Entry] = {}
        replicated: dict[str, None] = {}
        for entry in entries:
            if entry.status or not self._namer.is_name(entry.label):
                continue
            other = first.setdefault(label_key(entry.label), entry)
            # Rows that the study has were vouched for when they were told.
            ids = self._namesakes(entry) if other is not entry else []
            if other.row.line == entry.row.line or len(ids) > 1 or self._reading.repeat:
                continue
            if written_design(other) == written_design(entry):
                replicated[quoted(entry.label)] = None
                continue
            fault = f"{quoted(entry.label)} is on line {other.row.line} too, with another design"
            advice = "Remove a mistaken row or mark it 'discarded'. If both count, pass --repeat, "
            advice += "or if the column names no experiments, --label ''."
            self._teller.faults.append(
                CellError(entry.row, self._namer.heading, f"{fault}. {advice}")
            )
        if replicated:
            note = f"Rows with one label and one design are replicates: {listed(replicated)}."
            self._teller.changes.notes.append(note)

    def _agreeing_by_label(self, entries: list[Entry]) -> list[Entry]:
        """Pair rows with the experiments of their label that they do not contradict."""
        table, exact = self._table, self._reading.correct

        def is_equal(entry: Entry, id_: int) -> bool:
            return table.measured(id_) == written_values(entry) and is_compatible(entry, id_)

        def is_compatible(entry: Entry, id_: int) -> bool:
            return id_ in table.pending or fits(table, entry, id_, exact)

        for test in (is_equal, is_compatible) if table.labelled else ():
            rest = []
            for entry in entries:
                ids = (i for i in self._namesakes(entry) if not self._distance(entry, i))
                if (id_ := next((i for i in ids if test(entry, i)), None)) is None:
                    rest.append(entry)
                else:
                    self._pair(entry, id_)
            entries = rest
        return entries

    def _agreeing_by_content(self, entries: list[Entry], known: Designs) -> list[Entry]:
        """Pair rows with the experiments whose design and results they have."""
        table, reading = self._table, self._reading
        searched = [e for e in entries if e.status != "discarded" or e.has_values]
        paired = set()
        for entry, id_ in recognize(table, searched, known, reading.correct)[0]:
            is_whole = entry.outputs is not None and None not in entry.values
            if self._is_another(entry, id_):
                is_equal = is_whole and None not in table.measured(id_)
                if not self._namer.is_name(entry.label):
                    if not is_equal and table.measured(id_) != written_values(entry):
                        continue
                elif reading.repeat or not is_equal or self._namesakes(entry):
                    continue
                elif not reading.correct:
                    fault = f"the row is the same as that of {quoted(table.label(id_))}"
                    advice = "If it is renamed, pass --correct; if it is a replicate, --repeat."
                    error = CellError(entry.row, self._namer.heading, f"{fault}. {advice}")
                    self._teller.faults.append(error)
            self._pair(entry, id_)
            paired.add(id(entry))
        return [entry for entry in entries if id(entry) not in paired]

    def _differing_by_label(self, entries: list[Entry], is_in_step: bool) -> list[Entry]:
        """Pair rows with the experiments of their label, as edits or corrections.

        The file `is_in_step` with the study if some of its rows agree under their labels.
        """
        table, reading = self._table, self._reading
        clashing = [entry for entry in entries if self._namesakes(entry)]
        # Run numbers may start again in each sheet. They then say little.
        is_reused = any(len(set(map(table.design, ids))) > 1 for ids in table.labelled.values())
        is_reused |= len(clashing) >= _FEWEST_RENUMBERED and not (is_in_step or reading.correct)
        paired, again = set(), []
        for entry in clashing:
            ranked = sorted((self._unlikeness(entry, i), i) for i in self._namesakes(entry))
            if not ranked:
                continue
            (distance, less_equal), id_ = ranked[0]
            is_like = not distance or (distance == 1 and less_equal < 0)
            is_near = distance == 1 or -less_equal == len(entry.values) > 1 or is_in_step
            is_repeat = reading.repeat and id_ in table.told and entry.status != "discarded"
            is_run_again = table.status.get(id_) in ("discarded", "abandoned") and not (
                reading.correct or entry.status
            )
            if is_repeat or is_run_again:
                continue
            if not (self._namer.is_name(entry.label) or is_like or (is_near and not is_reused)):
                again.append(entry.label)
                continue
            tied = [i for score, i in ranked if score == ranked[0][0]]
            n_rows = sum(e.label == entry.label for e in clashing) if len(tied) > 1 else 1
            if reading.correct and len({table.told.get(i) for i in tied}) > n_rows:
                self._teller.faults.append(self._which_one(entry, tied))
                self._taken.add(id_)
            else:
                self._pair(entry, id_)
            paired.add(id(entry))
        if again:
            self._teller.changes.notes.append(
                f"The numbers {listed(again)} under {quoted(self._namer.heading)} were told before "
                "for other designs, and are taken for another numbering. --label matches by them."
            )
        return [entry for entry in entries if id(entry) not in paired]

    def _unlikeness(self, entry: Entry, id_: int) -> tuple[int, int]:
        return self._distance(entry, id_), -equal_values(self._table, entry, id_)

    def _asked_for(self, entries: list[Entry], pending: Designs, dropped: Designs) -> list[Entry]:
        """Pair rows with designs that are pending, or were until they were abandoned."""
        table, rest = self._table, []
        for entry in entries:
            lost = dropped.ids(entry)
            ids = [i for i in candidates(entry, lost) if not self._is_another(entry, i)]
            ids = [i for i in ids if fits(table, entry, i, self._reading.correct)]
            # Such a design may be pending again, and its old rows must leave that alone.
            old = [i for i in ids if entry.status or equal_values(table, entry, i)]
            waiting = {} if entry.is_new else pending.ids(entry)
            if waiting and not old:
                self._pair(entry, id_ := next(iter(waiting)))
                del waiting[id_]
            elif old or (ids and not self._reading.repeat):
                self._pair(entry, id_ := (old or ids)[0])
                del lost[id_]
            else:
                rest.append(entry)
        return rest

    def _missed(self) -> dict[tuple[int, float], list[int]]:
        """By an output's place and value, the user's own experiments that this file has no more."""
        gone = [id_ for id_ in self._table.told if id_ < 0 and id_ not in self._taken]
        missed: dict[tuple[int, float], list[int]] = {}
        # Only a file that has most of the earlier rows again shows which of them are gone.
        for id_ in gone if len(gone) <= sum(id_ < 0 for _, id_ in self._pairs) else ():
            for place, value in enumerate(self._table.measured(id_)):
                if value is not None:
                    missed.setdefault((place, value), []).append(id_)
        return missed

    def _add(
        self, entry: Entry, ids: dict[int, None], missed: dict[tuple[int, float], list[int]], n: int
    ) -> None:
        """Take one of `n` rows with a design whose earlier results `ids` the file does not have."""
        table, reading, is_withdrawn = self._table, self._reading, entry.status == "discarded"
        is_distinct = self._namer.is_name(entry.label)

        def possible(ids: Iterable[int]) -> list[int]:
            return [
                id_
                for id_ in dict.fromkeys(ids)
                if id_ not in self._taken
                and (is_withdrawn or table.status.get(id_) not in ("discarded", "abandoned"))
                and not (is_distinct and self._is_another(entry, id_))
            ]

        earlier = possible(candidates(entry, ids)) if entry.status != "abandoned" else []
        what = "this design was told with other results"
        if not earlier and missed and entry.outputs:
            what = "these results were told for a design that differs in one value"
            values = [(i, v) for i, v in enumerate(written_values(entry)) if v is not None]
            alike = possible(id_ for key in values for id_ in missed.get(key, ())[:8])
            earlier = [
                id_
                for id_ in alike
                if self._distance(entry, id_) == 1
                and (2 * equal_values(table, entry, id_) >= len(values))
            ]
        has_nothing = entry.status in ("discarded", "abandoned") and not entry.has_values
        if has_nothing and not earlier and not (entry.label and entry.status == "abandoned"):
            self._teller.changes.n_not_run += 1
        elif not earlier or (reading.repeat and not has_nothing):
            self._teller.add(entry)
        elif not reading.correct and not has_nothing:
            fault = f"{what} ({self._describe(earlier)})"
            raise CellError(entry.row, table.problem.outputs[0], f"{fault}. {_EITHER}")
        elif len(earlier) > n and len({table.told[id_] for id_ in earlier}) > 1:
            raise self._which_one(entry, earlier)
        else:
            ids.pop(earlier[0], None)
            self._taken.add(earlier[0])
            self._teller.take([(entry, earlier[0])])

    def _which_one(self, entry: Entry, ids: list[int]) -> CellError:
        fault = f"the row may correct any of {counted(len(ids), 'experiment')}"
        advice = "Give it that one's id, in a column 'id'."
        return CellError(entry.row, "id", f"{fault} ({self._describe(ids)}). {advice}")

    def _describe(self, ids: list[int]) -> str:
        def results(id_: int) -> str:
            pairs = zip(self._table.problem.outputs, self._table.measured(id_), strict=True)
            values = listed((f"{name} = {v}" for name, v in pairs if v is not None), 4)
            return values or self._table.status.get(id_, "pending")

        lines = [self._table.about(id_, results(id_)) for id_ in ids[:3]]
        return "; ".join(lines + ["..."] * (len(ids) > 3))
