"""Builds the extensions in damopso/_core. Everything else is declared in pyproject.toml.

``DAMOPSO_CHECKED=1`` selects a bounds-checked build with the address and undefined-behaviour
sanitizers (GCC or Clang). CONTRIBUTING.md says how to run the tests on it.
"""

import copy
import gc
import os
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CHECKED = os.environ.get("DAMOPSO_CHECKED", "") not in ("", "0")
# A pool of processes on Windows takes at most 61, and there are fewer modules than that anyway.
CORES = min(os.cpu_count() or 1, 61)
# Cython cannot target the free-threaded stable ABI (abi3t), so that build is version-specific.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")
# Rebuilds go by time stamps alone, so the two kinds of build must not share their files.
BUILD = "build/checked" if CHECKED else "build/release"

# Holds Cython's memoryview code once, instead of once in every extension.
SHARED = "damopso._core._cyutility"

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "autotestdict": False,
    # Plain built-in functions take less code, and less time to import.
    "binding": False,
    "emit_code_comments": False,
    "optimize.unpack_method_calls": False,
    # CONTRIBUTING.md says what a module must keep to for this to be true.
    "freethreading_compatible": True,
}

# Most of an extension is glue to Python, which takes long to optimize and gains nothing by it.
# So only those with a run's inner loops get -O2, and only the kernels -O3.
LEVELS = {"probe": "-O0", "_cyutility": "-Og"}
LEVELS |= dict.fromkeys(["base", "lines", "optional", "search"], "-O1")

SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]


def files(folder: str, pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in Path(folder).glob(pattern))


def size(source: str) -> int:
    """With its parts. The largest extensions are begun first, which keeps all cores busy."""
    parts = files(f"damopso/_core/parts/{Path(source).stem}", "*.pxi")
    return sum(os.path.getsize(file) for file in [source, *parts])


def extension(name: str, sources: list[str]) -> Extension:
    return Extension(
        name,
        sources,
        include_dirs=["csrc"],
        define_macros=[("Py_LIMITED_API", "0x030F0000")] if STABLE_ABI else [],
        libraries=[] if sys.platform == "win32" else ["m"],
        py_limited_api=STABLE_ABI,
    )


def extensions() -> list[Extension]:
    """As Cython's sources. They are translated only for a build, and not for an sdist."""
    modules = [
        extension(f"damopso._core.{Path(source).stem}", [source])
        for source in sorted(files("damopso/_core", "*.pyx"), key=size, reverse=True)
    ]
    return [extension(SHARED, [SHARED.replace(".", "/") + ".c"]), *modules]


def translated(modules: list[Extension]) -> list[Extension]:
    """As C sources."""
    gc.set_threshold(100_000)  # Cython otherwise spends a quarter of its time on collections.
    compiled: list[Extension] = cythonize(
        modules,
        build_dir=f"{BUILD}/cython",
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED,
        nthreads=CORES,
    )
    # Added after cythonize, which would leave copies of these files in its build folder.
    for module in compiled:
        module.depends = [*module.depends, *files("csrc", "*.h"), "setup.py"]
        if module.name == "damopso._core.base":
            # One copy of the kernels, so there is one choice of instruction set in a process.
            module.sources += files("csrc", "*.c")
    return compiled


def flags(compiler: str, level: str = "-O2") -> tuple[list[str], list[str]]:
    """Return the flags for compiling and for linking.

    A fused multiply-add rounds once where the source rounds twice, so contraction is off: a seed
    must give the same run whichever kernels are in use.
    """
    if compiler == "msvc":
        if CHECKED:
            raise SystemExit("DAMOPSO_CHECKED=1 needs GCC or Clang, and the compiler is MSVC")
        return ["/O2", "/fp:precise", "/std:c11"], []
    # Python's own flags include -fwrapv, which slows loops and hides overflow from the sanitizer.
    common = ["-ffp-contract=off", "-fno-math-errno", "-fno-wrapv", "-fvisibility=hidden"]
    common += ["-Wno-unused-const-variable"]  # Cython leaves some docstrings unused.
    if CHECKED:
        # Optimizing would add more time to the build than it takes off the tests.
        debug = [
            "-DDM_CHECKED=1",
            "-O1" if level == "-O3" else "-O0",
            "-g1",
            "-UNDEBUG",
            "-fno-omit-frame-pointer",
        ]
        return common + debug + SANITIZERS, SANITIZERS
    # The search's loops over objectives are too short to gain from vectors, and lose by them.
    scalar = ["-fno-tree-vectorize"] if level == "-O2" else []
    direct = ["-fno-plt"] if sys.platform == "linux" else []
    return [*common, level, *scalar, *direct, "-g0"], []


class BuildExtensions(build_ext):
    """Runs Cython, and chooses the flags once the compiler is known."""

    def get_source_files(self) -> list[str]:
        return []  # MANIFEST.in lists them.

    def build_extensions(self) -> None:
        in_c = {module.name: module for module in translated(self.extensions)}
        for module in self.extensions:
            module.sources, module.depends = in_c[module.name].sources, in_c[module.name].depends
            module.extra_compile_args, module.extra_link_args = flags(
                self.compiler.compiler_type, LEVELS.get(module.name.rpartition(".")[2], "-O2")
            )
        # The MSVC driver sets itself up on first use, which is not safe from several threads.
        if self.parallel is None and self.compiler.compiler_type != "msvc":
            self.parallel = CORES
        super().build_extensions()

    def build_extension(self, ext: Extension) -> None:
        if kernels := [source for source in ext.sources if source.startswith("csrc/")]:
            ext = copy.copy(ext)
            ext.sources = [source for source in ext.sources if source not in kernels]
            ext.extra_objects = self.compiler.compile(
                kernels,
                output_dir=self.build_temp,
                extra_postargs=flags(self.compiler.compiler_type, "-O3")[0],
            )
            ext.depends = [*ext.depends, *kernels]
        super().build_extension(ext)


# Where processes are spawned, cythonize's workers import this file.
if __name__ == "__main__":
    wheel = {"py_limited_api": "cp315"} if STABLE_ABI else {}
    setup(
        ext_modules=extensions(),
        cmdclass={"build_ext": BuildExtensions},
        options={"build": {"build_base": BUILD}, "bdist_wheel": wheel},
    )
