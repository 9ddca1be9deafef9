"""Dikin as a solver of PuLP: `problem.solve(dikin.pulp.Dikin())`, or by name, `pulp.getSolver("DIKIN")`."""

from typing import Any, Unpack

import numpy as np
import pulp

from ._adapting import from_rows, has_point, logging_to, relaxed_by, usable_names
from ._errors import warn
from ._model import Model
from ._options import Options
from ._resolving import Resolver
from ._result import Status

__all__ = ["Dikin", "to_model"]

_STATUSES = {
    Status.OPTIMAL: (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
    Status.INFEASIBLE: (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
    Status.UNBOUNDED: (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
    Status.INFEASIBLE_OR_UNBOUNDED: (pulp.LpStatusUndefined, pulp.LpSolutionNoSolutionFound),
}
# Why some keywords of PuLP's other solvers have no effect on this one.
_WITHOUT_EFFECT = dict.fromkeys(("gapRel", "gapAbs", "maxNodes"), "Dikin solves linear programs only") | {
    "warmStart": "Dikin starts from the last basis, and not from the variables' values",
    "keepFiles": "Dikin writes no files, but `problem.writeMPS` does",
    "options": "Dikin takes its options as keywords",
}


class Dikin(pulp.LpSolver):
    """Takes the options of `dikin.solve`, and `logPath`. `mip=False` relaxes integer variables.

    Duals and reduced costs are the objective's change per unit, in its own sense, as CBC gives them. A solve that is
    cut short is "Not Solved", with values if they are feasible. `problem.solverModel` is the `dikin.Result`.
    When it solves the same problem again, as in `problem.resolve()`, it starts from the last basis.
    """

    name = "DIKIN"

    def __init__(self, *, mip: bool = True, msg: bool = True, timeLimit: float | None = None, **options: Any) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, **options)
        self._resolver, self._problem = Resolver(), None

    def available(self) -> bool:
        return True

    def copy(self) -> "Dikin":
        return Dikin(mip=self.mip, msg=self.msg, timeLimit=self.timeLimit, options=self.options, **self.optionsDict)

    def actualSolve(self, lp: Any, **options: Unpack[Options]) -> int:
        variables, constraints = lp.variables(), lp.constraints()
        model = to_model(lp)
        settings = {"time_limit": self.timeLimit, "options": self.options, "relax": not self.mip}
        settings |= self.optionsDict | options
        for name, reason in _WITHOUT_EFFECT.items():
            if settings.pop(name, None):
                warn(f"the option `{name}` has no effect: {reason}")
        # As for PuLP's own solvers, `logPath` takes the place of `msg`.
        path = settings.pop("logPath", None)
        settings.setdefault("log", bool(self.msg) and path is None)
        if lp is not self._problem:
            self._resolver, self._problem = Resolver(), lp
        with relaxed_by("mip=False", pulp.PulpSolverError), logging_to(path, settings) as settings:
            result = lp.solverModel = self._resolver.solve(model, (model.column_names, model.row_names), settings)

        is_found = has_point(model, result)
        for column, variable in enumerate(variables):
            variable.varValue = float(result.values[column]) if is_found else None
            variable.dj = float(result.reduced_costs[column]) if is_found else None
        for row, constraint in enumerate(constraints):
            constraint.pi = float(result.duals[row]) if is_found else None
            constraint.slack = -constraint.constant - float(result.activities[row]) if is_found else None
        unproven = pulp.LpSolutionIntegerFeasible if is_found else pulp.LpSolutionNoSolutionFound
        lp.assignStatus(*_STATUSES.get(result.status, (pulp.LpStatusNotSolved, unproven)))
        return int(lp.status)


def to_model(problem: Any) -> Model:
    """A PuLP problem with its names, for `dikin.explain` or a file."""
    if problem.sos1 or problem.sos2:
        raise pulp.PulpSolverError("special ordered sets cannot be part of a linear program")
    variables, constraints = problem.variables(), problem.constraints()
    objective = pulp.LpAffineExpression() if problem.objective is None else problem.objective
    columns = {id(variable): column for column, variable in enumerate(variables)}

    def terms(expression: Any) -> list[tuple[int, float]]:
        return [(columns[id(variable)], coefficient) for variable, coefficient in expression.items()]

    sides = np.array([-constraint.constant for constraint in constraints], dtype=float)
    senses = np.array([constraint.sense for constraint in constraints])
    return Model(
        from_rows([terms(objective)], len(variables)).toarray()[0],
        from_rows(map(terms, constraints), len(variables)),
        row_lower=np.where(senses == pulp.LpConstraintLE, -np.inf, sides),
        row_upper=np.where(senses == pulp.LpConstraintGE, np.inf, sides),
        column_lower=[-np.inf if variable.lowBound is None else variable.lowBound for variable in variables],
        column_upper=[np.inf if variable.upBound is None else variable.upBound for variable in variables],
        maximize=problem.sense == pulp.LpMaximize,
        constant=objective.constant,
        name=problem.name,
        column_names=usable_names(variable.name or "" for variable in variables),
        # The name that PuLP gives to an unnamed constraint is only in these keys.
        row_names=usable_names(problem._constraints),
        integer_columns=(column for column, variable in enumerate(variables) if variable.cat == pulp.LpInteger),
    )


# PuLP has no public way to register a solver. `getSolver`, `getSolverFromDict` and `listSolvers` read this list.
pulp.apis._all_solvers.append(Dikin)
