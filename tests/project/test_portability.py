"""Builds csrc/ without Python, for this machine and for others.

tests/csrc/check_kernels.c compares every set of kernels with the scalar ones bit for bit, and
prints the name of the best.
"""

import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
SOURCES = [*sorted(CHECKOUT.glob("csrc/*.c")), CHECKOUT / "tests" / "csrc" / "check_kernels.c"]
FLAGS = ["-O1", "-ffp-contract=off", "-Wall", "-Wextra", "-Werror", f"-I{CHECKOUT / 'csrc'}"]


def tool(name, debian_package):
    path = shutil.which(name)
    if path is None or sys.platform == "win32":
        pytest.skip(f"needs {name} (Debian's {debian_package}) on a POSIX system")
    return path


def build(compiler, program, *flags):
    subprocess.run([compiler, *FLAGS, *flags, *SOURCES, "-o", program, "-lm"], check=True)
    return program


def kernels_checked(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


@pytest.fixture(scope="module")
def native(tmp_path_factory):
    return build(tool("cc", "gcc"), tmp_path_factory.mktemp("native") / "check")


def test_the_best_kernels_for_this_processor_equal_the_scalar_ones(native):
    if platform.machine() in ("aarch64", "arm64"):
        expected = {"neon"}
    elif sys.platform == "linux":
        flags = set(Path("/proc/cpuinfo").read_text().split())
        wide = {"avx512f", "avx512dq"} <= flags
        expected = {"avx512" if wide else "avx2" if "avx2" in flags else "scalar"}
    else:
        expected = {"avx512", "avx2", "scalar"}
    assert kernels_checked(native) in expected


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs a program built for x86-64")
@pytest.mark.parametrize(
    ("processor", "expected"),
    [("Nehalem", "scalar"), ("SandyBridge", "scalar"), ("Haswell", "avx2")],
)
def test_avx2_is_chosen_only_by_processors_that_have_it(native, processor, expected):
    # A few rounds reach every kernel, and so any instruction that the processor lacks.
    assert (
        kernels_checked(tool("qemu-x86_64", "qemu-user"), "-cpu", processor, native, "60")
        == expected
    )


def test_the_neon_kernels_equal_the_scalar_ones(tmp_path):
    compiler = tool("aarch64-linux-gnu-gcc", "gcc-aarch64-linux-gnu")
    emulator = tool("qemu-aarch64", "qemu-user")
    assert kernels_checked(emulator, build(compiler, tmp_path / "check", "-static")) == "neon"


def test_the_kernels_compile_and_link_for_windows(tmp_path):
    compiler = tool("x86_64-w64-mingw32-gcc", "gcc-mingw-w64-x86-64-win32")
    assert build(compiler, tmp_path / "check.exe", "-O0").read_bytes().startswith(b"MZ")
