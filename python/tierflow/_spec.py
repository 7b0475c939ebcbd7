"""A model as the keys of `model.toml`, with tables in the place of file names."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _core, _jobs
from ._options import toml
from ._tables import model_table

if TYPE_CHECKING:
    from ._core import _About, _ModelTable, _Toml

Packed: TypeAlias = "tuple[_Toml, list[tuple[str, _ModelTable]], _About | None]"

TABLES = ("edges", "nodes", "zones", "demand")
LISTS = ("levels", "classes", "matrices", "options")
FORMAT = 2


def each_table(
    entry: Mapping[str, Any], change: Callable[[str, str, Any], object], at: str = ""
) -> dict[str, Any]:
    """A copy in which each table is what `change` makes of its name for messages, its key and itself."""
    if not isinstance(entry, Mapping):
        raise TypeError(f"a level, option, class or matrix must be a dict, not {type(entry).__name__}")
    at = f"{at}{entry['name']} " if "name" in entry else at
    copy = dict(entry)
    for key, value in entry.items():
        if key in TABLES and value is not None:
            copy[key] = change(f"{at}{key}", key, value)
        elif key in LISTS and isinstance(value, Sequence) and not isinstance(value, str):
            copy[key] = [each_table(inner, change, at) for inner in value]
    return copy


def pack(spec: Mapping[str, Any], about: _About | None = None) -> Packed:
    """A table may also be a path, or one that `table` gave."""
    tables: list[tuple[str, _ModelTable]] = []

    def file(name: str, key: str, table: Any) -> str:  # noqa: ANN401
        if isinstance(table, str | os.PathLike):
            return os.fspath(table)
        plain = table.plain if isinstance(table, Stored) else model_table(name, key, table)
        tables.append((f"<{name} {len(tables)}>", plain))
        return tables[-1][0]

    return toml("model", {"format": FORMAT, **each_table(spec, file)}), tables, about


class Stored:
    """A model's own table, which need not pass through pandas."""

    def __init__(self, study: _core.Study, file: str) -> None:
        self.plain = _jobs.run(study.table(file))


def manifest(study: _core.Study) -> dict[str, Any]:
    return tomllib.loads(study.manifest())


def stored(study: _core.Study) -> dict[str, Any]:
    return each_table(manifest(study), lambda _name, _key, file: Stored(study, file))


def build(packed: Packed) -> _core.Study:
    return _jobs.run(_core.build_model(*packed))
