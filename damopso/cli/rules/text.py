"""Cut a rule's text into words, and have Python's parser arrange them.

The parser sees only operators and a stand-in for each name, number and text. So a variable may be
called ``lambda`` or ``µ``, which Python would refuse or respell.
"""

import ast
import itertools
import math
import re
from collections.abc import Collection
from typing import NamedTuple

from damopso._sheets.errors import InputError
from damopso._utils.phrases import quoted

MAX_CHARACTERS = 10_000
_WIDTH = 5  # Of each word, as the parser sees it: the longest keyword and a space.

_WORD = re.compile(
    r"""(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
    | (?P<name>\w+|`[^`]+`)
    | (?P<text>'[^']*'|"[^"]*")
    | (?P<operator>\*\*|//|[=!]=|<=|>=|(?!=[<>]|<>)[-+*/%<>()\[\],])
    | (?P<other>&&|\|\||=[<>]|<>|\S)""",
    re.VERBOSE,
)
_KEYWORDS = ("and", "or", "not", "in", "if", "else")
_INSTEAD = {
    "=": "==",
    "^": "**",
    "!": "not",
    "~": "not",
    "<>": "!=",
    "≠": "!=",
    **dict.fromkeys(("&", "&&"), "and"),
    **dict.fromkeys(("|", "||"), "or"),
    **dict.fromkeys(("=<", "≤"), "<="),
    **dict.fromkeys(("=>", "≥"), ">="),
    **dict.fromkeys("\u00d7\u00b7", "*"),
    **dict.fromkeys("\u2212\u2013", "-"),
    **dict.fromkeys("\u2018\u2019\u201c\u201d", "straight quotes"),
    **dict.fromkeys("{}", "a name without braces, and a list in [ ]"),
}


class Word(NamedTuple):
    """A piece of a rule. `text` is without its quotes."""

    kind: str
    text: str
    start: int
    end: int


class RuleText:
    """A rule's syntax tree, in which each `ast.Name` stands for a `Word`."""

    def __init__(self, text: str, names: Collection[str]) -> None:
        if len(text) > MAX_CHARACTERS:
            raise InputError(
                f"a rule may have at most {MAX_CHARACTERS:,} characters, got {len(text):,}"
            )
        self._text = text
        self._names = names
        self._words = [self._word(match) for match in _WORD.finditer(text)]
        self._refuse_bare_names()
        # At a fixed width, a node's columns tell which words it spans.
        source = "".join(
            f"{word.text if word.kind == 'operator' else '_':{_WIDTH}}" for word in self._words
        )
        try:
            self.tree = ast.parse(source, mode="eval").body
        except RecursionError, MemoryError:
            raise InputError("the rule is too long or nested too deeply. Split it.") from None
        except SyntaxError as error:
            raise InputError(self._explain(error)) from None

    def word(self, node: ast.expr) -> Word | None:
        """Give the name, number or text that `node` is, if it is one."""
        return self._words[node.col_offset // _WIDTH] if isinstance(node, ast.Name) else None

    def quote(self, node: ast.expr) -> str:
        """Show `node` as the user wrote it."""
        first, last = node.col_offset // _WIDTH, ((node.end_col_offset or 1) - 1) // _WIDTH
        return quoted(self._text[self._words[first].start : self._words[last].end])

    def __str__(self) -> str:
        """The rule in one spelling, whatever its spacing and its quotes."""
        pieces = []
        for before, word in zip([None, *self._words], self._words, strict=False):
            tight = before is None or (before.kind == "operator" and before.text in "([")
            if word.kind == "operator" and before is not None:
                tight |= word.text in ")]," or (word.text == "(" and before.kind == "name")
            spelt = repr(word.text) if word.kind == "text" else word.text
            if word.kind == "name" and not _is_plain(spelt):
                spelt = f"`{spelt}`"
            pieces.append(spelt if tight else f" {spelt}")
        return "".join(pieces)

    def _word(self, match: re.Match[str]) -> Word:
        kind, text = match.lastgroup or "other", match[0]
        if kind == "name" and text.lower() in _KEYWORDS:
            if text in _KEYWORDS or text not in self._names:
                kind, text = "operator", text.lower()
        elif kind == "text" or (kind == "name" and text[0] == "`"):
            text = text[1:-1]
        elif kind == "number" and not math.isfinite(float(text)):
            raise InputError(f"the number {quoted(text)} is too large")
        return Word(kind, text, *match.span())

    def _refuse_bare_names(self) -> None:
        """``a-b`` could be a variable of that name or a difference, so neither is assumed."""
        starts = {word.start for word in self._words}
        ends = {word.end for word in self._words}
        for name in self._names:
            if _is_plain(name) or name in _KEYWORDS or name not in self._text:
                continue
            for found in re.finditer(re.escape(name), self._text):
                if found.start() in starts and found.end() in ends and not name.isdecimal():
                    raise InputError(f"write the name {quoted(name)} in backticks: `{name}`")
        for word in self._words:
            if word.kind == "other":
                if word.text in "'\"`":
                    raise InputError(f"a {word.text} is never closed")
                hint = f" Write {_INSTEAD[word.text]} instead." if word.text in _INSTEAD else ""
                raise InputError(f"{word.text!r} has no meaning in a rule.{hint}")

    def _explain(self, error: SyntaxError) -> str:
        words = self._words
        if not words:
            return "the rule is empty"
        if "too many nested" in error.msg:
            return "the rule is nested too deeply. Split it."
        if re.search("never closed|unmatched|does not match", error.msg):
            return "the brackets do not match"
        for first, second in itertools.pairwise(words):
            if first.kind != "operator" != second.kind:
                pair = quoted(self._text[first.start : second.end])
                return f"an operator, such as *, is missing in {pair}. Numbers take no units."
        operators = [word.text for word in words if word.kind == "operator"]
        if taken := [word for word in operators if word in _KEYWORDS and word in self._names]:
            return f"if {taken[0]!r} is the variable, write it in backticks: `{taken[0]}`"
        if operators.count("if") > operators.count("else"):
            return "'if' needs an 'else'. For 'if A then B', write 'not (A) or B'."
        at = ((error.offset or 0) - 1) // _WIDTH
        if not 0 <= at < len(words):
            return "the rule ends too early"
        return f"cannot read the rule from {quoted(self._text[words[at].start :])} on"


def _is_plain(name: str) -> bool:
    return bool(re.fullmatch(r"(?![0-9])\w+", name)) and name not in _KEYWORDS
