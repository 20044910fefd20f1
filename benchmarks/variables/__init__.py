"""Orders, conditional variables and tables of candidates, against their peers."""
