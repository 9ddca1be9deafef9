"""The options of a solve, and the spellings that they may have."""

from collections.abc import Callable, Mapping
from os import PathLike
from typing import Any, Literal, NamedTuple, TypedDict

from numpy.typing import ArrayLike

from ._model import FilePath, Model, Vector
from ._result import Basis, Result


class Options(TypedDict, total=False):
    """The keyword arguments of a solve. They mean what the command's flags do, and a string is read as a flag's is."""

    method: Literal["auto", "primal-dual", "barrier", "ipm", "affine", "pdhg", "simplex"]
    device: Literal["auto", "cpu", "gpu"]
    adapter: str | int | None
    precision: Literal["auto", "f32", "df64", "f64"]
    theta: float | str
    start: ArrayLike | Result | FilePath | None
    """For "affine" and "pdhg". From a Result, or a file that has them, PDHG takes the duals too."""
    tolerance: float | str
    presolve: Literal["on", "off"] | bool
    crossover: Literal["auto", "on", "off"] | bool
    checkpoint: FilePath | None
    checkpoint_interval: float | str | None
    """In seconds."""
    basis: Basis | FilePath | None
    ranging: Literal["on", "off"] | bool
    relax: Literal["on", "off"] | bool
    time_limit: float | str | None
    """In seconds."""
    iteration_limit: int | str | None
    memory_limit: int | str | None
    """In bytes, or a size such as "4G"."""
    threads: int | str | None
    """0 stands for the default, as it does for other solvers."""


class _Start(NamedTuple):
    values: Vector
    duals: Vector


def normalised(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options under their Python names, so that a flag's name such as "time-limit" serves as a key too."""
    named = {name.replace("-", "_"): value for name, value in options.items()}
    if str(named.get("threads")) == "0":
        named["threads"] = None
    return named


def is_set(options: Mapping[str, Any], name: str, state: bool) -> bool:
    """Whether the option is given as on, or as off, in either of its spellings."""
    return options.get(name) in (state, "on" if state else "off")


def for_core(options: Mapping[str, Any], model: Callable[[], Model]) -> dict[str, Any]:
    """The options with their files read. `model` is called only for a file, since a Solver must copy its model."""
    named = normalised(options)
    if isinstance(named.get("basis"), str | PathLike):
        named["basis"] = Basis.read(named["basis"], model())
    if isinstance(named.get("start"), str | PathLike):
        named["start"] = _Start(*model()._native.read_start(named["start"]))
    return named
