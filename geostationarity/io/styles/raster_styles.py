"""QGIS styles for rasters, which become QML once the band's values have been seen."""

import math
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from geostationarity.core import palette
from geostationarity.core.arrays import Floats
from geostationarity.io.styles.qml import document, element

# This share of the cells at each end takes the end colour, so a few peaks don't flatten the map.
_SATURATED = 0.005


@dataclass(frozen=True)
class RegionsRaster:
    """One colour for each region; 0 is nodata."""

    n_regions: int
    band: int = 1

    def colour_table(self) -> dict[int, tuple[int, int, int, int]]:
        table = {0: (0, 0, 0, 0)}
        for region in range(1, self.n_regions + 1):
            table[region] = (*palette.rgb(palette.region_colour(region)), 255)
        return table

    def qml(self, values: Floats) -> str:
        entries = [
            _entry("paletteEntry", region, palette.region_colour(region), f"Region {region}")
            for region in range(1, self.n_regions + 1)
        ]
        return _document(
            element("colorPalette", *entries),
            type="paletted",
            band=self.band,
            opacity=palette.REGION_OPACITY,
        )


@dataclass(frozen=True)
class ContinuousRaster:
    """A ramp stretched over one band's values."""

    ramp: tuple[str, ...] = palette.VALUE_RAMP
    band: int = 1

    def qml(self, values: Floats) -> str:
        low, high = _stretch(values)
        decimals = label_decimals(high - low)
        low, high = round(low, decimals), round(high, decimals)  # the legend shows every digit
        stops = np.linspace(low, high, len(self.ramp)).tolist()
        items = [
            _entry("item", stop, colour, f"{stop:.{decimals}f}")
            for stop, colour in zip(stops, self.ramp, strict=True)
        ]
        shader = element(
            "colorrampshader",
            *items,
            colorRampType="INTERPOLATED",
            classificationMode=1,
            clip=0,
            minimumValue=low,
            maximumValue=high,
            labelPrecision=decimals,
        )
        return _document(
            element("rastershader", shader),
            type="singlebandpseudocolor",
            band=self.band,
            opacity=1,
            classificationMin=low,
            classificationMax=high,
        )


RasterStyle = RegionsRaster | ContinuousRaster


def label_decimals(span: float) -> int:
    """The decimals that show ``span`` to three digits."""
    return max(0, 2 - math.floor(math.log10(span))) if span > 0 else 2


def _stretch(values: Floats) -> tuple[float, float]:
    if values.size == 0:
        return 0.0, 1.0
    low, high = np.quantile(values, [_SATURATED, 1 - _SATURATED])
    if low == high:
        low, high = values.min(), values.max()
    if low == high:
        high = low + max(1.0, abs(low))
    return float(low), float(high)


def _entry(tag: str, value: float, colour: str, label: str) -> Element:
    return element(tag, value=value, color=colour, alpha=255, label=label)


def _document(colours: Element, **renderer: object) -> str:
    return document(element("pipe", element("rasterrenderer", colours, alphaBand=-1, **renderer)))
