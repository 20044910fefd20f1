"""Check a rule's syntax tree against the variables, and turn it into terms."""

import ast
import math
from collections.abc import Collection, Iterable, Mapping

from damopso._sheets.errors import InputError
from damopso._utils.cells import Value, spell
from damopso._utils.phrases import listed, nearest, quoted, suggestion
from damopso._variables import Variable
from damopso.cli.rules import terms
from damopso.cli.rules.terms import Condition, Number, Relation
from damopso.cli.rules.text import RuleText

MAX_DEPTH = 40
#: For all of a file's rules together, since each design is checked against them all.
MAX_OPERATIONS = 50_000

_OPERATORS = {ast.Mult: "*", ast.Div: "/", ast.Pow: "**", ast.FloorDiv: "//", ast.Mod: "%"}
# A comparison's relation, and whether its sides change places; then the same for its opposite.
_RELATIONS: dict[type, tuple[tuple[Relation, bool], tuple[Relation, bool]]] = {
    ast.Lt: (("<", False), ("<=", True)),
    ast.LtE: (("<=", False), ("<", True)),
    ast.Gt: (("<", True), ("<=", False)),
    ast.GtE: (("<=", True), ("<", False)),
    ast.Eq: (("==", False), ("!=", False)),
    ast.NotEq: (("!=", False), ("==", False)),
}
_TRUTHS = {"true": True, "false": False}


