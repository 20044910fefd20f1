"""Designs for a person to run, and the files that bring their results back."""
