"""How the user wants the maps and the report to look."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries

from geostationarity.core import palette
from geostationarity.core.errors import InputError, check_choice, shown
from geostationarity.core.levels import check_levels
from geostationarity.io.paths import local_path
from geostationarity.io.read.points import read_shapes
from geostationarity.sample.columns import cell_text, find_column
from geostationarity.sample.sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LARGEST_LOGO, _MOST_LABELS = 5_000_000, 300


@dataclass(frozen=True, eq=False)
class MapStyle:
    """``logo`` is the kind of picture and its bytes."""

    levels: list[float] | None = None
    colours: tuple[str, ...] = palette.VALUE_RAMP
    labels: str | None = None
    name: str | None = None
    author: str | None = None
    logo: tuple[str, bytes] | None = None
    overlays: tuple[GeoSeries, ...] = ()

    @classmethod
    def of(cls, style: Any) -> "MapStyle":
        """From a dict, or a JSON file whose own paths start at its folder."""
        folder = Path()
        if isinstance(style, str | os.PathLike):
            file = local_path(style)
            style, folder = _read(file), file.parent
        if not isinstance(style, Mapping | None):
            raise InputError(f"Cannot use {shown(style)} as the style. Give a dict or a JSON file.")
        given = {"colours" if key == "colors" else key: each for key, each in (style or {}).items()}
        given = {key: each for key, each in given.items() if each is not None}
        for key, value in given.items():
            check_choice("key of the style", key, [field.name for field in fields(cls)])
            if key in ("labels", "name", "author") and not isinstance(value, str):
                raise InputError(f"Cannot use {shown(value)} as the style's {key}. Give text.")
        layers = given.get("overlays", [])
        return cls(
            check_levels(given.get("levels"), None),
            _colours(given["colours"]) if "colours" in given else palette.VALUE_RAMP,
            given.get("labels"),
            given.get("name"),
            given.get("author"),
            _logo(given["logo"], folder) if "logo" in given else None,
            tuple(
                _overlay(each, folder)
                for each in (layers if isinstance(layers, list | tuple) else [layers])
            ),
        )

    def check(self, sample: Sample) -> None:
        """Refuse, before anything is fitted, what could not be drawn."""
        if self.labels is not None:
            find_column(sample.points, self.labels, numeric=False)
            if len(sample.xy) > _MOST_LABELS:
                raise InputError(
                    f"The labels of {len(sample.xy):,} points would hide the map; the limit is "
                    f"{_MOST_LABELS}. Leave them out of the style."
                )

    def draw(self, ax: "Axes", sample: Sample, crs: Any, *, labelled: bool = True) -> None:
        """Lay the overlays and the points' labels over a map."""
        from geostationarity.drawing.basemap import draw_labels, draw_overlay
        from geostationarity.drawing.map_view import MapView

        view = MapView.of(sample.plane, sample.area, crs)
        for layer in self.overlays:
            draw_overlay(ax, view.shapes(sample.plane.to_plane(layer)))
        if self.labels is not None and labelled:
            cells = sample.points[find_column(sample.points, self.labels, numeric=False)]
            rows = sample.row_of_reading[np.unique(sample.readings.site, return_index=True)[1]]
            known = cells.iloc[rows].notna().to_numpy()
            draw_labels(
                ax, view.place(sample.xy[known]), [*map(cell_text, cells.iloc[rows[known]])]
            )


def _read(file: Path) -> Any:
    try:
        return json.loads(file.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"Cannot read {file.name!r} as a style ({error}). Give JSON.") from None


def _colours(colours: Any) -> tuple[str, ...]:
    import matplotlib
    from matplotlib.colors import is_color_like, to_hex

    if isinstance(colours, str) and colours in matplotlib.colormaps:
        return tuple(map(to_hex, matplotlib.colormaps[colours](np.linspace(0, 1, 9))))
    if isinstance(colours, list | tuple) and len(colours) > 1 and all(map(is_color_like, colours)):
        return tuple(map(to_hex, colours))
    raise InputError(
        f"Cannot use {colours!r:.60} as the style's colours. Give the name of a matplotlib colour "
        'map, such as "YlOrRd", or two or more colours from low to high.'
    )


def _logo(path: Any, folder: Path) -> tuple[str, bytes]:
    from PIL import Image

    file = local_path(folder / Path(str(path)).expanduser())
    if file.is_file() and file.stat().st_size <= _LARGEST_LOGO:
        damaged = (OSError, SyntaxError, ValueError, Image.DecompressionBombError)
        with suppress(*damaged), Image.open(file, formats=("PNG", "JPEG")) as image:
            image.load()
            return "png" if image.format == "PNG" else "jpeg", file.read_bytes()
    raise InputError(f"Cannot use {file.name!r} as the logo. Give a PNG or JPEG of up to 5 MB.")


def _overlay(layer: Any, folder: Path) -> GeoSeries:
    if isinstance(layer, str | os.PathLike):
        layer = read_shapes(folder / Path(layer).expanduser(), "overlays")
    if isinstance(layer, shapely.Geometry):
        layer = GeoSeries([layer])
    if not isinstance(layer, GeoDataFrame | GeoSeries):
        raise InputError(f"Cannot use {shown(layer)} as an overlay. Give a layer or its file.")
    return layer.geometry[~layer.geometry.is_empty].dropna()
