"""Conditional and ordered variables, arrays, chances, and limits relative to the baseline."""
