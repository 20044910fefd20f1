"""What this installation runs on."""

import sys
lazy import platform

import numpy as np

from damopso._core.base import BEST, IN_USE
from damopso._utils.version import __version__


def kernels() -> str:
    """Return the name of the kernels in use: avx512, avx2, neon or scalar."""
    return IN_USE


def show_config() -> None:
    """Print the versions, the platform and the kernels in use, as a bug report should give them.

    Setting ``DAMOPSO_KERNELS=scalar`` before the import forces the portable kernels.

    Examples
    --------
    >>> show_config()  # doctest: +ELLIPSIS
    damopso: ...
    kernels: ...
    """
    forced = "" if IN_USE == BEST else f" (set by DAMOPSO_KERNELS; this processor has {BEST})"
    print(f"damopso: {__version__}")
    print(f"kernels: {IN_USE}{forced}")
    print(f"python: {platform.python_version()}")
    print(f"numpy: {np.__version__}")
    print(f"platform: {sys.platform} {platform.machine()}")
