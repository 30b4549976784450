"""Find out whether a raster's band holds classes, and what they are called."""

import re
from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import rasterio.shutil
from rasterio.enums import ColorInterp
from rasterio.io import DatasetReader, MemoryFile

from geostationarity.core.captured_warnings import captured_warnings
from geostationarity.core.errors import Notes
from geostationarity.io.read.vectors import read_layer
from geostationarity.sample.classes import holds_classes
from geostationarity.sample.columns import cell_text, folded

ClassNames = tuple[tuple[int, str], ...]
# The lowest value, the highest and the name.
ClassRanges = tuple[tuple[float, float, str], ...]

# GDAL's numbers for the fields of an attribute table that hold a class's name and its values.
_USAGES = {"2": "class_name", "3": "class_min", "4": "class_max", "5": "value"}
_NAME = re.compile(r"name|class|label|cover|type|desc")


def read_classes(
    dataset: DatasetReader, band: int, path: Path
) -> tuple[ClassNames | None, ClassRanges]:
    """The codes and the ranges that have names. None if there is no colour or attribute table."""
    element = _as_xml(dataset).findall("VRTRasterBand")[band - 1]
    if (categories := element.find("CategoryNames")) is not None:
        return _distinct(enumerate(category.text for category in categories)), ()
    if (table := element.find("GDALRasterAttributeTable")) is not None:
        rows = _attribute_table(table)
        if ranges := _ranges_in(rows, dataset.dtypes[band - 1]):
            return (), ranges
        return _names_in(
            rows if "value" in rows else rows.rename(columns={"class_min": "value"})
        ), ()
    if (sidecar := path.with_name(f"{path.name}.vat.dbf")).is_file():  # as ArcGIS writes it
        return _names_in(read_layer(sidecar, None, "classes", Notes())), ()
    return (() if dataset.colorinterp[band - 1] is ColorInterp.palette else None), ()


def _as_xml(dataset: DatasetReader) -> ElementTree.Element:
    """rasterio cannot read these tables, but GDAL writes them into a VRT, from any format."""
    with MemoryFile(ext="vrt") as memory, captured_warnings():
        rasterio.shutil.copy(dataset, memory.name, driver="VRT")
        text = memory.read().decode("utf-8", errors="replace")
    return ElementTree.fromstring(re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "", text))


def _attribute_table(table: ElementTree.Element) -> pd.DataFrame:
    names = [
        _USAGES.get(field.findtext("Usage", ""), field.findtext("Name", ""))
        for field in table.findall("FieldDefn")
    ]
    rows = [
        dict(zip(names, (cell.text for cell in row), strict=False)) for row in table.iter("Row")
    ]
    frame = pd.DataFrame(rows, dtype=object)
    first, step = float(table.get("Row0Min", 0)), float(table.get("BinSize", 1))
    if (first, step) != (0, 1) and not {"value", "class_min"} & {name.lower() for name in names}:
        edges = first + step * np.arange(len(frame) + 1)  # bins of one size, each without its top
        return frame.assign(class_min=edges[:-1], class_max=np.nextafter(edges[1:], -np.inf))
    return frame


def _name_column(table: pd.DataFrame) -> str | None:
    texts = [str(name) for name, column in table.items() if holds_classes(column)]
    return min(
        texts, key=lambda name: (name != "class_name", not _NAME.search(folded(name))), default=None
    )


def _ranges_in(table: pd.DataFrame, dtype: str) -> ClassRanges:
    best = _name_column(table)
    if best is None or not {"class_min", "class_max"} <= set(table.columns):
        return ()
    ends = table[["class_min", "class_max"]].apply(pd.to_numeric, errors="coerce").to_numpy(float)
    if (ends[:, 0] == ends[:, 1]).all() and (ends == np.floor(ends)).all():
        return ()
    shared = table[best].duplicated(keep=False)
    names = [
        f"{cell_text(name)} ({low:g} to {high:g})" if is_shared else cell_text(name)
        for name, is_shared, (low, high) in zip(table[best], shared, ends, strict=True)
    ]
    if dtype == "float32":  # a cell of 0.1 is stored as a little more, and is still in 0 to 0.1
        with np.errstate(over="ignore"):
            ends = np.where(np.round(ends, 9) == ends, ends.astype(np.float32), ends)
    rows = zip(ends.tolist(), names, table[best].notna(), strict=True)
    return tuple((low, high, name) for (low, high), name, is_named in rows if is_named)


def _names_in(table: pd.DataFrame) -> ClassNames:
    if (best := _name_column(table)) is None:
        return ()
    values = [name for name in table.columns if folded(name) == "value"]
    codes = pd.to_numeric(table[values[0]], errors="coerce") if values else table.index
    return _distinct(zip(codes, table[best], strict=True))


def _distinct(pairs: Iterable[tuple[float, object]]) -> ClassNames:
    """Codes that share a name are still different classes, so the code is added to it."""
    names = {int(code): cell_text(name) for code, name in pairs if code % 1 == 0 and pd.notna(name)}
    shared = pd.Series(names, dtype=object).duplicated(keep=False)
    return tuple(
        (code, f"{name} ({code})" if shared[code] else name) for code, name in names.items() if name
    )
