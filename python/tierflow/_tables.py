"""DataFrames and arrays to and from the extension's plain forms, which `wire.rs` describes."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike, NDArray
from pandas.api import types

from . import _geometry
from ._core import TierflowError

if TYPE_CHECKING:
    from ._core import _Bytes, _Column, _Demand, _Input, _ModelTable, _Rows

FilePath: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = FilePath | pd.DataFrame
Demand: TypeAlias = "Table | Matrix | pd.Series[Any]"
Values: TypeAlias = "ArrayLike | pd.Series[Any] | Mapping[Any, float]"


def text_id(value: object) -> str:
    """An id as text. pandas makes 7.0 of the id 7 in any column that has a gap."""
    return str(int(value)) if isinstance(value, float | np.floating) and value.is_integer() else str(value)


@dataclass(frozen=True, eq=False, init=False)
class Matrix:
    """A square NumPy array, with the ids of its rows (origins) and columns (destinations)."""

    values: NDArray[np.float64]
    zones: list[str]

    def __init__(self, values: ArrayLike, zones: Iterable[object]) -> None:
        object.__setattr__(self, "values", np.asarray(values, dtype=np.float64))
        object.__setattr__(self, "zones", [text_id(zone) for zone in zones])
        if self.values.shape != (len(self.zones),) * 2:
            raise TierflowError(f"the matrix has the shape {self.values.shape}, and {len(self.zones)} zones")
        if len(set(self.zones)) < len(self.zones):
            raise TierflowError("the matrix names a zone twice")

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def to_frame(self) -> pd.DataFrame:
        """The same as a square DataFrame."""
        rows, columns = pd.Index(self.zones, name="origin"), pd.Index(self.zones, name="destination")
        return pd.DataFrame(self.values, rows, columns)


def raw(values: ArrayLike, dtype: DTypeLike = np.float64) -> bytes:
    return np.asarray(values).astype(dtype, copy=False).tobytes()


def _column(name: str, cells: pd.Series[Any]) -> _Column:
    is_whole = types.is_bool_dtype(cells.dtype) or types.is_signed_integer_dtype(cells.dtype)
    if is_whole and not isinstance(cells.dtype, pd.CategoricalDtype) and not cells.hasnans:
        return name, "integer", raw(cells.to_numpy(), np.int64), []
    if types.is_float_dtype(cells.dtype):
        return name, "number", raw(cells.to_numpy(np.float64, na_value=np.nan)), []
    try:
        codes, labels = pd.factorize(cells)
    except TypeError:  # Lists, as OSMnx leaves them in merged edges.
        codes, labels = pd.factorize(cells.map(text_id, na_action="ignore"))
    # No value has the code -1, which becomes one that no label has.
    return name, "coded", raw(codes, np.uint32), [text_id(label) for label in labels.tolist()]


def _rows(name: str, frame: pd.DataFrame, geometry: list[bytes | None] | None = None) -> _Rows:
    """An index counts as columns where it has names of its own."""
    named = [level for level in frame.index.names if level is not None and level not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    return f"<{name}>", [_column(text_id(label), cells) for label, cells in frame.items()], geometry


def _refuse(name: str, given: object) -> TypeError:
    advice = "; give its zones with tierflow.Matrix(array, zones)" if isinstance(given, np.ndarray) else ""
    return TypeError(f"{name} must be a DataFrame or a path, not {type(given).__name__}{advice}")


def _as_matrix(name: str, demand: Demand) -> Table | Matrix:
    """A DataFrame whose rows and columns have the same labels is a matrix, and a Series by pairs a list."""
    if isinstance(demand, pd.Series) and demand.index.nlevels == 2:
        return demand.rename_axis(["origin", "destination"]).rename("trips").reset_index()
    if isinstance(demand, pd.Series):
        raise _refuse(name, demand)
    if isinstance(demand, pd.DataFrame) and 0 < len(demand) == len(demand.columns):
        rows, columns = ([text_id(label) for label in axis] for axis in demand.axes)
        if sorted(rows) == sorted(columns):
            if isinstance(demand.index, pd.RangeIndex) and rows[0] == "0" and demand.index.name is None:
                raise TierflowError(f"{name} is a matrix without zone ids\n  help: use Matrix(array, zones)")
            # A pivot table has no value where a pair has no trips.
            cells = demand.to_numpy(np.float64, na_value=0.0)
            return Matrix(cells[:, pd.Index(columns).get_indexer_for(pd.Index(rows))], rows)
    return demand


def _pairs(name: str, matrix: Matrix) -> _Demand:
    origins, destinations = np.nonzero(matrix.values)
    trips = matrix.values[origins, destinations]
    for at in np.flatnonzero(~(np.isfinite(trips) & (trips > 0)))[:1]:
        pair = f"`{matrix.zones[origins[at]]}` to `{matrix.zones[destinations[at]]}`"
        raise TierflowError(f"<{name}>: the trips from {pair} are {trips[at]}\n  help: give 0 or more")
    return matrix.zones, raw(origins, np.uint32), raw(destinations, np.uint32), raw(trips)


def table_input(name: str, table: Table) -> _Input:
    """For a reader that takes a layer's geometry as the rows' positions."""
    if isinstance(table, str | os.PathLike):
        return os.fspath(table)
    if not isinstance(table, pd.DataFrame):
        raise _refuse(name, table)
    frame, shapes = _geometry.split(table)
    return _rows(name, frame, None if shapes is None else shapes.to_wkb().tolist())


def demand_input(name: str, demand: Demand) -> _Input:
    table = _as_matrix(name, demand)
    if not isinstance(table, Matrix):
        return table_input(name, table)
    return f"<{name}>", _demand_columns(_pairs(name, table)), None


def model_table(name: str, key: str, table: Demand) -> _ModelTable:
    """For the key `edges`, `nodes`, `zones` or `demand` of a model folder."""
    table = _as_matrix(name, table) if key == "demand" else table
    if isinstance(table, Matrix) and key == "demand":
        return _pairs(name, table)
    if not isinstance(table, pd.DataFrame):
        raise _refuse(name, table)
    return _rows(name, _geometry.flatten(table, key))


def _demand_columns(demand: _Demand) -> list[_Column]:
    zones, origins, destinations, trips = demand
    ends: list[_Column] = [("origin", "coded", origins, zones), ("destination", "coded", destinations, zones)]
    return [*ends, ("trips", "number", trips, [])]


def numbers(data: _Bytes, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    return np.frombuffer(data, dtype)


def _texts(texts: list[str]) -> pd.Series[Any]:
    return pd.Series([text or None for text in texts], dtype=None if texts else object)


def to_frame(columns: list[_Column]) -> pd.DataFrame:
    def cells(kind: str, data: _Bytes, texts: list[str]) -> object:
        if kind == "text":
            return _texts(texts)
        if kind == "coded":
            return _texts(texts).array.take(numbers(data, np.uint32))
        return numbers(data, np.int64 if kind == "integer" else np.float64)

    return pd.DataFrame({name: cells(*rest) for name, *rest in columns})  # type: ignore[arg-type]


def model_frame(table: _ModelTable) -> pd.DataFrame:
    return to_frame(_demand_columns(table) if len(table) == 4 else table[1])


def demand_matrix(demand: _Demand, trips: _Bytes | None = None) -> Matrix:
    zones, origins, destinations, own = demand
    cells = np.zeros((len(zones), len(zones)))
    np.add.at(cells, (numbers(origins, np.uint32), numbers(destinations, np.uint32)), numbers(trips or own))
    return Matrix(cells, zones)


def by_item(name: str, ids: pd.Index[Any], values: Values) -> tuple[bytes, bytes]:
    """The places among `ids` that get a value, and those values.

    One number is for all; an array is in the order of `ids`; a dict or Series goes by id.
    """
    if isinstance(values, pd.Series) and values.index.name is None and types.is_integer_dtype(values.index):
        # Whether such an index holds ids or the numbers of rows cannot be told, unless it is plainly all rows.
        if not (isinstance(values.index, pd.RangeIndex) and values.index.equals(pd.RangeIndex(len(ids)))):
            raise TierflowError(
                f"{name}: the Series' index may hold ids or row numbers\n  help: index it by `id`, with that name"
            )
        values = values.to_numpy(np.float64, na_value=np.nan)
    if isinstance(values, Mapping | pd.Series):
        given = pd.Series(values, dtype=np.float64)
        keys = pd.Index([text_id(key) for key in given.index.tolist()])
        places = ids.get_indexer(keys)
        for key in keys[places < 0][:1]:
            raise TierflowError(f"{name}: the level has no `{key}`")
        for key in keys[keys.duplicated()][:1]:
            raise TierflowError(f"{name}: `{key}` is given twice")
        return raw(places, np.uint32), raw(given)
    cells = np.asarray(values, dtype=np.float64)
    if cells.shape not in ((), (len(ids),)):
        raise TierflowError(f"{name}: {cells.size} numbers were given, and the level needs {len(ids)}")
    return raw(np.arange(len(ids)), np.uint32), raw(np.broadcast_to(cells, len(ids)))
