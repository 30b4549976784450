"""The report's maps. All are drawn in the CRS of the prediction raster."""

from functools import partial

from geopandas import GeoDataFrame
from matplotlib.axes import Axes

from geostationarity.core import palette
from geostationarity.core.colour_range import ColourRange
from geostationarity.core.threshold import chance_name, side
from geostationarity.drawing.area_map import draw_areas
from geostationarity.drawing.basemap import draw_ranked
from geostationarity.drawing.map_view import MapView
from geostationarity.drawing.pictures import Draw, short_name
from geostationarity.drawing.region_map import draw_regions
from geostationarity.drawing.surface_map import draw_surface
from geostationarity.report.findings import (
    Findings,
    is_binary,
    is_chance,
    main_band,
    sample_of,
    subject,
    value_colours,
)
from geostationarity.tools.common.results import workings
from geostationarity.tools.regions.segmentation import Segmentation


def value_label(findings: Findings, name: str | None = None) -> str:
    name = name or short_name(subject(findings))
    units = short_name(findings.units or "", otherwise="")
    return f"{name} ({units})" if units and units != name else name


def prediction_map(findings: Findings) -> Draw:
    label = value_label(findings)
    if is_chance(findings):
        label = f"Chance that {short_name(subject(findings))} is 1"
    span = None if is_chance(findings) else value_colours(findings)[0]
    return _band(findings, main_band(findings), label, span)


def uncertainty_map(findings: Findings) -> Draw:
    return _band(findings, "std", value_label(findings, "Standard deviation"))


def exceedance_map(findings: Findings) -> Draw:
    limit = findings.threshold
    units = short_name(findings.units or "", otherwise="")
    return _band(
        findings, chance_name(limit), f"Chance {side(limit)} {limit:,.12g} {units}".strip()
    )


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
        below = prediction_map(findings) if is_binary(findings) else exceedance_map(findings)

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


def _band(findings: Findings, band: str, label: str, span: ColourRange | None = None) -> Draw:
    drawn = workings(findings).drawn
    ramp = palette.BAND_RAMPS.get(band) or value_colours(findings)[1]
    sample, grid = workings(drawn).sample, workings(drawn).predictor.grid
    is_main = band == main_band(findings)

    def draw(ax: Axes) -> None:
        values = drawn.read(band)
        draw_surface(
            sample, grid, values, label, ramp, ax, crs=grid.crs, like_points=is_main, span=span
        )
        workings(findings).style.draw(ax, sample, grid.crs, labelled=is_main)

    return draw
