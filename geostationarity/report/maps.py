"""The report's maps. All are drawn in the CRS of the prediction raster."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from geopandas import GeoDataFrame
from matplotlib.axes import Axes

from geostationarity.drawing.area_map import draw_areas
from geostationarity.drawing.basemap import draw_ranked
from geostationarity.drawing.map_view import MapView
from geostationarity.drawing.pictures import MAP, Draw, Picture, drawn, short_name
from geostationarity.drawing.region_map import draw_regions
from geostationarity.report.findings import (
    Findings,
    drawn_cells,
    is_binary,
    is_chance,
    sample_of,
    subject,
    value_colours,
)
from geostationarity.report.statements import has_skill
from geostationarity.tools.common.results import workings
from geostationarity.tools.grids.grid_plot import draw_band, draw_likelihood
from geostationarity.tools.regions.segmentation import Segmentation


@dataclass(frozen=True, eq=False)
class MainMaps:
    """Those that stand both in the report and on the sheet."""

    prediction: Picture
    likelihood: Picture | None
    uncertainty: Picture
    regions: Picture | None

    @classmethod
    def of(cls, findings: Findings) -> "MainMaps":
        has_limit, is_split = drawn_cells(findings).limit is not None, findings.n_regions > 1
        return cls(
            drawn(prediction_map(findings), MAP),
            drawn(likelihood_map(findings), MAP) if has_limit else None,
            drawn(uncertainty_map(findings), MAP),
            drawn(regions_map(findings, findings.segmentation), MAP) if is_split else None,
        )


def value_label(findings: Findings, name: str | None = None) -> str:
    name = name or short_name(subject(findings))
    units = short_name(findings.units or "", otherwise="")
    return f"{name} ({units})" if units and units != name else name


def prediction_map(findings: Findings) -> Draw:
    label, cells = value_label(findings), drawn_cells(findings)
    if is_chance(findings):
        label = f"Chance that {short_name(subject(findings))} is 1"
    return _band(findings, cells.main_band, label=label, contoured=has_skill(findings))


def uncertainty_map(findings: Findings) -> Draw:
    return _band(findings, "std", label=value_label(findings, "Standard deviation"), labelled=False)


def likelihood_map(findings: Findings) -> Draw:
    units = short_name(findings.units or "", otherwise="")
    label = f"Against {findings.threshold:,.12g} {units}".strip()
    return partial(draw_likelihood, drawn_cells(findings), workings(findings).style, label)


def areas_map(findings: Findings, numbered: dict[int, str]) -> Draw:
    """``numbered`` has the labels of some polygons, by their position."""
    assert findings.areas is not None
    label = value_label(findings, f"Mean {short_name(subject(findings))}")
    (span, ramp), sample = value_colours(findings), sample_of(findings)
    return partial(
        draw_areas, sample, findings.areas, numbered, span, ramp, label, findings.grid.crs
    )


def suggestions_map(findings: Findings, places: GeoDataFrame) -> Draw:
    """Over the map that they were chosen to improve."""
    below = uncertainty_map(findings)
    if findings.threshold is not None or is_binary(findings):
        below = prediction_map(findings) if is_binary(findings) else likelihood_map(findings)

    def draw(ax: Axes) -> None:
        below(ax)
        sample = sample_of(findings)
        view = MapView.of(sample.plane, sample.area, findings.grid.crs)
        draw_ranked(ax, view.place(sample.plane.project(places.get_coordinates())))

    return draw


def regions_map(findings: Findings, result: Segmentation) -> Draw:
    return partial(
        draw_regions,
        workings(result).study.sample,
        result.regions,
        result.labels,
        result.firmness,
        outliers=workings(result).fit.outliers,
        crs=findings.grid.crs,
        label=value_label(findings),
        colours=value_colours(findings),
    )


def roughness_map(findings: Findings) -> Draw:
    return partial(findings.segmentation.roughness.plot, crs=findings.grid.crs)


def zones_map(findings: Findings) -> Draw:
    def draw(ax: Axes) -> None:
        assert findings.zones is not None
        findings.zones.plot(ax, crs=findings.grid.crs).set_title("")
        ax.child_axes[0].set_ylabel(value_label(findings), parse_math=False)

    return draw


def _band(findings: Findings, band: str, **how: Any) -> Draw:
    cells, style = drawn_cells(findings), workings(findings).style
    return partial(draw_band, cells, band, style, crs=findings.grid.crs, **how)