class RuleReader:
    """Reads the rules of one problem. ``not`` is worked into the comparisons under it."""

    def __init__(self, variables: Mapping[str, Variable], outputs: Collection[str]) -> None:
        self.variables = variables
        self._outputs = outputs
        self._operations = 0
        self._used: set[str] = set()

    def read(self, text: RuleText) -> Condition:
        """Give the condition that `text` states, or raise an InputError."""
        self._text = text
        self._used.clear()
        condition = self._condition(text.tree, True, 0)
        if not self._used:
            raise InputError("the rule names no variable")
        return condition

    def _count(self, depth: int, operations: int = 1) -> None:
        self._operations += operations
        if depth > MAX_DEPTH:
            raise InputError(f"the rule is nested too deeply: more than {MAX_DEPTH} levels")
        if self._operations > MAX_OPERATIONS:
            raise InputError(f"the rules together take more than {MAX_OPERATIONS:,} operations")

    def _condition(self, node: ast.expr, wanted: bool, depth: int) -> Condition:
        """The condition that `node` is true, or, unless `wanted`, false."""
        self._count(depth)
        depth += 1
        match node:
            case ast.UnaryOp(ast.Not(), operand):
                return self._condition(operand, not wanted, depth)
            case ast.BoolOp(joint, values):
                parts = [self._condition(value, wanted, depth) for value in values]
                return _joined(parts, isinstance(joint, ast.And) == wanted)
            case ast.Compare(left, relations, others):
                links = zip([left, *others], relations, others, strict=False)
                return _joined([self._comparison(*link, wanted, depth) for link in links], wanted)
            case ast.IfExp(test, then, otherwise):
                cases = [
                    [self._condition(test, holds, depth), self._condition(case, wanted, depth)]
                    for holds, case in ((True, then), (False, otherwise))
                ]
                return _joined([_joined(case, True) for case in cases], False)
        choice, options = self._choice(node)
        if choice and all(isinstance(option, bool) for option in options):
            return terms.Among(choice, frozenset([wanted]))
        if not choice:
            self._number(node, depth)  # A misspelt name is the likelier fault.
        raise InputError(
            f"{self._text.quote(node)} is not a condition. Compare it with <, <=, ==, !=, >= or >."
        )

    def _comparison(
        self, left: ast.expr, relation: ast.cmpop, right: ast.expr, wanted: bool, depth: int
    ) -> Condition:
        if isinstance(relation, ast.In | ast.NotIn):
            if not isinstance(right, ast.List | ast.Tuple) or not right.elts:
                raise InputError(
                    f"'in' needs a list such as ['a', 'b'], got {self._text.quote(right)}"
                )
            wanted = wanted == isinstance(relation, ast.In)
            parts = [self._comparison(left, ast.Eq(), item, wanted, depth) for item in right.elts]
            return _joined(parts, not wanted)
        sign, swapped = _RELATIONS[type(relation)][not wanted]
        if sign in ("==", "!="):
            for one, other in ((left, right), (right, left)):
                if found := self._option_test(one, other, sign == "==", depth):
                    return found
        sides = [self._number(left, depth), self._number(right, depth)]
        difference = terms.Sum(((1.0, sides[swapped]), (-1.0, sides[not swapped])))
        return terms.Comparison(difference, sign, sign == "==" and _is_continuous(difference))

    def _option_test(
        self, node: ast.expr, other: ast.expr, wanted: bool, depth: int
    ) -> Condition | None:
        """The test of a choice against an option or another choice, if that is what these are."""
        choice, options = self._choice(node)
        if not choice:
            return None
        self._count(depth, 1 + len(options) // 100)
        if second := self._choice(other)[0]:
            return terms.Same(choice, second, wanted)
        word = self._text.word(other)
        option: Value
        if word and word.kind == "text":
            option = word.text
        elif word and word.kind == "name" and word.text not in self.variables:
            if word.text.lower() in _TRUTHS and word.text not in options:
                option = _TRUTHS[word.text.lower()]
            elif near := nearest(word.text, (o for o in options if isinstance(o, str))):
                raise InputError(f"an option needs quotes: {near!r}")
            else:
                return None
        elif isinstance(number := self._number(other, depth), terms.Constant):
            option = number.number
        else:
            return None
        if option not in options:
            spelt = {spell(each): each for each in options}
            near = nearest(spell(option), spelt) if isinstance(option, str) else None
            hint = f"Its options are {listed(map(repr, options))}."
            hint = f"Did you mean {spelt[near]!r}?" if near else hint
            raise InputError(f"{self._text.quote(other)} is no option of {choice}. {hint}")
        chosen = frozenset([option])
        return terms.Among(choice, chosen if wanted else frozenset(options) - chosen)

    def _choice(self, node: ast.expr) -> tuple[str, tuple[Value, ...]]:
        """The name and the options of a choice; none of either for anything else."""
        word = self._text.word(node)
        variable = self.variables.get(word.text) if word and word.kind == "name" else None
        if not (word and variable and variable.options):
            return "", ()
        self._used.add(word.text)
        return word.text, variable.options

    def _number(self, node: ast.expr, depth: int) -> Number:
        self._count(depth)
        number = self._unfolded(node, depth + 1)
        if isinstance(number, terms.Sum | terms.Operation) and all(
            isinstance(operand, terms.Constant) for operand in _operands(number)
        ):
            if not math.isfinite(value := number.value({})):
                raise InputError(f"{self._text.quote(node)} has no finite value")
            return terms.Constant(value)
        return number

    def _unfolded(self, node: ast.expr, depth: int) -> Number:
        match node:
            case ast.Name():
                return self._leaf(node)
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                return terms.Sum(((_sign(sign), self._number(operand, depth)),))
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                # A long sum is as deep as it is long, so it is walked and not recursed into.
                signed = []
                while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
                    signed.append((_sign(node.op), node.right))
                    node = node.left
                signed.append((1.0, node))
                return terms.Sum(tuple((s, self._number(n, depth)) for s, n in reversed(signed)))
            case ast.BinOp(left, operation, right):
                name = _OPERATORS[type(operation)]
                operands = self._number(left, depth), self._number(right, depth)
                if name in ("/", "//", "%") and operands[1] == terms.Constant(0.0):
                    raise InputError(f"{self._text.quote(node)} divides by zero")
                return terms.Operation(name, operands)
            case ast.Call(ast.Name() as function, arguments, []):
                return self._call(function, arguments, depth)
            case ast.IfExp(test, then, otherwise):
                cases = self._number(then, depth), self._number(otherwise, depth)
                return terms.Either(self._condition(test, True, depth), *cases)
            case ast.Compare() | ast.BoolOp() | ast.UnaryOp(ast.Not()):
                holds = self._condition(node, True, depth)
                return terms.Either(holds, terms.Constant(1.0), terms.Constant(0.0))
            case ast.Tuple():
                raise InputError(
                    f"{self._text.quote(node)} has a comma out of place. Numbers take a decimal "
                    "point, and conditions are joined by 'and'."
                )
        raise InputError(f"{self._text.quote(node)} is not a number")

    def _call(self, function: ast.Name, arguments: list[ast.expr], depth: int) -> Number:
        word = self._text.word(function)
        assert word is not None
        name = word.text
        if word.kind != "name" or name not in terms.FUNCTIONS:
            hint = suggestion("log" if name == "ln" else name, terms.FUNCTIONS)
            if word.kind == "number" or name in self.variables:
                hint = "To multiply, write *."
            raise InputError(f"there is no function {quoted(name)}. {hint}")
        several = name in ("min", "max")
        if not arguments or several != (len(arguments) > 1):
            takes = "two or more numbers" if several else "one number"
            raise InputError(f"{name} takes {takes}, got {len(arguments)}")
        return terms.Operation(name, tuple(self._number(each, depth) for each in arguments))

    def _leaf(self, node: ast.Name) -> Number:
        word = self._text.word(node)
        assert word is not None
        name = word.text
        if word.kind == "number":
            return terms.Constant(float(name))
        if word.kind == "text":
            hint = f" For the variable, write `{name}`." if name in self.variables else ""
            raise InputError(
                f"the text {quoted(name)} can only be compared with a choice, by == or !=.{hint}"
            )
        if variable := self.variables.get(name):
            self._used.add(name)
            options = variable.options or ()
            if any(isinstance(option, str) for option in options):
                raise InputError(
                    f"{name} has texts for options, so it can only be compared with one, as in "
                    f"{name} == {quoted(options[0])}"
                )
            if options:
                return terms.Quantity(name, "choice")
            return terms.Quantity(name, "continuous" if variable.is_continuous else "stepped")
        if name == "pi":
            return terms.Constant(math.pi)
        if name in self._outputs:
            raise InputError(
                f"{quoted(name)} is an output, and a rule is checked before there is one. "
                "Limit it under [constraints]."
            )
        raise InputError(f"there is no variable {quoted(name)}. {suggestion(name, self.variables)}")


def _sign(operation: ast.AST) -> float:
    return -1.0 if isinstance(operation, ast.Sub | ast.USub) else 1.0


def _joined(parts: list[Condition], by_and: bool) -> Condition:
    if len(parts) == 1:
        return parts[0]
    if not by_and:
        return terms.AnyOf(tuple(parts))
    flat = (part.parts if isinstance(part, terms.All) else (part,) for part in parts)
    return terms.All(tuple(each for some in flat for each in some))


def _operands(number: Number) -> Iterable[Number]:
    match number:
        case terms.Sum(signed):
            return (term for _, term in signed)
        case terms.Operation(_, operands):
            return operands
        case terms.Either(_, then, otherwise):
            return then, otherwise
    return ()


def _is_continuous(number: Number) -> bool:
    """Tell whether `number` changes smoothly with some variable."""
    if isinstance(number, terms.Quantity):
        return number.kind == "continuous"
    if isinstance(number, terms.Operation) and number.name == "//":
        return False
    return any(map(_is_continuous, _operands(number)))
