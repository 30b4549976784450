"""The report on a series: its maps in order, the change, and the records at the stations."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from geopandas import GeoDataFrame
from matplotlib.axes import Axes

from geostationarity.core import palette
from geostationarity.core.colour_range import ColourRange
from geostationarity.core.notes import without_remedy
from geostationarity.core.threshold import chance_name, side
from geostationarity.core.version import __version__
from geostationarity.core.wording import percentage, rounded
from geostationarity.drawing.pictures import MAP, picture, short_name
from geostationarity.drawing.series_charts import ACROSS, draw_records, draw_small_maps, rows_for
from geostationarity.drawing.surface_map import draw_surface
from geostationarity.report import markup as m
from geostationarity.report.page import document, heading
from geostationarity.tools.areas.area_verdict import SURE
from geostationarity.tools.common.map_style import MapStyle
from geostationarity.tools.common.results import Result, workings
from geostationarity.tools.grids.kriged_grid import KrigedGrid, coarse
from geostationarity.tools.regions.segmentation import Segmentation
from geostationarity.tools.series.kriging_series import KrigingSeries
from geostationarity.tools.series.series_grid import SeriesGrid, colours_of
from geostationarity.tools.stationarity.stationarity import StationarityTest
from geostationarity.tools.validation.validation import Validation

_MOST_MAPS, _MOST_STATIONS, _WIDTH = 8, 8, 8.4


@dataclass(frozen=True, eq=False, repr=False)
class SeriesFindings(Result):
    title: str
    units: str | None
    threshold: float | None
    series: KrigingSeries
    grid: SeriesGrid
    mean: KrigedGrid
    change: KrigedGrid
    trend: KrigedGrid
    filled: GeoDataFrame
    areas: GeoDataFrame | None
    volume: GeoDataFrame | None
    test: StationarityTest | None
    segmentation: Segmentation | None
    validation: Validation | None
    notes: tuple[str, ...]


def series_statements(found: SeriesFindings) -> dict[str, list[str]]:
    """Under the headings of a single map's analysis."""
    units, mean = f" {found.units}" if found.units else "", coarse(found.mean)
    low, high = (rounded(float(end(mean.read()))) for end in (np.nanmin, np.nanmax))
    where = [f"The {mean.column} runs from {low} to {high}{units} over the map."]
    if found.threshold is not None:
        chances = mean.read(chance_name(found.threshold))
        where.append(
            f"That mean is very likely {side(found.threshold)} {found.threshold:g}{units} on "
            f"{_share(chances, 1)} of the map, and very likely not on {_share(chances, 0)}."
        )
    for grid in map(coarse, (found.change, found.trend)):
        rises = grid.read("exceedance")
        where.append(
            f"The {grid.column} is very likely a rise on {_share(rises, 1)} of the map and a fall "
            f"on {_share(rises, 0)}. It averages "
            f"{rounded(float(np.nanmean(grid.read('expected'))))}{units}."
        )
    where.append(
        "A trend is the straight line through these slices. It need not go on beyond them."
    )
    where += [] if found.volume is None else [found.volume.attrs["verdict"]]
    trust = [found.series.verdict]
    if found.validation is not None:
        scores = found.validation.loc["regional"]
        trust.append(
            f"At stations that were held out, a slice's map was typically off by "
            f"{rounded(scores['rmse'])}{units} (its RMSE), and the error bars held "
            f"{scores['coverage']:.0%} of the readings. {found.validation.comparison}"
        )
    change = [
        found.test.verdict if found.test else "Too few places were measured again to test it."
    ]
    change += [found.segmentation.verdict] if found.segmentation else []
    advice = "Quote a value with its error bar. They are for new readings, noise included."
    return {"where": where, "trust": trust, "change": change, "next": [advice]}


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


def _share(chances: np.ndarray, end: int) -> str:
    known = chances[np.isfinite(chances)]
    return percentage(float(np.mean(np.abs(known - end) <= 1 - SURE)))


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
