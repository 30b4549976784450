"""The report on a series: its maps in order, the change, and the records at the stations."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from geostationarity.core import palette
from geostationarity.core.notes import Code, having
from geostationarity.core.version import __version__
from geostationarity.drawing.pictures import MAP, picture, short_name
from geostationarity.drawing.series_charts import (
    aspect_of,
    draw_records,
    draw_small_maps,
    panel_counts,
)
from geostationarity.report import markup as m
from geostationarity.report.page import document, heading
from geostationarity.report.series_findings import SeriesFindings, differences, series_statements
from geostationarity.tools.common.map_style import MapStyle
from geostationarity.tools.common.results import workings
from geostationarity.tools.grids.grid_plot import draw_band, draw_likelihood
from geostationarity.tools.series.series_tables import stations_of

_MOST_MAPS, _MOST_STATIONS = 12, 8
_WIDTH, _LARGEST_PANEL, _TITLE = 8.4, 2.8, 0.35  # inches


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
            *_sum_maps(found, style, label),
            css="main",
        ),
        m.section("At the stations", _records(found), css="main"),
        m.section(
            "How far to trust it",
            *paragraphs["trust"],
            *map(m.p, having(series.notes, Code.NEEDED, Code.FEW_DATA, Code.OUTLIERS)),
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
    cells, count = workings(found.grid), len(found.grid.slices)
    shown = np.unique(np.linspace(0, count - 1, min(count, _MOST_MAPS)).round().astype(int))
    grid, labels = cells.predictor.grid, workings(found.series).study.axis.labels
    maps = {
        labels[at]: each for at, each in zip(shown, cells.read(cells.main_band)[shown], strict=True)
    }
    draw = partial(draw_small_maps, grid, maps, cells.colours_of(cells.main_band, style), label)
    down, across = panel_counts(len(shown))
    tall = float(np.clip(aspect_of(grid) * grid.height / grid.width, 0.4, 1.4))
    wide = min(_WIDTH / across, _LARGEST_PANEL)
    png = picture(draw, (wide * across, (0.82 * wide * tall + _TITLE) * down))
    which = "All the" if len(shown) == count else f"{len(shown)} of the"
    return m.figure(png, "Small maps of the slices.", f"{which} {count:,} slices, on one scale.")


def _sum_maps(found: SeriesFindings, style: MapStyle, label: str) -> list[m.Html]:
    """A row for the mean, the change and the trend: the map, and how sure it is."""
    unit = f" ({short_name(found.units, '')})" if found.units else ""
    plain = replace(style, levels=None, colours=palette.VALUE_RAMP)
    maps = [("mean", found.mean, style, label)]
    maps += [(name, each, plain, name.title() + unit) for name, each in differences(found).items()]
    rows = []
    for name, result, own, legend in maps:
        cells = workings(result).coarse()
        band = partial(draw_band, cells, crs=result.crs, labelled=False)
        doubt: Callable[[Axes], object]
        if (limit := cells.predictor.threshold) is None:
            doubt = partial(band, "std", own, label=f"Standard error{unit}")
            words = "Its standard error."
        else:
            doubt = partial(draw_likelihood, cells, own, "")
            words = f"Whether this {name} is above or below {limit:g}."
        values = partial(band, "prediction", own, label=legend)
        pair = (values, f"The {result.column}."), (doubt, words)
        rows.append(m.beside(*(m.figure(picture(draw, MAP), said, said) for draw, said in pair)))
    return rows


def _records(found: SeriesFindings) -> m.Html:
    records, names = found.filled, stations_of(workings(found.series).study)
    stations = records.groupby("station")["measured"].agg(["count", "mean"])
    fuller = stations[stations["count"] >= stations["count"].median()].sort_values("mean").index
    chosen = fuller[np.unique(np.linspace(0, len(fuller) - 1, _MOST_STATIONS).round().astype(int))]
    shown = {}
    for number in chosen:
        title = f"Station {number}" if len(names.columns) == 1 else names.iloc[number - 1, 0]
        shown[title] = records[records["station"] == number]
    draw = partial(draw_records, shown, str(found.series.slices.name), found.threshold)
    hollow = ", hollow if only a limit is known" * bool(records["bound"].isin(["<", ">"]).any())
    return m.figure(
        picture(draw, (_WIDTH, 1.7 * panel_counts(len(chosen))[0])),
        "Charts of the readings at some stations.",
        f"{len(chosen)} stations, from the lowest to the highest. Dots are the readings{hollow}. "
        "The band holds a new one 95 times in 100. The layer 'filled' has every station.",
    )
