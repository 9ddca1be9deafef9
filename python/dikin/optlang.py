"""Dikin as an interface of optlang, and so as a solver of COBRApy: `model.solver = dikin.optlang`."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from optlang import interface, symbolics

from . import _model
from ._adapting import from_rows, has_point, relaxed_by, to_a_vertex, usable_names
from ._errors import warn
from ._resolving import Keys, carried_over
from ._result import Basis, Result, Status
from ._solver import Solver
from ._watching import write

__all__ = ["Configuration", "Constraint", "Model", "Objective", "Variable", "to_model"]

# The loosest tolerance that is passed on, which is Dikin's default.
_TOLERANCE = 1e-8
# Dikin's method for each `lp_method` of optlang's other interfaces.
_METHODS = {"auto": "auto", "barrier": "primal-dual", "interior point": "primal-dual"} | dict.fromkeys(
    ("simplex", "primal", "dual"), "simplex"
)
_SETTINGS = ("verbosity", "timeout", "presolve", "options")


class Variable(interface.Variable):
    """`dual` is the reduced cost. After a solve without a feasible point, it and `primal` are NaN."""

    def __setattr__(self, name: str, value: Any) -> None:
        # optlang's `type` setter writes the bounds without telling the model.
        super().__setattr__(name, value)
        if name in ("_lb", "_ub") and getattr(self, "problem", None) is not None:
            self.problem._moved_columns.append(self)
        elif name in ("_name", "_type") and getattr(self, "problem", None) is not None:
            self.problem._solver = None

    def _get_primal(self) -> float | None:
        return self.problem._entry("values", self)  # type: ignore[no-any-return]

    @property
    def dual(self) -> float | None:
        return self.problem and self.problem._entry("reduced_costs", self)  # type: ignore[no-any-return]


class _Linear:
    """An expression that is kept as symbols or as coefficients, and turned into the other form only when need be."""

    problem: Any
    _symbolic: Any = None
    _terms: dict[Variable, float] | None = None
    _constant = 0.0

    @property
    def _expression(self) -> Any:
        if self._symbolic is None:
            products = [symbolics.mul((symbolics.Real(value), it)) for it, value in self._linear_terms().items()]
            self._symbolic = symbolics.add(products) + self._constant if self._constant else symbolics.add(products)
        return self._symbolic

    @_expression.setter
    def _expression(self, expression: Any) -> None:
        self._symbolic, self._terms = expression, None
        self._note_change()

    def _note_change(self) -> None:
        """Tells the model that the terms have changed, unless it reads them at each solve."""

    def _linear_terms(self) -> dict[Variable, float]:
        if self._terms is None:
            terms = self._symbolic.expand().as_coefficients_dict().items()
            if not all(factor.is_Symbol or factor.is_Number for factor, _ in terms):
                raise ValueError(f"Dikin solves linear programs only, and {self._symbolic} is not linear")
            self._constant = sum((float(factor * value) for factor, value in terms if factor.is_Number), 0.0)
            self._terms = {factor: float(value) for factor, value in terms if factor.is_Symbol}
        return self._terms

    def set_linear_coefficients(self, coefficients: Mapping[Variable, float]) -> None:
        terms = self._linear_terms()
        for variable, value in coefficients.items():
            if value:
                terms[variable] = float(value)
            else:
                terms.pop(variable, None)
        self._symbolic = None
        self._note_change()

    def get_linear_coefficients(self, variables: Iterable[Variable]) -> dict[Variable, float]:
        terms = self._linear_terms()
        return {variable: terms.get(variable, 0.0) for variable in variables}


class Constraint(_Linear, interface.Constraint):
    """`primal` is the activity, and `dual` the objective's change per unit of the bound."""

    _INDICATOR_CONSTRAINT_SUPPORT = False

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        if name in ("_lb", "_ub") and self.problem is not None:
            self.problem._moved_rows.append(self)
        elif name == "_name":
            self._note_change()

    def _note_change(self) -> None:
        if self.problem is not None:
            self.problem._solver = None

    @property
    def primal(self) -> float | None:
        return self.problem and self.problem._entry("activities", self)  # type: ignore[no-any-return]

    @property
    def dual(self) -> float | None:
        return self.problem and self.problem._entry("duals", self)  # type: ignore[no-any-return]


