"""Any sequence of calls leaves the optimizer agreeing with a plain list of evaluations.

DAMOPSO_FUZZ_ROUNDS multiplies the number of sequences.
"""

import itertools
import math
import os
import pickle
import tempfile
import warnings
from typing import Any, NamedTuple

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from damopso import (
    AllFailedError,
    Candidates,
    Choice,
    Evaluation,
    Integer,
    Optimizer,
    Permutation,
    Real,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# Few levels, so that there are ties and repeats. The last value is a constraint's.
WHOLE = st.tuples(st.integers(0, 4), st.integers(0, 4), st.sampled_from([-1, 0, 2]))
# None is a failure, and a None among the values was not measured.
RESULTS = st.none() | WHOLE | WHOLE | WHOLE.map(lambda values: (values[0], None, values[2]))
PICKS = st.integers(0, 1000)
# Every space has `a`, from 0 to a top that a changed problem moves. These are `b` and its values.
SECONDS = {
    "real": (Real(0, 5), [0.0, 2.0, 5.0]),
    "integer": (Integer(0, 5), range(6)),
    "logarithmic": (Integer(1, 40, log=True), [1, 7, 40]),
    "described": (Choice(list("pqr"), descriptors=[[0, 1], [2, 2], [1, 0]]), "pqr"),
    "order": (Permutation(list("pqr")), list(map(list, itertools.permutations("pqr")))),
    "array": (Integer(0, 2, shape=2), [[0, 0], [2, 1]]),
    "conditional": (Real(1, 5, when={"a": [0, 1]}), [1.0, 3.0]),
    "conditional order": (Permutation(3, when={"a": [1, 2]}), [[0, 1, 2], [2, 0, 1]]),
    "candidates": (None, [0.5, 1.5, 4.0]),
}


def bounds(kind, top):
    variable, values = SECONDS[kind]
    if variable is not None:
        return {"a": Integer(0, top), "b": variable}
    a, b = zip(*itertools.product(range(top + 1), values), strict=True)
    return Candidates({"a": a, "b": b})


def plain(design):
    return {name: np.asarray(value).tolist() for name, value in design.items()}


def allowed(design):
    return design["a"] != 2


def is_partial(result):
    return result is not None and None in result


def answer(result):
    if result is None:
        return math.nan
    return Evaluation(np.array(result[:2], float), g=result[2])


def model(design):
    a, b = design["a"], sum(repr(design.get("b")).encode()) % 4
    return None if a == 5 else (a, 5 - a + b, -1 if b else 2)


class Row(NamedTuple):
    design: dict
    result: Any
    #: "discarded" or "abandoned".
    withdrawn: str = ""


class Study(RuleBasedStateMachine):
    @initialize(
        strategy=st.sampled_from(["extended", "paper", "guided"]),
        kind=st.sampled_from(list(SECONDS)),
        ruled=st.booleans(),
        noisy=st.booleans(),
        seed=PICKS,
    )
    def begin(self, strategy, kind, ruled, noisy, seed):
        self.folder = tempfile.TemporaryDirectory()
        self.kind, self.noisy, self.n_problems = kind, noisy, 0
        if strategy == "paper" and (noisy or "order" in kind):  # It refuses those.
            strategy = "extended"
        self.options = {"strategy": strategy, "swarm_size": 4, "noisy": noisy, "seed": seed}
        self.start(5, ruled, None)
        self.rows = {}

    def start(self, top, ruled, earlier):
        self.top, self.rules = top, allowed if ruled else None
        self.n_problems += 1
        self.path = os.path.join(self.folder.name, f"study{self.n_problems}.npz")
        self.optimizer = Optimizer(
            bounds(self.kind, top),
            objective_names=["u", "v"],
            max_evaluations=12,
            rules=self.rules,
            start_from=earlier,
            **self.options,
        )
        self.budget, self.n_asked, self.pending = 12, 0, {}

    def teardown(self):
        if hasattr(self, "folder"):
            self.folder.cleanup()

    def pick(self, among, pick):
        return list(among)[pick % len(among)]

    def design(self, pick):
        if pick is None:
            return None
        (variable, values), a = SECONDS[self.kind], pick % (self.top + 1)
        if variable is not None and variable.when and a not in variable.when["a"]:
            return {"a": a}
        return {"a": a, "b": self.pick(values, pick // 7)}

    def allows(self, design):
        return design["a"] <= self.top and (self.rules is None or allowed(design))

    def status(self, row):
        if row.withdrawn or row.result is None:
            return row.withdrawn or "failed"
        if is_partial(row.result):
            return "incomplete"
        return "ok" if self.allows(row.design) else "outside"

    def changeable(self):
        return [id_ for id_, row in self.rows.items() if row.withdrawn != "abandoned"]

    def handed_out(self, design):
        design = plain(design)
        assert self.allows(design)
        assert design.keys() == self.design(design["a"]).keys()
        if "order" in self.kind and "b" in design:
            assert sorted(design["b"]) == SECONDS[self.kind][1][0]
        assert self.kind != "candidates" or design["b"] in SECONDS[self.kind][1]
        return design

    @rule(n=st.integers(0, 5), held=st.sampled_from([None, None, 1, 3]), same=st.booleans())
    def ask(self, n, held, same):
        batch = self.optimizer.ask(n, hold=held and {"a": held}, same=["a"] if same else None)
        values = {design["a"] for design in batch.params}
        assert values <= {held} if held else len(values) <= 1 or not same
        assert batch.ids.tolist() == list(range(self.n_asked, self.n_asked + len(batch)))
        self.n_asked += len(batch)
        designs = map(self.handed_out, batch.params)
        self.pending.update(zip(batch.ids.tolist(), designs, strict=True))

    @precondition(lambda self: self.pending)
    @rule(pick=PICKS, result=RESULTS, x=st.none() | PICKS)
    def tell(self, pick, result, x):
        id_, x = self.pick(self.pending, pick), self.design(x)
        self.optimizer.tell(id_, answer(result), x=x, partial=is_partial(result))
        asked = self.pending.pop(id_)
        self.rows[id_] = Row(x or asked, result)

    @precondition(lambda self: self.pending)
    @rule(pick=PICKS)
    def abandon(self, pick):
        id_ = self.pick(self.pending, pick)
        self.optimizer.abandon(id_)
        self.rows[id_] = Row(self.pending.pop(id_), None, "abandoned")

    @rule(x=PICKS, result=RESULTS)
    def add(self, x, result):
        self.optimizer.add(self.design(x), answer(result), partial=is_partial(result))
        self.rows[min([0, *self.rows]) - 1] = Row(self.design(x), result)

    @precondition(lambda self: self.changeable())
    @rule(pick=PICKS, result=RESULTS, x=st.none() | PICKS)
    def correct(self, pick, result, x):
        id_, x = self.pick(self.changeable(), pick), self.design(x)
        self.optimizer.correct(id_, answer(result), x=x, partial=is_partial(result))
        self.rows[id_] = Row(x or self.rows[id_].design, result)

    @precondition(lambda self: self.changeable())
    @rule(pick=PICKS)
    def discard(self, pick):
        id_ = self.pick(self.changeable(), pick)
        self.optimizer.discard(id_)
        self.rows[id_] = self.rows[id_]._replace(withdrawn="discarded")

    @rule(load=st.booleans())
    def save(self, load):
        self.optimizer.save(self.path)
        if load:
            self.optimizer = Optimizer.load(self.path, rules=self.rules)

    @rule()
    def pickle(self):
        self.optimizer = pickle.loads(pickle.dumps(self.optimizer))

    @rule(n=st.integers(0, 8))
    def extend(self, n):
        self.optimizer.extend(n)
        self.budget += n

    @precondition(lambda self: self.changeable())
    @rule(top=st.integers(3, 5), ruled=st.booleans(), through=st.sampled_from(["", "npz", "csv"]))
    def change_the_problem(self, top, ruled, through):
        earlier = os.path.join(self.folder.name, f"earlier.{through}")
        if through:
            (self.optimizer.record.to_csv if through == "csv" else self.optimizer.save)(earlier)
        rows = [self.rows[id_] for id_ in self.changeable()]
        self.start(top, ruled, earlier if through else self.optimizer)
        self.rows = dict(zip(itertools.count(-1, -1), rows, strict=False))

    @rule(n=st.integers(1, 6), checkpoint=st.booleans())
    def run(self, n, checkpoint):
        calls = []

        def fun(design, id_):
            design = self.handed_out(design)
            assert id_ not in self.rows
            assert self.pending.pop(id_, design) == design
            self.rows[id_] = Row(design, model(design))
            calls.append(id_)
            if len(calls) == n:
                self.optimizer.stop()
            return answer(model(design))

        fun._wants_id, fun.source_digest = True, "model"
        try:
            self.optimizer.run(fun, checkpoint=self.path if checkpoint else None)
        except AllFailedError:
            assert "ok" not in map(self.status, self.rows.values())
        batch = self.optimizer.pending
        pending = zip(batch.ids.tolist(), map(self.handed_out, batch.params), strict=True)
        self.pending.update((id_, design) for id_, design in pending if id_ >= self.n_asked)
        self.n_asked = max([self.n_asked - 1, *self.pending, *self.rows]) + 1

    @invariant()
    def the_record_is_the_list(self):
        optimizer, record, rows = self.optimizer, self.optimizer.record, self.rows.values()
        assert record.ids.tolist() == list(self.rows)
        assert list(map(plain, record.params)) == [row.design for row in rows]
        assert record.status.tolist() == list(map(self.status, rows))
        for f, g, row in zip(record.f, record.g, rows, strict=True):
            if row.result is not None:
                np.testing.assert_array_equal([*f, *g], np.array(row.result, float))
        asked = [self.status(row) for id_, row in self.rows.items() if id_ >= 0]
        n_told = len(asked) - asked.count("abandoned")
        assert (optimizer.n_evaluations, optimizer.n_failed) == (n_told, asked.count("failed"))
        assert optimizer.pending.ids.tolist() == list(self.pending)
        assert self.n_asked == len(asked) + len(self.pending)
        assert n_told + len(self.pending) <= self.budget == optimizer.max_evaluations

    @invariant()
    def the_front_is_the_lists(self):
        groups = {}
        for row in self.rows.values():
            if self.status(row) == "ok":
                groups.setdefault(repr(row.design), []).append(row)
        means = [
            (rows[0].design, tuple(np.mean([row.result for row in rows], axis=0).round(9)))
            for rows in groups.values()
        ]
        least = min((max(g, 0) for _, (*_, g) in means), default=0)
        points = {(a, b) for _, (a, b, g) in means if max(g, 0) == least}
        front = [p for p in points if not any(q != p and np.less_equal(q, p).all() for q in points)]
        with warnings.catch_warnings(action="ignore"):
            result = self.optimizer.result()
        found = list(map(tuple, result.f.round(9)))
        if self.noisy and self.options["strategy"] == "guided" and len(groups) >= 10:
            # The values are then a model's estimates.
            assert all(repr(plain(design)) in groups for design in result.params)
            np.testing.assert_array_equal(result.f, self.optimizer.predict(result.x)[0])
            return
        if (
            self.noisy and max(result.n_repeats, default=0) > 2
        ):  # It leaves out the seldom measured.
            assert found == sorted(set(front) & set(found))
        else:
            assert found == sorted(front)
        assert self.optimizer.front_size == len(found)
        for id_, design, f in zip(result.ids, result.params, result.f.round(9), strict=True):
            assert self.rows[id_].design == plain(design)
            assert (plain(design), tuple(f)) in [(x, values[:2]) for x, values in means]


TestStudy = Study.TestCase
TestStudy.settings = settings(
    max_examples=15 * int(os.environ.get("DAMOPSO_FUZZ_ROUNDS", "1")), stateful_step_count=30
)
