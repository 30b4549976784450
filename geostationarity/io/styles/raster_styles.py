"""QGIS styles for rasters, which become QML once the band's values have been seen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from geostationarity.core import palette
from geostationarity.core.arrays import Floats
from geostationarity.core.colour_range import ColourRange
from geostationarity.io.styles.qml import document, element

# The bands that get a style of their own, as ``name.band.qml``, to be loaded as further layers.
STYLED_BANDS = tuple(palette.BAND_RAMPS)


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
    """A ramp over one band's values, or a given ``span``, or if it ``is_chance`` 0% to 100%."""

    ramp: tuple[str, ...] = palette.VALUE_RAMP
    band: int = 1
    is_chance: bool = False
    span: ColourRange | None = None
    limit: float | None = None
    floor: float | None = None

    def qml(self, values: Floats) -> str:
        span = (
            ColourRange(0.0, 1.0)
            if self.is_chance
            else self.span or ColourRange.suiting(values, self.limit, floor=self.floor)
        )
        if span.edges:
            return self._in_classes(span)
        span = span.showing(values)
        stops = np.linspace(span.low, span.high, len(self.ramp)).tolist()
        decimals = label_decimals(span.high - span.low)
        labels = [f"{stop:.0%}" if self.is_chance else f"{stop:,.{decimals}f}" for stop in stops]
        if not self.is_chance:
            labels[0], labels[-1] = span.ends
        items = [
            _entry("item", stop, colour, label)
            for stop, colour, label in zip(stops, self.ramp, labels, strict=True)
        ]
        legend = element(
            "rampLegendSettings",
            useContinuousLegend=1,
            minimumLabel=labels[0],
            maximumLabel=labels[-1],
            direction=0,
            orientation=2,  # upright
        )
        shader = element(
            "colorrampshader",
            *items,
            legend,
            colorRampType="INTERPOLATED",
            classificationMode=1,
            clip=0,
            minimumValue=span.low,
            maximumValue=span.high,
            labelPrecision=decimals,
        )
        return _document(
            element("rastershader", shader),
            type="singlebandpseudocolor",
            band=self.band,
            opacity=1,
            classificationMin=span.low,
            classificationMax=span.high,
        )

    def _in_classes(self, span: ColourRange) -> str:
        each = zip(
            [*span.edges, math.inf], span.class_colours(self.ramp), span.class_names(), strict=True
        )
        items = [_entry("item", *entry) for entry in each]
        ends = {"minimumValue": span.low, "maximumValue": span.high}
        shader = element("colorrampshader", *items, colorRampType="DISCRETE", clip=0, **ends)
        return _document(
            element("rastershader", shader),
            type="singlebandpseudocolor",
            band=self.band,
            opacity=1,
            classificationMin=span.low,
            classificationMax=span.high,
        )


RasterStyle = RegionsRaster | ContinuousRaster


def band_styles(band_names: Sequence[str]) -> dict[str, ContinuousRaster]:
    """The styles of those `STYLED_BANDS` that a raster has."""
    return {
        name: ContinuousRaster(
            palette.BAND_RAMPS[name],
            band,
            is_chance=palette.BAND_RAMPS[name] == palette.CHANCE_RAMP,
        )
        for band, name in enumerate(band_names, start=1)
        if name in STYLED_BANDS
    }


def label_decimals(span: float) -> int:
    """The decimals that show ``span`` to three digits."""
    return max(0, 2 - math.floor(math.log10(span))) if span > 0 else 2


def _entry(tag: str, value: float, colour: str, label: str) -> Element:
    return element(tag, value=value, color=colour, alpha=255, label=label)


def _document(colours: Element, **renderer: object) -> str:
    return document(element("pipe", element("rasterrenderer", colours, alphaBand=-1, **renderer)))
