"""Optimize a noisy simulation, and confirm the answer on fresh runs.

    result = sa_exp.optimize(simulate, {"agents": sa_exp.Integer(1, 15)}, budget=1000)

All searching and statistics are done by the `sa-exp` program, which this package drives.
"""

from sa_exp._commands import load, optimize, run
from sa_exp._errors import ResultWarning, RunError, SpecError
from sa_exp._result import Result
from sa_exp._study import Study
from sa_exp._variables import Choice, Integer, Permutation, Real

__all__ = [
    "Choice",
    "Integer",
    "Permutation",
    "Real",
    "Result",
    "ResultWarning",
    "RunError",
    "SpecError",
    "Study",
    "load",
    "optimize",
    "run",
]
