"""The bookkeeping tables of a GeoPackage, which pyogrio can add to but not edit."""

import sqlite3
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path

# This metadata item holds the layer's own name, so a copy under another name is the user's.
OWNER_KEY = "GEOSTATIONARITY_LAYER"

_STYLE_NAME = "geostationarity"
_SQLITE_HEADER = b"SQLite format 3\0"
_MARK, *_OLD_MARKS = (int.from_bytes(mark, "big") for mark in (b"GPKG", b"GP10", b"GP11"))
_FIRST_NUMBERED_VERSION = 10200

# The tables that name a layer, in an order that breaks no foreign key.
_REGISTERS = (
    "gpkg_metadata_reference",
    "gpkg_data_columns",
    "gpkg_extensions",
    "gpkg_geometry_columns",
    "gpkg_ogr_contents",
    "gpkg_contents",
)

# As QGIS itself creates it.
_CREATE_STYLES = """
    CREATE TABLE layer_styles (
        id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL,
        f_table_catalog TEXT(256), f_table_schema TEXT(256), f_table_name TEXT(256),
        f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
        useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30),
        update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))
    )
"""


def is_geopackage(path: Path) -> bool:
    """Judged by its tables, as GDAL does: some programs leave the header's mark out."""
    return "gpkg_contents" in (_tables_in(path) or ())


def is_unrecognised(path: Path) -> bool:
    """Whether the file holds something, but no GeoPackage that layers could be added to."""
    tables = _tables_in(path)
    return tables is None or (bool(tables) and "gpkg_contents" not in tables)


def _tables_in(path: Path) -> set[str] | None:
    """None if the file is no database, or a damaged one."""
    if not path.is_file() or path.stat().st_size == 0:
        return set()
    with path.open("rb") as file:
        if file.read(len(_SQLITE_HEADER)) != _SQLITE_HEADER:
            return None
    try:
        with closing(sqlite3.connect(path)) as database:
            return table_names(database)
    except sqlite3.OperationalError:  # locked, which says nothing of what it holds
        raise
    except sqlite3.DatabaseError:
        return None


def table_names(database: sqlite3.Connection) -> set[str]:
    rows = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
    return {name.lower() for (name,) in rows}


def mark_as_geopackage(database: sqlite3.Connection) -> None:
    """Give the header the mark of GeoPackage 1.2 if it has none. GDAL warns without it."""
    ((mark,),) = database.execute("PRAGMA application_id").fetchall()
    ((version,),) = database.execute("PRAGMA user_version").fetchall()
    if mark not in _OLD_MARKS and (mark != _MARK or version < _FIRST_NUMBERED_VERSION):
        database.execute(f"PRAGMA application_id = {_MARK}")
        database.execute(f"PRAGMA user_version = {max(version, _FIRST_NUMBERED_VERSION)}")


def is_open(path: Path) -> bool:
    """Replacing a database under its live journal would corrupt it, or lose someone's edits."""
    journals = [Path(f"{path}-wal"), Path(f"{path}-journal")]
    if not any(journal.exists() for journal in journals):
        return False
    # Reading makes SQLite fold in, and remove, a journal that a crashed program left.
    with suppress(sqlite3.Error), closing(sqlite3.connect(path, timeout=0)) as database:
        database.execute("PRAGMA schema_version")
    return journals[0].exists() or (journals[1].exists() and journals[1].stat().st_size > 0)


def foreign_layers(path: Path, names: Iterable[str]) -> list[str]:
    """Those of ``names`` that the file has already, but not from this package."""
    if not is_geopackage(path):
        return []
    with closing(sqlite3.connect(path)) as database:
        own = own_layers(database)
        return [name for name in names if has_table(database, name) and name not in own]


