"""GeoDataFrames. GeoPandas is imported only for those who ask for one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._core import TierflowError

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries

    from ._core import _Shapes

WGS84 = "EPSG:4326"


def split(table: pd.DataFrame) -> tuple[pd.DataFrame, GeoSeries | None]:
    """A table without its geometry, and that in longitude and latitude if its system is known."""
    name = getattr(table, "active_geometry_name", None)
    if name is None or name not in table.columns:
        return table, None
    shapes: GeoSeries = table[name]
    return pd.DataFrame(table.drop(columns=name)), shapes.to_crs(WGS84) if shapes.crs else shapes


def flatten(table: pd.DataFrame, key: str) -> pd.DataFrame:
    """Puts geometry where the model folder has it: an edge's as WKT, and a node's or zone's as `lon` and `lat`."""
    frame, shapes = split(table)
    if shapes is None:
        return frame
    if key == "edges":
        return frame.assign(geometry=shapes.to_wkt(rounding_precision=-1).to_numpy())
    points = shapes.representative_point()
    frame = frame.drop(columns=["x", "y", "lon", "lat"], errors="ignore")
    names = ("lon", "lat") if _are_degrees(shapes.total_bounds) else ("x", "y")
    return frame.assign(**{names[0]: points.x.to_numpy(), names[1]: points.y.to_numpy()})


def _are_degrees(bounds: Any) -> bool:  # noqa: ANN401
    return not (np.abs(bounds) > [180, 90, 180, 90]).any()


def layer(table: pd.DataFrame, shapes: _Shapes | None, crs: str | None) -> GeoDataFrame:
    """`crs` is the system of shapes that are not in degrees."""
    try:
        import geopandas
        import shapely
    except ImportError as error:
        raise ImportError("a GeoDataFrame needs GeoPandas: pip install 'tierflow[geo]'") from error
    if shapes is None:
        raise TierflowError("the table has no coordinates\n  help: give the model's nodes `lon` and `lat`")
    counts, points = np.frombuffer(shapes[0], np.uint32), np.frombuffer(shapes[1]).reshape(-1, 2)
    rows = np.repeat(np.arange(len(counts)), counts)
    alone = counts[rows] == 1
    geometry = np.full(len(counts), None, dtype=object)
    geometry[rows[alone]] = shapely.points(points[alone])
    if not alone.all():
        shapely.linestrings(points[~alone], indices=rows[~alone], out=geometry)
    return geopandas.GeoDataFrame(table.copy(), geometry=geometry, crs=WGS84 if shapes[2] else crs)
