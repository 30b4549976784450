"""The pieces of QML, the XML in which QGIS stores a layer's style."""

from xml.etree.ElementTree import Element, fromstring, tostring

from geostationarity.core import palette

# The oldest QGIS that the styles are tested in; later ones read its format.
_QGIS_VERSION = "3.22.0"
_HEADER = "<!DOCTYPE qgis><!-- Written by geostationarity -->"
# A label goes within a large polygon, beside a small one, which it would hide, or along a line.
_PLACEMENTS: dict[str, dict[str, float]] = {
    "within": {"placement": 4},
    "beside": {"placement": 8, "dist": 1},
    "on": {"placement": 3, "placementFlags": 9, "repeatDistance": 90},
    "along": {"placement": 2, "placementFlags": 10, "dist": 1},
}


def element(tag: str, /, *children: Element, **attributes: object) -> Element:
    node = Element(tag, {name: str(value) for name, value in attributes.items()})
    node.extend(children)
    return node


def document(*children: Element, **attributes: object) -> str:
    root = element("qgis", *children, version=_QGIS_VERSION, **attributes)
    return _HEADER + tostring(root, encoding="unicode") + "\n"


def joined(for_raster: str, for_vector: str) -> str:
    """The raster's part of one style with the vector layer's part of another."""
    raster, vector = fromstring(for_raster), fromstring(for_vector)
    parts = [*raster.findall("pipe"), *(part for part in vector if part.tag != "pipe")]
    return document(*parts, **{key: each for key, each in vector.items() if key != "version"})


def is_ours(content: bytes) -> bool:
    """Whether a style is still as we wrote it: QGIS drops the header when it saves one."""
    return content.startswith(_HEADER.encode())


def colour(code: str, opacity: float = 1.0) -> str:
    red, green, blue = palette.rgb(code)
    return f"{red},{green},{blue},{round(255 * opacity)}"


def quoted(field: str) -> str:
    """A field's name as it is written in a QGIS expression."""
    return '"' + field.replace('"', '""') + '"'


def symbol(kind: str, name: object, *layers: Element) -> Element:
    """A "marker", "line" or "fill" symbol, with its layers from the bottom up."""
    return element("symbol", *layers, type=kind, name=name, alpha=1, clip_to_extent=1)


def symbol_layer(kind: str, expressions: dict[str, str] | None = None, **fixed: object) -> Element:
    """One layer of a symbol. ``expressions`` set properties feature by feature. Sizes are mm."""
    layer = element("layer", _options(fixed), enabled=1, **{"class": kind})
    if expressions:
        properties = {
            name: {"active": "true", "type": 3, "expression": expression}
            for name, expression in expressions.items()
        }
        collection = _options({"type": "collection", "properties": properties})
        layer.append(element("data_defined_properties", collection))
    return layer


def labels(expression: str, *, size: int, place: str = "within", fit: bool = False) -> Element:
    """Dark labels with a white halo. Those that must ``fit`` are left off small polygons."""
    halo = element("text-buffer", bufferDraw=1, bufferSize=0.8, bufferColor=colour(palette.PAPER))
    text = element(
        "text-style",
        halo,
        fieldName=expression,
        isExpression=1,
        fontSize=size,
        fontWeight=75,
        textColor=colour(palette.INK),
        textOpacity=1,
    )
    placement = element("placement", **_PLACEMENTS[place], fitInPolygonOnly=int(fit))
    rendering = element("rendering", drawLabels=1, obstacle=0)
    return element("labeling", element("settings", text, placement, rendering), type="simple")


def _options(values: dict[str, object], **attributes: object) -> Element:
    entries = [
        _options(value, name=name)
        if isinstance(value, dict)
        else element("Option", name=name, value=value, type="QString")
        for name, value in values.items()
    ]
    return element("Option", *entries, type="Map", **attributes)
