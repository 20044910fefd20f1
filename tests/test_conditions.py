"""Variables that exist only for some values of another."""

import numpy as np
import pytest

from damopso import Choice, Integer, Optimizer, Real, minimize

# A child comes before its parent, and `depth` has two parents: 1 + 3 + (1 + 4 + 4) designs.
NESTED = {
    "depth": Integer(1, 4, when={"layers": [2, 3], "kind": "net"}),
    "kind": Choice(["mean", "tree", "net"]),
    "layers": Integer(1, 3, when={"kind": ["tree", "net"]}),
}
SWITCHED = {"kind": Choice(["a", "b"]), "t": (0, 1), "v": Real(1, 2, when={"kind": "a"})}


@pytest.mark.parametrize("strategy", ["extended", "guided"])
def test_designs_that_differ_only_in_inactive_variables_are_one(strategy):
    result = minimize(
        lambda p: (len(p), -sum(v for v in p.values() if isinstance(v, int))),
        NESTED,
        strategy=strategy,
        max_evaluations=100,
        seed=1,
    )
    designs = result.record.params
    assert (result.stop_reason, len(designs), len(set(map(repr, designs)))) == ("exhausted", 13, 13)
    for design in designs:
        assert ("layers" in design) == (design["kind"] != "mean")
        assert ("depth" in design) == (design["kind"] == "net" and design["layers"] > 1)


def test_what_is_told_for_an_inactive_variable_changes_no_mean_and_no_prediction():
    optimizer = Optimizer(SWITCHED, noisy=True, strategy="guided", seed=1)
    same = [{"kind": "b", "t": 0.5} | more for more in ({}, {"v": 1.7}, {"v": None})]
    optimizer.add(same, [[1], [2], [3]])
    others = [{"kind": "a", "t": t, "v": 1 + t} for t in np.linspace(0, 1, 6)]
    optimizer.add(others, np.arange(5.0, 11)[:, None])
    result = optimizer.result()
    assert (result.params, result.f.tolist(), result.n_repeats.tolist()) == (same[:1], [[2]], [3])
    assert len(set(optimizer.predict(same)[0][:, 0])) == 1


def test_an_active_variable_must_be_given():
    with pytest.raises(ValueError, match=r"lacks \['v'\]"):
        Optimizer(SWITCHED).add({"kind": "a", "t": 0.5}, [1])


def test_a_vectorized_function_sees_one_filler():
    seen = set()

    def fun(columns):
        seen.update(columns["v"][columns["kind"] == "b"])
        return columns["t"] + (columns["kind"] == "a")

    minimize(fun, SWITCHED, vectorized=True, max_evaluations=500, seed=1)
    assert seen == {1.0}


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        (
            {"a": Choice([0, 1], when={"b": 1}), "b": Choice([0, 1], when={"a": 1})},
            "circle: '.' needs '.' needs",
        ),
        ({"a": Integer(0, 1, when={"a": 1})}, "circle"),
        (
            {"kind": Choice(["a", "b"]), "v": Real(0, 1, when={"knd": "a"})},
            "no variable.*'kind'",
        ),
        ({"kind": Choice(["a", "b"]), "v": Real(0, 1, when={"kind": "c"})}, "one of.*'c'"),
        ({"n": Integer(0, 3), "v": Real(0, 1, when={"n": [4]})}, r"when\['n'\].*4"),
        ({"t": (0, 1), "v": Real(0, 1, when={"t": 0.5})}, "Choice or.*Integer"),
    ],
)
def test_a_bad_condition_is_refused(bounds, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Optimizer(bounds)


@pytest.mark.parametrize("when", ["kind", {"kind": []}, {1: "a"}])
def test_so_is_one_of_the_wrong_form(when):
    with pytest.raises((TypeError, ValueError), match="when"):
        Real(0, 1, when=when)


def test_a_branch_that_starts_badly_is_still_tried():
    """Only the last twentieth of `v` beats the other branch."""

    def fun(p):
        return (p["t"] - 0.5) ** 2 + (1 if p["kind"] == "b" else 20 * (2 - p["v"]))

    optimizer = Optimizer(SWITCHED, strategy="guided", max_evaluations=10, seed=1)
    known = [{"kind": "a", "t": t, "v": 1 + t / 9} for t in (0.1, 0.6)]
    known += [{"kind": "b", "t": t} for t in np.linspace(0, 1, 9)]
    optimizer.add(known, [[fun(p)] for p in known])
    assert sum(p["kind"] == "a" for p in optimizer.run(fun).record.params[-10:]) >= 2
