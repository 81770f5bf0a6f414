"""The search under regressions, which are right only near a centre: it moves that centre."""