class Objective(_Linear, interface.Objective):
    """`value` is NaN after a solve without a feasible point."""

    @property
    def value(self) -> float | None:
        if self.problem is None or self.problem.result is None:
            return None
        return self.problem.result.objective if self.problem._has_point else math.nan


class Configuration(interface.MathematicalProgrammingConfiguration):
    """A `verbosity` of 1 prints the log's notes, and a higher one all of it. The tolerances count where they are below
    1e-8, since the answer meets looser ones anyway. `options` is a dictionary of any further options of `dikin.solve`,
    and takes `relax=True` to relax integer variables."""

    verbosity = timeout = presolve = None
    lp_method = "auto"

    def __init__(self, problem: Any = None, tolerances: Mapping[str, float] | None = None, **settings: Any) -> None:
        self._tolerances = dict.fromkeys(("feasibility", "optimality", "integrality"), _TOLERANCE)
        self._tolerances.update(tolerances or {})
        super().__init__(problem=problem)
        self.verbosity, self.timeout = settings.pop("verbosity", 0), settings.pop("timeout", None)
        self.presolve, self.options = settings.pop("presolve", True), dict(settings.pop("options", {}))
        for name, value in settings.items():
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "lp_method" and value not in _METHODS:
            warn(f"lp_method={value!r} has no effect: Dikin knows {', '.join(_METHODS)}")
        elif not name.startswith("_") and name not in (*_SETTINGS, "lp_method", "problem", "tolerances"):
            warn(f"the setting `{name}` has no effect: Dikin's own options go in `configuration.options`")
        super().__setattr__(name, value)

    @classmethod
    def clone(cls, config: Any, problem: Any = None, **_: Any) -> "Configuration":
        return cls(problem, **_settings(config))

    def _tolerance_functions(self) -> dict[str, Any]:
        known = self._tolerances
        return {name: (lambda name=name: known[name], lambda it, name=name: known.update({name: it})) for name in known}

    def _solve_options(self) -> dict[str, Any]:
        tolerance = min(_TOLERANCE, self._tolerances["feasibility"], self._tolerances["optimality"])
        options = {
            "log": _print_note if self.verbosity == 1 else bool(self.verbosity),
            "method": _METHODS.get(self.lp_method, "auto"),
            "time_limit": self.timeout,
            "tolerance": tolerance,
        }
        return options | ({"presolve": False} if self.presolve in (False, None, "off") else {}) | self.options


def _print_note(line: str) -> None:
    write(line.startswith("note:"), line)


def _settings(configuration: Any) -> dict[str, Any]:
    """What a configuration of any interface has in common with Dikin's."""
    names = [name for name in _SETTINGS if hasattr(configuration, name)]
    # Another interface's `lp_method` is mostly its own default, which is no choice to pass on.
    names += ["lp_method"] if isinstance(configuration, Configuration) else []
    return {name: getattr(configuration, name) for name in names} | {"tolerances": configuration.tolerances.to_dict()}


