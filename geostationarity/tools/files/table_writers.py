"""Writers for the results that are plain tables, and so have no ``to_file`` of their own."""

import pandas as pd
from geopandas import GeoDataFrame

from geostationarity.core.errors import InputError
from geostationarity.io.paths import PathLike
from geostationarity.io.styles import answer_styles, layer_styles
from geostationarity.io.write.attributes import with_index_as_columns
from geostationarity.io.write.csv_table import CSV_SUFFIXES, write_csv
from geostationarity.io.write.destination import GEOPACKAGE_SUFFIXES, check_output
from geostationarity.io.write.geopackage import Layer, write_geopackage
from geostationarity.tools.common.docstrings import documented

TABLE_SUFFIXES = (*GEOPACKAGE_SUFFIXES, *CSV_SUFFIXES)


@documented
def write_predictions(
    predictions: GeoDataFrame, path: PathLike, *, overwrite: bool = False
) -> None:
    """Write predictions to the layer ``predictions`` of a GeoPackage, styled for QGIS, or to CSV.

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
    """Write polygons' figures to the layer ``areas`` of a GeoPackage, styled for QGIS, or to CSV.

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
    """Write places to the layer ``suggestions`` of a GeoPackage, or to CSV for a GPS.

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
    threshold = summary.attrs.get("threshold")
    if threshold is not None and "exceedance" in summary:
        style = answer_styles.exceeding_polygons(threshold)
    else:
        style = answer_styles.graduated_polygons("expected", summary["expected"])
    return Layer("areas", with_index_as_columns(summary), style)


def _write_table(path: PathLike, layer: Layer, overwrite: bool) -> None:
    output = check_output(path, overwrite=overwrite, suffixes=TABLE_SUFFIXES)
    if output.suffix.lower() in CSV_SUFFIXES:
        write_csv(path, layer.frame, overwrite=overwrite)
    else:
        write_geopackage(path, [layer], overwrite=overwrite)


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
