"""Read GeoParquet, and plain Parquet with coordinate columns."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
from pyproj.exceptions import CRSError
from shapely.errors import ShapelyError

from geostationarity.core.errors import InputError
from geostationarity.io.paths import unreadable
from geostationarity.sample.checks import check_row_count


def read_parquet(path: Path) -> pd.DataFrame:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            f"{path.name!r} is a Parquet file, and reading one needs the package pyarrow. Run "
            '`pip install "geostationarity[parquet]"`, or save the file as a GeoPackage.'
        ) from None
    try:
        # An open file, so that no part of the path is taken for a URL or a partition.
        with path.open("rb") as file:
            metadata = pyarrow.parquet.read_metadata(file)
            check_row_count(metadata.num_rows, repr(path.name))
            read = gpd.read_parquet if b"geo" in (metadata.metadata or {}) else pd.read_parquet
            table = read(file)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, CRSError, ShapelyError) as error:
        raise unreadable(path, "Parquet", error) from None
    table.attrs = {}
    named = [name for name in table.index.names if name is not None and name not in table.columns]
    return (table.reset_index(named) if named else table).reset_index(drop=True)
