"""The keywords of a solve, and settings that may be a dict or a TOML file."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, TypeVar

import numpy as np
import pandas as pd

from . import _core
from ._progress import Show
from ._tables import FilePath, Matrix, Table, table_input, text_id

if TYPE_CHECKING:
    from ._core import _Toml
    from ._result import Result

T = TypeVar("T")
Settings: TypeAlias = FilePath | Mapping[str, Any]
Link: TypeAlias = str | tuple[str, object]


class SolveOptions(TypedDict, total=False):
    """The keywords of every call that solves. They are the command line's flags."""

    gap: float
    """The relative duality gap to stop at; 1e-8."""
    method: str
    """`auto` takes the fastest that fits the model."""
    threads: int | None
    """One per core. Results do not depend on it."""
    max_iterations: int | None
    max_seconds: float | None
    skip_unreachable: bool
    """Count and leave out trips that have no route, instead of failing."""
    warm_start: Result | FilePath | None
    """An earlier result, or its folder, matched by edge id."""
    skims: bool
    sensitivity: bool
    """What a toll, more capacity or one more departure is worth, after everyone has chosen again."""
    select_link: Link | Sequence[Link]
    """`"LEVEL:ID"` or `(level, id)`, or a list of them."""
    counts: Table | Sequence[Table] | None
    count_factor: float
    columns: Mapping[str, str] | None
    """What the counts call a column, as `{"count": "AADT"}`."""
    crs: object
    """The system of coordinates that are not longitude and latitude, such as `"EPSG:2284"`."""
    trips_csv: bool
    """Write `trips.csv` however long it is."""
    title: str | None
    progress: Show
    """Whether to draw it, by default in a terminal or notebook; or a function that is given each `Progress`."""


def several(given: T | Iterable[T] | None) -> list[T]:
    """For an argument that is one thing, or a list of them."""
    if given is None:
        return []
    is_one = isinstance(given, str | os.PathLike | pd.DataFrame | pd.Series | Matrix | np.ndarray)
    return [given] if is_one else list(given)  # type: ignore[list-item, arg-type]


def dialect(columns: Mapping[str, str] | None, crs: object) -> dict[str, Any]:
    """pyproj's objects print as a code or as WKT."""
    names = [f"{name}={theirs}" for name, theirs in (columns or {}).items()]
    return {"columns": names, "crs": None if crs is None else str(crs)}


def _link(link: Link) -> tuple[str, str]:
    level, *rest = link.split(":", 1) if isinstance(link, str) else link
    if len(rest) != 1:
        raise _core.TierflowError(
            f"select link: {link!r} is no level and edge id\n  help: write as in road:12"
        )
    return str(level), text_id(rest[0])


def check_keywords(options: SolveOptions) -> None:
    for key in options.keys() - SolveOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {key!r}")


def check_whole(**numbers: int | None) -> None:
    for key, number in numbers.items():
        if isinstance(number, int) and number < 0:
            raise _core.TierflowError(f"{key} is {number}\n  help: give a positive number")


def plain(options: SolveOptions) -> dict[str, Any]:
    """The options for the extension, in a form that can be pickled. They have no warm start yet."""
    check_keywords(options)
    links: Any = options.get("select_link")
    is_pair = (
        isinstance(links, tuple) and len(links) == 2 and isinstance(links[0], str) and ":" not in links[0]
    )
    tables: list[Table] = several(options.get("counts"))
    counts = [table_input("counts", table) for table in tables]
    check_whole(threads=options.get("threads"), max_iterations=options.get("max_iterations"))
    return {
        "gap": options.get("gap", 1e-8),
        "method": options.get("method", "auto"),
        "threads": options.get("threads"),
        "max_iterations": options.get("max_iterations"),
        "max_seconds": options.get("max_seconds"),
        "skip_unreachable": bool(options.get("skip_unreachable")),
        "warm_start": None,
        "skims": bool(options.get("skims")),
        "sensitivity": bool(options.get("sensitivity")),
        "select_link": [_link(link) for link in ([links] if is_pair else several(links))],
        "counts": [os.path.abspath(table) if isinstance(table, str) else table for table in counts],
        "count_factor": options.get("count_factor", 1.0),
        "trips_csv": bool(options.get("trips_csv")),
        "title": options.get("title"),
        "dialect": dialect(options.get("columns"), options.get("crs")),
    }


def _tidy(value: object) -> object:
    """As TOML can hold it. None stands for a key that is left out."""
    if isinstance(value, Mapping):
        return {text_id(key): _tidy(item) for key, item in value.items() if item is not None}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | pd.DataFrame):
        return [_tidy(item) for item in value]
    if isinstance(value, str | int | float):
        return value
    raise TypeError(f"a setting must be a number, text, a list or a dict, not {type(value).__name__}")


def toml(name: str, settings: Settings) -> _Toml:
    """What messages call the settings, and their text."""
    if isinstance(settings, str | os.PathLike):
        return os.fspath(settings), _core.read_text(os.fspath(settings))
    if not isinstance(settings, Mapping):
        raise TypeError(f"the {name} must be a dict or a path, not {type(settings).__name__}")
    return f"{name} dict", _core.to_toml(_tidy(settings))


def scenario_toml(scenario: Settings) -> _Toml:
    return toml("scenario", {"name": "scenario", **scenario} if isinstance(scenario, Mapping) else scenario)
