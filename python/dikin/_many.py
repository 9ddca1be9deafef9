"""Many solves, on threads, processes or a cluster."""

import os
import re
from collections.abc import Generator, Iterable, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import Any, Protocol, Unpack

from ._model import FilePath, Model, read
from ._options import Options, normalised
from ._result import Result
from ._solve import warn_unless_vertex
from ._stored import Action, Finding, solve_unless_stored, stored_result


class DaskClient(Protocol):
    def get_executor(self, *, pure: bool) -> Executor: ...


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What became of one model."""

    name: str
    result: Result | None = None
    error: BaseException | None = None
    """Why there is no result, or why it could not be written."""
    path: Path | None = None
    """Where the result is written. None if the file holds a better one from an earlier run."""
    skipped: bool = False
    """Whether the result is that of an earlier run."""


def solve_many(
    models: Iterable[FilePath | Model] | Mapping[str, FilePath | Model],
    *,
    executor: Executor | DaskClient | None = None,
    folder: FilePath | None = None,
    **options: Unpack[Options],
) -> Generator[Outcome, None, None]:
    """Solves files or models side by side, and yields each one's outcome as it finishes. One's error stops no other.

    The work starts with the iteration, and leaving that early cancels the rest. `executor` is any of
    `concurrent.futures`, or a Dask client; the default is a thread for each core. Workers read files by their absolute
    paths. Each solve has one thread, unless `threads` says otherwise or local cores would stand idle.

    With `folder`, the caller's process writes each result there as NAME.json. A later run skips a model whose
    result there still passes its check, and any other file of that name is the model's error. A name is the
    mapping's key, a file's name without its extensions, or a model's place in the list.

    >>> scenarios = {f"demand {demand}": Model([1, 2], [[1, 1]], row_lower=demand) for demand in (3, 5)}
    >>> sorted((outcome.name, outcome.result.objective) for outcome in solve_many(scenarios))
    [('demand 3', 3.0), ('demand 5', 5.0)]
    """
    sources, settings = _named(models), normalised(options)
    cores = os.cpu_count() or 1
    if settings.get("threads") is None:
        settings["threads"] = max(1, cores // max(1, len(sources))) if executor is None else 1
    paths: dict[str, Path] = {}
    if folder is not None:
        if unfit := [name for name in sources if not name or re.search(r"[/\\\0]", name)]:
            raise ValueError(f"{unfit[0]!r} cannot be the name of a file")
        Path(folder).mkdir(parents=True, exist_ok=True)
        paths = {name: Path(folder, f"{name}.json") for name in sources}
    return _run(sources, paths, executor, settings, max(1, cores // int(settings["threads"])))


def _named(models: Iterable[FilePath | Model] | Mapping[str, FilePath | Model]) -> dict[str, Path | Model]:
    if isinstance(models, str | os.PathLike | Model):
        raise TypeError("expected a list of files or models, and not a single one")
    named: dict[str, Path | Model] = {}
    for key, model in models.items() if isinstance(models, Mapping) else enumerate(models):
        source = model if isinstance(model, Model) else Path(model).absolute()
        name = str(key)
        if isinstance(source, Path) and not isinstance(models, Mapping):
            name = re.sub(r"(?i)(\.(mps|lp))?(\.(gz|bz2))?$", "", source.name, count=1)
        if name in named:
            raise ValueError(f"two models have the name {name!r}; give a mapping from names to models")
        named[name] = source
    return named


def _run(
    sources: dict[str, Path | Model],
    paths: dict[str, Path],
    executor: Executor | DaskClient | None,
    options: dict[str, Any],
    local_threads: int,
) -> Generator[Outcome, None, None]:
    stop = Event()
    if executor is None:
        pool: Executor = ThreadPoolExecutor(local_threads)
    else:
        pool = executor if isinstance(executor, Executor) else executor.get_executor(pure=False)
    shared_stop = stop if isinstance(pool, ThreadPoolExecutor) else None
    pending: dict[Future[Finding], str] = {}
    try:
        for name, source in sources.items():
            try:
                stored = stored_result(paths[name]) if paths else None
                pending[pool.submit(_solve_one, source, stored, shared_stop, options)] = name
            except (BrokenExecutor, OSError) as error:
                yield Outcome(name=name, error=error)
        for future in as_completed(pending):
            name = pending.pop(future)
            outcome = _outcome(name, future, paths.get(name))
            # A worker may be another process, whose warnings the caller would not see.
            if outcome.result is not None:
                warn_unless_vertex(outcome.result, options, f"{name}: ")
            yield outcome
    finally:
        for future in pending:
            future.cancel()
        stop.set()
        if executor is None:
            pool.shutdown()


def _solve_one(source: Path | Model, stored: Result | None, stop: Event | None, options: dict[str, Any]) -> Finding:
    return solve_unless_stored(source if isinstance(source, Model) else read(source), stored, stop, options)


def _outcome(name: str, future: "Future[Finding]", path: Path | None) -> Outcome:
    if error := CancelledError() if future.cancelled() else future.exception():
        return Outcome(name=name, error=error)
    finding = future.result()
    if path is None or finding.action == Action.KEEP:
        return Outcome(name=name, result=finding.result)
    if finding.action == Action.WRITE:
        try:
            finding.result.write(path)
        except OSError as failure:
            return Outcome(name=name, result=finding.result, error=failure)
    return Outcome(name=name, result=finding.result, path=path, skipped=finding.action == Action.REUSE)
