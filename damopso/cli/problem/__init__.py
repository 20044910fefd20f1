"""The problem file."""
