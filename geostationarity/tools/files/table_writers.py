"""Writers for the results that are plain tables, and so have no ``to_file`` of their own."""

import pandas as pd
from geopandas import GeoDataFrame

from geostationarity.core.errors import InputError
from geostationarity.core.threshold import as_threshold, chance_name
from geostationarity.io.paths import PathLike
from geostationarity.io.styles import answer_styles, layer_styles
from geostationarity.io.write.attributes import with_index_as_columns
from geostationarity.io.write.csv_table import CSV_SUFFIXES
from geostationarity.io.write.destination import VECTOR_SUFFIXES
from geostationarity.io.write.geopackage import Layer, write_geopackage
from geostationarity.io.write.vector_files import write_layers
from geostationarity.tools.common.docstrings import documented

TABLE_SUFFIXES = (*VECTOR_SUFFIXES, *CSV_SUFFIXES)
PLACE_SUFFIXES = (*TABLE_SUFFIXES, ".gpx")


@documented
def write_predictions(
    predictions: GeoDataFrame, path: PathLike, *, overwrite: bool = False
) -> None:
    """Write predictions as a styled GeoPackage, Shapefile or GeoJSON, or as DXF or CSV.

    Parameters
    ----------
    predictions : GeoDataFrame
        What `KrigingModel.predict` returned.
    {shared}

    Examples
    --------
    >>> import geostationarity as gst
    >>> points = gst.simulate(n=40)
    >>> model = gst.fit_kriging(points[5:], "value", regions=None)
    >>> gst.write_predictions(model.predict(points[:5]), "predictions.gpkg")
    """
    if not isinstance(predictions, GeoDataFrame) or "prediction" not in predictions:
        raise InputError("These are not predictions. Give what a model's predict() returned.")
    shown = "expected" if predictions.attrs.get("is_chance") else "prediction"
    is_polygon = predictions.geom_type.dropna().str.endswith("Polygon")
    are_polygons = len(is_polygon) and is_polygon.all()
    draw = answer_styles.graduated_polygons if are_polygons else layer_styles.graduated_points
    style = draw(shown, predictions[shown])
    _write_table(path, Layer("predictions", with_index_as_columns(predictions), style), overwrite)


@documented
def write_summary(summary: GeoDataFrame, path: PathLike, *, overwrite: bool = False) -> None:
    """Write polygons' figures as a styled GeoPackage, Shapefile or GeoJSON, or as DXF or CSV.

    Parameters
    ----------
    summary : GeoDataFrame
        What `KrigingModel.summarize` returned.
    {shared}

    Examples
    --------
    >>> import geostationarity as gst
    >>> model = gst.fit_kriging(gst.simulate(n=40), "value", regions=None)
    >>> gst.write_summary(model.summarize(threshold=1), "areas.gpkg")
    """
    if not isinstance(summary, GeoDataFrame) or not {"expected", "area_covered"} <= set(summary):
        raise InputError("This is not a summary. Give what a model's summarize() returned.")
    _write_table(path, areas_layer(summary), overwrite)


@documented
def write_suggestions(places: GeoDataFrame, path: PathLike, *, overwrite: bool = False) -> None:
    """Write places in any vector format, or as GPX or CSV for a GPS.

    Parameters
    ----------
    places : GeoDataFrame
        What `KrigingModel.suggest_samples` returned.
    {shared}

    Examples
    --------
    >>> import geostationarity as gst
    >>> model = gst.fit_kriging(gst.simulate(n=40), "value", regions=None)
    >>> gst.write_suggestions(model.suggest_samples(3), "next.csv")
    """
    if not isinstance(places, GeoDataFrame) or not {"rank", "gain"} <= set(places):
        raise InputError("These are not suggestions. Give what suggest_samples() returned.")
    _write_table(path, suggestions_layer(places), overwrite)


def suggestions_layer(places: GeoDataFrame) -> Layer:
    return Layer("suggestions", places, answer_styles.suggested_points())


def areas_layer(summary: GeoDataFrame) -> Layer:
    threshold = as_threshold(summary.attrs.get("threshold"), summary.attrs.get("below", False))
    if threshold is not None and chance_name(threshold) in summary:
        style = answer_styles.exceeding_polygons(threshold)
    else:
        style = answer_styles.graduated_polygons("expected", summary["expected"])
    return Layer("areas", with_index_as_columns(summary), style)


def _write_table(path: PathLike, layer: Layer, overwrite: bool) -> None:
    suffixes = PLACE_SUFFIXES if layer.name == "suggestions" else TABLE_SUFFIXES
    write_layers(path, [layer], overwrite=overwrite, suffixes=suffixes)


@documented
def write_tests(table: pd.DataFrame, path: PathLike, *, overwrite: bool = False) -> None:
    """Write the tests of many columns to the table ``tests`` of a GeoPackage.

    Parameters
    ----------
    table : DataFrame
        What `stationarity_table` returned.
    {shared}

    Examples
    --------
    >>> import geostationarity as gst
    >>> table = gst.stationarity_table(gst.simulate(n=40), ["value"], simulations=19)
    >>> gst.write_tests(table, "tests.gpkg")
    """
    if not isinstance(table, pd.DataFrame) or not {"pvalue", "notes"} <= set(table):
        raise InputError("This is not a table of tests. Give what stationarity_table() returned.")
    rows = with_index_as_columns(table.assign(notes=table["notes"].map(" ".join)))
    write_geopackage(path, [Layer("tests", rows)], overwrite=overwrite)
