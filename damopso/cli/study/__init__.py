"""The state file, and its record in the user's terms."""
