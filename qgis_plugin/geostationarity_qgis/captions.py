"""Give the library's fields plain names, units and rounding. The stored values do not change."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from statistics import median

from qgis.core import QgsEditorWidgetSetup, QgsFeatureRequest, QgsVectorLayer

_ROWS = 500  # enough to see how large a field's values are
_DIGITS = 3
_LETTER_PIXELS, _FEWEST_PIXELS = 8, 100  # of a column, so that its heading is not cut off
_FROM_0_TO_1 = " (0 to 1)"

# "{}" stands for the units of the values, in brackets.
_KRIGED = {
    "prediction": "Prediction{}",
    "expected": "Mean{}",
    "std": "Uncertainty{}",
    "lower": "Lower 95% bound{}",
    "upper": "Upper 95% bound{}",
    "exceedance": f"Chance above{_FROM_0_TO_1}",
    "shortfall": f"Chance below{_FROM_0_TO_1}",
}
_AREAS = {
    **{name: caption for name, caption in _KRIGED.items() if name != "prediction"},
    **{
        f"{figure}_{side}{end}": f"{figure.capitalize()} {side}{bound}{unit}"
        for figure, unit in (("share", _FROM_0_TO_1), ("area", " (m²)"), ("volume", ""))
        for side in ("above", "below")
        for end, bound in (("", ""), ("_lower", ", lower bound"), ("_upper", ", upper bound"))
    },
    "area_covered": "Area counted (m²)",
    "share_outside": f"Share outside the study area{_FROM_0_TO_1}",
}
_CLASSES = {"low": "From{}", "high": "To{}", "area": "Area (m²)"}
_SCORES = {
    "rmse": "RMSE{}",
    "crps": "CRPS{}",
    "interval_score": "Interval score{}",
    "coverage": f"Coverage{_FROM_0_TO_1}",
}
_STEP = {"step": "Step{}", "pvalue": f"p-value{_FROM_0_TO_1}"}
# By the kind of layer, since a field of the user's may have a name that is ours in another kind.
_CAPTIONS = {
    "predictions": _KRIGED,
    "filled": {**_KRIGED, "measured": "Measured{}"},
    "suggestions": {
        **_KRIGED,
        "rank": "Order",
        "gain": f"Gain{_FROM_0_TO_1}",
        "total_gain": f"Gain so far{_FROM_0_TO_1}",
    },
    "areas": _AREAS,
    "volume": _AREAS,
    "points": {
        "measured_value": "Value used{}",
        "firmness": f"Firmness of the region{_FROM_0_TO_1}",
        "local_roughness": "Local roughness",
    },
    "regions": {
        "n_points": "Points",
        "mean": "Mean of the points{}",
        "sill": "Partial sill",
        "range": "Range (m)",
        "nugget": "Nugget",
        "smoothness": "Smoothness",
        "anisotropy": "Anisotropy",
        "azimuth": "Azimuth (°)",
        "roughness": "Roughness",
        "firmness": f"Firmness{_FROM_0_TO_1}",
    },
    "residuals": {
        **{name: _KRIGED[name] for name in ("prediction", "expected", "lower", "upper")},
        "measured": "Measured{}",
        "error": "Error{}",
        "inside": "Inside its 95% bounds",
        "distance": "Distance to the data (m)",
        "weight": "Weight",
    },
    "contours": {"level": "Level{}", "std": _KRIGED["std"]},
    "classes": _CLASSES,
    "likelihood": {"area": _CLASSES["area"]},
    "barriers": {"step": _STEP["step"], "strength": "Strength", "gain": "Gain"},
    "zones": {
        **_STEP,
        "statistic": "Test statistic",
        "gradient": "Gradient",
        "direction": "Direction (°)",
    },
    "breaks": {**_STEP, "length": "Length (m)"},
    "scores": _SCORES,
    "baselines": _SCORES,
}


def caption_fields(layer: QgsVectorLayer, kind: str, units: str, names: Sequence[str] = ()) -> None:
    """``names`` are those that the fields had, if the layer's format has cut them short."""
    captions, widths = _CAPTIONS.get(kind, {}), {}
    rows = [row.attributes() for row in layer.getFeatures(QgsFeatureRequest().setLimit(_ROWS))]
    for index, name in enumerate(names or layer.fields().names()):
        if name not in captions:
            continue
        alias = captions[name].replace("{}", f" ({units})" if units else "")
        layer.setFieldAlias(index, alias)
        widths[layer.fields().at(index).name()] = max(_LETTER_PIXELS * len(alias), _FEWEST_PIXELS)
        values = [row[index] for row in rows if isinstance(row[index], float)]
        if values:
            decimals = _DIGITS if captions[name].endswith(_FROM_0_TO_1) else _decimals(values)
            layer.setEditorWidgetSetup(index, _rounding(decimals))
    table = layer.attributeTableConfig()
    for position, column in enumerate(table.columns()):
        if column.name in widths and column.width <= 0:  # or else the user has set it
            table.setColumnWidth(position, widths[column.name])
    layer.setAttributeTableConfig(table)


def _decimals(values: list[float]) -> int:
    """Enough for a typical value, and to tell values apart that are large but close."""
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    if not sizes:
        return 0
    scale = min(median(sizes), 10 * (max(sizes) - min(sizes)) or math.inf)
    return min(max(_DIGITS - 1 - math.floor(math.log10(scale)), 0), sys.float_info.dig)


def _rounding(decimals: int) -> QgsEditorWidgetSetup:
    """The only widget whose precision the attribute table follows."""
    widest = {"Min": -sys.float_info.max, "Max": sys.float_info.max}
    return QgsEditorWidgetSetup("Range", {"Precision": decimals, "AllowNull": True, **widest})
