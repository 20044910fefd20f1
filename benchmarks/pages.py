"""The pages of results that the scripts write, each with its command, machine and versions."""

import argparse
import contextlib
import os
import platform
import shlex
import sys
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path

from . import isolated_peers
from .isolation import Isolated

RESULTS = Path(__file__).parent / "results"
IMAGES = Path(__file__).parents[1] / "docs" / "images"


def parser(benchmark: str, description: str | None) -> argparse.ArgumentParser:
    """Return a script's parser, with the option that `Pages` reads."""
    made = argparse.ArgumentParser(
        prog=f"python -m benchmarks.{benchmark}", description=description
    )
    made.add_argument(
        "--output",
        type=Path,
        help="a folder for the pages and pictures (default: benchmarks/results and docs/images)",
    )
    return made


class Pages:
    """Writes one page a section, so that running one section leaves the others as they are."""

    def __init__(
        self,
        benchmark: str,
        packages: Iterable[str],
        output: Path | None,
        argv: Sequence[str] | None = None,
    ) -> None:
        self._benchmark, self._output = benchmark, output
        arguments = sys.argv[1:] if argv is None else argv
        command = shlex.join(["python", "-m", f"benchmarks.{benchmark}", *arguments])
        environment = describe_environment(["damopso", "numpy", *packages])
        self._origin = f"Written by `{command}`.\n{environment}"

    def write(self, section: str | None, title: str | None, paragraphs: Iterable[str]) -> None:
        """Print a page and save it. A benchmark of one page has no `section`."""
        text = "\n\n".join([f"# {title}", *paragraphs, self._origin]) + "\n"
        name = f"{self._benchmark}/{section}" if section else self._benchmark
        _with_folder((self._output or RESULTS) / f"{name}.md").write_text(text, encoding="utf-8")
        print(text, flush=True)

    def picture(self, name: str) -> Path:
        """Return where a picture of the manual is saved."""
        return _with_folder((self._output or IMAGES) / f"{name}.png")


def _with_folder(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def describe_environment(packages: Sequence[str]) -> str:
    """Describe the machine and the versions of those `packages` that are installed."""
    processor = platform.processor() or platform.machine()
    cpuinfo = Path("/proc/cpuinfo")
    if cpuinfo.exists():
        models = (line for line in cpuinfo.read_text().splitlines() if "model name" in line)
        processor = next(models, processor).split(":")[-1].strip()
    machine = f"{processor}, {os.cpu_count()} cores, {platform.system()}"
    text = f"{machine}. {_format_versions(packages)}."
    if isolated := [name for name in packages if name in isolated_peers.PACKAGES]:
        with contextlib.suppress(ModuleNotFoundError):
            text += f" Isolated peers: {Isolated(_format_versions)(['numpy', *isolated])}."
    return text


def _format_versions(packages: Iterable[str]) -> str:
    versions = [f"Python {platform.python_version()}"]
    for package in packages:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions.append(f"{package} {metadata.version(package)}")
    return ", ".join(versions)
