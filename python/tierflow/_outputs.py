"""What every kind of result has."""

from __future__ import annotations

import html
import json
import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from . import _geometry, _jobs
from ._tables import FilePath, to_frame

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from . import _core


class Outputs:
    """What a command would write to its folder, in memory. A table is made when it is first asked for."""

    _crs: str | None = None

    @property
    def _outputs(self) -> _core.Outputs:
        raise NotImplementedError

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        return {}

    @cached_property
    def _text(self) -> str:
        return _jobs.run(self._outputs.text())

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The folder's JSON file."""
        summary: dict[str, Any] = json.loads(_jobs.run(self._outputs.json()))
        return summary

    @cached_property
    def _html(self) -> str:
        return _jobs.run(self._outputs.html())

    @cached_property
    def table_names(self) -> list[str]:
        """The names that `table` takes."""
        return _jobs.run(self._outputs.names())

    def table(self, name: str) -> pd.DataFrame:
        """The table that is written as `NAME.csv`."""
        if name not in self._tables:
            self._tables[name] = to_frame(_jobs.run(self._outputs.columns(name)))
        return self._tables[name]

    def geo(self, name: str) -> GeoDataFrame:
        """A table of links or zones with its lines or points. It needs GeoPandas."""
        table = to_frame(_jobs.run(self._outputs.columns(name)))
        return _geometry.layer(table, _jobs.run(self._outputs.shapes(name)), self._crs)

    def html(self) -> str:
        """The text of `report.html`, which works offline."""
        return self._html

    def write(self, folder: FilePath) -> None:
        """Writes the folder that the command line would, whole or not at all."""
        _jobs.write(self._outputs.write(os.fspath(folder)))

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        """The frame keeps the report's styles and scripts apart from the notebook's."""
        frame = 'sandbox="allow-scripts" style="width:100%;height:800px;border:0"'
        return f'<iframe {frame} srcdoc="{html.escape(self.html())}"></iframe>'
