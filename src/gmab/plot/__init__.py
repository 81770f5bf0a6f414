"""Pictures of a `Result`. Each function draws on `ax`, or on a new figure, and returns the axes."""

from gmab.plot._answer import convergence, finalists
from gmab.plot._landscape import profiles, visits

__all__ = ["convergence", "finalists", "profiles", "visits"]
