"""QGIS styles for the answers about areas, and for the places to sample next."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element

from numpy.typing import ArrayLike

from geostationarity.core import palette
from geostationarity.core.colour_range import ColourRange
from geostationarity.core.palette import ALERT, INK, MUTED, PAPER
from geostationarity.core.threshold import chance_name, is_lower
from geostationarity.io.styles.layer_styles import graduated, hatching, layer_document, rules
from geostationarity.io.styles.qml import colour, labels, quoted, symbol_layer

_OPACITY = 0.8
# The lowest chance of each class, its words and its colour.
CHANCES = (
    (0.95, "Very likely above", palette.DIVERGING_RAMP[6]),
    (0.5, "Possibly above", palette.DIVERGING_RAMP[5]),
    (0.05, "Possibly below", palette.DIVERGING_RAMP[2]),
    (0.0, "Very likely below", palette.DIVERGING_RAMP[0]),
)
_IS_OUTSIDE = "coalesce(attribute($currentfeature, 'share_outside'), 0) > 0.5"


def chance_classes(threshold: float | None) -> list[tuple[float, str, str]]:
    """`CHANCES`, with the warm colours on the side that was asked about."""
    coloured = CHANCES[::-1] if is_lower(threshold) else CHANCES
    return [
        (low, words, other[2]) for (low, words, _), other in zip(CHANCES, coloured, strict=True)
    ]


def graduated_polygons(field: str, values: ArrayLike) -> str:
    """Polygons coloured by classes of ``field`` that hold equal shares of ``values``."""
    name = quoted(field)
    classes = graduated(name, values, _solid)
    return _polygons(classes, name)


def exceeding_polygons(threshold: float) -> str:
    """Polygons coloured by the chance that their mean is above the threshold."""
    name, classes, high = quoted(chance_name(threshold)), [], 1.0
    above = f"(1 - {name})" if is_lower(threshold) else name
    for low, words, shade in chance_classes(threshold):
        chances = (1 - high, 1 - low) if is_lower(threshold) else (low, high)
        label = f"{words} {threshold:g} (chance {chances[0]:.0%} to {chances[1]:.0%})"
        condition = f"{above} >= {low} AND {above} {'<=' if high == 1 else '<'} {high}"
        classes.append((label, condition, _solid(shade)))
        high = low
    return _polygons(classes, name)


def likelihood_classes(threshold: float) -> str:
    classes = [
        (f"{words} {threshold:g}", f"\"likelihood\" = '{words.lower()}'", _solid(shade))
        for _, words, shade in chance_classes(threshold)
    ]
    return layer_document(rules(classes, "fill"))


def filled_contours(lows: Sequence[float], highs: Sequence[float], threshold: float | None) -> str:
    """A class for each pair of ``low`` and ``high``, in the colours that a map of them has."""
    edges = tuple(highs[:-1])
    span = ColourRange(0, 1, edges=edges, limit=threshold if threshold in edges else None)
    names = [f"{low:,.12g} to {high:,.12g}" for low, high in zip(lows, highs, strict=True)]
    if edges:
        names[0], names[-1] = f"up to {highs[0]:,.12g}", f"over {lows[-1]:,.12g}"
    # The fields are rounded in some formats, so a class is known by its middle.
    conditions = [
        f'"low" + "high" >= {2 * low!r} AND "low" + "high" <= {2 * high!r}'
        for low, high in zip(lows, highs, strict=True)
    ]
    fills = map(_solid, span.class_colours(palette.VALUE_RAMP))
    renderer = rules(list(zip(names, conditions, fills, strict=False)), "fill")
    cases = "".join(f"WHEN {at} THEN '{name}' " for at, name in zip(conditions, names, strict=True))
    return layer_document(renderer, labels(f"CASE {cases}END" if names else "''", size=8, fit=True))


def contour_lines(threshold: float | None) -> str:
    """Labelled with their ``level``. The line at the threshold stands out."""
    thin = symbol_layer("SimpleLine", line_color=colour(INK), line_width=0.25)
    classes = [("Contour", "true", thin)]
    if threshold is not None:
        bold = symbol_layer("SimpleLine", line_color=colour(ALERT), line_width=0.8)
        at_limit = f'abs("level" - {float(threshold)!r}) <= {1e-9 * abs(threshold)!r}'
        classes.append((f"Limit: {threshold:g}", at_limit, bold))
    return layer_document(rules(classes, "line"), labels('"level"', size=8, place="on"))


def barriers() -> str:
    solid = symbol_layer("SimpleLine", line_color=colour(INK), line_width=0.7)
    dashed = symbol_layer("SimpleLine", line_color=colour(MUTED), line_width=0.4, line_style="dash")
    classes = [
        ("Barrier that matters", '"mattered"', solid),
        ("No sign of it", 'NOT "mattered"', dashed),
    ]
    return layer_document(rules(classes, "line"))


def suggested_points() -> str:
    """Diamonds, with their ``rank`` beside them."""
    diamond = symbol_layer(
        "SimpleMarker", name="diamond", color=colour(ALERT), outline_color=colour(PAPER), size=4
    )
    numbers = labels('"rank"', size=10)
    (placement,) = numbers.iter("placement")
    placement.attrib.update(placement="0", dist="2")
    return layer_document(rules([("Sample here next, in this order", "true", diamond)]), numbers)


def numbered_regions(numbers: Iterable[int]) -> str:
    """The regions of a model, whose numbers may have gaps, or include 0."""
    classes = [
        (f"Region {n}", f'"region" = {n}', _solid(palette.region_colour(n), palette.REGION_OPACITY))
        for n in numbers
    ]
    return layer_document(rules(classes, "fill"))


def outline() -> str:
    edge = symbol_layer("SimpleFill", style="no", outline_color=colour(INK), outline_width=0.4)
    return layer_document(rules([("Study area", "true", edge)], "fill"))


def _polygons(classes: list[tuple[str, str, Element]], name: str) -> str:
    others = [
        ("No value", f"{name} IS NULL", _solid(MUTED)),
        ("Mostly outside the study area", _IS_OUTSIDE, hatching()),
    ]
    return layer_document(rules([*classes, *others], "fill"))


def _solid(shade: str, opacity: float = _OPACITY) -> Element:
    return symbol_layer(
        "SimpleFill", color=colour(shade, opacity), outline_color=colour(INK), outline_width=0.15
    )
