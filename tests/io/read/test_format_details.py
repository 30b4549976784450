"""The less usual forms of attribute tables, Parquet and workbooks."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pyproj import CRS

import geostationarity as gst
from geostationarity.core.errors import Notes
from geostationarity.io.declared_crs import settle_crs
from geostationarity.io.read.raster_covariate import RasterCovariate


@pytest.mark.parametrize(
    ("binning", "usages", "rows", "expected"),
    [
        ("", "342", ["0 10 low", "10 30 high"], "low low low high high 31"),
        ("", "342", ["5 5 low", "20 20 high"], "0 low 10 high 30 31"),
        ('Row0Min="0" BinSize="20"', "2", ["low", "high"], "low low low high high high"),
    ],
)
def test_a_class_holds_every_value_in_its_range(tmp_path, binning, usages, rows, expected):
    path, transform = tmp_path / "c.tif", rasterio.Affine(1, 0, 100, 0, -1, 1)
    with rasterio.open(path, "w", "GTiff", 6, 1, 1, transform=transform, dtype="float32") as raster:
        raster.write(np.float32([[0, 5, 10, 20, 30, 31]]), 1)
    fields = "".join(
        f'<FieldDefn index="{at}"><Name>f{at}</Name><Type>{1 + (usage == "2")}</Type>'
        f"<Usage>{usage}</Usage></FieldDefn>"
        for at, usage in enumerate(usages)
    )
    cells = "".join(
        f'<Row index="{at}"><F>{row.replace(" ", "</F><F>")}</F></Row>'
        for at, row in enumerate(rows)
    )
    (tmp_path / "c.tif.aux.xml").write_text(
        f'<PAMDataset><PAMRasterBand band="1"><GDALRasterAttributeTable {binning}>{fields}{cells}'
        "</GDALRasterAttributeTable></PAMRasterBand></PAMDataset>"
    )
    covariate = RasterCovariate.checked(path, None, None, None, Notes())
    xy = np.column_stack([100.5 + np.arange(6), np.full(6, 0.5)])
    for each in (covariate, RasterCovariate.rebuilt(covariate.describe())):
        assert list(each.labels(xy, None)) == expected.split()


@pytest.mark.parametrize("crs", ["EPSG:32632", "OGC:CRS84", None])
def test_parquets_own_geometry_type_is_read_with_its_crs(tmp_path, crs):
    arrow = pytest.importorskip("pyarrow", minversion="21")
    parquet = pytest.importorskip("pyarrow.parquet")

    class Wkb(arrow.ExtensionType):
        def __arrow_ext_serialize__(self):
            return (f'{{"crs": "{crs}"}}' if crs else "{}").encode()

        @classmethod
        def __arrow_ext_deserialize__(cls, storage, serialized):
            return cls(storage, "geoarrow.wkb")

    wkb = arrow.array([shapely.Point(1, 2).wkb, None])
    shapes = arrow.ExtensionArray.from_storage(Wkb(arrow.binary(), "geoarrow.wkb"), wkb)
    table = arrow.table({"zinc": [3.0, 4.0], "shape": shapes})
    parquet.write_table(table, tmp_path / "p.parquet", store_schema=False)
    points = gst.read_points(tmp_path / "p.parquet")
    assert points.geometry.tolist() == [shapely.Point(1, 2), None]
    assert points["zinc"].tolist() == [3, 4]
    assert crs is None or points.crs == CRS(crs)


def test_a_strict_workbook_is_read_like_any_other(tmp_path):
    table = pd.DataFrame({"x": [1, 2], "y": [3, 4], "zinc": [5.5, 6.5], "site": ["a", "b"]})
    table.to_excel(tmp_path / "usual.xlsx", index=False)
    with (
        zipfile.ZipFile(tmp_path / "usual.xlsx") as usual,
        zipfile.ZipFile(tmp_path / "strict.xlsx", "w") as strict,
    ):
        for name in usual.namelist():
            content = usual.read(name).replace(b"<workbook ", b'<workbook conformance="strict" ')
            for part in (b"spreadsheetml", b"officeDocument", b"drawingml"):
                old = b"schemas.openxmlformats.org/%s/2006/" % part
                content = content.replace(old, b"purl.oclc.org/ooxml/%s/" % part)
            strict.writestr(name, content)
    points = gst.read_points(tmp_path / "strict.xlsx")
    assert points[["zinc", "site"]].to_numpy().tolist() == [[5.5, "a"], [6.5, "b"]]


def test_only_a_geopackages_stand_in_counts_as_no_crs(tmp_path):
    real = CRS.from_cf({"grid_mapping_name": "latitude_longitude"})
    stand_in = real.to_wkt().replace('"undefined"', '"Undefined geographic SRS"', 1)
    assert settle_crs(real, None, tmp_path, Notes()) == real
    assert settle_crs(stand_in, None, tmp_path, Notes()) is None
