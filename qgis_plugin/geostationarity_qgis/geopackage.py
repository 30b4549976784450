"""Look inside a GeoPackage without opening it as a layer, which would lock it."""

from __future__ import annotations

import sqlite3
from contextlib import closing
from pathlib import Path

_BOOKKEEPING = ("gpkg_", "rtree_", "sqlite_")


def layer_names(path: Path) -> set[str]:
    """The layers and tables in the file, listed or not; none if it is missing or no GeoPackage."""
    return {name for name in _tables(path) if not name.startswith(_BOOKKEEPING)} - {"layer_styles"}


def is_unreadable(path: Path) -> bool:
    """Whether a file named as a GeoPackage holds something else, or is damaged or locked."""
    has_content = path.suffix.lower() == ".gpkg" and path.is_file() and path.stat().st_size > 0
    return has_content and "gpkg_contents" not in _tables(path)


def _tables(path: Path) -> set[str]:
    rows = _query(path, "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
    return {name for (name,) in rows}


def style(path: Path, layer: str) -> str:
    rows = _query(path, "SELECT styleQML FROM layer_styles WHERE f_table_name = ?", layer)
    return rows[0][0] if rows else ""


def _query(path: Path, statement: str, *values: str) -> list[tuple]:
    try:
        if path.suffix.lower() != ".gpkg" or not path.is_file():
            return []
        with closing(sqlite3.connect(path)) as database:
            return database.execute(statement, values).fetchall()
    except (OSError, sqlite3.DatabaseError):
        return []
