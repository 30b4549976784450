"""What a run hands back to QGIS: its layers, and the words that go with them."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geostationarity_qgis.runtime.command import findings

# From the bottom. A layer that loads unticked lies over the map, so that ticking it shows it.
_KINDS = (
    "map lower upper roughness std mean change trend exceedance shortfall classes likelihood "
    "volume areas contours regions zones breaks barriers points filled residuals predictions "
    "suggestions baselines scores"
)
_RANKS = {kind: rank for rank, kind in enumerate(_KINDS.split())}


@dataclass(frozen=True)
class Arrival:
    """A finished output. ``kind`` is the library's name for a vector layer; ``style`` is QML.

    With a ``band``, it is a further layer of a raster that another arrival brings.
    """

    output: str
    destination: str
    title: str
    kind: str
    style: str = ""
    as_outline: bool = False  # a fill would falsify the colours of a raster below
    coloured_like: str = ""  # the raster that gives these points their colours
    band: str = ""
    ticked: bool = True
    fields: tuple[str, ...] = ()  # their names in the style, which a Shapefile cuts short
    slices: tuple[str, ...] = ()  # the dates or depths of a series

    @property
    def rank(self) -> int:
        """A higher one draws on top."""
        return _RANKS[self.kind]


@dataclass
class Delivery:
    """The results for one field. ``summary`` is the command's JSON."""

    summary: dict[str, Any]
    arrivals: list[Arrival] = field(default_factory=list)
    group: str = ""  # of its layers, if they get one
    results: dict[str, Any] = field(default_factory=dict)  # the outputs that are not layers

    @property
    def units(self) -> str:
        return self.summary.get("units") or ""

    @property
    def abstract(self) -> str:
        """The answer, and then the verdict if that is another."""
        return "\n\n".join(dict.fromkeys([*findings(self.summary)[:1], self.summary["verdict"]]))


def kriged_layers(output: str, raster: str, summary: dict[str, Any]) -> list[Arrival]:
    """The map, its bounds, uncertainty and chance: one file, but a layer and a style each."""
    units = summary.get("units")
    titles = {"std": f"uncertainty (std, {units})" if units else "uncertainty (std)"}
    # The library labels the ramp in percent only where the map is a chance.
    if 'maximumLabel="100%"' in style_file(raster).read_text(encoding="utf-8"):
        title = "prediction (chance of 1)"
    else:
        title = with_units("prediction", units)
        titles.update({end: with_units(f"{end} 95% bound", units) for end in ("lower", "upper")})
    titles.update(chance_title(summary))
    bands = [
        Arrival("", raster, text, band, band=band, ticked=False) for band, text in titles.items()
    ]
    return [Arrival(output, raster, title, "map"), *bands]


def chance_title(summary: dict[str, Any]) -> dict[str, str]:
    """By its band, if there is a threshold."""
    if summary.get("threshold") is None:
        return {}
    band, side = ("shortfall", "below") if summary["below"] else ("exceedance", "above")
    limit = f"{summary['threshold']:.12g} {summary.get('units') or ''}".strip()
    return {band: f"{band} (chance {side} {limit})"}


def with_units(title: str, units: str | None) -> str:
    return f"{title} ({units})" if units else title


def style_file(raster: str, band: str = "") -> Path:
    return Path(raster).with_suffix(f".{band}.qml" if band else ".qml")
