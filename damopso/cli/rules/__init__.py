"""The language of ``[rules]``."""
