"""Evaluating a design with the user's program or function."""
