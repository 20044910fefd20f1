"""What an evaluation's folder holds before its commands run, and where its results are after."""

import contextlib
import glob
import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from damopso._sheets.errors import InputError
from damopso._sheets.text import MEBIBYTE
from damopso._utils.cells import Value
from damopso._utils.phrases import listed, quoted
from damopso.cli.problem.definition import Evaluate
from damopso.cli.simulator.inputs import PlainFile, Template, find_files
from damopso.cli.simulator.placeholders import fill
from damopso.cli.simulator.printout import MissingValueError
from damopso.cli.simulator.process import STDERR, STDIN, STDOUT

FAILURE = "failure.txt"
#: A failed evaluation's folder does not keep untouched copies of files that are larger.
LARGE_BYTES = 16 * MEBIBYTE

_OURS = (STDIN, STDOUT, STDERR, FAILURE)


class Layout:
    """The checked ``templates``, ``files`` and ``results`` of a problem."""

    def __init__(self, settings: Evaluate, here: Path, workdir: Path) -> None:
        self.templates = [Template.read(name, here) for name in settings.templates]
        self._results = settings.results
        self._files: dict[Path, PlainFile] = {}
        taken = set(map(Path, _OURS))
        for template in self.templates:
            if template.target in taken:
                raise _in_use("templates", template.target)
            if template.target in map(Path, settings.results):
                raise InputError(
                    f"evaluate.results: {template.target.as_posix()!r} is a template, so a value "
                    "in it could pass for a result. Have the program write another file."
                )
            taken.add(template.target)
        for entry in settings.files:
            try:
                found = find_files(entry, here, workdir)
            except InputError as error:
                raise InputError(f"evaluate.files: {error}") from None
            for file in found:
                self._add(file, taken)

    def _add(self, file: PlainFile, taken: set[Path]) -> None:
        other = self._files.get(file.target, file)
        clashes = other.source != file.source and not (other.is_folder and file.is_folder)
        if clashes or file.target.as_posix() in _OURS:
            raise _in_use("files", file.target)
        # A result left from a run by hand must not pass for an evaluation's.
        if file.target not in taken and file.target not in map(Path, self._results):
            self._files[file.target] = file

    def __contains__(self, target: Path) -> bool:
        return target in self._files or any(each.target == target for each in self.templates)

    def describe(self) -> dict[str, str]:
        """Say what the results depend on, as `ProblemFile.describe` does."""
        facts = {
            f"evaluate.templates.{template.target.as_posix()}": f"SHA-256 {template.digest()}"
            for template in self.templates
        }
        lists: dict[str, list[bytes]] = {}
        for file in sorted(self._files.values(), key=lambda file: file.target.parts):
            if not file.is_folder:
                line = os.fsencode(f"{file.digest()} {file.target.as_posix()}")
                lists.setdefault(file.target.parts[0], []).append(line)
        for name, lines in lists.items():
            digest = hashlib.sha256(b"\n".join(lines)).hexdigest()[:12]
            facts[f"evaluate.files.{name}"] = f"SHA-256 {digest}"
        return facts | ({"evaluate.results": str(list(self._results))} if self._results else {})

    def write(self, folder: Path, values: Mapping[str, Value]) -> None:
        """Fill an evaluation's folder."""
        for file in self._files.values():
            file.write(folder)
        for template in self.templates:
            template.write(folder, values)

    def edited(self) -> list[Path]:
        """List the originals of ``files`` that are no longer what they were at the start."""
        files = (file for file in self._files.values() if not file.is_folder)
        return [file.source for file in files if not file.is_like(file.source)]

    def lighten(self, folder: Path) -> list[str]:
        """Remove the large copies that the commands left untouched, and name them."""
        removed = []
        for file in self._files.values():
            if file.status.st_size > LARGE_BYTES and file.is_like(folder / file.target):
                with contextlib.suppress(OSError):
                    (folder / file.target).unlink()
                    removed.append(file.target.as_posix())
        return removed

    def results(self, folder: Path, values: Mapping[str, Value]) -> Iterator[Path]:
        """Yield the files that the commands wrote their results to, in the order to read them."""
        escaped = {k: glob.escape(v) if isinstance(v, str) else v for k, v in values.items()}
        for entry in self._results:
            names = [fill(entry, values)]
            if not (folder / names[0]).is_file():
                names = glob.glob(fill(entry, escaped), root_dir=folder, recursive=True)
            found = [name for name in names if self._is_new(folder, Path(name))]
            if not found:
                new = [path.name for path in folder.iterdir() if Path(path.name) not in self]
                new = sorted(set(new) - set(_OURS))
                hint = f" (it wrote {listed(new, 6)})" if new else ""
                raise MissingValueError(
                    f"the command wrote no file {quoted(fill(entry, values))}{hint}"
                )
            yield from (folder / name for name in sorted(found, key=_in_counting_order))

    def _is_new(self, folder: Path, target: Path) -> bool:
        if not (folder / target).is_file() or target.as_posix() in _OURS:
            return False
        if file := self._files.get(target):
            return not file.is_like(folder / target)
        return target not in self


def _in_counting_order(name: str) -> list[str | float]:
    """Put step9 before step10, and the time 0.25 before 0.5."""
    pieces = re.split(r"([0-9]+(?:\.[0-9]+)?)", name)
    return [float(piece) if i % 2 else piece for i, piece in enumerate(pieces)]


def _in_use(key: str, target: Path) -> InputError:
    return InputError(
        f"evaluate.{key}: the name {target.as_posix()!r} is already in use in an evaluation's "
        f"folder. Rename the {key[:-1]}."
    )
