"""Solving a model, and its result."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from . import _core, _jobs
from ._options import SolveOptions, plain, several
from ._outputs import Outputs
from ._progress import Show
from ._tables import FilePath, Matrix, numbers, raw, to_frame

if TYPE_CHECKING:
    from distributed import Client
    from geopandas import GeoDataFrame

    from ._model import Model


class Solved(NamedTuple):
    model: Model
    outcome: _core.Outcome
    options: dict[str, Any]


class Result(Outputs):
    """An equilibrium with its certificate: a result folder in memory. `Model.solve` makes one."""

    def __init__(self, solved: Solved | Callable[[], Solved]) -> None:
        """A function is called for whatever was not put in the caches beforehand."""
        self._source = solved

    @property
    def _solved(self) -> Solved:
        if callable(self._source):
            self._source = self._source()
        return self._source

    @property
    def _outputs(self) -> _core.Outputs:
        return self._solved.outcome.outputs(self._solved.options["threads"])

    @property
    def _crs(self) -> str | None:  # type: ignore[override]
        crs: str | None = self._solved.options["dialect"]["crs"]
        return crs

    def __getstate__(self) -> dict[str, Any]:
        if callable(self._source):
            return self.__dict__
        model, outcome, options = self._source
        return {"packed": (model, options, _jobs.run(outcome.pack())), "summary": self.summary}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if packed := self.__dict__.pop("packed", None):
            model, options, solution = packed
            self._source = Solved(model, _jobs.run(_core.restore(model._study, options, solution)), options)

    @property
    def model(self) -> Model:
        """The model that was solved, with the scenario applied."""
        return self._solved.model

    @cached_property
    def converged(self) -> bool:
        """Whether the gap that was asked for was reached."""
        return self._solved.outcome.ending()[0]

    @property
    def edges(self) -> pd.DataFrame:
        """`level,id,from,to,flow,joint_flow,cost` for every edge of every graph level."""
        return self.table("edges")

    @property
    def links(self) -> pd.DataFrame:
        """The streets and rides, with names, lengths, volume over capacity and delay."""
        return self.table("links")

    @property
    def zones(self) -> pd.DataFrame:
        """Trips and costs by zone."""
        return self.table("zones")

    @property
    def trips(self) -> pd.DataFrame:
        """Trips and costs by pair of zones."""
        return self.table("trips")

    @property
    def skims(self) -> pd.DataFrame:
        """Costs, times, distances and boardings between all zones, after a solve with `skims=True`."""
        return self.table("skims")

    @property
    def select_link(self) -> pd.DataFrame:
        """The flows of the trips that use each edge of the keyword `select_link`."""
        return self.table("select_link")

    @property
    def sensitivity(self) -> pd.DataFrame:
        """The change in social cost per toll and per capacity, by edge, after a solve with `sensitivity=True`."""
        return self.table("sensitivity")

    @property
    def history(self) -> pd.DataFrame:
        """The certificate after each iteration."""
        return self.table("history")

    def geo(self, name: str = "links") -> GeoDataFrame:
        """`links` with their lines, or `zones` with their points. It needs GeoPandas."""
        return super().geo(name)

    def flows(self, level: str | None = None) -> pd.DataFrame:
        """`flow,joint_flow,cost,queue` by edge id, for one graph level or vehicle class; by default `road`."""
        model, outcome, _ = self._solved
        level = model._level("edges", None)["name"] if level is None else level
        return to_frame(outcome.flows(level)).set_axis(model._ids(level))

    def trip_matrix(self, name: str = "trips") -> Matrix:
        """A column of `trips` as an array, such as `trips_car`."""
        return self._matrix(name, is_skim=False)

    def skim(self, name: str = "cost") -> Matrix:
        """A column of `skims` as an array, such as `time_car`."""
        return self._matrix(name, is_skim=True)

    def _matrix(self, name: str, is_skim: bool) -> Matrix:
        zones, cells = _jobs.run(self._solved.outcome.matrix(name, is_skim))
        return Matrix(numbers(cells).reshape(len(zones), len(zones)), zones)

    def write(self, folder: FilePath, formats: str | Iterable[str] = ()) -> None:
        """Writes the result folder, whole or not at all. `formats` may add `gpkg` and `parquet`."""
        names: list[str] = several(formats)
        if names:
            _jobs.write(self._solved.outcome.write_as(os.fspath(folder), names))
        else:
            super().write(folder)


def warm_start(start: Result | FilePath | None, travels: bool = False) -> object:
    """For the extension; if it `travels`, in a form that can be pickled."""
    if not isinstance(start, Result):
        return None if start is None else os.path.abspath(start)
    if isinstance(start._source, Solved) and not travels:
        return start._source.outcome
    edges = start.edges
    return edges["level"].tolist(), edges["id"].tolist(), raw(edges["joint_flow"]), raw(edges["cost"])


def solve(solver: _core.Solver, model: Model, options: SolveOptions, client: Client | None = None) -> Result:
    settings = plain(options) | {"warm_start": warm_start(options.get("warm_start"))}
    return solve_plain(solver, model, settings, options.get("progress"), client)


def solve_plain(
    solver: _core.Solver, model: Model, settings: dict[str, Any], show: Show, client: Client | None = None
) -> Result:
    def wrap(outcome: _core.Outcome) -> Result:
        return Result(Solved(model, outcome, settings | {"warm_start": None}))

    if client is not None:
        from ._cluster import spreading
    with nullcontext() if client is None else spreading(client, model) as load:
        job = solver.solve(model._study, settings, load is not None)
        result = _jobs.finish(job, wrap, show, settings["gap"], load)
    converged, gap = result._solved.outcome.ending()
    if not converged:
        _jobs.warn(
            f"stopped at a gap of {gap:.1e}, short of {settings['gap']:g}; the result is the best so far"
        )
    return result
