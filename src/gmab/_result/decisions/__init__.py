"""The results of `compare`, `sensitivity` and `frontier`: plain data, and the ways to show it."""
