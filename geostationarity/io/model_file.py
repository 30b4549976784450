"""The GeoPackage of a saved model: a description in JSON, and two tables of numbers.

This is a stored format. Whatever a release wrote must keep opening, so a change of its meaning
raises `MODEL_FORMAT` and keeps a reader for the old one.
"""

import hashlib
import json
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from shapely.errors import ShapelyError

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError
from geostationarity.core.version import __version__
from geostationarity.io.paths import PathLike, first_bytes, local_path
from geostationarity.io.write.catalogue import has_table
from geostationarity.io.write.geopackage import Layer, write_geopackage

MODEL_FORMAT = 2
_MODEL, _POINTS, _SITES = "kriging_model", "points", "sites"
_ROWS = {_POINTS: "SELECT * FROM points ORDER BY fid", _SITES: "SELECT * FROM sites ORDER BY fid"}
_PLACES_CHECKSUM = "places_sha256"
# The bytes of the box between a GeoPackage geometry's header and its WKB, by the header's flags.
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
MOVED = "its points have been moved since it was saved"

Table = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class ModelFile:
    """``points`` has an entry for each reading, and ``sites`` for each distinct place.

    ``unchecked_places`` are where the points are drawn, in a file too old to have their checksum.
    """

    description: dict[str, Any]
    points: Table
    sites: Table
    format: int = MODEL_FORMAT
    unchecked_places: Floats | None = None


def write_model_file(
    path: PathLike,
    content: ModelFile,
    places: GeoSeries,
    style: str,
    shown: Sequence[Layer],
    *,
    overwrite: bool,
) -> None:
    """``places`` and ``style`` are those of the points. ``shown`` is never read back."""
    tables = {_POINTS: content.points, _SITES: content.sites}
    fields = {name: list(table) for name, table in tables.items()}
    own = {"fields": fields, _PLACES_CHECKSUM: _places_checksum(_coordinates(places.to_numpy()))}
    text = json.dumps(_plain(content.description | own), allow_nan=False)
    row = {
        "format": content.format,
        "written_by": __version__,
        "description": text,
        "sha256": _checksum(text, tables),
    }
    layers = [
        *shown,
        Layer(_POINTS, GeoDataFrame(content.points, geometry=places.array), style),
        Layer(_SITES, pd.DataFrame(content.sites)),
        Layer(_MODEL, pd.DataFrame([row])),
    ]
    write_geopackage(path, layers, overwrite=overwrite)


def holds_model(file: Path) -> bool:
    if not file.is_file() or first_bytes(file, 6) != b"SQLite":
        return False
    try:
        with closing(_connect(file)) as database:
            return has_table(database, _MODEL)
    except sqlite3.Error:
        return False


def read_model_file(path: PathLike) -> ModelFile:
    file = local_path(path)
    try:
        is_database = file.is_file() and first_bytes(file, 6) == b"SQLite"
        with closing(_connect(file if is_database else None)) as database:
            if not has_table(database, _MODEL):
                raise InputError(
                    f"{file.name!r} is not a saved model. Give the GeoPackage that a model was "
                    "saved to."
                )
            return _read(database, file)
    except InputError:
        raise
    except (
        sqlite3.Error,
        pd.errors.DatabaseError,
        KeyError,
        TypeError,
        ValueError,
        AttributeError,
        IndexError,
        ShapelyError,
    ) as error:
        raise damaged(file, error) from None


def damaged(file: Path, cause: object) -> InputError:
    return InputError(
        f"The saved model {file.name!r} is damaged ({cause!s:.100}). Use another copy, or fit "
        "and save it again."
    )


def _connect(file: Path | None) -> sqlite3.Connection:
    return sqlite3.connect(":memory:" if file is None else file)


def _read(database: sqlite3.Connection, file: Path) -> ModelFile:
    ((version, release),) = database.execute("SELECT format, written_by FROM kriging_model")
    if version > MODEL_FORMAT:
        raise InputError(
            f"{file.name!r} is a model of format {version}, saved by geostationarity {release}, "
            f"and this release ({__version__}) reads up to format {MODEL_FORMAT}. Upgrade it."
        )
    ((text, checksum),) = database.execute("SELECT description, sha256 FROM kriging_model")
    description, tables = json.loads(text), {}
    for name, query in _ROWS.items():
        stored = pd.read_sql_query(query, database)
        tables[name] = {each: stored[each].to_numpy(float) for each in description["fields"][name]}
    if _checksum(text, tables) != checksum:
        raise damaged(file, "its numbers have changed since it was saved")
    places, saved = _places(database), description.get(_PLACES_CHECKSUM)
    if saved is not None and saved != _places_checksum(places):
        raise damaged(file, MOVED)
    unchecked = places if saved is None else None
    return ModelFile(description, tables[_POINTS], tables[_SITES], version, unchecked)


def _places(database: sqlite3.Connection) -> Floats:
    rows = database.execute("SELECT geom FROM points ORDER BY fid")
    wkb = [blob and blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :] for (blob,) in rows]
    return _coordinates(shapely.from_wkb(np.array(wkb, dtype=object)))


def _coordinates(points: np.ndarray) -> Floats:
    return np.nan_to_num(shapely.bounds(points)[:, :2])


def _places_checksum(xy: Floats) -> str:
    return _checksum("", {_POINTS: {"xy": xy}})


def _checksum(text: str, tables: Mapping[str, Table]) -> str:
    digest = hashlib.sha256(text.encode())
    for table in tables.values():
        for values in table.values():
            digest.update((values + 0.0).astype("<f8").tobytes())  # SQLite has no -0.0
    return digest.hexdigest()


def _plain(value: Any) -> Any:
    """JSON has no infinity and no NaN, so they are written as the texts that `float` reads."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return str(value) if isinstance(value, float) and not np.isfinite(value) else value
