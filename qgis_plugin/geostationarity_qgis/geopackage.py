"""Look inside a GeoPackage without opening it as a layer, which would lock it."""

from __future__ import annotations

import sqlite3
from contextlib import closing
from pathlib import Path


def layer_names(path: Path) -> set[str]:
    """The layers and tables in the file; none if it is missing or no GeoPackage."""
    rows = _query(path, "SELECT table_name FROM gpkg_contents")
    return {name for (name,) in rows} - {"layer_styles"}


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