def copy_into(database: sqlite3.Connection, path: Path) -> None:
    """Copy the database at ``path`` into the empty ``database``."""
    with closing(sqlite3.connect(path, isolation_level=None)) as source:
        # Take the read lock first: `backup` would wait for ever on a locked file.
        source.execute("BEGIN")
        source.execute("SELECT count(*) FROM sqlite_master").fetchall()
        source.backup(database)
    database.execute("PRAGMA journal_mode = DELETE").fetchall()


def has_table(database: sqlite3.Connection, name: str) -> bool:
    query = "SELECT 1 FROM sqlite_master WHERE name = ? COLLATE NOCASE"
    return bool(database.execute(query, [name]).fetchall())


def own_layers(database: sqlite3.Connection) -> list[str]:
    """The layers that this package wrote, and that still have the names it gave them."""
    if not has_table(database, "gpkg_metadata_reference"):
        return []
    rows = database.execute(
        "SELECT DISTINCT table_name FROM gpkg_metadata_reference "
        "JOIN gpkg_metadata ON id = md_file_id "
        "WHERE instr(metadata, 'key=\"' || ? || '\">' || table_name || '<')",
        [OWNER_KEY],
    )
    return [name for (name,) in rows]


def drop_layer(database: sqlite3.Connection, name: str) -> None:
    """Remove a layer with its index, metadata and our style. The user's styles stay."""
    if (column := _geometry_column(database, name)) is not None:
        database.execute(f"DROP TABLE IF EXISTS {_quoted(f'rtree_{name}_{column}')}")
    database.execute(f"DROP TABLE IF EXISTS {_quoted(name)}")
    database.execute(
        "DELETE FROM gpkg_metadata WHERE id IN (SELECT md_file_id FROM gpkg_metadata_reference "
        "GROUP BY md_file_id HAVING min(table_name IS ?))",
        [name],
    )
    for register in _REGISTERS:
        if has_table(database, register):
            database.execute(f"DELETE FROM {register} WHERE table_name = ?", [name])
    if has_table(database, "layer_styles"):
        database.execute(
            "DELETE FROM layer_styles WHERE f_table_name = ? AND styleName = ?",
            [name, _STYLE_NAME],
        )


def add_style(database: sqlite3.Connection, name: str, qml: str) -> None:
    """Store the style that QGIS applies on opening the layer."""
    if not has_table(database, "layer_styles"):
        database.execute(_CREATE_STYLES)
        database.execute(
            "INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id) "
            "VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"
        )
    # A style that the user saved for the earlier result could hide regions of this one.
    database.execute("UPDATE layer_styles SET useAsDefault = 0 WHERE f_table_name = ?", [name])
    # QGIS finds the style only if the catalogue and schema are empty text, not NULL.
    database.execute(
        "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, "
        "f_geometry_column, styleName, styleQML, styleSLD, useAsDefault, description, owner) "
        "VALUES ('', '', ?, ?, ?, ?, '', 1, '', '')",
        [name, _geometry_column(database, name) or "", _STYLE_NAME, qml],
    )


def check_complete(database: sqlite3.Connection, name: str, n_rows: int) -> None:
    """GDAL writes the last rows and the index on closing, and a failure there raises nothing."""
    complete = _count(database, _quoted(name)) == n_rows and name in own_layers(database)
    if complete and (column := _geometry_column(database, name)) is not None:
        index = f"rtree_{name}_{column}"
        located = _count(database, f"{_quoted(name)} WHERE {_quoted(column)} IS NOT NULL")
        complete = has_table(database, index) and _count(database, _quoted(index)) == located
    if not complete:
        raise OSError(f"the layer '{name}' was not written whole")


def _count(database: sqlite3.Connection, rows: str) -> int:
    return database.execute(f"SELECT count(*) FROM {rows}").fetchall()[0][0]


def _geometry_column(database: sqlite3.Connection, name: str) -> str | None:
    if not has_table(database, "gpkg_geometry_columns"):
        return None
    query = "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?"
    rows = database.execute(query, [name]).fetchall()
    return rows[0][0] if rows else None


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
