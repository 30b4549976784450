"""The report on a series: its maps in order, the change, and the records at the stations."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from geostationarity.core import palette
from geostationarity.core.colour_range import ColourRange
from geostationarity.core.notes import without_remedy
from geostationarity.core.version import __version__
from geostationarity.drawing.pictures import MAP, picture, short_name
from geostationarity.drawing.series_charts import ACROSS, draw_records, draw_small_maps, rows_for
from geostationarity.drawing.surface_map import draw_surface
from geostationarity.report import markup as m
from geostationarity.report.page import document, heading
from geostationarity.report.series_findings import SeriesFindings, series_statements
from geostationarity.tools.common.map_style import MapStyle
from geostationarity.tools.common.results import workings
from geostationarity.tools.grids.kriged_grid import KrigedGrid, coarse
from geostationarity.tools.series.series_grid import colours_of

_MOST_MAPS, _MOST_STATIONS, _WIDTH = 8, 8, 8.4


def render_series_page(found: SeriesFindings, style: MapStyle, command: str) -> str:
    series, said = found.series, series_statements(found)
    name = style.name or series.column
    label = short_name(name) + (f" ({short_name(found.units, '')})" if found.units else "")
    paragraphs = {part: [m.statement(each, series.column) for each in said[part]] for part in said}
    regions = []
    if found.segmentation is not None and found.segmentation.n_regions > 1:
        png = picture(partial(found.segmentation.plot, crs=found.grid.crs), MAP)
        regions = [m.beside(m.figure(png, "Map of the regions.", "One set serves all the slices."))]
    topic = f"“{name}”, from {series.n_readings:,} readings at {series.n_points:,} places"
    sections = [
        m.tag("header", heading(found.title, topic, style)),
        m.section("The maps in order", _small_maps(found, style, label), css="main"),
        m.section(
            "What is where, and what changes",
            *paragraphs["where"],
            m.beside(
                _map(found.mean, style, label), _map(found.change, style, label, "prediction")
            ),
            m.beside(
                _map(found.trend, style, label, "prediction"),
                _map(found.change, style, "Chance of a rise", "exceedance"),
            ),
            css="main",
        ),
        m.section("At the stations", _records(found), css="main"),
        m.section(
            "How far to trust it",
            *paragraphs["trust"],
            m.bullets(map(without_remedy, series.notes)),
            css="main",
        ),
        m.section("Was one model enough?", *paragraphs["change"], *regions, css="main"),
        m.tag(
            "div",
            m.tag("h2", "Technical detail"),
            m.section("What was done to the data", m.bullets(found.notes)),
            m.section("Methods", m.p(_METHODS), m.tag("pre", m.code(command)) if command else ""),
            css="details",
        ),
    ]
    return document(found.title, sections)


_METHODS = (
    f"The series was kriged with geostationarity {__version__}, under one Gaussian model of all "
    "its slices, with a variance for each slice and place. Means, changes and trends come from "
    "simulated records whose errors persist as those of left-out stations do."
)


def _small_maps(found: SeriesFindings, style: MapStyle, label: str) -> m.Html:
    work, count = workings(found.grid), len(found.grid.slices)
    shown = np.unique(np.linspace(0, count - 1, min(count, _MOST_MAPS)).round().astype(int))
    values, grid = found.grid.read()[shown], work.predictor.grid
    span = colours_of(found.grid, "prediction")[0]
    if style.levels is not None:
        span = ColourRange.suiting(values, found.threshold, style.levels)
    titles = [work.axis.labels[at] for at in shown]
    draw = partial(draw_small_maps, grid, values, titles, (span, style.colours), label)
    side_of_one = _WIDTH / ACROSS * float(np.clip(grid.height / grid.width, 0.5, 1.4))
    png = picture(
        draw, (_WIDTH * min(len(shown) / ACROSS, 1), 1.12 * side_of_one * rows_for(len(shown)))
    )
    which = "All the" if len(shown) == count else f"{len(shown)} of the"
    return m.figure(png, "Small maps of the slices.", f"{which} {count:,} slices, on one scale.")


def _map(result: KrigedGrid, style: MapStyle, label: str, band: str | None = None) -> m.Html:
    """Without a ``band``, the values; a prediction is of a difference, and is centred on 0."""
    shown = coarse(result)
    values, sample = shown.read(band or "prediction"), workings(shown).sample
    grid, ramp, span = workings(shown).predictor.grid, style.colours, None
    if band is None:
        span = ColourRange.suiting(values, workings(shown).predictor.threshold, style.levels)
    elif band == "prediction":
        ramp, span = palette.DIVERGING_RAMP, ColourRange.of([values, -values])
    else:
        ramp = palette.CHANCE_RAMP

    def draw(ax: Axes) -> None:
        draw_surface(sample, grid, values, label, ramp, ax, crs=grid.crs, span=span)
        style.draw(ax, sample, grid.crs, labelled=band is None)

    words = f"The {'chance of a rise in the ' * (band == 'exceedance')}{result.column}."
    return m.figure(picture(draw, MAP), words, words)


def _records(found: SeriesFindings) -> m.Html:
    records = found.filled
    stations = records.groupby("station")["measured"].agg(["count", "mean"])
    fuller = stations[stations["count"] >= stations["count"].median()].sort_values("mean").index
    chosen = fuller[np.unique(np.linspace(0, len(fuller) - 1, _MOST_STATIONS).round().astype(int))]
    rows = records[records["station"].isin(chosen)]
    draw = partial(draw_records, rows, str(found.series.slices.name), found.threshold)
    return m.figure(
        picture(draw, (_WIDTH, 1.7 * rows_for(len(chosen)))),
        "Charts of the readings at some stations.",
        f"{len(chosen)} stations, from the lowest to the highest. Dots are the readings, and the "
        "band holds a new one 95 times in 100. The layer 'filled' has every station.",
    )
