"""Many solves of one model, here or on a cluster."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias, Unpack, overload

import pandas as pd

from . import _core, _jobs
from ._core import TierflowError
from ._model import Model
from ._options import Settings, SolveOptions, plain, scenario_toml, several
from ._progress import Display, Progress, Show
from ._result import Result, Solved, solve_plain, warm_start
from ._tables import FilePath, Matrix, to_frame

if TYPE_CHECKING:
    from collections.abc import Generator

    from distributed import Client

    from ._core import _Column

Variant: TypeAlias = Settings | Matrix | pd.DataFrame | Model | Callable[[Model], Model] | None


class Batch(NamedTuple):
    """What all solves share."""

    model: Model
    settings: dict[str, Any]
    keep: list[str]


class Small(NamedTuple):
    """What comes back of a solve."""

    caches: dict[str, Any]
    tables: dict[str, list[_Column]]
    warnings: list[str]


class Change(NamedTuple):
    """A scenario as text, so that a worker needs no file."""

    name: str
    text: str


def _solve(batch: Batch, variant: Variant | Change, show: Show = False) -> Result:
    model = batch.model
    if isinstance(variant, Change):
        model = model._changed(variant)
    elif isinstance(variant, Matrix | pd.DataFrame):
        model = model.with_demand(variant)
    elif variant is not None:
        made = variant(model) if callable(variant) else variant
        if not isinstance(made, Model):
            raise TypeError(f"expected a scenario, demand or a Model, not {type(made).__name__}")
        model = made
    return solve_plain(_core.Solver(), model, batch.settings, show)


def _solve_small(batch: Batch, variant: Variant | Change, out: str | None, show: Show) -> Small:
    with _jobs.collecting() as warnings:
        result = _solve(batch, variant, show)
        if out is not None:
            _jobs.write(result._outputs.write(out), False)
        tables = {name: _jobs.run(result._outputs.columns(name)) for name in batch.keep}
    return Small(
        {name: getattr(result, name) for name in ("summary", "converged", "_text")}, tables, warnings
    )


def _again(batch: Batch, variant: Variant | Change, converged: bool) -> Solved:
    """A solve repeats exactly, unless the clock has stopped it."""
    if not converged and batch.settings["max_seconds"] is not None:
        raise TierflowError(
            "this result was stopped by the clock, and has only the tables that were kept\n"
            "  help: name more in `keep`, or have them written with `out`"
        )
    with _jobs.collecting():
        return _solve(batch._replace(settings=batch.settings | {"threads": None}), variant, None)._solved


def _here(
    batch: Batch, tasks: Sequence[tuple[Any, str | None]]
) -> Generator[tuple[int, Small | Exception], None, None]:
    for at, task in enumerate(tasks):
        try:
            found: Small | Exception = _solve_small(batch, *task, False)
        except Exception as error:  # noqa: BLE001
            found = error
        yield at, found


def _folders(out: FilePath | Iterable[FilePath] | None, count: int) -> list[str | None]:
    if out is None:
        return [None] * count
    if isinstance(out, str | os.PathLike):
        out = [os.path.join(out, str(at)) for at in range(count)]
    folders: list[str | None] = [os.path.abspath(folder) for folder in out]
    if len(folders) != count or len(set(folders)) != count:
        raise TierflowError(f"`out` must be one folder, or {count} different ones")
    return folders


def _read(scenarios: Iterable[Variant]) -> Iterator[Variant | Change | Exception]:
    if isinstance(scenarios, Mapping | str | os.PathLike | pd.DataFrame):
        raise TypeError("scenarios must be a list")
    for variant in scenarios:
        try:
            yield (
                Change(*scenario_toml(variant))
                if isinstance(variant, Mapping | str | os.PathLike)
                else variant
            )
        except (TierflowError, TypeError) as error:
            yield error


@overload
def solve_many(
    model: Model,
    scenarios: Iterable[Variant],
    *,
    client: Client | None = None,
    out: FilePath | Iterable[FilePath] | None = None,
    keep: str | Iterable[str] = "edges",
    errors: Literal["return"] = "return",
    **options: Unpack[SolveOptions],
) -> list[Result | Exception]: ...
@overload
def solve_many(
    model: Model,
    scenarios: Iterable[Variant],
    *,
    client: Client | None = None,
    out: FilePath | Iterable[FilePath] | None = None,
    keep: str | Iterable[str] = "edges",
    errors: Literal["raise"],
    **options: Unpack[SolveOptions],
) -> list[Result]: ...
def solve_many(
    model: Model,
    scenarios: Iterable[Variant],
    *,
    client: Client | None = None,
    out: FilePath | Iterable[FilePath] | None = None,
    keep: str | Iterable[str] = "edges",
    errors: Literal["return", "raise"] = "return",
    **options: Unpack[SolveOptions],
) -> list[Any]:
    """Solves each scenario, on the workers of a Dask `client` or else here, and returns the results in order.

    A scenario is a dict or a path; other demand, as for a period of the day; a function from the model to another;
    a whole `Model`; or None for the model as it is. One that fails gives a warning and has its exception in the
    list, unless `errors` is "raise".

    Only a result's summary and the tables in `keep` come back. Asking it for anything else solves it again here.
    With `out`, the whole results are written to `out/0`, `out/1` and so on, or to a list of folders.
    """
    if errors not in ("return", "raise"):
        raise ValueError(f"errors must be 'return' or 'raise', not {errors!r}")
    settings = plain(options) | {"warm_start": warm_start(options.get("warm_start"), travels=True)}
    if client is not None and settings["threads"] is None:
        settings["threads"] = 1  # Dask runs a task on each of a worker's threads.
    batch, variants = Batch(model, settings, several(keep)), list(_read(scenarios))
    folders, results = _folders(out, len(variants)), list[Any](variants)

    def fail(at: int, error: Exception) -> None:
        if errors == "raise":
            error.add_note(f"in scenario {at}")
            raise error
        results[at] = error
        warnings.append((at, f"failed: {error}"))

    warnings: list[tuple[int, str]] = []
    sound = []
    for at, variant in enumerate(variants):
        if isinstance(variant, Exception):
            fail(at, variant)
        else:
            sound.append(at)
    tasks = [(variants[at], folders[at]) for at in sound]
    if client is not None:
        from ._cluster import each
    display = Display(options.get("progress"))
    with closing(
        _here(batch, tasks) if client is None else each(client, batch, _solve_small, tasks)
    ) as ended:
        try:
            for done, (task, small) in enumerate(ended, 1):
                at = sound[task]
                if isinstance(small, Exception):
                    fail(at, small)
                else:
                    result = Result(partial(_again, batch, results[at], small.caches["converged"]))
                    tables = {name: to_frame(columns) for name, columns in small.tables.items()}
                    result.__dict__.update(small.caches, _tables=tables)
                    results[at] = result
                    warnings.extend((at, text) for text in small.warnings)
                display.update(
                    Progress("Solving", f"{done} of {len(tasks)}", done / len(tasks), display.seconds)
                )
        finally:
            display.clear()
    for at, text in sorted(warnings, key=lambda warning: warning[0]):
        _jobs.warn(f"scenario {at}: {text}")
    return results
