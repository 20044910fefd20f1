"""Builds the extensions for other platforms on x86-64 Debian, and tests aarch64 under qemu.

    python .ci/platforms.py PLATFORM WORK [pytest's arguments]

Run it from the root of a copy of the tree, into which it builds the extensions. The directory WORK
caches interpreters and generated C. With no arguments for pytest, `AARCH64_TESTS` are run.
"""

import fcntl
import filecmp
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir
from pathlib import Path
from runpy import run_path
from typing import NamedTuple

import abi3info

PYTHON_VERSION = sysconfig.get_python_version()
PYTHON_HEADERS = Path(sysconfig.get_path("include"))
WINDOWS_FILES = Path(__file__).resolve().parent / "windows"
MINGW = "x86_64-w64-mingw32"

# Arithmetic and stored bytes, which a compiler or a processor can change.
AARCH64_TESTS = [
    "checkpoint/test_released_formats.py",
    "checkpoint/test_released_steering.py",
    "checkpoint/test_released_studies.py",
    "core/test_kernel_choice.py",
    "core/test_lines.py",
    "core/test_swarm.py",
    "model/test_guided.py::test_a_resume_is_exact_and_predicting_changes_nothing",
    "model/test_guided.py::test_most_designs_after_the_opening_are_on_the_front",
]


class Target(NamedTuple):
    """How to compile an extension for a platform, and its interpreter if there is one."""

    compiler: list[str | Path]
    libraries: list[str | Path]
    suffix: str
    stable_abi: bool = True
    python: Path | None = None


def run(*command: str | Path, **options) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def prepare_windows(home: Path) -> Target:
    """Use this Python's headers with a Windows pyconfig.h, and an import library of python3.dll."""
    headers, exports, library = home / "include", home / "python3.def", home / "libpython3.a"
    shutil.copytree(PYTHON_HEADERS, headers, dirs_exist_ok=True)
    shutil.copy(WINDOWS_FILES / "pyconfig.h", headers)
    symbols = [symbol.name for symbol in abi3info.FUNCTIONS]
    symbols += [f"{symbol.name} DATA" for symbol in abi3info.DATAS]
    exports.write_text("\n".join(["LIBRARY python3.dll", "EXPORTS", *symbols, ""]))
    run(f"{MINGW}-dlltool", "--input-def", exports, "--output-lib", library, cwd=home)
    return Target([f"{MINGW}-gcc", f"-I{headers}"], [library, "-static-libgcc"], ".pyd")


def prepare_free_threaded(home: Path) -> Target:
    """Use this Python's headers, which select the free-threaded ABI by `Py_GIL_DISABLED`."""
    compiler = ["gcc", "-fPIC", f"-I{PYTHON_HEADERS}", "-DPy_GIL_DISABLED=1"]
    return Target(compiler, ["-lm"], ".so", stable_abi=False)


def prepare_aarch64(home: Path) -> Target:
    """Install conda-forge's Python for aarch64, and a script that runs it under qemu."""
    python = home / "bin" / "emulated-python"
    if not python.exists():
        shutil.rmtree(home, ignore_errors=True)
        run(
            "micromamba", "create", "-q", "--yes", "--prefix", home, "--platform=linux-aarch64",
            "--override-channels", "--channel=conda-forge", f"python={PYTHON_VERSION}", "libstdcxx",
        )  # fmt: skip
        run(
            "uv", "pip", "install", "-q", "--only-binary=:all:",
            "--python-platform=aarch64-manylinux_2_28",
            "--target", home / f"lib/python{PYTHON_VERSION}/site-packages",
            "-r", "pyproject.toml", "hypothesis", "openpyxl", "optuna", "pandas", "pytest-timeout",
        )  # fmt: skip
        # With -0 this script is sys.executable, so that child processes are emulated too.
        emulator = 'qemu-aarch64 -cpu cortex-a72 -L /usr/aarch64-linux-gnu -0 "$0"'
        program = shlex.quote(str(home / "bin" / "python3"))
        python.write_text(f'#!/bin/sh\nexec {emulator} {program} "$@"\n')
        python.chmod(0o755)
    compiler = ["aarch64-linux-gnu-gcc", "-fPIC", f"-I{home}/include/python{PYTHON_VERSION}"]
    return Target(compiler, ["-lm"], ".abi3-aarch64-linux-gnu.so", python=python)


PLATFORMS = {
    "aarch64": prepare_aarch64,
    "free-threaded": prepare_free_threaded,
    "windows": prepare_windows,
}


def mirror_sources(sources: Path) -> None:
    """Copy what the build reads. A file that has not changed keeps its date, and so its C."""
    patterns = ["setup.py", "csrc/*", "damopso/__init__.py", "damopso/_core/__init__.py"]
    for pattern in [*patterns, "damopso/_core/*.pyx", "damopso/_core/**/*.px[di]"]:
        for copy in sources.glob(pattern):
            if not copy.relative_to(sources).exists():
                copy.unlink()
        for file in Path().glob(pattern):
            copy = sources / file
            if not (copy.exists() and filecmp.cmp(file, copy, shallow=False)):
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, copy)


def build(target: Target, sources: Path) -> None:
    """Compile setup.py's extensions into this tree. All platforms share the generated C."""
    tree = Path.cwd()
    sources.mkdir(exist_ok=True)
    with (sources / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        mirror_sources(sources)
        with chdir(sources):
            setup = run_path("setup.py")
            modules = setup["translated"](setup["extensions"]())
    # The last -O counts. This one compiles in half the time, and must give the same numbers.
    flags = [*setup["flags"]("unix")[0], "-O1", "-DNDEBUG", "-Icsrc"]
    flags += ["-Werror=implicit-function-declaration"]

    def compile_and_link(module) -> None:
        macros = [f"-D{name}={value}" for name, value in module.define_macros if target.stable_abi]
        output = tree / (module.name.replace(".", "/") + target.suffix)
        objects = [output.with_name(f"{module.name}.{i}.o") for i in range(len(module.sources))]
        for source, file in zip(module.sources, objects, strict=True):
            run("ccache", *target.compiler, *flags, *macros, "-c", source, "-o", file, cwd=sources)
        output.unlink(missing_ok=True)
        run(target.compiler[0], "-shared", *objects, *target.libraries, "-o", output)
        for file in objects:
            file.unlink()

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(compile_and_link, modules))


def main(platform: str, work: str, *arguments: str) -> int:
    home = Path(work).resolve() / f"python-{platform}"
    target = PLATFORMS[platform](home)
    build(target, home.with_name("generated"))
    if target.python is None:
        print(f"The extensions compile and link for {platform}. No tests were run.")
        return 0
    options = ["-q", "--no-skips", "--timeout=300", "--durations=5"]
    options += ["-o", f"cache_dir={home / 'pytest-cache'}"]
    selection = arguments or [f"tests/{path}" for path in AARCH64_TESTS]
    return subprocess.call([target.python, "-m", "pytest", *options, *selection])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
