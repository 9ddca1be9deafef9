"""The answer."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._errors import ReadWarning, warn
from ._model import FilePath, Model, Vector

_BASIS_STATUSES = np.array(_core.BASIS_STATUSES)


class Status(StrEnum):
    """How a solve ended. Each equals its name in lower case, such as "optimal"."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INFEASIBLE_OR_UNBOUNDED = "infeasible_or_unbounded"
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    MEMORY_LIMIT = "memory_limit"
    INTERRUPTED = "interrupted"
    STALLED = "stalled"

    @property
    def is_proven(self) -> bool:
        """Whether the status has been verified on the model. The others promise nothing."""
        return self in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED, Status.INFEASIBLE_OR_UNBOUNDED)


@dataclass(frozen=True, kw_only=True)
class Residuals:
    """How far a point is from optimal. Each is relative."""

    primal: float
    dual: float
    gap: float


@dataclass(frozen=True, kw_only=True)
class GpuUsage:
    """What the GPU did in a solve."""

    adapter: str
    iterations: int
    dispatches: int
    syncs: int
    kkt_solves: int
    submits: int
    bytes_sent: int
    bytes_read: int
    host_seconds: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Basis:
    """For each column and each row: "basic", "lower", "upper", or "zero" for a nonbasic free column."""

    columns: NDArray[np.str_]
    rows: NDArray[np.str_]

    def write(self, path: FilePath, model: Model) -> None:
        """Writes an MPS basis file, or HiGHS's for a `.highs` path, with the names of the model of this basis."""
        model._native.write_basis(path, self)

    @staticmethod
    def read(path: FilePath, model: Model) -> "Basis":
        """Reads an MPS or HiGHS basis file for `model`. Names that the model lacks are left out, with a ReadWarning."""
        codes, notice = model._native.read_basis(path)
        if notice:
            warn(notice, ReadWarning)
        return _decoded(codes)


def _decoded(codes: tuple[NDArray[np.uint8], NDArray[np.uint8]]) -> Basis:
    return Basis(columns=_BASIS_STATUSES.take(codes[0]), rows=_BASIS_STATUSES.take(codes[1]))


@dataclass(frozen=True, kw_only=True, eq=False)
class Ranging:
    """For each cost and each right-hand side: its value, and the least and greatest that keep the basis optimal."""

    costs: Vector
    sides: Vector


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """What a solve found. Arrays follow the model's order, and are empty where they do not apply."""

    status: Status
    message: str | None
    """What the status alone does not say."""
    relaxed: bool
    """Whether the model has integer columns, which were taken as continuous."""
    objective: float | None
    """At `values`, in the model's sense and with its constant."""
    values: Vector
    """The optimum, a feasible point of an unbounded model, or after a stop the best point found."""
    reduced_costs: Vector = field(repr=False)
    activities: Vector = field(repr=False)
    duals: Vector = field(repr=False)
    """For each row, the objective's change per unit of its bound."""
    farkas: Vector = field(repr=False)
    """For each row of an infeasible model, a multiplier: positive on a lower bound, negative on an upper one."""
    ray: Vector = field(repr=False)
    """A direction in which the objective improves without limit."""
    basis: Basis | None = field(repr=False)
    ranging: Ranging | None = field(repr=False)
    column_names: tuple[str, ...] = field(repr=False)
    row_names: tuple[str, ...] = field(repr=False)
    residuals: Residuals | None = field(repr=False)
    tolerance: float | None = field(repr=False)
    """The tolerance that the point meets as an optimum."""
    method: str
    iterations: int
    pivots: int = field(repr=False)
    seconds: float
    gpu: GpuUsage | None = field(repr=False)

    def write(self, path: FilePath) -> None:
        """Writes a `.json`, `.csv` or `.sol` file, as the command does."""
        from scipy.sparse import csc_array

        shape = len(self.row_names), len(self.column_names)
        names = Model(np.zeros(shape[1]), csc_array(shape), column_names=self.column_names, row_names=self.row_names)
        _core.write_result(names._native, self, path)

    @staticmethod
    def read(path: FilePath) -> "Result":
        """Reads a `.json` solution file. Nothing in it is verified: see `dikin.check`."""
        fields, (column_names, row_names) = _core.read_result(path)
        return from_native(fields, tuple(column_names), tuple(row_names))


def from_native(fields: dict[str, Any], column_names: tuple[str, ...], row_names: tuple[str, ...]) -> Result:
    residuals, gpu, basis, ranging = (fields.pop(name) for name in ("residuals", "gpu", "basis", "ranging"))
    return Result(
        status=Status(fields.pop("status")),
        residuals=residuals and Residuals(**residuals),
        gpu=gpu and GpuUsage(**gpu),
        basis=basis and _decoded(basis),
        ranging=ranging and Ranging(costs=ranging[0].reshape(-1, 3), sides=ranging[1].reshape(-1, 3)),
        column_names=column_names,
        row_names=row_names,
        **fields,
    )
