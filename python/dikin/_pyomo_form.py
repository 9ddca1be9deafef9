"""A Pyomo model as arrays, which follow its mutable parameters without its expressions being read again."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.numeric_types import native_numeric_types
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from ._adapting import usable_names
from ._model import Model, Vector

# Any other kind of component that can be switched off, such as an SOS or a disjunction, would be lost.
_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)


class _Numbers:
    """A vector of which some entries are expressions in parameters and fixed variables."""

    def __init__(self, entries: Iterable[Any]) -> None:
        entries = list(entries)
        self._mutable = {place: entry for place, entry in enumerate(entries) if type(entry) not in native_numeric_types}
        self._constant = np.array([0.0 if place in self._mutable else it for place, it in enumerate(entries)], float)

    def evaluated(self) -> Vector:
        vector = self._constant.copy()
        vector[list(self._mutable)] = [pyo.value(entry) for entry in self._mutable.values()]
        return vector


class _Contents(StreamBasedExpressionVisitor):
    """Finds the variables of an expression, and the named expressions in it with what each now stands for."""

    def of(self, expression: Any) -> tuple[list[Any], list[tuple[Any, Any]]]:
        self._variables: dict[int, Any] = {}
        self._named: list[tuple[Any, Any]] = []
        if self.beforeChild(None, expression, 0)[0]:
            self.walk_expression(expression)
        return list(self._variables.values()), self._named

    def beforeChild(self, _node: Any, child: Any, _index: int) -> tuple[bool, None]:
        if type(child) in native_numeric_types or child is None:
            return False, None
        if child.is_variable_type():
            self._variables[id(child)] = child
        elif child.is_named_expression_type():
            self._named.append((child, child.expr))
        return child.is_expression_type(), None


class _Line:
    """The terms of a constraint or an objective.

    A fixed variable is a column with equal bounds, so that it gets a reduced cost. Only one that the line would not be
    linear in counts as a parameter.
    """

    def __init__(self, owner: Any, is_objective: bool, contents: _Contents) -> None:
        self.owner, self.name, self._expression = owner, owner.name, owner.expr
        lower, body, upper = (None, owner.expr, None) if is_objective else owner.to_bounded_expression()
        self.ends = -np.inf if lower is None else lower, np.inf if upper is None else upper
        # One whose coefficient is zero still gets a value, so that the expression can be evaluated.
        self.variables, self._named = contents.of(owner.expr)
        fixed = [variable for variable in self.variables if variable.fixed]
        form = _terms(body, fixed)
        self.parameters: list[Any] = []
        if fixed:
            held = {id(it) for it in (*form.nonlinear_vars, *contents.of(lower)[0], *contents.of(upper)[0])}
            self.parameters = [variable for variable in fixed if id(variable) in held]
            fixed = [variable for variable in fixed if id(variable) not in held]
        if self.parameters:
            form = _terms(body, fixed)
        # A term may vanish, or be linear, only with the present values of the parameters.
        self._is_lasting = form.is_linear()
        if not self._is_lasting and not (form := _terms(body, fixed, evaluates=True)).is_linear():
            raise IncompatibleModelError(f"{owner.name} is not linear")
        self.columns, self.coefficients, self.constant = form.linear_vars, form.linear_coefs, form.constant

    def is_current(self) -> bool:
        return (
            self._is_lasting
            and self.owner.expr is self._expression
            and (not self._named or all(node.expr is expression for node, expression in self._named))
            and (not self.parameters or all(variable.fixed for variable in self.parameters))
        )


def _terms(expression: Any, freed: list[Any], evaluates: bool = False) -> Any:
    """Pyomo's standard form of `expression`, in which the fixed variables `freed` count as variables."""
    try:
        for variable in freed:
            variable.fixed = False
        return generate_standard_repn(expression, quadratic=False, compute_values=evaluates)
    finally:
        for variable in freed:
            variable.fixed = True


