"""Fitting a model to observations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any

import pandas as pd

from . import _core, _jobs
from ._core import TierflowError
from ._model import Model
from ._options import Settings, check_whole, dialect, several, toml
from ._progress import Display, Progress, Show
from ._result import Result
from ._search import Search
from ._tables import Table, table_input

if TYPE_CHECKING:
    from distributed import Client


class Calibration(Search):
    """The folder of `tierflow calibrate` in memory. `summary` is `calibration.json`, and `html()` the validation."""

    result: Result
    """The equilibrium of the fitted model."""

    def _repeat(self) -> _core.Outputs:
        return _jobs.run(_core.calibrate(self._model._study, self._request, None), None)[0]

    @property
    def model(self) -> Model:
        """The model fitted to all observations."""
        return self.result.model

    @property
    def parameters(self) -> pd.DataFrame:
        """Each parameter's start, value and standard error."""
        return self.table("parameters")

    @property
    def fit(self) -> pd.DataFrame:
        """Each observation, with the model's figure before, after, and when it was held out."""
        return self.table("fit")

    @property
    def corrections(self) -> pd.DataFrame:
        """The times, capacities and trip ends that local corrections changed."""
        return self.table("corrections")


def calibrate(
    model: Model,
    *,
    counts: Table | Sequence[Table] | None = None,
    count_factor: float = 1.0,
    trips: Table | None = None,
    sectors: Table | None = None,
    listed_only: bool = False,
    targets: Settings | None = None,
    fit: str | Iterable[str] | None = None,
    hold_out: float = 0.2,
    seed: int = 1,
    max_seconds: float | None = None,
    skip_unreachable: bool = False,
    threads: int | None = None,
    columns: Mapping[str, str] | None = None,
    crs: object = None,
    client: Client | None = None,
    progress: Show = None,
) -> Calibration:
    """Fits the model to any mix of counts, a survey (`trips`) and targets, and measures its error on held-out sites.

    The keywords are the flags of `tierflow calibrate`. With a Dask `client`, its workers run the folds, and the
    result is the same.
    """
    check_whole(seed=seed, threads=threads)
    if trips is None and (sectors is not None or listed_only):
        raise TierflowError("`sectors` and `listed_only` describe a survey\n  help: give it as `trips`")
    tables: list[Table] = several(counts)
    groups: list[str] = several(fit.split(",") if isinstance(fit, str) else fit)
    request = {
        "counts": [table_input("counts", table) for table in tables],
        "count_factor": count_factor,
        "trips": None if trips is None else table_input("trips", trips),
        "sectors": None if sectors is None else table_input("sectors", sectors),
        "listed_only": bool(listed_only),
        "targets": None if targets is None else toml("targets", targets),
        "fit": groups,
        "hold_out": hold_out,
        "seed": seed,
        "max_seconds": max_seconds,
        "skip_unreachable": bool(skip_unreachable),
        "threads": threads,
        "dialect": dialect(columns, crs),
    }

    def wrap(found: tuple[_core.Outputs, _core.Outcome]) -> Calibration:
        calibration = Calibration(model, request, found[0])
        calibration.result = calibration._result(found[1])
        return calibration

    # The extension refuses a share that is out of range.
    folds = _folds(client, model, request, progress) if client is not None and 0 < hold_out <= 0.5 else None
    calibration = _jobs.finish(_core.calibrate(model._study, request, folds), wrap, progress)
    if not calibration.complete:
        _jobs.warn("the calibration was stopped; the model is the best so far")
    return calibration


def _fold(shared: tuple[Model, dict[str, Any]], number: int, show: Show) -> str | None:
    model, request = shared
    # Dask runs a task on each of a worker's threads.
    job = _core.calibrate_fold(model._study, request | {"threads": request["threads"] or 1}, number)
    return _jobs.run(job, show)


def _folds(client: Client, model: Model, request: dict[str, Any], show: Show) -> list[str]:
    from ._cluster import each

    tasks, folds, display = (
        [(number,) for number in range(int(1 / request["hold_out"] + 0.5))],
        [],
        Display(show),
    )
    with closing(each(client, (model, request), _fold, tasks)) as ended:
        try:
            for done, (_, fold) in enumerate(ended, 1):
                if isinstance(fold, Exception):
                    raise fold
                folds.append(fold)
                text = f"{done} of {len(tasks)} folds"
                display.update(Progress("Calibrating", text, done / len(tasks), display.seconds))
        finally:
            display.clear()
    return [fold for fold in folds if fold is not None]
