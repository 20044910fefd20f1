"""Situations in which an optimizer is easily led astray."""
