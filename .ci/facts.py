"""The parts of .ci/run that are easier to say in Python. Run from the top of the tree."""

import re
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from pathlib import Path

WHEEL_PLATFORMS = {
    ("linux", "x86_64"): {"manylinux_x86_64", "musllinux_x86_64"},
    ("linux", "aarch64"): {"manylinux_aarch64", "musllinux_aarch64"},
    ("macos", "x86_64"): {"macosx_x86_64"},
    ("macos", "arm64"): {"macosx_arm64"},
    ("windows", "AMD64"): {"win_amd64"},
    ("windows", "ARM64"): {"win_arm64"},
}


def output(*command: str | Path) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()


def oldest_requirements() -> None:
    """Print each dependency that users install, pinned to its declared minimum."""
    project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
    requirements = list(project["dependencies"])
    for extra in ("analysis", "dask", "excel", "optuna", "pymoo"):
        requirements += project["optional-dependencies"][extra]
    for requirement in requirements:
        print(requirement.split(",")[0].replace(">=", "=="))


def identifiers() -> None:
    """Check what cibuildwheel would build. It exits with 0 even when that is nothing."""
    for (platform, architecture), expected in WHEEL_PLATFORMS.items():
        found = output(
            "cibuildwheel", "--print-build-identifiers", "--platform", platform,
            "--archs", architecture,
        ).split()  # fmt: skip
        print(*found)
        for python in ("cp315", "cp315t"):
            built = {name.partition("-")[2] for name in found if name.startswith(f"{python}-")}
            if built != expected:
                sys.exit(f"{platform} {architecture}: expected {python} for {sorted(expected)}")
        if unwanted := [name for name in found if not re.match(r"cp3\d\dt?-", name)]:
            sys.exit(f"these are not CPython: {unwanted}")


def wheel(path: str) -> None:
    """Check that the wheel holds the whole package, its types and its licence, and no more."""
    package = Path("damopso")
    suffix = f".abi3-{sysconfig.get_config_var('MULTIARCH')}.so"
    expected = {file.as_posix() for file in package.rglob("*") if file.suffix in (".py", ".pyi")}
    expected |= {file.with_suffix(suffix).as_posix() for file in package.rglob("*.pyx")}
    expected |= {file.as_posix() for file in package.glob("_report/assets/*")}
    expected |= {"damopso/py.typed", f"damopso/_core/_cyutility{suffix}"}
    with zipfile.ZipFile(path) as archive:
        names = {name for name in archive.namelist() if not name.endswith("/")}
    metadata = {name for name in names if ".dist-info/" in name}
    if not any(name.endswith("/licenses/LICENSE") for name in metadata):
        sys.exit("the wheel has no licence")
    found = names - metadata
    if found != expected:
        sys.exit(f"missing: {sorted(expected - found)}; unexpected: {sorted(found - expected)}")


if __name__ == "__main__":
    commands = {
        "oldest-requirements": oldest_requirements,
        "identifiers": identifiers,
        "wheel": wheel,
    }
    commands[sys.argv[1]](*sys.argv[2:])
