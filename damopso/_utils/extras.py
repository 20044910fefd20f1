"""Imports of optional packages, with an error that says which extra provides them."""

import importlib
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or raise an `ImportError` that names the extra to install."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        # A package that is there but broken is not cured by installing the extra.
        if (error.name or package).partition(".")[0] != package:
            raise
        raise ModuleNotFoundError(
            f"this needs {package}, which is not installed. "
            f'It comes with the "{extra}" extra: pip install "damopso[{extra}]"',
            name=package,
        ) from error
