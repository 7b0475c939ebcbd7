"""Models from other formats. The keywords are the flags of `tierflow import`."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict, Unpack

from . import _core, _jobs
from ._model import Model
from ._options import Settings, dialect, several, toml
from ._progress import Show
from ._tables import Demand, FilePath, Table, demand_input, table_input


class Region(TypedDict, total=False):
    """The keywords that `import_city` and `import_gmns` share."""

    gtfs: FilePath | Sequence[FilePath] | None
    date: str | datetime.date | None
    window: str | None
    zones: Table | None
    demand: Demand | None
    externals: Table | None
    """A table of gates, or `"auto"`."""
    background: Demand | Sequence[Demand] | None
    config: Settings | None
    columns: Mapping[str, str] | None
    """What the tables call a column, as `{"population": "POP_2030"}`."""
    crs: object
    progress: Show


def _path(path: FilePath | None) -> str | None:
    return None if path is None else os.fspath(path)


def _region(given: Region) -> tuple[dict[str, Any], dict[str, Any]]:
    for key in given.keys() - Region.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {key!r}")
    zones, demand, externals = given.get("zones"), given.get("demand"), given.get("externals")
    date, config = given.get("date"), given.get("config")
    is_auto = isinstance(externals, str) and externals == "auto"
    feeds: list[FilePath] = several(given.get("gtfs"))
    background: list[Demand] = several(given.get("background"))
    region = {
        "gtfs": [os.fspath(feed) for feed in feeds],
        "date": f"{date:%Y-%m-%d}" if isinstance(date, datetime.date) else date,
        "window": given.get("window"),
        "zones": None if zones is None else table_input("zones", zones),
        "demand": None if demand is None else demand_input("demand", demand),
        "externals": None if externals is None or is_auto else table_input("externals", externals),
        "auto_externals": is_auto,
        "background": [demand_input("background", table) for table in background],
        "config": toml("config", config) if isinstance(config, Mapping) else _path(config),
    }
    return region, dialect(given.get("columns"), given.get("crs"))


def read_model(folder: FilePath, *, progress: Show = None) -> Model:
    """Reads a model folder."""
    return Model._of(_jobs.run(_core.read_model(os.fspath(folder)), progress))


def demo(inputs: FilePath | None = None) -> Model:
    """The model of the town that is built in. Its extract, feed and zones are written to `inputs`, if given."""
    return Model._of(_jobs.run(_core.import_demo(_path(inputs))))


def import_city(
    osm: FilePath | None = None, *, bbox: str | Sequence[float] | None = None, **region: Unpack[Region]
) -> Model:
    """A model of destinations, modes and routes from an OpenStreetMap extract, GTFS feeds or both.

    `bbox` is west, south, east and north. The other keywords are `gtfs`, `date`, `window`, `zones`, `demand`,
    `externals`, `background`, `config`, `columns`, `crs` and `progress`.
    """
    box = bbox if bbox is None or isinstance(bbox, str) else ",".join(str(float(side)) for side in bbox)
    return Model._of(_jobs.run(_core.import_city(_path(osm), box, *_region(region)), region.get("progress")))


def import_gmns(
    folder: FilePath,
    *,
    gamma: float | None = None,
    branch_penalty: bool = False,
    turns: bool = False,
    toll_weight: float = 0.0,
    movements: bool = True,
    length_unit: str | None = None,
    speed_unit: str | None = None,
    direction: str | None = None,
    capacity_per: str | None = None,
    lane_capacity: float | None = None,
    **region: Unpack[Region],
) -> Model:
    """A model from a GMNS folder. It takes the keywords of `import_city` too; `zones` adds destinations and modes."""
    settings = {
        "gamma": gamma,
        "branch_penalty": branch_penalty,
        "turns": turns,
        "toll_weight": toll_weight,
        "movements": movements,
        "length_unit": length_unit,
        "speed_unit": speed_unit,
        "direction": direction,
        "capacity_per": capacity_per,
        "lane_capacity": lane_capacity,
    }
    job = _core.import_gmns(os.fspath(folder), settings, *_region(region))
    return Model._of(_jobs.run(job, region.get("progress")))


def import_tntp(
    net: FilePath,
    trips: FilePath | None = None,
    *,
    gamma: float = 0.0,
    branch_penalty: bool = False,
    turns: bool = False,
    distance_weight: float | None = None,
    toll_weight: float | None = None,
    nodes: FilePath | None = None,
    length_unit: str | None = None,
    progress: Show = None,
) -> Model:
    """A model of one level, `road`, from a TNTP network and its trips."""
    settings = {
        "gamma": gamma,
        "branch_penalty": branch_penalty,
        "turns": turns,
        "distance_weight": distance_weight,
        "toll_weight": toll_weight,
        "nodes": _path(nodes),
        "length_unit": length_unit,
    }
    return Model._of(_jobs.run(_core.import_tntp(os.fspath(net), _path(trips), settings), progress))
