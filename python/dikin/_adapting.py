"""What the adapters share."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from typing import TYPE_CHECKING, Any, TextIO

from . import _core
from ._errors import IntegerError
from ._model import FilePath, Model
from ._result import Result, Status
from ._watching import write

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LIMITS = (Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.INTERRUPTED)
# The tolerance at which the best point of a solve that was cut short is handed on as feasible.
FEASIBLE = 1e-7
# In characters, each of up to 4 bytes. That leaves room for a suffix within the 4,096 bytes that a name may have.
_LONGEST_NAME = 1000


def to_a_vertex(options: dict[str, Any]) -> dict[str, Any]:
    """The options with crossover on, unless they set it. The tools' own solvers give a vertex, and users rely on it."""
    return options | {"crossover": "on"} if options.get("crossover") is None else options


@contextmanager
def relaxed_by(how: str, error: type[Exception] = IntegerError) -> Iterator[None]:
    """Raises a refusal of integer columns as the tool's own `error`, with the tool's way to ask for the relaxation."""
    try:
        yield
    except IntegerError as refusal:
        raise error(f"{refusal}. Here, ask for that with {how}") from None


@contextmanager
def logging_to(path: FilePath | None, options: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The options of a solve whose log also goes to the file `path`, if there is one."""
    if path is None:
        yield options
    else:
        # Each line is flushed, so that the file can be followed during a long solve.
        with open(path, "w", buffering=1, encoding="utf-8") as file:
            yield also_logging(options, [file])


def also_logging(options: dict[str, Any], streams: Sequence[TextIO]) -> dict[str, Any]:
    """The options of a solve whose log goes to `streams`, as well as where its `log` sends it."""

    def log(line: str) -> None:
        write(options.get("log", False), line)
        for stream in streams:
            stream.write(line + "\n")

    return options | {"log": log}


def usable_names(names: Iterable[str]) -> list[str]:
    """A tool's names as a model can hold them: on one line, not too long, and each different from the others."""
    usable: dict[str, None] = {}
    for place, name in enumerate(names):
        if not name.isprintable():
            name = "".join(character if character.isprintable() else " " for character in name)
        name = name[:_LONGEST_NAME].strip()
        while not name or name in usable:
            name += f"#{place}"
        usable[name] = None
    return list(usable)


def indexed_names(name: str, axes: Iterable[Iterable[object]]) -> list[str]:
    """The names `name[i,j]` of an array's entries, with the last index changing fastest."""
    texts = [list(map(str, axis)) for axis in axes]
    return [f"{name}[{','.join(index)}]" for index in product(*texts)] if texts else [name]


def has_point(model: Model, result: Result) -> bool:
    """Whether the result has an optimum, or a feasible point at a limit. Tools take any point for feasible."""
    if result.status in LIMITS:
        return _core.is_feasible(model._native, result.values.tolist(), FEASIBLE)
    return result.status == Status.OPTIMAL


def from_rows(rows: Iterable[Iterable[tuple[int, float]]], ncols: int) -> "csr_array":
    """The matrix whose rows have these (column, coefficient) terms."""
    from scipy.sparse import csr_array

    starts, columns, values = [0], [], []
    for terms in rows:
        for column, value in terms:
            columns.append(column)
            values.append(value)
        starts.append(len(columns))
    return csr_array((values, columns, starts), shape=(len(starts) - 1, ncols), dtype=float)
