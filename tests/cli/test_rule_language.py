"""The problem file's ``[rules]``."""

import itertools
import json
import math
import os
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from damopso import Choice, Integer, Optimizer, Real
from damopso._sheets.errors import InputError
from damopso.cli.problem.file import parse_problem

EXAMPLES = int(os.environ.get("DAMOPSO_FUZZ_EXAMPLES", "60"))
BOUNDS = {
    **dict.fromkeys("abc", Real(0, 1)),
    "n": Integer(-3, 3),
    "heat": Real(30, 90, step=5),
    "solvent": Choice(["THF", "water", "DMF"]),
    "wash": Choice(["water", "brine"]),
    "size": Choice([1, 2, 5]),
    "stir": Choice([True, False]),
    **dict.fromkeys(("temp °C", "lambda", "µ", "x-y", "in"), Real(0, 1)),
}
HEAD = """
[variables]
a = { low = 0, high = 1 }
b = { low = 0, high = 1 }
c = { low = 0, high = 1 }
n = { low = -3, high = 3, type = "integer" }
heat = { low = 30, high = 90, step = 5 }
solvent = { options = ["THF", "water", "DMF"] }
wash = { options = ["water", "brine"] }
size = { options = [1, 2, 5] }
stir = { options = [true, false] }
"temp °C" = { low = 0, high = 1 }
lambda = { low = 0, high = 1 }
"µ" = { low = 0, high = 1 }
x-y = { low = 0, high = 1 }
in = { low = 0, high = 1 }
[objectives]
cost = "minimize"
"""
DESIGN = dict.fromkeys(BOUNDS, 0.5) | {"n": 0, "heat": 60.0, "size": 2, "stir": True}
DESIGN |= {"solvent": "THF", "wash": "water"}


def problem(*rules, tail=""):
    lines = [f"r{i or ''} = {json.dumps(rule, ensure_ascii=False)}" for i, rule in enumerate(rules)]
    return parse_problem("\n".join([HEAD, "[rules]", *lines, tail]).encode(), Path("p.toml"))


def allows(rules, **changes):
    design = DESIGN | changes
    for rule in rules:
        if rule.matrix is None:
            values, slack = np.array(rule.function(design)), 0.0
        else:
            starts, columns, weights = rule.matrix
            products = weights * [design[list(BOUNDS)[column]] for column in columns]
            values = np.add.reduceat(products, starts[:-1])
            slack = 1e-12 * np.add.reduceat(abs(products), starts[:-1])
        if not ((rule.low - slack <= values) & (values <= rule.high + slack)).all():
            return False
    return True


@pytest.mark.parametrize(
    ("rule", "allowed", "refused"),
    [
        ("not (solvent == 'THF' and heat > 66)", {"heat": 65}, {"heat": 70}),
        ("solvent in ['THF', \"DMF\"]", {"solvent": "DMF"}, {"solvent": "water"}),
        ("solvent not in ('THF',)", {"solvent": "DMF"}, {}),
        ("solvent != wash", {}, {"solvent": "water"}),
        ("stir OR heat <= 40", {}, {"stir": False}),
        ("stir == false", {"stir": False}, {}),
        ("size * heat <= 120", {}, {"size": 5}),
        ("size == 5", {"size": 5}, {}),
        ("a < b", {"b": 0.500001}, {}),
        ("a > 0", {"a": 1e-9}, {"a": 0}),
        ("n != 0", {"n": -1}, {}),
        ("a * 1 ** b + b <= 0.3", {"a": 0.1, "b": 0.2}, {"a": 0.1, "b": 0.2001}),
        ("a % 0.1 == 0 and a // 0.1 == 3", {"a": 0.3}, {"a": 0.35}),
        ("(a > 0) + (b > 0) + (c > 0) <= 2", {"b": 0}, {}),
        ("heat <= (66 if solvent == 'THF' else 80)", {}, {"heat": 70}),
        ("a > 0.6 if stir else a < 0.6", {"stir": False}, {}),
        ("b == 0 or a / b < 2", {"b": 0}, {"b": 0.1}),
        ("not sqrt(n) > 1", {"n": 1}, {"n": -1}),
        ("heat ** heat ** heat > 0 or stir", {}, {"stir": False}),
        ("max(a, b, c) - min(a, b) <= abs(cos(pi)) / 4", {"c": 0.75}, {"c": 0.8}),
        ("`temp °C` + lambda + µ +\n `x-y` + `in` <= 2.5", {}, {"µ": 0.6}),
    ],
)
def test_a_rule_means_what_it_says(rule, allowed, refused):
    rules = pickle.loads(pickle.dumps(problem(rule))).rules
    assert allows(rules, **allowed)
    assert not allows(rules, **refused)


