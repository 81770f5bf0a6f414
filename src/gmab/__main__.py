"""Makes `python -m gmab` the same as `gmab`."""

from gmab.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
