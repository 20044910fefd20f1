"""The files that an ``[evaluate]`` table names, and digests of their contents."""

import ast
import contextlib
import glob
import hashlib
import importlib.machinery
import os
import re
import shlex
import shutil
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from damopso._sheets.errors import InputError
from damopso.cli.problem.definition import ProblemFile
from damopso.cli.simulator.inputs import find_files
from damopso.cli.simulator.placeholders import replace_placeholders

_VIRTUAL_DIRECTORIES = ("/dev/", "/proc/")


def find_input_files(problem: ProblemFile) -> dict[Path, str]:
    """Return every existing file that the problem reads, with its role for an error message."""
    roles = {problem.path: "the problem file", **problem.table_files}
    if (settings := problem.evaluate) is None:
        return roles
    for entries, role in (settings.templates, "a template"), (settings.files, "one of the files"):
        for entry in entries:
            # Only `run` needs these files, and it reports one that is missing.
            with contextlib.suppress(InputError):
                files = find_files(entry, problem.here, Path(os.devnull))
                roles |= {file.source: role for file in files if not file.is_folder}
    if settings.function:
        return dict.fromkeys(find_function_files(problem), "the function's source") | roles
    command_files = filter(Path.is_file, find_command_paths(problem))
    return dict.fromkeys(command_files, "a file that the command uses") | roles


def find_function_files(problem: ProblemFile) -> list[Path]:
    """Return the function's file, and the local modules that it imports."""
    assert problem.evaluate is not None
    source = problem.evaluate.function.rpartition(":")[0]
    if source.endswith(".py"):
        path = problem.here / source.replace("{here}", str(problem.here))
        return _collect_imported_files([path], path.parent) if path.is_file() else []
    if paths := list(_find_module_files(source, problem.here)):
        return _collect_imported_files(paths, problem.here)
    spec = importlib.machinery.PathFinder.find_spec(source.partition(".")[0])
    if spec is None or spec.origin is None:
        return []
    # The modules beside an installed one are other packages, so its imports are not followed.
    root = Path(spec.origin).parents[1 if spec.submodule_search_locations else 0]
    return list(_find_module_files(source, root))


def find_command_paths(problem: ProblemFile) -> list[Path]:
    """Return the programs, and the files and directories in their arguments.

    The local modules that a Python script imports are included. A relative argument is not: it
    refers to the evaluation's own directory.
    """
    assert problem.evaluate is not None
    paths: list[Path] = []
    for program, *arguments in problem.evaluate.command:
        name = program.replace("{here}", str(problem.here))
        if path := shutil.which(str(problem.here / name) if os.path.dirname(name) else name):
            paths.append(Path(path))
        for argument in arguments:
            for word in dict.fromkeys(_split_argument(argument)):
                paths += _expand_path(word, problem)
    scripts = [path for path in paths if path.suffix == ".py"]
    modules = (
        module for path in scripts for module in _collect_imported_files([path], path.parent)
    )
    return list(dict.fromkeys([*paths, *modules]))


def _split_argument(argument: str) -> Iterator[str]:
    """Yield the parts that may be paths, as in ``--mesh=PATH``, ``-iPATH`` or a shell's script."""
    words = [argument]
    with contextlib.suppress(ValueError):
        words += shlex.split(argument)
    for word in words:
        yield from (word, *re.split(r"[=,;<>|&]|(?=\{here\})", word))


def _expand_path(word: str, problem: ProblemFile) -> list[Path]:
    names = {*problem.space.variables, *problem.headings}
    pattern = replace_placeholders(word, names, "\0").replace("{here}", str(problem.here))
    if not os.path.isabs(pattern) or pattern.startswith(_VIRTUAL_DIRECTORIES):
        return []
    if os.path.basename(pattern) == "\0":  # It would match the outputs too.
        return []
    return sorted(map(Path, glob.glob("*".join(map(glob.escape, pattern.split("\0"))))))


def _collect_imported_files(paths: Iterable[Path], root: Path) -> list[Path]:
    """Return `paths`, and the modules under `root` that they import, directly or indirectly."""
    found = list(paths)
    for path in found:
        for name, directory in _find_imports(path, root):
            found += [file for file in _find_module_files(name, directory) if file not in found]
    return found


def _find_imports(path: Path, root: Path) -> Iterator[tuple[str, Path]]:
    """Yield each name that `path` may import as a module, and the directory to resolve it in."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(path.read_bytes())
    except OSError, SyntaxError, ValueError, RecursionError:
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, root) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = path.joinpath(*[os.pardir] * node.level)
            directory = Path(os.path.normpath(parent)) if node.level else root
            yield from ((f"{node.module or ''}.{alias.name}", directory) for alias in node.names)


def _find_module_files(name: str, directory: Path) -> Iterator[Path]:
    """Yield the files under `directory` that importing `name` runs: its packages' and its own."""
    for part in filter(None, name.split(".")):
        files = [directory / (part + suffix) for suffix in importlib.machinery.all_suffixes()]
        directory /= part
        yield from filter(Path.is_file, [*files, directory / "__init__.py"])


def hash_files(paths: Iterable[Path], here: Path) -> str:
    """Return a digest of the files' contents that does not depend on their location.

    A directory counts only if it is inside `here`: any other may be a whole scratch disk.
    """
    files: list[Path] = []
    for path in paths:
        is_local = Path(os.path.normpath(here)) in Path(os.path.normpath(path)).parents
        files += sorted(path.rglob("*")) if is_local and path.is_dir() else [path]
    digests = []
    for path in filter(Path.is_file, files):
        # A program may be executable without being readable.
        with contextlib.suppress(OSError), path.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return " ".join(digests)


def hash_facts(facts: Mapping[str, str]) -> str:
    """Return the SHA-256 of a model's description."""
    return hashlib.sha256(ascii(sorted(facts.items())).encode()).hexdigest()
