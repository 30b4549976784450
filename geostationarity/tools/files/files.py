"""What a script asks before computing: what a file holds, and whether it can be written."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from geopandas import GeoDataFrame

from geostationarity.core.errors import check_choice
from geostationarity.io.model_file import holds_model
from geostationarity.io.paths import PathLike, local_path
from geostationarity.io.read.formats import Format, format_of
from geostationarity.io.write import atomic, destination
from geostationarity.io.write.vector_files import check_crs_fits
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.files.table_writers import PLACE_SUFFIXES, TABLE_SUFFIXES

_SUFFIXES = {
    "geopackage": destination.GEOPACKAGE_SUFFIXES,
    "geotiff": destination.GEOTIFF_SUFFIXES,
    "grid": destination.GRID_SUFFIXES,
    "vector": destination.VECTOR_SUFFIXES,
    "table": TABLE_SUFFIXES,
    "places": PLACE_SUFFIXES,
    "variogram": (".png", ".csv"),
}
_ANALYSIS_LAYERS = (
    "regions",
    "points",
    "zones",
    "suggestions",
    "contours",
    "likelihood",
    "tests",
    "scores",
    "coverage",
    "baselines",
    "residuals",
)
_ANALYSIS_FILES = (
    "regions.tif",
    "roughness.tif",
    "prediction.tif",
    "map.png",
    "report.html",
    "summary.json",
)
_SERIES_FILES = (
    *("prediction.tif", "std.tif", "series.nc", "mean.tif", "change.tif", "trend.tif"),
    *("report.html", "summary.json"),
)
_FOLDERS = {
    "analysis": (_ANALYSIS_LAYERS, _ANALYSIS_FILES),
    "series": (("filled", "areas", "volume"), _SERIES_FILES),
}


@documented
def check_output(
    path: PathLike,
    kind: str,
    *,
    layers: Sequence[str] = (),
    inputs: Iterable[object] = (),
    points: GeoDataFrame | None = None,
    overwrite: bool = False,
) -> Path:
    """Refuse an output that cannot or must not be written, before any time is spent on it.

    Parameters
    ----------
    path : str or path
        The file or folder that will be written.
    kind : str
        "geopackage", "geotiff", "grid" (any raster format), "vector" (any vector format), "table"
        (that or CSV), "places" (that or GPX), "variogram", or the folder of an "analysis" or a
        "series".
    layers : list of str, optional
        The layers that a GeoPackage will get. They may not replace layers of your own.
    inputs : list of paths, optional
        Files that may not be replaced, even with ``overwrite``.
    points : GeoDataFrame, optional
        The input, whose CRS some formats need, or cannot hold.
    {shared}

    Returns
    -------
    Path
        The path, with ``~`` expanded.

    Examples
    --------
    >>> check_output("zinc.png", "geotiff")
    Traceback (most recent call last):
    geostationarity.core.errors.InputError: Cannot write 'zinc.png': its name must end in ...
    """
    check_choice("kind", kind, (*_SUFFIXES, *_FOLDERS))
    inputs = [inputs] if isinstance(inputs, str | Path) else list(inputs)
    layers = [layers] if isinstance(layers, str) else layers
    if points is not None:
        check_crs_fits(Path(path), points.crs)
    if kind not in _FOLDERS:
        return destination.check_output(
            path, overwrite=overwrite, inputs=inputs, suffixes=_SUFFIXES[kind], layers=layers
        )
    folder = Path(path).expanduser()
    own_layers, files = _FOLDERS[kind]
    package, layers = folder / f"{kind}.gpkg", [*own_layers, *layers]
    destination.check_output(package, overwrite=overwrite, inputs=inputs, layers=layers)
    for name in files:
        destination.check_output(folder / name, overwrite=overwrite, inputs=inputs)
    return folder


def writing_together() -> AbstractContextManager[None]:
    """Make the files that results write in a ``with`` block appear at its end: all, or none.

    Returns
    -------
    context manager
        It covers what the thread that enters it writes. Each file may be written only once.

    Examples
    --------
    >>> import geostationarity as gst
    >>> split = gst.segment(gst.simulate(n=40), "value", n_regions=1)
    >>> with gst.writing_together():
    ...     split.to_file("regions.gpkg")
    ...     split.to_file("regions.tif", resolution=0.5)
    """
    return atomic.staged_together()


def is_raster(path: PathLike) -> bool:
    """Say whether a file would be read as a raster.

    Parameters
    ----------
    path : str or path
        An existing file.

    Returns
    -------
    bool
        False for vector files and tables.

    Examples
    --------
    >>> import geostationarity as gst
    >>> gst.is_raster(gst.datasets.colorado_elevation())
    True
    """
    return format_of(local_path(path)) is Format.RASTER


def is_model(path: PathLike) -> bool:
    """Say whether a file holds a saved model.

    Parameters
    ----------
    path : str or path
        Any file.

    Returns
    -------
    bool
        True for what `KrigingModel.save` wrote.

    Examples
    --------
    >>> import geostationarity as gst
    >>> gst.is_model(gst.datasets.colorado_elevation())
    False
    """
    try:
        return holds_model(Path(path).expanduser())
    except (OSError, RuntimeError):  # Whoever reads the file says what is wrong with it.
        return False
