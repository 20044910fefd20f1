"""A study to a file and back: locks, the container, migrations, and earlier results."""
