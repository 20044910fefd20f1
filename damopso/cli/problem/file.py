"""Read and check a problem file."""

import os
import re
import tomllib
import unicodedata
from collections.abc import Collection
from pathlib import Path, PureWindowsPath
from typing import Any

from damopso import problems
from damopso._sheets.errors import InputError
from damopso._sheets.text import MEBIBYTE, decode, read_limited
from damopso._utils.phrases import quoted, suggestion
from damopso.cli.errors import say
from damopso.cli.problem import checked
from damopso.cli.problem.definition import Evaluate, Limit, ProblemFile
from damopso.cli.problem.objectives import read_objectives
from damopso.cli.problem.variables import find_table_files, read_candidates, read_variables
from damopso.cli.rules.constraints import read_rules
from damopso.space import Space
from damopso.strategy import STRATEGIES

MAX_BYTES = 2 * MEBIBYTE

_TABLES = ("variables", "candidates", "objectives", "constraints", "rules", "evaluate", "search")

# What a word processor puts in, outside the texts and comments that come first here.
_PASTED = re.compile(
    r'"""(?:\\.|[^\\])*?(?:"{3,5}|\Z)|"(?:\\.|[^"\\\n])*+"?|#[^\n]*'
    r"|'''.*?(?:'{3,5}|\Z)|'[^'\n]*+'?"
    r"|(?P<space>[\xa0\u2000-\u200a\u202f\u3000])|(?P<invisible>[\u200b\u2060])|(?P<minus>\u2212)"
    r'|(?P<quoted>[\u201c\u201e][^\u201c-\u201e"\\\n]*+[\u201c\u201d]|\u2018[^\u2018\u2019"\\\n]*+\u2019)',
    re.DOTALL,
)


def open_problem(name: str) -> ProblemFile:
    """Take a test problem's name, or else a problem file's path."""
    if name.lower() not in problems.names() or os.path.isfile(name):
        if not os.path.lexists(name) and re.fullmatch(r"\w+", name):
            hint = suggestion(name, [*problems.names(), *map(str, Path().glob("*.toml"))])
            raise InputError(f"{name!r} is neither a file nor a test problem. {hint}")
        return load_problem(Path(name))
    builtin = problems.get(name)
    objectives = {f"f{m + 1}": "minimize" for m in range(builtin.n_objectives)}
    return ProblemFile(Path(builtin.name), Space(builtin.bounds), objectives, builtin=builtin)