class Model(interface.Model):
    """Each solve starts from the last one's basis. `result` is the last `dikin.Result`."""

    def _initialize_problem(self) -> None:
        self.result: Result | None = None
        self._has_point = False
        # None after a change to the matrix, which is then built anew.
        self._solver: Solver | None = None
        # The place of each variable and constraint in the last solve, by its identity, and the objects themselves.
        self._places: dict[int, int] = {}
        self._members: tuple[list[Variable], list[Constraint]] = ([], [])
        self._keys: Keys = ((), ())
        self._last_basis: tuple[Basis, Keys] | None = None
        self._moved_columns: list[Variable] = []
        self._moved_rows: list[Constraint] = []

    def _set_variable_bounds_on_problem(self, var_lb: list[Any], var_ub: list[Any]) -> None:
        """Each variable reports its own new bounds."""

    def _add_variables(self, variables: list[Variable]) -> None:
        super()._add_variables(variables)
        self._solver = None

    def _add_constraints(self, constraints: list[Constraint], sloppy: bool = False) -> None:
        for constraint in constraints:
            constraint._linear_terms()
        super()._add_constraints(constraints, sloppy=sloppy)
        self._solver = None

    def _remove_variables(self, variables: list[Variable]) -> None:
        removed = set(variables)
        for constraint in self._constraints:
            if shared := removed.intersection(constraint._linear_terms()):
                constraint.set_linear_coefficients(dict.fromkeys(shared, 0))
        # The base class would take them out of these constraints' symbolic expressions, which is slow.
        for variable in variables:
            self._variables_to_constraints_mapping.get(variable.name, set()).clear()
        super()._remove_variables(variables)
        self._solver = None

    def _remove_constraints(self, constraints: list[Constraint]) -> None:
        super()._remove_constraints(constraints)
        self._solver = None

    def _build(self, is_warm: bool) -> Solver:
        """A solver with the model's matrix and the last basis. Every bound is left to be set."""
        lines = [self.objective, *self._constraints]
        self._add_variables(list({it: None for line in lines for it in line._linear_terms() if it.problem is not self}))
        variables, constraints = self._members = list(self._variables), lines[1:]
        self._keys = list(map(id, variables)), list(map(id, constraints))
        self._places = {key: place for keys in self._keys for place, key in enumerate(keys)}  # type: ignore[misc]
        self._moved_columns, self._moved_rows = list(variables), list(constraints)
        matrix = from_rows(map(self._numbered, constraints), len(variables))
        basis = carried_over(*self._last_basis, self._keys) if is_warm and self._last_basis else None
        columns, rows = (usable_names(member.name for member in members) for members in self._members)
        integers = [column for column, variable in enumerate(variables) if variable.type != "continuous"]
        blank = _model.Model(
            np.zeros(len(variables)), matrix, column_names=columns, row_names=rows, integer_columns=integers
        )
        return Solver(blank, basis=basis)

    def _numbered(self, line: _Linear) -> list[tuple[int, float]]:
        return [(self._places[id(variable)], value) for variable, value in line._linear_terms().items()]

    def _updated_solver(self, is_warm: bool) -> Solver:
        """The solver, with every change to the model passed on to it."""
        if self._solver is None or any(variable.problem is not self for variable in self.objective._linear_terms()):
            self._solver = self._build(is_warm)
        solver, costs = self._solver, np.zeros(len(self._members[0]))
        for column, cost in self._numbered(self.objective):
            costs[column] = cost
        solver.set_costs(np.arange(len(costs)), costs)
        solver.set_constant(self.objective._constant)
        solver.set_maximize(self.objective.direction == "max")
        solver.set_column_bounds(*self._bounds(self._moved_columns))
        solver.set_row_bounds(*self._bounds(self._moved_rows))
        self._moved_columns, self._moved_rows = [], []
        return solver

    def _optimize(self) -> str:
        # A solve that raises must not leave the answer of an earlier model in place.
        self.result = self._status = None
        options = to_a_vertex(self.configuration._solve_options())
        solver = self._updated_solver(options["method"] in ("auto", "simplex"))
        with relaxed_by("configuration.options['relax'] = True"):
            result = self.result = solver.solve(**options)
        self._has_point = result.status == Status.OPTIMAL or has_point(solver.model, result)
        if result.basis is not None:
            self._last_basis = result.basis, self._keys
        return str(interface.NUMERIC if result.status == Status.STALLED else result.status)

    def _bounds(self, members: list[Any]) -> tuple[list[int], list[float], list[float]]:
        """The places and the bounds of variables or constraints. A constraint's constant moves to its bounds."""
        shifts = [getattr(member, "_constant", 0.0) for member in members]
        lower = [-np.inf if it.lb is None else float(it.lb) - shift for it, shift in zip(members, shifts, strict=True)]
        upper = [np.inf if it.ub is None else float(it.ub) - shift for it, shift in zip(members, shifts, strict=True)]
        return [self._places[id(member)] for member in members], lower, upper

    def _entry(self, vector: str, member: Variable | Constraint) -> float | None:
        """A member's entry in one of the last result's vectors, or None if it has not been in that solve."""
        place = self._places.get(id(member))
        if self.result is None or place is None:
            return None
        entry = float(getattr(self.result, vector)[place]) if self._has_point else math.nan
        return entry + member._constant if vector == "activities" else entry

    def __getstate__(self) -> dict[str, Any]:
        return {"model": self.to_json(), "settings": _settings(self.configuration)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state["model"])
        self.configuration = Configuration(self, **state["settings"])


def to_model(model: Any) -> _model.Model:
    """A model of any of optlang's interfaces, such as COBRApy's `model.solver`, for `dikin.explain` or a file."""
    # A clone is read, so that the model's last result still matches the places of its variables and constraints.
    clone: Model = Model.clone(model)
    clone.update()
    return clone._updated_solver(is_warm=False).model.replace(name=model.name or "")
