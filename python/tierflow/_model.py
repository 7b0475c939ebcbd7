"""A model: built, read and edited."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, Unpack

import pandas as pd

from . import _core, _jobs, _spec
from ._core import TierflowError
from ._options import Settings, SolveOptions, scenario_toml
from ._result import Result, solve
from ._tables import (
    Demand,
    FilePath,
    Matrix,
    Table,
    Values,
    by_item,
    demand_matrix,
    model_frame,
    model_table,
    raw,
)

if TYPE_CHECKING:
    from distributed import Client

    from ._core import _ModelTable, _PerItem, _Toml

Entry = Mapping[str, Any]


class Model:
    """Levels and demand that have passed validation.

    A model never changes: each `with_` method returns another. The arguments are the keys of a model folder's
    `model.toml`, and a DataFrame or GeoDataFrame may stand wherever that names a file.
    """

    _study: _core.Study

    def __init__(
        self,
        levels: Sequence[Entry],
        demand: Demand | None = None,
        *,
        classes: Sequence[Entry] = (),
        matrices: Sequence[Entry] = (),
    ) -> None:
        spec = {"demand": demand, "levels": levels, "classes": classes, "matrices": matrices}
        self._study = _spec.build(_spec.pack(spec))

    @classmethod
    def from_tables(
        cls, edges: Table, demand: Demand, gamma: float = 0.0, *, nodes: Table | None = None, **keys: object
    ) -> Self:
        """A model of one level, `road`. `keys` are further keys of that level, such as `routes`."""
        return cls([{"name": "road", "gamma": gamma, "edges": edges, "nodes": nodes, **keys}], demand)

    @classmethod
    def _of(cls, study: _core.Study) -> Self:
        model = cls.__new__(cls)
        model._study = study
        return model

    def __getstate__(self) -> _spec.Packed:
        return _spec.pack(_spec.stored(self._study), self._study.about())

    def __setstate__(self, packed: _spec.Packed) -> None:
        with _jobs.collecting():  # Its warnings were given when it was made.
            self._study = _spec.build(packed)

    def __repr__(self) -> str:
        return self._study.describe().rstrip()

    # What it holds

    def to_dict(self) -> dict[str, Any]:
        """The arguments that make this model again, as `Model(**model.to_dict())`, with every table a DataFrame."""
        spec = _spec.each_table(self._manifest, lambda _name, _key, file: model_frame(self._table(file)))
        return {key: value for key, value in spec.items() if key != "format"}

    @property
    def levels(self) -> list[str]:
        """The names of the levels, from the first."""
        return [level["name"] for level in self._manifest["levels"]]

    @property
    def import_log(self) -> dict[str, Any] | None:
        """`import.json`: what an importer read, assumed and dropped."""
        log = self._study.about()["import_log"]
        return None if log is None else dict(json.loads(log))

    @property
    def changes(self) -> list[str]:
        """A sentence for each change that scenarios have made."""
        return self._study.about()["changes"]

    def edges(self, level: str | None = None) -> pd.DataFrame:
        """The edge table of a graph level: by default of `road`, or of the only one."""
        return model_frame(self._table(self._level("edges", level)["edges"]))

    def nodes(self, level: str | None = None) -> pd.DataFrame:
        """The node table of a graph level."""
        return model_frame(self._table(self._level("edges", level)["nodes"]))

    def zones(self, level: str | None = None) -> pd.DataFrame:
        """The zone table of a destination level."""
        return model_frame(self._table(self._level("zones", level)["zones"]))

    def demand(self, group: str | None = None) -> pd.DataFrame:
        """`origin,destination,trips` of the first level, or of the matrix or vehicle class with this name."""
        return model_frame(self._demand(group))

    def demand_matrix(self, group: str | None = None) -> Matrix:
        """The same as an array."""
        table = self._demand(group)
        assert len(table) == 4
        return demand_matrix(table)

    def check(self) -> dict[str, float]:
        """Raises what would stop a solve, without solving. Returns the trips, and the costs that vary with flow."""
        return dict(zip(("trips", "intrazonal", "links"), _jobs.run(self._study.check(), None), strict=True))

    def write(self, folder: FilePath) -> None:
        """Writes the model folder, whole or not at all."""
        _jobs.write(self._study.write(os.fspath(folder)))

    def export_gmns(self, folder: FilePath, level: str | None = None) -> None:
        """Writes a graph level, by default `road`, as GMNS tables."""
        _jobs.write(self._study.export_gmns(os.fspath(folder), level))

    # Editing

    def with_scenario(self, scenario: Settings) -> Self:
        """The model as a scenario changes it: a scenario file as a dict, or its path."""
        return self._changed(scenario_toml(scenario))

    def with_edges(
        self,
        level: str | None = None,
        *,
        fixed: Values | None = None,
        time: Values | None = None,
        capacity: Values | None = None,
        limit: Values | None = None,
    ) -> Self:
        """Sets numbers of edges: one for all, an array in the table's order, or a dict or Series by id.

        NaN takes a capacity or a limit away.
        """
        name = self._level("edges", level)["name"]
        return self._edited(self._per_item(name, fixed=fixed, time=time, capacity=capacity, limit=limit))

    def with_zones(
        self,
        level: str | None = None,
        *,
        productions: Values | None = None,
        attractions: Values | None = None,
    ) -> Self:
        """Sets the trip ends of a destination level's zones, given as for `with_edges`."""
        name = self._level("zones", level)["name"]
        return self._edited(self._per_item(name, productions=productions, attractions=attractions))

    def with_options(self, level: str | None = None, *, fixed: Values) -> Self:
        """Sets the constants of a choice level's options, such as `fixed={"car": 5}`."""
        return self._edited(self._per_item(self._level("options", level)["name"], option=fixed))

    def with_gamma(self, gammas: Mapping[str, float]) -> Self:
        """Sets the logit scales of levels or classes, such as `{"road": 0.3}`."""
        return self._edited([("gamma", name, raw([0], "u4"), raw([gamma])) for name, gamma in gammas.items()])

    def with_demand(self, demand: Demand, group: str | None = None) -> Self:
        """Replaces the demand of the first level, or of the matrix or vehicle class with this name."""
        if group is None and not isinstance(demand, str | os.PathLike):
            return self._of(_jobs.run(self._study.with_demand(model_table("demand", "demand", demand))))
        spec = _spec.stored(self._study)
        _group(spec, group)["demand"] = demand
        return self._of(_spec.build(_spec.pack(spec, self._study.about())))

    # Solving

    def solve(
        self,
        *,
        scenario: Settings | None = None,
        client: Client | None = None,
        **options: Unpack[SolveOptions],
    ) -> Result:
        """Finds the equilibrium. `SolveOptions` lists the keywords.

        With a Dask `client`, the origins of a logit model are spread over its workers. A solve that a limit stops
        is no error: it warns, and its result is not `converged`.
        """
        model = self if scenario is None else self.with_scenario(scenario)
        return solve(_core.Solver(), model, options, client)

    # Inside

    @cached_property
    def _manifest(self) -> dict[str, Any]:
        return _spec.manifest(self._study)

    @cached_property
    def _ids(self) -> Callable[[str], pd.Index[Any]]:
        """Gives the ids of a level's edges, options or zones. Models that differ only in numbers share it."""
        return _Ids(self._study)

    def _table(self, file: str) -> _ModelTable:
        return _spec.Stored(self._study, file).plain

    def _demand(self, group: str | None) -> _ModelTable:
        if file := _group(self._manifest, group).get("demand"):
            return self._table(file)
        owner = "the first level" if group is None else f"`{group}`"
        raise TierflowError(
            f"{owner} has no fixed demand\n  help: a result's `trips` are those that are chosen"
        )

    def _level(self, key: str, name: str | None) -> Entry:
        """The level with this name, or the obvious one, among those that have this key."""
        levels = {level["name"]: level for level in self._manifest["levels"] if key in level}
        if name is None and levels:
            name = next(iter(levels)) if len(levels) == 1 else "road" if "road" in levels else None
        if name in levels:
            return dict(levels[name])
        if not levels:
            raise TierflowError(f"no level of the model has {key}")
        cause = f"several levels have {key}" if name is None else f"no level `{name}` has {key}"
        raise TierflowError(f"{cause}\n  help: name one of {', '.join(levels)}")

    def _per_item(self, level: str, **given: Values | None) -> list[_PerItem]:
        chosen = {what: values for what, values in given.items() if values is not None}
        return [(what, level, *by_item(what, self._ids(level), values)) for what, values in chosen.items()]

    def _edited(self, edits: list[_PerItem]) -> Self:
        model = self._of(_jobs.run(self._study.edited(edits)))
        model._ids = self._ids
        return model

    def _changed(self, scenario: _Toml) -> Self:
        return self._of(_jobs.run(self._study.changed(scenario)))


class _Ids:
    def __init__(self, study: _core.Study) -> None:
        self._study = study
        self._known: dict[str, pd.Index[Any]] = {}

    def __call__(self, level: str) -> pd.Index[Any]:
        if level not in self._known:
            self._known[level] = pd.Index(self._study.ids(level), name="id")
        return self._known[level]


def _group(spec: dict[str, Any], name: str | None) -> dict[str, Any]:
    """The entry that holds the demand of a matrix or class; for no name, that of the first level."""
    groups = {entry["name"]: entry for key in ("matrices", "classes") for entry in spec.get(key, [])}
    if name is not None and name not in groups:
        raise TierflowError(f"the model has no matrix or class `{name}`")
    return spec if name is None else groups[name]