def load_problem(path: Path) -> ProblemFile:
    """Read the problem file at `path`, or raise an InputError that names the key at fault."""
    data = read_limited(path, MAX_BYTES, "problem file")
    try:
        return parse_problem(data, path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_problem(data: bytes, path: Path) -> ProblemFile:
    """Check a problem file's bytes."""
    text, code_page = decode(data)
    document = checked.table("", _parse_toml(text), _TABLES)
    objectives, targets = read_objectives(_named(document, "objectives"))
    constraints = _named(document, "constraints")
    if "candidates" not in document:
        space = read_variables(_named(document, "variables"), path.parent)
    elif "variables" in document:
        raise InputError(
            "give candidates or [variables]: the candidates' columns are the variables"
        )
    else:
        space = read_candidates(document["candidates"], path.parent, [*objectives, *constraints])
    variables = [*space.variables, *space.names]
    if not objectives:
        raise InputError('[objectives] needs an entry, such as mass = "minimize"')
    for name, entry in constraints.items():
        _refuse_rule(name, entry, variables)
    for name in variables:
        if name in objectives or name in constraints:
            raise InputError(
                f"{name!r} is both a variable and an output, and a CSV file could not "
                "tell them apart. Rename one."
            )
    rules, rule_texts = read_rules(_named(document, "rules"), space, {*objectives, *constraints})
    problem = ProblemFile(
        path,
        space,
        objectives,
        tuple(limit for entry in constraints.items() for limit in _limits(*entry)),
        _evaluate(document["evaluate"]) if "evaluate" in document else None,
        _search(document.get("search", {})),
        rules=rules,
        rule_texts=rule_texts,
        targets=targets,
        table_files=find_table_files(document, path.parent),
    )
    if code_page and not repr(document).isascii():
        say(f"{path} is not valid UTF-8; its text was taken for {code_page}. Save it as UTF-8.")
    return problem


def _parse_toml(text: str) -> dict[str, Any]:
    # tomllib takes quadratic time and memory over the parts of a dotted key.
    if re.search(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){64}""", text):
        raise InputError("a dotted key is nested too deeply")
    try:
        return tomllib.loads(_PASTED.sub(_as_typed, unicodedata.normalize("NFC", text)))
    except RecursionError:
        raise InputError("not valid TOML: nested too deeply") from None
    except ValueError as error:
        where = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(where[1]) - 1] if where else ""
        shown = f"\n  {line.strip()[:200]}" if line.strip() else ""
        raise InputError(f"not valid TOML: {error}{shown}{_toml_hint(line)}") from None


def _as_typed(match: re.Match[str]) -> str:
    if match.lastgroup == "quoted":
        return f'"{match[0][1:-1]}"'
    return {"space": " ", "minus": "-", "invisible": ""}.get(match.lastgroup or "", match[0])


def _toml_hint(line: str) -> str:
    hints = (
        ("[\u201c\u201d\u2018\u2019]", "Use straight quotes, not typographic ones."),
        (r'"[^"]*\\', "A backslash needs single quotes around the text, or write / instead."),
        (r"=\s*-?\d+,\d", "Write numbers with a decimal point and no thousands separator."),
        (r"=\s*-?(\.\d|\d+\.(?!\d))", "A decimal point needs a digit on each side."),
        (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
        (r"^[^=\"'#]*[^\x00-\x7f][^=]*=", "A name with other than ASCII letters needs quotes."),
        (r"=\s*(?!true|false)[A-Za-z]", "Text needs quotes."),
    )
    return next((f"\n{hint}" for pattern, hint in hints if re.search(pattern, line[:200])), "")


def _named(document: dict[str, Any], section: str) -> dict[str, Any]:
    table = document.get(section, {})
    if not isinstance(table, dict):
        raise InputError(f"{section} must be a table, [{section}]; got {quoted(table)}")
    for name in table:
        is_id = name.casefold() == "id" and section != "rules"
        if is_id or (name == "here" and section == "variables"):
            raise InputError(f"{section}: the name {name!r} is reserved. Choose another.")
        if not name or name != name.strip() or not name.isprintable() or set(name) & set("{}"):
            raise InputError(
                f"{section}: a name must be printable text with no braces and no spaces at its "
                f"ends, got {quoted(name)}"
            )
    return table


def _refuse_rule(name: str, entry: Any, variables: Collection[str]) -> None:
    """Point what is written as a rule, but under ``[constraints]``, to its place."""
    words = set(re.findall(r"\w+", name))
    is_formula = re.search(r"[-+*/<>=]", name) and len(words & set(variables)) > 1
    is_formula = is_formula and all(word in variables or word[0].isdigit() for word in words)
    if isinstance(entry, str):
        example = f"{name} = {quoted(entry)}" if name.isidentifier() else 'total = "a + b <= 1"'
    elif is_formula:
        example = f'total = "{name} <= 1"'
    else:
        return
    message = (
        f"constraints.{name}: a constraint limits an output, as in stress = {{ max = 250 }}. "
        f"An expression of the variables goes under [rules], as in {example}"
    )
    if isinstance(entry, str):
        raise InputError(message)
    say(f"Warning: {message}")  # An output may have such a name.


def _limits(name: str, entry: Any) -> list[Limit]:
    where = f"constraints.{name}"
    entry = checked.table(where, entry, ("min", "max", "equals"))
    if not entry or ("equals" in entry and len(entry) > 1):
        raise InputError(f"{where}: give min, max or both, or else equals")
    limits = [
        Limit(name, kind, checked.number(f"{where}.{kind}", entry[kind]))
        for kind in ("min", "max", "equals")
        if kind in entry
    ]
    if limits[0].bound > limits[-1].bound:
        raise InputError(f"{where}: min must not exceed max, got {entry['min']} and {entry['max']}")
    return limits


def _evaluate(entry: Any) -> Evaluate:
    keys = ("command", "function", "templates", "files", "results")
    entry = checked.table("evaluate", entry, (*keys, "timeout", "workers", "asynchronous"))
    if ("command" in entry) == ("function" in entry):
        raise InputError("evaluate: give either command or function")
    command = _commands(entry["command"]) if "command" in entry else ()
    function = entry.get("function", "")
    if not command and not (isinstance(function, str) and re.fullmatch(r".+:[\w.]+", function)):
        raise InputError(
            f'evaluate.function must be like "model.py:evaluate", got {quoted(function)}'
        )
    templates = _paths(entry, "templates", '["input.dat"]')
    files = _paths(entry, "files", '["mesh", "tables/*.csv"]')
    results = _paths(entry, "results", '["out.txt"]')
    for name in results:
        path = PureWindowsPath(name)  # It takes either slash.
        if path.anchor or ".." in path.parts or "{here}" in name:
            raise InputError(
                f"evaluate.results: {quoted(name)} must be within the evaluation's own folder, "
                "where the command runs. Anywhere else it could be another evaluation's."
            )
    timeout = checked.number("evaluate.timeout", entry["timeout"]) if "timeout" in entry else None
    if timeout is not None and timeout <= 0:
        raise InputError(f"evaluate.timeout must be above 0 seconds, got {timeout}")
    workers = checked.whole("evaluate.workers", entry.get("workers", 1), -1)
    if workers == 0:
        raise InputError("evaluate.workers must be at least 1, or -1 for all cores; got 0")
    asynchronous = checked.flag("evaluate.asynchronous", entry.get("asynchronous", False))
    return Evaluate(command, function, templates, timeout, workers, asynchronous, files, results)


def _commands(value: Any) -> tuple[tuple[str, ...], ...]:
    several = isinstance(value, list) and any(isinstance(each, list) for each in value)
    example = '["python", "{here}/simulate.py"] (no shell splits it)'
    commands = []
    for number, each in enumerate(value if several else [value], 1):
        where = f"command {number} of evaluate.command" if several else "evaluate.command"
        commands.append(checked.texts(where, each, example))
        if not (each and each[0]):
            raise InputError(f"{where} must begin with a program's name")
    return tuple(commands)


def _paths(entry: dict[str, Any], key: str, example: str) -> tuple[str, ...]:
    paths = checked.texts(f"evaluate.{key}", entry.get(key, []), example)
    if paths and "command" not in entry:
        raise InputError(f"evaluate.{key} needs a command; a function has no folder of its own")
    if "" in paths:
        raise InputError(f"evaluate.{key} has an empty name")
    return paths


def _search(entry: Any) -> dict[str, Any]:
    counts = ("max_evaluations", "swarm_size", "archive_size")
    keys = (*counts, "seed", "strategy", "noisy", "equality_tolerance")
    search = dict(checked.table("search", entry, keys))
    for key, value in search.items():
        where = f"search.{key}"
        if key in counts:
            search[key] = checked.whole(where, value, 1)
        elif key == "seed":
            search[key] = checked.whole(where, value, 0, 2**128)
        elif key == "noisy":
            search[key] = checked.flag(where, value)
        elif key == "strategy":
            search[key] = checked.word(where, value, STRATEGIES)
        else:
            search[key] = checked.number(where, value)
    return search
