"""What ``run`` and ``show`` print and write."""
