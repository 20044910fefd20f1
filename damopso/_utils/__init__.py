"""Small helpers that know nothing of optimization: checks, memory, imports and wording."""
