"""QGIS styles for the layers of points, regions, zones and break lines."""

from collections.abc import Callable
from itertools import pairwise
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import ArrayLike

from geostationarity.core import palette
from geostationarity.core.colour_range import ColourRange
from geostationarity.core.palette import ALERT, INK, MUTED, PAPER, region_colour
from geostationarity.io.styles.qml import (
    colour,
    document,
    element,
    labels,
    quoted,
    symbol,
    symbol_layer,
)
from geostationarity.io.styles.raster_styles import label_decimals

_POINT_SIZE = 2.4  # millimetres
# The classes of residuals end where these shares of the errors are smaller.
_ERROR_SHARES = (0.4, 0.75, 0.95)

# Unlike "name", `attribute` gives NULL when a layer has no such field.
_IS_OUTLIER = "coalesce(attribute($currentfeature, 'outlier'), false)"
_IS_DOUBTFUL = f"coalesce(attribute($currentfeature, 'firmness'), 1) < {palette.FIRM}"
_HAS_CAUTION = "coalesce(attribute($currentfeature, 'caution'), '') <> ''"
_HOLLOW = {
    "fillColor": f"if({_IS_DOUBTFUL}, '{PAPER}', @symbol_color)",
    "outlineColor": f"if({_IS_DOUBTFUL}, @symbol_color, '{INK}')",
    "outlineWidth": f"if({_IS_DOUBTFUL}, 0.6, 0.2)",
}


def regions(n_regions: int) -> str:
    """Polygons coloured and labelled by ``region``."""
    numbers = range(1, n_regions + 1)
    categories = [
        element("category", value=region, symbol=region, label=f"Region {region}", render="true")
        for region in numbers
    ]
    fills = [symbol("fill", region, _fill(region_colour(region), INK)) for region in numbers]
    renderer = _renderer("categorizedSymbol", fills, element("categories", *categories))
    renderer.set("attr", "region")
    return layer_document(renderer, labels("'Region ' || \"region\"", size=11))


def points(n_regions: int) -> str:
    """Points coloured by ``region``: hollow if ``firmness`` is low, crossed if an ``outlier``."""
    classes = [
        (f"Region {region}", f'"region" = {region}', _dot(region_colour(region), _HOLLOW))
        for region in range(1, n_regions + 1)
    ]
    classes.append(("No region", '"region" IS NULL OR "region" < 1', _small_dot()))
    hollow = symbol_layer(
        "SimpleMarker", color=colour(PAPER), outline_color=colour(INK), size=_POINT_SIZE
    )
    # This rule matches nothing: it is there to explain hollow points in the legend.
    classes.append(("Hollow: region uncertain", "false", hollow))
    classes.append(("Outlier", _IS_OUTLIER, _cross()))
    return layer_document(rules(classes))


def measured_points(field: str, span: ColourRange, ramp: tuple[str, ...]) -> str:
    """Points in the colour that their value has on a map of ``span``; ringed if an ``outlier``."""
    name = quoted(field)
    places = np.linspace(0, 1, len(ramp)).tolist()
    stops = ", ".join(f"{at!r}, '{colour(shade)}'" for at, shade in zip(places, ramp, strict=True))
    share = f"clamp(0, ({name} - {span.low!r}) / {float(span.high - span.low)!r}, 1)"
    exact = {"fillColor": f"ramp_color(create_ramp(map({stops})), {share})"}
    # The classes are for the legend, which cannot show a ramp.
    inner = span.round_edges()
    edges = [span.in_words(edge).replace(",", "") for edge in inner]
    middles = [(low + high) / 2 for low, high in pairwise([span.low, *inner, span.high])]
    classes = [
        (*_interval(name, *bounds), _dot_on_itself(_shade_of(middle, span, ramp), exact))
        for bounds, middle in zip(pairwise([None, *edges, None]), middles, strict=True)
    ]
    if span.edges:
        ranges = pairwise([None, *(f"{edge:.12g}" for edge in span.edges), None])
        pairs = zip(ranges, span.class_colours(ramp), strict=True)
        classes = [(*_interval(name, *bounds), _dot_on_itself(shade)) for bounds, shade in pairs]
    if ramp == palette.CHANCE_RAMP:
        classes = [
            (f"{value}", f"{name} = {value}", _dot_on_itself(ramp[-value])) for value in (0, 1)
        ]
    classes.append(("Not used", f"{name} IS NULL", _small_dot()))
    classes.append(("Outlier", _IS_OUTLIER, _ring()))
    return layer_document(rules(classes))


def graduated_points(field: str, values: ArrayLike) -> str:
    """Points coloured by classes of ``field`` that hold equal shares of ``values``."""
    name = quoted(field)
    classes = graduated(name, values, _dot)
    classes.append(("No value", f"{name} IS NULL", _small_dot()))
    return layer_document(rules(classes))


def residuals(errors: ArrayLike) -> str:
    """Points coloured by ``error``, alike on both sides of 0; framed if not ``inside`` bounds."""
    sizes = np.abs(np.asarray(errors, dtype=float))
    steps = np.nanquantile(sizes, _ERROR_SHARES)
    decimals = label_decimals(steps[-1])
    steps = np.unique(np.maximum(steps.round(decimals), 10.0**-decimals))
    edges = [f"{edge:.{decimals}f}" for edge in (*-steps[::-1], *steps)]
    middle = len(palette.DIVERGING_RAMP) // 2
    shades = palette.DIVERGING_RAMP[middle - len(steps) : middle + len(steps) + 1]
    classes = [
        (*_interval('"error"', low, high), _dot(shade))
        for (low, high), shade in zip(pairwise([None, *edges, None]), shades, strict=True)
    ]
    for end, meaning in ((0, "predicted too low"), (-1, "predicted too high")):
        classes[end] = (f"{classes[end][0]}: {meaning}", *classes[end][1:])
    classes.append(("Outside its 95% interval", 'NOT "inside"', _ring(INK)))
    classes.append(("Not held out", '"error" IS NULL', _small_dot()))
    return layer_document(rules(classes))


