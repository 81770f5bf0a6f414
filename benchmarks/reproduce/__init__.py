"""Repeats the experiments of Preil and Krapp's paper: `python -m benchmarks.reproduce --help`."""
