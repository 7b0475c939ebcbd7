"""The search for the best tolls, fares, capacity and headways."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from typing import Any

import pandas as pd

from . import _core, _jobs
from ._model import Model
from ._options import Settings, check_whole, toml
from ._progress import Show
from ._result import Result
from ._search import Search
from ._tables import Table, table_input


class Design(Search):
    """The folder of `tierflow design` in memory. `summary` is `design.json`, and `html()` the comparison."""

    scenario: dict[str, Any]
    """The design, which `model.solve(scenario=...)` turns into `best` again."""
    base: Result
    """The equilibrium with no change."""
    best: Result
    """The equilibrium of the design."""

    def _repeat(self) -> _core.Outputs:
        return _jobs.run(_core.design(self._model._study, self._request), None)[0]

    @property
    def choices(self) -> pd.DataFrame:
        """Each value that differs from today's."""
        return self.table("choices")


def design(
    model: Model,
    plan: Settings,
    *,
    gap: float | None = None,
    starts: int | None = None,
    seed: int = 0,
    max_solves: int | None = None,
    max_seconds: float | None = None,
    skip_unreachable: bool = False,
    threads: int | None = None,
    co2: Table | None = None,
    progress: Show = None,
) -> Design:
    """Searches for the best design that a plan allows: a plan file as a dict, or its path.

    The keywords are the flags of `tierflow design`.
    """
    check_whole(starts=starts, seed=seed, max_solves=max_solves, threads=threads)
    request = {
        "plan": toml("plan", {"name": "design", **plan} if isinstance(plan, Mapping) else plan),
        "gap": gap,
        "starts": starts,
        "seed": seed,
        "max_solves": max_solves,
        "max_seconds": max_seconds,
        "skip_unreachable": bool(skip_unreachable),
        "threads": threads,
        "co2": None if co2 is None else table_input("co2", co2),
    }

    def wrap(found: tuple[_core.Outputs, str, _core.Outcome, _core.Outcome]) -> Design:
        made = Design(model, request, found[0])
        made.scenario = tomllib.loads(found[1])
        made.base, made.best = made._result(found[2]), made._result(found[3])
        return made

    found = _jobs.finish(_core.design(model._study, request), wrap, progress)
    if not found.complete:
        _jobs.warn("the search was stopped; the design is the best so far")
    return found
