"""Importing this explains a missing compiled core.

The package sits at the top of its checkout, so a Python that is started there finds the sources
before the installed copy.
"""

import os

try:
    import damopso._core.base  # noqa: F401
except ModuleNotFoundError as error:
    if not (error.name or "").startswith("damopso._core"):
        raise
    raise ImportError(
        f"damopso was imported from {os.path.dirname(os.path.dirname(__file__))}, a source folder "
        "whose core is "
        "not compiled. If you have installed damopso, start Python in another folder. To work on "
        "this checkout, build it in place with `pip install -e .`",
        name="damopso",
    ) from None
