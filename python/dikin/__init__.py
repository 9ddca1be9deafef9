"""Dikin solves large sparse linear programs, on the CPU or on any GPU, and verifies every answer.

>>> import dikin
>>> model = dikin.Model([6, 8], [[1, 2]], row_upper=12, column_upper=[4, 5], maximize=True)
>>> result = dikin.solve(model)
>>> print(result.status, result.objective, result.values, result.duals)
optimal 56.0 [4. 4.] [4.]

`dikin.cvxpy`, `dikin.pulp`, `dikin.pyomo`, `dikin.linopy` and `dikin.optlang` hold the adapters for those tools.
"""

from . import _core
from ._errors import DeviceError, FormatError, IntegerError, OptionWarning, ReadWarning, VertexWarning
from ._linprog import linprog
from ._many import Outcome, solve_many
from ._model import Model, read
from ._options import Options
from ._result import Basis, GpuUsage, Ranging, Residuals, Result, Status
from ._solve import Explanation, check, explain, solve
from ._solver import Solver
from ._watching import Iteration

__version__: str = _core.VERSION
__all__ = [
    "Basis",
    "DeviceError",
    "Explanation",
    "FormatError",
    "GpuUsage",
    "IntegerError",
    "Iteration",
    "Model",
    "OptionWarning",
    "Options",
    "Outcome",
    "Ranging",
    "ReadWarning",
    "Residuals",
    "Result",
    "Solver",
    "Status",
    "VertexWarning",
    "check",
    "explain",
    "linprog",
    "read",
    "solve",
    "solve_many",
]
