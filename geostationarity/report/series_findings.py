"""What the report on a series rests on, and what it says."""

from dataclasses import dataclass

import numpy as np
from geopandas import GeoDataFrame

from geostationarity.core.threshold import chance_name, other_side, side
from geostationarity.core.wording import percentage, rounded
from geostationarity.tools.areas.area_verdict import SURE
from geostationarity.tools.common.results import Result
from geostationarity.tools.grids.kriged_grid import KrigedGrid, coarse
from geostationarity.tools.regions.segmentation import Segmentation
from geostationarity.tools.series.kriging_series import KrigingSeries
from geostationarity.tools.series.series_grid import SeriesGrid
from geostationarity.tools.stationarity.stationarity import StationarityTest
from geostationarity.tools.validation.validation import Validation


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
            f"{_share(chances, 1)} of the map, and very likely {other_side(found.threshold)} it on "
            f"{_share(chances, 0)}."
        )
    for grid in map(coarse, differences(found).values()):
        rises = grid.read("exceedance")
        where.append(
            f"The {grid.column} is very likely a rise on {_share(rises, 1)} of the map and a fall "
            f"on {_share(rises, 0)}. It averages "
            f"{rounded(float(np.nanmean(grid.read('expected'))))}{units}."
        )
    where.append(
        "A trend is the straight line through these slices. It need not go on beyond them."
    )
    where += [] if found.areas is None else [found.areas.attrs["verdict"]]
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
    advice = "Quote each value with its error bar, which is for a new reading, noise included."
    return {"where": where, "trust": trust, "change": change, "next": [advice]}


def differences(found: SeriesFindings) -> dict[str, KrigedGrid]:
    """Of two slices, the trend would only repeat the change."""
    return {"change": found.change} | ({"trend": found.trend} if len(found.grid.slices) > 2 else {})


def _share(chances: np.ndarray, end: int) -> str:
    known = chances[np.isfinite(chances)]
    return percentage(float(np.mean(np.abs(known - end) <= 1 - SURE)))
