"""Turn layers as QGIS sees them, with filters, selections and unsaved edits, into plain files."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsPalettedRasterRenderer,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsRasterBlockFeedback,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterNuller,
    QgsRasterPipe,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from geostationarity_qgis.runtime.child import Cancelled, Failure

LAYER = "features"

# The user's fields may be called "fid" or "geom", and need not be unique numbers or shapes.
_LAYER_OPTIONS = ["FID=exported_fid", "GEOMETRY_NAME=exported_geom", "SPATIAL_INDEX=NO"]


def column_names(fields: QgsFields, reserved: str = "") -> dict[str, str]:
    """Each field's name in the exported file, where names may not differ only by case."""
    wanted = {name.lower() for name in fields.names()}
    columns: dict[str, str] = {}
    used = {reserved}
    for name in fields.names():
        column, suffix = name, 0
        while column.lower() in used or (suffix and column.lower() in wanted):
            suffix += 1
            column = f"{name}_{suffix}"
        used.add(column.lower())
        columns[name] = column
    return columns


def write_features(
    source: QgsProcessingFeatureSource,
    columns: dict[str, str],
    path: Path,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
    within: QgsGeometry | None = None,
) -> None:
    kind = source.wkbType() if within is None else QgsWkbTypes.Type.MultiPolygon
    fields = _exported_fields(source.fields(), columns)
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    options.layerName = LAYER
    options.layerOptions = _LAYER_OPTIONS
    writer = QgsVectorFileWriter.create(
        str(path), fields, kind, source.sourceCrs(), context.transformContext(), options
    )
    # The library repairs invalid polygons, where Processing would stop at them.
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    try:
        for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
            if feedback.isCanceled():
                raise Cancelled
            row = QgsFeature(fields)
            row.setAttributes(feature.attributes())
            row.setGeometry(feature.geometry() if within is None else _cut(feature, within))
            if within is not None and row.geometry().isEmpty():
                continue
            if not writer.addFeature(row):
                raise Failure(f"Cannot copy '{source.sourceName()}': {writer.errorMessage()}")
    finally:
        del writer  # the only way to close it


def union(
    source: QgsProcessingFeatureSource,
    crs: QgsCoordinateReferenceSystem,
    context: QgsProcessingContext,
) -> QgsGeometry:
    request = QgsFeatureRequest().setDestinationCrs(crs, context.transformContext())
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    features = source.getFeatures(request, unchecked)
    return QgsGeometry.unaryUnion([feature.geometry().makeValid() for feature in features])


def _cut(feature: QgsFeature, within: QgsGeometry) -> QgsGeometry:
    """Only polygons: where the two merely touch, they share lines or points."""
    parts = feature.geometry().makeValid().intersection(within).asGeometryCollection()
    shape = QgsGeometry.collectGeometry([part for part in parts if part.area() > 0])
    shape.convertToMultiType()
    return shape


def _exported_fields(fields: QgsFields, columns: dict[str, str]) -> QgsFields:
    exported = QgsFields()
    for field in fields:
        # Without a length, so that no text is cut.
        exported.append(QgsField(columns[field.name()], field.type(), subType=field.subType()))
    return exported


def write_raster(
    layer: QgsRasterLayer,
    path: Path,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
) -> None:
    if layer.width() == 0:
        raise Failure(f"'{layer.name()}' has no cells of its own. Export it as a GeoTIFF first.")
    pipe = QgsRasterPipe()
    pipe.set(layer.dataProvider().clone())
    nuller = QgsRasterNuller()
    for band in range(1, layer.bandCount() + 1):
        nuller.setNoData(band, layer.dataProvider().userNoDataValues(band))
    pipe.insert(1, nuller)
    stop = QgsRasterBlockFeedback()
    feedback.canceled.connect(stop.cancel)
    writer = QgsRasterFileWriter(str(path))
    error = writer.writeRaster(
        pipe,
        layer.width(),
        layer.height(),
        layer.extent(),
        layer.crs(),
        context.transformContext(),
        stop,
    )
    if feedback.isCanceled():
        raise Cancelled
    if error != QgsRasterFileWriter.WriterError.NoError:
        raise Failure(f"Cannot copy '{layer.name()}'. Export it as a GeoTIFF, and use that.")


def needs_classes(layer: QgsRasterLayer) -> bool:
    """Whether QGIS shows the raster as classes, which the library cannot tell from its file."""
    has_own_table = is_plain_geotiff(layer) and layer.dataProvider().colorTable(1)
    return isinstance(layer.renderer(), QgsPalettedRasterRenderer) and not has_own_table


def is_plain_geotiff(layer: QgsRasterLayer) -> bool:
    """Whether the layer's own file tells the whole story, so that it needs no copy."""
    provider = layer.dataProvider()
    source = Path(layer.source())
    bands = range(1, layer.bandCount() + 1)
    return (
        source.suffix.lower() in (".tif", ".tiff")
        and source.is_file()
        and layer.crs() == provider.crs()
        and not any(provider.userNoDataValues(band) for band in bands)
    )
