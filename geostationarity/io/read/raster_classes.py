"""Find out whether a raster's band holds classes, and what they are called."""

import re
from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree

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

# GDAL's numbers for the fields of an attribute table that hold a class's name and its code.
_USAGES = {"2": "class_name", "3": "value", "5": "value"}
_NAME = re.compile(r"name|class|label|cover|type|desc")


def class_names(dataset: DatasetReader, band: int, path: Path) -> ClassNames | None:
    """Each code that has a name, with it. None if there is no colour or attribute table."""
    element = _as_xml(dataset).findall("VRTRasterBand")[band - 1]
    if (categories := element.find("CategoryNames")) is not None:
        return _distinct(enumerate(category.text for category in categories))
    if (table := element.find("GDALRasterAttributeTable")) is not None:
        return _names_in(_attribute_table(table))
    if (sidecar := path.with_name(f"{path.name}.vat.dbf")).is_file():  # as ArcGIS writes it
        return _names_in(read_layer(sidecar, None, "classes", Notes()))
    return () if dataset.colorinterp[band - 1] is ColorInterp.palette else None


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
    return pd.DataFrame(rows, dtype=object)


def _names_in(table: pd.DataFrame) -> ClassNames:
    texts = [name for name, column in table.items() if holds_classes(column)]
    if not texts:
        return ()
    best = min(texts, key=lambda name: (name != "class_name", not _NAME.search(folded(name))))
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
