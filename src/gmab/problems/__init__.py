"""The four test problems of Preil and Krapp's paper, as compiled simulators with known answers.

Examples
--------
>>> import gmab
>>> problem = gmab.problems.inventory()
>>> result = gmab.minimize(problem.simulate, problem.bounds, budget=10_000, seed=1)
>>> problem.gap(result.x) < 1
True
"""

from gmab.problems._assemble_to_order import assemble_to_order
from gmab.problems._inventory import inventory
from gmab.problems._problem import Problem
from gmab.problems._separable import multimodal, two_wells

__all__ = ["Problem", "assemble_to_order", "inventory", "multimodal", "two_wells"]
