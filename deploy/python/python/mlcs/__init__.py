"""Finds every longest subsequence that many sequences share, and proves it.

>>> import mlcs
>>> result = mlcs.solve(["ACTAGTGC", "TGCTAGCA", "CATGCGAT"])
>>> result.length, result.optimal, result.count
(4, True, 2)
>>> list(result.solutions)
['CAGC', 'CTGC']
"""

from ._native import VERSION
from ._options import Options, Progress
from ._result import Result, Solutions
from ._solve import solve, solve_files

__version__ = VERSION
__all__ = ["Options", "Progress", "Result", "Solutions", "solve", "solve_files"]
