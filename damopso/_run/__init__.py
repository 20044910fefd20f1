"""What is behind `Optimizer.run`: its options, its loop, and what a run opens and closes."""