class LinearForm:
    """A Pyomo model's structure, with the variable of each column and the constraint of each row."""

    def __init__(self, objective: _Line | None, rows: list[_Line], earlier: "LinearForm | None") -> None:
        self._objective, self._rows = objective, rows
        lines = [objective, *rows] if objective else rows
        used = {id(variable): variable for line in lines for variable in line.variables}
        self.variables = list(used.values())
        self.columns = ComponentMap((variable, column) for column, variable in enumerate(self.variables))
        # Pyomo builds a name anew each time that it is asked for one.
        known = earlier._variable_names if earlier else {}
        self._variable_names: dict[int, str] = {key: known.get(key) or variable.name for key, variable in used.items()}
        self._names = usable_names(self._variable_names.values()), usable_names(row.name for row in rows)
        self.constraints = [row.owner for row in rows]
        self.keys = list(map(id, self.variables)), list(map(id, self.constraints))
        places = {key: column for column, key in enumerate(self.keys[0])}
        self.parameter_columns = [places[id(variable)] for line in lines for variable in line.parameters]
        # The objective is the first row of the matrix, if there is one.
        self._indices = np.array([places[id(variable)] for line in lines for variable in line.columns], dtype=np.int64)
        self._starts = np.cumsum([0, *(len(line.columns) for line in lines)])
        self._coefficients = _Numbers(coefficient for line in lines for coefficient in line.coefficients)
        self._constants = _Numbers(line.constant for line in lines)
        self._ends = _Numbers(end for row in rows for end in row.ends)

    @staticmethod
    def of(block: Any, earlier: "LinearForm | None") -> "LinearForm":
        """The form of `block`, for which only the expressions that have changed since `earlier` are read."""
        for kind in block.collect_ctypes(active=True):
            if hasattr(kind, "deactivate") and kind not in _UNDERSTOOD:
                raise IncompatibleModelError(f"a {kind.__name__} cannot be part of a linear program")
        objectives = list(block.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise IncompatibleModelError("a linear program has only one active objective")
        known, contents = earlier._current_lines() if earlier else {}, _Contents()
        objective = next((known.get(id(owner)) or _Line(owner, True, contents) for owner in objectives), None)
        constraints = block.component_data_objects(pyo.Constraint, active=True)
        rows = [known.get(id(owner)) or _Line(owner, False, contents) for owner in constraints]
        is_same = earlier is not None and objective is earlier._objective and rows == earlier._rows
        return earlier if earlier and is_same else LinearForm(objective, rows, earlier)

    def _current_lines(self) -> dict[int, _Line]:
        """The lines that need not be read again, by the identity of their owners."""
        return {id(line.owner): line for line in (self._objective, *self._rows) if line and line.is_current()}

    def model(self, name: str) -> Model:
        """The model with the present values of the parameters, and the present bounds of the variables."""
        first, constants = int(self._objective is not None), self._constants.evaluated()
        shape = len(self._starts) - 1, len(self.variables)
        matrix = csr_array((self._coefficients.evaluated(), self._indices, self._starts), shape=shape)
        row_lower, row_upper = self._ends.evaluated().reshape(-1, 2).T - constants[first:]
        # None, for a missing bound, becomes NaN.
        bounds = [(pyo.value(it),) * 2 if it.fixed else it.bounds for it in self.variables]
        lower, upper = np.array(bounds, dtype=float).reshape(-1, 2).T
        return Model(
            matrix[:first].sum(axis=0),
            matrix[first:],
            row_lower=row_lower,
            row_upper=row_upper,
            column_lower=np.where(np.isnan(lower), -np.inf, lower),
            column_upper=np.where(np.isnan(upper), np.inf, upper),
            maximize=self._objective is not None and self._objective.owner.sense == pyo.maximize,
            constant=constants[:first].sum(),
            name=name,
            column_names=self._names[0],
            row_names=self._names[1],
            integer_columns=(
                column for column, it in enumerate(self.variables) if not (it.is_continuous() or it.fixed)
            ),
        )
