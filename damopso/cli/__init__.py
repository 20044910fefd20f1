"""The ``damopso`` command: a thin layer over `Optimizer`. Only `main` is meant to be imported."""

from damopso.cli.entry import main

__all__ = ["main"]
