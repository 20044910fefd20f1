"""Names that look like a standard error's, but are not read as one."""

import re
from collections.abc import Iterable

from damopso._utils.cells import fold
from damopso._utils.phrases import nearest
from damopso.cli.problem.definition import ProblemFile

_ERROR_WORD = re.compile(
    r"(?<![^\W_])(?:er+ou?r+s?|erorr|erro?|standard|std|stderr|stde?v|dev|deviation|sd|sem?|sigma"
    r"|uncertainty)(?![^\W_])|±|\+/?-"
)
_FILLER = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|(?<![^\W_])(?:of|in)(?![^\W_])|[\W_]")


def likely_errors(problem: ProblemFile, names: Iterable[str]) -> dict[str, str]:
    """Give, for each of `names` that may hold an output's standard error, that output."""
    outputs = {_stem(name): name for name in problem.outputs}
    found = {}
    for name in names:
        text = fold(name[:200])
        # A bare "error" is a log's message.
        if text in ("error", "errors") or not _ERROR_WORD.search(text):
            continue
        if stem := _stem(text):
            if near := nearest(stem, outputs):
                found[name] = outputs[near]
        elif len(problem.outputs) == 1:
            found[name] = problem.outputs[0]
    return found


def _stem(name: str) -> str:
    return _FILLER.sub("", _ERROR_WORD.sub(" ", fold(name)))
