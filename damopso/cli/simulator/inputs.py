"""What an evaluation's folder starts with: templates that are filled in, and files that are not."""

import contextlib
import glob
import hashlib
import os
import shutil
import stat
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
lazy import fcntl

from damopso._sheets.errors import InputError
from damopso._sheets.text import MEBIBYTE, marked_encoding, read_limited
from damopso._utils.cells import Value
from damopso._utils.phrases import nearest
from damopso.cli.simulator.placeholders import fill

MAX_TEMPLATE_BYTES = 64 * MEBIBYTE
_FICLONE = 0x40049409  # Linux's request for a copy that shares its blocks until it is written to.


@dataclass(frozen=True)
class Template:
    """A file to copy into each folder. All but its placeholders is kept byte for byte."""

    target: Path
    text: str
    encoding: str
    mode: int

    @classmethod
    def read(cls, name: str, here: Path) -> Template:
        """Read the template that the problem file calls `name`."""
        source = _source(name, here)
        if source.is_dir():
            raise InputError(
                f"the template {source} is a folder. List it under files, and under templates "
                "only those of its files that have placeholders."
            )
        data = read_limited(source, MAX_TEMPLATE_BYTES, "template")
        encoding = marked_encoding(data) or "utf-8"
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            encoding = "utf-8"
            text = data.decode(encoding, "surrogateescape")
        return cls(_target(source, here), text, encoding, source.stat().st_mode & 0o777 | 0o600)

    def write(self, folder: Path, values: Mapping[str, Value]) -> None:
        """Write the filled-in copy."""
        path = folder / self.target
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(fill(self.text, values).encode(self.encoding, "surrogateescape"))
        path.chmod(self.mode)

    def digest(self) -> str:
        """Sum up the content, whatever its line endings."""
        data = self.text.replace("\r\n", "\n").encode("utf-8", "surrogateescape")
        return hashlib.sha256(data).hexdigest()[:12]


@dataclass(frozen=True)
class PlainFile:
    """A file, or a folder without its content, to put into each evaluation's folder as it is.

    It is copied and never linked: through a link, a program could write to the original.
    """

    source: Path
    target: Path
    status: os.stat_result

    @property
    def is_folder(self) -> bool:
        return stat.S_ISDIR(self.status.st_mode)

    def write(self, folder: Path) -> None:
        """Make the copy, with the original's time, which tools like make go by."""
        path = folder / self.target
        (path if self.is_folder else path.parent).mkdir(parents=True, exist_ok=True)
        if not self.is_folder:
            if not _cloned(self.source, path):
                shutil.copyfile(self.source, path)
            path.chmod(self.status.st_mode & 0o777 | 0o600)
            os.utime(path, ns=(self.status.st_atime_ns, self.status.st_mtime_ns))

    def is_like(self, path: Path) -> bool:
        """Tell whether `path` has the size and the time that the original had at the start."""
        try:
            now = path.stat()
        except OSError:
            return False
        return (now.st_size, now.st_mtime_ns) == (self.status.st_size, self.status.st_mtime_ns)

    def digest(self) -> str:
        """Sum up the content."""
        try:
            with self.source.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise InputError(f"cannot read {self.source}: {error.strerror}") from None


def find_files(entry: str, here: Path, workdir: Path) -> list[PlainFile]:
    """List all that one entry of ``files`` stands for: a file, a folder or a pattern."""
    source = _source(entry, here)
    sources = [source]
    if not os.path.lexists(source):
        pattern = fill(entry, {"here": glob.escape(str(here))})
        found = sorted(glob.glob(pattern, root_dir=here, recursive=True))
        sources = [Path(os.path.normpath(here / name)) for name in found]
    if not sources:
        near = nearest(source.name, (path.name for path in source.parent.glob("*")))
        hint = f" Did you mean {near!r}?" if near else ""
        raise InputError(f"found no file or folder {source}.{hint}")
    # What a pattern finds outside the problem's folder keeps its path below the pattern's start.
    start = next(parent for parent in source.parents if parent.is_dir())
    files: list[PlainFile] = []
    for source in sources:
        target = _target(source, here, start)
        files += _walk(source, target, (), Path(os.path.realpath(workdir)))
    return files


def _walk(
    source: Path, target: Path, above: tuple[Path, ...], workdir: Path
) -> Iterator[PlainFile]:
    try:
        file = PlainFile(source, target, source.stat())
        names = sorted(os.listdir(source)) if file.is_folder else []
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}") from None
    if file.is_folder:
        real = source.resolve()
        if workdir.is_relative_to(real):
            raise InputError(
                f"{source} would hold the evaluations' own folders. Name only what the program "
                "needs, or give another --workdir."
            )
        if real in above:
            raise InputError(f"{source} is a link to a folder that holds it")
        above = (*above, real)
    elif not stat.S_ISREG(file.status.st_mode):
        raise InputError(f"{source} is neither a file nor a folder")
    elif not os.access(source, os.R_OK):
        raise InputError(f"cannot read {source}: Permission denied")
    yield file
    for name in names:
        yield from _walk(source / name, target / name, above, workdir)


def _source(name: str, here: Path) -> Path:
    return Path(os.path.normpath(here / fill(name, {"here": str(here)})))


def _target(source: Path, here: Path, start: Path | None = None) -> Path:
    inside = source.is_relative_to(os.path.normpath(here))
    return Path(os.path.relpath(source, here if inside else start or source.parent))


def _cloned(source: Path, target: Path) -> bool:
    if sys.platform == "linux":
        with contextlib.suppress(OSError), source.open("rb") as old, target.open("wb") as new:
            fcntl.ioctl(new, _FICLONE, old.fileno())
            return True
    return False
