"""What changed from one result to another."""

from __future__ import annotations

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from . import _core, _jobs
from ._outputs import Outputs
from ._result import Result
from ._tables import FilePath, Table, table_input

if TYPE_CHECKING:
    from ._core import _Input


class Comparison(Outputs):
    """The folder of `tierflow compare` in memory. `compare` makes one."""

    def __init__(self, before: Result | str, after: Result | str, co2: _Input | None) -> None:
        self._given = before, after, co2

    @cached_property
    def _outputs(self) -> _core.Outputs:
        before, after, co2 = self._given
        sides = (side._solved.outcome if isinstance(side, Result) else side for side in (before, after))
        return _jobs.run(_core.compare(next(sides), next(sides), co2))

    def __getstate__(self) -> dict[str, Any]:
        return {"_given": self._given}

    @property
    def changes(self) -> pd.DataFrame:
        """Flows and costs before and after, by link."""
        return self.table("changes")

    @property
    def benefit(self) -> pd.DataFrame:
        """Who gains and who loses, by zone."""
        return self.table("benefit")


def compare(before: Result | FilePath, after: Result | FilePath, *, co2: Table | None = None) -> Comparison:
    """Compares two results, each in memory or a folder. `co2` replaces the curve of grams by speed."""
    sides = (side if isinstance(side, Result) else os.path.abspath(side) for side in (before, after))
    comparison = Comparison(next(sides), next(sides), None if co2 is None else table_input("co2", co2))
    _ = comparison._outputs  # So that its errors and warnings come now.
    return comparison
