"""A solver that stays warm, and the derivative of its equilibrium."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from . import _core, _jobs
from ._core import TierflowError
from ._model import Model
from ._options import Settings, SolveOptions, check_keywords
from ._result import Result, solve
from ._tables import Values, numbers, raw

if TYPE_CHECKING:
    from ._core import _Bytes


class Gradient:
    """The derivative of a weighted sum in each of a model's numbers, after everyone has chosen again."""

    def __init__(self, model: Model, found: _core.Gradient) -> None:
        self._model, self._found = model, found

    def _table(self, key: str, level: str | None, *columns: str) -> pd.DataFrame:
        name = self._model._level(key, level)["name"]
        values = {what: numbers(self._found.values(what, name)) for what in columns}
        return pd.DataFrame(values, self._model._ids(name))

    def edges(self, level: str | None = None) -> pd.DataFrame:
        """In the `fixed`, `time`, `capacity` and `limit` of each edge, by id."""
        return self._table("edges", level, "fixed", "time", "capacity", "limit")

    def zones(self, level: str | None = None) -> pd.DataFrame:
        """In the `productions` and `attractions` of each zone, by id."""
        return self._table("zones", level, "productions", "attractions")

    def distance_power(self, level: str | None = None) -> float:
        """In the `distance_power` of a destination level."""
        name = self._model._level("zones", level)["name"]
        return float(numbers(self._found.values("distance_power", name))[0])

    def options(self, level: str | None = None) -> pd.Series[float]:
        """In the `fixed` of each option, by name."""
        return self._table("options", level, "fixed")["fixed"]

    @property
    def gamma(self) -> dict[str, float]:
        """In the logit scale of each level and class."""
        names = self._model.levels + [entry["name"] for entry in self._model._manifest.get("classes", [])]
        return {name: float(numbers(self._found.values("gamma", name))[0]) for name in names}

    def demand(self, group: str | None = None) -> pd.DataFrame:
        """`Model.demand`, with the derivative in each row's trips as the column `gradient`."""
        return self._model.demand(group).assign(gradient=numbers(self._found.demand(group)))


class Solver:
    """Solves one model after another, and keeps the preprocessing and the last equilibrium wherever they still fit.

    Its keywords hold for every solve. What is kept changes the time, and the result only within the gap.
    """

    def __init__(self, **options: Unpack[SolveOptions]) -> None:
        check_keywords(options)
        self._options = options
        self._solver = _core.Solver()
        self._last: Result | None = None

    def __getstate__(self) -> SolveOptions:
        """A copy starts cold."""
        return {"progress": None, **self._options}

    def __setstate__(self, options: SolveOptions) -> None:
        Solver.__init__(self, **options)

    def solve(
        self, model: Model, *, scenario: Settings | None = None, **options: Unpack[SolveOptions]
    ) -> Result:
        """As `Model.solve`. A `warm_start` serves only the first."""
        self._last = None
        model = model if scenario is None else model.with_scenario(scenario)
        self._last = solve(self._solver, model, self._options | options)
        return self._last

    def gradient(
        self,
        *,
        flow: Mapping[str, Values] | None = None,
        joint_flow: Mapping[str, Values] | None = None,
        cost: Mapping[str, Values] | None = None,
        options: Mapping[str, Values] | None = None,
        trips: Mapping[str, ArrayLike] | None = None,
        revenue: float = 0.0,
        accuracy: float = 1e-4,
    ) -> Gradient:
        """The gradient of Σ weight · quantity at the last equilibrium, for about the price of one solve.

        For any loss, the weights are its derivatives in those quantities. They go by level, and within one as for
        `Model.with_edges`: `flow={"road": {"12": 1.0}}`, `options={"mode": {"car": 1.0}}`. `cost` is an edge's without
        its `fixed`. `trips` has a weight per row of `Result.trips`, by that table's column: `trips` or `trips_MODE`.
        `accuracy` is the relative error to aim at.
        """
        if self._last is None:
            raise TierflowError("there is no equilibrium to differentiate\n  help: call `solve` first")
        model, outcome, settings = self._last._solved
        given = {"flow": flow, "joint_flow": joint_flow, "cost": cost, "option": options}
        items = [
            item
            for what, levels in given.items()
            for level, weights in _by_name(what, levels).items()
            for item in model._per_item(level, **{what: weights})
        ]
        modes = {"trips": None} | {f"trips_{mode}": at for at, mode in enumerate(outcome.modes())}
        pairs: list[tuple[int | None, _Bytes]] = []
        for column, weights in _by_name("trips", trips).items():
            if column not in modes:
                raise TierflowError(f"trips: there is no column `{column}`\n  help: use {', '.join(modes)}")
            pairs.append((modes[column], raw(np.asarray(weights))))
        job = self._solver.gradient(model._study, (items, pairs, revenue), accuracy, settings["threads"])
        return Gradient(model, _jobs.run(job, self._options.get("progress")))


def _by_name(what: str, given: Mapping[str, Any] | None) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | None):
        raise TypeError(f'the weights on {what} must be a dict by name, such as {{"road": weights}}')
    return given or {}