def zones() -> str:
    """Zones of abrupt change, labelled with their number; hatched if there is a ``caution``."""
    classes = [
        ("Abrupt change", "true", _fill(ALERT, ALERT)),
        ("Doubtful: see the caution field", _HAS_CAUTION, hatching()),
    ]
    return layer_document(
        rules(classes, "fill"), labels("'Zone ' || \"zone\"", size=9, place="beside")
    )


def breaks() -> str:
    """Break lines on a white casing, labelled with their ``step`` to three digits."""
    casing = symbol_layer("SimpleLine", line_color=colour(PAPER), line_width=1.3, capstyle="round")
    line = symbol_layer("SimpleLine", line_color=colour(ALERT), line_width=0.7, capstyle="round")
    label = '\'step \' || round("step", max(0, 2 - floor(log10(abs("step")))))'
    renderer = _renderer("singleSymbol", [symbol("line", 0, casing, line)])
    return layer_document(renderer, labels(label, size=9, place="along"))


def graduated(
    name: str, values: ArrayLike, draw: Callable[[str], Element]
) -> list[tuple[str, str, Element]]:
    """Classes of the quoted field ``name`` for `rules`. ``draw`` makes a symbol of a colour."""
    ramp = palette.VALUE_RAMP
    bounds = list(pairwise([None, *_class_edges(values, len(ramp)), None]))
    shades = np.linspace(0, len(ramp) - 1, len(bounds)).round().astype(int)
    return [
        (*_interval(name, low, high), draw(ramp[shade]))
        for (low, high), shade in zip(bounds, shades, strict=True)
    ]


def hatching() -> Element:
    return symbol_layer("SimpleFill", style="b_diagonal", color=colour(INK), outline_style="no")


def _class_edges(values: ArrayLike, n_classes: int) -> list[str]:
    """Rounded inner edges, so that the legend states the very limits that are applied."""
    numbers = np.asarray(values, dtype=float)
    numbers = numbers[np.isfinite(numbers)]
    if numbers.size == 0 or numbers.min() == numbers.max():
        return []
    edges = np.quantile(numbers, np.arange(1, n_classes) / n_classes)
    decimals = label_decimals(np.ptp(edges) or np.ptp(numbers))
    return [f"{edge:.{decimals}f}" for edge in np.unique(edges.round(decimals) + 0.0)]


def _shade_of(value: float, span: ColourRange, ramp: tuple[str, ...]) -> str:
    stops = np.linspace(span.low, span.high, len(ramp))
    channels = np.transpose([palette.rgb(shade) for shade in ramp])
    return "#" + bytes(round(np.interp(value, stops, each)) for each in channels).hex()


def _interval(name: str, low: str | None, high: str | None) -> tuple[str, str]:
    """The legend text and the filter of one class."""
    if low is None and high is None:
        return "Any value", f"{name} IS NOT NULL"
    if low is None:
        return f"up to {high}", f"{name} <= {high}"
    if high is None:
        return f"over {low}", f"{name} > {low}"
    return f"{low} to {high}", f"{name} > {low} AND {name} <= {high}"


def _fill(inside: str, outline: str) -> Element:
    return symbol_layer(
        "SimpleFill",
        color=colour(inside, palette.REGION_OPACITY),
        outline_color=colour(outline),
        outline_width=0.4,
    )


def _dot_on_itself(shade: str, expressions: dict[str, str] | None = None) -> Element:
    """With an edge that shows on the dot's own colour, as the map around it may be."""
    is_dark = np.dot(palette.rgb(shade), palette.LUMINANCE) / 255 < palette.DARK
    return _dot(shade, expressions, PAPER if is_dark else INK)


def _dot(shade: str, expressions: dict[str, str] | None = None, edge: str = INK) -> Element:
    return symbol_layer(
        "SimpleMarker",
        expressions,
        color=colour(shade),
        outline_color=colour(edge),
        outline_width=0.2,
        size=_POINT_SIZE,
    )


def _small_dot() -> Element:
    return symbol_layer("SimpleMarker", color=colour(MUTED), outline_style="no", size=1.4)


def _cross() -> Element:
    return symbol_layer(
        "SimpleMarker", name="cross2", outline_color=colour(ALERT), outline_width=0.6, size=3.6
    )


def _ring(shade: str = ALERT) -> Element:
    return symbol_layer(
        "SimpleMarker",
        name="square",
        color=colour(PAPER, 0),
        outline_color=colour(shade),
        outline_width=0.4,
        size=4.2,
    )


def rules(classes: list[tuple[str, str, Element]], kind: str = "marker") -> Element:
    """A renderer that draws each (legend text, filter, symbol layer) that a feature matches."""
    entries, symbols = [], []
    for number, (label, condition, layer) in enumerate(classes):
        entries.append(element("rule", key=number, symbol=number, label=label, filter=condition))
        symbols.append(symbol(kind, number, layer))
    return _renderer("RuleRenderer", symbols, element("rules", *entries, key="root"))


def _renderer(kind: str, symbols: list[Element], *classes: Element) -> Element:
    return element("renderer-v2", *classes, element("symbols", *symbols), type=kind)


def layer_document(renderer: Element, *labelling: Element) -> str:
    return document(
        renderer, *labelling, styleCategories="Symbology|Labeling", labelsEnabled=len(labelling)
    )
