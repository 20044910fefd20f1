"""The version, where any layer may read it."""

__version__ = "0.4.0.dev0"
