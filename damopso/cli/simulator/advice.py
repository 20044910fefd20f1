"""What looks mistaken in a simulator's set-up, to be said before the first evaluation."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PureWindowsPath

from damopso._sheets.errors import InputError
from damopso._utils.phrases import listed
from damopso._variables import Variable
from damopso.cli.cells import nameable
from damopso.cli.problem.definition import Evaluate
from damopso.cli.simulator import placeholders
from damopso.cli.simulator.inputs import Template
from damopso.space import Space

_SHELL_SIGNS = (
    (r"&&|;", 'List the commands one by one: command = [["mesher", "in.dat"], ["solver"]].'),
    (r"[12&]?>>?(?:&[12]|[A-Za-z/][\w./-]*)?", "Leave it out: what a command prints is read."),
    (r"<|\|\|?|&", 'For a shell, name one: ["sh", "-c", "solver < in.dat | filter"].'),
)
# These hand their arguments to a shell, or have a ";" of their own.
_INTERPRETERS = ("cmd", "powershell", "pwsh", "wsl", "ssh", "find")


def doubts(settings: Evaluate, templates: Sequence[Template], space: Space) -> Iterator[str]:
    """Yield warnings. A placeholder that cannot be filled in raises an InputError."""
    blocks = {name: space.columns[space.names[b.start]] for name, b in space.blocks.items()}
    variables = blocks | nameable(space)
    for command in settings.command:
        yield from _shell_signs(command)
    texts = [("evaluate.command", word) for command in settings.command for word in command]
    texts += [(template.target.as_posix(), template.text) for template in templates]
    for where, text in [*texts, *(("evaluate.results", name) for name in settings.results)]:
        try:
            yield from (f"{where}: {doubt}" for doubt in placeholders.review(text, variables))
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    if templates:
        yield from _unused([text for _, text in texts], variables, space)


def _shell_signs(command: Sequence[str]) -> Iterator[str]:
    if PureWindowsPath(command[0]).stem.lower() in _INTERPRETERS:
        return
    for argument in command[1:]:
        for pattern, hint in _SHELL_SIGNS:
            if re.fullmatch(pattern, argument):
                yield (
                    f"evaluate.command: there is no shell, so {argument!r} goes to {command[0]} as "
                    f"an argument. {hint}"
                )


def _unused(texts: Sequence[str], known: Mapping[str, Variable], space: Space) -> Iterator[str]:
    used = set().union(*(placeholders.names_in(text, known) for text in texts))
    unused = [n for n, block in space.blocks.items() if used.isdisjoint([n, *space.names[block]])]
    # A candidate's name may be all that a program needs.
    if unused and not (space.library and used):
        near = placeholders.misspelling(unused[0], texts, known)
        hint = f" Is {{{near}}} meant to be {{{unused[0]}}}?" if near else ""
        yield (
            f"no template or argument uses {listed(f'{{{name}}}' for name in unused)}, so the "
            f"program gets {'them' if unused[1:] else 'it'} only on standard input.{hint}"
        )
