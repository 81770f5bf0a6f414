"""The questions that follow an optimum. Each is a course for the one driver to run.

- `compare` reads its `scenarios`, and lets them `race`.
- `sensitivity` takes each of the `steps` from a solution.
- `frontier` makes one `sweep` over the levels of a limit.
- `asking` has what they share.
"""
