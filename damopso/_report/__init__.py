"""A front for people to read: text, tables and plots, and choosing a row."""