@pytest.mark.parametrize(
    ("rule", "linear"),
    [
        ("a + b + c == 1", [True]),
        ("0.1 <= (a - 2 * b) / 4 * 2 ** 3 < heat - sqrt(4)", [True]),
        ("not (a > b or n >= 2)", [True]),
        ("+".join("a" * 900) + " <= 1", [True]),
        ("a + b <= 1 and a * b >= 0.1", [True, False]),
        ("a <= 0.1 or b <= 0.1", [False]),
        ("size + a <= 3", [False]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_linear_rules_are_recognised(rule, linear):
    rules = problem(rule).rules
    assert [each.matrix is not None for each in rules] == linear
    assert {each.name for each in rules} == {"r"}


@pytest.mark.parametrize(
    ("rule", "holds"),
    [
        ("a + b + c == 1", lambda d: abs(d["a"] + d["b"] + d["c"] - 1) < 1e-11),
        ("heat < 40 + 5 * n < 45", lambda d: d["heat"] < 40 + 5 * d["n"] < 45),
        ("a * b == 0.3", lambda d: abs(d["a"] * d["b"] - 0.3) <= 1e-4),
        (
            "(a - 0.3) ** 2 + (b - 0.6) ** 2 + (c - 0.2) ** 2 < 0.006 ** 2",
            lambda d: math.dist([d[name] for name in "abc"], [0.3, 0.6, 0.2]) < 0.006,
        ),
        (
            "solvent != 'THF' or a + b == 1",
            lambda d: d["solvent"] != "THF" or abs(d["a"] + d["b"] - 1) <= 1e-4,
        ),
    ],
)
def test_the_optimizer_hands_out_only_what_a_rule_allows(rule, holds):
    designs = Optimizer(BOUNDS, 1, rules=problem(rule).rules, seed=1).ask(20).params
    assert len(designs) == 20
    assert all(map(holds, designs))
    assert {design["solvent"] for design in designs} == {"THF", "water", "DMF"}


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("haet > 40", "rules.r: there is no variable 'haet'. Did you mean 'heat'"),
        ("solvent == 'thf'", "is no option of solvent. Did you mean 'THF'"),
        ("solvent == THF", "needs quotes: 'THF'"),
        ("size == 3", "Its options are 1, 2, 5"),
        ("solvent > 1", "can only be compared with one"),
        ("a == 'THF'", "only be compared with a choice"),
        ("cost < 3", r"is an output.*\[constraints\]"),
        ("a + b", "'a \\+ b' is not a condition"),
        ("solvent == 'THF' or 'DMF'", "only be compared with a choice"),
        ("a + b = 1", "Write == instead"),
        ("a ^ 2 < 1", r"Write \*\* instead"),
        ("a < 1 && b < 1", "Write and instead"),
        ("a ≤ 1", "Write <= instead"),
        ("2a < 1", "such as \\*, is missing in '2a'"),
        ("2(a + b) < 1", "To multiply"),
        ("a < 0,5", "decimal point"),
        ("temp °C < 1", "in backticks: `temp °C`"),
        ("x-y < 1", "in backticks: `x-y`"),
        ("in < 1", "in backticks: `in`"),
        ("(a < 1", "brackets do not match"),
        ("solvent == 'THF", "never closed"),
        ("a <", "ends too early"),
        ("a < * 2", "from '\\* 2' on"),
        ("", "is empty"),
        ("1 < 2", "names no variable"),
        ("sqr(a) < 1", "Did you mean 'sqrt'"),
        ("min(a) < 1", "two or more"),
        ("a / 0 < 1", "divides by zero"),
        ("a < 9 ** 9 ** 9 ** 9", "no finite value"),
        ("a < 1e999", "too large"),
        ("open('made', 'w') == a", "no function 'open'"),
        ("a.real < 1", "'.' has no meaning"),
        ("a[0] < 1", "is not a number"),
        (1, "must be a condition in quotes"),
        ("a < 1" + " " * 10_000, "at most 10,000 characters"),
        ("(" * 4000 + "a" + ")" * 4000, "too deeply"),
        ("-" * 9000 + "a < 1", "too deeply"),
        ("not " * 50 + "a < 1", "too deeply"),
        ("(0 < " * 18 + "a" + " < 1)" * 18, "more than 50,000 operations"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_mistake_is_named(rule, message):
    with pytest.raises(InputError, match=message):
        problem(rule)


def test_an_expression_among_the_constraints_is_pointed_to_the_rules(capsys):
    with pytest.raises(InputError, match=r"under \[rules\], as in total = 'a \+ b <= 1'"):
        problem(tail='[constraints]\ntotal = "a + b <= 1"')
    problem(tail='[constraints]\n"a + b" = { max = 1 }')
    assert "under [rules]" in capsys.readouterr().err


def test_a_state_depends_on_a_rule_but_not_on_its_spacing():
    facts = problem('not(solvent=="THF"  and\n`heat`>max( 66,a ))').describe()
    assert facts["rules.r"] == "not (solvent == 'THF' and heat > max(66, a))"
    assert facts["variables.heat"] == "real from 30.0 to 90.0 in steps of 5.0"
    assert facts["variables.a"] == "real from 0.0 to 1.0"


WORDS = [*BOUNDS, "`x-y`", "'THF'", "0", "1", "2.5", "1e308", "true", "pi", "min", "sqrt", "cost"]
WORDS += [*"+-*/%<>()[],'`=", "**", "//", "<=", "==", "!=", "and", "or", "not", "if", "else"]


@settings(max_examples=EXAMPLES)
@given(st.lists(st.sampled_from(WORDS), max_size=9).map(" ".join) | st.text(max_size=12))
def test_any_text_is_refused_or_reads_the_same_from_its_stored_spelling(text):
    try:
        first = problem(f"a < 2 and {text}")
    except InputError:
        return
    again = problem(first.rule_texts["r"])
    assert again.describe() == first.describe()
    assert allows(again.rules) == allows(first.rules)


# Each symbol's first six forms end the growth.
GRAMMAR = {
    "C": [
        *("n + N R N", "N R a R N", "stir", "wash == 'water'", "size not in [1, 5]", "n in [0, 2]"),
        *("( C and C )", "( C or C )", "( not C )", "( C if C else C )", "( C ) + ( C ) == 1"),
    ],
    "N": [
        *("a", "n", "size", "heat", "0", "1", "3", "( N + N )", "( N - N )", "( N * N )"),
        *("( N / 4 )", "( - N )", "min( N , N )", "max( N , N )"),
    ],
    "R": ["<", "<=", "==", "!=", ">", ">="],
}


@st.composite
def sentences(draw, symbol="C", depth=4):
    if symbol not in GRAMMAR:
        return symbol
    form = draw(st.sampled_from(GRAMMAR[symbol][: None if depth > 0 else 6]))
    return " ".join(draw(sentences(word, depth - 1)) for word in form.split())


@settings(max_examples=EXAMPLES)
@given(sentences())
def test_a_rule_agrees_with_python_in_exact_arithmetic(text):
    rules, code = problem(text).rules, compile(text, "rule", "eval")
    for a, n, size, stir in itertools.product((0, 0.25, 1), (-1, 0, 2), (1, 2), (True, False)):
        design = {"a": a, "n": n, "size": size, "stir": stir}
        assert allows(rules, **design) == eval(code, DESIGN | design | {"a": Fraction(a)})


RPM = "[variables.rpm]\nlow = 100\nhigh = 900\nwhen = { stir = true }"


@pytest.mark.parametrize(
    ("rule", "most_heat_unstirred"),
    [
        ("heat <= 40 or (stir and rpm > 500)", 40),
        ("heat <= 40 or (rpm > 500 and stir)", 40),
        ("not (heat > 40 and (rpm <= 500 or not stir))", 40),
        ("rpm > 500 if stir else heat <= 40", 40),
        ("heat <= (90 if stir and rpm > 500 else 40)", 40),
        ("heat <= (40 if rpm <= 500 or not stir else 90)", 40),
        ("heat <= 40 + 50 * (stir and rpm > 500)", 40),
        ("heat <= 40 and rpm > 500", 40),
        ("heat <= 40 or rpm > 500", 90),
        ("heat <= (90 if rpm > 500 else 40)", 90),
        ("heat <= (40 if rpm <= 500 and not stir else 50)", 90),
    ],
)
def test_a_rule_applies_if_the_active_variables_settle_it(rule, most_heat_unstirred):
    rules = problem(rule, tail=RPM).rules
    allowed = [heat for heat in range(30, 95, 5) if allows(rules, heat=heat, stir=False)]
    assert allowed == list(range(30, most_heat_unstirred + 5, 5))
    assert not allows(rules, heat=60, stir=True, rpm=200)
